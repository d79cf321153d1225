"""Ridge behind real nginx and PgBouncer, and its messages when its surroundings are wrong."""

import contextlib
import os
import shutil
import tempfile
import urllib.parse
from pathlib import Path

import pytest

from harness import OPENER, ROOT, Service, running, until
from links import PLAIN_LOCATION, daemon, free_ports, nginx
from support import QCHEM, calls, job, qchem_worker, ridge, ring_job, write

IS_ROOT = os.geteuid() == 0


@pytest.fixture
def folder():
    """One that the daemons' own users may use."""
    with tempfile.TemporaryDirectory() as name:
        Path(name).chmod(0o777)
        yield Path(name)


@contextlib.contextmanager
def behind_nginx(service, folder, location):
    """While it runs, the service is reached through it."""
    direct = service.url
    with nginx(folder, service.address, location) as service.url:
        yield
    service.url = direct


@pytest.mark.parametrize("is_default", [True, False], ids=["defaults", "shipped"])
def test_a_job_with_long_outputs_runs_behind_nginx(service, folder, is_default):
    with behind_nginx(service, folder, PLAIN_LOCATION if is_default else (ROOT / "deploy/nginx.conf").read_text()):
        qchem_worker(service, fail="verbose", atoms=9)
        _, status, headers = service.request("POST", "/v1/jobs", ring_job(QCHEM, max_points=6))
        assert (
            urllib.parse.urljoin(f"{service.url}/v1/jobs", headers["Location"])
            == f"{service.url}/v1/jobs/{status['id']}"
        )
        ridge("result", status["id"], "--wait", service=service)
        output = service.get(f"/v1/jobs/{status['id']}/points/3")["output"]
        assert "Welcome to Q-Chem" in output and "Have a nice day" in output and len(calls(service)) == 6
        assert (
            ("too large for the coordinator's proxy" in output)
            == (" 413 " in (folder / "access.log").read_text())
            == is_default
        )
        until(lambda: not list(service.folder.glob("ridge/spool/*/*")), "an empty spool")
        with OPENER.open(service.url) as page, OPENER.open(urllib.parse.urljoin(page.url, "assets/main.js")) as script:
            assert 'src="assets/main.js"' in page.read().decode() and b"signInView" in script.read()
    assert service.request("POST", "/v1/jobs", job())[2]["Location"].startswith("/v1/jobs/")


def test_a_result_that_no_proxy_lets_through_is_kept_and_explained(service, folder):
    with behind_nginx(
        service, folder, "location /ridge/ { proxy_pass http://127.0.0.1:7433/; client_max_body_size 2k; }"
    ):
        worker = service.worker()
        id = service.submit(job(max_points=200))
        assert "client_max_body_size" in service.ended(id)["error"]["message"]
        worker.terminate()
        worker.wait(20)
    stored = int(service.sql("SELECT count(*) FROM energies"))
    service.worker()
    until(lambda: int(service.sql("SELECT count(*) FROM energies")) == stored + 198, "the spooled result")


@contextlib.contextmanager
def pgbouncer(service, folder, mode):
    """The shipped configuration, in front of a new database in the service's Postgres. Gives its URL."""
    [port], source = free_ports(1), service.postmaster()[1].split("host=")[1]
    service.sql("CREATE DATABASE ridge")
    text = (ROOT / "deploy/pgbouncer.ini").read_text().replace("host=127.0.0.1", f"host={source}")
    text = text.replace("6432", str(port)).replace("/etc/pgbouncer", str(folder)).replace("=session", f"={mode}")
    (folder / "pgbouncer.ini").write_text(text + "unix_socket_dir =\n")
    (folder / "userlist.txt").write_text('"ridge" "secret"\n')
    with daemon(
        port, "/usr/sbin/pgbouncer", "-q", folder / "pgbouncer.ini", user=Path(source).owner() if IS_ROOT else None
    ):
        yield f"postgres://ridge:secret@127.0.0.1:{port}/ridge"


def test_a_job_runs_through_pgbouncer(service, folder):
    with pgbouncer(service, folder, "session") as url, running(service.folder / "pooled", DATABASE_URL=url) as pooled:
        pooled.worker(), service.worker()
        assert pooled.result(pooled.submit(job())) == service.result(service.submit(job()))
        ridge("backup", folder / "dump", DATABASE_URL=url)
        assert "WARN" not in pooled.log()


def test_pgbouncers_transaction_mode_is_refused_with_the_remedy(service, folder):
    with pgbouncer(service, folder, "transaction") as url, pytest.raises(RuntimeError, match="pool_mode = session"):
        Service(folder, DATABASE_URL=url).start()


def test_a_proxy_variable_is_named_without_its_value():
    [port] = free_ports(1)
    variables = {
        "HTTP_PROXY": f"http://me:hunter2@127.0.0.1:{port}",
        "RIDGE_TOKEN": "t",
        "NO_PROXY": "",
        "no_proxy": "",
    }
    message = ridge("status", "--server", f"http://127.0.0.2:{port}", code=1, **variables).stderr
    assert "HTTP_PROXY is set" in message and "NO_PROXY" in message and "hunter2" not in message
    assert "PROXY" not in ridge("status", "--server", f"http://127.0.0.1:{port}", code=1, **variables).stderr


def test_a_missing_privilege_is_named_and_a_newer_schema_too(service, tmp_path):
    service.sql("CREATE USER guest; CREATE DATABASE other")
    url = service.postmaster()[1]
    serve = ("serve", "--listen", "127.0.0.1:0", "--data", tmp_path / "guest")
    message = ridge(
        *serve, DATABASE_URL=url.replace("ridge@", "guest@").replace("/postgres?", "/other?"), code=1
    ).stderr
    assert "GRANT ALL ON SCHEMA public" in message and "newer" not in message
    service.sql("INSERT INTO _sqlx_migrations VALUES (9999, 'later', now(), true, '', 0)")
    assert "newer Ridge" in ridge(*serve, DATABASE_URL=url, code=1).stderr


def test_a_directory_of_another_postgres_asks_for_that_version(tmp_path):
    (tmp_path / "data/postgres").mkdir(parents=True)
    (tmp_path / "data/postgres/PG_VERSION").write_text("12\n")
    message = ridge("serve", "--listen", "127.0.0.1:0", "--data", tmp_path / "data", code=1).stderr
    assert "conda install -c conda-forge postgresql=12" in message


@pytest.mark.skipif(not IS_ROOT, reason="only root runs Postgres as another user")
def test_postgres_in_a_closed_home_is_explained(tmp_path):
    (home := tmp_path / "home").mkdir(mode=0o700)
    for program in ("initdb", "postgres"):
        shutil.copy(max(Path("/usr/lib/postgresql").glob(f"*/bin/{program}")), home)
    done = ridge("run", write(tmp_path / "job.json", job()), cwd=tmp_path, RIDGE_POSTGRES_BIN=str(home), code=1)
    assert "a directory above it is closed" in done.stderr and str(home) in done.stderr
