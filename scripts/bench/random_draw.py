"""Job number n of the benchmark `random_jobs`: a random pair potential as the high level, on a random budget."""

import functools
import hashlib
import json
import math
from random import Random

import numpy as np

from exact_ridge import GASES, Atoms, Surface, rotor
from harness import REFERENCE, Json, only

PORES = ("graphdiyne", "c33h12", "c2n", "graphtriyne", "graphene-16h", "graphene-16n")
GAS_SHARES = {"He": 13, "Ne": 12, "Ar": 10, "H2": 18, "N2": 18, "CO2": 18, "H2O": 7, "CH4": 4}
# The distance of the minimum in Å and its depth in kcal/mol (Rappé et al., J. Am. Chem. Soc. 114, 10024, 1992).
UFF = {
    "H": (2.886, 0.044),
    "He": (2.362, 0.056),
    "C": (3.851, 0.105),
    "N": (3.660, 0.069),
    "O": (3.500, 0.060),
    "Ne": (3.243, 0.042),
    "Ar": (3.868, 0.185),
}
EV_PER_KCAL_MOL = 0.043364104
# The spans of the charges round those of the usual force fields. Carbon balances those of the pore.
PORE_CHARGES = {"H": (0.02, 0.16), "N": (-0.45, -0.1)}
# The element that carries the charge, its span, and the site that balances it.
GAS_CHARGES = {
    "H2": ("H", (0.2, 0.5), "center"),
    "N2": ("N", (-0.6, -0.25), "center"),
    "CO2": ("O", (-0.42, -0.2), "C"),
    "H2O": ("H", (0.28, 0.48), "O"),
    "CH4": ("H", (0.02, 0.14), "C"),
}
# In eV, at the pore's centre. Beyond these, nobody would ask for a permeance.
DEEPEST_WELL, HIGHEST_BARRIER = -0.7, 1.0


@functools.cache
def cluster(pore: str) -> Atoms:
    """A built-in pore's atoms, as a result's `pore.xyz` has them."""
    return Atoms.from_xyz((REFERENCE / f"clusters/{pore}.xyz").read_text())


def log_uniform(random: Random, low: float, high: float) -> float:
    return low * math.pow(high / low, random.random())


def well(random: Random, element: str, form: str) -> dict[str, float]:
    distance, depth = UFF[element]
    distance *= random.uniform(0.88, 1.12)
    entry = {"epsilon": round(depth * EV_PER_KCAL_MOL * log_uniform(random, 0.5, 2), 6)}
    if form == "ilj":
        return entry | {"r_m": round(distance, 3), "beta": round(random.uniform(7, 9), 2)}
    return entry | {"sigma": round(distance / 2 ** (1 / 6), 3)}


def charges(random: Random, pore: str, gas: str) -> dict[str, float]:
    """By the name of their entry. They sum to zero on the cluster and on the gas."""
    symbols = cluster(pore).symbols
    of_pore = {name: round(random.uniform(*span), 3) for name, span in PORE_CHARGES.items() if name in symbols}
    of_pore["C"] = round(-sum(own * symbols.count(name) for name, own in of_pore.items()) / symbols.count("C"), 9)
    element, span, balance = GAS_CHARGES[gas]
    own = round(random.uniform(*span), 3)
    of_gas = {f"{gas}.{element}": own, f"{gas}.{balance}": -own * GASES[gas].symbols.count(element)}
    return {f"pore.{name}": charge for name, charge in of_pore.items()} | of_gas


def potential(random: Random, pore: str, gas: str, form: str) -> Json:
    owners = {"pore": cluster(pore).symbols, gas: GASES[gas].symbols}
    pairs = {f"{owner}.{name}": well(random, name, form) for owner in owners for name in sorted(set(owners[owner]))}
    if rotor(gas) != "atom":
        if random.random() < 0.2:
            pairs[f"{gas}.center"] = well(random, GASES[gas].symbols[0], form)
        if random.random() < 0.75:
            for name, charge in charges(random, pore, gas).items():
                pairs.setdefault(name, {})["charge"] = charge
    mixing = "geometric" if random.random() < 0.5 else "lorentz-berthelot"
    return {"program": "builtin", "method": form, "mixing": mixing, "pairs": pairs}


def is_plausible(surface: Surface) -> bool:
    orientations = np.concatenate([surface.orientations(tilt, 4, 4)[0] for tilt in np.linspace(0, math.pi / 2, 7)])
    return bool(DEEPEST_WELL < surface.energies(np.zeros((1, 3)), orientations).min() < HIGHEST_BARRIER)


def draw(number: int) -> Json:
    # Python keeps the sequence of `random()` the same in all its versions, and nothing else is drawn from here.
    random = Random(number)
    (gas,) = random.choices(list(GAS_SHARES), list(GAS_SHARES.values()))
    form = "ilj" if random.random() < 0.25 else "lj"
    while True:
        (pore,) = random.choices(PORES)
        high = potential(random, pore, gas, form)
        if is_plausible(Surface(cluster(pore), gas, high)):
            break
    low = {"program": "xtb", "method": "gfnff"} if random.random() < 0.5 else {"program": "builtin", "method": "lj"}
    temperatures = {round(random.uniform(100, 600)) for _ in range(1 if random.random() < 0.5 else 2)}
    return {
        "name": f"random job {number}",
        "seed": number,
        "temperatures": sorted(temperatures),
        "pore": {"builtin": pore},
        "gases": [{"name": gas, "radius": round(random.uniform(3, 4.5), 1)}],
        "levels": {"high": high, "low": low},
        "integration": {
            "max_points": int(log_uniform(random, 6, 41)),
            "tolerance": 0,
            "gradients": random.random() > 0.1,
        },
        "corrections": only(),
    }


def surface_of(job: Json) -> Surface:
    return Surface(cluster(job["pore"]["builtin"]), job["gases"][0]["name"], job["levels"]["high"])


def digest(job: Json) -> str:
    return hashlib.sha256(json.dumps(job, sort_keys=True).encode()).hexdigest()[:8]
