"""The Python package: calculator objects, and what is left after an interrupt."""

import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from ase import Atoms
from ase.calculators.calculator import CalculationFailed
from ase.calculators.lj import LennardJones
from tblite.ase import TBLite

import ridge
from harness import until
from python_support import QUICK, SMALL, descendants, own_folder, ring, script_environment, server_of  # noqa: F401
from standin.calculators import Graph, Molecular, Universal, Unresettable
from support import LJ, XTB, alive

pytestmark = pytest.mark.filterwarnings("ignore::ridge.RidgeWarning")


class Counting(LennardJones):
    """Notes each molecule but the pairs of a slot's checks, after it has shown it to `before`."""

    def __init__(self, epsilon=0.002, before=lambda self: None):
        super().__init__(sigma=2.3, epsilon=epsilon, rc=20)
        self.seen, self.before = [], before

    def calculate(self, atoms, *more):
        assert threading.current_thread() is threading.main_thread()
        if len(atoms) != 2:
            self.before(self)
            self.seen.append(atoms.copy())
        super().calculate(atoms, *more)


def named(calculator, version="1"):
    return ridge.Calculator(calculator, name='my "model" é', version=version)


def rates(result):
    return list(result.table()["crossings_per_ns"])


def test_energies_are_reused_only_under_a_name_and_a_version(busy):
    def run(high, **keys):
        return ridge.run(ring(), **SMALL, high=high, server=server_of(busy), **keys)

    first, again, other, unnamed = Counting(), Counting(), Counting(0.02), Counting()
    expected = rates(run(named(first)))
    assert rates(run(named(again), name="another job")) == expected
    assert (len(first.seen), len(again.seen)) == (10, 0)

    # One object that changes between two calls, beside another version of the named one.
    both = rates(run([unnamed, named(other, "2")]))
    unnamed.set(epsilon=0.02)
    assert both[0] == expected[0] != both[1] == rates(run(unnamed))[0]
    assert (len(other.seen), len(unnamed.seen)) == (10, 20)
    with pytest.raises(ridge.InvalidJobError, match="both a name and a version"):
        ridge.Calculator(first, name="half")


def test_tblite_agrees_with_xtb_for_an_open_shell(busy):
    keys = SMALL | {"gases": [{"name": "O2", "radius": 1.0}], "temperatures": 5000, "max_points": 6}
    result = ridge.run(ring(), **keys, high=[XTB, TBLite(method="GFN2-xTB", verbosity=0)], server=server_of(busy))
    molecules = [atoms.get_potential_energy() for atoms in result.points() if atoms.info["part"] == "gas"]
    assert molecules[1] == pytest.approx(molecules[0], abs=2e-3)
    assert rates(result)[1] == pytest.approx(rates(result)[0], rel=0.02)


def test_an_object_that_ignores_the_spin_is_refused_and_a_function_gets_it(busy):
    keys = SMALL | {"gases": [{"name": "O2", "radius": 1.0}], "temperatures": 5000, "server": server_of(busy)}
    with pytest.raises(ridge.JobFailedError, match="multiplicity is 3, but the calculator ignores it; give ridge"):
        ridge.run(ring(), **keys, high=Counting())
    made = {}

    def make(charge, multiplicity):
        return made.setdefault((charge, multiplicity), Counting(0.001 * multiplicity))

    ridge.run(ring(), **keys, high=make)
    assert sum(len(atoms) == 10 for atoms in made[0, 3].seen) == 8 and max(map(len, made[0, 1].seen)) == 8


def test_a_periodic_object_gets_the_cell_and_its_forces_come_back(busy):
    calculator = Counting()
    calculator.set(rc=4.0, smooth=True)
    high = ridge.Calculator(calculator, periodic=True, vacuum=14)
    result = ridge.run("graphdiyne", **QUICK | {"method": "l1"}, low=LJ, high=high, server=server_of(busy))
    assert all(atoms.pbc.all() and atoms.cell.lengths() == pytest.approx([9.46, 9.46, 14]) for atoms in calculator.seen)
    point = result.points()[-1]
    expected = calculator.get_forces(Atoms(point.symbols, point.positions, cell=point.cell, pbc=True))
    assert np.abs(expected).max() > 1e-4 and point.info["gradient"][-3:] == pytest.approx(-expected[-1], abs=1e-7)


def test_an_exception_in_the_calculator_is_the_cause_and_an_unconverged_pose_is_replaced(busy):
    def fail_at_the_fifth(error):
        def before(calculator):
            if len(calculator.seen) == 4:
                calculator.seen.append(None)
                raise error

        return Counting(before=before)

    keys, error = SMALL | {"server": server_of(busy)}, KeyError("no such element")
    with pytest.raises(ridge.CalculatorError, match="Counting raised KeyError for He9: 'no such element'") as caught:
        ridge.run(ring(), **keys, high=fail_at_the_fifth(error))
    assert caught.value.__cause__ is error
    result = ridge.run(ring(), **keys, high=fail_at_the_fifth(CalculationFailed("no convergence")))
    assert list(result.table()["replaced_poses"]) == [1]


def test_a_model_that_refuses_a_lone_atom_gives_helium_its_result(busy):
    levels = {"high": Graph(offset=-1.5), "low": Graph(dtype="f4")}
    result = ridge.run("graphdiyne", **QUICK, **levels, server=server_of(busy))
    [helium] = [atoms for atoms in result.points() if atoms.info["part"] == "gas"]
    assert helium.get_potential_energy() == pytest.approx(-1.5) and rates(result)[0] > 0


def test_an_object_that_cannot_be_reset_is_made_anew_for_each_point(busy):
    keys = SMALL | {"server": server_of(busy)}
    assert rates(ridge.run(ring(), **keys, high=Unresettable())) == rates(ridge.run(ring(), **keys, high=Counting()))


def test_an_object_that_fails_a_check_is_refused_before_any_pose(busy):
    high = ridge.Calculator(calculator := Molecular(), periodic=True)
    with pytest.raises(ridge.JobFailedError, match="fails the check of the cell.*drop periodic"):
        ridge.run("graphdiyne", **QUICK, low=LJ, high=high, server=server_of(busy))
    assert calculator.largest == 2


def test_a_periodic_task_of_fairchem_gets_no_spin_and_other_keys(busy):
    def run(task):
        result = ridge.run(ring(), **SMALL, high=named(model := Universal(task_name=task), "7"), server=server_of(busy))
        return model.spins, result.data["provenance"]["high"]["version"]

    assert run("omol")[0] == {1}
    spins, version = run("omat")
    assert spins == {0} and version.startswith("7, spin 0")


def test_a_user_needs_a_workers_token_to_lend_an_object(busy, tmp_path, monkeypatch):
    (too_long_for_a_socket := tmp_path / ("long" * 30)).mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(too_long_for_a_socket))
    user, worker = (
        busy.call("POST", "/v1/tokens", {"user": "ada", "role": role})["token"] for role in ("user", "worker")
    )
    with pytest.raises(ridge.ServerError, match="give ridge.Server a worker_token"):
        ridge.run(ring(), **SMALL, high=Counting(), server=ridge.Server(busy.url, user), name="left behind")
    assert [job["state"] for job in busy.get("/v1/jobs")["items"] if job["name"] == "left behind"] == ["cancelled"]
    server = ridge.Server(busy.url, user, worker_token=worker)
    assert len(ridge.run(ring(), **SMALL, high=Counting(), server=server).points()) == 10


SLOW_RUN = """
import pathlib, time, ridge
from test_python_calculators import SMALL, Counting, named, ring

def before(calculator):
    with open("begun", "a") as file:
        file.write(".")
    # Slow enough for each point to be a task of its own.
    # In short naps, as a signal that comes just before one begins does not end it.
    for _ in range(600 if len(calculator.seen) == 3 else 11):
        time.sleep(0.1)

ridge.run(ring(), **SMALL, high=named(Counting(before=before)), workers=1)
"""


def test_after_an_interrupt_and_a_kill_no_process_is_left_and_the_job_resumes():
    def stop_in_the_fourth_point(how):
        Path("begun").write_text("")
        command = [sys.executable, "-c", SLOW_RUN]
        with subprocess.Popen(command, env=script_environment(), stderr=subprocess.PIPE, text=True) as script:
            try:
                until(lambda: Path("begun").read_text() == "....", "the fourth point")
                started = descendants(script.pid)
            finally:
                script.send_signal(how)
            output = script.communicate(timeout=30)[1]
        assert len(started) > 4
        until(lambda: not any(map(alive, started)), "every process to end", seconds=20)
        return output

    assert "interrupted; the same call resumes the job" in stop_in_the_fourth_point(signal.SIGINT)
    stop_in_the_fourth_point(signal.SIGKILL)
    calculator = Counting()
    result = ridge.run(ring(), **SMALL, high=named(calculator), workers=1)
    assert (len(result.points()), len(calculator.seen)) == (10, 4)

    with pytest.warns(ridge.RidgeWarning, match="epsilon was 0.002 and is 0.02.*another version"):
        assert ridge.run(ring(), **SMALL, high=named(Counting(0.02))).id == result.id
