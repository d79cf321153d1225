"""Whole jobs with xtb, against independently computed integrals."""

import json
import math

import pytest

from harness import reference, reference_job, until
from support import GFNFF, XTB, agree, job, rate, ridge, third_party, write

FIELDS = ["ridge_integral_a2", "partition_sum_a3", "crossings_per_ns"]


def within_three_sigmas(result, rows):
    for found, row in zip(result["gases"][0]["results"], rows, strict=True):
        exact = float(row["crossings_per_ns"])
        assert agree(
            found["crossings_per_ns"], {"value": exact, "error": exact * float(row["crossings_relative_error"])}
        )


def within_three_percent(result, rows):
    results = result["gases"][0]["results"]
    ratios = [at[field]["value"] / float(row[field]) for at, row in zip(results, rows, strict=True) for field in FIELDS]
    print(f"largest deviation {max(abs(ratio - 1) for ratio in ratios):.4f}")
    assert ratios == pytest.approx([1] * 15, abs=0.03)


@pytest.mark.parametrize(
    ("pore", "gas"),
    [pytest.param(pore, gas, marks=[third_party] * (pore == "published_pore")) for pore, gas in reference("gfnff")],
)
def test_importance_sampling_meets_every_force_field_row(busy, pore, gas):
    rows = reference("gfnff")[pore, gas]
    within_three_percent(busy.result(busy.submit(reference_job(rows, method="importance", max_points=2000))), rows)


def test_ridge_run_meets_a_row_with_20_000_points(tmp_path):
    rows = reference("gfnff")["graphdiyne", "CH4"]
    file = write(tmp_path / "job.json", reference_job(rows, method="importance", max_points=20_000))
    within_three_percent(json.loads(ridge("run", file, "--json", cwd=tmp_path).stdout), rows)


def test_importance_sampling_at_gfn2(busy):
    rows = reference("gfn2")["c33h12", "CH4"]
    within_three_sigmas(busy.result(busy.submit(reference_job(rows, method="importance", max_points=80))), rows)


def test_monte_carlo(busy):
    rows = reference("gfnff")["graphdiyne", "He"]
    within_three_sigmas(busy.result(busy.submit(reference_job(rows, method="monte-carlo", max_points=6000))), rows)


def test_the_adaptive_rule_where_the_levels_differ_most(busy):
    rows = reference("gfn2")["c33h12", "N2"]
    result = busy.result(busy.submit(reference_job(rows, max_points=40)))
    within_three_sigmas(result, rows)
    assert rate(result, at=1)["value"] == pytest.approx(float(rows[1]["crossings_per_ns"]), rel=0.1)


def test_the_polynomial_rule_has_a_nested_series_and_good_low_level_integrals(busy):
    rows = reference("gfnff")["graphdiyne", "CH4"]
    gas = busy.result(busy.submit(reference_job(rows, method="l1-polynomial", max_points=100)))["gases"][0]
    for found, row in zip(gas["low_level"], rows, strict=True):
        assert [found[field]["value"] / float(row[field]) for field in FIELDS[:2]] == pytest.approx([1, 1], abs=0.01)
    counts = [stage["high_level_points"] for stage in gas["history"]]
    assert len(counts) >= 3 and counts == sorted(counts) and counts[-1] == gas["high_level_points"] <= 100
    for last, final in zip(gas["history"][-1]["results"], gas["results"], strict=True):
        assert last.items() <= final.items()


def test_two_gases_over_http_with_two_workers(service):
    workers = [service.worker(only="xtb") for _ in range(2)]
    until(lambda: service.get("/v1/status")["workers"]["live"] == len(workers), "the workers")
    spec = job(GFNFF, ["He", "H2"], method="l1", max_points=60)
    spec["gases"][0]["feed_fraction"], spec["gases"][1]["feed_fraction"] = 25, 75
    id = service.submit(spec)
    running = until(lambda: service.get(f"/v1/jobs/{id}")["gases"][0]["estimate"], "a running estimate")
    result = service.result(id)
    assert running in result["gases"][0]["history"]

    def permeance(gas, mass):
        ridge_integral = float(reference("gfnff")["graphdiyne", gas][1]["ridge_integral_a2"])
        return 2.581e-2 * ridge_integral / math.sqrt(2 * math.pi * mass * 1e-3 * 8.314462618 * 300)

    helium, hydrogen = permeance("He", 4.0026), permeance("H2", 2.016)
    found = [gas["results"][0]["permeance_mol_m2_s_pa"]["value"] for gas in result["gases"]]
    assert found == pytest.approx([helium, hydrogen], rel=0.02)
    ratios = {pair["gas"]: pair["ratio"]["value"] for pair in result["selectivities"]}
    assert ratios == pytest.approx({"He": helium / hydrogen, "H2": hydrogen / helium}, rel=0.02)
    assert result["permeate"][0]["fraction"]["value"] == pytest.approx(helium / (helium + 3 * hydrogen), rel=0.02)
    occupancy = result["gases"][0]["results"][0]["occupancy"]["value"]
    assert occupancy == pytest.approx(39.503e-30 * 0.25 * 101325 / (1.380649e-23 * 300), rel=0.02)
    assert result["warnings"] == ["the feed fractions sum to 100, and were normalised to 1"]


def test_a_job_extends_another(busy):
    first = busy.submit(job(GFNFF, method="l1", max_points=30, seed=11))
    busy.result(first)
    second = busy.submit(
        job(GFNFF, method="l1", max_points=45, seed=12) | {"extends": first, "temperatures": [300, 500]}
    )
    result = busy.result(second)
    before, after = (busy.get(f"/v1/jobs/{id}/points")["items"] for id in (first, second))
    assert len(after) == result["gases"][0]["high_level_points"] == 45 and after[:30] == before
    assert rate(result, at=1)["value"] == pytest.approx(232.58, rel=0.02)
    status, problem, _ = busy.request("POST", "/v1/jobs", job(XTB, method="l1") | {"extends": first})
    assert status == 422 and "another high level" in problem["detail"]


def test_relaxation_and_a_crowded_pore(busy):
    spec = job(GFNFF, ["N2", "CO2"], method="importance", max_points=200) | {"pressure": 1e8}
    spec["levels"]["relax"] = GFNFF
    spec["gases"][0]["text"] = "2\n\nN 0 0 0\nN 0 0 1.25"
    stretched = busy.result(busy.submit(spec))
    del spec["gases"][0]["text"]
    usual = busy.result(busy.submit(spec))
    assert agree(rate(stretched), rate(usual)) and stretched["gases"][0]["relaxation_points"] > 10
    assert rate(usual)["value"] != pytest.approx(0.0014741, rel=0.2)
    assert any("occupancy" in warning for warning in usual["warnings"])
    assert not any("relax" in warning for warning in usual["warnings"])
