"""Results as people read them: tables, figures, spreadsheets, file names, and pages on a desk and on a phone."""

import csv
import json
import sys
from xml.etree import ElementTree

import ase.io
import numpy as np
import pytest
from selenium.webdriver.common.keys import Keys

from harness import REFERENCE, dilute
from support import job, ridge, write
from test_dashboard import page  # noqa: F401

# The rectangles of each figure's labels, but for the atoms' symbols.
LABELS = """return [...document.querySelectorAll("figure svg")].map((svg) => [svg, ...svg.querySelectorAll("text:not([fill])")]
    .map((node) => [node === svg ? "" : node.textContent, node.getBoundingClientRect().toJSON()]))"""
# The share of its figure's height that each ridge's colours take up.
RIDGES = """return [...document.querySelectorAll("svg:has(.ridge)")].map((svg) =>
    Math.max(...[...svg.querySelectorAll(".ridge")].map((path) => path.getBBox().height)) / svg.viewBox.baseVal.height)"""


def quick(pore, gases, temperatures, *factors):
    corrections = dilute(*factors) | {"friction_per_ps": 0}
    short = {"pore": pore, "gases": gases, "temperatures": temperatures, "corrections": corrections}
    return job(method="l1", max_points=14) | short


@pytest.fixture(scope="module")
def jobs(busy):
    specs = {
        "one-temperature": quick("graphdiyne", "H2 CH4", "25 °C", "passage"),
        "no-density": quick("graphene-16n", "He4 He3", [300, 310]),
        "scan": quick({"builtin": "graphdiyne", "strain": "0 2%"}, "He Ne", [200, 400]),
    }
    ids = {name: busy.submit(spec) for name, spec in specs.items()}
    for id in ids.values():
        busy.result(id)
    return ids


def summary(busy, id):
    found = busy.get(f"/v1/jobs/{id}/summary")
    tables = {table["title"]: table for table in found["tables"]}
    return found | {"tables": tables, "figures": {figure["name"]: figure for figure in found["figures"]}}


def words(figure):
    return list(ElementTree.fromstring(figure["svg"]).itertext())


def test_a_selectivity_reads_fast_over_slow_whatever_the_order_of_the_gases(busy, jobs):
    for name, fast, slow in [("one-temperature", "H2", "CH4"), ("no-density", "He3", "He4"), ("scan", "He", "Ne")]:
        tables = summary(busy, jobs[name])["tables"]
        showing = [title for title, table in tables.items() if f"{fast} / {slow}" in str(table["rows"])]
        assert len(showing) == 3 + (name == "scan") and f"{slow} / {fast}" not in str(tables)
    pairs = busy.result(jobs["one-temperature"])["selectivities"]
    assert {(pair["gas"], pair["ratio"]["value"] > 1) for pair in pairs} == {("H2", True), ("CH4", False)}


def test_both_orders_are_shown_where_the_faster_gas_changes(busy):
    """Krypton is drawn to a wide pore in the cold, and helium is quicker in the heat."""
    id = busy.submit(quick("graphene-54h", "He Kr", [80, 1500]))
    said = ridge("result", id, "--wait", service=busy).stdout
    rows = said.split("Corrected selectivity\n")[1].split("\n\n")[0].splitlines()[1:]
    assert sorted(row[:8].strip() for row in rows) == ["He / Kr", "Kr / He"]


def test_the_report_names_the_pore_and_gives_gpu_and_the_barrier(busy, jobs):
    found = summary(busy, jobs["one-temperature"])
    assert found["title"] == "H2, CH4 through graphdiyne" and found["subtitle"].startswith(
        "graphdiyne (cluster C30H12)"
    )
    assert "GPU" in found["tables"]["Corrected permeance"]["header"]
    assert "the barrier: height" in found["tables"]["What limits each gas"]["rows"][1][2]


def test_one_temperature_gives_values_by_gas_and_several_give_lines(busy, jobs):
    figures = summary(busy, jobs["one-temperature"])["figures"]
    methane = busy.result(jobs["one-temperature"])["gases"][1]["results"][0]["corrected_permeance_mol_m2_s_pa"]
    assert {"H2", "CH4", f"{methane['value']:.2e}"} <= set(words(figures["permeance"]))
    assert "T, K" not in words(figures["permeance"]) and "arrhenius" not in figures
    figures = summary(busy, jobs["scan"])["figures"]
    assert "T, K" in words(figures["permeance"]) and "arrhenius" in figures


def test_without_a_density_the_permeance_is_that_of_one_pore(busy, jobs):
    found = summary(busy, jobs["no-density"])
    assert "no pore.density" in found["subtitle"] and "per pore" in found["tables"]["Corrected permeance"]["header"][2]
    for table in found["tables"].values():
        columns = [index for index, name in enumerate(table["header"]) if "permeance" in name or "per pore" in name]
        assert all(row[index] != "–" for row in table["rows"] for index in columns)


def overlap(a, b):
    """Glyphs leave the top and the bottom of their line free."""
    wide, high = (
        min(a["right"], b["right"]) - max(a["left"], b["left"]),
        min(a["bottom"], b["bottom"]) - max(a["top"], b["top"]),
    )
    return wide > 0.5 and high > 0.2 * min(a["height"], b["height"])


def test_labels_keep_clear_and_a_narrow_ridge_is_enlarged(busy, jobs, page, tmp_path):  # noqa: F811
    for name, id in jobs.items():
        (file := tmp_path / f"{name}.html").write_text(busy.get(f"/v1/jobs/{id}/report.html"))
        page.driver.get(file.as_uri())
        page.look(f"report-{name}")
        figures = page.driver.execute_script(LABELS)
        assert len(figures) >= 5
        for (_, frame), *labels in figures:
            for index, (text, box) in enumerate(labels):
                assert frame["left"] - 1 <= box["left"] and box["right"] <= frame["right"] + 1, (name, text)
                assert not [other for other, own in labels[:index] if overlap(box, own)], (name, text)
        ridges = page.driver.execute_script(RIDGES)
        assert len(ridges) == 2 and min(ridges) > 0.2, name


def test_the_form_takes_short_forms_and_a_density(service, page):  # noqa: F811
    page.press("#token", service.token, Keys.ENTER)
    page.press("#first", Keys.ENTER)
    page.press("#gases", "H₂, carbon dioxide")
    page.press("#density", "1e14 /cm²")
    page.press("#strain", "2 %")
    page.press("#pressure", "1 bar")
    page.press("#points", "1e2")
    page.press("#temperatures", "298,15", Keys.ENTER)
    page.says("write decimals with a point")
    page.press("#temperatures", "25 °C, 400", Keys.ENTER)
    page.says("H2, CO2 through graphdiyne")
    spec = service.get(f"/v1/jobs/{service.get('/v1/jobs')['items'][0]['id']}/spec")
    assert (spec["temperatures"], spec["pressure"], spec["integration"]["max_points"]) == ([298.15, 400], 1e5, 100)
    assert (spec["pore"]["density"], spec["pore"]["strain"], spec["levels"]["high"]["method"]) == (1, 0.02, "gfn2")


def test_a_screening_has_plain_numbers_after_its_released_columns(busy, tmp_path):
    file = write(tmp_path / "job.json", quick("c2n", "N₂ He", 300))
    done = ridge("screen", file, "graphdiyne", "graphene-10n", "=absent.xyz", "--csv", service=busy, code=1)
    header, *rows = csv.reader(done.stdout.splitlines())
    released = ["pore", "permeance, mol/(m² s Pa)", "rank", "selectivity", "rank", "unbeaten in both", "note"]
    assert header[:7] == released and len({*header[4:]}) == len(header[4:]) and not {*header[7:]} & {*released}
    assert "pore.density" in rows[1][6] and rows[2][0] == "'=absent.xyz"
    assert "--gas He --over N2" in done.stderr

    first = header.index("temperature_k")
    table = {
        row[0]: {key: float(cell) for key, cell in zip(header[first:], row[first:], strict=True) if cell}
        for row in rows
    }
    own = table["graphdiyne"]
    assert (own["permeance_rank"], table["'=absent.xyz"]) == (1, {})
    assert [
        each["selectivity_rank"]
        for each in sorted(filter(None, table.values()), key=lambda each: -each["corrected_ratio"])
    ] == [1, 2]
    result = busy.result(busy.submit(quick("graphdiyne", "N2 He", 300)))
    at, pair = result["gases"][0]["results"][0], result["selectivities"][0]
    for field, holder in [("corrected_permeance_mol_m2_s_pa", at), ("corrected_ratio", pair)]:
        assert {"value": own[field], "error": own[f"{field}_error"]} == holder[field]


def test_a_file_holds_what_its_name_promises(busy, jobs, tmp_path):
    def report(*arguments, code=0):
        return ridge("report", jobs["scan"], "-o", *arguments, service=busy, cwd=tmp_path, code=code).stderr

    for name, advice in [("r.pdf", "print it"), ("r.xlsx", ".csv"), ("r.svg", "--format svg"), ("r.docx", "--format")]:
        assert advice in report(name, code=1)
    for name in ("c.cif", "c.PDB", "POSCAR"):
        assert "ase convert" in ridge("inspect", "c2n", "--cluster", name, cwd=tmp_path, code=1).stderr
    assert not list(tmp_path.iterdir())
    report("r.JSON")
    assert json.loads((tmp_path / "r.JSON").read_text()) == busy.result(jobs["scan"])
    report("plain")
    assert (tmp_path / "plain").read_text().startswith("<!DOCTYPE html>")
    assert "will hold CSV" in report("r.txt", "--format", "csv") and (tmp_path / "r.txt").read_text().startswith(
        '"job"'
    )


@pytest.mark.parametrize("name", ["graphdiyne-sheet", "c2n-sheet", "g-c3n4-corrugated"])
def test_inspect_gives_centres_inside_the_cell(tmp_path, name):
    sheet = ase.io.read(REFERENCE / f"structures/{name}.xyz")
    # The same lattice, in a cell that is far from its reduced one.
    sheet.cell[1] += 2 * sheet.cell[0]
    sheet.wrap()
    sheet.write(tmp_path / "sheet.xyz")
    [kind] = json.loads(ridge("inspect", "sheet.xyz", "--json", "--cluster", "c.xyz", cwd=tmp_path).stdout)["pores"]
    places = sheet.cell.scaled_positions(np.array([kind["center"], *kind["centers"]]))
    assert (places > -1e-3).all() and (places < 1).all()
    nearest = np.linalg.norm(ase.io.read(tmp_path / "c.xyz").positions - kind["center"], axis=1).min()
    assert nearest == pytest.approx(kind["radius"], abs=0.01)


def test_doctor_puts_pythons_errors_into_words(tmp_path):
    (bare := tmp_path / "python").write_text(f'#!/bin/sh\nexec {sys.executable} -S "$@"\n')
    bare.chmod(0o755)
    said = ridge("doctor", RIDGE_PYTHON=str(bare)).stdout
    assert "missing  pyscf" in said and "is not installed there; run" in said and "Error" not in said
    (tmp_path / "worker.toml").write_text("""
        [programs]
        only = ["ase:absent", "ase:misspelt"]
        ase.absent.calculator = "no_such_module:Calculator"
        ase.misspelt.calculator = "ase.calculators.emt:EMU"
    """)
    said = ridge("doctor", "--config", tmp_path / "worker.toml", code=1).stdout
    assert "the module no_such_module is not installed" in said and "[programs.ase.misspelt]" in said
    assert "EMU" in said and "Error" not in said and "pyscf" not in said
