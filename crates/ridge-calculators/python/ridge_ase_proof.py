"""An ASE calculator proves on a few tiny molecules what Ridge assumes of it, before it is paid for a real one.

A model that refuses the tiny molecule, or gives it no energy, is checked on the real one.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from ridge_calls import Answer
from ridge_proof import OBLIQUE, STEP, central_difference, check_slope, refusal, small_molecule, with_last_atom_moved
from ridge_protocol import CalculationError, Request

Run = Callable[[Request], Answer]
T = TypeVar("T")

# In Å: pairs of like atoms with an easy SCF, at a distance where they feel several eV/Å. The cheapest come first.
PAIRS = {"H": 0.95, "He": 1.2, "N": 1.2, "Ne": 1.6, "Ar": 2.2, "Kr": 2.5, "Xe": 2.8}
OXYGEN_BOND = 1.21
# In Å. Plane waves cost by the volume.
SMALL_CELL = 6.0
# In a real molecule the last atom comes to this share of its distance from its neighbour, or to so many Å.
PRESSED, CONTACT = 0.9, 2.0

# Forces may miss the finite difference by this share and by so many eV/Å. A wrong sign, unit or frame is far beyond it.
SLOPE_SHARE, SLOPE_NOISE = 0.03, 0.002
# A grid makes the energy ripple with the atoms' place in the cell, by less than a stretch of so many Å and by so many
# eV. Tearing a pair apart costs at least as much as a stretch of 0.08 Å, which is r/12 on a wall that rises as r⁻¹².
RIPPLE_STRETCH, RIPPLE = 0.03, 0.001
# In eV. Two electrons cost O2 over 30 eV. A dispersion term, which may be all that feels them, changes by meV.
LEAST_IONISATION = 0.5
# In eV. Two spin states that are closer are one and the same to the calculator.
SAME_STATE = 1e-4
# In eV: a fiftieth of kT at 300 K.
COARSEST_ENERGY = 5e-4


def pair(request: Request, symbol: str, distance: float) -> Request:
    cell = None if request.cell is None else (SMALL_CELL * np.eye(3)).tolist()
    return replace(small_molecule(request, [symbol] * 2, np.outer([-0.5, 0.5], distance * OBLIQUE)), cell=cell)


def tiny_pair(request: Request) -> Request:
    """Of an element that the calculator must know anyway, or else of hydrogen."""
    symbol = next((symbol for symbol in PAIRS if symbol in request.symbols), "H")
    return pair(request, symbol, PAIRS[symbol])


def last_bond(request: Request) -> Any:
    """From its nearest neighbour to the last atom."""
    offsets = request.positions[-1] - np.array(request.positions[:-1])
    return offsets[np.linalg.norm(offsets, axis=1).argmin()]


def pressed(request: Request) -> Request:
    """So that the last atom feels a force, wherever it was."""
    bond = last_bond(request)
    return with_last_atom_moved(request, (min(PRESSED, CONTACT / float(np.linalg.norm(bond))) - 1) * bond)


def unless_declined(attempt: Callable[[], T]) -> T | None:
    """None if the calculator cannot do that molecule. A program that dies says nothing of the molecule."""
    try:
        return attempt()
    except CalculationError as error:
        if error.kind in ("crash", "out_of_memory"):
            raise
        print(f"the calculator declines the small molecule, so the real one is checked: {error}")
        return None


def unless_unconverged(attempt: Callable[[], T], check: str) -> T | None:
    try:
        return attempt()
    except CalculationError as error:
        if error.kind != "scf_not_converged":
            raise CalculationError(error.kind, f"{error} (in a check of {check})") from error
        return None


def energies(answer: Answer) -> Any:
    """The total, and then each term of a sum."""
    return np.array([answer.energy, *answer.terms])


@dataclass(frozen=True)
class Trial:
    """A molecule whose last atom has been moved to and from its neighbour, with its `energies` and their slopes."""

    request: Request
    direction: Any
    energies: Any
    slopes: Any

    @staticmethod
    def of(request: Request, run: Run) -> "Trial | None":
        """None if the energy does not change, which proves nothing."""
        direction = last_bond(request) / np.linalg.norm(last_bond(request))
        here = energies(run(replace(request, gradient=False)))
        if not np.isfinite(here).all():
            return None
        slopes = central_difference(request, direction, lambda moved: energies(run(moved)))
        return Trial(request, direction, here, slopes) if slopes[0] != 0 else None

    def check_forces(self, run: Run, energy_step: float) -> None:
        if (forces := run(replace(self.request, gradient=True)).forces) is not None:
            tolerance = SLOPE_SHARE * abs(self.slopes[0]) + SLOPE_NOISE + energy_step / STEP
            remedy = "choose a calculator whose forces are the derivative of its energy, or give it no forces"
            check_slope(-float(forces[-1] @ self.direction), self.slopes[0], tolerance, remedy)

    def check_cell(self, run: Run) -> None:
        """With the last bond across a corner of the cell, its two atoms are wrapped to opposite ends."""
        along, across, normal = np.array(self.request.cell)
        middle = self.request.positions[-1] - last_bond(self.request) / 2
        shift = (along + across) / 2 - middle + normal * (middle @ normal) / (normal @ normal)
        moved = replace(self.request, positions=(self.request.positions + shift).tolist(), gradient=False)
        changes = np.abs(energies(run(moved)) - self.energies)
        if (torn := changes > RIPPLE_STRETCH * np.abs(self.slopes) + RIPPLE).any():
            finding = f"a molecule's energy changes by {changes[torn].max():.3g} eV when it lies across the cell's edge"
            culprit = "the calculator" if torn[0] else "a term of the sum"
            remedy = "choose a periodic calculator, or drop periodic"
            raise refusal("the cell", f"{finding}, so {culprit} ignores the cell", remedy)


class Precision:
    """Tells from its values whether one term of the energy is a number of single precision."""

    # A round number fits any precision. These many bits at the end of a value must not all be zero.
    LAST_BITS = 8
    ENOUGH_VALUES = 2

    def __init__(self) -> None:
        self.is_double = False
        self.values: set[float] = set()

    def step(self, value: float) -> float:
        """Takes one more value, and returns the gap to the next possible one if that is known to matter."""
        if self.is_double or not abs(value) < float(np.finfo(np.float32).max):
            return 0.0
        self.is_double, step = float(np.float32(value)) != value, float(np.spacing(np.float32(abs(value))))
        if len(self.values) < self.ENOUGH_VALUES and value % (step * 2**self.LAST_BITS):
            self.values.add(value)
        return step if len(self.values) == self.ENOUGH_VALUES and not self.is_double else 0.0


class Proof:
    """What one calculator has proved in this slot."""

    def __init__(self, run: Run) -> None:
        self.unwatched = run
        self.precisions: dict[int, Precision] = {}
        self.energy_step = 0.0
        # By whether it is periodic.
        self.trials: dict[bool, Trial] = {}
        self.tried: set[tuple[bool, tuple[str, ...]]] = set()
        self.has_cell = self.has_forces = False
        self.heeded: set[str] = set()

    def run(self, request: Request) -> Answer:
        """Watches every energy, as the steps of single precision grow with the molecule."""
        answer = self.unwatched(request)
        terms = enumerate(energies(answer).tolist())
        step = max(self.precisions.setdefault(index, Precision()).step(term) for index, term in terms)
        self.energy_step = max(self.energy_step, step)
        return answer

    def check_precision(self) -> None:
        if self.energy_step > COARSEST_ENERGY:
            finding = f"its energies are in single precision, with steps of {1000 * self.energy_step:.1f} meV"
            remedy = 'run it in double precision, as with default_dtype="float64", or without its atoms\' own energies'
            raise refusal("its precision", finding, remedy)

    def check(self, request: Request) -> None:
        trial = self.trial(request)
        self.check_precision()
        if trial and request.cell is not None and not self.has_cell:
            trial.check_cell(self.run)
            self.has_cell = True
        # A job that takes no forces does not depend on them.
        if trial and request.gradient and not self.has_forces:
            trial.check_forces(self.run, self.energy_step)
            self.has_forces = True
        if request.charge != 0:
            self.check_state(request, "charge", {"charge": 2}, LEAST_IONISATION)
        if request.multiplicity != 1:
            self.check_state(request, "multiplicity", {"multiplicity": 3}, SAME_STATE)

    def trial(self, request: Request) -> Trial | None:
        """The first that tells something."""
        is_periodic, tiny = request.cell is not None, tiny_pair(request)
        if is_periodic in self.trials:
            return self.trials[is_periodic]
        found = unless_declined(lambda: Trial.of(tiny, self.run)) if self.is_new(tiny, "tiny") else None
        if not found and len(request.symbols) > 1 and self.is_new(request, "real"):
            found = unless_unconverged(lambda: Trial.of(pressed(request), self.run), "the level")
        if found:
            self.trials[is_periodic] = found
        return found

    def is_new(self, request: Request, role: str) -> bool:
        """Each kind of molecule gets one trial, so a calculator that never tells anything costs little more."""
        key = (request.cell is not None, (role, *request.symbols))
        is_new = key not in self.tried
        self.tried.add(key)
        return is_new

    def check_state(self, request: Request, name: str, excited: dict[str, Any], least_gap: float) -> None:
        """Calculators swallow keywords that they do not know, so O2 in two states shows whether this one listens."""
        if name in self.heeded:
            return
        oxygen = pair(request, "O", OXYGEN_BOND)
        gap = unless_declined(lambda: self.gap(replace(oxygen, **excited), oxygen))
        if gap is None:
            gap = self.gap_to_plain_state(request, name)
        if not gap > least_gap:
            finding = f"the {name} is {getattr(request, name)}, but the calculator ignores it"
            raise refusal(f"the {name}", finding, f"declare the {name}_argument that it knows")
        self.heeded.add(name)

    def gap_to_plain_state(self, request: Request, name: str) -> float:
        """Of the real molecule. If only its own state converges, the calculator tells the two apart."""
        is_charge = name == "charge"
        plain = replace(request, charge=0) if is_charge else replace(request, multiplicity=1, gas_multiplicity=1)
        own = self.run(replace(request, gradient=False)).energy
        other = unless_unconverged(lambda: self.run(replace(plain, gradient=False)), f"the {name}")
        return abs(own - other.energy) if other else math.inf

    def gap(self, one: Request, other: Request) -> float:
        first, second = (self.run(replace(own, gradient=False)).energy for own in (one, other))
        return abs(first - second)
