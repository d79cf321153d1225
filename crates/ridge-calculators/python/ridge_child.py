"""Answers one request a line until its input closes. Whatever the programs print goes to standard error."""

import json
import math
import os
import sys
import traceback
from dataclasses import asdict
from pathlib import Path

from ridge_protocol import Calculate, CalculationError, Request


def load() -> tuple[str, str, Calculate]:
    """The program's version, any mark that Ridge adds to it, and the function that calculates."""
    declaration = json.loads(Path("declaration.json").read_text())
    if declaration is None:
        import ridge_pyscf

        return ridge_pyscf.VERSION, "", ridge_pyscf.calculate
    import ridge_ase

    calculator = ridge_ase.Declared(declaration)
    return calculator.version, calculator.mark, calculator.calculate


def answer(calculate: Calculate, request: Request) -> dict[str, object]:
    try:
        energy = calculate(request)
    except CalculationError as error:
        return {"failure": [error.kind, str(error)]}
    except Exception as error:  # noqa: BLE001 - any error is one failed attempt, and the child lives on
        traceback.print_exc()
        kind = "out_of_memory" if isinstance(error, MemoryError) else "fatal"
        return {"failure": [kind, f"{type(error).__name__}: {error}"]}
    if not all(map(math.isfinite, [energy.value, *energy.gradient])):
        return {"not_finite": None}
    print(f"Energy: {energy.value!r} eV")
    return {"energy": asdict(energy)}


def main() -> None:
    # Programs that a calculator starts must neither read requests nor write replies.
    requests, replies = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    version, mark, calculate = load()
    if "--version" in sys.argv:
        print(f"\nridge-version {version}\nridge-mark {mark}")
        return
    for line in requests:
        print(json.dumps(answer(calculate, Request(**json.loads(line)))), file=replies, flush=True)


if __name__ == "__main__":
    main()
