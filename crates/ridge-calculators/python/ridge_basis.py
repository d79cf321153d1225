"""A molecule for PySCF, with the core potentials and the fitting basis that its basis set needs."""

import contextlib
import sys
import warnings
from typing import Any

from pyscf import df, gto
from pyscf.lib.exceptions import BasisNotFoundError
from ridge_protocol import CalculationError, Request

KRYPTON = 36
# Families whose core potentials go by another name than their basis sets.
CORE_POTENTIALS = {"def2": "def2-svp", "ccecp": "ccecp", "bfd": "bfd-pp"}


def core_potential(request: Request, symbol: str) -> str | None:
    basis = str(request.basis)
    if not request.revised:
        return basis if "def2" in basis and gto.charge(symbol) > KRYPTON else None
    for name in [basis, *(own for family, own in CORE_POTENTIALS.items() if family in basis)]:
        with contextlib.suppress(BasisNotFoundError, RuntimeError, OSError), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if gto.basis.load_ecp(name, symbol):
                return name
    return None


def check_cores(mol: Any, basis: str) -> None:
    """A basis for all electrons has an s exponent above Z², which is about that of the 1s orbital."""
    for atom in range(mol.natm):
        charge, symbol = int(mol.atom_charge(atom)), mol.atom_pure_symbol(atom)
        if charge <= 2 or mol.atom_nelec_core(atom):
            continue
        tightest = max(mol.bas_exp(shell).max() for shell in mol.atom_shell_ids(atom))
        if tightest < charge**2 or ("def2" in basis and charge > KRYPTON):
            cause = f"{basis} is a valence basis for {symbol}, and has no core potential in this job"
            raise CalculationError("bad_input", f"{cause}; choose another basis, or submit an older job again")


def molecule(request: Request) -> Any:
    labels = [("ghost-" if atom in request.ghosts else "") + symbol for atom, symbol in enumerate(request.symbols)]
    real = {label for label in labels if not label.startswith("ghost-")}
    mol = gto.M(
        atom=list(zip(labels, request.positions, strict=True)),
        basis=request.basis,
        ecp={symbol: name for symbol in real if (name := core_potential(request, symbol))},
        charge=request.charge,
        spin=request.multiplicity - 1,
        # PySCF overshoots its own account of memory.
        max_memory=0.8 * request.memory_mb,
        verbose=3,
    )
    # PySCF would keep to the stream that it found when it was imported.
    mol.stdout = sys.stdout
    check_cores(mol, str(request.basis))
    return mol


def density_fitted(field: Any) -> Any:
    """With PySCF's usual fitting basis, and a generated one for each element that it lacks, such as helium."""
    fitted = field.density_fit()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            df.make_auxmol(fitted.mol, fitted.with_df.auxbasis)
    except BasisNotFoundError:
        return field.density_fit(auxbasis=df.make_auxbasis(field.mol, xc=getattr(field, "xc", "hf")))
    return fitted
