"""A problem's parts. They mirror the instance file, and whatever is left out is absent."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal

from numpy.typing import ArrayLike

from .arrays import MatrixLike, Vector
from .operators import AnyMatrix

ValueAndGradient = Callable[[Vector], tuple[float, ArrayLike]]


@dataclass(eq=False, slots=True)
class Loss:
    """A group of samples: with z = matrix @ x, the sum of weights times loss(z, target)."""

    kind: Literal["squared", "huber", "logistic", "squared_hinge", "poisson", "lorentzian",
                  "sigmoid", "softmax"]
    matrix: AnyMatrix
    """[s, n]: dense, sparse or an operator."""
    target: ArrayLike
    """[s], or one number for all. As a label it counts as +1 if positive, else -1."""
    _: KW_ONLY
    weights: ArrayLike | None = None
    """[s], or one number for all, of any sign. 1 by default."""
    scale: float | None = None
    """For huber and lorentzian; 1 by default."""
    row: ArrayLike | None = None
    """In a block, the row that each sample adds to: [s], or one for all. 0 by default."""
    classes: int | None = None
    """For softmax: x is [d, classes], the matrix is [s, d], and a target is a class, from 0."""


@dataclass(eq=False, slots=True, kw_only=True)
class Objective:
    """f, which is smooth: the sum of the parts that are given."""

    quadratic: MatrixLike | None = None
    """Q, for x'Qx / 2. It need not be symmetric."""
    linear: ArrayLike | None = None
    constant: float = 0.0
    least_squares: tuple[AnyMatrix, ArrayLike] | None = None
    """(A, b), for |Ax - b|^2 / 2."""
    function: ValueAndGradient | None = None
    """x -> (value, gradient). Called on rank 0 alone."""
    local_function: ValueAndGradient | None = None
    """The same, but called on every rank that has one. The pieces add up."""
    losses: dict[str, Loss] = field(default_factory=dict)
    hessian: Callable[[Vector], MatrixLike] | None = None
    """Optional: x -> the Hessian of `function`, dense or sparse. Its lower triangle is read."""
    local_hessian: Callable[[Vector], MatrixLike] | None = None
    """The same for `local_function`."""
    monomials: tuple[ArrayLike, ArrayLike] | None = None
    """(variables [t, D], coefficient [t]); -1 pads a term of lower degree."""
    dense: dict[int, ArrayLike] = field(default_factory=dict)
    """By order D: [n, ..., n]."""
    packed: dict[int, ArrayLike] = field(default_factory=dict)
    """By order D: [binomial(n + D - 1, D)]."""
    convex: bool = False
    """Your word that both functions are convex, or concave if they are maximised."""


@dataclass(eq=False, slots=True)
class Regularizer:
    """P1, which is convex: a kind with a weight, or `value` with `prox`."""

    kind: Literal["none", "l1", "group_l2", "elastic_net", "nuclear"] = "none"
    _: KW_ONLY
    weight: float | None = None
    weights: ArrayLike | None = None
    """A factor on `weight` for each variable, or each group by rising label. 0 leaves it free."""
    ratio: float | None = None
    """For elastic_net: the share of |x_j|, beside x_j^2 / 2."""
    shape: Sequence[int] | None = None
    """For nuclear: the rows and columns of x as a matrix."""
    value: Callable[[Vector], float] | None = None
    prox: Callable[[Vector, float], ArrayLike] | None = None
    """(z, step) -> the minimiser over the domain of step * P1(x) + |x - z|^2 / 2."""


@dataclass(eq=False, slots=True)
class Concave:
    """P2, which is convex and subtracted: a kind with its parameters, or a `function`."""

    kind: Literal["none", "l2", "largest_k", "capped", "mcp", "scad"] = "none"
    _: KW_ONLY
    weight: float | None = None
    """For l2 and largest_k; by default the regulariser's."""
    k: int | None = None
    theta: float | None = None
    function: ValueAndGradient | None = None
    """x -> (value, subgradient)."""


@dataclass(eq=False, slots=True)
class Domain:
    """C, which x never leaves. A bound is a vector or one number for all, and may be infinite."""

    kind: Literal["none", "box", "ball", "group_balls"] = "none"
    _: KW_ONLY
    lower: ArrayLike | None = None
    upper: ArrayLike | None = None
    radius: float | None = None


@dataclass(eq=False, slots=True)
class Block:
    """m rows c(x) that must lie in a set: the sum of the terms that are given, or a `function`."""

    kind: Literal["nonpositive", "zero", "second_order", "semidefinite", "norm_ball",
                  "interval", "cvar", "exponential", "power"] = "nonpositive"
    _: KW_ONLY
    norm: float | None = None
    """For norm_ball: 1, 2 (the default) or infinity."""
    radius: float | None = None
    lower: ArrayLike | None = None
    """For interval, as is `upper`: [m], or one number for all rows. It may be infinite."""
    upper: ArrayLike | None = None
    level: float | None = None
    """For cvar: the mean of the largest (1 - level) m rows must not be positive."""
    exponent: ArrayLike | None = None
    """For power: one for each triple of rows, or one for all."""
    sizes: ArrayLike | None = None
    """Cuts a cone or ball into consecutive pieces of these row counts, or all of one count."""
    price: ArrayLike | None = None
    """What a unit of violation costs: one number, or one for each row or piece."""
    entries: ArrayLike | None = None
    """For semidefinite: [m, 2]. Row e is the entry (i, j), i >= j, of a sparse matrix."""
    side: int | None = None
    """Of that matrix."""
    projection: Callable[[Vector], ArrayLike] | None = None
    """In place of a kind: z -> the nearest point of a closed convex set."""

    constant: ArrayLike | None = None
    """[m], or one number for all rows. Zero by default."""
    linear: AnyMatrix | None = None
    """[m, n], or [n] for one row."""
    factors: ArrayLike | None = None
    """[m, k, n]: row i gains |F_i x|^2."""
    dense: dict[int, ArrayLike] = field(default_factory=dict)
    """By order D: [m, n, ..., n]."""
    packed: dict[int, ArrayLike] = field(default_factory=dict)
    """By order D: [m, binomial(n + D - 1, D)]."""
    monomials: tuple[ArrayLike, ArrayLike, ArrayLike] | None = None
    """(row [t], variables [t, D], coefficient [t]); -1 pads a term of lower degree."""
    losses: dict[str, Loss] = field(default_factory=dict)

    function: Callable[[Vector], ArrayLike] | None = None
    """In place of all terms: x -> this rank's rows. It needs `jacobian` or `pullback`."""
    jacobian: Callable[[Vector], MatrixLike] | None = None
    pullback: Callable[[Vector, Vector], ArrayLike] | None = None
    """(x, y) -> the transposed Jacobian times y."""
    hessian: Callable[[Vector, Vector], MatrixLike] | None = None
    """Optional: (x, y) -> the Hessian of y'c, dense or sparse. Its lower triangle is read."""
    rows: int | None = None
    """How many rows `function` returns on this rank. By default one call at x0 tells."""
    convex: bool = False
    """Your word that each row of `function` is convex if it has an upper bound, concave if it has
    a lower one, and else linear."""
    row_names: Sequence[str] = ()


@dataclass(eq=False, slots=True)
class Problem:
    """Minimise objective + regularizer - concave over the domain, subject to the constraints.

    Arrays are not copied: they are read when the problem is solved or saved. Under MPI every rank
    describes the same problem, apart from its functions.
    """

    variables: int
    _: KW_ONLY
    objective: Objective = field(default_factory=Objective)
    regularizer: Regularizer = field(default_factory=Regularizer)
    concave: Concave = field(default_factory=Concave)
    domain: Domain = field(default_factory=Domain)
    constraints: dict[str, Block] = field(default_factory=dict)
    x0: ArrayLike | None = None
    groups: ArrayLike | None = None
    """A whole-number label for each variable; by default each is alone."""
    maximize: bool = False
    """f is the negated objective. Results keep the user's sign."""
    variable_names: Sequence[str] = ()
    source: str = ""
    """The file that messages name."""
