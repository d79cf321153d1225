"""Does one pore at one density have one permeance? A small cell with `density`, against a cell of that density."""

import argparse
import io
import itertools
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import ase.io

from clusters import compared, written
from harness import GIVEN_FRICTION, Json, running, structure

PORE, GASES = "oxygen-16", ("CO2", "N2")
# So many cells in each direction make 1.07e12 pores per cm².
REPEATS = 6
LONGEST = 3600


def text(atoms: Any) -> str:
    buffer = io.StringIO()
    ase.io.write(buffer, atoms, format="extxyz")
    return buffer.getvalue()


def sheet(name: str) -> Any:
    return ase.io.read(io.StringIO(structure(f"{name}-sheet")), format="extxyz")


def intact() -> Any:
    """The 7 × 7 cells of graphene that oxygen-16 and pyridinic-10 were made from."""
    cell = sheet("oxygen-16").cell
    unit = ase.Atoms("C2", [[0, 0, 10], [1.23, 0.710141, 10]], cell=[cell[0] / 7, cell[1] / 7, cell[2]], pbc=True)
    return unit.repeat((7, 7, 1))


def enlarged(name: str, repeats: int, holes: Sequence[tuple[int, int]] = ((0, 0),)) -> Any:
    """A cell of repeats × repeats small ones, of which only these have the pore."""
    porous, plain, whole = sheet(name), intact(), ase.Atoms()
    for place in itertools.product(range(repeats), repeat=2):
        tile = (porous if place in holes else plain).copy()
        tile.translate(place @ porous.cell[:2])
        whole += tile
    whole.cell, whole.pbc = porous.cell * [[repeats], [repeats], [1]], porous.pbc
    return whole


def density(atoms: Any) -> float:
    """Of a cell with one pore, per nm²."""
    return float(100 / atoms.cell.area(2))


def job(pore: Json, high: str, points: int) -> Json:
    return {
        "seed": 1,
        "temperatures": [300],
        "pore": pore,
        "gases": list(GASES),
        "levels": {"high": high, "relax": high},
        "corrections": GIVEN_FRICTION,
        "integration": {"max_points": points},
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--high", choices=("gfnff", "gfn1", "gfn2"), default="gfn2")
    parser.add_argument("--points", type=int, default=24)
    options, large = parser.parse_args(), enlarged(PORE, REPEATS)
    pores: list[Json] = [{"text": text(sheet(PORE)), "density": density(large)}, {"text": text(large)}]
    with tempfile.TemporaryDirectory() as scratch, running(Path(scratch)) as service:
        service.worker("--slots", "2", only="xtb")
        results = [service.result(service.submit(job(pore, options.high, options.points)), LONGEST) for pore in pores]
    print("| gas | the small cell with density | the large cell | their ratio |")
    for index, gas in enumerate(GASES):
        both = [result["gases"][index]["results"][0]["corrected_permeance_mol_m2_s_pa"] for result in results]
        print(f"| {gas} | {' | '.join(map(written, both))} | {compared(*both)} |")
    print(*dict.fromkeys(warning for result in results for warning in result["warnings"]), sep="\n")


if __name__ == "__main__":
    main()
