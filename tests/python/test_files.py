"""Saving and loading, read back with h5py; arrays in every layout; writing row by row."""

import sys
import tracemalloc

import h5py
import numpy as np
import pytest
import scipy.sparse as sp
import sesqm as sq
from numpy.testing import assert_array_equal

from support import programs

TABLE = np.arange(24.0).reshape(4, 6)


def saved_block(block, n, path):
    sq.save_problem(sq.Problem(n, constraints={"b": block}), path)
    return h5py.File(path)["constraints/b"]


@pytest.mark.parametrize("matrix", [
    TABLE, TABLE.tolist(), np.asfortranarray(TABLE), TABLE.astype(">f4"), TABLE.astype(np.uint8),
    np.repeat(TABLE, 2, axis=1)[:, ::2], sp.csr_matrix(TABLE).todense(), sp.coo_matrix(TABLE),
    sp.csc_array(TABLE), sq.LazyArray.from_rows((4, 6), TABLE.__getitem__),
])
def test_every_layout_of_a_matrix_is_saved_alike(matrix, tmp_path):
    linear = saved_block(sq.Block(linear=matrix), 6, tmp_path / "a.h5")["linear"]
    if isinstance(linear, h5py.Group):
        parts = tuple(linear[name][()] for name in ("data", "indices", "indptr"))
        linear = sp.csr_matrix(parts, shape=linear.attrs["shape"]).toarray()
    assert_array_equal(linear, TABLE)


def test_large_arrays_are_read_in_pieces_wherever_they_are(tmp_path):
    factors = np.random.default_rng(1).random((701, 1009, 5)).T
    with h5py.File(tmp_path / "source.h5", "w") as source:
        for given in (factors, factors.copy(), source.create_dataset("f", data=factors)):
            tracemalloc.start()
            block = saved_block(sq.Block(factors=given), 701, tmp_path / "a.h5")
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            assert np.array_equal(block["factors"], factors)
            assert peak < factors.nbytes / 2


@pytest.mark.parametrize("family, sizes", [
    ("convex", dict(n=10, m=4)), ("nonconvex", dict(n=6, m=3, storage="dense")),
    ("recovery", dict(n=30, m=9, concave="largest_k", norm="inf")), ("conic", dict(n=9, m=3)),
    ("scenarios", dict(n=12, m=40))])
def test_a_loaded_problem_saves_as_itself(make_instance, checker, tmp_path, family, sizes):
    original = make_instance(tmp_path / "original.h5", family, **sizes)
    sq.save_problem(sq.load_problem(original), tmp_path / "copy.h5")
    result = sq.solve(tmp_path / "copy.h5")
    sq.save_result(result, tmp_path / "result.h5")
    figures = checker(original, tmp_path / "result.h5")
    assert figures["holds"] and figures["objective"] == pytest.approx(result.objective, rel=1e-9)


def test_a_loaded_problem_can_be_read_changed_and_saved_over_itself(tmp_path):
    path = tmp_path / "é \udcff.h5"
    sq.save_problem(sq.Problem(2, objective=sq.Objective(least_squares=(np.eye(2), [3, 1])),
                               regularizer=sq.Regularizer("l1", weight=0.5)), path)
    problem = sq.load_problem(path)
    assert_array_equal(problem.objective.least_squares[1], [3, 1])
    problem.regularizer.weight = 2
    sq.save_problem(problem, path)
    assert sq.solve(path).x == pytest.approx([1, 0], abs=1e-5)


def test_a_foreign_file_with_functions_solves_as_on_the_command_line(sesqm, tmp_path):
    model = programs.SOURCE / "tests/io/formats/samples/model.nl"
    summary = sesqm.json("solve", model, "-o", tmp_path / "result.h5")
    assert sq.solve(model).objective == pytest.approx(summary["objective"], rel=1e-12)


def test_a_problem_with_functions_is_not_saved(tmp_path):
    with pytest.raises(sq.InputError):
        sq.save_problem(sq.Problem(1, objective=sq.Objective(function=print)), tmp_path / "a.h5")
    assert list(tmp_path.iterdir()) == []


def test_rows_are_written_one_at_a_time(tmp_path):
    problem = sq.Problem(6, constraints={"sparse": sq.Block("zero")})
    with sq.RowWriter(problem, tmp_path / "a.h5") as writer:
        for i, row in enumerate(TABLE):
            writer.add_row("dense", constant=-i, linear=row, factors=[row, -row], packed={1: row})
            writer.add_row("sparse", linear=sp.csr_matrix(row * (i % 2)),
                           monomials=([[i, -1]] * i + [[0, 1]], np.ones(i + 1)))
    assert [path.name for path in tmp_path.iterdir()] == ["a.h5"]
    dense, sparse = (h5py.File(tmp_path / "a.h5")["constraints"][b] for b in ("dense", "sparse"))
    assert_array_equal(dense["constant"], [0, -1, -2, -3])
    assert_array_equal(dense["factors"], np.stack([TABLE, -TABLE], axis=1))
    assert_array_equal([dense["linear"], dense["packed1"]], [TABLE, TABLE])
    assert_array_equal(sparse["linear/indptr"], [0, 0, 6, 6, 12])
    assert_array_equal(sparse["linear/data"], TABLE[1::2].ravel())
    assert_array_equal(sparse["monomials/row"], [0, 1, 1, 2, 2, 2, 3, 3, 3, 3])
    assert sq.load_problem(tmp_path / "a.h5").constraints["sparse"].kind == "zero"


def test_a_bad_row_is_named_and_leaves_no_file(tmp_path):
    with pytest.raises(sq.InputError, match="constraints/b: row 1"):
        with sq.RowWriter(sq.Problem(2), tmp_path / "a.h5") as writer:
            writer.add_row("b", factors=np.ones((3, 2)))
            writer.add_row("b", factors=np.ones((4, 2)))
    assert list(tmp_path.iterdir()) == []


GROWTH = """
import resource, sys, numpy, sesqm
before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
with sesqm.RowWriter(sesqm.Problem(1000), sys.argv[1]) as writer:
    for i in range(200):
        writer.add_row("main", factors=numpy.full((100, 1000), i))
print((resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) * 1024)
"""


def test_writing_rows_needs_far_less_memory_than_the_file(tmp_path):
    path = tmp_path / "a.h5"
    growth = int(programs.run([sys.executable, "-c", GROWTH, path]).stdout)
    assert growth < path.stat().st_size / 4
    path.unlink()


COEXIST = """
import {}, {}
with h5py.File("held.h5", "w") as held:
    sesqm.save_problem(sesqm.Problem(1, x0=[2]), "a.h5")
    with h5py.File("a.h5") as both:
        held["x"] = sesqm.solve("a.h5").x + both["x0"]
    assert held["x"][0] == 4
"""


@pytest.mark.parametrize("order", [("h5py", "sesqm"), ("sesqm", "h5py")])
def test_h5py_shares_the_process(order, tmp_path):
    assert programs.run([sys.executable, "-c", COEXIST.format(*order)], cwd=tmp_path).stderr == ""
