"""Methods, basis sets and calculators that could lose their dispersion, core potential or spin."""

import json
import sys

import numpy as np
import pytest
import ridge_dispersion
from ase import Atoms
from ase.build import molecule
from pyscf import dft, gto, lib

from slot import Slot
from support import QCHEM, STANDIN, XTB, calls, qchem_worker, ring_job

HARTREE = 27.211386245988
PYSCF = {"Pyscf": {"python": sys.executable}}
REVISED = {"rem": {"revision": 2}}
LATEST = {"rem": {"revision": 3}}
WATER = Atoms(
    "OH2OH2",
    [
        (-1.551007, -0.114520, 0),
        (-1.934259, 0.762503, 0),
        (-0.599677, 0.040712, 0),
        (1.350625, 0.111469, 0),
        (1.680398, -0.373741, -0.758561),
        (1.680398, -0.373741, 0.758561),
    ],
)


@pytest.fixture(scope="module")
def slot(tmp_path_factory):
    """One for all tests, as a worker's slot serves all tasks. That saves loading PySCF for each."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(STANDIN))
        slot = Slot(tmp_path_factory.mktemp("slot"))
    with slot:
        yield slot


def level(method, basis="sto-3g", grid=1):
    return {"program": "pyscf", "method": method, "basis": basis, "grid": grid}


def energy(slot, level, atoms, place=PYSCF, **extra):
    return slot.energies(place, level, atoms, [atoms.positions], **extra)[0]["value"]


def plain_pyscf(atoms, method, **options):
    field = dft.RKS(gto.M(atom=list(zip(atoms.symbols, atoms.positions, strict=True)), verbose=0, **options), xc=method)
    field.grids.level = 1
    with lib.with_omp_threads(1):
        return field.density_fit().kernel() * HARTREE


def interaction(slot, level, dimer, first):
    return energy(slot, level, dimer) - energy(slot, level, dimer[:first]) - energy(slot, level, dimer[first:])


HELIUM_AND_HF = Atoms("FHHe", [(0, 0, 0), (0.1, 0.2, 0.9), (0.9, 0.5, 2.5)])
# The non-local term costs by the square of the grid.
HELIUM_PAIR = Atoms("He2", [(0, 0, 0), (0.9, 0.5, 1.4)])
# One method of each family. Where PySCF does not know the name, it is given the functional and the term.
FAMILIES = {
    "svwn": {},
    "pbe-d3bj": {},
    "blyp-d3zero": {},
    "b3lyp-d4": {},
    "wb97x-d3bj": {},
    "cf22d": {},
    "b97-3c": {},
    "r2scan-3c": {},
    "wb97x-3c": {},
    "coach": {},
    "b97-d": {"xc": "gga_xc_b97_d"},
    "wb97x-d3": {"xc": "hyb_gga_xc_wb97x_d3", "disp": "d3zero:wb97x"},
    "hf-d3bj": {"xc": "hf", "disp": "d3bj"},
}


@pytest.mark.parametrize("method", FAMILIES)
def test_each_family_has_the_energy_and_gradient_of_plain_pyscf_at_the_default_grid(slot, method):
    atoms = HELIUM_PAIR if method == "coach" else HELIUM_AND_HF
    [found] = slot.energies(PYSCF, level(method, grid=4) | LATEST, atoms, [atoms.positions], gradient=True)
    is_quick = "the complex, from its fragments" in slot.output and "takes over" not in slot.output
    assert is_quick == (method != "hf-d3bj")

    mol = gto.M(atom=list(zip(atoms.symbols, atoms.positions, strict=True)), basis="sto-3g", verbose=0)
    field = dft.RKS(mol).set(**{"xc": method} | FAMILIES[method])
    field.grids.level = 4
    field = field.density_fit()
    with lib.with_omp_threads(1):
        value, gradient = field.kernel(), field.Gradients().set(grid_response=True).kernel()
    if method == "b97-d":
        # PySCF has no D2. Other tests compare this term with Q-Chem and with finite differences.
        term, slopes = ridge_dispersion.METHODS[method][1](list(atoms.numbers), mol.atom_coords())
        value, gradient = value + term, gradient + slopes
    assert found["value"] == pytest.approx(value * HARTREE, abs=3e-4)
    # The quick solver leaves out its coarse grid's response. ωB97X-D3 feels that most, with 5.2 meV/Å.
    assert found["gradient"] == pytest.approx((gradient.ravel() * HARTREE / lib.param.BOHR).tolist(), abs=6e-3)


def test_a_fresh_point_takes_pyscfs_own_solver_to_the_same_energy(slot):
    usual = energy(slot, own := level("pbe-d3bj", grid=4) | LATEST, HELIUM_AND_HF)
    assert energy(slot, own | {"fresh": True}, HELIUM_AND_HF) == pytest.approx(usual, abs=3e-4)
    assert "converged SCF energy" in slot.output and "fragments" not in slot.output


OXYGEN = WATER[:3] + Atoms("O2", [(-1.2, 0.3, 2.5), (-0.7, 0.6, 3.55)])


@pytest.mark.parametrize(
    ("method", "dimer", "extra"),
    [
        ("pbe-d3bj", WATER, {}),
        ("r2scan", WATER, {}),
        ("cam-b3lyp", WATER, {}),
        ("svwn", WATER, {"ghosts": [0, 1, 2]}),
        ("pbe", OXYGEN, {"multiplicity": 3}),
    ],
)
def test_the_quick_solver_gives_the_energy_and_forces_of_plain_pyscf(slot, method, dimer, extra):
    [found] = slot.energies(PYSCF, level(method, "6-31g", 4), dimer, [dimer.positions], gradient=True, **extra)
    labels = [("ghost-" if atom.index in extra.get("ghosts", []) else "") + atom.symbol for atom in dimer]
    atoms, spin = list(zip(labels, dimer.positions, strict=True)), extra.get("multiplicity", 1) - 1
    field = dft.KS(gto.M(atom=atoms, basis="6-31g", spin=spin, verbose=0), xc=method).density_fit()
    field.grids.level = 4
    with lib.with_omp_threads(1):
        assert found["value"] == pytest.approx(field.kernel() * HARTREE, abs=3e-4)
        exact = field.Gradients().set(grid_response=True).kernel().ravel() * HARTREE / lib.param.BOHR
    assert found["gradient"] == pytest.approx(exact.tolist(), abs=5e-3)
    assert "the complex, from its fragments" in slot.output and "takes over" not in slot.output


def test_a_point_depends_neither_on_those_before_it_nor_on_where_the_integrals_are_kept(tmp_path):
    own, moved = level("pbe", "6-31g", 3), WATER.positions + np.repeat([[0, 0, 0], [0.3, 0.2, 0.1]], 3, axis=0)
    with Slot(tmp_path) as first, Slot(tmp_path, memory_mb=1) as second:
        _, after_another = first.energies(PYSCF, own, WATER, [WATER.positions, moved], gradient=True)
        [on_scratch] = second.energies(PYSCF, own, WATER, [moved], gradient=True)
    assert "takes over" not in second.output
    assert after_another["value"] == pytest.approx(on_scratch["value"], abs=1e-9)
    assert after_another["gradient"] == pytest.approx(on_scratch["gradient"], abs=1e-7)


# Q-Chem's values in Hartree, as tests/pytests/test_dft_benchmarks.py of Psi4 quotes them.
@pytest.mark.parametrize(
    ("method", "qchem"),
    [("b97-d", -0.0140422551), ("wb97x-d", -0.0146246032), ("wb97x-d3", -0.0148666307)],
)
def test_the_water_dimer_binds_as_in_qchem(slot, method, qchem):
    assert interaction(slot, level(method, "6-31g", 3) | REVISED, WATER, 3) == pytest.approx(qchem * HARTREE, abs=1e-3)


@pytest.mark.parametrize("method", ["b97-d", "b97-d3bj", "wb97x-d", "wb97x-d3"])
def test_the_dispersion_has_its_gradient_and_leaves_out_ghosts(slot, method):
    own, direction = level(method) | REVISED, np.random.default_rng(1).normal(size=(6, 3)) / 4
    frames = [WATER.positions + step * direction for step in (2e-3, -2e-3)]
    ahead, behind = (point["value"] for point in slot.energies(PYSCF, own, WATER, frames, ghosts=[3, 4, 5]))
    [point] = slot.energies(PYSCF, own, WATER, [WATER.positions], gradient=True, ghosts=[3, 4, 5])
    assert np.dot(point["gradient"], direction.ravel()) == pytest.approx((ahead - behind) / 4e-3, abs=1e-4)


@pytest.mark.parametrize("basis", ["def2-mtzvp", "def2-svp"])
def test_xenon_has_its_core_potential(slot, basis):
    pair = Atoms("XeHe", [(0, 0, 0), (0, 0, 3.6)])
    expected = plain_pyscf(pair, "pbe", basis=basis, ecp={"Xe": "def2-svp"})
    assert energy(slot, level("pbe", basis) | REVISED, pair) == pytest.approx(expected, abs=2e-5)


@pytest.mark.parametrize(
    ("own", "atoms", "words"),
    [
        (level("b97-3c"), "N2", "may be wrong"),
        (level("r2scan-3c"), "N2", "may be wrong"),
        (level("coach"), "N2", "may be wrong"),
        (level("gga_xc_b97_d"), "N2", "lack its dispersion"),
        (level("170") | REVISED, "N2", "lack its dispersion"),
        (level("b97-3c", grid=4) | REVISED, "N2", "may be wrong"),
        (level("r2scan-3c", grid=3) | REVISED, "N2", "may be wrong"),
        (level("beefvdw"), "N2", "lack its dispersion"),
        (level("mgga_xc_otpss_d"), "N2", "lack its dispersion"),
        (level("revssb_d,pbe"), "N2", "lack its dispersion"),
        (level("pbe", "def2-mtzvp"), "Xe2", "valence basis"),
        (level("pbe", "gth-szv") | REVISED, "N2", "valence basis"),
    ],
)
def test_what_would_be_wrong_is_refused(slot, own, atoms, words):
    pair = Atoms(atoms, [(0, 0, 0), (0, 0, 2.0)])
    failure = slot.ask(PYSCF, own, pair, [pair.positions])["failed"]
    assert failure["class"] == "bad_input" and words in failure["message"]


@pytest.mark.parametrize(("method", "basis", "exact"), [("hf", "cc-pvdz", -2.85516), ("hf", "6-31g", -2.85516)])
def test_helium_has_a_fitting_basis(slot, method, basis, exact):
    assert energy(slot, level(method, basis), Atoms("He")) == pytest.approx(exact * HARTREE, abs=0.003)


def test_any_spelling_of_b97d_runs_with_its_dispersion_on_a_worker_that_knows_it(service):
    ids = [service.submit(ring_job(level(name, "6-31g"), max_points=6)) for name in ("B97-D", "gga_xc_b97_d")]
    service.worker(only="builtin,pyscf")
    first, second = (service.result(id) for id in ids)
    assert first["gases"] == second["gases"] and second["provenance"]["high"]["level"]["method"] == "b97-d"
    assert second["provenance"]["high"]["level"]["rem"] == REVISED["rem"]
    assert "dispersion = -" in service.get(f"/v1/jobs/{ids[1]}/points/3")["output"]
    assert "pyscf@2" in service.get("/v1/workers")["items"][0]["capabilities"]["programs"]


def test_qchem_gets_the_core_potential_and_keeps_the_dispersion(service):
    qchem_worker(service)
    spec = ring_job({"program": "qchem", "method": "wB97XD3", "basis": "def2-SVP"}, max_points=6)
    service.result(service.submit(spec | {"gases": [{"name": "Xe", "radius": 0.3}]}))
    rems = [call["rem"] for call in calls(service)]
    assert rems and all((rem["METHOD"], rem["ECP"], rem.get("DFT_D")) == ("wb97x-d3", "def2-ecp", None) for rem in rems)


@pytest.mark.parametrize(("fail", "fragments"), [("", [8, 2]), ("no-fragments", [])])
def test_qchem_starts_a_complex_from_its_fragments_if_it_can(service, fail, fragments):
    qchem_worker(service, fail=fail)
    spec = ring_job(QCHEM, method="importance", max_points=6)
    service.result(service.submit(spec | {"gases": [{"name": "O2", "radius": 0.2}]}))
    assert [call["fragments"] for call in calls(service)[2:]] == [fragments] * 4


def standin_qchem(tmp_path, monkeypatch, fail, gradient=True, **keys):
    """The outcome of one calculation of two waters, and the stand-in's calls."""
    monkeypatch.setenv("STANDIN_FAIL", fail)
    monkeypatch.setenv("STANDIN_LOG", str(log := tmp_path / f"calls-{fail}-{gradient}"))
    level = QCHEM | {"method": "pbe", "basis": "sto-3g"} | keys
    with Slot(tmp_path) as slot:
        outcome = slot.ask({"Qchem": {"command": str(STANDIN / "qchem")}}, level, WATER, [WATER.positions], gradient)
    return outcome, [json.loads(line) for line in log.read_text().splitlines()]


@pytest.mark.parametrize(("fail", "checks"), [("turned", 0), ("no-geometry", 3)])
def test_a_gradient_of_qchem_is_kept_if_it_is_turned_or_lacks_its_geometry(tmp_path, monkeypatch, fail, checks):
    (usual, _), (found, made) = (standin_qchem(tmp_path, monkeypatch, own) for own in ("", fail))
    usual, found = (outcome["calculated"]["points"][0]["energy"]["gradient"] for outcome in (usual, found))
    assert len(found) == 18 and found == pytest.approx(usual, abs=1e-6)
    assert [len(call["atoms"]) for call in made] == [6] + [2] * checks


def test_a_gradient_of_qchem_in_an_unknown_frame_is_refused(tmp_path, monkeypatch):
    failure = standin_qchem(tmp_path, monkeypatch, "turned-unseen")[0]["failed"]
    assert failure["class"] == "bad_input" and "check of its forces" in failure["message"]
    assert "calculated" in standin_qchem(tmp_path, monkeypatch, "turned-unseen", gradient=False)[0]


def test_a_fresh_point_of_qchem_starts_from_no_fragments(tmp_path, monkeypatch):
    _, [call] = standin_qchem(tmp_path, monkeypatch, "", fresh=True)
    assert call["fragments"] == [] and "SCF_GUESS" not in call["rem"]


def test_an_xtb_with_a_wrong_gradient_is_refused(slot, tmp_path):
    reverse = r"sed -i -E 's/^( +)([0-9]\.)/\1-\2/' in.engrad"
    (xtb := tmp_path / "xtb").write_text(f'#!/bin/sh\nxtb "$@"\n[ ! -f in.engrad ] || {reverse}\n')
    xtb.chmod(0o755)
    outcome = slot.ask({"Xtb": {"command": str(xtb), "library": None}}, XTB, WATER, [WATER.positions], gradient=True)
    assert outcome["failed"]["class"] == "bad_input" and "check of its forces" in outcome["failed"]["message"]


def declared(calculator, arguments, **more):
    return {"Ase": {"python": sys.executable, "declaration": {"calculator": calculator, "arguments": arguments} | more}}


ASE = {"program": "ase", "method": "own"} | REVISED


@pytest.mark.parametrize(("reads", "argument"), [("info", None), ("moments", None), ("argument", "uhf")])
def test_the_spin_reaches_a_calculator_wherever_it_looks(slot, reads, argument):
    place, oxygen = declared("calculators:Spins", {"reads": reads}, multiplicity_argument=argument), molecule("O2")
    singlet, triplet = (energy(slot, ASE, oxygen, place, multiplicity=spin) for spin in (1, 3))
    assert triplet - singlet == pytest.approx(2)


def test_a_keyword_that_the_calculator_swallows_is_found_out(slot):
    place, oxygen = declared("calculators:Spins", {"reads": "argument"}, multiplicity_argument="mult"), molecule("O2")
    assert "ignores it" in slot.ask(place, ASE, oxygen, [oxygen.positions], multiplicity=3)["failed"]["message"]


@pytest.mark.parametrize("how", ["raise", "nan", "print", "flag"])
def test_a_failed_scf_of_a_calculator_only_marks_its_pose(slot, how):
    assert slot.energies(declared("calculators:Fails", {"how": how}), ASE, WATER, [WATER.positions]) == [None]


def test_an_infinite_energy_of_a_calculator_is_a_crash(slot):
    failure = slot.ask(declared("calculators:Fails", {"how": "inf"}), ASE, WATER, [WATER.positions])["failed"]
    assert (failure["class"], failure["message"]) == ("crash", "the energy or its gradient is not finite")


def test_a_sum_of_calculators_can_be_declared(slot):
    parts = ["ase.calculators.emt:EMT", "ase.calculators.lj:LennardJones"]
    both = declared("ase.calculators.mixing:SumCalculator", {"calcs": [{"call": part} for part in parts]})
    alone = sum(energy(slot, ASE, WATER, declared(part, {})) for part in parts)
    assert energy(slot, ASE, WATER, both) == pytest.approx(alone)


@pytest.mark.parametrize("variable", ["HOME", "XTBPATH"])
def test_a_personal_parameter_file_does_not_reach_libxtb(tmp_path, monkeypatch, variable):
    def water():
        with Slot(tmp_path) as slot:
            return energy(slot, XTB, WATER, Slot.xtb(library=True))

    usual, home = water(), tmp_path / "home"
    home.mkdir()
    (home / "param_gfn2-xtb.txt").write_text("$globpar\nks 3.0\n$end\n")
    monkeypatch.setenv(variable, str(home))
    assert water() == usual
