"""The estimators, against scikit-learn's checks and models, and closed forms."""

import re

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
import scipy.stats
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.feature_selection import SelectFromModel
from sklearn.linear_model import ElasticNet, Lasso, LassoCV, LogisticRegression
from sklearn.metrics import log_loss
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from sesqm.sklearn import (CalibratedNeymanPearsonClassifier, GroupGapClassifier,
                           NeymanPearsonClassifier, SparseClassifier, SparseClassifierCV,
                           SparseRegressor, SparseRegressorCV)
from support.programs import SOURCE

RNG = np.random.default_rng(1)
X = RNG.standard_normal((200, 10)) + 1
TRUTH = np.array([3, 0, -2, 0, 0, 1.5, 0, 0, 0, 0])
Y = X @ TRUTH + 5 + 0.1 * RNG.standard_normal(200)
LABELS = np.where(Y + 2 * RNG.logistic(size=200) > 7.5, "spam", "ham")
WEIGHTS = RNG.random(200)
THREE = np.digitize(Y + 2 * RNG.logistic(size=200), [6, 10])


@pytest.mark.parametrize("estimator", [
    SparseRegressor(), SparseRegressor("scad", loss="huber"), SparseRegressor("l1-l2"),
    SparseClassifier(), SparseClassifier("l1-l2", loss="squared_hinge"), SparseClassifier("scad"),
    SparseRegressor("elastic_net"), SparseClassifier("l1", loss="softmax"),
    SparseRegressorCV(alphas=5), SparseClassifierCV(alphas=5), NeymanPearsonClassifier(),
    CalibratedNeymanPearsonClassifier(), GroupGapClassifier()], ids=str)
@pytest.mark.filterwarnings("ignore:Without sensitive_features", "ignore:This level and conf")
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
def test_huge_targets_and_raw_timestamps_are_fitted():
    features = np.c_[X[:, :3], 1.7e9 + 3600.0 * np.arange(len(X))]
    coefficients = 1e10 * np.array([2, 0, -1, 1e-6])
    fit = SparseRegressor("l1", alpha=1e-3).fit(features, features @ coefficients)
    assert fit.coef_[[0, 2, 3]] == pytest.approx(coefficients[[0, 2, 3]], rel=1e-5)


def test_the_elastic_net():
    ours = SparseRegressor("elastic_net", 0.3, l1_ratio=0.7).fit(X, Y, WEIGHTS)
    theirs = ElasticNet(0.3, l1_ratio=0.7, tol=1e-12).fit(X, Y, WEIGHTS)
    assert ours.predict(X) == pytest.approx(theirs.predict(X), abs=1e-6)


def test_orthogonal_groups_are_shrunk_together():
    design = 2 * np.vstack([np.eye(4), -np.eye(4)])
    fit = SparseRegressor("l1", 1.0, groups=["b", "a", "b", "a"])
    fit.fit(design, design @ [3, 0.9, -4, 0.9] + 7)
    assert fit.coef_ == pytest.approx(np.array([3, 0, -4, 0]) * (1 - np.sqrt(2) / 5), abs=1e-4)


@pytest.mark.parametrize("class_weight", [None, "balanced", {0: 3, 2: 0.5}], ids=str)
def test_softmax_is_multinomial_regression(class_weight):
    theirs = LogisticRegression(tol=1e-10, class_weight=class_weight, max_iter=1000).fit(X, THREE)
    total = 200 + (2 * sum(THREE == 0) - sum(THREE == 2) / 2) * isinstance(class_weight, dict)
    ours = SparseClassifier("l1", 0, ridge=1 / total, loss="softmax", class_weight=class_weight)
    assert ours.fit(X, THREE).predict_proba(X) == pytest.approx(theirs.predict_proba(X), abs=1e-4)


def test_softmax_keeps_constraints_in_each_class_and_leaves_out_one_without_weight():
    labels = np.where(np.arange(200) < 20, 1, 2 * THREE)
    total = scipy.optimize.LinearConstraint(np.ones(10), 1, 1)
    fit = SparseClassifier("l1", loss="softmax", bounds=(-0.2, None), constraints=total)
    fit.fit(X, labels, 1.0 * (labels != 1))
    assert fit.coef_.sum(1) == pytest.approx([1, 0, 1, 1], abs=1e-5) and fit.coef_.min() == -0.2
    assert not fit.predict_proba(X)[:, 1].any()


@pytest.mark.filterwarnings("ignore:Equality and inequality constraints")
@pytest.mark.parametrize("form", [np.array, scipy.sparse.csr_array])
def test_signs_and_a_budget(form):
    features = np.c_[X[:, :6], np.full(200, 2.0)]
    budget = scipy.optimize.LinearConstraint([[1] * 7, [0] * 6 + [1]], [-np.inf, 0.5], [3, 0.5])
    truth = scipy.optimize.minimize(
        lambda w: np.var(Y - features @ w) / 2 + 0.1 * w.sum(), np.zeros(7), method="SLSQP",
        bounds=[(0, None)] * 7, constraints=budget, tol=1e-13).x
    fit = SparseRegressor("l1", 0.1, bounds=(0, None), constraints=budget).fit(form(features), Y)
    assert fit.coef_ == pytest.approx(truth, abs=1e-5)
    assert fit.predict(features).mean() == pytest.approx(Y.mean())


@pytest.mark.parametrize("estimator, message", [
    (SparseRegressor(bounds=([0, 0], None)), "bounds must have an entry for each of the 10"),
    (SparseRegressor(bounds=(0,)), "bounds must be a pair"),
    (SparseRegressor(groups=[1, 2]), "groups must have an entry for each of the 10"),
    (SparseRegressor("elastic_net", groups=[0] * 10), "groups do not go with"),
    (SparseRegressor(constraints=scipy.optimize.LinearConstraint([1, 1])), "each of the 10"),
    (SparseRegressor("l1", bounds=(0, None),
                     constraints=scipy.optimize.LinearConstraint([1] * 10, ub=-1)), "No model"),
    (SparseRegressorCV(alphas=[1, -1]), "positive numbers"),
    (SparseClassifier(class_weight={0: -1}), "class_weight must not be negative")], ids=range(8))
def test_bad_parameters_are_named(estimator, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(X, THREE)


@pytest.mark.parametrize("loss", ["logistic", "softmax"])
def test_a_warm_start_goes_on_from_the_last_fit(loss):
    fit = SparseClassifier("l1", loss=loss, warm_start=True).fit(X, THREE)
    first, chances = fit.n_iter_.max(), fit.predict_proba(X)
    assert fit.fit(X, THREE).n_iter_.max() < first / 2
    assert fit.predict_proba(X) == pytest.approx(chances, abs=1e-4)
    assert fit.fit(X[:, :3], LABELS).coef_.shape == (1, 3)


def test_progress_is_shown_on_request(capsys):
    SparseRegressor().fit(X, Y)
    assert capsys.readouterr().out == ""
    SparseRegressor(verbose=1).fit(X, Y)
    assert "iteration 1: objective" in capsys.readouterr().out


def test_cross_validation_is_that_of_the_lasso():
    noisy = Y + 3 * np.sin(np.arange(200) ** 2)
    ours = SparseRegressorCV(alphas=30).fit(X, noisy)
    theirs = LassoCV(alphas=30, tol=1e-12).fit(X, noisy)
    assert 2 * ours.loss_path_ == pytest.approx(theirs.mse_path_, rel=1e-6)
    assert [ours.alpha_, *ours.coef_] == pytest.approx([theirs.alpha_, *theirs.coef_], abs=1e-6)


@pytest.mark.parametrize("loss, labels", [("logistic", LABELS), ("softmax", THREE)], ids=range(2))
def test_cross_validation_of_classes_is_a_grid_search(loss, labels):
    alphas = [0.3, 0.03, 1e-4]
    ours = SparseClassifierCV(alphas=alphas, loss=loss, cv=3).fit(X, labels)
    search = GridSearchCV(SparseClassifier("l1", loss=loss), {"alpha": alphas}, cv=3,
                          scoring="neg_log_loss").fit(X, labels)
    scores = search.cv_results_["mean_test_score"]
    assert -ours.loss_path_.mean(1) == pytest.approx(scores, abs=1e-4)
    assert ours.predict_proba(X) == pytest.approx(search.predict_proba(X), abs=1e-4)


@pytest.mark.parametrize("penalty", ["mcp", "scad", "l1-l2"])
def test_cross_validation_of_nonconvex_penalties_finds_the_support(penalty):
    fit = SparseRegressorCV(penalty, 10, eps=0.02).fit(X, Y)
    assert list(np.flatnonzero(fit.coef_)) == [0, 2, 5]


def test_the_true_rate_of_false_alarms_is_within_the_level_at_that_confidence():
    rates = []
    for seed in range(60):
        labels = np.arange(600) % 2
        features = np.random.default_rng(seed).standard_normal((600, 3)) + labels[:, None]
        fit = CalibratedNeymanPearsonClassifier(0.1, confidence=0.9).fit(features, labels)
        rates.append(scipy.stats.norm.cdf(fit.intercept_[0] / np.linalg.norm(fit.coef_)))
    # The tenth highest of 150 scores has a mean rate of 10 / 151.
    assert np.mean(np.array(rates) > 0.1) <= 0.15
    assert np.mean(rates) == pytest.approx(0.066, abs=0.01)


def test_too_few_negatives_for_the_confidence():
    with pytest.warns(UserWarning, match="need 299 held-out negatives"):
        CalibratedNeymanPearsonClassifier(0.01, confidence=0.95).fit(X, LABELS)


def two_groups(count, seed):
    rng = np.random.default_rng(seed)
    group = rng.random(count) < 0.4
    features = rng.standard_normal((count, 3)) + np.outer(group, [1.5, 0, 0.3])
    return features, 1 * (features @ [1, 1, 0] + rng.logistic(size=count) > 0.5), group


@pytest.mark.parametrize("criterion", ["demographic_parity", "equal_opportunity"])
@pytest.mark.parametrize("flipped", [False, True])
def test_the_gap_between_groups_is_near_its_limit_on_new_samples(criterion, flipped):
    features, labels, group = two_groups(20_000, 1)
    fit = GroupGapClassifier(0.08, criterion=criterion, confidence=0.99)
    fit.fit(features, labels, group != flipped)
    features, labels, group = two_groups(200_000, 2)
    counted = (labels == 1) | (criterion == "demographic_parity")
    rates = [fit.predict(features[counted & own]).mean() for own in (group, ~group)]
    assert 0.02 < rates[0] - rates[1] <= 0.08
    assert fit.score(features, labels) > max(labels.mean(), 1 - labels.mean()) + 0.1


def test_the_gap_needs_two_groups():
    with pytest.raises(ValueError, match="two groups, but names 3"):
        GroupGapClassifier().fit(X, LABELS, THREE)
    with pytest.warns(UserWarning, match="no gap is limited"):
        GroupGapClassifier().fit(X, LABELS)


@pytest.mark.filterwarnings("error")
def test_the_example_of_the_manual():
    [block] = re.findall(r"```py\n(.*?)```", (SOURCE / "docs/learning.md").read_text(), re.DOTALL)
    names = {}
    exec(block, names)
    assert names["fit"].coef_.min() >= 0 and names["fit"].coef_.sum() <= 1 + 1e-6
