"""Sparse matrix inequalities and the nuclear norm, against closed forms and dense NumPy."""

import dataclasses

import numpy as np
import pytest
import scipy.sparse as sp
import sesqm as api
from sesqm import Block, Objective, Problem

# Just too large to be held densely. It is odd, so that no cut of the cycle takes every edge.
SIDE = 301


def cycle_entries(side):
    nodes = np.arange(side)
    return np.r_[np.c_[nodes, nodes], np.c_[nodes[1:], nodes[:-1]], [[side - 1, 0]]]


def cycle_cut(side=SIDE):
    """The least sum of x with Diag(x) - Laplacian / 4 semidefinite."""
    block = Block("semidefinite", entries=cycle_entries(side), side=side,
                  constant=np.repeat([-0.5, 0.25], side), linear=sp.eye(2 * side, side).tocsr())
    return Problem(side, objective=Objective(linear=np.ones(side)), constraints={"matrix": block})


def cycle_bound(side=SIDE):
    return side * (1 + np.cos(np.pi / side)) / 2


def random_graph_cut(side=SIDE):
    rng = np.random.default_rng(1)
    pairs = np.unique(np.sort(rng.integers(side, size=(3 * side, 2)))[:, ::-1], axis=0)
    pairs = pairs[pairs[:, 0] > pairs[:, 1]]
    block = Block("semidefinite", entries=np.r_[cycle_entries(side)[:side], pairs], side=side,
                  constant=np.r_[np.zeros(side), rng.choice([-1.0, 1.0], len(pairs))],
                  linear=sp.eye(side + len(pairs), side).tocsr())
    return Problem(side, objective=Objective(linear=np.ones(side)), constraints={"matrix": block})


def banded(side=SIDE, variables=30, seed=1):
    """A strictly feasible inequality, and costs that a definite multiplier answers."""
    rng = np.random.default_rng(seed)
    entries = np.array([(i, j) for i in range(side) for j in range(max(i - 2, 0), i + 1)])
    diagonal = entries[:, 0] == entries[:, 1]
    rows = (rng.integers(len(entries) - 8, size=(variables, 1)) + np.arange(8)).ravel()
    linear = sp.csr_matrix((rng.standard_normal(len(rows)), (rows, np.arange(len(rows)) // 8)),
                           shape=(len(entries), variables))
    constant = np.where(diagonal, 5.0, rng.uniform(-1, 1, len(entries)))
    block = Block("semidefinite", entries=entries, side=side, constant=constant, linear=linear)
    return block, linear.T @ diagonal


def banded_problem(**others):
    block, costs = banded()
    return Problem(len(costs), objective=Objective(linear=costs),
                   constraints={"matrix": block, **others})


def stated_densely(block):
    i, j = block.entries.T
    rows = block.side * (block.side + 1) // 2
    spread = sp.csr_matrix((np.ones(len(i)), (i * (i + 1) // 2 + j, np.arange(len(i)))),
                           shape=(rows, len(i)))
    return Block("semidefinite", constant=spread @ block.constant, linear=spread @ block.linear)


def assert_optimal(problem, result, slopes=0.0, tolerance=1e-5):
    """The KKT conditions, from whole matrices. `slopes` are those of a curved objective."""
    assert result.status == "solved", result.message
    gradient, slack = problem.objective.linear + slopes, 0.0
    for name, block in problem.constraints.items():
        c, y = block.constant + block.linear @ result.x, result.multipliers[name]
        gradient = gradient + block.linear.T @ y
        if block.kind == "semidefinite":
            i, j = block.entries.T
            matrix, factor = np.zeros((block.side, block.side)), result.factors[name]
            matrix[i, j] = c
            assert np.linalg.eigvalsh(matrix)[0] >= -tolerance
            assert y == pytest.approx(np.where(i == j, -1, -2) * (factor @ factor.T)[i, j])
        elif block.kind == "second_order":
            assert np.linalg.norm(c[1:]) <= c[0] + tolerance
            assert np.linalg.norm(y[1:]) <= -y[0] + tolerance
        else:
            assert c.max() <= tolerance and y.min() >= 0
        slack += abs(c @ y)
    lower, upper = (side * np.inf if bound is None else bound
                    for side, bound in [(-1, problem.domain.lower), (1, problem.domain.upper)])
    assert np.abs(result.x - np.clip(result.x - gradient, lower, upper)).max() <= 10 * tolerance
    assert slack <= tolerance * abs(result.objective)


@pytest.mark.parametrize("side, method", [(7, "augmented"), (SIDE, "low-rank")])
def test_the_cut_bound_of_an_odd_cycle(side, method):
    problem = cycle_cut(side)
    result = api.solve(problem)
    assert_optimal(problem, result)
    assert result.choices[0].startswith(method)
    assert result.objective == pytest.approx(cycle_bound(side), 2e-6)


def test_a_dense_statement_of_a_sparse_matrix_is_solved_by_low_rank():
    problem = cycle_cut(501)
    problem.constraints["matrix"] = stated_densely(problem.constraints["matrix"])
    result = api.solve(problem, tolerance=1e-5)
    assert result.status == "solved" and len(result.choices) == 1
    assert result.choices[0].startswith("low-rank")
    assert result.objective == pytest.approx(cycle_bound(501), 2e-5)


def test_the_rank_grows_to_what_the_answer_needs():
    # X = I alone has a unit diagonal, and no product with anything off it.
    side = 24
    entries = np.transpose(np.tril_indices(side))
    diagonal = (entries[:, 0] == entries[:, 1]).astype(float)
    block = Block("semidefinite", entries=entries, side=side, constant=-diagonal,
                  linear=sp.eye(len(entries)).tocsr())
    problem = Problem(len(entries), objective=Objective(linear=diagonal), constraints={"m": block})
    result = api.solve(problem, inner_step="low-rank")
    assert_optimal(problem, result)
    assert result.factors["m"] @ result.factors["m"].T == pytest.approx(np.eye(side), abs=1e-4)


@pytest.mark.parametrize("seed", [1, 2])
def test_low_rank_takes_several_blocks_with_rows_and_bounds(seed):
    (first, costs), (second, _) = banded(12, 6, seed), banded(9, 6, seed + 10)
    rows = Block(constant=-np.ones(3), linear=np.random.default_rng(seed).standard_normal((3, 6)))
    problem = Problem(6, objective=Objective(linear=costs),
                      domain=api.Domain("box", lower=np.full(6, -0.7), upper=np.full(6, np.inf)),
                      constraints={"first": first, "rows": rows, "second": second})
    result = api.solve(problem, inner_step="low-rank")
    assert_optimal(problem, result)
    assert result.steps == "low-rank"
    assert result.objective == pytest.approx(api.solve(problem).objective, 1e-5)


def test_check_needs_the_factor_of_the_multipliers():
    problem = random_graph_cut()
    result = api.solve(problem)
    assert api.check(problem, result).holds(1e-6)
    assert api.check(problem, (result.x, result.multipliers)).multiplier_sign > 0.1
    outside = api.check(problem, (result.x - 0.01, result.multipliers, result.factors))
    assert outside.violation == pytest.approx(0.01, 0.11) and not outside.holds(1e-6)
    with pytest.raises(api.InputError, match=f"factors/matrix: .* must have {SIDE} rows"):
        api.check(problem, (result.x, result.multipliers, {"matrix": np.ones((3, 2))}))


def test_a_solver_starts_from_its_last_factor():
    problem = random_graph_cut()
    solver = api.Solver(problem)
    cold = solver.solve(tolerance=1e-5)
    block = problem.constraints["matrix"]
    block.constant = block.constant - (np.arange(len(block.constant)) < SIDE)
    solver.update(constant={"matrix": block.constant})
    warm = solver.solve(tolerance=1e-5)
    assert_optimal(problem, warm, tolerance=2e-5)
    assert warm.objective == pytest.approx(cold.objective + SIDE, 2e-5)
    assert warm.evaluations < cold.evaluations


@pytest.mark.parametrize("before, after", [(2, 1), (1, 3)])
def test_a_run_resumes_on_another_number_of_ranks(sesqm, tmp_path, before, after):
    api.save_problem(cycle_cut(), tmp_path / "cut.h5")
    solve = ["solve", tmp_path / "cut.h5", "--checkpoint", tmp_path / "state.h5", "--resume"]
    first = sesqm.json(*solve, "--max-iterations", 6, ranks=before, code=3)
    second = sesqm.json(*solve, ranks=after)
    assert second["evaluations"] > first["evaluations"] and second["iterations"] > 6
    assert second["objective"] == pytest.approx(cycle_bound(), 2e-6)


@pytest.mark.parametrize("entry, cause", [
    ((0, 1), "above the diagonal"), ((2, 2), "row 2 has already listed"), ((7, 0), "from 0 to 6"),
    ((-1, 0), "from 0 to 6")])
def test_a_bad_entry_is_named(entry, cause):
    problem = cycle_cut(7)
    problem.constraints["matrix"].entries[9] = entry
    with pytest.raises(api.InputError, match=rf"constraints/matrix/entries\[9.*{cause}"):
        api.solve(problem)


@pytest.mark.parametrize("options", [{"method": "paper"}, {"inner_step": "newton"}])
def test_methods_that_project_refuse_a_large_sparse_matrix(options):
    with pytest.raises(api.InputError, match="whole matrices|dense statement"):
        api.solve(cycle_cut(), **options)


def test_a_problem_that_fits_no_method_is_refused():
    problem = dataclasses.replace(cycle_cut(60_001), regularizer=api.Regularizer("l1", weight=1.0))
    with pytest.raises(api.InputError, match="does not fit in memory: .* GB"):
        api.solve(problem)


@pytest.mark.parametrize("term", ["monomials", "losses", "operator"])
def test_a_small_sparse_matrix_takes_any_term_and_updates(term):
    # The entry off the diagonal comes first, so no row has its place in the triangle.
    product = api.Operator("product", factors=[np.eye(3, 1), 2 * np.ones((1, 1))])
    terms, largest = {
        "monomials": ({"monomials": ([0], [[0, 0, 0]], [1.0])}, np.cbrt),
        "losses": ({"losses": {"square": api.Loss("squared", [[1.0]], [0.0], row=[0])}},
                   lambda entry: np.sqrt(2 * entry)),
        "operator": ({"linear": product}, lambda entry: entry / 2)}[term]
    block = Block("semidefinite", entries=[[2, 0], [2, 2], [0, 0]], side=3,
                  constant=[0.0, 4.0, 9.0], **terms)
    solver = api.Solver(Problem(1, objective=Objective(linear=[-1.0]), constraints={"m": block}))
    for diagonal in (9.0, 16.0):
        solver.update(constant={"m": [0.0, 4.0, diagonal]})
        result = solver.solve()
        assert result.status == "solved"
        assert result.x == pytest.approx([largest(np.sqrt(4 * diagonal))], 1e-5)


def test_small_cliques_are_split():
    problem = banded_problem()
    result = api.solve(problem, callback=lambda line, x: len(x) == problem.variables)
    assert_optimal(problem, result)
    assert result.choices[0].startswith("chordal") and result.factors["matrix"].shape[1] <= 6
    problem.constraints["matrix"] = stated_densely(problem.constraints["matrix"])
    dense = api.solve(problem)
    assert dense.status == "solved" and dense.choices[0].startswith("chordal")
    assert dense.objective == pytest.approx(result.objective, 1e-6)


def test_splitting_takes_cones_a_curved_objective_and_updates():
    cone = Block("second_order", constant=np.r_[2.0, np.zeros(30)], linear=np.eye(31, 30, -1))
    problem = banded_problem(cone=cone)
    problem.objective.quadratic = 0.1 * np.eye(30)
    solver = api.Solver(problem)
    for _ in range(2):
        result = solver.solve()
        assert_optimal(problem, result, slopes=0.1 * result.x)
        assert result.choices[0].startswith("chordal")
        cone.constant = 2 * cone.constant
        problem.objective.linear = -problem.objective.linear
        solver.update(constant={"cone": cone.constant}, linear=problem.objective.linear)


def test_a_split_problem_with_no_solution_claims_none():
    problem = banded_problem(rows=Block(constant=np.ones(2), linear=np.outer([1, -1], np.ones(30))))
    result = api.solve(problem)
    assert result.status == "stalled" and "infeasible" in result.message


def test_a_split_problem_on_several_ranks(sesqm, tmp_path):
    api.save_problem(banded_problem(), tmp_path / "band.h5")
    sesqm("solve", tmp_path / "band.h5", "-o", tmp_path / "result.h5", ranks=3)
    assert_optimal(banded_problem(), api.load_result(tmp_path / "result.h5"))


@pytest.mark.parametrize("concave", ["none", "l2"])
def test_the_nuclear_norm_shrinks_singular_values(concave):
    rng = np.random.default_rng(1)
    target = rng.standard_normal((70, 3)) @ rng.standard_normal((3, 90))
    target += 0.05 * rng.standard_normal(target.shape)
    fit = Objective(least_squares=(sp.eye(target.size).tocsr(), target.ravel()))
    result = api.solve(Problem(target.size, objective=fit, concave=api.Concave(concave),
                               regularizer=api.Regularizer("nuclear", weight=2.0, shape=(70, 90))))
    left, values, right = np.linalg.svd(target, full_matrices=False)
    kept = np.maximum(values - 2, 0)
    if concave == "l2":
        kept *= 1 + 2 / np.linalg.norm(kept)
    assert result.status == "solved"
    assert result.x == pytest.approx((left * kept @ right).ravel(), abs=1e-4)


def test_a_concave_objective_over_group_balls():
    side, rank = 41, 4
    turn = sp.csr_matrix(np.roll(np.eye(side), 1, axis=0))
    laplacian = 2 * sp.eye(side) - turn - turn.T
    problem = Problem(side * rank, maximize=True, groups=np.arange(side * rank) // rank,
                      objective=Objective(quadratic=sp.kron(laplacian / 2, sp.eye(rank)).tocsr()),
                      domain=api.Domain("group_balls", radius=1.0),
                      x0=np.random.default_rng(1).standard_normal(side * rank))
    result = api.solve(problem, starts=1, inner_step="lbfgs", max_iterations=500)
    assert result.status == "solved" and result.objective == pytest.approx(cycle_bound(side), 1e-8)
