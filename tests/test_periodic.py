"""Levels that get the sheet's cell."""

import io
import math
import sys

import ase.io
import numpy as np
import pytest
import tomllib
from ase import Atoms

from harness import ROOT, dilute, only, running, structure
from slot import Slot
from standin.calculators import HeliumAndCarbon
from structures import graphdiyne
from support import GFNFF, LJ, STANDIN, job, ridge, write

KT = 8.617333262e-5 * 300
PAIRS = {"program": "ase", "method": "pairs", "periodic": True}
WORKERS = ROOT / "config/workers"


def text(sheet):
    ase.io.write(file := io.StringIO(), sheet, format="extxyz")
    return file.getvalue()


def periodic(high=PAIRS, sheet=None, **more):
    pore = {"text": text(graphdiyne() if sheet is None else sheet)}
    return job(method="l1", max_points=24) | {"pore": pore, "levels": {"low": LJ, "high": high}} | more


@pytest.fixture(scope="module")
def sheets(tmp_path_factory):
    with running(tmp_path_factory.mktemp("sheets")) as service:
        declared = {"pairs": "HeliumAndCarbon", "springs": "Springs"}
        tables = [f'[programs.ase.{name}]\ncalculator = "calculators:{own}"\n' for name, own in declared.items()]
        (config := service.folder / "worker.toml").write_text("".join(tables))
        programs = "builtin,xtb,ase:pairs,ase:springs"
        service.worker("--config", config, "--slots", "2", only=programs, PYTHONPATH=str(STANDIN))
        yield service


def points(service, id):
    return ase.io.read(io.StringIO(service.get(f"/v1/jobs/{id}/points.xyz")), ":", format="extxyz")


def direct_sum(sheet):
    """∫ exp(−V/kT) over the cell's plane, for one of its two pores."""
    carbons, steps = sheet.repeat((5, 5, 1)).positions, (np.arange(150) + 0.5) / 150 + 2
    places = np.array([u * sheet.cell[0] + v * sheet.cell[1] + [0, 0, 10] for u in steps for v in steps])
    squares = ((places[:, None] - carbons) ** 2).sum(axis=2)
    sixth = np.where(squares < HeliumAndCarbon.CUTOFF**2, (HeliumAndCarbon.SIGMA**2 / squares) ** 3, 0)
    energies = (4 * HeliumAndCarbon.DEPTH * sixth * (sixth - 1)).sum(axis=1)
    return np.exp(-energies / KT).mean() * sheet.cell.area(2) / 2


@pytest.mark.parametrize(("supercell", "strain"), [(1, 0), ([2, 2], 0.02)])
def test_periodic_pairs_give_the_ridge_integral_of_a_direct_sum(sheets, supercell, strain):
    tilted, stretched = graphdiyne(), graphdiyne()
    tilted.rotate(50, (1, 2, 0.5), rotate_cell=True)
    stretched.set_cell(stretched.cell * [1 + strain, 1 + strain, 1], scale_atoms=True)
    spec = periodic(PAIRS | {"supercell": supercell}, tilted)
    spec["pore"]["strain"] = strain
    result = sheets.result(id := sheets.submit(spec))
    assert result["gases"][0]["results"][0]["ridge_integral_a2"]["value"] == pytest.approx(
        direct_sum(stretched), rel=0.01
    )
    pore, gas, first, *_ = points(sheets, id)
    cells = 1 if supercell == 1 else 4
    assert (pore.get_chemical_formula(), len(first), first.pbc.all()) == (f"C{18 * cells}", 18 * cells + 1, True)
    assert gas.cell.volume == pytest.approx(cells * stretched.cell.volume)

    spec["integration"]["points_text"] = sheets.get(f"/v1/jobs/{id}/points.xyz")
    again = sheets.result(sheets.submit(spec))["gases"][0]["results"][0]
    assert again["ridge_integral_a2"]["value"] == pytest.approx(direct_sum(stretched), rel=0.01)


def test_a_periodic_level_has_no_sheet_factor_and_the_permeance_of_a_corrected_cluster(sheets):
    spec = periodic(pore={"builtin": "graphdiyne"}, corrections=dilute("sheet", "passage"))
    cluster = spec | {"levels": {"low": LJ, "high": PAIRS | {"periodic": False}}}
    whole, cut = (sheets.result(id)["gases"][0]["results"][0] for id in [sheets.submit(spec), sheets.submit(cluster)])
    assert whole["sheet_factor"] is None and cut["sheet_factor"]["value"] > 1
    field = "corrected_permeance_mol_m2_s_pa"
    assert whole[field]["value"] == pytest.approx(cut[field]["value"], rel=0.1)


def test_a_periodic_level_keeps_its_cell_when_the_sheet_is_continued(sheets):
    own = periodic(corrections=only("sheet")) | {"pore": {"text": structure("holed-n-sheet")}}
    ids = [sheets.submit(spec) for spec in (own, own | {"pore": own["pore"] | {"density": 0.01}})]
    in_cell, continued = (sheets.result(id)["gases"][0]["results"][0] for id in ids)
    assert in_cell["crossings_per_ns"] == continued["crossings_per_ns"]
    # The atoms that fill the other pores lie over 12 Å away, and attract a little.
    assert in_cell["sheet_factor"] is None and 1 < continued["sheet_factor"]["value"] < 1.02


def test_a_periodic_relaxation_moves_the_cell_and_the_cluster_alike(sheets):
    spec = periodic()
    spec["levels"]["relax"] = PAIRS | {"method": "springs"}
    spec["integration"]["max_points"] = 6
    result = sheets.result(id := sheets.submit(spec))
    cell, cluster = points(sheets, id)[0], ase.io.read(io.StringIO(result["pore"]["xyz"]), format="xyz")
    carbons = cluster[cluster.numbers == 6]
    for distances in (cell.get_all_distances(mic=True), carbons.get_all_distances()):
        # Every chain bond bears the same tension. They began at 1.23, 1.34 and 1.40 Å.
        assert 1.3 < distances[distances > 0].min() < 1.39
    assert result["opening_a"] == pytest.approx(np.linalg.norm(cell.positions, axis=1).min(), abs=1e-6)


def checked(tmp_path, spec, code=0):
    done = ridge("check", write(tmp_path / "job.json", spec), code=code)
    return done.stdout + done.stderr


def test_thin_vacuum_and_near_images_draw_warnings(tmp_path):
    thin = graphdiyne()
    thin.cell[2] = [0, 0, 9]
    assert "vacuum" not in checked(tmp_path, periodic()) and "image" not in checked(tmp_path, periodic())
    assert "has only 9 Å of vacuum" in checked(tmp_path, periodic(sheet=thin))
    assert "the gas feels the sheet's image" in checked(tmp_path, periodic(PAIRS | {"vacuum": 9}))
    small = {"pore": {"builtin": "graphyne"}, "gases": [{"name": "CO2"}]}
    assert "4.6 Å of its own image" in (said := checked(tmp_path, periodic(**small))) and "supercell = [2, 2]" in said
    assert "image" not in checked(tmp_path, periodic(PAIRS | {"supercell": 2}, **small))


def test_a_polar_gas_draws_a_warning_until_its_images_are_far_enough(tmp_path):
    def said(gas, **keys):
        return checked(tmp_path, periodic(PAIRS | keys, pore={"builtin": "graphdiyne"}, gases=[gas]))

    # A lattice of such dipoles has from -7 to +2 meV.
    assert "varies by 9 meV" in (water := said({"name": "H2O"})) and "supercell = [2, 2]" in water
    assert "image" not in said({"name": "H2O"}, supercell=2) + said({"name": "CO"}) + said({"name": "CH4"})
    formaldehyde = "4\n\nC 0 0 0\nO 0 0 1.2\nH 0.94 0 -0.59\nH -0.94 0 -0.59\n"
    assert "with its own images" in said({"name": "formaldehyde", "text": formaldehyde})


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        (periodic(pore={"text": (ROOT / "studies/ring.xyz").read_text()}), "has no cell"),
        (periodic(pore={"builtin": "graphene-10h"}), "has no cell"),
        (periodic(GFNFF | {"periodic": True}), "does not apply to xtb"),
        (periodic(PAIRS | {"periodic": False, "supercell": 2}), "only with periodic"),
        (periodic(PAIRS | {"supercell": 0}), "outside the limits"),
        (periodic(PAIRS | {"vacuum": 3}), "outside the limits"),
        (periodic(PAIRS | {"cell": np.eye(3).tolist()}), "comes from the pore"),
        (periodic(gases=[{"name": "He", "charge": 1, "multiplicity": 2}]), "charged cell"),
        (periodic(levels={"high": PAIRS, "relax": GFNFF}), "relax with a periodic level"),
        (periodic(compare={"md": {"nanoseconds": 0.1}}), "cannot take a periodic level"),
    ],
)
def test_what_a_periodic_level_cannot_do_is_refused(tmp_path, spec, words):
    assert words in checked(tmp_path, spec, code=1)


@pytest.mark.parametrize("file", sorted(WORKERS.glob("*.toml")), ids=lambda file: file.stem)
def test_a_worker_reads_each_shipped_configuration(service, file):
    service.worker("--config", file, "--idle-seconds", "1").wait(60)
    assert service.processes[-1].returncode == 0, service.log("worker")


def cp2k(**changes):
    declaration = tomllib.loads((WORKERS / "cp2k.toml").read_text())["programs"]["ase"]["cp2k-pbe-d3"]
    declaration["arguments"] |= changes
    return {"Ase": {"python": sys.executable, "declaration": declaration}}


def test_cp2k_runs_as_shipped_and_its_unconverged_scf_gives_no_energy(tmp_path):
    """H2 above a small, turned cell of helium."""
    turn = np.array([[0.6, 0.8, 0], [-0.8, 0.6, 0], [0, 0, 1]])
    cell = np.array([[4, 0, 0], [-2, 2 * math.sqrt(3), 0], [0, 0, 6]]) @ turn
    level = {"program": "ase", "method": "cp2k-pbe-d3", "periodic": True, "cell": cell.tolist(), "rem": {"revision": 2}}
    atoms, direction = Atoms("HeH2", [(0, 0, 0), (1.0, 0.2, 1.5), (1.4, 0.6, 1.9)]), np.zeros((3, 3))
    direction[1] = [0.8, -0.6, 0]
    frames = [atoms.positions + step * direction for step in (0, 0.01, -0.01)] + [atoms.positions.copy()]
    frames[3][1:] += cell[0]
    with Slot(tmp_path) as slot:
        here, ahead, behind, image = slot.energies(cp2k(cutoff=3000), level, atoms, frames, gradient=True)
        assert "SCF run converged" in slot.output and "Dispersion energy" in slot.output
        assert slot.energies(cp2k(cutoff=3000, max_scf=2), level, atoms, frames[:1]) == [None]
    assert here["value"] / 27.211386 == pytest.approx(-2.89 - 1.16, abs=0.03)
    assert image["value"] == pytest.approx(here["value"], abs=1e-6)
    assert np.dot(here["gradient"], direction.ravel()) == pytest.approx(
        (ahead["value"] - behind["value"]) / 0.02, abs=3e-3
    )
