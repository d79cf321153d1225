"""Leases, reports and scheduling, with workers that speak the protocol by hand."""

import time
import uuid
from concurrent.futures import ThreadPoolExecutor

from harness import running, until
from support import FakeWorker, energies, job, waiting

CRASH = {"failed": {"class": "crash", "message": "boom\0", "output": ""}}


def test_a_lease_holds_while_renewed_and_a_late_result_is_kept(service):
    id, slow, other = service.submit(job()), FakeWorker(service), FakeWorker(service)
    task = slow.first_poses()
    for _ in range(6):
        assert slow.beat(task)["stop"] == [] and other.claim(0.5) is None
    again = other.claim(10)
    assert again["id"] == task["id"] and again["attempt"] != task["attempt"]
    assert slow.report(task, CRASH) == slow.report(task, "released") == (200, {"applied": False})
    assert slow.report(task) == (200, {"applied": True})
    assert other.beat(again)["stop"] == [task["id"]]
    assert slow.report(task) == other.report(again, energies([1.0] * 8)) == (200, {"applied": False})
    assert service.result(id)["gases"][0]["results"][0]["partition_sum_a3"]["value"] > 30


def test_a_bad_report_changes_nothing(service):
    id, worker = service.submit(job()), FakeWorker(service)
    task = worker.first_poses()
    count, stored = len(task["work"]["points"]["frames"]), service.sql("SELECT count(*) FROM energies")
    with_gradient = energies([0.0] * count)
    with_gradient["calculated"]["points"][0]["energy"]["gradient"] = [1.0]
    for outcome in [
        energies([0.0] * (count + 1)),
        energies([]),
        energies([None] * count),
        energies([-11.0] * count),
        with_gradient,
        "probed",
    ]:
        assert worker.report(task, outcome)[0] == 422
    for value in (float("nan"), float("inf")):
        assert worker.report(task, energies([value] * count))[0] == 400
    assert worker.report(task, version="2")[0] == 422
    assert worker.report(task, attempt=str(uuid.uuid4())) == (200, {"applied": False})
    assert service.sql("SELECT count(*) FROM energies") == stored
    assert worker.report(task, energies([50.0] + [0.0] * (count - 1))) == (200, {"applied": True})
    service.result(id)


def test_no_task_is_leased_twice(service):
    for seed in range(30):
        service.submit(job(seed=seed))
    until(lambda: service.get("/v1/status")["jobs"]["running"] == 30, "the probes")
    with ThreadPoolExecutor(10) as pool:
        tasks = [task["id"] for task in pool.map(lambda _: FakeWorker(service).claim(), range(30))]
    assert len(set(tasks)) == 30


def test_jobs_share_calculations_even_in_flight_and_past_a_cancel(service):
    worker = FakeWorker(service)
    first = service.submit(job())
    task = worker.first_poses()
    second = service.submit(job() | {"name": "the same"})
    worker.report(worker.claim())
    until(lambda: service.sql("SELECT count(*) FROM waits") == "2", "the second job to wait")
    service.call("POST", f"/v1/jobs/{first}/cancel")
    assert worker.beat(task)["stop"] == []
    service.call("POST", f"/v1/jobs/{second}/cancel")
    assert worker.beat(task)["stop"] == [task["id"]] and worker.report(task) == (200, {"applied": True})
    service.call("POST", f"/v1/jobs/{second}/retry")
    service.result(second)


def test_versions_are_never_mixed(service):
    id, old, new = service.submit(job()), FakeWorker(service, "1"), FakeWorker(service, "2")
    old.report(old.claim())
    new.beat()
    assert new.claim(0.5) is None
    waiting(service, id, "no worker offers builtin 1")
    assert old.finish(id)["provenance"]["high"]["version"] == "1"
    service.submit(job())
    assert new.first_poses()


def test_priority_comes_first(service):
    user = service.call("POST", "/v1/tokens", {"user": "a", "role": "user"})["token"]
    assert service.request("POST", "/v1/jobs", job() | {"priority": 1}, user)[0] == 422
    ids = [service.submit(job() | {"priority": priority}) for priority in (-1, 0, 1)]
    until(lambda: service.get("/v1/status")["jobs"]["running"] == 3, "the probes")
    assert [FakeWorker(service).claim()["job"] for _ in ids] == ids[::-1]


def test_a_user_with_a_long_queue_does_not_hold_up_another(tmp_path):
    with running(tmp_path) as service:
        tokens = {name: service.call("POST", "/v1/tokens", {"user": name, "role": "user"})["token"] for name in "ab"}
        worker, owners = FakeWorker(service), {}
        for seed, name in enumerate("ab"):
            owners[service.submit(job(seed=seed, max_points=12), tokens[name])] = name
        probes = [worker.claim(), worker.claim()]
        level = '{"program": "builtin", "method": "lj"}'
        service.sql(f"INSERT INTO timings VALUES ('{level}', 43, 3600, 3600)")
        for probe in probes:
            worker.report(probe)
        until(lambda: service.sql("SELECT count(*) FROM waits") == "4", "the fragments")
        for task in [worker.claim(), worker.claim()]:
            worker.report(task)
        until(lambda: service.sql("SELECT count(*) FROM tasks") == "20", "the poses")
        assert worker.claim(0, seconds_left=3000) is None
        order = [owners[worker.claim(0, seconds_left=9000)["job"]] for _ in range(20)]
        assert all(sorted(order[k : k + 2]) == ["a", "b"] for k in range(0, 20, 2))


def test_tags_match(service):
    id, plain = service.submit(job() | {"tags": ["gpu"]}), FakeWorker(service)
    waiting(service, id, "no worker offers builtin")
    plain.beat()
    waiting(service, id, "with the tags gpu")
    assert plain.claim(0.2) is None
    FakeWorker(service, tags=["gpu", "other"]).finish(id)


def test_a_job_is_not_held_up_by_the_tags_of_one_that_shares_its_tasks(service):
    tagged, special = service.submit(job() | {"tags": ["gpu"]}), FakeWorker(service, tags=["gpu"])
    special.report(special.claim())
    until(lambda: service.sql("SELECT count(*) FROM tasks") == "2", "the fragments")
    plain = FakeWorker(service)
    plain.finish(service.submit(job()))
    plain.finish(tagged)


def test_a_quick_retry_leaves_a_running_task_with_its_worker(tmp_path):
    with running(tmp_path) as service:
        id, worker = service.submit(job()), FakeWorker(service)
        task = worker.first_poses()
        service.call("POST", f"/v1/jobs/{id}/cancel")
        service.call("POST", f"/v1/jobs/{id}/retry")
        until(lambda: service.sql("SELECT count(*) FROM waits") == "1", "the job to resume")
        assert FakeWorker(service).claim(0.2) is None and worker.beat(task)["stop"] == []


def test_a_worker_that_fails_everything_is_quarantined(tmp_path):
    with running(tmp_path) as service:
        id, bad, good = service.submit(job()), FakeWorker(service), FakeWorker(service)
        bad.beat(), good.beat()
        for _ in range(3):
            assert bad.report(bad.claim(), CRASH) == (200, {"applied": True})
        time.sleep(1.1)
        assert bad.claim(0) is None and service.get("/v1/status")["workers"]["quarantined"] == 1
        service.call("DELETE", f"{bad.path}/quarantine")
        bad.report(bad.claim(), "released")
        good.finish(id)
