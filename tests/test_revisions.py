"""Energies that an earlier release got wrong are never reused, and those that it got right keep their keys."""

import json

import pytest
from pyscf import dft
from ridge_field import incomplete_functionals

from harness import ROOT, running
from support import LJ, RING, FakeWorker, ridge, ring_job, waiting
from support import job as graphdiyne_job

RADICAL = {"text": "8\n\n" + "".join(f"{'He' if k else 'H'} {x} {y} {z}\n" for k, (x, y, z) in enumerate(RING))}
RADICAL |= {"center": [0, 0, 0], "multiplicity": 2}
OWN = {"program": "ase", "method": "own"}
OXYGEN = [{"name": "O2", "radius": 1.0}]


def pyscf(method, **more):
    return {"program": "pyscf", "method": method, "basis": "def2-svp"} | more


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    """These tests add workers and rewrite results, so they share a coordinator with no others."""
    with running(tmp_path_factory.mktemp("revisions")) as service:
        service.worker(only="builtin")
        yield service


class Worker(FakeWorker):
    """Offers each of these names, and notes the high level of each task of poses."""

    def __init__(self, service, *offers):
        super().__init__(service, programs=dict.fromkeys(offers, "1"))
        self.dialect = {"understands": ["level.gas_atoms", "level.gas_multiplicity"]}
        self.levels = []
        self.beat()

    def report(self, task, *more):
        if task["work"] != "probe" and task["program"] != "builtin" and task["work"]["points"]["floor"] is not None:
            self.levels.append(task["work"]["points"]["level"])
        return super().report(task, *more)


@pytest.mark.parametrize(
    ("spec", "offer", "more"),
    [
        (ring_job(pyscf("r2scan-3c")), "pyscf@3", {}),
        (ring_job(pyscf("B97_3c", grid=3)), "pyscf@3", {}),
        (ring_job(pyscf("b97-3c", grid=2)), "pyscf@2", {}),
        (ring_job(pyscf("b97-d")), "pyscf@2", {}),
        (ring_job(pyscf("wb97x-3c")), "pyscf", {}),
        (ring_job(OWN) | {"gases": OXYGEN}, "ase:own@2", {}),
        (ring_job(OWN) | {"gases": OXYGEN, "pore": RADICAL}, "ase:own@3", {"gas_atoms": 2, "gas_multiplicity": 3}),
    ],
)
def test_only_levels_whose_energies_change_get_a_new_revision(own, spec, offer, more):
    id, worker = own.submit(spec), Worker(own, offer)
    result = worker.finish(id)
    revision = {"revision": int(offer[-1])} if "@" in offer else None
    assert result["provenance"]["high"]["level"].get("rem") == revision and "submit" not in str(result["warnings"])
    assert {key: worker.levels[0][key] for key in worker.levels[0] if key.startswith("gas")} == more


def test_a_worker_of_the_second_release_gets_no_task_of_the_third_revision(service):
    old, id = Worker(service, "builtin", "pyscf", "pyscf@2"), service.submit(ring_job(pyscf("r2scan-3c")))
    while task := old.claim(1):
        assert task["program"] == "builtin"
        old.report(task)
    waiting(service, id, "pyscf")


def test_every_functional_that_a_worker_finds_incomplete_is_refused_or_revised(own):
    """Its energies may be stored already, and then no worker would be asked."""
    revised = {"GGA_XC_B97_D", "GGA_XC_B97_3C", "HYB_GGA_XC_WB97X_D", "HYB_GGA_XC_WB97X_D3", "HYB_MGGA_X_CF22D"}
    every = dft.libxc.available_libxc_functionals()
    names = [name for name, number in every.items() if number in incomplete_functionals() and "_C_" not in name]
    spellings = ["beefvdw", "mgga_xc_otpss_d", "revssb_d,pbe", "optb88_vdw,pw", "286", *set(names) - revised]
    assert len(spellings) > 20
    for name in spellings:
        status, body = own.request("POST", "/v1/jobs", ring_job(pyscf(name)))[:2]
        assert status == 422 and "would lack its dispersion term" in str(body), name


@pytest.fixture(scope="module")
def stored(own):
    id = own.submit(graphdiyne_job(LJ, seed=2103))
    return id, own.result(id)


@pytest.mark.parametrize(
    ("level", "version", "is_released", "words"),
    [
        (pyscf("r2scan-3c", grid=4, rem={"revision": 2}), "1", False, "lacked their gCP or short-range term"),
        (pyscf("b97-3c", grid=4, rem={"revision": 2}), "1", True, "lacked their gCP or short-range term"),
        (pyscf("beefvdw", grid=4), "1", True, "lack its dispersion term"),
        (OWN | {"periodic": True}, "6 (ase.calculators.orca:ORCA, arguments 0)", False, "ignores the cell"),
        (OWN, "2 (fairchem.core:FAIRChemCalculator, arguments 0)", True, "was given a spin of 1"),
        (OWN | {"rem": {"revision": 2}}, "1", True, "unpaired electrons"),
        (pyscf("r2scan-3c", grid=2, rem={"revision": 2}), "1", True, None),
        (OWN | {"periodic": True}, "2 (fairchem.core:FAIRChemCalculator, arguments 0, spin 0)", False, None),
        (OWN | {"periodic": True, "rem": {"revision": 2}}, "GPAW 25.7", True, None),
    ],
)
def test_a_stored_result_that_used_wrong_energies_says_so_once(own, stored, level, version, is_released, words):
    id, result = stored[0], json.loads(json.dumps(stored[1]))
    result["provenance"]["high"] = {"level": level, "version": version}
    if is_released:
        del result["gases"][0]["results"][0]["range"]
    own.sql(f"UPDATE jobs SET result = $json${json.dumps(result)}$json$ WHERE id = '{id}'")
    of_level = [text for text in own.result(id)["warnings"] if level["method"] in text.split("; ")[0].split(",")[0]]
    assert [words in text for text in of_level] == ([True] if words else [])


def test_a_file_of_wrong_points_is_refused_with_the_cause(tmp_path):
    text = (ROOT / "studies/ring-wb97xd3.xyz").read_text().replace("pyscf wb97x-d3/", "pyscf r2scan-3c/")
    (tmp_path / "ring-wb97xd3.xyz").write_text(text)
    (tmp_path / "ring.xyz").write_text((ROOT / "studies/ring.xyz").read_text())
    spec = (ROOT / "studies/ring-wb97xd3.toml").read_text().replace('"wB97X-D3"', '"r2scan-3c"')
    (tmp_path / "job.toml").write_text(spec)
    assert "second release, whose energies of pyscf r2scan-3c/6-31g may be wrong" in (
        ridge("check", tmp_path / "job.toml", code=1).stderr
    )
