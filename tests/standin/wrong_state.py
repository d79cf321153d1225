"""ASE calculators whose energies are wrong without any sign of it."""

import os
from pathlib import Path

import numpy as np
from ase.calculators.calculator import CalculationFailed, Calculator

ERROR = 0.3


class WrongAtOnePose(Calculator):
    """Buckingham's potential between helium and all other atoms, which Ridge's baseline fits only roughly.

    A pose is a geometry of `size` atoms, and all workers note theirs in one `log`. The one that comes `after` so many others
    is too high, either at its `first` calculation or at `all`. With `unconverged` or `crash`, its later ones end so.
    """

    implemented_properties = ["energy", "forces"]
    WALL, STEEPNESS, DISPERSION = 300.0, 3.8, 6.0

    def calculate(self, atoms=None, properties=None, system_changes=None):
        self.atoms = atoms.copy()
        pairs = np.logical_or.outer(atoms.numbers == 2, atoms.numbers == 2) & ~np.eye(len(atoms), dtype=bool)
        offsets = atoms.positions[:, None] - atoms.positions
        distances = np.linalg.norm(offsets, axis=2) + ~pairs
        wall, tail = self.WALL * np.exp(-self.STEEPNESS * distances), self.DISPERSION / (distances**6 + 200)
        slopes = pairs * (-self.STEEPNESS * wall + 6 * distances**5 * tail**2 / self.DISPERSION)
        forces = -((slopes / distances)[:, :, None] * offsets).sum(axis=1)
        self.results = {"energy": (pairs * (wall - tail)).sum() / 2 + self.error(atoms), "forces": forces}

    def error(self, atoms):
        if len(atoms) != self.parameters["size"]:
            return 0
        log, pose = Path(self.parameters["log"]), ",".join(f"{x:.6f}" for x in atoms.positions[-1])
        with log.open("a") as file:
            file.write(f"{pose} {os.environ['NODE']}\n")
        calls = [line.split()[0] for line in log.read_text().splitlines()]
        is_chosen = list(dict.fromkeys(calls)).index(pose) == self.parameters["after"]
        failures = {"unconverged": CalculationFailed("SCF not converged"), "crash": MemoryError()}
        if is_chosen and calls.count(pose) > 1 and self.parameters["wrong_on"] in failures:
            raise failures[self.parameters["wrong_on"]]
        return ERROR * (is_chosen and (self.parameters["wrong_on"] == "all" or calls.count(pose) == 1))


class Blind(Calculator):
    """No atom feels another."""

    implemented_properties = ["energy", "forces"]

    def calculate(self, atoms=None, properties=None, system_changes=None):
        self.atoms = atoms.copy()
        self.results = {"energy": -1.0 * len(atoms), "forces": np.zeros((len(atoms), 3))}
