"""DFT of a pore with a gas, from what is known of each alone. Units are atomic.

Only the fragments meet the fine grid. With C for a coarser grid about the complex, the exchange-correlation energy is
C[complex] + Σ (fine[fragment] − C[fragment]): the errors of C, which come from the atoms' cores, cancel.
"""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyscf import dft, lib
from ridge_coulomb import memory_share
from ridge_field import mean_field
from ridge_grid import Array, Fineness, Quadrature, Term, grid_of
from ridge_protocol import Request
from ridge_scf import Functional, Model, Offset, Orbitals, Solution, lowest, solve
from ridge_two_electron import Provider, TwoElectron

ROUGH = Fineness(shells=10, shells_per_row=8, directions=86)
# The coarser grid about the gas, and about the pore's atoms within so many Å of it. About the rest it is rough.
GAS = Fineness(shells=35, shells_per_row=10, directions=434)
NEAR, NEAR_DISTANCE = Fineness(shells=30, shells_per_row=10, directions=302), 4.0
# A meta-GGA changes quickly between an atom's shells.
FOR_META_GGA = Fineness(shells=60, shells_per_row=40, directions=434)
# A molecule this small is taken for a gas, and does not displace what is kept of the pore.
MOST_GAS_ATOMS = 11


@dataclass(frozen=True)
class Result:
    energy: float
    gradient: Array | None


def model_of(field: Any, two_electron: TwoElectron, accurate: Functional) -> Model:
    mol = field.mol
    rough = Quadrature(mol, field.xc, grid_of(mol, [ROUGH] * mol.natm))
    occupied = list(mol.nelec) if mol.spin else [mol.nelec[0]]
    return Model(field.get_hcore(), field.get_ovlp(), occupied, two_electron, rough, accurate, memory_share(mol))


def total_energy(field: Any, solution: Solution) -> float:
    """PySCF's total for no electrons has all the terms that depend on the nuclei alone, whichever the method has."""
    nothing = np.zeros_like(solution.fock if field.mol.spin else solution.fock[0])
    no_potential = lib.tag_array(nothing, ecoul=0.0, exc=0.0)
    return float(solution.energy + field.energy_tot(nothing, np.zeros(nothing.shape[-2:]), no_potential))


def from_atoms(field: Any, model: Model) -> Orbitals:
    """The orbitals in the field of the free atoms' densities."""
    matrices = np.asarray(field.get_init_guess()).reshape(-1, *model.overlap.shape)
    natural = [np.linalg.eigh(matrix * len(matrices) / 2) for matrix in matrices]
    guess = Orbitals([vectors[:, shares > 1e-9] * np.sqrt(shares[shares > 1e-9]) for shares, vectors in natural])
    fock = model.core + model.two_electron(guess).potential + model.rough(guess.density()).potential
    values, vectors = np.linalg.eigh(model.overlap)
    outward = vectors / np.sqrt(values)
    return lowest(outward.T @ fock @ outward, outward, model.occupied)


class Alone:
    """A molecule on the grid that the level asks for."""

    def __init__(self, field: Any, two_electron: TwoElectron) -> None:
        self.mol, self.fine = field.mol, Quadrature(field.mol, field.xc, field.grids.build())
        model = model_of(field, two_electron, self.fine)
        self.solution = solve(model, from_atoms(field, model))
        self.energy, self.density = total_energy(field, self.solution), self.solution.orbitals.density()

    @functools.cached_property
    def grid_gradient(self) -> Array:
        """A pore's error without the grid's response is the same at every pose, but a gas's turns with it."""
        is_gas = self.mol.natm <= MOST_GAS_ATOMS
        return self.fine.exact_gradient(self.density) if is_gas else self.fine.gradient(self.density)


@dataclass(frozen=True)
class Placed:
    """A fragment, with its atoms and its functions among those of the complex."""

    alone: Alone
    atoms: slice
    functions: slice


class Corrected:
    """The complex's exchange-correlation energy, by the formula above."""

    def __init__(self, field: Any, fineness: list[Fineness], fragments: list[Placed]) -> None:
        grid = grid_of(field.mol, fineness)
        self.whole = Quadrature(field.mol, field.xc, grid)
        self.parts = [(fragment, Quadrature(fragment.alone.mol, field.xc, grid)) for fragment in fragments]
        constant, potential = 0.0, np.zeros((2 if field.mol.spin else 1, field.mol.nao, field.mol.nao))
        for fragment, coarse in self.parts:
            density = fragment.alone.density
            own = Offset.between(fragment.alone.solution.exchange_correlation, coarse(density), density)
            constant += own.constant
            potential[:, fragment.functions, fragment.functions] = own.potential
        self.offset = Offset(constant, potential)

    def __call__(self, density: Array) -> Term:
        return self.offset.added_to(self.whole(density), density)

    def gradient(self, density: Array) -> Array:
        found = self.whole.gradient(density)
        for fragment, coarse in self.parts:
            found[fragment.atoms] += fragment.alone.grid_gradient - coarse.gradient(fragment.alone.density)
        return found


def part(request: Request, atoms: range, multiplicity: int) -> Request:
    return replace(
        request,
        symbols=[request.symbols[atom] for atom in atoms],
        positions=[request.positions[atom] for atom in atoms],
        ghosts=[atom - atoms.start for atom in request.ghosts if atom in atoms],
        multiplicity=multiplicity,
        pore_atoms=None,
    )


def fineness_about_gas(pore: Request, gas: Request, functional: str) -> list[Fineness]:
    distances = np.linalg.norm(np.array(pore.positions)[:, None] - np.array(gas.positions), axis=2).min(axis=1)
    near, own = (FOR_META_GGA, FOR_META_GGA) if dft.libxc.xc_type(functional) == "MGGA" else (NEAR, GAS)
    return [near if distance < NEAR_DISTANCE else ROUGH for distance in distances] + [own] * len(gas.symbols)


def from_fragments(fragments: list[Placed], model: Model) -> Orbitals:
    """Their occupied orbitals, made orthonormal as C (Cᵀ S C)^−½, which already holds the Pauli repulsion."""
    spins = []
    for spin in range(len(model.occupied)):
        columns = []
        for fragment in fragments:
            own = fragment.alone.solution.orbitals.spins
            columns.append(np.eye(len(model.overlap))[:, fragment.functions] @ own[spin % len(own)])
        joined = np.hstack(columns)
        values, vectors = np.linalg.eigh(joined.T @ model.overlap @ joined)
        spins.append(joined @ (vectors / np.sqrt(values)))
    return Orbitals(spins)


class Solver:
    """Keeps the last pore. A result does not depend on what was kept."""

    def __init__(self) -> None:
        self.provider = Provider()
        self.pore: tuple[Request, Alone] | None = None

    def alone(self, request: Request, is_pore: bool) -> Alone:
        key = replace(request, gradient=False)
        if self.pore is not None and self.pore[0] == key:
            return self.pore[1]
        field, _ = mean_field(request)
        print(f"{len(request.symbols)} atoms alone")
        found = Alone(field, self.provider.of(field, len(request.symbols) if is_pore else 0))
        if is_pore:
            self.pore = key, found
        return found

    def molecule(self, request: Request, field: Any) -> Result:
        is_pore = len(request.symbols) > MOST_GAS_ATOMS
        found = self.alone(request, is_pore)
        if not request.gradient:
            return Result(found.energy, None)
        two_electron = self.provider.of(field, len(request.symbols) if is_pore else 0)
        # A relaxation needs forces that are those of the energy.
        return Result(found.energy, two_electron.gradient(found.solution) + found.fine.exact_gradient(found.density))

    def complex(self, pore: Request, gas: Request, field: Any) -> Result:
        atoms = len(pore.symbols)
        functions = field.mol.aoslice_by_atom()[atoms, 2]
        places = [(pore, slice(atoms), slice(functions)), (gas, slice(atoms, None), slice(functions, None))]
        fragments = [Placed(self.alone(own, own is pore), *place) for own, *place in places if not own.ghosts]
        print("the complex, from its fragments")
        two_electron = self.provider.of(field, atoms)
        accurate = Corrected(field, fineness_about_gas(pore, gas, field.xc), fragments)
        model = model_of(field, two_electron, accurate)
        solution = solve(model, from_fragments(fragments, model), is_near=True)
        energy = total_energy(field, solution)
        if not pore.gradient:
            return Result(energy, None)
        return Result(energy, two_electron.gradient(solution) + accurate.gradient(solution.orbitals.density()))

    def calculate(self, request: Request, field: Any) -> Result:
        if request.pore_atoms is None:
            return self.molecule(request, field)
        pore = part(request, range(request.pore_atoms), 1)
        gas = part(request, range(request.pore_atoms, len(request.symbols)), request.multiplicity)
        return self.complex(pore, gas, field)
