"""A batch served as an MDS Provider API and a GBFS feed, which go wrong on demand."""

import json
import re
import threading
import time
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from urllib.parse import urlencode

import polars as pl

from laneplan.models.delivery import Batch
from laneplan.tasks.simulation.feeds.gbfs import gbfs_files
from laneplan.tasks.simulation.feeds.loopback import Request, Response, listen
from laneplan.tasks.simulation.feeds.mds import HOUR_MS, MdsPayloads, as_first_published

_FILTERS = {"trips": "end_time", "telemetry": "telemetry_time"}
_LOCATION = re.compile(rb'"location":\{[^}]*\}|"event_location":\{.*?\]\}\}')
_GEOGRAPHY = b'"event_geographies":["00000000-0000-4000-8000-000000000002"]'


@dataclass(frozen=True, kw_only=True)
class Faults:
    """Hours are UTC. Replace a server's `faults` to let them pass."""

    pending: Collection[datetime] = ()  # Answered with 202, in 1.2 with 102, and before that with 404.
    missing: Collection[datetime] = ()  # Answered with 404.
    failing: Collection[datetime] = ()  # Answered with 500.
    garbled: Collection[datetime] = ()  # Answered with half of the JSON.
    maintenance: Collection[datetime] = ()  # Answered with a web page, under status 200.
    empty: Collection[datetime] = ()  # Answered with an empty list, whatever happened in them.
    closed: Collection[int] = ()  # Hours of the day without operation. All but telemetry answer 404 for them.
    down: bool = False  # Every request gets 503.
    swapped: Collection[str] = ()  # Of trips, telemetry and events, those with longitude and latitude exchanged.
    unplaced_events: bool = False  # Events name a geography, and have no location.
    vehicles_status: int = 200  # What the list of vehicles, and each vehicle in it, is answered with.
    device_status: int = 200  # What a request for one vehicle is answered with.
    gbfs_key: str | None = None  # GBFS wants it as ?key=, and leaves it out of its links.
    rate_limited: int = 0  # This many requests get 429, with Retry-After.
    retry_after_s: int = 1
    server_errors: int = 0  # This many requests get 500.
    delay_s: float = 0
    page_size: int | None = None
    empty_pages: bool = False  # Every other page is empty.
    foreign_links: bool = False  # Further pages are on a second server.
    token_uses: int | None = None  # An issued token expires after this many requests.
    late: Collection[str] = ()  # Trips that are not listed yet.
    uncorrected: Collection[str] = ()  # Trips in an earlier record, which starts a minute too soon.
    unlisted: Collection[str] = ()  # Vehicles that are served only by their id.
    ignored_filter: datetime | None = None  # The hour that is served whichever is asked for.


class FeedServer:
    """`url`, `token_url` and `gbfs_url` are for a source's settings. `faults` and `now` may be set while it runs."""

    url: str
    second_url: str

    def __init__(
        self,
        payloads: MdsPayloads,
        token: str | None,
        client: tuple[str, str] | None,
        faults: Faults,
        gbfs_version: str,
        span: tuple[datetime, datetime] | None,
    ):
        self.faults = faults
        self.requests: list[Request] = []
        self.foreign_requests: list[Request] = []  # Those that reached the second server.
        self._payloads = payloads
        self._hourly = payloads.hourly
        self._token = token
        self._client = client
        self._gbfs_version = gbfs_version
        self._span_ms = (_ms(span[0]), _ms(span[1])) if span else payloads.span_ms
        self.now = datetime.fromtimestamp(self._span_ms[1] / 1000, UTC)  # The moment that GBFS shows.
        self._issued: Counter[str] = Counter()
        self._injected: Counter[int] = Counter()
        self._lock = threading.Lock()

    @property
    def token_url(self) -> str:
        return f"{self.url}/token"

    @property
    def gbfs_url(self) -> str:
        return f"{self.url}/gbfs/gbfs.json"

    def answer(self, request: Request) -> Response:
        self.requests.append(request)
        time.sleep(self.faults.delay_s)
        if self.faults.down:
            return _error(503, "a simulated outage")
        if injected := self._injected_fault():
            return injected
        if request.path == "/token":
            return self._issue(request)
        if request.path.startswith("/gbfs/"):
            if request.query.get("key") != self.faults.gbfs_key:
                return _error(403, "the key is wrong")
            files = gbfs_files(self._payloads.batch, self.now, self._gbfs_version, f"{self.url}/gbfs")
            file = files.get(request.path.removeprefix("/gbfs/").removesuffix(".json"))
            return Response(200, json.dumps(file).encode()) if file else _error(404, "no such file")
        return self._mds(request) if self._admits(request) else _error(401, "the token is wrong or has expired")

    def answer_abroad(self, request: Request) -> Response:
        self.foreign_requests.append(request)
        return self._mds(request)

    def _injected_fault(self) -> Response | None:
        with self._lock:
            for status, count in ((429, self.faults.rate_limited), (500, self.faults.server_errors)):
                if self._injected[status] < count:
                    self._injected[status] += 1
                    wait = {"Retry-After": str(self.faults.retry_after_s)} if status == 429 else {}
                    return Response(status, _error(status, "a simulated fault").body, wait)
        return None

    def _issue(self, request: Request) -> Response:
        given = (request.query.get("client_id"), request.query.get("client_secret"))
        if given != self._client or request.query.get("grant_type") != "client_credentials":
            return _error(401, "the client is unknown")
        with self._lock:
            token = f"issued-{len(self._issued)}"
            self._issued[token] = 0
        return Response(200, json.dumps({"access_token": token, "token_type": "Bearer", "expires_in": 3600}).encode())

    def _admits(self, request: Request) -> bool:
        token = request.headers.get("authorization", "").removeprefix("Bearer ")
        with self._lock:
            if token in self._issued:
                self._issued[token] += 1
                return self._issued[token] <= (self.faults.token_uses or self._issued[token])
        return token == self._token if self._token or self._client else True

    def _mds(self, request: Request) -> Response:
        path = request.path.strip("/")
        if request.headers.get("accept") != self._media_type:
            return _error(406, f"only {self._media_type} is served")
        if self._payloads.major == 2 and path.partition("/")[0] == "vehicles":
            return self._vehicles(request, path.partition("/")[2])
        if path not in self._hourly:
            return _error(404, "no such endpoint")
        try:
            start, end = self._window(path, request)
        except (KeyError, ValueError):
            return _error(400, "the time filter is missing or malformed")
        return self._window_fault(path, start, end) or self._records(request, path, start, end)

    def _vehicles(self, request: Request, device: str) -> Response:
        if self.faults.vehicles_status != 200:
            return _error(self.faults.vehicles_status, "a simulated fault")
        if device and self.faults.device_status != 200:
            return _error(self.faults.device_status, "a simulated fault")
        listed = pl.col("device_id") == device if device else ~pl.col("device_id").is_in(list(self.faults.unlisted))
        vehicles = self._payloads.vehicles.filter(listed)
        return self._page(request, "vehicles", vehicles) if vehicles.height else _error(404, "no such vehicle")

    @property
    def _media_type(self) -> str:
        return f"application/vnd.mds{'' if self._payloads.major else '.provider'}+json;version={self._payloads.version}"

    def _window(self, path: str, request: Request) -> tuple[int, int]:
        if self.faults.ignored_filter:
            return _ms(self.faults.ignored_filter), _ms(self.faults.ignored_filter) + HOUR_MS
        if self._payloads.version == "0.3":
            start, end = ("min_end_time", "max_end_time") if path == "trips" else ("start_time", "end_time")
            return int(request.query[start]), int(request.query[end])
        hour = datetime.strptime(request.query[_FILTERS.get(path, "event_time")], "%Y-%m-%dT%H").replace(tzinfo=UTC)
        return _ms(hour), _ms(hour) + HOUR_MS

    def _window_fault(self, path: str, start: int, end: int) -> Response | None:
        if start in map(_ms, self.faults.maintenance):
            return Response(200, b"<html>Down for maintenance</html>", {"Content-Type": "text/html"})
        if start // HOUR_MS % 24 in self.faults.closed and path != "telemetry":
            return _error(404, "the provider was not operating")
        if start in map(_ms, self.faults.failing):
            return _error(500, "a simulated fault")
        if start in map(_ms, self.faults.pending):
            return Response({"1.2": 102, "2.0": 202}.get(self._payloads.version, 404))
        if start in map(_ms, self.faults.missing) or end <= self._span_ms[0] or start >= self._span_ms[1]:
            return _error(404, "the provider was not operating")
        return None

    def _records(self, request: Request, path: str, start: int, end: int) -> Response:
        listing = self._hourly[path]
        records = listing.between(start, end)
        if path == "trips" and (self.faults.late or self.faults.uncorrected):
            records = as_first_published(records, self.faults.late, self.faults.uncorrected)
        if start in map(_ms, self.faults.empty):
            records = records.clear()
        page = self._page(request, listing.name, records)
        endpoint = path if path in ("trips", "telemetry") else "events"
        if endpoint in self.faults.swapped:
            page = replace(page, body=_swapped(page.body))
        if endpoint == "events" and self.faults.unplaced_events:
            page = replace(page, body=_LOCATION.sub(_GEOGRAPHY, page.body))
        return Response(200, page.body[: len(page.body) // 2]) if start in map(_ms, self.faults.garbled) else page

    def _page(self, request: Request, name: str, records: pl.DataFrame) -> Response:
        size = self.faults.page_size or records.height
        page = int(request.query.get("page", 0))
        filled, empty = divmod(page, 2) if self.faults.empty_pages else (page, 0)
        host = self.second_url if self.faults.foreign_links else self.url
        more = (filled + 1) * size < records.height
        link = f"{host}{request.path}?{urlencode({**request.query, 'page': page + 1})}" if more else None
        body = self._payloads.body(name, records.slice(filled * size, 0 if empty else size), link)
        return Response(200, body, {"Content-Type": self._media_type})


@contextmanager
def serve_feeds(
    batch: Batch,
    version: str = "2.0",
    *,
    token: str | None = None,
    client: tuple[str, str] | None = None,
    faults: Faults | None = None,
    gbfs_version: str = "2.3",
    span: tuple[datetime, datetime] | None = None,
) -> Iterator[FeedServer]:
    """Serve a batch on 127.0.0.1 while the context lasts.

    MDS wants the `token`, or one issued to the OAuth `client` (id and secret), if either is given. Hours outside `span`
    answer 404; by default it runs from the batch's first record to its last.
    """
    server = FeedServer(MdsPayloads(batch, version), token, client, faults or Faults(), gbfs_version, span)
    with listen(server.answer) as server.url, listen(server.answer_abroad) as server.second_url:
        yield server


def _swapped(body: bytes) -> bytes:
    body = re.sub(rb'"lat":([^,]+),"lng":([^}]+)', rb'"lat":\2,"lng":\1', body)
    return re.sub(rb'"coordinates":\[([^,]+),([^\]]+)', rb'"coordinates":[\2,\1', body)


def _ms(moment: datetime) -> int:
    return int(moment.timestamp() * 1000)


def _error(status: int, description: str) -> Response:
    body = {"error": str(status), "error_description": description, "error_details": [description]}
    return Response(status, json.dumps(body).encode())
