"""Files as simulations leave them, and structures that no chemist meant."""

import json
import re
from pathlib import Path

import ase.build
import ase.io
import numpy as np
import pytest
from ase import Atoms
from ase.neighborlist import neighbor_list

from boxes import CENTER, drilled, graphene, in_brine, mxene, porous_graphene
from harness import REFERENCE
from support import job, ridge, write

INPUTS = REFERENCE / "inputs"
BESIDE_PORE = CENTER + np.array([2.2, 0, 2.4])


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(source):
    """A path: of a reference input, of atoms, or of some text."""
    if isinstance(source, Atoms):
        source.write("pore.xyz")
    elif "\n" in source:
        Path("pore.xyz").write_text(source)
    else:
        return str(INPUTS / source)
    return "pore.xyz"


def inspect(source, *arguments):
    return json.loads(ridge("inspect", saved(source), "--json", *arguments).stdout)


def check(source, code=0, **keys):
    done = ridge("check", write(Path("job.json"), job() | {"pore": {"file": saved(source)} | keys}), code=code)
    return done.stdout + done.stderr


def is_the_bare_sheet(source, *left_out):
    """Whether Ridge finds the porous graphene alone, and names what it leaves out."""
    found, said = inspect(source), check(source)
    [pore] = found["pores"]
    assert (found["membrane"], pore["count"]) == ("C80H10", 1) and "(cluster C64H32)" in said
    assert (pore["radius"], pore["density"]) == (pytest.approx(2.884, abs=3e-3), pytest.approx(0.398, abs=1e-3))
    named = " ".join(line.split("left out")[1] for line in said.splitlines() if "left out" in line)
    return all(name in named for name in left_out) and "clash" not in said


def pore_of_run(busy, name, **keys):
    result = busy.result(busy.submit(job() | {"pore": {"text": (INPUTS / name).read_text()} | keys}))
    return result["pore"], " ".join(result["warnings"])


def gro(sheet, *molecules):
    """`molecules` are a residue, and the name and the place of each site."""
    sites = [(1, "MEM", atom.symbol.upper(), atom.position) for atom in sheet]
    sites += [(number, residue, *site) for number, (residue, *own) in enumerate(molecules, 2) for site in own]
    rows = [
        f"{residue_number:5}{residue:<5}{name:>5}{number:5}" + "".join(f"{x / 10:8.3f}" for x in place)
        for number, (residue_number, residue, name, place) in enumerate(sites, 1)
    ]
    box = sheet.cell.array[[0, 1, 2, 0, 0, 1, 1, 2, 2], [0, 1, 2, 1, 2, 0, 2, 0, 1]] / 10
    return "\n".join(["title", str(len(rows)), *rows, " ".join(map(str, box)), ""])


def pdb(sheet, *molecules):
    """Without a column of elements."""
    sites = [("MEM", atom.symbol.upper(), atom.position) for atom in sheet]
    sites += [(residue, *site) for residue, *own in molecules for site in own]
    rows = [
        f"ATOM  {number:5}  {name:<3.3} {residue:<3.3}     1    " + "".join(f"{x:8.3f}" for x in place)
        for number, (residue, name, place) in enumerate(sites, 1)
    ]
    lengths, angles = sheet.cell.lengths(), sheet.cell.angles()
    return "\n".join(["CRYST1" + "".join([*(f"{x:9.3f}" for x in lengths), *(f"{x:7.2f}" for x in angles)]), *rows, ""])


def xyz(sheet, *molecules):
    sites = [(atom.symbol, atom.position) for atom in sheet] + [site for _, *own in molecules for site in own]
    lattice = " ".join(map(str, sheet.cell.array.ravel()))
    return "\n".join([str(len(sites)), f'Lattice="{lattice}"', *(f"{n} {x} {y} {z}" for n, (x, y, z) in sites), ""])


def water(*names, residue="SOL"):
    """Each further site lies 0.15 Å or, for lone pairs, 0.7 Å from the oxygen."""
    offsets = [(0, 0, 0.15)] if len(names) == 1 else [(0, 0.57, -0.4), (0, -0.57, -0.4)]
    sites = [("OW", (0, 0, 0)), ("HW1", (0.76, 0, 0.59)), ("HW2", (-0.76, 0, 0.59)), *zip(names, offsets, strict=False)]
    return (residue, *((name, np.add(offset, (2, 3, 15))) for name, offset in sites))


@pytest.mark.parametrize(
    ("name", "left_out"),
    [
        ("salt-ion-beside-pore.gro", ["Na", "Cl", "H2O"]),
        ("ion-overlaps-water-far-from-sheet.gro", ["Na", "Cl", "H2O"]),
        ("water-with-virtual-site.gro", ["MW", "H2O"]),
        ("united-atom-methane.data", ["type 3"]),
        ("membrane-between-pistons.data", ["C96 (layer 1), C96 (layer 2)", "H2O"]),
    ],
)
def test_the_membrane_is_found_in_its_box(name, left_out):
    assert is_the_bare_sheet(name, *left_out) and "stacked" not in check(name)


@pytest.mark.parametrize("salt", [("Li", "F"), ("K", "Br"), ("Cs", "I"), ("Mg", "Cl"), ("Ca", "Cl"), ("Zn", "Cl")])
@pytest.mark.parametrize("place", [BESIDE_PORE, CENTER], ids=["beside", "inside"])
def test_no_ion_of_a_brine_joins_the_membrane(salt, place):
    ions = Atoms(salt, [place, place + np.array([0, 0, 2.6])])
    assert is_the_bare_sheet(in_brine(porous_graphene(), salt) + ions, *salt, "H2O")


@pytest.mark.parametrize("ion", ["Na", "K", "Mg", "Cl"])
def test_an_ion_on_a_dry_sheet_is_named_as_kept_and_never_doubled(ion):
    said = check(porous_graphene() + Atoms(ion, [BESIDE_PORE]))
    assert f"kept as part of the membrane: atom 91 ({ion})" in said and "delete them" in said
    assert re.search(rf"\(cluster C\d+H\d+{ion}\)", said), said


def test_a_coordinated_metal_stays_in_brine():
    sheet = ase.io.read(INPUTS / "mat-phthalocyanine-long-linker.xyz")
    sheet.positions[:, 2] += 10 - sheet.positions[:, 2].mean()
    sheet.cell[2] = (0, 0, 20)
    on_zinc = ase.build.molecule("H2O")
    on_zinc.positions += sheet.positions[sheet.symbols.index("Zn")] - on_zinc.positions[0] - (0, 0, 2.1)
    dry, wet = inspect(sheet), inspect(in_brine(sheet) + on_zinc)
    assert "Zn" in dry["membrane"] and (wet["membrane"], wet["pores"]) == (dry["membrane"], dry["pores"])


def test_water_that_was_put_too_near_is_not_bonded_to_the_sheet():
    touching = ase.build.molecule("H2O")
    touching.translate((0, 0, 8.5) - touching.positions[0])
    assert is_the_bare_sheet(in_brine(porous_graphene()) + touching, "H2O")


@pytest.mark.parametrize("form", [gro, pdb, xyz])
@pytest.mark.parametrize("names", [["MW"], ["M"], ["EPW"], ["LP1", "LP2"], ["X"], ["DU"]], ids="-".join)
def test_virtual_sites_are_left_out(form, names):
    assert is_the_bare_sheet(form(porous_graphene(), water(*names)), "H2O", *names)


@pytest.mark.parametrize(
    ("molecule", "name"),
    [
        (water("OL1", "OL2"), "OL1"),
        (("SOD", ("SOD", (2, 3, 16))), "Na"),
        (("GAS", ("HE", (2, 3, 13))), "He"),
        (("DUM", ("DUM", CENTER)), "DUM"),
        (("PI", ("X", (1.23, 0.71, 10))), "X"),
        (("MET", ("ME", (2, 3, 14))), "ME"),
        (("N2", ("N1", (2, 3, 14)), ("COM", (2, 3, 14.55)), ("N2", (2, 3, 15.1))), "COM"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_guests_of_a_force_field_are_left_out(molecule, name):
    assert is_the_bare_sheet(gro(porous_graphene(), molecule), name)


def test_a_site_that_the_membrane_needs_is_never_left_out():
    methane = (INPUTS / "united-atom-methane.data").read_text()
    assert is_the_bare_sheet(methane.replace("3 16.043", "3 0.0001"), "type 3")
    assert "(cluster C64H32)" in check(methane, elements=["C", "H", "CH4"])
    assert "no element has the mass 15.035 of type" in check(methane.replace("2 1.008", "2 15.035"), 1)
    assert '"CH3" is a united atom' in check(methane, 1, elements=["C", "CH3", "CH4"])
    for label in ("X", "Xx", "QQ"):
        assert f'line 3: "{label}" is not an element' in check(
            xyz(porous_graphene()).replace("\nC ", f"\n{label} ", 1), 1
        )


def test_atoms_are_named_by_their_place_in_the_file():
    rows = (INPUTS / "rim-hydrogens-0.57-apart.xyz").read_text().splitlines()
    assert "atoms 87 (H) and 90 (H)" in check("\n".join(["97", rows[1], "X 0 0 0", *rows[2:]]), 1)


def test_a_cluster_in_a_solvent_of_large_molecules_stays_alone():
    ridge("inspect", "graphdiyne", "--cluster", "bare.xyz")
    box = ase.io.read("bare.xyz")
    for k in range(4):
        solvent = ase.build.molecule("C6H6")
        solvent += Atoms("CH3", [(0, 2.9, 0), (1, 3.3, 0), (-0.5, 3.3, 0.9), (-0.5, 3.3, -0.9)])
        del solvent[6]
        solvent.rotate(90, "x")
        box += Atoms(solvent.symbols, solvent.positions + np.array([7 * k, 0, 7]))
    assert "(cluster C30H12)" in (said := check(box)) and "left out: 4 C7H8" in said


def test_pistons_and_supports():
    between = "membrane-between-pistons.data"
    assert "(cluster C64H32)" in check(between, center=[8.61, 7.1, 10])
    assert "unlike C80H10 (layer 3)" in check(between, 1, layer=1)
    doubled = graphene(0) + graphene(0)[:1]
    assert is_the_bare_sheet(porous_graphene() + doubled, "C97")

    said = check(porous_graphene() + graphene(6.6))
    assert (
        "(cluster C64H32)" in said and "takes layer 2. The others, C96 (layer 1)," in said and "closes pore 1" in said
    )
    nickel = ase.build.fcc111("Ni", (6, 8, 3), a=2.46 * 2**0.5, orthogonal=True)
    nickel.positions[:, 2] += 7.9 - nickel.positions[:, 2].max()
    assert "(cluster C64H32)" in (said := check(porous_graphene() + nickel)) and "Ni144 (layer 1)" in said

    ridge("inspect", "graphdiyne", "--cluster", "flake.xyz")
    flake = ase.io.read("flake.xyz")
    flake.translate((7.4, 8.5, 10) - flake.positions.mean(axis=0))
    assert "(cluster C30H12)" in check(graphene(6.6).repeat((2, 2, 1)) + flake)


def test_a_slit_is_told_from_its_piston():
    for keys in ({}, {"center": [7, 8, 10]}):
        said = check("slit-membrane-with-piston.data", 1, **keys)
        assert "C60 repeats in one direction only" in said and "slit" in said and "C96 has no hole" in said


def test_a_center_chooses_its_layer(busy):
    pore, said = pore_of_run(busy, "bilayer-offset-pores.xyz", center=[1.23, 14.2, 13.4])
    assert (pore["formula"], pore["density_per_nm2"]) == ("C64H32", pytest.approx(0.398, abs=1e-3))
    assert "takes layer 2" in said and "layer 1 closes pore 1" in said


@pytest.mark.parametrize("keys", [{}, {"number": 1}])
def test_sixteen_warm_pores_are_one_kind(busy, keys):
    pore, said = pore_of_run(busy, "snapshot-sixteen-warm-pores.xyz", **keys)
    assert pore["density_per_nm2"] == pytest.approx(1.19, abs=0.005) and "16 with openings of 2.76 to 2.85 Å" in said


def with_two_kinds():
    sheet = porous_graphene().repeat((2, 1, 1))
    carbon = np.argsort(sheet.get_distances(89, range(90)))[1]
    sheet.symbols[carbon] = "N"
    del sheet[89]
    return sheet


@pytest.mark.parametrize("heat", [0.015, 0.05])
@pytest.mark.parametrize(
    ("cell", "counts"),
    [
        (porous_graphene, [9]),
        (with_two_kinds, [9, 9]),
        (lambda: ase.io.read(REFERENCE / "structures/graphdiyne-sheet.xyz"), [18]),
        (lambda: ase.io.read(REFERENCE / "structures/c2n-sheet.xyz"), [9]),
        (lambda: ase.io.read(INPUTS / "mat-mos2-pore.xyz"), [9]),
        (lambda: ase.io.read(INPUTS / "mxene-ti2co2-pore.xyz"), [9]),
    ],
    ids=["graphene", "two", "graphdiyne", "c2n", "mos2", "mxene"],
)
def test_heat_neither_splits_a_kind_nor_joins_two(cell, counts, heat):
    sheet = cell().repeat((3, 3, 1))
    sheet.rattle(heat, seed=2)
    sheet.positions[:, 2] += 0.4 * np.sin(2 * np.pi * sheet.get_scaled_positions()[:, 0])
    assert [pore["count"] for pore in inspect(sheet)["pores"]] == counts


def test_two_warm_pores_are_enough_to_show_the_heat():
    sheet = porous_graphene().repeat((2, 1, 1))
    sheet.rattle(0.04)
    assert [pore["count"] for pore in inspect(sheet)["pores"]] == [2]


INTACT = {
    "Ti3C2O2": lambda: ase.io.read(INPUTS / "mxene-without-hole.xyz"),
    "Ti2CF2": lambda: mxene(end="F"),
    "Nb4C3(OH)2": lambda: mxene("Nb", 4, "OH"),
    "V2NO2": lambda: mxene("V", between="N"),
    "MoS2": lambda: ase.build.mx2(vacuum=9),
    "WSe2": lambda: ase.build.mx2("WSe2", a=3.32, thickness=3.36, vacuum=9),
    "PtSe2": lambda: ase.build.mx2("PtSe2", "1T", a=3.73, thickness=2.6, vacuum=9),
    "SnS2": lambda: ase.build.mx2("SnS2", "1T", a=3.65, thickness=2.95, vacuum=9),
    "silicene": lambda: ase.build.graphene("Si2", a=3.87, thickness=0.45, vacuum=9),
    "ZnO": lambda: ase.build.graphene("ZnO", a=3.29, vacuum=9),
    "gold": lambda: ase.build.fcc111("Au", (1, 1, 3), vacuum=9),
}


@pytest.mark.parametrize("heat", [0, 0.06])
@pytest.mark.parametrize("name", INTACT)
def test_an_intact_sheet_has_no_pore(name, heat):
    sheet = INTACT[name]()
    sheet = sheet.repeat((4, 4, 1)) if len(sheet) < 20 else sheet
    sheet.rattle(heat)
    assert inspect(sheet)["pores"] == [] and "no pore" in check(sheet, 1)


def test_one_missing_metal_atom_is_a_pore():
    assert [pore["count"] for pore in inspect(drilled(INTACT["PtSe2"](), 6, 1.0))["pores"]] == [1]


def test_the_intact_mxene_has_no_pore():
    assert inspect("mxene-without-hole.xyz")["pores"] == [] and "no pore" in check("mxene-without-hole.xyz", 1)


def test_the_porous_mxene_has_a_small_cluster():
    [pore] = inspect("mxene-ti2co2-pore.xyz", "--cluster", "cluster.xyz")["pores"]
    # The nearest nuclei are titanium's, above and below the middle.
    assert (pore["radius"], pore["density"]) == pytest.approx((np.hypot(3.499, 1.31), 0.503), abs=1e-3)
    assert len(ase.io.read("cluster.xyz")) < 150 and "a periodic level" in check("mxene-ti2co2-pore.xyz")


@pytest.mark.parametrize("heat", [0, 0.05])
@pytest.mark.parametrize("name", ["Ti2CF2", "Nb4C3(OH)2", "V2NO2", "WSe2", "PtSe2", "gold"])
def test_a_thick_sheet_is_cut_to_a_few_hundred_atoms(name, heat):
    sheet = drilled(INTACT[name](), 7, 4.0)
    sheet.rattle(heat)
    [pore] = inspect(sheet, "--cluster", "cluster.xyz")["pores"]
    cluster = ase.io.read("cluster.xyz")
    assert 3.8 < pore["radius"] < 5.5 and len(cluster) < 400
    assert len(neighbor_list("d", cluster[cluster.numbers == 1], 1.2)) == 0


def test_a_sheet_that_cannot_be_cut_small_asks_for_a_periodic_level():
    assert "needs a periodic level" in check(drilled(mxene(layers=4), 12, 11.0))
    boron = Atoms("B", [(0, 0, 10)], cell=[1.7, 1.7, 20, 90, 90, 120])
    assert "needs a periodic level" in check(drilled(boron, 10, 3.0))


@pytest.mark.parametrize("keys", [{}, {"center": list(CENTER)}])
def test_hydrogens_that_clash_are_refused(keys):
    assert "atoms 86 (H) and 89 (H) are 0.57 Å apart" in check("rim-hydrogens-0.57-apart.xyz", 1, **keys)


@pytest.mark.parametrize(
    ("symbol", "offset", "code", "words"),
    [
        ("C", (0, 0, 0.7), 1, "91 (C) are 0.70 Å apart"),
        ("O", (0, 0, 0.95), 0, "91 (O) are 0.95 Å apart"),
        ("H", (0, 0, 0.55), 1, "91 (H) are 0.55 Å apart"),
        ("H", (0, 0.71, 0.8), 0, "bonded to atom 91 (H)"),
        ("C", (0, 0, 0.3), 1, "atoms 1 and 91 are 0.300 Å apart"),
        ("Ne", (0, 0, 1.4), 1, "C-Ne bond of 1.40 Å"),
        ("Ar", (0, 0, 1.7), 1, "C-Ar bond of 1.70 Å"),
    ],
)
def test_an_atom_too_near_the_sheet_is_named(symbol, offset, code, words):
    sheet = porous_graphene()
    assert words in check(sheet + Atoms(symbol, [sheet.positions[0] + offset]), code)


def test_side_groups_that_crowd_each_other_are_named():
    sheet = porous_graphene()
    sheet.symbols[80:] = "F"
    for fluorine in range(80, 90):
        sheet.set_distance(np.argmin(sheet.get_distances(fluorine, range(80))), fluorine, 1.35, fix=0)
    assert re.search(r"\(F\) and \d+ \(F\) are 1\.\d\d Å apart.*clash", check(sheet))


def test_a_bond_to_helium_is_refused_with_the_remedy():
    said = check("hydrogen-with-mass-4.data", 1)
    assert "C-He bond of 1.09 Å" in said and "elements = " in said
    assert "(cluster C64H32)" in check("hydrogen-with-mass-4.data", elements=["C", "H"])
    assert is_the_bare_sheet(porous_graphene() + Atoms("HeXe", [CENTER, (0, 0, 13.3)]), "He", "Xe")


def test_a_bare_rim_is_told_from_a_raw_edge():
    said = check("flake-with-bare-rim.xyz", cluster_radius=7)
    assert "(cluster C90H24)" in said and "6 atoms on the pore's rim have dangling bonds" in said
    assert "lower cluster_radius" in check("flake-with-bare-rim.xyz", 1, cluster_radius=13)


def test_a_binary_trajectory_is_named_with_the_way_through_ase():
    for said in (check("ase-trajectory.traj", 1), ridge("inspect", INPUTS / "ase-trajectory.traj", code=1).stderr):
        assert "ASE trajectory" in said and "ase convert" in said


@pytest.mark.parametrize("form", [gro, pdb])
@pytest.mark.parametrize(
    "cell",
    [
        ase.build.mx2("ScS2", a=3.75, thickness=2.7, vacuum=9),
        ase.build.mx2("NbS2", a=3.35, thickness=3.13, vacuum=9),
        ase.build.mx2("HfSe2", "1T", a=3.75, thickness=3.15, vacuum=9),
        ase.build.mx2("CdI2", "1T", a=4.24, thickness=3.4, vacuum=9),
        ase.build.mx2("MoS2", vacuum=9),
        mxene("Nb"),
        mxene("Ti", between="N"),
    ],
    ids=lambda cell: cell.get_chemical_formula(),
)
def test_a_name_in_capitals_is_the_metal_if_its_bonds_are_that_long(form, cell):
    sheet = drilled(cell, 6, 4.0)
    by_symbols, by_names = inspect(sheet), inspect(form(sheet))
    assert by_names["membrane"] == by_symbols["membrane"] == by_names["formula"]
    assert by_names["pores"][0]["radius"] == pytest.approx(by_symbols["pores"][0]["radius"], abs=0.02)


def test_a_light_atom_keeps_its_name_and_bonds_that_are_too_long_are_named():
    c2n = gro(ase.io.read(REFERENCE / "structures/c2n-sheet.xyz")).replace("    N", "   NB").replace("    C", "   CA")
    assert (found := inspect(c2n))["formula"] == "C12N6" and found["warnings"] == []
    scandium = gro(drilled(ase.build.mx2("ScS2", a=3.6, thickness=2.7, vacuum=9), 6, 4.0))
    assert "all bonds are too long" in " ".join(inspect(scandium.replace("   SC", "    S"))["warnings"])


def test_a_salts_metal_that_binds_to_the_rim_is_named():
    sheet = ase.io.read(REFERENCE / "structures/pyridinic-10-sheet.xyz")
    rim = sheet.positions[sheet.symbols == "N"]
    other = min(rim[1:], key=lambda place: np.linalg.norm(place - rim[0]))
    height = np.sqrt(2.1**2 - np.sum((other - rim[0]) ** 2) / 4)
    box = in_brine(sheet, ("Mg", "Cl")) + Atoms("Mg", [(rim[0] + other) / 2 + (0, 0, height)])
    said = json.dumps(inspect(box))
    assert f"kept as part of the membrane: atom {len(box)} (Mg)" in said


@pytest.mark.parametrize("height", [0, 20])
def test_a_center_finds_a_sheet_across_the_top_of_its_box(height):
    sheet = porous_graphene()
    sheet.positions[:, 2] = np.where(np.arange(len(sheet)) % 2, 0.02, 19.98)
    said = check(sheet + graphene(9), center=[*CENTER[:2], height])
    assert "(cluster C64H32)" in said and "off the sheet's plane" not in said


def test_a_metal_with_a_rounded_mass_is_not_taken_for_a_united_atom():
    sheet = porous_graphene() + Atoms("Cu", [porous_graphene().positions[0] + (0, 0, 2.1)])
    ase.io.write("pore.data", sheet, format="lammps-data", masses=True)
    text = re.sub(r"63\.54\d* *#.*", "63.5", Path("pore.data").read_text())
    said = check(text, code=1, format="lammps")
    assert "63.5" in said and "elements = [" in said


def test_a_spin_that_makes_oxygen_a_singlet_is_questioned():
    gas = {"name": "oxygen", "text": "2\nspin=1\nO 0 0 0\nO 0 0 1.21\n"}
    done = ridge("check", write(Path("job.json"), job() | {"gases": [gas]}))
    assert "a multiplicity of 1, where 3 is usual" in done.stdout + done.stderr


def test_a_dopant_leaves_an_mxene_inorganic():
    sheet = ase.io.read(INPUTS / "mxene-ti2co2-pore.xyz")
    sheet.symbols[1] = "I"
    formula = re.search(r"\(cluster (\w+)\)", check(sheet))[1]
    assert len(Atoms(formula)) < 300
