"""From the paper's permeance to the membrane's: the sheet and passage factors, and how they are shown."""

import csv
import math

import pytest

import passages
from harness import only, structure
from structures import graphdiyne
from support import GFNFF, LJ, job

FIELD = "corrected_permeance_mol_m2_s_pa"
FACTORS = ("sheet_factor", "flexibility_factor", "quantum_factor", "passage_factor", "loading_factor")


def predicted(pore, gases, high=LJ, **extra):
    spec = {"temperatures": [300], "pore": pore, "gases": [{"name": gas} for gas in gases], "levels": {"high": high}}
    return spec | extra


def first(result, gas=0):
    return result["gases"][gas]["results"][0]


def limit(mass, temperature):
    return 1 / math.sqrt(2 * math.pi * mass / 1000 * 8.314462618 * temperature)


@pytest.mark.parametrize("rows", passages.cases().values(), ids=map("-".join, passages.cases()))
def test_the_prediction_meets_the_counted_passages(busy, rows):
    result = busy.result(busy.submit(passages.job(rows)))
    for row in rows:
        assert abs(math.log(passages.ratio(result, row))) < math.log(1.2) + 2 * float(row["relative_error"]), row


def test_the_sheet_factor_undoes_the_size_of_the_cluster(busy, tmp_path):
    graphdiyne().write(tmp_path / "cell.cif")
    pores = [{"text": (tmp_path / "cell.cif").read_text(), "cluster_radius": radius} for radius in (0, 7)]
    ids = [busy.submit(predicted(pore, ["N2"], GFNFF, corrections=only("sheet"))) for pore in pores]
    small, large = (first(busy.result(id)) for id in ids)
    assert large["permeance_mol_m2_s_pa"]["value"] > 1.3 * small["permeance_mol_m2_s_pa"]["value"]
    assert large[FIELD]["value"] == pytest.approx(small[FIELD]["value"], rel=0.05)


def test_a_larger_cluster_is_calculated_only_where_it_could_move_the_sheet_factor(busy):
    def sheet_and_its_calculations(pore, gas):
        spec = predicted({"builtin": pore}, [gas], levels={"low": GFNFF, "high": LJ}, integration={"max_points": 20})
        plain, whole = (busy.result(busy.submit(spec | {"corrections": own})) for own in (only(), only("sheet")))
        return first(whole)["sheet_factor"], whole["gases"][0]["low_level_points"] - plain["gases"][0][
            "low_level_points"
        ]

    factor, calculations = sheet_and_its_calculations("c33h12", "He")
    assert calculations == 0 and 0 < factor["error"] < 0.01 * factor["value"]
    assert sheet_and_its_calculations("graphdiyne", "Ar")[1] > 0


def test_the_prediction_leads_and_is_possible(busy):
    spec = predicted({"builtin": "graphtriyne"}, ["CO2", "Xe"], temperatures=[250])
    spec["gases"] = [gas | {"feed_fraction": 0.5} for gas in spec["gases"]]
    id = busy.submit(spec)
    result = busy.result(id)
    for gas in result["gases"]:
        at = gas["results"][0]
        product = math.prod(at[name]["value"] for name in FACTORS if at[name])
        assert at[FIELD]["value"] == pytest.approx(product * at["permeance_mol_m2_s_pa"]["value"])
        assert at["share_of_limit"]["value"] == pytest.approx(at[FIELD]["value"] / limit(gas["mass_u"], 250))
        assert at["share_of_limit"]["value"] < 1 and at["flexibility_factor"] is None
        per_square_metre = 1e18 * result["pore"]["density_per_nm2"]
        assert at["pore_permeance_mol_s_pa"]["value"] * per_square_metre == pytest.approx(at[FIELD]["value"])
    dioxide, xenon = (first(result, gas)[FIELD]["value"] for gas in (0, 1))
    assert [first(result, gas)["limited_by"] for gas in (0, 1)] == ["arrival", "barrier"]
    assert result["selectivities"][0]["corrected_ratio"]["value"] == pytest.approx(dioxide / xenon)
    assert result["permeate"][1]["corrected_fraction"]["value"] == pytest.approx(xenon / (dioxide + xenon))

    summary = busy.get(f"/v1/jobs/{id}/summary")
    assert summary["tables"][0]["title"] == "Corrected permeance" and "GPU" in summary["tables"][0]["header"]
    assert all(words in str(summary["tables"]) for words in ("activation energy", "× passage", "× loading"))
    assert [figure["name"] for figure in summary["figures"][:2]] == ["permeance", "profile"]
    rows = csv.DictReader(busy.get(f"/v1/jobs/{id}/result.csv").splitlines())
    assert [float(row["value"]) for row in rows if row["quantity"] == FIELD] == [dioxide, xenon]


def test_a_permeance_above_the_limit_warns_without_the_corrections(busy):
    result = busy.result(
        busy.submit(
            job(gases=["CO2"], method="l1", max_points=20) | {"pore": {"builtin": "c2n"}, "levels": {"high": GFNFF}}
        )
    )
    at = first(result)
    assert at["permeance_mol_m2_s_pa"]["value"] > limit(44.01, 300) and "impingement limit" in str(result["warnings"])
    assert at[FIELD]["value"] == pytest.approx(at["permeance_mol_m2_s_pa"]["value"])
    assert not any(at[name] for name in FACTORS)


def test_a_deep_well_ends_below_the_limit(busy):
    at = first(busy.result(busy.submit(predicted({"builtin": "c2n"}, ["CO2"], GFNFF, temperatures=[150]))))
    assert at["permeance_mol_m2_s_pa"]["value"] > 1000 * limit(44.01, 150)
    assert 0.05 < at["share_of_limit"]["value"] < 1 and at["limited_by"] == "arrival"


def test_a_hole_in_graphene_is_a_sheet_with_or_without_a_density(busy):
    pores = [{"builtin": "graphene-16h"} | density for density in ({"density": 0.1}, {})]
    dense, alone = (first(busy.result(id)) for id in [busy.submit(predicted(pore, ["H2"])) for pore in pores])
    assert dense["passage_method"] == alone["passage_method"] == "trajectories" and dense["sheet_factor"]
    assert alone[FIELD] is None and dense["share_of_limit"]["value"] < 0.05
    assert alone["pore_permeance_mol_s_pa"]["value"] == pytest.approx(
        dense["pore_permeance_mol_s_pa"]["value"], rel=0.2
    )


def test_a_bare_cluster_gets_the_statistical_estimate_and_says_so(busy):
    result = busy.result(busy.submit(predicted({"text": structure("c2n")}, ["He4", "He3"])))
    ratio = result["selectivities"][0]["corrected_ratio"]
    assert ratio["error"] < 0.05 * ratio["value"]
    at = first(result)
    assert at["passage_method"] == "statistical" and at["sheet_factor"] is None
    assert 0 < at["passage_factor"]["value"] <= 1 and "statistical estimate" in str(result["warnings"])


def test_holes_that_would_overlap_have_no_passage_factor(busy):
    result = busy.result(busy.submit(predicted({"builtin": "graphene-16h", "density": 5}, ["He"])))
    assert first(result)["passage_factor"] is None and first(result)[FIELD] and "overlap" in str(result["warnings"])


def test_a_negative_friction_is_refused(busy):
    status, problem, _ = busy.request("POST", "/v1/jobs", job() | {"corrections": {"friction_per_ps": -1}})
    assert status == 422 and "corrections.friction_per_ps" in str(problem)
