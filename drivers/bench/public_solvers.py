"""Runs sesqm, Ipopt or CSDP on one file, each as a process of its own on one thread."""

from __future__ import annotations

import json
import re
import signal
from dataclasses import dataclass
from pathlib import Path

from comparison.process import run_process

# sesqm and Ipopt stop themselves at the limit. One that has not by this much later is killed.
GRACE_SECONDS = 10.0

# CSDP's primal problem is the dual of the one that an SDPA file states. 3 is its lesser accuracy.
CSDP_STATUS = {0: "solved", 1: "unbounded", 2: "infeasible", 3: "solved", 4: "iteration_limit"}


@dataclass(frozen=True)
class Outcome:
    status: str
    seconds: float
    objective: float | None = None
    convex: bool = False


def run_with_json(command: list[object], limit: float) -> Outcome:
    ended = run_process(command, limit + GRACE_SECONDS)
    if ended.code == 2:
        integer = "integer variables are not supported" in ended.errors
        return Outcome("integer" if integer else "refused", ended.seconds)
    if ended.code not in (0, 3):
        return Outcome("killed" if ended.code == -signal.SIGKILL else "crashed", ended.seconds)
    # A library may print before the summary does.
    summary = json.loads(ended.output[ended.output.index("{"):])
    return Outcome(summary["status"], ended.seconds, summary["objective"],
                   summary.get("convex", False))


def run_sesqm(program: Path, file: Path, limit: float) -> Outcome:
    return run_with_json([program, "solve", file, "--json", "--time-limit", limit], limit)


def run_ipopt(program: Path, file: Path, limit: float) -> Outcome:
    return run_with_json([program, file, limit], limit)


def run_csdp(program: Path, file: Path, limit: float) -> Outcome:
    ended = run_process([program, file], limit)
    if ended.code == -signal.SIGKILL:
        return Outcome("time_limit", ended.seconds)
    value = re.search(r"Dual objective value: *(\S+)", ended.output)
    status = CSDP_STATUS.get(ended.code, "failed")
    return Outcome(status, ended.seconds, float(value[1]) if value else None)
