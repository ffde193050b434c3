"""A manifest.tsv: the files of a folder, and what has been published about each."""

from __future__ import annotations

import csv
import math
from dataclasses import dataclass
from pathlib import Path

UNPUBLISHED = "-"
VERDICTS = ("infeasible", "unbounded", "integer")


@dataclass(frozen=True)
class Entry:
    file: str
    reference: str
    """The optimal value as it was printed, one of VERDICTS, or UNPUBLISHED."""
    maximize: bool
    proven: bool


def is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False


def read_manifest(path: Path) -> list[Entry]:
    entries = []
    with path.open(encoding="utf-8-sig", newline="") as stream:
        rows = csv.DictReader(stream, delimiter="\t", restval="")
        if not {"file", "reference"} <= set(rows.fieldnames or []):
            raise ValueError(f"{path}: line 1: needs the tab-separated columns file and reference")
        for row in rows:
            reference = row["reference"].strip().lower() or UNPUBLISHED
            if reference not in (UNPUBLISHED, *VERDICTS) and not is_number(reference):
                raise ValueError(f"{path}: line {rows.line_num}: the reference {reference!r} is "
                                 f"not a number, {UNPUBLISHED}, {', '.join(VERDICTS)}")
            maximize = row.get("sense", "").strip().lower().startswith("max")
            proven = row.get("kind", "").strip() != "best_known"
            entries.append(Entry(row["file"].strip(), reference, maximize, proven))
    return entries
