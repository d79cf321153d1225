"""The flexibility factor of every built-in pore, of strained C2N and of real membranes, each relaxed with GFN-FF.

scripts/benchmark vibrating [--gas He] [--only NAME]... [FILE...]
"""

import argparse
import math
import sys
import tempfile
from pathlib import Path

from frameworks import OWN
from harness import Json, cpu_seconds, only, running

SHEETS = ("graphdiyne", "c33h12", "graphyne", "graphtriyne", "c2n", "g-c3n4", "polyphenylene")
HOLES = tuple(f"graphene-{carbons}{lining}" for carbons in (6, 10, 16, 24, 32, 54) for lining in "hn")
STRAINS = (0.04, 0.08)
LONGEST = 1800


def pores(files: list[Path]) -> dict[str, Json]:
    """The job's table for each, by name."""
    tables: dict[str, Json] = {name: {"builtin": name} for name in SHEETS + HOLES}
    tables |= {f"c2n+{100 * strain:.0f}%": {"builtin": "c2n", "strain": strain} for strain in STRAINS}
    return tables | {file.stem: {"text": file.read_text()} for file in OWN + files}


def job(pore: Json, gas: str = "He") -> Json:
    return {
        "seed": 1,
        "temperatures": [300],
        "pore": pore,
        "gases": [{"name": gas, "radius": 3.0}],
        "levels": {"high": "gfnff", "relax": "gfnff"},
        "integration": {"max_points": 16},
        "corrections": only("flexibility"),
    }


def measure(tables: dict[str, Json], gas: str, folder: Path) -> list[str]:
    """Prints the table, and returns the pores that have no factor."""
    print("| pore | cluster | steps of relaxation | factor | error | core-seconds |")
    missing = []
    with running(folder) as service:
        processes = (service.worker(only="xtb").pid, service.coordinator.pid)
        for name, pore in tables.items():
            before = sum(map(cpu_seconds, processes))
            result = service.result(service.submit(job(pore, gas)), LONGEST)
            spent, own = sum(map(cpu_seconds, processes)) - before, result["gases"][0]
            factor = own["results"][0]["flexibility_factor"] or {"value": math.nan, "error": math.nan}
            cells = f"{factor['value']:.3g} | {100 * factor['error'] / factor['value']:.0f} % | {spent:.0f}"
            print(f"| {name} | {result['pore']['formula']} | {own['relaxation_points']} | {cells} |", flush=True)
            if math.isnan(factor["value"]):
                missing.append(f"{name}: {result['warnings']}")
    return missing


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gas", default="He")
    parser.add_argument("--only", action="append")
    parser.add_argument("files", type=Path, nargs="*")
    arguments = parser.parse_args()
    every = pores(arguments.files)
    with tempfile.TemporaryDirectory() as scratch:
        missing = measure({name: every[name] for name in arguments.only or every}, arguments.gas, Path(scratch))
    sys.exit("\n".join(missing) or None)
