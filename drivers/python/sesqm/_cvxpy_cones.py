"""Rules for CVXPY's cone constraints. Each returns its dual, as `save_dual_value` takes it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from cvxpy.constraints import PSD, SOC, ExpCone, PowCone3D

from ._affine import Affine, Indices
from ._cvxpy_atoms import Dual, Reader
from ._cvxpy_reader import NoRule, numbered, support, value_of
from ._statement import Rows

# A matrix inequality is stated as sparse from this side on, up to this share of its triangle.
_LEAST_SPARSE_SIDE = 30
_MOST_SPARSE_SHARE = 0.25


def _interleaved(parts: list[Affine], pieces: int) -> Affine:
    """Each piece takes an equal share of the rows of each part."""
    places = numbered((pieces, sum(map(len, parts)) // pieces))
    ends = np.cumsum([len(part) // pieces for part in parts])
    placed = [part.placed(rows.ravel(), places.size)
              for part, rows in zip(parts, np.split(places, ends[:-1], axis=1))]
    return sum(placed[1:], placed[0])


def _second_order(reader: Reader, cone: Any) -> Dual:
    head, tail = cone.args
    entries = numbered(tail.shape).T if cone.axis == 0 else numbered(tail.shape)
    affine = _interleaved([reader.affine(head), reader.affine(tail, entries)], head.size)
    sizes = np.full(head.size, len(affine) // head.size)
    rows = reader.statement.add(Rows("second_order", affine, {}, {"sizes": sizes}))
    return lambda y: -y[rows]


def _triples(reader: Reader, cone: Any, signed: slice) -> Affine:
    parts = [reader.affine(part, numbered(part.shape).ravel("F")) for part in cone.args]
    for part in parts[signed]:
        reader.statement.imply_nonnegative(part)
    return _interleaved(parts, len(parts[0]))


def _exponential(reader: Reader, cone: Any) -> Dual:
    rows = reader.statement.add(Rows("exponential", _triples(reader, cone, slice(1, 3))))
    return lambda y: -y[rows]


def _power(reader: Reader, cone: Any) -> Dual:
    rows = reader.statement.add(Rows("power", _triples(reader, cone, slice(2)), {},
                                     {"exponent": value_of(cone.alpha).ravel("F")}))
    return lambda y: -y[rows].reshape(-1, 3).T


def _sparse_triangle(matrix: Any) -> Indices | None:
    side = matrix.shape[0]
    entries = support(matrix) if side >= _LEAST_SPARSE_SIDE else None
    if entries is None:
        return None
    i, j = np.divmod(entries, side)
    entries = np.union1d(np.maximum(i, j) * side + np.minimum(i, j), np.arange(side) * (side + 1))
    return entries if len(entries) <= _MOST_SPARSE_SHARE * side * (side + 1) / 2 else None


def _semidefinite(reader: Reader, cone: Any) -> Dual:
    """CVXPY constrains the symmetric part."""
    matrix, statement = cone.args[0], reader.statement
    if matrix.ndim != 2:
        raise NoRule("a batch of matrix inequalities")
    side, entries = matrix.shape[0], _sparse_triangle(matrix)
    i, j = np.tril_indices(side) if entries is None else np.divmod(entries, side)
    affine = (reader.affine(matrix, i * side + j) + reader.affine(matrix, j * side + i)).scaled(0.5)
    if entries is not None:
        rows = statement.add(
            Rows("semidefinite", affine, {"entries": np.column_stack([i, j]), "side": side}))
        return lambda y: statement.factors[rows] @ statement.factors[rows].T
    rows = statement.add(Rows("semidefinite", affine, {}, {"sizes": [len(affine)]}))

    def dual(y: dict[Rows, Any]) -> Any:
        lower = np.zeros(matrix.shape)
        lower[i, j] = y[rows]
        return -(lower + lower.T) / 2
    return dual


CONE_RULES: dict[type, Callable[[Reader, Any], Dual]] = {
    SOC: _second_order, ExpCone: _exponential, PowCone3D: _power, PSD: _semidefinite}
