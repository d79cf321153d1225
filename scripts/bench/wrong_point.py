"""One wrong point among 30 at GFN2: how often a clean job repeats a point, and what a wrong one costs.

A point is made wrong in the database, and the job is then submitted again. It meets that energy as any other that has
been paid for, and its repeat is a real calculation.
"""

import argparse
import math
import re
import tempfile
from pathlib import Path

from harness import Json, Service, only, running

POSES = 30
FRAGMENTS = 2
# In eV.
ERROR = 0.3
CASES = [("N2", "c33h12"), ("CH4", "c33h12"), ("CO2", "c33h12"), ("H2O", "c2n"), ("He", "graphdiyne")]
# The key of a point's repeat, from the point's own.
REPEAT = r"sha256('repeat\001'::bytea || key)"
NAMED = re.compile(r"point (\d+) gave")


def job(gas: str, pore: str, seed: int, gradients: bool = True) -> Json:
    return {
        "seed": seed,
        "temperatures": [300],
        "pore": {"builtin": pore},
        "gases": [{"name": gas}],
        "levels": {"high": {"program": "xtb", "method": "gfn2"}},
        "integration": {"max_points": FRAGMENTS + POSES, "tolerance": 0, "gradients": gradients},
        "corrections": only(),
    }


def named(result: Json) -> list[int]:
    return [int(found[1]) for text in result["warnings"] if (found := NAMED.search(text))]


def rate(result: Json) -> tuple[float, float]:
    """The crossing rate, which holds both integrals, and its relative error."""
    found = result["gases"][0]["results"][0]["crossings_per_ns"]
    return found["value"], found["error"] / found["value"]


def shift(service: Service, energy: float, by: float) -> None:
    """Any earlier repeat of that point is forgotten, or it would be shifted too."""
    own = f"abs(value - {energy!r}) < 1e-10"
    repeats = f"SELECT {REPEAT} FROM energies WHERE {own}"
    service.sql(f"DELETE FROM energies WHERE key IN ({repeats}); UPDATE energies SET value = value + {by} WHERE {own}")


def clean(service: Service, jobs: int) -> None:
    service.sql(f"DELETE FROM energies WHERE key IN (SELECT {REPEAT} FROM energies)")
    warned = 0
    for number in range(jobs):
        spec = job(*CASES[number % len(CASES)], seed=1 + number // len(CASES))
        warned += len(named(service.result(service.submit(spec))))
    repeats = service.sql(f"SELECT count(*) FROM energies WHERE key IN (SELECT {REPEAT} FROM energies)")
    print(f"{repeats} of {jobs * POSES} points of {jobs} clean jobs were repeated, and {warned} named", flush=True)


def spoilt(service: Service, spec: Json, poses: range, by: float) -> None:
    id = service.submit(spec)
    value, error = rate(service.result(id))
    points = service.get(f"/v1/jobs/{id}/points?limit=100")["items"]
    found, ratios, misses = 0, [], []
    for number in (FRAGMENTS + pose for pose in poses):
        energy = points[number]["energy_ev"]
        shift(service, energy, by)
        result = service.result(service.submit(spec))
        # Where it was not found, it would spoil the next run too.
        shift(service, energy + by, -by)
        found += number in named(result)
        ratios.append(rate(result)[1] / error)
        misses.append(abs(math.log(rate(result)[0] / value)) / error)
    case = f"{spec['gases'][0]['name']} in {spec['pore']['builtin']}"
    print(f"| {case} | {by:+} | {found} of {len(poses)} | {max(ratios):.2f} | {max(misses):.2f} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clean", type=int, default=50, help="the number of clean jobs")
    parser.add_argument("--step", type=int, default=1, help="spoil only one in so many poses")
    parser.add_argument("--cases", type=int, default=len(CASES), help="spoil only the first so many cases")
    parser.add_argument("--no-gradients", action="store_true")
    parser.add_argument("--folder", type=Path, help="keeps the database here, so that another run reuses its energies")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, running(options.folder or Path(scratch)) as service:
        service.worker(only="xtb")
        clean(service, options.clean)
        print("| case | shift, eV | found | largest error over the clean one | largest change, in clean sigmas |")
        for first, case in enumerate(CASES[: options.cases]):
            for by in (ERROR, -ERROR):
                spec = job(*case, seed=1, gradients=not options.no_gradients)
                spoilt(service, spec, range(first % options.step, POSES, options.step), by)
