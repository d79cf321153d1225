"""A seeded few of the benchmark `random_jobs`, and the exact answers that it rests on."""

import itertools
import math
import statistics

import pytest

from random_answers import computed, stored
from random_draw import draw
from random_jobs import comparisons, outcome_of


def cheap_jobs(count):
    """The first with a small budget and a small gas."""
    jobs = map(draw, itertools.count(1))
    small = (job for job in jobs if job["integration"]["max_points"] <= 10)
    return list(itertools.islice((job for job in small if job["gases"][0]["name"] in ("He", "Ne", "Ar", "H2")), count))


def test_the_errors_of_small_budgets_hold_and_are_no_wider_than_they_must_be(busy):
    worst, final = {}, []
    for job in cheap_jobs(8):
        outcome = outcome_of(busy, job)
        assert "failure" not in outcome, outcome
        final += (own := comparisons(job, [outcome["final"]]))
        worst[job["seed"]] = max(abs(each.z) for each in own)
        for each in own + comparisons(job, outcome["history"]):
            assert abs(each.z) < 5, each
    # If 93 % lie within two sigmas, three of eight lie outside them once in 70 draws.
    assert sum(z > 2 for z in worst.values()) <= 2, worst
    # The benchmark allows errors of twice the true size, and so few jobs tell that size to within another factor of two.
    assert math.sqrt(statistics.fmean(each.z**2 for each in final)) > 0.25, worst


@pytest.mark.parametrize(("number", "gas"), [(4, "Ne"), (6, "CO2"), (22, "H2O")])
def test_the_table_holds_what_the_exact_integration_gives(number, gas):
    job = draw(number)
    assert job["gases"][0]["name"] == gas
    for kept, anew in zip(stored(job), computed(job), strict=True):
        assert anew.value == pytest.approx(kept.value, rel=kept.relative_error, abs=0)
