"""A bound is shown as a bound. Stored results are edited, so that every kind of range is met whatever a job finds."""

import csv
import json
import math
from xml.etree import ElementTree

import pytest

import ridge as package
from harness import running
from python_support import server_of
from support import job, ridge, write

SPEC = job(gases=("He", "Ne", "Ar"))
# Each gas's corrected permeance, its error, its range and what it misses. Ar is the slowest.
PERMEANCES = {
    "He": (2e-3, 4e-5, [1.92e-3, 2.08e-3], []),
    "Ne": (7.77e-6, 1e-7, [5.009e-6, None], ["quantum"]),
    "Ar": (1e-9, 7e-10, [2.5e-10, 4e-9], []),
}
RATIOS = {
    ("He", "Ne"): (257.0, 4.0, [None, 415.1], ["quantum"]),
    ("He", "Ar"): (2e6, 1.4e6, [5e5, 8e6], []),
    ("Ne", "Ar"): (7770.0, 100.0, [None, None], ["quantum"]),
}


def stored(service, id):
    return json.loads(service.sql(f"SELECT result FROM jobs WHERE id = '{id}'"))


def store(service, id, result):
    service.sql(f"UPDATE jobs SET result = $json${json.dumps(result)}$json$ WHERE id = '{id}'")


def set_permeance(at, value, error, ends, missing):
    before = at["corrected_permeance_mol_m2_s_pa"]["value"]
    for field in ("corrected_permeance_gpu", "pore_permeance_mol_s_pa", "share_of_limit"):
        unit = at[field]["value"] / before
        at[field] = {"value": unit * value, "error": unit * error}
    at["corrected_permeance_mol_m2_s_pa"] = {"value": value, "error": error}
    sources = {"integration": 0.8 * error / value, "sheet": 0.6 * error / value}
    at |= {"range": ends, "missing_factors": missing, "error_sources": sources}


def set_ratio(pair, value, error, ends, missing):
    pair["corrected_ratio"] = {"value": value, "error": error}
    pair |= {"range": ends, "missing_factors": missing, "error_sources": {"integration": error / value}}


def inverse(value, error, ends, missing):
    return 1 / value, error / value**2, [end and 1 / end for end in reversed(ends)], missing


def edit(result):
    for gas in result["gases"]:
        for at in gas["results"]:
            set_permeance(at, *PERMEANCES[gas["name"]])
    for pair in result["selectivities"]:
        order = (pair["gas"], pair["over"])
        set_ratio(pair, *(RATIOS.get(order) or inverse(*RATIOS[order[::-1]])))
    for part in result["permeate"]:
        part |= {"range": [0.99951, 0.99978] if part["gas"] == "He" else [0, 1e-3], "missing_factors": ["quantum"]}
    for other in result.get("other_strains", []):
        edit(other)
    return result


@pytest.fixture(scope="module")
def jobs(busy):
    specs = {
        "mixture": SPEC | {"gases": [gas | {"feed_fraction": 1 / 3} for gas in SPEC["gases"]]},
        "scan": SPEC | {"temperatures": [300, 400], "pore": {"builtin": "graphdiyne", "strain": [0, 0.02]}},
    }
    ids = {name: busy.submit(spec) for name, spec in specs.items()}
    for id in ids.values():
        busy.result(id)
        store(busy, id, edit(stored(busy, id)))
    return ids


def tables(busy, id):
    """By title, then by each row's first cell, then by column."""
    rows = lambda table: {row[0]: dict(zip(table["header"], row, strict=True)) for row in table["rows"]}  # noqa: E731
    return {table["title"]: rows(table) for table in busy.get(f"/v1/jobs/{id}/summary")["tables"]}


def test_tables_give_a_value_with_its_range_and_a_bound_without_a_value(busy, jobs):
    found = tables(busy, jobs["mixture"])
    shown = {gas: list(row.values())[2:5] for gas, row in found["Corrected permeance"].items()}
    assert shown == {
        "He": ["(2.000 ± 0.040)e-3", "1.92e-3 to 2.08e-3", "5.97e6"],
        "Ne": ["≥ 5.00e-6", "a bound; missing: quantum", "≥ 1.49e4"],
        "Ar": ["1.00e-9 ×/÷ 2.01", "2.50e-10 to 4.00e-9", "2.99"],
    }
    ratios = {pair: row["300 K"] for pair, row in found["Corrected selectivity"].items()}
    assert ratios == {"He / Ne": "≤ 416", "He / Ar": "2.00e6 ×/÷ 2.01", "Ne / Ar": "unknown"}
    assert found["Corrected selectivity"]["He / Ar"]["95 % range at 300 K"] == "5.00e5 to 8.00e6"
    fractions = [row["300 K"] for row in found["Corrected permeate, mole fraction"].values()]
    assert fractions == ["0.99951 to 0.99978", "≤ 1.00e-3", "≤ 1.00e-3"]
    chain = found["From the plain permeance to the corrected one, mol/(m² s Pa)"]["Ne"]
    assert (chain["× quantum"], chain["= corrected"]) == ("missing", "≥ 5.00e-6")


def test_the_uncertainties_are_given_by_source(busy, jobs):
    found = tables(busy, jobs["mixture"])["Uncertainties of the prediction"]
    columns = ("whole error", "integration", "sheet", "quantum")
    assert [[found[f"{gas} permeance"][column] for column in columns] for gas in PERMEANCES] == [
        ["± 2.0 %", "± 1.6 %", "± 1.2 %", "–"],
        ["unknown", "± 1.0 %", "± 0.8 %", "missing"],
        ["×/÷ 2.01", "×/÷ 1.75", "×/÷ 1.52", "–"],
    ]


def test_no_table_or_figure_shows_the_value_of_a_bound(busy, jobs):
    for id in jobs.values():
        summary = busy.get(f"/v1/jobs/{id}/summary")
        texts = [
            cell for table in summary["tables"] if "orrected" in table["title"] for row in table["rows"] for cell in row
        ]
        texts += [text for figure in summary["figures"] for text in ElementTree.fromstring(figure["svg"]).itertext()]
        assert not {"7.77e-6", "(7.77 ± 0.10)e-6", "7.77e3", "7770 ± 100", "257.0 ± 4.0"} & set(texts)
        for printed in (ridge("result", id, service=busy).stdout, busy.get(f"/v1/jobs/{id}/report.html")):
            assert "≥ 5.00e-6" in printed and "that range stands in its place" in printed
    by_strain = tables(busy, jobs["scan"])["Corrected permeance, mol/(m² s Pa), by strain"]
    assert by_strain["Ne, 400 K"]["2 %"] == "≥ 5.00e-6"


def test_figures_draw_rings_and_arrows(busy, jobs):
    def bounds(name, figure):
        """The rings and the arrows of each."""
        figures = {each["name"]: each["svg"] for each in busy.get(f"/v1/jobs/{jobs[name]}/summary")["figures"]}
        marks = ElementTree.fromstring(figures[figure]).iterfind(".//*[@class='bound']")
        return [(len(mark.findall("{*}circle")), len(mark.findall("*[@class='arrow']"))) for mark in marks]

    assert bounds("mixture", "permeance") == [(1, 1)] and bounds("mixture", "selectivity") == [(0, 2)]
    for prefix in ("", "strain-"):
        assert bounds("scan", f"{prefix}permeance") == [(1, 1)] * 2
        assert bounds("scan", f"{prefix}selectivity") == [(0, 2)] * 2


def test_the_csv_gives_each_prediction_its_range_in_its_own_unit(busy, jobs):
    lines = csv.DictReader(busy.get(f"/v1/jobs/{jobs['mixture']}/result.csv").splitlines())
    rows = {(row["gas"], row["over"], row["quantity"]): row for row in lines}
    gpu, value = rows["Ne", "", "corrected_permeance_gpu"], rows["He", "", "corrected_permeance_mol_m2_s_pa"]
    assert float(gpu["range_low"]) == pytest.approx(5.009e-6 / 3.348e-10, rel=1e-3)
    assert (gpu["range_high"], gpu["bound"], gpu["missing_factors"]) == ("", "≥ 1.49e4", "quantum")
    assert (value["range_low"], value["range_high"], value["bound"]) == ("1.92e-3", "2.08e-3", "")
    assert rows["He", "Ne", "corrected_selectivity"]["bound"] == "≤ 416"
    assert rows["Ne", "", "corrected_permeate_fraction"]["bound"] == "≤ 1.00e-3"
    assert float(rows["He", "", "error_from_sheet"]["value"]) == pytest.approx(0.012)
    assert rows["Ne", "", "permeance_mol_m2_s_pa"]["bound"] == ""


@pytest.mark.filterwarnings("ignore::ridge.RidgeWarning")
def test_dataframes_have_the_range_and_the_bound(busy, jobs):
    result = package.Job(jobs["mixture"], server_of(busy)).result()
    table = result.table().set_index("gas")
    assert list(table["bound"]) == ["", "≥ 5e-06", ""] and list(table["missing_factors"]) == ["", "quantum", ""]
    assert table["range_low"]["Ne"] == 5.009e-6 and math.isnan(table["range_high"]["Ne"])
    assert table["error_from_sheet"]["He"] == pytest.approx(0.012)
    assert list(result.selectivities(over="Ne")["bound"]) == ["≤ 416", "unknown"]
    assert result.permeate()["bound"][0] == "0.999 to 1"
    screening = package.Screening({"pore": result}, {"other": "it failed"})
    for shown in (repr(screening), screening._repr_html_()):
        assert "≥ 5e-06" in shown and "7.77" not in shown and "4e-05" in shown.replace("4.000000e-05", "4e-05")


def test_a_result_without_ranges_keeps_its_errors(busy):
    busy.result(id := busy.submit(SPEC))
    result = edit(stored(busy, id))
    for entry in [*(gas["results"][0] for gas in result["gases"]), *result["selectivities"]]:
        del entry["range"], entry["missing_factors"], entry["error_sources"]
    store(busy, id, result)
    said = ridge("result", id, service=busy).stdout.partition("warning:")[0]
    assert "(1.00 ± 0.70)e-9" in said and "± 70.0 %" in said
    assert not [words for words in ("95 %", "×/÷", "≥", "whole error") if words in said]


def test_a_bound_leaves_open_the_ranks_that_it_may_change(tmp_path):
    permeances = {
        "graphdiyne": (9e-3, 1e-4, [8.8e-3, 9.2e-3], []),
        "c2n": (1e-3, 1e-5, [1e-3, 5e-3], ["passage"]),
        "c33h12": (3e-3, 1e-4, [2.8e-3, 3.2e-3], []),
        "graphtriyne": (5e-2, 1e-5, [None, 1e-4], ["sheet"]),
    }
    ratios = {"graphdiyne": 2.0, "c2n": 9.0, "c33h12": 5.0, "graphtriyne": 3.0}
    file = write(tmp_path / "job.json", job(gases=("He", "Ne")))
    command = ("screen", file, *permeances, "--data", tmp_path / "data", "--csv")
    ridge(*command)
    with running(tmp_path) as service:
        for listed in service.get("/v1/jobs")["items"]:
            result = stored(service, listed["id"])
            set_permeance(result["gases"][0]["results"][0], *permeances[result["pore_name"]])
            ratio = ratios[result["pore_name"]]
            set_ratio(result["selectivities"][0], ratio, 0.1, [ratio - 0.2, ratio + 0.2], [])
            store(service, listed["id"], result)
    header, *rows = csv.reader(ridge(*command).stdout.splitlines())
    assert [[*row[:3], row[5]] for row in rows] == [
        ["graphdiyne", "(9.00 ± 0.10)e-3", "1", "yes"],
        ["c33h12", "(3.00 ± 0.10)e-3", "2 to 3", "perhaps"],
        ["c2n", "1.00e-3 to 5.00e-3", "2 to 3", "yes"],
        ["graphtriyne", "≤ 1.00e-4", "4", ""],
    ]
    assert rows[2][6].startswith("a bound; missing: passage")
    places = [header.index(f"permeance_{name}") for name in ("rank", "best_rank", "worst_rank")]
    assert [",".join(row[place] for place in places) for row in rows] == ["1,1,1", "2,2,3", ",2,3", "4,4,4"]
