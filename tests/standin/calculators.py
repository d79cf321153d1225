"""ASE calculators that behave as some real ones do."""

from pathlib import Path

import numpy as np
from ase.calculators.calculator import CalculationFailed, Calculator
from ase.calculators.lj import LennardJones
from ase.neighborlist import neighbor_list


class Spins(LennardJones):
    """Reads the spin from one place, and adds 1 eV for each unpaired electron."""

    def calculate(self, atoms=None, properties=None, system_changes=None):
        super().calculate(atoms, properties, ["positions"])
        places = {"info": atoms.info["spin"] - 1, "moments": atoms.get_initial_magnetic_moments().sum()}
        self.results["energy"] += places.get(self.parameters["reads"], self.parameters.get("uhf", 1) - 1)


class Fails(LennardJones):
    def calculate(self, atoms=None, properties=None, system_changes=None):
        super().calculate(atoms, properties, ["positions"])
        if self.parameters["how"] == "raise":
            raise CalculationFailed("SCF not converged in 250 cycles")
        if self.parameters["how"] == "print":
            Path("cp2k.out").write_text("*** WARNING in qs_scf.F:601 :: SCF run NOT converged ***")
        elif self.parameters["how"] == "flag":
            self.converged = False
        else:
            self.results["energy"] = float(self.parameters["how"])


class HeliumAndCarbon(Calculator):
    """Lennard-Jones between helium and carbon, over all their images within 12 Å. Nitrogen counts as carbon."""

    implemented_properties = ["energy", "forces"]
    SIGMA, DEPTH, CUTOFF = 2.85, 0.003, 12.0

    def calculate(self, atoms=None, properties=None, system_changes=None):
        self.atoms = atoms.copy()
        second, offsets = neighbor_list("jD", atoms, {("He", "C"): self.CUTOFF, ("He", "N"): self.CUTOFF})
        squares = (offsets**2).sum(axis=1)
        sixth, forces = (self.SIGMA**2 / squares) ** 3, np.zeros((len(atoms), 3))
        np.add.at(forces, second, (24 * self.DEPTH * sixth * (2 * sixth - 1) / squares)[:, None] * offsets)
        self.results = {"energy": (2 * self.DEPTH * sixth * (sixth - 1)).sum(), "forces": forces}


class Springs(Calculator):
    """Each pair of carbons closer than 1.8 Å wants to be 1.39 Å apart."""

    implemented_properties = ["energy", "forces"]

    def calculate(self, atoms=None, properties=None, system_changes=None):
        self.atoms = atoms.copy()
        first, lengths, offsets = neighbor_list("idD", atoms, {("C", "C"): 1.8})
        forces = np.zeros((len(atoms), 3))
        np.add.at(forces, first, (20 * (lengths - 1.39) / lengths)[:, None] * offsets)
        self.results = {"energy": 5 * ((lengths - 1.39) ** 2).sum(), "forces": forces}
