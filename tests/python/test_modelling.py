"""Version 2 from Python, against closed forms; and the reader of LIBSVM text."""

import bz2
import gzip
import lzma
import os
import warnings

import numpy as np
import pytest
import scipy.sparse

import sesqm
from sesqm import Block, Loss, Objective, Problem
from sesqm.datasets import load_libsvm
from support import programs
from support.files import assert_same_content


def solved(problem):
    result = sesqm.solve(problem)
    assert result.status == "solved", result.message
    return result.x


def nearest(point, **parts):
    fit = Loss("squared", np.eye(len(point)), point)
    return solved(Problem(len(point), objective=Objective(losses={"fit": fit}), **parts))


def test_a_free_intercept_is_the_log_odds():
    samples = scipy.sparse.csr_matrix([[1, 1], [-1, 1], [2, 1], [0, 1]])
    fit = Loss("logistic", samples, [True, True, True, False])
    x = solved(Problem(2, objective=Objective(losses={"fit": fit}),
                       regularizer=sesqm.Regularizer("l1", weight=10, weights=[1, 0])))
    assert x == pytest.approx([0, np.log(3)], abs=1e-5)


def test_priced_equalities_give_the_median():
    block = Block("zero", linear=np.ones((5, 1)), constant=[-1, -2, -7, -20, -90], price=1)
    assert solved(Problem(1, constraints={"errors": block})) == pytest.approx([7], abs=1e-4)


def test_losses_add_to_the_rows_that_they_name():
    limits = Block(losses={"l": Loss("squared", np.eye(2), 0, row=[1, 0])}, constant=[-2, -0.5])
    assert nearest([5, 5], constraints={"limits": limits}) == pytest.approx([1, 2], abs=1e-5)


@pytest.mark.parametrize("kind, settings, point, expected", [
    ("interval", dict(lower=-1, upper=[1, np.inf, 2]), [3, 4, -5], [1, 4, -1]),
    ("norm_ball", dict(radius=1, sizes=2), [3, 4, 0, -0.5], [0.6, 0.8, 0, -0.5]),
    ("norm_ball", dict(radius=0, sizes=[2, 1], price=[1, 3]), [3, 4, 2], [2.4, 3.2, 0]),
    ("cvar", dict(level=0.5), [3, 1, -9, -9], [1, -1, -9, -9]),
    ("exponential", {}, [1, 2, 0], [0, 1, 1]),
    ("power", dict(exponent=0.5), [0, 0, 3], [1, 1, 1]),
])
def test_the_nearest_point_of_a_set(kind, settings, point, expected):
    block = Block(kind, linear=np.eye(len(point)), **settings)
    assert nearest(point, constraints={"set": block}) == pytest.approx(expected, abs=1e-4)


def test_a_file_of_version_2_passes_through_python(tmp_path):
    frozen = programs.SOURCE / "tests/io/frozen/instance-2.h5"
    sesqm.save_problem(sesqm.load_problem(frozen), tmp_path / "again.h5")
    assert_same_content(tmp_path / "again.h5", frozen)


def test_a_parameter_that_the_kind_needs_has_no_default():
    with pytest.raises(sesqm.InputError, match="constraints/b/level: the kind cvar needs it"):
        sesqm.solve(Problem(1, constraints={"b": Block("cvar", linear=[[1]])}))


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_matrix])
def test_second_derivatives_of_functions_are_used(form):
    called = set()

    def noted(name, matrix):
        called.add(name)
        return form(matrix)

    q = np.array([[2.0, 1], [1, 2]])
    objective = Objective(function=lambda x: ((x - 2) @ q @ (x - 2) / 2, q @ (x - 2)),
                          hessian=lambda x: noted("objective", q))
    disc = Block(function=lambda x: [x @ x - 2], jacobian=lambda x: form([2 * x]),
                 hessian=lambda x, y: noted("rows", 2 * y[0] * np.eye(2)))
    result = sesqm.solve(Problem(2, objective=objective, constraints={"disc": disc}),
                         inner_step="interior", starts=1)
    assert result.status == "solved" and result.x == pytest.approx([1, 1], abs=1e-5)
    assert called == {"objective", "rows"}


def test_labels_on_one_side_warn_and_the_result_keeps_it(tmp_path):
    fit = Loss("logistic", [[1.0], [-1.0]], [1, 2])
    with pytest.warns(UserWarning, match="losses/fit/target: .* all count as \\+1") as told:
        result = sesqm.solve(Problem(1, objective=Objective(losses={"fit": fit})))
    sesqm.save_result(result, tmp_path / "result.h5")
    assert sesqm.load_result(tmp_path / "result.h5").warnings == [str(told[0].message)]


LIBSVM = "+1 1:0.5 3:-2\n-1\n0 qid:7 2:1e2 1:1  # a comment\n"


@pytest.mark.parametrize("content", [
    LIBSVM.encode(),
    LIBSVM.strip().replace(" ", "\t").encode(),
    ("\n" + LIBSVM + "\n").replace("\n", " \r\n").encode("utf-8-sig"),
    LIBSVM.replace("\n", "\r").encode("utf-16"),
    gzip.compress(LIBSVM.encode(), mtime=0),
    bz2.compress(LIBSVM.encode()),
    lzma.compress(LIBSVM.encode()),
], ids=["plain", "tabs", "windows", "utf-16", "gzip", "bzip2", "xz"])
def test_libsvm_text_in_any_form(tmp_path, content):
    (tmp_path / "samples").write_bytes(content)
    matrix, target = load_libsvm(tmp_path / "samples", features=4, intercept=True)
    assert matrix.toarray().tolist() == [[0.5, 0, -2, 0, 1], [0, 0, 0, 0, 1], [1, 100, 0, 0, 1]]
    assert target.tolist() == [1, -1, 0]


@pytest.mark.parametrize("content, message", [
    (b"1 1:2\nspam 1:2", "line 2: 'spam' is not a finite number"),
    (b"nan 1:2", "line 1: 'nan' is not a finite number"),
    (b"1 1:2 7", "line 1: '7' is not FEATURE:VALUE"),
    (b"1 -1:2", "line 1: '-1:2' is not FEATURE:VALUE"),
    (b"1 1:2,5", "line 1: '1:2,5' is not FEATURE:VALUE"),
    (b"# nothing\n", "holds no samples"),
    (gzip.compress(LIBSVM.encode(), mtime=0)[:-9], "Compressed file ended"),
], ids=range(7))
def test_bad_libsvm_text(tmp_path, content, message):
    (tmp_path / "samples").write_bytes(content)
    with pytest.raises(sesqm.InputError, match=f"samples: {message}"):
        load_libsvm(tmp_path / "samples")


def test_files_that_count_from_0_agree(tmp_path):
    (tmp_path / "train").write_text("1 0:5 2:7\n")
    (tmp_path / "test").write_text("1 1:6 2:7\n")
    for name, row in ("train", [5, 0, 7]), ("test", [0, 6, 7]):
        assert load_libsvm(tmp_path / name, zero_based=True)[0].toarray().tolist() == [row]
    with pytest.warns(UserWarning, match="train: .* zero_based=True"):
        assert load_libsvm(tmp_path / "train")[0].toarray().tolist() == [[5, 0, 7]]
    with pytest.raises(sesqm.InputError, match="train: line 1: '0:5' .* from 1"):
        load_libsvm(tmp_path / "train", zero_based=False)


def test_a_libsvm_file_is_closed(tmp_path):
    (tmp_path / "good").write_text(LIBSVM)
    (tmp_path / "bad").write_text("spam\n" + LIBSVM)
    before = os.listdir("/proc/self/fd")
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        load_libsvm(tmp_path / "good")
        with pytest.raises(sesqm.InputError) as refusal:
            load_libsvm(tmp_path / "bad")
    assert "line 1" in str(refusal.value) and os.listdir("/proc/self/fd") == before
    assert [str(warning.message) for warning in told] == []
