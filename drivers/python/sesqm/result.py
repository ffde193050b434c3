"""What a solve gives back."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .arrays import Vector
from .operators import as_image

Status = Literal["solved", "iteration_limit", "time_limit", "interrupted", "stalled", "infeasible",
                 "unbounded", "numerical_error"]


class _InUsersUnits(NamedTuple):
    objective: float
    violation: float
    feasibility: float
    stationarity: float
    complementarity: float
    multiplier_sign: float


class Certificate(_InUsersUnits):
    """The objective and the residuals of the KKT conditions at a point.

    As a tuple it has the six figures that are in the user's units. The rest are only attributes.
    """

    row_error: float
    slope_error: float
    gap: float
    proves_infeasible: bool
    """By the multipliers, on a problem that is known to be convex."""
    proves_unbounded: bool
    """By the ray, on such a problem, if x is feasible."""
    evidence: str
    """What `gap` rests on: "dual bound", "Krylov steps" or "slopes". Only the first is a proof."""
    absolute_gap: float
    """How far the objective is from the optimum by that evidence, in its own units."""

    def __new__(cls, objective: float, violation: float, feasibility: float, stationarity: float,
                complementarity: float, multiplier_sign: float, *, row_error: float = 0.0,
                slope_error: float = 0.0, gap: float = 0.0, proves_infeasible: bool = False,
                proves_unbounded: bool = False, evidence: str = "",
                absolute_gap: float = 0.0) -> Certificate:
        self = super().__new__(cls, objective, violation, feasibility, stationarity,
                               complementarity, multiplier_sign)
        vars(self).update(row_error=row_error, slope_error=slope_error, gap=gap,
                          proves_infeasible=proves_infeasible, proves_unbounded=proves_unbounded,
                          evidence=evidence, absolute_gap=absolute_gap)
        return self

    @classmethod
    def _make(cls, iterable: Iterable[Any]) -> Certificate:  # type: ignore[override]
        return cls(*iterable)

    def _replace(self, **changes: Any) -> Certificate:
        return Certificate(**self._asdict() | vars(self) | changes)

    def __repr__(self) -> str:
        figures = (f"{name}={value!r}" for name, value in (self._asdict() | vars(self)).items())
        return f"Certificate({', '.join(figures)})"

    def holds(self, tolerance: float) -> bool:
        """Whether all seven residuals are within the tolerance; never with a NaN among them."""
        residuals = (self.feasibility, self.stationarity, self.complementarity,
                     self.multiplier_sign, self.row_error, self.slope_error, self.gap)
        return all(residual <= tolerance for residual in residuals)


class Iteration(NamedTuple):
    """One line of the history. Iteration 0 is the start."""

    iteration: int
    start: int
    evaluations: int
    seconds: float
    objective: float
    violation: float
    residual: float
    smoothing: float


class Violation(NamedTuple):
    """A violated row, or a violated cone or ball as a whole (row -1).

    In a proof of infeasibility the amount is its multiplier's size, and the blocks "domain/lower"
    and "domain/upper" have a row for each variable.
    """

    block: str
    row: int
    amount: float


class DerivativeFault(NamedTuple):
    """A derivative that disagrees with finite differences, where that row is most wrong."""

    function: str
    row: int
    variable: int
    given: float
    expected: float


@dataclass(eq=False, kw_only=True)
class Result:
    """The same on every rank, apart from multipliers that were not gathered."""

    status: Status
    message: str
    x: Vector
    multipliers: dict[str, Vector]
    """By block, for the Lagrangian f + P1 - P2 + sum of y'c."""
    certificate: Certificate
    history: NDArray[np.void]
    """A structured array with the fields of Iteration: `history["objective"]`."""
    iterations: int
    evaluations: int
    hessian_products: int
    starts: int
    solve_seconds: float
    times: NDArray[np.void]
    """A structured array of where each rank's time went."""
    worst: list[Violation]
    ray: Vector
    """If unbounded, the objective improves without end along it."""
    convex: bool
    """Known to be. Otherwise `solved` and `infeasible` are local claims."""
    source: str
    """The instance file, if there was one."""
    method: str
    tolerance: float
    held_rows: dict[str, list[range]]
    """The rows that `multipliers` holds: all, unless gather_multipliers was off."""
    steps: str = ""
    """The kinds of step that were taken, such as "bfgs, newton"."""
    warnings: list[str] = field(default_factory=list)
    """What the solve warned of."""
    choices: list[str] = field(default_factory=list)
    """Each method that took over, when, and why."""
    factors: dict[str, NDArray[np.float64]] = field(default_factory=dict)
    """For each sparse matrix inequality, V with y_e = -(V V')_ij, doubled off the diagonal."""
    shape: tuple[int, ...] = ()
    """Of x as an image, where an operator tells: its sides, and last the numbers at each point."""
    weight: float = 0.0
    """The regulariser's."""
    path: list[Result] = field(default_factory=list)
    """From a file that holds a path: the result at each weight. This one repeats the last."""
    bound: float | None = None
    """With `bound=True`: no feasible point has a better objective. Infinite if none is proved."""
    bound_proof: dict[str, Vector] = field(default_factory=dict)
    _carried: dict[str, Any] = field(default_factory=dict)
    """What only the result file and the report use: names, labels and sizes."""

    @property
    def objective(self) -> float:
        return self.certificate.objective

    @property
    def violation(self) -> float:
        return self.certificate.violation

    @property
    def image(self) -> NDArray[Any]:
        """x in its `shape`, if it has one. One channel takes no axis, and two are complex."""
        return as_image(self.x, self.shape) if self.shape else self.x

    def __repr__(self) -> str:
        return (f"Result(status={self.status!r}, objective={self.objective:.10g}, "
                f"violation={self.violation:.3g}, iterations={self.iterations})")


def is_optimal(result: Result) -> bool:
    """Whether it is solved, or has stalled at a point that a dual bound proves optimal, since only
    rounding keeps the residuals in the user's units above the tolerance."""
    found = result.certificate
    return result.status == "solved" or (
        result.status == "stalled" and found.evidence == "dual bound"
        and found.gap <= result.tolerance and found.row_error <= result.tolerance)
