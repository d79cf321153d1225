"""The launcher, against a real one-node Slurm on loopback."""

import os
import shutil
import subprocess
import time
from pathlib import Path

from harness import RIDGE, ROOT, environment, until
from support import QCHEM, STANDIN, FakeWorker, alive, calls, job, ridge, ring_job, waiting


def launch(service, slurm, *arguments, **variables):
    variables |= {"SLURM_CONF": slurm.config, "RIDGE_SERVER": service.url, "RIDGE_TOKEN": service.token}
    service.spawn("slurm", "--poll-seconds=1", "--idle-seconds=2", "--minutes=30", *arguments, **variables)


def test_a_job_starts_an_allocation_and_outlives_its_cancellation(service, slurm):
    standin = {
        "STANDIN_FAIL": "hang",
        "STANDIN_ATOMS": "9",
        "STANDIN_TIMES": "1",
        "STANDIN_LOG": str(service.folder / "calls"),
    }
    launch(
        service, slurm, "--max-allocations=1", "--only=builtin,qchem", PATH=f"{STANDIN}:{os.environ['PATH']}", **standin
    )
    id = service.submit(ring_job(QCHEM, max_points=8) | {"name": "$(touch owned)"})
    call = until(lambda: next((call for call in calls(service) if call["fail"]), None), "a calculation")
    [allocation] = slurm("squeue", "-h", "-o", "%i")
    assert 1500 < float(service.sql("SELECT seconds_left FROM workers")) < 1800
    assert service.token not in str(slurm("scontrol", "show", "job", allocation)) + str(call)
    slurm("scancel", allocation)
    service.result(id)
    assert len(calls(service)) == 9 and not any(map(alive, call["pids"]))
    until(lambda: not slurm("squeue", "-h"), "the idle allocation to end")


def test_the_launcher_backs_off_when_submissions_fail(service, slurm):
    service.submit(job())
    launch(service, slurm, "--", "--partition=absent")
    until(lambda: "backing off for 4 s" in service.log("slurm"), "a second failure")
    assert "backing off for 2 s" in service.log("slurm") and "partition" in service.log("slurm")


def test_the_batch_script(service, slurm):
    id = service.submit(job())
    variables = {
        "RIDGE_SERVER": service.url,
        "RIDGE_TOKEN_FILE": str(service.data / "admin.token"),
        "RIDGE_IDLE_SECONDS": "1",
    }
    variables |= {"PATH": f"{RIDGE.parent}:{os.environ['PATH']}", "XDG_STATE_HOME": str(service.folder)}
    slurm("sbatch", "--cpus-per-task=2", ROOT / "deploy/worker.sbatch", "--only=builtin", **variables)
    service.result(id)
    until(lambda: not slurm("squeue", "-h"), "the idle allocation to end")


def test_allocations_in_a_hidden_partition_are_counted(service, slurm):
    for seed in range(4):
        service.submit(job(seed=seed))
    # Slurm hides nothing from root, so the launcher runs as another user, from a folder that this user may read.
    folder, user = Path(slurm.config).parent, "nobody" if os.geteuid() == 0 else None
    command = [shutil.copy(RIDGE, folder), "slurm", "--poll-seconds=1", "--max-allocations=1", "--name=hidden"]
    env = environment(SLURM_CONF=slurm.config, RIDGE_SERVER=service.url, RIDGE_TOKEN=service.token)
    launcher = subprocess.Popen([*command, "--", "--partition=secret"], env=env, cwd=folder, user=user)
    service.processes.append(launcher)

    def allocations():
        return slurm("squeue", "--all", "-h", "-o", "%i", "--name=hidden")

    first = until(allocations, "an allocation")
    time.sleep(4.5)
    launcher.terminate()
    seen = allocations()
    slurm("scancel", *seen)
    assert seen == first and len(first) == 1


def test_the_launcher_gives_up_on_a_version_that_its_nodes_lack(service, slurm):
    id, gone = service.submit(job()), FakeWorker(service, "0.9")
    gone.report(gone.claim())
    launch(service, slurm, "--only=builtin")
    waiting(service, id, f"ridge move {id} builtin", 30)
    until(lambda: "another version of their program" in service.log("slurm"), "the launcher's warning")
    submitted = service.log("slurm").count("submitted allocation")
    until(lambda: not slurm("squeue", "-h"), "the allocations to end")
    time.sleep(2.5)
    assert service.log("slurm").count("submitted allocation") == submitted > 0
    ridge("move", id, "builtin", service=service)
    service.result(id)
    until(lambda: not slurm("squeue", "-h"), "the idle allocation to end")
