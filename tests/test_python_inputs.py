"""The Python package: atoms, files and keywords as Ridge's own parser sees them."""

import gzip
import json
import re
import warnings
from pathlib import Path

import ase.io
import numpy as np
import pytest
from ase import Atoms
from ase.build import molecule
from ase.calculators.emt import EMT

import ridge
from harness import ROOT, structure
from python_support import own_folder, ring  # noqa: F401
from ridge import spec
from structures import graphdiyne
from support import LJ, XTB

pytestmark = pytest.mark.filterwarnings("ignore::ridge.RidgeWarning", "ignore:FHI-aims")


def check(pore="graphdiyne", **keys):
    return ridge.check(pore, **{"gases": "He", "temperatures": 300, "high": LJ} | keys)


def changed(atoms, info=(), **arrays):
    atoms.info.update(info)
    for name, values in arrays.items():
        getattr(atoms, f"set_{name}")(values)
    return atoms


@pytest.mark.parametrize(
    ("gas", "row"),
    [
        (molecule("CO2", vacuum=5), r"CO2 +CO2 +44.0\d+ +0 +1"),
        (molecule("CH3"), r"CH3 +CH3 +15.0\d+ +0 +2"),
        (changed(Atoms("He"), masses=[3.016]), r"He +\S+ +3.016 +0 +1"),
        (changed(Atoms("Li"), initial_charges=[1]), r"Li +Li +6.9\d+ +1 +1"),
        (changed(molecule("O2"), {"multiplicity": 1}), r"O2 +O2 +31.9\d+ +0 +1"),
        (changed(molecule("N2"), {"charge": np.int64(1), "spin": 2}), r"N2 +N2 +28.0\d+ +1 +2"),
        ({"atoms": molecule("O2"), "name": "singlet", "multiplicity": 1}, r"singlet +O2 +31.9\d+ +0 +1"),
    ],
)
def test_a_gas_keeps_its_masses_charge_and_spin(gas, row):
    assert re.search(row, check(gases=[gas], high=XTB, low=XTB))


@pytest.mark.parametrize(
    "name", ["a.traj", "a@1.json", "a.gen", "geometry.in", "a.xsf", "a.xyz.bz2", "a.cif", "POSCAR"]
)
def test_a_sheet_in_the_formats_that_ase_writes(name):
    sheet = graphdiyne()
    sheet.pbc = True
    ase.io.write(name, sheet)
    assert "He through C30H12" in check(name) and "He through C30H12" in check(
        ase.io.read(Path(name).absolute(), do_not_split_by_at_sign=True)
    )


def test_files_with_misleading_names_encodings_and_several_frames():
    text = structure("c2n")
    expected = check({"text": text})
    Path("pore.in").write_text(text)
    Path("pore.xyz.gz").write_bytes(gzip.compress(text.encode("utf-16")))
    assert check("pore.in") == check(Path("pore.xyz.gz")) == expected

    ase.io.write("path.traj", [ase.io.read("pore.in", format="xyz"), graphdiyne()])
    with pytest.warns(ridge.RidgeWarning, match="the last is used"):
        assert "C30H12" in check("path.traj")
    assert check("path.traj", frame=1) == expected

    ase.io.write("water.traj", molecule("H2O"))
    Path("N2").write_text("a stray file")
    assert "water, N2 through" in check(gases=[Path("water.traj"), "N2"])


@pytest.mark.parametrize("by_path", [False, True])
def test_the_charge_and_spin_of_a_cell_are_not_dropped_in_silence(by_path):
    sheet = changed(graphdiyne(), initial_magnetic_moments=[0.6] * 18, initial_charges=[2] + [0] * 17)
    if by_path:
        sheet.write("sheet.xyz")
        sheet = Path("sheet.xyz")
    with pytest.warns(ridge.RidgeWarning) as caught:
        check(sheet)
    assert all(any(words in str(each.message) for each in caught) for words in ("set multiplicity", "charge of 2"))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert "is valid" in check(sheet, charge=0, multiplicity=1)


@pytest.mark.parametrize(
    ("gas", "row"),
    [
        (molecule("CH3"), "0 2"),
        (changed(Atoms("Li"), initial_charges=[1]), "1 1"),
        (changed(molecule("N2"), {"charge": 1, "spin": 2}), "1 2"),
        (changed(molecule("N2"), {"spin": 3}), "0 3"),
        (changed(molecule("N2"), {"spin": 0}), "0 1"),
        (changed(molecule("N2"), initial_magnetic_moments=[(0, 0.6, 0.8), (0, 0.6, 0.8)]), "0 3"),
        (changed(molecule("NO"), initial_charges=[0.7, 0.29], initial_magnetic_moments=[0, 0]), "1 1"),
    ],
)
def test_charge_and_spin_count_by_path_as_they_do_in_atoms(gas, row):
    gas.write("gas.xyz")
    for source in ({"atoms": gas}, {"file": "gas.xyz"}):
        said = check(gases=[source | {"name": "mine"}], high=XTB, low=XTB)
        assert re.search(rf"mine \S+ \S+ {row}", " ".join(said.split()))


@pytest.mark.parametrize(
    ("array", "key"), [("initial_charges", "charge"), ("initial_magnetic_moments", "multiplicity")]
)
def test_a_sum_that_is_not_whole_asks_for_the_key(array, key):
    changed(molecule("N2"), **{array: [0.25, 0.25]}).write("gas.xyz")
    with pytest.raises(ridge.InvalidJobError, match=f"0.50, which is no whole number; set the {key}"):
        check(gases=[Path("gas.xyz")])
    assert "is valid" in check(gases=[{"file": "gas.xyz", "charge": 0, "multiplicity": 1}])


def test_partial_charges_go_along_with_the_atoms():
    Path("gas.xyz").write_text("2\nProperties=species:S:1:pos:R:3:charge:R:1\nC 0 0 0 0.2\nO 0 0 1.13 -0.2\n")
    for atoms in (ase.io.read("gas.xyz"), changed(molecule("CO"), initial_charges=[0.2, -0.2])):
        _, comment, *rows = spec.build(atoms, {}).job["pore"]["text"].splitlines()
        assert "_charges:R:1" in comment and [row.split()[4] for row in rows] == ["0.2", "-0.2"]


def test_keywords_and_tables_make_the_same_job():
    flat = {"high": LJ, "strain": np.linspace(0, 0.02, 2), "max_points": np.int32(30), "quantum": np.False_}
    tables = {
        "pore": {"builtin": "c2n", "strain": [0, 0.02]},
        "levels": {"high": LJ},
        "integration": {"max_points": 30},
        "corrections": {"quantum": False},
    }
    assert json.loads(json.dumps(spec.build("c2n", flat).job)) == spec.build(None, tables).job == tables


def test_short_forms_reach_the_parser():
    short = ridge.check("c2n", gases="He, CO₂", temperatures="25 °C", pressure="1 bar", levels="lj", strain="2 %")
    assert short == check("c2n", gases=["He", "CO2"], temperatures=[298.15], pressure=1e5, strain=0.02)


def test_each_keyword_is_a_key_of_its_table_and_no_top_level_key_is_taken_for_a_slip():
    schemas = json.loads((ROOT / "docs/openapi.json").read_text())["components"]["schemas"]
    for name, keys in spec.TABLES.items():
        assert set(keys) <= schemas[name.title()]["properties"].keys()
    for key in schemas["Job"]["properties"].keys() - spec.TABLES.keys() - {"gases"}:
        assert spec.build("c2n", {key: 1}).job[key] == 1


@pytest.mark.parametrize(
    ("pore", "keys", "message"),
    [
        (None, {}, "pore: is required"),
        (42, {}, "pore: must be ASE atoms, a path or a built-in name"),
        ("absent.cif", {}, "cannot read absent.cif: No such file"),
        ("broken.traj", {}, "ASE cannot read broken.traj"),
        (changed(graphdiyne(), {"occupancy": {"0": {"C": 0.5, "N": 0.5}}}), {}, "partial occupancies"),
        (Atoms(), {}, "^pore"),
        ("c2n", {"max_point": 30}, 'did you mean "max_points"'),
        ("c2n", {"presure": 1e5}, 'did you mean "pressure"'),
        ("c2n", {"levels": {"high": LJ}}, "levels.high: is given twice"),
        ("c2n", {"temperatures": np.array([300, np.nan])}, r"temperatures\[1\]: nan is not a finite number"),
        ("c2n", {"pressure": object()}, "pressure: a job cannot hold"),
        ("c2n", {"high": EMT}, r"EMT is a class"),
        ("c2n", {"high": ring()}, "a level is a name, a dict or an ASE calculator"),
        ("c2n", {"gases": [changed(Atoms("Li"), initial_charges=[0.5])]}, "charge is 0.5, which is no whole number"),
        ("c2n", {"high": [ridge.Calculator(EMT(), name="a", version="1") for _ in "ab"]}, "two calculator objects"),
    ],
)
def test_a_mistake_is_named(pore, keys, message):
    Path("broken.traj").write_bytes(b"- of Ulm\0\1")
    with pytest.raises(ridge.InvalidJobError, match=message):
        check(pore, **keys)
