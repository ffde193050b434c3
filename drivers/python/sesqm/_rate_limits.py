"""Classifiers of two classes with a limit on a rate: of false alarms, or its gap between groups."""

from __future__ import annotations

import math
import warnings
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import scipy.stats  # type: ignore[import]
from numpy.typing import ArrayLike
from sklearn.utils import check_consistent_length, check_random_state, column_or_1d
from sklearn.utils._param_validation import StrOptions

from ._samples import Samples
from ._sparse_model import NOT_NEGATIVE, SHARE, Fit, LinearClassifier, SparseModel, mean_loss
from .arrays import Vector
from .problem import Block
from .solver import Solver

_RELAXATIONS = 4
"""How often the bound on the surrogate is moved. The threshold makes up for what is left."""
_HALVINGS = 10
_MOST_DOUBLINGS = 10


@dataclass(eq=False, repr=False, kw_only=True)
class _RateLimited(LinearClassifier):
    penalty: str = "l1"
    alpha: float = 1e-3
    ridge: float = 1e-4

    _parameter_constraints = {**SparseModel._parameter_constraints, "alpha": [NOT_NEGATIVE]}

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def _two_classes(self, X: Any, y: Any, sample_weight: Any) -> tuple[Any, Vector, Vector]:
        X, target, weights = self._labelled(X, y, sample_weight)
        weighted = np.unique(target[weights > 0]).astype(int)
        if len(weighted) != 2:
            raise ValueError("Only binary classification is supported, but the number of classes "
                             f"with weight is {len(weighted)}.")
        self.classes_ = self.classes_[weighted]
        return X, 1.0 * (target == weighted[1]), weights

    def _alarm_solver(self, samples: Samples, bound: float) -> Solver:
        """Of the mean logistic loss on the positives, with that bound on the negatives'."""
        false_alarms, misses = (mean_loss("logistic", own, own.target) for own in (
            samples.select(samples.target == 0), samples.select(samples.target == 1)))
        return self._solver(misses, self.alpha,
                            alarms=Block(constant=[-bound], losses={"negatives": false_alarms}))


@dataclass(eq=False, repr=False)
class NeymanPearsonClassifier(_RateLimited):
    """Misses as few of `classes_[1]` as it can, with false alarms on at most `level` of the other.

    It minimises the mean logistic loss on the positives, plus SparseClassifier's penalty, subject
    to the mean of log2(1 + exp(score)) on the negatives being at most `level`. That mean is above
    the weighted share of false alarms among the training samples, often far above.
    CalibratedNeymanPearsonClassifier uses all of `level`.
    """

    level: float = 0.1

    _parameter_constraints = {**_RateLimited._parameter_constraints, "level": [SHARE]}

    def fit(self, X: Any, y: ArrayLike,
            sample_weight: ArrayLike | None = None) -> NeymanPearsonClassifier:
        samples = self._samples(*self._two_classes(X, y, sample_weight))
        result = self._alarm_solver(samples, self.level * math.log(2)).solve(**self._options())
        self._keep(self._fit_of(result, samples, "; raise level, or fit an intercept"))
        return self


@dataclass(eq=False, repr=False, kw_only=True)
class _Calibrated(_RateLimited):
    """Sets samples aside, on which the true rate is estimated without bias."""

    alpha: float = 1e-4
    confidence: float = 0.8
    holdout: float = 0.5
    random_state: Any = 0

    _parameter_constraints = {
        **_RateLimited._parameter_constraints, "confidence": [SHARE], "holdout": [SHARE],
        "random_state": ["random_state"]}

    def _held_out(self, *strata: Any) -> Any:
        """Marks the share `holdout` of each stratum, and leaves it a sample at least."""
        rng = check_random_state(self.random_state)
        held = np.zeros(len(strata[0]), bool)
        for members in map(np.flatnonzero, strata):
            held[rng.permutation(members)[:int(self.holdout * len(members))]] = True
        return held


@dataclass(eq=False, repr=False)
class CalibratedNeymanPearsonClassifier(_Calibrated):
    """With probability `confidence`, its true rate of false alarms is at most `level`.

    It fits as NeymanPearsonClassifier does, but moves the bound on the surrogate until the training
    samples have the rate `level`. An order statistic of the scores of the negatives that were set
    aside, the share `holdout` of them, then places the threshold.
    """

    level: float = 0.1

    _parameter_constraints = {**_Calibrated._parameter_constraints, "level": [SHARE]}

    def fit(self, X: Any, y: ArrayLike) -> CalibratedNeymanPearsonClassifier:
        X, target, weights = self._two_classes(X, y, None)
        if not self.fit_intercept:
            raise ValueError("The threshold is an intercept, so fit_intercept must be True.")
        held = self._held_out(target == 0)
        samples = self._samples(X, target, weights * ~held)
        negatives = X[(target == 0) & ~held]
        solver = self._alarm_solver(samples, math.log(2))
        for _ in range(_RELAXATIONS + 1):
            fit = self._fit_of(solver.solve(**self._options()), samples)
            scores = fit.scores(negatives)[:, 0]
            bound = np.logaddexp(0, scores - np.quantile(scores, 1 - self.level)).mean()
            solver.update(constant={"alarms": -bound})
        threshold = self._threshold(fit.scores(X[held])[:, 0], scores.max())
        self._keep(fit.shifted(-threshold))
        return self

    def _threshold(self, scores: Vector, otherwise: float) -> float:
        # The rate above the k-th highest of n scores exceeds the level only if fewer than k of them
        # lie in the true upper tail of that size, and their number is binomial.
        risks = scipy.stats.binom.cdf(np.arange(len(scores)), len(scores), self.level)
        k = np.count_nonzero(risks <= 1 - self.confidence)
        if k == 0:
            needed = math.ceil(math.log1p(-self.confidence) / math.log1p(-self.level))
            warnings.warn(f"This level and confidence need {needed} held-out negatives, but there "
                          f"are {len(scores)}. The limit may not hold.", stacklevel=3)
        threshold = np.sort(scores)[-k] if k > 0 else scores.max(initial=otherwise)
        # Samples that tie with it must stay below, however their scores are rounded.
        return float(threshold + 1e-9 * (1 + abs(threshold)))


@dataclass(eq=False, repr=False)
class GroupGapClassifier(_Calibrated):
    """Logistic regression whose true rates of `classes_[1]` in two groups are within `gap`.

    criterion: "demographic_parity" compares all samples, "equal_opportunity" the positives.

    A linear constraint on the difference of the groups' mean scores is tightened until, on the
    samples that were set aside, a bound on the gap at `confidence` is within the limit. `gap_` is
    the gap on those. Predictions do not need the group.
    """

    gap: float = 0.05
    _: KW_ONLY
    criterion: str = "demographic_parity"

    _parameter_constraints = {
        **_Calibrated._parameter_constraints, "gap": [SHARE],
        "criterion": [StrOptions({"demographic_parity", "equal_opportunity"})]}

    def fit(self, X: Any, y: ArrayLike,
            sensitive_features: ArrayLike | None = None) -> GroupGapClassifier:
        """`sensitive_features` has each sample's group."""
        X, target, weights = self._two_classes(X, y, None)
        groups = self._compared(target, sensitive_features)
        held = self._held_out(*(own & (target == k) for own in groups for k in (0, 1))
                              ) if groups else np.zeros(len(target), bool)
        samples = self._samples(X, target, weights * ~held)
        loss = mean_loss("logistic", samples, samples.target)
        fit = self._fit_of(self._solve(self._solver(loss, self.alpha), self.alpha), samples)
        if groups:
            if not all((own & held).any() for own in groups):
                raise ValueError("A group has too few samples to set any aside.")
            first, second = (np.asarray(X[own & ~held].mean(0)).ravel() for own in groups)
            fit = self._tightened(fit, samples, first - second, [X[own & held] for own in groups])
        self._keep(fit)
        return self

    def _compared(self, target: Vector, sensitive_features: Any) -> list[Any]:
        if sensitive_features is None:
            warnings.warn("Without sensitive_features, no gap is limited.", stacklevel=3)
            return []
        labels = column_or_1d(sensitive_features)
        check_consistent_length(target, labels)
        names = np.unique(labels)
        if len(names) != 2:
            raise ValueError(f"sensitive_features must name two groups, but names {len(names)}.")
        counted = (target == 1) | (self.criterion == "demographic_parity")
        return [counted & (labels == name) for name in names]

    def _measured(self, fit: Fit, held: list[Any]) -> tuple[float, float]:
        """The signed gap, and how far the true one may be off, by Agresti and Caffo's interval."""
        sizes = np.array([own.shape[0] for own in held])
        counts = np.array([np.count_nonzero(fit.scores(own) > 0) for own in held])
        rates = (counts + 1) / (sizes + 2)
        error = math.sqrt(np.sum(rates * (1 - rates) / (sizes + 2)))
        return counts / sizes @ [1, -1], scipy.stats.norm.ppf((1 + self.confidence) / 2) * error

    def _tightened(self, fit: Fit, samples: Samples, difference: Vector, held: list[Any]) -> Fit:
        gap, margin = self._measured(fit, held)
        if abs(gap) + margin > self.gap and gap != 0:
            fit = self._bisected(fit, samples, np.sign(gap), difference, held)
            gap, margin = self._measured(fit, held)
        if abs(gap) + margin > self.gap:
            warnings.warn(f"The held-out gap is {abs(gap):.3f} +- {margin:.3f}, so the limit may "
                          "not hold. More samples would narrow that.", stacklevel=3)
        self.gap_ = abs(gap)
        return fit

    def _bisected(self, plain: Fit, samples: Samples, side: float, difference: Vector,
                  held: list[Any]) -> Fit:
        """The loosest bound on the mean scores' difference that brings the gap in from `side`."""
        row = Block(linear=np.append(side * difference, [0] * self.fit_intercept), constant=[0.0])
        solver = self._solver(mean_loss("logistic", samples, samples.target), self.alpha, gap=row)

        def attempt(bound: float) -> Fit | None:
            solver.update(constant={"gap": -bound})
            fit = self._fit_of(self._solve(solver, self.alpha), samples, " and the gap's limit")
            gap, margin = self._measured(fit, held)
            return fit if side * gap <= max(self.gap - margin, 0) else None

        loose = float(side * difference @ plain.coef[0])
        for doublings in range(_MOST_DOUBLINGS):
            tight = loose - 2**doublings * max(abs(loose), 1)
            if best := attempt(tight):
                break
        else:
            raise ValueError("No bound on the groups' mean scores closes the gap.")
        for _ in range(_HALVINGS):
            middle = (tight + loose) / 2
            if fit := attempt(middle):
                best, tight = fit, middle
            else:
                loose = middle
        return best
