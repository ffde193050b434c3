"""Runs the programs, each process on a core of its own, and keeps the instances."""

from __future__ import annotations

import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

Word = str | float | Path
Record = dict[str, Any]
Outcome = TypeVar("Outcome")

ROUNDS = 3
# A speed-up is a ratio of two short times, and a busy neighbour can spoil two runs of three.
SPEEDUP_ROUNDS = 11
# No further round begins after this many seconds, which keeps the whole run to minutes.
PATIENCE = 45
SMALL_SIZES = {"convex": (200, 100), "nonconvex": (20, 10), "scenarios": (500, 50_000)}
TWO_HOSTS = Path(__file__).resolve().parents[3] / "tests/support/two-hosts"
ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",
    # Exit code 3 must not make mpirun kill the other ranks, or the programs that measure them.
    "OMPI_MCA_orte_abort_on_non_zero_status": "0",
}


class BenchError(Exception):
    """A measurement could not be made."""


@dataclass(frozen=True)
class Solve:
    """What `sesqm solve --json` printed."""

    summary: Record

    @property
    def status(self) -> str:
        return str(self.summary["status"])

    @property
    def seconds(self) -> float:
        return float(self.summary["solve_seconds"])

    @property
    def passes(self) -> int:
        """Evaluations, and the Hessian products that sweep the data as they do."""
        return max(1, int(self.summary["evaluations"] + self.summary["hessian_products"]))

    def by_rank(self, name: str) -> list[float]:
        return [rank[name] for rank in self.summary["times"]]

    def total(self, name: str) -> float:
        return sum(self.by_rank(name))


def median_solve(solves: Sequence[Solve]) -> Solve:
    return sorted(solves, key=lambda solve: solve.seconds)[len(solves) // 2]


def interleave(*trials: Callable[[], Outcome], rounds: int = ROUNDS) -> list[list[Outcome]]:
    """Each trial's outcomes. The trials take turns, so that noise hits all alike."""
    outcomes: list[list[Outcome]] = [[] for _ in trials]
    began = time.monotonic()
    while len(outcomes[0]) < rounds and time.monotonic() < began + PATIENCE:
        for trial, made in zip(trials, outcomes):
            made.append(trial())
    return outcomes


def median_runs(
    *trials: Callable[[], Solve | float], rounds: int = ROUNDS
) -> tuple[list[Solve], list[float]]:
    """The median solve of each trial that solves, and the median of each that gives a number."""
    solves, numbers = [], []
    for outcomes in interleave(*trials, rounds=rounds):
        if made := [outcome for outcome in outcomes if isinstance(outcome, Solve)]:
            solves.append(median_solve(made))
        else:
            numbers.append(statistics.median(x for x in outcomes if not isinstance(x, Solve)))
    return solves, numbers


def output_of(*words: Word, may_be_silent: bool = False) -> str:
    command = [str(word) for word in words]
    try:
        done = subprocess.run(
            command,
            env={**os.environ, **ENVIRONMENT},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
    except OSError as fault:
        raise BenchError(f"{command[0]}: {fault.strerror}") from None
    if done.returncode not in (0, 3) or not (done.stdout or may_be_silent):
        raise BenchError(f"{' '.join(command)}: {done.stderr.strip() or 'ended without output'}")
    return done.stdout


def fastest_read(records: Sequence[Record]) -> Record:
    return min((r for r in records if r["kind"] == "read"), key=lambda r: float(r["seconds"]))


def rate(record: Record) -> float:
    return float(record["size"] / record["seconds"])


@dataclass(frozen=True)
class Place:
    """Where a program runs."""

    ranks: int = 1
    two_hosts: bool = False

    def launch(self, *command: Word) -> list[Word]:
        cores = sorted(os.sched_getaffinity(0))
        if self.ranks == 1:
            return ["taskset", "-c", cores[0], *command]
        if self.two_hosts:
            first: list[Word] = ["--host", "host1", "-n", 1, "taskset", "-c", cores[0], *command]
            second: list[Word] = ["--host", "host2", "-n", 1, "taskset", "-c", cores[-1], *command]
            return [TWO_HOSTS, "mpirun", *first, ":", *second]
        binding = ["core"] if self.ranks <= len(cores) else ["none", "--oversubscribe"]
        return ["mpirun", "-n", self.ranks, "--bind-to", *binding, *command]


ONE_CORE = Place()
TWO_CORES = Place(2)


@dataclass(frozen=True)
class Lab:
    build: Path
    work: Path
    given: Path | None
    small: bool
    time_cap: float
    shared: Path

    def generate(self, path: Path, family: str, *flags: Word) -> Path:
        print(f"bench: writing {path.name}", file=sys.stderr)
        place = ONE_CORE if self.small else TWO_CORES
        output_of(*place.launch(self.build / "sesqm", "generate", family, path, *flags))
        return path

    def instance(self, family: str) -> Path:
        """Of the usual size. It is kept for later runs."""
        if self.given is not None:
            return self.given / f"{family}.h5"
        path = self.work / f"{family}{'-small' if self.small else ''}.h5"
        return path if path.exists() else self.generate(path, family, *self.size_flags(family))

    def size_flags(self, family: str) -> list[Word]:
        n, m = SMALL_SIZES[family]
        return ["--n", n, "--m", m] if self.small else []

    @contextmanager
    def scratch(self, name: str) -> Iterator[Path]:
        """A path whose file is deleted afterwards."""
        path = self.work / f"scratch-{os.getpid()}-{name}"
        try:
            yield path
        finally:
            path.unlink(missing_ok=True)

    def info(self, path: Path) -> Record:
        return dict(json.loads(output_of(self.build / "sesqm", "info", path, "--json")))

    def solve(
        self, path: Path, *flags: Word, on: Place = ONE_CORE, under: Sequence[Word] = ()
    ) -> Solve:
        command = on.launch(*under, self.build / "sesqm", "solve", path, "--json", *flags)
        return Solve(json.loads(output_of(*command)))

    def solve_with_peak(self, path: Path, *flags: Word, on: Place) -> tuple[Solve, float]:
        """With the peak resident bytes of the largest rank, which also writes a result."""
        with self.scratch("peaks") as peaks, self.scratch("result.h5") as result:
            under: list[Word] = ["time", "-q", "-a", "-o", peaks, "-f", "%M"]
            solve = self.solve(path, "-o", result, *flags, on=on, under=under)
            kibibytes = [int(word) for word in peaks.read_text().split()]
        if len(kibibytes) != on.ranks:
            raise BenchError(f"{path}: only {len(kibibytes)} of {on.ranks} ranks were measured")
        return solve, 1024.0 * max(kibibytes)

    def machine(self, *words: Word, on: Place = ONE_CORE) -> list[Record]:
        lines = output_of(*on.launch(self.build / "bench_machine", *words)).splitlines()
        return [json.loads(line) for line in lines]

    def bandwidth(self, size: float, on: Place = ONE_CORE) -> float:
        """Bytes a second, of all ranks together, when they share `size` bytes."""
        return on.ranks * rate(fastest_read(self.machine("read", size / on.ranks, on=on)))
