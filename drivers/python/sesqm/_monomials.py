"""Vectors of polynomials in x, as lists of monomials."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ._affine import Affine, Indices, Tile, coalesced
from .arrays import Vector
from .errors import InputError

_MOST_MONOMIALS = 50_000_000


class Monomials(NamedTuple):
    """As in a Block: -1 pads the variables of a term of lower degree."""

    row: Indices
    variables: Indices
    coefficient: Vector

    @staticmethod
    def of(affine: Affine) -> Monomials:
        rows, scale, columns, _ = coalesced(affine.tiles)
        constant = np.flatnonzero(affine.constant)
        return Monomials(np.append(rows, constant),
                         np.append(columns, np.full(len(constant), -1))[:, None],
                         np.append(scale, affine.constant[constant]))

    @staticmethod
    def join(parts: Sequence[Monomials]) -> Monomials:
        degree = max(part.variables.shape[1] for part in parts)
        padded = [np.pad(part.variables, [(0, 0), (0, degree - part.variables.shape[1])],
                         constant_values=-1) for part in parts]
        return Monomials(np.concatenate([part.row for part in parts]), np.concatenate(padded),
                         np.concatenate([part.coefficient for part in parts]))

    @property
    def degrees(self) -> Indices:
        return np.asarray((self.variables >= 0).sum(axis=1))

    def kept(self, which: Indices) -> Monomials:
        return Monomials(self.row[which], self.variables[which], self.coefficient[which])

    def renumbered(self, places: Indices) -> Monomials:
        return self._replace(variables=np.append(places, -1)[self.variables])

    def mapped(self, weights: Tile) -> Monomials:
        """The triplets' matrix times this vector."""
        at, term = _matches(weights.columns, self.row)
        return Monomials(weights.rows[at], self.variables[term],
                         weights.scale[at] * self.coefficient[term])

    def times(self, other: Monomials) -> Monomials:
        """Entry by entry."""
        ours, theirs = _matches(self.row, other.row)
        return Monomials(self.row[ours], np.hstack([self.variables[ours], other.variables[theirs]]),
                         self.coefficient[ours] * other.coefficient[theirs]).collected()

    def collected(self) -> Monomials:
        """With like terms added up, and the padding last."""
        if len(self.row) == 0:
            return self
        keys = np.column_stack([self.row, -np.sort(-self.variables, axis=1)])
        order = np.lexsort(keys.T[::-1])
        keys = keys[order]
        firsts = np.flatnonzero(np.append(True, (keys[1:] != keys[:-1]).any(axis=1)))
        sums = np.add.reduceat(self.coefficient[order], firsts)
        return Monomials(keys[firsts, 0], keys[firsts, 1:], sums).kept(sums != 0)

    def split(self, size: int) -> tuple[Affine, Monomials]:
        """The affine part of a vector of this size, and the rest."""
        terms = self.collected()
        constant, linear = (terms.kept(terms.degrees == degree) for degree in (0, 1))
        affine = Affine([Tile(linear.row, linear.coefficient, linear.variables[:, 0])],
                        np.bincount(constant.row, constant.coefficient, size).astype(float))
        return affine, terms.kept(terms.degrees > 1)

    def pullback(self, x: Vector, y: Vector) -> Vector:
        factors = np.append(x, 1.0)[self.variables]
        slope = np.zeros(len(x) + 1)
        for k, variables in enumerate(self.variables.T):
            others = np.delete(factors, k, axis=1).prod(axis=1)
            np.add.at(slope, variables, y[self.row] * self.coefficient * others)
        return slope[:-1]


def _matches(left: Indices, right: Indices) -> tuple[Indices, Indices]:
    """All pairs of positions at which the two hold the same number."""
    order = np.argsort(right, kind="stable")
    firsts = np.searchsorted(right[order], left)
    counts = np.searchsorted(right[order], left, "right") - firsts
    if counts.sum() > _MOST_MONOMIALS:
        raise InputError(f"a product would have {counts.sum():,} monomials; give its factors "
                         "variables of their own")
    within = np.arange(counts.sum()) - (np.cumsum(counts) - counts).repeat(counts)
    return np.arange(len(left)).repeat(counts), order[firsts.repeat(counts) + within]
