"""Workers, coordinators and Postgres that stop or die."""

import os
import signal
from pathlib import Path

import pytest

from faults import KINDS, torture
from harness import running, until
from support import QCHEM, alive, calls, job, qchem_worker, ridge, ring_job


def hanging(service):
    """Starts a job, and returns it with the worker and the call that hangs."""
    worker = qchem_worker(service, fail="hang", atoms=9, times=1)
    id = service.submit(ring_job(QCHEM, max_points=6))
    return id, worker, until(lambda: next((call for call in calls(service) if call["fail"]), None), "a calculation")


def assert_gone(call):
    until(
        lambda: not any(map(alive, call["pids"])) and not Path(call["scratch"]).parents[1].exists(), "a clean end", 10
    )


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_a_worker_that_ends_leaves_nothing_behind(service, ending):
    id, worker, call = hanging(service)
    worker.send_signal(ending)
    assert worker.wait(20) == (0 if ending == signal.SIGTERM else -9)
    assert_gone(call)
    qchem_worker(service)
    service.result(id)
    assert ("a lease ran out" in service.log()) == (ending == signal.SIGKILL)


def test_a_cancel_stops_the_running_program(service):
    id, worker, call = hanging(service)
    ridge("cancel", id, service=service)
    assert_gone(call)
    assert worker.poll() is None


def test_a_result_survives_in_the_spool_when_both_sides_die(service):
    worker = qchem_worker(service, fail="gate", atoms=9)
    id = service.submit(ring_job(QCHEM, max_points=6))
    until(lambda: len(calls(service)) == 3, "a calculation")
    postgres = service.postmaster()
    service.coordinator.kill()
    service.coordinator.wait()
    (service.folder / "gate").touch()
    until(lambda: list(service.folder.glob("ridge/spool/*/*.json")), "the spool")
    worker.kill()
    service.start()
    assert service.postmaster() == postgres
    qchem_worker(service)
    service.result(id)
    assert len(calls(service)) == 6 and not list(service.folder.glob("ridge/spool/*/*"))
    service.stop()
    assert not alive(postgres[0])


def test_the_private_postgres_is_started_again(service):
    service.worker()
    id = service.submit(job())
    os.kill(service.postmaster()[0], signal.SIGKILL)
    until(lambda: "has died" in service.log() and service.request("GET", "/healthz")[0] == 200, "Postgres")
    until(lambda: service.request("GET", f"/v1/jobs/{id}")[1].get("state") == "succeeded", "the job")


def test_a_worker_ends_with_its_wall_time_or_when_idle(service):
    for limit in ("--wall-seconds", "--idle-seconds"):
        assert service.worker(limit, "1").wait(20) == 0
    assert service.worker(RIDGE_TOKEN="wrong").wait(20) == 1


def test_a_restored_backup_gives_the_same_results(service, tmp_path):
    worker = service.worker()
    done = service.submit(job())
    result = service.result(done)
    worker.terminate()
    worker.wait(20)
    waiting = service.submit(job(seed=2))
    ridge("backup", tmp_path / "backup", "--data", service.data)
    ridge("restore", tmp_path / "backup", "--data", tmp_path / "copy/data")
    assert "already holds" in ridge("restore", tmp_path / "backup", "--data", tmp_path / "copy/data", code=1).stderr
    with running(tmp_path / "copy") as copy:
        assert copy.call("GET", f"/v1/jobs/{done}/result", token=service.token) == result
        copy.worker(), service.worker()
        assert copy.result(waiting) == service.result(waiting)
        assert copy.get("/v1/status")["jobs"]["succeeded"] == 2


def test_a_few_faults_of_every_kind(tmp_path):
    assert torture(tmp_path, faults=len(KINDS), seed=1)["jobs"] >= 2
