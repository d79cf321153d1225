"""A pore that vibrates, relaxes and is strained, and what its geometry does to the prediction."""

import csv
import io
import math

import ase.io
import numpy as np
import pytest

import flexible
import vibrating
from harness import only, structure
from support import GFNFF, LJ, XTB, job, ridge, write


def adaptive(high=LJ, gases=("N2",), **pore):
    return job(high, gases, method="l1", max_points=40, tolerance=0.02) | {"pore": {"builtin": "graphdiyne"} | pore}


def first(result, gas=0):
    return result["gases"][gas]["results"][0]


def permeance(result):
    return first(result)["corrected_permeance_mol_m2_s_pa"]["value"]


def atoms(text):
    return ase.io.read(io.StringIO(text), format="extxyz")


def xyz(structure):
    ase.io.write(text := io.StringIO(), structure, format="extxyz")
    return text.getvalue()


@pytest.mark.parametrize("rows", flexible.cases().values(), ids=map("-".join, flexible.cases()))
def test_the_flexibility_factor_meets_the_insertions(busy, rows):
    result = busy.result(busy.submit(flexible.job(rows)))
    for at, row in zip(result["gases"][0]["results"], rows, strict=True):
        assert abs(math.log(at["flexibility_factor"]["value"] / float(row["factor"]))) < math.log(1.25), row


def test_a_factor_above_100_meets_the_insertions(busy):
    (rows,) = flexible.cases("rare_shapes.tsv").values()
    found = first(busy.result(busy.submit(flexible.job(rows))))["flexibility_factor"]
    miss = abs(math.log(found["value"] / float(rows[0]["factor"])))
    assert miss < math.log(1.5) and miss < 2 * math.hypot(
        found["error"] / found["value"], float(rows[0]["relative_error"])
    )


def test_the_gases_share_the_motion_and_it_costs_no_high_level_point(service):
    service.worker(only="builtin,xtb")
    spec = adaptive(gases=["He", "Ne"]) | {"levels": {"high": LJ, "low": GFNFF}}
    frozen = service.result(service.submit(spec))
    before = int(service.sql("SELECT count(*) FROM energies"))
    moving = service.result(service.submit(spec | {"corrections": only("flexibility")}))
    assert int(service.sql("SELECT count(*) FROM energies")) - before == 1 + 6 * 30 + 48
    assert [gas["high_level_points"] for gas in moving["gases"]] == [
        gas["high_level_points"] for gas in frozen["gases"]
    ]
    # Helium has room, so its factor scatters round 1.005 from seed to seed.
    helium, neon = (first(moving, gas)["flexibility_factor"] for gas in (0, 1))
    assert abs(helium["value"] - 1) < helium["error"] and neon["value"] > max(1, helium["value"])


def test_an_ase_calculator_makes_the_pore_vibrate(service):
    declaration = 'calculator = "tblite.ase:TBLite"\narguments = { method = "GFN1-xTB", verbosity = 0 }'
    (config := service.folder / "worker.toml").write_text(f"[programs.ase.tblite]\n{declaration}")
    service.worker("--config", config, only="builtin,xtb,ase:tblite")
    spec = adaptive(gases=["He"], builtin="graphyne") | {"corrections": only("flexibility"), "temperatures": [600]}
    by_ase, by_xtb = (
        service.result(service.submit(spec | {"levels": {"high": "lj", "motion": motion}}))
        for motion in ("ase:tblite", "gfnff")
    )
    assert by_ase["motion_level"]["level"]["method"] == "tblite" and by_ase["motion_level"]["version"]
    factors = [first(result)["flexibility_factor"]["value"] for result in (by_ase, by_xtb)]
    assert min(factors) > 1.5 and math.log(factors[0]) == pytest.approx(math.log(factors[1]), rel=0.3)


@pytest.mark.parametrize(
    ("levels", "motion"),
    [
        ({"high": "gfn2"}, "xtb gfnff"),
        ({"high": "gfn2", "low": "gfn1"}, "xtb gfn1"),
        ({"high": "gfn2", "low": "lj"}, "xtb gfnff"),
        ({"high": "lj", "relax": "gfn2"}, "xtb gfn2"),
        ({"high": "gfn2", "motion": "ase:mace"}, "ase mace"),
        ({"high": "ase:mace", "low": "lj"}, None),
        ({"high": "lj"}, None),
    ],
)
def test_the_level_of_motion_is_priced_and_its_default_needs_no_further_program(tmp_path, levels, motion):
    spec = adaptive() | {"levels": levels, "corrections": only("flexibility")}
    said = ridge("check", write(tmp_path / "job.json", spec)).stdout
    priced = [line for line in said.splitlines() if "flexibility factor" in line and "229" in line]
    assert [motion in line for line in priced] == [True] * bool(motion), said
    assert ("set levels.motion" in said) == (motion is None)


@pytest.mark.parametrize(
    ("motion", "words"),
    [("lj", "pair potential has no bonds"), ({"program": "ase", "method": "gpaw", "periodic": True}, "drop periodic")],
)
def test_a_level_that_cannot_move_the_pore_is_refused(busy, motion, words):
    status, problem, _ = busy.request("POST", "/v1/jobs", job() | {"levels": {"high": LJ, "motion": motion}})
    assert status == 422 and "levels.motion" in str(problem) and words in problem["detail"]


@pytest.mark.parametrize(("scale", "rim", "words"), [(0.87, "C", "imaginary modes"), (1, "O", "far from any minimum")])
def test_an_unstable_pore_has_no_flexibility_factor(busy, scale, rim, words):
    pore = atoms(structure("graphdiyne-gfnff"))
    pore.positions *= scale
    pore.symbols[np.argsort(np.linalg.norm(pore.positions, axis=1))[:6]] = rim
    spec = adaptive(GFNFF, ["He"]) | {"pore": {"text": xyz(pore), "center": [0, 0, 0], "density": 1}}
    result = busy.result(busy.submit(spec | {"corrections": only("flexibility", "quantum")}))
    assert first(result)["flexibility_factor"] is None and words in str(result["warnings"])
    assert first(result)["quantum_factor"] and permeance(result) > 0


def test_a_strained_sheet_stays_strained_as_it_relaxes(busy):
    spec = adaptive(GFNFF, strain=[0, 0.06]) | {"levels": {"high": GFNFF, "relax": GFNFF}}
    id = busy.submit(spec)
    plain = busy.result(id)
    strained = plain["other_strains"][0]
    assert permeance(strained) > 100 * permeance(plain)
    assert strained["opening_a"] > 1.04 * plain["opening_a"] and 0 < abs(strained["opening_change_a"]) < 0.1
    assert f"relaxed by {plain['opening_change_a']:+.3f} Å" in busy.get(f"/v1/jobs/{id}/summary")["subtitle"]


@pytest.mark.parametrize("name", ["c2n+8%", "g-c3n4-corrugated", "mat-mos2-pore"])
def test_a_relaxed_pore_vibrates(busy, name):
    """Each is unstable if its edge is let go, and GFN-FF guesses other bonds once the MoS2 has relaxed."""
    result = busy.result(busy.submit(vibrating.job(vibrating.pores([])[name])))
    assert first(result)["flexibility_factor"], result["warnings"]
    assert 0.7 < first(result)["flexibility_factor"]["value"] < 1.5


@pytest.mark.parametrize(("strain", "buckles"), [(0, False), (-0.025, True)])
def test_a_relaxation_leaves_a_saddle_and_keeps_a_flat_minimum(busy, strain, buckles):
    spec = adaptive(gases=["He"], strain=strain) | {"corrections": only("flexibility")}
    given, relaxed = (
        busy.result(busy.submit(spec | {"levels": {"high": LJ, role: GFNFF}})) for role in ("motion", "relax")
    )
    height = np.ptp(ase.io.read(io.StringIO(relaxed["pore"]["xyz"]), format="xyz").positions[:, 2])
    assert height > 0.2 if buckles else height < 0.01
    assert ("imaginary modes" in str(given["warnings"])) == buckles == ("levels.relax" in str(given["warnings"]))
    assert first(relaxed)["flexibility_factor"] and "relax" not in str(relaxed["warnings"])


def test_a_gas_that_starts_straight_bends_as_it_relaxes(busy):
    spec = job(gases=["H2O"]) | {"levels": {"high": LJ, "relax": XTB}, "pore": {"builtin": "graphyne"}}
    spec["gases"][0]["text"] = "3\n\nO 0 0 0\nH 0 0 0.95\nH 0 0 -0.95"
    busy.result(id := busy.submit(spec))
    frames = ase.io.read(io.StringIO(busy.get(f"/v1/jobs/{id}/points.xyz")), ":", format="extxyz")
    assert next(frame for frame in frames if len(frame) == 3).get_angle(1, 0, 2) == pytest.approx(107, abs=2)


def test_a_free_cluster_relaxes_freely(busy):
    pore = atoms(structure("graphdiyne-gfnff"))
    spec = job(GFNFF, method="importance", max_points=20) | {"levels": {"high": GFNFF, "relax": GFNFF}}
    given = busy.result(busy.submit(spec | {"pore": {"text": xyz(pore)}}))
    pore.positions *= 1.04
    stretched = busy.result(busy.submit(spec | {"pore": {"text": xyz(pore)}}))
    assert stretched["opening_a"] == pytest.approx(given["opening_a"], abs=0.01)
    assert stretched["opening_change_a"] < -0.08


def test_a_scan_learns_from_its_first_geometry_and_agrees_with_a_stretched_file(busy):
    strains, sheet = [0, 0.01, 0.02, 0.03, 0.04], atoms(structure("graphdiyne-sheet"))
    spec = adaptive(GFNFF, ["N2", "He"]) | {"pore": {"text": xyz(sheet), "strain": strains}}
    id = busy.submit(spec)
    sheet.set_cell(sheet.cell * [[1.04], [1.04], [1]], scale_atoms=True)
    by_hand = busy.result(busy.submit(spec | {"pore": {"text": xyz(sheet)}}))
    result = busy.result(id)
    scan = [result, *result["other_strains"]]
    assert [each["strain"] for each in scan] == strains
    assert permeance(scan[-1]) == pytest.approx(permeance(by_hand), rel=0.03)
    assert scan[-1]["pore"]["density_per_nm2"] == pytest.approx(by_hand["pore"]["density_per_nm2"])
    points = [sum(gas["high_level_points"] for gas in each["gases"]) for each in scan]
    assert sum(points) <= 2 * points[0]
    assert len(busy.get(f"/v1/jobs/{id}/points?limit=500")["items"]) == sum(points)

    # The stated factor for 0.01 Å is the slope that the scan itself shows.
    steps = (scan[2]["opening_a"] - scan[0]["opening_a"]) / 0.01
    rise = math.log(first(scan[2])["ridge_integral_a2"]["value"] / first(scan[0])["ridge_integral_a2"]["value"])
    assert math.log(first(scan[1])["opening_factor"]) == pytest.approx(rise / steps, rel=0.2)
    ratio = first(result, 0)["opening_factor"] / first(result, 1)["opening_factor"]
    assert result["selectivities"][0]["opening_factor"] == pytest.approx(ratio)

    summary = busy.get(f"/v1/jobs/{id}/summary")
    assert summary["tables"][0]["header"] == ["", "0 %", "1 %", "2 %", "3 %", "4 %"]
    assert [figure["name"] for figure in summary["figures"][:2]] == ["strain-permeance", "strain-selectivity"]
    rows = csv.DictReader(busy.get(f"/v1/jobs/{id}/result.csv").splitlines())
    assert {float(row["strain"]) for row in rows if row["value"]} == set(strains)


def test_a_scan_is_extended_at_every_strain(busy):
    spec = adaptive(gases=["He"], strain=[0.02, -0.01])
    spec["integration"] |= {"max_points": 12, "tolerance": 0}
    parent = busy.submit(spec)
    busy.result(parent)
    spec["integration"]["max_points"] = 16
    busy.result(child := busy.submit(spec | {"extends": parent}))
    before, after = (busy.get(f"/v1/jobs/{id}/points")["items"] for id in (parent, child))
    places = [{(point["gas"], str(point["center_of_mass"])) for point in points} for points in (before, after)]
    assert (len(before), len(after)) == (23, 31) and places[0] < places[1]


@pytest.mark.parametrize(
    ("pore", "words"),
    [
        ({"text": structure("c2n"), "strain": 0.01}, "no cell"),
        ({"builtin": "graphene-16h", "strain": 0.01}, "no cell"),
        ({"builtin": "graphdiyne", "strain": [0, 0.5]}, "0.5 breaks bonds, such as C–C"),
        ({"builtin": "graphdiyne", "strain": 6}, "write 2 % as 0.02"),
        ({"builtin": "graphdiyne", "strain": -0.3}, "crush"),
        ({"builtin": "graphdiyne", "strain": [0.01, 0.01]}, "twice"),
        ({"builtin": "graphdiyne", "strain": []}, "1 to 16"),
        ({"builtin": "graphdiyne", "strain": "much"}, "a fraction"),
    ],
)
def test_a_strain_that_cannot_be_is_refused(busy, pore, words):
    status, problem, _ = busy.request("POST", "/v1/jobs", job() | {"pore": pore})
    assert status == 422 and "pore.strain" in str(problem) and words in problem["detail"]


def test_the_uncertainties_stand_side_by_side(busy):
    spec = adaptive(gases=["He", "Ne"]) | {"levels": {"high": [LJ, GFNFF]}}
    spec["corrections"] = only("passage") | {"friction_per_ps": 1}
    result = busy.result(id := busy.submit(spec))
    tables = busy.get(f"/v1/jobs/{id}/summary")["tables"]
    table = next(table for table in tables if table["title"].startswith("Uncertainties"))
    columns = [cell.partition(":")[0] for cell in table["header"]]
    assert "integration" in columns and columns[-3:] == ["geometry", "friction", "level"]
    assert [row[0] for row in table["rows"]] == ["He permeance", "Ne permeance", "He / Ne selectivity"]
    geometry, _, level = (float(cell.removeprefix("× ")) for cell in table["rows"][0][-3:])
    assert geometry == pytest.approx(first(result)["opening_factor"], abs=0.005)
    assert level == pytest.approx(permeance(result["other_levels"][0]) / permeance(result), rel=0.005)
