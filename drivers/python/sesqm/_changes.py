"""Whether a loaded problem can be brought to a new one by Solver.update."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ._affine import are_equal
from .problem import Problem


def update_between(old: Problem, new: Problem) -> dict[str, Any] | None:
    """The keywords of Solver.update, or None if more differs than it takes."""
    if not are_equal(_fixed_part(old), _fixed_part(new)):
        return None
    blocks = new.constraints.items()
    return {"weight": new.regularizer.weight, "linear": new.objective.linear,
            "lower": new.domain.lower, "upper": new.domain.upper,
            "constant": {name: block.constant for name, block in blocks
                         if not are_equal(block.constant, old.constraints[name].constant)},
            "radius": {name: block.radius for name, block in blocks
                       if block.radius != old.constraints[name].radius}}


def _fixed_part(problem: Problem) -> Problem:
    return replace(
        problem, objective=replace(problem.objective, linear=problem.objective.linear is None),
        regularizer=replace(problem.regularizer, weight=None),
        domain=replace(problem.domain, lower=None, upper=None),
        constraints={name: replace(block, constant=None, radius=None)
                     for name, block in problem.constraints.items()})
