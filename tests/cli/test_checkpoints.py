"""Stops, kills and resumes lose no work and change no answer."""

import os
import random
import signal
import time
from pathlib import Path

import pytest

from support import programs
from support.files import assert_same_content, read_all
from support.programs import NEVER_ENDING

ANSWER = ("x", "multipliers/", "history/objective", "@status", "@objective", "@iterations")
ANSWER += ("@evaluations",)


def process_of_rank(process, rank, ranks):
    if ranks == 1:
        return process.pid
    mark = f"OMPI_COMM_WORLD_RANK={rank}".encode()
    return next(
        member
        for member in programs.members(process)
        if mark in Path(f"/proc/{member}/environ").read_bytes().split(b"\0")
    )


def version_of(path):
    """Changes whenever the file is replaced."""
    return path.exists() and (path.stat().st_ino, path.stat().st_mtime_ns)


def assert_stopped_cleanly(sesqm, instance, result, checkpoint, status):
    saved = read_all(result)
    assert saved["@status"] == status
    checked = sesqm.json("check", instance, result, code=3)
    assert checked["objective"] == pytest.approx(saved["@objective"], rel=1e-10)
    # The checkpoint is of the moment of the stop: a resume with no iteration left adds none.
    flags = [*NEVER_ENDING, "--max-iterations", 0, "--checkpoint", checkpoint, "--resume"]
    assert sesqm.json("solve", instance, *flags, code=3)["iterations"] == saved["@iterations"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGUSR1])
@pytest.mark.parametrize("rank, ranks", [(0, 1), (0, 3), (1, 3), (2, 3)])
def test_a_signal_to_one_rank_stops_all(sesqm, convex, result, checkpoint, number, rank, ranks):
    flags = ["-o", result, "--checkpoint", checkpoint, *NEVER_ENDING]
    process = sesqm.start("solve", convex, *flags, ranks=ranks)
    next(line for line in process.stdout if line.split()[:1] == ["5"])
    os.kill(process_of_rank(process, rank, ranks), number)
    assert programs.finish(process).returncode == 3
    assert_stopped_cleanly(sesqm, convex, result, checkpoint, "interrupted")


def test_a_stop_file_stops_all(sesqm, convex, tmp_path, result, checkpoint, ranks):
    flags = ["-o", result, "--checkpoint", checkpoint, "--stop-file", tmp_path / "stop"]
    process = sesqm.start("solve", convex, *flags, *NEVER_ENDING, ranks=ranks)
    next(line for line in process.stdout if line.split()[:1] == ["5"])
    (tmp_path / "stop").touch()
    assert programs.finish(process).returncode == 3
    assert_stopped_cleanly(sesqm, convex, result, checkpoint, "interrupted")


def test_the_time_limit_stops_all(sesqm, convex, result, checkpoint, ranks):
    flags = ["-o", result, "--checkpoint", checkpoint, *NEVER_ENDING, "--time-limit", 0.3]
    sesqm("solve", convex, *flags, ranks=ranks, code=3)
    assert_stopped_cleanly(sesqm, convex, result, checkpoint, "time_limit")


RUNS = pytest.mark.parametrize(
    "family, flags",
    [
        ("convex", []),
        ("convex", ["--method", "paper", "--max-iterations", 600]),
        ("nonconvex", ["--starts", 3]),
        ("conic", ["--inner-step", "newton"]),
    ],
    ids=["recentred", "paper", "starts", "newton"],
)


@RUNS
def test_stops_and_resumes_repeat_the_unbroken_run_bit_for_bit(
    sesqm, generated, tmp_path, result, checkpoint, ranks, family, flags
):
    solve = ["solve", generated(family), *flags]
    unbroken = sesqm.json(*solve, "-o", tmp_path / "unbroken.h5", ranks=ranks, code=(0, 3))
    solve += ["--checkpoint", checkpoint, "--resume"]
    for share in (0.1, 0.5, 0.9):
        stop = int(share * unbroken["iterations"])
        part = sesqm.json(*solve, "--max-iterations", stop, ranks=ranks, code=(0, 3))
        assert part["iterations"] == stop
    resumed = sesqm(*solve, "-o", result, ranks=ranks, code=(0, 3))
    assert_same_content(tmp_path / "unbroken.h5", result, ANSWER)
    first_line = resumed.stdout.split("seconds\n")[1]
    assert int(first_line.split()[0]) >= stop, "it began afresh"


@RUNS
def test_interrupted_runs_repeat_the_unbroken_run_bit_for_bit(
    sesqm, generated, tmp_path, result, checkpoint, ranks, family, flags
):
    solve = ["solve", generated(family), *flags]
    sesqm(*solve, "-o", tmp_path / "unbroken.h5", ranks=ranks, code=(0, 3))
    solve += ["--checkpoint", checkpoint, "--resume", "-o", result]
    for _ in range(2):
        before = version_of(checkpoint)
        process = sesqm.start(*solve, "--checkpoint-every", 0, ranks=ranks)
        programs.wait_until(lambda: version_of(checkpoint) != before or process.poll() is not None)
        programs.send(signal.SIGUSR1, programs.members(process)[-1:])
        assert programs.finish(process).returncode in (0, 3)
    sesqm(*solve, ranks=ranks, code=(0, 3))
    assert_same_content(tmp_path / "unbroken.h5", result, ANSWER)


@pytest.mark.parametrize("step", ["auto", "newton", "linearised", "interior"])
def test_a_tighter_tolerance_goes_on_from_the_answer(sesqm, convex, checkpoint, step):
    solve = ["solve", convex, "--inner-step", step, "--checkpoint", checkpoint, "--resume"]
    loose = sesqm.json(*solve, "--tolerance", 1e-3)
    assert max(loose["certificate"].values()) > 1e-8
    tight = sesqm.json(*solve, "--tolerance", 1e-8, ranks=2)
    assert tight["status"] == "solved"
    assert max(tight["certificate"].values()) <= 1e-8
    assert tight["iterations"] > loose["iterations"]
    assert sesqm.json(*solve, "--tolerance", 1e-8)["evaluations"] == tight["evaluations"]


def test_twenty_kills_end_at_the_unbroken_value(sesqm, convex, checkpoint, method):
    solve = ["solve", convex, "--method", method, "--tolerance", 1e-8]
    # Rounding differs with the rank count, and the paper's method does not converge past it.
    tolerance = {"recentred": 1e-7, "paper": 1e-4}[method]
    expected = pytest.approx(sesqm.json(*solve, code=(0, 3))["objective"], rel=tolerance)
    solve += ["--checkpoint", checkpoint, "--resume"]
    moments = random.Random(1)
    kills = 0
    while kills < 20:
        before = version_of(checkpoint)
        process = sesqm.start(*solve, "--checkpoint-every", 0, ranks=1 + kills % 3)
        programs.wait_until(lambda: version_of(checkpoint) != before or process.poll() is not None)
        time.sleep(moments.uniform(0, 0.005))
        programs.kill(process)
        if process.returncode == -signal.SIGKILL:
            kills += 1
        else:  # It finished first, so the remaining kills need a new run.
            assert sesqm.json(*solve, code=(0, 3))["objective"] == expected
            checkpoint.unlink()
    final = sesqm.json(*solve, ranks=2, code=0 if method == "recentred" else (0, 3))
    assert final["objective"] == expected


def flip_a_bit_of_x(checkpoint, result):
    content = bytearray(checkpoint.read_bytes())
    x = read_all(result)["x"]
    content[content.index(x[abs(x).argmax()].tobytes())] ^= 1
    checkpoint.write_bytes(content)


@pytest.mark.parametrize("fault", ["data", "method", "bit", "truncated", "empty", "result"])
def test_a_refused_checkpoint_is_left_untouched(sesqm, generated, result, checkpoint, ranks, fault):
    flags = ["-o", result, "--checkpoint", checkpoint, "--resume"]
    sesqm("solve", generated(), *flags, "--max-iterations", 5, code=3)
    if fault == "bit":
        flip_a_bit_of_x(checkpoint, result)
    whole = checkpoint.read_bytes()
    damaged = {"truncated": whole[: len(whole) // 2], "empty": b"", "result": result.read_bytes()}
    checkpoint.write_bytes(damaged.get(fault, whole))

    before = checkpoint.read_bytes(), result.read_bytes()
    instance = generated(seed=2 if fault == "data" else 1)
    flags += ["--method", "paper"] if fault == "method" else []
    assert str(checkpoint) in sesqm.refuses("solve", instance, *flags, ranks=ranks)
    assert (checkpoint.read_bytes(), result.read_bytes()) == before


def test_a_failed_checkpoint_warns_and_keeps_the_old_one(sesqm, convex, checkpoint, ranks, method):
    solve = ["solve", convex, "--method", method, "--checkpoint", checkpoint, "--resume", "--json"]
    sesqm(*solve, "--max-iterations", 2, code=3)
    before = checkpoint.read_bytes()
    # A size limit fails writes as a full disk does. MPI's shared memory must not need a file.
    limited = ["prlimit", "--fsize=1024", sesqm.path, *solve, "--checkpoint-every", 0]
    env = {"OMPI_MCA_btl_vader_segment_size": "4096", "OMPI_MCA_shmem": "sysv"}
    done = programs.run([*limited, "--max-iterations", 8], ranks=ranks, code=3, env=env)
    assert '"iterations": 8,' in done.stdout
    assert done.stderr.startswith("sesqm: warning: ") and "sesqm: error" not in done.stderr
    assert f"{checkpoint}: cannot write" in done.stderr
    assert checkpoint.read_bytes() == before
    assert list(checkpoint.parent.iterdir()) == [checkpoint]
