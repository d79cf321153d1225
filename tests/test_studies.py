"""The DFT studies of docs/dft.md, recomputed from their stored points with no DFT program."""

import math
import re

import pytest

from dft import one_gas, without
from harness import ROOT, only

FIELDS = ("ridge_integral_a2", "partition_sum_a3")


def documented(study, gas, level, points):
    """The crossing rate and any corrected permeance, each with its relative error, in the section that names the study."""
    sections = (ROOT / "docs/dft.md").read_text().split("\n## ")[1:]
    [lines] = [section.splitlines() for section in sections if f"`{study}.toml`" in section]
    [row] = [line for line in lines if line.startswith(f"| {gas} | {level} | {points} |")]
    return [(float(value), float(error) / 100) for value, error in re.findall(r"([-\d.e]+) ± (\d+) %", row)]


def assert_like(found, value, error):
    assert abs(math.log(found["value"] / value)) < 2 * error and found["error"] / found["value"] < 2 * error


@pytest.mark.parametrize(
    ("study", "gas", "level"), [("c33h12-b97d", "CH4", "B97-D"), ("graphdiyne-pbe-d3", "H2", "PBE-D3")]
)
def test_the_stored_points_give_the_documented_figures(busy, study, gas, level):
    job = one_gas(study, gas)
    at = busy.result(busy.submit(job))["gases"][0]["results"][0]
    rate, permeance = documented(study, gas, level, job["integration"]["max_points"])
    assert_like(at["crossings_per_ns"], *rate)
    assert_like(at["corrected_permeance_mol_m2_s_pa"], *permeance)


@pytest.mark.parametrize(
    ("study", "gas", "level"),
    [
        ("paper-co2", "CO2", "B97-D"),
        ("c33h12-b97d", "N2", "B97-D"),
        ("c33h12-b97d", "CO2", "B97-D"),
        ("graphdiyne-pbe-d3", "N2", "PBE-D3"),
    ],
)
def test_the_stored_points_give_the_documented_rate(busy, study, gas, level):
    """The sheet factors of N2 and CO2 take minutes of GFN2 in a large cluster."""
    job = one_gas(study, gas) | {"corrections": only()}
    at = busy.result(busy.submit(job))["gases"][0]["results"][0]
    assert_like(at["crossings_per_ns"], *documented(study, gas, level, job["integration"]["max_points"])[0])


@pytest.mark.parametrize("gas", ["CH4", "N2"])
def test_the_stored_points_give_the_documented_lift(busy, gas):
    study = f"paper-{gas.lower()}"
    result = busy.result(busy.submit(one_gas(study, gas) | {"corrections": only()}))
    [top], [high] = result["gases"], result["other_levels"][0]["gases"]
    assert_like(top["results"][0]["crossings_per_ns"], *documented(study, gas, "ωB97X-D3", top["top_level_points"])[0])
    assert_like(high["results"][0]["crossings_per_ns"], *documented(study, gas, "B97-D", high["high_level_points"])[0])


def test_the_error_bars_cover_what_leaving_out_points_changes(busy):
    def integrals(gas, left_out):
        job = one_gas("c33h12-b97d", gas) | {"corrections": only()}
        text = without(job["integration"]["points_text"], gas, left_out)
        job["integration"] |= {"points_text": text, "max_points": 22 - len(left_out)}
        return busy.submit(job)

    parts = [(), range(0, 20, 5), range(2, 20, 5)]
    sigmas = []
    for ids in [[integrals(gas, part) for part in parts] for gas in ("CH4", "N2", "CO2")]:
        whole, *fewer = (busy.result(id)["gases"][0]["results"][0] for id in ids)
        for field in FIELDS:
            sigmas += [(own[field]["value"] - whole[field]["value"]) / own[field]["error"] for own in fewer]
    print("in sigmas:", [round(sigma, 2) for sigma in sigmas])
    assert sum(abs(sigma) < 2 for sigma in sigmas) >= 0.9 * len(sigmas)
