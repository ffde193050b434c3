"""Linear models for scikit-learn 1.6 or newer: nonconvex sparsity, and a limit on false alarms."""

from __future__ import annotations

import math
import warnings
from numbers import Integral, Real
from typing import Any

import numpy as np
import scipy.sparse  # type: ignore[import]
from numpy.typing import ArrayLike
from scipy.special import expit, log_expit, softmax  # type: ignore[import]
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils._param_validation import Interval, StrOptions
from sklearn.utils.metaestimators import available_if
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import _check_sample_weight, check_is_fitted, validate_data

from ._samples import Samples, standard_samples
from .arrays import Vector
from .problem import Block, Concave, Loss, Objective, Problem, Regularizer
from .result import is_optimal
from .solving import solve

__all__ = ["NeymanPearsonClassifier", "SparseClassifier", "SparseRegressor"]

_USUAL_THETA = {"mcp": 3.0, "scad": 3.7}
_CERTAIN = 1e30
"""The score of a class that is sure. It is finite, since scikit-learn's metrics refuse infinity."""


class _SparseName(str):
    """SelectFromModel keeps all nonzero coefficients, rather than those above the mean, only if
    `penalty` is "l1" or the class's name contains "Lasso". No tag says so for other penalties."""

    def __contains__(self, part: object) -> bool:
        return part == "Lasso" or super().__contains__(str(part))


class _SparseModel(BaseEstimator):  # type: ignore[misc]
    """What the estimators share: the penalty, the solve, and the linear prediction."""

    _parameter_constraints: dict[str, Any] = {
        "penalty": [StrOptions({"l1", "l1-l2", "mcp", "scad"})],
        "alpha": [Interval(Real, 0, None, closed="left")],
        "theta": [Interval(Real, 0, None, closed="neither"), None],
        "l2_ratio": [Interval(Real, 0, 1, closed="both")],
        "ridge": [Interval(Real, 0, None, closed="left")],
        "fit_intercept": ["boolean"],
        "tol": [Interval(Real, 0, None, closed="neither")],
        "max_iter": [Interval(Integral, 1, None, closed="left")],
    }

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        cls.__name__ = _SparseName(cls.__name__)

    def _set_shared(self, penalty: str, alpha: float, theta: float | None, l2_ratio: float,
                    ridge: float, fit_intercept: bool, tol: float, max_iter: int) -> None:
        self.penalty = penalty
        self.alpha = alpha
        self.theta = theta
        self.l2_ratio = l2_ratio
        self.ridge = ridge
        self.fit_intercept = fit_intercept
        self.tol = tol
        self.max_iter = max_iter

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _checked(self, X: Any, y: Any, sample_weight: Any, **checks: bool) -> tuple[Any, Any, Any]:
        self._validate_params()
        X, y = validate_data(self, X, y, accept_sparse="csr", dtype=np.float64, **checks)
        weights = _check_sample_weight(sample_weight, X, dtype=np.float64, ensure_non_negative=True)
        if not weights.any():
            raise ValueError("Sample weights must contain at least one non-zero number.")
        return X, y, weights

    def _concave_part(self, features: int) -> Concave:
        if self.penalty == "l1" or self.alpha == 0:
            return Concave()
        if self.penalty != "l1-l2":
            return Concave("mcp" if self.penalty == "mcp" else "scad",
                           theta=self.theta or _USUAL_THETA[self.penalty])
        weight = self.alpha * self.l2_ratio
        if not self.fit_intercept:
            return Concave("l2", weight=weight)

        def norm_without_intercept(x: Vector) -> tuple[float, Vector]:
            size = float(np.linalg.norm(x[:features]))
            return weight * size, np.append(weight / (size or 1) * x[:features], 0)

        return Concave(function=norm_without_intercept)

    def _minimise(self, samples: Samples, loss: Loss,
                  constraints: dict[str, Block] | None = None) -> tuple[Vector, float, int]:
        """The coefficients, the intercept and the number of iterations."""
        features, n = len(samples.centre), samples.matrix.shape[1]
        penalised = 1.0 * (np.arange(n) < features)
        ridge = scipy.sparse.diags(self.ridge * penalised, format="csr") if self.ridge else None
        problem = Problem(
            n, objective=Objective(quadratic=ridge, losses={"fit": loss}),
            regularizer=Regularizer("l1", weight=self.alpha, weights=penalised),
            concave=self._concave_part(features), constraints=constraints or {})
        result = solve(problem, tolerance=self.tol, max_iterations=self.max_iter, starts=1)
        if result.status == "infeasible":
            raise ValueError("No model meets the limit; raise level, or fit an intercept.")
        if not is_optimal(result):
            warnings.warn(f"The fit ended as {result.status}: {result.message}", ConvergenceWarning,
                          stacklevel=3)
        coefficients = np.zeros(len(samples.used))
        coefficients[samples.used] = result.x[:features]
        intercept = float(result.x[features:].sum() - samples.centre @ result.x[:features])
        return coefficients, intercept, result.iterations

    def _linear_prediction(self, X: Any) -> Any:
        check_is_fitted(self)
        X = validate_data(self, X, accept_sparse=["csr", "csc", "coo"], reset=False)
        return X @ self.coef_.T + self.intercept_


def _mean_loss(kind: Any, samples: Samples, target: Vector, **settings: float) -> Loss:
    return Loss(kind, matrix=samples.matrix, target=target,
                weights=samples.weights / samples.weights.sum(), **settings)


class SparseRegressor(RegressorMixin, _SparseModel):  # type: ignore[misc]
    """Minimises the weighted mean loss + penalty(coef) + ridge |coef|^2 / 2.

    penalty: "mcp", "scad", "l1-l2" for alpha (|coef|_1 - l2_ratio |coef|_2), or "l1".
    alpha: the penalty's slope at zero, as in scikit-learn's Lasso.
    theta: MCP and SCAD are flat from theta * alpha on; by default 3 and 3.7.
    loss: "squared" (half the square), or "huber", which is linear past `huber_scale`.
    tol, max_iter: the solver's tolerance and its limit on iterations.

    A fit sets `coef_`, `intercept_` and `n_iter_`.
    """

    _parameter_constraints = {
        **_SparseModel._parameter_constraints, "loss": [StrOptions({"squared", "huber"})],
        "huber_scale": [Interval(Real, 0, None, closed="neither")]}

    def __init__(self, penalty: str = "mcp", alpha: float = 0.1, *, theta: float | None = None,
                 l2_ratio: float = 0.9, ridge: float = 0.0, loss: str = "squared",
                 huber_scale: float = 1.0, fit_intercept: bool = True, tol: float = 1e-6,
                 max_iter: int = 10_000) -> None:
        self._set_shared(penalty, alpha, theta, l2_ratio, ridge, fit_intercept, tol, max_iter)
        self.loss = loss
        self.huber_scale = huber_scale

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> SparseRegressor:
        X, target, weights = self._checked(X, y, sample_weight, y_numeric=True)
        samples = standard_samples(X, target.astype(float), weights, self.fit_intercept)
        settings = {"scale": self.huber_scale} if self.loss == "huber" else {}
        self.coef_, self.intercept_, self.n_iter_ = self._minimise(
            samples, _mean_loss(self.loss, samples, samples.target, **settings))
        return self

    def predict(self, X: Any) -> Any:
        return self._linear_prediction(X)


class _LinearClassifier(ClassifierMixin, _SparseModel):  # type: ignore[misc]
    def _labelled_samples(self, X: Any, y: Any, sample_weight: Any) -> Samples:
        """Their targets are positions in `classes_`, which also holds classes without weight."""
        X, y, weights = self._checked(X, y, sample_weight)
        check_classification_targets(y)
        self.classes_ = np.unique(y)
        if len(self.classes_) < 2:
            raise ValueError("A classifier needs two classes, but the samples have one class.")
        positions = np.searchsorted(self.classes_, y).astype(float)
        return standard_samples(X, positions, weights, self.fit_intercept)

    def _keep(self, fits: list[tuple[Vector, float, int]]) -> None:
        self.coef_, self.intercept_, self.n_iter_ = (np.array(part) for part in zip(*fits))

    def decision_function(self, X: Any) -> Any:
        """For two classes one score, which is positive for `classes_[1]`; else one for each."""
        scores = self._linear_prediction(X)
        return scores[:, 0] if len(self.classes_) == 2 else scores

    def predict(self, X: Any) -> Any:
        scores = self.decision_function(X)
        return self.classes_[(scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(1)]


class SparseClassifier(_LinearClassifier):
    """SparseRegressor's penalties with the loss "logistic" or "squared_hinge". More than two
    classes are fitted one against the rest.

    ridge: keeps the coefficients finite where the classes can be separated, since MCP and SCAD are
    flat far out.
    """

    _parameter_constraints = {
        **_SparseModel._parameter_constraints, "loss": [StrOptions({"logistic", "squared_hinge"})]}

    def __init__(self, penalty: str = "mcp", alpha: float = 0.01, *, theta: float | None = None,
                 l2_ratio: float = 0.9, ridge: float = 1e-4, loss: str = "logistic",
                 fit_intercept: bool = True, tol: float = 1e-6, max_iter: int = 10_000) -> None:
        self._set_shared(penalty, alpha, theta, l2_ratio, ridge, fit_intercept, tol, max_iter)
        self.loss = loss

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> SparseClassifier:
        samples = self._labelled_samples(X, y, sample_weight)
        count = len(self.classes_)
        self._keep([self._against_the_rest(samples, samples.target == k)
                    for k in (range(count) if count > 2 else [1])])
        return self

    def _against_the_rest(self, samples: Samples, chosen: Any) -> tuple[Vector, float, int]:
        if chosen.any() and not chosen.all():
            return self._minimise(samples, _mean_loss(self.loss, samples, 1.0 * chosen))
        # With no weight on one side, the loss falls for ever as the score moves to the other.
        return np.zeros(len(samples.used)), _CERTAIN if chosen.any() else -_CERTAIN, 0

    @available_if(lambda self: self.loss == "logistic")  # type: ignore[misc]
    def predict_proba(self, X: Any) -> Any:
        scores = self.decision_function(X)
        if scores.ndim == 1:
            return expit(np.column_stack([-scores, scores]))
        return softmax(log_expit(scores), axis=1)


class NeymanPearsonClassifier(_LinearClassifier):
    """Misses as few of `classes_[1]` as it can, with false alarms on at most `level` of the other.

    It minimises the mean logistic loss on the positives, plus SparseClassifier's penalty, subject
    to the mean of log2(1 + exp(score)) on the negatives being at most `level`. That mean is above
    the weighted share of false alarms among the training samples.
    """

    _parameter_constraints = {
        **_SparseModel._parameter_constraints, "level": [Interval(Real, 0, 1, closed="neither")]}

    def __init__(self, level: float = 0.1, *, penalty: str = "l1", alpha: float = 1e-3,
                 theta: float | None = None, l2_ratio: float = 0.9, ridge: float = 1e-4,
                 fit_intercept: bool = True, tol: float = 1e-6, max_iter: int = 10_000) -> None:
        self._set_shared(penalty, alpha, theta, l2_ratio, ridge, fit_intercept, tol, max_iter)
        self.level = level

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def fit(self, X: Any, y: ArrayLike,
            sample_weight: ArrayLike | None = None) -> NeymanPearsonClassifier:
        samples = self._labelled_samples(X, y, sample_weight)
        weighted = np.unique(samples.target).astype(int)
        if len(weighted) != 2:
            raise ValueError("Only binary classification is supported, but the number of classes "
                             f"with weight is {len(weighted)}.")
        self.classes_ = self.classes_[weighted]
        negatives, positives = (samples.select(samples.target == k) for k in weighted)
        false_alarms = _mean_loss("logistic", negatives, np.zeros_like(negatives.target))
        alarms = Block(constant=[-self.level * math.log(2)], losses={"negatives": false_alarms})
        misses = _mean_loss("logistic", positives, np.ones_like(positives.target))
        self._keep([self._minimise(samples, misses, {"alarms": alarms})])
        return self
