"""The ASE calculator that a worker's slot runs in the place of a user's object. `ridge.host` is the other end.

It stands outside the package's imports so that a slot starts quickly. Its name and arguments are hashed into the
version of every stored energy, so they must stay as they are, and the socket's path comes by the environment.
"""

import json
import os
import socket
from typing import Any

import numpy as np
from ase.calculators.calculator import CalculationFailed, Calculator, CalculatorSetupError


class Proxy(Calculator):  # type: ignore[misc]
    implemented_properties = ["energy", "forces"]

    def __init__(self, method: str, **state: int) -> None:
        """`state` is the charge and the multiplicity, which the atoms carry too."""
        super().__init__()
        self.method = method

    def calculate(self, atoms: Any, properties: list[str], system_changes: list[str]) -> None:
        super().calculate(atoms, properties, system_changes)
        request = {
            "method": self.method,
            "forces": "forces" in properties,
            "info": atoms.info,
            "arrays": {name: array.tolist() for name, array in atoms.arrays.items()},
            "cell": atoms.cell.array.tolist(),
            "pbc": atoms.pbc.tolist(),
        }
        with socket.socket(socket.AF_UNIX) as connection:
            connection.connect(os.environ["RIDGE_CALCULATOR_SOCKET"])
            connection.sendall(json.dumps(request).encode() + b"\n")
            with connection.makefile("rb") as replies:
                line = replies.readline()
        if not line:
            raise ConnectionError("the Python process that holds the calculator has stopped serving it")
        reply = json.loads(line)
        if "unconverged" in reply:
            raise CalculationFailed(reply["unconverged"])
        if "error" in reply:
            # This fails the job at once. Another attempt would only meet the same object again.
            raise CalculatorSetupError(reply["error"])
        self.results = {"energy": reply["energy"], "energy_contributions": reply["terms"], "magmom": reply["moment"]}
        if reply["forces"] is not None:
            self.results["forces"] = np.array(reply["forces"])
