"""Counts with LAMMPS the argon atoms that pass a vibrating carbon sheet, and writes the sheet and the count as references.

The count shares no code with Ridge. Gas lies on both sides of the sheet, in equilibrium, and its atoms do not see each
other. An arrival is an inward crossing of one of two planes far from the sheet, and a passage leads from beyond one to
beyond the other. The units are Å, ps, u and eV.

It takes about ten minutes of one core, and needs `lmp` on the PATH or in the variable LAMMPS. It also needs LAMMPS's
file CH.rebo, which conda-forge's build leaves out: install Debian's lammps-data, or name its folder in LAMMPS_POTENTIALS.
"""

import math
import os
import re
import resource
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import ase
import numpy as np
from ase import units
from ase.neighborlist import neighbor_list

from harness import REFERENCE, ROOT

SHEET, GAS = "holed-carbon-sheet", "Ar"
TEMPERATURE = 300.0
KT = units.kB * TEMPERATURE
# 1 eV / (u Å) in Å/ps².
ACCELERATION = 9648.533
CARBON_MASS, GAS_MASS = 12.011, 39.948

# The sheet has the second-generation REBO potential: Brenner et al., J. Phys.: Condens. Matter 14, 783 (2002).
# Tersoff's, with Lindsay and Broido's parameters, bends the rim until second neighbours reach its cutoff, and then does
# not conserve energy at 1 fs.
POTENTIAL = "CH.rebo"
# Where that potential ends.
LONGEST_BOND = 2.0
# UFF's Lennard-Jones parameters, mixed geometrically.
SIGMA = math.sqrt(3.868 * 3.851) / 2 ** (1 / 6)
EPSILON = math.sqrt(0.185 * 0.105) * units.kcal / units.mol
CUTOFF = 12.0

# The cell has 5 × 5 of graphene's, less the twelve atoms within HOLE of a ring's centre.
GRAPHENE, RINGS, HOLE = 2.46, 5, 3.0
HEIGHT = 30.0
REPEATS = 3
# Distances from the sheet. The gas has a thermostat only between BATH and WALL, where it forgets its velocity.
PLANE, BATH, WALL = 13.0, 14.0, 16.0
SHEET_DAMPING, GAS_DAMPING = 2.0, 0.2
# An atom is in a pore if it is this near to the mean height of the rim, and within HOLE of the axis.
PORE_DEPTH = 1.5
# So many put about 0.3 into each pore.
GAS_ATOMS = 110
STEP, SETTLING, DURATION = 0.002, 60.0, 1320.0
# Between two looks at the gas, and at all atoms. No atom gets from PLANE to BATH and back in the first.
GAS_INTERVAL, SHEET_INTERVAL = 0.12, 1.2
BLOCKS = 20
SEED = 1


def find_lammps() -> str:
    name = os.environ.get("LAMMPS") or "lmp"
    if not (found := shutil.which(name)):
        sys.exit(f"cannot run {name}: install LAMMPS (conda-forge's `lammps`), and put lmp on the PATH or in LAMMPS")
    return os.path.abspath(found)


def find_potential() -> Path:
    installed = Path(find_lammps()).resolve().parents[1] / "share/lammps/potentials"
    for folder in (os.environ.get("LAMMPS_POTENTIALS"), installed, "/usr/share/lammps/potentials"):
        if folder and (file := Path(folder, POTENTIAL)).is_file():
            return file
    sys.exit(f"cannot find {POTENTIAL}: install Debian's lammps-data, or name the file's folder in LAMMPS_POTENTIALS")


def run(folder: Path, atoms: Any, commands: str) -> str:
    """Runs the commands on one core, with the sheet at z = 0 as type 1 and the gas as type 2. Returns the output."""
    (width, _, _), (tilt, depth, _), _ = atoms.cell.array
    lines = ["", "", f"{len(atoms)} atoms", "2 atom types", f"0 {width} xlo xhi", f"0 {depth} ylo yhi"]
    lines += [f"{-WALL - 1} {WALL + 1} zlo zhi", f"{tilt} 0 0 xy xz yz", "", "Atoms", ""]
    for number, (symbol, (x, y, z)) in enumerate(zip(atoms.symbols, atoms.positions, strict=True), 1):
        lines.append(f"{number} {1 if symbol == 'C' else 2} {x} {y} {z}")
    (folder / "atoms.data").write_text("\n".join(lines) + "\n")
    shutil.copyfile(find_potential(), folder / POTENTIAL)
    (folder / "input").write_text(f"""
        units metal
        boundary p p f
        read_data atoms.data
        mass 1 {CARBON_MASS}
        mass 2 {GAS_MASS}
        group sheet type 1
        group gas type 2
        pair_style hybrid rebo lj/cut {CUTOFF}
        pair_coeff * * rebo {POTENTIAL} C NULL
        pair_coeff 1 2 lj/cut {EPSILON} {SIGMA}
        pair_coeff 2 2 none
        pair_modify shift yes
        neighbor 1.2 bin
        neigh_modify delay 0 every 1 check yes
        {commands}
    """)
    command = [find_lammps(), "-in", "input", "-log", "none", "-nocite"]
    done = subprocess.run(
        command, cwd=folder, env=os.environ | {"OMP_NUM_THREADS": "1"}, capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(f"LAMMPS failed:\n{done.stdout[-2000:]}{done.stderr}")
    return done.stdout


def frames(file: Path, columns: int) -> Any:
    """A dump without headers, by frame, atom and column. The atoms are sorted, and their numbers come first."""
    rows = np.loadtxt(file, ndmin=2)
    return rows[:, 1:].reshape(-1, len(np.unique(rows[:, 0])), columns)


def bonds(sheet: Any) -> set[tuple[int, int]]:
    return set(zip(*neighbor_list("ij", sheet, LONGEST_BOND), strict=True))


def unrelaxed() -> Any:
    """The cell, with its hole at the origin and its atoms around it."""
    lattice = GRAPHENE * np.array([[1, 0, 0], [0.5, math.sqrt(3) / 2, 0]])
    sites = np.array([[i + third / 3, j + third / 3] for i in range(RINGS) for j in range(RINGS) for third in (1, 2)])
    positions = (sites - RINGS * np.round(sites / RINGS)) @ lattice
    positions = positions[np.linalg.norm(positions, axis=1) > HOLE]
    return ase.Atoms(f"C{len(positions)}", positions, cell=[*RINGS * lattice, [0, 0, HEIGHT]], pbc=[True, True, False])


def relaxed(folder: Path) -> Any:
    start = unrelaxed()
    # A minimization measures the strain from its first cell, so only a repeated one reaches zero stress.
    minimizations = "minimize 0 1e-8 5000 50000\n" * 5
    output = run(
        folder,
        start,
        f"""
        fix cell all box/relax x 0 y 0 couple xy scalexy yes vmax 0.001
        {minimizations}
        unfix cell
        minimize 0 1e-8 5000 50000
        print "relaxed $(lx) $(fmax) $(pxx) $(pe)"
        write_dump all custom relaxed.dump id xu yu zu modify sort id header no format float %.10f
        """,
    )
    width, force, pressure, energy = map(float, re.findall(r"^relaxed (.*)", output, re.MULTILINE)[0].split())
    sheet = start.copy()
    sheet.cell[:2] *= width / start.cell[0, 0]
    sheet.positions = frames(folder / "relaxed.dump", 3)[0]
    sheet.positions -= sheet.positions.mean(axis=0)
    if force > 1e-4 or abs(pressure) > 1 or bonds(sheet) != bonds(start):
        sys.exit(f"the sheet did not relax with its bonds: {force} eV/Å and {pressure} bar remain")
    print(f"relaxed cell: {width:.5f} Å, {energy:.5f} eV, largest force {force:.0e} eV/Å", flush=True)
    return sheet


def simulate(folder: Path, sheet: Any) -> str:
    """Leaves the trajectories in the folder, and returns LAMMPS's version."""
    random = np.random.default_rng(SEED)
    places = random.random((GAS_ATOMS, 3)) @ sheet.cell.array
    places[:, 2] = random.uniform(4, WALL, GAS_ATOMS) * (-1) ** np.arange(GAS_ATOMS)
    output = run(
        folder,
        sheet + ase.Atoms([GAS] * GAS_ATOMS, places),
        f"""
        region far block -1e6 1e6 -1e6 1e6 {-BATH} {BATH} side out units box
        group bathed dynamic gas region far every 1
        # Half of the sheet's kinetic energy goes into its bonds.
        velocity sheet create {2 * TEMPERATURE} {SEED} dist gaussian mom yes
        velocity gas create {TEMPERATURE} {SEED + 1} dist gaussian
        timestep {STEP}
        fix move all nve
        fix sheet_bath sheet langevin {TEMPERATURE} {TEMPERATURE} {SHEET_DAMPING} {SEED + 2} zero yes
        fix gas_bath bathed langevin {TEMPERATURE} {TEMPERATURE} {GAS_DAMPING} {SEED + 3}
        fix walls gas wall/reflect zlo {-WALL} zhi {WALL} units box
        fix still sheet momentum 1 linear 1 1 1
        fix centred sheet recenter INIT INIT INIT units box
        run {round(SETTLING / STEP)}
        reset_timestep 0
        dump gas gas custom {round(GAS_INTERVAL / STEP)} gas.dump id z vx vy vz
        dump all all custom {round(SHEET_INTERVAL / STEP)} all.dump id xu yu zu vx vy vz
        dump_modify gas sort id header no
        dump_modify all sort id header no
        run {round(DURATION / STEP)}
        """,
    )
    return str(re.findall(r"LAMMPS \((.*)\)", output)[0])


def crossings(heights: Any) -> tuple[Any, Any]:
    """By interval and atom: whether it arrived, and whether it ended a passage upwards (1) or downwards (−1)."""
    sides = np.sign(heights) * (np.abs(heights) > PLANE)
    latest = np.maximum.accumulate(np.arange(len(sides))[:, None] * (sides != 0))
    origins = np.take_along_axis(sides, latest, axis=0)
    # An atom that starts between the planes has no origin, and so its first exit is no passage.
    return (sides[:-1] != 0) & (sides[1:] == 0), sides[1:] * (sides[1:] * origins[:-1] < 0)


def ratio(above: Any, below: Any) -> tuple[float, float]:
    """The ratio of two sums over time, and its standard deviation from blocks."""
    tops, bottoms = (np.array([block.sum() for block in np.array_split(each, BLOCKS)]) for each in (above, below))
    value = tops.sum() / bottoms.sum()
    return float(value), float(np.std(tops - value * bottoms, ddof=1) / math.sqrt(BLOCKS) / bottoms.mean())


def check_gas(gas: Any, arrived: Any, area: float) -> None:
    """Stops unless the gas arrives as an ideal one would."""
    heights, squares = np.abs(gas[1:, :, 0]), GAS_MASS / ACCELERATION * gas[1:, :, 1:] ** 2
    density = (heights > PLANE) / (WALL - PLANE)
    flux = density * math.sqrt(ACCELERATION * KT / (2 * math.pi * GAS_MASS)) * GAS_INTERVAL
    print(f"pressure: {density.sum(axis=1).mean() / (2 * area) * KT / units.bar:.1f} bar")
    # Atoms that cross a plane bring kT along its normal, and kT in the other two directions together.
    for name, (value, error) in {
        "rate of arrivals": ratio(arrived, flux),
        "normal energy of arrivals": ratio(arrived * squares[..., 2] / 2, arrived * KT),
        "tangential energy of arrivals": ratio(arrived * squares[..., :2].sum(axis=2) / 2, arrived * KT),
    }.items():
        print(f"{name} / ideal: {value:.3f} ± {error:.3f}")
        if abs(value - 1) > 4 * error:
            sys.exit(f"the {name} is not that of an ideal gas")


def check_sheet(states: Any, sheet: Any) -> None:
    """Stops if a bond has broken or formed, and prints how the sheet moves and how full its pores are."""
    carbon, velocities, gas = states[:, : len(sheet), :3], states[:, : len(sheet), 3:], states[:, len(sheet) :, :3]
    cell = sheet.cell.array[:2, :2]

    def nearest(vectors: Any) -> Any:
        folded = vectors.copy()
        folded[..., :2] -= np.round(vectors[..., :2] @ np.linalg.inv(cell)) @ cell
        return folded

    bonded = neighbor_list("ij", sheet, LONGEST_BOND)
    for positions in carbon:
        near = np.linalg.norm(nearest(positions[:, None] - positions), axis=2) < LONGEST_BOND
        if not near[bonded].all() or near.sum() != len(bonded[0]) + len(sheet):
            sys.exit("the sheet's bonds have changed")
    temperature = CARBON_MASS / ACCELERATION * (velocities**2).sum(axis=(1, 2)).mean() / (3 * len(sheet) - 3) / units.kB
    heights = carbon[..., 2]
    print(f"sheet: {temperature:.1f} K, heights {heights.std():.2f} Å rms and {np.abs(heights).max():.2f} Å at most")
    # Each copy of the cell has its atoms around its own hole.
    rims = carbon[:, np.bincount(bonded[0]) == 2].reshape(len(states), REPEATS**2, -1, 3)
    offsets = nearest(gas[:, None] - rims.mean(axis=2)[:, :, None])
    inside = (np.abs(offsets[..., 2]) < PORE_DEPTH) & (np.linalg.norm(offsets[..., :2], axis=3) < HOLE)
    print(f"atoms in a pore: {inside.sum(axis=2).mean():.3f}")


def main(folder: Path) -> None:
    cell = relaxed(folder)
    sheet = cell.repeat((REPEATS, REPEATS, 1))
    version = simulate(folder, sheet)
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)

    gas = frames(folder / "gas.dump", 4)
    arrived, passed = crossings(gas[..., 0])
    share, error = ratio(np.abs(passed), arrived)
    print(f"{arrived.sum()} arrivals, {(passed > 0).sum()} passages up and {(passed < 0).sum()} down")
    print(f"passages / arrivals: {share:.4f} ± {error:.4f}")
    check_gas(gas, arrived, sheet.cell.area(2))
    check_sheet(frames(folder / "all.dump", 6), sheet)

    impingement = 1 / math.sqrt(2 * math.pi * GAS_MASS / 1000 * 8.314463 * TEMPERATURE)
    row = {
        "sheet": SHEET,
        "gas": GAS,
        "temperature_k": f"{TEMPERATURE:g}",
        "permeance_mol_m2_s_pa": f"{share * impingement:.4g}",
        "relative_error": f"{error / share:.3f}",
        "passages": str(np.count_nonzero(passed)),
        "core_seconds": f"{usage.ru_utime + usage.ru_stime:.0f}",
        "lammps_version": version,
    }
    lattice = " ".join(f"{value:.6f}" for value in cell.cell.array.flat)
    lines = [str(len(cell)), f'Lattice="{lattice}" Properties=species:S:1:pos:R:3 pbc="T T F"']
    lines += [f"C {x:.6f} {y:.6f} {z + HEIGHT / 2:.6f}" for x, y, z in cell.positions]
    files = {f"structures/{SHEET}.xyz": lines, "lammps.tsv": ["\t".join(row), "\t".join(row.values())]}
    for name, content in files.items():
        (REFERENCE / name).write_text("\n".join(content) + "\n")
        print("wrote", (REFERENCE / name).relative_to(ROOT))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
