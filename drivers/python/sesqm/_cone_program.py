"""CVXPY's standard form as a Problem, and a Result as its duals."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse  # type: ignore[import]

from .arrays import Vector
from .problem import Block, Domain, Objective, Problem
from .result import Result


class Part(NamedTuple):
    """The rows of one kind. Their block is scale * (Ax - b), and named after its kind."""

    kind: Any
    rows: Any
    """Their positions."""
    scale: Vector
    settings: dict[str, Any]

    @property
    def signed(self) -> Any:
        """Which entries of b - Ax cannot be negative: all, or the arguments of a curved cone."""
        signs = {"second_order": [False], "semidefinite": [False],
                 "exponential": [False, True, True], "power": [True, True, False]}
        return np.resize(signs.get(self.kind, [True]), len(self.rows))

    @property
    def is_equality(self) -> bool:
        return bool(self.kind == "zero")


@dataclass(eq=False)
class ConeProgram:
    """Minimise x'Px / 2 + c'x + offset within bounds, with b - Ax in a product of cones."""

    quadratic: Any
    cost: Vector
    offset: float
    matrix: Any
    sides: Vector
    cones: Any
    lower: Vector
    upper: Vector

    @cached_property
    def parts(self) -> list[Part]:
        cones = self.cones
        triangles = [_triangle_scale(order) for order in cones.psd]
        kinds: list[tuple[str, Vector, dict[str, Any]]] = [
            ("zero", np.ones(cones.zero), {}),
            ("nonpositive", np.ones(cones.nonneg), {}),
            ("second_order", -np.ones(sum(cones.soc)), _pieces(cones.soc)),
            ("semidefinite", -np.hstack([[], *triangles]), _pieces(list(map(len, triangles)))),
            ("exponential", -np.ones(3 * cones.exp), {}),
            ("power", -np.ones(3 * len(cones.p3d)), {"exponent": list(cones.p3d)})]
        parts, first = [], 0
        for kind, scale, settings in kinds:
            rows = np.arange(first, first + len(scale))
            first += len(scale)
            if kind == "nonpositive":  # CVXPY lets x <= inf through
                binding = self.sides[rows] < np.inf
                rows, scale = rows[binding], scale[binding]
            if len(rows) > 0:
                parts.append(Part(kind, rows, scale, settings))
        return parts

    @property
    def is_bounded(self) -> bool:
        return bool(np.isfinite(self.lower).any() or np.isfinite(self.upper).any())

    @property
    def crossed(self) -> Any:
        """The variables whose bounds cross. A domain cannot be empty, so a row takes the upper."""
        return np.flatnonzero(self.lower > self.upper)

    @property
    def is_curved(self) -> bool:
        return any(part.kind not in ("zero", "nonpositive") for part in self.parts)

    def constants(self) -> dict[str, Vector]:
        return {part.kind: -part.scale * self.sides[part.rows] for part in self.parts}

    def problem(self, maximize: bool = False) -> Problem:
        """CVXPY has negated an objective that was to be maximised; `maximize` undoes that."""
        sign, constants = -1 if maximize else 1, self.constants()
        objective = Objective(quadratic=None if self.quadratic is None else sign * self.quadratic,
                              linear=sign * self.cost, constant=sign * self.offset)
        blocks = {
            part.kind: Block(part.kind, constant=constants[part.kind], **part.settings,
                             linear=self.matrix[part.rows].multiply(part.scale[:, None]).tocsr())
            for part in self.parts}
        upper = np.where(self.lower > self.upper, np.inf, self.upper)
        if len(self.crossed) > 0:
            rows = scipy.sparse.identity(len(upper), format="csr")[self.crossed]
            blocks["upper"] = Block(linear=rows, constant=-self.upper[self.crossed])
        domain = Domain("box", lower=self.lower, upper=upper) if self.is_bounded else Domain()
        return Problem(len(self.cost), objective=objective, domain=domain, constraints=blocks,
                       maximize=maximize)

    def vectors(self) -> dict[str, Any]:
        """The keywords of Solver.update."""
        bounds = {"lower": self.lower, "upper": self.upper} if self.is_bounded else {}
        return {"linear": self.cost, "constant": self.constants(), **bounds}

    def has_shape_of(self, other: ConeProgram) -> bool:
        return len(self.cost) == len(other.cost) and self._row_counts() == other._row_counts()

    def has_matrices_of(self, other: ConeProgram) -> bool:
        """Whether the two differ only in what Solver.update takes."""
        return (self.has_shape_of(other) and self.is_bounded == other.is_bounded
                and self.offset == other.offset and len(self.crossed) == 0
                and _equal(self.quadratic, other.quadratic) and _equal(self.matrix, other.matrix)
                and all(np.array_equal(ours.rows, theirs.rows) and ours.settings == theirs.settings
                        for ours, theirs in zip(self.parts, other.parts)))

    def fits(self, result: Result) -> bool:
        counts = {name: len(y) for name, y in result.multipliers.items()}
        return len(result.x) == len(self.cost) and counts == self._row_counts()

    def value(self, x: Vector) -> float:
        curved = 0 if self.quadratic is None else x @ (self.quadratic @ x) / 2
        return float(curved + self.cost @ x + self.offset)

    def duals(self, result: Result) -> Vector:
        """z, for the Lagrangian with z'(Ax - b)."""
        z = np.zeros(len(self.sides))
        for part in self.parts:
            z[part.rows] = part.scale * result.multipliers[part.kind]
        return z

    def _row_counts(self) -> dict[str, int]:
        crossed = {"upper": len(self.crossed)} if len(self.crossed) > 0 else {}
        return {part.kind: len(part.rows) for part in self.parts} | crossed


def _triangle_scale(order: int) -> Vector:
    """Takes out CVXPY's factor on the entries off the diagonal."""
    row, column = np.tril_indices(order)
    return np.where(row == column, 1.0, math.sqrt(0.5))


def _pieces(sizes: list[int]) -> dict[str, Any]:
    return {"sizes": list(sizes)} if len(sizes) > 1 else {}


def _equal(first: Any, second: Any) -> bool:
    if first is None or second is None:
        return first is second
    return bool(first.shape == second.shape and (first != second).nnz == 0)
