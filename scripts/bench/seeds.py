"""Whole jobs that differ only in their seed: do they scatter as each stated error says?

Energies are kept under target/bench, so a second run repeats only the numerics.
"""

import argparse
import math
import statistics
from collections.abc import Sequence

from harness import GIVEN_FRICTION, ROOT, Json, running, structure

CASES: dict[str, tuple[str, Json]] = {
    "pyridinic": ("H2", {"text": structure("pyridinic-10-sheet")}),
    "graphdiyne": ("N2", {"builtin": "graphdiyne"}),
}
PERMEANCE = "corrected_permeance_mol_m2_s_pa"
FIELDS = ("ridge_integral_a2", "sheet_factor", "flexibility_factor", "quantum_factor", "passage_factor", PERMEANCE)


def job(case: str, seed: int, high: str, points: int) -> Json:
    gas, pore = CASES[case]
    return {
        "seed": seed,
        "temperatures": [300],
        "pore": pore,
        "gases": [{"name": gas}],
        "levels": {"high": {"program": "xtb", "method": high}},
        "corrections": GIVEN_FRICTION,
        "integration": {"max_points": points, "tolerance": 0},
    }


def scatter(estimates: Sequence[Json]) -> str:
    """The cells of one quantity's row, from the seeds that have a value for it."""
    if len(estimates) < 2:
        return f"{len(estimates)} | – | – | – | –"
    logarithms = [math.log(own["value"]) for own in estimates]
    errors = [own["error"] / own["value"] for own in estimates]
    # Each seed is held to its own error, and one with a wide error must not move the centre.
    center = statistics.median(logarithms)
    sigmas = math.sqrt(
        statistics.fmean(((own - center) / error) ** 2 for own, error in zip(logarithms, errors, strict=True))
    )
    spread, stated = statistics.stdev(logarithms), statistics.median(errors)
    return f"{len(estimates)} | {math.exp(center):.4g} | {100 * spread:.2g} | {100 * stated:.2g} | {sigmas:.2f}"


def coverage(results: Sequence[Json]) -> str:
    """How many ranges hold the geometric mean of the seeds' corrected permeances. An open end holds anything."""
    values, ranges = [at[PERMEANCE]["value"] for at in results if at[PERMEANCE]], [at.get("range") for at in results]
    if not values or not all(ranges):
        return "the results lack a range or a corrected permeance"
    mean, ends = statistics.geometric_mean(values), [own for own in ranges if own]
    held = sum((low is None or low <= mean) and (high is None or mean <= high) for low, high in ends)
    opened = sum(None in own for own in ends)
    return f"{held} of {len(ends)} ranges ({100 * held / len(ends):.0f} %) hold the mean, and {opened} have an open end"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(CASES)}")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--high", choices=("gfnff", "gfn1", "gfn2"), default="gfnff")
    parser.add_argument("--points", type=int, default=24)
    options = parser.parse_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"there is no case {', '.join(sorted(unknown))}")
    with running(ROOT / "target/bench/seeds") as service:
        service.worker("--slots", "2", only="xtb")
        for case in options.cases or CASES:
            jobs = (job(case, seed + 1, options.high, options.points) for seed in range(options.seeds))
            results = [service.result(service.submit(own), 3600)["gases"][0]["results"][0] for own in jobs]
            print(f"\n{CASES[case][0]} in {case} with {options.high}\n")
            print("| | seeds | median | scatter, % | median stated error, % | RMS miss, σ |")
            for field in FIELDS:
                print(f"| {field} | {scatter([at[field] for at in results if at.get(field)])} |")
            print(f"\n{coverage(results)}", flush=True)


if __name__ == "__main__":
    main()
