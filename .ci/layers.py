#!/usr/bin/python3
"""Checks that the folders of src depend on each other one way, and that only src/kinds knows the
kinds by name. Prints each breach as file:line: cause."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

# What each folder may include, beside itself, support/ and the public headers.
MAY_INCLUDE: dict[str, list[str]] = {
    "support": [],
    "parallel": ["mpi.h"],
    "linalg": ["parallel/team.h"],
    "kinds": ["linalg/"],
    "data": ["kinds/", "linalg/"],
    "generate": ["kinds/", "linalg/"],
    "io": ["kinds/", "parallel/"],
    "evaluate": ["data/", "kinds/", "linalg/", "parallel/"],
    "certify": ["evaluate/", "kinds/", "linalg/", "parallel/team.h"],
    "methods": ["certify/", "evaluate/", "kinds/", "linalg/", "transform/", "data/kernels/"],
    "strategy": ["certify/", "evaluate/", "kinds/", "methods/", "transform/"],
    "transform": ["evaluate/", "kinds/", "linalg/", "parallel/"],
    "bound": ["kinds/", "linalg/", "transform/"],
    "api": ["bound/", "certify/", "evaluate/", "io/", "kinds/", "linalg/", "methods/",
            "parallel/", "strategy/", "transform/"],
}
# These public headers bring in mpi.h.
WITH_MPI = ["sesqm/files.h", "sesqm/solve.h", "sesqm/solver.h", "sesqm/sesqm.h"]
MAY_USE_MPI = ["api", "io", "parallel", "support"]

INCLUDE = re.compile(r'#include [<"]([^">]+)[">]')
TEAM = re.compile(r"\b(Team|team_?)\b")
NAMED_KIND = re.compile(r"""(\.|->)kind\s*([!=]=|(not )?in [(\[{])\s*["']\w\w"""
                        r"""|\w\w["']\s*[!=]=\s*[\w.>-]*(\.|->)kind\b""")
# The benchmarks translate problems for other solvers kind by kind, and so does CVXPY's back end.
MAY_NAME_KINDS = ("src/kinds/", "drivers/bench/", "drivers/python/sesqm/_cone_program.py",
                  "drivers/python/sesqm/_cvxpy_", "drivers/python/sesqm/_statement.py")


def may_include(folder: str, header: str) -> bool:
    if header in WITH_MPI:
        return folder in MAY_USE_MPI
    owner = header.split("/")[0]
    if owner in (folder, "support") or (owner not in MAY_INCLUDE and header != "mpi.h"):
        return True
    return header.startswith(tuple(MAY_INCLUDE.get(folder, [])))


def is_other_method(path: str, header: str) -> bool:
    owner = re.match(r"methods/(?!steps/|starts/)\w+/", header)
    return owner is not None and path.startswith("src/methods/") and owner[0] not in path


def breaches(path: str, text: str) -> Iterator[str]:
    top, folder = path.split("/")[:2]
    for number, line in enumerate(text.splitlines(), 1):
        included = INCLUDE.match(line)
        if included and top == "src" and not may_include(folder, included[1]):
            yield f"{path}:{number}: src/{folder} may not include {included[1]}"
        if included and is_other_method(path, included[1]):
            yield f"{path}:{number}: a method may not include another's {included[1]}"
        if TEAM.search(line) and folder in ("methods", "strategy"):
            yield f"{path}:{number}: only the evaluator or a transform may talk to other ranks"
        if NAMED_KIND.search(line) and not path.startswith(MAY_NAME_KINDS):
            yield f"{path}:{number}: compares a kind's name; ask kinds/shapes.h instead"


def main() -> int:
    files = [path for top in ("src", "drivers") for path in sorted((ROOT / top).rglob("*"))
             if path.suffix in (".h", ".cpp", ".py")]
    found = [breach for path in files
             for breach in breaches(path.relative_to(ROOT).as_posix(), path.read_text())]
    print(*found, sep="\n", end="\n" if found else "")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
