"""A private SLURM on the two hosts of support/two-hosts, whose end is also the daemons' end."""

import os
import subprocess
from pathlib import Path

import pytest

from support import programs

CONFIGURATION = """
ClusterName=private
SlurmctldHost=host1
SlurmUser=root
AuthInfo=cred_expire=10
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool-%n
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd-%n.pid
SlurmctldLogFile={home}/slurmctld.log
SlurmdLogFile={home}/slurmd-%n.log
TmpFS={home}/tmp-%n
MailProg=/bin/true
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=host[1-2] CPUs=2
PartitionName=all Nodes=ALL Default=YES State=UP
"""


class Slurm:
    def ask(self, *command):
        return programs.run(command).stdout.strip()

    def submit(self, script, *arguments, folder, flags=(), env=None):
        """Returns the job's id. Its log is slurm-ID.out in the folder."""
        command = ["sbatch", "--parsable", *flags, programs.SOURCE / "jobs" / script, *arguments]
        env = {"SESQM": str(programs.Sesqm.path), **(env or {})}
        return programs.run(command, cwd=folder, env=env).stdout.strip()

    def field(self, job, name):
        """One value for each task of an array."""
        return self.ask("squeue", "-h", "--states=all", "-j", job, "-O", name).split()

    def final_states(self, job):
        programs.wait_until(lambda: not self.ask("squeue", "-h", "-j", job), 300, pause=0.5)
        return self.field(job, "State")


@pytest.fixture(scope="session", autouse=True)
def two_hosts():
    if "SESQM_TWO_HOSTS" not in os.environ:
        pytest.skip("run these with ./run test-slurm")
    os.environ["OMPI_MCA_btl"] = "self,vader,tcp"


@pytest.fixture(scope="session")
def slurm(two_hosts):
    home = Path("/run/private-slurm")
    for folder in (home / "state", home / "tmp-host1", home / "tmp-host2", Path("/run/munge")):
        folder.mkdir(parents=True)
    (home / "slurm.conf").write_text(CONFIGURATION.format(home=home))
    (home / "munge.key").write_bytes(os.urandom(128))
    (home / "munge.key").chmod(0o600)
    for name in [name for name in os.environ if name.startswith(("SLURM_", "SBATCH_"))]:
        del os.environ[name]
    os.environ["SLURM_CONF"] = str(home / "slurm.conf")

    files = [f"--{kind}-file={home}/munge.{kind}" for kind in ("key", "log", "pid", "seed")]
    subprocess.run(["munged", *files], check=True)
    subprocess.run(["slurmctld"], check=True)
    for host in ("host1", "host2"):
        subprocess.run(["on-host", host, "slurmd"], check=True)
    cluster = Slurm()
    programs.wait_until(lambda: cluster.ask("sinfo", "-h", "-o", "%D %t") == "2 idle", pause=0.5)
    return cluster
