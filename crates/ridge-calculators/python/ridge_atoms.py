"""A request as ASE's atoms."""

from typing import Any

import numpy as np
from ase import Atoms
from ridge_protocol import Request

# From this revision on, the unpaired electrons start on the fragment that has them.
MOMENTS_BY_FRAGMENT = 3
# Moments are multiples of this, so that their sum is exact. Some calculators truncate it.
MOMENT_STEP = 1 / 1024
# The atomic numbers of the d and f blocks, without their last group.
OPEN_SUBSHELLS = [*range(21, 30), *range(39, 48), *range(57, 80), *range(89, 104)]


def turn_of(request: Request) -> Any:
    """The rotation that lays a cell's first vector along x and its second in the xy plane, as some programs need."""
    if request.cell is None:
        return np.eye(3)
    along, _, normal = (np.array(vector) / np.linalg.norm(vector) for vector in request.cell)
    return np.array([along, np.cross(normal, along), normal])


def on_last_atoms(count: int, unpaired: int) -> list[float]:
    return [(unpaired + atom) // count for atom in range(count)]


def on_likely_atoms(numbers: Any, unpaired: int) -> list[float]:
    """Evenly on the transition metals, or else on all atoms but hydrogen, or else on all."""
    choices = (np.isin(numbers, OPEN_SUBSHELLS), numbers > 1, numbers > 0)
    carriers = next(np.flatnonzero(chosen) for chosen in choices if chosen.any())
    moments = np.zeros(len(numbers))
    moments[carriers] = MOMENT_STEP * np.array(on_last_atoms(len(carriers), round(unpaired / MOMENT_STEP)))
    return list(moments)


def initial_moments(request: Request, numbers: Any) -> list[float]:
    unpaired = request.multiplicity - 1
    if request.revision < MOMENTS_BY_FRAGMENT:
        # Only the gas has an open shell, and it comes last.
        return on_last_atoms(len(numbers), unpaired)
    if not request.gas_atoms or not request.gas_multiplicity:
        return on_likely_atoms(numbers, unpaired)
    pore, gas, of_gas = numbers[: -request.gas_atoms], numbers[-request.gas_atoms :], request.gas_multiplicity - 1
    return on_likely_atoms(pore, unpaired - of_gas) + on_likely_atoms(gas, of_gas)


def as_atoms(request: Request) -> Any:
    """With the charge and the spin in each place where some calculators look for them."""
    atoms = Atoms(request.symbols, positions=request.positions)
    if request.cell is not None:
        atoms.positions = atoms.positions @ turn_of(request).T
        atoms.cell, atoms.pbc = np.tril(np.array(request.cell) @ turn_of(request).T), True
        # The pore lies about the origin, and some programs want their atoms in the middle of the cell.
        atoms.translate(atoms.cell.array.sum(axis=0) / 2)
        atoms.wrap()
    atoms.info.update(charge=request.charge, spin=request.multiplicity)
    if request.revised and request.charge != 0:
        atoms.set_initial_charges([request.charge] + [0] * (len(atoms) - 1))
    if request.revised and request.multiplicity != 1:
        atoms.set_initial_magnetic_moments(initial_moments(request, atoms.numbers))
    return atoms
