"""Does the sheet factor free a polar gas's permeance of the cluster's size? The smallest cluster against a large one.

Energies are kept under target/bench, so a second run repeats only the numerics, and its core-seconds count only those.
"""

import argparse
import math

from harness import ROOT, Json, cpu_seconds, only, running, structure

# Built-in graphdiyne is one fixed cluster, so its sheet comes from a file.
PORES: dict[str, Json] = {"CO2": {"builtin": "c2n"}, "H2O": {"text": structure("graphdiyne-sheet")}}
LARGE_RADIUS = 9.5


def job(gas: str, cluster: Json, options: argparse.Namespace) -> Json:
    return {
        "seed": options.seed,
        "temperatures": [300],
        "pore": PORES[gas] | cluster,
        "gases": [{"name": gas}],
        "levels": {"high": {"program": "xtb", "method": options.high}},
        "integration": {"max_points": options.points, "tolerance": 0},
        "corrections": only("sheet"),
    }


def written(estimate: Json | None) -> str:
    return f"{estimate['value']:.4g} ± {100 * estimate['error'] / estimate['value']:.1f} %" if estimate else "–"


def compared(small: Json, large: Json) -> str:
    ratio = small["value"] / large["value"]
    sigma = math.hypot(small["error"] / small["value"], large["error"] / large["value"])
    return f"{ratio:.3f} ± {ratio * sigma:.3f}, which is {abs(math.log(ratio)) / sigma:.1f} sigmas from 1"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("gases", nargs="*", help="CO2 (in c2n) or H2O (in graphdiyne)")
    parser.add_argument("--high", choices=("gfnff", "gfn1", "gfn2"), default="gfn2")
    parser.add_argument("--points", type=int, default=24)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    if unknown := set(options.gases) - set(PORES):
        parser.error(f"there is no case for {', '.join(sorted(unknown))}")
    print("| gas | cluster | plain permeance | sheet factor | corrected permeance | core-seconds |")
    with running(ROOT / "target/bench/clusters") as service:
        processes = (service.coordinator, service.worker("--slots", "2", only="xtb"))

        def corrected(gas: str, cluster: Json) -> Json:
            before = sum(cpu_seconds(process.pid) for process in processes)
            result = service.result(service.submit(job(gas, cluster, options)), 7200)
            spent = sum(cpu_seconds(process.pid) for process in processes) - before
            at = result["gases"][0]["results"][0]
            permeance: Json = at["corrected_permeance_mol_m2_s_pa"]
            cells = " | ".join(map(written, (at["permeance_mol_m2_s_pa"], at["sheet_factor"], permeance)))
            print(f"| {gas} | {result['pore']['formula']} | {cells} | {spent:.0f} |", flush=True)
            return permeance

        ratios = {
            gas: compared(corrected(gas, {}), corrected(gas, {"cluster_radius": LARGE_RADIUS}))
            for gas in options.gases or PORES
        }
    for gas, ratio in ratios.items():
        print(f"{gas}, the smallest cluster over that of {LARGE_RADIUS} Å: {ratio}")


if __name__ == "__main__":
    main()
