"""ASE calculators that behave as some real ones do."""

import subprocess
from pathlib import Path

import numpy as np
from ase import Atoms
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


class Pairs(LennardJones):
    """A sound calculator, which notes the size of its largest molecule. Each subclass changes one thing."""

    def __init__(self, **parameters):
        super().__init__(sigma=2.3, epsilon=0.002, rc=parameters.pop("rc", 20), **parameters)
        self.largest = 0

    def calculate(self, atoms=None, properties=None, system_changes=None):
        self.largest = max(self.largest, len(atoms))
        super().calculate(self.seen(atoms), properties, ["positions", "numbers"])
        self.change(atoms)

    def seen(self, atoms):
        return atoms

    def change(self, atoms):
        pass


class Molecular(Pairs):
    """Ignores the cell, as ORCA does."""

    def seen(self, atoms):
        return Atoms(atoms.numbers, atoms.positions)


class Scaled(Pairs):
    def change(self, atoms):
        self.results["forces"] *= self.parameters["factor"]


class Rounded(Pairs):
    """Has a total energy of `each` eV for each atom, in the precision `dtype`."""

    def change(self, atoms):
        total = self.results["energy"] + self.parameters["each"] * len(atoms)
        self.results["energy"] = float(np.array(total, self.parameters["dtype"]))


class Charged(Pairs):
    """Adds `each` eV for each charge that its argument `total` gives."""

    def change(self, atoms):
        self.results["energy"] += self.parameters["each"] * self.parameters.get("total", 0)


class Magnetic(Pairs):
    """Takes the initial moments as a guess, as a plane-wave program does. Only oxygen keeps them unless they are held."""

    def change(self, atoms):
        self.guess = atoms.get_initial_magnetic_moments()
        self.results["magmom"] = self.parameters.get("nupdown", self.guess[atoms.numbers == 8].sum())
        self.results["energy"] -= self.results["magmom"]


class Universal(Pairs):
    """Has a task, as fairchem's calculator does."""

    def __init__(self, task_name="omat"):
        super().__init__()
        self.task_name, self.spins = task_name, set()

    def change(self, atoms):
        self.spins.add(atoms.info["spin"])


class Picky(Pairs):
    """Raises for the singlet of O2."""

    def change(self, atoms):
        if atoms.get_chemical_formula() == "O2" and atoms.info["spin"] == 1:
            raise RuntimeError("the scratch disk is full")


class Exits(Pairs):
    """Runs a shell command, and words its failure as VASP's calculator does."""

    def change(self, atoms):
        code = subprocess.run(self.parameters["command"], shell=True, capture_output=True).returncode
        raise CalculationFailed(f"vasp in {Path.cwd()} returned an error: {code} stderr")


class Unresettable:
    """Like GPAW 26.7: its atoms and results cannot be set, and it breaks at a second geometry."""

    def __init__(self):
        self._atoms = None

    atoms = property(lambda self: self._atoms)
    results = property(lambda self: {})

    def new(self):
        return Unresettable()

    def get_potential_energy(self, atoms):
        if self._atoms is not None and self._atoms != atoms:
            raise RuntimeError("Broken symmetry!")
        self._atoms = atoms.copy()
        return Pairs().get_potential_energy(atoms)


class Graph(Calculator):
    """Refuses a lone atom, as some models on graphs do. Only helium and other atoms interact."""

    implemented_properties = ["energy", "forces"]

    def calculate(self, atoms=None, properties=None, system_changes=None):
        if len(atoms) == 1:
            raise ValueError("the graph has no edges")
        self.atoms, is_gas, forces = atoms.copy(), atoms.numbers == 2, np.zeros((len(atoms), 3))
        offsets = atoms.positions[~is_gas] - atoms.positions[is_gas, None]
        squares = (offsets**2).sum(axis=2)
        sixth = (2.7**2 / squares) ** 3
        pushes = (0.008 * (12 * sixth**2 - 6 * sixth) / squares)[..., None] * offsets
        forces[~is_gas], forces[is_gas] = pushes.sum(axis=0), -pushes.sum(axis=1)
        energy = 0.008 * (sixth**2 - sixth).sum() + self.parameters.get("offset", 0) * len(atoms)
        energy = np.array([energy * self.parameters.get("scale", 1)], self.parameters.get("dtype", "f8"))
        self.results = {"energy": energy, "forces": forces.astype(energy.dtype)}
