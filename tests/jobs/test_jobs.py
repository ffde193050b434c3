"""The scripts of jobs/, with paths that a careless script would split or run."""

import csv
import json
import os
import pty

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
    job = slurm.submit("scaling.sbatch", instance, study, folder=folder, env=env,
                       flags=["--nodes", 2])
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


@pytest.mark.parametrize("script", ["solve", "requeue", "schedules", "scaling"])
@pytest.mark.parametrize("flags, nodes, ranks", [
    (["--nodes", 1], 1, 2), (["--nodes", 2], 2, 4), (["--nodes", 2, "--ntasks", 3], 2, 3),
    (["--nodes", 2, "--ntasks-per-node", 1], 2, 2)], ids=["1", "2", "tasks", "tasks per node"])
def test_the_flags_of_sbatch_set_the_size(slurm, instance, folder, script, flags, nodes, ranks):
    flags = [*flags, "--array=0"] if script == "schedules" else flags
    job = slurm.submit(f"{script}.sbatch", instance, folder / "out", "--tolerance", 1e-2,
                       "--max-iterations", 200, folder=folder, flags=flags)
    assert slurm.final_states(job) == ["COMPLETED"], log_of(job, folder)
    assert slurm.field(job, "NumNodes") == [str(nodes)]
    [log] = folder.glob("slurm-*.out")
    assert (f"\n{ranks}\tsolved" if script == "scaling" else f"on {ranks} ranks") in log.read_text()


@pytest.mark.parametrize("script", ["solve", "requeue"])
@pytest.mark.parametrize("signal", ["USR1", "TERM"])
def test_a_launcher_need_not_pass_signals_on(slurm, instance, folder, tmp_path, script, signal):
    deaf = tmp_path / "deaf"
    deaf.write_text('#!/bin/bash\ntrap "" USR1 TERM\nmpirun "$@"\nexit $?\n')
    deaf.chmod(0o755)
    env = {"SESQM_LAUNCHER": str(deaf), "SESQM_REQUEUES": "0"}
    job = slurm.submit(f"{script}.sbatch", instance, folder / "r.h5", *programs.NEVER_ENDING,
                       folder=folder, env=env, flags=["--nodes", 2, "--ntasks", 2])
    programs.wait_until(lambda: "seconds" in log_of(job, folder), pause=0.1)
    slurm.ask("scancel", "--batch", f"--signal={signal}", job)
    assert slurm.final_states(job) == ["FAILED"]
    with h5py.File(folder / "r.h5") as file:
        assert file.attrs["status"] == "interrupted"
    assert not list(folder.glob("*.stop-*"))


@pytest.fixture
def typed_into_srun(tmp_path):
    """Gives what a command prints in the shell of `srun -n 2 --pty bash`, with its exit code."""
    terminal, screen = pty.openpty()
    log = tmp_path / "typed"

    def run(*command):
        line = '[ "$SLURM_PROCID" = 0 ] || exit 0; { "$@"; echo "exit $? $SLURM_PTY_PORT"; } &>"$0"'
        programs.run(["srun", "-n", 2, "--pty", "bash", "-c", line, log, *command], stdin=screen,
                     stdout=screen)
        assert len(log.read_text().splitlines()[-1].split()) == 3, "srun made no terminal"
        return log.read_text()

    yield run
    os.close(terminal)
    os.close(screen)


def test_an_interactive_allocation(slurm, typed_into_srun, sesqm, instance, folder):
    solve = [sesqm.path, "solve", instance, "-o", folder / "r.h5"]
    copies = typed_into_srun("srun", "--overlap", "-n", 2, *solve)
    assert copies.count("2 unrelated one-rank copies") == 1 and "exit 2" in copies
    assert list(folder.iterdir()) == [instance]
    team = typed_into_srun("srun", "--overlap", "--mpi=pmix", "-n", 2, *solve)
    assert team.count("method on") == 1 and "on 2 ranks" in team and "exit 0" in team
    alone = typed_into_srun(*solve)
    assert "on 1 rank" in alone and "exit 0" in alone
