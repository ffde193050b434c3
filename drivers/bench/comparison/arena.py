"""Makes each solver's input for a case, keeps it for the next time, and runs the solver."""

from __future__ import annotations

import json
import os
import re
import shutil
import signal
import sys
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .cases import WORKLOAD_SET, Case
from .process import Ended, run_process
from .records import Run

Figures = dict[str, Any]
# sesqm stops itself at the cap. If it has not after this many caps and seconds, it is killed.
PATIENCE = 2
GRACE_SECONDS = 10
IPOPT_STATUS = {"Optimal Solution Found": "solved", "Solved To Acceptable Level": "solved",
                "Converged to a point of local infeasibility": "infeasible",
                "Iterates diverging": "unbounded", "Maximum CPU time": "time_limit",
                "Maximum Number of Iterations": "iteration_limit"}


class StepFailed(Exception):
    """Of the benchmark itself, not of a solver."""


def last_json(ended: Ended) -> Figures:
    """A library may print before the figures come."""
    return dict(json.loads(ended.output[("\n" + ended.output).rindex("\n{"):]))


def found_in(text: str, pattern: str) -> str | None:
    match = re.search(pattern, text)
    return match[1] if match else None


@dataclass(frozen=True)
class Arena:
    program: Path
    shared: Path
    cache: Path
    memory_bytes: int

    def python(self, *arguments: object) -> Ended:
        paths = os.pathsep.join(map(str, (Path(__file__).parents[1], self.shared / "tools")))
        return run_process([sys.executable, "-B", *arguments], environment={"PYTHONPATH": paths})

    def worker(self, *arguments: object) -> Ended:
        return self.python("-m", "comparison.worker", *arguments)

    def cached(self, case: Case, suffix: str, make: Callable[[Path], Ended]) -> Path:
        path = self.cache / case.set / (case.label + suffix)
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=self.cache) as folder:
                require(make(Path(folder) / path.name), f"making {path}")
                os.replace(Path(folder) / path.name, path)
        return path

    def source(self, case: Case) -> Path:
        """What sesqm is given."""
        file = self.shared / "collections" / case.set / case.name
        if case.set == WORKLOAD_SET:
            flags = "--seed", case.seed, "--scale", case.scale
            return self.cached(case, ".h5", lambda path: self.python(
                "-m", "make_workload", case.name, path, *flags))
        if case.set == "pglib":
            return self.cached(case, ".h5", lambda path: self.python(
                "-m", "make_power_flow", file, path))
        return file

    def instance(self, case: Case) -> Path:
        source = self.source(case)
        if source.suffix == ".h5":
            return source
        return self.cached(case, ".h5", lambda path: run_process(
            [self.program, "convert", source, path]))

    def input_of(self, solver: str, case: Case) -> Path:
        if solver in ("sesqm", "sklearn") or case.set == "nl":
            return self.source(case)
        form = "nl" if solver == "ipopt" else "conic"
        return self.cached(case, f".{form}", lambda path: self.worker(
            form, self.instance(case), path))

    def run(self, solver: str, case: Case, cap: float) -> Run:
        given = self.input_of(solver, case)
        with tempfile.TemporaryDirectory(dir=self.cache) as folder:
            answer = Path(folder) / ("result.h5" if solver == "sesqm" else "x.npy")
            if solver == "sesqm":
                figures = self.run_sesqm(given, cap, answer)
            elif solver == "ipopt":
                figures = run_ipopt(given, cap)
            else:
                figures = self.run_peer(solver, given, cap, answer)
            if case.set == WORKLOAD_SET and figures["status"] == "solved":
                verb = "check-result" if solver == "sesqm" else "check-point"
                figures |= last_json(require(self.worker(verb, self.source(case), answer), verb))
        return Run(case.set, case.label, case.reference, solver, cap, **figures)

    def run_sesqm(self, file: Path, cap: float, result: Path) -> Figures:
        command = [self.program, "solve", file, "-o", result, "--json", "--time-limit", cap]
        ended = run_process(command, PATIENCE * cap + GRACE_SECONDS)
        if ended.code not in (0, 3):
            return unfinished({2: "refused", -signal.SIGKILL: "killed"}.get(ended.code), ended)
        summary = last_json(ended)
        return {"seconds": summary["solve_seconds"], "cpu_seconds": ended.cpu_seconds,
                **{key: summary[key]
                   for key in ("status", "objective", "iterations", "evaluations", "version")}}

    def run_peer(self, peer: str, file: Path, cap: float, x_path: Path) -> Figures:
        ended = self.worker("peer", peer, file, cap, self.memory_bytes, x_path)
        if ended.code == 0:
            return last_json(ended)
        if ended.code == -signal.SIGPROF:
            return {"status": "time_limit", "seconds": cap, "cpu_seconds": cap}
        if re.search("MemoryError|memory allocation|bad_alloc", ended.errors):
            return unfinished("out_of_memory", ended)
        if "ModuleNotFoundError" in ended.errors:
            require(ended, peer)
        return unfinished(None, ended)


def require(ended: Ended, step: str) -> Ended:
    if ended.code != 0:
        lines: Sequence[str] = ended.errors.strip().splitlines() or [f"exit code {ended.code}"]
        raise StepFailed(f"{step}: {lines[-1]}")
    return ended


def unfinished(status: str | None, ended: Ended) -> Figures:
    return {"status": status or "crashed", "seconds": ended.seconds,
            "cpu_seconds": ended.cpu_seconds}


def run_ipopt(file: Path, cap: float) -> Figures:
    """With its defaults, but for the limits. Its lesser "acceptable" level counts as solved."""
    program = shutil.which("ipopt", path=Path(sys.executable).parent) or shutil.which("ipopt")
    if program is None:
        raise StepFailed("ipopt: there is no such program")
    ended = run_process([program, file, f"max_cpu_time={cap}", "max_iter=100000", "wantsol=8"])
    ending = found_in(ended.output, r"EXIT: (.*)")
    if ending is None:
        return unfinished(None, ended)
    status = next((word for start, word in IPOPT_STATUS.items() if ending.startswith(start)), None)
    objective = found_in(ended.output, r"Objective\.+: +\S+ +(\S+)")
    iterations = found_in(ended.output, r"Number of Iterations\.+: (\d+)")
    seconds = found_in(ended.output, r"Total seconds in IPOPT += (\S+)")
    return {"status": status or "failed", "objective": objective and float(objective),
            "iterations": iterations and int(iterations), "cpu_seconds": ended.cpu_seconds,
            "seconds": float(seconds or ended.seconds),
            "version": found_in(ended.output, r"Ipopt version ([\d.]+)") or ""}
