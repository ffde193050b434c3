"""Linear models for scikit-learn 1.6 or newer: sparse, constrained, and with limits on rates."""

from __future__ import annotations

from dataclasses import dataclass, field

from ._penalised import AtOneAlpha, Classification, CrossValidated, Regression
from ._rate_limits import (CalibratedNeymanPearsonClassifier, GroupGapClassifier,
                           NeymanPearsonClassifier)

__all__ = ["CalibratedNeymanPearsonClassifier", "GroupGapClassifier", "NeymanPearsonClassifier",
           "SparseClassifier", "SparseClassifierCV", "SparseRegressor", "SparseRegressorCV"]


@dataclass(eq=False, repr=False)
class SparseRegressor(AtOneAlpha, Regression):
    """Minimises the weighted mean loss + penalty(coef) + ridge |coef|^2 / 2.

    penalty: "mcp", "scad", "l1-l2" for alpha (|coef|_1 - l2_ratio |coef|_2), "l1", or "elastic_net"
        for alpha (l1_ratio |coef|_1 + (1 - l1_ratio) |coef|^2 / 2).
    alpha: the penalty's slope at zero, as in scikit-learn's Lasso.
    theta: MCP and SCAD are flat from theta * alpha on; by default 3 and 3.7.
    groups: a label for each feature. The penalty then acts on each group's 2-norm, with alpha times
        the root of its size.
    bounds: (lower, upper) on the coefficients; each is None, a number, or one for each feature.
    constraints: a scipy.optimize.LinearConstraint on the coefficients, or a list of them.
    loss: "squared" (half the square), or "huber", which is linear past `huber_scale`.
    warm_start: start from the last fit.
    tol, max_iter: the solver's tolerance and its limit on iterations.
    verbose: print a line for each iteration.

    A fit sets `coef_`, `intercept_` and `n_iter_`.
    """

    _parameter_constraints = {**Regression._parameter_constraints, **AtOneAlpha._own_constraints}


@dataclass(eq=False, repr=False)
class SparseClassifier(AtOneAlpha, Classification):
    """SparseRegressor's penalties and constraints, for classes.

    loss: "logistic" and "squared_hinge" fit more than two classes one against the rest. "softmax"
        fits them together; for two it is "logistic".
    ridge: keeps the coefficients finite where the classes can be separated, since MCP and SCAD are
        flat far out.
    class_weight: factors on the samples' weights by class, or "balanced" for equal totals.
    """

    alpha: float = 0.01
    ridge: float = field(default=1e-4, kw_only=True)

    _parameter_constraints = {
        **Classification._parameter_constraints, **AtOneAlpha._own_constraints}


@dataclass(eq=False, repr=False)
class SparseRegressorCV(CrossValidated, Regression):
    """SparseRegressor at the alpha of the least held-out loss, by one path for each fold.

    alphas: the values to try, or their number. They then fall geometrically, from the least that
        leaves no coefficient to `eps` times that.
    cv, n_jobs: the folds and how many run at once, as in scikit-learn.

    A fit also sets `alpha_`, `alphas_` and `loss_path_` [alphas, folds].
    """

    _parameter_constraints = {
        **Regression._parameter_constraints, **CrossValidated._own_constraints}


@dataclass(eq=False, repr=False)
class SparseClassifierCV(CrossValidated, Classification):
    """SparseClassifier, with alpha chosen as by SparseRegressorCV."""

    ridge: float = field(default=1e-4, kw_only=True)

    _parameter_constraints = {
        **Classification._parameter_constraints, **CrossValidated._own_constraints}
