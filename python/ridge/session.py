"""What runs on this machine for the length of one call."""

import contextlib
import json
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ridge import program, settings
from ridge.errors import InvalidJobError, JobFailedError, RidgeError, ServerError
from ridge.host import Host
from ridge.job import OPEN, Job, follow, send
from ridge.progress import Progress
from ridge.result import Result
from ridge.server import Server
from ridge.spec import Spec
from ridge.structures import read_text
from ridge.values import FilePath

DEFAULT_DATA = "ridge-data"


@dataclass(frozen=True)
class Place:
    """Where jobs run: on a `server`, or else here."""

    server: Server | None
    data: Path
    workers: int | None
    config: FilePath | None

    @classmethod
    def of(
        cls, server: Server | str | None, data: FilePath | None, workers: int | None, config: FilePath | None
    ) -> "Place":
        if server is not None and (data, workers, config) != (None, None, None):
            raise InvalidJobError(
                "data, workers and config are for a run on this machine; leave them out with a server"
            )
        if workers is not None and not (workers == int(workers) and workers >= 1):
            raise InvalidJobError(f"workers: is {workers!r}, and must be a whole number, 1 or more")
        # Absolute, as a calculator may change the working directory.
        folder = Path(data or DEFAULT_DATA).expanduser().absolute()
        return cls(Server(server) if isinstance(server, str) else server, folder, workers, config)

    def run(self, spec: Spec, progress: Progress, prefix: str = "") -> Result:
        if self.server is None:
            return self._run_here(spec, progress, prefix)
        if spec.calculators:
            return _lend_calculators(self.server, spec, progress, prefix)
        job = send(spec.job, self.server)
        with _on_interrupt(f"job {job.id} goes on at {self.server.url}, and the same call waits for it again"):
            return follow(job, progress, prefix=prefix)

    def _run_here(self, spec: Spec, progress: Progress, prefix: str) -> Result:
        """`ridge run` starts Postgres, the coordinator and the workers, and hands the job over to be followed."""
        settings.compare(spec.calculators, self.data)
        first_settings = settings.snapshot(spec.calculators)
        with _on_interrupt(_resumption(spec)), _hosting(spec, self.config) as (host, folder):
            (folder / program.JOB_FILE).write_text(json.dumps(spec.job))
            command = [
                "run",
                str(folder / program.JOB_FILE),
                f"--data={self.data}",
                f"--config={folder / program.CONFIG_FILE}",
            ]
            command += [] if self.workers is None else [f"--workers={int(self.workers)}"]
            variables = host.variables() | {"RIDGE_ATTACHED": "1"}
            with contextlib.closing(program.Child(command, variables, folder)) as child:
                handed = json.loads(child.line())
                job = Job(handed["jobs"][0], Server(handed["server"], handed["token"]))
                try:
                    return _follow_and_serve(job, child, host, progress, prefix)
                finally:
                    # Settings under which no energy was stored may be corrected freely.
                    if host.calculations:
                        settings.remember(first_settings, self.data)


def _lend_calculators(server: Server, spec: Spec, progress: Progress, prefix: str) -> Result:
    """One worker here offers the objects, and the coordinator's own workers do the rest."""
    with _on_interrupt(_resumption(spec)), _hosting(spec, None) as (host, folder):
        job = send(spec.job, server)
        offers = ",".join(f"ase:{method}" for method in spec.calculators)
        command = ["worker", "--attached", "--slots=1", f"--only={offers}", f"--config={folder / program.CONFIG_FILE}"]
        command += [f"--tags={tag}" for tag in server.get(f"/v1/jobs/{job.id}/spec")["tags"]]
        variables = host.variables() | server.variables(for_worker=True) | {"RIDGE_LOG": "error"}
        try:
            with contextlib.closing(program.Child(command, variables, folder)) as child:
                return _follow_and_serve(job, child, host, progress, prefix)
        except RidgeError as error:
            if "refuses this worker" in str(error):
                raise ServerError(f"{error}; to serve a calculator object, give ridge.Server a worker_token") from None
            raise
        finally:
            # Without this process the job would wait for ever.
            with contextlib.suppress(ServerError):
                if job.status()["state"] in OPEN:
                    job.cancel()


def _follow_and_serve(job: Job, child: program.Child, host: Host, progress: Progress, prefix: str) -> Result:
    def pause(seconds: float) -> None:
        host.serve(seconds)
        child.require_running()

    try:
        return follow(job, progress, pause, prefix)
    except JobFailedError as failure:
        explained = host.explain(failure)
    raise explained


@contextlib.contextmanager
def _hosting(spec: Spec, config: FilePath | None) -> Iterator[tuple[Host, Path]]:
    """A folder that only this user can enter, with the objects' socket and the workers' configuration in it."""
    with tempfile.TemporaryDirectory(prefix="ridge-python-") as name:
        folder = Path(name)
        with contextlib.closing(Host(spec.calculators, folder)) as host:
            own = "" if config is None else read_text(config, "config")
            (folder / program.CONFIG_FILE).write_text(f"{own}\n{host.declarations(sys.executable)}\n", "utf-8")
            yield host, folder


def _resumption(spec: Spec) -> str:
    if any(calculator.name is None for calculator in spec.calculators.values()):
        return "the calculator object has no name and version, so the same call starts its calculations again"
    return "the same call resumes the job"


@contextlib.contextmanager
def _on_interrupt(advice: str) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        print(f"interrupted; {advice}", file=sys.stderr)
        raise
