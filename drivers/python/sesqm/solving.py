"""Solving and checking. With `comm` these calls are collective over it; without, no MPI is used."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._call import Call, Callback, Communicator
from ._decode import as_one_result, decode_result, encode_result
from ._encode import EncodedProblem, encode_path
from ._encode_arrays import ArrayEncoder, encode_array
from .arrays import LazyArray, Vector, as_pairs, real_numbers
from .errors import InputError
from .files import PathLike, load_problem, load_result
from .problem import Problem
from .result import Certificate, DerivativeFault, Iteration, Result

ByBlock: TypeAlias = Mapping[str, ArrayLike]
Point: TypeAlias = (Result | PathLike | ArrayLike | tuple[ArrayLike, ByBlock]
                    | tuple[ArrayLike, ByBlock, ByBlock])
OnIteration: TypeAlias = Callable[[Iteration, Vector], object]


def solve(problem: Problem | PathLike, *, comm: Communicator | None = None,
          start: Point | None = None, callback: OnIteration | None = None,
          gather_multipliers: bool = True, **options: float | PathLike | None) -> Result:
    """Solves a problem, or the one in a file. An uncertified run returns too: see `status`.

    start: a warm start: a Result, a result file, x, (x, multipliers by block), or those two and
        factors by block.
    callback: called on rank 0 for the start and after each iteration. Return False to stop.
    gather_multipliers: if False, each rank keeps only the multipliers of the rows that it holds.
    options: those of `sesqm solve`, with _ for -, such as `max_iterations=100`.

    Ctrl-C raises KeyboardInterrupt, whose attribute `result` holds the best point so far.
    """
    with Call(comm) as call:
        encoded = encode_or_load(problem, comm, call)
        return run_solve(
            lambda given: [_core.solve(encoded, given, bool(gather_multipliers), call.handle)],
            encoded.arrays, start, callback, options)[0]


def run_solve(solve_with: Callable[[_core.Options], list[dict[str, Any]]], arrays: ArrayEncoder,
              start: Point | None, callback: OnIteration | None,
              options: Mapping[str, object]) -> list[Result]:
    """Encodes the options for one of the extension's solves, and decodes its results."""
    call = arrays.call
    point = None if start is None else _point(start, "start", arrays)
    with call.together():
        settings = _core.Options(
            {name: _option_text(value) for name, value in options.items() if value is not None},
            point, _on_iteration(callback, call), call.guarded(warnings.warn, "warning"),
            call.guarded(call.should_stop, "signal handler"))
    with call.deferring_interrupt():
        results = [decode_result(record) for record in solve_with(settings)]
        if call.interrupted_anywhere() and results:
            interrupt = KeyboardInterrupt()
            setattr(interrupt, "result", as_one_result(results) if results[1:] else results[0])
            raise interrupt
    return results


def check(problem: Problem | PathLike, point: Point, *,
          comm: Communicator | None = None) -> Certificate:
    """Recomputes the certificate at a point, which is given like the `start` of a solve."""
    with Call(comm) as call:
        encoded = encode_or_load(problem, comm, call)
        at = _core.Point(_point(point, "point", encoded.arrays))
        return Certificate(**_core.check(encoded, at, call.handle))


def check_bound(problem: Problem | PathLike, result: Result | PathLike, *,
                comm: Communicator | None = None) -> float:
    """Recomputes the bound that a result, or the one in a file, proves: no feasible point has a
    better objective. It is infinite if none is proved."""
    with Call(comm) as call:
        encoded = encode_or_load(problem, comm, call)
        with call.together():
            given = load_result(result) if isinstance(result, str | os.PathLike) else result
            proof = _core.Result(encode_result(given))
        return _core.check_bound(encoded, proof, call.handle)


def check_derivatives(problem: Problem, x: ArrayLike, *,
                      comm: Communicator | None = None) -> list[DerivativeFault]:
    """Compares derivatives at x with finite differences: one fault for each wrong row."""
    with Call(comm) as call:
        encoded = encode_or_load(problem, comm, call)
        at = _core.Point(_point(x, "x", encoded.arrays))
        faults = _core.check_derivatives(encoded, at, call.handle)
        return [DerivativeFault(**fault) for fault in faults]


def encode_or_load(problem: Problem | PathLike, comm: Communicator | None,
                   call: Call) -> EncodedProblem:
    if isinstance(problem, str | os.PathLike):
        problem = load_problem(problem, comm=comm)
    with call.together():
        return EncodedProblem(problem, call)


def _point(point: Any, place: str, arrays: ArrayEncoder) -> dict[str, Any]:
    call, ray = arrays.call, getattr(point, "ray", None)
    if isinstance(point, str | os.PathLike):
        stored = _core.load_point(encode_path(point), call.handle)
        ray = stored.get("ray")
        point = stored["x"], *({name: LazyArray(*array) for name, array in stored[part].items()}
                               for part in ("multipliers", "factors"))
    with call.together():
        if isinstance(point, Result):
            point = point.x, point.multipliers, point.factors
        has_parts = isinstance(point, tuple) and len(point) in (2, 3) and all(
            isinstance(part, Mapping) for part in point[1:])
        given, multipliers, factors = (*point, {})[:3] if has_parts else (point, {}, {})
        x = real_numbers(as_pairs(given) if arrays.shaped else given, place)
        if x.size != max(x.shape, default=1) and not arrays.shaped:
            raise InputError(f"{place}: must be a vector, but has shape {x.shape}")
        return {"x": x, "ray": ray,
                "multipliers": {str(name): arrays.vector(y, 1, f"{place}: {name}")
                                for name, y in multipliers.items()},
                "factors": {str(name): encode_array(factor, f"{place}: factors/{name}", call)
                            for name, factor in factors.items()}}


def _option_text(value: object) -> str:
    return os.fsdecode(value) if isinstance(value, os.PathLike | bytes) else str(value)


def _on_iteration(callback: OnIteration | None, call: Call) -> Callback | None:
    def go_on(line: dict[str, Any], x: Vector) -> bool:
        answer = callback and callback(Iteration(**line), x)
        return not isinstance(answer, bool | np.bool_) or bool(answer)
    return None if callback is None else call.guarded(go_on, "callback")
