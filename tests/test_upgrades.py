"""Workers and coordinators of different releases. The `faults` benchmark runs a real build of the first."""

import http.server
import json
import threading

import pytest

from harness import running, until
from support import QCHEM, FakeWorker, calls, job, node, qchem_worker, ridge, ring_job, waiting, workers

OWN_PAIRS = {"program": "builtin", "method": "lj", "pairs": {"He-He": {"sigma": 2.6, "epsilon": "10 K"}}}


class OtherRelease(http.server.BaseHTTPRequestHandler):
    """Passes requests on to the coordinator, as one of another release might answer them."""

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        if self.path.endswith(self.server.refused):
            status, answer = 422, {"type": "about:blank", "title": "", "status": 422, "detail": "unknown field"}
            self.server.refusals.append(self.path.split("/")[-1])
        else:
            status, answer, _ = self.server.service.request("POST", self.path, body)
        text = json.dumps(answer).replace(*self.server.rewrite).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(text)))
        self.end_headers()
        self.wfile.write(text)

    def log_message(self, *_):
        pass


@pytest.fixture
def other(service):
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), OtherRelease) as server:
        server.service, server.refused, server.refusals, server.rewrite = service, (), [], ("", "")
        server.url, server.handle_error = f"http://127.0.0.1:{server.server_port}", lambda *_: None
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def spooled(service):
    return list(service.folder.glob("ridge/spool/*/*_*"))


def test_a_refusal_neither_kills_a_calculation_nor_loses_its_result(service, other):
    worker = qchem_worker(service, "--server", other.url, fail="gate", atoms=9)
    id = service.submit(ring_job(QCHEM, max_points=6))
    until(lambda: len(calls(service)) == 3, "a calculation")
    other.refused = ("heartbeat", "report", "claim")
    until(lambda: other.refusals.count("heartbeat") >= 2, "refused heartbeats")
    (service.folder / "gate").touch()
    until(lambda: "stays in the spool" in service.log("worker"), "the refused result")
    until(lambda: "cannot claim a task" in service.log("worker"), "the refused claim")
    assert worker.poll() is None
    worker.kill()
    # The first release sets such a result aside under another name.
    [result] = spooled(service)
    result.rename(result.with_suffix(".rejected"))
    unreadable = result.with_name("7_of-a-later-release.json")
    unreadable.write_text('{"outcome": "novel"}')
    qchem_worker(service)
    service.result(id)
    assert len(calls(service)) == 6 and until(lambda: spooled(service) == [unreadable], "the spool")


def test_a_worker_says_that_it_cannot_read_a_task(service, other):
    other.rewrite = ('"method": "lj"', '"method": "lj", "novelty": 1')
    service.worker("--server", other.url)
    message = service.ended(service.submit(job()))["error"]["message"]
    assert "cannot read the task" in message and "novelty" in message


def test_a_worker_whose_token_is_revoked_finishes_its_calculation(service):
    token = service.call("POST", "/v1/tokens", {"user": "nodes", "role": "worker"})
    (file := service.folder / "token").write_text(token["token"])
    worker = qchem_worker(service, "--token-file", file, fail="gate", atoms=9)
    id = service.submit(ring_job(QCHEM, max_points=6))
    until(lambda: len(calls(service)) == 3, "a calculation")
    service.call("DELETE", f"/v1/tokens/{token['id']}")
    until(lambda: "a lease ran out" in service.log(), "the refusal")
    (service.folder / "gate").touch()
    assert worker.wait(20) == 1
    qchem_worker(service)
    service.result(id)
    assert len(calls(service)) == 6


def test_a_worker_gets_only_tasks_that_it_understands(tmp_path):
    with running(tmp_path) as service:
        silent = FakeWorker(service, programs={"builtin": "1", "builtin@2": "1"})
        silent.beat()
        id = service.submit(ring_job(OWN_PAIRS))
        while task := silent.claim(1):
            assert "pairs" not in str(task)
            silent.report(task)
        waiting(service, id, "understands level.pairs; upgrade Ridge on the workers")
        assert "not stated" in ridge("workers", service=service).stdout
        silent.dialect = {
            "release": "9.9",
            "understands": ["level.pairs", "level.gas_atoms", "level.mixing"],
            "later": 1,
        }
        silent.beat()
        assert "9.9" in ridge("workers", service=service).stdout
        silent.finish(id)


def test_a_drained_worker_finishes_its_task_and_stops(service):
    worker = node(service, "node4:77", fail="gate", atoms=9)
    id = service.submit(ring_job(QCHEM, max_points=6))
    until(lambda: len(calls(service)) == 3, "a calculation")
    assert workers(service)["node4:77"]["release"] == ridge("--version").stdout.split()[1]
    assert "no live worker" in ridge("workers", "--drain", "node5", service=service, code=1).stderr
    assert "draining" in ridge("workers", "--drain", "node4", service=service).stdout
    until(lambda: "draining" in service.log("worker"), "the worker to hear")
    (service.folder / "gate").touch()
    assert worker.wait(20) == 0 and len(calls(service)) == 3
    assert service.get(f"/v1/jobs/{id}")["gases"][0]["high_level_points"] == 3


def test_a_worker_of_the_first_release_is_drained_by_a_refusal(tmp_path):
    with running(tmp_path) as service:
        old = FakeWorker(service)
        old.beat()
        service.submit(job())
        task = old.claim()
        service.call("POST", f"{old.path}/drain")
        assert old.beat(task)["stop"] == old.beat()["stop"] == []
        old.report(task)
        assert old.claim(0.6) is None
        with pytest.raises(RuntimeError, match="drained"):
            old.beat()
