"""The corrected permeance of buckled Lennard-Jones sheets, against a plain count of molecules fired at them.

The count shares no code with Ridge. It has no friction, and its units are Å, ps, u and eV.
"""

import io
import math
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import ase.io
import numpy as np
from ase import units

from harness import Json, Service, dilute, running, structure

TEMPERATURE = 300.0
KT = units.kB * TEMPERATURE
# 1 eV / (u Å) in Å/ps².
ACCELERATION = 9648.533
# Molecules start and end this far from the middle of the sheet, and feel at least the atoms within REACH.
START, REACH = 11.0, 10.0
# In ps. The few that are still bound then count as half a passage.
LONGEST = 200.0


@dataclass
class Case:
    sheet: str
    # The height of the sheet's wave.
    amplitude: float
    gas: str
    element: str
    # The sites' places on the molecule's axis.
    sites: tuple[float, ...]
    sigma: float
    epsilon: float
    step: float
    molecules: int

    @property
    def mass(self) -> float:
        return float(ase.Atoms(self.element).get_masses()[0]) * len(self.sites)

    def atoms(self) -> Any:
        """The flat sheet, lifted by one wave along each lattice vector."""
        sheet = ase.io.read(io.StringIO(structure(self.sheet)), format="extxyz")
        first, second, _ = 2 * np.pi * sheet.get_scaled_positions().T
        sheet.positions[:, 2] = self.amplitude * (np.sin(first) + np.cos(second + 0.5)) / 2
        return sheet


CASES = [
    Case("c2n-sheet", 0.6, "He", "He", (0.0,), sigma=2.85, epsilon=1.5e-3, step=0.008, molecules=60_000),
    Case(
        "graphtriyne-sheet", 0.9, "N2", "N", (-0.549, 0.549), sigma=3.35, epsilon=2.7e-3, step=0.015, molecules=20_000
    ),
]


class Sheet:
    """The forces of the endless sheet on Lennard-Jones sites."""

    def __init__(self, case: Case) -> None:
        atoms, self.case = case.atoms(), case
        self.cell = atoms.cell.array[:2, :2]
        images = np.array([[i, j, 0] for i in range(-4, 5) for j in range(-4, 5)]) @ atoms.cell.array
        everyone = (images[:, None] + atoms.positions).reshape(-1, 3)
        corner = max(np.linalg.norm(self.cell[0] + sign * self.cell[1]) for sign in (1, -1)) / 2
        self.atoms = everyone[np.linalg.norm(everyone[:, :2], axis=1) < corner + REACH].astype(np.float32)

    def forces(self, sites: Any) -> Any:
        """F = 24 ε Σ (2 (σ/r)¹² − (σ/r)⁶) (site − atom) / r², with the site folded into the central cell."""
        folded = sites.astype(np.float32)
        folded[:, :2] = sites[:, :2] - np.round(sites[:, :2] @ np.linalg.inv(self.cell)) @ self.cell
        inverse = 1 / ((folded**2).sum(axis=1)[:, None] + (self.atoms**2).sum(axis=1) - 2 * folded @ self.atoms.T)
        sixth = inverse * inverse * inverse * self.case.sigma**6
        weights = sixth * (2 * sixth - 1) * inverse
        return 24 * self.case.epsilon * (folded * weights.sum(axis=1)[:, None] - weights @ self.atoms)


def across(vectors: Any, axes: Any) -> Any:
    return vectors - axes * (vectors * axes).sum(axis=1)[:, None]


def passages(sheet: Sheet, count: int, random: np.random.Generator) -> float:
    """How many of so many molecules from an ideal gas come out below the sheet."""
    case = sheet.case
    inertia = case.mass * float(np.mean(np.square(case.sites))) or math.inf
    centers = np.column_stack([random.random((count, 2)) @ sheet.cell, np.full(count, START)])
    # Those that strike a plane have a Rayleigh distribution of speeds towards it.
    velocities = np.column_stack([random.normal(size=(count, 2)), -random.rayleigh(size=count)])
    velocities *= math.sqrt(ACCELERATION * KT / case.mass)
    axes = random.normal(size=(count, 3))
    axes /= np.linalg.norm(axes, axis=1)[:, None]
    turning = across(random.normal(size=(count, 3)), axes) * math.sqrt(ACCELERATION * KT / inertia)
    passed = 0
    for _ in range(round(LONGEST / case.step)):
        forces = [sheet.forces(centers + place * axes) for place in case.sites]
        velocities += case.step * ACCELERATION / case.mass * sum(forces)
        leverage = sum(place * force for place, force in zip(case.sites, forces, strict=True))
        turning += case.step * ACCELERATION / inertia * across(leverage, axes)
        centers += case.step * velocities
        # A free rotor turns on a great circle.
        angles = case.step * np.linalg.norm(turning, axis=1)[:, None]
        along = case.step * np.sinc(angles / np.pi)
        axes, turning = (
            axes * np.cos(angles) + turning * along,
            turning * np.cos(angles) - axes * along * (angles / case.step) ** 2,
        )
        passed += int((centers[:, 2] < -START).sum())
        inside = np.abs(centers[:, 2]) <= START
        centers, velocities, axes, turning = centers[inside], velocities[inside], axes[inside], turning[inside]
        if not inside.any():
            break
    return passed + len(centers) / 2


def counted(case: Case) -> tuple[float, float]:
    """The permeance in mol/(m² s Pa), and its relative error."""
    passed = passages(Sheet(case), case.molecules, np.random.default_rng(1))
    impingement = 1 / math.sqrt(2 * math.pi * case.mass / 1000 * 8.314463 * TEMPERATURE)
    return impingement * passed / case.molecules, passed**-0.5


def predicted(service: Service, case: Case) -> Json:
    ase.io.write(text := io.StringIO(), atoms := case.atoms(), format="extxyz")
    pair = {"sigma": case.sigma, "epsilon": case.epsilon}
    level = {"program": "builtin", "method": "lj", "pairs": {f"{case.element}-{own}": pair for own in atoms.symbols}}
    job = {
        "seed": 1,
        "temperatures": [TEMPERATURE],
        "pore": {"text": text.getvalue()},
        "gases": [{"name": case.gas}],
        "levels": {"high": level},
        "corrections": dilute("sheet", "passage") | {"friction_per_ps": 0},
    }
    found: Json = service.result(service.submit(job), 900)["gases"][0]["results"][0]
    return found


def main(folder: Path) -> None:
    print("| sheet | from lowest to highest atom, Å | gas | count, mol/(m² s Pa) | plain / count | corrected / count |")
    with running(folder) as service:
        service.worker(only="builtin")
        for case in CASES:
            at, (count, error) = predicted(service, case), counted(case)
            ratios = [at[f"{kind}permeance_mol_m2_s_pa"]["value"] / count for kind in ("", "corrected_")]
            cells = [case.sheet, f"{np.ptp(case.atoms().positions[:, 2]):.1f}", case.gas]
            cells += [f"{count:.2e} ± {100 * error:.0f} %", *(f"{ratio:.2f}" for ratio in ratios)]
            print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
