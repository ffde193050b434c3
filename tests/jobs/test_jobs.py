"""The scripts of jobs/, with paths that a careless script would split or run."""

import csv
import json

import h5py
import pytest

from support import programs

LAUNCHERS = ["srun --mpi=pmix", "mpirun"]
# Holds the first run's ranks at their first checkpoint, however fast the machine is.
HOLD_AT_FIRST_CHECKPOINT = """#!/bin/bash
rank=$$
if [ ! -e release ]; then
  (
    trap '' USR1
    until [ -e "$FILE" ]; do :; done
    kill -STOP $rank
    until [ -e release ]; do sleep 0.1; done
    sleep 1
    kill -CONT $rank
  ) &
fi
exec "$PROGRAM" "$@"
"""


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "my runs; $(touch oops) *"
    folder.mkdir()
    return folder


@pytest.fixture
def instance(sesqm, folder):
    path = folder / "it's a problem.h5"
    sesqm("generate", "convex", path, "--n", 40, "--m", 24)
    return path


@pytest.fixture
def optimum(sesqm, instance):
    return pytest.approx(sesqm.json("solve", instance)["objective"], rel=1e-5)


def log_of(job, folder):
    log = folder / f"slurm-{job}.out"
    return log.read_text() if log.exists() else ""


def test_mpirun_solves_across_two_hosts(sesqm, instance, optimum, folder):
    launcher = ["mpirun", "--host", "host1:2,host2:1", "-n", 3]
    names = programs.run([*launcher, "hostname"]).stdout.split()
    assert sorted(names) == ["host1", "host1", "host2"]
    done = programs.run([*launcher, sesqm.path, "solve", instance, "-o", folder / "r.h5", "--json"])
    summary = json.loads(done.stdout)
    assert (summary["ranks"], summary["objective"]) == (3, optimum)
    sesqm("check", instance, folder / "r.h5")


@pytest.mark.parametrize("launcher", LAUNCHERS)
def test_solve_on_two_nodes(slurm, sesqm, instance, optimum, folder, launcher):
    result = folder / "the result.h5"
    env = {"SESQM_LAUNCHER": launcher}
    job = slurm.submit("solve.sbatch", instance, result, folder=folder, env=env)
    assert slurm.final_states(job) == ["COMPLETED"], log_of(job, folder)
    assert slurm.field(job, "NumNodes") == ["2"]
    assert "on 4 ranks" in log_of(job, folder)
    assert sesqm.json("check", instance, result)["objective"] == optimum
    assert not (folder / "oops").exists()


@pytest.mark.parametrize("launcher", LAUNCHERS)
def test_requeued_job_ends_like_an_unbroken_run(slurm, sesqm, instance, folder, launcher):
    result = folder / "the result.h5"
    options = ["--tolerance", 1e-8, "--checkpoint-every", 0]
    wrapper = folder / "held sesqm"
    wrapper.write_text(HOLD_AT_FIRST_CHECKPOINT)
    wrapper.chmod(0o755)
    env = {"SESQM": str(wrapper), "PROGRAM": str(sesqm.path), "FILE": f"{result}.checkpoint"}
    env["SESQM_LAUNCHER"] = launcher
    job = slurm.submit("requeue.sbatch", instance, result, *options, folder=folder, env=env)

    programs.wait_until((folder / "the result.h5.checkpoint").exists)
    slurm.ask("scontrol", "update", f"JobId={job}", "TimeLimit=2")
    programs.wait_until(lambda: "time limit is near" in log_of(job, folder), pause=0.1)
    slurm.ask("scontrol", "update", f"JobId={job}", "TimeLimit=60")
    (folder / "release").touch()

    assert slurm.final_states(job) == ["COMPLETED"], log_of(job, folder)
    assert slurm.field(job, "RestartCnt") == ["1"]
    assert "\ninterrupted: " in log_of(job, folder)
    sesqm("solve", instance, "-o", folder / "unbroken.h5", *options[:2], ranks=2)
    with h5py.File(result) as requeued, h5py.File(folder / "unbroken.h5") as unbroken:
        assert requeued.attrs["iterations"] == unbroken.attrs["iterations"]
        assert requeued["x"][()].tobytes() == unbroken["x"][()].tobytes()


def test_bad_input_fails_the_job_and_is_not_requeued(slurm, folder):
    job = slurm.submit("requeue.sbatch", folder / "none.h5", folder / "r.h5", folder=folder)
    assert slurm.final_states(job) == ["FAILED"]
    assert slurm.field(job, "RestartCnt") == ["0"]
    assert log_of(job, folder).count("sesqm: error:") == 1


def test_array_runs_the_six_schedules(slurm, sesqm, instance, folder):
    limit = ["--max-iterations", 1000]
    job = slurm.submit("schedules.sbatch", instance, folder / "six runs", *limit, folder=folder)
    assert slurm.final_states(job) == ["COMPLETED"] * 6
    for rate in (0.3, 0.6, 0.9):
        for log_rate in (3, 6):
            flags = ["--method", "paper", "--rate", rate, "--log-rate", log_rate, *limit]
            direct = sesqm.json("solve", instance, *flags, ranks=2, code=3)
            with h5py.File(folder / "six runs" / f"schedule-{rate}-{log_rate}.h5") as file:
                assert file.attrs["objective"] == direct["objective"]


@pytest.mark.parametrize("launcher", LAUNCHERS)
def test_scaling_study(slurm, instance, optimum, folder, launcher):
    study, env = folder / "a study", {"SESQM_LAUNCHER": launcher}
    job = slurm.submit("scaling.sbatch", instance, study, folder=folder, env=env)
    assert slurm.final_states(job) == ["COMPLETED"], log_of(job, folder)
    rows = list(csv.DictReader((study / "scaling.tsv").read_text().splitlines(), delimiter="\t"))
    assert [row["ranks"] for row in rows] == ["1", "2", "4"]
    for row in rows:
        summary = json.loads((study / f"ranks-{row['ranks']}.json").read_text())
        assert (summary["ranks"], summary["objective"]) == (int(row["ranks"]), optimum)
        assert row["status"] == "solved"
        assert float(row["seconds"]) == pytest.approx(summary["solve_seconds"], rel=1e-3)


@pytest.mark.parametrize("plugin", ["none", "pmi2"])
def test_unrelated_copies_are_refused_once(slurm, sesqm, instance, folder, plugin):
    command = [sesqm.path, "solve", instance, "-o", folder / "r.h5"]
    done = programs.run(["srun", f"--mpi={plugin}", "-n", 3, *command], code=2)
    assert done.stderr.count("3 unrelated one-rank copies") == 1
    assert "srun --mpi=pmix" in done.stderr
    assert list(folder.iterdir()) == [instance]


def test_plain_call_in_a_batch_script_is_one_rank(slurm, instance, folder):
    env = {"SESQM_LAUNCHER": "env"}
    job = slurm.submit("solve.sbatch", instance, folder / "r.h5", folder=folder, env=env)
    assert slurm.final_states(job) == ["COMPLETED"], log_of(job, folder)
    assert "on 1 rank\n" in log_of(job, folder)
