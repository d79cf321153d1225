"""What the checks of all Python calculators share: their refusal, and the finite difference."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from ridge_protocol import CalculationError, Request

# In Å. It is long enough for an SCF's noise, and short enough for a wall that rises as r⁻¹².
STEP = 0.01
# A unit vector that favours no axis.
OBLIQUE = np.array([0.6, 0.64, 0.48])


def refusal(check: str, finding: str, remedy: str) -> CalculationError:
    return CalculationError("bad_input", f"the level fails the check of {check}: {finding}; {remedy}")


def small_molecule(request: Request, symbols: list[str], positions: Any) -> Request:
    """A neutral closed shell at the request's level."""
    state: dict[str, Any] = {"charge": 0, "multiplicity": 1, "ghosts": [], "effort": 0, "fresh": False}
    fragments: dict[str, Any] = {"pore_atoms": None, "gas_atoms": None, "gas_multiplicity": None}
    return replace(request, symbols=symbols, positions=np.array(positions).tolist(), **state, **fragments)


def with_last_atom_moved(request: Request, shift: Any) -> Request:
    return replace(request, positions=[*request.positions[:-1], (request.positions[-1] + shift).tolist()])


def central_difference(request: Request, direction: Any, energy: Callable[[Request], Any]) -> Any:
    """(E₊ − E₋) / 2h in eV/Å, as the last atom moves along a unit vector."""
    plain = replace(request, gradient=False)
    ahead, behind = (energy(with_last_atom_moved(plain, step * direction)) for step in (STEP, -STEP))
    return (ahead - behind) / (2 * STEP)


def check_slope(of_forces: float, of_energies: float, tolerance: float, remedy: str) -> None:
    if not abs(of_forces - of_energies) <= tolerance:
        finding = f"they give a slope of {of_forces:.4g} eV/Å where its energies give {of_energies:.4g}"
        raise refusal("its forces", finding, remedy)
