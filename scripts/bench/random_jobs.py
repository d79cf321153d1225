"""Ridge integrals of random jobs against their exact values: do the stated errors hold, at any budget?

Each outcome is saved under target/bench as it comes, so a second run of the same binary goes on where the first ended.
"""

import argparse
import hashlib
import json
import math
import shutil
import statistics
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path

from exact_ridge import Atoms, rotor
from harness import RIDGE, ROOT, Json, Service, running
from random_answers import Answer, recompute, stored
from random_draw import cluster, digest, draw

FOLDER = ROOT / "target/bench/random_jobs"
JOBS = 1000


@dataclass(frozen=True)
class Comparison:
    """One ridge integral of Ridge's with the exact one."""

    job: Json
    temperature: float
    points: int
    # ln(Ridge / exact), which is infinite if Ridge gives zero.
    miss: float
    # Ridge's error over its value.
    sigma: float
    # The miss in units of both errors together.
    z: float

    @classmethod
    def of(cls, job: Json, temperature: float, points: int, found: Json, exact: Answer) -> "Comparison":
        if not found["value"] or found["error"] is None:
            return cls(job, temperature, points, -math.inf, 0, -math.inf)
        miss, sigma = math.log(found["value"] / exact.value), found["error"] / found["value"]
        return cls(job, temperature, points, miss, sigma, miss / math.hypot(sigma, exact.relative_error))


def outcome_of(service: Service, job: Json) -> Json:
    """What the benchmark keeps of one job."""
    outcome = {"job": job["seed"], "hash": digest(job)}
    status, answer, _ = service.request("POST", "/v1/jobs", job)
    if status >= 400:
        return outcome | {"failure": answer}
    if (ended := service.ended(answer["id"], 1800))["state"] != "succeeded":
        return outcome | {"failure": ended.get("error") or ended}
    result = service.result(answer["id"])
    if not Atoms.from_xyz(result["pore"]["xyz"]).matches(cluster(job["pore"]["builtin"])):
        raise ValueError(f"the exact answers are for other atoms of {job['pore']['builtin']} than Ridge now takes")

    def estimate(stage: Json) -> Json:
        return {"points": stage["high_level_points"], "integrals": [at["ridge_integral_a2"] for at in stage["results"]]}

    (gas,) = result["gases"]
    history = [estimate(stage) for stage in gas["history"]]
    return outcome | {"final": estimate(gas), "history": history, "warnings": result["warnings"]}


def comparisons(job: Json, estimates: Sequence[Json]) -> list[Comparison]:
    return [
        Comparison.of(job, temperature, estimate["points"], found, exact)
        for estimate in estimates
        for temperature, found, exact in zip(job["temperatures"], estimate["integrals"], stored(job), strict=True)
    ]


def run(jobs: Sequence[Json], in_flight: int, slots: int) -> Iterator[Json]:
    """The outcomes as they come. The database starts empty, so that it holds no job of another binary."""
    shutil.rmtree(FOLDER / "service", ignore_errors=True)
    pool = ThreadPoolExecutor(in_flight)
    with running(FOLDER / "service") as service:
        service.worker("--slots", str(slots), only="builtin,xtb")
        try:
            for future in as_completed([pool.submit(outcome_of, service, job) for job in jobs]):
                yield future.result()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


def saved(file: Path, jobs: dict[int, Json]) -> dict[int, Json]:
    outcomes = map(json.loads, file.read_text().splitlines() if file.exists() else [])
    return {own["job"]: own for own in outcomes if own["job"] in jobs and own["hash"] == digest(jobs[own["job"]])}


def band(value: float, starts: Sequence[int], end: int) -> str:
    """Such as ` 10 to 15`, padded so that bands sort as texts."""
    start = max(start for start in starts if start <= value)
    return f"{start:3} to {min([later - 1 for later in starts if later > start] + [end])}"


SPLITS: dict[str, Callable[[Comparison], str]] = {
    "points": lambda own: band(own.points, (0, 6, 8, 11, 16, 24), 40),
    "low level": lambda own: own.job["levels"]["low"]["method"],
    "form": lambda own: own.job["levels"]["high"]["method"],
    "gradients": lambda own: "on" if own.job["integration"]["gradients"] else "off",
    "rotor": lambda own: rotor(own.job["gases"][0]["name"]),
    "T, K": lambda own: band(own.temperature, (100, 200, 300, 450), 600),
}


def row(label: str, group: Sequence[Comparison]) -> str:
    sizes = [abs(own.z) for own in group]
    sigma, miss = statistics.median(own.sigma for own in group), statistics.median(abs(own.miss) for own in group)
    covered, rms = statistics.fmean(size <= 2 for size in sizes), math.sqrt(statistics.fmean(z * z for z in sizes))
    return (
        f"| {label:22} | {len(group):5} | {100 * covered:5.1f} | {sum(size > 5 for size in sizes):4} | {max(sizes):7.1f} "
        f"| {100 * sigma:8.3g} | {100 * miss:8.3g} | {sigma / miss:6.2f} | {rms:6.2f} | {statistics.median(sizes):5.2f} |"
    )


def print_table(title: str, found: Sequence[Comparison]) -> None:
    print(f"\n{title}\n")
    print(
        "| | integrals | within 2σ, % | beyond 5σ | worst z | median σ, % | median miss, % | σ / miss | RMS z | median z |"
    )
    print(row("all", found))
    for name, label_of in SPLITS.items():
        for label in sorted(set(map(label_of, found))):
            print(row(f"{name}: {label.strip()}", [own for own in found if label_of(own) == label]))


def print_worst(found: Sequence[Comparison]) -> None:
    worst = {own.job["seed"]: own for own in sorted(found, key=lambda own: abs(own.z))}
    print("\n| job | gas | pore | high | low | gradients | points | T, K | miss | σ | z |")
    for own in sorted(worst.values(), key=lambda own: -abs(own.z))[:10]:
        labels = " | ".join(SPLITS[name](own) for name in ("form", "low level", "gradients"))
        print(
            f"| {own.job['seed']} | {own.job['gases'][0]['name']} | {own.job['pore']['builtin']} | {labels} "
            f"| {own.points} | {own.temperature} | {own.miss:+.3g} | {own.sigma:.3g} | {own.z:+.1f} |"
        )


def report(jobs: dict[int, Json], outcomes: dict[int, Json]) -> None:
    done = [(jobs[number], own) for number, own in outcomes.items() if "failure" not in own]
    final = [each for job, own in done for each in comparisons(job, [own["final"]])]
    earlier = [(job, [at for at in own["history"] if at["points"] < own["final"]["points"]]) for job, own in done]
    on_the_way = [each for job, estimates in earlier for each in comparisons(job, estimates)]
    for title, found in (("The results", final), ("The running estimates before them", on_the_way)):
        if found:
            print_table(title, found)
            print_worst(found)
    print(f"\n{len(done)} jobs succeeded, and {len(outcomes) - len(done)} failed")
    for number, own in sorted(outcomes.items()):
        if "failure" in own:
            print(f"job {number}: {own['failure']}")


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("numbers", nargs="*", type=int, help="these jobs, in place of a slice")
    parser.add_argument("--first", type=int, default=1)
    parser.add_argument("--count", type=int, default=JOBS)
    parser.add_argument("--low", choices=("lj", "gfnff"), help="of those, only the jobs with this low level")
    parser.add_argument("--in-flight", type=int, default=3, help="jobs that run at once")
    parser.add_argument("--slots", type=int, default=2)
    instead = parser.add_mutually_exclusive_group()
    instead.add_argument("--saved", action="store_true", help="run nothing, and report the outcomes so far")
    instead.add_argument("--show", action="store_true", help="run nothing, and print the jobs as JSON")
    instead.add_argument("--recompute", action="store_true", help="run nothing, and write their exact answers anew")
    return parser.parse_args()


def main() -> None:
    options = arguments()
    drawn = map(draw, options.numbers or range(options.first, options.first + options.count))
    jobs = {job["seed"]: job for job in drawn if options.low in (None, job["levels"]["low"]["method"])}
    if options.show or options.recompute:
        for number, job in jobs.items():
            if options.recompute:
                recompute(number)
            else:
                print(json.dumps(job))
        return
    FOLDER.mkdir(parents=True, exist_ok=True)
    file = FOLDER / f"{hashlib.sha256(RIDGE.read_bytes()).hexdigest()[:8]}.jsonl"
    print(f"the outcomes of this binary are in {file}", file=sys.stderr)
    known = saved(file, jobs)
    # A job without an answer ends the run here, before any work.
    wanted = [job for number, job in jobs.items() if not options.saved and number not in known and stored(job)]
    if wanted:
        with file.open("a") as lines:
            for outcome in run(wanted, options.in_flight, options.slots):
                print(json.dumps(outcome), file=lines, flush=True)
    report(jobs, saved(file, jobs))


if __name__ == "__main__":
    main()
