"""Notices a calculator object whose settings have changed while its name and version have not."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ridge.calculator import Calculator
from ridge.calls import parts_of
from ridge.errors import warn
from ridge.values import Json

FOLDER = "calculators"
# These steer only what a calculator prints.
HARMLESS = {"verbosity", "verbose", "txt", "label", "logfile", "directory"}


def snapshot(calculators: Mapping[str, Calculator]) -> dict[str, Json]:
    """Of each named object. They are no part of its energies' keys, as most objects do not tell all that matters."""
    named = {method: each for method, each in calculators.items() if each.name is not None and each.is_object}
    return {method: _settings(each.calculator) for method, each in named.items()}


def compare(calculators: Mapping[str, Calculator], data: Path) -> None:
    """Warns of each difference from the settings that the data directory first saw under a name and version."""
    for method, now in snapshot(calculators).items():
        try:
            then = json.loads((data / FOLDER / f"{method}.json").read_text())
        except (OSError, ValueError):
            continue
        changed = [key for key in sorted(then.keys() | now.keys()) if then.get(key) != now.get(key)]
        if changed:
            calculator = calculators[method]
            changes = ", ".join(f"{key} was {then.get(key)!r} and is {now.get(key)!r}" for key in changed)
            warn(
                f"the calculator {calculator.name!r} has changed under the same version {calculator.version!r} "
                f"({changes}), and its earlier energies are reused; give it another version if they differ"
            )


def remember(settings: Mapping[str, Json], data: Path) -> None:
    for method, each in settings.items():
        if not (file := data / FOLDER / f"{method}.json").exists():
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(json.dumps(each))


def _settings(calculator: Any) -> Json:
    settings: Json = {}
    for number, part in enumerate(parts_of(calculator)):
        prefix = f"part {number}'s " if number else ""
        settings[f"{prefix}class"] = type(part).__name__
        parameters = getattr(part, "parameters", None)
        for key, value in parameters.items() if isinstance(parameters, Mapping) else ():
            if key not in HARMLESS:
                settings[f"{prefix}{key}"] = json.loads(json.dumps(value, default=_comparable, skipkeys=True))
    return settings


def _comparable(value: Any) -> Any:
    """The text of most objects holds their address, which is new in each process."""
    return value.tolist() if hasattr(value, "tolist") else type(value).__name__
