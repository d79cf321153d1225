"""An ASE calculator that the worker's configuration declares."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from ridge_ase_proof import PAIRS, Proof
from ridge_atoms import as_atoms, turn_of
from ridge_calls import SPIN_ZERO, Answer, call, renewed
from ridge_declaration import Declaration
from ridge_program import supervised
from ridge_proof import refusal
from ridge_protocol import CalculationError, Energy, Request

# In Bohr magnetons. Smearing takes a little of a moment away, and another state differs by 2 or, in a metal, by 1.
SAME_MOMENT = 0.25
# In Å: beyond the reach of any learned model, and the distance of a pair that is not in `PAIRS`.
OUT_OF_REACH, USUAL_PAIR = 30.0, 2.5


class Declared:
    def __init__(self, keys: dict[str, Any]) -> None:
        self.declaration = Declaration(keys)
        self.version = self.declaration.version
        # What sets its energies apart from those that earlier releases got wrong under the same declaration.
        self.mark = SPIN_ZERO if self.declaration.has_spin_zero else ""
        # Loading a learned potential takes far longer than using it.
        self.calculators: dict[tuple[int, int], Any] = {}
        self.proof = Proof(self.run)

    def calculate(self, request: Request) -> Energy:
        if request.fresh:
            self.calculators.clear()
        # A declaration that cannot be built fails here, and is not taken for a refusal of one molecule.
        self.calculator(request)
        self.proof.check(request)
        answer = self.lone_atom(request) if len(request.symbols) == 1 else self.proof.run(request)
        self.proof.check_precision()
        check_moment(request, answer)
        return Energy(answer.energy, [-along for force in answer.forces or [] for along in force])

    def calculator(self, request: Request) -> Any:
        state = (request.charge, request.multiplicity)
        if state not in self.calculators:
            self.calculators[state] = self.declaration.make(*state)
        return self.calculators[state]

    def run(self, request: Request) -> Answer:
        """With the forces in the request's own frame."""
        calculator = renewed(self.calculator(request))
        # After a failure it may be in any state, so only one that gives an energy is kept.
        kept = self.calculators.pop(state := (request.charge, request.multiplicity))
        with supervised(calculator):
            answer = call(calculator, as_atoms(request), request.gradient)
        if math.isfinite(answer.energy):
            self.calculators[state] = kept
        # ORCA's reader says so.
        if math.isnan(answer.energy):
            raise CalculationError("scf_not_converged", "the calculator's energy is NaN")
        if answer.forces is None:
            return answer
        return replace(answer, forces=(answer.forces @ turn_of(request)).tolist())

    def lone_atom(self, request: Request) -> Answer:
        """A model on a graph may refuse a molecule without a bond. E(atom) = E(pair and a far atom) − E(pair)."""
        try:
            return self.proof.run(request)
        except CalculationError as error:
            if error.kind not in ("bad_input", "fatal"):
                raise
            print(f"the calculator declines a lone atom, so it gets one far from a pair of its kind: {error}")
            try:
                with_atom, without = (self.proof.run(own).energy for own in beside_a_pair(request))
            except CalculationError:
                remedy = (
                    f"it fails for {request.symbols[0]} beside other atoms too, so choose another level for this gas"
                )
                raise CalculationError(error.kind, f"{error}; {remedy}") from error
        return Answer(with_atom - without, [[0.0, 0.0, 0.0]] if request.gradient else None, [], None)


def beside_a_pair(lone: Request) -> tuple[Request, Request]:
    """The atom far from a pair of its element, and that pair alone."""
    [symbol], [place] = lone.symbols, lone.positions
    far = np.array([0, 0, OUT_OF_REACH]) if lone.cell is None else np.sum(lone.cell, axis=0) / 2
    pair = [(place + far + [x, 0, 0]).tolist() for x in (0, PAIRS.get(symbol, USUAL_PAIR))]
    both = replace(lone, symbols=[symbol] * 3, positions=[*pair, place], gradient=False)
    both = replace(both, gas_atoms=1, gas_multiplicity=lone.multiplicity)
    return both, replace(both, symbols=[symbol] * 2, positions=pair, charge=0, multiplicity=1)


def check_moment(request: Request, answer: Answer) -> None:
    """Plane-wave programs take the initial moments only as a guess."""
    unpaired = request.multiplicity - 1
    if unpaired and answer.moment is not None and abs(abs(answer.moment) - unpaired) > SAME_MOMENT:
        finding = f"a multiplicity of {request.multiplicity} needs a magnetic moment of {unpaired}, and its SCF ended with {answer.moment:.2f}"
        remedy = (
            "make it hold the moment, as GPAW does with fixmagmom and VASP with nupdown, or correct the multiplicity"
        )
        raise refusal("the final spin", finding, remedy)
