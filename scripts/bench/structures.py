"""How reading, pore finding and cutting grow with the file, and how a permeance changes with the cluster.

scripts/benchmark structures [growth|clusters]
"""

import json
import math
import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import ase.io
from ase import Atoms

from boxes import graphene, in_brine, porous_graphene
from harness import REFERENCE, RIDGE, only, running

REPEATS = 3


def graphdiyne() -> Any:
    """One cell, with the built-in cluster's bond lengths."""
    turns = [k * math.pi / 3 for k in range(6)]
    positions = [(r * math.cos(turn), r * math.sin(turn), 10) for r in (1.43, 2.83, 4.06) for turn in turns]
    return Atoms("C18", positions, cell=[9.46, 9.46, 20, 90, 90, 120], pbc=True)


def seconds(*arguments: str | Path) -> float:
    """Of a core, which other work on the machine changes least."""

    def once() -> float:
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run([RIDGE, *arguments], check=True, capture_output=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime

    return min(once() for _ in range(REPEATS))


def warm(sheet: Any) -> Any:
    sheet.rattle(0.05)
    return sheet


def brine(cells: tuple[int, int, int]) -> Any:
    """Between pistons, and with one atom on top of a water molecule, so that the file's flaws are looked into."""
    box = porous_graphene()
    box.cell[2, 2] = 30
    box = in_brine(box)
    box += Atoms("Cl", [box.positions[-3] + 0.2])
    return (box[box.positions[:, 2] < 20] + graphene(24) + graphene(27.4)).repeat(cells)


def porous_mxene(cells: tuple[int, int, int]) -> Any:
    return ase.io.read(REFERENCE / "inputs/mxene-ti2co2-pore.xyz").repeat(cells)


def growth(folder: Path) -> None:
    """Each file at its usual size, and at ten times that."""
    cases: list[tuple[str, str, Callable[[tuple[int, int, int]], Any], tuple[int, int]]] = [
        *(("graphdiyne", kind, graphdiyne().repeat, (7, 8)) for kind in ("cif", "extxyz", "vasp", "xyz")),
        ("warm graphene", "extxyz", lambda cells: warm(porous_graphene().repeat(cells)), (4, 3)),
        ("graphene in brine", "gromacs", brine, (3, 3)),
        ("graphene in brine", "lammps-data", brine, (3, 3)),
        ("MXene", "extxyz", porous_mxene, (3, 3)),
        ("warm MXene", "extxyz", lambda cells: warm(porous_mxene(cells)), (3, 3)),
    ]
    print("| structure | format | atoms | read, ms | ratio | read and cut, ms | ratio | n log n |")
    for name, kind, make, (a, b) in cases:
        sizes, reading, cutting = [], [], []
        for sheet in (make((a, b, 1)), make((5 * a, 2 * b, 1))):
            file, job = folder / "sheet", folder / "job.json"
            sheet.write(file, format=kind, **({"masses": True} if kind == "lammps-data" else {}))
            pore = {"file": str(file), "cluster_radius": 6}
            job.write_text(json.dumps({"temperatures": 300, "gases": "He", "levels": "lj", "pore": pore}))
            sizes.append(len(sheet))
            reading.append(seconds("inspect", file))
            cutting.append(seconds("check", job))
        times = [f"{1000 * few:.0f}, {1000 * many:.0f} | {many / few:.1f}" for few, many in (reading, cutting)]
        bound = sizes[1] * math.log(sizes[1]) / (sizes[0] * math.log(sizes[0]))
        print(f"| {name} | {kind} | {sizes[0]}, {sizes[1]} | {' | '.join(times)} | {bound:.1f} |", flush=True)


def clusters(folder: Path) -> None:
    graphdiyne().write(folder / "cell.cif")
    with running(folder) as service:
        service.worker("--slots", "2", only="xtb")
        for radius in (0, 7, 10):
            job = {
                "temperatures": [300],
                "pore": {"text": (folder / "cell.cif").read_text(), "cluster_radius": radius},
                "gases": [{"name": name, "radius": 3} for name in ("He", "N2")],
                "levels": {"high": {"program": "xtb", "method": "gfnff"}},
                "integration": {"max_points": 40, "tolerance": 0},
                "corrections": only("sheet"),
            }
            result = service.result(service.submit(job), 900)
            fields = ("permeance_mol_m2_s_pa", "corrected_permeance_mol_m2_s_pa")
            permeances = [gas["results"][0][field] for field in fields for gas in result["gases"]]
            print(
                f"| {radius} | {result['pore']['formula']} |",
                *(f"{q['value']:.3e} ± {q['error']:.0e} |" for q in permeances),
            )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in (growth, clusters):
            if sys.argv[1:] in ([], [part.__name__]):
                part(Path(scratch))
