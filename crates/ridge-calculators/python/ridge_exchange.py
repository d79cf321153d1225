"""Density-fitted exact exchange, with the pore's own integrals kept from pose to pose. Units are atomic.

A range-separated hybrid's two operators are added up and fitted as one. With L Lᵀ = (P|Q), the kept tensor is B = L⁻¹ (μν|P), and
K = Σ_P B D B. The pore's fitting functions come first, so its part of B is the same in every complex. Each B is of the size of the
exchange itself, so single precision holds it to a microhartree.
"""

import functools
import itertools
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.linalg
from ridge_coulomb import (
    SLOPES,
    VALUES,
    Block,
    Kept,
    Operator,
    Range,
    computed,
    identity,
    memory_share,
    room_on_disk,
    with_gas,
)
from ridge_grid import Array, Term, by_atom
from ridge_scf import Orbitals

# The lower triangle of B is cut into about so many slabs of rows. More would store fewer zeros, in smaller products.
SLABS = 6
# So many fitting functions are taken at a time.
CHUNK = 96
# A cycle leaves this share of its change of density to the next. The energy misses only the square of that.
LEFT_OVER = 0.1
# Of the norm of a change of density. Building all of the exchange anew brings new rounding errors, which a large basis magnifies
# beyond the SCF's tolerance. So a smaller change is always added, even if that takes more vectors.
LEAST_FOR_REBUILD = 0.05


def operator_of(field: Any) -> Operator:
    """PySCF's exchange is short / r + (long − short) erf(ωr) / r."""
    omega, long, short = field._numint.rsh_and_hybrid_coeff(field.xc, spin=field.mol.spin)
    return ((0.0, short),) if omega == 0 else ((0.0, short), (abs(omega), long - short))


def two_centres(auxiliary: Any, operator: Operator, name: str) -> Array:
    total = 0.0
    for omega, weight in operator:
        with auxiliary.with_range_coulomb(omega):
            total = total + weight * auxiliary.intor(name)
    return total


def zeros(shape: tuple[int, ...], in_memory: bool) -> Array:
    if in_memory:
        return np.zeros(shape, np.float32)
    room_on_disk(4 * int(np.prod(shape)))
    with tempfile.TemporaryFile() as file:
        return np.memmap(file, np.float32, "w+", shape=shape)


class Slab:
    """B as [P, μ, ν] for some P, the μ of some atoms, and ν up to μ. Its diagonal is halved, so that B is this plus its transpose."""

    def __init__(self, mol: Any, atoms: range, fitting: slice, in_memory: bool = True) -> None:
        own = mol.aoslice_by_atom()
        self.atoms, self.fitting, self.rows = atoms, fitting, slice(own[atoms[0], 2], own[atoms[-1], 3])
        self.values = zeros((fitting.stop - fitting.start, self.rows.stop - self.rows.start, self.rows.stop), in_memory)

    def fill(self, blocks: Iterable[Block], whitener: Array) -> "Slab":
        """The `whitener` is L⁻¹, between these P."""
        for block in blocks:
            whitened = scipy.linalg.blas.dtrmm(1.0, whitener, block.integrals[0].T, lower=True, overwrite_b=True)
            whitened[:, block.first == block.second] /= 2
            self.values[:, block.first - self.rows.start, block.second] = whitened
        return self

    def add_product(self, vectors: Array, start: int, halves: Array) -> None:
        """Adds B × `vectors` to `halves`, which is [P, vector, μ] for some P from the `start` on."""
        if self.fitting.start <= start < self.fitting.stop:
            own = self.values[start - self.fitting.start :][: len(halves)]
            halves[:, :, self.rows] += vectors[: self.rows.stop].T @ own.transpose(0, 2, 1)
            halves[:, :, : self.rows.stop] += vectors[self.rows].T @ own


def whitener_of(metric: Array) -> Array:
    return np.asfortranarray(scipy.linalg.lapack.dtrtri(np.linalg.cholesky(metric), lower=True)[0])


def tensor_bytes(functions: int, fitting: int) -> float:
    return 4 * fitting * functions**2 * (1 + 1 / SLABS) / 2


class PoreTensor:
    """That of the first atoms alone."""

    def __init__(self, mol: Any, auxiliary: Any, atoms: int, operator: Operator) -> None:
        self.mol, self.auxiliary, self.atoms, self.operator = mol, auxiliary, range(atoms), operator
        self.identity, self.size = (
            (identity(mol, auxiliary, atoms), operator),
            auxiliary.aoslice_by_atom()[atoms - 1, 3],
        )
        self.whitener = whitener_of(two_centres(auxiliary, operator, "int2c2e")[: self.size, : self.size])
        ends = mol.aoslice_by_atom()[:atoms, 3]
        in_memory = tensor_bytes(ends[-1], self.size) < 3 * memory_share(mol)
        cuts = np.unique(np.searchsorted(ends, np.linspace(0, ends[-1], SLABS + 1), side="right"))
        kind, self.slabs = replace(VALUES, operator=operator), []
        for own in itertools.starmap(range, itertools.pairwise(cuts)):
            blocks = computed(mol, auxiliary, kind, Range(own, self.atoms, self.atoms))
            self.slabs.append(Slab(mol, own, slice(0, self.size), in_memory).fill(blocks, self.whitener))

    @functools.cached_property
    def slopes(self) -> Kept:
        kind, atoms = replace(SLOPES, operator=self.operator), Range(self.atoms, self.atoms, self.atoms)
        return Kept(computed(self.mol, self.auxiliary, kind, atoms), memory_share(self.mol))


class Exchange:
    """For one molecule. Each cycle adds the exchange of the leading part of its change of density, which has a low rank."""

    def __init__(self, mol: Any, auxiliary: Any, pore: PoreTensor) -> None:
        self.mol, self.auxiliary, self.pore, self.slabs = mol, auxiliary, pore, list(pore.slabs)
        self.whitener = pore.whitener
        if mol.natm > len(pore.atoms):
            self.add_gas()
        values, vectors = np.linalg.eigh(mol.intor("int1e_ovlp"))
        self.inward, self.outward = vectors * np.sqrt(values), vectors / np.sqrt(values)
        # For each spin, the density whose exchange is known, and that exchange.
        self.known: dict[int, tuple[Array, Array]] = {}

    def add_gas(self) -> None:
        """L⁻¹ gains the rows (−W L₂₁ L₁₁⁻¹, W), where W whitens what the pore's functions leave of the gas's."""
        pore, size, everything = self.pore, self.pore.size, range(self.mol.natm)
        metric, gas = two_centres(self.auxiliary, pore.operator, "int2c2e"), range(len(pore.atoms), self.mol.natm)
        overlaps = metric[size:, :size] @ pore.whitener.T
        own = whitener_of(metric[size:, size:] - overlaps @ overlaps.T)
        beside = np.zeros((size, len(own)))
        self.whitener = np.asfortranarray(np.block([[pore.whitener, beside], [-own @ overlaps @ pore.whitener, own]]))
        kind, projection = replace(VALUES, operator=pore.operator), (own @ overlaps).astype(np.float32)
        for kept in pore.slabs:
            blocks = computed(self.mol, self.auxiliary, kind, Range(kept.atoms, pore.atoms, gas))
            slab = Slab(self.mol, kept.atoms, slice(size, len(metric))).fill(blocks, own)
            slab.values -= np.tensordot(projection, kept.values, 1)
            self.slabs.append(slab)
        blocks = computed(self.mol, self.auxiliary, kind, Range(gas, everything, everything))
        self.slabs.append(Slab(self.mol, gas, slice(0, len(metric))).fill(blocks, self.whitener))

    def halves(self, vectors: Array) -> Iterator[Array]:
        """B × `vectors` as [P, vector, μ], for a few P at a time."""
        single, size = np.ascontiguousarray(vectors, np.float32), self.pore.size
        starts = [*range(0, size, CHUNK), *range(size, len(self.whitener), CHUNK), len(self.whitener)]
        for start, stop in itertools.pairwise(starts):
            found = np.zeros((stop - start, *single.T.shape), np.float32)
            for slab in self.slabs:
                slab.add_product(single, start, found)
            yield found

    def of_vectors(self, vectors: Array, positive: int) -> Array:
        """K of Σ ± v vᵀ, where so many of the first are `positive`."""
        found = np.zeros((self.mol.nao, self.mol.nao))
        for halves in self.halves(vectors) if vectors.size else []:
            for sign, part in [(1, halves[:, :positive]), (-1, halves[:, positive:])]:
                rows = part.reshape(-1, self.mol.nao)
                found += sign * (rows.T @ rows)
        return found

    def leading_part(self, change: Array, occupied: int) -> tuple[Array, int] | None:
        """As `of_vectors` takes it. `None` if all of the exchange is better built anew, from the `occupied` orbitals."""
        values, vectors = np.linalg.eigh(self.inward.T @ change @ self.inward)
        order = np.argsort(np.abs(values))
        is_kept = np.empty(len(values), bool)
        is_kept[order] = np.cumsum(values[order] ** 2) > LEFT_OVER**2 * (values**2).sum()
        if is_kept.sum() >= occupied and np.linalg.norm(values) > LEAST_FOR_REBUILD:
            return None
        scaled = self.outward @ vectors[:, is_kept] * np.sqrt(np.abs(values[is_kept]))
        return scaled[:, ::-1], int((values[is_kept] > 0).sum())

    def of_spin(self, spin: int, orbitals: Array) -> tuple[float, Array]:
        """E = −½ tr K[D] D, which is −½ tr K[D₀] (2D − D₀) near D₀."""
        density = orbitals @ orbitals.T
        known, exchange = self.known.get(spin, (None, None))
        leading = None if known is None else self.leading_part(density - known, orbitals.shape[1])
        if leading is None:
            leading, known, exchange = (orbitals, orbitals.shape[1]), 0.0, 0.0
        vectors, positive = leading
        known = known + (vectors * np.where(np.arange(vectors.shape[1]) < positive, 1, -1)) @ vectors.T
        exchange = exchange + self.of_vectors(vectors, positive)
        self.known[spin] = known, exchange
        return -float(np.vdot(exchange, 2 * density - known)) / 2, -exchange

    def __call__(self, orbitals: Orbitals) -> Term:
        energies, potentials = zip(*itertools.starmap(self.of_spin, enumerate(orbitals.spins)), strict=True)
        return Term(sum(energies) * 2 / len(energies), np.array(potentials))

    def gradient(self, orbitals: Orbitals) -> Array:
        return sum(self.gradient_of_spin(own) for own in orbitals.spins if own.size) * 2 / len(orbitals.spins)

    def gradient_of_spin(self, orbitals: Array) -> Array:
        """−Σ c ∂(ij|P) + ½ Σ c ∂(P|Q) c, with the fit c = (P|Q)⁻¹ (Q|ij). As for the Coulomb energy, the part of P is what is left."""
        single, count, pore = orbitals.astype(np.float32), orbitals.shape[1], self.pore
        pairs = np.concatenate([halves @ single for halves in self.halves(orbitals)]).reshape(len(self.whitener), -1)
        fits = self.whitener.T @ pairs.astype(float)
        on_fitting = -np.einsum("xpq,pq->xp", two_centres(self.auxiliary, pore.operator, "int2c2e_ip1"), fits @ fits.T)
        fits = np.ascontiguousarray(fits.T, np.float32).reshape(count, count, -1)
        gradient, kind = np.zeros((self.mol.natm, 3)), replace(SLOPES, operator=pore.operator)
        for block in itertools.chain(pore.slopes, with_gas(self.mol, self.auxiliary, kind, pore.atoms)):
            (rows, first), (columns, second) = (
                np.unique(own, return_inverse=True) for own in (block.first, block.second)
            )
            weights = (single[columns] @ np.tensordot(single[rows], fits[:, :, block.fitting], 1))[first, second]
            pulls = 2 * np.einsum("xnp,np->xp", block.integrals, weights).astype(float)
            gradient[block.atom] += pulls.sum(axis=1)
            on_fitting[:, block.fitting] -= pulls
        return gradient + by_atom(self.auxiliary, on_fitting.T)
