"""One rule for each CVXPY atom that sesqm can state itself. A rule may decline, by returning None
or False, and must then have stated nothing."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol

import cvxpy
import numpy as np
from cvxpy.atoms.affine.unary_operators import NegExpression
from cvxpy.atoms.elementwise.power import Power
from cvxpy.atoms.pnorm import Pnorm
from cvxpy.atoms.quad_form import QuadForm

from ._affine import Affine, Indices, Tile, is_rising, is_uniform
from ._cvxpy_reader import broadcast_entries, numbered, pieces, value_of
from ._statement import Norms, Rows, Samples, Statement
from .arrays import Vector

Dual = Callable[[dict[Rows, Vector]], Any]
"""From the multipliers of all rows to those of one constraint."""

# exp(z + c) becomes a weight exp(c), unless that would be out of scale with the rest.
_LARGEST_SHIFT = 20.0
_MOST_CLASSES = 1000


class Reader(Protocol):
    statement: Statement
    private_columns: list[int]
    """The free scalars that occur only in the constraint that is being read."""

    def affine(self, expression: Any, entries: Indices | None = None) -> Affine: ...

    def without_constant(self, affine: Affine) -> Affine: ...

    def minimize(self, expression: Any, weights: Vector) -> None: ...

    def nonpositive(self, affine: Affine) -> Dual: ...


def rule_in(table: dict[Any, Any], node: Any) -> Any:
    return next((table[kind] for kind in type(node).__mro__ if kind in table), None)


def exponent(atom: Any) -> float | None:
    return float(atom.p.value) if isinstance(atom, Power) else None


def order_of_norm(atom: Any) -> float | None:
    if isinstance(atom, Pnorm):
        return 2 if atom.p == 2 else None
    return {cvxpy.abs: 1, cvxpy.norm1: 1, cvxpy.norm_inf: np.inf}.get(type(atom))


def pieces_of_norm(atom: Any) -> Indices:
    return np.arange(atom.size)[:, None] if isinstance(atom, cvxpy.abs) else pieces(atom)


def without_abs(expression: Any) -> Any:
    return expression.args[0] if isinstance(expression, cvxpy.abs) else expression


def _scalar(constant: Any) -> float:
    return float(value_of(constant).item())


# Losses. `row` is the entry of the atom that each sample adds to.

def _residuals(kind: str, residual: Affine, row: Indices, **settings: float) -> Samples:
    """CVXPY's squares are twice ours."""
    signs = residual.signs()
    signed = residual.scaled(signs)
    return Samples(kind, Affine(signed.tiles, np.zeros(len(signs))), -signed.constant,
                   np.full(len(signs), 2.0), row, settings)


def _labelled(kind: str, margin: Affine) -> Samples:
    """A loss of target * scores, which is the margin."""
    signs = margin.signs()
    return Samples(kind, margin.scaled(signs), signs, np.ones(len(signs)), np.arange(len(signs)))


def _positive_part(expression: Any) -> Any:
    """z, if the expression is pos(z)."""
    is_negated = isinstance(expression, NegExpression)
    inner = expression.args[0] if is_negated else expression
    if isinstance(inner, cvxpy.minimum if is_negated else cvxpy.maximum) and len(inner.args) == 2:
        for z, zero in inner.args, inner.args[::-1]:
            if zero.is_constant() and not value_of(zero).any() and z.shape == inner.shape:
                return -z if is_negated else z
    return None


def _squares(reader: Reader, argument: Any, summed: Indices) -> Samples:
    row = np.empty(summed.size, int)
    row[summed] = np.arange(len(summed))[:, None]
    if order_of_norm(argument) == 2:
        return _squares(reader, argument.args[0],
                        pieces(argument)[summed].reshape(len(summed), -1))
    hinge = _positive_part(argument)
    if hinge is not None and hinge.is_affine():
        excess = reader.affine(hinge)
        excess.constant -= 1
        samples = _labelled("squared_hinge", reader.without_constant(excess.scaled(-1)))
        samples.row = row
        return samples
    return _residuals("squared", reader.affine(without_abs(argument)), row)


def _quad_over_lin(reader: Reader, atom: Any) -> Samples | None:
    if not atom.args[1].is_constant() or _scalar(atom.args[1]) <= 0:
        return None
    samples = _squares(reader, atom.args[0], pieces(atom))
    samples.weights /= _scalar(atom.args[1])
    return samples


def _power(reader: Reader, atom: Any) -> Samples | None:
    if exponent(atom) != 2:
        return None
    return _squares(reader, atom.args[0], np.arange(atom.size)[:, None])


def _huber(reader: Reader, atom: Any) -> Samples | None:
    if not atom.M.is_constant() or _scalar(atom.M) <= 0:
        return None
    return _residuals("huber", reader.affine(atom.args[0]), np.arange(atom.size),
                      scale=_scalar(atom.M))


def _logistic(reader: Reader, atom: Any) -> Samples:
    return _labelled("logistic", reader.without_constant(reader.affine(atom.args[0]).scaled(-1)))


def _exp(reader: Reader, atom: Any) -> Samples:
    z = reader.affine(atom.args[0])
    shift = np.where(np.abs(z.constant) <= _LARGEST_SHIFT, z.constant, 0)
    z.constant -= shift
    return Samples("poisson", reader.without_constant(z), np.zeros(atom.size), np.exp(shift),
                   np.arange(atom.size))


def _softmax(reader: Reader, atom: Any) -> Samples | None:
    """Each class must have the same data, on variables of its own. The samples' target is the
    first class, whose score the caller adds back."""
    entries, statement = pieces(atom), reader.statement
    classes = entries.shape[1]
    if not atom.args[0].is_affine() or not 2 <= classes <= _MOST_CLASSES:
        return None
    first = reader.affine(atom.args[0], entries[:, 0])
    lines = []
    for of_class in entries.T:
        scores = reader.affine(atom.args[0], of_class)
        if scores.constant.any() or not first.tiles or not first.has_data_of(scores):
            return None
        lines.append(np.concatenate([tile.columns for tile in scores.tiles]))
    features, at, feature = np.unique(lines[0], return_index=True, return_inverse=True)
    layout = np.transpose(lines)[at]
    if (len(np.unique(layout)) < layout.size or (layout[feature] != np.transpose(lines)).any()
            or not (statement.layout is None or np.array_equal(statement.layout, layout))):
        return None
    statement.layout = layout
    tiles = [tile.at(np.searchsorted(features, tile.columns)) for tile in first.tiles]
    return Samples("softmax", Affine(tiles, first.constant), np.zeros(atom.size),
                   np.ones(atom.size), np.arange(atom.size), {"classes": classes})


LOSSES: dict[Any, Callable[[Reader, Any], Samples | None]] = {
    cvxpy.quad_over_lin: _quad_over_lin, Power: _power, cvxpy.huber: _huber,
    cvxpy.logistic: _logistic, cvxpy.exp: _exp, cvxpy.log_sum_exp: _softmax}


# Terms of the objective, with a weight for each entry. A rule returns what it stated.

def _norm(reader: Reader, atom: Any, weights: Vector) -> str | None:
    order, argument, entries = order_of_norm(atom), atom.args[0], pieces_of_norm(atom)
    if order is None:
        return None
    if order == 1 and argument.is_nonneg() and not argument.is_affine():
        spread = np.zeros(argument.size)
        spread[entries] = weights[:, None]
        reader.minimize(argument, spread)
        return "the sum of its argument"
    if order == 1:
        entries, weights = entries.reshape(-1, 1), weights.repeat(entries.shape[1])
    z = reader.affine(without_abs(argument), entries)
    single = None if z.constant.any() or order == np.inf else z.single_variables()
    if single is not None and len(single.rows) == len(z):
        scales = np.abs(single.scale).reshape(entries.shape)
        if (scales == scales[:, :1]).all():
            reader.statement.norms.append(
                Norms(single.columns.reshape(entries.shape), weights * scales[:, 0]))
            return "a norm of variables"
    if entries.shape[1] == 1:
        reader.statement.add_priced("zero", z, weights)
        return "priced equalities"
    reader.statement.add_priced("norm_ball", z, weights, norm=order, radius=0.0)
    return "priced balls"


def _extremum(reader: Reader, atom: Any, weights: Vector) -> str | None:
    """max(a, b) = b + pos(a - b)."""
    if len(atom.args) != 2:
        return None
    sign = 1 if isinstance(atom, cvxpy.maximum) else -1
    a, b = (reader.affine(argument, broadcast_entries(np.arange(atom.size), argument, atom))
            for argument in sorted(atom.args, key=lambda part: bool(part.is_constant())))
    reader.statement.add_cost(b, weights)
    reader.statement.add_priced("nonpositive", a.scaled(sign) + b.scaled(-sign), sign * weights)
    return "priced inequalities"


def _sum_largest(reader: Reader, atom: Any, weights: Vector) -> str | None:
    """The least, over t, of k t + sum of pos(z - t): Rockafellar and Uryasev."""
    entries = pieces(atom)
    length = entries.shape[1]
    if atom.k >= length:
        reader.statement.add_cost(reader.affine(atom.args[0], entries), weights.repeat(length))
        return "the sum of its argument"
    z, t = reader.affine(atom.args[0], entries), reader.statement.new_columns(atom.size)
    reader.statement.add_cost(Affine.picking(t), atom.k * weights)
    reader.statement.add_priced("nonpositive", z + Affine.picking(t.repeat(length)).scaled(-1),
                                weights.repeat(length))
    return "priced inequalities"


def _quad_form(reader: Reader, atom: Any, weights: Vector) -> str | None:
    if not atom.args[0].is_affine():
        return None
    z, form, statement = reader.affine(atom.args[0]), value_of(atom.args[1]), reader.statement
    single = z.single_variables()
    if single is None or len(single.rows) < len(z) or not is_rising(single.columns):
        # A'PA is often far denser than A and P, so z gets variables of its own.
        own = Affine.picking(statement.new_columns(len(z)))
        statement.add(Rows("zero", z + own.scaled(-1)))
        z, single = own, own.tiles[0]
    statement.quadratic.append(Tile(single.columns, 2 * weights[0] * single.scale, single.columns,
                                    form).scaled_columns(single.scale))
    if z.constant.any():
        statement.add_cost(z, weights[0] * (form @ z.constant + form.T @ z.constant))
        statement.cost.constant -= weights[0] * (z.constant @ (form @ z.constant))
    return "a quadratic"


def _nuclear(reader: Reader, atom: Any, weights: Vector) -> str | None:
    """It is read last, since its argument must be all the variables that there will be."""
    statement = reader.statement
    if atom.args[0].size != statement.size or not atom.args[0].is_affine():
        return None
    z = reader.affine(atom.args[0])
    single = z.single_variables()
    if (single is None or z.constant.any() or not is_uniform(single.scale)
            or not len(z) == len(np.unique(single.columns)) == statement.size):
        return None
    layout = single.columns.reshape(atom.args[0].shape)
    if statement.layout is None:
        statement.layout = layout
    elif not any(np.array_equal(statement.layout, ours) for ours in (layout, layout.T)):
        return None
    statement.nuclear_weight = float(weights[0] * abs(single.scale[0]))
    return "the nuclear regulariser"


OBJECTIVE_RULES: dict[Any, Callable[[Reader, Any, Vector], str | None]] = {
    cvxpy.abs: _norm, cvxpy.norm1: _norm, Pnorm: _norm, cvxpy.norm_inf: _norm,
    cvxpy.maximum: _extremum, cvxpy.minimum: _extremum, cvxpy.sum_largest: _sum_largest,
    QuadForm: _quad_form, cvxpy.normNuc: _nuclear}


# Rows of the form weights @ atom + rest <= 0. A rule returns what it stated, and the dual.

Stated = tuple[str, Dual] | None


def _balls(reader: Reader, z: Affine, order: float, radii: Vector) -> Dual:
    """Equally long pieces. The multiplier of one is the dual norm of its rows' multipliers."""
    length = len(z) // len(radii)
    radius = float(radii[0]) if is_uniform(radii) else 1.0
    scales = radius / radii
    rows = reader.statement.add(
        Rows("norm_ball", z.scaled(scales.repeat(length)), {"norm": order, "radius": radius},
             {"sizes": np.full(len(radii), length)}))
    dual_order = {1: np.inf, 2: 2, np.inf: 1}[order]
    return lambda y: scales * np.linalg.norm(y[rows].reshape(-1, length), dual_order, axis=1)


def _has_one_entry_a_row(weights: Tile, rest: Affine) -> bool:
    return len(weights.rows) == len(rest) and is_rising(weights.rows)


def _has_room(rest: Affine) -> bool:
    return not rest.tiles and bool((rest.constant < 0).all())


def _bounded_norm(reader: Reader, atom: Any, weights: Tile, rest: Affine) -> Stated:
    order, entries = order_of_norm(atom), pieces_of_norm(atom)[weights.columns]
    argument, scales = without_abs(atom.args[0]), weights.scale.repeat(entries.shape[1])
    is_plain = _has_one_entry_a_row(weights, rest)
    if order is None or entries.size == 0:
        return None
    if is_plain and entries.shape[1] == 1:
        z = reader.affine(argument, entries).scaled(scales)
        above, below = reader.nonpositive(rest + z), reader.nonpositive(rest + z.scaled(-1))
        return "two inequalities", lambda y: above(y) + below(y)
    if is_plain and _has_room(rest):
        dual = _balls(reader, reader.affine(argument, entries), order,
                      -rest.constant / weights.scale)
        return "a ball", lambda y: dual(y) / weights.scale
    if order == 1 and _has_room(rest) and is_uniform(np.bincount(weights.rows, None, len(rest))):
        return "a ball", _balls(reader, reader.affine(argument, entries).scaled(scales), 1,
                                -rest.constant)
    if is_plain and order == 2:
        is_head = numbered((len(rest), entries.shape[1] + 1)) % (entries.shape[1] + 1) == 0
        heads, tails = np.flatnonzero(is_head), np.flatnonzero(~is_head)
        cone = (rest.scaled(-1 / weights.scale).placed(heads, is_head.size)
                + reader.affine(argument, entries).placed(tails, is_head.size))
        rows = reader.statement.add(
            Rows("second_order", cone, {}, {"sizes": np.full(len(rest), is_head.shape[1])}))
        return "a second-order cone", lambda y: -y[rows][heads] / weights.scale
    return None


def _bounded_squares(reader: Reader, atom: Any, weights: Tile, rest: Affine) -> Stated:
    """A ball is linear in x, and so easier than a loss in a row."""
    is_sum = isinstance(atom, cvxpy.quad_over_lin) and atom.size == 1
    if not (len(rest) == 1 and _has_room(rest) and len(weights.rows) > 0):
        return None
    if is_sum and atom.args[1].is_constant() and _scalar(atom.args[1]) > 0:
        argument, factor = atom.args[0], weights.scale[0] / _scalar(atom.args[1])
    elif exponent(atom) == 2 and len(weights.rows) == atom.size and is_uniform(weights.scale):
        argument, factor = atom.args[0], weights.scale[0]
    else:
        return None
    if order_of_norm(argument) == 2:
        argument = argument.args[0]
    if not argument.is_affine():
        return None
    radius = np.sqrt(-rest.constant / factor)
    dual = _balls(reader, reader.affine(argument), 2, radius)
    return "a ball", lambda y: dual(y) / (2 * factor * radius)


def _bounded_largest(reader: Reader, atom: Any, weights: Tile, rest: Affine) -> Stated:
    """max is the case k = 1, for which plain rows do."""
    if not (len(rest) == 1 and _has_one_entry_a_row(weights, rest)):
        return None
    z = reader.affine(atom.args[0], pieces(atom)[weights.columns])
    return _largest(reader, z.scaled(-1) if isinstance(atom, cvxpy.min) else z,
                    min(getattr(atom, "k", 1), len(z)), abs(weights.scale[0]), rest)


def _bounded_excess(reader: Reader, atom: Any, weights: Tile, rest: Affine) -> Stated:
    """Rockafellar and Uryasev's k t + sum of pos(z - t) is the sum of the k largest at its best t.
    So a t that occurs nowhere else is left out, and found afterwards."""
    excess = _positive_part(atom)
    if excess is None or not excess.is_affine() or len(rest) > 1 or not is_uniform(weights.scale):
        return None
    z, weight = reader.affine(excess, weights.columns), weights.scale[0]
    for column in reader.private_columns:
        unit = (np.arange(reader.statement.size) == column).astype(float)
        in_z, in_rest = (Affine(part.tiles, np.zeros(len(part)))(unit) for part in (z, rest))
        count = -in_rest[0] / (weight * in_z[0]) if is_uniform(in_z) and in_z[0] != 0 else 0
        if 0 < count <= len(z):
            z += Affine.picking(np.full(len(z), column)).scaled(-in_z)
            rest += Affine.picking(np.full(1, column)).scaled(-in_rest)
            reader.statement.eliminated[column] = (
                lambda x: float(np.sort(z(x))[-int(np.ceil(count))] / -in_z[0]))
            return _largest(reader, z, count, weight, rest)
    return None


def _largest(reader: Reader, z: Affine, count: float, weight: float, rest: Affine) -> Stated:
    """The one row weight * (the sum of the `count` largest of z) + rest <= 0."""
    factor = weight * count
    z += rest.scaled(1 / factor).repeated(len(z))
    if count <= 1:
        dual = reader.nonpositive(z)
        return "inequalities", lambda y: dual(y).sum() / factor
    rows = reader.statement.add(Rows("cvar", z, {"level": 1 - count / len(z)}))
    return "a cvar set", lambda y: y[rows].sum() / factor


ROW_RULES: dict[Any, Callable[[Reader, Any, Tile, Affine], Stated]] = {
    cvxpy.abs: _bounded_norm, cvxpy.norm1: _bounded_norm, Pnorm: _bounded_norm,
    cvxpy.norm_inf: _bounded_norm, cvxpy.quad_over_lin: _bounded_squares, Power: _bounded_squares,
    cvxpy.sum_largest: _bounded_largest, cvxpy.max: _bounded_largest, cvxpy.min: _bounded_largest,
    cvxpy.maximum: _bounded_excess}
