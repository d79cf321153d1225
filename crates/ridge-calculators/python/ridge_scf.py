"""An SCF that iterates on a rough grid, and is anchored now and then to an accurate one. Units are atomic.

Near the anchor D₀, E_accurate(D) = E_rough(D) + ΔE + tr ΔV (D − D₀), where ΔE and ΔV are the differences at D₀.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from ridge_grid import Array, Term

Functional = Callable[[Array], Term]

# Of the norm of FDS − SDF in an orthonormal basis. The energy's error is about its square.
TOLERANCE = 1e-4
# The rough grid gives the response to a change of density to this share, so an anchor serves for that much progress.
ROUGH_RESPONSE = 0.03
# From atoms' densities the first cycles need no anchor.
FIRST_ANCHOR = 1e-2
# The occupied orbitals are lowered by the residual, within these bounds, or charge would slosh about a pore with a small
# gap. Near the solution a large shift only slows the steps.
LEVEL_SHIFTS = (0.03, 0.1)
MOST_CYCLES = 80
# The fewest and the most. Each soft motion of the electrons takes several cycles to learn, and is learnt anew if those are forgotten.
REMEMBERED_CYCLES = (12, 30)
# A remembered cycle has a density, a Fock matrix, a residual and a working copy of that.
MATRICES_PER_CYCLE = 4
# Below this eigenvalue of the overlap, the integrals that are left out could matter.
LEAST_OVERLAP = 1e-7


class Unsuited(Exception):
    """The molecule needs PySCF's own SCF."""


@dataclass(frozen=True)
class Offset:
    """constant + tr(potential D)."""

    constant: float
    potential: Array

    @staticmethod
    def between(accurate: Term, rough: Term, density: Array) -> "Offset":
        potential = accurate.potential - rough.potential
        return Offset(accurate.energy - rough.energy - float((potential * density).sum()), potential)

    def added_to(self, term: Term, density: Array) -> Term:
        energy = term.energy + self.constant + float((self.potential * density).sum())
        return Term(energy, term.potential + self.potential)


@dataclass(frozen=True)
class Orbitals:
    """The occupied ones, of one spin or of each."""

    spins: list[Array]

    def density(self) -> Array:
        """It carries the orbitals, from which PySCF builds exchange faster."""
        return np.array([own @ own.T for own in self.spins]) * (2 / len(self.spins))


@dataclass(frozen=True)
class Solution:
    # Without the nuclei's repulsion.
    energy: float
    exchange_correlation: Term
    orbitals: Orbitals
    fock: Array


@dataclass(frozen=True)
class Model:
    core: Array
    overlap: Array
    # For each spin, or for both at once.
    occupied: list[int]
    two_electron: Callable[[Orbitals], Term]
    rough: Functional
    accurate: Functional
    # In bytes, for past cycles beyond the fewest.
    memory: float

    def remembered_cycles(self) -> int:
        each = MATRICES_PER_CYCLE * len(self.occupied) * self.overlap.nbytes
        return int(np.clip(self.memory // each, *REMEMBERED_CYCLES))


class Cycles:
    """Pulay's extrapolation, in an orthonormal basis. A new anchor shifts all past cycles alike, so they stay of use."""

    def __init__(self, overlap: Array, remembered: int) -> None:
        values, vectors = np.linalg.eigh(overlap)
        if values[0] < LEAST_OVERLAP:
            raise Unsuited("the basis is nearly linearly dependent")
        self.inward, self.outward = vectors * np.sqrt(values), vectors / np.sqrt(values)
        self.remembered = remembered
        self.densities: list[Array] = []
        self.focks: list[Array] = []
        self.residuals: list[Array] = []

    def add(self, density: Array, fock: Array) -> None:
        for past in [self.densities, self.focks, self.residuals]:
            del past[: 1 - self.remembered]
        self.densities.append(self.inward.T @ density @ self.inward)
        self.focks.append(self.outward.T @ fock @ self.outward)
        self.residuals.append(commutator(self.focks[-1], self.densities[-1]))

    def shift(self, potential: Array) -> None:
        change = self.outward.T @ potential @ self.outward
        self.focks = [fock + change for fock in self.focks]
        self.residuals = list(map(commutator, self.focks, self.densities))

    def residual(self) -> float:
        return float(np.linalg.norm(self.residuals[-1]))

    def weights(self) -> Array:
        """Those of the cycles, which add up to one, for which the mean residual is least."""
        rows = np.reshape(self.residuals, (len(self.residuals), -1))
        products = rows @ rows.T
        sizes = np.sqrt(np.diag(products)) + np.finfo(float).eps
        scaled = products / np.outer(sizes, sizes) + 1e-12 * np.eye(len(sizes))
        weights = np.linalg.solve(scaled, 1 / sizes) / sizes
        return weights / weights.sum()

    def next_orbitals(self, occupied: list[int]) -> Orbitals:
        """From the mean of the Fock matrices. The shift is of the same mean's density, or it would undo the extrapolation."""
        weights = self.weights()
        shift = np.clip(self.residual(), *LEVEL_SHIFTS) * mean(weights, self.densities) * len(occupied) / 2
        return lowest(mean(weights, self.focks) - shift, self.outward, occupied)

    def check_filling(self, occupied: list[int]) -> None:
        """The level shift can hold an electron in an orbital above an empty one."""
        filled = lowest(self.focks[-1], np.eye(len(self.inward)), occupied).density()
        if np.linalg.norm(filled - self.densities[-1]) > 0.5:
            raise Unsuited("the lowest orbitals are not the occupied ones")


def mean(weights: Array, matrices: list[Array]) -> Array:
    return sum(weight * matrix for weight, matrix in zip(weights, matrices, strict=True))


def commutator(fock: Array, density: Array) -> Array:
    product = fock @ density
    return product - product.transpose(0, 2, 1)


def lowest(fock: Array, outward: Array, occupied: list[int]) -> Orbitals:
    return Orbitals([outward @ np.linalg.eigh(own)[1][:, :count] for own, count in zip(fock, occupied, strict=True)])


def solve(model: Model, orbitals: Orbitals, is_near: bool = False) -> Solution:
    """Orbitals that are near the solution are anchored at once."""
    cycles = Cycles(model.overlap, model.remembered_cycles())
    offset = Offset(0.0, np.zeros_like(model.core)[None])
    anchor_below, anchors = np.inf if is_near else FIRST_ANCHOR, 0
    for cycle in range(1, MOST_CYCLES + 1):
        density = orbitals.density()
        two_electron, rough = model.two_electron(orbitals), model.rough(density)
        cycles.add(density, model.core + two_electron.potential + rough.potential + offset.potential)
        if anchor_below > TOLERANCE and cycles.residual() < anchor_below:
            former, offset = offset, Offset.between(model.accurate(density), rough, density)
            cycles.shift(offset.potential - former.potential)
            anchor_below, anchors = ROUGH_RESPONSE * cycles.residual(), anchors + 1
        local = offset.added_to(rough, density)
        energy = float((model.core * density).sum()) + two_electron.energy + local.energy
        print(f"cycle {cycle}: electronic energy {energy:.8f}, residual {cycles.residual():.1e}, {anchors} anchors")
        if cycles.residual() < TOLERANCE:
            cycles.check_filling(model.occupied)
            return Solution(energy, local, orbitals, model.core + two_electron.potential + local.potential)
        orbitals = cycles.next_orbitals(model.occupied)
    raise Unsuited("the SCF did not converge")
