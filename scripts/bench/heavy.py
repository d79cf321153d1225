"""Jobs at the limits: the coordinator's memory, its heartbeats, and a small urgent job beside each."""

import argparse
import json
import math
import statistics
import tempfile
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

from harness import Json, Service, only, peak_mb, running

LJ = {"program": "builtin", "method": "lj"}
GASES = ("He", "Ne", "Ar", "Kr", "H2", "N2", "O2", "CO2")
# In Å.
LATTICE, BOND = 2.46, 1.42
SEEDS = count(1)


def holed_sheet(atoms: int, radius: float = 3.5) -> Json:
    """A job's pore: the atoms of graphene that lie nearest to a hole."""
    cells = [(LATTICE * (i + j / 2 + 0.5), 1.5 * BOND * j) for i in range(-40, 41) for j in range(-40, 41)]
    places = sorted(((x, y + side * BOND / 2) for x, y in cells for side in (-1, 1)), key=lambda at: math.hypot(*at))
    kept = [at for at in places if math.hypot(*at) > radius][:atoms]
    text = f"{atoms}\n\n" + "".join(f"C {x:.4f} {y:.4f} 0\n" for x, y in kept)
    return {"text": text, "center": [0, 0, 0], "multiplicity": 1}


def temperatures(number: int) -> list[float]:
    return [200.0 + 5 * step for step in range(number)]


def named(number: int) -> list[Json]:
    return [{"name": name, "radius": 3.0} for name in GASES[:number]]


def blocks(number: int, atoms: int) -> list[Json]:
    """Gases that are blocks of carbon atoms, each a little larger than the one before."""

    def block(spacing: float) -> str:
        rows = (f"C {spacing * (k % 4)} {spacing * (k // 4 % 4)} {spacing * (k // 16)}\n" for k in range(atoms))
        return f"{atoms}\n\n{''.join(rows)}"

    return [
        {"name": f"block {k}", "text": block(1.5 + 0.002 * k), "radius": 4.0, "multiplicity": 1} for k in range(number)
    ]


def job(pore: Json, gases: list[Json], number_of_temperatures: int = 64, **integration: object) -> Json:
    return {
        "pore": pore,
        "gases": gases,
        "temperatures": temperatures(number_of_temperatures),
        "levels": {"low": LJ, "high": LJ},
        "integration": {"tolerance": 0} | integration,
    }


def cases() -> dict[str, Json]:
    small, plain = {"builtin": "graphdiyne"}, {"corrections": only()}
    return {
        "points": job(holed_sheet(1000), named(2), method="importance", max_points=200_000, rounds=1) | plain,
        "three-rounds": job(holed_sheet(5000, 6), blocks(3, 5), method="monte-carlo", max_points=133_333, rounds=1),
        "gases": job(small, named(8), max_points=2000),
        "gradients": job(holed_sheet(498), named(7)[4:], max_points=2000, rounds=1),
        "atoms": job(holed_sheet(5000, 7.5), blocks(3, 64), max_points=197, rounds=1),
        "polynomial": job(small, named(8)[5:], method="l1-polynomial", max_points=600) | plain,
        "studies": job(holed_sheet(5000), blocks(32, 1), 52, method="monte-carlo", max_points=6, rounds=1)
        | {
            "levels": {
                "low": LJ,
                "high": LJ,
                "others": [LJ | {"pairs": {"C-C": {"sigma": s, "epsilon": "20 K"}}} for s in (2.9, 3.0)],
            }
        }
        | plain,
        "trajectories": job(small, named(3), 9, max_points=20)
        | {"compare": {"md": {"nanoseconds": 0.01, "trajectories": 256}}}
        | plain,
    }


def urgent_seconds(service: Service) -> float:
    small = job({"builtin": "graphdiyne"}, named(1), 1, max_points=20) | {"corrections": only()}
    start = time.perf_counter()
    service.result(service.submit(small | {"priority": 10, "seed": next(SEEDS)}), 100)
    return time.perf_counter() - start


class Heartbeats(threading.Thread):
    """Keeps the time of the slowest."""

    def __init__(self, service: Service) -> None:
        super().__init__()
        self.service, self.slowest, self.done = service, 0.0, threading.Event()
        self.start()

    def run(self) -> None:
        path, capabilities = f"/v1/workers/{uuid.uuid4()}/heartbeat", {"programs": {}, "tags": [], "memory_mb": 100}
        while not self.done.wait(0.1):
            start = time.perf_counter()
            status = self.service.request(
                "POST", path, {"name": "a", "slots": 1, "capabilities": capabilities, "leases": []}
            )[0]
            self.slowest = max(self.slowest, time.perf_counter() - start if status == 200 else math.inf)


def measure(body: Json, seconds: float) -> str:
    with tempfile.TemporaryDirectory() as folder, running(Path(folder)) as service:
        service.worker("--slots", "2")
        alone = statistics.median(urgent_seconds(service) for _ in range(5))
        heavy, start, beside = service.submit(body), time.perf_counter(), list[float]()
        beats = Heartbeats(service)
        try:
            while (state := service.get(f"/v1/jobs/{heavy}")["state"]) in ("queued", "running"):
                if time.perf_counter() - start > seconds:
                    break
                beside.append(urgent_seconds(service) / alone)
                time.sleep(2)
        finally:
            beats.done.set()
            beats.join()
        memory = peak_mb(service.coordinator.pid)
        error = service.get(f"/v1/jobs/{heavy}")["error"] or ""
        service.coordinator.kill()
    return (
        f"{state} after {time.perf_counter() - start:.0f} s; {memory:.0f} MB; slowest heartbeat {beats.slowest:.2f} s; "
        f"{len(beside)} urgent jobs took {statistics.median(beside):.1f} times their {alone:.2f} s, at most {max(beside):.1f} {error}"
    )


def large_submissions(number: int) -> str:
    """All at once, each of a sheet with nearly the most atoms that a file may have."""
    cells, hole = 222, 3.5
    places = [
        (LATTICE * (i + j / 2 + 0.5), 1.5 * BOND * j + side * BOND / 2)
        for i in range(-cells // 2, cells // 2)
        for j in range(-cells // 2, cells // 2)
        for side in (-1, 1)
    ]
    rows = [f"C {x:.4f} {y:.4f} 0\n" for x, y in places if math.hypot(x, y) > hole]
    lattice = f"{LATTICE * cells} 0 0 {LATTICE * cells / 2} {1.5 * BOND * cells} 0 0 0 20"
    pore = {"text": f'{len(rows)}\nLattice="{lattice}" pbc="T T F"\n{"".join(rows)}'}
    Service.longest_answer = 600
    body = json.dumps(job(pore, named(1), 1, max_points=20)).encode()
    with tempfile.TemporaryDirectory() as folder, running(Path(folder)) as service, ThreadPoolExecutor(number) as pool:
        statuses = sorted(pool.map(lambda _: service.request("POST", "/v1/jobs", body)[0], range(number)))
        return f"{number} of {len(rows)} atoms answered {statuses}; {peak_mb(service.coordinator.pid):.0f} MB"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help="by default all")
    parser.add_argument("--seconds", type=float, default=600, help="after which a job is left unfinished")
    options = parser.parse_args()
    for name, body in cases().items():
        if name in options.cases or not options.cases:
            print(f"{name}: {measure(body, options.seconds)}", flush=True)
    if "submissions" in options.cases or not options.cases:
        print(f"submissions: {large_submissions(12)}")
