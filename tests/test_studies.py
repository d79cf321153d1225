"""The DFT studies of docs/dft.md, recomputed from their stored points with no DFT program."""

import math
import re

import pytest

from dft import split_frames, with_points
from harness import ROOT, only

STUDIES = ROOT / "studies"
FIELDS = ("ridge_integral_a2", "partition_sum_a3")


def documented(gas, level):
    """The crossing rate and the corrected permeance, each with its relative error."""
    [row] = [
        line for line in (ROOT / "docs/dft.md").read_text().splitlines() if line.startswith(f"| {gas} | {level} |")
    ]
    return [(float(value), float(error) / 100) for value, error in re.findall(r"([-\d.e]+) ± (\d+) %", row)]


def one_gas(study, gas):
    job = with_points(STUDIES / f"{study}.toml")
    return job | {"gases": [{"name": gas, "radius": own["radius"]} for own in job["gases"] if own["name"] == gas]}


def assert_like(found, value, error):
    assert abs(math.log(found["value"] / value)) < 2 * error and found["error"] / found["value"] < 2 * error


@pytest.mark.parametrize(
    ("study", "gas", "level"), [("c33h12-b97d", "CH4", "B97-D"), ("graphdiyne-pbe-d3", "H2", "PBE-D3")]
)
def test_the_stored_points_give_the_documented_figures(busy, study, gas, level):
    at = busy.result(busy.submit(one_gas(study, gas)))["gases"][0]["results"][0]
    rate, permeance = documented(gas, level)
    assert_like(at["crossings_per_ns"], *rate)
    assert_like(at["corrected_permeance_mol_m2_s_pa"], *permeance)


@pytest.mark.parametrize("gas", ["N2", "CO2"])
def test_the_stored_points_give_the_documented_rate(busy, gas):
    """These gases' sheet factors take minutes of GFN2 in a large cluster."""
    result = busy.result(busy.submit(one_gas("c33h12-b97d", gas) | {"corrections": only()}))
    assert_like(result["gases"][0]["results"][0]["crossings_per_ns"], *documented(gas, "B97-D")[0])


def without(text, gas, numbers):
    """The file less some of one gas's poses."""
    frames = split_frames(text)
    poses = [frame for frame in frames if f'gas="{gas}" part=complex' in frame]
    return "".join(frame for frame in frames if frame not in [poses[number] for number in numbers])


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
