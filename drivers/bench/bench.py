"""Measures speed and memory, and prints Markdown."""

from __future__ import annotations

import argparse
import math
import os
import re
import signal
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from speed.kernels import kernels
from speed.lab import PATIENCE, ROUNDS, SPEEDUP_ROUNDS, BenchError, Lab
from speed.limits import limits
from speed.peers import peers
from speed.prediction import model
from speed.ranks import FAMILIES, paper, ranks
from speed.seeds import minima, seeds
from speed.sizes import growth, load, memory

Section = Callable[[Lab], Iterator[str]]
SECTIONS: dict[str, Section] = {
    section.__name__: section
    for section in (
        kernels, peers, seeds, minima, paper, ranks, load, memory, growth, model, limits)
}


def introduction(lab: Lab) -> str:
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    text = (
        f"{processor[1] if processor else os.uname().machine}, {len(os.sched_getaffinity(0))} "
        f"cores, load {os.getloadavg()[0]:.1f} at the start. Times are medians of interleaved "
        f"runs: 9 for kernels, reads and links, {SPEEDUP_ROUNDS} for speed-ups and {ROUNDS} for "
        f"other solves, or as many as begin within {PATIENCE} s."
    )
    return text + (" **Small sizes: the figures mean nothing.**" if lab.small else "")


def print_section(lab: Lab, name: str) -> bool:
    """Whether it could be measured."""
    began = time.monotonic()
    print(f"\n## {name}", flush=True)
    try:
        for paragraph in SECTIONS[name](lab):
            print(f"\n{paragraph}", flush=True)
    except (BenchError, OSError) as fault:
        print(f"\n**Failed:** {fault}", flush=True)
        return False
    print(f"bench: {name} took {time.monotonic() - began:.0f} s", file=sys.stderr)
    return True


def parse_arguments() -> tuple[Lab, list[str]]:
    root = Path(__file__).resolve().parents[2]
    default_build = os.environ.get("SESQM_BUILD_DIR", root / "build")
    parser = argparse.ArgumentParser(prog="./run bench-speed", description=__doc__)
    add = parser.add_argument
    add("--small", action="store_true", help="tiny instances, to try the benchmark itself")
    add("--only", metavar="SECTION", nargs="+", choices=SECTIONS, help=", ".join(SECTIONS))
    add("--instances", metavar="DIR", type=Path, help="has convex.h5, nonconvex.h5, scenarios.h5")
    add("--time-cap", metavar="SECONDS", type=float, help="for peers and growth; 60, or 2 if small")
    add("--work", metavar="DIR", type=Path, help="for instances, 6 GB at most; build/bench")
    add("--build", metavar="DIR", type=Path, default=default_build, help="has the programs")
    add("--shared", metavar="DIR", type=Path, default=root.parent / "shared",
        help="for limits: has tools/ and collections/; ../shared")
    arguments = parser.parse_args()

    build = arguments.build.resolve()
    given = arguments.instances and arguments.instances.resolve()
    needed = [build / "sesqm", build / "bench_machine"]
    for path in needed + [given / f"{family}.h5" for family in FAMILIES if given]:
        if not path.is_file():
            parser.error(f"{path}: there is no such file")
    cap = (2 if arguments.small else 60) if arguments.time_cap is None else arguments.time_cap
    if not 0 < cap < math.inf:
        parser.error("--time-cap must be a positive number")
    work = (arguments.work or build / "bench").resolve()
    try:
        work.mkdir(parents=True, exist_ok=True)
    except OSError as fault:
        parser.error(f"{work}: {fault.strerror}")
    lab = Lab(build, work, given, arguments.small, cap, arguments.shared.resolve())
    possible = [name for name in SECTIONS if name != "limits" or lab.shared.is_dir()]
    return lab, arguments.only or possible


def main() -> int:
    lab, names = parse_arguments()
    # So that the huge files are deleted then too.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    print(f"# Benchmark\n\n{introduction(lab)}")
    measured = [print_section(lab, name) for name in names]
    return 0 if all(measured) else 1


if __name__ == "__main__":
    sys.exit(main())
