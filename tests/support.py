"""Jobs and helpers that several test files use."""

import json
import math
import subprocess
import uuid
from pathlib import Path

import pytest

from harness import RIDGE, ROOT, THIRD_PARTY, environment, only, until

SHARED = THIRD_PARTY
STANDIN = ROOT / "tests/standin"
XTB = {"program": "xtb", "method": "gfn2"}
GFNFF = {"program": "xtb", "method": "gfnff"}
QCHEM = {"program": "qchem", "method": "B97-D", "basis": "cc-pVDZ"}
LJ = {"program": "builtin", "method": "lj"}
RING = [(2.2 * math.cos(k * math.pi / 4), 2.2 * math.sin(k * math.pi / 4), 0.0) for k in range(8)]

# With CI=true, conftest.py turns this skip into a failure, like any other.
third_party = pytest.mark.skipif(not SHARED.exists(), reason=f"it needs other people's files in {SHARED}")


def job(high=LJ, gases=("He",), seed=1, **integration):
    """A quick job on graphdiyne, without the corrections."""
    return {
        "seed": seed,
        "temperatures": [300],
        "pore": {"builtin": "graphdiyne"},
        "gases": [{"name": name, "radius": 3.0} for name in gases],
        "levels": {"high": high},
        "integration": {"method": "monte-carlo", "max_points": 10, "tolerance": 0} | integration,
        "corrections": only(),
    }


def ring_job(high, low=LJ, **integration):
    """Helium through a ring of eight helium atoms, which any program can afford."""
    pore = "8\n\n" + "".join(f"He {x} {y} {z}\n" for x, y, z in RING)
    return job(**integration) | {
        "temperatures": [1000],
        "pore": {"text": pore, "center": [0, 0, 0]},
        "gases": [{"name": "He", "radius": 1.0}],
        "levels": {"low": low, "high": high},
    }


def ridge(*arguments, code=0, cwd=None, service=None, **variables):
    if service:
        variables = {"RIDGE_SERVER": service.url, "RIDGE_TOKEN": service.token} | variables
    command = [RIDGE, *map(str, arguments)]
    done = subprocess.run(command, env=environment(**variables), capture_output=True, text=True, cwd=cwd, timeout=600)
    assert done.returncode == code, done.stdout + done.stderr
    return done


def write(path, job):
    path.write_text(json.dumps(job))
    return path


def rate(result, gas=0, at=0):
    return result["gases"][gas]["results"][at]["crossings_per_ns"]


def agree(a, b, sigmas=3):
    return abs(a["value"] - b["value"]) <= sigmas * math.hypot(a["error"], b["error"])


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rsplit(") ", 1)[1][0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def qchem_worker(service, *arguments, config="", **standin):
    """A worker whose qchem is the stand-in, steered by the keyword arguments."""
    file = service.folder / f"{uuid.uuid4()}.toml"
    file.write_text(f'{config}\n[programs]\nqchem = "{STANDIN / "qchem"}"')
    variables = {f"STANDIN_{name.upper()}": str(value) for name, value in standin.items()}
    log = str(service.folder / "calls")
    return service.worker("--config", file, *arguments, only="builtin,qchem", STANDIN_LOG=log, **variables)


def node(service, name, config="", **standin):
    """A Q-Chem worker on a node of its own, once the coordinator has heard of it."""
    worker = qchem_worker(service, config=f'name = "{name}"\n{config}', node=name, **standin)
    until(lambda: name in workers(service), name)
    return worker


def workers(service):
    return {worker["name"]: worker for worker in service.get("/v1/workers")["items"]}


def stop(worker):
    worker.terminate()
    assert worker.wait(20) == 0


def waiting(service, id, words, seconds=10):
    """The job's status, once it waits for this reason."""

    def status():
        found = service.get(f"/v1/jobs/{id}")
        return found if words in (found["waiting"] or "") else None

    return until(status, words, seconds)


def calls(service):
    log = service.folder / "calls"
    return [json.loads(line) for line in log.read_text().splitlines()] if log.exists() else []


class FakeWorker:
    """Speaks the workers' protocol by hand, and gives every molecule an energy of zero."""

    def __init__(self, service, version="1", name="fake", **capabilities):
        self.service, self.path, self.version = service, f"/v1/workers/{uuid.uuid4()}", version
        self.name, self.dialect = name, {}
        self.capabilities = {"programs": {"builtin": version}, "tags": [], "memory_mb": 1000} | capabilities

    def claim(self, wait=5, **extra):
        body = {"capabilities": self.capabilities, "wait_seconds": wait} | extra
        return self.service.call("POST", f"{self.path}/claim", body)

    def beat(self, *tasks):
        leases = [{"task": task["id"], "attempt": task["attempt"]} for task in tasks]
        body = {"name": self.name, "slots": 1, "capabilities": self.capabilities, "leases": leases} | self.dialect
        return self.service.call("POST", f"{self.path}/heartbeat", body)

    def report(self, task, outcome=None, **overrides):
        if outcome is None:
            outcome = "probed" if task["work"] == "probe" else energies([0.0] * len(task["work"]["points"]["frames"]))
        body = {"attempt": task["attempt"], "version": self.version, "outcome": outcome} | overrides
        return self.service.request("POST", f"/v1/tasks/{task['id']}/report", body)[:2]

    def finish(self, id):
        while self.service.get(f"/v1/jobs/{id}")["state"] in ("queued", "running"):
            if task := self.claim(0.2):
                self.report(task)
        return self.service.result(id)

    def first_poses(self):
        """Answers the probe and the fragments, and returns the first task with poses."""
        while (task := self.claim(30))["work"] == "probe" or task["work"]["points"]["floor"] is None:
            self.report(task)
        return task


def energies(values):
    return {"calculated": {"points": [{"energy": {"value": value}} for value in values], "seconds": 1e-6, "threads": 1}}
