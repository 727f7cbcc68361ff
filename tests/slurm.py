"""A one-node Slurm with its own munge, in a folder and a network that has only loopback."""

import getpass
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from support import require, wait_until

CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmUser={user}
SlurmdUser={user}
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}
SlurmdSpoolDir={folder}
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
KillWait=5
MailProg=/bin/true
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=main Nodes=ALL Default=YES State=UP
"""


class Slurm:
    def __init__(self):
        self.folder, self.daemons = Path(tempfile.mkdtemp(prefix="slurm-")), []
        self.environment = os.environ | {
            "SLURM_CONF": str(self.folder / "slurm.conf"),
            "PATH": f"{os.environ['PATH']}:/usr/sbin",
        }
        self.inside = []
        """What a command begins with, to run in its network."""

    def start(self):
        programs = ("munged", "slurmctld", "slurmd", "sbatch", "ip", "nsenter")
        found = all(shutil.which(name, path=self.environment["PATH"]) for name in programs)
        require(found and os.geteuid() == 0, "Slurm, munge and iproute2, as root")
        folder, host = self.folder, os.uname().nodename.split(".")[0]
        settings = CONFIGURATION.format(folder=folder, host=host, user=getpass.getuser())
        (folder / "slurm.conf").write_text(settings)
        (folder / "key").write_bytes(os.urandom(128))
        (folder / "key").chmod(0o600)
        files = {
            "socket": "munge.socket",
            "key-file": "key",
            "pid-file": "pid",
            "seed-file": "seed",
        }
        munged = ["munged", "-F", "--force", *(f"--{k}={folder / v}" for k, v in files.items())]
        self._daemon("unshare", "--net", *munged)
        wait_until((folder / "munge.socket").exists)
        self.inside = ["nsenter", f"--net=/proc/{self.daemons[0].pid}/ns/net"]
        self.run("ip", "link", "set", "lo", "up")
        # Slurm resolves no name on a host whose only address is 127.0.0.1.
        self.run("ip", "address", "add", "127.0.0.2/8", "dev", "lo")
        self._daemon("slurmctld", "-D", "-i")
        self._daemon("slurmd", "-D")
        wait_until(lambda: "idle" in self.run("sinfo", "-h", "-o", "%t", check=False))

    def stop(self):
        if len(self.daemons) == 3 and (left := self.jobs()):
            self.run("scancel", *left)
            wait_until(lambda: not self.jobs())
        for daemon in reversed(self.daemons):
            daemon.terminate()
            daemon.wait()
        shutil.rmtree(self.folder)

    def jobs(self, *options):
        return self.run("squeue", "-h", "-o", "%i", *options).split()

    def run(self, *command, check=True):
        return subprocess.run(
            [*self.inside, *command],
            env=self.environment,
            check=check,
            capture_output=True,
            text=True,
        ).stdout

    def _daemon(self, *command):
        with (self.folder / "daemons.log").open("a") as log:
            self.daemons.append(
                subprocess.Popen(
                    [*self.inside, *command], env=self.environment, stdout=log, stderr=log
                )
            )


def stand_in(program, body=""):
    """A program that runs `body`, with $n the number of this call. Returns a reader of calls."""
    program.parent.mkdir(exist_ok=True)
    program.write_text(f'#!/bin/sh\necho "$*" >>"$0.calls"\nn=$(wc -l <"$0.calls")\n{body}\n')
    program.chmod(0o755)
    (calls := program.with_suffix(".calls")).write_text("")
    return lambda: calls.read_text().splitlines()
