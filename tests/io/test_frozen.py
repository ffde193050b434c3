"""Files of version 1 must open for good. frozen/ holds support/sample_instance.py with names, its
result, and each method's checkpoint after 3 iterations from one start. The interior-point
checkpoint is of instance-2.h5, after 6 iterations on one rank, and does not describe its layout."""

import shutil

import pytest

from support import programs
from support.files import assert_same_content, read_all

FROZEN = programs.SOURCE / "tests/io/frozen"
INSTANCE = FROZEN / "instance-1.h5"
RESULT = FROZEN / "result-1.h5"


def test_instance(sesqm, tmp_path):
    sesqm("convert", INSTANCE, tmp_path / "again.h5", ranks=3)
    assert_same_content(tmp_path / "again.h5", INSTANCE)


def test_result_still_certifies_the_instance(sesqm):
    figures = sesqm.json("check", INSTANCE, RESULT, ranks=3)
    assert figures["objective"] == pytest.approx(read_all(RESULT)["@objective"], rel=1e-12)


@pytest.mark.parametrize("method", ["recentred", "paper"])
def test_checkpoint_resumes(sesqm, tmp_path, method):
    checkpoint = shutil.copy(FROZEN / f"checkpoint-1-{method}.h5", tmp_path)
    before = read_all(checkpoint)["state/run.history.seconds"]
    flags = ["--method", method, "--starts", 1, "--max-iterations", 6, "-o", tmp_path / "result.h5"]
    sesqm("solve", INSTANCE, *flags, "--checkpoint", checkpoint, "--resume", ranks=3, code=3)
    # A run that had started afresh would have taken times of its own.
    after = read_all(tmp_path / "result.h5")["history/seconds"]
    assert len(after) == 7 and list(after[:4]) == list(before)


@pytest.mark.parametrize("ranks", [1, 3])
def test_interior_point_checkpoint_resumes(sesqm, tmp_path, ranks):
    checkpoint = shutil.copy(FROZEN / "checkpoint-2-interior.h5", tmp_path)
    before = read_all(checkpoint)["state/run.history.smoothing"]
    flags = ["--inner-step", "interior", "--starts", 1, "-o", tmp_path / "result.h5", "--resume"]
    sesqm("solve", FROZEN / "instance-2.h5", *flags, "--checkpoint", checkpoint, ranks=ranks)
    after = read_all(tmp_path / "result.h5")["history/smoothing"]
    assert list(after[:7]) == list(before)
    # On another rank count, the path of such a file begins again.
    assert (after[7] < after[6]) == (ranks == 1)


@pytest.mark.parametrize("step", ["bfgs", "newton", "newton-cg", "linearised", "interior"])
def test_checkpoint_in_each_step_resumes(sesqm, tmp_path, step):
    """frozen/steps holds what release def1e2f wrote after 3 iterations."""
    checkpoint = shutil.copy(FROZEN / f"steps/{step}.h5", tmp_path)
    before = read_all(checkpoint)["state/run.history.seconds"]
    flags = ["--inner-step", step, "--checkpoint", checkpoint, "--resume"]
    sesqm("solve", FROZEN / "steps/instance.h5", *flags, "-o", tmp_path / "result.h5")
    result = read_all(tmp_path / "result.h5")
    assert list(result["history/seconds"][:4]) == list(before)
    assert result["@objective"] == pytest.approx(-32.16767063, rel=1e-6)


@pytest.mark.parametrize("ranks", [1, 2])
def test_checkpoint_of_starts_side_by_side_resumes(sesqm, tmp_path, ranks):
    """Release def1e2f wrote it after 7 iterations, which three starts had taken in turn."""
    checkpoint = shutil.copy(FROZEN / "starts/checkpoint.h5", tmp_path)
    before = read_all(checkpoint)["state/run.history.seconds"]
    flags = ["--starts", "3", "--checkpoint", checkpoint, "--resume"]
    sesqm("solve", FROZEN / "starts/instance.h5", *flags, "-o", tmp_path / "result.h5", ranks=ranks)
    result = read_all(tmp_path / "result.h5")
    assert list(result["history/seconds"][:8]) == list(before)
    assert set(result["history/start"][8:]) == {0, 1, 2}
    assert result["@objective"] == pytest.approx(-23795.44336, rel=1e-6)


@pytest.mark.parametrize("ranks", [1, 2])
def test_checkpoint_of_a_filter_search_goes_on(sesqm, tmp_path, ranks):
    """Release def1e2f wrote it after 8 iterations towards the least sum on a sphere, in a box."""
    checkpoint = shutil.copy(FROZEN / "filter/checkpoint.h5", tmp_path)
    before = read_all(checkpoint)["state/run.history.smoothing"]
    flags = ["--inner-step", "interior", "--starts", 1, "--checkpoint", checkpoint, "--resume"]
    sesqm("solve", FROZEN / "filter/instance.h5", *flags, "-o", tmp_path / "result.h5", ranks=ranks)
    result = read_all(tmp_path / "result.h5")
    assert list(result["history/smoothing"][:9]) == list(before)
    assert (result["history/smoothing"][9] <= before[8]) == (ranks == 1)
    assert result["@objective"] == pytest.approx(-0.1 - (3 * 0.99) ** 0.5, rel=1e-6)
