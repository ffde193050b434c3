"""Penalised regression and classification, at one alpha or at the best of a path."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, log_expit, log_softmax, softmax  # type: ignore[import]
from sklearn.base import RegressorMixin, is_classifier
from sklearn.model_selection import check_cv
from sklearn.utils._param_validation import Interval, StrOptions
from sklearn.utils.class_weight import compute_class_weight
from sklearn.utils.metaestimators import available_if
from sklearn.utils.parallel import Parallel, delayed

from ._samples import Samples
from ._sparse_model import (NOT_NEGATIVE, POSITIVE, SHARE, Fit, LinearClassifier, SparseModel,
                            mean_loss)
from .arrays import Vector

CERTAIN = 1e30
"""The score of a class that is sure. It is finite, since scikit-learn's metrics refuse infinity."""
_LEAST_L1_RATIO = 1e-3
"""No alpha makes a ridge fit zero, so its path starts where this ratio's would, as in glmnet."""


@dataclass(eq=False, repr=False, kw_only=True)
class Regression(RegressorMixin, SparseModel):  # type: ignore[misc]
    loss: str = "squared"
    huber_scale: float = 1.0

    _parameter_constraints = {
        **SparseModel._parameter_constraints, "loss": [StrOptions({"squared", "huber"})],
        "huber_scale": [POSITIVE]}

    def _labelled(self, X: Any, y: Any, sample_weight: Any) -> tuple[Any, Vector, Vector]:
        X, target, weights = self._checked(X, y, sample_weight, y_numeric=True)
        return X, target.astype(float), weights

    def _path(self, samples: Samples, alphas: Sequence[float],
              start: Fit | None = None) -> list[Fit]:
        settings = {"scale": self.huber_scale} if self.loss == "huber" else {}
        # A huge intercept would leave the residuals few digits.
        offset = self._offset(samples)
        loss = mean_loss(self.loss, samples, samples.target - offset, **settings)
        fits = self._minimise(samples, loss, alphas, start and start.shifted(-offset))
        return [fit.shifted(offset) for fit in fits]

    def _offset(self, samples: Samples) -> float:
        return self.fit_intercept * float(np.average(samples.target, weights=samples.weights))

    def _slopes(self, scores: Any, target: Vector) -> Any:
        limit = self.huber_scale if self.loss == "huber" else np.inf
        return np.clip(scores - target[:, None], -limit, limit)

    def _losses(self, scores: Any, target: Vector) -> Any:
        slopes = self._slopes(scores, target)[:, 0]
        return slopes * (scores[:, 0] - target - slopes / 2)

    def _null_slopes(self, samples: Samples) -> Any:
        return self._slopes(self._offset(samples), samples.target)

    def _keep(self, fit: Fit) -> None:
        self.coef_, self.intercept_ = fit.coef[0], float(fit.intercept[0])
        self.n_iter_ = int(fit.iterations[0])

    def predict(self, X: Any) -> Any:
        return self._linear_prediction(X)


@dataclass(eq=False, repr=False, kw_only=True)
class Classification(LinearClassifier):
    ridge: float = 1e-4
    loss: str = "logistic"
    class_weight: dict[Any, float] | str | None = None

    _parameter_constraints = {
        **SparseModel._parameter_constraints,
        "loss": [StrOptions({"logistic", "softmax", "squared_hinge"})],
        "class_weight": [dict, StrOptions({"balanced"}), None]}

    def _labelled(self, X: Any, y: Any, sample_weight: Any) -> tuple[Any, Vector, Vector]:
        X, target, weights = super()._labelled(X, y, sample_weight)
        positions = target.astype(int)
        if self.class_weight == "balanced":
            totals = np.bincount(positions, weights)
            factors = 1 / np.where(totals > 0, totals, 1)
        else:
            factors = compute_class_weight(self.class_weight, classes=self.classes_,
                                           y=self.classes_[positions])
        weights = weights * factors[positions]
        if not (weights.min() >= 0 and weights.any()):
            raise ValueError("class_weight must not be negative, nor zero for every sample.")
        return X, target, weights

    def _is_multinomial(self) -> bool:
        return self.loss == "softmax" and len(self.classes_) > 2

    def _indicators(self, target: Vector) -> Any:
        """A column for each score."""
        count = len(self.classes_)
        return target[:, None] == np.arange(1 if count == 2 else 0, count)

    def _path(self, samples: Samples, alphas: Sequence[float],
              start: Fit | None = None) -> list[Fit]:
        chosen = self._indicators(samples.target)
        # With no weight on one side, the loss falls for ever as the score moves to the other.
        fits = [Fit(np.zeros((chosen.shape[1], self.n_features_in_)),
                    np.where(chosen.all(0), CERTAIN, -CERTAIN), np.zeros(chosen.shape[1], int))
                for _ in alphas]
        present = np.flatnonzero(chosen.any(0) & ~chosen.all(0))
        together = self._is_multinomial() and len(present) > 0
        for scores in [present] if together else list(present[:, None]):
            if together:
                target = 1.0 * np.searchsorted(present, samples.target)
                loss = mean_loss("softmax", samples, target, classes=len(present))
            else:
                kind = "logistic" if self.loss == "softmax" else self.loss
                loss = mean_loss(kind, samples, 1.0 * chosen[:, scores[0]])
            own = None if start is None else Fit(*(part[scores] for part in start))
            for fit, found in zip(fits, self._minimise(samples, loss, alphas, own)):
                fit.coef[scores], fit.intercept[scores], fit.iterations[scores] = found
                if together:
                    fit.intercept[scores] -= found.intercept.mean()
        return fits

    def _losses(self, scores: Any, target: Vector) -> Any:
        chosen = self._indicators(target)
        if self._is_multinomial():
            losses = -log_softmax(scores, axis=1) * chosen
        elif self.loss == "squared_hinge":
            losses = np.maximum(1 - np.where(chosen, scores, -scores), 0) ** 2
        else:
            losses = -log_expit(np.where(chosen, scores, -scores))
        # A class that a fold has not seen is missed at every alpha alike.
        return np.where(abs(scores) < CERTAIN, losses, 0).sum(1)

    def _null_slopes(self, samples: Samples) -> Any:
        chosen = self._indicators(samples.target)
        even = 1 / len(self.classes_) if self._is_multinomial() else 0.5
        shares = np.average(chosen, axis=0, weights=samples.weights) if self.fit_intercept else even
        return (4 if self.loss == "squared_hinge" else 1) * (shares - chosen)

    @available_if(lambda self: self.loss != "squared_hinge")  # type: ignore[misc]
    def predict_proba(self, X: Any) -> Any:
        scores = self.decision_function(X)
        if scores.ndim == 1:
            return expit(np.column_stack([-scores, scores]))
        return softmax(scores if self.loss == "softmax" else log_expit(scores), axis=1)


@dataclass(eq=False, repr=False)
class AtOneAlpha(SparseModel):
    penalty: str = "mcp"
    alpha: float = 0.1
    _: KW_ONLY
    warm_start: bool = False

    _own_constraints = {"alpha": [NOT_NEGATIVE], "warm_start": ["boolean"]}

    def _last_fit(self, classes: Any) -> Fit | None:
        """If there is one to start from, for these features and the classes that it had."""
        if not (self.warm_start and hasattr(self, "coef_")):
            return None
        coef, intercept = np.atleast_2d(self.coef_), np.atleast_1d(self.intercept_)
        if (coef.shape[1] != self.n_features_in_
                or not np.array_equal(classes, getattr(self, "classes_", []))):
            return None
        return Fit(coef, np.where(abs(intercept) < CERTAIN, intercept, 0), np.zeros(len(coef)))

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Any:
        classes = getattr(self, "classes_", [])
        samples = self._samples(*self._labelled(X, y, sample_weight))
        self._keep(self._path(samples, [self.alpha], self._last_fit(classes))[0])
        return self


@dataclass(eq=False, repr=False)
class CrossValidated(SparseModel):
    penalty: str = "l1"
    alphas: int | ArrayLike = 100
    _: KW_ONLY
    eps: float = 1e-3
    cv: Any = None
    n_jobs: int | None = None

    _own_constraints = {"alphas": [Interval(Integral, 1, None, closed="left"), "array-like"],
                        "eps": [SHARE], "cv": ["cv_object"], "n_jobs": [Integral, None]}

    def _falling_alphas(self, samples: Samples) -> Any:
        if not isinstance(self.alphas, Integral):
            alphas = np.asarray(self.alphas, float)
            if alphas.ndim != 1 or not alphas.size or not np.all((alphas > 0) & (alphas < np.inf)):
                raise ValueError("alphas must be a count, or a list of positive numbers.")
            return np.sort(alphas)[::-1]
        slopes = self._null_slopes(samples) * (samples.weights / samples.weights.sum())[:, None]
        steepest = abs(samples.matrix.T @ slopes)[:self.n_features_in_].max() or 1.0
        ratio = max(self.l1_ratio, _LEAST_L1_RATIO) if self.penalty == "elastic_net" else 1
        return steepest / ratio * np.geomspace(1, self.eps, int(self.alphas))

    def _held_out_losses(self, X: Any, target: Vector, weights: Vector, train: Any,
                         test: Any) -> list[float]:
        if not (weights[train].any() and weights[test].any()):
            raise ValueError("Every fold needs samples with weight, to fit and to test.")
        fits = self._path(self._samples(X[train], target[train], weights[train]), self.alphas_)
        held = X[test]
        return [np.average(self._losses(fit.scores(held), target[test]), weights=weights[test])
                for fit in fits]

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Any:
        X, target, weights = self._labelled(X, y, sample_weight)
        samples = self._samples(X, target, weights)
        self.alphas_ = self._falling_alphas(samples)
        folds = check_cv(self.cv, target, classifier=is_classifier(self)).split(X, target)
        self.loss_path_ = np.transpose(Parallel(self.n_jobs)(
            delayed(self._held_out_losses)(X, target, weights, *fold) for fold in folds))
        best = int(self.loss_path_.mean(1).argmin())
        self.alpha_ = float(self.alphas_[best])
        self._keep(self._path(samples, self.alphas_[:best + 1])[-1])
        return self
