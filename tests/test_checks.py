"""What a level must prove in a slot before it is paid for. The slot's Python code runs in this process."""

import copy
import functools
import importlib.metadata
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import ridge_field
import ridge_fragments
import ridge_pyscf
import ridge_two_electron
import tomllib
from ase import Atoms
from ase.build import molecule
from ridge_ase import Declared
from ridge_protocol import CalculationError, Request
from ridge_scf import Orbitals

from harness import ROOT
from support import RING

CELL = (np.eye(3) * [9, 9, 15]).tolist()
COMPLEX = Atoms("C8", RING) + Atoms("He", [(0.1, 0.2, 1.5)])
SUM = "ase.calculators.mixing:SumCalculator"
PACKAGES = functools.cache(importlib.metadata.packages_distributions)


@pytest.fixture(autouse=True)
def packages_listed_once(monkeypatch):
    monkeypatch.setattr(importlib.metadata, "packages_distributions", PACKAGES)


def request(atoms, **changes):
    symbols, positions = atoms.get_chemical_symbols(), atoms.positions.tolist()
    return replace(Request("own", None, None, 0, 1, symbols, [], positions, True, 0, 2000, 3, None, None), **changes)


def part(name, **arguments):
    return {"call": f"standin.calculators:{name}"} | arguments


def declared(name, keys=None, **arguments):
    calculator = name if ":" in name else part(name)["call"]
    return Declared({"calculator": calculator, "arguments": arguments} | (keys or {}))


def failure(level, atoms, **changes):
    with pytest.raises(CalculationError) as caught:
        level.calculate(request(atoms, **changes))
    return f"{caught.value.kind}: {caught.value}"


def made(level, charge=0, multiplicity=1):
    return level.calculators[charge, multiplicity]


def test_a_sound_calculator_is_checked_once_on_five_pairs(monkeypatch):
    level, sizes = declared("Pairs", rc=6, smooth=True), []
    run = level.proof.unwatched
    monkeypatch.setattr(level.proof, "unwatched", lambda own: sizes.append(len(own.symbols)) or run(own))
    for _ in range(2):
        level.calculate(request(COMPLEX, cell=CELL))
    assert sizes == [2] * 5 + [9] * 2


def test_a_calculator_that_ignores_the_cell_is_refused_only_for_a_periodic_level():
    assert (level := declared("Molecular")).calculate(request(COMPLEX)).gradient
    said = failure(level := declared("Molecular"), COMPLEX, cell=CELL)
    assert said.startswith("bad_input: the level fails the check of the cell") and made(level).largest == 2
    assert failure(level, COMPLEX, cell=CELL) == said


def test_a_small_term_that_ignores_the_cell_is_found_in_a_sum():
    calcs = [part("Pairs", rc=6), part("Molecular")]
    level = declared("ase.calculators.mixing:LinearCombinationCalculator", calcs=calcs, weights=[1, 0.001])
    assert "a term of the sum ignores the cell" in failure(level, COMPLEX, cell=CELL)


def test_a_model_of_the_jobs_elements_alone_is_checked_on_the_real_molecule():
    assert declared("Graph").calculate(request(COMPLEX)).gradient
    assert "check of the cell" in failure(declared("Graph"), COMPLEX, cell=CELL)
    assert "check of its forces" in failure(declared("Graph", scale=27.2), COMPLEX)
    turned = [[5.4, 7.2, 0], [-7.2, 5.4, 0], [0, 0, 15]]
    assert declared("HeliumAndCarbon").calculate(request(COMPLEX, cell=turned)).gradient


@pytest.mark.parametrize("factor", [-1, 0, 0.529, 1.1])
def test_forces_that_are_not_the_energys_are_refused_if_the_job_takes_them(factor):
    assert (level := declared("Scaled", factor=factor)).calculate(request(COMPLEX, gradient=False)).value
    assert failure(level, COMPLEX).startswith("bad_input: the level fails the check of its forces")


def test_single_precision_is_refused_where_its_steps_matter():
    said = failure(declared("Rounded", each=-2000.3, dtype="f4"), COMPLEX)
    assert "check of its precision" in said and "steps of 2.0 meV" in said and "float64" in said
    hidden = declared(SUM, calcs=[part("Rounded", each=-2000.3, dtype="f4"), part("Pairs")])
    assert "check of its precision" in failure(hidden, COMPLEX)
    for each, dtype in [(-9.1, "f4"), (-2000.3, "f8")]:
        found = declared("Rounded", each=each, dtype=dtype).calculate(request(COMPLEX)).value
        assert found == pytest.approx(declared("Pairs").calculate(request(COMPLEX)).value + 9 * each, abs=1e-5)
    # Round numbers are no sign of single precision.
    assert declared("Graph", offset=-4000).calculate(request(COMPLEX[:8])).value == -32_000


def test_a_dispersion_term_that_alone_feels_the_charge_does_not_pass_for_the_sum():
    calcs = [{"call": "ase.calculators.emt:EMT"}, part("Charged", each=0.003)]
    said = failure(declared(SUM, {"charge_argument": "total"}, calcs=calcs), molecule("H2O"), charge=2)
    assert "check of the charge" in said and "ignores it" in said


@pytest.mark.parametrize(("argument", "expected"), [("total", 2 * 30), ("calcs.1.total", 2 * 20)])
def test_the_charge_reaches_the_terms_of_a_sum(argument, expected):
    level = declared(SUM, {"charge_argument": argument}, calcs=[part("Charged", each=each) for each in (10, 20)])
    ion, neutral = (level.calculate(request(COMPLEX, charge=charge)).value for charge in (2, 0))
    assert ion - neutral == pytest.approx(expected)


def test_a_path_to_no_argument_is_named():
    level = declared(SUM, {"charge_argument": "calcs.7.total"}, calcs=[part("Pairs")])
    assert "cannot be set up: calcs.7.total leads to no table" in failure(level, COMPLEX)


def test_a_crash_in_the_check_of_the_spin_is_reported_as_what_it_is():
    said = failure(declared("Picky"), molecule("O2"), multiplicity=3)
    assert said.startswith("fatal: RuntimeError: the scratch disk is full") and "ignores" not in said


@pytest.mark.parametrize(
    ("pore", "gas", "multiplicities", "expected"),
    [
        ("CH3", "N2", (2, 1), [1, 0, 0, 0, 0, 0]),
        ("C2H", "O2", (2, 3), [0.5, 0.5, 0, 1, 1]),
        ("NFeN", "He", (5, 1), [0, 4, 0, 0]),
    ],
)
def test_each_fragment_starts_with_its_own_unpaired_electrons(pore, gas, multiplicities, expected):
    atoms, total = Atoms(pore + gas), sum(multiplicities) - 1
    atoms.positions[:, 0] = 2.5 * np.arange(len(atoms))
    level = declared("Magnetic", {"unpaired_argument": "nupdown"})
    level.calculate(request(atoms, multiplicity=total, gas_atoms=len(Atoms(gas)), gas_multiplicity=multiplicities[1]))
    assert list(made(level, 0, total).guess) == expected


def test_an_scf_that_ends_in_another_spin_state_gives_no_energy():
    assert (level := declared("Magnetic")).calculate(request(molecule("O2"), multiplicity=3)).value
    said = failure(level, molecule("CH3"), multiplicity=2)
    assert "check of the final spin" in said and "ended with 0.00" in said and "nupdown" in said


@pytest.mark.parametrize(("task", "spin", "mark"), [("omat", 0, "spin 0"), ("odac", 0, "spin 0"), ("omol", 1, "")])
def test_only_the_molecular_task_of_fairchem_gets_a_multiplicity(task, spin, mark):
    (level := declared("Universal", task_name=task)).calculate(request(COMPLEX))
    assert (made(level).spins, level.mark) == ({spin}, mark)


def test_a_task_that_the_version_cannot_show_is_refused():
    assert "give its task_name among the declared arguments" in failure(declared("Universal"), COMPLEX)


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("./no-such-vasp", "crash: the calculator's command cannot be found or run"),
        ("exit 137", "crash: the calculator's program was killed"),
        ("kill -9 $$", "crash: the calculator's program was killed"),
        ("exit 139", "crash: the calculator's program died with the code 139"),
        ("exit 1", "fatal: the calculator's program ended with the code 1"),
        ("echo Convergence failure > job.log; exit 1", "scf_not_converged"),
        ("echo convergence NOT achieved > job.pwo; exit 2", "scf_not_converged"),
    ],
)
def test_a_program_that_dies_is_no_unconverged_scf(command, expected):
    assert failure(declared("Exits", command=command), COMPLEX).startswith(expected)


def test_a_calculator_that_cannot_be_reset_is_made_anew_for_each_point():
    level, sound = declared("Unresettable"), declared("Pairs")
    for atoms in (COMPLEX, COMPLEX[:8] + Atoms("He", [(0.3, 0, 1)])):
        own = request(atoms, gradient=False)
        assert level.calculate(own) == sound.calculate(own)


def test_a_fresh_point_gets_a_new_calculator():
    usual, before = (level := declared("Pairs")).calculate(request(COMPLEX)), made(level)
    assert level.calculate(request(COMPLEX, fresh=True)) == usual and made(level) is not before


@pytest.mark.parametrize("cell", [None, CELL])
def test_a_lone_atom_that_a_model_refuses_has_the_energy_that_it_has_far_from_others(cell):
    assert declared("Graph", offset=-1.5).calculate(request(Atoms("He"), cell=cell)).value == pytest.approx(-1.5)


def test_espresso_as_shipped_holds_the_moment_of_oxygen_and_knows_helium(tmp_path):
    """Only its input is made here: the command copies that, and fails."""
    file = ROOT / "config/workers/espresso.toml"
    keys = tomllib.loads(file.read_text())["programs"]["ase"]["espresso-pbe-d3"]
    (script := tmp_path / "pw.x").write_text(f'#!/bin/sh\ncp "$2" {tmp_path}/input\nexit 127\n')
    script.chmod(0o755)
    keys["arguments"]["profile"]["command"] = str(script)

    def written(atoms, **changes):
        with pytest.raises(CalculationError, match="cannot be found or run"):
            Declared(copy.deepcopy(keys)).run(request(atoms, cell=CELL, **changes))
        return " ".join(Path(tmp_path / "input").read_text().split())

    oxygen, helium = written(molecule("O2"), multiplicity=3), written(Atoms("He"))
    assert "nspin = 2" in oxygen and "tot_magnetization = 2" in oxygen and "'smearing'" in oxygen
    assert "He.pbe.UPF" in helium and "magnetization" not in helium
    with pytest.raises(CalculationError, match="has no entry for Li; add it to the pseudopotentials"):
        Declared(keys).run(request(Atoms("Li2", [(0, 0, 0), (0, 0, 2.7)]), cell=CELL))


def composite(method, monkeypatch):
    monkeypatch.setattr(ridge_pyscf, "PROOFS", {})
    return failure(ridge_pyscf, Atoms("He"), method=method, basis="sto-3g", grid=3)


@pytest.mark.parametrize("method", ["b97-3c", "r2scan-3c"])
def test_a_quick_solver_that_loses_a_term_is_refused(monkeypatch, method):
    def without_gcp(field, solution):
        return float(solution.energy + field.energy_nuc() + field.get_dispersion())

    monkeypatch.setattr(ridge_fragments, "total_energy", without_gcp)
    assert composite(method, monkeypatch).startswith("bad_input: the level fails the check of the quick solver")


def test_a_quick_solver_that_loses_a_terms_gradient_is_refused(monkeypatch):
    monkeypatch.setattr(ridge_two_electron.WithoutElectrons, "get_gcp", lambda _: 0)
    assert composite("b97-3c", monkeypatch).startswith("bad_input: the level fails the check of its forces")


def test_a_small_change_of_density_brings_no_new_rounding_into_the_exchange():
    water = request(molecule("H2O"), method="wb97x-d3", basis="aug-cc-pvdz", grid=3)
    field, _ = ridge_field.mean_field(water)
    exchange = ridge_two_electron.Provider().of(field, 0).exchange
    orbitals, step = field.eig(field.get_hcore(), field.get_ovlp())[1][:, :5], 1e-10
    before = exchange(Orbitals([orbitals])).potential
    random = np.random.default_rng(1)
    # Mixed among themselves, the orbitals have the same density and other digits.
    mixed = orbitals @ np.linalg.qr(random.normal(size=(5, 5)))[0]
    after = exchange(Orbitals([mixed + step * random.normal(size=orbitals.shape)])).potential
    # Single precision rounds the whole exchange by 1e-7.
    assert 0 < abs(after - before).max() < 100 * step
