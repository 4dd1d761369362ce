"""HTTP for feeds: logging in, waiting when told to, trying again, and keeping secrets on the configured host."""

import io
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC
from email.utils import parsedate_to_datetime
from typing import Self

import httpx
import tenacity

from laneplan.models.errors import InputError, LaneplanError, TransientError
from laneplan.models.sources import GbfsSource, MdsSource
from laneplan.tasks.reading.files.text import too_large
from laneplan.tasks.reading.ingest.common.interim import InterimWatch
from laneplan.tasks.reading.ingest.common.login import Login
from laneplan.tasks.reading.ingest.common.secrets import KeyedAddress, secret

MAX_ANSWER_BYTES = 512 * 2**20
MAX_WAIT_S = 120
MAX_REDIRECTS = 5
FIRST_WAIT_S = 0.25
CONNECT_TIMEOUT_S = 5

_MAY_PASS = {408, 425, 429, 500, 502, 503, 504, 520, 521, 522, 523, 524}
_NO_CONNECTION = (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError)
_LATER = "Run the command again later; what has arrived is kept."


class NoAnswer(TransientError):
    """One request kept failing on a host that is up."""


class RefusedLogin(InputError):
    """The feed answered 401 or 403."""


class _MayPass(Exception):
    """One attempt failed, for the reason given, and is worth another."""


@dataclass(frozen=True)
class Reply:
    url: httpx.URL
    status: int
    body: bytes
    headers: httpx.Headers


class Client:
    """Requests to one source, from any number of threads."""

    def __init__(self, source: MdsSource | GbfsSource, secrets: Mapping[str, str]):
        self.source = source
        self.name = f"source {source.name}"
        self._address = KeyedAddress(source.url, secrets, self.name)
        self.home = httpx.URL(self._address.url)
        self._headers = source.headers | {
            header: secret(secrets, variable, self.name) for header, variable in source.headers_env.items()
        }
        self._login = Login(source, secrets, self._post) if isinstance(source, MdsSource) else None
        self._http = httpx.Client(
            timeout=httpx.Timeout(source.timeout_s, connect=CONNECT_TIMEOUT_S),
            limits=httpx.Limits(max_connections=None, max_keepalive_connections=32),
            trust_env=self.home.host not in ("127.0.0.1", "localhost", "::1"),
        )
        self._interim = InterimWatch()
        self._stopped = threading.Event()
        self._quiet_until = 0.0

    def __enter__(self) -> Self:
        self._address.guards(True)
        return self

    def __exit__(self, *error: object) -> None:
        self.stop()
        self._http.close()
        self._address.guards(False)

    def stop(self) -> None:
        """End the waits of all threads, and refuse further requests."""
        self._stopped.set()

    def link(self, base: httpx.URL, target: str) -> httpx.URL:
        """Where a link leads. One to the feed's own host gets the key of the feed's address, if it lacks it."""
        try:
            url = base.join(target)
        except (httpx.InvalidURL, ValueError):
            url = httpx.URL()
        if url.scheme not in ("http", "https") or not url.host:
            raise InputError("the feed links to something that is no web address", "Tell the operator.", self.name)
        if self._is_home(url):
            for name, value in self.home.params.multi_items():
                if self._address.is_key(value) and name not in url.params:
                    url = url.copy_add_param(name, value)
        return url

    def get(self, url: httpx.URL, accept: str = "application/json") -> Reply:
        """The final reply, unless it is a refused login or a fault that may pass."""
        for _ in range(MAX_REDIRECTS + 1):
            reply = self._get_logged_in(url, accept)
            if reply.status not in (301, 302, 303, 307, 308) or "location" not in reply.headers:
                return reply
            url = self.link(url, reply.headers["location"])
        raise InputError("the feed redirects in a circle", "Check the source's `url`.", self.name)

    def _is_home(self, url: httpx.URL) -> bool:
        return (url.scheme, url.host, url.port) == (self.home.scheme, self.home.host, self.home.port)

    def _get_logged_in(self, url: httpx.URL, accept: str) -> Reply:
        if not self._is_home(url):
            reply = self._send(httpx.Request("GET", url, headers={"Accept": accept}))
            if reply.status in (401, 403):
                cause = f"the feed sent us on to {url.scheme}://{url.netloc.decode()}, which wants a login"
                raise InputError(cause, "Secrets go only to the source's `url`. If it has moved, change it.", self.name)
            return reply
        headers = {"Accept": accept} | self._headers
        bearer = self._login.header() if self._login else {}
        reply = self._send(httpx.Request("GET", url, headers=headers | bearer))
        if reply.status == 401 and self._login and (renewed := self._login.header(refused=bearer)) != bearer:
            reply = self._send(httpx.Request("GET", url, headers=headers | renewed))
        if reply.status in (401, 403):
            remedy = "Check the key, which goes under `headers_env`, or into `url` as ?key=${NAME}."
            cause = f"the feed refused the login for {self._address.hidden(url.path)} (HTTP {reply.status})"
            raise RefusedLogin(cause, self._login.remedy if self._login else remedy, self.name)
        return reply

    def _post(self, request: httpx.Request) -> tuple[int, bytes]:
        try:
            reply = self._send(request)
        except NoAnswer as error:
            raise TransientError(f"no token was issued: {error.cause}", _LATER, self.name) from None
        return reply.status, reply.body

    def _send(self, request: httpx.Request) -> Reply:
        """Try a request until it is answered. A host that takes no connection gets only one more try."""
        request.headers.setdefault("User-Agent", "laneplan")
        request.headers.setdefault("Accept-Encoding", "gzip")
        request.extensions["trace"] = self._interim.trace
        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception_type((_MayPass, *_NO_CONNECTION)),
            stop=self._has_tried_enough,
            wait=tenacity.wait_exponential(FIRST_WAIT_S, max=30) + tenacity.wait_random(0, FIRST_WAIT_S),
            sleep=self._wait,
            reraise=True,
        )
        self._wait(0)
        try:
            return retrying(self._attempt, request)
        except _NO_CONNECTION as error:
            raise self._unreachable(request.url, error) from None
        except _MayPass as fault:
            raise NoAnswer(f"the feed keeps failing: {fault}", _LATER, self.name) from None

    def _has_tried_enough(self, state: tenacity.RetryCallState) -> bool:
        retries = self.source.retries
        if state.outcome and isinstance(state.outcome.exception(), _NO_CONNECTION):
            retries = min(retries, 1)
        return state.attempt_number > retries

    def _attempt(self, request: httpx.Request) -> Reply:
        try:
            reply = self._exchange(request)
        except _NO_CONNECTION:
            raise
        except httpx.RequestError as error:
            if self._interim.processing:
                return Reply(request.url, 102, b"", httpx.Headers())
            timed_out = isinstance(error, httpx.TimeoutException)
            raise _MayPass("it did not answer in time" if timed_out else "it broke off") from None
        if reply.status in _MAY_PASS:
            self._heed(reply.headers.get("retry-after"))
            raise _MayPass(f"it answered HTTP {reply.status}")
        return reply

    def _exchange(self, request: httpx.Request) -> Reply:
        deadline = time.monotonic() + 10 * self.source.timeout_s
        body = io.BytesIO()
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
            if retry_after.replace(".", "", 1).isdigit():
                seconds = float(retry_after)
            else:
                until = parsedate_to_datetime(retry_after)
                until = until.replace(tzinfo=until.tzinfo or UTC)  # HTTP's dates are UTC, also where they name no zone.
                seconds = until.timestamp() - time.time()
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
