"""The prediction with the sheet's own friction and the loading factor, against counts through whole vibrating sheets."""

import argparse
import tempfile
import time
from pathlib import Path

from harness import Json, cpu_seconds, only, rows_of, running, structure

Row = dict[str, str]
Case = tuple[str, str, str]

# UFF's distance of the minimum in Å and its depth in kcal/mol.
UFF = {"C": (3.851, 0.105), "N": (3.660, 0.069), "O": (3.500, 0.060)}
CHARGES_OF_CO2 = {"CO2.C": {"charge": 0.7}, "CO2.O": {"charge": -0.35}}
PAIRS = {name: {"r_m": r_m, "epsilon": f"{depth} kcal/mol"} for name, (r_m, depth) in UFF.items()} | CHARGES_OF_CO2
POLAR = {"method": "lj", "mixing": "geometric", "charges": "file", "pairs": PAIRS}
LONGEST = 3600


def cases() -> dict[Case, list[Row]]:
    """The reference rows, by sheet, density and feed."""
    found: dict[Case, list[Row]] = {}
    for row in rows_of("whole.tsv"):
        found.setdefault((row["sheet"], row["pores_per_nm2"], row["feed_bar"]), []).append(row)
    return found


def job(rows: list[Row], seed: int = 1) -> Json:
    sheet, feed = structure(rows[0]["sheet"]), rows[0]["feed_bar"]
    bars = {name: float(bar) for name, _, bar in (part.partition("=") for part in feed.split()) if bar}
    mixture = [{"name": name, "feed_fraction": bar / sum(bars.values())} for name, bar in bars.items()]
    return {
        "seed": seed,
        "temperatures": [float(rows[0]["temperature_k"])],
        "pressure": 1e5 * (sum(bars.values()) or 1),
        "pore": {"text": sheet, "density": float(rows[0]["pores_per_nm2"])},
        "gases": mixture or [{"name": row["gas"]} for row in rows],
        "levels": {"high": POLAR if "initial_charges" in sheet else "lj"},
        "corrections": only("sheet", "passage") | {"loading": bool(bars)},
    }


def at(result: Json, gas: str) -> Json:
    found: Json = next(own for own in result["gases"] if own["name"] == gas)["results"][0]
    return found


def ratio(result: Json, row: Row) -> float:
    """The prediction over the count."""
    return float(at(result, row["gas"])["corrected_permeance_mol_m2_s_pa"]["value"]) / float(
        row["permeance_mol_m2_s_pa"]
    )


def written(estimate: Json | None, unit: float = 1.0) -> str:
    return f"{estimate['value'] / unit:.2f} ± {estimate['error'] / unit:.2f}" if estimate else "–"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", default="", help="the cases whose sheet, density or feed has this text")
    options = parser.parse_args()
    print(
        "| sheet | pores/nm² | feed, bar | gas | loading factor | prediction / count | error of the count | core-seconds |"
    )
    with tempfile.TemporaryDirectory() as scratch, running(Path(scratch)) as service:
        worker = service.worker("--slots", "2")
        time.sleep(1)
        for case, rows in cases().items():
            if options.only not in " ".join(case):
                continue
            before = cpu_seconds(worker.pid)
            result = service.result(service.submit(job(rows, options.seed)), LONGEST)
            seconds = cpu_seconds(worker.pid) - before
            for row in rows:
                own, count = at(result, row["gas"]), float(row["permeance_mol_m2_s_pa"])
                cells = [written(own["loading_factor"]), written(own["corrected_permeance_mol_m2_s_pa"], count)]
                error = f"{100 * float(row['relative_error']):.0f} %"
                print("|", " | ".join([*case, row["gas"], *cells, error, f"{seconds:.0f}"]), "|", flush=True)


if __name__ == "__main__":
    main()
