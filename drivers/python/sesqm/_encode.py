"""A Problem as the plain data that the extension takes (see convert.h)."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from . import _core
from ._call import Call
from ._encode_arrays import ArrayEncoder, Record, count, encode_array, expect, scalar, sized
from .arrays import Vector, as_lazy, real_numbers
from .errors import InputError
from .operators import is_operator
from .problem import Block, Concave, Domain, Loss, Objective, Problem, Regularizer


class EncodedProblem(_core.Problem):
    def __init__(self, problem: Problem, call: Call) -> None:
        encoder = _Encoder(problem, call)
        super().__init__(encoder.record())
        # For what is given later: starts and updates.
        self.arrays = ArrayEncoder(call, encoder.shaped)


def encode_path(path: str | os.PathLike[str]) -> bytes:
    encoded = os.fsencode(path)
    if b"\0" in encoded:
        raise InputError(f"{path!r}: a path cannot hold a null character")
    return encoded


def _parts(value: Any, names: tuple[str, ...], place: str) -> Any:
    if not isinstance(value, tuple | list) or len(value) != len(names):
        raise InputError(f"{place}: must be a tuple ({', '.join(names)})")
    return value


def _has_shaped_arrays(problem: Problem) -> bool:
    """Whether an operator or the nuclear norm gives x a shape."""
    f = expect(problem.objective, Objective, "objective")
    blocks = [expect(block, Block, f"constraints/{name}")
              for name, block in expect(problem.constraints, Mapping, "constraints").items()]
    matrices = [block.linear for block in blocks]
    matrices += f.least_squares if isinstance(f.least_squares, tuple | list) else []
    matrices += [getattr(loss, "matrix", None) for owner in (f, *blocks)
                 if isinstance(owner.losses, Mapping) for loss in owner.losses.values()]
    is_a_matrix = getattr(problem.regularizer, "shape", None) is not None
    return is_a_matrix or any(map(is_operator, matrices))


class _Encoder(ArrayEncoder):
    def __init__(self, problem: Problem, call: Call) -> None:
        self.problem: Problem = expect(problem, Problem, "problem")
        super().__init__(call, _has_shaped_arrays(problem))
        self.n = count(problem.variables, "variables") or 0

    def record(self) -> Record:
        p = self.problem
        return {
            "variables": self.n, "maximize": bool(p.maximize), "source": str(p.source),
            "x0": self.vector(p.x0, self.n, "x0"),
            "groups": self.vector(p.groups, self.n, "groups"),
            "variable_names": [str(name) for name in p.variable_names],
            "objective": self.objective(p.objective),
            "regularizer": self.regularizer(p.regularizer),
            "concave": self.parameters(p.concave, Concave, "concave") | {
                "function": self.with_gradient(p.concave.function, "concave/function")},
            "domain": self.parameters(p.domain, Domain, "domain",
                                      {"lower": self.n, "upper": self.n}),
            "constraints": [self.block(str(name), block) for name, block in p.constraints.items()],
        }

    def objective(self, f: Objective) -> Record:
        record = {
            "quadratic": self.matrix(f.quadratic, "objective/quadratic"),
            "linear": self.vector(f.linear, self.n, "objective/linear"),
            "constant": scalar(f.constant, "objective/constant"),
            "function": self.with_gradient(f.function, "objective/function"),
            "local_function": self.with_gradient(f.local_function, "objective/local_function"),
            "losses": self.losses(f.losses, "objective/losses"),
            "hessian": self.listing(f.hessian, None, "objective/hessian"),
            "local_hessian": self.listing(f.local_hessian, None, "objective/local_hessian"),
            "convex": bool(f.convex),
            **self.polynomial(f, ("variables", "coefficient"), "objective"),
        }
        if f.least_squares is not None:
            place = "objective/least_squares"
            given, target = _parts(f.least_squares, ("matrix", "target"), place)
            matrix = self.matrix(given, f"{place}/matrix", self.n)
            rows = matrix["rows"] if matrix else 0
            record["least_squares"] = {"matrix": matrix,
                                       "target": self.vector(target, rows, f"{place}/target")}
        return record

    def losses(self, losses: Mapping[str, Loss], place: str) -> list[Record]:
        records = []
        for name, loss in expect(losses, Mapping, place).items():
            at = f"{place}/{name}"
            matrix = self.matrix(expect(loss, Loss, at).matrix, f"{at}/matrix", self.n)
            samples: int = matrix["rows"] if matrix else 0
            lengths = dict.fromkeys(("target", "weights", "row"), samples)
            records.append({"name": str(name), "matrix": matrix,
                            **self.parameters(loss, Loss, at, lengths)})
        return records

    def regularizer(self, p1: Regularizer) -> Record:
        return {**self.parameters(p1, Regularizer, "regularizer", {"weights": self.n}),
                "value": self.scalar_valued(p1.value, "regularizer/value"),
                "prox": self.returning(p1.prox, self.n, "regularizer/prox")}

    def block(self, name: str, block: Block) -> Record:
        at = f"constraints/{name}"
        record = {
            "name": name, "row_names": [str(row) for row in block.row_names],
            "projection": self.returning(block.projection, None, f"{at}/projection"),
            "oracle": self.oracle(block, at),
            "linear": self.matrix(block.linear, f"{at}/linear", self.n),
            "factors": encode_array(block.factors, f"{at}/factors", self.call),
            "losses": self.losses(block.losses, f"{at}/losses"),
            **self.polynomial(block, ("row", "variables", "coefficient"), at),
        }
        if block.constant is not None or record["oracle"] is None:
            constant = 0.0 if block.constant is None else block.constant
            place = f"{at}/constant"
            rows = 0 if self.flat(constant, place).shape else self.row_count(block, record, at)
            record["constant"] = self.vector(constant, rows, place)
        rows, pieces = self.rows_of(record), 1
        if block.sizes is not None and as_lazy(block.sizes, f"{at}/sizes").shape == ():
            pieces = rows // (count(block.sizes, f"{at}/sizes") or 1) or 1
        lengths = {"lower": rows, "upper": rows, "exponent": rows // 3, "sizes": pieces}
        return record | self.parameters(block, Block, at, lengths)

    @staticmethod
    def rows_of(record: Record) -> int:
        return int(record["oracle"]["rows"] if record["oracle"] else record["constant"][0][0])

    def polynomial(self, owner: Block | Objective, names: tuple[str, ...], at: str) -> Record:
        """`names` are the parts of its monomials."""
        record: Record = {}
        for form, tensors in (("dense", owner.dense), ("packed", owner.packed)):
            record[form] = {
                count(order, f"{at}/{form}"): encode_array(term, f"{at}/{form}{order}", self.call)
                for order, term in expect(tensors, Mapping, f"{at}/{form}").items()}
        if owner.monomials is not None:
            record["monomials"] = {
                name: encode_array(part, f"{at}/monomials/{name}", self.call)
                for name, part in zip(names, _parts(owner.monomials, names, f"{at}/monomials"))}
        return record

    def row_count(self, block: Block, record: Record, at: str) -> int:
        if record["linear"]:
            return int(record["linear"]["rows"])
        for array in (record["factors"], *record["dense"].values(), *record["packed"].values()):
            if array and array[0]:
                return int(array[0][0])
        named = {f"{at}/losses/{name}/row": 0 if loss.row is None else loss.row
                 for name, loss in block.losses.items()}
        if block.monomials is not None:
            named[f"{at}/monomials/row"] = block.monomials[0]
        if named:
            return max(count(real_numbers(rows, place).max(initial=0) + 1, place) or 0
                       for place, rows in named.items())
        return 0 if block.constant is None else 1

    def oracle(self, block: Block, at: str) -> Record | None:
        function, jacobian, pullback = block.function, block.jacobian, block.pullback
        rows = count(block.rows, f"{at}/rows")
        if function is None:
            if rows or jacobian is not None or pullback is not None or block.hessian is not None:
                raise InputError(f"{at}: rows, jacobian, pullback and hessian go with a function")
            if block.convex and rows is None:
                raise InputError(f"{at}/convex: goes with a function; terms are inspected")
            return None if rows is None else {"rows": 0, "convex": bool(block.convex)}
        if jacobian is None and pullback is None:
            raise InputError(f"{at}: a function needs either a jacobian or a pullback")
        if rows is None:
            rows = real_numbers(function(self.start()), f"{at}/function").size
        if jacobian is not None and pullback is None:
            pullback = _pullback_of(jacobian, f"{at}/jacobian")
            if rows == 0 or self.gives_operator(jacobian):
                jacobian = None
        return {"rows": rows, "function": self.returning(function, rows, f"{at}/function"),
                "pullback": self.returning(pullback, self.n, f"{at}/pullback"),
                "jacobian": self.listing(jacobian, rows, f"{at}/jacobian"),
                "hessian": self.listing(block.hessian, None, f"{at}/hessian"),
                "convex": bool(block.convex)}

    def gives_operator(self, jacobian: Callable[[Vector], Any]) -> bool:
        """Whether a Jacobian may have no entries to list. The solve reports any fault in it."""
        try:
            return hasattr(jacobian(self.start()), "rmatvec")
        except Exception:
            return True

    def start(self) -> Vector:
        """x0 within its bounds, where a function is most likely to be defined."""
        def dense(value: Any, default: float, place: str) -> Vector:
            array = np.ravel(self.flat(default if value is None else value, place))
            if array.size not in (1, self.n):
                raise InputError(f"{place}: has {array.size} entries, not {self.n}")
            return np.broadcast_to(array, self.n).astype(float)

        domain = self.problem.domain
        return dense(self.problem.x0, 0, "x0").clip(dense(domain.lower, -np.inf, "domain/lower"),
                                                    dense(domain.upper, np.inf, "domain/upper"))

    def returning(self, function: Any, size: int | None, place: str) -> Any:
        """Checks that `function` returns `size` numbers, or as many as it was given."""
        if function is None:
            return None

        def checked(x: Vector, *rest: Any) -> Any:
            return sized(function(x, *rest), x.size if size is None else size, place)
        return self.call.guarded(checked, place)

    def listing(self, function: Any, rows: int | None, place: str) -> Any:
        """Lists the entries of a Jacobian of `rows` rows, or else of a Hessian's lower triangle."""
        if function is None:
            return None

        def listed(*point: Vector) -> Any:
            shape = (self.n if rows is None else rows, self.n)
            i, j, values = _entries(_derivatives(function(*point), shape, place))
            kept = i >= j if rows is None else slice(None)
            return i[kept], j[kept], values[kept]
        return self.call.guarded(listed, place)

    def scalar_valued(self, function: Any, place: str) -> Any:
        if function is None:
            return None
        return self.call.guarded(lambda x: float(sized(function(x), 1, place).item()), place)

    def with_gradient(self, function: Any, place: str) -> Any:
        if function is None:
            return None

        def checked(x: Vector) -> Any:
            answer = function(x)
            if not isinstance(answer, tuple | list) or len(answer) != 2:
                raise InputError(f"{place}: must return (value, gradient)")
            return (float(sized(answer[0], 1, f"{place}: the value").item()),
                    sized(answer[1], self.n, f"{place}: the gradient"))
        return self.call.guarded(checked, place)


def _derivatives(matrix: Any, shape: tuple[int, int], place: str) -> Any:
    if not hasattr(matrix, "tocsr") and not hasattr(matrix, "rmatvec"):
        matrix = real_numbers(matrix, place)
        if matrix.ndim < 2 and matrix.size == shape[0] * shape[1] and 1 in shape:
            matrix = matrix.reshape(shape)
    if tuple(matrix.shape) != shape:
        raise InputError(f"{place}: returned shape {matrix.shape}, not {shape}")
    return matrix


def _entries(matrix: Any) -> tuple[Any, Any, Any]:
    if not hasattr(matrix, "tocsr"):
        rows, columns = np.nonzero(matrix)
        return rows, columns, matrix[rows, columns]
    csr = matrix.tocsr()
    rows = np.repeat(np.arange(csr.shape[0]), np.diff(csr.indptr))
    return rows, np.asarray(csr.indices), np.asarray(csr.data)


def _pullback_of(jacobian: Callable[[Vector], Any], place: str) -> Callable[[Vector, Vector], Any]:
    return lambda x, y: _derivatives(jacobian(x), (y.size, x.size), place).T @ y
