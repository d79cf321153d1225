"""Real coordinators and workers on loopback, for the tests and the benchmarks."""

import contextlib
import csv
import json
import os
import re
import shutil
import signal
import subprocess
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, ClassVar, TypeVar

ROOT = Path(__file__).resolve().parents[2]
RIDGE = Path(os.environ.get("RIDGE_BINARY", ROOT / "target/release/ridge"))
REFERENCE = ROOT / "tests/reference"
# Other people's files, which are not part of the repository. CI must have them.
THIRD_PARTY = ROOT.parent / "shared/third-party"
PUBLISHED_PORE = THIRD_PARTY / "structures/published_pore.xyz"
IN_CI = os.environ.get("CI") == "true"
OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))
# In seconds, for a job. One with all factors takes minutes on a slow machine that other tests share.
LONGEST_WAIT = 600

T = TypeVar("T")
Json = dict[str, Any]


def environment(**extra: str) -> dict[str, str]:
    """This process's environment, less whatever would lead to another service."""
    foreign = ("DATABASE_URL", "RIDGE_SERVER", "RIDGE_TOKEN", "RIDGE_LOG", "SLURM_")
    return {name: value for name, value in os.environ.items() if not name.startswith(foreign)} | extra


def until(condition: Callable[[], T | None], what: str, seconds: float = 60, pause: float = 0.03) -> T:
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds} s for {what}")
        time.sleep(pause)
    return value


def rows_of(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader((REFERENCE / name).read_text().splitlines(), delimiter="\t"))


def structure(name: str) -> str:
    return (REFERENCE / f"structures/{name}.xyz").read_text()


# The corrections of the benchmarks that test the dilute gas on a frozen sheet.
GIVEN_FRICTION = {"friction_per_ps": 1, "loading": False}


def only(*factors: str) -> dict[str, bool]:
    """A job's corrections, with all factors off but these."""
    return {factor: factor in factors for factor in ("sheet", "flexibility", "quantum", "passage")}


def dilute(*factors: str) -> dict[str, bool]:
    """The same for the dilute gas. With `only`, the passage factor brings the loading factor with it."""
    return only(*factors) | {"loading": False}


def reference(method: str) -> dict[tuple[str, str], list[dict[str, str]]]:
    """The reference rows of one level, by pore and gas. A job on `published_pore` needs `THIRD_PARTY`."""
    cases: dict[tuple[str, str], list[dict[str, str]]] = {}
    for name in ("integrals.tsv", "polar.tsv"):
        for row in rows_of(name):
            if row["method"] == method:
                cases.setdefault((row["pore"], row["gas"]), []).append(row)
    return cases


def reference_job(rows: list[dict[str, str]], seed: int = 1, **integration: Any) -> Json:
    first = rows[0]
    files = {"c2n": REFERENCE / "structures/c2n.xyz", "published_pore": PUBLISHED_PORE}
    return {
        "name": f"{first['gas']} through {first['pore']}",
        "seed": seed,
        "temperatures": [float(row["temperature_k"]) for row in rows],
        "pore": {"text": files[first["pore"]].read_text()} if first["pore"] in files else {"builtin": first["pore"]},
        "gases": [{"name": first["gas"], "radius": float(first["radius_a"])}],
        "levels": {"high": {"program": "xtb", "method": first["method"]}},
        "integration": {"tolerance": 0} | integration,
        "corrections": only(),
    }


def peak_mb(pid: int) -> float:
    return int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def cpu_seconds(pid: int) -> float:
    """Of a process and its living descendants."""
    user, system = Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()[11:13]
    children = [child for file in Path(f"/proc/{pid}/task").glob("*/children") for child in file.read_text().split()]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK") + sum(cpu_seconds(int(child)) for child in children)


def copy_cluster(source: Path, data: Path) -> None:
    """Gives a new data directory the stopped Postgres of another. It survives any process's death, but no power cut."""
    data.mkdir(mode=0o700, parents=True, exist_ok=True)
    # Unlike shutil, cp keeps the owner, who is not root.
    subprocess.run(["cp", "--archive", source / "postgres", data], check=True)
    with (data / "postgres/postgresql.auto.conf").open("a") as settings:
        settings.write("fsync = off\n")


class Service:
    """A coordinator, and the processes that were started for it."""

    # A data directory with an empty, migrated database. Where it is set, `running` copies it, and so saves an initdb.
    template: ClassVar[Path | None] = None
    # The least time between two looks at a job. Each costs about 5 ms of a core, and only a benchmark needs the moment.
    least_pause: ClassVar[float] = 0.0
    longest_answer: ClassVar[float] = 60.0

    def __init__(self, folder: Path, *arguments: str, **variables: str) -> None:
        self.folder, self.data, self.arguments, self.variables = folder, folder / "data", arguments, variables
        self.processes: list[subprocess.Popen[bytes]] = []
        self.address, self.url, self.token = "127.0.0.1:0", "", ""
        # Of the processes that are started from now on.
        self.binary = RIDGE

    def spawn(self, *arguments: str | Path, **variables: str) -> subprocess.Popen[bytes]:
        with (self.folder / f"{arguments[0]}.log").open("a") as log:
            env = environment(XDG_STATE_HOME=str(self.folder), **variables)
            process = subprocess.Popen([self.binary, *arguments], env=env, stdout=log, stderr=log, cwd=self.folder)
        self.processes.append(process)
        return process

    def log(self, command: str = "serve") -> str:
        return (self.folder / f"{command}.log").read_text()

    def start(self, wait: bool = True) -> None:
        """Starts the coordinator; after the first time, at the same address."""
        (self.folder / "serve.log").touch()
        known = len(self.log())
        command = ("serve", "--listen", self.address, "--data", str(self.data), *self.arguments)
        self.coordinator = self.spawn(*command, **self.variables)

        def listening() -> re.Match[str] | None:
            if self.coordinator.poll() is not None:
                raise RuntimeError(self.log()[known:])
            return re.search(r"listening on (https?://([\d.:]+))", self.log()[known:])

        if wait:
            self.url, self.address = until(listening, "the coordinator").groups()
            self.token = (self.data / "admin.token").read_text().strip()

    def worker(self, *arguments: str | Path, only: str = "builtin", **variables: str) -> subprocess.Popen[bytes]:
        variables = {"RIDGE_SERVER": self.url, "RIDGE_TOKEN": self.token} | variables
        slots = [] if "--slots" in arguments else ["--slots", "1"]
        return self.spawn("worker", "--only", only, *slots, *arguments, **variables)

    def request(
        self, method: str, path: str, body: Any = None, token: str | None = None, **headers: str
    ) -> tuple[int, Any, Any]:
        """Returns the status, the body (parsed if it is JSON) and the headers."""
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        if token != "":
            headers["Authorization"] = f"Bearer {token or self.token}"
        try:
            answer = OPENER.open(
                urllib.request.Request(self.url + path, data, headers, method=method), timeout=self.longest_answer
            )
        except urllib.error.HTTPError as refusal:
            answer = refusal
        with answer:
            text = answer.read().decode()
        is_json = text and "json" in answer.headers.get("Content-Type", "")
        return answer.status, json.loads(text) if is_json else text, answer.headers

    def call(self, method: str, path: str, body: Any = None, token: str | None = None) -> Any:
        status, answer, _ = self.request(method, path, body, token)
        if status >= 400:
            raise RuntimeError(f"{method} {path}: {answer}")
        return answer

    def get(self, path: str) -> Any:
        return self.call("GET", path)

    def submit(self, job: Json, token: str | None = None) -> str:
        return str(self.call("POST", "/v1/jobs", job, token)["id"])

    def ended(self, job: str, seconds: float = LONGEST_WAIT) -> Json:
        def status() -> Json | None:
            found: Json = self.get(f"/v1/jobs/{job}")
            return None if found["state"] in ("queued", "running") else found

        return until(status, f"job {job}", seconds, pause=max(self.least_pause, min(0.5, seconds / 10_000)))

    def result(self, job: str, seconds: float = LONGEST_WAIT) -> Json:
        if (status := self.ended(job, seconds))["state"] != "succeeded":
            raise RuntimeError(f"the job did not succeed: {status}")
        result: Json = self.get(f"/v1/jobs/{job}/result")
        return result

    def postmaster(self) -> tuple[int, str]:
        """The private Postgres's process and URL."""
        lines = (self.data / "postgres/postmaster.pid").read_text().splitlines()
        return int(lines[0]), f"postgres://ridge@localhost/postgres?host={lines[4]}"

    def sql(self, statement: str) -> str:
        # The psql beside the server starts far quicker than Debian's on the PATH, which is a Perl script.
        server = Path((self.data / "postgres/postmaster.opts").read_text().partition(' "')[0])
        psql = shutil.which("psql", path=server.parent) or "psql"
        command = [psql, self.postmaster()[1], "-qAtX", "-v", "ON_ERROR_STOP=1"]
        return subprocess.run(command, input=statement, stdout=subprocess.PIPE, text=True, check=True).stdout.strip()

    def stop(self) -> None:
        while self.processes:
            process = self.processes.pop()
            process.send_signal(signal.SIGCONT)
            process.terminate()
            try:
                process.wait(30)
            except subprocess.TimeoutExpired:
                process.kill()
        # A coordinator that was killed leaves its Postgres.
        with contextlib.suppress(OSError, IndexError):
            if Path(f"/proc/{(pid := self.postmaster()[0])}/cwd").samefile(self.data / "postgres"):
                os.kill(pid, signal.SIGQUIT)


@contextlib.contextmanager
def running(folder: Path, *arguments: str, binary: Path = RIDGE, **variables: str) -> Iterator[Service]:
    folder.mkdir(parents=True, exist_ok=True)
    service = Service(folder, *arguments, **variables)
    service.binary = binary
    if Service.template and binary == RIDGE and "DATABASE_URL" not in variables and not service.data.exists():
        copy_cluster(Service.template, service.data)
    try:
        service.start()
        yield service
    finally:
        service.stop()
