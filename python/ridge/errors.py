"""What the package raises, and how it warns."""

import inspect
import warnings
from pathlib import Path


class RidgeError(Exception):
    """The base of all of Ridge's errors."""


class InvalidJobError(RidgeError, ValueError):
    """The job was refused, and nothing was calculated."""


class MissingProgramError(RidgeError):
    """A program is not installed. The message says how to install it."""


class JobFailedError(RidgeError):
    """The job ended without a result. Its energies are kept."""


class CalculatorError(JobFailedError):
    """A calculator object raised the exception that is this one's `__cause__`."""


class ServerError(RidgeError):
    """A coordinator cannot be reached, or refuses a request."""

    def __init__(self, message: str, *, is_transient: bool = False) -> None:
        super().__init__(message)
        self.is_transient = is_transient


class RidgeWarning(UserWarning):
    """A reason to doubt a job or its result."""


def warn(message: str) -> None:
    """Warns at the user's own line, each time. `warnings.warn` would hide the same doubt about a second pore."""
    frame = inspect.currentframe()
    while frame and frame.f_back and Path(frame.f_code.co_filename).parent == Path(__file__).parent:
        frame = frame.f_back
    file, line = (frame.f_code.co_filename, frame.f_lineno) if frame else (__file__, 0)
    warnings.warn_explicit(message, RidgeWarning, file, line)
