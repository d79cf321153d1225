"""One job through many pores."""

import contextlib
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
from ase import Atoms

from ridge import ranges, spec
from ridge.calculator import Declarations
from ridge.errors import InvalidJobError, JobFailedError, warn
from ridge.job import send
from ridge.progress import Progress
from ridge.result import Result
from ridge.server import Server
from ridge.session import Place
from ridge.structures import Structure
from ridge.values import FilePath, is_several

# These are one pore's own. Any other error would meet the next pore too.
PORE_ERRORS = (InvalidJobError, JobFailedError)


@dataclass(frozen=True, repr=False)
class Screening:
    """Each pore's result, or why it has none, by the pore's name."""

    results: dict[str, Result]
    failures: dict[str, str]

    def table(self) -> pd.DataFrame:
        """`Result.table` of every pore, with the columns `pore` and `failure`. A pore that failed has one row."""
        return self._joined(Result.table)

    def selectivities(self) -> pd.DataFrame:
        """The same for `Result.selectivities`."""
        return self._joined(Result.selectivities)

    def _joined(self, table_of: Callable[[Result], pd.DataFrame]) -> pd.DataFrame:
        rows = [
            {"pore": name, **row, "warnings": len(result.warnings), "failure": None}
            for name, result in self.results.items()
            for row in table_of(result).to_dict("records")
        ]
        return pd.DataFrame(rows + [{"pore": name, "failure": cause} for name, cause in self.failures.items()])

    def _overview(self) -> pd.DataFrame:
        table = self.table()
        shown = ("pore", "level", "strain", "gas", "temperature_k", "corrected_permeance_mol", "pore_permeance")
        table = table[
            [name for name in table.columns if name.startswith((*shown, *ranges.COLUMNS, "warnings", "failure"))]
        ]
        if "bound" not in table:
            return table
        # A bound stands in the place of the numbers.
        is_value = table["bound"].fillna("") == ""
        return table.assign(**{name: table[name].where(is_value) for name in table.columns if "permeance" in name})

    def __repr__(self) -> str:
        return self._overview().to_string(index=False)

    def _repr_html_(self) -> str:
        return self._overview().to_html(index=False, float_format="{:.3g}".format)


def screen(
    pores: Iterable[Structure] | Mapping[str, Structure],
    /,
    *,
    data: FilePath | None = None,
    workers: int | None = None,
    config: FilePath | None = None,
    server: Server | str | None = None,
    progress: Progress = None,
    **keys: Any,
) -> Screening:
    """Runs one job, given as to `run`, through a list of pores or a dict of them by name.

    A pore that fails gets a warning, and the others go on. If all fail, the first one's error is raised.
    """
    place, declarations = Place.of(server, data, workers, config), Declarations()
    specs: dict[str, spec.Spec] = {}
    results: dict[str, Result] = {}
    errors: dict[str, Exception] = {}
    for name, pore in _by_name(pores).items():
        with _noting(name, errors):
            built = spec.build(pore, keys, declarations)
            # A coordinator's workers take all pores side by side.
            if place.server and not built.calculators:
                send(built.job, place.server)
            specs[name] = built
    for name, built in specs.items():
        with _noting(name, errors):
            results[name] = place.run(built, progress, prefix=f"{name}: ")
    if not results:
        raise next(iter(errors.values()), InvalidJobError("there are no pores to screen"))
    return Screening(results, {name: str(error) for name, error in errors.items()})


@contextlib.contextmanager
def _noting(name: str, errors: dict[str, Exception]) -> Iterator[None]:
    try:
        yield
    except PORE_ERRORS as error:
        errors[name] = error
        warn(f"{name} has no result: {error}")


def _by_name(pores: Iterable[Structure] | Mapping[str, Structure]) -> dict[str, Structure]:
    if isinstance(pores, Mapping):
        return {str(name): pore for name, pore in pores.items()}
    if not is_several(pores):
        raise InvalidJobError("the pores must be a list, or a dict of them by name")
    named: dict[str, Structure] = {}
    for number, pore in enumerate(pores, 1):
        if isinstance(pore, Atoms):
            name = pore.get_chemical_formula()
        else:
            name = os.fspath(pore) if isinstance(pore, str | os.PathLike) else f"pore {number}"
        named[f"{name} ({number})" if name in named else name] = pore
    return named
