"""Numbers, arrays, matrices and operators as the plain data that the extension takes."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from . import _core
from ._call import Call
from .arrays import LazyArray, RowError, Vector, as_lazy, as_pairs, real_numbers
from .errors import InputError
from .operators import Operator, is_operator, masks_are_pairs, sides_of

Record = dict[str, Any]

PARAMETERS = _core.parameters()


def encode_array(value: Any, place: str, call: Call) -> Any:
    if value is None:
        return None
    array = as_lazy(value, place)
    is_narrow = array.dtype == np.float32

    def read(first: int, count: int) -> Any:
        try:
            piece = sized(array.read(first, count), count, place)
        except RowError as error:
            raise InputError(f"{place}: {error}") from None
        return piece.astype(np.float32, copy=False) if is_narrow else piece
    return array.shape, call.guarded(read, place), "float32" if is_narrow else "float64"


def sized(value: Any, size: int, place: str) -> Any:
    array = real_numbers(value, place)
    if array.size != size:
        raise InputError(f"{place}: returned {array.size} numbers, not {size}")
    return array


def expect(value: Any, kind: type, place: str) -> Any:
    if not isinstance(value, kind):
        raise InputError(f"{place}: must be a {kind.__name__}, not a {type(value).__name__}")
    return value


def scalar(value: Any, place: str) -> float | None:
    if value is None:
        return None
    array = real_numbers(value, place)
    if array.size != 1:
        raise InputError(f"{place}: must be one number, not {array.size}")
    return float(array.item())


def count(value: Any, place: str) -> int | None:
    number = scalar(value, place)
    if number is not None and not (number.is_integer() and 0 <= number < 2**53):
        raise InputError(f"{place}: must be a whole number that is not negative, but is {value}")
    return None if number is None else int(number)


class ArrayEncoder:
    """With `shaped`, a vector may be an array of any shape, and complex."""

    def __init__(self, call: Call, shaped: bool) -> None:
        self.call = call
        self.shaped = shaped

    def parameters(self, part: Any, kind: type, place: str,
                   lengths: Mapping[str, int] | None = None) -> Record:
        """The kind, and all that the schema lists. One number fills a vector of its length."""
        record: Record = {"kind": str(expect(part, kind, place).kind)}
        for name, form in PARAMETERS[kind.__name__].items():
            value, at = getattr(part, name), f"{place}/{name}"
            if form == "vector":
                record[name] = self.vector(value, (lengths or {}).get(name, 1), at)
            elif form == "array":
                record[name] = encode_array(value, at, self.call)
            else:
                record[name] = (count if form == "count" else scalar)(value, at)
        return record

    def flat(self, value: Any, place: str) -> LazyArray:
        """A row or a column as a vector. One number stays so."""
        array = as_lazy(as_pairs(value) if self.shaped else value, place)
        if len(array.shape) > 1 and (self.shaped or len(array.shape) == 2 and 1 in array.shape):
            return LazyArray([math.prod(array.shape)], array.read, array.dtype)
        return array

    def vector(self, value: Any, size: int, place: str) -> Any:
        if value is None:
            return None
        array = self.flat(value, place)
        if array.shape == ():
            number = real_numbers(value, place)
            array = LazyArray([size], lambda first, count: np.full(count, number))
        return encode_array(array, place, self.call)

    def matrix(self, value: Any, place: str, columns: int | None = None) -> Record | None:
        """`columns` tells whether a complex LinearOperator takes real numbers or pairs."""
        if value is None:
            return None
        if is_operator(value):
            op = self.operator(value, place, columns)
            return {"rows": op.rows, "columns": op.columns, "operator": op}
        if hasattr(value, "tocsr"):
            csr = value.tocsr()
            parts = {name: encode_array(getattr(csr, name), f"{place}/{name}", self.call)
                     for name in ("data", "indices", "indptr")}
            shape = (1, *csr.shape)[-2:]
        else:
            array = as_lazy(value, place)
            if len(array.shape) not in (1, 2):
                raise InputError(f"{place}: a matrix has 2 dimensions, not {len(array.shape)}")
            shape = (1, *array.shape)[-2:]
            array = LazyArray(shape, array.read, array.dtype)
            parts = {"data": encode_array(array, place, self.call)}
        return {"rows": int(shape[0]), "columns": int(shape[1]), **parts}

    def operator(self, op: Any, place: str, columns: int | None) -> _core.Operator:
        if not isinstance(op, Operator):
            return _core.Operator(self.products(op, place, columns), place)
        plain = ArrayEncoder(self.call, shaped=False)
        record = plain.parameters(_as_in_a_file(op, place), Operator, place)
        factors: list[Record | None] = []
        columns = None if op.transpose else columns
        for k in reversed(range(len(expect(op.factors, Sequence, f"{place}/factors")))):
            factors.insert(0, encoded := self.matrix(op.factors[k], f"{place}/{k}", columns))
            columns = encoded["rows"] if encoded else None
        return _core.Operator(record | {"transpose": bool(op.transpose), "factors": factors}, place)

    def products(self, op: Any, place: str, columns: int | None) -> Record:
        """A LinearOperator, on pairs where it is complex."""
        if not hasattr(op, "rmatvec") or len(getattr(op, "shape", ())) != 2:
            raise InputError(f"{place}: an operator needs matvec, rmatvec and a shape of two sizes")
        m, n = (count(size, f"{place}: shape") or 0 for size in op.shape)
        gives_pairs = np.dtype(getattr(op, "dtype", None)).kind == "c"
        takes_pairs = gives_pairs and columns != n

        def product(name: str, size: int, from_pairs: bool, to_pairs: bool) -> Any:
            at = f"{place}: {name}"

            def checked(v: Vector) -> Any:
                try:
                    answer = getattr(op, name)(v.view(complex) if from_pairs else v)
                except NotImplementedError:
                    raise InputError(f"{at}: is needed, but not defined") from None
                if to_pairs:
                    return sized(as_pairs(np.asarray(answer, complex)), 2 * size, at)
                return sized(np.real(answer) if from_pairs else answer, size, at)
            return self.call.guarded(checked, at)
        return {"rows": m * (1 + gives_pairs), "columns": n * (1 + takes_pairs),
                "multiply": product("matvec", m, takes_pairs, gives_pairs),
                "multiply_transposed": product("rmatvec", n, gives_pairs, takes_pairs)}


def _as_in_a_file(op: Operator, place: str) -> Operator:
    """With flat indices for a boolean `samples`, and pairs for `masks` that are images."""
    if op.shape is None or not np.isfinite(real_numbers(op.shape, f"{place}/shape")).all():
        return op
    sides, samples, masks = sides_of(op), op.samples, op.masks
    if isinstance(samples, np.ndarray | list) and np.asarray(samples).dtype == bool:
        if np.shape(samples) not in (sides, (math.prod(sides),)):
            raise InputError(f"{place}/samples: has shape {np.shape(samples)}, but a boolean array "
                             f"must have the operator's, {sides}")
        samples = np.flatnonzero(samples)
    if masks is not None and not masks_are_pairs(op):
        images = np.asarray(masks)
        if images.dtype.kind in "biufc" and (
                images.shape == sides or images.shape[1:] in (sides, (math.prod(sides),))):
            images = images.astype(np.result_type(images, np.complex64), copy=False)
            masks = as_pairs(images).reshape(-1, max(math.prod(sides), 1), 2)
        elif images.dtype.kind == "c":
            raise InputError(f"{place}/masks: has shape {images.shape}, but each mask must have "
                             f"the operator's, {sides}")
    return dataclasses.replace(op, samples=samples, masks=masks)


def multiply(op: Operator, x: Any) -> Vector:
    with Call(None) as call:
        encoder = ArrayEncoder(call, True)
        flat = np.asarray(encoder.flat(x, "x"), float).ravel()
        return encoder.operator(op, "operator", flat.size).multiply(flat)
