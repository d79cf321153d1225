"""What the tests of the Python package share."""

import os
from pathlib import Path

import pytest
from ase import Atoms

import ridge
from harness import RIDGE, ROOT, environment, only
from support import LJ, RING, alive

# Ten high-level points of helium, without the corrections.
QUICK = {
    "gases": [{"name": "He", "radius": 3.0}],
    "temperatures": [300],
    "method": "monte-carlo",
    "max_points": 10,
    "tolerance": 0,
    "corrections": only(),
}
# The same through a ring of helium atoms, which any calculator can afford.
SMALL = QUICK | {"gases": [{"name": "He", "radius": 1.0}], "temperatures": [1000], "center": [0, 0, 0], "low": LJ}


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    """An empty working directory, the built program, and nothing that leads to another service."""
    for name in os.environ.keys() - environment().keys():
        monkeypatch.delenv(name)
    monkeypatch.setenv("RIDGE_BINARY", str(RIDGE))
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)


def server_of(service):
    return ridge.Server(service.url, service.token)


def ring():
    return Atoms("He8", RING)


def script_environment(**extra):
    """For a Python process of its own, which imports what the tests do."""
    folders = [ROOT / "python", ROOT / "tests", ROOT / "scripts/bench"]
    return environment(PYTHONPATH=os.pathsep.join(map(str, folders)), OMP_NUM_THREADS="1", **extra)


def descendants(pid):
    files = Path(f"/proc/{pid}/task").glob("*/children")
    children = [int(child) for file in files for child in file.read_text().split()]
    return [each for child in children if alive(child) for each in [child, *descendants(child)]]
