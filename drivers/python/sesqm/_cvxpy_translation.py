"""States a CVXPY problem part by part: by a rule where one applies, and else by CVXPY's cones."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

import cvxpy
import numpy as np
import scipy.sparse  # type: ignore[import]
from cvxpy.atoms.atom import Atom
from cvxpy.constraints import Equality, Inequality, NonNeg, NonPos, PowConeND, Zero
from cvxpy.reductions.cone2cone.approx import APPROX_CONE_CONVERSIONS, ApproxCone2Cone
from cvxpy.reductions.cone2cone.exact import PowNDConversion
from cvxpy.reductions.dcp2cone.dcp2cone import Dcp2Cone
from cvxpy.reductions.eval_params import replace_params_with_consts

from ._affine import Affine, Indices, Tile
from ._cvxpy_atoms import LOSSES, OBJECTIVE_RULES, ROW_RULES, Dual, exponent, rule_in
from ._cvxpy_cones import CONE_RULES
from ._cvxpy_nonconvex import polynomial, subtract
from ._cvxpy_reader import NoRule, Term, expand, numbered, pieces
from ._statement import Rows, Statement
from .arrays import Vector
from .result import Result

# Each relation's set, and the sign that its expression has there.
_RELATIONS = {Inequality: ("nonpositive", 1), NonPos: ("nonpositive", 1),
              NonNeg: ("nonpositive", -1), Equality: ("zero", 1), Zero: ("zero", 1)}
_LONGEST_QUOTE = 80


class Translation:
    """Raises NoRule for a model that CVXPY must compile as a whole, and DCPError for an atom that
    neither way takes. The problem minimises, unless it `keeps_sense`."""

    def __init__(self, model: cvxpy.Problem, keeps_sense: bool = False) -> None:
        self.model, self.is_dcp = model, bool(model.is_dcp())
        self.statement = Statement()
        self.notes: Counter[str] = Counter()
        self.private_columns: list[int] = []
        self._place: str | None = None
        self._columns: dict[int, Indices] = {}
        self._graphs: dict[int, tuple[Any, Any]] = {}
        self._one: Indices | None = None
        self._nuclear: list[Term] = []
        self._duals: dict[int, Dual] = {}
        leaves = model.variables() + model.parameters() + model.constants()
        if not model.variables() or any(leaf.is_complex() or leaf.size == 0 for leaf in leaves):
            raise NoRule("complex numbers, empty arrays, or no variables")
        for variable in model.variables():
            self.columns_of(variable)
        self._place = "constraints"
        uses = Counter(variable.id for part in [model.objective, *model.constraints]
                       for variable in part.variables())
        for constraint in model.constraints:
            self.private_columns = [
                self.columns_of(variable)[0] for variable in constraint.variables()
                if variable.size == uses[variable.id] == 1 and variable.num_attributes == 0]
            self._duals[constraint.id] = self._constrain(constraint)
        self._place, self.private_columns = "objective", []
        maximize = isinstance(model.objective, cvxpy.Maximize)
        self.minimize(model.objective.expr, np.array([-1.0 if maximize else 1.0]))
        for term in self._nuclear:
            self._add_to_objective(term, has_rule=len(self._nuclear) == 1)
        self.problem = self.statement.problem(maximize and keeps_sense)

    def values(self, result: Result) -> dict[int, Any]:
        x = np.append(self.statement.point(result), 0.0)
        values = {}
        for variable in self.model.variables():
            value = x[self._columns[variable.id]].reshape(variable.shape)
            is_diagonal = variable.attributes["diag"]
            values[variable.id] = scipy.sparse.dia_array(value) if is_diagonal else value
        return values

    def duals(self, result: Result) -> dict[int, Any]:
        multipliers = self.statement.multipliers(result)
        return {key: dual(multipliers) for key, dual in self._duals.items()}

    def start(self) -> Vector | None:
        """The values that the variables have, if any has one."""
        given = [variable for variable in self.model.variables() if variable.value is not None]
        x = np.zeros(self.statement.size + 1)
        for variable in given:
            value = variable.value
            x[self._columns[variable.id]] = np.ravel(
                value.toarray() if scipy.sparse.issparse(value) else value)
        return x[self.statement.order] if given else None

    def columns_of(self, variable: Any) -> Indices:
        if variable.id not in self._columns:
            entries = _own_entries(variable)
            columns = self.statement.new_columns(entries.max() + 1)
            self._columns[variable.id] = np.append(columns, -1)[entries.ravel()]
            implied = [variable >> 0] if variable.attributes["PSD"] else []
            implied += [variable << 0] if variable.attributes["NSD"] else []
            variable._bound_domain(variable, implied)
            self._constrain_quietly(implied)
        return self._columns[variable.id]

    def read(self, expression: Any, entries: Indices | None = None) -> tuple[Affine, list[Term]]:
        tile = Tile.picking(np.arange(expression.size) if entries is None else entries)
        return expand(expression, tile, len(tile.rows), self.columns_of)

    def affine(self, expression: Any, entries: Indices | None = None) -> Affine:
        """For the argument of an atom that obeys CVXPY's rules, so that cones can stand in for
        whatever is not affine."""
        affine, terms = self.read(expression, entries)
        return sum((self._through_cones(term, len(affine)) for term in terms), affine)

    def without_constant(self, affine: Affine) -> Affine:
        """A loss has no offset, so a variable that is fixed at 1 carries it."""
        rows = np.flatnonzero(affine.constant)
        if len(rows) == 0:
            return affine
        if self._one is None:
            self._one = self.statement.new_columns(1)
            self.statement.add_linear("zero", Affine([Tile.picking(self._one)], -np.ones(1)))
        offsets = Tile(rows, affine.constant[rows], self._one.repeat(len(rows)))
        return Affine([*affine.tiles, offsets], np.zeros(len(affine)))

    def minimize(self, expression: Any, weights: Vector) -> None:
        every = np.arange(len(weights))
        affine, terms = expand(expression, Tile(0 * every, weights, every), 1, self.columns_of)
        self.statement.cost += affine
        for term in terms:
            if isinstance(term.atom, cvxpy.normNuc):
                self._nuclear.append(term)
            else:
                self._add_to_objective(term)

    def nonpositive(self, affine: Affine) -> Dual:
        return self.statement.add_linear("nonpositive", affine)

    def _add_to_objective(self, term: Term, has_rule: bool = True) -> None:
        atom, statement = term.atom, self.statement
        weights = np.bincount(term.weights.columns, term.weights.scale, atom.size).astype(float)
        rule = rule_in(OBJECTIVE_RULES, atom) if has_rule else None
        stated = None
        if rule and (_is_convex(term) or isinstance(atom, cvxpy.atoms.QuadForm)):
            stated = rule(self, atom, weights)
        elif not _is_convex(term) and atom.is_convex() and (weights <= 0).all():
            stated = subtract(self, atom, -weights)
        if stated:
            self._note(atom, stated)
        else:
            rows = Rows("nonpositive", Affine([], np.zeros(1)))
            self._add_to_rows(term, rows)
            statement.add_to_objective(rows)

    def _add_to_rows(self, term: Term, rows: Rows) -> None:
        """As a loss, as monomials, or through cones."""
        atom, size = term.atom, len(rows.affine)
        is_convex = atom.is_affine() or (rows.kind != "zero" and _is_convex(term))
        if self._add_as_loss(term, rows, is_convex):
            return
        # CVXPY confines the argument of most powers to x >= 0, which no polynomial means.
        may_be_polynomial = not is_convex or (not self.is_dcp and exponent(atom) is not None)
        found = polynomial(term, self.read) if may_be_polynomial else None
        if found is not None:
            affine, monomials = found.split(size)
            rows.affine += affine
            rows.monomials += [monomials] if len(monomials.row) > 0 else []
            self._note(atom, "a polynomial")
        elif is_convex:
            rows.affine += self._through_cones(term, size)
        else:
            raise cvxpy.DCPError(
                f"sesqm cannot state {type(atom).__name__} in the {self._place}, as in "
                f"{str(atom)[:_LONGEST_QUOTE]}: it is not convex there by CVXPY's rules, and is "
                "neither a polynomial, nor a loss of an affine expression, nor a norm or "
                "sum_largest of one that the objective subtracts")

    def _add_as_loss(self, term: Term, rows: Rows, is_convex: bool) -> bool:
        atom, (row, scale, entry, _) = term
        rule = rule_in(LOSSES, atom)
        if (rule is None or not (is_convex or all(part.is_affine() for part in atom.args))
                or (is_convex and np.bincount(entry).max(initial=0) > 1)):
            return False
        samples = rule(self, atom)
        if samples is None:
            return False
        if "classes" in samples.settings:
            first = Tile(row, scale, pieces(atom)[entry, 0])
            rows.affine += expand(atom.args[0], first, len(rows.affine), self.columns_of)[0]
        while len(entry) > 0:  # more than once if an entry adds to several rows
            once = np.unique(entry, return_index=True)[1]
            weights, places = np.zeros(atom.size), np.zeros(atom.size, int)
            weights[entry[once]], places[entry[once]] = scale[once], row[once]
            rows.add_loss(samples, weights, places)
            row, scale, entry = (np.delete(part, once) for part in (row, scale, entry))
        self._note(atom, f"a {samples.kind} loss")
        return True

    def _through_cones(self, term: Term, size: int) -> Affine:
        atom = term.atom
        if id(atom) not in self._graphs:
            self._note(atom, "CVXPY's cones")
            graph, cones = _cone_form(atom)
            self._graphs[id(atom)] = atom, graph  # the atom is held so that its id stays its own
            self._constrain_quietly(cones)
            for limit in atom._domain() if isinstance(atom, Atom) else []:
                if isinstance(limit, Inequality) and limit.expr.is_affine():
                    self.statement.imply_nonnegative(self.affine(limit.expr).scaled(-1))
        graph = self._graphs[id(atom)][1]
        affine, terms = expand(graph, term.weights, size, self.columns_of)
        if terms or graph.size != atom.size:
            raise NoRule(f"the atom {type(atom).__name__}")
        return affine

    def _constrain_quietly(self, constraints: Sequence[Any]) -> None:
        """Those that the user did not write: they need no notes and no duals."""
        place, self._place, self.private_columns = self._place, None, []
        for constraint in constraints:
            if isinstance(constraint, PowConeND):
                constraint = PowNDConversion.canonicalize(constraint, constraint.args)[0]
            if type(constraint) not in CONE_RULES and type(constraint) in APPROX_CONE_CONVERSIONS:
                convert = ApproxCone2Cone.CANON_METHODS[type(constraint)]
                constraint, further = convert(constraint, constraint.args)
                self._constrain_quietly(further)
            self._constrain(constraint)
        self._place = place

    def _constrain(self, constraint: Any) -> Dual:
        if type(constraint) in _RELATIONS:
            dual = self._relate(constraint.expr, *_RELATIONS[type(constraint)])
            return lambda y: np.reshape(dual(y), constraint.shape)[()]
        if type(constraint) not in CONE_RULES:
            raise NoRule(f"a constraint of the kind {type(constraint).__name__}")
        if not constraint.is_dcp():
            raise cvxpy.DCPError(f"sesqm cannot state {type(constraint).__name__} of expressions "
                                 f"that are not affine, as in {str(constraint)[:_LONGEST_QUOTE]}")
        self._note(constraint, "that cone")
        return CONE_RULES[type(constraint)](self, constraint)

    def _relate(self, expression: Any, kind: str, sign: int) -> Dual:
        tile = Tile.picking(np.arange(expression.size), sign)
        affine, terms = expand(expression, tile, expression.size, self.columns_of)
        if terms and kind == "nonpositive":
            # A row with an infinite side always holds.
            is_free = affine.constant == -np.inf
            affine.constant[is_free] = 0
            affine = affine.scaled(~is_free)
            affine.constant[is_free] = -1
            terms = [Term(atom, weights.with_rows(~is_free[weights.rows]))
                     for atom, weights in terms]
        if len(terms) == 1 and kind == "nonpositive" and _is_convex(terms[0]):
            rule = rule_in(ROW_RULES, terms[0].atom)
            if stated := rule and rule(self, *terms[0], affine):
                self._note(terms[0].atom, stated[0])
                dual: Dual = stated[1]
                return dual
        rows = Rows(kind, affine)
        for term in terms:
            self._add_to_rows(term, rows)
        if not rows.losses and not rows.monomials:
            return self.statement.add_linear(kind, rows.affine)
        self.statement.add(rows)
        return lambda y: y[rows]

    def _note(self, part: Any, stated: str) -> None:
        if self._place:
            self.notes[f"{self._place}: {type(part).__name__} as {stated}"] += 1


def _is_convex(term: Term) -> bool:
    atom, scale = term.atom, term.weights.scale
    return bool((atom.is_convex() and (scale >= 0).all())
                or (atom.is_concave() and (scale <= 0).all()) or atom.is_affine())


def _cone_form(atom: Any) -> tuple[Any, list[Any]]:
    """An affine expression and its cones. The variables' values are hidden meanwhile: CVXPY would
    derive a start from them, and fails at that for a fractional sum_largest."""
    held = [(variable, variable._value) for variable in atom.variables()]
    try:
        for variable, _ in held:
            variable._value = None
        graph, cones = Dcp2Cone().canonicalize_tree(replace_params_with_consts(atom), False)
    finally:
        for variable, value in held:
            variable._value = value
    return graph, cones


def _own_entries(variable: Any) -> Indices:
    """For each entry, which of the variable's free numbers it is, or -1 if it is always zero."""
    attributes = variable.attributes
    if attributes["boolean"] or attributes["integer"] or variable.is_complex():
        raise NoRule("integer or complex variables")
    entries = numbered(variable.shape)
    if attributes["symmetric"] or attributes["PSD"] or attributes["NSD"]:
        lower = np.maximum(entries, entries.swapaxes(-1, -2))
        return np.asarray(np.unique(lower, return_inverse=True)[1])
    if attributes["diag"] or variable.sparse_idx is not None:
        free = np.diagonal(entries) if attributes["diag"] else entries[variable.sparse_idx]
        entries = np.full(variable.size, -1)
        entries[free] = np.arange(len(free))
    return entries
