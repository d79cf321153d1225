"""What the manual promises of Python: the notebook and the wheel. test_manual.py runs its snippets."""

import json
import math
import subprocess
import sys
import zipfile

import nbformat
from nbclient import NotebookClient

from harness import ROOT, environment
from manual import blocks
from python_support import SMALL, own_folder, script_environment  # noqa: F401
from support import RING

OBJECT_AS_LEVEL = f"""
import ase, ase.calculators.lj, ridge
high = ase.calculators.lj.LennardJones(sigma=2.3, epsilon=0.002, rc=20)
print(len(ridge.run(ase.Atoms("He8", {RING}), high=high, workers=1, **{SMALL}).points()))
"""


def output(*command, env):
    done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_notebook_finds_that_strain_trades_selectivity_for_permeance(tmp_path):
    notebook = nbformat.read(ROOT / "examples/strain-scan.ipynb", 4)
    last = 'print(selectivity.corrected_ratio.tolist(), table.query("gas == \'Ne\'").corrected_permeance_gpu.tolist(), sep="\\n")'
    notebook.cells.append(nbformat.v4.new_code_cell(last))
    variables = script_environment(IPYTHONDIR=str(tmp_path), JUPYTER_DATA_DIR=str(tmp_path))
    NotebookClient(notebook, timeout=600).execute(env=variables)

    outputs = [each for cell in notebook.cells for each in cell.get("outputs", [])]
    selectivities, permeances = map(json.loads, outputs[-1]["text"].splitlines())
    knudsen = math.sqrt(20.18 / 4.003)
    assert selectivities[0] > selectivities[1] > selectivities[2] > knudsen and permeances == sorted(permeances)
    kinds = [kind for each in outputs for kind in each.get("data", {})]
    assert (kinds.count("image/png"), kinds.count("image/svg+xml"), kinds.count("text/html")) == (2, 1, 3)
    streams = "".join(each.get("text", "") for each in outputs)
    assert "points [" in streams and "Warning" not in streams


def test_the_wheel_runs_the_readmes_example_in_a_new_environment(tmp_path):
    wheels = list((ROOT / "target/wheels").glob("*.whl"))
    assert len(wheels) == 1, "scripts/test builds the wheel"
    with zipfile.ZipFile(wheels[0]) as wheel:
        for file in [*(ROOT / "python").rglob("*.py"), ROOT / "python/ridge/py.typed"]:
            assert wheel.read(str(file.relative_to(ROOT / "python"))) == file.read_bytes(), "the wheel is stale"

    # Neither Rust nor the checkout is within reach.
    variables = environment(PATH="/usr/bin:/bin")
    variables = {name: value for name, value in variables.items() if not name.startswith(("RIDGE_", "PYTHON"))}
    python = tmp_path / "venv/bin/python"
    output(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv", env=variables)
    output(sys.executable, "-m", "pip", "--python", python, "install", "--no-compile", wheels[0], env=variables)
    (example,) = [block.text for block in blocks("README.md") if block.language == "python"]
    rows = [line.split()[1:] for line in output(python, "-c", example, env=variables).splitlines()[1:]]
    assert [row[:2] for row in rows] == [["He", "200.0"], ["He", "300.0"]] and all(float(row[2]) > 0 for row in rows)
    assert output(python, "-c", OBJECT_AS_LEVEL, env=variables) == "10\n"
    assert "graphdiyne" in output(tmp_path / "venv/bin/ridge", "list", env=variables)
