"""Run by test_mpi.py on several ranks. Each rank knows only its own rows."""

import signal

import numpy as np
import pytest
import sesqm as sq
from mpi4py import MPI
from numpy.testing import assert_allclose

WORLD = MPI.COMM_WORLD


def rank_local_problem(comm, **fields):
    """Minimise the sum of (x_j - 3 - j)^2 / 2 under x_j^2 <= 1: x = 1, and y_j = 1 + j / 2."""
    mine = np.array_split(np.arange(2), comm.size)[comm.rank]

    def piece(x):
        residual = np.zeros(2)
        residual[mine] = x[mine] - 3 - mine
        return residual @ residual / 2, residual

    fields = {"function": lambda x: x[mine] ** 2 - 1, "jacobian": lambda x: np.diag(2 * x)[mine],
              **fields}
    return sq.Problem(2, objective=sq.Objective(local_function=piece),
                      constraints={"local": sq.Block(**fields)})


def solves_with_local_functions():
    for comm in (WORLD, WORLD.Split(WORLD.rank % 2)):
        result = sq.solve(rank_local_problem(comm), comm=comm)
        assert result.status == "solved" and len(result.times) == comm.size
        assert_allclose(result.x, 1, atol=1e-5)
        assert_allclose(result.multipliers["local"], [1, 1.5], atol=1e-4)
        assert sq.check_derivatives(rank_local_problem(comm), [2, 3], comm=comm) == []


def computes_only_its_own_rows_and_saves_together():
    asked, m = set(), 60

    def row(i):
        asked.add(i)
        return np.eye(m)[i]

    problem = sq.Problem(m, objective=sq.Objective(least_squares=(np.eye(m), np.arange(m) + 1)),
                         constraints={"b": sq.Block(linear=sq.LazyArray.from_rows((m, m), row))})
    result = sq.solve(problem, comm=WORLD, gather_multipliers=False)
    assert len(asked) < m
    assert WORLD.allreduce(len(result.multipliers["b"])) == m
    sq.save_problem(problem, "problem.h5", comm=WORLD)
    sq.save_result(result, "result.h5", comm=WORLD)
    assert_allclose(sq.load_result("result.h5").multipliers["b"], np.arange(m) + 1, atol=1e-3)
    assert sq.check("problem.h5", "result.h5", comm=WORLD).holds(1e-6)


def one_ranks_failure_reaches_all():
    def fail(x):
        raise KeyError("mine")

    # With `rows` it fails in the solve, and without while the problem is prepared.
    for fields in ({"function": fail, "rows": 1}, {"function": fail}):
        problem = rank_local_problem(WORLD, **(fields if WORLD.rank == 1 else {}))
        with pytest.raises(KeyError if WORLD.rank == 1 else sq.Error, match="mine"):
            sq.solve(problem, comm=WORLD)


def ctrl_c_on_one_rank_reaches_all():
    def press(line, x):
        if line.iteration == 1:
            signal.raise_signal(signal.SIGINT)

    signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        sq.solve(rank_local_problem(WORLD), comm=WORLD, callback=press)


if __name__ == "__main__":
    solves_with_local_functions()
    computes_only_its_own_rows_and_saves_together()
    one_ranks_failure_reaches_all()
    ctrl_c_on_one_rank_reaches_all()
    finished = WORLD.reduce(1)
    if WORLD.rank == 0:
        print(finished)
