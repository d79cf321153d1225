"""Running, submitting and checking one job."""

import json
import tempfile
from pathlib import Path
from typing import Any

from ridge import program, spec
from ridge.errors import InvalidJobError, warn
from ridge.job import Job, send
from ridge.progress import Progress
from ridge.result import Result
from ridge.server import Server
from ridge.session import Place
from ridge.structures import Structure
from ridge.values import FilePath


def run(
    pore: Structure | None = None,
    /,
    *,
    gases: Any = None,
    temperatures: Any = None,
    high: Any = None,
    data: FilePath | None = None,
    workers: int | None = None,
    config: FilePath | None = None,
    server: Server | str | None = None,
    progress: Progress = None,
    **keys: Any,
) -> Result:
    """Runs a job to its end. The same call again resumes it, or returns its result at once.

    Args:
        pore: ASE atoms, the path of a file that Ridge or ASE reads, or a built-in name.
        gases: Built-in names, ASE atoms or paths, or dicts with a gas's keys, of which `atoms` may be one.
        temperatures: In K.
        high: A level as in a job file, an ASE calculator object or a `ridge.Calculator`; or a list of them.
        data: Where energies and results are kept. By default it is ridge-data in the working directory.
        workers: How many calculations run at a time. By default there is one for each core.
        config: The workers' configuration file.
        server: A coordinator that runs the job in the place of this machine.
        progress: Whether to show a bar, or a function that takes each status of the job.
        keys: Any other key of a job, such as `pressure`, `low`, `relax`, `motion`, `strain` or `max_points`.
    """
    place = Place.of(server, data, workers, config)
    return place.run(spec.build(pore, {"gases": gases, "temperatures": temperatures, "high": high} | keys), progress)


def submit(pore: Structure | None = None, /, *, server: Server | str | None = None, **keys: Any) -> Job:
    """Hands a job, given as to `run`, to a coordinator and returns at once. The same job again gives the same `Job`."""
    built = spec.build(pore, keys)
    if built.calculators:
        raise InvalidJobError("a calculator object needs this process until the job ends; use ridge.run(…, server=…)")
    job = send(built.job, server if isinstance(server, Server) else Server(server))
    for warning in job.status()["warnings"]:
        warn(warning)
    return job


def check(pore: Structure | None = None, /, *, server: Server | str | None = None, **keys: Any) -> str:
    """Checks a job, given as to `run`, and says what it will cost. A `server` knows its programs' timings."""
    variables = (Server(server) if isinstance(server, str) else server).variables() if server else {}
    with tempfile.TemporaryDirectory(prefix="ridge-python-") as folder:
        (file := Path(folder, program.JOB_FILE)).write_text(json.dumps(spec.build(pore, keys).job))
        done = program.call("check", str(file), variables=variables)
    if done.returncode:
        raise program.error_of(done.stderr, done.returncode)
    for line in done.stderr.splitlines():
        if line.startswith("warning: "):
            warn(line.removeprefix("warning: "))
    return done.stdout.rstrip()
