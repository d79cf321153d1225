"""The layer of gas on the sheet, which feeds the pore and where no high-level point lies."""

import math

import numpy as np
import pytest
from ase import Atoms

from density import intact
from harness import dilute, structure
from slot import Slot
from support import GFNFF, LJ

KT = 0.025852


def job(high, gases):
    return {
        "seed": 1,
        "temperatures": [300],
        "pore": {"text": structure("pyridinic-10-sheet")},
        "gases": gases,
        "levels": {"high": high},
        "integration": {"max_points": 18},
        "corrections": dilute("passage"),
    }


def flake():
    """Graphene round the origin, with a hydrogen atom on each cut bond."""
    sheet = intact().repeat((2, 2, 1))
    positions = (
        sheet.positions - sheet.positions[np.linalg.norm(sheet.positions - sheet.get_center_of_mass(), axis=1).argmin()]
    )
    is_kept = np.linalg.norm(positions, axis=1) < 7.2
    cut = [(own, other) for own in positions[is_kept] for other in positions[~is_kept] if math.dist(own, other) < 1.5]
    caps = [own + (other - own) * 1.09 / 1.42 for own, other in cut]
    return Atoms(f"C{is_kept.sum()}H{len(caps)}", [*positions[is_kept], *caps])


def direct_well(folder):
    """The lowest free energy of H2 over that flake at GFN-FF, from the program alone."""
    sheet, heights = flake(), [2.4, 2.7, 3.0, 3.3, 20]
    arms = 0.37 * np.eye(3)
    frames = [np.vstack([sheet.positions, [0.5, 0.3, z] + arm, [0.5, 0.3, z] - arm]) for z in heights for arm in arms]
    with Slot(folder) as slot:
        found = slot.energies(Slot.xtb(library=True), GFNFF, sheet + Atoms("H2", frames[-1][-2:]), frames)
    energies = np.reshape([own["value"] for own in found], (len(heights), len(arms)))
    return -KT * np.log(np.exp(-(energies - energies[-1]) / KT).mean(axis=1)).max()


@pytest.fixture(scope="module")
def isotopes(busy):
    return busy.result(busy.submit(job(GFNFF, ["H2", "D2"])))


def test_the_sheet_adsorbs_as_the_level_does(isotopes, tmp_path):
    """The points in this pore are fitted as well by a sheet with no dispersion at all. The baseline cannot follow GFN-FF's
    very soft wall, and the pore takes some of the cell, so the well comes out about a third too shallow."""
    well = min(energy for _, energy in isotopes["gases"][0]["profile"]["points"])
    assert 0.5 < well / direct_well(tmp_path) < 1.1


def test_isotopes_share_the_error_of_the_layer(isotopes):
    apart = math.hypot(*(gas["results"][0]["error_sources"]["passage"] for gas in isotopes["gases"]))
    assert isotopes["selectivities"][0]["error_sources"]["passage"] < 0.95 * apart


def test_a_level_that_the_baseline_fits_leaves_only_the_error_of_the_count(busy):
    result = busy.result(
        busy.submit(job(LJ, ["He4", "He3"]) | {"corrections": dilute("passage") | {"friction_per_ps": 1}})
    )
    apart = math.hypot(*(gas["results"][0]["error_sources"]["passage"] for gas in result["gases"]))
    assert result["selectivities"][0]["error_sources"]["passage"] == pytest.approx(apart, rel=0.01)
