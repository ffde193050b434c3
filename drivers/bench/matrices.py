"""Large matrix problems, and the cut bounds among them beside CSDP. Prints a Markdown table."""

from __future__ import annotations

import argparse
import gzip
import json
import re
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

from comparison.process import Ended, run_process
from images import succeeded
from speed.tables import Cell, table

ROOT = Path(__file__).resolve().parents[2]
GRAPHS = ("G1", "G22", "G32", "G35", "G55", "G63", "G67", "G81")
WORKLOADS = ("spin_glass", "completion")
GRAPH_TOLERANCE = 1e-5
WORKLOAD_TOLERANCE = 1e-4
CSDP_BYTES = 2 * 10**9


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="./run bench matrices", description=__doc__)
    add = parser.add_argument
    add("--program", type=Path, default=ROOT / "build" / "sesqm")
    add("--tools", type=Path, default=ROOT.parent / "shared" / "tools",
        help="has make_full_size.py and check_result.py")
    add("--graphs", type=Path, default=ROOT.parent / "shared" / "collections" / "gset",
        help="has NAME.txt.gz for each graph")
    add("--only", nargs="+", default=[*GRAPHS, *WORKLOADS], help="graphs and workloads")
    add("--cap", type=float, default=60.0, help="seconds for CSDP; 0 leaves it out")
    add("--ranks", type=int, default=1, help="also time sesqm on so many, by the clock")
    return parser


def cut_bound_as_sdpa(graph: Path) -> str:
    """The least sum of x with Diag(x) - Laplacian / 4 semidefinite."""
    with gzip.open(graph, "rt") as lines:
        side = int(next(lines).split()[0])
        laplacian: dict[tuple[int, int], float] = defaultdict(float)
        for first, second, weight in map(str.split, filter(str.strip, lines)):
            i, j = sorted((int(first), int(second)))
            for place, sign in [((i, i), 1), ((j, j), 1), ((i, j), -1)]:
                laplacian[place] += sign * float(weight)
    return "\n".join([f"{side}\n1\n{side}", "1 " * side,
                      *(f"0 1 {i} {j} {value / 4}" for (i, j), value in laplacian.items() if value),
                      *(f"{i} 1 {i} {i} 1" for i in range(1, side + 1)), ""])


def run_csdp(graph: Path, cap: float, folder: Path) -> list[Cell]:
    """Its objective and its time, or why it has none."""
    problem = folder / "cut.dat-s"
    problem.write_text(cut_bound_as_sdpa(graph))
    ended = run_process(["prlimit", f"--as={CSDP_BYTES}", "csdp", problem], timeout=cap)
    if found := re.search(r"Dual objective value: (\S+)", ended.output):
        return [f"{float(found[1]):.7g}", ended.cpu_seconds]
    if "allocation failed" in ended.output.lower():
        return ["", f"over {CSDP_BYTES / 1e9:g} GB"]
    return ["", f"over {cap:g}" if ended.seconds >= cap else f"exit code {ended.code}"]


def measure(name: str, arguments: argparse.Namespace, folder: Path) -> list[Cell]:
    def tool(script: str, *words: object) -> Ended:
        return run_process([sys.executable, "-B", arguments.tools.resolve() / script, *words])

    instance, result = folder / "instance.h5", folder / "result.h5"
    graph = None if name in WORKLOADS else arguments.graphs.resolve() / f"{name}.txt.gz"
    tolerance = GRAPH_TOLERANCE if graph else WORKLOAD_TOLERANCE
    words = ["gset", instance, "--source", graph] if graph else [name, instance]
    succeeded(tool("make_full_size.py", *words))
    solve = [arguments.program.resolve(), "solve", instance, "--tolerance", tolerance, "--json"]
    ours = succeeded(run_process(["/usr/bin/time", "-f", "%M", *solve, "-o", result]))
    summary: dict[str, Any] = json.loads(ours.output)
    confirmed = tool("check_result.py", instance, result, "--tolerance", tolerance).code == 0
    row: list[Cell] = [
        name, summary["status"] + ("" if confirmed else ", not confirmed"),
        f"{summary['objective']:.7g}", ours.cpu_seconds, int(ours.errors.split()[-1]) // 1024]
    row += run_csdp(graph, arguments.cap, folder) if graph and arguments.cap > 0 else ["", ""]
    if arguments.ranks > 1:
        shared = succeeded(run_process(["mpirun", "-n", arguments.ranks, *solve]))
        row.append(summary["solve_seconds"] / json.loads(shared.output)["solve_seconds"])
    return row


def main() -> None:
    arguments = make_parser().parse_args()
    if not arguments.tools.is_dir():
        raise SystemExit(f"{arguments.tools}: is missing; --tools names the folder of the writers")
    with tempfile.TemporaryDirectory() as folder:
        rows = [measure(name, arguments, Path(folder)) for name in arguments.only]
    heading = ["problem", "status", "objective", "CPU s", "MB", "CSDP's objective", "its CPU s"]
    print(table(heading + [f"gain of {arguments.ranks} ranks"] * (arguments.ranks > 1), rows))


if __name__ == "__main__":
    main()
