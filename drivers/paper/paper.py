"""Runs the paper's two experiments, with its six schedules and with the default method.

Prints the tables and findings as Markdown, and writes them with the plots into the output folder.
A run whose result is already there is not repeated.
"""

from __future__ import annotations

import argparse
import subprocess
import sys
from pathlib import Path

import findings
from experiments import EXPERIMENTS, SCHEDULES, Experiment
from figure import figure

import sesqm

EXIT_UNCERTIFIED = 3


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./run paper", description=__doc__)
    parser.add_argument("--small", action="store_true", help="small instances, for a quick look")
    parser.add_argument("--ranks", type=int, help="for each solve (default: 2; 1 with --small)")
    parser.add_argument("--output", type=Path, metavar="FOLDER",
                        help="default: paper or paper-small, in the build folder")
    for experiment in EXPERIMENTS:
        parser.add_argument(f"--{experiment.family}", type=Path, metavar="FILE",
                            help="use this instance instead of generating one")
    parser.add_argument("--program", type=Path, required=True, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.ranks is None:
        arguments.ranks = 1 if arguments.small else 2
    if arguments.ranks < 1:
        parser.error("--ranks must be at least 1")
    for given in (getattr(arguments, experiment.family) for experiment in EXPERIMENTS):
        if given is not None and not given.is_file():
            parser.error(f"{given}: no such file")
    if arguments.output is None:
        name = "paper-small" if arguments.small else "paper"
        arguments.output = arguments.program.parent / name
    return arguments


def run_sesqm(arguments: argparse.Namespace, *words: object) -> None:
    launcher = ["mpirun", "-n", str(arguments.ranks)] if arguments.ranks > 1 else []
    command = [*launcher, str(arguments.program), *map(str, words)]
    print(" ".join(command), file=sys.stderr, flush=True)
    # mpirun remarks on every nonzero exit, and the paper's method usually ends uncertified.
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    if done.returncode not in (0, EXIT_UNCERTIFIED):
        sys.exit(done.stderr or f"that command exited with {done.returncode}")


def instance_of(experiment: Experiment, arguments: argparse.Namespace) -> Path:
    given: Path | None = getattr(arguments, experiment.family)
    name = experiment.family + ("-small.h5" if arguments.small else ".h5")
    path: Path = given or arguments.output / name
    if not path.exists():
        n, m = experiment.small
        sizes = ("--n", n, "--m", m) if arguments.small else ()
        run_sesqm(arguments, "generate", experiment.family, path, *sizes)
    return path.resolve()


def finished_result(path: Path, instance: Path) -> sesqm.Result | None:
    """The result at `path`, unless it was cut short or is from another instance."""
    if not path.exists() or path.stat().st_mtime < instance.stat().st_mtime:
        return None
    result = sesqm.load_result(path)
    return result if result.source == str(instance) and result.status != "interrupted" else None


def run_experiment(experiment: Experiment, arguments: argparse.Namespace) -> str:
    instance = instance_of(experiment, arguments)
    plans: list[tuple[str, str, tuple[object, ...]]] = [
        (f"paper ({rate}, {log_rate})", f"{rate}-{log_rate}",
         ("--method", "paper", "--rate", rate, "--log-rate", log_rate))
        for rate, log_rate in SCHEDULES]
    runs = {}
    for label, name, options in [*plans, ("recentred (default)", "default", ())]:
        path = arguments.output / f"{experiment.family}-{name}.result.h5"
        if finished_result(path, instance) is None:
            run_sesqm(arguments, "solve", instance, "-o", path, "--quiet", *options)
        runs[label] = sesqm.load_result(path)
        if runs[label].status == "interrupted":
            sys.exit("interrupted; the same command continues from this run")
    page = arguments.output / f"{experiment.family}.html"
    sesqm.save_report(runs, page)
    page.with_suffix(".svg").write_text(figure(page.read_text("utf-8")), "utf-8")
    scheduled = list(runs.values())[:len(SCHEDULES)]
    first = scheduled[0]
    return (f"## {experiment.family}: n {first.x.size}, "
            f"m {sum(y.size for y in first.multipliers.values())}\n\n"
            f"{findings.table(experiment, runs)}\n\n"
            f"- {findings.feasibility_finding(scheduled)}\n"
            f"- {findings.schedule_finding(experiment, scheduled)}\n")


def main() -> None:
    arguments = parse_arguments()
    arguments.output.mkdir(parents=True, exist_ok=True)
    parts = [run_experiment(experiment, arguments) for experiment in EXPERIMENTS]
    parts.append("The paper's figures are from other random instances, at full size, on another "
                 "machine: only the pattern carries over.\n")
    (arguments.output / "tables.md").write_text("\n".join(parts), "utf-8")
    print(*parts, sep="\n")
    print(f"Results, tables and plots are in {arguments.output}", file=sys.stderr)


if __name__ == "__main__":
    try:
        main()
    except (sesqm.Error, OSError) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit("interrupted; the same command continues from this run")
