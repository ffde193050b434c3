"""Two ways in from CVXPY 1.9 or newer.

`problem.solve(method="sesqm")` states the model's norms and losses as they are, and takes some that
are not convex. `problem.solve(solver=SESQM())` solves the cone program that CVXPY compiles.
"""

from __future__ import annotations

import time
import warnings
from dataclasses import replace
from typing import Any

import cvxpy
import numpy as np
from cvxpy import settings
from cvxpy.constraints import SOC, ExpCone, PowCone3D, SvecPSD
from cvxpy.problems.problem import SolverStats
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values
from cvxpy.utilities.psd_utils import TriangleKind

from . import Solver, files
from ._changes import update_between
from ._cone_program import ConeProgram
from ._cone_repairs import repaired, within_implied_bounds
from ._cvxpy_reader import NoRule
from ._cvxpy_translation import Translation
from .arrays import Vector
from .errors import InputError
from .problem import Problem
from .result import Iteration, Result, is_optimal
from .solving import check

__all__ = ["SESQM", "LocalClaimWarning", "load_result", "save_problem"]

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
_METHOD = "sesqm"
# Keywords of `problem.solve`: those that steer a compiler that the method seldom needs, and those
# that make it another kind of problem.
_COMPILER_OPTIONS = {"enforce_dpp", "ignore_dpp", "canon_backend", "bibtex",
                     "solver_verbose", *_CVXPY_OPTIONS}
_OTHER_GRAMMARS = {"gp", "qcp", "nlp", "requires_grad"}
# Up to this many variables and rows together, the method's refining takes no time to speak of.
_MOST_TO_REFINE = 400
_CITATION = """@misc{sesqm,
  author = {Xu and Pong and Zhang},
  title = {A smoothing extended sequential quadratic method for difference-of-convex
           optimization over a convex composite inequality constraint},
  note = {arXiv:2606.13343},
  year = {2026}
}"""


class LocalClaimWarning(UserWarning):
    """The model is not known to be convex, so there may be a better point elsewhere."""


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
        statistics = _statistics(result)
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        duals = get_dual_values(program.duals(result), extract_dual_value, constraints)
        if status not in settings.SOLUTION_PRESENT:
            proof = duals if status == settings.INFEASIBLE else {}
            return failure_solution(status, statistics, proof)
        x = within_implied_bounds(program, result.x)
        return Solution(status, program.value(x), {inverse_data[self.VAR_ID]: x}, duals, statistics)


def _solve(problem: cvxpy.Problem, solver: Any = None, warm_start: bool = True,
           verbose: bool = False, **keywords: Any) -> Any:
    """What `problem.solve(method="sesqm")` calls."""
    def through_cones(reason: str) -> Any:
        if verbose:
            print(f"the whole model goes through CVXPY's cones: {reason}")
        return problem.solve(solver=SESQM(), warm_start=warm_start, verbose=verbose, **keywords)

    if solver is not None and solver != SESQM():
        raise InputError(f'method="{_METHOD}" does not go with the solver {solver}')
    if any(keywords.get(name) for name in _OTHER_GRAMMARS):
        return through_cones("it is in another grammar")
    began = time.perf_counter()
    try:
        translation = _translated(problem)
    except NoRule as missing:
        return through_cones(f"there is no rule for {missing}")
    problem._compilation_time = time.perf_counter() - began
    options = {name: value for name, value in keywords.items()
               if name not in _COMPILER_OPTIONS | _OTHER_GRAMMARS}
    if verbose:
        _print_statement(translation)
    result = _solve_natively(translation, warm_start, verbose, options)
    is_stuck = _status(result) in (settings.OPTIMAL_INACCURATE, settings.SOLVER_ERROR)
    if is_stuck and translation.is_dcp and not {"start", "resume"} & options.keys():
        if "time_limit" in keywords:
            keywords["time_limit"] = max(keywords["time_limit"] - result.solve_seconds, 0)
        try:
            return through_cones("the native statement has stalled")
        except cvxpy.SolverError:
            pass  # the first result may still be nearly optimal
    _unpack(translation, result)
    return problem.value


cvxpy.Problem.register_solve(_METHOD, _solve)


def _translated(problem: cvxpy.Problem, keeps_sense: bool = False) -> Translation:
    for parameter in problem.parameters():
        if parameter.value is None:
            raise cvxpy.error.ParameterError(f"the parameter {parameter.name()} has no value")
    return Translation(problem, keeps_sense)


def _solve_natively(translation: Translation, warm_start: bool, verbose: bool,
                    options: dict[str, Any]) -> Result:
    problem, cache = translation.problem, translation.model._solver_cache
    comm = options.pop("comm", None)
    # Taken out, so that a solve that raises leaves nothing half updated.
    last, solver, result = cache.pop(_METHOD, (None, None, None))
    changes = update_between(last, problem) if warm_start and last else None
    if changes is not None:
        solver.update(**changes)
    else:
        del solver
        solver = Solver(problem, comm)
        if warm_start and last and _fits(translation, result):
            options.setdefault("start", result)
        elif warm_start and not translation.is_dcp:
            options.setdefault("start", translation.start())
    if verbose:
        options.setdefault("callback", _print_iteration)
    result = solver.solve(**options)
    if (result.status == "solved" and translation.is_dcp and set(options) <= _NEUTRAL_OPTIONS
            and translation.statement.extent <= _MOST_TO_REFINE):
        result = _refined(solver, result)
    if verbose:
        print(f"{result.status}: {result.message}")
    if _status(result) in settings.SOLUTION_PRESENT:
        cache[_METHOD] = problem, solver, result
    return result  # type: ignore[no-any-return]


def _fits(translation: Translation, result: Result) -> bool:
    rows = {name: sum(len(part.affine) for part in parts)
            for name, parts in translation.statement.blocks.items()}
    return (len(result.x) == translation.problem.variables
            and rows == {name: len(y) for name, y in result.multipliers.items()})


def _unpack(translation: Translation, result: Result) -> None:
    model, status, statistics = translation.model, _status(result), _statistics(result)
    if status == settings.SOLVER_ERROR:
        raise cvxpy.SolverError(f"sesqm ended as {result.status}: {result.message}")
    is_local = not (translation.is_dcp or result.convex)
    if status in settings.SOLUTION_PRESENT:
        value = result.objective * (-1 if _maximizes(model) != translation.problem.maximize else 1)
        solution = Solution(status, value, translation.values(result),
                            translation.duals(result), statistics)
    else:
        is_infeasible = status == settings.INFEASIBLE
        solution = failure_solution(
            settings.INFEASIBLE_INACCURATE if is_local and is_infeasible else status, statistics,
            translation.duals(result) if is_infeasible else {})
        solution.opt_val *= -1 if _maximizes(model) else 1
    model.unpack(solution)
    model._solver_stats = SolverStats.from_dict(statistics, SESQM().name())
    if status in settings.INACCURATE:
        warnings.warn(f"the solution may be inaccurate: {result.message}", stacklevel=4)
    elif is_local:
        warnings.warn(f'the model is not known to be convex, so "{model.status}" is a local claim',
                      LocalClaimWarning, stacklevel=4)


def _print_statement(translation: Translation) -> None:
    for note, count in translation.notes.items():
        print(note if count == 1 else f"{note} ({count} times)")
    problem = translation.problem
    concave = "a function" if problem.concave.function else problem.concave.kind
    print(f"{problem.variables} variables; regulariser: {problem.regularizer.kind}; "
          f"concave part: {concave}; domain: {problem.domain.kind}")
    for name, block in problem.constraints.items():
        print(f"block {name}: {np.asarray(block.constant).size} rows"
              + ("" if block.price is None else ", priced"))


def _translated_for_file(problem: cvxpy.Problem, method: str | None) -> Translation | None:
    if method not in (None, _METHOD):
        raise InputError(f'method: is "{method}"; it must be "{_METHOD}" or None')
    try:
        return _translated(problem, keeps_sense=True) if method or not problem.is_dcp() else None
    except NoRule:
        return None


def _check_loaded(problem: Problem, result: Result, fits: bool, path: files.PathLike) -> None:
    if not fits:
        raise InputError(f"{path}: is the result of another problem: its sizes differ")
    # The ranks summed in another order.
    if result.status == "solved" and not check(problem, result).holds(2 * result.tolerance):
        raise InputError(f"{path}: does not solve this problem; have its data changed since "
                         "it was saved?")


def save_problem(problem: cvxpy.Problem, path: files.PathLike, *,
                 method: str | None = None) -> None:
    """Writes an instance file for `sesqm solve`, with the parameters' present values. It holds
    CVXPY's cone program, unless `method` is "sesqm" or CVXPY refuses the model."""
    if translation := _translated_for_file(problem, method):
        if translation.problem.concave.function:
            raise InputError(f"{path}: a file can subtract only one norm or sum_largest of "
                             "magnitudes, and it must be of all the variables")
        files.save_problem(translation.problem, path)
        return
    data, _, _ = problem.get_problem_data(SESQM())
    files.save_problem(_cone_program(data).problem(_maximizes(problem)), path)


def load_result(problem: cvxpy.Problem, path: files.PathLike, *,
                method: str | None = None) -> Result:
    """Gives a problem the status, values and duals of a result of the instance that was saved from
    it with the same `method`."""
    result = files.load_result(path)
    if translation := _translated_for_file(problem, method):
        _check_loaded(translation.problem, result, _fits(translation, result), path)
        _unpack(translation, result)
        return result
    data, chain, inverse_data = problem.get_problem_data(SESQM())
    program = _cone_program(data)
    _check_loaded(program.problem(_maximizes(problem)), result, program.fits(result), path)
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


def _statistics(result: Result) -> dict[str, Any]:
    return {settings.SOLVE_TIME: result.solve_seconds, settings.NUM_ITERS: result.iterations,
            settings.EXTRA_STATS: result}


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
