"""The section `limits`: how long after a time limit or a signal the program has ended."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from comparison.cases import WORKLOADS
from speed.lab import ENVIRONMENT, ONE_CORE, BenchError, Lab, Word, output_of
from speed.tables import Cell, figure, table

LARGE_SDPLIB = ("maxG60", "maxG55", "maxG32", "qpG51", "qpG11", "thetaG11", "theta6", "control8")
LARGE_POWER_FLOWS = ("2742_goc", "2848_rte", "3012wp_k", "3022_goc", "3120sp_k")
# Seconds after the start. A solve that has ended by one of them is not tried at the later ones.
MOMENTS = (0.5, 2.0, 6.0)
STOPS = ("limit", "SIGTERM")
PATIENCE = 120


def overrun(lab: Lab, instance: Path, stop: str, moment: float) -> float | None:
    """The seconds from that moment to the exit, or None if the solve was over before it."""
    with lab.scratch("result.h5") as result, lab.scratch("checkpoint.h5") as checkpoint:
        flags: list[Word] = ["-q", "-o", result, "--checkpoint", checkpoint]
        if stop == "limit":
            flags += ["--time-limit", moment]
        command = ONE_CORE.launch(lab.build / "sesqm", "solve", instance, *flags)
        began = time.monotonic()
        with subprocess.Popen([str(word) for word in command], env=os.environ | ENVIRONMENT) as run:
            try:
                try:
                    run.wait(moment)
                except subprocess.TimeoutExpired:
                    if stop != "limit":
                        run.send_signal(signal.Signals[stop])
                    run.wait(PATIENCE)
            except subprocess.TimeoutExpired:
                raise BenchError(f"{instance}: still ran {PATIENCE} s after its {stop}") from None
            finally:
                run.kill()
        late = time.monotonic() - began - moment
        if run.returncode not in (0, 3) or not (result.exists() and checkpoint.exists()):
            raise BenchError(f"{instance}: its {stop} left no result, or no checkpoint")
    return late if late > 0 else None


def overruns(lab: Lab, instance: Path, stop: str) -> Iterator[float]:
    for moment in MOMENTS[:1] if lab.small else MOMENTS:
        late = overrun(lab, instance, stop, moment)
        if late is None:
            return
        yield late


def instances(lab: Lab, collection: str) -> Iterator[tuple[str, Path]]:
    """A generated one lasts until the next is asked for."""
    tools, files = lab.shared / "tools", lab.shared / "collections"
    names = {"sdplib": LARGE_SDPLIB, "pglib": LARGE_POWER_FLOWS, "workloads": WORKLOADS}[collection]
    for name in names[-1:] if lab.small else names:
        if collection == "sdplib":
            yield name, files / f"sdplib/{name}.dat-s.gz"
            continue
        words: list[Word] = [tools / "make_workload.py", name]
        if collection == "pglib":
            words = [tools / "make_power_flow.py", files / f"pglib/pglib_opf_case{name}.m.gz"]
        with lab.scratch("instance.h5") as path:
            output_of(sys.executable, "-B", *words, path, may_be_silent=True)
            yield name, path


def limits(lab: Lab) -> Iterator[str]:
    if not lab.shared.is_dir():
        raise BenchError(f"{lab.shared}: there is no such folder; see --shared")
    rows: list[list[Cell]] = []
    for collection in ("sdplib", "pglib", "workloads"):
        found: dict[str, list[tuple[float, str]]] = {stop: [] for stop in STOPS}
        for name, path in instances(lab, collection):
            for stop in STOPS:
                lates = list(overruns(lab, path, stop))
                print(f"bench: {name}, {stop}:", *map(figure, lates), file=sys.stderr)
                found[stop] += [(late, name) for late in lates]
        for stop, runs in found.items():
            rows.append([collection, stop, len(runs), *max(runs, default=(None, None))])
    yield (
        "Each solve runs on one core, writes a result and a checkpoint, and is stopped "
        f"{', '.join(f'{moment:g}' for moment in MOMENTS)} s after the program starts, unless it "
        "has ended. The overrun is from then to the program's exit, in single runs."
    )
    yield table(["files", "stop", "runs", "largest overrun, s", "on"], rows)
