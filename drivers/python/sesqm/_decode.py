"""The extension's plain data as a Problem or a Result, and a Result back again."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._encode_arrays import PARAMETERS, Record
from .arrays import Csr, LazyArray
from .errors import InputError
from .operators import Operator
from .problem import Block, Concave, Domain, Loss, Objective, Problem, Regularizer
from .result import Certificate, Iteration, Result, Violation

_SHOWN = [field.name for field in dataclasses.fields(Result)
          if field.name not in ("held_rows", "_carried")]
_HISTORY = np.dtype([(name, int if name in ("iteration", "start", "evaluations") else float)
                     for name in Iteration._fields])
_TIMES = np.dtype([(name, float) for name in ("load", "sweep", "communication", "waiting", "step",
                                              "bytes_held", "bytes_read")])


def decode_problem(record: Record) -> Problem:
    """Arrays of length n are read now; the others stay lazy."""
    n, f, domain = record["variables"], record["objective"], record["domain"]
    matrix, target = _matrix(f["least_squares"]["matrix"]), _lazy(f["least_squares"]["target"])
    return Problem(
        n, maximize=record["maximize"], x0=_eager(record["x0"]), groups=_eager(record["groups"]),
        objective=Objective(
            quadratic=_matrix(f["quadratic"]), linear=_eager(f["linear"]), constant=f["constant"],
            least_squares=None if matrix is None else (matrix, target),
            function=_oracle(f["function"], [n], n),
            local_function=_oracle(f["local_function"], [n], n), losses=_losses(f["losses"]),
            hessian=_listed(f["hessian"], [n], n),
            local_hessian=_listed(f["local_hessian"], [n], n), **_polynomial(f)),
        regularizer=_kinded(Regularizer, record["regularizer"], _eager),
        concave=_kinded(Concave, record["concave"], _eager), domain=_kinded(Domain, domain, _eager),
        constraints={block["name"]: _block(block, n) for block in record["constraints"]},
        variable_names=record["variable_names"], source=record["source"])


def _kinded(kind: type, record: Record, array: Callable[[Any], Any], **rest: Any) -> Any:
    """A part with the parameters that the schema lists."""
    given = {name: record[name] if form in ("number", "count") else array(record[name])
             for name, form in PARAMETERS[kind.__name__].items()}
    if given.get("shape") is not None:
        given["shape"] = tuple(int(side) for side in np.asarray(given["shape"]))
    return kind(kind=record["kind"], **given, **rest)


def _polynomial(record: Record) -> Record:
    monomials = tuple(_lazy(part) for part in record["monomials"].values() if part is not None)
    return {"monomials": monomials or None,
            **{form: {order: _lazy(tensor) for order, tensor in record[form].items()}
               for form in ("dense", "packed")}}


def _block(record: Record, n: int) -> Block:
    block: Block = _kinded(
        Block, record, _lazy, row_names=record["row_names"], constant=_lazy(record["constant"]),
        linear=_matrix(record["linear"]), factors=_lazy(record["factors"]),
        losses=_losses(record["losses"]), **_polynomial(record))
    if (oracle := record["oracle"]) is not None:
        block.rows = m = oracle["rows"]
        block.convex = oracle["convex"]
        block.function = _oracle(oracle["function"], [n], m)
        block.pullback = _oracle(oracle["pullback"], [n, m], n)
        block.jacobian = _listed(oracle["jacobian"], [n], m)
        block.hessian = _listed(oracle["hessian"], [n, m], n)
    return block


def _losses(records: list[Record]) -> dict[str, Loss]:
    return {r["name"]: _kinded(Loss, r, _lazy, matrix=_matrix(r["matrix"])) for r in records}


def _listed(function: Any, input_sizes: list[int], rows: int) -> Any:
    """A reader's Jacobian, or the lower triangle of its Hessian, as a Csr."""
    def matrix(*vectors: Any) -> Csr:
        entries = _oracle(function, input_sizes, 0)(*vectors).reshape(-1, 3)
        i, j, values = entries[np.argsort(entries[:, 0], kind="stable")].T
        starts = np.searchsorted(i, np.arange(rows + 1))
        return Csr((rows, input_sizes[0]), values, j.astype(int), starts)
    return function and matrix


def _oracle(function: Any, input_sizes: list[int], output_size: int) -> Any:
    def checked(*vectors: Any) -> Any:
        if (sizes := [np.size(vector) for vector in vectors]) != input_sizes:
            raise InputError(f"this function takes vectors of sizes {input_sizes}, not {sizes}")
        return function(*vectors, output_size)
    return function and checked


def _lazy(array: Any) -> Any:
    return None if array is None else LazyArray(*array)


def _eager(array: Any) -> Any:
    return None if array is None else np.asarray(_lazy(array))


def _matrix(record: Record) -> Any:
    if (op := record["operator"]) is not None:
        return _kinded(Operator, op, _lazy, transpose=op["transpose"],
                       factors=[_matrix(factor) for factor in op["factors"]])
    if record["indptr"] is None:
        return _lazy(record["data"])
    parts = (_lazy(record[name]) for name in ("data", "indices", "indptr"))
    return Csr((record["rows"], record["columns"]), *parts)


def decode_result(record: Record) -> Result:
    """Takes the record apart: what is left of it is carried."""
    shown = {name: record.pop(name) for name in _SHOWN}
    blocks = shown["multipliers"]
    record["blocks"] = {b["block"]: {"rows": b["rows"], "row_names": b["row_names"]}
                        for b in blocks}
    shown.update(
        multipliers={b["block"]: b["values"] for b in blocks},
        held_rows={b["block"]: [range(r["begin"], r["end"]) for r in b["held"]] for b in blocks},
        certificate=Certificate(**shown["certificate"]),
        history=np.frombuffer(shown["history"], _HISTORY),
        times=np.frombuffer(shown["times"], _TIMES),
        worst=[Violation(**violation) for violation in shown["worst"]],
        shape=tuple(shown["shape"]), path=[decode_result(point) for point in shown["path"]])
    return Result(**shown, _carried=record)


def as_one_result(results: Result | Sequence[Result]) -> Result:
    """A path as its file holds it: the last point, with all of them in `path`."""
    if isinstance(results, list | tuple) and results and isinstance(results[-1], Result):
        return dataclasses.replace(results[-1], path=list(results))
    if not isinstance(results, Result):
        raise InputError(f"result: must be a Result, not a {type(results).__name__}")
    return results


def encode_result(given: Result | Sequence[Result]) -> Record:
    result = as_one_result(given)
    return vars(result) | result._carried | {
        "multipliers": [_multipliers(result, name) for name in result.multipliers],
        "certificate": result.certificate._asdict() | vars(result.certificate),
        "history": _lines(result.history),
        "times": _lines(result.times),
        "worst": [violation._asdict() for violation in result.worst],
        "path": [encode_result(point) | {"path": []} for point in result.path],
    }


def _multipliers(result: Result, name: str) -> Record:
    values, held = result.multipliers[name], result.held_rows.get(name, [])
    if name not in result.held_rows or np.size(values) != sum(map(len, held)):
        raise InputError(f"multipliers/{name}: does not match the rows that the result holds")
    return {"block": name, "values": values, **result._carried["blocks"][name],
            "held": [{"begin": rows.start, "end": rows.stop} for rows in held]}


def _lines(table: NDArray[np.void]) -> list[Record]:
    return [dict(zip(table.dtype.names or (), line)) for line in table.tolist()]
