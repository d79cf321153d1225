"""A job on a coordinator."""

import contextlib
import time
import uuid
from collections.abc import Callable

from ase import Atoms

from ridge.errors import JobFailedError, ServerError, warn
from ridge.progress import Display, Progress
from ridge.result import Result, read_points
from ridge.server import Server
from ridge.values import Json

OPEN = ("queued", "running")
# How long a coordinator that was there may be away, in seconds.
PATIENCE = 600
# The pause between two looks is a hundredth of the time so far, within these seconds.
SHORTEST_PAUSE, LONGEST_PAUSE = 0.05, 2.0


class Job:
    """A job on a coordinator, as `ridge.submit` returns it. `Job(id, server)` finds it again."""

    def __init__(self, id: str | uuid.UUID, server: Server | str | None = None) -> None:
        try:
            self.id = str(uuid.UUID(str(id)))
        except ValueError:
            raise ServerError(f"{id!r} is not a job's id") from None
        self.server = server if isinstance(server, Server) else Server(server)
        self._path = f"/v1/jobs/{self.id}"

    def __repr__(self) -> str:
        return f"Job({self.id!r}, {self.server!r})"

    def status(self) -> Json:
        """Its `state`, each gas's progress and running estimate, and why it is `waiting`."""
        status: Json = self.server.get(self._path)
        return status

    def cancel(self) -> None:
        """Stops its calculations. Those that have finished are kept."""
        self.server.request("POST", f"{self._path}/cancel")

    def retry(self) -> None:
        """Resumes it after a failure or a cancellation."""
        self.server.request("POST", f"{self._path}/retry")

    def points(self) -> list[Atoms]:
        """Its high-level calculations so far. See `Result.points`."""
        return read_points(self.server.get(f"{self._path}/points.xyz"))

    def result(self, *, progress: Progress = None) -> Result:
        """Waits until it has ended."""
        return follow(self, progress)


def send(spec: Json, server: Server) -> Job:
    """Submits a job, or resumes the one that is the same."""
    status = server.request("POST", "/v1/jobs", spec)
    job = Job(status["id"], server)
    if status["state"] in ("failed", "cancelled"):
        job.retry()
    return job


def follow(job: Job, progress: Progress, pause: Callable[[float], None] = time.sleep, prefix: str = "") -> Result:
    """Waits for the result, and passes the time in `pause`. Each warning starts with `prefix`."""
    status = job.status()
    # Doubts about the job itself are worth knowing before its hours are spent.
    told = list(status["warnings"])
    for warning in told:
        warn(prefix + warning)
    status = _wait(job, status, progress, pause)
    if status["state"] != "succeeded":
        raise JobFailedError(_failure(status))
    data, summary, report, points = (
        job.server.get(f"/v1/jobs/{job.id}/{part}") for part in ("result", "summary", "report.html", "points.xyz")
    )
    result = Result(job.id, data, summary, report, points)
    for warning in result.warnings:
        if warning not in told:
            warn(prefix + warning)
    return result


def _wait(job: Job, status: Json, progress: Progress, pause: Callable[[float], None]) -> Json:
    start = heard = time.monotonic()
    with contextlib.closing(Display(progress)) as display:
        display.show(status)
        while status["state"] in OPEN:
            pause(min(max((time.monotonic() - start) / 100, SHORTEST_PAUSE), LONGEST_PAUSE))
            try:
                status, heard = job.status(), time.monotonic()
            except ServerError as error:
                if not error.is_transient or time.monotonic() - heard > PATIENCE:
                    raise
                status = status | {"waiting": str(error)}
            display.show(status)
    return status


def _failure(status: Json) -> str:
    if not (error := status["error"]):
        return f"job {status['id']} was cancelled; running it again resumes it"
    output = f"\nThe program's output ends with:\n{error['output']}" if error["output"] else ""
    return f"the job failed: {error['message']}{output}"
