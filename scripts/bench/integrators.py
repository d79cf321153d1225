"""The integrators' errors against the GFN2 reference, as a table and a convergence plot.

Energies are kept under target/bench, so a second run repeats only the numerics.
"""

import argparse
import math
import statistics
from collections.abc import Iterable
from dataclasses import dataclass

from harness import ROOT, Json, peak_mb, reference, reference_job, running

ROOM = 1  # 300 K, among the reference's temperatures


@dataclass(frozen=True)
class Setting:
    method: str
    points: int
    seeds: int = 8
    polar: bool = False
    gradients: bool = True

    @property
    def label(self) -> str:
        return f"{self.method}:{self.points}" + ("" if self.gradients else ":energies")


SETTINGS = [
    Setting("l1", 100, polar=True),
    Setting("l1", 40),
    Setting("l1", 24, polar=True),
    Setting("l1", 40, gradients=False),
    Setting("l1-polynomial", 40),
    Setting("l1-polynomial", 200, seeds=5),
    Setting("importance", 40),
    Setting("monte-carlo", 40),
]


def rms(values: Iterable[float]) -> float:
    return math.sqrt(statistics.fmean(value * value for value in values))


def misses(results: list[Json], rows: list[dict[str, str]]) -> list[tuple[float, float]]:
    """At each temperature, ln(rate / reference) and the stated relative error."""
    rates = [result["crossings_per_ns"] for result in results]
    return [
        (math.log(rate["value"] / float(row["crossings_per_ns"])), rate["error"] / rate["value"])
        for rate, row in zip(rates, rows, strict=True)
    ]


def row(setting: Setting, gas: str, runs: list[list[tuple[float, float]]]) -> str:
    errors = " | ".join(f"{100 * rms(miss for miss, _ in at):.1f}" for at in zip(*runs, strict=True))
    sigma = statistics.median(run[ROOM][1] for run in runs)
    covered = statistics.fmean(abs(miss) <= 2 * stated for run in runs for miss, stated in run)
    at_room = sum(abs(run[ROOM][0]) <= 2 * run[ROOM][1] for run in runs)
    return f"| {setting.label} | {gas} | {errors} | {100 * sigma:.1f} | {at_room}/{len(runs)} | {100 * covered:.0f} |"


def plot(curves: dict[str, list[list[tuple[int, float]]]]) -> None:
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(figsize=(6.4, 4.2), layout="constrained")
    styles = zip(["#0072b2", "#e69f00", "#009e73", "#cc79a7"], "os^D", strict=True)
    for (method, histories), (colour, marker) in zip(curves.items(), styles, strict=False):
        # Nested rules differ in length between gases, so the series are aligned at their ends.
        stages = list(zip(*(reversed(history) for history in histories), strict=False))
        points = [statistics.fmean(count for count, _ in stage) for stage in stages]
        errors = [100 * rms(miss for _, miss in stage) for stage in stages]
        axes.semilogy(points, errors, color=colour, marker=marker, label=method)
    axes.set(xlabel="high-level points per gas", ylabel="RMS error of the rate at 300 K, %")
    axes.set_title("CH4, N2 and CO2 through c33h12, GFN2 over GFN-FF")
    axes.grid(alpha=0.3)
    axes.legend()
    plt.rcParams["svg.fonttype"] = "none"
    figure.savefig(ROOT / "docs/convergence.svg", metadata={"Date": None, "Creator": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("settings", nargs="*", help=f"any of {', '.join(setting.label for setting in SETTINGS)}")
    parser.add_argument("--gases", nargs="*", help="only these")
    wanted, only_gases = (arguments := parser.parse_args()).settings, arguments.gases
    curves: dict[str, list[list[tuple[int, float]]]] = {}
    print("| method:points | gas | 200 K | 300 K | 400 K | 500 K | 600 K | median σ | within 2σ | at all T, % |")
    with running(ROOT / "target/bench/integrators") as service:
        service.worker("--slots", "2", only="xtb")
        for setting in (setting for setting in SETTINGS if setting.label in wanted or not wanted):
            options = {"method": setting.method, "max_points": setting.points, "gradients": setting.gradients}
            rounds = {"rounds": 4} if setting.method in ("importance", "monte-carlo") else {}
            for (pore, gas), rows in reference("gfn2").items():
                if pore == "c2n" and not setting.polar or only_gases and gas not in only_gases:
                    continue
                jobs = [service.submit(reference_job(rows, s + 1, **options, **rounds)) for s in range(setting.seeds)]
                gases = [service.result(job, 3600)["gases"][0] for job in jobs]
                print(row(setting, gas, [misses(each["results"], rows) for each in gases]), flush=True)
                largest = max(other.points for other in SETTINGS if other.method == setting.method)
                if setting.points == largest and pore != "c2n":
                    curves.setdefault(setting.method, []).extend(
                        [(at["high_level_points"], misses(at["results"], rows)[ROOM][0]) for at in each["history"]]
                        for each in gases
                    )
        print(f"\npeak memory of the coordinator: {peak_mb(service.coordinator.pid):.0f} MB")
    if len(curves) == 4:
        plot(curves)


if __name__ == "__main__":
    main()
