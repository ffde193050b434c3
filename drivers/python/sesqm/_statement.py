"""The parts of a problem as they are found, their assembly, and the multipliers of each part."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
import scipy.special  # type: ignore[import]

from ._affine import Affine, Indices, Tile, coalesced, is_uniform
from ._differences import as_differences
from ._monomials import Monomials
from .arrays import Vector
from .operators import Operator
from .problem import Block, Concave, Domain, Loss, Objective, Problem, Regularizer
from .result import Result

_Part = TypeVar("_Part")

_LOSS_SLOPES: dict[str, Callable[..., Any]] = {
    "squared": lambda z, t: z - t,
    "huber": lambda z, t, scale: np.clip(z - t, -scale, scale),
    "logistic": lambda z, t: -t * scipy.special.expit(-t * z),
    "squared_hinge": lambda z, t: -2 * t * np.maximum(1 - t * z, 0),
    "poisson": lambda z, t: np.exp(z) - t}


@dataclass(eq=False)
class Samples:
    """A loss. The columns of a softmax's scores are the rows of the statement's layout."""

    kind: Any
    scores: Affine
    """Its constant is zero."""
    target: Vector
    weights: Vector
    row: Indices
    settings: dict[str, Any] = field(default_factory=dict)

    def kept(self, mask: Indices) -> Samples:
        return replace(self, scores=self.scores.kept(mask), target=self.target[mask],
                       weights=self.weights[mask], row=self.row[mask])


@dataclass(eq=False)
class Rows:
    """Rows in one kind of set. Those that agree in their settings share a block."""

    kind: Any
    affine: Affine
    settings: dict[str, Any] = field(default_factory=dict)
    vectors: dict[str, Any] = field(default_factory=dict)
    """The settings that have an entry for each row or piece."""
    losses: list[Samples] = field(default_factory=list)
    monomials: list[Monomials] = field(default_factory=list)
    operator: Operator | None = None
    """Stands for the tiles, which may leave out its rows that have no price."""

    def add_loss(self, samples: Samples, weights: Vector, places: Indices) -> None:
        """With a further weight and a new row for each of the samples' present rows."""
        samples = replace(samples, weights=samples.weights * weights[samples.row],
                          row=places[samples.row])
        is_used = samples.weights != 0
        if samples.kind == "squared":  # a mask leaves many samples constant
            is_fixed = ~samples.scores.varying()
            np.add.at(self.affine.constant, samples.row[is_fixed],
                      (samples.weights * samples.target**2)[is_fixed] / 2)
            is_used &= ~is_fixed
        if is_used.any():
            self.losses.append(samples.kept(is_used))

    def key(self) -> Hashable:
        if self.affine.has_large_data or self.settings.keys() & {"level", "entries"}:
            return self
        return (self.kind, *self.settings.items(), *self.vectors, bool(self.losses),
                bool(self.monomials))


class Norms(NamedTuple):
    """A weighted sum of the 2-norms of groups of variables, one for each row of `columns`."""

    columns: Indices
    weights: Vector


class Subtracted(NamedTuple):
    """A convex function in P2. It is `native` if `columns` are all of x."""

    function: Callable[[Vector], tuple[float, Vector]]
    native: Concave | None
    columns: Indices


class Statement:
    """Minimises. Columns are numbered as they are made, and `places` says where each is in x."""

    def __init__(self) -> None:
        self.size = 0
        self.cost = Affine([], np.zeros(1))
        self.quadratic: list[Tile] = []
        self.losses: list[Samples] = []
        self.monomials: list[Monomials] = []
        self.norms: list[Norms] = []
        self.nuclear_weight: float | None = None
        self.subtracted: list[Subtracted] = []
        self.rows: list[Rows] = []
        self.bounds: dict[Rows, Tile] = {}
        """Linear rows with one variable each, which become the domain if they can."""
        self.implied: dict[Rows, Tile] = {}
        """The same, where a cone says so already."""
        self.layout: Indices | None = None
        """The matrix of columns with which x must begin, for a softmax or a nuclear norm."""
        self.eliminated: dict[int, Callable[[Vector], float]] = {}
        """The columns on which nothing depends any more, and their values given the others."""
        self.blocks: dict[str, list[Rows]] = {}
        self.factors: dict[Rows, Vector] = {}
        """Of the duals of sparse matrix inequalities, set along with the multipliers."""

    @property
    def extent(self) -> int:
        """The number of variables, rows and samples."""
        losses = self.losses + [samples for rows in self.rows for samples in rows.losses]
        return (self.size + sum(len(rows.affine) for rows in self.rows)
                + sum(len(samples.scores) for samples in losses))

    def new_columns(self, count: int) -> Indices:
        self.size += int(count)
        return np.arange(self.size - count, self.size)

    def add(self, rows: Rows) -> Rows:
        if len(rows.affine) > 0:
            self.rows.append(rows)
        return rows

    def add_linear(self, kind: str, affine: Affine) -> Callable[[dict[Rows, Vector]], Vector]:
        """Rows that are `zero` or `nonpositive`. Returns the way to their multipliers."""
        constant = affine.constant
        always_holds = (~affine.varying() & (constant == 0 if kind == "zero" else constant <= 0)
                        | (constant == -np.inf) & (kind != "zero"))
        rows = Rows(kind, affine.kept(~always_holds))
        single = rows.affine.single_variables()
        if (single is not None and 0 < len(single.rows) == len(rows.affine)
                and np.isfinite(rows.affine.constant).all() and np.isfinite(single.scale).all()):
            self.bounds[rows] = single
        else:
            self.add(rows)

        def multipliers(found: dict[Rows, Vector]) -> Vector:
            y = np.zeros(len(constant))
            y[~always_holds] = found.get(rows, 0)
            return y
        return multipliers

    def imply_nonnegative(self, affine: Affine) -> None:
        negated = affine.scaled(-1)
        if (single := negated.single_variables()) is not None:
            self.implied[Rows("nonpositive", negated)] = single

    def add_cost(self, affine: Affine, weights: Vector) -> None:
        for tile in affine.tiles:
            scale = tile.scale * weights[tile.rows]
            scale = scale if tile.matrix is None else tile.matrix.T @ scale
            self.cost.tiles.append(Tile(0 * tile.columns, scale, tile.columns))
        self.cost.constant += affine.constant @ weights

    def add_to_objective(self, row: Rows) -> None:
        """Squares of variables and monomials of degree 2 go in the quadratic."""
        self.cost += row.affine
        for samples in row.losses:
            is_ridge = samples.kind == "squared" and not samples.target.any()
            if is_ridge and (single := samples.scores.single_variables()) is not None:
                self.quadratic.append(Tile(
                    single.columns, samples.weights[single.rows] * single.scale**2, single.columns))
            else:
                self.losses.append(samples)
        for terms in row.monomials:
            _, pairs, coefficient = terms.kept(terms.degrees == 2)
            self.quadratic += [Tile(pairs[:, k], coefficient, pairs[:, 1 - k]) for k in (0, 1)]
            if (terms.degrees > 2).any():
                self.monomials.append(terms.kept(terms.degrees > 2))

    def add_priced(self, kind: str, affine: Affine, price: Vector, **settings: Any) -> None:
        """One price for each row, or for each of equally long pieces."""
        length = len(affine) // len(price)
        affine, price = affine.kept((price > 0).repeat(length)), price[price > 0]
        sizes = {"sizes": np.full(len(price), length)} if settings else {}
        self.add(Rows(kind, affine, settings, {"price": price, **sizes}))

    def problem(self, maximize: bool) -> Problem:
        """Ends the statement."""
        lower, upper = self._limits(self.bounds)
        if self.nuclear_weight is not None or (lower > upper).any():
            self.rows += self.bounds
            self.implied, self.bounds = self.implied | self.bounds, {}
        self._lay_out()
        regularizer, groups = self._regularizer()
        lower, upper = map(self._in_x, self._limits(self.bounds))
        self.blocks = {f"{parts[0].kind}_{number}": self._with_operator(parts)
                       for number, parts in enumerate(_grouped(self.rows, Rows.key))}
        self.rows = [part for parts in self.blocks.values() for part in parts]
        return Problem(
            self.size, objective=self._objective(-1 if maximize else 1), regularizer=regularizer,
            groups=groups, concave=self._concave(regularizer), maximize=maximize,
            domain=Domain("box", lower=lower, upper=upper) if self.bounds else Domain(),
            constraints={name: self._block(parts) for name, parts in self.blocks.items()})

    def point(self, result: Result) -> Vector:
        """By column. A logarithm or a root has no value just outside its domain, so it is clipped
        to the bounds that cones imply."""
        x: Vector = np.clip(result.x[self.places], *self._limits(self.bounds | self.implied))
        for column, value in self.eliminated.items():
            x[column] = value(x)
        return x

    def multipliers(self, result: Result) -> dict[Rows, Vector]:
        found: dict[Rows, Vector] = {}
        for name, parts in self.blocks.items():
            ends = np.cumsum([len(part.affine) for part in parts])
            found.update(zip(parts, np.split(result.multipliers[name], ends[:-1])))
            if name in result.factors:
                self.factors[parts[0]] = result.factors[name]
        return (found | self._of_bounds(result, found)) if self.bounds else found

    def _lay_out(self) -> None:
        first = np.arange(0)
        if self.layout is not None:
            # Other variables fill further rows of the matrix, on which the softmax has no data.
            self.new_columns(-self.size % self.layout.shape[1])
            first = self.layout.ravel()
        is_other = np.ones(self.size, bool)
        is_other[first] = False
        self.order = np.concatenate([first, np.flatnonzero(is_other)])
        self.places = np.empty_like(self.order)
        self.places[self.order] = np.arange(self.size)

    def _in_x(self, by_column: Vector) -> Vector:
        return np.asarray(by_column[self.order])

    def _limits(self, bounds: dict[Rows, Tile]) -> tuple[Vector, Vector]:
        lower, upper = np.full(self.size, -np.inf), np.full(self.size, np.inf)
        for rows, entries in bounds.items():
            values, is_lower, is_upper = _bound_values(rows, entries)
            np.maximum.at(lower, entries.columns[is_lower], values[is_lower])
            np.minimum.at(upper, entries.columns[is_upper], values[is_upper])
        return lower, upper

    def _regularizer(self) -> tuple[Regularizer, Indices | None]:
        """There is only one. The norms that it cannot hold become prices."""
        singles = [norms for norms in self.norms if norms.columns.shape[1] == 1]
        columns = np.concatenate([[], *(norms.columns.ravel() for norms in self.norms)])
        regularizer, labels, held = Regularizer(), None, []
        self.l1_weights = np.zeros(self.size)
        if self.nuclear_weight is not None and self.layout is not None:
            regularizer = Regularizer("nuclear", weight=self.nuclear_weight,
                                      shape=self.layout.shape)
        elif (len(singles) < len(self.norms) and not self.bounds and not self.subtracted
              and len(np.unique(columns)) == len(columns)):
            held, labels, weights = self.norms, np.arange(self.size), np.zeros(self.size)
            for norms in held:
                labels[norms.columns] = norms.columns[:, :1]
                weights[norms.columns[:, 0]] = norms.weights
            regularizer = _weighted("group_l2", weights[np.unique(labels)])
            labels = labels[self.order]
        elif singles:
            held = singles
            for norms in held:
                np.add.at(self.l1_weights, norms.columns[:, 0], norms.weights)
            regularizer = _weighted("l1", self._in_x(self.l1_weights))
        for norms in self.norms:
            if not any(norms is other for other in held):
                ball = {"norm": 2, "radius": 0.0} if norms.columns.shape[1] > 1 else {}
                self.add_priced("norm_ball" if ball else "zero", Affine.picking(norms.columns),
                                norms.weights, **ball)
        return regularizer, labels

    def _concave(self, regularizer: Regularizer) -> Concave:
        if not self.subtracted:
            return Concave()
        _, native, columns = self.subtracted[0]
        if (native and len(self.subtracted) == 1 and len(columns) == self.size
                and (self.nuclear_weight is None or native.k is None)):
            # Without a weight of its own it follows the regulariser's, through an update too.
            return replace(native, weight=None) if native.weight == regularizer.weight else native

        def function(x: Vector) -> tuple[float, Vector]:
            values, slopes = zip(*(part.function(x[self.places]) for part in self.subtracted))
            return sum(values), self._in_x(np.sum(slopes, axis=0))
        return Concave(function=function)

    def _objective(self, sign: float) -> Objective:
        squares = [samples for samples in self.losses
                   if samples.kind == "squared" and (sign * samples.weights > 0).all()]
        # Some methods take least squares, but no loss. Large data is not stacked with other rows.
        squares = [samples for samples in squares if samples.scores.has_large_data][:1] or squares
        linear = sign * self._in_x(self.cost.pullback(np.ones(1), self.size))
        objective = Objective(
            linear=linear if self.cost.tiles else None,
            constant=sign * float(self.cost.constant[0]),
            losses=self._losses([replace(samples, weights=sign * samples.weights)
                                 for samples in self.losses if samples not in squares], False))
        if squares:
            residual = Affine.stack([
                Affine(part.scores.tiles, part.target).scaled(np.sqrt(sign * part.weights))
                for part in squares])
            objective.least_squares = residual.matrix(self.places, self.size), residual.constant
        if self.quadratic:
            tiles = [tile._replace(rows=self.places[tile.rows], scale=sign * tile.scale)
                     for tile in (self.quadratic if self.layout is None
                                  else [coalesced(self.quadratic)])]
            objective.quadratic = Affine(tiles, np.zeros(self.size)).matrix(self.places, self.size)
        if self.monomials:
            _, variables, coefficient = Monomials.join(self.monomials).renumbered(self.places)
            objective.monomials = variables, sign * coefficient
        return objective

    def _with_operator(self, parts: list[Rows]) -> list[Rows]:
        """Only priced rows are replaced, since no constraint asks for their multipliers."""
        first = parts[0]
        if "price" not in first.vectors or first.kind == "nonpositive" or self.layout is not None:
            return parts
        sizes = np.concatenate([part.vectors.get("sizes", [1]) for part in parts])
        affine, piece = Affine.stack([part.affine for part in parts]), int(sizes[0])
        found = as_differences(affine, self.size, piece) if is_uniform(sizes) else None
        if found is None:
            return parts
        price = np.zeros(2 * self.size // piece)
        price[found.rows[::piece] // piece] = np.abs(found.factors[::piece]) * np.concatenate(
            [part.vectors["price"] for part in parts])
        # The tiles are needed only for the multipliers of bounds.
        tiles = [tile.triplets() for tile in affine.tiles if self.bounds]
        tiles = [Tile(found.rows[rows], scale / found.factors[rows], columns)
                 for rows, scale, columns, _ in tiles]
        vectors = {"price": price} | ({"sizes": np.full(len(price), 2)} if piece == 2 else {})
        return [Rows(first.kind, Affine(tiles, np.zeros(2 * self.size)), first.settings, vectors,
                     operator=found.operator)]

    def _block(self, parts: list[Rows]) -> Block:
        affine = Affine.stack([part.affine for part in parts])
        block = Block(parts[0].kind, constant=affine.constant, **parts[0].settings)
        for name in parts[0].vectors:
            values = np.concatenate([part.vectors[name] for part in parts])
            if name != "sizes" or len(values) > 1:
                setattr(block, name, values[0] if is_uniform(values) else values)
        placed = list(zip(parts, np.cumsum([0, *(len(part.affine) for part in parts)])))
        block.losses = self._losses([replace(samples, row=samples.row + first)
                                     for part, first in placed for samples in part.losses], True)
        if parts[0].monomials:
            block.monomials = Monomials.join(
                [terms._replace(row=terms.row + first)
                 for part, first in placed for terms in part.monomials]).renumbered(self.places)
        if parts[0].operator:
            block.linear = parts[0].operator
        elif affine.tiles or not (block.losses or block.monomials):
            block.linear = affine.matrix(self.places, self.size)
        return block

    def _losses(self, found: list[Samples], has_rows: bool) -> dict[str, Loss]:
        def key(samples: Samples) -> Hashable:
            shared = samples.kind, *samples.settings.items()
            return samples if samples.scores.has_large_data else shared

        losses = {}
        for number, parts in enumerate(_grouped(found, key)):
            target, weights, row = (np.concatenate([getattr(part, name) for part in parts])
                                    for name in ("target", "weights", "row"))
            classes = parts[0].settings.get("classes")
            places = np.arange(self.size // classes) if classes else self.places
            matrix = Affine.stack([part.scores for part in parts]).matrix(places, len(places))
            losses[f"{parts[0].kind}_{number}"] = Loss(
                parts[0].kind, matrix, target, weights=None if (weights == 1).all() else weights,
                row=row if has_rows and row.any() else None, **parts[0].settings)
        return losses

    def _of_bounds(self, result: Result, found: dict[Rows, Vector]) -> dict[Rows, Vector]:
        """The solver gives none for the domain. They take up the slope that the rest leaves."""
        x = result.x[self.places]
        slope = np.zeros(self.size) if result.status == "infeasible" else self._objective_slope(x)
        for rows, y in found.items():
            slope += rows.affine.pullback(y, self.size) + self._slope(rows, x, y)
        if result.status != "infeasible":
            # At zero, the subgradient of the 1-norm that leaves least. x may only be near zero.
            slope += np.where(np.abs(x) <= result.tolerance,
                              -np.clip(slope, -self.l1_weights, self.l1_weights),
                              self.l1_weights * np.sign(x))
        lower, upper = self._limits(self.bounds)
        multipliers = {}
        for rows, entries in self.bounds.items():
            values, is_lower, is_upper = _bound_values(rows, entries)
            at = entries.columns
            holds = np.flatnonzero(np.where(slope[at] > 0, is_lower & (values == lower[at]),
                                            is_upper & (values == upper[at])))
            holds = holds[np.unique(at[holds], return_index=True)[1]]
            y = multipliers[rows] = np.zeros(len(rows.affine))
            y[entries.rows[holds]] = -slope[at[holds]] / entries.scale[holds]
            slope[at[holds]] = 0
        return multipliers

    def _objective_slope(self, x: Vector) -> Vector:
        form = Affine(self.quadratic, np.zeros(self.size))
        slope = (form(x) + form.pullback(x, self.size)) / 2 + self._slope(self, x, np.ones(1))
        for part in self.subtracted:
            slope -= part.function(x)[1]
        return np.asarray(slope + self.cost.pullback(np.ones(1), self.size))

    def _slope(self, owner: Rows | Statement, x: Vector, y: Vector) -> Any:
        """Of y times the nonlinear terms."""
        slope: Any = sum(terms.pullback(x, y) for terms in owner.monomials)
        for samples in owner.losses:
            weights, scores = samples.weights * y[samples.row], samples.scores
            if "classes" in samples.settings and self.layout is not None:
                shares = scipy.special.softmax([scores(x[line]) for line in self.layout.T], axis=0)
                shares[samples.target.astype(int), np.arange(len(scores))] -= 1
                part = np.zeros(self.size)
                for line, share in zip(self.layout.T, shares):
                    part[line] = scores.pullback(weights * share, len(line))
            else:
                slopes = _LOSS_SLOPES[samples.kind](scores(x), samples.target, **samples.settings)
                part = scores.pullback(weights * slopes, self.size)
            slope = slope + part
        return slope


def _grouped(parts: Iterable[_Part], key: Callable[[_Part], Hashable]) -> list[list[_Part]]:
    groups: dict[Hashable, list[_Part]] = {}
    for part in parts:
        groups.setdefault(key(part), []).append(part)
    return list(groups.values())


def _bound_values(rows: Rows, entries: Tile) -> tuple[Vector, Indices, Indices]:
    """Where each row is zero, and whether that is a lower and an upper bound."""
    is_equality = rows.kind == "zero"
    return (-rows.affine.constant[entries.rows] / entries.scale,
            (entries.scale < 0) | is_equality, (entries.scale > 0) | is_equality)


def _weighted(kind: Any, weights: Vector) -> Regularizer:
    """With the common factor as the weight, which can be updated."""
    weight = float(weights.max())
    return Regularizer(kind, weight=weight,
                       weights=None if is_uniform(weights) else weights / weight)
