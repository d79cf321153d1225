"""Membranes as chemists have them. ASE writes the files."""

import csv
import gzip
import io
import json

import ase.build
import ase.io
import numpy as np
import pytest

from harness import ROOT
from structures import graphdiyne
from support import GFNFF, SHARED, agree, job, rate, ridge, third_party, write


def text(atoms, format="extxyz"):
    buffer = io.BytesIO() if format == "cif" else io.StringIO()
    ase.io.write(buffer, atoms, format=format)
    return buffer.getvalue().decode() if format == "cif" else buffer.getvalue()


def inspect(path, *arguments):
    return json.loads(ridge("inspect", path, "--json", *arguments).stdout)


def cluster():
    return ase.io.read(ROOT / "crates/ridge-structure/data/graphdiyne.xyz")


def quick(pore, **options):
    return job(method="importance", max_points=300, **options) | {"pore": pore}


@third_party
def test_real_structure_files():
    for row in csv.DictReader((SHARED / "structures/expected.tsv").read_text().splitlines(), delimiter="\t"):
        found = inspect(SHARED / "structures" / row["file"])
        assert (found["formula"], found["atoms"]) == (row["formula"], int(row["atoms"]))


@pytest.mark.parametrize("format", ["cif", "vasp", "extxyz", "proteindatabank"])
def test_a_periodic_cell_gives_the_built_in_pore(busy, tmp_path, format):
    (tmp_path / "unnamed").write_bytes(gzip.compress(text(graphdiyne(), format).encode()))
    found = inspect(tmp_path / "unnamed", "--cluster", tmp_path / "cluster.xyz")
    assert found["periodic"] and found["warnings"] == [] and [pore["count"] for pore in found["pores"]] == [2]
    assert ase.io.read(tmp_path / "cluster.xyz").get_chemical_formula() == "C30H12"
    result = busy.result(busy.submit(quick({"text": text(graphdiyne(), format)}, high=GFNFF)))
    assert result["pore"]["density_per_nm2"] == pytest.approx(2.58, abs=0.005)
    assert agree(rate(result), rate(busy.result(busy.submit(quick({"builtin": "graphdiyne"}, high=GFNFF)))))


def test_a_turned_moved_and_shuffled_pore_gives_the_same_rates(busy):
    atoms = cluster()[np.random.default_rng(1).permutation(42)]
    atoms.euler_rotate(40, 75, 110)
    atoms.translate([100, -7, 33])
    pores = [{"text": text(atoms, "turbomole")}, {"builtin": "graphdiyne"}]
    turned, tidy = (busy.result(busy.submit(quick(pore, gases=["H2"]))) for pore in pores)
    assert agree(rate(turned), rate(tidy)) and rate(tidy)["error"] < 0.02 * rate(tidy)["value"]
    assert turned["pore"]["center"] == pytest.approx([100, -7, 33], abs=1e-3)


def test_a_sheet_with_two_kinds_of_pore(busy):
    sheet = graphdiyne().repeat((2, 1, 1))
    sheet.symbols[[6, 12]] = "BN"
    whole = busy.result(busy.submit(quick({"text": text(sheet).replace("B ", "N ")})))
    parts = [kind["gases"][0]["results"][0]["permeance_mol_m2_s_pa"]["value"] for kind in whole["pore_kinds"]]
    assert len(parts) >= 2 and "chooses none" in whole["warnings"][0]
    assert whole["gases"][0]["results"][0]["permeance_mol_m2_s_pa"]["value"] == pytest.approx(sum(parts))
    assert whole["pore"]["density_per_nm2"] == pytest.approx(2.58, abs=0.005)
    second = busy.result(busy.submit(quick({"text": text(sheet).replace("B ", "N "), "number": 2})))
    assert second["pore"] == whole["pore_kinds"][1]["pore"] and whole["gases"][0]["high_level_points"] <= 300


def test_a_gas_is_joined_across_its_cell_or_refused(busy):
    split, spec = '2\nLattice="9 0 0 0 9 0 0 0 9"\nN 0 0 0.549\nN 0 0 8.451', quick({"builtin": "c33h12"}, gases=["N2"])
    joined = busy.result(busy.submit(spec | {"gases": [{"name": "mine", "text": split, "radius": 3}]}))
    assert agree(rate(joined), rate(busy.result(busy.submit(spec))))
    apart = spec | {"gases": [{"name": "mine", "text": "2\n\nN 0 0 0\nN 0 0 3.5"}]}
    assert "not one bonded molecule" in busy.request("POST", "/v1/jobs", apart)[1]["detail"]


def bilayer(first="C"):
    atoms = graphdiyne()
    atoms.translate([0, 0, 3.4])
    atoms.symbols[0] = first
    return atoms + graphdiyne()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (text(ase.build.graphene(vacuum=10)), "no pore"),
        (text(bilayer("B")), "stacked layers"),
        (text(ase.build.bulk("C")), "3D crystal"),
        (text(graphdiyne().repeat((3, 3, 1)), "xyz"), "dangling bonds"),
        (text(graphdiyne(), "cif").replace("1.0000\n", "0.5000\n", 1), "partial occupancies"),
        ("2\n\nC 0 0 0\nC 0 0 0", "listed twice"),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_inspect_warns_and_a_job_refuses(tmp_path, content, words):
    (tmp_path / "pore").write_text(content)
    assert words in " ".join(inspect(tmp_path / "pore")["warnings"])
    assert words in ridge("check", write(tmp_path / "job.json", quick({"file": "pore"})), code=1).stderr


def test_choices(tmp_path):
    def check(code=0, **pore):
        done = ridge("check", write(tmp_path / "job.json", quick(pore)), code=code)
        return done.stdout + done.stderr

    assert "takes layer 2" in check(text=text(bilayer("B")), layer=2)
    assert "takes the first" in (said := check(text=text(bilayer()))) and "C30H12" in said
    assert "C30H12" not in check(text=text(graphdiyne()), cluster_radius=9)
    ridge("inspect", "c2n", "--cluster", tmp_path / "c2n.xyz")
    other = ase.io.read(tmp_path / "c2n.xyz")
    other.translate([30, 0, 0] - other.positions.mean(axis=0))
    assert "2 kinds of pore" in check(1, text=text(cluster() + other))
    assert "is valid" in check(text=text(cluster() + other), center=[30, 0, 0])


def test_screening_ranks_pores_and_outlives_a_bad_one(tmp_path):
    spec = job(gases=["He", "Ne"], method="importance", max_points=100)
    del spec["pore"]
    graphdiyne().write(tmp_path / "mine.cif")
    arguments = [write(tmp_path / "job.json", spec), "graphyne", "absent.xyz", "mine.cif", "graphtriyne", "--csv"]
    rows = list(csv.reader(ridge("screen", *arguments, cwd=tmp_path, code=1).stdout.splitlines()))[1:]
    assert [(row[0], row[2], row[4]) for row in rows[:3]] == [
        ("graphtriyne", "1", "3"),
        ("mine.cif", "2", "2"),
        ("graphyne", "3", "1"),
    ]
    assert "cannot read" in rows[3][6]
    assert "the cluster is C36H9N45" in ridge("inspect", "g-c3n4", "--cluster", "c.xyz", cwd=tmp_path).stderr
    assert all(name in ridge("list").stdout for name in ("g-c3n4", "graphene-16n", "C2H6"))
