"""The user's own pair potentials."""

import io

import ase.io
import numpy as np
import pytest

from support import LJ, job, ridge, write

KELVIN, COULOMB = 8.617333262e-5, 14.399645
CARBON = {"C": {"sigma": 3.4, "epsilon": "28 K"}}
NITROGEN = {"N2.N": {"sigma": 3.31, "epsilon": "36 K", "charge": -0.482}, "N2.center": {"charge": 0.964}}
IMPROVED = {
    "program": "builtin",
    "method": "ilj",
    "pairs": {"He-C": {"r_m": 3.663, "epsilon": "1.289 meV", "beta": 7.5}},
}


def own(pairs, **more):
    return LJ | {"pairs": pairs} | more


def poses(busy, spec):
    """Each with its pore, its gas, its interaction energy and its gradient on the gas."""
    busy.result(id := busy.submit(spec))
    pore, _, *frames = ase.io.read(io.StringIO(busy.get(f"/v1/jobs/{id}/points.xyz")), ":", format="extxyz")
    gradient = lambda frame: frame.info["gradient"].reshape(-1, 3)[len(pore) :]  # noqa: E731
    return [(pore, frame.positions[len(pore) :], frame.info["interaction_energy"], gradient(frame)) for frame in frames]


def holds(found, formula):
    assert len(found) == 8
    for pore, gas, energy, gradient in found:
        step = np.random.default_rng(1).normal(size=gas.shape) * 1e-5
        assert energy == pytest.approx(formula(pore, gas), abs=1e-8)
        assert (gradient * step).sum() == pytest.approx(
            (formula(pore, gas + step) - formula(pore, gas - step)) / 2, abs=1e-11
        )


def distances(sites, atoms):
    return np.linalg.norm(np.reshape(sites, (-1, 1, 3)) - atoms.positions, axis=2)


def test_the_improved_form_needs_no_parameters_for_caps(busy):
    def formula(pore, gas):
        x = distances(gas, pore[pore.numbers == 6]) / 3.663
        n = 7.5 + 4 * x**2
        return (1.289e-3 * (6 / (n - 6) * x**-n - n / (n - 6) * x**-6)).sum()

    holds(poses(busy, job(IMPROVED, method="l1")), formula)


@pytest.mark.parametrize(
    ("mixing", "sigma"), [("Lorentz-Berthelot", (3.4 + 3.31) / 2), ("geometric", (3.4 * 3.31) ** 0.5)]
)
def test_lennard_jones_with_a_mixing_rule_and_charges(busy, mixing, sigma):
    charged = {"pore.C": {"charge": -0.04}, "pore.H": {"charge": 0.1, "epsilon": 0}}

    def formula(pore, gas):
        sixth, charges = (sigma / distances(gas, pore[pore.numbers == 6])) ** 6, np.where(pore.numbers == 6, -0.04, 0.1)
        sites = (
            -0.482 * (charges / distances(gas, pore)).sum()
            + 0.964 * (charges / distances(gas.mean(axis=0), pore)).sum()
        )
        return 4 * KELVIN * (28 * 36) ** 0.5 * (sixth * (sixth - 1)).sum() + COULOMB * sites

    spec = job(own(CARBON | NITROGEN | charged, mixing=mixing), ["N2"], method="l1")
    spec["levels"]["low"] = LJ
    holds(poses(busy, spec), formula)


def test_other_parameters_never_get_stored_energies(busy):
    found = [
        poses(busy, job(own({"He-C": {"sigma": 3, "epsilon": depth}}), method="l1", rounds=1) | {"seed": 4})
        for depth in (1e-3, 2e-3)
    ]
    for depth, own_poses in zip((1e-3, 2e-3), found, strict=True):
        for pore, gas, energy, _ in own_poses:
            sixth = (3 / distances(gas, pore[pore.numbers == 6])) ** 6
            assert energy == pytest.approx(4 * depth * (sixth * (sixth - 1)).sum(), abs=1e-8)


@pytest.mark.parametrize(
    ("level", "change", "words"),
    [
        (IMPROVED, {"pore": {"builtin": "c2n"}}, "no parameters for He-N"),
        (IMPROVED, {"pore": {"builtin": "polyphenylene"}}, "no parameters for He-H"),
        (own(CARBON | NITROGEN), {"gases": [{"name": "N2O"}]}, "N2O.N-C, N2O.O-C"),
        (own(CARBON | {"N2.N": NITROGEN["N2.N"]}), {"gases": [{"name": "N2"}]}, "charges of N2 sum to -0.964"),
        (own({"He-C": {"sigma": 3, "epsilon": 28}}), {}, "give its unit"),
        (own({"He-C": {"sigma": 3, "epsilon": "28 furlongs"}}), {}, "kcal/mol"),
        (own({"He-C": {"epsilon": 0.001}}), {}, "one of sigma and r_m"),
        (own({"He-Q": {"sigma": 3, "epsilon": 0.001}}), {}, "is no site"),
        (IMPROVED | {"method": "lj"}, {}, "belongs to the improved form"),
        (LJ | {"method": "ilj"}, {}, "pairs: is required"),
    ],
)
def test_a_potential_that_cannot_serve_is_refused_before_any_work(tmp_path, level, change, words):
    assert words in ridge("check", write(tmp_path / "job.json", job(level) | change), code=1).stderr


def test_a_depth_without_its_unit_is_questioned_and_the_report_states_the_parameters(busy, tmp_path):
    helium = {"He": {"sigma": 2.6, "epsilon": 0.085}, "H": {"epsilon": 0}}
    said = ridge("check", write(tmp_path / "job.json", job(own(CARBON | helium))))
    assert 'as in "0.085 kJ/mol"' in said.stdout + said.stderr
    helium["He"]["epsilon"] = "0.085 kJ/mol"
    result = busy.result(id := busy.submit(job(own(CARBON | helium))))
    report = busy.get(f"/v1/jobs/{id}/report.html")
    assert "σ = 2.6 Å, ε = 0.881 meV" in report and "Rappé" not in report and "deeper" not in str(result["warnings"])
