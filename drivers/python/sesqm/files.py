"""Instances, results and reports on disk. A call that takes `comm` is collective over it."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

from . import _core
from ._call import Call, Communicator
from ._decode import as_one_result, decode_problem, decode_result, encode_result
from ._encode import EncodedProblem, encode_path
from .problem import Problem
from .result import Result

PathLike = str | os.PathLike[str]


def load_problem(path: PathLike, *, comm: Communicator | None = None) -> Problem:
    """Opens any file that `sesqm solve` takes. Large arrays stay on disk, as LazyArray and Csr."""
    record = _core.load_problem(encode_path(path), Call(comm).handle)
    for message in record["warnings"]:
        warnings.warn(message, stacklevel=2)
    return decode_problem(record)


def save_problem(problem: Problem, path: PathLike, *, comm: Communicator | None = None) -> None:
    """Writes an instance file, piece by piece. A problem with functions cannot be saved."""
    with Call(comm) as call:
        with call.together():
            encoded = EncodedProblem(problem, call)
        _core.save_problem(encoded, encode_path(path), call.handle)


def load_result(path: PathLike) -> Result:
    return decode_result(_core.load_result(encode_path(path)))


def save_result(result: Result | Sequence[Result], path: PathLike, *,
                comm: Communicator | None = None) -> None:
    """Writes one result, or the list that `Solver.path` returns."""
    call = Call(comm)
    with call.together():
        encoded = _core.Result(encode_result(result))
    _core.save_result(encoded, encode_path(path), call.handle)


def save_report(results: Result | Sequence[Result] | Mapping[str, Result], path: PathLike) -> None:
    """Writes the page of `sesqm report` for one result, a path, or several by their labels."""
    runs = list(results.values()) if isinstance(results, Mapping) else [as_one_result(results)]
    labels = list(results) if isinstance(results, Mapping) else [Path(path).stem]
    page = _core.render_page([encode_result(run) for run in runs], [str(name) for name in labels])
    Path(path).write_text(page, encoding="utf-8")
