"""Softmax, the elastic net, a priced CVaR and 32-bit floats, against SciPy and closed forms."""

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
import scipy.special

import sesqm
from sesqm import Block, Domain, Loss, Objective, Problem, Regularizer

RNG = np.random.default_rng(1)
A = RNG.standard_normal((90, 5))
CLASSES = (A @ RNG.standard_normal((5, 3)) + RNG.gumbel(size=(90, 3))).argmax(1)
WEIGHTS = RNG.random(90)
FORMS = pytest.mark.parametrize("form", [np.array, scipy.sparse.csr_matrix])


def softmax_losses(x):
    scores = A @ x.reshape(5, 3)
    return WEIGHTS * (scipy.special.logsumexp(scores, axis=1) - scores[range(90), CLASSES])


@FORMS
def test_softmax_with_a_ridge(form):
    truth = scipy.optimize.minimize(lambda x: softmax_losses(x).sum() + x @ x / 4, np.zeros(15))
    loss = Loss("softmax", form(A), CLASSES, weights=WEIGHTS, classes=3)
    result = sesqm.solve(Problem(15, objective=Objective(losses={"fit": loss}),
                                 regularizer=Regularizer("elastic_net", weight=0.5, ratio=0)))
    assert result.status == "solved" and result.objective == pytest.approx(truth.fun, rel=1e-7)
    assert result.x == pytest.approx(truth.x, abs=1e-4)


@FORMS
def test_softmax_in_a_row_for_each_class(form):
    limits = 0.8 * np.bincount(CLASSES, softmax_losses(np.zeros(15)))
    truth = scipy.optimize.minimize(
        lambda x: x @ x / 2, np.zeros(15), tol=1e-12, constraints={
            "type": "ineq", "fun": lambda x: limits - np.bincount(CLASSES, softmax_losses(x))})
    loss = Loss("softmax", form(A), CLASSES, weights=WEIGHTS, classes=3, row=CLASSES)
    result = sesqm.solve(Problem(
        15, objective=Objective(quadratic=np.eye(15)),
        constraints={"classes": Block(constant=-limits, losses={"fit": loss})}))
    assert result.status == "solved" and result.x == pytest.approx(truth.x, abs=1e-4)


@pytest.mark.parametrize("wrong", [3, -1, 0.5])
def test_a_target_that_is_no_class(wrong):
    loss = Loss("softmax", A, np.append(CLASSES[:-1], wrong), classes=3)
    with pytest.raises(sesqm.InputError, match=r"losses/fit/target\[89\]"):
        sesqm.solve(Problem(15, objective=Objective(losses={"fit": loss})))


@pytest.mark.parametrize("step", ["auto", "active-set", "primal-dual"])
def test_the_elastic_net_shrinks_and_clips(step):
    target, factors = np.array([3, -0.2, -4, 9, 0.1]), np.array([1, 1, 2, 1, 0])
    shrunk = np.sign(target) * np.maximum(abs(target) - 0.5 * factors, 0) / (1 + 1.5 * factors)
    result = sesqm.solve(Problem(
        5, objective=Objective(least_squares=(np.eye(5), target)), domain=Domain("box", upper=2),
        regularizer=Regularizer("elastic_net", weight=2, ratio=0.25, weights=factors)),
        inner_step=step)
    assert result.status == "solved" and result.x == pytest.approx(shrunk.clip(max=2), abs=1e-5)


def test_a_path_of_groups():
    target, weights = np.array([3, 0.6, -4, 0.8]), [6, 2, 0.5]
    path = sesqm.Solver(Problem(
        4, objective=Objective(least_squares=(np.eye(4), target)), groups=[0, 1, 0, 1],
        regularizer=Regularizer("group_l2", weight=1))).path(weights)
    for weight, result in zip(weights, path, strict=True):
        shrunk = target * np.maximum(1 - weight / np.array([5, 1, 5, 1]), 0)
        assert result.status == "solved" and result.x == pytest.approx(shrunk, abs=1e-5)


@pytest.mark.parametrize("step", ["auto", "interior-point", "primal-dual"])
@pytest.mark.parametrize("price, limit", [(1, 0), (0.05, 0.8), (50, 0.8), (1, 9)])
def test_a_priced_cvar_is_its_linear_program(step, price, limit):
    """The program's variables: x, the quantile, each excess, and what is paid for."""
    cost, tail = np.linspace(0, 0.5, 5), (1 - 0.85) * 90
    rows = np.block([[A, -np.ones((90, 1)), -np.eye(90), np.zeros((90, 1))],
                     [np.r_[np.zeros(5), 1, np.full(90, 1 / tail), -1]]])
    truth = scipy.optimize.linprog(
        np.r_[cost, np.zeros(91), price], rows, np.r_[np.zeros(90), limit],
        [np.r_[np.ones(5), np.zeros(92)]], [1], [(0, None)] * 5 + [(None, None)] + [(0, None)] * 91)
    result = sesqm.solve(Problem(
        5, objective=Objective(linear=cost), domain=Domain("box", lower=0), constraints={
            "risk": Block("cvar", level=0.85, linear=A, constant=-limit, price=price),
            "budget": Block("zero", linear=np.ones(5), constant=-1)}), inner_step=step)
    assert result.status == "solved" and result.objective == pytest.approx(truth.fun, abs=1e-5)
    assert result.multipliers["risk"].sum() <= price * (1 + 1e-9)


FLOAT_PROBLEMS = {
    "least squares": lambda a: Problem(5, objective=Objective(least_squares=(a, WEIGHTS))),
    "logistic": lambda a: Problem(5, objective=Objective(
        losses={"fit": Loss("logistic", a, CLASSES)})),
    "softmax": lambda a: Problem(15, objective=Objective(
        quadratic=np.eye(15), losses={"fit": Loss("softmax", a, CLASSES, classes=3)})),
    "rows": lambda a: Problem(5, objective=Objective(linear=np.ones(5)),
                              constraints={"rows": Block(linear=a, constant=-1)}),
    "cvar": lambda a: Problem(5, objective=Objective(linear=np.ones(5)), constraints={
        "risk": Block("cvar", level=0.9, linear=a, constant=-1)})}


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_matrix])
@pytest.mark.parametrize("name", FLOAT_PROBLEMS)
def test_floats_mean_exactly_those_numbers(name, form):
    floats = form(A.astype(np.float32))
    narrow, wide = (FLOAT_PROBLEMS[name](a) for a in (floats, floats.astype(float)))
    result = sesqm.solve(narrow)
    judged = sesqm.check(wide, result)
    assert result.status == "solved" and max(judged.stationarity, judged.feasibility) <= 1e-6
    assert judged.objective == pytest.approx(result.objective, rel=1e-13)


def test_the_least_cvar_of_many_scenarios_needs_only_those_near_the_quantile():
    """Any weights in the polar set give a lower bound, so the multipliers prove the value."""
    losses = np.random.default_rng(2).standard_t(4, (20_000, 40)) + np.linspace(0, 0.3, 40)
    result = sesqm.solve(Problem(40, domain=Domain("box", lower=0), constraints={
        "risk": Block("cvar", level=0.95, linear=losses, price=2),
        "budget": Block("zero", linear=np.ones(40), constant=-1)}))
    y = result.multipliers["risk"] / 2
    assert result.status == "solved" and result.steps == "newton"
    assert y.min() >= 0 and y.max() <= 1e-3 * (1 + 1e-6) and y.sum() == pytest.approx(1, abs=1e-6)
    assert np.sort(losses @ result.x)[-1000:].mean() == pytest.approx((y @ losses).min(), abs=1e-5)
    assert result.objective == pytest.approx(2 * (y @ losses).min(), abs=1e-5)


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array])
def test_least_squares_is_the_squared_loss(form):
    fit, loss = (
        sesqm.solve(Problem(5, objective=objective, domain=Domain("ball", radius=0.1)))
        for objective in (Objective(least_squares=(form(A), CLASSES)),
                          Objective(losses={"fit": Loss("squared", form(A), CLASSES)})))
    assert fit.status == "solved"
    assert (fit.steps, fit.evaluations, list(fit.x)) == (loss.steps, loss.evaluations, list(loss.x))
