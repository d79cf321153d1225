"""The table of exact ridge integrals for the benchmark `random_jobs`."""

import functools
from dataclasses import dataclass

from exact_ridge import ridge_integrals
from harness import REFERENCE, Json, rows_of
from random_draw import digest, draw, surface_of

TABLE = "random_jobs.tsv"
COLUMNS = ("job", "hash", "pore", "gas", "temperature_k", "ridge_integral_a2", "relative_error")

Row = dict[str, str]


@dataclass(frozen=True)
class Answer:
    value: float
    relative_error: float


@functools.cache
def table() -> dict[int, list[Row]]:
    """The rows by the job's number."""
    found: dict[int, list[Row]] = {}
    for row in rows_of(TABLE):
        found.setdefault(int(row["job"]), []).append(row)
    return found


def stored(job: Json) -> list[Answer]:
    """At each of the job's temperatures."""
    rows = table().get(job["seed"], [])
    if {row["hash"] for row in rows} != {digest(job)}:
        raise LookupError(f"{TABLE} has no answer for {job['name']} as it is drawn now; add --recompute")
    return [Answer(float(row["ridge_integral_a2"]), float(row["relative_error"])) for row in rows]


def computed(job: Json) -> list[Answer]:
    return [Answer(*pair) for pair in ridge_integrals(surface_of(job), job["temperatures"])]


def recompute(number: int) -> None:
    """Replaces or adds one job's rows."""
    job = draw(number)
    labels = (str(number), digest(job), job["pore"]["builtin"], job["gases"][0]["name"])
    table()[number] = [
        dict(zip(COLUMNS, (*labels, str(at), f"{own.value:.9e}", f"{own.relative_error:.1e}"), strict=True))
        for at, own in zip(job["temperatures"], computed(job), strict=True)
    ]
    lines = [COLUMNS, *(row.values() for _, rows in sorted(table().items()) for row in rows)]
    (REFERENCE / TABLE).write_text("".join("\t".join(line) + "\n" for line in lines))
