"""The CVXPY back end, against CVXPY's own solver tests, closed forms and Clarabel."""

import inspect

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.tests import solver_test_helpers

from sesqm import InputError, Solver
from sesqm.cvxpy import SESQM, load_result, save_problem

# test_lp_7 is for one solver's extended precision, and imports that solver.
STANDARD = [
    pytest.param(test, id=name)
    for title, group in vars(solver_test_helpers).items() if title.startswith("StandardTest")
    for name, test in inspect.getmembers(group, callable)
    if name.startswith("test_") and not name.startswith("test_mi_") and name != "test_lp_7"]


@pytest.mark.parametrize("test", STANDARD)
def test_cvxpys_own(test):
    test(solver=SESQM())


@pytest.mark.parametrize("test", STANDARD)
def test_cvxpys_own_by_the_method(test, monkeypatch):
    solve, ours = cp.Problem.solve, SESQM()

    def by_the_method(problem, **options):
        return solve(problem, method="sesqm" if options.get("solver") is ours else None, **options)
    monkeypatch.setattr(cp.Problem, "solve", by_the_method)
    test(solver=ours)


def every_cone():
    rng = np.random.default_rng(1)
    x, y, z = cp.Variable(4), cp.Variable(3, nonneg=True), cp.Variable((3, 3), symmetric=True)
    target = cp.Parameter(4, value=rng.standard_normal(4))
    gain = (cp.sum(cp.log(y)) - cp.sum_squares(x - target) + cp.trace(rng.random((3, 3)) @ z) + 7
            - cp.sum_squares(z - np.eye(3)))
    rows = [cp.sum(y) == 2, cp.norm(x) <= y[0], cp.norm(x[:2] - 1) <= 1.2, z >> 0,
            z[:2, :2] << 0.2 * np.eye(2), cp.PowCone3D(y[1], y[2], x[3] + 0.9, 0.3),
            x <= np.array([np.inf, 5, np.inf, 0.3])]
    return cp.Problem(cp.Maximize(gain), rows)


def figures(problem):
    duals = [np.hstack([np.ravel(d.value) for d in row.dual_variables])
             for row in problem.constraints]
    return np.hstack([problem.value, *(np.ravel(v.value) for v in problem.variables()), *duals])


@pytest.fixture(scope="module")
def expected():
    problem = every_cone()
    problem.solve(solver=cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11)
    return pytest.approx(figures(problem), abs=2e-4)


def test_values_and_duals_are_clarabels(expected):
    problem = every_cone()
    problem.solve(solver=SESQM())
    assert figures(problem) == expected
    statistics = problem.solver_stats
    assert statistics.solver_name == "SESQM" and statistics.solve_time > 0
    assert statistics.num_iters == statistics.extra_stats.iterations > 0


def test_through_files_and_mpirun(sesqm, expected, tmp_path):
    save_problem(every_cone(), tmp_path / "instance.h5")
    summary = sesqm.json("solve", tmp_path / "instance.h5", "-o", tmp_path / "result.h5",
                         "--tolerance", 1e-8, ranks=3)
    problem = every_cone()
    load_result(problem, tmp_path / "result.h5")
    assert problem.status == "optimal" and figures(problem) == expected
    assert summary["objective"] == pytest.approx(problem.value)
    problem.parameters()[0].value = np.zeros(4)
    with pytest.raises(InputError, match="does not solve this problem"):
        load_result(problem, tmp_path / "result.h5")
    with pytest.raises(InputError, match="another problem"):
        load_result(cp.Problem(cp.Minimize(cp.Variable() ** 2)), tmp_path / "result.h5")


def test_a_quadratic_objective_needs_no_cone():
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, np.array([[2, 1], [1, 2]])) - 6 * cp.sum(x)))
    assert problem.solve(solver=SESQM()) == pytest.approx(-6)
    assert problem.solver_stats.extra_stats.multipliers == {}


@pytest.mark.parametrize("warm_start, loads", [(True, 2), (False, 4)])
def test_data_is_loaded_again_only_when_a_matrix_changes(monkeypatch, warm_start, loads):
    made = []
    monkeypatch.setattr("sesqm.cvxpy.Solver", lambda *a, **k: made.append(1) or Solver(*a, **k))
    x, slope, side, pull = cp.Variable(), cp.Parameter(), cp.Parameter(), cp.Parameter()
    problem = cp.Problem(cp.Minimize(x**2 - 2 * pull * x), [slope * x >= side])
    for slope.value, side.value, pull.value in [(1, 2, 0), (1, 3, 1), (1, 3, 4), (0.5, 3, 4)]:
        problem.solve(solver=SESQM(), warm_start=warm_start)
        assert x.value == pytest.approx(max(side.value / slope.value, pull.value), 1e-5)
    assert len(made) == loads


def test_a_warm_start_saves_iterations():
    problem = every_cone()
    problem.solve(solver=SESQM())
    cold = problem.solver_stats.num_iters
    problem.solve(solver=SESQM(), warm_start=True)
    assert problem.solver_stats.num_iters < cold / 4


def test_a_feasible_problem_after_an_infeasible_one():
    x, top = cp.Variable(), cp.Parameter()
    problem = cp.Problem(cp.Maximize(x), [x >= 0, x <= top])
    for top.value, value in [(1, 1), (-1, -np.inf), (2, 2)]:
        assert problem.solve(solver=SESQM()) == pytest.approx(value, 1e-5)


def test_options_limits_and_the_log(capsys):
    problem = every_cone()
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=SESQM(), max_iterations=2)
    assert problem.status == "user_limit" and problem.solver_stats.num_iters == 2
    assert capsys.readouterr().out == ""
    problem.solve(solver=SESQM(), verbose=True, tolerance=1e-4, use_quad_obj=False)
    assert problem.solver_stats.extra_stats.tolerance == 1e-4
    assert "residual" in capsys.readouterr().out
    with pytest.raises(InputError, match='did you mean "tolerance"'):
        problem.solve(solver=SESQM(), tolerence=1)


def test_integer_variables_are_refused():
    with pytest.raises(cp.SolverError, match="mixed-integer"):
        cp.Problem(cp.Minimize(cp.Variable(integer=True) ** 2)).solve(solver=SESQM())


def test_the_rounding_of_a_constant_is_no_conflict():
    x, v = cp.Variable(), cp.Variable(3)
    problem = cp.Problem(cp.Minimize((x - 1) ** 2), [0 * x + 0.1 + 0.2 == 0.3])
    assert problem.solve(solver=SESQM()) == pytest.approx(0, abs=1e-9)
    problem = cp.Problem(cp.Minimize(v[0] + 1), [v >= 0, cp.sum(v) == 0.3 - 0.1 - 0.2])
    assert problem.solve(solver=SESQM()) == pytest.approx(1)
    # A small constant that can be met is taken at its word.
    assert cp.Problem(cp.Minimize(1e13 * x), [x >= 1e-13]).solve(solver=SESQM()) == pytest.approx(1)


@pytest.mark.parametrize("row", [lambda p: p[0] == 0, lambda p: p[0] <= 0,
                                 lambda p: p[1] + p[2] == 1])
def test_a_probability_of_zero_has_an_entropy(row):
    p = cp.Variable(3)
    problem = cp.Problem(cp.Maximize(cp.sum(cp.entr(p))), [cp.sum(p) == 1, row(p)])
    assert problem.solve(solver=SESQM()) == pytest.approx(np.log(2))


@pytest.mark.parametrize("side", [2, 5])
def test_a_matrix_inequality_without_interior(side):
    z = cp.Variable((side, side), symmetric=True)
    for rows in [], [z[1, 1] == 1], [cp.trace(z) <= 1]:
        problem = cp.Problem(cp.Minimize(z[0, 1]), [z >> 0, z[0, 0] == 0, *rows])
        assert problem.solve(solver=SESQM()) == pytest.approx(0, abs=1e-7)
        assert problem.status == "optimal"


def test_crossed_bounds_and_a_narrow_miss_are_infeasible():
    low = cp.Parameter()
    x = cp.Variable(bounds=[low, 1])
    problem = cp.Problem(cp.Minimize(x))
    for low.value, value in [(0, 0), (2, np.inf), (0.5, 0.5)]:
        assert problem.solve(solver=SESQM()) == pytest.approx(value)
    x = cp.Variable()
    assert cp.Problem(cp.Minimize(x), [x**2 <= 1e-4, x >= 0.0101]).solve(solver=SESQM()) == np.inf


@pytest.mark.parametrize("least", [1e10, 1e15])
def test_a_huge_answer_is_optimal(least):
    x = cp.Variable()
    problem = cp.Problem(cp.Minimize(x), [x >= least])
    assert problem.solve(solver=SESQM()) == pytest.approx(least, 1e-12)
    assert problem.status == "optimal"
