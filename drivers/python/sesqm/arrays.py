"""Arrays that the solver reads piece by piece, so that large ones are never copied whole."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .errors import InputError

Vector: TypeAlias = NDArray[np.float64]

# An array that is not contiguous is sliced by whole rows up to this length, and within rows above.
_SHORT_ROW = 1 << 16


class RowError(InputError):
    """A fault in a row of an array that does not know its own place in the problem."""


class LazyArray:
    """An array in C order whose entries `read(first, count)` returns on demand.

    A piece may be asked for more than once and in any order, and must be the same each time.
    `numpy.asarray` reads the whole. With `dtype` float32 the entries are held and saved as such.
    """

    def __init__(self, shape: Sequence[int], read: Callable[[int, int], ArrayLike],
                 dtype: DTypeLike = float) -> None:
        self.shape = tuple(operator.index(extent) for extent in shape)
        self.read = read
        self.dtype = np.dtype(dtype)

    @classmethod
    def from_rows(cls, shape: Sequence[int], row: Callable[[int], ArrayLike]) -> LazyArray:
        """The array whose slice [i] is `row(i)`. Only one row is in memory at a time."""
        row_shape = tuple(shape[1:])
        width = math.prod(row_shape)

        @functools.lru_cache(maxsize=1)
        def flat_row(i: int) -> NDArray[Any]:
            entries = real_numbers(row(i), f"row {i}")
            if entries.shape != row_shape:
                raise RowError(f"row {i}: has shape {entries.shape}, not {row_shape}")
            return entries.ravel()

        def read(first: int, count: int) -> Vector:
            piece = np.empty(count)
            for i, begin, length in _row_pieces(first, count, width):
                at = i * width + begin - first
                piece[at:at + length] = flat_row(i)[begin:begin + length]
            return piece

        return cls(shape, read)

    def __array__(self, dtype: DTypeLike = None, copy: bool | None = None) -> NDArray[Any]:
        size = math.prod(self.shape)
        return np.array(self.read(0, size) if size else [], dtype).reshape(self.shape)

    def __repr__(self) -> str:
        return f"LazyArray(shape={self.shape})"


@dataclass
class Csr:
    """A matrix compressed by rows, as in SciPy, whose three arrays may be lazy or on disk."""

    shape: tuple[int, int]
    data: ArrayLike
    indices: ArrayLike
    indptr: ArrayLike

    def tocsr(self) -> Csr:
        return self


class Sparse(Protocol):
    """A SciPy sparse matrix of any format, or a Csr."""

    def tocsr(self) -> Any: ...


MatrixLike: TypeAlias = ArrayLike | Sparse


def real_numbers(value: Any, place: str) -> NDArray[Any]:
    """`value` as an array, not copied if it is one. Refuses what a cast would silently change."""
    if hasattr(value, "tocsr"):
        raise InputError(f"{place}: must be a dense array, not a sparse matrix")
    if np.ma.is_masked(value):  # type: ignore[no-untyped-call]
        raise InputError(f"{place}: has masked entries")
    try:
        array = np.asarray(value)
        if array.dtype == object and all(entry is not None for entry in array.flat):
            array = array.astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{place}: is not an array of numbers: {error}") from None
    if array.dtype.kind not in "biuf":
        found = "None" if value is None else array.dtype.name
        raise InputError(f"{place}: must hold real numbers, not {found}")
    return array


def as_pairs(value: Any) -> Any:
    """A complex array with one more axis, for its two parts. Anything else stays as it is."""
    if isinstance(value, list | tuple) and any(np.iscomplexobj(entry) for entry in value):
        value = np.asarray(value)
    if getattr(getattr(value, "dtype", None), "kind", "") != "c" or hasattr(value, "tocsr"):
        return value
    if np.ma.is_masked(value) or value.shape == ():  # type: ignore[no-untyped-call]
        return value
    array = np.ascontiguousarray(value)
    return array.view(array.real.dtype).reshape(*array.shape, 2)


def as_lazy(value: Any, place: str) -> LazyArray:
    """A view of an array, a memory map or an h5py dataset, of any real type and layout."""
    if isinstance(value, LazyArray):
        return value
    # h5py and Zarr arrays have `chunks`, and slice like NumPy's without loading the rest.
    on_disk = hasattr(value, "chunks") and len(value.shape) > 0
    array = value if on_disk else real_numbers(value, place)
    dtype = np.float32 if np.dtype(array.dtype).char in "ef" else np.float64
    if not on_disk and array.flags.c_contiguous:
        flat: NDArray[Any] = array.reshape(-1)
        return LazyArray(array.shape, lambda first, count: flat[first:first + count], dtype)
    return LazyArray(array.shape, functools.partial(_read_by_slicing, array, ()), dtype)


def _row_pieces(first: int, count: int, width: int) -> list[tuple[int, int, int]]:
    """A flat range, cut at the ends of rows, as (row, position in it, length)."""
    pieces = []
    while count > 0:
        row, begin = divmod(first, width)
        length = min(count, width - begin)
        pieces.append((row, begin, length))
        first, count = first + length, count - length
    return pieces


def _read_by_slicing(array: Any, outer: tuple[int, ...], first: int, count: int) -> NDArray[Any]:
    width = math.prod(array.shape[len(outer) + 1:])
    if width > _SHORT_ROW:
        return np.concatenate([_read_by_slicing(array, outer + (row,), begin, length)
                               for row, begin, length in _row_pieces(first, count, width)])
    row, begin = divmod(first, width)
    rows = slice(row, (first + count + width - 1) // width)
    return np.asarray(array[outer + (rows,)]).ravel()[begin:begin + count]
