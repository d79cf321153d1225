"""What a slot's checks of a level cost, as a share of a study of 20 points in the same slot.

scripts/benchmark checks [--method pbe-d3bj] [--basis def2-svp] [--worker config/workers/gpaw.toml --python PATH]
"""

import argparse
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import tomllib

from cost import POSES, hydrogen, ring
from harness import Json, cpu_seconds
from slot import Slot
from structures import graphdiyne

# A study of 20 points has the two fragments and so many poses.
STUDY_POSES = 18


def seconds(slot: Slot, place: Json, level: Json, atoms: Any, gradient: bool) -> float:
    before = cpu_seconds(slot.process.pid)
    [energy] = slot.energies(place, level, atoms, [atoms.positions], gradient=gradient)
    assert energy, "the SCF did not converge"
    return cpu_seconds(slot.process.pid) - before


def main(slot: Slot, place: Json, level: Json, pore: Any, poses: int) -> None:
    gas = hydrogen((0, 0, 0), 0)
    # The first holds the checks, and also the start of Python.
    first, second = (seconds(slot, place, level, gas, gradient=True) for _ in range(2))
    fragments = sum(seconds(slot, place, level, part, gradient=False) for part in (gas, pore))
    each = np.mean([seconds(slot, place, level, pore + hydrogen(*pose), gradient=True) for pose in POSES[1:][:poses]])
    checks, study = first - second, fragments + STUDY_POSES * each
    print("| level | pore | checks and start, s | fragments, s | pose, s | study, s | share |")
    timings = f"{checks:.1f} | {fragments:.0f} | {each:.0f} | {study:.0f} | {checks / study:.3f}"
    print(f"| {level['method']} | {pore.get_chemical_formula()} | {timings} |")


def periodic(worker: Path, python: str) -> tuple[Json, Json, Any]:
    """One cell of graphdiyne, with a pore at the origin. Only a program inside Python has its time counted."""
    [(method, declaration)] = tomllib.loads(worker.read_text())["programs"]["ase"].items()
    sheet = graphdiyne()
    sheet.cell[2] = [0, 0, 13]
    sheet.positions -= sheet.positions.mean(axis=0) + (2 * sheet.cell[0] + sheet.cell[1]) / 3
    level = {"program": "ase", "method": method, "periodic": True, "cell": sheet.cell.tolist()}
    return {"Ase": {"python": python, "declaration": declaration}}, level, sheet


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", default="pbe-d3bj")
    parser.add_argument("--basis", default="def2-svp")
    parser.add_argument("--poses", type=int, default=3, help="how many stand for all")
    parser.add_argument("--worker", type=Path, help="the declaration of a periodic level, in the place of PySCF")
    parser.add_argument("--python", default=sys.executable)
    given = parser.parse_args()
    own = {"program": "pyscf", "method": given.method, "basis": given.basis, "grid": 4, "rem": {"revision": 3}}
    cluster = ({"Pyscf": {"python": given.python}}, own, ring())
    place, level, pore = periodic(given.worker, given.python) if given.worker else cluster
    with tempfile.TemporaryDirectory() as scratch, Slot(Path(scratch)) as started:
        main(started, place, level, pore, given.poses)
