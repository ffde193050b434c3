"""Solves the files of DIR/manifest.tsv and prints a Markdown table (docs/benchmarks.md)."""

from __future__ import annotations

import argparse
import fnmatch
import math
import os
import re
import shutil
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from comparison.manifest import UNPUBLISHED, VERDICTS, Entry, read_manifest
from comparison.records import Run
from comparison.verdicts import CLAIMS, gap, is_borne_out
from public_solvers import Outcome, run_csdp, run_ipopt, run_sesqm

Solver = Callable[[Path, float], Outcome]
SDPA_SUFFIXES = (".dat-s", ".sdpa")


def suffix_of(entry: Entry) -> str:
    return Path(entry.file.lower().removesuffix(".gz")).suffix


def as_run(entry: Entry, outcome: Outcome) -> Run:
    return Run(set="", case=entry.file, reference=entry.reference, solver="", cap=math.inf,
               status=outcome.status, objective=outcome.objective)


def ended_as_published(entry: Entry, outcome: Outcome) -> bool:
    run = as_run(entry, outcome)
    return is_borne_out(run, [run])


def ended_wrongly(entry: Entry, outcome: Outcome) -> bool:
    """Whether a convex file got a false verdict. The solver need not know it is convex."""
    by_format = entry.proven and suffix_of(entry) in (".mps", ".qps", *SDPA_SUFFIXES)
    claims = (by_format or outcome.convex) and outcome.status in CLAIMS
    return claims and not ended_as_published(entry, outcome)


def as_markdown(text: str) -> str:
    return re.sub(r"([\\`*|<>\[\]&]|\b_|_\b)", r"\\\1", text)


def print_row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def outcome_cells(entry: Entry, outcome: Outcome) -> list[str]:
    status = outcome.status if ended_as_published(entry, outcome) else f"**{outcome.status}**"
    run = as_run(entry, outcome)
    above = gap(run, [run])
    worse = "" if above is None else f"{-above if entry.maximize else above:.0e}"
    return [status, worse, f"{outcome.seconds:.2f}"]


def print_summary(solver: str, runs: list[tuple[Entry, Outcome]]) -> None:
    """A refused integer file is no success."""
    runs = [(entry, outcome) for entry, outcome in runs if entry.reference != "integer"]
    if not runs:
        return
    good = sum(ended_as_published(entry, outcome) for entry, outcome in runs)
    wrong = [as_markdown(entry.file) for entry, outcome in runs if ended_wrongly(entry, outcome)]
    print(
        f"- {solver}: {good} of {len(runs)} ended as published ({good / len(runs):.0%}). "
        f"Convex files that ended wrongly: {', '.join(wrong) or 'none'}."
    )


def find_peers(build: Path) -> dict[str, Solver]:
    peers: dict[str, Solver] = {}
    for name, program, run in (
        ("Ipopt", str(build / "public_ipopt"), run_ipopt),
        ("CSDP", "csdp", run_csdp),
    ):
        if found := shutil.which(program):
            peers[name] = partial(run, Path(found).resolve())
        else:
            print(f"{program} is not there, so {name} is left out", file=sys.stderr)
    return peers


def print_table(
    folder: Path, entries: list[Entry], sesqm: Solver, peers: dict[str, Solver], limit: float
) -> None:
    heading = ["file", "published", "sesqm", "gap", "s"]
    heading += ["peer", "status", "gap", "s"] if peers else []
    print_row(*heading)
    print_row(*("--:" if title in ("published", "gap", "s") else "---" for title in heading))
    runs: dict[str, list[tuple[Entry, Outcome]]] = {name: [] for name in ("sesqm", *peers)}
    for entry in entries:
        outcome = sesqm(folder / entry.file, limit)
        runs["sesqm"].append((entry, outcome))
        value = entry.reference if entry.reference in VERDICTS else f"{float(entry.reference):.8g}"
        cells = [as_markdown(entry.file), value, *outcome_cells(entry, outcome)]
        peer = "CSDP" if suffix_of(entry) in SDPA_SUFFIXES else "Ipopt"
        # Ipopt gets its files through our readers, so a refusal says nothing about it.
        if peer in peers and entry.reference != "integer":
            outcome = peers[peer](folder / entry.file, limit)
            runs[peer].append((entry, outcome))
            cells += [peer, *outcome_cells(entry, outcome)]
        print_row(*cells, *[""] * (len(heading) - len(cells)))
    print()
    for name, made in runs.items():
        print_summary(name, made)


def main() -> None:
    default_build = os.environ.get("SESQM_BUILD_DIR", Path(__file__).resolve().parents[2] / "build")
    parser = argparse.ArgumentParser(prog="./run bench-public", description=__doc__)
    parser.add_argument("folder", metavar="DIR", type=Path)
    parser.add_argument(
        "--only",
        metavar="PATTERN",
        action="append",
        help="only files whose name contains this shell pattern, in any case; may be repeated",
    )
    parser.add_argument("--no-peers", action="store_true", help="leave out Ipopt and CSDP")
    parser.add_argument("--time-limit", metavar="SECONDS", type=float, default=20.0)
    parser.add_argument("--build", metavar="FOLDER", type=Path, default=default_build)
    arguments = parser.parse_args()

    manifest = arguments.folder / "manifest.tsv"
    try:
        entries = [entry for entry in read_manifest(manifest) if entry.reference != UNPUBLISHED]
    except (OSError, UnicodeError) as fault:
        parser.error(f"{manifest}: {getattr(fault, 'strerror', fault)}")
    except ValueError as fault:
        parser.error(str(fault))
    patterns = [f"*{pattern.lower()}*" for pattern in arguments.only or [""]]
    entries = [e for e in entries if any(fnmatch.fnmatch(e.file.lower(), p) for p in patterns)]
    program = arguments.build.resolve() / "sesqm"
    if not entries:
        parser.error(f"{manifest}: no file with a reference is selected")
    if not program.is_file():
        parser.error(f"{program} has not been built")
    if not 0 < arguments.time_limit < math.inf:
        parser.error("--time-limit must be a positive number")
    peers = {} if arguments.no_peers else find_peers(arguments.build)
    sesqm = partial(run_sesqm, program)
    print_table(arguments.folder.resolve(), entries, sesqm, peers, arguments.time_limit)


if __name__ == "__main__":
    main()
