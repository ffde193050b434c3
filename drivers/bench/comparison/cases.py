"""What the solvers are compared on: generated workloads, and the files of public collections."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from .manifest import UNPUBLISHED, read_manifest

WORKLOAD_SET = "workloads"
WORKLOADS = (
    "basis_pursuit", "robust_fit", "dantzig", "text_lasso", "cvar", "svm", "filter_design",
    "convex_regression", "metric_nearness", "transport", "robust_lp", "denoising", "correlation",
    "ellipsoids",
)
PEERS_OF_SET = {
    WORKLOAD_SET: ("highs", "clarabel", "scs", "sklearn"),
    "netlib": ("highs", "clarabel"),
    "netlib-infeasible": ("highs", "clarabel"),
    "maros-meszaros": ("highs", "clarabel"),
    "sdplib": ("clarabel",),
    "cblib": ("clarabel",),
    "dimacs": ("clarabel",),
    "pglib": ("ipopt",),
    "nl": ("ipopt",),
}
NONCONVEX_SETS = ("pglib", "nl")


@dataclass(frozen=True)
class Case:
    set: str
    name: str
    reference: str = UNPUBLISHED
    """The optimal value as it was printed, "infeasible", "unbounded" or "integer"."""
    seed: int = 1
    scale: float = 1.0

    @property
    def label(self) -> str:
        usual = (self.seed, self.scale) == (1, 1)
        return self.name if usual else f"{self.name}-seed{self.seed}-scale{self.scale:g}"


def collection_cases(manifest: Path) -> list[Case]:
    """Files of integer problems are left out: a refusal is no success."""
    cases = []
    for entry in read_manifest(manifest):
        folder, _, name = entry.file.partition("/")
        if folder in PEERS_OF_SET and entry.reference != "integer":
            cases.append(Case(folder, name, entry.reference))
    return cases
