"""Solving again, with the data loaded once."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from . import _core
from ._call import Call, Communicator
from ._encode_arrays import scalar
from .arrays import real_numbers
from .errors import InputError
from .files import PathLike
from .problem import Problem
from .result import Result
from .solving import OnIteration, Point, encode_or_load, run_solve


class Solver:
    """Reads, partitions and packs a problem, or the one in a file, once. With `comm`, making it
    and its methods are collective."""

    def __init__(self, problem: Problem | PathLike, comm: Communicator | None = None) -> None:
        # The problem's callbacks report to this call for as long as the solver lives.
        self._call = Call(comm)
        with self._call as call:
            self._problem = encode_or_load(problem, comm, call)
            self._solver = _core.Solver(self._problem, call.handle)

    def solve(self, *, start: Point | None = None, callback: OnIteration | None = None,
              gather_multipliers: bool = True, **options: float | PathLike | None) -> Result:
        """Like `sesqm.solve`, but from the last result unless `start` is given."""
        with self._call as call:
            return run_solve(
                lambda settings: [self._solver.solve(
                    self._problem, settings, bool(gather_multipliers), call.handle)],
                self._problem.arrays, start, callback, options)[0]

    def path(self, weights: ArrayLike, *, start: Point | None = None,
             callback: OnIteration | None = None, gather_multipliers: bool = True,
             **options: float | PathLike | None) -> list[Result]:
        """Solves at each weight of the regulariser in turn, best from the largest down.

        The limits hold for each solve, but the time limit for all. Weights that it leaves unsolved
        have no result. The regulariser keeps the last weight.
        """
        with self._call as call:
            with call.together():
                given = real_numbers(weights, "weights")
                if given.ndim != 1:
                    raise InputError(f"weights: must be a vector, but has shape {given.shape}")
            return run_solve(
                lambda settings: self._solver.path(given, settings, bool(gather_multipliers)),
                self._problem.arrays, start, callback, options)

    def update(self, *, weight: float | None = None, linear: ArrayLike | None = None,
               lower: ArrayLike | None = None, upper: ArrayLike | None = None,
               constant: Mapping[str, ArrayLike] | None = None,
               radius: Mapping[str, float] | None = None) -> None:
        """Changes the regulariser's weight, the objective's linear part, the domain's bounds, or
        the constants and radii of blocks by name. One number stands for all entries of a vector.
        An InputError leaves everything as it was."""
        with self._call as call:
            with call.together():
                n = self._problem.variables
                rows = self._problem.rows_by_block() if constant is not None else {}
                changes = _core.Update(
                    scalar(weight, "update: weight"),
                    self._vector(linear, n, "linear"), self._vector(lower, n, "lower"),
                    self._vector(upper, n, "upper"),
                    {name: self._vector(value, rows.get(name, 1), f"constant: {name}")
                     for name, value in _by_block(constant, "constant").items()},
                    {name: _number(value, f"update: radius: {name}")
                     for name, value in _by_block(radius, "radius").items()})
            self._solver.update(changes)

    def _vector(self, value: ArrayLike | None, size: int, place: str) -> Any:
        return self._problem.arrays.vector(value, size, f"update: {place}")


def _number(value: float, place: str) -> float:
    return scalar(real_numbers(value, place), place) or 0.0


def _by_block(values: Mapping[str, Any] | None, place: str) -> dict[str, Any]:
    if values is not None and not isinstance(values, Mapping):
        raise InputError(f"update: {place}: must map the names of blocks to their new values")
    return {str(name): value for name, value in (values or {}).items()}
