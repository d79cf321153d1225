"""A full disk, large submissions, data directories that were copied, and runs that are killed."""

import json
import os
import pwd
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

from disk import mounted
from harness import RIDGE, Service, copy_cluster, environment, running, until
from support import LJ, QCHEM, calls, job, qchem_worker, ridge, ring_job, waiting, write


def test_on_a_full_disk_health_names_the_cause_and_nothing_is_calculated_twice(tmp_path):
    with mounted(tmp_path / "data") as disk, running(tmp_path, "--lease-seconds", "2") as service:
        for _ in range(2):
            qchem_worker(service, fail="gate", atoms=9)
        id = service.submit(ring_job(QCHEM, max_points=30, rounds=1))
        until(lambda: len(calls(service)) == 4, "both workers to calculate")
        with disk.full():
            until(lambda: service.request("GET", "/healthz")[0] == 503, "health to fail")
            assert "disk is full" in service.request("GET", "/healthz")[1]["detail"]
            (service.folder / "gate").touch()
            # Several leases long.
            time.sleep(6)
            waiting(service, id, "disk is full")
        assert service.result(id)["gases"][0]["high_level_points"] == len(calls(service)) == 30
        assert service.get("/healthz") == "ok\n" and "a lease ran out" not in service.log()


def test_a_postgres_that_dies_on_a_full_disk_comes_back(tmp_path):
    with mounted(tmp_path / "data") as disk, running(tmp_path) as service:
        with disk.full():
            os.kill(service.postmaster()[0], signal.SIGKILL)
            until(lambda: "has died" in service.log(), "its keeper")
            until(lambda: "disk is full" in str(service.request("GET", "/healthz")[1]), "health to name the cause")
        until(lambda: service.request("GET", "/healthz")[0] == 200, "Postgres")


def test_large_submissions_wait_their_turn_or_are_told_to_come_back(service, tmp_path):
    body, pipe = json.dumps(job()).encode() + b" " * 300_000, subprocess.PIPE
    with subprocess.Popen(["psql", service.postmaster()[1], "-qAtX"], stdin=pipe, stdout=pipe, text=True) as holder:
        # The first cannot be stored, and so keeps its turn.
        holder.stdin.write("BEGIN; SELECT pg_advisory_xact_lock(x'7269646765'::bigint); SELECT 'held';\n")
        holder.stdin.flush()
        until(lambda: holder.stdout.readline().strip() == "held", "the lock")
        with ThreadPoolExecutor(12) as pool:
            sent = [pool.submit(service.request, "POST", "/v1/jobs", body) for _ in range(12)]
            until(lambda: sum(own.done() for own in sent) == 4, "the refusals")
            assert service.request("POST", "/v1/jobs", {"pore": 1})[0] == 422
            command = [
                RIDGE,
                "submit",
                write(
                    tmp_path / "job.json",
                    ring_job(LJ)
                    | {
                        "pore": {
                            "center": [0, 0, 0],
                            "text": ring_job(LJ)["pore"]["text"].replace("\n", "\n" + "x" * 300_000, 1),
                        }
                    },
                ),
            ]
            variables = environment(RIDGE_SERVER=service.url, RIDGE_TOKEN=service.token)
            with subprocess.Popen(command, env=variables, stderr=pipe, text=True) as patient:
                said = patient.stderr.readline()
                holder.stdin.close()
                patient.stderr.read()
    assert "waits for its turn" in said and patient.returncode == 0
    answers = sorted((own.result() for own in sent), key=lambda answer: answer[0])
    assert [answer[0] for answer in answers] == [201] * 8 + [429] * 4
    assert "again in a minute" in answers[-1][1]["detail"] and answers[-1][2]["Retry-After"] == "60"


def test_a_copied_data_directory_is_named_with_the_remedy(tmp_path):
    copy_cluster(Service.template, data := tmp_path / "data")
    file, folder = write(tmp_path / "job.json", job()), data / "postgres"
    folder.chmod(0o755)
    assert f"run `chmod 700 {folder}`" in ridge("run", file, "--data", data, code=1).stderr
    folder.chmod(0o700)
    account = pwd.getpwuid(folder.stat().st_uid).pw_name
    sudo = [] if os.geteuid() == 0 else ["sudo"]
    subprocess.run([*sudo, "chown", "-R", "root", folder], check=True)
    assert f"run `chown -R {account} {folder}`" in ridge("run", file, "--data", data, code=1).stderr
    subprocess.run([*sudo, "chown", "-R", account, folder], check=True)
    ridge("run", file, "--data", data)


def test_a_run_that_was_killed_in_one_step_many_times_resumes(tmp_path):
    copy_cluster(Service.template, tmp_path / "data")
    file, local = write(tmp_path / "job.json", job(method="l1", max_points=12)), Service(tmp_path)
    command = [RIDGE, "run", file, "--data", local.data]
    with subprocess.Popen(command, env=environment(RIDGE_LOG="info"), stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "submitted" in line)
        process.kill()
    # As four kills leave it.
    assert local.sql("UPDATE studies SET attempts = 4 RETURNING active") == "t"
    assert "Corrected permeance" in ridge("run", file, "--data", local.data).stdout


def test_a_run_waits_for_its_own_slow_worker_without_a_word(tmp_path):
    slow = tmp_path / "xtb"
    slow.write_text(f'#!/bin/sh\n[ -e {tmp_path}/found ] && sleep 4\ntouch {tmp_path}/found\nexec xtb "$@"')
    slow.chmod(0o755)
    (config := tmp_path / "worker.toml").write_text(f'programs.xtb = "{slow}"')
    body = job() | {"levels": {"low": "gfnff", "high": LJ}}
    command = [RIDGE, "run", write(tmp_path / "job.json", body), "--config", config, "--workers", "1"]
    with subprocess.Popen(command, cwd=tmp_path, env=environment(), stderr=subprocess.PIPE, text=True) as process:
        first = process.stderr.readline()
        slow.write_text('#!/bin/sh\nexec xtb "$@"')
        assert first.startswith("job ") and "no worker offers" not in process.stderr.read()
    assert process.returncode == 0
