"""Serves calculator objects to the workers' proxies, over a socket in a private directory.

There are no threads. The objects run in the caller's own thread, where Ctrl-C and a debugger reach them.
"""

import contextlib
import dataclasses
import json
import os
import socket
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from ase import Atoms

from ridge import calls
from ridge.calculator import Calculator
from ridge.errors import CalculatorError, JobFailedError
from ridge.values import Json

PROXY_FOLDER = Path(__file__).parent / "proxy"
PROXY = "ridge_proxy:Proxy"
LONGEST_SOCKET_PATH = 107
# How a slot words its refusal of a calculator that gives one energy for two charges or spins.
IGNORES_STATE = "but the calculator ignores it"


class Host:
    def __init__(self, calculators: Mapping[str, Calculator], folder: Path) -> None:
        self.calculators = calculators
        self.calculations = 0
        self._made: dict[tuple[str, int, int], Any] = {}
        self._raised: dict[str, Exception] = {}
        self._last_unconverged: Exception | None = None
        self._folder = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
        self._path = str(folder / "socket")
        if len(os.fsencode(self._path)) > LONGEST_SOCKET_PATH:
            # A cluster's TMPDIR can be that long, but an open folder also has a short name.
            self._path = f"/proc/{os.getpid()}/fd/{self._folder}/socket"
        self._listener = socket.socket(socket.AF_UNIX)
        if calculators:
            self._listener.bind(self._path)
            self._listener.listen(socket.SOMAXCONN)

    def close(self) -> None:
        self._listener.close()
        os.close(self._folder)

    def variables(self) -> dict[str, str]:
        """For the workers' environment."""
        if not self.calculators:
            return {}
        path = os.pathsep.join(filter(None, [str(PROXY_FOLDER), os.environ.get("PYTHONPATH")]))
        return {"RIDGE_CALCULATOR_SOCKET": self._path, "PYTHONPATH": path}

    def declarations(self, python: str) -> str:
        """For the workers' configuration, in TOML."""
        lines = []
        for method, calculator in self.calculators.items():
            keys = {"calculator": PROXY, "version": calculator.stored_version, "python": python}
            if not calculator.is_object:
                keys |= {"charge_argument": "charge", "multiplicity_argument": "multiplicity"}
            lines += [f"[programs.ase.{method}]", f'arguments.method = "{method}"']
            lines += [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in keys.items()]
        return "\n".join(lines)

    def serve(self, seconds: float) -> None:
        """Answers requests for this long, and finishes the one that is under way then."""
        if not self.calculators:
            return time.sleep(seconds)
        deadline = time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0:
            self._listener.settimeout(left)
            try:
                connection, _ = self._listener.accept()
            except TimeoutError:
                return
            # A slot that is stopped leaves in the middle of a request.
            with connection, connection.makefile("rb") as requests, contextlib.suppress(ConnectionError):
                if (line := requests.readline()).endswith(b"\n"):
                    reply = json.dumps(self._answer(json.loads(line)))
                    connection.sendall(reply.encode() + b"\n", socket.MSG_NOSIGNAL)

    def explain(self, failure: JobFailedError) -> JobFailedError:
        """The job's failure in the terms of the object that caused it, if one did."""
        for number, (message, error) in enumerate(self._raised.items()):
            if self._mark(number) in str(failure):
                return _caused(CalculatorError(message), error)
        if self.calculators and IGNORES_STATE in str(failure):
            cause = str(failure).split(IGNORES_STATE)[0] + IGNORES_STATE
            remedy = "give ridge.Calculator a function of charge and multiplicity that makes the object for them"
            return JobFailedError(f"{cause}; {remedy}")
        if self._last_unconverged and "converge" in str(failure):
            message = f"{failure}\nThe calculator last said: {self._last_unconverged}"
            return _caused(CalculatorError(message), self._last_unconverged)
        return failure

    @staticmethod
    def _mark(number: int) -> str:
        """Finds an exception again in a job's failure. Not each one ends the job, as a slot also tries small molecules."""
        return f"(exception {number + 1} of the calculator object)"

    def _answer(self, request: Json) -> Json:
        arrays = {name: np.array(values) for name, values in request["arrays"].items()}
        atoms = Atoms(arrays["numbers"], cell=request["cell"], pbc=request["pbc"], info=request["info"])
        atoms.arrays.update(arrays)
        try:
            return self._calculate(request["method"], atoms, request["forces"])
        except Exception as error:  # noqa: BLE001 - it comes back as the cause of the job's failure
            if calls.is_unconverged(error):
                self._last_unconverged = error
                return {"unconverged": str(error)}
            label, formula = self.calculators[request["method"]].label, atoms.get_chemical_formula()
            message = f"the calculator {label} raised {type(error).__name__} for {formula}: {error}"
            self._raised[message] = error
            return {"error": f"{self._mark(list(self._raised).index(message))} {message}"}

    def _calculate(self, method: str, atoms: Atoms, with_forces: bool) -> Json:
        calculator = self._object(method, atoms.info["charge"], atoms.info["spin"])
        answer = calls.call(calls.renewed(calculator), atoms, with_forces)
        self.calculations += 1
        return dataclasses.asdict(answer)

    def _object(self, method: str, charge: int, multiplicity: int) -> Any:
        given, key = self.calculators[method], (method, charge, multiplicity)
        if given.is_object:
            return given.calculator
        if key not in self._made:
            self._made[key] = given.calculator(charge=charge, multiplicity=multiplicity)
        if given.name is not None and calls.wants_spin_zero(self._made[key]):
            raise ValueError("its task takes no charge or spin, so give ridge.Calculator the object and not a function")
        return self._made[key]


def _caused(error: CalculatorError, cause: Exception) -> CalculatorError:
    error.__cause__ = cause
    return error
