"""The dispersion terms of the functionals that libxc has and PySCF does not complete. Units are atomic."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from ridge_grid import bare_atoms
from ridge_protocol import CalculationError

Array = Any
# From atomic numbers and positions to an energy and its gradient.
Term = Callable[[list[int], Array], tuple[float, Array]]

BOHR = 0.529177210903
ATOMIC_UNITS_PER_C6 = 17.34525495
# From hydrogen to xenon: C6 in J nm⁶/mol and radii in Å. S. Grimme, J. Comput. Chem. 27, 1787 (2006), as ASE lists them.
# fmt: off
C6 = [
    0.14, 0.08,
    1.61, 1.61, 3.13, 1.75, 1.23, 0.7, 0.75, 0.63,
    5.71, 5.71, 10.79, 9.23, 7.84, 5.57, 5.07, 4.61,
    10.8, 10.8, 10.8, 10.8, 10.8, 10.8, 10.8, 10.8, 10.8, 10.8, 10.8, 10.8,
    16.99, 17.1, 16.37, 12.64, 12.47, 12.01,
    24.67, 24.67, 24.67, 24.67, 24.67, 24.67, 24.67, 24.67, 24.67, 24.67, 24.67, 24.67,
    37.32, 38.71, 38.44, 31.74, 31.5, 29.99,
]
RADII = [
    1.001, 1.012,
    0.825, 1.408, 1.485, 1.452, 1.397, 1.342, 1.287, 1.243,
    1.144, 1.364, 1.639, 1.716, 1.705, 1.683, 1.639, 1.595,
    1.485, 1.474, 1.562, 1.562, 1.562, 1.562, 1.562, 1.562, 1.562, 1.562, 1.562, 1.562,
    1.65, 1.727, 1.76, 1.771, 1.749, 1.727,
    1.628, 1.606, 1.639, 1.639, 1.639, 1.639, 1.639, 1.639, 1.639, 1.639, 1.639, 1.639,
    1.672, 1.804, 1.881, 1.892, 1.892, 1.881,
]
# fmt: on


def grimme_damping(ratio: Array) -> tuple[Array, Array]:
    """f = 1 / (1 + exp(−20 (x − 1))) and df/dx, where x is the distance over the sum of the radii."""
    value = 1 / (1 + np.exp(-20 * (ratio - 1)))
    return value, 20 * value * (1 - value)


def chai_damping(ratio: Array) -> tuple[Array, Array]:
    """f = 1 / (1 + 6 x⁻¹²) and df/dx."""
    value = 1 / (1 + 6 * ratio**-12)
    return value, 12 * value * (1 - value) / ratio


@dataclass(frozen=True)
class D2:
    """−s6 Σ f C6 / r⁶ over all pairs."""

    scale: float
    damping: Callable[[Array], tuple[Array, Array]]

    def __call__(self, numbers: list[int], positions: Array) -> tuple[float, Array]:
        if max(numbers) > len(C6):
            raise CalculationError("bad_input", "the D2 dispersion term ends at xenon; choose a D3 or D4 method")
        own = np.array(numbers) - 1
        coefficients, radii = ATOMIC_UNITS_PER_C6 * np.array(C6)[own], np.array(RADII)[own] / BOHR
        first, second = np.triu_indices(len(own), 1)
        offsets, reach = positions[first] - positions[second], radii[first] + radii[second]
        distances = np.linalg.norm(offsets, axis=1)
        bare = -self.scale * np.sqrt(coefficients[first] * coefficients[second]) / distances**6
        value, slope = self.damping(distances / reach)
        pulls = (bare * (slope / reach - 6 * value / distances) / distances)[:, None] * offsets
        gradient = np.zeros_like(positions)
        np.add.at(gradient, first, pulls)
        np.add.at(gradient, second, -pulls)
        return float(bare @ value), gradient


@dataclass(frozen=True)
class D3:
    """By the names that the dftd3 library has for the parameters and the damping."""

    parameters: str
    damping: str

    def __call__(self, numbers: list[int], positions: Array) -> tuple[float, Array]:
        from pyscf.dispersion import dftd3

        atoms = bare_atoms(list(zip(numbers, positions, strict=True)))
        found = dftd3.DFTD3Dispersion(atoms, xc=self.parameters, version=self.damping).get_dispersion(grad=True)
        return float(found["energy"]), found["gradient"]


# For each method, its functional in libxc and its term.
METHODS: dict[str, tuple[str, Term]] = {
    "b97-d": ("gga_xc_b97_d", D2(1.25, grimme_damping)),
    "b97-d3bj": ("gga_xc_b97_d", D3("b97d", "d3bj")),
    "wb97x-d": ("hyb_gga_xc_wb97x_d", D2(1.0, chai_damping)),
    "wb97x-d3": ("hyb_gga_xc_wb97x_d3", D3("wb97x", "d3zero")),
}
