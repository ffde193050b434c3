"""Rules for what CVXPY refuses: polynomials, and norms that the objective subtracts."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import Any

import cvxpy
import numpy as np
from cvxpy.atoms.affine.binary_operators import MulExpression, multiply
from cvxpy.atoms.elementwise.power import Power
from cvxpy.atoms.quad_form import QuadForm

from ._affine import Affine, Indices, Tile, is_uniform
from ._cvxpy_atoms import Reader, exponent, order_of_norm, pieces_of_norm, rule_in, without_abs
from ._cvxpy_reader import Term, broadcast_entries, matrix_shapes, numbered, pieces, value_of
from ._monomials import Monomials
from ._statement import Subtracted
from .arrays import Vector
from .problem import Concave

Factors = tuple[list[tuple[Any, Indices]], Tile]
"""Entries of expressions to multiply, and the triplets by which the products add to the atom."""


def _summing(summed: Indices, scale: float = 1.0) -> Tile:
    return Tile.picking(np.arange(summed.size), scale)._replace(
        rows=np.arange(len(summed)).repeat(summed.shape[1]))


def _product(atom: Any) -> Factors:
    every = np.arange(atom.size)
    return ([(factor, broadcast_entries(every, factor, atom)) for factor in atom.args],
            Tile.picking(every))


def _matrix_product(atom: Any) -> Factors:
    s, d, k = matrix_shapes(atom)
    left, right = np.broadcast_arrays(numbered((s, 1, d)), numbered((d, k)).T)
    return [(atom.args[0], left), (atom.args[1], right)], _summing(left.reshape(-1, d))


def _power(atom: Any) -> Factors | None:
    degree, every = exponent(atom) or 0.0, np.arange(atom.size)
    if degree < 1 or not degree.is_integer():
        return None
    return [(atom.args[0], every)] * int(degree), Tile.picking(every)


def _quad_form(atom: Any) -> Factors:
    every = np.arange(atom.args[0].size)
    i, scale, j, _ = Tile(every, np.ones(len(every)), every, value_of(atom.args[1])).triplets()
    return [(atom.args[0], i), (atom.args[0], j)], Tile(0 * i, scale, np.arange(len(i)))


def _sum_squares(atom: Any) -> Factors | None:
    if not atom.args[1].is_constant() or value_of(atom.args[1]).item() <= 0:
        return None
    summed = pieces(atom)
    return [(atom.args[0], summed)] * 2, _summing(summed, 1 / value_of(atom.args[1]).item())


def _prod(atom: Any) -> Factors:
    return [(atom.args[0], line) for line in pieces(atom).T], Tile.picking(np.arange(atom.size))


_FACTORS: dict[Any, Callable[[Any], Factors | None]] = {
    multiply: _product, MulExpression: _matrix_product, Power: _power, QuadForm: _quad_form,
    cvxpy.quad_over_lin: _sum_squares, cvxpy.Prod: _prod}


def polynomial(term: Term, read: Callable[[Any, Indices], tuple[Affine, list[Term]]]
               ) -> Monomials | None:
    """None if it is not one. `read` expands the given entries of an expression."""
    rule = rule_in(_FACTORS, term.atom)
    found = rule and rule(term.atom)
    if not found:
        return None
    factors = []
    for expression, entries in found[0]:
        affine, terms = read(expression, entries)
        inner = [polynomial(each, read) for each in terms]
        if any(part is None for part in inner):
            return None
        factors.append(Monomials.join([Monomials.of(affine), *filter(None, inner)]))
    product = reduce(Monomials.times, factors)
    return product.mapped(found[1]).mapped(term.weights)


def _slopes_of_largest(z: Vector, count: float) -> Vector:
    """For each row, a subgradient of the sum of its largest entries. A tie goes to the first."""
    ranks = np.argsort(np.argsort(-z, axis=1, kind="stable"), axis=1)
    return np.asarray(np.clip(count - ranks, 0, 1), float)


def _slopes_of_length(z: Vector) -> Vector:
    lengths = np.linalg.norm(z, axis=1, keepdims=True)
    return np.asarray(z / np.where(lengths > 0, lengths, 1))


def subtract(reader: Reader, atom: Any, weights: Vector) -> str | None:
    """Puts a norm or a sum of the largest entries in P2. Each is its subgradient times z."""
    order, argument = order_of_norm(atom), without_abs(atom.args[0])
    if not (order or isinstance(atom, cvxpy.sum_largest | cvxpy.max)) or not argument.is_affine():
        return None
    entries = pieces_of_norm(atom)
    z, of_magnitudes = reader.affine(argument, entries), order or argument is not atom.args[0]
    count = min(entries.shape[1] if order == 1 else getattr(atom, "k", 1), entries.shape[1])

    def function(x: Vector) -> tuple[float, Vector]:
        values = z(x).reshape(entries.shape)
        signs = np.sign(values) if of_magnitudes else 1
        slopes = weights[:, None] * (_slopes_of_length(values) if order == 2
                                     else signs * _slopes_of_largest(signs * values, count))
        return float(np.vdot(slopes, values)), z.pullback(slopes.ravel(), len(x))

    single, native, columns = z.single_variables(), None, np.arange(0)
    if (atom.size == 1 and of_magnitudes and single is not None and not z.constant.any()
            and is_uniform(np.abs(single.scale)) and len(np.unique(single.columns)) == len(z)
            and float(count).is_integer()):
        weight, columns = float(weights[0] * abs(single.scale[0])), single.columns
        native = (Concave("l2", weight=weight) if order == 2
                  else Concave("largest_k", weight=weight, k=int(count)))
    reader.statement.subtracted.append(Subtracted(function, native, columns))
    return "the concave part"
