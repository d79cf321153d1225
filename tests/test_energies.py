"""Tracing, evicting and pruning stored energies."""

import datetime

from harness import until
from support import QCHEM, calls, job, node, rate, ridge, ring_job, stop

TODAY = datetime.datetime.now(datetime.timezone.utc).date()


def count(service, table="energies"):
    return int(service.sql(f"SELECT count(*) FROM {table}"))


def test_a_workers_energies_are_evicted_and_their_results_marked(service):
    bad, body = node(service, "node7:123", fail="shift", atoms=9), ring_job(QCHEM, max_points=6)
    first = service.request("POST", "/v1/jobs", body, Idempotency_Key="k")[1]["id"]
    wrong = service.result(first)
    second = service.submit(body | {"name": "paid for nothing"})
    service.result(second)
    stop(bad)
    node(service, "good")
    innocent = service.submit(job(gases=["Ne"]))
    clean, before = service.result(innocent), count(service)

    listed = ridge("energies", "evict", "--worker", "node7", service=service).stdout
    assert "8 energies would be removed" in listed and "--yes" in listed and count(service) == before
    assert first in listed and second in listed and innocent not in listed and "node7:123" in listed
    user = service.call("POST", "/v1/tokens", {"user": "a", "role": "user"})["token"]
    refused = ridge("energies", "evict", "--worker", "node7", "--yes", service=service, RIDGE_TOKEN=user, code=1)
    assert "may not" in refused.stderr
    assert "say which" in ridge("energies", "evict", "--yes", service=service, code=1).stderr
    assert count(service) == before and service.result(first) == wrong

    assert "8 energies were removed" in ridge("energies", "evict", "--worker", "node7", "--yes", service=service).stdout
    assert count(service) == before - 8 and count(service, "transcripts") == 0 and service.result(innocent) == clean
    for id in (first, second):
        marked = service.result(id)
        assert "suspect" in marked["warnings"][0] and "node7" in marked["warnings"][0] and rate(marked) == rate(wrong)
        for view in ("", "/report.html", "/summary"):
            assert "suspect" in str(service.get(f"/v1/jobs/{id}{view}"))
    printed = ridge("result", first, service=service)
    assert "suspect" in printed.stdout + printed.stderr
    status, problem, _ = service.request("POST", "/v1/jobs", ring_job(QCHEM, method="l1") | {"extends": first})
    assert status == 422 and "evicted" in problem["detail"]
    again = service.request("POST", "/v1/jobs", body, Idempotency_Key="k")[1]["id"]
    assert again != first and "suspect" not in str(service.result(again)) and len(calls(service)) == 12


def test_energies_are_selected_by_job_level_and_period(service):
    node(service, "a")
    cheap, dft = service.submit(job()), service.submit(ring_job(QCHEM, max_points=6))
    service.result(cheap), service.result(dft)

    def selected(*conditions):
        return int(ridge("energies", "list", *conditions, service=service).stdout.split()[0])

    assert selected() == count(service) == selected("--job", cheap) + selected("--job", dft)
    for level in ("qchem", "B97-D", "b97-d/cc-pVDZ", "qchem b97-d", "qchem b97-d/cc-pvdz"):
        assert selected("--level", level) == 6
    assert selected("--level", "pbe") == selected("--worker", "b") == selected("--level", "' OR true --") == 0
    assert selected("--used-by", dft, "--level", "lj") == 2
    service.sql("UPDATE deliveries SET delivered_at = '2026-03-01 13:30Z' WHERE level LIKE 'qchem%'")
    assert selected("--since", "2026-03-01", "--until", "2026-03-02") == 6
    assert selected("--since", "2026-03-01T15:00+01:00", "--until", "2026-03-02") == 0
    assert selected("--since", TODAY) == count(service) - 6
    assert "write a date" in ridge("energies", "list", "--since", "yesterday", service=service, code=2).stderr


def test_a_running_job_begins_again_without_the_evicted_energies(service):
    bad = node(service, "bad", fail="gate", atoms=9)
    id = service.submit(ring_job(QCHEM, max_points=6))
    until(lambda: len(calls(service)) == 3, "a pose")
    stop(bad)
    assert "begins again" in ridge("energies", "evict", "--worker", "bad", "--yes", service=service).stdout
    node(service, "good")
    assert "suspect" not in str(service.result(id)) and len(calls(service)) == 3 + 6
    assert {origin["worker"] for origin in service.get(f"/v1/energies?used_by={id}")["origins"]} == {"good"}


def test_pruning_frees_what_deleted_jobs_leave_and_keeps_what_was_dear(service):
    node(service, "a")
    kept, gone, dft = ids = [service.submit(body) for body in (job(), job(seed=2), ring_job(QCHEM, max_points=6))]
    results = [service.result(id) for id in ids]
    service.call("DELETE", f"/v1/jobs/{gone}")
    before, prune = count(service), ("energies", "prune", "--cheaper-than-seconds", "0.001")
    assert ridge(*prune, "--yes", service=service).stdout.startswith("0 transcripts and 0 cheap energies")
    listed = ridge(*prune, "--older-than-days", "0", service=service).stdout
    assert listed.startswith("6 transcripts and 8 cheap energies") and count(service) == before
    ridge(*prune, "--older-than-days", "0", "--yes", service=service)
    assert count(service) == before - 8 and count(service, "transcripts") == 0
    assert [service.result(id) for id in (kept, dft)] == [results[0], results[2]]
    assert "pruned" in service.get(f"/v1/jobs/{dft}/points/3")["output"]
    service.call("DELETE", f"/v1/jobs/{dft}")
    ridge(*prune, "--older-than-days", "0", "--yes", service=service)
    assert service.result(service.submit(ring_job(QCHEM, max_points=6))) == results[2] and len(calls(service)) == 6
