"""Signal recovery at full size, beside the primal-dual method in NumPy. Prints a Markdown table."""

from __future__ import annotations

import argparse
import json
import os
import statistics
import sys
import tempfile
from pathlib import Path
from typing import Any

from comparison.process import Ended, run_process
from speed.tables import Cell, table

ROOT = Path(__file__).resolve().parents[2]
WORKLOADS = ("mri", "deblurring", "photograph", "wavelet_recovery", "spikes")
TOLERANCE = 1e-4


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="./run bench images", description=__doc__)
    add = parser.add_argument
    add("--program", type=Path, default=ROOT / "build" / "sesqm")
    add("--tools", type=Path, default=ROOT.parent / "shared" / "tools",
        help="has make_full_size.py, primal_dual.py and check_result.py")
    add("--only", nargs="+", choices=WORKLOADS, default=list(WORKLOADS))
    add("--seed", type=int, default=1)
    add("--scale", type=float, default=1.0, help="of the number of variables")
    add("--cap", type=float, default=150.0, help="CPU seconds for the baseline")
    add("--ranks", type=int, default=1, help="also time sesqm on so many, by the clock")
    return parser


def succeeded(ended: Ended) -> Ended:
    if ended.code not in (0, 3):
        raise SystemExit(ended.errors)
    return ended


def compare(name: str, arguments: argparse.Namespace, folder: Path) -> tuple[float, list[Cell]]:
    """The baseline's time over sesqm's, which is a lower bound if it was capped, and the row."""
    def tool(script: str, *words: object) -> Ended:
        return run_process([sys.executable, "-B", arguments.tools.resolve() / script, *words])

    instance, result = folder / f"{name}.h5", folder / "result.h5"
    succeeded(tool("make_full_size.py", name, instance, "--seed", arguments.seed,
                   "--scale", arguments.scale))
    solve = [arguments.program.resolve(), "solve", instance, "--tolerance", TOLERANCE, "--json"]
    ours = succeeded(run_process(["/usr/bin/time", "-f", "%M", *solve, "-o", result]))
    summary: dict[str, Any] = json.loads(ours.output)
    confirmed = tool("check_result.py", instance, result, "--tolerance", TOLERANCE).code == 0
    theirs = json.loads(succeeded(tool("primal_dual.py", instance, "--tolerance", TOLERANCE,
                                       "--seconds", arguments.cap)).output)
    ratio = theirs["seconds"] / ours.cpu_seconds
    over = "" if theirs["solved"] else "over "
    row: list[Cell] = [
        name, summary["status"] + ("" if confirmed else ", not confirmed"), summary["evaluations"],
        ours.cpu_seconds, int(ours.errors.split()[-1]) // 1024, theirs["iterations"],
        f"{over}{theirs['seconds']:.1f}", f"{over}{ratio:.1f}"]
    if arguments.ranks > 1:
        shared = succeeded(run_process(["mpirun", "-n", arguments.ranks, *solve]))
        row.append(summary["solve_seconds"] / json.loads(shared.output)["solve_seconds"])
    return ratio, row


def main() -> None:
    arguments = make_parser().parse_args()
    if not os.path.isdir(arguments.tools):
        raise SystemExit(f"{arguments.tools}: is missing; --tools names the folder of the writers")
    with tempfile.TemporaryDirectory() as folder:
        ratios, rows = zip(*(compare(name, arguments, Path(folder)) for name in arguments.only))
    heading = ["workload", "status", "products", "CPU s", "MB", "NumPy's iterations", "its CPU s",
               "ratio"] + [f"gain of {arguments.ranks} ranks"] * (arguments.ranks > 1)
    print(table(heading, rows))
    mean = statistics.geometric_mean(ratios)
    print(f"\nThe geometric mean of the ratios is at least {mean:.1f}.")


if __name__ == "__main__":
    main()
