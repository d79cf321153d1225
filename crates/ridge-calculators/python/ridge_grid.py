"""The exchange-correlation energy on a grid. Units are atomic.

Densities and potentials have a first axis for spin: one total density, or the two spins' densities.
"""

import copy
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyscf import dft, grad, gto

Array = Any

BLOCK = 512
# A shell is left out of a block of points where exp(−α r²) of its widest primitive is below this.
NEGLIGIBLE = 1e-8
# Where PySCF puts ∂²/∂x∂k among an orbital's derivatives, for each x.
SECOND_DERIVATIVES = [[4, 5, 6], [5, 7, 8], [6, 8, 9]]
VARIABLES = {"LDA": 1, "GGA": 4, "MGGA": 5}
PERIOD_ENDS = [2, 10, 18, 36, 54, 86]


@dataclass(frozen=True)
class Term:
    """A part of the energy at one density, and its derivative by that density."""

    energy: float
    potential: Array


@dataclass(frozen=True)
class Fineness:
    """The points about an atom: so many shells for each row of the periodic table, and so many points on a shell."""

    shells: int
    shells_per_row: int
    directions: int


def bare_atoms(atoms: list[tuple[Any, Array]]) -> Any:
    """A molecule of which only the nuclei are used. PySCF warns of each atom that has no basis function."""
    return gto.M(atom=atoms, unit="Bohr", basis={"default": [[0, [1.0, 1.0]]]}, spin=None, verbose=0)


def grid_of(mol: Any, fineness: list[Fineness]) -> Any:
    """With its own fineness about each atom."""
    kinds = list(dict.fromkeys(fineness))
    elements = [mol.atom_pure_symbol(atom).upper().removeprefix("GHOST-").title() for atom in range(mol.natm)]
    labels = [f"{element}{kinds.index(own) + 1}" for element, own in zip(elements, fineness, strict=True)]
    atoms = list(zip(labels, mol.atom_coords(), strict=True))
    grid = dft.gen_grid.Grids(bare_atoms(atoms))
    grid.atom_grid = {
        label: (
            own.shells + own.shells_per_row * int(np.searchsorted(PERIOD_ENDS, gto.charge(element))),
            own.directions,
        )
        for label, element, own in zip(labels, elements, fineness, strict=True)
    }
    return grid.build()


def by_atom(mol: Any, values: Array) -> Array:
    """Adds up rows that belong to basis functions."""
    return np.array([values[start:stop].sum(axis=0) for *_, start, stop in mol.aoslice_by_atom()])


def widest_exponents(mol: Any) -> Array:
    return np.array([mol.bas_exp(shell).min() for shell in range(mol.nbas)])


class Quadrature:
    """One molecule's basis on a grid, which may be that of a larger molecule.

    PySCF's own integrator multiplies many zeros, in a matrix library that is half as fast as NumPy's.
    """

    def __init__(self, mol: Any, functional: str, grid: Any) -> None:
        self.mol, self.functional, self.grid = mol, functional, grid
        self.libxc = dft.numint.NumInt()
        self.kind = dft.libxc.xc_type(functional)
        self.variables = VARIABLES[self.kind]

    def blocks(self, derivatives: int) -> Iterator[tuple[Array, Array, Array]]:
        """Weights, the indices of the functions that reach the block, and their values [derivative, function, point]."""
        reach_squared = -np.log(NEGLIGIBLE) / widest_exponents(self.mol)
        centres, owners = self.mol.atom_coords(), self.mol._bas[:, gto.ATOM_OF]
        sizes, part = np.diff(self.mol.ao_loc), copy.copy(self.mol)
        for start in range(0, len(self.grid.weights), BLOCK):
            points, weights = self.grid.coords[start : start + BLOCK], self.grid.weights[start : start + BLOCK]
            squares = (points**2).sum(axis=1) - 2 * centres @ points.T + (centres**2).sum(axis=1)[:, None]
            near = squares.min(axis=1)[owners] < reach_squared
            if near.any():
                part._bas = self.mol._bas[near]
                values = part.eval_gto(f"GTOval_sph_deriv{derivatives}", points)
                yield weights, np.flatnonzero(np.repeat(near, sizes)), values.transpose(0, 2, 1)

    def density(self, matrix: Array, values: Array, half: Array) -> Array:
        """ρ, ∇ρ and τ = ½ Σ D ∇μ·∇ν, from `half` = D φ."""
        rho = np.empty((5, values.shape[2]))
        rho[:4] = np.einsum("kmg,mg->kg", values[:4], half)
        rho[1:4] *= 2
        if self.kind == "MGGA":
            rho[4] = np.einsum("kmg,kmg->g", values[1:4], matrix @ values[1:4]) / 2
        return rho[: self.variables]

    def local(self, matrices: Array, values: Array, weights: Array) -> tuple[float, Array, Array]:
        """A block's energy, its weighted derivatives by each spin's ρ, ∇ρ and τ, and D φ."""
        halves = matrices @ values[0]
        rho = np.array([self.density(matrix, values, half) for matrix, half in zip(matrices, halves, strict=True)])
        spin = len(rho) - 1
        per_electron, slopes = self.libxc.eval_xc_eff(
            self.functional, rho if spin else rho[0], deriv=1, xctype=self.kind, spin=spin
        )[:2]
        weighted = np.zeros((len(rho), 5, len(weights)))
        weighted[:, : self.variables] = slopes.reshape(rho.shape) * weights
        return float(weights @ (per_electron * rho[:, 0].sum(axis=0))), weighted, halves

    def __call__(self, density: Array) -> Term:
        """V = Σ v_ρ μν + v_∇ρ · ∇(μν) + ½ v_τ ∇μ·∇ν, built as one half and its transpose."""
        total, potential = 0.0, np.zeros_like(density)
        for weights, own, values in self.blocks(derivatives=1):
            energy, weighted, _ = self.local(density[:, own][:, :, own], values, weights)
            total += energy
            weighted[:, 0] /= 2
            for spin, slopes in enumerate(weighted):
                half = values[0] @ np.einsum("kmg,kg->mg", values, slopes[:4]).T
                if self.kind == "MGGA":
                    half += sum(along @ (along * slopes[4]).T for along in values[1:]) / 4
                potential[spin][np.ix_(own, own)] += half
        return Term(total, potential + potential.transpose(0, 2, 1))

    def gradient(self, density: Array) -> Array:
        """By the atoms' positions, with the grid's points and weights held still."""
        pulls = np.zeros((self.mol.nao, 3))
        for weights, own, values in self.blocks(derivatives=2):
            matrices = density[:, own][:, :, own]
            _, weighted, halves = self.local(matrices, values, weights)
            for matrix, slopes, half in zip(matrices, weighted, halves, strict=True):
                with_first = matrix @ np.einsum("kmg,kg->mg", values[:4], slopes[:4])
                with_second = slopes[1:4, None] * half
                if self.kind == "MGGA":
                    with_second += (matrix @ values[1:4]) * slopes[4] / 2
                for x, rows in enumerate(SECOND_DERIVATIVES):
                    pairs = zip([1 + x, *rows], [with_first, *with_second], strict=True)
                    pulls[own, x] -= 2 * sum(np.einsum("mg,mg->m", values[row], other) for row, other in pairs)
        return by_atom(self.mol, pulls)

    def exact_gradient(self, density: Array) -> Array:
        """With the points and weights following the atoms, by PySCF. That costs many times as much."""
        kind, matrices = (grad.rks, density[0]) if len(density) == 1 else (grad.uks, density)
        of_grid, potentials = kind.get_vxc_full_response(self.libxc, self.mol, self.grid, self.functional, matrices)
        pulls = np.einsum("sxij,sij->ix", np.reshape(potentials, (len(density), 3, *density.shape[1:])), density)
        return of_grid + 2 * by_atom(self.mol, pulls)
