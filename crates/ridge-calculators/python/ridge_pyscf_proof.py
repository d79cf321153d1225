"""A PySCF level proves on two hydrogen molecules that its energies are PySCF's own, and that its forces belong to them."""

import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from pyscf import gto
from pyscf.lib.exceptions import BasisNotFoundError
from ridge_proof import OBLIQUE, central_difference, check_slope, refusal, small_molecule
from ridge_protocol import Energy, Request

# In Å. The first stands for the pore. They touch, so that every term of the energy counts.
TWO_MOLECULES = [[0.0, 0.0, 0.0], [0.74, 0.0, 0.0], [0.5, 1.7, 0.6], [0.9, 2.15, 1.05]]
# For a basis that has no hydrogen. The terms of a method do not depend on the basis.
ANY_BASIS = "def2-svp"
# In eV and eV/Å. Sound levels miss by a fifth of these, or less.
SAME_ENERGY, SAME_SLOPE = 1e-3, 0.02
REMEDY = (
    "install the PySCF that `scripts/setup --pyscf` does, choose another method, or set grid = 2 for its own solver"
)


def basis_for_hydrogen(basis: str | None) -> str | None:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            gto.basis.load(basis, "H")
    except BasisNotFoundError:
        return ANY_BASIS
    return basis


def two_molecules(request: Request) -> Request:
    tiny = small_molecule(request, ["H"] * 4, TWO_MOLECULES)
    # Both solvers leave the non-local term to PySCF. On its usual grid it would take minutes.
    return replace(tiny, basis=basis_for_hydrogen(request.basis), pore_atoms=2, nonlocal_grid=0)


class Proof:
    """Of one level in this slot. `as_used` is what a point gets, and with `fresh` that is PySCF's own solver."""

    def __init__(self, as_used: Callable[[Request], Energy]) -> None:
        self.as_used = as_used
        self.has_energy = self.has_forces = False

    def check(self, request: Request) -> None:
        """A job that takes no forces does not depend on them."""
        if self.has_energy and (self.has_forces or not request.gradient):
            return
        tiny = two_molecules(request)
        used = self.as_used(tiny)
        if not self.has_energy:
            self.check_energy(tiny, used)
        if request.gradient:
            self.check_forces(tiny, used)
        self.has_energy, self.has_forces = True, request.gradient

    def check_energy(self, tiny: Request, used: Energy) -> None:
        miss = used.value - self.as_used(replace(tiny, fresh=True, gradient=False)).value
        if not abs(miss) <= SAME_ENERGY:
            finding = f"for two H2 it differs from PySCF's own solver by {1000 * miss:.1f} meV"
            raise refusal("the quick solver", finding, REMEDY)

    def check_forces(self, tiny: Request, used: Energy) -> None:
        slope = central_difference(tiny, OBLIQUE, lambda moved: self.as_used(moved).value)
        check_slope(float(np.dot(used.gradient[-3:], OBLIQUE)), slope, SAME_SLOPE, REMEDY)
