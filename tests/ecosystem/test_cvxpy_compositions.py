"""Seeded random compositions of atoms through `method="sesqm"`, against Clarabel."""

import warnings

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse

import sesqm.cvxpy  # noqa: F401

COUNT = 500
# CVXPY compiles sum_squares along an axis wrongly in a quadratic objective.
REFERENCE = {"solver": cp.CLARABEL, "ignore_dpp": True, "use_quad_obj": False}
CONVEX = [
    lambda z: cp.norm(z, 1), lambda z: cp.sum(cp.abs(z)), cp.norm, lambda z: cp.norm(z, "inf"),
    lambda z: cp.norm(z, 3), cp.sum_squares, lambda z: cp.sum(cp.square(z)),
    lambda z: cp.norm(z) ** 2, lambda z: cp.quad_form(z, np.eye(z.size) + 0.3),
    lambda z: cp.sum(cp.huber(z, 0.4)), lambda z: cp.mean(cp.logistic(z)), cp.log_sum_exp,
    lambda z: cp.sum(cp.exp(z / 3)), lambda z: cp.sum(cp.pos(z)), lambda z: cp.sum(cp.neg(z)),
    lambda z: cp.sum(cp.maximum(z, -0.3 * z + 0.1)), lambda z: -cp.sum(cp.minimum(0.2, z)),
    lambda z: cp.sum_squares(cp.pos(z)), lambda z: cp.sum(cp.neg(z) ** 2), cp.max,
    lambda z: -cp.min(z), lambda z: cp.cvar(z, 0.4), lambda z: cp.sum_largest(z, 2),
    lambda z: -cp.sum_smallest(z, 2), lambda z: cp.sum_largest(cp.abs(z), 2), cp.tv,
    lambda z: cp.max(cp.abs(z)), lambda z: cp.norm1(cp.pos(z)), lambda z: cp.norm(cp.pos(z)),
    lambda z: np.arange(1.0, z.size + 1) @ cp.abs(z), lambda z: cp.sum(cp.logistic(cp.abs(z))),
    lambda z: cp.quad_over_lin(z, 3), lambda z: cp.sum(cp.scalene(z, 0.2, 0.8)), cp.std,
    lambda z: cp.pos(cp.norm(z) - 1), lambda z: cp.maximum(cp.norm1(z), cp.sum_squares(z), 0.5),
    lambda z: -cp.sum(cp.log(z + 9)), lambda z: -cp.sum(cp.sqrt(z + 9)),
    lambda z: -cp.sum(cp.entr(z + 9)) / 9, lambda z: -cp.geo_mean(z + 9), lambda z: cp.sum(z)]
CONVEX_OF_MATRIX = [
    cp.normNuc, cp.tv, cp.sigma_max, lambda z: cp.norm(z, "fro"), lambda z: cp.mixed_norm(z, 2, 1),
    lambda z: cp.sum(cp.norm(z, axis=0)), lambda z: cp.sum(cp.norm(z, "inf", axis=1)),
    lambda z: cp.sum(cp.log_sum_exp(z, axis=1)), lambda z: cp.sum(cp.log_sum_exp(z, axis=0)),
    lambda z: cp.sum(cp.sum_squares(z, axis=0)), lambda z: cp.sum(cp.abs(z)),
    lambda z: cp.lambda_max(z[:2, :2] + z[:2, :2].T), lambda z: cp.sum(cp.max(z, axis=1))]
ELEMENTWISE = [cp.abs, cp.square, cp.pos, cp.exp, cp.logistic, cp.huber, lambda z: z,
               lambda z: cp.norm(cp.vstack([z, z[::-1] + 1]), axis=0),
               lambda z: cp.norm1(cp.vstack([z, 2 * z[::-1]]), axis=0)]


class Model:
    """Feasible at `inside`, where the variables start, and bounded by a term on each."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.x = cp.Variable(4, **self.pick([{}, {}, {"nonneg": True}, {"bounds": [-1, 2]}]))
        self.y = cp.Variable()
        self.m = cp.Variable((3, 3), **self.pick([{}, {}, {}, {"symmetric": True}, {"PSD": True}]))
        self.x.value, self.y.value = self.rng.uniform(0.1, 0.5, 4), 0.3
        self.m.value = 0.4 * np.eye(3) + 0.1
        self.uses = self.pick(["x", "m", "xm"])

    def pick(self, choices):
        return choices[self.rng.integers(len(choices))]

    def data(self, *shape):
        return self.rng.uniform(-1, 1, shape)

    def matrix(self):
        m, data = self.m, self.data
        return self.pick([
            lambda: m, lambda: m.T, lambda: 2 * m - data(3, 3), lambda: data(4, 3) @ m,
            lambda: m @ data(3, 2) + data(2), lambda: cp.multiply(data(3, 3) > -0.5, m - 0.2),
            lambda: data(2, 3) @ m @ data(3, 3), lambda: data(5, 2) @ m[:2] + m[2],
            lambda: cp.hstack([m, data(3, 1)]), lambda: cp.diag(m[0]) + m / 2,
            lambda: cp.kron(data(2, 1), m[:, 1:])])()

    def vector(self):
        x, y, data = self.x, self.y, self.data
        if self.pick(self.uses) == "m":
            z = self.matrix()
            return self.pick([lambda: cp.vec(z, order="F"), lambda: cp.sum(z, axis=1),
                              lambda: z[1], lambda: z @ data(z.shape[1]),
                              lambda: cp.hstack([cp.sum(cp.diag(z[:2, :2])), cp.trace(z[:2, :2].T),
                                                 z[0, 1]])])()
        return self.pick([
            lambda: x, lambda: -x / 2, lambda: x[1:], lambda: x - data(4), lambda: data(5, 4) @ x,
            lambda: data(6) - data(6, 4) @ x, lambda: x @ data(4, 3) + y,
            lambda: cp.multiply(data(5), data(5, 4) @ x + y), lambda: cp.multiply(data(4), x),
            lambda: scipy.sparse.csr_array(data(3, 4)) @ x[::-1],
            lambda: cp.hstack([x[[0, 2, 2]], y, 1]), lambda: cp.diff(x), lambda: x - cp.mean(x),
            lambda: cp.Parameter((3, 4), value=data(3, 4)) @ x,
            lambda: cp.convolve(data(2), x)])()

    def convex(self):
        of_matrix = "m" in self.uses and self.rng.random() < 0.4
        term = (self.pick(CONVEX_OF_MATRIX)(self.matrix()) if of_matrix
                else self.pick(CONVEX)(self.vector()))
        factor = self.rng.uniform(0.3, 2)
        return self.pick([term, factor * term, term / factor, -(term * -factor)])

    def constraint(self):
        room, form = self.rng.uniform(0.05, 0.5), self.rng.integers(7)
        if form == 0:
            z = self.vector()[:2]
            return self.pick([z == z.value, z.value == z])
        left = (self.pick(ELEMENTWISE)(self.vector()) if form < 3
                else self.convex() + self.convex() if form == 3 else self.convex())
        if self.rng.random() < 0.3:
            left = left - self.vector()[0]
        side = left.value + room
        return self.pick([left <= side, side >= left, -left >= -side, cp.NonNeg(side - left)])

    def problem(self):
        cost = sum(self.convex() for _ in range(self.rng.integers(1, 4)))
        rows = [self.constraint() for _ in range(self.rng.integers(4))]
        for variable in cp.Problem(cp.Minimize(cost), rows).variables():
            cost += cp.sum_squares(variable - self.data(*variable.shape))
        forget_values([self.x, self.y, self.m])
        return cp.Problem(self.pick([cp.Minimize(cost), cp.Maximize(-cost)]), rows)


def forget_values(variables):
    """CVXPY cannot compile cvar of variables that have values."""
    for variable in variables:
        variable.value = None


def dual_function(problem):
    """The least of the Lagrangian, which is the optimum only at right duals, unique or not."""
    total = problem.objective.expr * (1 if isinstance(problem.objective, cp.Minimize) else -1)
    for row in problem.constraints:
        is_equality = isinstance(row, cp.constraints.Equality)
        assert is_equality or np.min(row.dual_value) >= -1e-6
        dual = row.dual_value if is_equality else np.maximum(row.dual_value, 0)
        total += cp.sum(cp.multiply(dual, -row.expr if isinstance(row, cp.NonNeg) else row.expr))
    forget_values(problem.variables())
    return cp.Problem(cp.Minimize(total)).solve(**REFERENCE)


@pytest.mark.parametrize("seed", range(COUNT))
def test_values_and_duals_agree_with_clarabel(seed, monkeypatch):
    warnings.simplefilter("ignore")  # CVXPY's, of its approximations and its compilers
    problem = Model(seed).problem()
    best = problem.solve(**REFERENCE)
    point = [variable.value for variable in problem.variables()]
    monkeypatch.delattr("sesqm.cvxpy.SESQM.solve_via_data")  # no second try may hide a fault
    assert problem.solve(method="sesqm") == pytest.approx(best, rel=1e-5, abs=1e-5)
    assert problem.status == "optimal"
    for variable, expected in zip(problem.variables(), point):
        assert variable.value == pytest.approx(expected, abs=2e-3)
    assert all(np.max(row.residual) <= 1e-5 for row in problem.constraints)
    sign = 1 if isinstance(problem.objective, cp.Minimize) else -1
    assert sign * dual_function(problem) == pytest.approx(best, rel=1e-5, abs=1e-5)
