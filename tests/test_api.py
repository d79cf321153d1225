"""Access, limits and bad requests."""

import re
import ssl
import subprocess
import uuid

import pytest

from harness import running, until
from support import job, ridge, write

READERS = {"admin", "user", "read-only"}
ALL = READERS | {"worker"}


def allowed(method, path):
    if path in ("/healthz", "/openapi.json", "/", "/assets/{name}"):
        return ALL | {None}
    if path in ("/v1/queue", "/v1/me"):
        return ALL
    if path.startswith("/v1/surfaces/") or path.endswith(("/claim", "/heartbeat", "/report")) and method == "post":
        return {"admin", "worker"}
    for_admins = ("/quarantine", "/drain", "/requeue", "/evict", "/prune")
    if path.startswith("/v1/tokens") or path.endswith(for_admins) or (method, path) == ("delete", "/v1/jobs"):
        return {"admin"}
    return READERS if method == "get" else {"admin", "user"}


def test_every_route_with_every_role(busy):
    tokens = {role: busy.call("POST", "/v1/tokens", {"user": role, "role": role})["token"] for role in ALL} | {None: ""}
    routes = [(method, path) for path, methods in busy.get("/openapi.json")["paths"].items() for method in methods]
    assert len(routes) > 20
    for method, path in routes:
        concrete = re.sub(r"\{\w+\}", "1", path.replace("s/{id}", f"s/{1 if 'tasks' in path else uuid.uuid4()}"))
        for role, token in tokens.items():
            status, body, headers = busy.request(method.upper(), concrete, {} if method == "post" else None, token)
            refusal = 401 if role is None else 403
            assert (status not in (401, 403, 500)) if role in allowed(method, path) else status == refusal, (path, role)
            if status >= 400:
                assert headers["Content-Type"] == "application/problem+json" and body["status"] == status


def test_users_steer_only_their_own_jobs_and_tokens_can_be_revoked(service):
    own, other = (ridge("token", "create", name, service=service).stdout.strip() for name in ("own", "other"))
    id = service.submit(job(), own)
    for method, action in [("POST", "/cancel"), ("POST", "/retry"), ("DELETE", "")]:
        assert service.request(method, f"/v1/jobs/{id}{action}", token=other)[0] == 403
    assert service.request("POST", f"/v1/jobs/{id}/cancel", token=own)[1]["state"] == "cancelled"
    listing = ridge("token", "list", service=service).stdout
    ridge("token", "revoke", next(line.split()[0] for line in listing.splitlines() if " own " in line), service=service)
    assert service.request("GET", "/v1/jobs", token=own)[0] == 401
    everything = listing + service.log() + service.sql("SELECT *, encode(hash, 'escape') FROM tokens")
    assert not any(secret in everything for secret in (own, other, service.token))
    assert (service.data / "admin.token").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        (b'{"temperatures": [300', 400, "JSON"),
        (b"\xff\x00", 400, "JSON"),
        (b"[" * 100_000, 400, "nesting"),
        (b" " * (8 * 2**20 + 1), 413, "8 MB"),
        ([], 422, "must be an object"),
        (job() | {"name": [[[[[[[[[["deep"]]]]]]]]]]}, 422, "nesting"),
        (job() | {"name": "a\0b"}, 422, "NUL"),
        (job() | {"a\0b": 1}, 422, "unknown key"),
        (job() | {"pore": {"text": "100000000000\n\nC 0 0 0"}}, 422, "atom count"),
        (job() | {"pore": {"file": "/etc/passwd"}}, 422, "opens no path"),
        (
            job() | {"pore": {"text": "5002\n\n" + "".join(f"C {k * 1.4} 0 0\n" for k in range(5002))}},
            422,
            "5000 atoms",
        ),
        (job() | {"pore": {"builtin": "c33h12", "normal": [1e308, 1e308, 0]}}, 422, "pore.normal"),
        (job() | {"temperatures": list(range(100, 200))}, 422, "64 temperatures"),
        (job() | {"extends": str(uuid.UUID(int=1))}, 422, "extends"),
        (job(gases=["He"] * 33), 422, "32 gases"),
        (job(max_points=10**11), 422, "200000 points"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_job_gets_a_problem_that_names_the_cause(busy, body, status, words):
    found, problem, _ = busy.request("POST", "/v1/jobs", body)
    assert found == status and words in problem["detail"]


@pytest.mark.parametrize(
    "path", ["/v1/jobs/x", "/v1/nothing", "/v1/jobs?limit=0", "/v1/jobs?after=%00", "/v1/jobs?state=x"]
)
def test_a_bad_address_gets_a_problem(busy, path):
    status, problem, _ = busy.request("GET", path)
    assert 400 <= status == problem["status"] < 500


def test_idempotency_paging_and_the_limit_on_open_jobs(tmp_path):
    (tmp_path / "config.toml").write_text("[limits]\nopen_jobs_per_user = 5")
    with running(tmp_path, "--config", "config.toml") as service:

        def submit(seed, key):
            return service.request("POST", "/v1/jobs", job(seed=seed), Idempotency_Key=key)[:2]

        ids = [submit(seed, f"key {seed}")[1]["id"] for seed in range(5)]
        assert submit(0, "key 0")[1]["id"] == ids[0] and submit(9, "key 0")[0] == 422
        status, problem = submit(5, "key 5")
        assert status == 429 and "5 open jobs" in problem["detail"]
        first = service.get("/v1/jobs?limit=3")
        second = service.get(f"/v1/jobs?limit=3&after={first['next']}")
        assert [item["id"] for item in first["items"] + second["items"]] == ids[::-1] and second["next"] is None


def test_tls(tmp_path):
    subject = [
        "-subj",
        "/CN=test",
        "-addext",
        "subjectAltName=IP:127.0.0.1",
        "-addext",
        "basicConstraints=critical,CA:FALSE",
    ]
    command = [
        "openssl",
        "req",
        "-x509",
        "-newkey",
        "rsa:2048",
        "-nodes",
        "-keyout",
        "key.pem",
        "-out",
        "cert.pem",
        *subject,
    ]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    (tmp_path / "config.toml").write_text('[tls]\ncertificate = "cert.pem"\nkey = "key.pem"')
    with running(tmp_path, "--config", "config.toml", "--log-format", "json") as service:
        trust = {"RIDGE_CA_FILE": str(tmp_path / "cert.pem")}
        service.worker(**trust)
        id = ridge("submit", write(tmp_path / "job.json", job()), service=service, **trust).stdout.strip()
        ridge("result", id, "--wait", service=service, **trust)
        assert "certificate" in ridge("status", service=service, code=1).stderr
        with pytest.raises(OSError) as refusal:
            service.get("/healthz")
        assert isinstance(refusal.value.reason, ssl.SSLError)
        until(lambda: f'"message":"succeeded","job":"{id}"' in service.log(), "a structured log")
