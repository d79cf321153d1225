"""A coordinator's HTTP API."""

import hashlib
import http.client
import json
import os
import ssl
import time
import urllib.error
import urllib.parse
import urllib.request
from http import HTTPStatus
from pathlib import Path
from typing import Any

from ridge.errors import InvalidJobError, RidgeError, ServerError
from ridge.values import FilePath, Json

LOOPBACK = ("127.0.0.1", "localhost", "::1")
# The first look at a large job's figures has the coordinator work them out.
SECONDS_FOR_ANSWER = 300
PAUSES = (0.3, 1.0, 3.0)
TRANSIENT = (HTTPStatus.BAD_GATEWAY, HTTPStatus.SERVICE_UNAVAILABLE, HTTPStatus.GATEWAY_TIMEOUT)


class Server:
    """A coordinator that `ridge serve` runs.

    What is left out comes from RIDGE_SERVER, RIDGE_TOKEN_FILE or RIDGE_TOKEN, and RIDGE_CA_FILE. To serve a
    calculator object takes a `worker_token` too, unless the token is an admin's.
    """

    def __init__(
        self,
        url: str | None = None,
        token: str | None = None,
        *,
        token_file: FilePath | None = None,
        ca_file: FilePath | None = None,
        worker_token: str | None = None,
    ) -> None:
        if not (url := url or os.environ.get("RIDGE_SERVER")):
            raise ServerError("no coordinator is given; pass its URL, or set RIDGE_SERVER")
        self.url = (url if "://" in url else f"http://{url}").rstrip("/")
        address = urllib.parse.urlsplit(self.url)
        if address.scheme not in ("http", "https") or not address.hostname:
            raise ServerError(f"{url} is not like https://HOST:PORT")
        self._token = _token(token, token_file)
        self._worker_token = _token(worker_token or self._token, None)
        self._ca_file = ca_file or os.environ.get("RIDGE_CA_FILE")
        # A site's proxy cannot reach this machine's own ports.
        handlers: list[Any] = [urllib.request.ProxyHandler({} if address.hostname in LOOPBACK else None)]
        if address.scheme == "https":
            try:
                handlers.append(urllib.request.HTTPSHandler(context=ssl.create_default_context(cafile=self._ca_file)))
            except OSError as error:
                raise ServerError(f"cannot read the certificate {self._ca_file}: {error}") from None
        self._opener = urllib.request.build_opener(*handlers)

    def __repr__(self) -> str:
        return f"Server({self.url!r})"

    def variables(self, *, for_worker: bool = False) -> dict[str, str]:
        """The environment in which the `ridge` program reaches this coordinator."""
        authority = {"RIDGE_CA_FILE": os.fspath(self._ca_file)} if self._ca_file else {}
        return {"RIDGE_SERVER": self.url, "RIDGE_TOKEN": self._worker_token if for_worker else self._token} | authority

    def get(self, path: str) -> Any:
        """The answer of a route such as /v1/workers: parsed if it is JSON, and else as text."""
        return self.request("GET", path)

    def request(self, method: str, path: str, body: Json | None = None) -> Any:
        """Tries a few times. A body is its own idempotency key, so the same job is never made twice."""
        content = None if body is None else json.dumps(body, sort_keys=True).encode()
        request = urllib.request.Request(self.url + path, content, method=method)
        request.add_unredirected_header("Authorization", f"Bearer {self._token}")
        if content:
            request.add_header("Content-Type", "application/json")
            request.add_header("Idempotency-Key", f"python-{hashlib.sha256(content).hexdigest()}")
        for pause in PAUSES:
            try:
                return self._send(request)
            except ServerError as error:
                if not error.is_transient:
                    raise
            time.sleep(pause)
        return self._send(request)

    def _send(self, request: urllib.request.Request) -> Any:
        try:
            with self._opener.open(request, timeout=SECONDS_FOR_ANSWER) as answer:
                text = answer.read().decode()
                return json.loads(text) if "json" in answer.headers.get_content_type() else text
        except urllib.error.HTTPError as refusal:
            with refusal:
                raise self._refused(refusal) from None
        except (OSError, http.client.HTTPException) as error:
            cause = getattr(error, "reason", error)
            is_untrusted = isinstance(cause, ssl.SSLCertVerificationError)
            remedy = "; give its CA's certificate as ca_file" if is_untrusted else ""
            message = f"cannot reach the coordinator at {self.url}: {cause}{remedy}"
            raise ServerError(message, is_transient=not is_untrusted) from None

    def _refused(self, refusal: urllib.error.HTTPError) -> RidgeError:
        try:
            problem = json.load(refusal)
            detail, field = str(problem["detail"]), problem.get("field")
        except (OSError, ValueError, KeyError, TypeError):
            detail, field = f"{self.url} answers {refusal.code} {refusal.reason}", None
        if field:
            return InvalidJobError(detail if detail.startswith(field) else f"{field}: {detail}")
        return ServerError(detail, is_transient=refusal.code in TRANSIENT)


def _token(token: str | None, file: FilePath | None) -> str:
    if not token and (file := file or os.environ.get("RIDGE_TOKEN_FILE")):
        try:
            token = Path(file).expanduser().read_text()
        except OSError as error:
            raise ServerError(f"cannot read the token in {file}: {error.strerror}") from None
    if not (token := (token or os.environ.get("RIDGE_TOKEN", "")).strip()):
        raise ServerError("no token is given; pass it to ridge.Server, or set RIDGE_TOKEN")
    if not (token.isascii() and token.isprintable()):
        raise ServerError("the token holds characters that no token has")
    return token
