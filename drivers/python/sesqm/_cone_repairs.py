"""What a cone program says of its variables without stating it, and what rounding has done."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ._cone_program import ConeProgram
from .arrays import Vector

# Beside its row's coefficients, a side this small may be what is left of 0.1 + 0.2 - 0.3.
_ROUNDED_ZERO = 1e-12


def within_implied_bounds(program: ConeProgram, x: Vector) -> Vector:
    """A logarithm or a root has no value just outside its domain, however small the step."""
    return np.asarray(np.clip(x, *_implied_bounds(program)))


def repaired(program: ConeProgram) -> ConeProgram | None:
    """The program with rounded zeros as zeros, and with the variables fixed that a zero on the
    diagonal of a matrix inequality fixes. Without that, it may have no multipliers. None if nothing
    changes."""
    sizes = np.asarray(abs(program.matrix).sum(axis=1)).ravel()
    is_rounding = np.abs(program.sides) <= _ROUNDED_ZERO * np.where(sizes > 0, sizes, 1)
    mended = replace(program, sides=np.where(is_rounding, 0.0, program.sides))
    columns, values, _ = _single_variables(mended, _rows_beside_a_zero_diagonal(mended))
    if len(columns) == 0 and np.array_equal(mended.sides, program.sides):
        return None
    lower, upper = program.lower.copy(), program.upper.copy()
    np.maximum.at(lower, columns, values)
    np.minimum.at(upper, columns, values)
    return replace(mended, lower=lower, upper=upper)


def _single_variables(program: ConeProgram, rows: Any) -> tuple[Any, Vector, Vector]:
    """Of the rows with one variable: that, its value where the row is zero, and its coefficient."""
    matrix = program.matrix[rows]
    matrix.eliminate_zeros()
    single = np.diff(matrix.indptr) == 1
    entries = matrix.indptr[:-1][single]
    coefficients = matrix.data[entries]
    return matrix.indices[entries], program.sides[rows][single] / coefficients, coefficients


def _implied_bounds(program: ConeProgram) -> tuple[Vector, Vector]:
    lower, upper = program.lower.copy(), program.upper.copy()
    for part in program.parts:
        columns, values, coefficients = _single_variables(program, part.rows[part.signed])
        is_upper = (coefficients > 0) | part.is_equality
        is_lower = (coefficients < 0) | part.is_equality
        np.minimum.at(upper, columns[is_upper], values[is_upper])
        np.maximum.at(lower, columns[is_lower], values[is_lower])
    return lower, upper


def _rows_beside_a_zero_diagonal(program: ConeProgram) -> Any:
    lower, upper = _implied_bounds(program)
    matrix = program.matrix.copy()
    matrix.eliminate_zeros()
    matrix.data *= np.where(matrix.data > 0, lower[matrix.indices], upper[matrix.indices])
    cannot_rise = program.sides <= np.asarray(matrix.sum(axis=1)).ravel()
    first = program.cones.zero + program.cones.nonneg + sum(program.cones.soc)
    rows = [np.zeros(0, int)]
    for order in program.cones.psd:
        i, j = np.tril_indices(order)
        is_zero = cannot_rise[first + np.flatnonzero(i == j)]
        rows.append(first + np.flatnonzero(is_zero[i] | is_zero[j]))
        first += len(i)
    return np.concatenate(rows)
