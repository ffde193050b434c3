"""What the scikit-learn estimators share: the problem that their parameters state, solved."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, ClassVar, NamedTuple

import numpy as np
import scipy.sparse  # type: ignore[import]
from numpy.typing import ArrayLike
from scipy.optimize import LinearConstraint  # type: ignore[import]
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils._param_validation import Interval, StrOptions
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import _check_sample_weight, check_is_fitted, validate_data

from ._samples import Samples, standard_samples
from .arrays import Vector
from .problem import Block, Concave, Domain, Loss, Objective, Problem, Regularizer
from .result import Iteration, Result, is_optimal
from .solver import Solver

_USUAL_THETA = {"mcp": 3.0, "scad": 3.7}
NOT_NEGATIVE = Interval(Real, 0, None, closed="left")
POSITIVE = Interval(Real, 0, None, closed="neither")
SHARE = Interval(Real, 0, 1, closed="neither")


class Fit(NamedTuple):
    """A linear model of k scores."""

    coef: Any
    """[k, features]."""
    intercept: Any
    iterations: Any

    def scores(self, X: Any) -> Any:
        return X @ self.coef.T + self.intercept

    def shifted(self, amount: float) -> Fit:
        return self._replace(intercept=self.intercept + amount)


def mean_loss(kind: Any, samples: Samples, target: Vector, **settings: Any) -> Loss:
    return Loss(kind, matrix=samples.matrix, target=target,
                weights=samples.weights / samples.weights.sum(), **settings)


class _SparseName(str):
    """SelectFromModel keeps all nonzero coefficients, rather than those above the mean, only if
    `penalty` is "l1" or the class's name contains "Lasso". No tag says so for other penalties."""

    def __contains__(self, part: object) -> bool:
        return part == "Lasso" or super().__contains__(str(part))


@dataclass(eq=False, repr=False, kw_only=True)
class SparseModel(BaseEstimator):  # type: ignore[misc]
    """The variables are a row of k coefficients for each feature, and one of intercepts."""

    penalty: str = "mcp"
    theta: float | None = None
    l2_ratio: float = 0.9
    l1_ratio: float = 0.5
    ridge: float = 0.0
    groups: ArrayLike | None = None
    bounds: tuple[ArrayLike | None, ArrayLike | None] | None = None
    constraints: Any = None
    fit_intercept: bool = True
    tol: float = 1e-6
    max_iter: int = 10_000
    verbose: int = 0

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        "penalty": [StrOptions({"l1", "elastic_net", "l1-l2", "mcp", "scad"})],
        "theta": [POSITIVE, None],
        "l2_ratio": [Interval(Real, 0, 1, closed="both")],
        "l1_ratio": [Interval(Real, 0, 1, closed="both")],
        "ridge": [NOT_NEGATIVE],
        "groups": ["array-like", None],
        "bounds": [tuple, list, None],
        "constraints": [LinearConstraint, tuple, list, None],
        "fit_intercept": ["boolean"],
        "tol": [POSITIVE],
        "max_iter": [Interval(Integral, 1, None, closed="left")],
        "verbose": ["verbose"],
    }

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        cls.__name__ = _SparseName(cls.__name__)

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

    def _samples(self, X: Any, target: Vector, weights: Vector) -> Samples:
        return standard_samples(X, target, weights, self.fit_intercept)

    def _by_variable(self, name: str, of_features: Any, of_intercept: float, k: int) -> Any:
        if np.shape(of_features) not in [(), (self.n_features_in_,)]:
            raise ValueError(f"{name} must have an entry for each of the {self.n_features_in_} "
                             f"features, but has shape {np.shape(of_features)}.")
        entries = np.broadcast_to(of_features, self.n_features_in_)
        return np.repeat(np.append(entries, [of_intercept] * self.fit_intercept), k)

    def _concave_part(self, alpha: float, penalised: int) -> Concave:
        if self.penalty in ("l1", "elastic_net") or alpha == 0:
            return Concave()
        if self.penalty != "l1-l2":
            return Concave("mcp" if self.penalty == "mcp" else "scad",
                           theta=self.theta or _USUAL_THETA[self.penalty])
        weight = alpha * self.l2_ratio
        if not self.fit_intercept:
            return Concave("l2", weight=weight)

        def norm_without_intercept(x: Vector) -> tuple[float, Vector]:
            size = float(np.linalg.norm(x[:penalised]))
            return weight * size, weight / (size or 1) * x * (np.arange(len(x)) < penalised)

        return Concave(function=norm_without_intercept)

    def _penalise(self, problem: Problem, alpha: float, k: int) -> None:
        penalised = self._by_variable("", 1.0, 0, k)
        count = self.n_features_in_ * k
        problem.regularizer = Regularizer("l1", weight=alpha, weights=penalised)
        problem.concave = self._concave_part(alpha, count)
        if self.ridge:
            # As least squares, f stays a fit, for which paths and proofs are faster.
            rows = np.sqrt(self.ridge) * scipy.sparse.eye(count, problem.variables, format="csr")
            problem.objective.least_squares = rows, np.zeros(count)
        if self.penalty == "elastic_net":
            problem.regularizer.kind, problem.regularizer.ratio = "elastic_net", self.l1_ratio
        if self.groups is None:
            return
        if self.penalty == "elastic_net":
            raise ValueError("groups do not go with penalty='elastic_net'; use 'l1' and a ridge.")
        _, labels, sizes = np.unique(self.groups, return_inverse=True, return_counts=True)
        problem.groups = self._by_variable("groups", labels, len(sizes), k)
        problem.regularizer = Regularizer(
            "group_l2", weight=alpha, weights=np.append(np.sqrt(sizes), [0] * self.fit_intercept))

    def _constrain(self, problem: Problem, k: int) -> None:
        if self.bounds is not None:
            if len(self.bounds) != 2:
                raise ValueError("bounds must be a pair (lower, upper).")
            lower, upper = (self._by_variable("bounds", far if end is None else end, far, k)
                            for end, far in zip(self.bounds, (-np.inf, np.inf)))
            problem.domain = Domain("box", lower=lower, upper=upper)
        given = self.constraints or []
        for place, rows in enumerate([given] if isinstance(given, LinearConstraint) else given):
            if not isinstance(rows, LinearConstraint) or rows.A.shape[1] != self.n_features_in_:
                raise ValueError("constraints must be of scipy.optimize.LinearConstraint, with a "
                                 f"column for each of the {self.n_features_in_} features.")
            matrix = scipy.sparse.kron(rows.A, scipy.sparse.eye(k), format="csr")
            matrix.resize(matrix.shape[0], problem.variables)
            problem.constraints[f"constraints_{place}"] = Block(
                "interval", linear=matrix, lower=np.repeat(rows.lb, k), upper=np.repeat(rows.ub, k))

    def _solver(self, loss: Loss, alpha: float, **blocks: Block) -> Solver:
        k = loss.classes or 1
        problem = Problem((self.n_features_in_ + self.fit_intercept) * k,
                          objective=Objective(losses={"fit": loss}), constraints=blocks)
        self._penalise(problem, alpha, k)
        self._constrain(problem, k)
        return Solver(problem)

    def _options(self) -> dict[str, Any]:
        def show(line: Iteration, x: Vector) -> None:
            print(f"[{type(self).__name__}] iteration {line.iteration}: objective "
                  f"{line.objective:.8g}, residual {line.residual:.1e}", flush=True)

        return {"tolerance": self.tol, "max_iterations": self.max_iter, "starts": 1,
                "callback": show if self.verbose else None}

    def _solve(self, solver: Solver, alpha: float, start: Any = None) -> Result:
        if self.penalty in ("l1", "elastic_net"):
            return solver.path([alpha], start=start, **self._options())[0]
        # A path's long steps would lead a nonconvex fit to other minima.
        return solver.solve(start=start, **self._options())

    def _minimise(self, samples: Samples, loss: Loss, alphas: Sequence[float],
                  start: Fit | None = None) -> list[Fit]:
        """A fit for each alpha, each from the one before."""
        x = None
        if start is not None:
            intercepts = [start.scores(samples.centre)] * self.fit_intercept
            x = np.vstack([start.coef.T, *intercepts]).ravel()
        results = []
        if len(alphas) > 1 and self.penalty != "l1-l2":
            results = self._solver(loss, alphas[0]).path(alphas, start=x, **self._options())
        # The concave part of l1-l2 has a weight of its own, which a path would not move.
        for alpha in alphas[len(results):]:
            results.append(self._solve(self._solver(loss, alpha), alpha, x))
            x = results[-1].x
        return [self._fit_of(result, samples) for result in results]

    def _fit_of(self, result: Result, samples: Samples, remedy: str = "") -> Fit:
        if result.status == "infeasible":
            raise ValueError(f"No model meets the constraints{remedy}.")
        if not is_optimal(result):
            warnings.warn(f"The fit ended as {result.status}: {result.message}", ConvergenceWarning,
                          stacklevel=2)
        rows = result.x.reshape(samples.matrix.shape[1], -1)
        coef, intercepts = np.split(rows, [self.n_features_in_])
        return Fit(coef.T, intercepts.sum(0) - samples.centre @ coef,
                   np.full(rows.shape[1], result.iterations))

    def _linear_prediction(self, X: Any) -> Any:
        check_is_fitted(self)
        X = validate_data(self, X, accept_sparse=["csr", "csc", "coo"], reset=False)
        return X @ self.coef_.T + self.intercept_


class LinearClassifier(ClassifierMixin, SparseModel):  # type: ignore[misc]
    def _labelled(self, X: Any, y: Any, sample_weight: Any) -> tuple[Any, Vector, Vector]:
        """The targets are positions in `classes_`, which also holds classes without weight."""
        X, y, weights = self._checked(X, y, sample_weight)
        check_classification_targets(y)
        self.classes_ = np.unique(y)
        if len(self.classes_) < 2:
            raise ValueError("A classifier needs two classes, but the samples have one class.")
        return X, np.searchsorted(self.classes_, y).astype(float), weights

    def _keep(self, fit: Fit) -> None:
        self.coef_, self.intercept_, self.n_iter_ = fit

    def decision_function(self, X: Any) -> Any:
        """For two classes one score, which is positive for `classes_[1]`; else one for each."""
        scores = self._linear_prediction(X)
        return scores[:, 0] if len(self.classes_) == 2 else scores

    def predict(self, X: Any) -> Any:
        scores = self.decision_function(X)
        return self.classes_[(scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(1)]
