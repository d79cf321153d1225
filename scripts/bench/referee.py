"""The prediction against `compare.sheet_md`, and that against a count with LAMMPS."""

import argparse
import tempfile
import time
from pathlib import Path

from harness import Json, cpu_seconds, rows_of, running, structure
from whole import LONGEST, written

CLASSICAL = {"quantum": False}
DILUTE = CLASSICAL | {"loading": False}


def on_sheet(name: str, gas: str, temperature: float, levels: Json | str, corrections: Json) -> Json:
    pore = {"text": structure(f"{name}-sheet")}
    return {
        "seed": 1,
        "temperatures": [temperature],
        "pore": pore,
        "gases": [gas],
        "levels": levels,
        "corrections": corrections,
    }


def like_lammps() -> Json:
    (row,) = rows_of("lammps.tsv")
    return on_sheet(row["sheet"].removesuffix("-sheet"), row["gas"], float(row["temperature_k"]), "lj", DILUTE)


def cases() -> dict[str, Json]:
    relaxed = {"high": "gfnff", "relax": "gfnff"}
    return {
        "Ar, holed carbon, UFF": like_lammps(),
        "CO2, C2N, GFN-FF, 600 K": on_sheet("c2n", "CO2", 600, relaxed, DILUTE),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="the cases whose name has this text")
    parser.add_argument("--passages", type=int, default=200)
    options = parser.parse_args()
    print(
        "| case | limited by | flexibility | loading | count, mol/(m² s Pa) | prediction / count | core-seconds: prediction, count |"
    )
    with tempfile.TemporaryDirectory() as scratch, running(Path(scratch)) as service:
        worker = service.worker(only="builtin,xtb")
        time.sleep(1)
        for name, job in cases().items():
            if options.only not in name:
                continue
            seconds = [cpu_seconds(worker.pid)]
            for compare in ({}, {"sheet_md": {"passages": options.passages}}):
                result = service.result(service.submit(job | {"compare": compare}), LONGEST)
                seconds.append(cpu_seconds(worker.pid))
            at, (alone, both) = result["gases"][0]["results"][0], (seconds[1] - seconds[0], seconds[2] - seconds[1])
            count = at.get("sheet_md", {})
            counted = count.get("permeance_mol_m2_s_pa")
            cells = [
                *(name, at["limited_by"], written(at["flexibility_factor"]), written(at["loading_factor"])),
                f"{counted['value']:.3g} ± {100 * counted['error'] / counted['value']:.0f} %" if counted else "–",
                *(written(count.get("prediction_over_count")), f"{alone:.0f}, {both - alone:.0f}"),
            ]
            print("|", " | ".join(cells), "|", *result["warnings"], flush=True)
    (row,) = rows_of("lammps.tsv")
    print(f"LAMMPS: {row['permeance_mol_m2_s_pa']} ± {row['relative_error']} in {row['core_seconds']} core-seconds")


if __name__ == "__main__":
    main()
