"""Makes the ASE calculator that a worker's configuration declares."""

import copy
import importlib.metadata
import pkgutil
from collections.abc import Iterator
from typing import Any

from ase.calculators.calculator import CalculatorSetupError
from ase.calculators.mixing import LinearCombinationCalculator
from ridge_calls import is_spinless_task, wants_spin_zero
from ridge_protocol import CalculationError

Table = dict[str, Any]


def build(value: Any) -> Any:
    """A table with the key `call` stands for that function's result, such as a profile object."""
    if isinstance(value, list):
        return [build(item) for item in value]
    if isinstance(value, dict):
        built = {key: build(item) for key, item in value.items()}
        return pkgutil.resolve_name(built.pop("call"))(**built) if "call" in built else built
    return value


def tables_in(value: Any) -> Iterator[Table]:
    """At any depth, the outermost first."""
    if isinstance(value, dict):
        yield value
    for item in value.values() if isinstance(value, dict) else value if isinstance(value, list) else []:
        yield from tables_in(item)


def terms_in(table: Table) -> list[Table]:
    """The tables that make a sum's terms. Any other calculator is its own only term."""
    factory = pkgutil.resolve_name(table["call"])
    if not (isinstance(factory, type) and issubclass(factory, LinearCombinationCalculator)):
        return [table]
    items = [item for value in table.values() for item in (value if isinstance(value, list) else [value])]
    return [term for item in items if isinstance(item, dict) and "call" in item for term in terms_in(item)]


def assign(table: Table, path: str, value: int) -> None:
    """A plain name goes to each term of a sum. One with dots, such as `calcs.0.charge`, leads to one place."""
    *steps, name = path.split(".")
    place: Any = table
    try:
        for step in steps:
            place = place[int(step)] if isinstance(place, list) else place.setdefault(step, {})
        for own in [place] if steps else terms_in(table):
            own[name] = value
    except (AttributeError, IndexError, TypeError, ValueError) as error:
        raise ValueError(f"{path} leads to no table among its arguments") from error


class Declaration:
    def __init__(self, keys: Table) -> None:
        self.keys = keys
        # A calculator that cannot be imported is not offered.
        pkgutil.resolve_name(keys["calculator"])
        package = keys["calculator"].replace(":", ".").split(".")[0]
        names = {"ase", *importlib.metadata.packages_distributions().get(package, [])}
        self.version = ", ".join(f"{name} {importlib.metadata.version(name)}" for name in sorted(names))
        self.has_spin_zero = any(is_spinless_task(table.get("task_name")) for table in tables_in(keys["arguments"]))

    def make(self, charge: int, multiplicity: int) -> Any:
        table = {"call": self.keys["calculator"]} | copy.deepcopy(self.keys["arguments"])
        state = {"charge_argument": charge, "multiplicity_argument": multiplicity}
        # Programs refuse to hold a moment in a calculation that has no spin.
        state |= {"unpaired_argument": multiplicity - 1} if multiplicity > 1 else {}
        try:
            for key, value in state.items():
                if path := self.keys.get(key):
                    assign(table, path, value)
            calculator = build(table)
        except (TypeError, ValueError, CalculatorSetupError) as error:
            raise CalculationError("bad_input", f"the calculator cannot be set up: {error}") from error
        if wants_spin_zero(calculator) and not self.has_spin_zero:
            cause = "the calculator's task needs a spin of 0, which its stored energies may have lacked"
            raise CalculationError("bad_input", f"{cause}; give its task_name among the declared arguments")
        return calculator
