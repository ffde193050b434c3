"""The sections `paper` and `ranks`, both on two cores."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, partial

from speed.lab import ONE_CORE, ROUNDS, SPEEDUP_ROUNDS, TWO_CORES, Lab, Place, Solve, median_runs
from speed.tables import Cell, figure, percent, table

FAMILIES = ("convex", "nonconvex", "scenarios")
PHASES = ("load", "sweep", "communication", "waiting", "step")


def paper(lab: Lab) -> Iterator[str]:
    path = lab.instance("convex")
    brief = ["--max-iterations", "100"] if lab.small else []
    solve = partial(lab.solve, path, "--method", "paper", *brief, on=TWO_CORES)
    solves, (bandwidth,) = median_runs(
        solve,
        partial(solve, "--no-screening"),
        partial(lab.bandwidth, lab.info(path)["bytes"], TWO_CORES),
    )
    rows: list[list[Cell]] = []
    for screening, run in zip(("on", "off"), solves):
        speed = run.total("bytes_read") / run.seconds
        rows.append([screening, run.status, f"{run.summary['objective']:.9g}"])
        rows[-1] += [run.summary["violation"], run.passes, run.seconds]
        rows[-1] += [percent(run.total("bytes_read") / run.total("bytes_held") / run.passes)]
        rows[-1] += [speed / 1e9, percent(speed / bandwidth)]
    yield (
        f"The paper's method on convex, on two cores, which read {figure(bandwidth / 1e9)} GB/s "
        "together. Its rate is the bytes that its sweeps read, over the whole solve's time."
    )
    heading = ["screening", "status", "objective", "violation", "evaluations", "s", "data read"]
    yield table([*heading, "GB/s", "of the bandwidth"], rows)


def solve_usual(lab: Lab, family: str, on: Place) -> Solve:
    # Left to itself, the solver would fill its time on a tiny instance with more starts.
    flags = ["--starts", "1"] if lab.small else []
    return lab.solve(lab.instance(family), *flags, on=on)


@cache
def on_one_and_two(lab: Lab, family: str) -> tuple[Solve, Solve, float]:
    """The solve on one rank and on two, and two cores' bandwidth over that of one."""
    size = lab.info(lab.instance(family))["bytes"]
    (one, two), (alone, together) = median_runs(
        partial(solve_usual, lab, family, ONE_CORE),
        partial(solve_usual, lab, family, TWO_CORES),
        partial(lab.bandwidth, size),
        partial(lab.bandwidth, size, TWO_CORES),
        rounds=ROUNDS if lab.small else SPEEDUP_ROUNDS,
    )
    return one, two, together / alone


def ranks(lab: Lab) -> Iterator[str]:
    speedups: list[list[Cell]] = []
    phases: list[list[Cell]] = []
    for family in FAMILIES:
        one, two, bandwidth_gain = on_one_and_two(lab, family)
        gain = one.seconds / two.seconds
        statuses = ", ".join(dict.fromkeys((one.status, two.status)))
        speedups.append([family, statuses, one.seconds, two.seconds, gain])
        speedups[-1] += [f"{one.passes}, {two.passes}", gain * two.passes / one.passes]
        speedups[-1] += [bandwidth_gain, percent(gain / bandwidth_gain)]
        for run in (one, two):
            times = run.summary["times"]
            for rank, own in enumerate(times):
                phases.append([family, f"{rank} of {len(times)}"])
                phases[-1] += [1e3 * own[phase] for phase in PHASES]
    yield "Two ranks against one, each bound to a core."
    heading = ["family", "status", "s on 1", "s on 2", "speed-up", "evaluations"]
    heading += ["speed-up of an evaluation", "speed-up of a plain read", "of the read's"]
    yield table(heading, speedups)
    yield "Where each rank's time went, in milliseconds."
    yield table(["family", "rank", *PHASES], phases)
