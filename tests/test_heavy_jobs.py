"""Jobs that could take the whole service. What they cost in time and memory is in the `heavy` benchmark."""

import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import running, until
from heavy import holed_sheet, temperatures
from support import LJ, QCHEM, FakeWorker, job, ridge, waiting

GASES = ("He", "Ne", "Ar", "Kr", "H2", "N2", "O2", "CO2")


def test_only_a_window_of_a_huge_round_is_queued(tmp_path):
    with running(tmp_path) as service:
        worker = FakeWorker(service, programs={"builtin": "1", "qchem": "1"})
        body = job(max_points=200_000, rounds=1) | {"pore": holed_sheet(1000), "levels": {"low": LJ, "high": QCHEM}}
        id = service.submit(body)
        worker.first_poses()
        until(lambda: service.sql("SELECT driven_until IS NULL AND unqueued > 0 FROM studies") == "t", "the window")
        tasks, unqueued = map(int, service.sql("SELECT count(*), min(unqueued) FROM tasks, studies").split("|"))
        assert 100 < tasks <= 2000 and tasks + unqueued == 199_998
        assert service.get(f"/v1/jobs/{id}")["gases"][0]["high_level_points"] == 2


def test_a_round_of_several_windows_is_finished(busy):
    result = busy.result(busy.submit(job(max_points=70_000, rounds=1, seed=15)))
    assert result["gases"][0]["high_level_points"] == 70_000


def test_heartbeats_find_a_connection_while_the_queue_is_locked(service):
    worker, pipe = FakeWorker(service), subprocess.PIPE
    with subprocess.Popen(["psql", service.postmaster()[1], "-qAtX"], stdin=pipe, stdout=pipe, text=True) as holder:
        # The lock of the queue, and a table that takes a connection from every request for a job's status.
        holder.stdin.write("BEGIN; SELECT pg_advisory_xact_lock(x'7269646765'::bigint); LOCK jobs; SELECT 'held';\n")
        holder.stdin.flush()
        until(lambda: holder.stdout.readline().strip() == "held", "the lock")
        with ThreadPoolExecutor(40) as pool:
            submissions = [pool.submit(service.request, "POST", "/v1/jobs", job(seed=seed)) for seed in range(20)]
            for _ in range(20):
                pool.submit(service.request, "GET", "/v1/jobs")
            blocked = "SELECT count(*) >= 11 FROM pg_stat_activity WHERE wait_event_type = 'Lock'"
            until(lambda: service.sql(blocked) == "t", "every other connection to be taken")
            answers = worker.beat()["stop"], service.get("/healthz")
            holder.stdin.close()
    assert answers == ([], "ok\n") and [submission.result()[0] for submission in submissions] == [201] * 20


@pytest.mark.parametrize("numerics", ["true", "false"])
def test_an_urgent_job_overtakes_long_steps(tmp_path, numerics):
    with running(tmp_path) as service:
        (config := tmp_path / "worker.toml").write_text(f"numerics = {numerics}")
        service.worker("--slots", "2", "--config", config)
        body = job(gases=GASES, method="l1", max_points=2000) | {"temperatures": temperatures(64)}
        heavy = service.submit(body)
        until(lambda: service.get(f"/v1/jobs/{heavy}")["gases"][0]["stage"] == "high level", "its numerics")
        service.result(service.submit(job() | {"priority": 10}), 60)
        assert not any(gas["stage"] == "done" for gas in service.get(f"/v1/jobs/{heavy}")["gases"])
        if numerics == "false":
            waiting(service, service.submit(job(seed=2) | {"priority": -10}), "threads for fitting are busy", 30)
        service.coordinator.kill()


def test_a_job_that_kills_the_coordinator_fails_alone(service):
    """The coordinator is killed whenever it stores a step of one job, as the kernel would for its memory."""
    service.sql("""
        CREATE FUNCTION stall() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM pg_sleep(60); RETURN NEW; END $$;
        CREATE TRIGGER stall BEFORE UPDATE ON studies FOR EACH ROW
        WHEN (NEW.active AND NEW.round > OLD.round AND NEW.progress ->> 'name' = 'Ne') EXECUTE FUNCTION stall()""")
    service.worker()
    lethal, deaths = service.submit(job(gases=["Ne"])), 0
    stalled = "FROM pg_stat_activity WHERE wait_event = 'PgSleep'"

    def failed():
        return service.sql(f"SELECT state FROM jobs WHERE id = '{lethal}'") == "failed"

    bystander = None
    while until(lambda: service.sql(f"SELECT pid {stalled}") or failed(), "the step") is not True:
        service.coordinator.kill()
        service.coordinator.wait()
        service.sql(f"SELECT pg_terminate_backend(pid, 5000) {stalled}")
        deaths += 1
        service.start()
        bystander = bystander or service.submit(job(max_points=40, rounds=8))
    assert deaths == 4 and "died 4 times" in service.ended(lethal)["error"]["message"]
    service.result(bystander)
    service.sql("DROP TRIGGER stall ON studies")
    ridge("retry", lethal, service=service)
    service.result(lethal)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (job(gases=GASES[:3], max_points=200_000), "max_points × gases"),
        (job(method="l1", max_points=2000) | {"pore": holed_sheet(600)}, "has a gradient on"),
        (job(method="l1-polynomial", max_points=601), "limit of 600"),
        (
            job(gases=GASES, method="l1", max_points=2000, rounds=100)
            | {"temperatures": temperatures(64), "levels": {"high": LJ, "others": [QCHEM]}},
            "pairs of gases",
        ),
        (
            job() | {"temperatures": temperatures(64), "compare": {"md": {"nanoseconds": 1, "trajectories": 256}}},
            "trajectories ×",
        ),
    ],
)
def test_a_job_that_would_not_fit_is_refused_at_once(busy, body, words):
    status, problem, _ = busy.request("POST", "/v1/jobs", body)
    assert status == 422 and words in problem["detail"]
