"""Python's values as JSON."""

import math
import numbers
import os
import uuid
from collections.abc import Iterable, Mapping
from typing import Any

from ridge.errors import InvalidJobError

Json = dict[str, Any]
FilePath = str | os.PathLike[str]


def plain(value: Any, key: str) -> Any:
    """Turns numpy's values, paths, ranges and the like into JSON's. An entry that is None counts as not given."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real):
        if not math.isfinite(value):
            raise InvalidJobError(f"{key}: {value} is not a finite number")
        return float(value)
    if isinstance(value, os.PathLike | uuid.UUID):
        return str(value)
    if isinstance(value, Mapping):
        given = {str(name): item for name, item in value.items() if item is not None}
        return {name: plain(item, f"{key}.{name}".lstrip(".")) for name, item in given.items()}
    if isinstance(value, set | frozenset):
        # The order of a set changes from one process to the next, and the job with it.
        value = sorted(value, key=str)
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        return [plain(item, f"{key}[{index}]") for index, item in enumerate(value)]
    raise InvalidJobError(f"{key}: a job cannot hold a {type(value).__name__}")


def table(value: Any, key: str) -> Json:
    """A copy of one of a job's tables. Ridge takes keys in any letter case."""
    if not isinstance(value, Mapping):
        raise InvalidJobError(f"{key}: must be a dict, not a {type(value).__name__}")
    return {str(name).lower(): item for name, item in value.items() if item is not None}


def is_several(value: Any) -> bool:
    """Whether it is a collection of things, and not one thing that can be iterated."""
    return isinstance(value, Iterable) and not isinstance(value, str | Mapping) and not hasattr(value, "positions")
