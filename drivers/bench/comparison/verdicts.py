"""Whether a run solved its case, gave up, or claimed what is not so."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal
from enum import Enum

from .cases import NONCONVEX_SETS, WORKLOAD_SET
from .manifest import UNPUBLISHED, VERDICTS
from .records import Run

GAP_TOLERANCE = 1e-4
FEASIBILITY_TOLERANCE = 1e-5
# A point can undercut the optimum by its violation, so only a very feasible one sets the mark.
MARK_FEASIBILITY = 1.01e-6
CLAIMS = ("solved", "infeasible", "unbounded")


class Verdict(Enum):
    RIGHT = "right"
    GAVE_UP = "gave up"
    WRONG = "wrong"


def optimal_value(rivals: Sequence[Run]) -> float | None:
    """Of one case: as published, or for a workload the least that a feasible point reached."""
    if rivals[0].set == WORKLOAD_SET:
        return min((run.objective for run in rivals if run.objective is not None
                    and run.feasibility is not None and run.feasibility <= MARK_FEASIBILITY),
                   default=None)
    reference = rivals[0].reference
    return None if reference in (UNPUBLISHED, *VERDICTS) else float(reference)


def gap(run: Run, rivals: Sequence[Run]) -> float | None:
    value = optimal_value(rivals)
    if value is None or run.objective is None:
        return None
    return (run.objective - value) / max(1, abs(value))


def allowed_gap(reference: str) -> float:
    """A rounded value is good to a unit of its last digit. A whole number is exact."""
    if reference == UNPUBLISHED or reference.lstrip("+-").isdigit():
        return GAP_TOLERANCE
    unit = 10.0 ** int(Decimal(reference).as_tuple().exponent)
    return max(GAP_TOLERANCE, unit / max(1, abs(float(reference))))


def is_borne_out(run: Run, rivals: Sequence[Run]) -> bool:
    if run.reference in VERDICTS:
        return run.status == run.reference
    if run.status != "solved" or run.certified is False:
        return False
    if run.feasibility is not None and not run.feasibility <= FEASIBILITY_TOLERANCE:
        return False
    found = gap(run, rivals)
    if found is None:
        return optimal_value(rivals) is None
    return abs(found) <= allowed_gap(run.reference)


def verdict(run: Run, rivals: Sequence[Run]) -> Verdict:
    """`rivals` are all runs on the case. On a nonconvex one a claim is local, so never wrong."""
    if run.status not in CLAIMS:
        return Verdict.GAVE_UP
    if is_borne_out(run, rivals):
        return Verdict.RIGHT
    return Verdict.GAVE_UP if run.set in NONCONVEX_SETS else Verdict.WRONG
