"""`method="sesqm"`: what it states, and its answers against Clarabel and closed forms."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse

from sesqm import InputError, Operator, Solver
from sesqm.cvxpy import LocalClaimWarning, Translation, load_result, save_problem

RNG = np.random.default_rng(1)
A, B = RNG.standard_normal((30, 6)), RNG.standard_normal(30)
SIGNS, ONE_HOT = np.sign(B), np.eye(3)[RNG.integers(3, size=30)]
x, c, W, b = cp.Variable(6), cp.Variable(), cp.Variable((6, 3)), cp.Variable(3)
FIT = cp.sum_squares(A @ x - B)


def least(cost, *rows):
    return cp.Problem(cp.Minimize(cost), list(rows))


def softmax(scores, axis=1):
    chosen = cp.multiply(ONE_HOT if axis else ONE_HOT.T, scores)
    return cp.sum(cp.log_sum_exp(scores, axis=axis)) - cp.sum(chosen)


def kinds(model):
    """The variables, and the kinds of all parts. A priced block ends in $."""
    problem = Translation(model).problem
    found = {problem.regularizer.kind, problem.concave.kind, problem.domain.kind}
    found |= {loss.kind for loss in problem.objective.losses.values()}
    found |= {block.kind + "$" * (block.price is not None)
              for block in problem.constraints.values()}
    return problem.variables, " ".join(sorted(found - {"none"}))


def assert_agrees_with_clarabel(problem):
    def figures():
        duals = [np.ravel(row.dual_value) for row in problem.constraints]
        return np.hstack([problem.value, *duals])
    for variable in problem.variables():
        variable.value = None
    problem.solve(solver=cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10)
    expected = figures()
    problem.solve(method="sesqm")
    assert problem.status == "optimal" and figures() == pytest.approx(expected, rel=1e-4, abs=2e-4)
    assert all(np.max(row.residual) <= 1e-5 for row in problem.constraints)


@pytest.mark.parametrize("problem, expected", [
    (least(FIT + cp.norm(x, 1)), (6, "l1")),
    (cp.Problem(cp.Maximize(-(FIT + 2 * cp.sum(cp.abs(-x / 3))) / 4), [0.1 <= x]), (6, "box l1")),
    (least(FIT + cp.norm(x[:3]) + 2 * cp.norm(x[3:5])), (6, "group_l2")),
    (least(FIT + cp.norm(x[:3]) + cp.norm1(x)), (6, "l1 norm_ball$")),
    (least(cp.sum(cp.logistic(-cp.multiply(SIGNS, A @ x + c))), x <= 0.1), (7, "box logistic")),
    (least(cp.sum(cp.huber(B - x @ A.T, 0.5)), 1 >= 3 * cp.norm1(x)), (6, "huber norm_ball")),
    (least(cp.mean(cp.pos(1 - cp.multiply(SIGNS, A @ x))) + cp.norm(x) ** 2), (6, "nonpositive$")),
    (least(cp.sum_squares(cp.pos(1 - cp.multiply(SIGNS, A @ x)))), (6, "squared_hinge")),
    (least(cp.sum(x), FIT <= 40), (6, "norm_ball")),
    (least(cp.sum(x), cp.cvar(A @ x, 0.75) <= 1 + x[0]), (6, "cvar")),
    (least(cp.sum(x), c + cp.mean(cp.pos(A @ x - c)) / 0.25 <= 1 + x[0]), (7, "cvar")),
    (least(cp.sum(x) + c**2, c + cp.mean(cp.pos(A @ x - c)) / 0.25 <= 1), (37, "box nonpositive")),
    (least(FIT + cp.norm(cp.reshape(x, (6, 1), order="F"), 1)), (6, "l1")),
    (least(cp.cvar(A @ x, 0.75), cp.sum(x) == 1), (7, "nonpositive$ zero")),
    (least(FIT + cp.tv(x)), (6, "zero$")),
    (least(softmax(A @ W), W >= -0.1), (18, "box softmax")),
    (least(softmax(W.T @ A.T, 0) + cp.normNuc(W.T)), (18, "nuclear softmax")),
    (least(softmax(A @ W + b) + cp.sum_squares(b) + FIT), (27, "softmax")),
    (least(cp.normNuc(W), W[[0, 1, 4], [0, 2, 1]] == 1, W[2] >= 1),
     (18, "nonpositive nuclear zero")),
    (least(FIT - cp.sum(cp.log(x + 1))), (12, "exponential"))])
def test_parts_are_stated_natively(problem, expected):
    assert kinds(problem) == expected
    assert_agrees_with_clarabel(problem)


def test_large_data_is_handed_over():
    data = RNG.standard_normal((2000, 6))
    labels = np.sign(RNG.standard_normal(2000))
    problem = Translation(least(cp.sum(cp.logistic(-cp.multiply(labels, data @ x))),
                                cp.cvar(data @ x, 0.9) <= 1)).problem
    for matrix in (problem.objective.losses["logistic_0"].matrix,
                   problem.constraints["cvar_0"].linear):
        assert isinstance(matrix, np.ndarray) and np.shares_memory(matrix, data)
    assert_agrees_with_clarabel(least(cp.sum(cp.huber(c - 2 * data @ x[::-1] - labels)), x >= 0.01))


@pytest.mark.parametrize("variation", [
    cp.tv, lambda u: cp.sum(cp.abs(cp.diff(u, axis=0))) + 2 * cp.sum(cp.abs(u[:, :-1] - u[:, 1:]))])
def test_an_images_differences_are_an_operator(variation, monkeypatch):
    monkeypatch.setattr("sesqm._differences._LEAST_POINTS", 0)
    u = cp.Variable((5, 7))
    cost, top = cp.sum_squares(u - RNG.random(u.shape)) + variation(u) / 5, u <= 0.5
    problem = least(cost, top)
    (block,) = Translation(problem).problem.constraints.values()
    assert isinstance(block.linear, Operator)
    best = pytest.approx(problem.solve(solver=cp.CLARABEL))
    assert problem.solve(method="sesqm") == best
    # The duals are not unique, but any right one prices the bound exactly.
    assert least(cost + cp.vdot(top.dual_value, top.expr)).solve(solver=cp.CLARABEL) == best


def test_a_sparse_matrix_inequality_stays_sparse():
    side = 40
    ring = scipy.sparse.eye_array(side, k=1) + scipy.sparse.eye_array(side, k=side - 1)
    y = cp.Variable(side)
    problem = least(cp.sum(y), cp.diag(y) + ring + ring.T >> 0)
    (block,) = Translation(problem).problem.constraints.values()
    assert len(block.entries) == 2 * side
    assert problem.solve(method="sesqm") == pytest.approx(2 * side, 1e-5)
    signs = (-1) ** np.arange(side)
    assert problem.constraints[0].dual_value == pytest.approx(np.outer(signs, signs), abs=1e-3)


@pytest.mark.parametrize("attributes", [{"diag": True}, {"sparsity": ([0, 2], [1, 2])},
                                        {"NSD": True}, {"complex": True}])
def test_attributes_of_variables(attributes):
    z = cp.Variable((3, 3), **attributes)
    assert_agrees_with_clarabel(least(cp.sum_squares(z - A[:3, :3])))


def test_terms_that_cancel_leave_no_row():
    z = A[:3] @ W @ A[3:6, :3] + A[6:9, :3]
    assert_agrees_with_clarabel(least(cp.sum_squares(W - A[:6, :3]), cp.lambda_max(z + z.T) <= -1))


def test_affine_atoms_without_a_rule_of_their_own():
    assert_agrees_with_clarabel(least(cp.norm(cp.cumsum(x) - B[:6]) + cp.norm1(x)))


@pytest.mark.parametrize("subtracted, stated", [
    (cp.norm, "l2"), (lambda z: cp.sum_largest(cp.abs(z), 2), "largest_k"),
    (lambda z: cp.norm(z[:5]), None)])
def test_a_difference_of_norms_finds_a_sparse_point(subtracted, stated):
    z, truth = cp.Variable(30), np.append([2, -1], np.zeros(28))
    data = np.random.default_rng(2).standard_normal((15, 30))
    problem = least(cp.norm1(z) - 0.9 * subtracted(z), data @ z == data @ truth)
    assert Translation(problem).problem.concave.kind == (stated or "none")
    with pytest.warns(LocalClaimWarning):
        problem.solve(method="sesqm")
    assert z.value == pytest.approx(truth, abs=1e-4)
    assert not problem.solver_stats.extra_stats.convex


def test_polynomials_with_their_duals():
    """Hock and Schittkowski's problem 71."""
    z = cp.Variable(4)
    z.value = np.array([1, 5, 5, 1])
    rows = [cp.prod(z) >= 25, z @ z == 40, z >= 1, z <= 5]
    with pytest.warns(LocalClaimWarning):
        value = least(z[0] * z[3] * cp.sum(z[:3]) + z[2], *rows).solve(method="sesqm")
    assert value == pytest.approx(17.0140173)
    assert np.hstack([row.dual_value for row in rows]) == pytest.approx(
        [0.5522937, 0.1614686, 1.0878712, *[0] * 7], abs=1e-4)


@pytest.mark.filterwarnings("ignore::sesqm.cvxpy.LocalClaimWarning")
def test_a_cube_has_cvxpys_domain_only_in_a_convex_model():
    z = cp.Variable()
    assert least(z, z**3 <= 8).solve(method="sesqm") == pytest.approx(0, abs=1e-6)
    assert least(z, z**3 >= -8).solve(method="sesqm") == pytest.approx(-2, 1e-5)


def test_an_atom_that_neither_way_takes_is_named():
    with pytest.raises(cp.DCPError, match="cannot state log in the objective"):
        least(FIT + cp.log(c)).solve(method="sesqm")
    with pytest.raises(cp.DCPError, match="cannot state norm1 in the constraints"):
        least(FIT, cp.norm1(x) >= 1).solve(method="sesqm")
    with pytest.raises(cp.SolverError, match="mixed-integer"):
        least(cp.Variable(integer=True) ** 2).solve(method="sesqm")
    with pytest.raises(cp.error.ParameterError, match="price has no value"):
        least(cp.Parameter(name="price") * c).solve(method="sesqm")


def test_statuses_and_proofs():
    rows = [x >= 1, cp.sum(x) <= 3]
    assert least(FIT, *rows).solve(method="sesqm") == np.inf
    assert rows[1].dual_value > 0 and rows[0].dual_value == pytest.approx(rows[1].dual_value)
    assert least(c, c >= 2, c <= 1).solve(method="sesqm") == np.inf
    assert least(FIT, cp.norm(x) <= -1).solve(method="sesqm") == np.inf
    problem = cp.Problem(cp.Maximize(cp.sum(x) - cp.norm(x)))
    assert problem.solve(method="sesqm") == np.inf and problem.status == "unbounded"
    with pytest.warns(UserWarning, match="inaccurate"):
        problem = least(FIT + cp.norm1(x))
        problem.solve(method="sesqm", max_iterations=1)
    assert problem.status == "user_limit"


def test_an_unused_atom_keeps_its_domain_and_an_infinite_side_is_free():
    assert least(c + 0 * cp.sqrt(c - 1)).solve(method="sesqm") == pytest.approx(1, 1e-5)
    side = np.append(np.full(5, np.inf), 1)
    for row in x <= side, cp.abs(x) <= side, cp.square(x) <= side:
        assert least(cp.sum_squares(x - 3), row).solve(method="sesqm") == pytest.approx(4, 1e-5)


def test_data_is_loaded_again_only_when_a_matrix_changes(monkeypatch):
    made = []
    monkeypatch.setattr("sesqm.cvxpy.Solver", lambda *a: made.append(1) or Solver(*a))
    weight, radius = cp.Parameter(nonneg=True, value=1), cp.Parameter(value=1)
    pull, row = cp.Parameter(6, value=B[:6]), cp.Parameter(6, value=np.ones(6))
    problem = cp.Problem(cp.Maximize(pull @ x - FIT - weight * cp.norm1(x)),
                         [cp.norm(x) <= radius, row @ x == radius / 2, x <= radius / 4])
    for parameter, value, loads in [(weight, 1, 1), (weight, 3, 1), (radius, 0.3, 1),
                                    (pull, B[6:12], 1), (row, np.arange(6.0), 2)]:
        parameter.value = value
        expected = cp.Problem(problem.objective, problem.constraints).solve(solver=cp.CLARABEL)
        assert problem.solve(method="sesqm") == pytest.approx(expected) and len(made) == loads


def test_through_files_and_mpirun(sesqm, tmp_path):
    weight = cp.Parameter(nonneg=True, value=2)
    problem = cp.Problem(cp.Maximize(-FIT - weight * cp.norm1(x)), [x <= 0.05, cp.sum(x) == 0])
    expected = problem.solve(solver=cp.CLARABEL), problem.constraints[0].dual_value
    save_problem(problem, tmp_path / "instance.h5", method="sesqm")
    summary = sesqm.json("solve", tmp_path / "instance.h5", "-o", tmp_path / "result.h5", ranks=2)
    assert len(load_result(problem, tmp_path / "result.h5", method="sesqm").x) == 6
    assert [problem.value, summary["objective"]] == pytest.approx([expected[0]] * 2, 1e-5)
    assert problem.constraints[0].dual_value == pytest.approx(expected[1], abs=1e-3)
    weight.value = 5
    with pytest.raises(InputError, match="does not solve this problem"):
        load_result(problem, tmp_path / "result.h5", method="sesqm")


def test_verbose_tells_how_each_part_was_stated(capsys):
    problem = least(FIT + cp.norm1(x) - cp.log(c), cp.norm(x) <= 1, c <= 1)
    problem.solve(method="sesqm", verbose=True)
    told = capsys.readouterr().out
    for line in ["quad_over_lin as a squared loss", "log as CVXPY's cones", "as a ball",
                 "regulariser: l1"]:
        assert line in told
