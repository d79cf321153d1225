"""What earlier releases stored must open in this one. A release may add fields, tables and warnings."""

import csv
import gzip
import json
import math
import pickle
import re
import shutil

import pytest

from harness import ROOT, copy_cluster, only, running, until
from released import ENERGIES, frames, full_worker, job_id, points, restore, spooled, tags
from support import agree, rate, ridge

FORMATS = sorted(path.parent for path in (ROOT / "tests/released").glob("*/manifest.json"))


class Release:
    def __init__(self, folder):
        self.folder, self.manifest = folder, json.loads((folder / "manifest.json").read_text())
        self.answers = json.loads(self.unpacked("answers.json.gz"))
        self.jobs = self.manifest["jobs"]
        self.finished = {name: job for name, job in self.jobs.items() if job["state"] == "succeeded"}
        self.unfinished = {name: job for name, job in self.jobs.items() if name not in self.finished}

    def unpacked(self, name):
        return gzip.decompress((self.folder / name).read_bytes())


def having(name):
    """The formats that have this file, for a test of something that the first release lacked."""
    return pytest.mark.parametrize(
        "folder", [path for path in FORMATS if (path / name).exists()], ids=lambda path: f"format-{path.name}"
    )


@pytest.fixture(scope="module", params=FORMATS, ids=lambda path: f"format-{path.name}")
def restored(request, tmp_path_factory):
    """A release, and the folder into which its backup was restored. No coordinator has opened it."""
    restore(request.param, folder := tmp_path_factory.mktemp("restored"))
    return Release(request.param), folder


@pytest.fixture
def release(restored, tmp_path):
    """What it stored is in `tmp_path`."""
    release, folder = restored
    copy_cluster(folder / "data", tmp_path / "data")
    shutil.copytree(folder / "ridge", tmp_path / "ridge")
    return release


@pytest.fixture
def service(release, tmp_path):
    with running(tmp_path, "--lease-seconds", "2") as service:
        yield service


def assert_kept(old, new, where):
    """All of `old` is in `new`, but for its warnings and what it left empty."""
    if isinstance(old, dict):
        for key, value in old.items():
            if key != "warnings" and value not in (None, [], {}):
                assert key in new, f"{where}.{key} is gone"
                assert_kept(value, new[key], f"{where}.{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), where
        for index, pair in enumerate(zip(old, new, strict=True)):
            assert_kept(*pair, f"{where}[{index}]")
    else:
        assert new == old, where


def assert_agrees(expected, result, name):
    """Within four standard deviations, and 2 % for the estimates that state no error."""
    for old, new in zip(expected, result["gases"], strict=True):
        assert new["name"] == old["name"]
        for before, after in zip(old["results"], new["results"], strict=True):
            assert after["temperature_k"] == before["temperature_k"]
            for field, a in before.items():
                if isinstance(a, dict):
                    assert (b := after.get(field)), f"{name} has no {field}"
                    margin = 4 * math.hypot(a["error"], b["error"]) + 0.02 * abs(a["value"])
                    assert abs(a["value"] - b["value"]) <= margin, f"{name}: {field} was {a}, and is {b}"


def assert_points_kept(old, new, name):
    """An energy is looked up by its hash, so this also fails if the hash has changed."""
    found = {(point["part"], str(point["center_of_mass"]), point["energy_ev"]) for point in new}
    for point in old:
        if point["energy_ev"] is not None:
            assert (point["part"], str(point["center_of_mass"]), point["energy_ev"]) in found, f"{name}: {point}"


def numbers(text):
    labels = ("level", "pore_kind", "gas", "over", "temperature_k", "quantity")
    rows = (row for row in csv.DictReader(text.splitlines()) if row["value"])
    return {(*(row[label] for label in labels), float(row["value"]), float(row["error"] or 0)) for row in rows}


def interactions(text):
    return [float(value) for value in re.findall(r"interaction_energy=(\S+)", text)]


def strains(result):
    return [result, *result.get("other_strains", [])]


def energies(service):
    rows = service.sql("SELECT key, value, md5(gradient) FROM energies").splitlines()
    return {key: (float(value), gradient) for key, value, gradient in (row.split("|") for row in rows)}


def calculated(service):
    """The energies that workers have delivered to this coordinator, new or not."""
    return int(re.search(r"^ridge_energies_stored_total (\d+)", service.get("/metrics"), re.MULTILINE)[1])


def test_no_release_is_missing():
    assert {"1", "2"} <= {path.name for path in FORMATS}


def test_every_job_opens_with_its_stored_numbers(release, service):
    """In one test, because the first look at a landscape takes seconds."""
    assert_routes(release, service)
    assert_faults_are_named(release, service)
    assert_commands(release, service)
    assert_same_key_gives_same_job(release, service)
    assert_energies_can_be_evicted(release, service)


def assert_faults_are_named(release, service):
    """Format 2 keeps three jobs that its release got wrong."""
    faults = {"few-points": "so few points", "density": "not at pore.density", "failed-factor": "as exactly 1"}
    for name, words in faults.items() if release.folder.name == "2" else ():
        warnings = service.result(release.finished[name]["id"])["warnings"]
        assert sum(words in text for text in warnings) == 1, warnings
        assert not any(words in text for text in service.result(release.finished["feed"]["id"])["warnings"])


@having("points.xyz.gz")
def test_a_sheet_factor_from_an_unchecked_force_field_is_named(folder, tmp_path):
    """No stored job has that fault, so one gets the levels and the factor with which it struck."""
    job = Release(folder).finished["four-factors"]["id"]
    restore(folder, tmp_path)

    def warnings(path, value):
        changed = f"jsonb_set(result::jsonb, '{{{path}}}', '{json.dumps(value)}')"
        service.sql(f"UPDATE jobs SET result = {changed}::text WHERE id = '{job}'")
        return sum("from GFN-FF unchecked" in text for text in service.result(job)["warnings"])

    with running(tmp_path) as service:
        assert warnings("provenance,high,level,method", "gfn2") == 0
        assert warnings("gases,0,results,0,sheet_factor,value", 0.33) == 1
        assert warnings("provenance,high,level,method", "gfnff") == 0


def assert_routes(release, service):
    assert service.sql(ENERGIES) == release.manifest["energies"]
    listed = {job["id"]: job for job in service.get("/v1/jobs?limit=500")["items"]}
    for name, job in release.jobs.items():
        path, old = f"/v1/jobs/{job['id']}", release.answers[name]
        states = ("queued", "running") if job["state"] == "queued" else (job["state"],)
        assert service.get(path)["state"] in states and listed[job["id"]]["state"] in states, name
        assert_kept(old["spec"], service.get(f"{path}/spec"), f"{name}.spec")
        assert_points_kept(old["points"], points(service, job["id"]), name)
    for name, job in release.finished.items():
        path, old = f"/v1/jobs/{job['id']}", release.answers[name]
        for route in old.keys() & {"result", "landscapes"}:
            assert_kept(old[route], service.get(f"{path}/{route}"), f"{name}.{route}")
        assert numbers(old["result.csv"]) <= numbers(service.get(f"{path}/result.csv")), name
        assert_kept(old["points"], points(service, job["id"]), f"{name}.points")
        assert service.get(f"{path}/points.xyz").count("Properties=") == len(old["points"]), name
        for index in (0, 2, len(old["points"]) - 1):
            texts, before = service.get(f"{path}/points/{index}"), old.get(f"points/{index}")
            assert texts["input"] and texts["output"], name
            # For a library the texts are not stored, but written when they are asked for.
            if before and "called as a library" not in before["output"]:
                assert_kept(before, texts, f"{name}.points/{index}")
        landscapes = service.get(f"{path}/landscapes")
        if old["result"]["provenance"]["method"] == "l1":
            assert {each["gas"] for each in landscapes} >= {gas["name"] for gas in job["expected"]}, name
        summary, page = service.get(f"{path}/summary"), service.get(f"{path}/report.html")
        assert summary["tables"] and summary["figures"] and "<table" in page and "<svg" in page, name
        assert all(gas["name"] in str(summary["tables"]) for gas in job["expected"]), name
    for route in ("status", "queue", "workers", "timings", "tokens"):
        service.get(f"/v1/{route}")


def assert_commands(release, service):
    def show(*arguments):
        return ridge(*arguments, service=service, cwd=service.folder).stdout

    assert show("status") and show("workers") and show("token", "list")
    for job in release.jobs.values():
        assert job["id"] in show("status", job["id"])
    for name, job in release.finished.items():
        id, old = job["id"], release.answers[name]
        assert_kept(old["result"], json.loads(show("result", id, "--json")), name)
        assert job["expected"][0]["name"] in show("result", id)
        assert numbers(old["result.csv"]) <= numbers(show("report", id, "--format", "csv")), name
        assert "<svg" in show("report", id)
        show("report", id, "--format", "svg", "-o", name)
        assert list((service.folder / name).glob("*.svg")), name
        assert show("points", id).count("Properties=") == len(old["points"]), name
        assert show("points", id, "--input", 2).strip() and show("points", id, "--output", 2).strip()


def assert_same_key_gives_same_job(release, service):
    keyed = {name: job for name, job in release.jobs.items() if job.get("key")}
    for name, job in keyed.items():
        status, answer, _ = service.request("POST", "/v1/jobs", job["body"], Idempotency_Key=job["key"])
        assert (status, answer.get("id")) == (201, job["id"]), f"{name}: {answer}"
    job = keyed["defaults"]
    assert service.request("POST", "/v1/jobs", job["body"] | {"seed": 99}, Idempotency_Key=job["key"])[0] == 422
    assert len(service.get("/v1/jobs?limit=500")["items"]) == len(release.jobs)


def assert_energies_can_be_evicted(release, service):
    """Also those that were stored without an origin."""
    trace = service.call("POST", "/v1/energies/evict?confirm=true", {"until": "2999-01-01T00:00Z"})
    finished = {job["id"] for job in release.finished.values()}
    assert trace["energies"] > 0 and not energies(service) and finished <= {job["id"] for job in trace["jobs"]}
    assert all("suspect" in service.result(id)["warnings"][0] for id in finished)


def test_a_finished_job_is_extended(release, service):
    # The job without a tag would take the worker's time.
    service.call("POST", f"/v1/jobs/{release.jobs['defaults']['id']}/cancel")
    parent, old = release.jobs["viewed"], release.answers["viewed"]["points"]
    budget = {"max_points": len(old) + 12, "tolerance": 0}
    id = service.submit(parent["body"] | {"extends": parent["id"], "integration": budget})
    service.worker()
    result = service.result(id)
    assert len(old) < result["gases"][0]["high_level_points"] <= budget["max_points"]
    assert_points_kept(old, points(service, id), "the extension")
    assert_agrees(parent["expected"], result, "the extension")


def test_the_spool_is_delivered(release, service):
    service.call("POST", f"/v1/jobs/{release.jobs['defaults']['id']}/cancel")
    outcomes = [json.loads(file.read_text())["outcome"] for file in spooled(service.folder)]
    batches = [outcome["calculated"]["points"] for outcome in outcomes if "calculated" in outcome]
    values = {point["energy"]["value"] for batch in batches for point in batch}
    pieces = int(service.sql("SELECT count(*) FROM pieces"))
    assert 0 < len(batches) < len(outcomes) and not values <= {value for value, _ in energies(service).values()}
    # Without the jobs' tags, it cannot calculate any of this itself.
    service.worker()
    until(lambda: not any(file.suffix == ".json" for file in spooled(service.folder)), "the delivery")
    assert not spooled(service.folder), service.log("worker")
    assert values <= {value for value, _ in energies(service).values()}
    assert int(service.sql("SELECT count(*) FROM pieces")) == pieces + len(outcomes) - len(batches)


def test_unfinished_jobs_finish_and_pay_for_nothing_twice(release, service):
    before, jobs = energies(service), {name: job for name, job in release.unfinished.items() if "file" not in job}
    for job in jobs.values():
        if job["state"] == "cancelled":
            service.call("POST", f"/v1/jobs/{job['id']}/retry")
    worker = full_worker(service, *tags(jobs))
    until(lambda: "ready" in service.log("worker") or worker.poll(), "the worker")
    assert worker.poll() is None, service.log("worker")
    # A job keeps to the versions that it began with. Ridge has no say in that of xtb.
    versions, stored = service.get("/v1/workers")["items"][0]["capabilities"]["programs"], release.manifest["programs"]
    assert versions["builtin"] == stored["builtin"]
    left_out = [name for name, job in jobs.items() if "xtb" in str(job["body"]) and versions["xtb"] != stored["xtb"]]
    for name, job in jobs.items():
        if name not in left_out:
            result = service.result(job["id"])
            assert_agrees(job["expected"], result, name)
            # Its fit may be the earlier release's, whatever its range says.
            has_few = result["provenance"]["method"] == "l1" and result["gases"][0]["high_level_points"] < 18
            assert not has_few or any("so few points" in text for text in result["warnings"]), name
            assert_points_kept(release.answers[name]["points"], points(service, job["id"]), name)
    after = energies(service)
    assert before.items() <= after.items()
    assert calculated(service) == len(after) - len(before)
    # Nor under another hash. Zero is what the built-in level gives any isolated fragment.
    again = {after[key] for key in after.keys() - before.keys()} & set(before.values())
    assert not [value for value, _ in again if value != 0]
    if left_out:
        pytest.skip(f"all passed but {left_out}, which needs xtb {stored['xtb']}")


def test_ridge_run_finds_its_jobs_again(release, tmp_path):
    for name, job in release.jobs.items():
        if "file" in job:
            shutil.copy(release.folder / job["file"], tmp_path)
            options = (job["file"], "--data", "data", "--workers", 1)
            done = ridge("run", *options, "--json", cwd=tmp_path)
            assert job_id(done.stderr) == job["id"], name
            assert_agrees(job["expected"], json.loads(done.stdout), name)
            if name in release.finished:
                assert_kept(release.answers[name]["result"], json.loads(done.stdout), name)
                assert "<svg" in ridge("report", *options, cwd=tmp_path).stdout


@having("points.xyz.gz")
def test_a_file_of_points_starts_a_job(folder, busy):
    release = Release(folder)
    source, text = release.jobs[release.manifest["exported"]], release.unpacked("points.xyz.gz").decode()
    # With another seed, only the file can lead to the same poses.
    body = source["body"] | {"seed": 99, "corrections": only()}
    id = busy.submit(body | {"integration": body["integration"] | {"points_text": text}})
    result, old = busy.result(id), release.answers[release.manifest["exported"]]["result"]
    assert interactions(busy.get(f"/v1/jobs/{id}/points.xyz")) == pytest.approx(interactions(text), abs=1e-9)
    for before, after in zip(strains(old), strains(result), strict=True):
        assert agree(rate(before), rate(after), sigmas=4)


@having("results.pickle.gz")
def test_a_pickled_result_shows_what_it_showed(folder, tmp_path):
    release = Release(folder)
    results = pickle.loads(release.unpacked("results.pickle.gz"))
    assert results and results.keys() == {name for name, answers in release.answers.items() if "python" in answers}
    for name, result in results.items():
        old = release.answers[name]
        assert_kept(old["result"], result.data, name)
        assert_kept(old["python"], frames(result), name)
        assert len(result.points()) == len(old["points"]) and len(result.pore()) and result.methods
        assert all(warning in repr(result) for warning in result.warnings) and "<table" in result._repr_html_()
        assert result.figures and all("<svg" in figure.svg for figure in result.figures.values())
        result.write_report(tmp_path / "report.html")
        assert "<table" in (tmp_path / "report.html").read_text()
