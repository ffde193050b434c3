"""The estimators, against scikit-learn's checks and models, and closed forms."""

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.feature_selection import SelectFromModel
from sklearn.linear_model import Lasso, LogisticRegression
from sklearn.metrics import log_loss
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from sesqm.sklearn import NeymanPearsonClassifier, SparseClassifier, SparseRegressor

RNG = np.random.default_rng(1)
X = RNG.standard_normal((200, 10)) + 1
TRUTH = np.array([3, 0, -2, 0, 0, 1.5, 0, 0, 0, 0])
Y = X @ TRUTH + 5 + 0.1 * RNG.standard_normal(200)
LABELS = np.where(Y + 2 * RNG.logistic(size=200) > 7.5, "spam", "ham")
WEIGHTS = RNG.random(200)


@pytest.mark.parametrize("estimator", [
    SparseRegressor(), SparseRegressor("scad", loss="huber"), SparseRegressor("l1-l2"),
    SparseClassifier(), SparseClassifier("l1-l2", loss="squared_hinge"), SparseClassifier("scad"),
    NeymanPearsonClassifier()], ids=str)
def test_check_estimator(estimator):
    check_estimator(estimator)


@pytest.mark.parametrize("features", [X, scipy.sparse.csc_array(X)], ids=["dense", "sparse"])
@pytest.mark.parametrize("intercept", [True, False])
def test_with_l1_it_is_the_lasso(features, intercept):
    ours = SparseRegressor("l1", 0.2, fit_intercept=intercept).fit(features, Y, WEIGHTS)
    theirs = Lasso(0.2, fit_intercept=intercept, tol=1e-12, max_iter=10**5).fit(X, Y, WEIGHTS)
    assert [*ours.coef_, ours.intercept_] == pytest.approx([*theirs.coef_, theirs.intercept_],
                                                           abs=1e-4)


def test_with_only_a_ridge_it_is_logistic_regression():
    ours = SparseClassifier(alpha=0, ridge=0.01).fit(X, LABELS, WEIGHTS)
    theirs = LogisticRegression(C=100 / WEIGHTS.sum(), tol=1e-10).fit(X, LABELS, WEIGHTS)
    assert ours.predict_proba(X) == pytest.approx(theirs.predict_proba(X), abs=1e-4)


@pytest.mark.parametrize("penalty, expected", [
    ("mcp", [0, 0.75, -2.85, 5]),
    ("scad", [0, 0.5, -(2.7 * 2.9 - 3.7) / 1.7, 5]),
    ("l1-l2", np.array([0, 0.5, -1.9, 4]) * (1 + 0.9 / np.linalg.norm([0.5, 1.9, 4])))])
def test_orthogonal_features_are_thresholded(penalty, expected):
    design = 2 * np.vstack([np.eye(4), -np.eye(4)])
    fit = SparseRegressor(penalty, 1.0).fit(design, design @ [0.8, 1.5, -2.9, 5] + 7)
    assert fit.coef_ == pytest.approx(expected, abs=1e-4) and fit.coef_[0] == 0
    assert fit.intercept_ == pytest.approx(7, abs=1e-4)


def test_neyman_pearson_is_the_constrained_optimum():
    ham, spam = (np.c_[X, np.ones(200)][LABELS == name] for name in ("ham", "spam"))
    truth = scipy.optimize.minimize(
        lambda w: np.logaddexp(0, -spam @ w).mean() + 0.005 * w[:-1] @ w[:-1], np.zeros(11),
        constraints={"type": "ineq",
                     "fun": lambda w: 0.1 - np.logaddexp(0, ham @ w).mean() / np.log(2)},
        tol=1e-12)
    fit = NeymanPearsonClassifier(0.1, alpha=0, ridge=0.01).fit(X, LABELS)
    assert [*fit.coef_[0], *fit.intercept_] == pytest.approx(truth.x, abs=1e-3)
    assert np.mean(fit.predict(X[LABELS == "ham"]) == "spam") <= 0.1


def test_a_limit_out_of_reach():
    with pytest.raises(ValueError, match="raise level"):
        NeymanPearsonClassifier(fit_intercept=False).fit([[1], [-1], [2]], [0, 0, 1])


@pytest.mark.parametrize("estimator, target", [
    (SparseRegressor(), Y), (SparseClassifier(), LABELS), (NeymanPearsonClassifier(), LABELS)])
def test_in_a_pipeline_and_a_grid_search(estimator, target):
    pipeline = make_pipeline(StandardScaler(), clone(estimator))
    parameter = f"{pipeline.steps[-1][0]}__alpha"
    search = GridSearchCV(pipeline, {parameter: [10, 0.05]}, cv=3).fit(X, target)
    assert search.best_params_ == {parameter: 0.05}
    assert np.all(search.best_estimator_[-1].coef_.ravel()[TRUTH != 0] != 0)


def test_a_fit_that_is_cut_short_warns():
    with pytest.warns(ConvergenceWarning, match="iteration_limit"):
        SparseClassifier(max_iter=1).fit(X, LABELS)


@pytest.mark.parametrize("estimator, target", [
    (SparseRegressor("mcp"), Y), (SparseRegressor("scad", loss="huber"), Y),
    (SparseRegressor(alpha=0), Y), (SparseClassifier(ridge=0), LABELS),
    (NeymanPearsonClassifier(alpha=0), LABELS)], ids=range(5))
@pytest.mark.parametrize("form", [np.array, scipy.sparse.csr_array])
@pytest.mark.parametrize("weights", [None, np.append(0, WEIGHTS[1:50])], ids=["even", "weighted"])
def test_a_constant_feature_changes_nothing(estimator, target, form, weights):
    constants = np.c_[np.full(50, 0.1), np.resize([1.1 - 1, 0.3 - 0.2], 50), np.full(50, -7e9)]
    if weights is not None:
        constants[0] = 5
    fit = clone(estimator).fit(form(np.c_[constants, X[:50, :2]]), target[:50], weights)
    without = clone(estimator).fit(form(X[:50, :2]), target[:50], weights)
    assert list(fit.coef_.ravel()[:3]) == [0, 0, 0]
    assert fit.coef_.ravel()[3:] == pytest.approx(without.coef_.ravel(), abs=1e-4)
    assert fit.intercept_ == pytest.approx(without.intercept_, abs=1e-4)


@pytest.mark.parametrize("form", [np.array, scipy.sparse.csr_array])
def test_constant_features_alone(form):
    ones = form(np.ones((200, 1)))
    assert SparseRegressor().fit(ones, Y).predict(ones) == pytest.approx(Y.mean(), abs=1e-4)
    as_intercept = SparseRegressor(fit_intercept=False).fit(ones, Y)
    assert as_intercept.coef_ == pytest.approx([Y.mean()], abs=1e-4)


@pytest.mark.parametrize("absent", ["eggs", "jam", "toast"])
def test_a_class_without_weight_keeps_its_column(absent):
    labels = np.where(np.arange(200) < 20, absent, LABELS)
    weights = 1.0 * (labels != absent)
    fit = SparseClassifier().fit(X, labels, weights)
    assert list(fit.classes_) == list(LogisticRegression().fit(X, labels, weights).classes_)
    chances, without = fit.predict_proba(X), SparseClassifier().fit(X[20:], labels[20:])
    assert not chances[:, fit.classes_ == absent].any() and absent not in fit.predict(X)
    assert chances[:, fit.classes_ != absent] == pytest.approx(without.predict_proba(X), abs=1e-4)
    assert log_loss(labels, chances, sample_weight=weights) < np.log(2)
    cautious = NeymanPearsonClassifier().fit(X, labels, weights)
    assert list(cautious.predict(X)) == list(clone(cautious).fit(X[20:], labels[20:]).predict(X))


@pytest.mark.parametrize("kept", ["ham", "spam"])
def test_the_only_class_with_weight_is_certain(kept):
    fit = SparseClassifier().fit(X, LABELS, 1.0 * (LABELS == kept))
    assert list(fit.classes_) == ["ham", "spam"] and set(fit.predict(X)) == {kept}
    with pytest.raises(ValueError, match="classes with weight is 1"):
        NeymanPearsonClassifier().fit(X, LABELS, 1.0 * (LABELS == kept))


@pytest.mark.parametrize("penalty", ["l1", "l1-l2", "mcp", "scad"])
def test_select_from_model_keeps_every_nonzero_coefficient(penalty):
    uneven = X[:, :4] @ [50, 0, 1, 0]
    selector = SelectFromModel(SparseRegressor(penalty)).fit(X, uneven)
    assert list(selector.get_support(indices=True)) == [0, 2]


@pytest.mark.filterwarnings("error")
@pytest.mark.xfail(strict=True, reason="this nearly exact fit stalls without a dual bound")
def test_huge_targets_and_raw_timestamps_are_fitted():
    features = np.c_[X[:, :3], 1.7e9 + 3600.0 * np.arange(len(X))]
    coefficients = 1e10 * np.array([2, 0, -1, 1e-6])
    fit = SparseRegressor("l1", alpha=1e-3).fit(features, features @ coefficients)
    assert fit.coef_[[0, 2, 3]] == pytest.approx(coefficients[[0, 2, 3]], rel=1e-5)
