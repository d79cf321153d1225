"""Real membranes from file to corrected permeance, with every default, and the time that each takes.

scripts/benchmark frameworks [--method gfnff] [FILE...]
"""

import argparse
import tempfile
import time
from pathlib import Path

from harness import GIVEN_FRICTION, REFERENCE, cpu_seconds, running

OWN = [REFERENCE / "inputs/mat-mos2-pore.xyz", REFERENCE / "structures/g-c3n4-corrugated.xyz"]
GASES = ("H2", "CO2")
LONGEST = 3600


def measure(file: Path, method: str, folder: Path) -> None:
    job = {
        "seed": 1,
        "temperatures": [300],
        "pore": {"text": file.read_text()},
        "gases": [{"name": name} for name in GASES],
        "levels": {"high": {"program": "xtb", "method": method}},
        "corrections": GIVEN_FRICTION,
    }
    with running(folder) as service:
        worker, start = service.worker("--slots", "2", only="xtb,builtin"), time.monotonic()
        result = service.result(service.submit(job), LONGEST)
        seconds, spent = time.monotonic() - start, cpu_seconds(worker.pid) + cpu_seconds(service.coordinator.pid)
    cells = [file.stem, result["pore"]["formula"], str(sum(gas["high_level_points"] for gas in result["gases"]))]
    for at in (gas["results"][0] for gas in result["gases"]):
        value, error = (at["corrected_permeance_mol_m2_s_pa"][part] for part in ("value", "error"))
        share = 100 * at["share_of_limit"]["value"]
        cells.append(f"{value:.2e} ± {100 * error / value:.0f} % ({share:.2g} %)")
    print(f"| {' | '.join(cells)} | {spent:.0f} | {seconds:.0f} |", *result["warnings"], sep="\n  ", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", default="gfnff")
    parser.add_argument("files", type=Path, nargs="*", default=OWN)
    arguments = parser.parse_args()
    print("| file | cluster | points |", " | ".join(GASES), "| core-seconds | seconds |")
    for file in arguments.files:
        with tempfile.TemporaryDirectory() as scratch:
            measure(file, arguments.method, Path(scratch))
