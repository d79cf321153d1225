"""Sheets, and the boxes that simulations put them in, for the tests and the benchmarks."""

import math
from typing import Any

import ase.build
import ase.io
import numpy as np
from ase import Atoms

from harness import REFERENCE

# In Å: the middle of the pore of `porous_graphene`, and the spacing of water molecules in the liquid.
CENTER = np.array([8.61, 7.101, 10.0])
WATER_SPACING = 3.1


def porous_graphene() -> Any:
    """C80H10, with one pore lined by hydrogen."""
    return ase.io.read(REFERENCE / "inputs/bilayer-offset-pores.xyz")[:90]


def graphene(height: float) -> Any:
    """C96, in the same cell."""
    basis = [(0, 0), (0, 1.4203), (1.23, 2.1304), (1.23, 3.5507)]
    return Atoms("C4", [(x, y, height) for x, y in basis], cell=[2.46, 4.26085, 20], pbc=True).repeat((6, 4, 1))


def mxene(metal: str = "Ti", layers: int = 2, end: str = "O", between: str = "C") -> Any:
    """One cell with so many layers of metal, and `end` such as F or OH on both faces."""
    symbols = [end[0], *([metal, between] * layers)[:-1], end[0]]
    heights = np.cumsum([8, 0.95, *[1.28] * (2 * layers - 2), 0.95])
    places = [(k / 3 % 1, 2 * k / 3 % 1, height / 30) for k, height in enumerate(heights)]
    sheet = Atoms(symbols, scaled_positions=places, cell=[3.03, 3.03, 30, 90, 90, 120], pbc=True)
    if end == "OH":
        sheet += Atoms("H2", sheet.positions[[0, -1]] + [(0, 0, -0.97), (0, 0, 0.97)])
    return sheet


def drilled(cell: Any, repeats: int, radius: float) -> Any:
    """A supercell without the atoms within `radius` of one line along the normal."""
    sheet = cell.repeat((repeats, repeats, 1))
    sheet.pbc = True
    offsets = sheet.get_distances(0, range(len(sheet)), mic=True, vector=True)
    return sheet[np.hypot(offsets[:, 0], offsets[:, 1]) > radius]


def in_brine(sheet: Any, salt: tuple[str, str] = ("Na", "Cl"), seed: int = 1) -> Any:
    """The sheet, which lies at a height of 10 Å, with water all round it. One molecule in 25 is an ion."""
    random, box = np.random.default_rng(seed), sheet.copy()
    counts = [math.floor(length / WATER_SPACING) for length in sheet.cell.lengths()]
    places = np.indices(counts).reshape(3, -1).T / counts @ sheet.cell.array
    symbols: list[str] = []
    positions: list[Any] = []
    water = ase.build.molecule("H2O")
    for number, place in enumerate(places[abs(places[:, 2] - 10) > 2.8]):
        if number % 25 == 0:
            symbols.append(salt[number // 25 % 2])
            positions.append(place)
        else:
            turn = np.linalg.qr(random.normal(size=(3, 3)))[0]
            symbols += water.get_chemical_symbols()
            positions += list((water.positions - water.positions[0]) @ turn + place)
    return box + Atoms(symbols, positions)
