"""What a PySCF point with its gradient costs, against the adapter of the first release, and how well the two agree.

scripts/benchmark cost [--method pbe-d3bj] [--basis def2-svp] [--poses 1 2]
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from ase import Atoms

from harness import ROOT, Json, cpu_seconds, environment

FIRST_RELEASE = "581dc57"
SOURCES = "crates/ridge-calculators/python"
# In Å.
BOND = 0.741
# The centre of H2 in Å, and its tilt from the pore's axis in degrees. The first is the top of the barrier.
# Tilted much further in the pore, it pushes a filled orbital above an empty one, and neither adapter converges.
POSES = [
    ((0.0, 0.0, 0.0), 0),
    ((0.3, 0.1, 2.6), 70),
    ((0.15, 0.05, 0.0), 10),
    ((0.0, 0.0, 0.3), 8),
    ((0.1, -0.1, 0.0), 5),
    ((0.05, 0.1, 0.7), 15),
    ((-0.1, 0.1, 1.2), 25),
    ((0.1, -0.3, 1.9), 50),
    ((1.0, 0.8, 2.7), 90),
    ((-0.5, 0.3, 3.4), 20),
]


class Adapter:
    """The Python child of a slot, on one thread."""

    def __init__(self, folder: Path, commit: str | None, level: Json) -> None:
        folder.mkdir()
        for source in (ROOT / SOURCES).glob("*.py"):
            old = subprocess.run(["git", "show", f"{commit}:{SOURCES}/{source.name}"], cwd=ROOT, capture_output=True)
            (folder / source.name).write_bytes(old.stdout if commit else source.read_bytes())
        (folder / "declaration.json").write_text("null")
        self.is_old, self.level, pipe = commit is not None, level, subprocess.PIPE
        env = environment(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
        with (folder / "log").open("w") as log:
            command = [sys.executable, "ridge_child.py"]
            self.process = subprocess.Popen(
                command, cwd=folder, env=env, stdin=pipe, stdout=pipe, stderr=log, text=True
            )

    def calculate(self, atoms: Any, pore_atoms: int | None = None) -> tuple[float, Any, float]:
        """The energy, the gradient if this is a complex, and the core-seconds."""
        assert self.process.stdin and self.process.stdout
        request = {"grid": 4, "charge": 0, "multiplicity": 1, "ghosts": [], "effort": 0, "memory_mb": 2000}
        request |= {"symbols": list(atoms.symbols), "positions": atoms.positions.tolist(), "gradient": bool(pore_atoms)}
        newer = {} if self.is_old else {"revision": 1, "cell": None, "pore_atoms": pore_atoms}
        before = cpu_seconds(self.process.pid)
        print(json.dumps(request | self.level | newer), file=self.process.stdin, flush=True)
        energy = json.loads(self.process.stdout.readline())["energy"]
        return energy["value"], np.reshape(energy["gradient"], (-1, 3)), cpu_seconds(self.process.pid) - before


def ring() -> Any:
    """C12H6, the rim of graphyne's pore. The first release would take hours for ten poses in a larger one."""
    corner = Atoms("CCH", [(2.745, 0.713, 0), (1.524, 1.418, 0), (3.689, 1.258, 0)])
    side = corner + Atoms("CCH", corner.positions * [1, -1, 1])
    whole = Atoms()
    for degrees in (0, 120, 240):
        turned = side.copy()
        turned.rotate(degrees, "z")
        whole += turned
    return whole


def hydrogen(center: tuple[float, float, float], tilt: float) -> Any:
    gas = Atoms("H2", [(0, 0, -BOND / 2), (0, 0, BOND / 2)])
    gas.rotate(tilt, (1, 0.4, 0))
    gas.translate(center)
    return gas


def main(folder: Path, level: Json, poses: list[int]) -> None:
    pore = ring()
    both = [Adapter(folder / "old", FIRST_RELEASE, level), Adapter(folder / "new", None, level)]
    alone = [[adapter.calculate(part) for part in (pore, hydrogen((0, 0, 0), 0))] for adapter in both]
    zeros, totals = [sum(part[0] for part in own) for own in alone], [sum(part[2] for part in own) for own in alone]
    print(f"the fragments take {totals[0]:.0f} and {totals[1]:.0f} s")
    print("| z, Å | interaction, meV | new less old, meV | force, meV/Å | old, s | new, s |")
    for center, tilt in (POSES[number - 1] for number in poses):
        old, new = (adapter.calculate(pore + hydrogen(center, tilt), len(pore)) for adapter in both)
        totals = [totals[0] + old[2], totals[1] + new[2]]
        first, second = 1000 * (old[0] - zeros[0]), 1000 * (new[0] - zeros[1])
        force = 1000 * np.abs(old[1] - new[1]).max()
        print(
            f"| {center[2]} | {first:.1f} | {second - first:.3f} | {force:.1f} | {old[2]:.0f} | {new[2]:.0f} |",
            flush=True,
        )
    print(f"with the fragments: {totals[1]:.0f} s against {totals[0]:.0f} s, {totals[1] / totals[0]:.3f}")
    for adapter in both:
        adapter.process.communicate()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", default="pbe-d3bj")
    parser.add_argument("--basis", default="def2-svp")
    parser.add_argument("--poses", type=int, nargs="+", default=range(1, len(POSES) + 1))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), {"method": arguments.method, "basis": arguments.basis}, arguments.poses)
