"""Whole jobs through the Q-Chem stand-in, PySCF and ASE, and each class of failure."""

import io
import math
from pathlib import Path

import ase.io
import numpy as np
import pytest
from pyscf import dft, gto

from harness import until
from support import QCHEM, RING, XTB, agree, alive, calls, qchem_worker, rate, ridge, ring_job

KT = 8.617333262e-5 * 1000


@pytest.fixture(scope="module")
def through_xtb(busy):
    """The stand-in takes its energies from xtb."""
    return busy.result(busy.submit(ring_job(XTB, method="l1", max_points=20)))


@pytest.mark.parametrize("version", ["4.4.2", "5.4.1", "6.1.1"])
def test_a_job_through_qchem_with_its_provenance(service, through_xtb, version):
    qchem_worker(service, config="threads = 2\nmemory_mb = 4000", version=version)
    id = service.submit(ring_job(QCHEM | {"rem": {"THRESH": 12}}, method="l1", max_points=20))
    result = service.result(id)
    assert agree(rate(result), rate(through_xtb)) and rate(result)["error"] < 0.05 * rate(result)["value"]
    high = result["provenance"]["high"]
    assert high["version"] == version and high["level"]["rem"]["thresh"] == "12"
    assert len(calls(service)) == 20 and {call["rem"]["MEM_TOTAL"] for call in calls(service)} == {"3600"}
    assert not any(Path(call["scratch"]).exists() or service.token in str(call) for call in calls(service))

    assert "XC_GRID" in ridge("points", id, "--input", 5, service=service).stdout
    assert "Thank you very much" in ridge("points", id, "--output", 5, service=service).stdout
    pore, gas, *poses = ase.io.read(io.StringIO(ridge("points", id, service=service).stdout), ":", format="extxyz")
    zero = pore.get_potential_energy() + gas.get_potential_energy()
    assert len(poses) == 18
    assert [p.get_potential_energy() - zero for p in poses] == pytest.approx(
        [p.info["interaction_energy"] for p in poses]
    )


def test_a_job_through_pyscf_agrees_with_a_direct_scan(service):
    service.worker(only="builtin,pyscf")
    level = {"program": "pyscf", "method": "pbe", "basis": "6-31g", "grid": 2}
    id = service.submit(ring_job(level, method="l1", max_points=20))

    def energy(positions):
        field = dft.RKS(gto.M(atom=[("He", at) for at in positions], basis="6-31g", verbose=0), xc="pbe").density_fit()
        field.grids.level = 2
        return field.kernel() * 27.211386245988

    def gauss(function, end, count):
        nodes, weights = np.polynomial.legendre.leggauss(count)
        return sum(w * end / 2 * function(end * (x + 1) / 2) for x, w in zip(nodes, weights, strict=True))

    # Halfway between an atom's direction and a gap's, the eightfold ripple cancels.
    x, y, zero = math.cos(math.pi / 16), math.sin(math.pi / 16), energy(RING) + energy([(0, 0, 0)])

    def disc(z, radius, count):
        return gauss(
            lambda r: 2 * math.pi * r * math.exp((zero - energy([*RING, (r * x, r * y, z)])) / KT), radius, count
        )

    scanned = [disc(0, 1.2, 7), 2 * gauss(lambda z: disc(z, math.sqrt(1 - z * z), 4), 1, 4)]
    found = service.result(id)["gases"][0]["results"][0]
    assert [found["ridge_integral_a2"]["value"], found["partition_sum_a3"]["value"]] == pytest.approx(scanned, rel=0.02)
    assert "converged SCF energy" in service.get(f"/v1/jobs/{id}/points/4")["output"]

    corrected = service.submit(ring_job(level | {"counterpoise": True}, max_points=15))
    assert service.result(corrected)["gases"][0]["high_level_points"] == 14
    points = service.get(f"/v1/jobs/{corrected}/points")["items"]
    pore, gas, whole, pore_ghosts, gas_ghosts = (points[index]["energy_ev"] for index in (0, 1, 2, 6, 10))
    assert points[2]["interaction_ev"] == pytest.approx(whole - pore_ghosts - gas_ghosts)
    assert pore_ghosts < pore and gas_ghosts < gas


def test_a_job_through_a_declared_ase_calculator(service, busy):
    config = service.folder / "worker.toml"
    config.write_text(
        '[programs.ase.Pairs]\ncalculator = "ase.calculators.lj:LennardJones"\n'
        f"arguments = {{ sigma = {2.362 / 2 ** (1 / 6)}, epsilon = {0.056 * 0.043364104}, rc = 50.0 }}"
    )
    service.worker("--config", config, only="builtin,ase:pairs")
    spec = ring_job({"program": "ase", "method": "pairs"}, method="l1", max_points=20)
    result = service.result(service.submit(spec))
    built_in = busy.result(busy.submit(spec | {"levels": {"high": spec["levels"]["low"]}}))
    assert rate(result)["value"] == pytest.approx(rate(built_in)["value"], rel=0.005)
    assert "LennardJones" in result["provenance"]["high"]["version"]


def test_a_slow_scf_is_retried_with_stronger_settings(service):
    qchem_worker(service, fail="slow-scf")
    id = service.submit(ring_job(QCHEM, max_points=6))
    assert service.result(id)["gases"][0]["replaced_poses"] == 0
    assert [call["rem"]["SCF_ALGORITHM"] for call in calls(service)] == ["diis", "diis_gdm"] * 6
    assert "stronger settings" in service.get(f"/v1/jobs/{id}/points/3")["input"]


def test_a_pose_that_never_converges_is_replaced(service):
    qchem_worker(service, fail="pose", atoms=9)
    id = service.submit(ring_job(QCHEM, method="l1", max_points=20))
    result = service.result(id)
    replaced = result["gases"][0]["replaced_poses"]
    assert replaced > 0 and result["gases"][0]["high_level_points"] == 20
    assert any(f"{replaced} poses did not converge" in warning for warning in result["warnings"])
    assert sum(point["energy_ev"] is None for point in service.get(f"/v1/jobs/{id}/points")["items"]) == replaced


@pytest.mark.parametrize(
    ("level", "fail", "kind", "output"),
    [
        (QCHEM | {"method": "pbf"}, "", "bad_input", "Unrecognized exchange"),
        (QCHEM | {"basis": "sto-9q"}, "", "bad_input", "Basis not supported"),
        (QCHEM, "scf", "scf_not_converged", "SCF failed to converge"),
        (QCHEM, "memory", "out_of_memory", "mega_alloc"),
    ],
)
def test_a_permanent_error_fails_the_job_before_any_pose(service, level, fail, kind, output):
    qchem_worker(service, fail=fail)
    error = service.ended(service.submit(ring_job(level)))["error"]
    assert error["class"] == kind and output in error["output"]
    assert all(len(call["atoms"]) < 9 for call in calls(service))


@pytest.mark.parametrize("fail", ["nan", "overbound", "truncated", "late", "licence", "hang"])
def test_a_failed_attempt_is_repeated_and_never_stored(service, fail):
    qchem_worker(service, config="time_limit_seconds = 3", fail=fail, atoms=9, times=1)
    id = service.submit(ring_job(QCHEM, max_points=6))
    service.result(id)
    assert len(calls(service)) == 7
    assert all(-0.1 < point["interaction_ev"] < 50 for point in service.get(f"/v1/jobs/{id}/points")["items"][2:])
    assert not any(alive(pid) for call in calls(service) for pid in call["pids"] if pid)


def test_a_task_that_needs_more_memory_goes_to_a_larger_worker(service):
    large = qchem_worker(service, config="memory_mb = 8000", fail="memory")
    qchem_worker(service, fail="memory")
    until(lambda: service.get("/v1/status")["workers"]["live"] == 2, "the workers")
    service.result(service.submit(ring_job(QCHEM)))
    assert large.poll() is None and "WithMoreMemory" in service.log()


def test_retries_are_bounded_and_retry_resumes(service):
    broken = qchem_worker(service, fail="truncated", atoms=9)
    id = service.submit(ring_job(QCHEM, max_points=6))
    assert "failed 5 times" in service.ended(id)["error"]["message"]
    broken.terminate()
    broken.wait(20)
    before = len(calls(service))
    qchem_worker(service)
    ridge("retry", id, service=service)
    service.result(id)
    assert len(calls(service)) == before + 4


def test_a_job_says_that_it_waits_for_a_licence(service):
    qchem_worker(service, fail="licence")
    id = service.submit(ring_job(QCHEM))
    until(lambda: "waiting for a licence" in (service.get(f"/v1/jobs/{id}")["waiting"] or ""), "the reason")
