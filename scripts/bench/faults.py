"""Kills workers, coordinators and Postgres, cuts their links, breaks nodes and fills the disk, while jobs run.

One coordinator owns a private Postgres. A second reaches it through a link, as each worker reaches its coordinator.
The run begins with a build of the first release, whose coordinators are upgraded while one of its workers goes on. A
worker of the second release then joins. The order of the faults is seeded.
"""

import argparse
import contextlib
import json
import os
import random
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from disk import Disk, mounted
from harness import RIDGE, ROOT, Json, Service, only, running, until
from links import Link, nginx

FIRST_RELEASE, SECOND_RELEASE = "581dc57", "b5e8477"
# Records every task but those that ask a second node, and each time that one is taken back.
AUDIT = """
CREATE TABLE audit (task bigint, event text, keys bytea[]);
CREATE FUNCTION audit() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    IF TG_OP = 'INSERT' THEN
        IF NEW.version <> '' AND NEW.last_failure IS NULL AND to_jsonb(NEW) ->> 'is_check' IS DISTINCT FROM 'true' THEN
            INSERT INTO audit VALUES (NEW.id, 'made', NEW.keys);
        END IF;
    ELSIF NEW.lost_leases > OLD.lost_leases THEN INSERT INTO audit VALUES (NEW.id, 'lost');
    ELSE INSERT INTO audit VALUES (NEW.id, 'overdue');
    END IF;
    RETURN NULL; END $$;
CREATE TRIGGER made AFTER INSERT ON tasks FOR EACH ROW EXECUTE FUNCTION audit();
CREATE TRIGGER lost AFTER UPDATE ON tasks FOR EACH ROW
WHEN (NEW.lost_leases > OLD.lost_leases OR NEW.time_factor > OLD.time_factor) EXECUTE FUNCTION audit();
"""
# What the first release survives too, and what it does not.
OLD_KINDS = [
    "kill worker",
    "stop worker",
    "kill coordinator",
    "kill postgres",
    "crash postgres",
    "cut database link",
    "cut worker link",
]
KINDS = [*OLD_KINDS, "broken node", "hanging node", "oversized report", "full disk", "kill in sampling"]
# How Q-Chem's stand-in fails on a broken node.
BREAKAGES = ["basis", "memory", "scf", "licence", "truncated"]
FAULTS_BEFORE_UPGRADE = 21
# The node whose worker has this build, once the coordinators have.
NEWEST = 1
SAMPLING = "SELECT count(*) FROM tasks WHERE kind = 'sampling' AND state = 'leased' AND holders[1] = 'node1'"
LEVELS = [{"program": "xtb", "method": "gfn2"}, {"program": "qchem", "method": "B97-D", "basis": "cc-pVDZ"}]


def job(seed: int, is_old: bool) -> Json:
    """The releases choose other poses with the l1 rule, so a job that may see both takes Monte Carlo."""
    method = "monte-carlo" if is_old else "l1"
    return {
        "seed": seed,
        "temperatures": [300],
        "pore": {"builtin": "graphdiyne"},
        "gases": [{"name": "He", "radius": 3.0}],
        "levels": {"high": LEVELS[seed % 2]},
        "integration": {"method": method, "max_points": 14, "tolerance": 0},
    } | ({} if is_old else {"corrections": only("flexibility", "quantum", "passage")})


def start_worker(service: Service, name: str, *arguments: str, **variables: str) -> subprocess.Popen[bytes]:
    config = service.folder / f"{name}.toml"
    config.write_text(f'name = "{name}"\nprograms.qchem = "{ROOT / "tests/standin/qchem"}"')
    variables = {"RIDGE_LOG": "ridge_worker=debug", "RIDGE_PYTHON": sys.executable, "only": "xtb,qchem"} | variables
    return service.worker("--log-format", "json", "--config", config, *arguments, **variables)


class Cluster:
    """Two coordinators and their sound workers. The first worker keeps the release that the run begins with."""

    def __init__(self, first: Service, disk: Disk, folder: Path, stack: contextlib.ExitStack) -> None:
        def database() -> socket.socket:
            connection = socket.socket(socket.AF_UNIX)
            connection.connect(first.postmaster()[1].split("host=")[1] + "/.s.PGSQL.5432")
            return connection

        def to(service: Service) -> Link:
            return Link(lambda: socket.create_connection(("127.0.0.1", int(service.address.split(":")[1]))))

        folder.mkdir()
        self.first, self.disk, self.links = first, disk, [Link(database)]
        self.binaries, self.killed_in_sampling = [first.binary] * 2, 0
        url = f"postgres://ridge@{self.links[0].address}/postgres?sslmode=disable"
        self.second = Service(folder, *first.arguments, DATABASE_URL=url)
        self.second.binary = first.binary
        stack.callback(self.second.stop)
        self.second.start()
        self.links += [to(first), to(self.second)]
        self.workers = [self.worker(0), self.worker(1)]
        self.visitors: dict[str, subprocess.Popen[bytes]] = {}
        (shared := Path(stack.enter_context(tempfile.TemporaryDirectory()))).chmod(0o777)
        self.proxy = stack.enter_context(nginx(shared, first.address))

    def worker(self, index: int) -> subprocess.Popen[bytes]:
        newest = self.first.binary
        self.first.binary = self.binaries[index]
        worker = start_worker(self.first, f"node{index}", RIDGE_SERVER=self.links[1 + index % 2].address)
        self.first.binary = newest
        return worker

    def visit(self, name: str, fail: str, **variables: str) -> None:
        """Replaces the worker of a node whose Q-Chem misbehaves."""
        if name in self.visitors:
            self.visitors[name].terminate()
        self.visitors[name] = start_worker(self.first, name, only="qchem", STANDIN_FAIL=fail, **variables)

    def upgrade(self, second_release: Path) -> None:
        """Of the coordinators, and of one worker when it is next started."""
        for service in (self.second, self.first):
            service.coordinator.terminate()
            service.coordinator.wait()
        for service in (self.first, self.second):
            service.binary, service.arguments = RIDGE, (*service.arguments, *short_time_limits(self.first.folder))
            service.start(wait=service is self.first)
        self.binaries[NEWEST:] = [RIDGE, second_release]
        self.workers.append(self.worker(len(self.workers)))

    def events(self, message: str) -> list[Json]:
        lines = (line for line in self.first.log("worker").splitlines() if message in line and line.endswith("}"))
        return [event for event in map(json.loads, lines) if event["message"].startswith(message)]

    def call(self, method: str, path: str, body: Json | None = None, **headers: str) -> Json:
        """Tries until a coordinator answers."""

        def attempt() -> Json | None:
            for service in (self.first, self.second):
                if service.coordinator.poll() is not None:
                    service.start(wait=False)
            with contextlib.suppress(OSError):
                status, answer, _ = self.first.request(method, path, body, None, **headers)
                return answer if status < 300 else None
            return None

        return until(attempt, path)

    def strike(self, kind: str, chance: random.Random) -> None:
        index = chance.randrange(2)
        if kind in ("kill worker", "stop worker"):
            self.replace(
                chance.randrange(len(self.workers)), signal.SIGKILL if kind == "kill worker" else signal.SIGTERM
            )
        elif kind == "kill in sampling":
            self.kill_in_sampling()
        elif kind == "full disk":
            self.fill_disk(chance.uniform(0, 2.5))
        elif kind == "kill coordinator":
            service = (self.first, self.second)[index]
            service.coordinator.kill()
            service.coordinator.wait()
            service.start(wait=False)
        elif kind in ("kill postgres", "crash postgres"):
            self.lose_postgres(signal.SIGKILL if kind == "kill postgres" else signal.SIGQUIT)
        elif kind in ("broken node", "hanging node"):
            self.visit("broken", chance.choice(BREAKAGES) if kind == "broken node" else "hang")
        elif kind == "oversized report":
            self.visit("verbose", "verbose", RIDGE_SERVER=self.proxy)
        else:
            self.links[0 if kind == "cut database link" else 1 + index].cut(chance.uniform(0, 2.5))

    def replace(self, index: int, how: signal.Signals) -> None:
        self.workers[index].send_signal(how)
        self.workers[index] = self.worker(index)

    def kill_in_sampling(self) -> None:
        """If no piece of numerics turns up soon, the worker is killed all the same."""
        self.call("GET", "/v1/jobs?limit=1")
        with contextlib.suppress(TimeoutError):
            until(lambda: int(self.first.sql(SAMPLING)), "a piece of numerics", 1.5, pause=0.1)
            self.killed_in_sampling += 1
        self.replace(NEWEST, signal.SIGKILL)

    def fill_disk(self, seconds: float) -> None:
        self.call("GET", "/v1/jobs?limit=1")
        with self.disk.full():
            until(lambda: "disk is full" in str(self.first.request("GET", "/healthz")[1]), "health to name the cause")
            time.sleep(seconds)

    def lose_postgres(self, how: signal.Signals) -> None:
        self.call("GET", "/v1/jobs?limit=1")
        acknowledged = [event["task"] for event in self.events("delivered") if event["result"]]
        os.kill(self.first.postmaster()[0], how)
        time.sleep(0.3)
        self.call("GET", "/v1/jobs?limit=1")
        back = self.first.sql(f"SELECT id FROM tasks WHERE id = ANY ('{{{','.join(acknowledged)}}}')")
        assert not back, f"acknowledged results were lost: {back}"


def short_time_limits(folder: Path) -> tuple[str, str]:
    (config := folder / "coordinator.toml").write_text("least_time_limit_seconds = 8")
    return "--config", str(config)


def draw(kinds: list[str], faults: int, chance: random.Random) -> list[str]:
    return chance.sample(kinds * -(-faults // len(kinds)), faults)


def disturb(cluster: Cluster, kinds: list[str], chance: random.Random, jobs: list[str], is_old: bool) -> None:
    """Keeps two jobs open, and strikes between them."""
    for kind in kinds:
        counts = cluster.call("GET", "/v1/status")["jobs"]
        for _ in range(2 - counts["queued"] - counts["running"]):
            body = job(len(jobs), is_old)
            jobs.append(cluster.call("POST", "/v1/jobs", body, Idempotency_Key=str(len(jobs)))["id"])
        time.sleep(chance.uniform(0.1, 0.9))
        cluster.strike(kind, chance)


def audit(cluster: Cluster) -> dict[str, int]:
    sql = cluster.first.sql
    twice = "SELECT count(*) FROM (SELECT FROM audit, unnest(keys) key GROUP BY key HAVING count(*) > 1) k"
    assert sql(twice) == "0", "a calculation was queued twice"
    assert sql("SELECT count(*) FROM unconverged") == "0", "one node has marked a pose"
    lost, overdue = (
        Counter(sql(f"SELECT task FROM audit WHERE event = '{own}'").split()) for own in ("lost", "overdue")
    )
    finished = Counter(event["span"]["task"] for event in cluster.events("finished"))
    assert all(count <= 1 + lost[task] + overdue[task] for task, count in finished.items()), "a task ran twice"
    assert not list(cluster.first.folder.glob("ridge/spool/*/*.rejected")), "a result was refused"
    return {
        "tasks": len(finished),
        "lost leases": sum(lost.values()),
        "taken back as overdue": sum(overdue.values()),
        "failed attempts": len(cluster.events("failed")),
        "shortened reports": len(cluster.events("a report is too large")),
        "kills during a piece of numerics": cluster.killed_in_sampling,
        "finished twice": sum(finished.values()) - len(finished),
    }


def undisturbed(folder: Path, binary: Path, bodies: list[Json]) -> list[Json]:
    with running(folder, binary=binary) as calm:
        start_worker(calm, "calm", "--slots", "2")
        return [calm.result(id, 1200) for id in [calm.submit(body) for body in bodies]]


def rate(result: Json) -> float:
    return float(result["gases"][0]["results"][0]["crossings_per_ns"]["value"])


def torture(folder: Path, faults: int, seed: int, releases: tuple[Path, Path] | None = None) -> dict[str, int]:
    """`releases` are the binaries of the first and the second."""
    first_release = releases[0] if releases else None
    chance, jobs, before = random.Random(seed), list[str](), FAULTS_BEFORE_UPGRADE if first_release else 0
    arguments = ("--lease-seconds", "2", *(() if first_release else short_time_limits(folder)))
    with contextlib.ExitStack() as stack:
        disk = stack.enter_context(mounted(folder / "first/data"))
        first = stack.enter_context(running(folder / "first", *arguments, binary=first_release or RIDGE))
        first.sql(AUDIT)
        cluster = Cluster(first, disk, folder / "second", stack)
        disturb(cluster, draw(OLD_KINDS, before, chance), chance, jobs, is_old=True)
        old_jobs, upgraded = len(jobs), 0
        if releases:
            upgraded = len(cluster.call("GET", "/v1/jobs?state=running")["items"])
            cluster.upgrade(releases[1])
        disturb(cluster, draw(KINDS, faults - before, chance), chance, jobs, is_old=False)
        for visitor in cluster.visitors.values():
            visitor.terminate()
        for id in jobs:
            until(lambda: cluster.call("GET", f"/v1/jobs/{id}")["finished_at"], f"job {id}", 200)  # noqa: B023
            assert not (error := cluster.call("GET", f"/v1/jobs/{id}")["error"]), error
        results = [cluster.call("GET", f"/v1/jobs/{id}/result") for id in jobs]
        figures = audit(cluster)
    bodies = [job(seed, seed < old_jobs) for seed in range(len(jobs))]
    assert undisturbed(folder / "calm", RIDGE, bodies[old_jobs:]) == results[old_jobs:], "a result has changed"
    if first_release:
        expected = undisturbed(folder / "calm-old", first_release, bodies[:old_jobs])
        assert list(map(rate, expected)) == list(map(rate, results[:old_jobs])), "the upgrade has changed a rate"
    return {"faults": faults, "jobs": len(jobs), "running at the upgrade": upgraded} | figures


def build(release: str) -> Path:
    source = ROOT / "target" / release
    if not (source / "Cargo.toml").exists():
        source.mkdir(parents=True, exist_ok=True)
        archive = subprocess.check_output(["git", "archive", release], cwd=ROOT)
        subprocess.run(["tar", "--extract"], input=archive, cwd=source, check=True)
    subprocess.run(["cargo", "build", "--release", "--locked", "--target-dir", "target"], cwd=source, check=True)
    return source / "target/release/ridge"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--first-release", type=Path, help="its binary; by default it is built")
    parser.add_argument("--second-release", type=Path, help="likewise")
    parser.add_argument("--no-upgrade", action="store_true", help="begins with this build")
    parser.add_argument("--folder", type=Path, help="keeps the logs here")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        old = None
        if not options.no_upgrade:
            old = options.first_release or build(FIRST_RELEASE), options.second_release or build(SECOND_RELEASE)
        print(torture(options.folder or Path(scratch), options.faults, options.seed, old))
