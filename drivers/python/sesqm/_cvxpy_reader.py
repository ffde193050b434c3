"""Reads a CVXPY expression as an affine map plus weighted nonlinear atoms.

A tile is pushed from the root to the leaves, so only the entries that are used are ever formed.
Entries are numbered in C order.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import cvxpy
import numpy as np
import scipy.sparse  # type: ignore[import]
from cvxpy.atoms.affine import wraps
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.atoms.affine.affine_atom import AffAtom
from cvxpy.atoms.affine.binary_operators import DivExpression, MulExpression, multiply
from cvxpy.atoms.affine.concatenate import Concatenate
from cvxpy.atoms.affine.diag import diag_mat, diag_vec
from cvxpy.atoms.affine.hstack import Hstack
from cvxpy.atoms.affine.index import index, special_index
from cvxpy.atoms.affine.promote import Promote
from cvxpy.atoms.affine.sum import Sum
from cvxpy.atoms.affine.transpose import transpose
from cvxpy.atoms.affine.unary_operators import NegExpression
from cvxpy.atoms.affine.vstack import Vstack

from ._affine import Affine, Indices, Tile, coalesced, is_uniform, without_rounding
from .arrays import Vector

Pushed = Iterator[tuple[Any, Tile]]

# A dense matrix times a matrix of variables is kept as one tile for each column of the product,
# if it has this many entries for each. Otherwise the tiles would cost more than a sparse copy.
_ENTRIES_FOR_A_TILE = 1000


class NoRule(Exception):
    """The model is for CVXPY's own compiler, as a whole."""


class Term(NamedTuple):
    """A nonlinear atom, and the triplets by which its entries add to the rows."""

    atom: Any
    weights: Tile


def numbered(shape: tuple[int, ...]) -> Indices:
    return np.arange(np.prod(shape, dtype=int)).reshape(shape)


def pieces(atom: Any) -> Indices:
    """For each entry of an atom that reduces along axes, the entries of its argument."""
    entries = numbered(atom.args[0].shape)
    if atom.axis is not None and entries.ndim > 0:
        axes = np.atleast_1d(atom.axis)
        entries = np.moveaxis(entries, list(axes), range(-len(axes), 0))
    return entries.reshape(atom.size, -1)


def value_of(constant: Any) -> Any:
    """Dense or CSR. That of a parameter is a copy, since the next one is compared with it."""
    value = constant.value
    changes = bool(constant.parameters())
    if scipy.sparse.issparse(value):
        return scipy.sparse.csr_array(value, dtype=float, copy=changes)
    return np.asarray(value).astype(float, copy=changes).reshape(constant.shape)


def entries_of(constant: Any, entries: Indices) -> Vector:
    """Without filling in a sparse or a promoted constant."""
    if isinstance(constant, NegExpression):
        return -entries_of(constant.args[0], entries)
    value = value_of(constant.args[0] if isinstance(constant, Promote) else constant)
    if not scipy.sparse.issparse(value):
        found = np.full(len(entries), value.item()) if value.size == 1 else value.ravel()[entries]
    else:
        found = value[np.unravel_index(entries, value.shape)] if len(entries) else np.zeros(0)
    return np.asarray(found, float)


def broadcast_entries(entries: Indices, argument: Any, whole: Any) -> Indices:
    if argument.size == whole.size:
        return entries
    if argument.size == 1:
        return np.zeros_like(entries)
    return np.broadcast_to(numbered(argument.shape), whole.shape).ravel()[entries]


def matrix_shapes(product: Any) -> tuple[int, int, int]:
    """(s, d, k), for the product of an s by d and a d by k matrix."""
    left, right = product.args
    if left.ndim > 2 or right.ndim > 2 or left.ndim == 0 or right.ndim == 0:
        raise NoRule("a product of arrays that are not vectors or matrices")
    return left.size // left.shape[-1], left.shape[-1], right.size // right.shape[0]


def _add(atom: Any, tile: Tile) -> Pushed:
    for argument in atom.args:
        yield argument, tile.at(broadcast_entries(tile.columns, argument, atom))


def _negate(atom: Any, tile: Tile) -> Pushed:
    yield atom.args[0], tile._replace(scale=-tile.scale)


def _multiply(atom: Any, tile: Tile) -> Pushed:
    factor, argument = atom.args if atom.args[0].is_constant() else atom.args[::-1]
    values = entries_of(factor, broadcast_entries(tile.columns, factor, atom))
    tile = tile.scaled_columns(1 / values if isinstance(atom, DivExpression) else values)
    if tile.matrix is None:
        tile = tile.with_columns(tile.scale != 0)
    yield argument, tile.at(broadcast_entries(tile.columns, argument, atom))


def _matrix_product(atom: Any, tile: Tile) -> Pushed:
    """The data acts on each line of the other factor: a column, or a row if it is on the right."""
    s, d, k = matrix_shapes(atom)
    i, j = np.divmod(tile.columns, k)
    if atom.args[0].is_constant():
        data, argument = value_of(atom.args[0]).reshape((s, d)), atom.args[1]
        along, lines, step, line_step = i, j, k, 1
    else:
        data, argument = value_of(atom.args[1]).reshape((d, k)).T, atom.args[0]
        along, lines, step, line_step = j, i, 1, d
    is_dense = isinstance(data, np.ndarray)
    data = data if is_dense else data.tocsr()
    used = lines[:1] if is_uniform(lines) else np.unique(lines)
    if len(used) == 1 or (is_dense and tile.matrix is None and len(used) > 0
                          and len(lines) * d >= _ENTRIES_FOR_A_TILE * len(used)):
        for line in used:
            part = tile.at(along).with_columns(lines == line).times(data)
            yield argument, part.at(part.columns * step + line * line_step)
        return
    rows, scale, at, _ = tile.at(np.arange(len(lines))).triplets()
    pairs, pair = np.unique(rows * (s * k) + lines[at], return_inverse=True)
    left = scipy.sparse.csr_array((scale, (pair, along[at])), (len(pairs), data.shape[0]))
    found = scipy.sparse.coo_array(left @ data)
    rows, lines = np.divmod(pairs[found.row], s * k)
    yield argument, Tile(rows, found.data, found.col.astype(int) * step + lines * line_step)


def _sum(atom: Any, tile: Tile) -> Pushed:
    summed = pieces(atom)
    rows, scale, columns, _ = coalesced([tile])
    length = summed.shape[1]
    yield atom.args[0], Tile(rows.repeat(length), scale.repeat(length), summed[columns].ravel())


def _rearrange(atom: Any, tile: Tile) -> Pushed:
    """The atom itself tells where its entries come from, when it is given their numbers."""
    firsts = np.cumsum([0, *(argument.size for argument in atom.args)])
    numbers = [np.arange(first, first + argument.size).reshape(argument.shape)
               for argument, first in zip(atom.args, firsts)]
    sources = np.ravel(atom.numeric(numbers))[tile.columns].astype(int)
    for argument, first, end in zip(atom.args, firsts, firsts[1:]):
        yield argument, tile.at(sources - first).with_columns((first <= sources) & (sources < end))


def _diagonal_matrix(atom: Any, tile: Tile) -> Pushed:
    i, j = np.divmod(tile.columns, atom.shape[1])
    yield atom.args[0], tile.at(np.minimum(i, j)).with_columns(j - i == atom.k)


def _by_jacobian(atom: Any, tile: Tile) -> Pushed:
    """Any other affine atom. CVXPY gives the transposed Jacobians, in Fortran order."""
    values = [argument.value if argument.is_constant() else np.zeros(argument.shape)
              for argument in atom.args]
    tile = tile.at(numbered(atom.shape[::-1]).T.ravel()[tile.columns])
    for argument, jacobian in zip(atom.args, atom._grad(values)):
        if not argument.is_constant():
            part = tile.times(scipy.sparse.csr_array(jacobian.T)).triplets()
            yield argument, part.at(numbered(argument.shape).ravel("F")[part.columns])
    # An atom with several arguments is a product, so it has no constant term.


_REARRANGING = (index, special_index, cvxpy.reshape, transpose, Hstack, Vstack, Concatenate,
                diag_mat, cvxpy.upper_tri)
_AFFINE_RULES: dict[type, Callable[[Any, Tile], Pushed]] = {
    AddExpression: _add, Promote: _add, cvxpy.broadcast_to: _add, NegExpression: _negate,
    multiply: _multiply, DivExpression: _multiply, MulExpression: _matrix_product, Sum: _sum,
    diag_vec: _diagonal_matrix, **dict.fromkeys(wraps.Wrap.__subclasses__(), _add),
    **dict.fromkeys(_REARRANGING, _rearrange)}


def _rule_for(expression: Any) -> Callable[[Any, Tile], Pushed] | None:
    if isinstance(expression, cvxpy.max | cvxpy.min) and expression.size == expression.args[0].size:
        return _add  # as in the 1-norm of a column
    # The Jacobian of cumsum is a full triangle, where CVXPY's own form has two entries a row.
    if not isinstance(expression, AffAtom) or isinstance(expression, cvxpy.cumsum):
        return None
    if isinstance(expression, DivExpression) and not expression.args[1].is_constant():
        return None
    if isinstance(expression, MulExpression | cvxpy.kron | cvxpy.conv | cvxpy.convolve):
        if not any(argument.is_constant() for argument in expression.args):
            return None
    return _AFFINE_RULES.get(type(expression), _by_jacobian)


def expand(expression: Any, tile: Tile, size: int,
           columns_of: Callable[[Any], Indices]) -> tuple[Affine, list[Term]]:
    """The `size` rows that the tile makes of the expression. `columns_of` gives the place in x of
    each entry of a variable, or -1 for one that is always zero."""
    affine, magnitudes = Affine([], np.zeros(size)), np.zeros(size)
    atoms: dict[int, tuple[Any, list[Tile]]] = {}
    pending = [(expression, tile)]
    while pending:
        node, tile = pending.pop()
        if 0 in node.shape:
            raise NoRule("an expression without entries")
        # An atom that is not used still confines its argument to its domain.
        if tile.entry_count == 0 and node.is_affine():
            continue
        if isinstance(node, cvxpy.Variable):
            columns = columns_of(node)[tile.columns]
            affine.tiles.append(tile.at(columns).with_columns(columns >= 0))
        elif node.is_constant():
            values = tile.product(entries_of(node, tile.columns))
            np.add.at(affine.constant, tile.rows, values)
            np.add.at(magnitudes, tile.rows, np.abs(values))
        elif rule := _rule_for(node):
            pending.extend(reversed(list(rule(node, tile))))
        else:
            atoms.setdefault(id(node), (node, []))[1].append(tile)
    affine.constant = without_rounding(affine.constant, magnitudes)
    return affine, [Term(atom, coalesced(tiles)) for atom, tiles in atoms.values()]


def support(matrix: Any) -> Indices | None:
    """The entries that may not be zero, or None if that is not known to be less than all."""
    if isinstance(matrix, Promote) and matrix.is_constant():
        return None if value_of(matrix.args[0]).any() else np.arange(0)
    if isinstance(matrix, NegExpression | wraps.Wrap | AddExpression | multiply | DivExpression):
        arguments = matrix.args[:1] if isinstance(matrix, DivExpression) else matrix.args
        parts = [support(argument) if argument.shape == matrix.shape else None
                 for argument in arguments]
        known = [part for part in parts if part is not None]
        if isinstance(matrix, multiply):
            return min(known, key=len) if known else None
        return np.concatenate(known) if len(known) == len(parts) else None
    if matrix.is_constant():
        return np.asarray(np.ravel_multi_index(value_of(matrix).nonzero(), matrix.shape))
    side: int = matrix.shape[0]
    if isinstance(matrix, diag_vec) and matrix.k == 0:
        return np.arange(side) * (side + 1)
    if isinstance(matrix, cvxpy.Variable) and matrix.attributes["diag"]:
        return np.arange(side) * (side + 1)
    if isinstance(matrix, cvxpy.Variable) and matrix.sparse_idx is not None:
        return np.asarray(np.ravel_multi_index(matrix.sparse_idx, matrix.shape))
    return None
