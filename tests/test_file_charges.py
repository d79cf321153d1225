"""A pair potential with the structure file's own charges, against sums that share no code with Ridge."""

import io

import ase.io
import numpy as np
import pytest
from ase.neighborlist import neighbor_list
from scipy.special import erfc

from harness import REFERENCE, only
from support import GFNFF, LJ, agree, job, ridge, write

COULOMB = 14.399645
CHARGES_OF_CO2 = {"C": 0.7, "O": -0.35}
PAIRS = {
    "C": {"sigma": 3.4, "epsilon": "28 K"},
    "N": {"sigma": 3.25, "epsilon": "60 K"},
    "CO2.C": {"sigma": 2.8, "epsilon": "27 K", "charge": CHARGES_OF_CO2["C"]},
    "CO2.O": {"sigma": 3.05, "epsilon": "79 K", "charge": CHARGES_OF_CO2["O"]},
}
LEVEL = LJ | {"pairs": PAIRS, "charges": "file"}


def charged(name, buckling=0.0):
    """Each nitrogen draws its own amount of charge from its carbons."""
    sheet, random = ase.io.read(REFERENCE / f"structures/{name}.xyz"), np.random.default_rng(1)
    charges = np.zeros(len(sheet))
    for nitrogen, carbon in zip(*neighbor_list("ij", sheet, {("N", "C"): 1.6}), strict=True):
        if sheet.symbols[nitrogen] == "N":
            charges[[nitrogen, carbon]] += np.array([-1, 1]) * round(random.uniform(0.1, 0.25), 4)
    sheet.set_initial_charges(charges)
    sheet.positions[:, 2] -= buckling * charges
    return sheet


def text(sheet, format="extxyz", **options):
    ase.io.write(file := io.StringIO(), sheet, format=format, **options)
    return file.getvalue()


def spec(sheet, level=LEVEL, **pore):
    table = {"text": sheet if isinstance(sheet, str) else text(sheet)} | pore
    return job(level, gases=["CO2"], max_points=8) | {"pore": table}


def ewald(sheet, places):
    """The potential in V, by the sum in three dimensions with much vacuum, and Yeh and Berkowitz's term for the slab."""
    alpha, charges, (a, b) = 0.3, sheet.get_initial_charges(), sheet.cell[:2]
    charges, sites = charges[charges != 0], sheet.positions[charges != 0]
    cell = np.array([a, b, [0, 0, 20 + 3 * np.linalg.norm(a)]])
    volume, offsets = abs(np.linalg.det(cell)), places[:, None] - sites
    images = np.array([i * a + j * b for i in range(-4, 5) for j in range(-4, 5)])
    distances = np.linalg.norm(offsets[:, :, None] + images, axis=3)
    real = (erfc(alpha * distances) / distances).sum(axis=2) @ charges
    counts = np.ceil(8 * alpha * np.linalg.norm(cell, axis=1) / (2 * np.pi)).astype(int)
    grid = np.stack(np.meshgrid(*(np.arange(-count, count + 1) for count in counts)), axis=-1).reshape(-1, 3)
    waves = 2 * np.pi * grid[grid.any(axis=1)] @ np.linalg.inv(cell).T
    squares = (waves**2).sum(axis=1)
    amplitudes = np.exp(-squares / (4 * alpha**2)) / squares * (np.exp(-1j * waves @ sites.T) @ charges)
    reciprocal = 4 * np.pi / volume * (np.exp(1j * places @ waves.T) @ amplitudes).real
    slab = -2 * np.pi / volume * offsets[:, :, 2] ** 2 @ charges
    return COULOMB * (real + reciprocal + slab)


def direct(sheet, places):
    return COULOMB / np.linalg.norm(places[:, None] - sheet.positions, axis=2) @ sheet.get_initial_charges()


def coulomb_energies(busy, with_charges):
    """The pore's cluster, and each pose's gas with its Coulomb energy, in the frame of the pore. Then that frame's origin."""
    without = with_charges | {"levels": with_charges["levels"] | {"high": LJ | {"pairs": PAIRS}}}
    frames = []
    for each in (without, with_charges):
        result = busy.result(id := busy.submit(each))
        frames.append(ase.io.read(io.StringIO(busy.get(f"/v1/jobs/{id}/points.xyz")), ":", format="extxyz"))
    pore, found = frames[1][0], []
    for plain, own in zip(frames[0][2:], frames[1][2:], strict=True):
        assert np.array_equal(plain.positions, own.positions)
        found.append((own[len(pore) :], own.info["interaction_energy"] - plain.info["interaction_energy"]))
    assert len(found) == 6 and max(abs(energy) for _, energy in found) > 0.01
    return pore, found, np.array(result["pore"]["center"])


def holds(found, potential):
    for gas, energy in found:
        expected = potential(gas.positions) @ [CHARGES_OF_CO2[symbol] for symbol in gas.symbols]
        assert energy == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(("name", "buckling"), [("c2n-sheet", 0), ("c2n-sheet", 0.4), ("pyridinic-10-sheet", 0)])
def test_the_sum_is_that_over_the_endless_sheet(busy, name, buckling):
    sheet = charged(name, buckling)
    _, found, center = coulomb_energies(busy, spec(sheet))
    holds(found, lambda places: ewald(sheet, places + center))


def test_lammps_data_gives_its_charges(busy):
    sheet = charged("c2n-sheet")
    _, found, center = coulomb_energies(busy, spec(text(sheet, "lammps-data", atom_style="full", masses=True)))
    holds(found, lambda places: ewald(sheet, places + center))


def test_a_strain_stretches_the_charges_too(busy):
    sheet = charged("c2n-sheet")
    _, found, center = coulomb_energies(busy, spec(sheet, strain=0.04))
    sheet.positions -= center
    sheet.set_cell(sheet.cell * [1.04, 1.04, 1], scale_atoms=True)
    holds(found, lambda places: ewald(sheet, places))


def test_at_another_density_a_pore_has_only_its_own_charges(busy):
    sheet = charged("pyridinic-10-sheet")
    _, found, center = coulomb_energies(busy, spec(sheet, density=0.01))
    sheet.positions -= center
    sheet.wrap(center=(0, 0, 0))
    holds(found, lambda places: direct(sheet, places))


def test_charges_move_with_the_atoms_of_a_relaxed_pore(busy):
    sheet = charged("pyridinic-10-sheet")
    relaxed = spec(sheet, density=0.01)
    relaxed["levels"] |= {"relax": GFNFF}
    pore, found, center = coulomb_energies(busy, relaxed)
    sheet.positions -= center
    sheet.wrap(center=(0, 0, 0))
    sheet = sheet[sheet.get_initial_charges() != 0]
    apart = np.linalg.norm(sheet.positions[:, None] - pore.positions, axis=2)
    assert 0.01 < apart.min(axis=1).max() < 0.5
    sheet.positions = pore.positions[apart.argmin(axis=1)]
    holds(found, lambda places: direct(sheet, places))


def test_charges_that_break_the_pores_symmetry_are_fitted(busy):
    base = spec(charged("c2n-sheet"))
    ways = [{"max_points": 40}, {"method": "importance", "max_points": 500}]
    found = [busy.result(busy.submit(base | {"integration": way}))["gases"][0]["results"][0] for way in ways]
    fitted, sampled = (each["ridge_integral_a2"] for each in found)
    assert agree(fitted, sampled) and fitted["error"] < 0.05 * fitted["value"]


def test_the_sheet_factor_does_not_add_the_charges_again(busy):
    small = spec(charged("c2n-sheet")) | {"integration": {"method": "importance"}, "corrections": only("sheet")}
    large = small | {"pore": small["pore"] | {"cluster_radius": 8}}
    found = [busy.result(busy.submit(each))["gases"][0]["results"][0] for each in (small, large)]
    first, second = (each["corrected_permeance_mol_m2_s_pa"] for each in found)
    assert agree(first, second) and first["error"] < 0.05 * first["value"]


def unbalanced(by):
    sheet = charged("c2n-sheet")
    sheet.arrays["initial_charges"][0] += by
    return sheet


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        (spec(unbalanced(1)), "sum to 1.000, and an endless sheet must be neutral"),
        (spec((REFERENCE / "structures/c2n-sheet.xyz").read_text()), "the file has no partial charges"),
        (spec(charged("graphdiyne-sheet")), "a charge of 0"),
        (spec(charged("c2n-sheet"), LJ | {"charges": "file"}), "gives the gas its charges"),
        (spec(charged("c2n-sheet"), GFNFF | {"charges": "file"}), "does not apply to xtb"),
        (spec(charged("c2n-sheet"), LEVEL | {"pairs": PAIRS | {"pore.N": {"charge": -0.3}}}), "drop this charge"),
    ],
)
def test_charges_that_cannot_be_summed_are_refused(tmp_path, bad, words):
    assert words in ridge("check", write(tmp_path / "job.json", bad), code=1).stderr


def test_rounded_charges_are_made_neutral_with_a_warning(tmp_path):
    done = ridge("check", write(tmp_path / "job.json", spec(unbalanced(0.01))))
    assert "taken for rounding" in done.stdout + done.stderr


def test_points_with_other_charges_are_not_taken_over(busy):
    first = spec(charged("c2n-sheet")) | {"integration": {"max_points": 8}}
    busy.result(id := busy.submit(first))
    other = charged("c2n-sheet")
    other.arrays["initial_charges"] *= 2
    status, problem, _ = busy.request("POST", "/v1/jobs", first | {"pore": {"text": text(other)}, "extends": id})
    assert status == 422 and "another high level" in problem["detail"]
