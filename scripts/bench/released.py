"""Keeps what a release stores, for tests/test_released.py to open with every later one.

RIDGE_BINARY=path/to/ridge PYTHONPATH=path/to/python .venv/bin/python scripts/bench/released.py tests/released/N

The binary and the Python package must both be that release's.
"""

import argparse
import contextlib
import gzip
import http.server
import json
import math
import os
import pickle
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import uuid
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from harness import RIDGE, ROOT, Json, Service, environment, only, running, structure, until
from ridge import Job, Result, RidgeWarning, Server
from slot import Slot
from structures import graphdiyne

LARGEST = 8_000_000
LJ = {"program": "builtin", "method": "lj"}
GFNFF = {"program": "xtb", "method": "gfnff"}
COUNTERPOISE = {"program": "qchem", "method": "B97-D", "basis": "cc-pVDZ", "counterpoise": True}
QCHEM_STANDIN = ROOT / "tests/standin/qchem"
CORRECTIONS = only("quantum") | {"recrossing": True}
FOUR_FACTORS = {"corrections": only("sheet", "flexibility", "quantum", "passage")}
MD = {"nanoseconds": 0.1, "trajectories": 8}
ENERGIES = "SELECT count(*), md5(string_agg(key || float8send(value) || gradient, '' ORDER BY key)) FROM energies"
# The finished jobs that are also kept as Python's results, and the one whose file of points is kept.
PICKLED = ("feed", "two-kinds", "failed-factor", "strains")
EXPORTED = "strains"

RUN_FINISHED = """\
temperatures = [300]
pore = { builtin = "graphdiyne" }
gases = [{ name = "He" }]
levels.high = { program = "builtin", method = "lj" }
integration = { method = "monte-carlo", max_points = 20 }
"""
RUN_INTERRUPTED = """\
seed = 20
tags = ["run-interrupted"]
temperatures = [300]
pore = { builtin = "graphdiyne" }
gases = [{ name = "He", radius = 3.0 }]
levels.high = { program = "builtin", method = "lj" }
integration = { max_points = 24, tolerance = 0 }
corrections = { sheet = false, flexibility = false, quantum = false, passage = false }
"""


@dataclass
class Case:
    about: str
    body: Json = field(default_factory=dict)
    # The start of the stage in which the job is left, and the number of tasks that it gets done there.
    stage: str = ""
    tasks: int = 1
    # A word of the stored study, where the stage's name does not tell its steps apart.
    step: str = ""


def job(seed: int = 1, gas: str = "He", pore: str = "graphdiyne", method: str = "l1", points: int = 24) -> Json:
    return {
        "seed": seed,
        "temperatures": [300],
        "pore": {"builtin": pore},
        "gases": [{"name": gas, "radius": 3.0}],
        "levels": {"high": LJ},
        "integration": {"method": method, "max_points": points, "tolerance": 0},
        "corrections": only(),
    }


def bonded(seed: int, pore: str, *factors: str, gas: str = "He") -> Json:
    """With a force field at both levels, as a pair potential can neither move a pore nor stand for a larger cluster."""
    return job(seed, gas, pore) | {"levels": {"high": GFNFF}, "corrections": only(*factors)}


def scan(seed: int) -> Json:
    return job(seed) | {"pore": {"builtin": "graphdiyne", "strain": [0, 0.02]}}


def counterpoise(seed: int) -> Json:
    """Hydrogen through a ring of helium atoms, which the stand-in for Q-Chem can afford."""
    ring = "".join(
        f"He {2.2 * math.cos(k * math.pi / 4):.6f} {2.2 * math.sin(k * math.pi / 4):.6f} 0\n" for k in range(8)
    )
    return job(seed, points=37) | {
        "temperatures": [1000],
        "pore": {"text": f"8\n\n{ring}", "center": [0, 0, 0]},
        "gases": [{"name": "H2", "radius": 1.0}],
        "levels": {"high": COUNTERPOISE, "low": LJ},
    }


def two_kinds() -> str:
    """Two cells of graphdiyne, with nitrogen in the rim of some pores."""
    sheet = graphdiyne().repeat((2, 1, 1))
    sheet.symbols[[6, 12]] = "NN"
    lattice = " ".join(f"{x:.6f}" for x in sheet.cell.array.flat)
    atoms = "".join(f"{atom.symbol} {atom.x:.6f} {atom.y:.6f} {atom.z:.6f}\n" for atom in sheet)
    return f'{len(sheet)}\nLattice="{lattice}"\n{atoms}'


def finished() -> dict[str, Case]:
    feed = [{"name": "CO2", "feed_fraction": 0.15}, {"name": "N2", "feed_fraction": 0.85}]
    isotopes = [{"name": "He4"}, {"name": "He3"}]
    return {
        "feed": Case(
            "l1 with a feed; at 200 K the permeance of CO2 exceeds the impingement limit",
            job(pore="graphtriyne") | FOUR_FACTORS | {"temperatures": [200, 300], "gases": feed},
        ),
        "comparisons": Case(
            "the quantum factor, recrossing, Eyring theory and MD",
            job(gas="Ne") | {"temperatures": [3000], "corrections": CORRECTIONS, "compare": {"eyring": True, "md": MD}},
        ),
        "monte-carlo": Case("plain Monte Carlo", job(method="monte-carlo", points=40)),
        "polynomial": Case("the polynomial rule", job(method="l1-polynomial")),
        "two-levels": Case(
            "two high levels, with the inputs and outputs of the xtb command",
            job(method="monte-carlo", points=8) | {"levels": {"high": [GFNFF, LJ], "low": LJ}},
        ),
        "two-kinds": Case(
            "a sheet with two kinds of pore", job(points=40) | FOUR_FACTORS | {"pore": {"text": two_kinds()}}
        ),
        "viewed": Case("its landscapes are stored", job()),
        "four-factors": Case("with all four factors", bonded(1, "graphdiyne", gas="H2") | FOUR_FACTORS),
        "strains": Case("a scan of two strains", scan(1) | FOUR_FACTORS),
        "few-points": Case(
            "with too few points to be right", job(gas="Ne", points=10) | FOUR_FACTORS | {"temperatures": [200, 300]}
        ),
        "density": Case(
            "a periodic file with a density far below its cell's",
            job() | FOUR_FACTORS | {"pore": {"text": structure("graphdiyne-sheet"), "density": 0.01}},
        ),
        "failed-factor": Case(
            "at 85 K only one of the isotopes gets its quantum factor",
            job() | FOUR_FACTORS | {"temperatures": [85, 300], "gases": isotopes},
        ),
        "counterpoise": Case("with a learnt counterpoise correction", counterpoise(1)),
    }


def unfinished() -> dict[str, Case]:
    """Each has its own seed or molecules, so that no two wait for the same task."""
    hot = {"temperatures": [600]}
    return {
        "relaxing": Case(
            "in its relaxation", job(2, "H2") | {"levels": {"high": LJ, "relax": GFNFF}}, "relaxing", tasks=5
        ),
        "fragments": Case("with one isolated fragment done", job(3, "Ar", "c33h12"), "isolated fragments"),
        "low-level": Case("in a round of the low level", job(4), "low level"),
        "high-level": Case(
            "in the high level, with its corrections to come", job(5) | {"corrections": CORRECTIONS}, "high level", 2
        ),
        "importance": Case(
            "in the high level of importance sampling", job(11, method="importance", points=100), "high level", 0
        ),
        "learning": Case("in its counterpoise correction", counterpoise(12), "counterpoise"),
        "sheet": Case("in its sheet factor", bonded(13, "graphdiyne", "sheet"), "sheet factor", tasks=2),
        "probing": Case(
            "in the finite differences of its flexibility factor",
            bonded(14, "graphtriyne", "flexibility"),
            "the pore's motion",
            0,
            "Probing",
        ),
        "refining": Case(
            "in the thermal shapes of its flexibility factor",
            bonded(15, "c33h12", "flexibility"),
            "the pore's motion",
            0,
            "Refining",
        ),
        "later-strain": Case("at the second strain of a scan", scan(16), "strain 2 of 2: high level", 0),
        "eyring": Case("in Eyring's searches", job(6, "H2") | {"compare": {"eyring": True}}, "Eyring", 0),
        "md": Case("amid its trajectories", job(7) | hot | {"compare": {"md": MD}}, "molecular dynamics", tasks=11),
        "cancelled": Case("importance sampling, cancelled", job(8, method="importance", points=200), "high level", 0),
        "spooled-points": Case("a round's energies are in the spool", job(9), "high level", 0),
        "spooled-pieces": Case(
            "pieces of its trajectories are in the spool",
            job(7) | hot | {"compare": {"md": MD | {"friction_per_ps": 2}}},
            "molecular dynamics",
            tasks=8,
        ),
    }


def ridge(*arguments: str | Path) -> subprocess.CompletedProcess[str]:
    done = subprocess.run([RIDGE, *arguments], env=environment(), capture_output=True, text=True, timeout=280)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return done


def job_id(log: str) -> str:
    """The id that `ridge run` prints."""
    return next(line.split()[1] for line in log.splitlines() if line.startswith("job "))


def points(service: Service, id: str) -> list[Json]:
    page = service.get(f"/v1/jobs/{id}/points?limit=500")
    if page["next"]:
        raise RuntimeError(f"job {id} has too many points for a fixture")
    return list(page["items"])


def restore(fixture: Path, folder: Path) -> None:
    """Makes `folder` ready for a `Service`, with the spool where its workers look for one."""
    ridge("restore", fixture / "ridge.dump", "--data", folder / "data")
    shutil.copytree(fixture / "spool", folder / "ridge/spool")


def spooled(folder: Path) -> list[Path]:
    return sorted(folder.glob("ridge/spool/*/*"))


def tags(names: Any) -> list[str]:
    return [f"--tags={name}" for name in names]


def full_worker(service: Service, *arguments: str) -> subprocess.Popen[bytes]:
    """A worker with every program that a stored job needs."""
    (config := service.folder / "full.toml").write_text(f'[programs]\nqchem = "{QCHEM_STANDIN}"\n')
    return service.worker("--config", config, *arguments, only="builtin,xtb,qchem")


def frames(result: Result) -> Json:
    """Each table of a Python result as rows. An empty cell is None."""
    tables = {
        "table": result.table(),
        "by_pore_kind": result.table(by_pore_kind=True),
        "selectivities": result.selectivities(),
        "permeate": result.permeate(),
        "history": result.history(),
    }
    return {name: table.astype(object).where(table.notna(), None).to_dict("records") for name, table in tables.items()}


def pack(file: Path, content: bytes) -> None:
    file.write_bytes(gzip.compress(content, mtime=0))


@contextlib.contextmanager
def losing_reports(service: Service) -> Iterator[str]:
    """The URL of a way to the coordinator on which no report arrives."""

    class Relay(http.server.BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            body = self.rfile.read(int(self.headers["Content-Length"]))
            with contextlib.suppress(OSError):
                status, answer = (503, {}) if "/report" in self.path else service.request("POST", self.path, body)[:2]
                self.send_response(status)
                self.end_headers()
                self.wfile.write(json.dumps(answer).encode())

        def log_message(self, *_: Any) -> None:
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Relay) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


class Maker:
    """Fills one database. A tag on each unfinished job keeps the other jobs' workers away from it."""

    def __init__(self, folder: Path, fixture: Path) -> None:
        self.service, self.fixture = Service(folder, "--lease-seconds", "30"), fixture
        self.jobs: dict[str, Json] = {}
        self.programs: dict[str, str] = {}
        # Only the xtb command has inputs and outputs to store. It prints the path by which it was called.
        (xtb := folder / "xtb").write_text('#!/usr/bin/env bash\nexec -a xtb xtb "$@"\n')
        xtb.chmod(0o755)
        # By default a worker is named after its host.
        self.config = folder / "worker.toml"
        self.config.write_text(f'name = "worker"\n[programs]\nxtb = "{xtb}"\nxtb_library = "none"\n')
        self.locations = {
            "builtin": "Builtin",
            "xtb": Slot.xtb(library=True),
            "qchem": {"Qchem": {"command": str(QCHEM_STANDIN)}},
        }

    def run(self, name: str, about: str, text: str, tasks: int | None = None) -> None:
        """`ridge run`, to its end or with Ctrl-C after some tasks."""
        (file := self.fixture / f"{name}.toml").write_text(text)
        command: list[str | Path] = [RIDGE, "run", file, "--data", self.service.data, "--config", self.config]
        env, log = environment(RIDGE_LOG="info"), ""
        with subprocess.Popen(
            [*command, "--workers=1"], env=env, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
        ) as process:
            assert process.stderr
            for line in process.stderr:
                log += line
                if " finished " in line and log.count(" finished ") == tasks:
                    process.send_signal(signal.SIGINT)
        if (process.returncode == 0) != (tasks is None):
            raise RuntimeError(log)
        self.jobs[name] = {"id": job_id(log), "about": about, "file": file.name}

    def submit(self, name: str, about: str, body: Json, keyed: bool = True) -> str:
        headers = {"Idempotency_Key": name} if keyed else {}
        status, answer, _ = self.service.request("POST", "/v1/jobs", body, None, **headers)
        if status != 201:
            raise RuntimeError(f"{name}: {answer}")
        self.jobs[name] = {"id": answer["id"], "about": about, "key": name if keyed else None, "body": body}
        return str(answer["id"])

    def finish(self) -> None:
        def run(name: str, case: Case) -> None:
            self.service.result(self.submit(name, case.about, case.body, keyed=name != "monte-carlo"))

        cases = finished()
        with self.working("--config", self.config, only="builtin,xtb"):
            run("two-levels", cases.pop("two-levels"))
        # The others take xtb's library, which is far quicker than its command.
        (config := self.service.folder / "quick.toml").write_text(
            f'name = "worker"\n[programs]\nqchem = "{QCHEM_STANDIN}"\n'
        )
        with self.working("--config", config, only="builtin,xtb,qchem"):
            for name, case in cases.items():
                run(name, case)
            self.programs = self.service.get("/v1/workers")["items"][0]["capabilities"]["programs"]
        self.service.get(f"/v1/jobs/{self.jobs['viewed']['id']}/landscapes")

    @contextlib.contextmanager
    def working(self, *arguments: str | Path, only: str) -> Iterator[None]:
        worker = self.service.worker(*arguments, only=only)
        yield
        worker.terminate()
        worker.wait()

    def is_at(self, id: str, step: str) -> bool:
        return (
            not step
            or self.service.sql(f"SELECT position('{step}' IN state) > 0 FROM studies WHERE job_id = '{id}'") == "t"
        )

    def advance(self, name: str, case: Case, slot: Slot) -> None:
        """Works as a worker would, one task at a time, so that the job stops exactly where it should."""
        id, left = self.submit(name, case.about, case.body | {"tags": [name]}), case.tasks
        claim = {"capabilities": {"programs": self.programs, "tags": [name], "memory_mb": 2000}, "wait_seconds": 1}
        path = f"/v1/workers/{uuid.uuid4()}/claim"
        while left >= 0:
            task, status = self.service.call("POST", path, claim), self.service.get(f"/v1/jobs/{id}")
            if status["state"] not in ("queued", "running"):
                raise RuntimeError(f"{name} did not stop in its stage: {status}")
            if not task:
                continue
            outcome: Any = "probed"
            if task["work"] != "probe":
                left -= status["gases"][0]["stage"].startswith(case.stage) and self.is_at(id, case.step)
                outcome = slot.order(self.locations[task["program"]], task["work"]) if left >= 0 else "released"
            report = {"attempt": task["attempt"], "version": self.programs[task["program"]], "outcome": outcome}
            self.service.call("POST", f"/v1/tasks/{task['id']}/report", report)

    def spool(self, *names: str) -> None:
        """A worker calculates these jobs' rounds, cannot deliver them, and dies."""
        ids = ", ".join(f"'{self.jobs[name]['id']}'" for name in names)
        count = int(self.service.sql(f"SELECT count(*) FROM tasks WHERE job_id IN ({ids})"))
        with losing_reports(self.service) as url:
            worker = self.service.worker("--config", self.config, *tags(names), RIDGE_SERVER=url)
            until(lambda: sum(file.suffix == ".json" for file in spooled(self.service.folder)) == count, "the spool")
            worker.kill()
            worker.wait()
        shutil.copytree(self.service.folder / "ridge/spool", self.fixture / "spool")
        # Their open claim would take the next job's task.
        self.service.stop()
        self.service.start()

    def queue(self) -> None:
        body: Json = {key: job()[key] for key in ("temperatures", "pore", "levels")} | {"gases": [{"name": "He"}]}
        id = self.submit("defaults", "only the required keys; no worker has seen it", body)
        until(lambda: self.service.get(f"/v1/jobs/{id}")["state"] == "running", "the probe")
        # A job is `queued` only for an instant, unless a coordinator reserves its study and dies. This leaves the same.
        self.service.sql("ALTER TABLE studies ALTER driven_until SET DEFAULT now() + interval '15 seconds'")
        self.submit("queued", "not yet begun", job(10, method="monte-carlo", points=200) | {"tags": ["queued"]})
        body = job(points=32) | {"extends": self.jobs["viewed"]["id"], "tags": ["queued-extension"]}
        self.submit("queued-extension", "not yet begun, with the points of the job that it extends", body)
        text = self.service.get(f"/v1/jobs/{self.jobs[EXPORTED]['id']}/points.xyz")
        pack(self.fixture / "points.xyz.gz", text.encode())
        body = scan(17) | {
            "integration": {"max_points": 28, "tolerance": 0, "points_text": text},
            "tags": ["queued-import"],
        }
        self.submit("queued-import", "not yet begun, with the points of a file", body, keyed=False)
        # Only a job with a key needs its body again, and this one's is large.
        del body["integration"]["points_text"]
        self.service.sql("ALTER TABLE studies ALTER driven_until DROP DEFAULT")

    def fill(self) -> Json:
        """Writes the backup, the spool and the job files, and returns the manifest."""
        self.run("run-finished", "finished by `ridge run`", RUN_FINISHED)
        self.run("run-interrupted", "begun by `ridge run`, and stopped with Ctrl-C", RUN_INTERRUPTED, tasks=4)
        try:
            self.service.start()
            self.finish()
            with Slot(self.service.folder) as slot:
                for name, case in unfinished().items():
                    self.advance(name, case, slot)
            self.service.call("POST", f"/v1/jobs/{self.jobs['cancelled']['id']}/cancel")
            self.spool("spooled-points", "spooled-pieces")
            self.queue()
            ridge("backup", self.fixture / "ridge.dump", "--data", self.service.data)
            for entry in self.jobs.values():
                status = self.service.get(f"/v1/jobs/{entry['id']}")
                entry |= {"state": status["state"], "stages": [gas["stage"] for gas in status["gases"]]}
            energies = self.service.sql(ENERGIES)
        finally:
            self.service.stop()
        version = ridge("--version").stdout.strip()
        return {
            "release": version,
            "programs": self.programs,
            "energies": energies,
            "exported": EXPORTED,
            "jobs": self.jobs,
        }


def record(fixture: Path, folder: Path, jobs: dict[str, Json]) -> Json:
    """Returns what this release answers from the backup, and adds to each job the result that it comes to."""
    restore(fixture, folder)
    answers: Json = {}
    with running(folder, "--lease-seconds", "2") as service:
        for name, entry in jobs.items():
            path = f"/v1/jobs/{entry['id']}"
            routes = ["spec"]
            if entry["state"] == "succeeded":
                routes += ["result", "result.csv", "points/0", "points/2"] + ["landscapes"] * (name == "viewed")
            answers[name] = {route: service.get(f"{path}/{route}") for route in routes}
            answers[name]["points"] = points(service, entry["id"])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RidgeWarning)
            results = {name: Job(jobs[name]["id"], Server(service.url, service.token)).result() for name in PICKLED}
        pack(fixture / "results.pickle.gz", pickle.dumps(results))
        for name, result in results.items():
            answers[name]["python"] = frames(result)
        service.call("POST", f"/v1/jobs/{jobs['cancelled']['id']}/retry")
        full_worker(service, *tags(jobs))
        for entry in jobs.values():
            gases = service.result(entry["id"])["gases"]
            entry["expected"] = [{key: gas[key] for key in ("name", "high_level_points", "results")} for gas in gases]
    return answers


def check(fixture: Path, scratch: Path) -> None:
    """Refuses a fixture that is large, or that tells where it was made."""
    files = [file for file in fixture.rglob("*") if file.is_file()]
    if (size := sum(file.stat().st_size for file in files)) > LARGEST:
        raise RuntimeError(f"the fixture has {size} bytes, and the limit is {LARGEST}")
    content = subprocess.run(["pg_restore", "--file=-", fixture / "ridge.dump"], capture_output=True, check=True).stdout
    for file in files:
        content += gzip.decompress(file.read_bytes()) if file.suffix == ".gz" else file.read_bytes()
    places = [scratch, RIDGE, ROOT, f"{tempfile.gettempdir()}/", f"{Path.home()}/", shutil.which("xtb")]
    for word in [*map(str, places), socket.gethostname()]:
        # The dump has binary columns in hexadecimal. A very short word occurs by chance.
        if len(word) > 4 and (word.encode() in content or word.encode().hex().encode() in content):
            raise RuntimeError(f"the fixture mentions {word}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("directory", type=Path, help="a new one")
    target = parser.parse_args().directory
    if target.exists():
        parser.error(f"{target} exists, and what a release has stored is never made again")
    os.environ["RIDGE_PYTHON"] = sys.executable
    with tempfile.TemporaryDirectory() as temporary:
        scratch = Path(temporary)
        fixture, first, second = (scratch / name for name in ("fixture", "first", "second"))
        for folder in (fixture, first, second):
            folder.mkdir()
        manifest = Maker(first, fixture).fill()
        answers = record(fixture, second, manifest["jobs"])
        (fixture / "manifest.json").write_text(json.dumps(manifest, indent=1) + "\n")
        pack(fixture / "answers.json.gz", json.dumps(answers).encode())
        check(fixture, scratch)
        shutil.copytree(fixture, target, copy_function=shutil.copyfile)
    for name, entry in manifest["jobs"].items():
        print(f"{name:18} {entry['state']:10} {'; '.join(entry['stages'])}")


if __name__ == "__main__":
    main()
