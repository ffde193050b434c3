"""Standings as Markdown."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from statistics import geometric_mean

from public import as_markdown
from speed.tables import Cell, figure, table

from .cases import WORKLOAD_SET
from .standings import SOLVER_NAMES, Finish, Standing
from .verdicts import Verdict


def finish_cell(finish: Finish | None) -> Cell:
    if finish is None:
        return None
    if finish.verdict is Verdict.RIGHT:
        return finish.seconds
    run = finish.run
    text = f"{run.status} ({figure(run.cap)})" if run.status == "time_limit" else run.status
    if run.status == "solved":
        text += "" if finish.gap is None else f", gap {finish.gap:.0e}"
        text += "" if run.feasibility is None else f", violation {run.feasibility:.0e}"
    return f"**wrong: {text}**" if finish.verdict is Verdict.WRONG else text


def speed_up(case: dict[str, Finish]) -> float | None:
    """The best peer's time over sesqm's. A run that did not solve counts as its cap."""
    peers = [finish for name, finish in case.items() if name != "sesqm"]
    if "sesqm" not in case or not peers:
        return None
    best = min(finish.seconds_to_solve for finish in peers)
    if math.isinf(best):
        best = min(finish.run.cap for finish in peers)
    return best / case["sesqm"].capped_seconds


def summary_rows(standing: Standing) -> Iterator[list[Cell]]:
    for solver in standing.solvers:
        finishes = standing.finishes(solver)
        verdicts = [finish.verdict for finish in finishes]
        yield [standing.title, SOLVER_NAMES[solver], len(finishes),
               *(verdicts.count(verdict) for verdict in Verdict), standing.ratios(solver).count(1),
               geometric_mean(finish.capped_seconds for finish in finishes)]


def cell_name(name: str) -> str:
    """A table escapes the bars itself."""
    return "|".join(map(as_markdown, name.split("|")))


def case_table(standing: Standing) -> str:
    heading = ["case", *(SOLVER_NAMES[solver] for solver in standing.solvers), "best peer / sesqm"]
    return table([*heading, "sesqm's evaluations"], (
        [cell_name(name), *(finish_cell(case.get(solver)) for solver in standing.solvers),
         speed_up(case), case["sesqm"].run.evaluations if "sesqm" in case else None]
        for name, case in standing.cases.items()))


def speed_sentence(standing: Standing) -> Iterator[str]:
    gains = {name: gain for name, case in standing.cases.items() if (gain := speed_up(case))}
    if gains:
        losses = [as_markdown(name) for name, gain in gains.items() if gain < 1]
        named = f": {', '.join(losses)}" if losses and standing.title == WORKLOAD_SET else ""
        yield (f"In the geometric mean of {len(gains)} cases, the best peer takes "
               f"{figure(geometric_mean(gains.values()))} times as long as sesqm. "
               f"sesqm is slower on {len(losses)}{named}.")


def report(standings: Sequence[Standing], by_cpu: bool) -> Iterator[str]:
    """Paragraphs."""
    versions = {f"{SOLVER_NAMES[name]} {finish.run.version}" for standing in standings
                for case in standing.cases.values() for name, finish in case.items()
                if finish.run.version}
    yield "# sesqm beside other solvers"
    yield (f"Times are {'CPU' if by_cpu else 'wall'} seconds on one core. In a mean, a run that "
           f"did not solve its case counts as its cap. Versions: {', '.join(sorted(versions))}.")
    heading = ["set", "solver", "cases", "solved", "gave up", "wrong claims", "fastest",
               "geometric mean, s"]
    yield table(heading, (row for standing in standings for row in summary_rows(standing)))
    for standing in standings:
        yield f"## {standing.title}"
        yield from speed_sentence(standing)
        yield case_table(standing)
