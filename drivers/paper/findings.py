"""The tables, and whether the paper's findings hold in our runs."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence

import numpy as np
from experiments import Experiment

import sesqm

FEASIBLE_WITHIN = 1000
# Of the 15 pairs of schedules. The paper's own convex table has 13 in order.
PAIRS_NEEDED = 12


def allowed_violation(result: sesqm.Result) -> float:
    """What the certificate accepts as feasible at the run's point."""
    return result.tolerance * float(np.clip(np.linalg.norm(result.x), 1, 100))


def feasible_from(result: sesqm.Result) -> int | None:
    """The first iteration from which the start that gave the result stays feasible."""
    history = result.history
    if len(history) == 0:
        return None
    distance = np.nan_to_num(np.abs(history["objective"] - result.objective), nan=np.inf)
    lines = history[history["start"] == history["start"][distance.argmin()]]
    infeasible = np.flatnonzero(~(lines["violation"] <= allowed_violation(result)))
    first = infeasible[-1] + 1 if infeasible.size else 0
    return int(lines["iteration"][first]) if first < len(lines) else None


def table(experiment: Experiment, runs: Mapping[str, sesqm.Result]) -> str:
    """`runs` holds the six schedules in order, and then the default method."""
    lines = ["| run | objective | violation | feasible from | evaluations | seconds | status "
             "| paper: objective | paper: seconds |", "|---|--:|--:|--:|--:|--:|---|--:|--:|"]
    for (label, result), objective, seconds in itertools.zip_longest(
            runs.items(), experiment.objectives, experiment.seconds):
        since = feasible_from(result)
        cells = (label, f"{result.objective:.9g}", f"{result.violation:.2g}",
                 "never" if since is None else since, result.evaluations,
                 f"{result.solve_seconds:.3g}", f"`{result.status}`",
                 f"{objective:#.7g}" if objective else "", seconds or "")
        lines.append("| " + " | ".join(map(str, cells)) + " |")
    return "\n".join(lines)


def feasibility_finding(scheduled: Sequence[sesqm.Result]) -> str:
    times = [since for since in map(feasible_from, scheduled) if since is not None]
    early = sum(since <= FEASIBLE_WITHIN for since in times)
    latest = f"; the latest to become so did at iteration {max(times)}" if times else ""
    return (f"Feasible within {FEASIBLE_WITHIN} iterations: **{_held(early == len(scheduled))}** "
            f"({early} of {len(scheduled)} schedules; {len(times)} ended feasible{latest}).")


def schedule_finding(experiment: Experiment, scheduled: Sequence[sesqm.Result]) -> str:
    """An infeasible run's objective means nothing, so a pair with one is not in order."""
    def better(a: sesqm.Result, b: sesqm.Result) -> bool:
        feasible = all(run.violation <= allowed_violation(run) for run in (a, b))
        return feasible and a.objective < b.objective

    worst_first = scheduled if experiment.faster_is_better else scheduled[::-1]
    pairs = [better(later, earlier) for earlier, later in itertools.combinations(worst_first, 2)]
    return (f"{'Faster' if experiment.faster_is_better else 'Slower'} schedules are better: "
            f"**{_held(sum(pairs) >= PAIRS_NEEDED)}** ({sum(pairs)} of {len(pairs)} pairs of "
            f"schedules are in that order; {PAIRS_NEEDED} are needed).")


def _held(held: bool) -> str:
    return "held" if held else "did not hold"
