"""The ridge integral R = ∫ ⟨exp(−V/kT)⟩ dx dy of a pair potential in a flat pore, with no model and none of Ridge's code.

The integrand is smooth, periodic in the heading and the spin, and vanishes towards the rim. So the trapezoid rule converges
exponentially in x, y and those two angles, as Fejér's rule does in the tilt. Units are Å, eV and K.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

Array = NDArray[np.float64]

BOLTZMANN = 8.617333262e-5
COULOMB = 14.399645
MASSES = {"H": 1.008, "He": 4.0026, "C": 12.011, "N": 14.007, "O": 15.999, "Ne": 20.180, "Ar": 39.95}

# So many places at a time keep their distances in the processor's cache.
CHUNK = 512
# The opening is the space round the centre that is this far from all nuclei. It cannot leak through a bond.
CLEARANCE = 1.0
SURVEY_STEP = 0.15
# An axis is refined by this factor at a time.
REFINEMENT = 1.35
MOST_NODES = 300
# The tilt's place among a grid's axes.
TILT = 1
# Poses within this many kT of the cutoff are its fringe, whose weight counts as an error.
FRINGE = 4
# The built-in pores are symmetric to six decimals.
SYMMETRY_TOLERANCE = 5e-6
MIRROR_X = np.diag([-1.0, 1.0, 1.0])


@dataclass(frozen=True)
class Effort:
    """How finely one kind of rotor is summed. The more angles it has, the rougher Ridge's own sum is, too."""

    # An axis is fine enough if refining it changes ln R by less than this.
    tolerance: float
    # Poses this many kT above the lowest are left out.
    cutoff: float
    # The first grid's nodes in 1 Å, and then its tilts, headings and spins, as far as they matter.
    nodes: tuple[int, ...]
    # The survey's tilts, headings and spins.
    survey: tuple[int, int, int]
    precision: type[np.floating[Any]] = np.float64


EFFORTS = {
    "atom": Effort(1e-8, 32, (10,), (1, 1, 1)),
    "linear": Effort(1e-5, 24, (7, 8, 2), (12, 2, 1)),
    "general": Effort(2e-4, 17, (5, 6, 4, 5), (8, 4, 4), np.float32),
}


@dataclass(frozen=True)
class Atoms:
    symbols: tuple[str, ...]
    positions: Array

    @classmethod
    def from_xyz(cls, text: str) -> "Atoms":
        rows = [line.split() for line in text.strip().splitlines()[2:]]
        return cls(tuple(row[0] for row in rows), np.array([row[1:4] for row in rows], dtype=float))

    def matches(self, other: "Atoms", tolerance: float = 1e-9) -> bool:
        """Whether both have the same atoms in the same places, in any order."""
        apart = np.linalg.norm(self.positions[:, None] - other.positions, axis=2)
        same = (apart < tolerance) & (np.array(self.symbols)[:, None] == np.array(other.symbols))
        return bool(same.any(axis=0).all() and same.any(axis=1).all())

    def is_kept_by(self, operation: Array) -> bool:
        return self.matches(Atoms(self.symbols, self.positions @ operation), SYMMETRY_TOLERANCE)

    def order(self) -> int:
        """Of the rotational symmetry about z."""
        return next(n for n in (6, 4, 3, 2, 1) if self.is_kept_by(about_z(math.tau / n)))

    def symmetrised(self) -> "Atoms":
        """The mean of its images under its rotations and the mirror x = 0. That changes R only in second order."""
        order = self.order()
        turns = [about_z(math.tau * k / order) for k in range(order)]
        images = [self.positions @ turn @ mirror for turn in turns for mirror in (np.eye(3), MIRROR_X)]
        nearest = [own[np.linalg.norm(self.positions[:, None] - own, axis=2).argmin(axis=1)] for own in images]
        return Atoms(self.symbols, np.mean(nearest, axis=0))


def about_z(angle: float) -> Array:
    return np.array([[math.cos(angle), -math.sin(angle), 0], [math.sin(angle), math.cos(angle), 0], [0, 0, 1]])


def about_y(angle: float) -> Array:
    return np.array([[math.cos(angle), 0, math.sin(angle)], [0, 1, 0], [-math.sin(angle), 0, math.cos(angle)]])


def molecule(symbols: str, *positions: Sequence[float] | Array) -> Atoms:
    """With its centre of mass at the origin."""
    places, masses = np.array(positions, dtype=float), [MASSES[symbol] for symbol in symbols.split()]
    return Atoms(tuple(symbols.split()), places - np.average(places, axis=0, weights=masses))


def cone(count: int, bond: float, angle: float) -> list[Array]:
    """Bonds at an angle to z, evenly spaced round it."""
    return [about_z(math.tau * k / count) @ about_y(angle) @ np.array([0, 0, bond]) for k in range(count)]


# The geometries of docs/jobs.md. The sums rely on each having the mirror plane y = 0, and on the linear ones having like ends.
GASES = {
    "He": molecule("He", (0, 0, 0)),
    "Ne": molecule("Ne", (0, 0, 0)),
    "Ar": molecule("Ar", (0, 0, 0)),
    "H2": molecule("H H", (0, 0, 0), (0, 0, 0.741)),
    "N2": molecule("N N", (0, 0, 0), (0, 0, 1.098)),
    "CO2": molecule("C O O", (0, 0, 0), (0, 0, 1.160), (0, 0, -1.160)),
    "H2O": molecule("O H H", (0, 0, 0), *cone(2, 0.958, math.radians(104.5 / 2))),
    "CH4": molecule("C H H H H", (0, 0, 0), (0, 0, 1.087), *cone(3, 1.087, math.acos(-1 / 3))),
}


def rotor(gas: str) -> str:
    positions = GASES[gas].positions
    return "atom" if len(positions) == 1 else "general" if positions[:, :2].any() else "linear"


class Site:
    """A place on the gas, and its pairs with all atoms of the pore, as docs/programs.md defines them."""

    def __init__(self, place: Array, name: str, pore: Atoms, level: dict[str, Any], effort: Effort) -> None:
        entry, others = level["pairs"][name], [level["pairs"][f"pore.{symbol}"] for symbol in pore.symbols]
        own, theirs = self.distance(entry), np.array([self.distance(other) for other in others])
        minima = np.sqrt(own * theirs) if level["mixing"] == "geometric" else (own + theirs) / 2
        depths = np.sqrt([entry.get("epsilon", 0) * other["epsilon"] for other in others])
        charges = COULOMB * entry.get("charge", 0) * np.array([other.get("charge", 0) for other in others])
        betas = [(entry.get("beta", 0) + other.get("beta", 0)) / 2 for other in others]
        # With x = r / r_m for a place p and an atom a: x² = (p, |p|², 1) · (−2a, 1, |a|²) / r_m²
        atoms = np.vstack([-2 * pore.positions.T, np.ones(len(others)), (pore.positions**2).sum(axis=1)]) / minima**2
        self.atoms, self.depths, self.charges, self.betas = (
            np.array(values, dtype=effort.precision) for values in (atoms, depths, charges / minima, betas)
        )
        self.place, self.form, self.is_charged = place, level["method"] if depths.any() else None, charges.any()

    @staticmethod
    def distance(entry: dict[str, float]) -> float:
        """Of the minimum. A bare charge has none, and any will do."""
        return entry.get("r_m", entry.get("sigma", 1) * math.pow(2, 1 / 6))

    def energies(self, places: Array) -> Array:
        rows = np.column_stack([places, np.einsum("ij,ij->i", places, places), np.ones(len(places))])
        rows = rows.astype(self.atoms.dtype)
        return np.concatenate([self.summed(rows[at : at + CHUNK] @ self.atoms) for at in range(0, len(rows), CHUNK)])

    def summed(self, squares: NDArray[Any]) -> Array:
        """The energy for each row of x². Within 0.1 r_m of a nucleus it is thousands of eV, and need not be exact."""
        inverse, energies = 1 / np.maximum(squares, 0.01, out=squares), np.zeros(len(squares))
        sixth = inverse * inverse * inverse
        if self.is_charged:
            energies += np.sqrt(inverse) @ self.charges
        if self.form == "lj":
            # ε (x⁻¹² − 2 x⁻⁶)
            energies += (sixth * (sixth - 2)) @ self.depths
        if self.form == "ilj":
            # ε (6 x⁻ⁿ − n x⁻⁶) / (n − 6), with n = β + 4x². Numbers that underflow are slow.
            n = self.betas + 4 * squares
            wall = np.exp(np.maximum(0.5 * n * np.log(inverse), -50))
            energies += ((6 * wall - n * sixth) / (n - 6)) @ self.depths
        return energies


class Surface:
    """A gas in the plane of a pore. The level has the entries `pore.C`, `N2.N` and `N2.center`, with depths in eV."""

    def __init__(self, pore: Atoms, gas: str, level: dict[str, Any]) -> None:
        if np.abs(pore.positions[:, 2]).max() > 1e-9 or not pore.is_kept_by(MIRROR_X):
            raise ValueError("the sum over orientations needs a flat pore with the mirror plane x = 0")
        self.pore, self.effort, atoms = pore.symmetrised(), EFFORTS[rotor(gas)], GASES[gas]
        places = list(zip(atoms.symbols, atoms.positions, strict=True))
        if f"{gas}.center" in level["pairs"]:
            places.append(("center", atoms.positions.mean(axis=0)))
        self.sites = [Site(place, f"{gas}.{name}", self.pore, level, self.effort) for name, place in places]
        # The integral over x and y has these periods.
        self.heading_period = math.tau / math.lcm(pore.order(), 2 if rotor(gas) == "linear" else 1)
        self.spin_period = math.tau / atoms.order()

    def orientations(self, tilt: float, headings: int, spins: int, shift: float = 0) -> tuple[Array, Array]:
        """Rotation matrices and their weights. The shift is 0 or half a step.

        Headings count from the mirror plane, so those up to half a period stand for all.
        """
        steps = np.arange(shift, headings / 2 + 0.25)
        first = [about_z(math.pi / 2 + self.heading_period * k / headings) for k in steps]
        last = [about_y(tilt) @ about_z(self.spin_period * (k + shift) / spins) for k in range(spins)]
        weights = np.where(2 * steps % headings == 0, 1, 2) / (headings * spins)
        return (np.array(first)[:, None] @ np.array(last)).reshape(-1, 3, 3), np.repeat(weights, spins)

    def energies(self, centers: Array, orientations: Array) -> Array:
        """With a row for each centre of mass and a column for each orientation."""
        each = [site.energies((centers[:, None] + orientations @ site.place).reshape(-1, 3)) for site in self.sites]
        total: Array = np.sum(each, axis=0)
        return total.reshape(len(centers), -1)


def fejer(count: int) -> tuple[Array, Array]:
    """Tilts up to 90° and their weights: half of Fejér's first rule in cos(tilt), as the plane mirrors the other half."""
    tilts, k = (np.arange(count) + 0.5) * math.pi / (2 * count), np.arange(1, count + 1)
    return tilts, (1 - 2 * np.cos(2 * np.outer(tilts, k)) @ (1 / (4 * k**2 - 1))) / count


def square(step: float, reach: float) -> Array:
    """A grid in the plane with a node at the origin, indexed by x and y."""
    line = step * np.arange(-math.ceil(reach / step), math.ceil(reach / step) + 1)
    return np.stack(np.broadcast_arrays(line[:, None], line, 0.0), axis=2)


class Survey:
    """A coarse map of the opening, which says at what places and tilts the finer grids need no nodes."""

    def __init__(self, surface: Surface, hottest: float) -> None:
        nuclei = surface.pore.positions
        grid = square(SURVEY_STEP, np.linalg.norm(nuclei, axis=1).max())
        self.middle = len(grid) // 2
        squares = (grid**2).sum(axis=2) + ((nuclei**2).sum(axis=1) - 2 * grid @ nuclei.T).min(axis=2)
        spaces, _ = ndimage.label(squares > CLEARANCE**2)
        opening = spaces == spaces[self.middle, self.middle]
        self.tilts, headings, spins = surface.effort.survey
        lowest = np.full((self.tilts, *opening.shape), np.inf)
        for layer, tilt in zip(lowest, fejer(self.tilts)[0], strict=True):
            orientations, _ = surface.orientations(tilt, headings, spins)
            layer[opening] = surface.energies(grid[opening], orientations).min(axis=1)
        self.lowest = float(lowest.min())
        excess = (lowest - self.lowest) / (BOLTZMANN * hottest)
        if excess[:, opening & ~ndimage.binary_erosion(opening)].min() < surface.effort.cutoff:
            raise ValueError("the gas has weight next to the rim's nuclei")
        self.reach = np.abs(grid[(excess < surface.effort.cutoff).any(axis=0)]).max() + SURVEY_STEP
        # The logarithm of a steep wall is nearly straight, so it can be interpolated.
        self.logarithms = np.log1p(np.minimum(excess, 1e6))

    def excess(self, centers: Array, tilt: float) -> Array:
        """Roughly, the lowest energy over headings and spins, in kT above the lowest of all."""
        layer = np.full(len(centers), tilt / (math.pi / 2) * self.tilts - 0.5)
        indices = [layer, *(centers[:, :2].T / SURVEY_STEP + self.middle)]
        excess: Array = np.expm1(ndimage.map_coordinates(self.logarithms, indices, order=1, mode="nearest"))
        return excess


def finer(count: int) -> int:
    return math.ceil(REFINEMENT * count)


class Integral:
    """ln R at several temperatures. A grid is given by its `nodes`, which count as those of an `Effort` do."""

    def __init__(self, surface: Surface, temperatures: Sequence[float]) -> None:
        self.surface, self.effort, self.survey = surface, surface.effort, Survey(surface, max(temperatures))
        self.thermal_energies = BOLTZMANN * np.array(temperatures, dtype=float)
        self.coarsest, _ = self.on_grid(self.effort.nodes)

    def on_grid(self, nodes: Sequence[int], shift: float = 0) -> tuple[Array, Array]:
        """ln R, and the fringe's share of R. The shift is in steps of x, the heading and the spin."""
        per_length, tilts, headings, spins = (*nodes, 1, 1, 1)[:4]
        # Half a step in both x and y would leave the error of the grid's diagonals as it is.
        grid = square(1 / per_length, self.survey.reach).reshape(-1, 3) + np.array([shift, shift / 2, 0]) / per_length
        whole, fringe = np.zeros((2, len(self.thermal_energies)))
        for tilt, weight in zip(*fejer(tilts), strict=True):
            excess = self.survey.excess(grid, tilt)
            if (kept := excess < self.effort.cutoff).any():
                orientations, shares = self.surface.orientations(tilt, headings, spins, shift)
                energies = self.surface.energies(grid[kept], orientations) - self.survey.lowest
                weights = weight * np.exp(-np.minimum(energies / self.thermal_energies[:, None, None], 200)) @ shares
                whole += weights.sum(axis=1)
                fringe += weights[:, excess[kept] > self.effort.cutoff - FRINGE].sum(axis=1)
        return np.log(whole / per_length**2) - self.survey.lowest / self.thermal_energies, fringe / whole

    def nodes_for(self, axis: int) -> int:
        """How many one axis needs. The other axes stay coarse meanwhile, which is cheap."""
        nodes, last = list(self.effort.nodes), self.coarsest
        while (count := nodes[axis]) < MOST_NODES:
            nodes[axis] = finer(count)
            before, (last, _) = last, self.on_grid(nodes)
            if np.abs(last - before).max() < self.effort.tolerance:
                return count
        raise ArithmeticError(f"the sum has not converged with {nodes} nodes")

    def rounding(self) -> Array:
        """Its effect on ln R. An energy loses a few last places of its terms, which are some 0.3 eV larger than it."""
        lost = 8 * float(np.finfo(self.effort.precision).eps) * (abs(self.survey.lowest) + 0.3)
        effects: Array = lost / self.thermal_energies
        return effects


def ridge_integrals(surface: Surface, temperatures: Sequence[float]) -> list[tuple[float, float]]:
    """At each temperature, R in Å² and its relative error.

    R is the mean of two grids that share no node and agree within the tolerance. The error is half their difference, plus
    the fringe's share, the rounding, and a fifth of the tolerance in case they agree by chance.
    """
    integral, tolerance = Integral(surface, temperatures), surface.effort.tolerance
    nodes = [integral.nodes_for(axis) for axis in range(len(surface.effort.nodes))]
    while max(nodes) < MOST_NODES:
        # Tilts cannot be shifted, so the second grid has more of them.
        others = [finer(count) if axis == TILT else count for axis, count in enumerate(nodes)]
        (first, fringe), (second, _) = integral.on_grid(nodes), integral.on_grid(others, shift=0.5)
        # The shift reverses the error, which doubles the difference.
        if (halves := np.abs(first - second) / 2).max() < tolerance:
            errors = halves + fringe + integral.rounding() + tolerance / 5
            return list(zip(np.exp((first + second) / 2).tolist(), errors.tolist(), strict=True))
        nodes = [math.ceil(math.sqrt(REFINEMENT) * count) for count in nodes]
    raise ArithmeticError(f"the sum has not converged with {nodes} nodes")
