"""Gas permeance through the pores of 2D membranes.

    result = ridge.run("graphdiyne", gases=["He", "N2"], temperatures=[300], high="gfn2")
    result.table()

The package has no science of its own. It drives the `ridge` program that it ships, or a coordinator elsewhere.
"""

from ridge import program
from ridge.calculator import Calculator
from ridge.display import Figure
from ridge.errors import (
    CalculatorError,
    InvalidJobError,
    JobFailedError,
    MissingProgramError,
    RidgeError,
    RidgeWarning,
    ServerError,
)
from ridge.job import Job
from ridge.result import Result
from ridge.running import check, run, submit
from ridge.screening import Screening, screen
from ridge.server import Server

__version__ = program.version()
__all__ = [
    "Calculator",
    "CalculatorError",
    "Figure",
    "InvalidJobError",
    "Job",
    "JobFailedError",
    "MissingProgramError",
    "Result",
    "RidgeError",
    "RidgeWarning",
    "Screening",
    "Server",
    "ServerError",
    "check",
    "run",
    "screen",
    "submit",
]
