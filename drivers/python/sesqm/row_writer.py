"""Writes an instance that is larger than memory, one row at a time."""

from __future__ import annotations

import dataclasses
import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .arrays import Csr, LazyArray, MatrixLike, real_numbers
from .errors import InputError
from .files import PathLike, save_problem
from .problem import Block, Problem

Pieces = dict[str, NDArray[Any]]


class _Spool:
    """An array that grows along its first axis, in a nameless file."""

    def __init__(self, folder: Path, row_shape: tuple[int, ...]) -> None:
        self.file = tempfile.TemporaryFile(dir=folder)
        self.row_shape = row_shape
        self.rows = 0

    def extend(self, rows: NDArray[Any]) -> None:
        self.file.write(rows.astype(float, copy=False).tobytes())
        self.rows += len(rows)

    def finish(self) -> LazyArray:
        def read(first: int, count: int) -> NDArray[np.float64]:
            self.file.seek(8 * first)
            return np.frombuffer(self.file.read(8 * count))
        return LazyArray((self.rows, *self.row_shape), read)


class RowWriter:
    """A context that adds rows to the blocks of `problem` and, on leaving, saves it at `path`.

    A block that `problem` lists without terms gives its kind to the rows; any other is nonpositive.
    Rows wait in temporary files beside `path`. If the context is left by an exception, nothing is
    written.
    """

    def __init__(self, problem: Problem, path: PathLike) -> None:
        self._problem = problem
        self._path = Path(path).absolute()
        self._blocks: dict[str, dict[str, _Spool]] | None = None
        if self._path.is_dir() or not os.access(self._path.parent, os.W_OK):
            raise InputError(f"{path}: no file can be written there")

    def __enter__(self) -> RowWriter:
        self._blocks = {}
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        blocks, self._blocks = self._blocks or {}, None
        try:
            if failure is None:
                filled = {name: self._block(name, spools) for name, spools in blocks.items()}
                merged = {**self._problem.constraints, **filled}
                save_problem(dataclasses.replace(self._problem, constraints=merged), self._path)
        finally:
            for spools in blocks.values():
                for spool in spools.values():
                    spool.file.close()

    def add_row(self, block: str, *, constant: float = 0.0, linear: MatrixLike | None = None,
                factors: ArrayLike | None = None, dense: Mapping[int, ArrayLike] | None = None,
                packed: Mapping[int, ArrayLike] | None = None,
                monomials: tuple[ArrayLike, ArrayLike] | None = None) -> None:
        """Adds one row. The terms are a Block's, without their first axis; `linear` may be sparse,
        and `monomials` is (variables, coefficient). All rows of a block have the same terms."""
        if self._blocks is None:
            raise InputError("add_row: a RowWriter works only inside a `with` statement")
        spools = self._blocks.get(block, {})
        row = spools["constant"].rows if spools else 0
        place = f"constraints/{block}: row {row}"
        terms: dict[str, Any] = {"constant": constant, "factors": factors}
        terms |= {f"dense{order}": tensor for order, tensor in (dense or {}).items()}
        terms |= {f"packed{order}": tensor for order, tensor in (packed or {}).items()}
        pieces = {name: real_numbers(term, f"{place}: {name}")[np.newaxis]
                  for name, term in terms.items() if term is not None}
        if linear is not None:
            pieces |= self._linear_pieces(linear, spools, f"{place}: linear")
        if monomials is not None:
            pieces |= _monomial_pieces(monomials, row, f"{place}: monomials")
        shapes = {name: piece.shape[1:] for name, piece in pieces.items()}
        if not spools:
            self._require_no_terms(block)
            spools = {name: _Spool(self._path.parent, shape) for name, shape in shapes.items()}
            self._blocks[block] = spools
        elif shapes != (first := {name: spool.row_shape for name, spool in spools.items()}):
            raise InputError(f"{place}: has the terms {shapes}, but row 0 had {first}")
        for name, piece in pieces.items():
            spools[name].extend(piece)

    def _linear_pieces(self, linear: Any, spools: dict[str, _Spool], place: str) -> Pieces:
        n = self._problem.variables
        sparse = hasattr(linear, "tocsr")
        given = linear.tocsr() if sparse else real_numbers(linear, place)
        if given.shape not in ((n,), (1, n)):
            raise InputError(f"{place}: has shape {given.shape}, not {(n,)}")
        if not sparse:
            return {"linear": given.reshape(1, n)}
        data = real_numbers(given.data, place)
        indptr = [spools["data"].rows + len(data)] if "data" in spools else [0, len(data)]
        return {"data": data, "indices": given.indices, "indptr": np.array(indptr)}

    def _require_no_terms(self, name: str) -> None:
        b = self._problem.constraints.get(name, Block())
        terms = b.constant, b.linear, b.factors, b.monomials, b.function
        if b.dense or b.packed or any(term is not None for term in terms):
            raise InputError(f"constraints/{name}: already has terms, so it cannot take rows")

    def _block(self, name: str, spools: dict[str, _Spool]) -> Block:
        arrays = {term: spool.finish() for term, spool in spools.items()}

        def by_order(form: str) -> dict[int, ArrayLike]:
            return {int(term.removeprefix(form)): array for term, array in arrays.items()
                    if term.startswith(form)}

        block = dataclasses.replace(
            self._problem.constraints.get(name, Block()), constant=arrays["constant"],
            linear=arrays.get("linear"), factors=arrays.get("factors"), dense=by_order("dense"),
            packed=by_order("packed"))
        if "indptr" in arrays:
            block.linear = Csr((spools["constant"].rows, self._problem.variables), arrays["data"],
                               arrays["indices"], arrays["indptr"])
        if "variables" in arrays:
            block.monomials = arrays["row"], arrays["variables"], arrays["coefficient"]
        return block


def _monomial_pieces(monomials: tuple[ArrayLike, ArrayLike], row: int, place: str) -> Pieces:
    variables, coefficient = (real_numbers(part, place) for part in monomials)
    if variables.ndim != 2 or coefficient.shape != variables.shape[:1]:
        raise InputError(f"{place}: needs variables [t, D] and coefficient [t], but has "
                         f"{variables.shape} and {coefficient.shape}")
    return {"row": np.full(len(variables), row), "variables": variables, "coefficient": coefficient}
