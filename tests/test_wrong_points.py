"""One point that the others contradict: it is repeated, named, replaced, left out or evicted."""

import re
from collections import Counter

import pytest

from harness import running, until
from support import LJ, STANDIN, job, rate, ridge, workers
from wrong_point import named, shift

POSES = 30
# Graphdiyne's cluster, and helium.
ATOMS = 43
SPEC = job(method="l1", max_points=2 + POSES) | {"levels": {"low": LJ, "high": {"program": "ase", "method": "pairs"}}}


def node(service, name, after=-1, wrong_on="first", calculator="WrongAtOnePose"):
    fault = f'size = {ATOMS}, after = {after}, wrong_on = "{wrong_on}", log = "{service.folder}/poses"'
    arguments = f"{{ {fault} }}"
    table = f'[programs.ase.pairs]\ncalculator = "wrong_state:{calculator}"\narguments = {arguments}'
    (config := service.folder / f"{name}.toml").write_text(f'name = "{name}"\n{table}')
    worker = service.worker("--config", config, only="builtin,ase:pairs", PYTHONPATH=str(STANDIN), NODE=name)
    until(lambda: name in workers(service), name)
    return worker


def repeated(service):
    """The nodes that calculated each pose which was calculated twice."""
    calls = [line.split() for line in (service.folder / "poses").read_text().splitlines()]
    counts = Counter(pose for pose, _ in calls)
    return [[node for own, node in calls if own == pose] for pose, count in counts.items() if count > 1]


def points(service, id):
    return service.get(f"/v1/jobs/{id}/points?limit=200")["items"]


def warning(result):
    [text] = [text for text in result["warnings"] if "other points predict" in text]
    return text


def relative_error(result):
    return rate(result)["error"] / rate(result)["value"]


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    with running(tmp_path_factory.mktemp("clean")) as service:
        node(service, "good")
        result = service.result(id := service.submit(SPEC))
        assert not named(result) and not repeated(service)
        yield service, id, result


@pytest.mark.parametrize(("pose", "by"), [(1, 0.3), (14, -0.3), (POSES - 1, 0.3)])
def test_a_wrong_point_is_replaced_wherever_it_comes(clean, pose, by):
    service, _, expected = clean
    service.result(earlier := service.submit(SPEC))
    right = points(service, earlier)[2 + pose]
    shift(service, right["energy_ev"], by)
    result = service.result(id := service.submit(SPEC))
    assert named(result) == [right["index"]] and "on good, it gave" in warning(result)
    assert "has replaced it" in warning(result) and relative_error(result) < 2 * relative_error(expected)
    assert points(service, id)[2 + pose] == right
    assert "suspect" in service.result(earlier)["warnings"][0]
    # No later job meets the wrong energy.
    assert service.result(service.submit(SPEC))["gases"] == expected["gases"]


def test_another_node_repeats_it_and_the_first_is_named(service, clean):
    for name in ("one", "other"):
        node(service, name, after=POSES - 3, wrong_on="first")
    result = service.result(service.submit(SPEC))
    [(first, second)] = repeated(service)
    assert first != second and re.search(f"eV on {first}, where .* again on {second}, it gave", warning(result))
    assert rate(result) == pytest.approx(rate(clean[2]), rel=1e-3)


@pytest.mark.parametrize("end", ["unconverged", "crash"])
def test_a_repeat_that_gives_no_energy_costs_neither_the_job_nor_a_node(service, end):
    for name in ("one", "other"):
        node(service, name, after=10, wrong_on=end)
    result = service.result(service.submit(SPEC | {"integration": {"max_points": 14, "tolerance": 0}}))
    assert "gave no energy, so it is kept" in warning(result)
    assert service.sql("SELECT excused FROM jobs") == "{}"
    assert not any(worker["quarantined_until"] for worker in workers(service).values())


def test_a_point_that_stays_is_kept_and_named_and_can_be_left_out(service, clean):
    node(service, "only", after=20, wrong_on="all")
    spec = SPEC | {"gases": [{"name": name, "radius": 3.0} for name in ("He", "He3")]}
    result = service.result(id := service.submit(spec))
    # The isotopes share the point, and its repeat.
    numbers = named(result)
    assert numbers == [22, 22 + 2 + POSES] and repeated(service) == [["only", "only"]]
    assert any("gave the same, so it is kept" in text and "leave_out = [22]" in text for text in result["warnings"])
    assert relative_error(result) > 2 * relative_error(clean[2])
    wrong = points(service, id)[22]

    def without(numbers, **more):
        return spec | {"integration": spec["integration"] | {"leave_out": numbers}} | more

    result = service.result(extended := service.submit(without(numbers, extends=id)))
    assert not named(result) and relative_error(result) < 2 * relative_error(clean[2])
    assert wrong["energy_ev"] not in [point["energy_ev"] for point in points(service, extended)]

    from_file = without(numbers)
    from_file["integration"]["points_text"] = service.get(f"/v1/jobs/{id}/points.xyz")
    assert not named(service.result(service.submit(from_file)))

    for bad, words in [
        (without([1], extends=id), "isolated pore or gas"),
        (without([64], extends=id), "has no point 64"),
        (without([22]), "give one of the two"),
        (from_file | {"integration": from_file["integration"] | {"leave_out": [64]}}, "has no point 64"),
    ]:
        status, problem, _ = service.request("POST", "/v1/jobs", bad)
        assert status == 422 and words in problem["detail"]


@pytest.mark.parametrize(("more", "words"), [(0, "this job runs no calculation"), (4, "has replaced it")])
def test_a_wrong_point_in_a_file_is_named(clean, more, words):
    service, *_ = clean
    service.result(id := service.submit(SPEC))
    right = points(service, id)[9]["energy_ev"]
    text = service.get(f"/v1/jobs/{id}/points.xyz").replace(f"energy={right!r}", f"energy={right + 0.3!r}")
    integration = SPEC["integration"] | {"points_text": text, "max_points": 2 + POSES + more}
    result = service.result(new := service.submit(SPEC | {"integration": integration}))
    assert named(result) == [9] and "in the file of points" in warning(result) and words in warning(result)
    assert points(service, new)[9]["energy_ev"] == pytest.approx(right + (0 if more else 0.3), abs=1e-6)


def test_one_point_is_evicted_alone(service):
    service.worker()
    stored = lambda: int(service.sql("SELECT count(*) FROM energies"))  # noqa: E731
    service.result(id := service.submit(job()))
    innocent = service.result(other := service.submit(job(seed=2)))
    before, energy = stored(), points(service, id)[5]["energy_ev"]
    evict = ("energies", "evict", "--job", id, "--point")
    assert "1 energies would be removed" in ridge(*evict, 5, service=service).stdout and stored() == before
    assert "no point 10" in ridge(*evict, 10, service=service, code=1).stderr
    assert "its job and its number" in ridge("energies", "evict", "--point", 5, service=service, code=1).stderr
    assert id in ridge(*evict, 5, "--yes", service=service).stdout and stored() == before - 1
    assert "of point 5" in service.result(id)["warnings"][0] and service.result(other) == innocent
    service.result(again := service.submit(job()))
    assert points(service, again)[5]["energy_ev"] == energy and stored() == before


def test_a_level_that_feels_no_pore_is_warned_of(service):
    node(service, "blind", calculator="Blind")
    result = service.result(service.submit(SPEC | {"integration": {"max_points": 12}}))
    assert any("every pose the same interaction energy, 0.0000 eV" in text for text in result["warnings"])
