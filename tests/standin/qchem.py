"""Stands in for Q-Chem, which needs a licence. It checks its input strictly, and takes real energies from xtb.

STANDIN_VERSION  the version to act as
STANDIN_LOG      a file that gets one JSON line for each calculation
STANDIN_FAIL     how to fail; STANDIN_TIMES limits it to the first calculations, and STANDIN_ATOMS to one size
"""

import fcntl
import json
import math
import os
import re
import subprocess
import sys
import time
from pathlib import Path

VERSION = os.environ.get("STANDIN_VERSION", "6.1.1")
RELEASE = tuple(map(int, VERSION.split(".")))
RULE = "-" * 62
# In Hartree, and in Å.
BORROWED = 0.004
SHIFT = 0.050 / 27.211386
BOHR = 0.529177210903
FRAME = {"POINT_GROUP_SYMMETRY", "INTEGRAL_SYMMETRY"} if RELEASE >= (6, 1) else {"SYM_IGNORE", "SYMMETRY"}
REQUIRED = {"JOBTYPE", "METHOD", "BASIS", "UNRESTRICTED", "MEM_TOTAL"} | FRAME
OPTIONAL = {
    "DFT_D",
    "ECP",
    "INPUT_BOHR",
    "MAX_SCF_CYCLES",
    "MEM_STATIC",
    "SCF_ALGORITHM",
    "SCF_CONVERGENCE",
    "SCF_GUESS",
    "THRESH",
    "XC_GRID",
}

flag, threads, source, target = sys.argv[1:]
assert flag == "-nt" and threads == os.environ["OMP_NUM_THREADS"]
scratch, text = Path(os.environ["QCSCRATCH"]), Path(source).read_text()
assert scratch.is_dir() and not any(scratch.iterdir())
(scratch / "integrals").write_text("left behind")
out = Path(target).open("w", buffering=1)  # noqa: SIM115


def say(*lines):
    print(*lines, sep="\n", file=out)


def fatal(reason):
    say("", " Q-Chem fatal error occurred in module stand-in, line 1:", "", f" {reason}", "")
    sys.exit(1)


def reject():
    say("\tThe Q-Chem input file has failed to pass inspection")
    sys.exit(0)


say("                  Welcome to Q-Chem", f" Q-Chem {RELEASE[0]}.{RELEASE[1]}, Q-Chem, Inc.")
say(f" Q-Chem {VERSION} for Intel X86 EM64T Linux", "", RULE, "User input:", RULE, text, RULE)
sections = re.fullmatch(r"\$molecule\n(-?\d+) (\d+)\n([^$]+)\$end\n\n\$rem\n([^$]+)\$end\n", text) or reject()
charge, multiplicity, rows, settings = sections.groups()
rem = dict(line.split() for line in settings.splitlines())
fragments = [block.splitlines() for block in rows.split("--\n")[1:]]
states = [[int(number) for number in block.pop(0).split()] for block in fragments]
atoms = [row.split() for block in fragments or [rows.splitlines()] for row in block]
if (rem.get("SCF_GUESS") == "fragmo") != (len(fragments) > 1):
    reject()
if fragments and [sum(c for c, _ in states), 1 + sum(m - 1 for _, m in states)] != [int(charge), int(multiplicity)]:
    reject()
if fragments and os.environ.get("STANDIN_FAIL") == "no-fragments":
    fatal("FRAGMO is not supported")
if not REQUIRED <= rem.keys() <= REQUIRED | OPTIONAL or rem["UNRESTRICTED"] != str(multiplicity != "1").lower():
    reject()
if rem["METHOD"] not in ("pbe", "b97-d", "wb97x-d3"):
    fatal("Unrecognized exchange functional in RemInput")
if rem["BASIS"] not in ("sto-3g", "cc-pvdz", "cc-pvtz", "def2-svp"):
    fatal("Basis not supported for the above atom")

fail = os.environ.get("STANDIN_FAIL") if int(os.environ.get("STANDIN_ATOMS", len(atoms))) == len(atoms) else None
with open(os.environ.get("STANDIN_LOG", "calls"), "a+") as log:
    fcntl.flock(log, fcntl.LOCK_EX)
    log.seek(0)
    if sum(bool(json.loads(line)["fail"]) for line in log) >= int(os.environ.get("STANDIN_TIMES", 10**9)):
        fail = None
    child = subprocess.Popen(["sleep", "600"]).pid if fail == "hang" else None
    call = {
        "rem": rem,
        "atoms": atoms,
        "fail": fail,
        "fragments": list(map(len, fragments)),
        "pids": [os.getpid(), child],
        "scratch": str(scratch),
    }
    print(json.dumps(call | {"environment": dict(os.environ)}), file=log)

stubborn = fail == "pose" and round(float(atoms[-1][1]) * 1e6) % 4 == 0
if stubborn or fail == "scf" or (fail == "slow-scf" and rem["SCF_ALGORITHM"] == "diis"):
    say(
        "gen_scfman_exception: SCF failed to converge"
        if RELEASE >= (5, 1)
        else "   50  -1.0  1e-3  Convergence failure"
    )
    fatal("Error in gen_scfman" if RELEASE >= (5, 1) else "SCF failed to converge")
if fail == "memory" and int(rem["MEM_TOTAL"]) < 3000:
    fatal("Unable to allocate requested memory in mega_alloc")
if fail == "basis":
    fatal("Basis not supported for the above atom")
if fail == "licence":
    sys.exit("FlexNet Licensing error:-4,132")
if fail == "hang":
    time.sleep(600)
while fail == "gate" and not Path(os.environ["STANDIN_LOG"]).with_name("gate").exists():
    time.sleep(0.02)
if fail == "verbose":
    say(*["   Cycle       Energy         DIIS error"] * 40_000)

real = [atom for atom in atoms if not atom[0].startswith("@")]
(scratch / "in.xyz").write_text(f"{len(real)}\n\n" + "".join(" ".join(atom) + "\n" for atom in real))
command = ["xtb", "in.xyz", "--grad", "--chrg", charge, "--uhf", str(int(multiplicity) - 1)]
subprocess.run(command, cwd=scratch, check=True, capture_output=True)
numbers = [line for line in (scratch / "in.engrad").read_text().splitlines() if not line.startswith("#")]
energy, slopes = float(numbers[1]), iter(numbers[2:])
gradient = [[float(next(slopes)) if atom in real else 0.0 for _ in range(3)] for atom in atoms]
# What a molecule gains from ghost functions: like the real error it is smooth, and no sum over pairs.
pairs = [(a, b) for a, own in enumerate(atoms) for b, ghost in enumerate(atoms) if own in real and ghost not in real]
offsets = [[float(x) - float(y) for x, y in zip(atoms[a][1:], atoms[b][1:], strict=True)] for a, b in pairs]
overlaps = [math.exp(-1.5 * math.hypot(*offset)) for offset in offsets]
energy -= BORROWED * math.tanh(sum(overlaps))
for (a, b), offset, overlap in zip(pairs, offsets, overlaps, strict=True):
    for axis, along in enumerate(offset):
        slope = BORROWED / math.cosh(sum(overlaps)) ** 2 * 1.5 * overlap * along / math.hypot(*offset) * BOHR
        gradient[a][axis] += slope
        gradient[b][axis] -= slope
energy += {"nan": float("nan"), "overbound": -50, "shift": SHIFT, "shift-with-pore": SHIFT * (len(atoms) > 1)}.get(
    fail, 0
)

if fail in ("turned", "turned-unseen"):
    atoms, gradient = [[symbol, y, z, x] for symbol, x, y, z in atoms], [[y, z, x] for x, y, z in gradient]
if fail not in ("no-geometry", "turned-unseen"):
    say(
        "             Standard Nuclear Orientation (Angstroms)",
        "    I     Atom           X                Y                Z",
        RULE,
    )
    for number, (symbol, *position) in enumerate(atoms, 1):
        say(f"{number:5}      {'GH' if '@' in symbol else symbol:2}" + "".join(f"{float(x):17.10f}" for x in position))
say(
    RULE,
    f" Total energy = {energy:14.8f}"
    if RELEASE >= (6, 1, 1)
    else f" Total energy in the final basis set = {energy:20.10f}",
)
if fail == "late":
    fatal("need to increase the array of NLebdevPts")
if fail == "truncated":
    sys.exit(0)
if rem["JOBTYPE"] == "force":
    say(" Gradient of SCF Energy")
    for first in range(0, len(atoms), 6):
        block = gradient[first : first + 6]
        say(" " + "".join(f"{first + k + 1:12}" for k in range(len(block))))
        say(*(f"{axis + 1:5}" + "".join(f"{atom[axis]:12.7f}" for atom in block) for axis in range(3)))
    say(" Max gradient component =       1.000E-02")
print("Note: a harmless warning", file=sys.stderr)
say("        *  Thank you very much for using Q-Chem.  Have a nice day.  *")
