"""--bound from the command line: what is said, stored and verified."""

import h5py
import numpy as np

from support.files import write_instance


def test_a_bound_is_stored_and_verified(sesqm, tmp_path, result, ranks):
    # The largest of x y + x / 2 over the square is 3/2, and (-1, -1) is a local maximum.
    instance = write_instance(tmp_path / "saddle.h5", 2, {
        "@sense": "maximize", "x0": [-1.0, -1.0], "objective/linear": [0.5, 0.0],
        "objective/quadratic": [[0.0, 1.0], [1.0, 0.0]],
        "domain@kind": "box", "domain/lower": -np.ones(2), "domain/upper": np.ones(2)})
    said = sesqm("solve", instance, "--bound", "--starts", 1, "-o", result, ranks=ranks).stdout
    assert "the bound proves it a global optimum" in said
    checked = sesqm.json("check", instance, result)
    assert checked["certified"] and abs(checked["objective"] - 1.5) < 1e-6
    assert 1.5 <= checked["bound"] <= 1.5 + 1e-6
    sesqm("report", result, "-o", tmp_path / "page.html")
    assert "Global bound" in (tmp_path / "page.html").read_text()

    with h5py.File(result, "r+") as file:
        file.attrs["bound"] = 1.49
    assert "the proof does not give the bound" in sesqm("check", instance, result, code=3).stdout
