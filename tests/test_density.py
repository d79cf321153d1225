"""The sheet that is simulated: at the stated density, with the cluster's stated reach, and one layer of a stack."""

import math
import re

import ase.io
import pytest

from density import density, enlarged, intact, sheet, text
from harness import dilute, structure
from structures import graphdiyne
from support import LJ, agree, job, ridge, write

FIELD = "corrected_permeance_mol_m2_s_pa"


def predictions(busy, pores, gas):
    spec = {"seed": 1, "temperatures": [150], "gases": [gas], "levels": {"high": LJ}}
    ids = [busy.submit(spec | {"pore": pore, "corrections": dilute("sheet", "passage")}) for pore in pores]
    return [busy.result(id) for id in ids]


def permeance(result):
    return result["gases"][0]["results"][0][FIELD]["value"]


@pytest.fixture
def check(tmp_path):
    def said(**pore):
        spec = job() | {"pore": pore, "corrections": dilute("sheet", "passage")}
        done = ridge("check", write(tmp_path / "job.json", spec))
        return done.stdout + done.stderr

    return said


def test_one_pore_at_one_density_has_one_permeance_from_any_cell(busy):
    small, large = sheet("oxygen-16"), enlarged("oxygen-16", 6)
    sparse = [{"text": text(small), "density": density(large)}, {"text": text(large)}]
    dense = [{"text": text(large), "density": density(small)}, {"text": text(small)}]
    results = predictions(busy, sparse + dense, "Ar")
    diluted, of_large, packed, of_small = map(permeance, results)
    assert 1 / 1.2 < diluted / of_large < 1.2 and 1 / 1.2 < packed / of_small < 1.2
    # Scaling the small cell's permeance by the density must not be enough.
    assert of_large / (of_small / 36) > 1.2**2
    assert not any("density" in warning for result in results for warning in result["warnings"])


def passage_factors(busy, gas, friction, densities):
    corrections = dilute("passage") | {"friction_per_ps": friction}
    spec = job(gases=[gas], method="l1", max_points=20) | {"corrections": corrections}
    ids = [busy.submit(spec | {"pore": {"builtin": "graphene-24n", "density": density}}) for density in densities]
    return [busy.result(id)["gases"][0]["results"][0]["passage_factor"] for id in ids]


def test_plain_sheet_far_from_a_pore_changes_nothing(busy):
    """Argon leaves the sheet within some tens of Å. At the first density all of that is flown, and at the second copied."""
    flown, copied = passage_factors(busy, "Ar", 1, (0.02, 1e-12))
    assert agree(copied, flown) and copied["error"] < 0.06 * copied["value"]


def test_molecules_that_slide_from_the_pore_far_into_the_copied_sheet_count(busy):
    """Xenon does so at weak friction. More sheet can only feed the pore better."""
    flown, copied = passage_factors(busy, "Xe", 0.03, (0.01, 0.002))
    assert copied["value"] > flown["value"] - 2 * math.hypot(flown["error"], copied["error"]) > 0.4


@pytest.mark.parametrize(
    ("pore", "words"),
    [
        ({"builtin": "c2n", "density": 0.01}, "only a bound"),
        ({"builtin": "graphdiyne", "density": 1.29, "strain": 0.02}, "only a bound"),
        ({"builtin": "c2n", "density": 3}, "above that of the cell"),
        ({"text": structure("oxygen-16-sheet"), "density": 3}, "overlap"),
        ({"text": structure("oxygen-16-sheet"), "density": 0.01, "strain": 0.02}, None),
        ({"text": structure("oxygen-16-sheet"), "density": 0.5}, None),
        ({"builtin": "graphdiyne", "strain": [0, 0.05]}, None),
        ({"builtin": "c33h12"}, None),
        ({"builtin": "c2n", "density": 1.66, "strain": 0.05}, None),
    ],
)
def test_only_a_density_that_cannot_be_simulated_draws_a_warning(check, pore, words):
    said = check(**pore)
    assert said.count("pore.density") == 0 if words is None else said.count(words) == 1


def formula(said):
    return re.search(r"C\d+H\d+(N\d+)?", said)[0]


def test_the_cluster_changes_only_if_it_reaches_another_pore(check):
    def cut(**keys):
        return formula(check(text=structure("pyridinic-10-sheet"), **keys))

    assert cut(density=0.01) == cut()
    assert cut(density=0.01, cluster_radius=14).endswith("N8") and not cut(cluster_radius=14).endswith("N8")


def test_unevenly_spaced_pores_are_spread_evenly(check):
    """The pore in the middle of the row has far less than a third of the cell, and the others lie within 17.3 Å."""
    row = enlarged("pyridinic-10", 5, holes=[(1, 2), (2, 2), (3, 2)])
    assert formula(check(text=text(row), cluster_radius=15)).endswith("N8")


def test_a_built_in_cluster_grows_with_its_radius(check, tmp_path):
    assert "C30H12" in check(builtin="graphdiyne") and "C72H18" in check(builtin="graphdiyne", cluster_radius=7)
    for name, radius, carbons_per_area in [
        ("graphdiyne", 20, 0.232),
        ("c33h12", 20, 0.212),
        ("graphene-16n", 36, 0.382),
    ]:
        ridge("inspect", name, "--cluster", tmp_path / "cut.xyz", "--cluster-radius", radius)
        atoms = ase.io.read(tmp_path / "cut.xyz")
        assert atoms.symbols.count("C") > 0.95 * carbons_per_area * math.pi * radius**2
        assert radius > 20 or atoms.get_chemical_formula() in check(builtin=name, cluster_radius=radius)


def test_the_other_layers_are_always_named_and_so_is_one_that_closes_the_pore(check):
    porous, upper = sheet("pyridinic-10"), graphdiyne()
    porous.translate([0, 0, 3.4])
    upper.translate([0, 0, 3.4])
    covered, aligned = check(text=text(intact() + porous), layer=2), check(text=text(graphdiyne() + upper), layer=2)
    assert covered.count("left out") == aligned.count("left out") == 1
    assert "layer 1 closes pore 1" in covered and "seen along the normal" not in aligned
