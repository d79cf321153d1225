"""The Python package: runs here and on a coordinator, their results and their errors."""

import json
import os
import pickle
import warnings
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from ase import Atoms

import ridge
import support
from harness import only
from python_support import QUICK, descendants, own_folder, server_of  # noqa: F401
from structures import graphdiyne
from support import LJ, XTB, job, write

pytestmark = pytest.mark.filterwarnings("ignore::ridge.RidgeWarning")
NASTY = "<script>alert(1)</script> $(id)"


def test_a_local_run_gives_the_numbers_of_the_command_line_and_leaves_no_process(capsys):
    before, seen = descendants(os.getpid()), []
    keys = QUICK | {"high": XTB, "low": LJ, "seed": np.int64(1), "temperatures": np.array([300.0])}
    result = ridge.run("graphdiyne", **keys, data=Path("my data"), workers=1, progress=seen.append)
    assert not Path("my data/postgres/postmaster.pid").exists() and set(descendants(os.getpid())) <= set(before)
    assert seen[0]["state"] != "succeeded" and seen[-1]["gases"][0]["high_level_points"] == 10

    file = write(Path("job.json"), job() | {"levels": {"high": XTB, "low": LJ}})
    done = support.ridge("run", file, "--json", "--data", "my data")
    assert result.id in done.stderr and json.loads(done.stdout) == result.data
    (row,) = result.table().to_dict("records")
    assert (row["gas"], row["temperature_k"], row["high_level_points"]) == ("He", 300, 10)
    for field, value in result.data["gases"][0]["results"][0].items():
        if isinstance(value, dict) and field != "error_sources":
            assert (row[field], row[f"{field}_error"]) == (value["value"], value["error"])
    assert np.isnan(row["sheet_factor"]) and capsys.readouterr().err == ""


def test_a_scan_at_two_levels_as_tables_points_and_figures(busy, capsys):
    stiffer = LJ | {"pairs": {each: {"sigma": 3.0, "epsilon": 0.002} for each in ("C", "H", "He", "Ne")}}
    gases = [{"name": "He", "feed_fraction": 0.5}, {"atoms": Atoms("Ne"), "name": NASTY, "feed_fraction": 0.5}]
    keys = QUICK | {"gases": gases, "temperatures": range(300, 500, 100), "high": [LJ, stiffer], "name": NASTY}
    with pytest.warns(ridge.RidgeWarning) as caught:
        result = ridge.run(graphdiyne(), **keys, pore={"strain": (0, 0.04)}, server=server_of(busy), progress=True)
    assert [str(each.message) for each in caught] == result.warnings and caught[0].filename == __file__
    assert "points [" in capsys.readouterr().err

    result = pickle.loads(pickle.dumps(result))
    table = result.table().set_index(["level", "strain", "gas", "temperature_k"])
    last = result.data["other_strains"][0]["other_levels"][0]
    assert len(set(table.index)) == 16 and table.index[-1][1:] == (0.04, NASTY, 400)
    assert table["occupancy"].iloc[-1] == last["gases"][1]["results"][1]["occupancy"]["value"]
    pairs = result.selectivities("He", over=NASTY)
    permeances = table["permeance_mol_m2_s_pa"]
    assert np.allclose(pairs["ratio"], permeances.xs("He", level="gas") / permeances.xs(NASTY, level="gas"))
    assert np.allclose(result.permeate().groupby(["level", "strain", "temperature_k"])["fraction"].sum(), 1)
    assert result.history()["high_level_points"].max() == 10
    with pytest.raises(ValueError, match="no gas 'Ar'"):
        result.selectivities("Ar")

    complexes = [atoms for atoms in result.points() if atoms.info["part"] == "complex"]
    assert len(complexes) == 64 and len(complexes[0]) == len(result.pore()) + 1
    assert np.allclose(complexes[0].positions[:-1], result.pore().positions)
    shown = result._repr_html_() + "".join(figure._repr_html_() for figure in result.figures.values())
    assert (
        "<script" not in shown and "&lt;script&gt;" in shown and all(each in repr(result) for each in result.warnings)
    )
    result.figures["arrhenius"].save("figure.svg")
    assert "1/ns" in "".join(ElementTree.parse("figure.svg").getroot().itertext())


def test_a_scan_of_the_feed_as_tables(busy):
    gases = [{"name": "He", "feed_fraction": 0.5}, {"name": "Ne", "feed_fraction": 0.5}]
    keys = {"gases": gases, "temperatures": [300], "high": "lj", "pressure": [1e3, 2e3], "scan": {"fractions": [0.1]}}
    result = ridge.run("graphdiyne", **keys, server=server_of(busy))
    assert list(result.table(scan="pressure")["pressure_pa"]) == [1e3, 1e3, 2e3, 2e3]
    assert list(result.selectivities("He", over="Ne", scan="composition")["scanned_fraction"]) == [0.1]


def test_a_job_starts_from_another_or_from_its_points(busy):
    keys = QUICK | {"high": LJ, "method": "l1", "server": server_of(busy)}
    first = ridge.run("graphdiyne", **keys)
    first.write_points(file := Path("points.xyz"))
    energies = {atoms.get_potential_energy() for atoms in first.points()}
    for start in ({"extends": first}, {"points": file}):
        more = ridge.run("graphdiyne", **keys | start | {"max_points": 14, "seed": 5})
        assert len(more.points()) == 14 and energies <= {atoms.get_potential_energy() for atoms in more.points()}


def test_a_screening_goes_on_past_a_bad_pore(busy):
    pores = ["graphdiyne", graphdiyne(), "graphdiine", Path("absent.cif")]
    with pytest.warns(ridge.RidgeWarning, match="graphdiine has no result"):
        screening = ridge.screen(pores, **QUICK, high=LJ, server=server_of(busy))
    table = screening.table().set_index("pore")
    assert list(screening.results) == ["graphdiyne", "C18"] and (table["occupancy"][:2] > 0).all()
    assert 'did you mean "graphdiyne"' in table["failure"]["graphdiine"] and "absent.cif" in screening._repr_html_()
    with pytest.raises(ridge.InvalidJobError, match="temperatures"):
        ridge.screen(["graphdiyne", "c2n"], **QUICK | {"temperatures": -1}, high=LJ, server=server_of(busy))


def test_a_submitted_job_is_found_again_cancelled_and_resumed(service, monkeypatch):
    monkeypatch.setenv("RIDGE_SERVER", service.url)
    monkeypatch.setenv("RIDGE_TOKEN_FILE", str(service.data / "admin.token"))
    submitted = ridge.submit("graphdiyne", **QUICK, high=LJ)
    ridge.Job(submitted.id).cancel()
    with pytest.raises(ridge.JobFailedError, match="was cancelled"):
        submitted.result()
    service.worker()
    assert ridge.run("graphdiyne", **QUICK, high=LJ, server=service.url).id == submitted.id
    assert len(submitted.points()) == 10

    with pytest.raises(ridge.ServerError, match="token is unknown"):
        ridge.submit("graphdiyne", **QUICK, high=LJ, server=ridge.Server(token="x" * 20))
    service.stop()
    monkeypatch.setattr("ridge.server.PAUSES", [0.01])
    with pytest.raises(ridge.ServerError, match="cannot reach the coordinator"):
        submitted.status()


def test_the_same_warning_is_shown_for_each_run(busy):
    keys = QUICK | {"gases": [{"name": "He", "radius": 3.0, "feed_fraction": 2}], "corrections": only()}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        for _ in range(2):
            ridge.run("graphdiyne", **keys, high=LJ, server=server_of(busy))
    assert sum("feed fractions" in str(each.message) for each in caught) == 2


def test_a_refusal_names_its_field_here_and_on_a_coordinator(busy):
    for place in ({}, {"server": server_of(busy)}):
        with pytest.raises(ridge.InvalidJobError, match=r'^gases\[1\].*unknown gas "Nee"'):
            ridge.run("graphdiyne", **QUICK | {"gases": ["He", "Nee"]}, high=LJ, **place)
    assert not Path("ridge-data").exists()


def test_a_data_directory_in_use_and_a_bad_configuration_are_named(busy):
    Path("mine.toml").write_text("thread = 2")
    with pytest.raises(ridge.InvalidJobError, match=r"(?s)^config: .*thread"):
        ridge.run("graphdiyne", **QUICK, high=LJ, config="mine.toml")
    with pytest.raises(ridge.RidgeError, match="another ridge is using"):
        ridge.run("graphdiyne", **QUICK, high=LJ, data=busy.data)


@pytest.mark.parametrize(("missing", "high"), [("Postgres", LJ), ("xtb", XTB)])
def test_one_command_installs_what_is_missing(missing, high, tmp_path, monkeypatch):
    monkeypatch.setenv("RIDGE_POSTGRES_BIN", str(tmp_path))
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(ridge.MissingProgramError, match=f"^{missing} was not found.*conda-forge postgresql xtb`"):
        ridge.run("graphdiyne", **QUICK, high=high)
