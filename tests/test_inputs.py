"""Files that are easily misread, and the membranes and gases that people have."""

import io
import json

import ase.build
import ase.io
import numpy as np
import pytest
from ase.neighborlist import natural_cutoffs, neighbor_list

from harness import REFERENCE, dilute
from support import LJ, SHARED, job, ridge, third_party, write

INPUTS = REFERENCE / "inputs"


def inspect(name, *arguments):
    return json.loads(ridge("inspect", INPUTS / name, "--json", *arguments).stdout)


def check(tmp_path, code=0, **change):
    done = ridge("check", write(tmp_path / "job.json", job(max_points=100) | change), code=code)
    return done.stdout + done.stderr


def pore(name, **more):
    return {"file": str(INPUTS / name)} | more


def cluster(tmp_path, name):
    found = inspect(name, "--cluster", tmp_path / "cluster.xyz")
    assert not any("closed shell" in warning for warning in found["warnings"])
    return found, ase.io.read(tmp_path / "cluster.xyz")


@pytest.mark.parametrize(
    "name",
    [
        "pdb-left-aligned-CA-NB.pdb",
        "cif-group-name-only.cif",
        "cif-hall-symbol-only.cif",
        "extxyz-pbc-TTF-c-3.4.xyz",
        "xyz-VEC-lines.xyz",
        "format-lammps.data",
        "format-gromacs.gro",
    ],
)
def test_each_file_of_c2n_gives_its_sheet(name):
    found = inspect(name)
    [kind] = found["pores"]
    assert (found["formula"], found["periodic"]) == ("C12N6", True) and "stacked" not in str(found["warnings"])
    assert (kind["radius"], kind["density"]) == pytest.approx((2.775, 1.664), abs=0.006)


@pytest.mark.parametrize(
    ("name", "membrane", "words"),
    [
        ("xyz-forcefield-names-CA-H.xyz", "C12H6", "label CA are read as C"),
        ("xyz-lammps-type-numbers.xyz", "", "1 and 2 look like type numbers"),
        ("cif-group-with-identity-only.cif", "CN", "disagree"),
        ("cluster-with-adsorbed-N2.xyz", "C36H24", "left out: N2"),
        ("mat-c2n-Li-in-pore.xyz", "C12LiN6", "no pore"),
        ("xyz-optimisation-trajectory.xyz", "C36H24", "several frames"),
    ],
)
def test_what_is_doubtful_is_named(name, membrane, words):
    found = inspect(name)
    assert found["membrane"] == membrane and words in " ".join(found["warnings"])


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("format-dftb.gen", "DFTB+"),
        ("format-aims-geometry.in", "FHI-aims"),
        ("format-espresso.pwi", "Quantum ESPRESSO"),
    ],
)
def test_another_format_is_named_with_the_way_through_ase(name, words):
    said = ridge("inspect", INPUTS / name, code=1).stderr
    assert words in said and "ase convert" in said


def test_a_job_says_what_its_file_does_not(tmp_path):
    assert "C36H24" in check(tmp_path, pore=pore("xyz-lammps-type-numbers.xyz", elements=["C", "H"]))
    assert "only 1 elements" in check(tmp_path, 1, pore=pore("xyz-lammps-type-numbers.xyz", elements=["C"]))
    assert "no type numbers" in check(tmp_path, 1, pore=pore("xyz-VEC-lines.xyz", elements=["C"]))
    assert inspect("xyz-optimisation-trajectory.xyz", "--frame", "-1")["pores"][0]["radius"] == pytest.approx(
        1.82, abs=1e-3
    )
    assert "several frames" not in check(tmp_path, pore=pore("xyz-optimisation-trajectory.xyz", frame=-1))
    assert "no frame 3" in check(tmp_path, 1, pore=pore("xyz-optimisation-trajectory.xyz", frame=3))

    flake = "xyz-sheet-without-cell.xyz"
    assert "dangling bonds" in check(tmp_path, 1, pore=pore(flake))
    assert "is valid" in check(tmp_path, pore=pore(flake, cluster_radius=6))
    assert "C36H12N12" in check(tmp_path, pore=pore(flake, cell=[[33.32, 0, 0], [-16.66, 28.85596, 0]]))
    assert "has its own" in check(tmp_path, 1, pore=pore("xyz-VEC-lines.xyz", cell=[[9, 0, 0], [0, 9, 0]]))


def test_mos2_has_one_pore_in_the_plane_of_its_metal(tmp_path):
    found, atoms = cluster(tmp_path, "mat-mos2-pore.xyz")
    [kind] = found["pores"]
    assert (kind["radius"], kind["density"], kind["center"][2]) == pytest.approx((4.00, 0.317, 11.595), abs=0.005)
    assert "narrow openings are left out" in found["warnings"][0]
    metals = atoms.get_all_distances()[atoms.numbers == 42]
    assert ((metals[:, atoms.numbers == 16] < 2.6).sum(axis=1) == 6).all() and metals[:, atoms.numbers == 1].min() > 2.2
    assert len(neighbor_list("d", atoms, 1.3)) == 0


def test_zinc_keeps_its_macrocycle(tmp_path):
    _, atoms = cluster(tmp_path, "mat-phthalocyanine-long-linker.xyz")
    first, second = neighbor_list("ij", atoms, natural_cutoffs(atoms, 1.15))
    partners = [sorted(atoms.symbols[second[first == atom.index]]) for atom in atoms if atom.symbol == "Zn"]
    assert partners == [["N"] * 4] * 4 and atoms.symbols.count("N") == 32


@pytest.mark.parametrize(
    ("name", "formula", "radius"),
    [("mat-ketoenamine-cof.xyz", "C12H6N6O3", 3.75), ("mat-wide-pore-twisted-rings.xyz", "C66H42", 12.77)],
)
def test_a_framework_is_cut_to_a_closed_shell(tmp_path, name, formula, radius):
    found, atoms = cluster(tmp_path, name)
    assert (found["formula"], found["pores"][0]["radius"]) == (formula, pytest.approx(radius, abs=0.005))
    assert atoms.numbers.sum() % 2 == 0 and "is valid" in check(tmp_path, pore=pore(name))


def test_the_plane_of_a_lopsided_pore_lies_at_its_bottleneck(tmp_path):
    """Without its lower sulfur, MoS2's rim is narrowest in the upper layer."""
    sheet = ase.io.read(INPUTS / "mat-mos2-pore.xyz")
    center = inspect("mat-mos2-pore.xyz")["pores"][0]["center"]
    sheet.append("X")
    sheet.positions[-1] = center
    distances = sheet.get_distances(-1, range(len(sheet)), mic=True)
    del sheet[(distances < 1) | (distances < 4.1) & (sheet.positions[:, 2] < 11)]
    sheet.write(tmp_path / "lopsided.xyz")
    assert inspect(tmp_path / "lopsided.xyz")["pores"][0]["center"][2] == pytest.approx(13.19, abs=0.5)


def write_tube(path, cells):
    tube = ase.build.nanotube(6, 6, length=cells)
    tube.wrap()
    tube.pbc, tube.cell = False, None
    heights = tube.positions[:, 2].copy()
    for end, outwards in ((heights.min(), -1), (heights.max(), 1)):
        tube += ase.Atoms("H12", tube.positions[: len(heights)][abs(heights - end) < 0.1] + [0, 0, 1.09 * outwards])
    tube.write(path)
    return path


def test_a_short_tube_is_a_pore_and_a_long_one_is_refused_as_a_channel(tmp_path):
    [pore] = inspect(write_tube(tmp_path / "short.xyz", 4))["pores"]
    assert abs(pore["normal"][2]) == pytest.approx(1) and pore["radius"] == pytest.approx(4.07, abs=0.1)
    assert "is a channel" in check(tmp_path, 1, pore={"file": str(write_tube(tmp_path / "long.xyz", 7))})


def test_a_closed_cage_has_no_pore(tmp_path):
    ase.build.molecule("C60").write(tmp_path / "cage.xyz")
    assert "no pore was found" in check(tmp_path, 1, pore={"file": str(tmp_path / "cage.xyz")})


def test_a_wide_pore_takes_few_points_and_says_why(busy):
    spec = job(method="l1", max_points=100, tolerance=0.02) | {
        "corrections": dilute("passage") | {"friction_per_ps": 0}
    }
    spec |= {"pore": {"text": (INPUTS / "mat-wide-pore-twisted-rings.xyz").read_text()}, "gases": [{"name": "Ne"}]}
    result = busy.result(busy.submit(spec))
    at = result["gases"][0]["results"][0]
    assert result["gases"][0]["high_level_points"] <= 18 and "too wide to sieve" in " ".join(result["warnings"])
    # A hexagon 2.5 Å inside the rim's hydrogens is 48 % of the cell, and attraction draws in some more.
    assert at["limited_by"] == "arrival" and 0.45 < at["share_of_limit"]["value"] < 0.8


@third_party
def test_nine_in_ten_real_frameworks_give_a_job_with_a_closed_shell(tmp_path):
    files, valid, open_shells = sorted((SHARED / "cofs").glob("*.cif")), 0, 0
    for file in files:
        try:
            said = check(tmp_path, pore={"file": str(file)})
        except AssertionError:
            continue
        valid, open_shells = valid + 1, open_shells + ("has a closed shell; look" in said)
    assert files and valid >= 0.9 * len(files) and open_shells <= 0.1 * valid


@pytest.mark.parametrize(
    ("name", "row"),
    [
        ("gas-mol-M-ISO-D2.mol", "D2 4.028 0 1"),
        ("gas-xyz-He3-label.xyz", "[3He] 3.016 0 1"),
        ("gas-mol-M-CHG-dication.mol", "Mg 24.305 2 1"),
    ],
)
def test_a_gas_keeps_its_isotopes_and_its_charge(tmp_path, name, row):
    assert row in " ".join(check(tmp_path, gases=[{"name": "mine", "file": str(INPUTS / name)}]).split())


def test_a_gas_without_its_hydrogens_is_refused_unless_it_is_meant(tmp_path):
    methane = {"name": "mine", "file": str(INPUTS / "gas-mol-implicit-H-methane.mol")}
    assert "missing hydrogens: its bonds imply 4" in check(tmp_path, 1, gases=[methane])
    assert "missing hydrogens" in check(tmp_path, 1, gases=[{"name": "methanol", "text": "2\n\nC 0 0 0\nO 0 0 1.42"}])
    assert "is valid" in check(tmp_path, gases=[methane | {"multiplicity": 3}])


def test_deuterium_from_a_file_has_the_permeance_of_the_built_in_one(busy):
    gases = [
        {"name": "D2", "radius": 3},
        {"name": "mine", "text": (INPUTS / "gas-mol-M-ISO-D2.mol").read_text(), "radius": 3},
    ]
    built_in, mine = busy.result(busy.submit(job(method="l1") | {"gases": gases}))["gases"]
    assert (mine["formula"], mine["mass_u"]) == ("D2", built_in["mass_u"])
    field = "permeance_mol_m2_s_pa"
    assert mine["results"][0][field]["value"] == pytest.approx(built_in["results"][0][field]["value"], rel=0.01)


@pytest.mark.parametrize("name", ["C2H2", "C3H6", "C3H8", "SO2", "N2O", "NO"])
def test_a_built_in_gas_has_the_shape_of_its_g2_geometry(busy, name):
    def spans(atoms):
        return np.sort(atoms.get_all_distances().ravel())

    busy.result(id := busy.submit(job(LJ, [name]) | {"pore": {"builtin": "graphtriyne"}}))
    gas = ase.io.read(io.StringIO(busy.get(f"/v1/jobs/{id}/points.xyz")), 1, format="extxyz")
    assert spans(gas) == pytest.approx(spans(ase.build.molecule(name.replace("C3H6", "C3H6_Cs"))), rel=0.04)


def test_atoms_nearly_in_line_on_the_edge_enclose_no_pore(tmp_path):
    flake = ase.io.read(REFERENCE / "structures/c2n-sheet.xyz")
    flake.pbc, flake.cell = False, None
    flake.positions[3, 0] += 5e-11
    lines = [f"{atom.symbol} {atom.x:.15f} {atom.y:.15f} {atom.z:.15f}" for atom in flake]
    (tmp_path / "flake.xyz").write_text("\n".join([str(len(flake)), "", *lines, ""]))
    assert "no pore was found" in check(tmp_path, 1, pore={"file": str(tmp_path / "flake.xyz")})
