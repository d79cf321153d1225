"""The core-seconds of the dilute gas's four factors with this build, against those with an earlier binary.

One service runs each job four times. Its energies are stored after the first run without the factors and the first
with them, so the differences between the runs tell the factors' own calculations from their numerics.
"""

import argparse
import tempfile
from dataclasses import dataclass
from pathlib import Path

import tomllib

from harness import GIVEN_FRICTION, RIDGE, ROOT, Json, Service, cpu_seconds, only, running

JOBS: dict[str, Json] = {
    "example": tomllib.loads((ROOT / "examples/natural-gas.toml").read_text()),
    "sparse": {
        "seed": 1,
        "temperatures": [300],
        "pore": {"builtin": "graphene-16n", "density": 0.01},
        "gases": [{"name": "CO2"}],
        "levels": {"high": {"program": "xtb", "method": "gfn2"}},
    },
}
FACTORS = ("sheet", "flexibility", "quantum", "passage")


@dataclass
class Cost:
    """In core-seconds."""

    numerics: float
    calculations: float
    result: Json


def spent(service: Service, job: Json) -> tuple[float, Json]:
    """By the coordinator, its database and its workers."""
    before = sum(cpu_seconds(process.pid) for process in service.processes)
    result = service.result(service.submit(job))
    return sum(cpu_seconds(process.pid) for process in service.processes) - before, result


def cost(binary: Path, job: Json) -> Cost:
    with tempfile.TemporaryDirectory() as folder, running(Path(folder), binary=binary) as service:
        service.worker(only="xtb")
        plain = job | {"corrections": only()}
        _, (first, result), (without, _), (again, _) = (spent(service, own) for own in (plain, job, plain, job))
    return Cost(numerics=again - without, calculations=first - again, result=result)


def describe(name: str, cost: Cost) -> None:
    print(f"  {name}: numerics {cost.numerics:.1f} s, calculations {cost.calculations:.1f} s", flush=True)
    for gas in cost.result["gases"]:
        for at in gas["results"]:
            factors = [at.get(f"{factor}_factor") or {"value": 1, "error": 0} for factor in FACTORS]
            cells = ", ".join(f"{own['value']:.3g} ± {own['error'] / own['value']:.1%}" for own in factors)
            print(f"    {gas['name']} at {at['temperature_k']:.0f} K: {cells}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earlier", type=Path, help="the binary of an earlier release")
    parser.add_argument("--only", choices=JOBS)
    options = parser.parse_args()
    Service.least_pause = 0.5
    for name in [options.only] if options.only else JOBS:
        print(name)
        describe("earlier", earlier := cost(options.earlier.resolve(), JOBS[name]))
        describe("now", now := cost(RIDGE, JOBS[name] | {"corrections": GIVEN_FRICTION}))
        whole = (now.numerics + now.calculations) / (earlier.numerics + earlier.calculations)
        print(f"  ratio: numerics {now.numerics / earlier.numerics:.2f}, with the calculations {whole:.2f}")


if __name__ == "__main__":
    main()
