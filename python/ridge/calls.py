"""How Ridge calls an ASE calculator, whether a user holds the object or a worker has made it.

A worker's slot gets a copy of this file, so it imports nothing of Ridge.
"""

import contextlib
import copy
import re
import subprocess
from dataclasses import dataclass
from typing import Any

import numpy as np
from ase.calculators.calculator import CalculationFailed, PropertyNotImplementedError

# The one task of fairchem's models that takes a multiplicity. The others were trained with `spin = 0`.
MOLECULAR_TASK = "omol"
# In the version of such a model. Earlier releases gave it `spin = 1`, and their energies lack this mark.
SPIN_ZERO = "spin 0"
# How VASP's calculator and ASE's `FileIOCalculator` word the status of their program.
EXIT_CODE = re.compile(r"(?:returned an error:|with error code) (-?\d+)")
SAYS_UNCONVERGED = re.compile(
    r"\bsc[fc]\b.{0,20}\bnot converged|convergence (failure|not achieved)|failed to converge", re.IGNORECASE
)


@dataclass(frozen=True)
class Answer:
    energy: float
    # None if they were not wanted, or if the calculator has none.
    forces: list[list[float]] | None
    # The energies of a sum's terms, each as precise as its own calculator made it.
    terms: list[float]
    # The total magnetic moment that the SCF ended with, if the calculator tells it.
    moment: float | None


def terms_of(calculator: Any) -> list[Any]:
    return list(getattr(getattr(calculator, "mixer", None), "calcs", []))


def parts_of(calculator: Any) -> list[Any]:
    """A sum of calculators, and then its terms."""
    return [calculator, *(part for term in terms_of(calculator) for part in parts_of(term))]


def is_spinless_task(task: Any) -> bool:
    return isinstance(task, str) and task != MOLECULAR_TASK


def wants_spin_zero(calculator: Any) -> bool:
    return any(is_spinless_task(getattr(part, "task_name", None)) for part in parts_of(calculator))


def renewed(calculator: Any) -> Any:
    """The calculator, or a copy, with no result and no wavefunction: no energy may depend on the one before."""
    if terms := terms_of(calculator):
        calculator = copy.copy(calculator)
        calculator.mixer = copy.copy(calculator.mixer)
        calculator.mixer.calcs = [renewed(term) for term in terms]
    if hasattr(calculator, "reset"):
        calculator.reset()
    elif hasattr(calculator, "new"):
        # Since 26.7 GPAW cannot be reset, and would keep the symmetry of its first pose.
        return calculator.new(txt=calculator.log.fd) if hasattr(calculator, "log") else calculator.new()
    elif hasattr(calculator, "results"):
        calculator.atoms, calculator.results = None, {}
    return calculator


def call(calculator: Any, atoms: Any, with_forces: bool) -> Answer:
    """`calculator` must be new or renewed."""
    atoms.calc, forces = calculator, None
    if wants_spin_zero(calculator):
        atoms.info["spin"] = 0
    # Forces first, because that run usually gives the energy too.
    with contextlib.suppress(PropertyNotImplementedError):
        if with_forces:
            forces = np.asarray(atoms.get_forces(), float).reshape(len(atoms), 3).tolist()
    energy = number(atoms.get_potential_energy())
    # VASP's calculator only notes it.
    if any(getattr(part, "converged", None) is False for part in parts_of(calculator)):
        raise CalculationFailed("the calculator says that it has not converged")
    results = [getattr(part, "results", {}) for part in parts_of(calculator)]
    terms = [number(term) for own in results for term in own.get("energy_contributions", [])]
    # Some learned models give each atom's moment under this name.
    moments = [number(own["magmom"]) for own in results if own.get("magmom") is not None and not np.ndim(own["magmom"])]
    return Answer(energy, forces, terms, max(moments, key=abs, default=None))


def number(value: Any) -> float:
    """Some learned models give an array of one element."""
    return float(np.asarray(value, float).item())


def exit_code(error: BaseException) -> int | None:
    """Of the program behind a calculator, if its end is what raised the error."""
    for each in (error, error.__cause__):
        if isinstance(each, subprocess.CalledProcessError):
            return each.returncode
    found = EXIT_CODE.search(str(error))
    return int(found[1]) if found else None


def is_unconverged(error: BaseException) -> bool:
    """ASE raises `CalculationFailed` for an SCF that failed, but also for a program that is missing or was killed."""
    if exit_code(error) is not None:
        return bool(SAYS_UNCONVERGED.search(str(error)))
    # GPAW's errors are its own.
    return isinstance(error, CalculationFailed) or "Convergence" in type(error).__name__
