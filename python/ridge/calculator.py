"""A calculator object as a level, and the name under which its energies are stored."""

import hashlib
import json
import re
import secrets
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from ase import Atoms

from ridge.calls import SPIN_ZERO, wants_spin_zero
from ridge.errors import InvalidJobError
from ridge.values import Json

# A method is one word of at most 64 characters, and ends in a digest.
LONGEST_LABEL = 40


@dataclass(frozen=True, eq=False)
class Calculator:
    """An ASE calculator object as a level. It is called in this process and thread, for one molecule at a time.

    `calculator` may also be a function that takes `charge` and `multiplicity` and returns the object for them.

    Energies are reused under the same `name` and `version`, so change one of them whenever the energies would change.
    Without them no energy is reused, and an interrupted job starts again.

    With `periodic` the object gets the sheet's cell in place of a cluster. `vacuum` and `supercell` shape that cell.
    """

    calculator: Any
    _: KW_ONLY
    name: str | None = None
    version: str | None = None
    periodic: bool = False
    vacuum: float | None = None
    supercell: int | Sequence[int] | None = None

    def __post_init__(self) -> None:
        given = self.calculator
        if isinstance(given, type):
            raise InvalidJobError(f"{given.__name__} is a class; give an object of it, as in {given.__name__}(…)")
        if isinstance(given, Atoms) or not (self.is_object or callable(given)):
            raise InvalidJobError(f"a level is a name, a dict or an ASE calculator, not a {type(given).__name__}")
        identity = ["" if part is None else str(part) for part in (self.name, self.version)]
        if (self.name, self.version) != (None, None) and not all(part.strip() for part in identity):
            raise InvalidJobError("give a calculator both a name and a version, or neither")
        if not all(part.isprintable() for part in identity):
            raise InvalidJobError("a calculator's name and version must be printable text on one line")

    @property
    def is_object(self) -> bool:
        """False for a function that makes the objects."""
        return hasattr(self.calculator, "get_potential_energy")

    @property
    def stored_version(self) -> str:
        """With a mark if earlier releases called such an object wrongly, so that their energies are not reused."""
        version = "unversioned" if self.version is None else str(self.version)
        return f"{version}, {SPIN_ZERO}" if wants_spin_zero(self.calculator) else version

    @property
    def label(self) -> str:
        return str(self.name or getattr(self.calculator, "__name__", type(self.calculator).__name__))


class Declarations:
    """The calculator objects of one call, each under the method by which the job names it."""

    def __init__(self) -> None:
        self.by_method: dict[str, Calculator] = {}

    def level(self, calculator: Calculator) -> Json:
        method = self._method(calculator)
        if self.by_method.setdefault(method, calculator).calculator is not calculator.calculator:
            raise InvalidJobError(
                f"two calculator objects have the name {calculator.name!r} and the version {calculator.version!r}; "
                "use one object, or tell them apart"
            )
        cell = {"periodic": calculator.periodic or None, "vacuum": calculator.vacuum, "supercell": calculator.supercell}
        return {"program": "ase", "method": method} | cell

    def _method(self, calculator: Calculator) -> str:
        """It holds the version, or on a shared coordinator another user's object of that name could take the job."""
        label = re.sub(r"[^a-z0-9]+", "-", calculator.label.lower())[:LONGEST_LABEL].strip("-") or "calculator"
        if calculator.name is not None:
            identity = json.dumps([str(calculator.name), calculator.stored_version])
            return f"{label}-{hashlib.sha256(identity.encode()).hexdigest()[:8]}"
        for method, known in self.by_method.items():
            if known.name is None and known.calculator is calculator.calculator:
                return method
        # Nothing says that the object is as it was in an earlier call, so no earlier energy can have this name.
        return f"{label}-{secrets.token_hex(8)}"
