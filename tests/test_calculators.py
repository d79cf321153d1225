"""Each program, through a real slot process."""

import csv
import json
import random
import sys

import numpy as np
import pytest
from ase.build import molecule
from ase.io import read

from harness import REFERENCE
from slot import Slot
from support import GFNFF, LJ, SHARED, STANDIN, XTB, ridge, third_party

BOHR, HARTREE = 0.529177210903, 27.211386245988
PYSCF = {"program": "pyscf", "method": "pbe-d3bj", "basis": "sto-3g", "grid": 4}
QCHEM = {"program": "qchem", "method": "pbe", "basis": "sto-3g"}
GFN1 = {"program": "xtb", "method": "gfn1"}
EMT = {"python": sys.executable, "declaration": {"calculator": "ase.calculators.emt:EMT"}}
PLACES = {
    "builtin": "Builtin",
    "library": Slot.xtb(library=True),
    "command": Slot.xtb(library=False),
    "pyscf": {"Pyscf": {"python": sys.executable}},
    "ase": {"Ase": EMT},
    "qchem": {"Qchem": {"command": str(STANDIN / "qchem")}},
}


@pytest.fixture(scope="module")
def slot(tmp_path_factory):
    """One for all tests, as a worker's slot serves all tasks. That saves loading PySCF for each."""
    with Slot(tmp_path_factory.mktemp("slot")) as slot:
        yield slot


def atoms(text):
    from ase import Atoms

    rows = [row.split() for row in text.split("/")]
    return Atoms([row[0] for row in rows], [[float(x) for x in row[1:]] for row in rows])


WATER_AND_CO2 = atoms(
    "O 0 0 0.119 / H 0 0.763 -0.477 / H 0 -0.763 -0.477 / C 3.5 0.3 0.2 / O 3.5 0.3 1.379 / O 3.5 0.3 -0.979"
)
GENERAL = atoms("O 0.01 0.02 0.119 / H 0.1 0.763 -0.47 / H -0.05 -0.77 -0.48 / H 2.4 0.3 0.2 / H 2.6 0.45 0.93")


@pytest.mark.parametrize(
    ("place", "level", "system", "extra"),
    [
        ("builtin", LJ, GENERAL, {}),
        *[(place, level, WATER_AND_CO2, {}) for place in ("library", "command") for level in (GFNFF, GFN1, XTB)],
        ("pyscf", PYSCF, GENERAL, {}),
        ("pyscf", PYSCF | {"method": "b3lyp-d4", "grid": 2}, GENERAL, {"charge": 1, "multiplicity": 2}),
        ("pyscf", PYSCF | {"grid": 2}, GENERAL, {"ghosts": [3, 4]}),
        ("ase", {"program": "ase", "method": "emt"}, GENERAL, {}),
        ("qchem", QCHEM, GENERAL, {}),
    ],
)
def test_gradients_agree_with_finite_differences(slot, place, level, system, extra):
    direction = np.random.default_rng(1).normal(size=system.positions.shape)
    direction /= np.linalg.norm(direction)
    frames = [system.positions + step * direction for step in (2e-3, -2e-3, 0)]
    ahead, behind, plain = slot.energies(PLACES[place], level, system, frames, **extra)
    [point] = slot.energies(PLACES[place], level, system, frames[2:], gradient=True, **extra)
    assert point["value"] == pytest.approx(plain["value"], abs=2e-6)
    assert np.dot(point["gradient"], direction.ravel()) == pytest.approx(
        (ahead["value"] - behind["value"]) / 4e-3, abs=1e-3
    )


@pytest.mark.parametrize("place", ["library", "command"])
def test_gfn2_gradient_where_atoms_share_a_coordinate(slot, place):
    system = atoms(
        "C 0 0 0 / O 0 0 1.178658 / O 0 0 -1.178658 / N 2.358291 0.075935 1.178658 / N 2.041709 0.724065 0.308855"
    )
    [point] = slot.energies(PLACES[place], XTB, system, [system.positions], gradient=True)
    assert point["gradient"][11] * BOHR / HARTREE == pytest.approx(0.06462, abs=2e-5)


@pytest.mark.parametrize("level", [GFNFF, GFN1, XTB], ids=lambda level: level["method"])
def test_library_and_command_agree_in_any_order(slot, level):
    pore, water = read(REFERENCE / "structures/c2n.xyz"), molecule("H2O")
    water.translate([0, 0, 5])
    system, frames = pore + water, []
    for step in range(8 if level == GFNFF else 2):
        water.euler_rotate(50, 70, 20, center="COM")
        frames.append(np.vstack([pore.positions, water.positions + [0.1 * step, 0, -5 + 0.3 * step]]))
    forward = [point["value"] for point in slot.energies(PLACES["library"], level, system, frames)]
    backward = [point["value"] for point in slot.energies(PLACES["library"], level, system, frames[::-1])]
    assert forward == backward[::-1]
    assert forward == pytest.approx(
        [p["value"] for p in slot.energies(PLACES["command"], level, system, frames)], abs=2e-6
    )


@pytest.mark.parametrize("place", ["library", "command"])
def test_one_molecule_leaves_no_topology_for_the_next(tmp_path, place):
    def water(*before):
        with Slot(tmp_path) as slot:
            systems = [molecule(name) for name in (*before, "H2O")]
            return [slot.energies(PLACES[place], GFNFF, system, [system.positions]) for system in systems][-1]

    assert water("CO2") == water()


def test_spin_reaches_the_programs(slot):
    oxygen = molecule("O2")
    for place, level in [("library", XTB), ("command", XTB), ("pyscf", PYSCF | {"grid": 1})]:
        singlet, triplet = (
            slot.energies(PLACES[place], level, oxygen, [oxygen.positions], multiplicity=m)[0] for m in (1, 3)
        )
        assert abs(singlet["value"] - triplet["value"]) > 0.03
    refusal = slot.ask(PLACES["ase"], {"program": "ase", "method": "emt"}, oxygen, [oxygen.positions], multiplicity=3)
    assert "multiplicity_argument" in refusal["failed"]["message"]


def test_turning_the_gas_adds_no_noise_in_pyscf(slot):
    gas, frames, turns = molecule("CH4"), [], random.Random(1)
    for _ in range(4):
        gas.euler_rotate(*(turns.uniform(0, 360) for _ in range(3)))
        frames.append(gas.positions.copy())
    assert np.ptp([point["value"] for point in slot.energies(PLACES["pyscf"], PYSCF, gas, frames)]) < 2e-4


@pytest.mark.parametrize("change", [{"method": "pbf"}, {"basis": "sto-9q"}, {"method": "lda-d3bj"}])
def test_pyscf_rejects_what_it_does_not_know(slot, change):
    assert slot.ask(PLACES["pyscf"], PYSCF | change, GENERAL, [GENERAL.positions])["failed"]["class"] == "bad_input"


@third_party
def test_real_qchem_outputs():
    ends = {
        "qc430": [0.0121826, -0.0085864, 0.0058008, 0.0082290, 0.0304231, 0.0401402],
        "qc602": [0.0268879, -0.0228663, 0.0087580, -0.0000823, -0.0030024, -0.0022974],
    }
    for row in csv.DictReader((SHARED / "qchem/expected.tsv").read_text().splitlines(), delimiter="\t"):
        kind = row["expected"].partition("error:")[2]
        done = ridge("inspect", "--output", "qchem", SHARED / "qchem" / row["file"], "--json", code=int(bool(kind)))
        if kind:
            assert f": {kind}: " in done.stderr
            continue
        output = json.loads(done.stdout)
        assert output["energy_hartree"] == float(row["expected"]) and output["version"].startswith(row["qchem_version"])
        if "force" in row["file"]:
            assert (
                output["gradient_hartree_per_bohr"][0] + output["gradient_hartree_per_bohr"][-1]
                == ends[row["file"][:5]]
            )


@pytest.mark.parametrize(("place", "level"), [("library", GFNFF), ("builtin", LJ)])
def test_memory_is_flat_over_100_000_poses(tmp_path, place, level):
    sizes = []
    # A new slot, in which no memory that other tests have freed can hide a leak.
    with Slot(tmp_path) as slot:
        for _ in range(50):
            slot.energies(PLACES[place], level, GENERAL, [GENERAL.positions] * 2000)
            sizes.append(slot.resident_mb())
    assert sizes[-1] - sizes[4] < 2
