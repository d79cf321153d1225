"""Reports, monitoring, the API's description, and the packages."""

import csv
import json
import os
import re
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
from openapi_spec_validator import validate

from harness import RIDGE, ROOT, environment, running
from support import job, ridge, write

NASTY = "<script>alert(1)</script>"


def run(*command, **options):
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, timeout=200, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_a_report_in_each_format_keeps_names_as_text(tmp_path):
    spec = job(gases=["He", "Ne"], method="l1", max_points=16) | {"name": NASTY, "temperatures": [300, 400]}
    spec["gases"][1] |= {"name": '=1+1<b>"\n$end', "text": "1\n\nNe 0 0 0"}
    file = write(tmp_path / "job.json", spec)
    page = ridge("report", file, cwd=tmp_path).stdout
    assert "&lt;script&gt;" in page and not re.search(r"<script|<b>|(src|href)=", page)
    assert page.count("<svg") == 7 and all(words in page for words in ("default-src 'none'", "D2ME00120A", "uff-1"))
    ridge("report", file, "--format", "svg", cwd=tmp_path)
    figures = {
        path.stem: "".join(ElementTree.parse(path).getroot().itertext()) for path in (tmp_path / "figures").iterdir()
    }
    units = {
        "permeance": "Pa",
        "convergence": "%",
        "arrhenius": "1/ns",
        "selectivity": "Pa",
        "profile": "eV",
        "ridge-1": "Å",
        "ridge-2": "Å",
    }
    assert figures.keys() == units.keys() and all(unit in figures[name] for name, unit in units.items())
    ridge("report", file, "-o", "result.csv", cwd=tmp_path)
    rows = list(csv.DictReader((tmp_path / "result.csv").open(newline="")))
    assert not any(cell.startswith("=") for row in rows for cell in row.values())
    assert any(row["gas"].startswith("'=1+1") for row in rows)
    result = json.loads(ridge("run", file, "--json", cwd=tmp_path).stdout)
    assert float(rows[2]["value"]) == result["gases"][0]["results"][0][rows[2]["quantity"]]["value"]


def test_the_convergence_plot_draws_a_wild_estimate_where_it_is(busy):
    id = busy.submit(job(gases=["CO2"], max_points=64, rounds=8))
    history = busy.result(id)["gases"][0]["history"]
    ln_rates = np.log([stage["results"][0]["crossings_per_ns"]["value"] for stage in history])
    svg = next(own["svg"] for own in busy.get(f"/v1/jobs/{id}/summary")["figures"] if own["name"] == "convergence")
    heights = np.array(re.search(r'<polyline[^>]* points="([^"]*)"', svg)[1].split()[1::2], float)
    assert np.ptp(ln_rates) > 5 and np.allclose(
        np.polyval(np.polyfit(ln_rates, heights, 1), ln_rates), heights, atol=0.2
    )


def test_metrics_alerts_and_the_grafana_dashboard(busy, tmp_path):
    busy.result(busy.submit(job()))
    metrics = busy.get("/metrics")
    run("promtool", "check", "metrics", input=metrics)
    assert re.search(r"^ridge_energies_stored_total [1-9]", metrics, re.MULTILINE)
    queries = [
        target["expr"]
        for panel in json.loads((ROOT / "deploy/grafana.json").read_text())["panels"]
        for target in panel["targets"]
    ]
    rules = write(
        tmp_path / "rules.yml",
        {"groups": [{"name": "panels", "rules": [{"record": "a:b", "expr": query} for query in queries]}]},
    )
    run("promtool", "check", "rules", rules, ROOT / "deploy/alerts.yml")
    run("promtool", "check", "config", "--syntax-only", ROOT / "deploy/prometheus.yml")
    empty = {"ridge_tasks", "ridge_attempts_failed_total", "ridge_oldest_waiting_task_seconds"}
    used = set(re.findall(r"ridge_\w+", str(queries) + (ROOT / "deploy/alerts.yml").read_text()))
    assert {name for name in used if f"# TYPE {name} " not in metrics} <= empty


def test_the_status_honours_etag_and_allowed_origins(tmp_path):
    (tmp_path / "config.toml").write_text('allowed_origins = ["https://lab.example.org"]')
    with running(tmp_path, "--config", "config.toml") as service:
        tag = service.request("GET", "/v1/status")[2]["ETag"]
        assert service.request("GET", "/v1/status", If_None_Match=tag)[:2] == (304, "")
        service.submit(job())
        assert service.request("GET", "/v1/status", If_None_Match=tag)[0] == 200
        for origin, allowed in [
            ("https://lab.example.org", "https://lab.example.org"),
            ("https://other.example.org", None),
        ]:
            headers = service.request(
                "OPTIONS", "/v1/status", token="", Origin=origin, Access_Control_Request_Method="GET"
            )[2]
            assert headers["Access-Control-Allow-Origin"] == allowed


def test_the_description_matches_its_snapshot(busy):
    """After a deliberate change, run with UPDATE_SNAPSHOTS=1."""
    description, snapshot = busy.get("/openapi.json"), ROOT / "docs/openapi.json"
    validate(description)
    if os.environ.get("UPDATE_SNAPSHOTS"):
        snapshot.write_text(json.dumps(description, indent=1, ensure_ascii=False) + "\n")
    assert description == json.loads(snapshot.read_text())


def test_a_generated_client_and_the_examples(busy, tmp_path):
    generator = [
        sys.executable,
        "-m",
        "openapi_python_client",
        "generate",
        "--meta",
        "none",
        "--output-path",
        "generated",
    ]
    config = write(tmp_path / "config.json", {"post_hooks": []})
    run(*generator, "--path", write(tmp_path / "api.json", busy.get("/openapi.json")), "--config", config, cwd=tmp_path)
    script = f"""
from generated import AuthenticatedClient
from generated.api.ridge import get_job, get_result, submit_job
from generated.models import Job
client = AuthenticatedClient({busy.url!r}, {busy.token!r})
job = submit_job.sync(client=client, body=Job.from_dict({job()!r}))
while job.state in ("queued", "running"):
    job = get_job.sync(job.id, client=client)
print(get_result.sync(job.id, client=client).gases[0].high_level_points)
"""
    assert run(sys.executable, "-c", script, cwd=tmp_path) == "10\n"
    env = environment(RIDGE_SERVER=busy.url, RIDGE_TOKEN=busy.token)
    assert "permeance_mol_m2_s_pa" in run(ROOT / "examples/submit.sh", env=env)
    assert run(sys.executable, ROOT / "examples/submit.py", env=env).startswith("He 300")


def test_the_packages_run_outside_the_checkout(tmp_path):
    run(ROOT / "scripts/package", tmp_path, env=environment(RIDGE_BINARY=str(RIDGE)))
    run("dpkg-deb", "--extract", *tmp_path.glob("*.deb"), tmp_path / "deb")
    run("tar", "xf", *tmp_path.glob("*.tar.gz"), cwd=tmp_path)
    for number, prefix in enumerate([tmp_path / "deb/usr", *tmp_path.glob("ridge-*-linux")]):
        assert "crossings" in run(
            prefix / "bin/ridge",
            "run",
            write(tmp_path / "job.json", job()),
            "--data",
            number,
            cwd=tmp_path,
            env=environment(),
        )
        assert (prefix / "share/man/man1/ridge.1.gz").exists()
        run("bash", "-n", prefix / "share/bash-completion/completions/ridge")
    for unit in (tmp_path / "deb/lib/systemd/system").iterdir():
        unit.write_text(unit.read_text().replace("/usr/bin/ridge", str(RIDGE)))
        run("systemd-analyze", "verify", unit)
