"""A bound and its proof survive Python and the file, and a false one is noticed."""

import h5py
import numpy as np
import pytest
import sesqm as sq


def test_the_least_eigenvalue_is_proved(tmp_path):
    problem = sq.Problem(2, objective=sq.Objective(quadratic=[[0, 2], [2, 0]]), constraints={
        "circle": sq.Block("zero", dense={2: [np.eye(2)]}, constant=-1)})
    result = sq.solve(problem, bound=True)
    sq.save_result(result, tmp_path / "result.h5")
    assert -1 - 1e-5 <= result.bound <= -1
    for given in (result, tmp_path / "result.h5"):
        assert sq.check_bound(problem, given) == pytest.approx(result.bound, rel=1e-9)
    problem.objective.quadratic = [[0, 4], [4, 0]]
    assert sq.check_bound(problem, result) <= -2


def test_each_bound_of_a_path_is_checked(sesqm, tmp_path):
    instance, stored = tmp_path / "lasso.h5", tmp_path / "path.h5"
    sq.save_problem(sq.Problem(1, objective=sq.Objective(least_squares=([[1]], [3])),
                               regularizer=sq.Regularizer("l1", weight=1)), instance)
    sesqm("solve", instance, "--path", "2,1", "--bound", "-o", stored)
    bounds = [point["bound"] for point in sesqm.json("check", instance, stored)["path"]]
    assert bounds == pytest.approx([4, 2.5], rel=1e-5)
    with h5py.File(stored, "r+") as file:
        file["path/0"].attrs["bound"] = 4.5
    sesqm("check", instance, stored, code=3)
