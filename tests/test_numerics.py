"""Fits, walks and trajectories as the workers' tasks. What that gains is in the `workers` benchmark."""

import base64
import hashlib
import re
import time

import pytest

from harness import cpu_seconds, dilute, only, running, until
from support import GFNFF, LJ, QCHEM, FakeWorker, calls, job, qchem_worker, ring_job, stop, workers

SMALL = job(method="l1", max_points=12) | {"corrections": only("quantum")}
# Its counts take several pieces, and far longer than a test waits for.
LONG = job(gases=["CH4"], method="l1", max_points=12) | {
    "pore": {"builtin": "graphene-24n", "density": 0.01},
    "temperatures": [100, 150, 200, 300, 400, 500],
    "corrections": dilute("passage"),
}
# Keeps each piece's program and result, which the service itself drops.
KEEP = """
CREATE TABLE kept (number serial, level text, holder text, content bytea);
CREATE FUNCTION keep() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    INSERT INTO kept (level, holder, content) SELECT OLD.level, OLD.holders[1], content FROM samples WHERE key = OLD.keys[1];
    RETURN NULL; END $$;
CREATE TRIGGER keep AFTER DELETE ON tasks FOR EACH ROW EXECUTE FUNCTION keep()"""


def join(service, config="", *arguments, **variables):
    """A worker, once the coordinator has heard of it."""
    known = set(workers(service))
    (file := service.folder / f"{len(service.processes)}.toml").write_text(config)
    worker = service.worker("--config", file, *arguments, **variables)
    until(lambda: set(workers(service)) - known, "the worker")
    return worker


def versions_of_numerics(service):
    """As a real worker states them."""
    worker = join(service)
    programs = next(iter(workers(service).values()))["capabilities"]["programs"]
    stop(worker)
    return {program: programs[program] for program in ("fitting", "sampling")}


def sealed(errand, found):
    parts = [errand["version"].encode(), errand["surface"].encode(), base64.b64decode(errand["sampling"]), found]
    return {"flown": {"found": base64.b64encode(found).decode(), "seal": hashlib.sha256(b"".join(parts)).hexdigest()}}


def next_piece(fake):
    def claim():
        fake.beat()
        return fake.claim(0.3)

    return until(claim, "a piece")


def stages(service, id):
    return [gas["stage"] for gas in service.get(f"/v1/jobs/{id}")["gases"]]


def test_workers_do_all_numerics_and_the_result_is_the_coordinators_own(service):
    body = job(GFNFF, method="l1", max_points=12) | {"corrections": {"recrossing": True}}
    service.sql(KEEP)
    alone = join(service, "numerics = false", only="xtb")
    expected = service.result(service.submit(body))
    assert service.sql("SELECT count(*) FROM kept") == "0"
    stop(alone)
    join(service, "", "--slots", "2", only="xtb", RIDGE_LOG="ridge_worker=debug")
    id, seen = service.submit(body), []
    until(lambda: seen.append(stages(service, id)[0]) or seen[-1] == "done", "its stages", 300)
    assert service.result(id) == expected
    assert set(service.sql("SELECT DISTINCT level FROM kept").splitlines()) == {
        "fitting the surface",
        "sums for the sheet factor",
        "walks of the pore",
        "stiffness of the sheet",
        "sums for the quantum factor",
        "sums for a wider opening",
        "trajectories",
    }
    # One byte says that a worker has nothing, and leaves the piece to the coordinator.
    assert service.sql("SELECT count(*) FROM kept WHERE length(content) = 1") == "0"
    fetched = re.findall(r'fetched.* surface="?(\w+)', service.log("worker"))
    assert 3 < len(fetched) == len(set(fetched)) < int(service.sql("SELECT count(*) FROM kept"))
    assert service.sql("SELECT (SELECT count(*) FROM samples), (SELECT count(*) FROM surfaces)") == "0|0"
    shares = [match.groups() for stage in seen if (match := re.fullmatch(r"(.+), (\d+) %", stage))]
    assert {"low level", "flexibility factor", "passage factor"} <= {name for name, _ in shares}
    for name in dict(shares):
        assert (own := [int(share) for stage, share in shares if stage == name]) == sorted(own)


def test_the_counts_in_a_sparse_well_are_the_workers_too(service):
    service.sql(KEEP)
    join(service)
    service.result(
        service.submit(
            LONG | {"pore": {"builtin": "graphene-16n", "density": 0.01}, "gases": ["CO2"], "temperatures": [300]}
        )
    )
    assert service.sql("SELECT min(length(content)) > 1 FROM kept WHERE level = 'trajectories'") == "t"


def test_a_piece_is_checked_and_a_lost_or_doubled_one_changes_nothing(service):
    versions = versions_of_numerics(service)
    service.sql(KEEP)
    real = join(service)
    expected = service.result(service.submit(SMALL))
    found = [
        bytes.fromhex(own) for own in service.sql("SELECT encode(content, 'hex') FROM kept ORDER BY number").split()
    ]
    stop(real)
    join(service, "numerics = false")
    fake = FakeWorker(service, programs=versions)
    fake.beat()
    id, earlier = service.submit(SMALL), None
    for number, content in enumerate(found):
        task = next_piece(fake)
        if number == 1:
            # Its lease runs out.
            assert (task := next_piece(fake))["work"] is not None and "a lease ran out" in service.log()
        errand, version = task["work"], versions[task["program"]]
        good = sealed(errand, content)
        flipped = base64.b64encode(content[:-1] + bytes([content[-1] ^ 1])).decode()
        bad = [{"flown": {}}, {"flown": good["flown"] | {"found": flipped}}, sealed(errand, content[:-9])]
        bad += [sealed(errand, found[-1 if number < len(found) - 1 else 0]), *filter(None, [earlier])]
        assert [fake.report(task, outcome, version=version)[0] for outcome in bad] == [422] * len(bad)
        assert fake.report(task, good, version="another")[0] == 422
        assert [fake.report(task, good, version=version)[1]["applied"] for _ in range(2)] == [True, False]
        earlier = good
    assert service.result(id) == expected


@pytest.mark.parametrize("trouble", ["it fails", "it leaves", "it has other numerics"])
def test_the_coordinator_does_what_its_worker_cannot(service, trouble):
    versions = versions_of_numerics(service)
    join(service, "numerics = false")
    expected = service.result(service.submit(SMALL))
    fake = FakeWorker(service, programs=dict.fromkeys(versions, "0") if "other" in trouble else versions)
    fake.beat()
    id, taken = service.submit(SMALL), 0
    while service.get(f"/v1/jobs/{id}")["state"] in ("queued", "running") and not (taken and "leaves" in trouble):
        fake.beat()
        if task := fake.claim(0.3):
            taken += 1
            failure = {"failed": {"class": "crash", "message": "no", "output": ""}}
            fake.report(task, failure if "fails" in trouble else "released")
    assert service.result(id) == expected and (taken > 0) == ("other" not in trouble)


def test_numerics_do_not_wait_behind_a_long_calculation(service):
    qchem_worker(service, fail="hang", atoms=9)
    service.submit(ring_job(QCHEM, max_points=6))
    until(lambda: any(call["fail"] for call in calls(service)), "a calculation")
    service.sql("UPDATE tasks SET seconds = 3600, time_limit = NULL WHERE state = 'leased'")
    join(service, "numerics = false")
    service.result(service.submit(SMALL | {"levels": {"high": LJ}}), 120)
    assert len(service.get("/v1/tasks")["items"]) == 1


@pytest.mark.parametrize("numerics", ["true", "false"])
def test_a_cancelled_job_stops_its_numerics(tmp_path, numerics):
    with running(tmp_path) as service:
        join(service, f"numerics = {numerics}")
        id = service.submit(LONG)
        until(lambda: any(stage.startswith("passage") for stage in stages(service, id)), "its trajectories", 300, 0.2)

        def spent():
            return sum(cpu_seconds(process.pid) for process in service.processes)

        def is_idle():
            before = spent()
            time.sleep(1)
            return 0 <= spent() - before < 0.08

        assert not is_idle()
        service.call("POST", f"/v1/jobs/{id}/cancel")
        before = spent()
        until(is_idle, "the numerics to stop")
        # In core-seconds, which other tests do not stretch. The piece that had just begun takes over ten.
        assert spent() - before < 4
        if numerics == "true":
            assert re.search(r'program="?sampling.* stopped', service.log("worker"))
