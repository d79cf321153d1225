"""Flexibility factors in graphdiyne, against real insertions that use none of Ridge's models.

scripts/benchmark insertions [N2|CH4]...

The empty pore runs Langevin dynamics with GFN-FF, and the gas is put into its snapshots and into the frozen pore. Methane
passes only in rare wide shapes, so a soft probe pushes the pore open in some runs, and MBAR (Shirts and Chodera, J. Chem.
Phys. 129, 124105 (2008)) gives each snapshot its weight in the undisturbed pore.
"""

import io
import math
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import ase.io
import numpy as np
from ase import Atoms, units

import flexible
from harness import ROOT, running, structure
from slot import Slot

Array = Any
PORE_NAME, KELVIN = "graphdiyne-gfnff", 300
PORE: Any = ase.io.read(io.StringIO(structure(PORE_NAME)), format="extxyz")
RADII = np.linalg.norm(PORE.positions[:, :2], axis=1)
INNERMOST = RADII - RADII.min() < 0.7
KT = units.kB * KELVIN
STEP, FRICTION, WARMING, SPACING = 2 * units.fs, 0.005 / units.fs, 600, 20
# Each group has one run for each strength of the probe. The groups are independent, and their scatter is the error.
GROUPS = 8
# The probe repels each atom as exp(−r / this many Å).
PROBE_DECAY = 0.3
# GFN-FF guesses its bonds with the gas this many Å above the pore.
HEIGHT = 5.0


@dataclass
class Case:
    gas: Atoms
    method: str
    # The probe's energy in the frozen pore, in eV.
    strengths: tuple[float, ...]
    steps: int
    insertions_per_shape: int
    frozen_insertions: int
    # Of the Gaussians that the poses come from: for the centre in Å, and for a linear gas's tilt.
    width: float
    tilt: float | None = None


CORNERS = np.array([[0, 0, 0], [1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
CASES = {
    "N2": Case(Atoms("N2", [[0, 0, -0.549], [0, 0, 0.549]]), "gfn2", (0,), 3000, 1, 400, 0.13, 0.25),
    "CH4": Case(Atoms("CH4", CORNERS * 1.087 / math.sqrt(3)), "gfnff", (0, 0.2, 0.45, 0.75, 1.1), 3000, 6, 16_000, 0.1),
}


def calculate(slot: Slot, method: str, atoms: Any, frames: Array, gradient: bool = False) -> Array:
    """The energies of the frames, or their gradients."""
    found = slot.energies(Slot.xtb(library=True), {"program": "xtb", "method": method}, atoms, list(frames), gradient)
    return np.array([np.reshape(each["gradient"], (-1, 3)) if gradient else each["value"] for each in found])


def probe(shapes: Array) -> tuple[Array, Array]:
    """The energy, about 1 in the frozen pore, and the gradient of a probe in the middle of the innermost atoms."""
    offsets = shapes - shapes[:, INNERMOST].mean(axis=1, keepdims=True)
    distances = np.linalg.norm(offsets, axis=2, keepdims=True)
    energies = np.exp(-distances / PROBE_DECAY) / np.exp(-RADII / PROBE_DECAY).sum()
    gradients = -energies * offsets / (distances * PROBE_DECAY)
    gradients[:, INNERMOST] -= gradients.sum(axis=1, keepdims=True) / INNERMOST.sum()
    return energies.sum(axis=(1, 2)), gradients


def snapshots(slot: Slot, case: Case, random: np.random.Generator) -> Array:
    """Equally many for each strength of the probe, by BAOAB with the capping hydrogens fixed."""
    inverse_masses = np.where(PORE.numbers == 1, 0, 1 / PORE.get_masses())[:, None]
    strengths, memory = np.array(case.strengths)[:, None, None], math.exp(-FRICTION * STEP)
    positions = np.array([PORE.positions] * len(strengths))
    kept: list[Array] = []
    velocities = np.zeros_like(positions)
    for step in range(-WARMING, case.steps):
        if step >= 0 and step % SPACING == 0:
            kept.extend(positions.copy())
        gradients = calculate(slot, "gfnff", PORE, positions, gradient=True) + strengths * probe(positions)[1]
        velocities -= STEP * inverse_masses * gradients
        positions += STEP / 2 * velocities
        noise = np.sqrt((1 - memory**2) * KT * inverse_masses) * random.normal(size=velocities.shape)
        velocities = memory * velocities + noise
        positions += STEP / 2 * velocities
    return np.array(kept)


def gaussian(width: float, count: int, random: np.random.Generator) -> tuple[Array, Array]:
    """Points in a plane, and the area that each stands for."""
    normals = random.normal(size=(count, 2))
    return width * normals, 2 * math.pi * width**2 * np.exp((normals**2).sum(axis=1) / 2)


def orientations(case: Case, count: int, random: np.random.Generator) -> tuple[Array, Array]:
    """The gas's atoms about its centre, and weights whose mean is one."""
    if case.tilt is None:
        axes, triangle = np.linalg.qr(random.normal(size=(count, 3, 3)))
        # These signs make the matrices uniform. Half of them mirror the gas, which is its own mirror image.
        return case.gas.positions @ (axes * np.sign(np.diagonal(triangle, axis1=1, axis2=2))[:, None]), np.ones(count)
    tilts, areas = gaussian(case.tilt, count, random)
    axes = np.column_stack([tilts, np.ones(count)])
    lengths = np.linalg.norm(axes, axis=1)
    # The tangent plane covers a solid angle of 1/length³ for each unit of its area, and a hemisphere has 2π.
    return case.gas.positions[:, 2:] * (axes / lengths[:, None])[:, None], areas / (2 * math.pi * lengths**3)


def insert(slot: Slot, case: Case, shapes: Array, each: int, random: np.random.Generator) -> Array:
    """The ridge integral of each shape, from `each` poses on the plane of its innermost atoms."""
    pores, lifted = shapes.repeat(each, axis=0), case.gas.copy()
    lifted.translate([0, 0, HEIGHT])
    (offsets, areas), (arms, weights) = gaussian(case.width, len(pores), random), orientations(case, len(pores), random)
    centers = pores[:, INNERMOST].mean(axis=1) + np.pad(offsets, [(0, 0), (0, 1)])
    together = calculate(slot, case.method, PORE + lifted, np.concatenate([pores, centers[:, None] + arms], axis=1))
    apart = calculate(slot, case.method, PORE, shapes) + calculate(slot, case.method, case.gas, [case.gas.positions])
    return (np.exp(-(together - apart.repeat(each)) / KT) * areas * weights).reshape(-1, each).mean(axis=1)


def undisturbed(probed: Array, strengths: tuple[float, ...]) -> Array:
    """MBAR's weights, for snapshots that give the probe these energies."""
    factors, sums = np.exp(-np.outer(probed, strengths) / KT), np.ones(len(strengths))
    while True:
        weights = 1 / (factors / sums).sum(axis=1)
        weights /= weights.sum()
        before, sums = sums, weights @ factors
        if np.allclose(sums, before, rtol=1e-8, atol=0):
            return weights


@dataclass
class Group:
    frozen: float
    # For each snapshot.
    probed: Array
    integrals: Array

    @classmethod
    def run(cls, slot: Slot, case: Case, seed: int) -> "Group":
        random = np.random.default_rng(seed)
        frozen = insert(slot, case, PORE.positions[None], case.frozen_insertions // GROUPS, random)[0]
        shapes = snapshots(slot, case, random)
        return cls(frozen, probe(shapes)[0], insert(slot, case, shapes, case.insertions_per_shape, random))


def estimates(case: Case, groups: list[Group]) -> Array:
    """The frozen pore's ridge integral, and the factor."""
    weights = undisturbed(np.concatenate([group.probed for group in groups]), case.strengths)
    frozen = np.mean([group.frozen for group in groups])
    return np.array([frozen, weights @ np.concatenate([group.integrals for group in groups]) / frozen])


def report(source: str, values: Array, relative_errors: Array) -> None:
    parts = zip(("ridge_integral_a2", "flexibility_factor"), values, relative_errors, strict=True)
    print(source, *(f"{name} {value:.4g} ± {100 * error:.1f} %" for name, value, error in parts), sep="  ", flush=True)


def by_insertions(name: str) -> None:
    case = CASES[name]
    with tempfile.TemporaryDirectory() as scratch, Slot(Path(scratch)) as slot:
        groups = [Group.run(slot, case, seed) for seed in range(GROUPS)]
    jackknife = np.log([estimates(case, groups[:left] + groups[left + 1 :]) for left in range(GROUPS)])
    report(f"{name}, insertions:", estimates(case, groups), math.sqrt(GROUPS - 1) * jackknife.std(axis=0))


def by_ridge(name: str) -> None:
    job = flexible.job([{"pore": PORE_NAME, "gas": name, "temperature_k": str(KELVIN)}], CASES[name].method)
    with running(ROOT / "target/bench/flexible") as service:
        service.worker("--slots", "2", only="xtb")
        at = service.result(service.submit(job))["gases"][0]["results"][0]
    found = at["ridge_integral_a2"], at["flexibility_factor"]
    report(f"{name}, Ridge:", [each["value"] for each in found], [each["error"] / each["value"] for each in found])


if __name__ == "__main__":
    for name in sys.argv[1:] or CASES:
        by_insertions(name)
        by_ridge(name)
