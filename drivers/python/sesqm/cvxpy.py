"""A back end for CVXPY 1.9 or newer: `problem.solve(solver=SESQM())`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import cvxpy
import numpy as np
from cvxpy import settings
from cvxpy.constraints import SOC, ExpCone, PowCone3D, SvecPSD
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values
from cvxpy.utilities.psd_utils import TriangleKind

from . import Solver, files
from ._cone_program import ConeProgram
from ._cone_repairs import repaired, within_implied_bounds
from .arrays import Vector
from .errors import InputError
from .result import Iteration, Result, is_optimal
from .solving import check

__all__ = ["SESQM", "load_result", "save_problem"]

_STATUS = {
    "infeasible": settings.INFEASIBLE, "unbounded": settings.UNBOUNDED,
    "iteration_limit": settings.USER_LIMIT, "time_limit": settings.USER_LIMIT,
    "interrupted": settings.USER_LIMIT}
# A stalled run whose residuals are within this is "optimal_inaccurate", and otherwise an error.
_INACCURATE = 1e-4
# CVXPY reads these itself, but passes them on.
_CVXPY_OPTIONS = ("use_quad_obj",)
_NEUTRAL_OPTIONS = {"start", "callback"}
_REFINED_TOLERANCE = 1e-9
_REFINING_ITERATIONS = 50
_LEAST_REFINING_SECONDS = 1.0
_CITATION = """@misc{sesqm,
  author = {Xu and Pong and Zhang},
  title = {A smoothing extended sequential quadratic method for difference-of-convex
           optimization over a convex composite inequality constraint},
  note = {arXiv:2606.13343},
  year = {2026}
}"""


class SESQM(ConicSolver):  # type: ignore[misc]
    """Takes quadratic objectives, bounds, and zero, nonnegative, second-order, semidefinite,
    exponential and power cones.

    Keywords of `problem.solve` that CVXPY does not know go to `sesqm.solve`, and
    `problem.solver_stats.extra_stats` is the `sesqm.Result`.
    """

    MIP_CAPABLE = False
    BOUNDED_VARIABLES = True
    SUPPORTED_CONSTRAINTS = [*ConicSolver.SUPPORTED_CONSTRAINTS, SOC, SvecPSD, ExpCone, PowCone3D]
    EXP_CONE_ORDER = [0, 1, 2]
    # By columns, which is the lower triangle by rows.
    PSD_TRIANGLE_KIND = TriangleKind.UPPER
    PSD_SQRT2_SCALING = True

    def __eq__(self, other: object) -> bool:
        """CVXPY forgets its compiled problem and the warm start when given an unequal solver."""
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(type(self))

    def name(self) -> str:
        return "SESQM"

    def import_solver(self) -> None:
        """It has been imported with this module."""

    def supports_quad_obj(self) -> bool:
        return True

    def cite(self, data: dict[str, Any]) -> str:
        return _CITATION

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        """Adds the constant, and the counts that CVXPY's quadratic back ends give."""
        data, inverse = super().apply(problem)
        cones = data[self.DIMS]
        data |= {settings.OFFSET: inverse[settings.OFFSET], "n_eq": cones.zero,
                 "n_ineq": cones.nonneg}
        return data, inverse

    def solve_via_data(self, data: dict[str, Any], warm_start: bool, verbose: bool,
                       solver_opts: dict[str, Any], solver_cache: dict[str, Any] | None = None
                       ) -> tuple[ConeProgram, Result]:
        program = _cone_program(data)
        options = {key: value for key, value in solver_opts.items() if key not in _CVXPY_OPTIONS}
        comm = options.pop("comm", None)
        cache = {} if solver_cache is None else solver_cache
        # Taken out, so that a solve that raises leaves nothing half updated.
        last, solver, result = cache.pop(self.name(), (None, None, None))
        if warm_start and last and program.has_matrices_of(last):
            solver.update(**program.vectors())
        else:
            solver = Solver(program.problem(), comm)
            if warm_start and last and program.has_shape_of(last):
                options.setdefault("start", result)
        if verbose:
            options.setdefault("callback", _print_iteration)
        result = solver.solve(**options)
        mended = repaired(program) if result.status == "stalled" else None
        if mended and not is_optimal(result):
            program, solver = mended, Solver(mended.problem(), comm)
            result = solver.solve(**options | {"start": None})
        if result.status == "solved" and program.is_curved and set(options) <= _NEUTRAL_OPTIONS:
            result = _refined(solver, result)
        if verbose:
            print(f"{result.status}: {result.message}")
        # A proof that there is no solution is no place to start from.
        if _status(result) in settings.SOLUTION_PRESENT:
            cache[self.name()] = program, solver, result
        return program, result

    def invert(self, solution: tuple[ConeProgram, Result], inverse_data: Any) -> Solution:
        program, result = solution
        status = _status(result)
        statistics = {settings.SOLVE_TIME: result.solve_seconds,
                      settings.NUM_ITERS: result.iterations, settings.EXTRA_STATS: result}
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        duals = get_dual_values(program.duals(result), extract_dual_value, constraints)
        if status not in settings.SOLUTION_PRESENT:
            proof = duals if status == settings.INFEASIBLE else {}
            return failure_solution(status, statistics, proof)
        x = within_implied_bounds(program, result.x)
        return Solution(status, program.value(x), {inverse_data[self.VAR_ID]: x}, duals, statistics)


def save_problem(problem: cvxpy.Problem, path: files.PathLike) -> None:
    """Writes an instance file for `sesqm solve`, with the parameters' present values."""
    data, _, _ = problem.get_problem_data(SESQM())
    files.save_problem(_cone_program(data).problem(_maximizes(problem)), path)


def load_result(problem: cvxpy.Problem, path: files.PathLike) -> Result:
    """Gives a problem the status, values and duals of a result of the instance saved from it."""
    data, chain, inverse_data = problem.get_problem_data(SESQM())
    program, result = _cone_program(data), files.load_result(path)
    if not program.fits(result):
        raise InputError(f"{path}: is the result of another problem: its sizes differ")
    if result.status == "solved":
        certificate = check(program.problem(_maximizes(problem)), result)
        if not certificate.holds(2 * result.tolerance):  # the ranks summed in another order
            raise InputError(f"{path}: does not solve this problem; have its data changed since "
                             "it was saved?")
    problem.unpack_results((program, result), chain, inverse_data)
    return result


def _refined(solver: Solver, result: Result) -> Result:
    """On a curved cone, x may be good only to the root of the tolerance, and CVXPY's users expect
    more digits. A few Newton steps usually give them; if not, the certified point stands."""
    finer = solver.solve(inner_step="newton", tolerance=_REFINED_TOLERANCE,
                         max_iterations=_REFINING_ITERATIONS,
                         time_limit=max(_LEAST_REFINING_SECONDS, result.solve_seconds))
    return replace(finer if finer.status == "solved" else result,
                   iterations=result.iterations + finer.iterations,
                   evaluations=result.evaluations + finer.evaluations,
                   solve_seconds=result.solve_seconds + finer.solve_seconds)


def _maximizes(problem: cvxpy.Problem) -> bool:
    return isinstance(problem.objective, cvxpy.Maximize)


def _cone_program(data: dict[str, Any]) -> ConeProgram:
    n = len(data[settings.C])

    def bounds(key: str, default: float) -> Vector:
        return np.full(n, default) if data.get(key) is None else np.array(data[key], float)

    return ConeProgram(
        data.get(settings.P), np.array(data[settings.C]), float(data[settings.OFFSET]),
        data[settings.A].tocsr(), np.array(data[settings.B]), data[ConicSolver.DIMS],
        bounds(settings.LOWER_BOUNDS, -np.inf), bounds(settings.UPPER_BOUNDS, np.inf))


def _status(result: Result) -> str:
    if is_optimal(result):
        return str(settings.OPTIMAL)
    nearly = result.status == "stalled" and result.certificate.holds(_INACCURATE)
    return str(_STATUS.get(result.status,
                           settings.OPTIMAL_INACCURATE if nearly else settings.SOLVER_ERROR))


def _print_iteration(line: Iteration, x: Vector) -> None:
    """The first ten, and from then on those that are round numbers."""
    if line.iteration == 0:
        print("iteration        objective  violation   residual  seconds")
    if len(str(line.iteration).rstrip("0")) <= 1:
        print(f"{line.iteration:9} {line.objective:16.8e} {line.violation:10.2e} "
              f"{line.residual:10.2e} {line.seconds:8.2f}", flush=True)
