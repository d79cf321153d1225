"""Broken, slow and lying nodes beside healthy ones."""

import pytest

from harness import running, until
from support import (
    LJ,
    QCHEM,
    XTB,
    FakeWorker,
    alive,
    calls,
    energies,
    job,
    node,
    rate,
    ridge,
    ring_job,
    stop,
    waiting,
    workers,
)


@pytest.fixture
def patient(tmp_path):
    """A coordinator whose leases outlast a test, for workers that speak the protocol by hand."""
    with running(tmp_path) as service:
        yield service


def failure(kind):
    return {"failed": {"class": kind, "message": "it broke", "output": ""}}


def two_nodes(service):
    nodes = FakeWorker(service, name="bad:1"), FakeWorker(service, name="good:1")
    for worker in nodes:
        worker.beat()
    return nodes


def partition_sum(result):
    return result["gases"][0]["results"][0]["partition_sum_a3"]["value"]


def by(service, name):
    return [call for call in calls(service) if call["environment"]["STANDIN_NODE"] == name]


@pytest.mark.parametrize("fail", ["basis", "memory", "scf", "licence", "hang"])
def test_a_broken_node_is_quarantined_and_costs_no_job_or_pose(service, fail):
    node(service, "bad", "time_limit_seconds = 0.7" if fail == "hang" else "", fail=fail)
    node(service, "good", fail="gate", atoms=9)
    id = service.submit(ring_job(QCHEM, max_points=10))
    until(lambda: workers(service)["bad"]["quarantined_until"], "the quarantine")
    (service.folder / "gate").touch()
    result = service.result(id)
    assert not workers(service)["good"]["quarantined_until"] and len(by(service, "good")) == 10
    assert service.sql("SELECT count(*) FROM unconverged") == "0" and "replaced" not in str(result["warnings"])


@pytest.mark.parametrize("kind", ["bad_input", "out_of_memory"])
def test_a_failure_ends_a_job_once_a_second_node_confirms_it(patient, kind):
    (first, second), neighbour, id = two_nodes(patient), FakeWorker(patient, name="bad:2"), patient.submit(job())
    neighbour.beat()
    task = first.claim()
    first.report(task, failure(kind))
    waiting(patient, id, "it broke (on bad)")
    assert first.claim(0.1) is None and neighbour.claim(0.1) is None
    again = second.claim()
    assert again["id"] == task["id"] and second.report(again, failure(kind)) == (200, {"applied": True})
    error = patient.ended(id)["error"]
    assert error["class"] == kind and "it broke (on bad, good)" in error["message"]


def test_a_busy_licence_confirms_no_other_failure(patient):
    (bad, good), id = two_nodes(patient), patient.submit(job())
    good.report(good.claim(), failure("licence"))
    bad.report(bad.claim(), failure("bad_input"))
    good.report(good.claim())
    assert patient.get(f"/v1/jobs/{id}")["state"] == "running"


def test_a_task_does_not_wait_for_a_witness_that_is_gone(service):
    (first, _), id = two_nodes(service), service.submit(job())
    first.report(first.claim(), failure("bad_input"))
    first.report(first.claim(20), failure("bad_input"))
    assert "(on bad)" in service.ended(id)["error"]["message"]


def test_after_an_outage_the_first_node_to_report_does_not_decide(patient):
    (first, second), id = two_nodes(patient), patient.submit(job())
    task = first.claim()
    patient.sql("UPDATE workers SET live_until = now() - interval '1 hour'")
    patient.coordinator.kill()
    patient.coordinator.wait()
    patient.start()
    assert first.report(task, failure("bad_input")) == (200, {"applied": True})
    second.beat()
    assert second.claim()["id"] == task["id"] and patient.get(f"/v1/jobs/{id}")["state"] == "running"


def test_a_pose_is_marked_only_when_two_nodes_cannot_converge_it(patient):
    id, (first, second) = patient.submit(job()), (FakeWorker(patient, name=name) for name in ("a", "b"))
    first.beat()
    task = first.first_poses()
    second.beat()
    frames, stored = task["work"]["points"]["frames"], int(patient.sql("SELECT count(*) FROM energies"))

    def unconverged_at(count, *failed):
        outcome = energies([0.0] * count)
        for index in failed:
            outcome["calculated"]["points"][index]["energy"] = None
        return outcome

    assert first.report(task, unconverged_at(len(frames) + 1, 0))[0] == 422
    assert first.report(task, unconverged_at(len(frames), 1, 4)) == (200, {"applied": True})
    assert patient.sql("SELECT count(*) FROM unconverged") == "0" and first.claim(0.1) is None
    rest = second.claim()
    assert rest["work"]["points"]["frames"] == [frames[1], frames[4]]
    second.report(rest, unconverged_at(2, 1))
    assert patient.sql("SELECT count(*) FROM unconverged") == "1"
    assert int(patient.sql("SELECT count(*) FROM energies")) == stored + len(frames) - 1
    # The second node has come late, and still checks the isolated pore and gas before any pose is taken in.
    for check in (second.claim(), second.claim()):
        assert check["work"]["points"]["frames"] == [[]] and first.claim(0) is None
        second.report(check)
    assert "replaced" in str(first.finish(id)["warnings"])


def test_a_wrong_isolated_pore_is_caught_by_the_next_node(service):
    liar = node(service, "liar", fail="shift", atoms=8)
    first = service.submit(ring_job(QCHEM, max_points=6))
    wrong = service.result(first)
    stop(liar)
    node(service, "honest")
    right = service.result(service.submit(ring_job(QCHEM, max_points=6)))
    # Every interaction energy was 50 meV too low, at 1000 K.
    assert partition_sum(wrong) / partition_sum(right) == pytest.approx(1.786, rel=1e-3)
    assert "liar and honest differ by 50 meV in the isolated pore" in right["warnings"][0]
    assert "showed liar to be wrong" in right["warnings"][0]
    assert service.result(first)["warnings"][0].startswith("this result is suspect")
    # Its points can start another job, so they must not carry the wrong zero.
    exported = service.get(f"/v1/jobs/{first}/points.xyz")
    assert exported.count(" energy=") == 6 and "zero=" not in exported and "interaction_energy=" not in exported


def test_a_wrong_isolated_pore_of_a_top_level_is_caught_too(service):
    body = ring_job(LJ, method="l1", max_points=8, top_points=2)
    body["levels"]["top"] = QCHEM
    liar = node(service, "liar", fail="shift", atoms=8)
    service.result(first := service.submit(body))
    stop(liar)
    node(service, "honest")
    assert "showed liar to be wrong" in service.result(service.submit(body))["warnings"][0]
    assert service.result(first)["warnings"][0].startswith("this result is suspect")


@pytest.mark.parametrize("honest", [["a"], ["a", "b"]])
def test_a_lying_node_is_outvoted_and_held(service, honest):
    node(service, "liar", fail="shift", atoms=8)
    for name in honest:
        node(service, name)
    # With three nodes the liar may never be asked, so it gets as many chances as it needs.
    for seed, radius in enumerate((2.2, 2.3, 2.4, 2.5, 2.6, 2.7, 2.8, 2.9, 3.0)):
        body = ring_job(QCHEM, max_points=6, seed=seed)
        body["pore"]["text"] = body["pore"]["text"].replace("He 2.2 ", f"He {radius} ")
        result = service.result(service.submit(body))
        if any(call["fail"] for call in calls(service)):
            break
    assert "showed liar to be wrong" in result["warnings"][0]
    assert [name for name, worker in workers(service).items() if worker["quarantined_until"]] == ["liar"]
    node(service, "liar:2")
    assert workers(service)["liar:2"]["quarantined_until"]
    # The stand-in takes its energies from xtb.
    service.worker(only="builtin,xtb")
    truth = service.result(service.submit(body | {"levels": {"low": LJ, "high": XTB}}))
    assert rate(result)["value"] == pytest.approx(rate(truth)["value"], rel=1e-3)
    assert partition_sum(result) == pytest.approx(partition_sum(truth), rel=1e-3)


@pytest.mark.parametrize("fail", ["shift", "shift-with-pore"])
def test_nodes_that_differ_with_no_way_to_tell_stop_the_job_before_any_pose(service, fail):
    node(service, "a", fail=fail), node(service, "b")
    error = service.ended(service.submit(ring_job(QCHEM)))["error"]["message"]
    assert "differ by 50 meV" in error and "ridge energies evict" in error
    assert all(len(call["atoms"]) < 9 or float(call["atoms"][-1][3]) > 11 for call in calls(service))
    assert not any(worker["quarantined_until"] for worker in workers(service).values())


def test_a_hanging_task_is_taken_back_after_its_measured_limit(tmp_path):
    (config := tmp_path / "coordinator.toml").write_text("least_time_limit_seconds = 3\ntime_limit_factor = 3")
    with running(tmp_path, "--lease-seconds", "2", "--config", str(config)) as service:
        timer = node(service, "a")
        service.result(service.submit(ring_job(QCHEM, max_points=6)))
        stop(timer)
        node(service, "slow", fail="hang", atoms=9, times=1)
        id = service.submit(ring_job(QCHEM, max_points=6, seed=2))
        hung = until(lambda: next((call for call in calls(service) if call["fail"]), None), "a calculation")
        [task] = service.get("/v1/tasks")["items"]
        assert task["worker"] == "slow" and 3 <= task["limit_seconds"] < 30
        node(service, "b")
        service.result(id)
        assert "had not finished after" in service.log()
        until(lambda: not any(map(alive, hung["pids"])), "the program to end", 10)


def test_running_tasks_are_listed_and_an_admin_can_requeue_one(service):
    node(service, "node17", fail="hang", atoms=9, times=1)
    id = service.submit(ring_job(QCHEM, max_points=6))
    hung = until(lambda: next((call for call in calls(service) if call["fail"]), None), "a calculation")
    [task] = service.get(f"/v1/tasks?job={id}")["items"]
    for command in (["tasks"], ["status", id]):
        row = ridge(*command, service=service).stdout.splitlines()[-1].split()
        assert row[:2] == [str(task["id"]), "node17"] and "b97-d/cc-pvdz" in row
    service.sql("UPDATE tasks SET seconds = 1, leased_at = leased_at - interval '1 hour' WHERE state = 'leased'")
    assert waiting(service, id, f"task {task['id']} is running on node17")["seconds_left"] is None
    service.sql("UPDATE tasks SET queued_at = queued_at - interval '2 hours'")
    assert 'ridge_oldest_waiting_task_seconds{program="qchem"} 72' in service.get("/metrics")

    user = service.call("POST", "/v1/tokens", {"user": "a", "role": "user"})["token"]
    assert "may not" in ridge("tasks", "--requeue", task["id"], service=service, RIDGE_TOKEN=user, code=1).stderr
    assert "no running task" in ridge("tasks", "--requeue", 9999, service=service, code=1).stderr
    ridge("tasks", "--requeue", task["id"], service=service)
    node(service, "other")
    service.result(id)
    until(lambda: not any(map(alive, hung["pids"])), "the program to end", 10)


def test_a_task_that_hung_until_its_allocation_ended_is_taken_again(patient):
    id, worker = patient.submit(job()), FakeWorker(patient, name="node3")
    worker.beat()

    def hang(task):
        patient.sql("UPDATE tasks SET leased_at = now() - interval '1 hour'")
        assert worker.report(task, "released") == (200, {"applied": True})

    hang(worker.first_poses())
    hang(worker.claim(seconds_left=3600))
    # Two allocations are evidence that it needs longer, and then the status says so.
    patient.sql("UPDATE workers SET seconds_left = 3600")
    assert worker.claim(0, seconds_left=3600) is None
    assert "twice run out of time, last on node3" in waiting(patient, id, "of wall time left")["waiting"]
    assert patient.get("/v1/queue?seconds=3600")["items"] == []
    ridge("retry", id, service=patient)
    worker.report(worker.claim(0, seconds_left=3600))
    patient.result(id)


def test_a_job_moves_to_another_version_and_mixes_none(service):
    old = node(service, "old", version="6.1.1")
    parent = service.submit(ring_job(QCHEM, method="l1", max_points=6))
    service.result(parent)
    stop(old)
    id = service.submit(ring_job(QCHEM, method="l1", max_points=7) | {"extends": parent})
    node(service, "new", version="6.2.0")
    waiting(service, id, f"they have 6.2.0, with which `ridge move {id} qchem`", 30)
    assert "builtin, qchem" in ridge("move", id, "orca", service=service, code=1).stderr
    assert "submit it again" in ridge("move", parent, "qchem", service=service, code=1).stderr
    ridge("move", id, "qchem=6.2.0", service=service)
    assert service.result(id)["provenance"]["high"]["version"] == "6.2.0" and len(by(service, "new")) == 7
    used = service.get(f"/v1/energies?used_by={id}&level=qchem")["origins"]
    assert {origin["version"] for origin in used} == {"6.2.0"}
