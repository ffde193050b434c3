"""The figures of each run, kept as lines of JSON. Tables and pictures are made from these alone."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass
from pathlib import Path

UNSUITED = "unsuited"
"""The status of a solver that does not take this kind of problem."""


@dataclass(frozen=True)
class Run:
    set: str
    case: str
    reference: str
    solver: str
    cap: float
    status: str
    seconds: float = 0.0
    """Wall time from the moment that the problem is in memory, in the solver's own form."""
    cpu_seconds: float = 0.0
    """For sesqm and Ipopt that of the whole process, reading included."""
    objective: float | None = None
    feasibility: float | None = None
    """Workloads: the residual that the independent checker finds."""
    certified: bool | None = None
    """Workloads: whether the checker accepts sesqm's multipliers too."""
    iterations: int | None = None
    version: str = ""
    evaluations: int | None = None
    """sesqm's alone."""

    @property
    def key(self) -> tuple[str, str, str]:
        return self.set, self.case, self.solver


def append_run(path: Path, run: Run) -> None:
    with path.open("a", encoding="utf-8") as stream:
        stream.write(json.dumps(asdict(run)) + "\n")


def read_runs(path: Path) -> list[Run]:
    """The last run of each solver on each case."""
    runs = {}
    lines = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
    for number, line in enumerate(lines, 1):
        try:
            run = Run(**json.loads(line))
        except (TypeError, ValueError) as fault:
            raise ValueError(f"{path}: line {number}: is not the record of a run") from fault
        runs[run.key] = run
    return list(runs.values())
