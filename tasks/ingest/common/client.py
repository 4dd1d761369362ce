"""HTTP for feeds: logging in, waiting when told to, trying again, and keeping secrets on the configured host."""

import io
import random
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from typing import Self

import httpx

from laneplan.models.errors import InputError, LaneplanError, TransientError
from laneplan.models.sources import GbfsSource, MdsSource
from laneplan.tasks.files.text import too_large
from laneplan.tasks.ingest.common.login import Login, secret

MAX_ANSWER_BYTES = 512 * 2**20
MAX_WAIT_S = 120
MAX_REDIRECTS = 5
FIRST_WAIT_S = 0.25
CONNECT_TIMEOUT_S = 5

_MAY_PASS = {408, 425, 429, 500, 502, 503, 504, 520, 521, 522, 523, 524}
_LATER = "Run the command again later; what has arrived is kept."


class NoAnswer(TransientError):
    """One request kept failing on a host that is up."""


@dataclass(frozen=True)
class Reply:
    url: httpx.URL
    status: int
    body: bytes
    headers: httpx.Headers


class Client:
    """Requests to one source, from any number of threads."""

    def __init__(self, source: MdsSource | GbfsSource, secrets: Mapping[str, str]):
        self.source, self.name = source, f"source {source.name}"
        self.home = httpx.URL(source.url)
        self._headers = source.headers | {
            header: secret(secrets, variable, self.name) for header, variable in source.headers_env.items()
        }
        self._login = Login(source, secrets, self._post) if isinstance(source, MdsSource) else None
        self._http = httpx.Client(
            timeout=httpx.Timeout(source.timeout_s, connect=CONNECT_TIMEOUT_S),
            limits=httpx.Limits(max_connections=None, max_keepalive_connections=32),
            trust_env=self.home.host not in ("127.0.0.1", "localhost", "::1"),
        )
        self._stopped = threading.Event()
        self._quiet_until = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.stop()
        self._http.close()

    def stop(self) -> None:
        """End the waits of all threads, and refuse further requests."""
        self._stopped.set()

    def link(self, base: httpx.URL, target: str) -> httpx.URL:
        try:
            url = base.join(target)
        except (httpx.InvalidURL, ValueError):
            url = httpx.URL()
        if url.scheme not in ("http", "https") or not url.host:
            raise InputError("the feed links to something that is no web address", "Tell the operator.", self.name)
        return url

    def get(self, url: httpx.URL, accept: str = "application/json") -> Reply:
        """The final reply, unless it is a refused login or a fault that may pass."""
        for _ in range(MAX_REDIRECTS + 1):
            reply = self._get_logged_in(url, accept)
            if reply.status not in (301, 302, 303, 307, 308) or "location" not in reply.headers:
                return reply
            url = self.link(url, reply.headers["location"])
        raise InputError("the feed redirects in a circle", "Check the source's `url`.", self.name)

    def _get_logged_in(self, url: httpx.URL, accept: str) -> Reply:
        if (url.scheme, url.host, url.port) != (self.home.scheme, self.home.host, self.home.port):
            reply = self._send("GET", url, {"Accept": accept})
            if reply.status in (401, 403):
                cause = f"the feed sent us on to {url.scheme}://{url.netloc.decode()}, which wants a login"
                raise InputError(cause, "Secrets go only to the source's `url`. If it has moved, change it.", self.name)
            return reply
        headers = {"Accept": accept} | self._headers
        bearer = self._login.header() if self._login else {}
        reply = self._send("GET", url, headers | bearer)
        if reply.status == 401 and self._login and (renewed := self._login.header(refused=bearer)) != bearer:
            reply = self._send("GET", url, headers | renewed)
        if reply.status in (401, 403):
            remedy = (
                self._login.remedy if self._login else "Ask the operator for a key, and set it under `headers_env`."
            )
            raise InputError(f"the feed refused the login for {url.path} (HTTP {reply.status})", remedy, self.name)
        return reply

    def _post(self, url: str, headers: dict[str, str], form: dict[str, str]) -> tuple[int, bytes]:
        try:
            reply = self._send("POST", httpx.URL(url), headers, form)
        except NoAnswer as error:
            raise TransientError(f"no token was issued: {error.cause}", _LATER, self.name) from None
        return reply.status, reply.body

    def _send(self, method: str, url: httpx.URL, headers: dict[str, str], form: dict[str, str] | None = None) -> Reply:
        headers = {"User-Agent": "laneplan", "Accept-Encoding": "gzip"} | headers
        wait = 0.0
        for attempt in range(self.source.retries + 1):
            self._wait(wait)
            wait = min(FIRST_WAIT_S * 2**attempt, 30) * random.uniform(1, 1.5)
            try:
                reply = self._exchange(httpx.Request(method, url, headers=headers, data=form))
            except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError) as error:
                if attempt >= min(1, self.source.retries):
                    raise self._unreachable(url, error) from None
                fault = "the connection failed"
            except httpx.RequestError as error:
                fault = "it did not answer in time" if isinstance(error, httpx.TimeoutException) else "it broke off"
            else:
                if reply.status not in _MAY_PASS:
                    return reply
                fault = f"it answered HTTP {reply.status}"
                self._heed(reply.headers.get("retry-after"))
        raise NoAnswer(f"the feed keeps failing: {fault}", _LATER, self.name)

    def _exchange(self, request: httpx.Request) -> Reply:
        deadline, body = time.monotonic() + 10 * self.source.timeout_s, io.BytesIO()
        response = self._http.send(request, stream=True)
        try:
            for chunk in response.iter_bytes():
                body.write(chunk)
                if body.tell() > MAX_ANSWER_BYTES:
                    raise too_large(self.name, MAX_ANSWER_BYTES)
                if time.monotonic() > deadline or self._stopped.is_set():
                    raise httpx.ReadTimeout("the answer trickles")
        finally:
            response.close()
        return Reply(request.url, response.status_code, body.getvalue(), response.headers)

    def _heed(self, retry_after: str | None) -> None:
        """Retry-After holds for every thread."""
        if not retry_after:
            return
        try:
            number = retry_after.replace(".", "", 1).isdigit()
            seconds = float(retry_after) if number else parsedate_to_datetime(retry_after).timestamp() - time.time()
        except (ValueError, OverflowError):
            return
        if seconds > MAX_WAIT_S:
            raise TransientError(f"the feed asks us to wait for {seconds / 60:,.0f} minutes", _LATER, self.name)
        self._quiet_until = max(self._quiet_until, time.monotonic() + seconds)

    def _wait(self, seconds: float) -> None:
        until = time.monotonic() + seconds
        while not self._stopped.is_set() and (left := max(until, self._quiet_until) - time.monotonic()) > 0:
            self._stopped.wait(left)
        if self._stopped.is_set():
            raise TransientError("the download was stopped", _LATER, self.name)

    def _unreachable(self, url: httpx.URL, error: Exception) -> LaneplanError:
        host = url.netloc.decode()
        if "CERTIFICATE_VERIFY_FAILED" in str(error):
            remedy = "Tell the operator, or set SSL_CERT_FILE if your network has its own authority."
            return InputError(f"the certificate of {host} is not trusted", remedy, self.name)
        return TransientError(f"{host} cannot be reached", f"Check the `url` and the network. {_LATER}", self.name)
