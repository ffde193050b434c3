"""Affine maps as sums of tiles, which refer to the user's matrices and do not copy them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, is_dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse  # type: ignore[import]
from numpy.typing import NDArray

from .arrays import LazyArray, Vector

Indices: TypeAlias = NDArray[Any]

# A matrix with this share of its entries filled is stored densely.
_DENSE_SHARE = 1 / 3
# Data of this many entries gets a block or loss of its own, so that its neighbours stay sparse.
_LARGE_DATA = 10_000
_ROUNDING = 8 * np.finfo(float).eps


def is_range(indices: Indices, size: int) -> bool:
    return len(indices) == size and bool((indices == np.arange(size)).all())


def is_rising(indices: Indices) -> bool:
    return bool((indices[1:] > indices[:-1]).all())


def is_uniform(values: NDArray[Any]) -> bool:
    return values.size > 0 and bool((values == values.flat[0]).all())


def without_rounding(sums: Vector, magnitudes: Vector) -> Vector:
    """Terms that cancel must leave 0: the solver would enforce a row of their rounding errors, as
    in the test that A + A.T is symmetric."""
    return np.where(np.abs(sums) < _ROUNDING * magnitudes, 0.0, sums)


def _rows_of(matrix: Any, rows: Indices) -> Any:
    return matrix if is_range(rows, matrix.shape[0]) else matrix[rows]


class Tile(NamedTuple):
    """Adds scale * (matrix @ x[columns]) to `rows`, which then rise. Without a matrix the three
    vectors are triplets, and repeats add up."""

    rows: Indices
    scale: Vector
    columns: Indices
    matrix: Any = None

    @staticmethod
    def picking(columns: Indices, scale: float = 1.0) -> Tile:
        return Tile(np.arange(columns.size), np.full(columns.size, scale), columns.ravel())

    @property
    def entry_count(self) -> int:
        return int(self.scale.size if self.matrix is None else self.matrix.size)

    def product(self, at_columns: Vector) -> Vector:
        values: Vector = at_columns if self.matrix is None else self.matrix @ at_columns
        return self.scale * values

    def at(self, columns: Indices) -> Tile:
        return Tile(self.rows, self.scale, columns, self.matrix)

    def with_columns(self, mask: Indices) -> Tile:
        if mask.all():
            return self
        if self.matrix is None:
            return Tile(self.rows[mask], self.scale[mask], self.columns[mask])
        return Tile(self.rows, self.scale, self.columns[mask], self.matrix[:, np.flatnonzero(mask)])

    def with_rows(self, mask: Indices) -> Tile:
        if self.matrix is None:
            return self.with_columns(mask)
        kept = np.flatnonzero(mask)
        return Tile(self.rows[kept], self.scale[kept], self.columns, _rows_of(self.matrix, kept))

    def scaled_columns(self, factors: Vector) -> Tile:
        if self.matrix is None:
            return self._replace(scale=self.scale * factors)
        if is_uniform(factors):
            return self._replace(scale=self.scale * factors[0])
        return self._replace(matrix=self.matrix @ scipy.sparse.diags_array(factors, format="csr"))

    def times(self, right: Any) -> Tile:
        """This map after a dense or CSR matrix."""
        every = np.arange(right.shape[1])
        if self.matrix is not None:
            return Tile(self.rows, self.scale, every, self.matrix @ _rows_of(right, self.columns))
        if is_rising(self.rows):
            return Tile(self.rows, self.scale, every, _rows_of(right, self.columns))
        rows, at = np.unique(self.rows, return_inverse=True)
        left = scipy.sparse.csr_array((self.scale, (at, self.columns)), (len(rows), right.shape[0]))
        # SciPy would copy a transposed array.
        if len(rows) == 1 and isinstance(right, np.ndarray):
            left = left.toarray()
        return Tile(rows, np.ones(len(rows)), every, left @ right)

    def triplets(self) -> Tile:
        if self.matrix is None:
            return self
        found = scipy.sparse.coo_array(self.matrix)
        return Tile(self.rows[found.row], self.scale[found.row] * found.data,
                    self.columns[found.col])


def coalesced(tiles: Sequence[Tile]) -> Tile:
    """The sum as triplets in row order, without repeats or zeros."""
    parts = [tile.triplets()[:3] for tile in tiles or [Tile.picking(np.arange(0))]]
    rows, scale, columns = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts))
    keys = rows * (columns.max(initial=0) + 1) + columns
    if not is_rising(keys):
        order = np.argsort(keys, kind="stable")
        firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        scale = without_rounding(np.add.reduceat(scale[order], firsts),
                                 np.add.reduceat(np.abs(scale[order]), firsts))
        rows, columns = rows[order[firsts]], columns[order[firsts]]
    return Tile(rows, scale, columns).with_columns(scale != 0)


@dataclass(eq=False)
class Affine:
    """The sum of the tiles and the constant."""

    tiles: list[Tile]
    constant: Vector

    @staticmethod
    def picking(columns: Indices) -> Affine:
        return Affine([Tile.picking(columns)], np.zeros(columns.size))

    @staticmethod
    def stack(parts: Sequence[Affine]) -> Affine:
        if len(parts) == 1:
            return parts[0]
        firsts = np.cumsum([0, *map(len, parts)])
        return Affine([tile._replace(rows=tile.rows + first)
                       for part, first in zip(parts, firsts) for tile in part.tiles],
                      np.concatenate([part.constant for part in parts]))

    def __len__(self) -> int:
        return len(self.constant)

    def __add__(self, other: Affine) -> Affine:
        return Affine(self.tiles + other.tiles, self.constant + other.constant)

    def __call__(self, x: Vector) -> Vector:
        value = self.constant.copy()
        for tile in self.tiles:
            np.add.at(value, tile.rows, tile.product(x[tile.columns]))
        return value

    @property
    def has_large_data(self) -> bool:
        return any(tile.matrix is not None and tile.entry_count >= _LARGE_DATA
                   for tile in self.tiles)

    def has_data_of(self, other: Affine) -> bool:
        """Whether the two differ at most in their columns and constants."""
        ours, theirs = ([(tile.rows, tile.scale, tile.matrix) for tile in affine.tiles]
                        for affine in (self, other))
        return are_equal(ours, theirs)

    def pullback(self, y: Vector, n: int) -> Vector:
        total = np.zeros(n)
        for rows, scale, columns, matrix in self.tiles:
            weights = scale * y[rows]
            np.add.at(total, columns, weights if matrix is None else matrix.T @ weights)
        return total

    def scaled(self, factors: Any) -> Affine:
        """By one number, or one for each row."""
        each = np.broadcast_to(factors, len(self))
        return Affine([tile._replace(scale=tile.scale * each[tile.rows]) for tile in self.tiles],
                      self.constant * each)

    def placed(self, rows: Indices, size: int) -> Affine:
        """Spread over these rising rows of a longer map."""
        constant = np.zeros(size)
        constant[rows] = self.constant
        return Affine([tile._replace(rows=rows[tile.rows]) for tile in self.tiles], constant)

    def kept(self, mask: Indices) -> Affine:
        if mask.all():
            return self
        places = np.cumsum(mask) - 1
        tiles = [tile.with_rows(mask[tile.rows]) for tile in self.tiles]
        return Affine([tile._replace(rows=places[tile.rows]) for tile in tiles],
                      self.constant[mask])

    def repeated(self, count: int) -> Affine:
        """Of a map with one row."""
        row = coalesced(self.tiles)
        matrix = np.broadcast_to(row.scale, (count, len(row.scale)))
        tiles = [Tile(np.arange(count), np.ones(count), row.columns, matrix)]
        return Affine(tiles if matrix.size else [], np.repeat(self.constant, count))

    def varying(self) -> Indices:
        """Which rows may depend on x."""
        mask = np.zeros(len(self), bool)
        for tile in self.tiles:
            mask[tile.rows[tile.scale != 0]] = True
        return mask

    def single_variables(self) -> Tile | None:
        """Its triplets, if no row has two variables."""
        if any(tile.matrix is not None and tile.entry_count > len(tile.rows)
               and (tile.entry_count >= _LARGE_DATA or len(tile.triplets().rows) > len(tile.rows))
               for tile in self.tiles):
            return None
        entries = coalesced(self.tiles)
        return entries if is_rising(entries.rows) else None

    def signs(self) -> Vector:
        """Factors of 1 or -1 on the rows that give the largest matrix its own signs back."""
        signs = np.ones(len(self))
        if self.tiles:
            largest = max(self.tiles, key=lambda tile: tile.entry_count)
            signs[largest.rows[largest.scale < 0]] = -1
        return signs

    def matrix(self, places: Indices, width: int) -> Any:
        """As the solver takes it, with column j at places[j]."""
        tiles = [tile.at(places[tile.columns]) for tile in self.tiles]
        shape = len(self), width
        if len(tiles) == 1 and tiles[0].matrix is not None:
            rows, scale, columns, matrix = tiles[0]
            if is_range(rows, len(self)) and is_range(columns, width) and (scale == 1).all():
                if not isinstance(matrix, np.ndarray) or self.has_large_data:
                    return matrix
        dense = [tile for tile in tiles if isinstance(tile.matrix, np.ndarray)]
        if self.has_large_data and (
                sum(tile.entry_count for tile in dense) >= _DENSE_SHARE * len(self) * width):
            rest = [tile for tile in tiles if not isinstance(tile.matrix, np.ndarray)]
            return TiledArray(dense, _compressed(rest, shape))
        return _compressed(tiles, shape)


def _compressed(tiles: Sequence[Tile], shape: tuple[int, int]) -> Any:
    rows, scale, columns, _ = coalesced(tiles)
    starts = np.append(0, np.cumsum(np.bincount(rows, minlength=shape[0])))
    return scipy.sparse.csr_array((scale, columns, starts), shape)


class TiledArray(LazyArray):
    """Dense tiles and a sparse rest, added up a few rows at a time as the solver reads them."""

    def __init__(self, dense: list[Tile], rest: Any) -> None:
        def read(first: int, count: int) -> Vector:
            width = rest.shape[1]
            begin, end = first // width, -(-(first + count) // width)
            slab: Vector = rest[begin:end].toarray()
            for tile in dense:
                _add_rows(tile, begin, slab)
            return slab.ravel()[first - begin * width:][:count]

        super().__init__(rest.shape, read)
        self.parts = dense, rest


def are_equal(first: Any, second: Any) -> bool:
    """Of arrays and matrices of any kind, and of records and collections that hold them."""
    if type(first) is not type(second):
        return False
    if isinstance(first, np.ndarray):
        return (first.__array_interface__ == second.__array_interface__
                or np.array_equal(first, second))
    if isinstance(first, TiledArray):
        return are_equal(first.parts, second.parts)
    if scipy.sparse.issparse(first):
        return bool(first.shape == second.shape and (first != second).nnz == 0)
    if isinstance(first, list | tuple):
        return len(first) == len(second) and all(map(are_equal, first, second))
    if isinstance(first, dict):
        return are_equal(list(first.items()), list(second.items()))
    if is_dataclass(first):
        return all(are_equal(getattr(first, part.name), getattr(second, part.name))
                   for part in fields(first))
    return bool(first == second)


def _add_rows(tile: Tile, begin: int, slab: Vector) -> None:
    span = slice(*np.searchsorted(tile.rows, [begin, begin + len(slab)]))
    rows, columns = tile.rows[span] - begin, tile.columns
    values = tile.scale[span, None] * tile.matrix[span]
    if len(rows) == len(slab) and len(columns) > 0 and (np.diff(columns) == 1).all():
        slab[:, columns[0]:columns[-1] + 1] += values
    else:
        np.add.at(slab, (rows[:, None], columns), values)
