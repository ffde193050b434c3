"""The method for scipy.optimize.minimize, on problems with known answers."""

import math

import numpy as np
import pytest
import scipy.sparse as sp
import sesqm as sq
from numpy.testing import assert_allclose
from scipy import optimize
from scipy.sparse.linalg import aslinearoperator


def minimize(*arguments, **options):
    return optimize.minimize(*arguments, method=sq.scipy_method, **options)


def hs71(x):
    return x[0] * x[3] * x[:3].sum() + x[2]


@pytest.mark.parametrize("bounds, constraints", [
    ([(1, 5)] * 4, [{"type": "ineq", "fun": lambda x, least: x.prod() - least, "args": (25,)},
                    {"type": "eq", "fun": lambda x: x @ x - 40, "jac": lambda x: 2 * x}]),
    (optimize.Bounds(1, 5),
     optimize.NonlinearConstraint(lambda x: [x.prod(), x @ x], [25, 40], [np.inf, 40])),
])
def test_hock_schittkowski_71(bounds, constraints):
    answer = minimize(hs71, [1, 5, 5, 1], bounds=bounds, constraints=constraints)
    assert answer.success and answer.status == 0
    assert answer.fun == pytest.approx(17.0140173, rel=1e-5)
    assert_allclose(answer.x, [1, 4.7429996, 3.8211500, 1.3794083], atol=1e-4)


@pytest.mark.parametrize("fun, jac", [
    (lambda x, a: optimize.rosen(x - a), None),
    (lambda x, a: optimize.rosen(x - a), "2-point"),
    (lambda x, a: optimize.rosen(x - a), lambda x, a: optimize.rosen_der(x - a)),
    (lambda x, a: (optimize.rosen(x - a), optimize.rosen_der(x - a)), True),
])
def test_every_way_to_give_a_gradient(fun, jac):
    answer = minimize(fun, [0, 2], args=(1,), jac=jac, tol=1e-7)
    assert answer.success and answer.sesqm.tolerance == 1e-7
    assert_allclose(answer.x, 2, atol=1e-5)


@pytest.mark.parametrize("matrix", [np.eye(4), sp.identity(4, format="coo")])
def test_two_sided_linear_rows_and_their_multipliers(matrix):
    target = np.array([3, -3, 0.5, 5])
    rows = optimize.LinearConstraint(matrix, [-1, -1, -1, 2], [1, 1, 1, 2])
    answer = minimize(lambda x: (x - target) @ (x - target) / 2, np.zeros(4), constraints=rows)
    assert_allclose(answer.x, [1, -1, 0.5, 2], atol=1e-5)
    assert_allclose(answer.v[0], [2, -2, 0, 3], atol=1e-4)


def test_differences_stay_within_the_bounds():
    def defined_inside(x):
        assert x[0] >= 0 and x[1] == 2
        return x[0] + x[1] + (x[2] - 1) ** 2

    answer = minimize(defined_inside, [-1, 0, 0], bounds=[(0, None), (2, 2), (None, None)])
    assert answer.success
    assert_allclose(answer.x, [0, 2, 1], atol=1e-5)


def test_callbacks_and_options():
    seen = []
    answer = minimize(optimize.rosen, [-1, 1], callback=seen.append, options={"maxiter": 3})
    assert (answer.success, answer.nit, len(seen)) == (False, 3, 3)

    def stop(intermediate_result):
        assert intermediate_result.fun == pytest.approx(optimize.rosen(intermediate_result.x))
        raise StopIteration

    assert minimize(optimize.rosen, [-1, 1], callback=stop).sesqm.status == "interrupted"
    with pytest.raises(ValueError, match="constraint 0"):
        minimize(optimize.rosen, [-1, 1], constraints={"type": "le", "fun": np.sum})


def test_unknown_options_only_warn():
    with pytest.warns(optimize.OptimizeWarning, match="Unknown solver options: ftol, eps$") as told:
        answer = minimize(optimize.rosen, [-1, 1],
                          options={"ftol": 1e-3, "max_iterations": 3, "eps": 1e-8})
    assert answer.nit == 3 and told[0].filename == __file__


def test_there_is_one_start_unless_more_are_asked_for():
    answer = minimize(lambda x: x[0] / 2 - math.log(x[0]), [1.8], jac=lambda x: 0.5 - 1 / x)
    assert answer.success and answer.x == pytest.approx([2], abs=1e-5)
    assert answer.sesqm.starts == 1 and answer.nfev < 20
    assert minimize(optimize.rosen, [-1, 1], options={"starts": 3}).sesqm.starts == 3


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", [np.array, sp.csr_matrix, aslinearoperator])
def test_second_derivatives_are_used(form):
    weights = []

    def of_rows(x, v):
        weights.append(v)
        return form(-2 * v[1] * np.eye(2))

    disc = optimize.NonlinearConstraint(lambda x: [x[0], -x @ x], [-np.inf, -1], np.inf,
                                        jac=lambda x: [[1, 0], -2 * x], hess=of_rows)
    answer = minimize(lambda x, a: a * optimize.rosen(x), [0, 0], args=(2,), constraints=disc,
                      jac=lambda x, a: a * optimize.rosen_der(x),
                      hess=lambda x, a: form(a * optimize.rosen_hess(x)),
                      options={"inner_step": "interior"})
    assert answer.success and "interior" in answer.sesqm.steps and answer.nhev > 0
    assert_allclose(answer.x, [0.7864, 0.6177], atol=1e-4)
    assert_allclose(weights[-1], answer.v[0], rtol=1e-2)
