"""A path of weights, from Python and from the command line, against the closed form."""

import os
import signal

import h5py
import numpy as np
import pytest
import sesqm as sq
from numpy.testing import assert_allclose

TARGET = np.array([3.0, -0.5, 4.0])
WEIGHTS = [4, 2, 1, 0.5, 0.25]


def capped_lasso():
    return sq.Problem(3, objective=sq.Objective(least_squares=(np.eye(3), TARGET)),
                      regularizer=sq.Regularizer("l1", weight=9), variable_names=["a", "b", "c"],
                      constraints={"caps": sq.Block(linear=np.eye(3), constant=-2.75)})


def assert_is_the_path(points):
    assert_allclose([point.weight for point in points], WEIGHTS)
    for point in points:
        free = TARGET - TARGET.clip(-point.weight, point.weight)
        assert point.status == "solved" and point.certificate.holds(1e-6)
        assert_allclose(point.x, np.minimum(free, 2.75), atol=1e-5)
        assert_allclose(point.multipliers["caps"], np.maximum(free - 2.75, 0), atol=1e-5)


@pytest.fixture
def instance(tmp_path):
    sq.save_problem(capped_lasso(), tmp_path / "lasso.h5")
    return tmp_path / "lasso.h5"


def test_a_path_is_saved_whole(tmp_path):
    points = sq.Solver(capped_lasso()).path(WEIGHTS)
    assert_is_the_path(points)
    sq.save_result(points, tmp_path / "path.h5")
    loaded = sq.load_result(tmp_path / "path.h5")
    assert_is_the_path(loaded.path)
    assert list(loaded.x) == list(points[-1].x)
    assert loaded.path[2].history.tolist() == points[2].history.tolist()


@pytest.mark.parametrize("ranks, weights", [(1, "4,2,1,0.5,0.25"), (2, "4:0.25:5")])
def test_the_command_line(sesqm, instance, tmp_path, ranks, weights):
    stored = tmp_path / "path.h5"
    summary = sesqm.json("solve", instance, "--path", weights, "-o", stored, ranks=ranks)
    assert [point["status"] for point in summary["path"]] == ["solved"] * 5
    assert_is_the_path(sq.load_result(stored).path)
    assert "at 5 of 5 weights" in sesqm("check", instance, stored, ranks=ranks).stdout
    with h5py.File(stored, "r+") as file:
        file["path/1/x"][0] += 0.5
    figures = sesqm.json("check", instance, stored, code=3)
    assert [point["certified"] for point in figures["path"]] == [True, False, True, True, True]


def test_a_path_that_is_cut_short_fails_the_command(sesqm, instance):
    done = sesqm("solve", instance, "--path", "1,0.5", "--time-limit", 0, code=3)
    assert "Solved at 0 of 2 weights" in done.stdout and "time_limit" in done.stdout


@pytest.mark.parametrize("weights", ["1,", "1,-1", "nan", "1:0:5", "2:1:1", "2:1:2.5", "2:1"])
def test_bad_weights_on_the_command_line(sesqm, instance, weights):
    assert "path" in sesqm.refuses("solve", instance, "--path", weights)


def test_a_path_needs_a_regularizer(sesqm, tmp_path):
    sq.save_problem(sq.Problem(1), tmp_path / "bare.h5")
    refusal = sesqm.refuses("solve", tmp_path / "bare.h5", "--path", 1)
    assert "bare.h5: regularizer: is missing" in refusal


@pytest.mark.parametrize("weights", [1, [[1]], [1, -1], [np.nan], ["a"]])
def test_bad_weights_in_python(weights):
    with pytest.raises(sq.InputError, match="^weights"):
        sq.Solver(capped_lasso()).path(weights)


def test_ctrl_c_keeps_the_points_so_far():
    begun = []

    def press_at_the_third(line, x):
        begun.extend([line] if line.iteration == 0 else [])
        if len(begun) < 3:
            return True
        os.kill(os.getpid(), signal.SIGINT)
        return False

    with pytest.raises(KeyboardInterrupt) as caught:
        sq.Solver(capped_lasso()).path(WEIGHTS, callback=press_at_the_third)
    assert [point.weight for point in caught.value.result.path] == WEIGHTS[:3]
