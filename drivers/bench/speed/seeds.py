"""The sections `seeds` and `minima`: the paper's two problems, drawn several times."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from speed.lab import Lab, Word, median_runs
from speed.tables import Cell, table

SEEDS = {"convex": range(1, 6), "nonconvex": range(1, 3)}
MINIMA_SEEDS = range(1, 9)
# The slowest of the paper's schedules, which is its best on this family.
PAPERS_BEST: tuple[Word, ...] = ("--method", "paper", "--rate", 0.3, "--log-rate", 3)


def solve_row(lab: Lab, family: str, draw: Cell, path: Path) -> list[Cell]:
    size = lab.info(path)["bytes"]
    (solve,), (bandwidth,) = median_runs(partial(lab.solve, path), partial(lab.bandwidth, size))
    return [family, draw, solve.status, f"{solve.summary['objective']:.8g}",
            solve.summary["evaluations"], solve.seconds, solve.seconds * bandwidth / size]


def family_rows(lab: Lab, family: str) -> Iterator[list[Cell]]:
    if lab.given is not None:
        yield solve_row(lab, family, "given", lab.instance(family))
    for seed in SEEDS[family]:
        with lab.scratch(f"{family}.h5") as path:
            lab.generate(path, family, "--seed", seed, *lab.size_flags(family))
            yield solve_row(lab, family, seed, path)


def seeds(lab: Lab) -> Iterator[str]:
    yield "Whole solves on one core, without loading."
    yield table(
        ["family", "seed", "status", "objective", "evaluations", "s", "reads"],
        [row for family in SEEDS for row in family_rows(lab, family)],
    )


def minimum_row(lab: Lab, seed: int) -> list[Cell]:
    with lab.scratch("nonconvex.h5") as path:
        lab.generate(path, "nonconvex", "--seed", seed, *lab.size_flags("nonconvex"))
        own, papers = lab.solve(path), lab.solve(path, *PAPERS_BEST)
    found, other = own.summary["objective"], papers.summary["objective"]
    return [seed, own.status, f"{found:.7g}", papers.status, f"{other:.7g}",
            f"{(other - found) / abs(other):+.1%}", papers.seconds / own.seconds]


def minima(lab: Lab) -> Iterator[str]:
    yield "The default beside the paper's method with its best schedule, on nonconvex."
    yield table(
        ["seed", "default", "objective", "paper's method", "objective", "default is lower by",
         "times as fast"],
        [minimum_row(lab, seed) for seed in MINIMA_SEEDS],
    )
