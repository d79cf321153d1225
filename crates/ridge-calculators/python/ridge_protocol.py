"""What the worker and a Python calculator say to each other. Energies are in eV and lengths in Å."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

FailureClass = Literal["scf_not_converged", "out_of_memory", "bad_input", "fatal", "crash"]


@dataclass(frozen=True)
class Request:
    method: str
    basis: str | None
    grid: int | None
    charge: int
    multiplicity: int
    symbols: list[str]
    ghosts: list[int]
    positions: list[list[float]]
    gradient: bool
    effort: int
    memory_mb: int
    # It is part of the energy's key, and tells it from one that an earlier release got wrong. The first is 1.
    revision: int
    # The lattice vectors of a periodic calculation.
    cell: list[list[float]] | None
    # Of a complex whose closed-shell pore and whose gas are both neutral. The gas's atoms follow.
    pore_atoms: int | None
    # Of a complex whose calculator must be told which fragment has the unpaired electrons. The gas comes last.
    gas_atoms: int | None = None
    gas_multiplicity: int | None = None
    # Whether no guess may come from an earlier calculation or from the fragments.
    fresh: bool = False
    # The level of PySCF's grid for non-local correlation, if it is not the default. Only a check sets it.
    nonlocal_grid: int | None = None

    @property
    def revised(self) -> bool:
        return self.revision > 1


@dataclass(frozen=True)
class Energy:
    value: float
    gradient: list[float]


class CalculationError(Exception):
    def __init__(self, kind: FailureClass, message: str) -> None:
        super().__init__(message)
        self.kind = kind


Calculate = Callable[[Request], Energy]
