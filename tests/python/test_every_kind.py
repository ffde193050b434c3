"""Every kind in the library's table goes through Python, the file, each method and the judge."""

import contextlib
import dataclasses
import typing

import numpy as np
import pytest
import sesqm as sq
from sesqm import _core

from support.files import assert_same_content

N = 6
RNG = np.random.default_rng(5)
A, B = RNG.standard_normal((9, N)), 3 * RNG.standard_normal(9)
LABELS = np.array([0, 1, 1, 0, 1, 0, 0, 1, 1])
FAMILIES = ["regularizer", "concave", "domain", "set", "term", "loss", "operator"]
METHODS = ["lbfgs", "newton", "newton-cg", "sqp", "interior-point", "primal-dual", "low-rank",
           "active-set"]

# A value for each parameter that some kind needs.
VALUES = {"weight": 0.5, "ratio": 0.5, "shape": (2, 3), "k": 2, "theta": 3.0, "radius": 0.5,
          "level": 0.5, "exponent": 0.3, "classes": 2, "kernel": [[1, 0.5]], "filter": [0.6, 0.8],
          "levels": 1}
# What makes a kind's example bind, or be valid at these sizes.
FURTHER = {"box": {"lower": -0.2, "upper": 0.3}, "interval": {"lower": -0.5, "upper": 1.5},
           "wavelet": {"shape": 2, "channels": 3},
           "product": {"factors": [A, sq.Operator("convolution", shape=N, kernel=[1, 2])]}}
INSIDE = {"nonpositive": -1, "cvar": -1, "second_order": [1, 0, 0], "semidefinite": [1, 0, 1],
          "exponential": [-1, 1, 1], "power": [1, 1, 0]}
TERMS = {"linear": A[:1], "factors": A[None, :2], "dense": {2: np.eye(N)[None]},
         "packed": {2: np.eye(N)[np.triu_indices(N)][None]},
         "monomials": ([0] * N, [[j] * 4 for j in range(N)], [9] * N),
         "losses": {"fit": sq.Loss("squared", A, 0)}}
TERMS_OF_KINDS = {"tensors": ["dense", "packed"]}


def problem_with(family, kind):
    """A strongly convex fit under l1, with that one part changed or added."""
    given = {name: VALUES[name] for name in _core.kinds(family)[kind]} | FURTHER.get(kind, {})
    problem = sq.Problem(N, objective=sq.Objective(least_squares=(A, B)), groups=[0, 0, 1, 1, 2, 2],
                         regularizer=sq.Regularizer("l1", weight=0.25))
    if family == "set":
        given["constant"] = INSIDE.get(kind, 0)
        problem.constraints["it"] = sq.Block(kind, linear=A[:3], **given)
    elif family == "term":
        terms = {name: TERMS[name] for name in TERMS_OF_KINDS.get(kind, [kind])}
        problem.constraints["it"] = sq.Block(constant=-0.25, **terms)
    elif family == "operator":
        matrix = sq.Operator(kind, **given)
        problem.constraints["it"] = sq.Block("norm_ball", radius=0.5, linear=matrix)
    elif family == "loss":
        matrix = A[:, :N // given.get("classes", 1)]
        problem.objective.losses["it"] = sq.Loss(kind, matrix, LABELS, **given)
    else:
        setattr(problem, family, getattr(sq, family.title())(kind, **given))
    return problem


@pytest.mark.parametrize("family", [family for family in FAMILIES if family != "term"])
def test_a_class_offers_what_the_table_has(family):
    name = "Block" if family == "set" else family.title()
    part = getattr(sq, name)
    offered = typing.get_args(typing.get_type_hints(part)["kind"])
    assert {*offered, "none"} == {*_core.kinds(family), "none"}
    assert set(_core.parameters()[name]) <= {field.name for field in dataclasses.fields(part)}


@pytest.mark.parametrize("family, kind", [
    (family, kind) for family in FAMILIES for kind in _core.kinds(family) if kind != "none"])
def test_a_kind(checker, tmp_path, family, kind):
    instance, again, stored = (tmp_path / name for name in ("instance.h5", "again.h5", "result.h5"))
    problem = problem_with(family, kind)
    sq.save_problem(problem, instance)
    sq.save_problem(sq.load_problem(instance), again)
    assert_same_content(instance, again)

    results = {"auto": sq.solve(instance, starts=1)}
    for method in METHODS:
        with contextlib.suppress(sq.InputError):
            results[method] = sq.solve(problem, starts=1, inner_step=method)
    assert "lbfgs" in results
    for method, result in results.items():
        assert result.status == "solved", (method, result.message)
        assert sq.check(problem, result).holds(1e-6), method
        sq.save_result(result, stored)
        figures = checker(instance, stored)
        assert figures["holds"], (method, figures)
        assert result.objective == pytest.approx(figures["objective"], rel=1e-12), method
        if result.convex:
            assert result.objective == pytest.approx(results["auto"].objective, rel=1e-5), method
