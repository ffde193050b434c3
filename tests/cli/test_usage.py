"""Bad usage and bad input: exit 2, one message, and nothing written."""

import os
import re
import shutil

import numpy as np
import pytest

from support import programs
from support.files import write_disc

COMMANDS = ["solve", "generate", "check", "info", "convert", "report"]


def test_help_and_version_are_printed_once(sesqm, ranks):
    assert re.fullmatch(r"sesqm \d+\.\d+\.\d+\n", sesqm("--version", ranks=ranks).stdout)
    text = sesqm("--help", ranks=ranks).stdout
    assert text.count("Usage:") == 1
    assert all(f"\n  {command} " in text for command in COMMANDS)


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help(sesqm, command):
    assert f"Usage: sesqm {command}" in sesqm(command, "--help").stdout


@pytest.mark.parametrize(
    "line, expected",
    [
        ("", "no command"),
        ("slove FILE", 'did you mean "solve"'),
        ("solve", "FILE is required"),
        ("solve FILE extra", "extra"),
        ("solve FILE --tolerence 1e-3", 'did you mean "--tolerance"'),
        ("solve FILE --tolerance", "--tolerance"),
        ("solve FILE --tolerance 0", "tolerance: must be positive"),
        ("solve FILE --tolerance nan", "tolerance: must be positive"),
        ("solve FILE --max-iterations -1", "max-iterations: must be zero or more"),
        ("solve FILE --time-limit 5min", 'expected a number, not "5min"'),
        ("solve FILE --method recentered", 'did you mean "recentred"'),
        ("solve FILE --resume", "checkpoint"),
        ("generate convx OUT", 'did you mean "convex"'),
        ("generate convex OUT --seed -1", "seed: expected a whole number"),
        ("generate convex OUT --n 0", "n"),
        ("info FILE --ranks 0", "ranks: expected a whole number from 1"),
        ("check FILE", "RESULT is required"),
        ("check FILE FILE", "sesqm-result"),
        ("report FILE", "--output is required"),
        ("report FILE -o OUT", "sesqm-result"),
        ("report FILE -o OUT --label a --label b", "2 labels for 1 result"),
    ],
)
def test_bad_usage(sesqm, convex, tmp_path, ranks, line, expected):
    words = [{"FILE": convex, "OUT": tmp_path / "out"}.get(word, word) for word in line.split()]
    assert expected in sesqm.refuses(*words, ranks=ranks)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("flag", ["-o", "--checkpoint", "--start"])
def test_an_empty_path_is_not_taken_for_none(sesqm, convex, flag):
    assert "empty" in sesqm.refuses("solve", convex, flag, "")


def last_row_is_nan():
    linear = np.ones((9, 2))
    linear[8, 1] = np.nan
    return {"constraints/rows/constant": -np.ones(9), "constraints/rows/linear": linear}


@pytest.mark.parametrize(
    "changes, expected",
    [
        ({"objective/linear": [1.0, 2.0, 3.0]}, "objective/linear"),
        ({"objective/liner": [1.0, 2.0]}, 'did you mean "linear"'),
        ({"constraints/disc@kind": "nonpostive"}, 'did you mean "nonpositive"'),
        (last_row_is_nan(), "constraints/rows/linear[8, 1]"),
    ],
    ids=["shape", "name", "kind", "nan"],
)
def test_bad_instance_keeps_the_old_result(sesqm, tmp_path, result, ranks, changes, expected):
    instance = write_disc(tmp_path / "bad.h5", **changes)
    result.write_text("precious")
    message = sesqm.refuses("solve", instance, "-o", result, ranks=ranks)
    assert str(instance) in message and expected in message
    assert result.read_text() == "precious"
    assert sorted(tmp_path.iterdir()) == [instance, result]


@pytest.mark.parametrize("kind", ["missing", "empty", "text", "truncated", "folder"])
def test_unreadable_instance(sesqm, convex, tmp_path, result, ranks, kind):
    path = tmp_path / "problem.h5"
    contents = {"empty": b"", "text": b"hello\n", "truncated": convex.read_bytes()[:-2000]}
    if kind == "folder":
        path.mkdir()
    elif kind != "missing":
        path.write_bytes(contents[kind])
    assert str(path) in sesqm.refuses("solve", path, "-o", result, ranks=ranks)
    assert not result.exists()


@pytest.mark.parametrize("flag", ["-o", "--checkpoint"])
def test_unwritable_output_is_refused_before_loading(sesqm, tmp_path, ranks, flag):
    for path in (tmp_path / "no folder" / "out.h5", tmp_path):
        message = sesqm.refuses("solve", "missing.h5", flag, path, ranks=ranks)
        assert str(path) in message and "missing.h5" not in message


@pytest.mark.parametrize("link", [None, os.symlink, os.link], ids=["itself", "soft", "hard"])
def test_the_instance_is_never_overwritten(sesqm, convex, tmp_path, ranks, link):
    instance = alias = shutil.copy(convex, tmp_path)
    if link:
        link(instance, alias := tmp_path / "alias.h5")
    sesqm.refuses("solve", instance, "-o", alias, ranks=ranks)
    sesqm.refuses("solve", instance, "--checkpoint", alias, ranks=ranks)
    sesqm.refuses("convert", instance, alias, ranks=ranks)
    assert (tmp_path / convex.name).read_bytes() == convex.read_bytes()


def test_result_and_checkpoint_must_differ(sesqm, convex, tmp_path, result, ranks):
    (tmp_path / "link.h5").symlink_to(result.name)
    for alias in ("./result.h5", "link.h5"):
        flags = ["-o", result, "--checkpoint", alias]
        assert "different" in sesqm.refuses("solve", convex, *flags, ranks=ranks, cwd=tmp_path)
    assert not result.exists()


def test_an_option_of_the_other_method_warns_once(sesqm, convex, ranks):
    done = sesqm("solve", convex, "--rate", 0.3, "--quiet", ranks=ranks)
    assert done.stderr == "sesqm: warning: --rate has no effect with --method recentred\n"


@pytest.mark.parametrize("step, rank", [
    ({"SLURM_STEP_NUM_TASKS": "4"}, "SLURM_PROCID"),
    ({"SLURM_STEP_NUM_TASKS": "4", "SLURM_PTY_PORT": "40000"}, "SLURM_PROCID"),
    ({"PMI_PORT": "unused", "MPI_LOCALNRANKS": "4"}, "PMI_ID"),
], ids=["srun", "interactive srun", "hydra"])
def test_unrelated_copies_are_refused_by_the_first_alone(sesqm, convex, result, step, rank):
    step = step | {rank: "0"}
    message = sesqm.refuses("solve", convex, "-o", result, env=step)
    assert "4 unrelated" in message and "--mpi=pmix" in message
    other = sesqm("solve", convex, "-o", result, env=step | {rank: "2"}, code=2)
    assert other.stdout + other.stderr == ""
    assert not result.exists()
    sesqm("solve", convex, "-o", result, env=step | {"SESQM_SERIAL": "1"})


def test_one_process_never_starts_mpi(sesqm, convex):
    batch_script_with_broken_mpi = {"SLURM_NTASKS": "4", "SLURM_PROCID": "0", "OMPI_MCA_pml": "no"}
    assert sesqm.json("solve", convex, env=batch_script_with_broken_mpi)["ranks"] == 1


def test_without_a_size_the_second_copy_speaks(sesqm, convex, result):
    one_on_each_node = {"PMI_PORT": "unused", "MPI_LOCALNRANKS": "1", "PMI_ID": "1"}
    assert "unrelated" in sesqm.refuses("solve", convex, "-o", result, env=one_on_each_node)
    assert not result.exists()


def test_a_variable_forces_mpi(sesqm, convex):
    hidden = ["env", "-u", "OMPI_COMM_WORLD_SIZE", "SESQM_SERIAL=1", "SESQM_MPI=1", sesqm.path]
    assert "on 3 ranks" in programs.run([*hidden, "solve", convex], ranks=3).stdout


@pytest.mark.parametrize("flag", ["-o", "--checkpoint"])
def test_two_solves_never_share_a_file(sesqm, convex, result, ranks, flag):
    first = sesqm.start("solve", convex, flag, result, *programs.NEVER_ENDING)
    try:
        first.stdout.readline()
        message = sesqm.refuses("solve", convex, flag, result, ranks=ranks)
    finally:
        programs.kill(first)
    assert f"{result}: cannot write: another running solve" in message and not result.exists()
    sesqm("solve", convex, flag, result)
    assert list(result.parent.iterdir()) == [result]
