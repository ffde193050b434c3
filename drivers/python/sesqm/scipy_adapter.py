"""sesqm as a method of scipy.optimize.minimize. SciPy is imported only when it is used."""

from __future__ import annotations

import inspect
import typing
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from .arrays import Vector, real_numbers
from .errors import InputError
from .problem import Block, Domain, Objective, Problem
from .result import Iteration, Result, Status
from .solving import solve

Function = Callable[[Vector], Any]
Box = tuple[Vector, Vector]


def scipy_method(fun: Callable[..., Any], x0: ArrayLike, args: tuple[Any, ...] = (), *,
                 jac: Any = None, hess: Any = None, hessp: Any = None, bounds: Any = None,
                 constraints: Any = (), callback: Callable[..., Any] | None = None,
                 tol: float | None = None, maxiter: int | None = None, disp: bool = False,
                 **options: Any) -> Any:
    """Pass as `minimize(..., method=sesqm.scipy_method)`. `options` are those of `sesqm.solve`.

    It makes one start, from x0, unless `starts` asks for more. Missing first derivatives come from
    central differences. Beside the usual fields, the answer has `v`, the multipliers of each
    constraint, and `sesqm`, the whole Result.
    """
    from scipy.optimize import OptimizeResult  # type: ignore[import]

    if hessp is not None and not callable(hess):
        warnings.warn("sesqm uses hess, but not hessp", RuntimeWarning, stacklevel=3)
    start = real_numbers(x0, "x0").astype(float).ravel()
    box = _box(bounds, start.size)
    start = start.clip(*box)
    objective = _CountedObjective(fun, jac, hess, args, box)
    if not isinstance(constraints, list | tuple | np.ndarray):
        constraints = [] if constraints is None else [constraints]
    sides = [_sides(given, f"constraint {i}", start, box) for i, given in enumerate(constraints)]
    hessian = objective.hessian if callable(hess) else None
    problem = Problem(start.size, x0=start,
                      objective=Objective(function=objective, hessian=hessian),
                      constraints={side.name: side.block for some in sides for side in some[1]})
    if bounds is not None:
        problem.domain = Domain("box", lower=box[0], upper=box[1])
    options = {"tolerance": tol, "max_iterations": maxiter, "starts": 1, **_known(options)}
    result = solve(problem, callback=callback and _on_iteration(callback), **options)
    if disp:
        print(f"{result.status}: {result.message}\n{result!r}")
    gradient = objective(result.x.copy())[1]
    return OptimizeResult(
        x=result.x, fun=result.objective, jac=gradient, success=result.status == "solved",
        status=typing.get_args(Status).index(result.status), message=result.message,
        nit=result.iterations, nfev=objective.values, njev=objective.gradients,
        nhev=objective.hessians, maxcv=result.violation,
        v=[_multipliers(*some, result) for some in sides], sesqm=result)


def _known(options: dict[str, Any]) -> dict[str, Any]:
    """SciPy's methods only warn of another method's options."""
    from scipy.optimize import OptimizeWarning

    names = {*_core.option_names(), *inspect.signature(solve).parameters}
    names = {name.replace("-", "_") for name in names} - {"problem", "options"}
    unknown = [name for name in options if name.replace("-", "_") not in names]
    if unknown:
        warnings.warn(f"Unknown solver options: {', '.join(unknown)}", OptimizeWarning,
                      stacklevel=4)
    return {name: value for name, value in options.items() if name not in unknown}


def _box(bounds: Any, n: int) -> Box:
    if bounds is None:
        lower: Any = -np.inf
        upper: Any = np.inf
    elif hasattr(bounds, "lb"):
        lower, upper = bounds.lb, bounds.ub
    else:
        lower, upper = [[pair[side] for pair in bounds] for side in (0, 1)]
    return _limits(lower, -np.inf, n, "bounds"), _limits(upper, np.inf, n, "bounds")


def _limits(given: Any, missing: float, size: int, place: str) -> Vector:
    limits = np.array([missing if limit is None else limit for limit in np.ravel(given)], float)
    if limits.size not in (1, size):
        raise InputError(f"{place}: has {limits.size} limits for {size} entries")
    if np.isnan(limits).any():
        raise InputError(f"{place}: a limit is NaN")
    return np.broadcast_to(limits, size)


def _differences(function: Function, x: Vector, box: Box) -> Vector:
    """The Jacobian, to second order, from points within the bounds. Fixed variables get zero."""
    from scipy.optimize._numdiff import approx_derivative  # type: ignore[import]

    free = box[0] < box[1]

    def of_free(values: Vector) -> Any:
        point = x.copy()
        point[free] = values
        return np.ravel(function(point))

    value = of_free(x[free])
    jacobian = np.zeros((value.size, x.size))
    if free.any():
        within = np.minimum(box[0], x)[free], np.maximum(box[1], x)[free]
        jacobian[:, free] = approx_derivative(of_free, x[free], "3-point", f0=value, bounds=within)
    return jacobian


def _with_entries(hessian: Any) -> Any:
    """SciPy lets a Hessian be a LinearOperator."""
    return hessian @ np.eye(hessian.shape[1]) if hasattr(hessian, "matvec") else hessian


class _CountedObjective:
    def __init__(self, fun: Callable[..., Any], jac: Any, hess: Any, args: tuple[Any, ...],
                 box: Box) -> None:
        self.fun, self.jac, self.hess, self.args, self.box = fun, jac, hess, args, box
        self.values = self.gradients = self.hessians = 0

    def hessian(self, x: Vector) -> Any:
        self.hessians += 1
        return _with_entries(self.hess(x.copy(), *self.args))

    def value(self, x: Vector) -> Any:
        self.values += 1
        return self.fun(x.copy(), *self.args)

    def __call__(self, x: Vector) -> Any:
        self.gradients += 1
        if self.jac is True:
            return self.value(x)
        if callable(self.jac):
            return self.value(x), self.jac(x, *self.args)
        return self.value(x), _differences(self.value, x, self.box).ravel()


@dataclass
class _Side:
    """The rows of lb <= g(x) <= ub that are equalities, or have a finite limit on one side."""

    name: str
    rows: NDArray[np.intp]
    sign: int
    block: Block


def _sides(constraint: Any, name: str, x0: Vector, box: Box) -> tuple[int, list[_Side]]:
    if np.any(getattr(constraint, "keep_feasible", False)):
        warnings.warn(f"{name}: sesqm ignores keep_feasible", RuntimeWarning, stacklevel=4)
    if hasattr(constraint, "A"):
        a = constraint.A
        matrix = a.tocsr() if hasattr(a, "tocsr") else np.atleast_2d(np.asarray(a))
        m, lb, ub = matrix.shape[0], constraint.lb, constraint.ub
    else:
        matrix = None
        function, jacobian, lb, ub = _nonlinear(constraint, name, box)
        m = function(x0).size
    lower, upper = _limits(lb, -np.inf, m, name), _limits(ub, np.inf, m, name)
    equal = lower == upper
    sides = []
    for word, chosen, sign, limit in (("equal", equal, 1, upper),
                                      ("upper", ~equal & (upper < np.inf), 1, upper),
                                      ("lower", ~equal & (lower > -np.inf), -1, lower)):
        rows = np.flatnonzero(chosen)
        if rows.size == 0:
            continue
        block = (Block(linear=float(sign) * matrix[rows], constant=-sign * limit[rows])
                 if matrix is not None else _function_block(function, jacobian, rows, sign, limit))
        if callable(hess := getattr(constraint, "hess", None)):
            block.hessian = _side_hessian(hess, rows, sign, m)
        block.kind = "zero" if word == "equal" else "nonpositive"
        sides.append(_Side(f"{name} {word}", rows, sign, block))
    return m, sides


def _nonlinear(constraint: Any, name: str, box: Box) -> tuple[Function, Function, Any, Any]:
    if isinstance(constraint, dict):
        kind = str(constraint.get("type")).lower()
        if kind not in ("eq", "ineq") or "fun" not in constraint:
            raise InputError(f'{name}: needs "fun", and "type" as "eq" or "ineq"')
        fun, jac, args = constraint["fun"], constraint.get("jac"), constraint.get("args", ())
        lb, ub = 0, 0 if kind == "eq" else np.inf
    elif hasattr(constraint, "fun"):
        fun, jac, args, lb, ub = constraint.fun, constraint.jac, (), constraint.lb, constraint.ub
    else:
        raise InputError(f"{name}: must be a dict, a LinearConstraint or a NonlinearConstraint")

    def function(x: Vector) -> Any:
        return real_numbers(fun(x, *args), name).flatten()

    def jacobian(x: Vector) -> Any:
        return jac(x, *args) if callable(jac) else _differences(function, x, box)

    return _remembering(function), _remembering(jacobian), lb, ub


def _remembering(function: Function) -> Function:
    """The sides of one constraint ask for the same point in turn."""
    last: list[Any] = [None, None]

    def recall(x: Vector) -> Any:
        if not np.array_equal(last[0], x):
            last[:] = x.copy(), function(x.copy())
        return last[1]
    return recall


def _function_block(function: Function, jacobian: Function, rows: NDArray[np.intp], sign: int,
                    limit: Vector) -> Block:
    def chosen_jacobian(x: Vector) -> Any:
        matrix = jacobian(x)
        if hasattr(matrix, "tocsr"):
            return float(sign) * matrix.tocsr()[rows]
        matrix = real_numbers(matrix, "jac")
        return float(sign) * (matrix if matrix.ndim == 2 else matrix.reshape(limit.size, -1))[rows]

    def chosen_values(x: Vector) -> Any:
        return sign * (function(x)[rows] - limit[rows])

    return Block(function=chosen_values, jacobian=chosen_jacobian, rows=rows.size)


def _side_hessian(hess: Callable[[Vector, Vector], Any], rows: NDArray[np.intp], sign: int,
                  m: int) -> Callable[[Vector, Vector], Any]:
    def hessian(x: Vector, y: Vector) -> Any:
        v = np.zeros(m)
        v[rows] = sign * y
        return _with_entries(hess(x.copy(), v))
    return hessian


def _multipliers(m: int, sides: list[_Side], result: Result) -> Vector:
    """Signed as by trust-constr: the gradient plus the sum of J'v vanishes."""
    v = np.zeros(m)
    for side in sides:
        v[side.rows] += side.sign * result.multipliers[side.name]
    return v


def _on_iteration(callback: Callable[..., Any]) -> Callable[[Iteration, Vector], bool]:
    from scipy.optimize import OptimizeResult

    try:
        wants_result = list(inspect.signature(callback).parameters) == ["intermediate_result"]
    except ValueError:  # some built-in functions have no signature
        wants_result = False

    def go_on(line: Iteration, x: Vector) -> bool:
        if line.iteration == 0:
            return True
        try:
            if wants_result:
                callback(intermediate_result=OptimizeResult(
                    x=x, fun=line.objective, nit=line.iteration, maxcv=line.violation))
            else:
                callback(x)
        except StopIteration:
            return False
        return True
    return go_on
