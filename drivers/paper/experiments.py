"""The two experiments of Xu, Pong and Zhang (arXiv:2606.13343), and what that paper reports."""

from __future__ import annotations

from dataclasses import dataclass

# (rate, log_rate), from the slowest fall of mu to the fastest.
SCHEDULES = ((0.3, 3), (0.6, 3), (0.9, 3), (0.3, 6), (0.6, 6), (0.9, 6))


@dataclass(frozen=True)
class Experiment:
    family: str
    small: tuple[int, int]
    """(n, m) of a quick run. The family's default sizes are the paper's."""
    faster_is_better: bool
    """What the paper found about the schedules."""
    objectives: tuple[float, ...]
    """The paper's, for each schedule."""
    seconds: tuple[int | None, ...]


EXPERIMENTS = (
    Experiment("convex", (100, 50), True,
               (-3980.401, -4007.801, -4010.014, -4010.149, -4010.160, -4010.145),
               (741, None, None, None, 722, 703)),
    Experiment("nonconvex", (40, 24), False,
               (-259941.9, -258337.1, -255761.3, -251312.5, -247519.8, -242500.7),
               (1026, None, None, None, None, 931)),
)
