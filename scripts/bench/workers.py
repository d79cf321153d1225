"""Who does the numerics: the coordinator's share of the processor time, the gain from a second worker, and cancelling."""

import argparse
import contextlib
import re
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from harness import GIVEN_FRICTION, Json, Service, cpu_seconds, running, structure, until

LJ = {"program": "builtin", "method": "lj"}
SPARSE_HOLE: Json = {
    "temperatures": [300],
    "pore": {"builtin": "graphene-16n", "density": 0.01},
    "gases": ["CO2", "N2"],
    "levels": {"high": "gfnff"},
    "corrections": GIVEN_FRICTION,
}
# A process that takes less than this share of a core over so many seconds has stopped its numerics.
IDLE_SHARE, IDLE_SECONDS = 0.2, 0.25


@dataclass
class Spent:
    """In seconds. The coordinator's include its database's."""

    wall: float
    coordinator: float
    workers: float
    # The part of the workers' time that only the coordinator's kind of processor may take.
    fitting: float

    def __str__(self) -> str:
        share, with_fits = (
            own / (self.coordinator + self.workers) for own in (self.coordinator, self.coordinator + self.fitting)
        )
        times = f"{self.wall:.0f} s; coordinator {self.coordinator:.1f} s, workers {self.workers:.1f} s"
        return f"{times}: {share:.1%}, or {with_fits:.1%} with the fits' {self.fitting:.1f} s"


@contextlib.contextmanager
def service_with(workers: int, numerics: bool = True) -> Iterator[Service]:
    with tempfile.TemporaryDirectory() as folder, running(Path(folder)) as service:
        (config := service.folder / "worker.toml").write_text(f"numerics = {str(numerics).lower()}")
        for _ in range(workers):
            service.worker("--config", config, only="builtin,xtb", RIDGE_LOG="ridge_worker=info")
        until(lambda: service.get("/v1/status")["workers"]["live"] == workers, "the workers")
        yield service


def screening(service: Service) -> list[Json]:
    """With the built-in level the calculations cost next to nothing, which is the worst case for the coordinator."""
    pores = [{"builtin": name} for name in service.get("/v1/builtins")["pores"]] + [
        {"text": structure("holed-n-sheet")}
    ]
    common = {"temperatures": [300], "gases": ["N2"], "levels": {"high": LJ}, "corrections": GIVEN_FRICTION}
    return [common | {"pore": pore} for pore in pores]


def spent(service: Service, jobs: list[Json]) -> tuple[Spent, list[Json]]:
    def times() -> list[float]:
        coordinator, *workers = (cpu_seconds(process.pid) for process in service.processes)
        fits = re.findall(r'program="fitting".*finished seconds=(\S+)', service.log("worker"))
        return [time.monotonic(), coordinator, sum(workers), sum(map(float, fits))]

    before = times()
    results = [service.result(id) for id in [service.submit(job) for job in jobs]]
    return Spent(*(now - then for now, then in zip(times(), before, strict=True))), results


def seconds_to_stop(numerics: bool) -> float:
    """From the cancelling of four jobs, whose trajectories are running, until every process is idle."""
    with service_with(2, numerics) as service:
        job = SPARSE_HOLE | {"gases": ["CH4"], "temperatures": "200 250 300 350 400 450", "levels": {"high": LJ}}
        ids = [service.submit(job | {"seed": seed}) for seed in range(4)]
        until(lambda: any("passage" in job["gases"][0]["stage"] for job in service.get("/v1/jobs")["items"]), "a count")
        time.sleep(1)
        start = time.monotonic()
        for id in ids:
            service.call("POST", f"/v1/jobs/{id}/cancel")
        while True:
            since, before = time.monotonic(), sum(cpu_seconds(process.pid) for process in service.processes)
            time.sleep(IDLE_SECONDS)
            if 0 <= sum(cpu_seconds(process.pid) for process in service.processes) - before < IDLE_SHARE * IDLE_SECONDS:
                return since - start


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    Service.least_pause = 0.5
    with service_with(2) as service:
        print("the sparse hole:", spent(service, [SPARSE_HOLE])[0], flush=True)
    runs = []
    for workers in (1, 2):
        with service_with(workers) as service:
            runs.append(spent(service, jobs := screening(service)))
        print(f"{len(jobs)} pores with {workers} worker(s):", runs[-1][0], flush=True)
    assert runs[0][1] == runs[1][1], "the results depend on the number of workers"
    print(f"two workers over one: {runs[1][0].wall / runs[0][0].wall:.2f}")
    print(f"cancelled numerics stop after {seconds_to_stop(True):.1f} s on workers", end=", ", flush=True)
    print(f"and after {seconds_to_stop(False):.1f} s in the coordinator")


if __name__ == "__main__":
    main()
