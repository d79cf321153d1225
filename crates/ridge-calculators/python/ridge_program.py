"""The program behind an ASE calculator: its directory, its output, and the class of its failure."""

import contextlib
import os
import signal
import tempfile
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ase.calculators.calculator import CalculatorSetupError
from ase.data import chemical_symbols
from ridge_calls import SAYS_UNCONVERGED, exit_code, is_unconverged, parts_of
from ridge_protocol import CalculationError

LONGEST_FILE = 200_000
TEXT_SUFFIXES = {".in", ".inp", ".com", ".out", ".log", ".txt", ".dat", ".pwi", ".pwo", ".err"}
# CP2K before 2024 says this and still gives an energy. Quantum ESPRESSO says the second.
UNCONVERGED = ["SCF run NOT converged", "convergence NOT achieved"]
# A shell's exit codes for a command that it cannot run or find, and what it adds to the number of a fatal signal.
NOT_STARTED, SIGNALLED = (126, 127), 128


@contextlib.contextmanager
def supervised(calculator: Any) -> Iterator[None]:
    """For one calculation. Whatever goes wrong in it becomes a `CalculationError`."""
    outputs: list[str] = []
    try:
        with fresh_directory(outputs), own_processes(calculator):
            yield
    except Exception as error:
        check_convergence(outputs)
        raise classified(error, outputs) from error
    check_convergence(outputs)


@contextlib.contextmanager
def fresh_directory(outputs: list[str]) -> Iterator[None]:
    """Works in an empty directory. The inputs and outputs that were left in it are printed, and added to `outputs`."""
    home = Path.cwd()
    with tempfile.TemporaryDirectory() as directory:
        os.chdir(directory)
        try:
            yield
        finally:
            os.chdir(home)
            for path in filter(is_text, sorted(Path(directory).rglob("*"))):
                outputs.append(path.read_text(errors="replace"))
                print(f"==== {path.name} ====\n{outputs[-1][-LONGEST_FILE:]}")


def is_text(path: Path) -> bool:
    return path.is_file() and (path.suffix in TEXT_SUFFIXES or path.name in {"INCAR", "OSZICAR"})


@contextlib.contextmanager
def own_processes(calculator: Any) -> Iterator[None]:
    """CP2K's process stays in the directory where it began. Each calculation gets its own, so that its output is seen."""
    resident = [part for part in parts_of(calculator) if type(part).__name__ == "CP2K"]
    with contextlib.ExitStack() as stack:
        for part in resident:
            part.close()
            stack.callback(part.close)
        yield


def check_convergence(outputs: list[str]) -> None:
    for words in UNCONVERGED:
        if any(words in text for text in outputs):
            raise CalculationError("scf_not_converged", words)


def classified(error: Exception, outputs: list[str]) -> CalculationError:
    if is_unconverged(error):
        return CalculationError("scf_not_converged", str(error))
    if isinstance(error, NotImplementedError | CalculatorSetupError):
        return CalculationError("bad_input", f"the calculator rejects the molecule: {error}")
    if isinstance(error, KeyError) and error.args and error.args[0] in chemical_symbols:
        remedy = "add it to the pseudopotentials or parameters among its arguments"
        return CalculationError("bad_input", f"the calculator has no entry for {error.args[0]}; {remedy}")
    if (code := exit_code(error)) is not None:
        return of_exit(code, error, outputs)
    traceback.print_exc()
    kind = type(error).__name__
    return CalculationError("out_of_memory" if isinstance(error, MemoryError) else "fatal", f"{kind}: {error}")


def of_exit(code: int, error: Exception, outputs: list[str]) -> CalculationError:
    if code in NOT_STARTED:
        return CalculationError("crash", f"the calculator's command cannot be found or run: {error}")
    if code in (-signal.SIGKILL, SIGNALLED + signal.SIGKILL):
        return CalculationError("crash", f"the calculator's program was killed, as when memory runs out: {error}")
    if not 0 < code < SIGNALLED:
        return CalculationError("crash", f"the calculator's program died with the code {code}: {error}")
    for text in outputs:
        if found := SAYS_UNCONVERGED.search(text):
            return CalculationError("scf_not_converged", found[0])
    return CalculationError("fatal", f"the calculator's program ended with the code {code}: {error}")
