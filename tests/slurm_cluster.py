"""A real one-node Slurm on loopback."""

import getpass
import os
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

from harness import environment, until
from links import free_ports


@pytest.fixture(scope="session")
def slurm():
    with tempfile.TemporaryDirectory() as name:
        folder, host, user = Path(name), socket.gethostname().split(".")[0], getpass.getuser()
        folder.chmod(0o755)
        (folder / "key").write_bytes(os.urandom(128))
        (folder / "key").chmod(0o600)
        controller_port, node_port = free_ports(2)
        (folder / "slurm.conf").write_text(
            f"ClusterName=test\nSlurmctldHost={host}(127.0.0.1)\nCommunicationParameters=NoInAddrAny,NoCtldInAddrAny\n"
            f"SlurmctldPort={controller_port}\nSlurmdPort={node_port}\nAuthInfo=socket={folder}/munge.sock\n"
            f"SlurmUser={user}\nSlurmdUser={user}\nProctrackType=proctrack/linuxproc\nTaskPlugin=task/none\n"
            "JobAcctGatherType=jobacct_gather/none\nMpiDefault=none\nSelectType=select/cons_tres\n"
            "SelectTypeParameters=CR_CPU\nReturnToService=2\nSlurmdParameters=config_overrides\n"
            f"StateSaveLocation={folder}/state\nSlurmdSpoolDir={folder}/spool\n"
            # By default, an allocation that waits for another may be looked at only once a minute.
            "SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0\n"
            f"SlurmctldPidFile={folder}/controller.pid\nSlurmdPidFile={folder}/node.pid\n"
            f"NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000 State=UNKNOWN\n"
            "PartitionName=main Nodes=ALL Default=YES MaxTime=INFINITE State=UP\n"
            "PartitionName=secret Nodes=ALL Hidden=YES MaxTime=INFINITE State=DOWN\n"
        )
        env = environment(SLURM_CONF=str(folder / "slurm.conf"))
        files = {"key-file": "key", "socket": "munge.sock", "pid-file": "munge.pid", "seed-file": "seed"}
        daemons = [
            subprocess.Popen(["/usr/sbin/munged", "-F", "-f", *(f"--{k}={folder / v}" for k, v in files.items())])
        ]

        def run(*command, **variables):
            return subprocess.run(
                command, env=env | variables, cwd=folder, capture_output=True, text=True, timeout=60
            ).stdout.split()

        try:
            until((folder / "munge.sock").exists, "munged")
            daemons += [subprocess.Popen([f"/usr/sbin/{daemon}", "-D"], env=env) for daemon in ("slurmctld", "slurmd")]
            until(lambda: run("sinfo", "-h", "-p", "main", "-o", "%t") == ["idle"], "the node")
            run.config = env["SLURM_CONF"]
            yield run
            run("scancel", "--me")
            until(lambda: not run("squeue", "-h"), "the queue to empty")
        finally:
            for daemon in reversed(daemons):
                daemon.terminate()
                daemon.wait(30)
