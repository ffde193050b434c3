"""Matrices that are never stored."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .arrays import MatrixLike


class LinearOperator(Protocol):
    """A pair of products, as in SciPy. If its `dtype` is complex, `rmatvec` is the adjoint's."""

    @property
    def shape(self) -> tuple[int, int]: ...

    def matvec(self, x: Any, /) -> Any: ...

    def rmatvec(self, y: Any, /) -> Any: ...


@dataclass(eq=False, slots=True)
class Operator:
    """A matrix that acts on an array of `shape`, with `channels` numbers at each point, in C order.

    `a @ b` is the product with another operator or a matrix, and `a(x)` that with an array.
    """

    kind: Literal["fourier", "convolution", "differences", "wavelet", "product"]
    _: KW_ONLY
    shape: Sequence[int] | int | None = None
    """One to three sides, with N points in all."""
    channels: int = 1
    """For fourier: 1 for a real x, 2 for a complex one."""
    transpose: bool = False
    samples: ArrayLike | None = None
    """For fourier: distinct flat frequencies, or a boolean array of `shape`. All by default."""
    masks: ArrayLike | None = None
    """For fourier: [k, *shape], real or complex, or pairs [k, N, 2]. One of ones by default."""
    kernel: ArrayLike | None = None
    """For convolution, which is periodic. Its centre is at half its sides."""
    filter: ArrayLike | None = None
    """For wavelet: the taps of an orthogonal low-pass filter."""
    levels: int | None = None
    factors: Sequence[AnyMatrix] = ()
    """For product: the first is on the left."""

    # Makes NumPy leave `array @ operator` to __rmatmul__.
    __array_ufunc__ = None

    @property
    def T(self) -> Operator:
        """The transpose, which on complex numbers is the adjoint."""
        return dataclasses.replace(self, transpose=not self.transpose)

    def __matmul__(self, right: Any) -> Any:
        if isinstance(right, np.ndarray) and right.ndim == 1:
            return self._multiply(right)
        return Operator("product", factors=[*_factors_of(self), *_factors_of(right)])

    def __rmatmul__(self, left: Any) -> Any:
        if isinstance(left, np.ndarray) and left.ndim == 1:
            return self.T._multiply(left)
        return Operator("product", factors=[*_factors_of(left), *_factors_of(self)])

    def __call__(self, x: ArrayLike) -> NDArray[Any]:
        """The product with an array of any shape, real or complex, in the shape that it has:
        complex [k, s] from fourier, [*shape, axes] from differences, and else an image."""
        return self._shaped(self._multiply(x))

    def _multiply(self, x: ArrayLike) -> NDArray[Any]:
        from ._encode_arrays import multiply  # which needs this class
        return multiply(self, x)

    def _shaped(self, rows: NDArray[Any]) -> NDArray[Any]:
        if not self.factors:
            return (_as_its_x if self.transpose else _ROWS.get(self.kind, _as_its_x))(self, rows)
        outer = self.factors[-1 if self.transpose else 0]
        if not isinstance(outer, Operator):
            return rows
        return (outer.T if self.transpose else outer)._shaped(rows)


AnyMatrix: TypeAlias = MatrixLike | Operator | LinearOperator


def is_operator(value: Any) -> bool:
    return isinstance(value, Operator) or hasattr(value, "matvec")


def sides_of(op: Operator) -> tuple[int, ...]:
    return () if op.shape is None else tuple(int(side) for side in np.ravel(op.shape))


def _shape_of_masks(op: Operator) -> tuple[int, ...]:
    return tuple(getattr(op.masks, "shape", None) or np.asarray(op.masks).shape)


def masks_are_pairs(op: Operator) -> bool:
    return _shape_of_masks(op)[1:] == (math.prod(sides_of(op)), 2)


def as_image(x: NDArray[Any], shape: Sequence[int]) -> NDArray[Any]:
    """`shape` ends with the channels. One takes no axis, and two are a complex number."""
    *sides, channels = shape
    if channels == 2:
        return np.ascontiguousarray(x, float).view(complex).reshape(sides)
    return x.reshape(sides if channels == 1 else shape)


def _as_its_x(op: Operator, rows: NDArray[Any]) -> NDArray[Any]:
    return as_image(rows, (*sides_of(op), op.channels))


def _as_steps(op: Operator, rows: NDArray[Any]) -> NDArray[Any]:
    return as_image(rows, (*sides_of(op), len(sides_of(op)), op.channels))


def _as_spectra(op: Operator, rows: NDArray[Any]) -> NDArray[Any]:
    shape = sides_of(op) if op.samples is None else (-1,)
    if op.masks is not None:
        numbers_of_one = math.prod(sides_of(op)) * (2 if masks_are_pairs(op) else 1)
        shape = (math.prod(_shape_of_masks(op)) // numbers_of_one, *shape)
    return as_image(rows, (*shape, 2))


# The kinds whose rows have another shape than their x.
_ROWS = {"fourier": _as_spectra, "differences": _as_steps}


def _factors_of(matrix: Any) -> Sequence[AnyMatrix]:
    if isinstance(matrix, Operator) and matrix.factors and not matrix.transpose:
        return matrix.factors
    return [matrix]
