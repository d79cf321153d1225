"""The `ridge` program that the package ships, and its processes."""

import functools
import importlib.metadata
import os
import re
import subprocess
import sys
import sysconfig
from collections.abc import Mapping, Sequence
from pathlib import Path

from ridge.errors import InvalidJobError, MissingProgramError, RidgeError

DISTRIBUTION = "ridge-permeance"
JOB_FILE = "job.json"
CONFIG_FILE = "worker.toml"
INSTALL = (
    "One command installs both Postgres and xtb: `conda install -c conda-forge postgresql xtb`, "
    "or as root on Debian and Ubuntu `apt-get install postgresql xtb libxtb6`"
)
# Workers hand in their results and Postgres writes a checkpoint, which a network disk makes slow.
SECONDS_TO_STOP = 120


def version() -> str:
    try:
        return importlib.metadata.version(DISTRIBUTION)
    except importlib.metadata.PackageNotFoundError:
        return "not installed"


def path() -> Path:
    return Path(os.environ.get("RIDGE_BINARY") or _installed())


@functools.cache
def _installed() -> str:
    """Not the one on the PATH, which may be of another version."""
    try:
        files = importlib.metadata.files(DISTRIBUTION) or []
    except importlib.metadata.PackageNotFoundError:
        files = []
    listed = [Path(file.locate()) for file in files if file.name == "ridge"]
    # `pip install --target` records a path that it does not use.
    for candidate in [*listed, Path(__file__).parents[1] / "bin/ridge"]:
        if candidate.is_file():
            return str(candidate.resolve())
    raise MissingProgramError("the ridge program was not found; install the package with pip, or set RIDGE_BINARY")


def _environment(variables: Mapping[str, str]) -> dict[str, str]:
    # A notebook's kernel often runs in a conda environment that nobody activated, and xtb and Postgres are there.
    search = os.pathsep.join([os.environ.get("PATH", os.defpath), sysconfig.get_path("scripts")])
    # The caller says which coordinator is meant, and with which token.
    own = {name: value for name, value in os.environ.items() if name not in ("RIDGE_SERVER", "RIDGE_TOKEN_FILE")}
    return {"RIDGE_PYTHON": sys.executable, **own, "PATH": search, **variables}


def call(*arguments: str, variables: Mapping[str, str] | None = None) -> subprocess.CompletedProcess[str]:
    """Runs a short command to its end."""
    environment = _environment(variables or {})
    return subprocess.run([path(), *arguments], env=environment, capture_output=True, encoding="utf-8")


def error_of(output: str, code: int) -> RidgeError:
    """What a command that failed has said, as an exception."""
    _, found, message = f"\n{output}".partition("\nerror: ")
    message = message.strip()
    if not found:
        return RidgeError(f"the ridge program ended with code {code}\n{output[-2000:]}".strip())
    if refusal := re.match(rf".*?/{re.escape(JOB_FILE)}: (.*)", message, re.DOTALL):
        return InvalidJobError(refusal[1])
    if mistake := re.match(rf".*?/{re.escape(CONFIG_FILE)}: (.*)", message, re.DOTALL):
        return InvalidJobError(f"config: {mistake[1]}")
    if missing := re.match(r"(Postgres|xtb) was not found", message):
        return MissingProgramError(f"{missing[0]}. {INSTALL}")
    if re.search("was not found|cannot import|is not declared", message):
        return MissingProgramError(message)
    return RidgeError(message.replace("--data", "`data` directory").replace("the same command", "the same call"))


class Child:
    """A command that runs beside this process. It stops when its input closes, as it does however this one dies."""

    def __init__(self, arguments: Sequence[str], variables: Mapping[str, str], folder: Path) -> None:
        self._log = folder / "ridge.log"
        with self._log.open("wb") as log:
            # In a session of its own, so that an interrupt reaches Python alone, which then stops things in order.
            self._process = subprocess.Popen(
                [path(), *arguments],
                env=_environment(variables),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                start_new_session=True,
            )

    def line(self) -> bytes:
        """The next line of its output."""
        assert self._process.stdout
        if line := self._process.stdout.readline():
            return line
        raise self._error(self._process.wait())

    def require_running(self) -> None:
        if (code := self._process.poll()) is not None:
            raise self._error(code)

    def _error(self, code: int) -> RidgeError:
        return error_of(self._log.read_text("utf-8", "replace"), code)

    def close(self) -> None:
        # A process that the calculator has forked holds the input open too, so closing it is not enough.
        self._process.terminate()
        try:
            self._process.communicate(timeout=SECONDS_TO_STOP)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
