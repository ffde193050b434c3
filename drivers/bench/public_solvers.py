"""Runs sesqm, Ipopt or CSDP on one file, each as a process of its own on one thread."""

from __future__ import annotations

import json
import os
import re
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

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


def timed(
    command: list[str], timeout: float
) -> tuple[subprocess.CompletedProcess[str] | None, float]:
    """Runs in an empty folder, where no solver finds a file of options. None after the timeout."""
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        try:
            done = subprocess.run(
                command,
                cwd=folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                errors="replace",
                timeout=timeout,
            )
        except subprocess.TimeoutExpired:
            done = None
        return done, time.perf_counter() - began


def run_with_json(command: list[str], limit: float) -> Outcome:
    done, seconds = timed(command, limit + GRACE_SECONDS)
    if done is None:
        return Outcome("killed", seconds)
    if done.returncode == 2:
        integer = "integer variables are not supported" in done.stderr
        return Outcome("integer" if integer else "refused", seconds)
    if done.returncode not in (0, 3):
        return Outcome("crashed", seconds)
    # A library may print before the summary does.
    summary = json.loads(done.stdout[done.stdout.index("{"):])
    return Outcome(summary["status"], seconds, summary["objective"], summary.get("convex", False))


def run_sesqm(program: Path, file: Path, limit: float) -> Outcome:
    command = [str(program), "solve", str(file), "--json", "--time-limit", str(limit)]
    return run_with_json(command, limit)


def run_ipopt(program: Path, file: Path, limit: float) -> Outcome:
    return run_with_json([str(program), str(file), str(limit)], limit)


def run_csdp(program: Path, file: Path, limit: float) -> Outcome:
    done, seconds = timed([str(program), str(file)], limit)
    if done is None:
        return Outcome("time_limit", seconds)
    value = re.search(r"Dual objective value: *(\S+)", done.stdout)
    status = CSDP_STATUS.get(done.returncode, "failed")
    return Outcome(status, seconds, float(value[1]) if value else None)
