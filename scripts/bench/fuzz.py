"""Fuzzes each of Ridge's own readers under a cap on its memory. A file that breaks one is kept in target/bench/fuzz.

scripts/benchmark fuzz [--seconds 600] [READER...]
"""

import argparse
import json
import shutil
import subprocess
import tempfile
from pathlib import Path

import ase.io

from dft import split_frames, with_points
from harness import REFERENCE, ROOT

MEMORY_CAP = 1 << 30
INPUTS = REFERENCE / "inputs"
# The formats in which ASE writes a sheet for each reader, and further samples.
STRUCTURES = {
    "xyz": (
        ["extxyz", "xyz"],
        [
            "xyz-VEC-lines.xyz",
            "xyz-forcefield-names-CA-H.xyz",
            "gas-xyz-He3-label.xyz",
            "mxene-ti2co2-pore.xyz",
            "rim-hydrogens-0.57-apart.xyz",
        ],
    ),
    "cif": (["cif"], ["cif-group-name-only.cif", "cif-hall-symbol-only.cif"]),
    "poscar": (["vasp"], []),
    "pdb": (["proteindatabank"], ["pdb-left-aligned-CA-NB.pdb"]),
    "mol": ([], ["gas-mol-M-ISO-D2.mol", "gas-mol-M-CHG-dication.mol", "gas-mol-implicit-H-methane.mol"]),
    "lammps": (
        [],
        [
            "format-lammps.data",
            "united-atom-methane.data",
            "hydrogen-with-mass-4.data",
            "slit-membrane-with-piston.data",
        ],
    ),
    "gro": (["gromacs"], ["format-gromacs.gro", "water-with-virtual-site.gro", "salt-ion-beside-pore.gro"]),
    "turbomole": (["turbomole"], []),
}
WRITTEN = {
    "xyz": "4\nProperties=species:S:1:pos:R:3:initial_charges:R:1:initial_magmoms:R:3:charge:R:1 spin=1\n"
    "OW 0 0 0 0 0 0 0.5 0\nHW1 0.76 0 0.59 0.52 0 0 0 0.52\nHW2 -0.76 0 0.59 0.52 0 0 0 0.52\nMW 0 0 0.15 -1.04 0 0 0 -1.04\n",
    "cif": "data_x\n_cell_length_a 3.35\n_cell_length_b 3.35\n_cell_length_c 20\n_cell_angle_alpha 90\n_cell_angle_beta 90\n"
    "_cell_angle_gamma 120\nloop_\n_symmetry_equiv_pos_as_xyz\nx,y,z\nx,y,-z\nloop_\n_atom_site_label\n_atom_site_fract_x\n"
    "_atom_site_fract_y\n_atom_site_fract_z\n_atom_site_charge\nNB1 0 0 0.5 0.8\nS1 0.3333 0.6667 0.578 -0.4(1)\n",
    "pdb": "CRYST1    3.350    3.350   20.000  90.00  90.00 120.00 P 1\n"
    "ATOM      1  NB  MEM     1       0.000   0.000  10.000\nATOM      2  S   MEM     1       0.000   1.934  11.560\n"
    "ATOM      3  S   MEM     1       0.000   1.934   8.440\nATOM      4  SOD SOD     2       0.000   0.000  16.000\n"
    "ATOM      5  EPW WAT     3       1.000   1.000   3.000\n",
    "mol": "\n\n\n  0  0  0     0  0            999 V3000\nM  V30 BEGIN CTAB\nM  V30 COUNTS 2 1 0 0 0\nM  V30 BEGIN ATOM\n"
    "M  V30 1 C 0 0 0 0 CHG=-1 MASS=13\nM  V30 2 O 0.1 0 1.13 0 CHG=1\nM  V30 END ATOM\n"
    "M  V30 BEGIN BOND\nM  V30 1 3 1 2\nM  V30 END BOND\nM  V30 END CTAB\nM  END\n",
    "turbomole": "$coord frac\n0 0 0.5 c\n0.3333 0.6667 0.5 c\n$periodic 3\n$cell angs\n2.46 2.46 20 90 90 120\n$end\n",
    "qchem": " Welcome to Q-Chem\n Q-Chem 5.4.1 for Linux\n Total energy in the final basis set = -1.1320501512\n"
    " Gradient of SCF Energy\n 1 2\n    1-100.1234567-200.0000000\n"
    "    2   0.1000000   0.2000000\n    3  -0.3000000   0.4000000\n"
    " Max gradient component = 2E+02\n Thank you very much for using Q-Chem.\n",
}
READERS = [*STRUCTURES, "points", "qchem"]


def build() -> str:
    command = ["cargo", "bench", "--locked", "--workspace", "--bench", "fuzz", "--no-run", "--message-format", "json"]
    lines = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout.splitlines()
    [program] = [own["executable"] for own in map(json.loads, lines) if own.get("target", {}).get("name") == "fuzz"]
    return str(program)


def write_samples(reader: str, folder: Path) -> None:
    formats, names = STRUCTURES.get(reader, ([], []))
    for name in formats:
        ase.io.write(folder / name, ase.io.read(REFERENCE / "structures/c2n-sheet.xyz"), format=name)
    for name in names:
        shutil.copy(INPUTS / name, folder)
    if reader in WRITTEN:
        (folder / "written").write_text(WRITTEN[reader])
    if reader == "points":
        job = with_points(ROOT / "studies/c33h12-b97d.toml")
        frames = split_frames(job["integration"].pop("points_text"))
        (folder / "job.json").write_text(json.dumps(job | {"gases": job["gases"][:1]}))
        (folder / "points.xyz").write_text("".join(frames[:4]))


def fuzz(program: str, reader: str, seconds: str) -> bool:
    # In memory, as each damaged file is written before it is read.
    with tempfile.TemporaryDirectory(dir="/dev/shm") as scratch:
        write_samples(reader, folder := Path(scratch))
        kind = "structure" if reader in STRUCTURES else reader
        # The cap on time ends a reader that hangs.
        caps = [f"--as={MEMORY_CAP}", f"--cpu={int(seconds) * 3 // 2 + 60}"]
        command = ["prlimit", *caps, program, kind, seconds, *sorted(map(str, folder.iterdir()))]
        done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, text=True)
        print(f"{reader}: {done.stdout.strip() or 'FAILED'}", flush=True)
        if done.returncode:
            shutil.copytree(folder, ROOT / "target/bench/fuzz" / reader, dirs_exist_ok=True)
        return done.returncode == 0


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", default="600", help="of a core, for each reader")
    parser.add_argument("--program", help="the fuzzer, if it is built already")
    parser.add_argument("readers", nargs="*", default=READERS)
    arguments = parser.parse_args()
    program = arguments.program or build()
    survived = [fuzz(program, reader, arguments.seconds) for reader in arguments.readers]
    raise SystemExit(0 if all(survived) else 1)
