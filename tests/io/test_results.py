"""Results that others wrote, outputs that cannot be written, and files above 2 GiB."""

import os
import subprocess

import h5py
import numpy as np
import pytest

from support import programs
from support.files import write_disc, write_instance
from support.sample_instance import write


@pytest.fixture
def bare_result(tmp_path):
    """The optimum of write_disc, with only what every result must have."""
    content = {
        "@format": "sesqm-result",
        "@version": 1,
        "@status": "solved",
        "@objective": -(2**0.5),
        "@violation": 0.0,
        "@iterations": 1,
        "@evaluations": 2,
        "@solve_seconds": 0.5,
        "x": np.full((2, 1), -(0.5**0.5)),
        "multipliers/disc": [0.5**0.5],
        "history/objective": [0, -(2**0.5)],
    }
    return write(tmp_path / "bare.h5", content)


def test_a_bare_result_is_checked(sesqm, bare_result, tmp_path):
    figures = sesqm.json("check", write_disc(tmp_path / "disc.h5"), bare_result, ranks=3)
    assert figures["objective"] == pytest.approx(-(2**0.5))


def test_a_bare_result_is_reported(sesqm, bare_result, tmp_path):
    sesqm("report", bare_result, "-o", tmp_path / "page.html")
    assert "1.414" in (tmp_path / "page.html").read_text()


def test_an_instance_is_no_result(sesqm, tmp_path):
    disc = write_disc(tmp_path / "disc.h5")
    assert 'must be "sesqm-result"' in sesqm.refuses("check", disc, disc, ranks=3)


def test_a_full_disk_gives_one_message_and_keeps_the_old_file(sesqm, tmp_path):
    private = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    mount = 'mount -t tmpfs -o size=64k tmpfs "$0" && cd "$0"'
    if subprocess.run([*private, mount, tmp_path], capture_output=True).returncode:
        pytest.skip("needs a private mount")
    script = f'{mount} && echo old > a.h5; "$@"; echo $?; ls -A; cat a.h5'
    generate = programs.on_ranks([sesqm.path, "generate", "conic", "a.h5"], 3)
    done = programs.run([*private, script, tmp_path, *generate])
    assert done.stderr == "sesqm: error: a.h5: cannot write: No space left on device\n"
    assert done.stdout.split() == ["1", "a.h5", "old"]


@pytest.mark.skipif(not os.environ.get("SESQM_TEST_LARGE"), reason="set SESQM_TEST_LARGE=1")
@pytest.mark.parametrize("dtype", ["<f8", ">f8"], ids=["direct", "converted"])
def test_a_dataset_above_two_gibibytes(sesqm, tmp_path, dtype):
    """4.4 GB, so that each of two ranks reads over 2 GiB. The residual involves every entry."""
    m, n, slab = 550_000, 1000, 10_000
    x = np.arange(n) % 7 - 3.0
    target = np.empty(m)
    path = write_instance(tmp_path / "large.h5", n, {})
    try:
        with h5py.File(path, "r+") as file:
            matrix = file.create_dataset("objective/least_squares/matrix", (m, n), dtype)
            for first in range(0, m, slab):
                rows = np.add.outer(np.arange(first, first + slab), np.arange(n) ** 2.0)
                matrix[first:first + slab], target[first:first + slab] = rows, rows @ x - 1
            file["objective/least_squares/target"] = target
        point = write(tmp_path / "point.h5", {"x": x})
        for ranks in (1, 2):
            figures = sesqm.json("check", path, point, ranks=ranks, code=3, timeout=600)
            assert figures["objective"] == m / 2
    finally:
        path.unlink()
