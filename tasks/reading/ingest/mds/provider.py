"""Asking an MDS provider for one hour of one endpoint, or for its vehicles' types."""

import hashlib
from dataclasses import replace
from datetime import datetime, timedelta

import httpx
import polars as pl

from laneplan.models.delivery import NOT_SERVED, REJECTS, Batch, Delivery
from laneplan.models.errors import InputError
from laneplan.models.sources import MdsSource, Parameter
from laneplan.tasks.reading.files.text import to_utf8
from laneplan.tasks.reading.ingest.common.client import Client, Reply
from laneplan.tasks.reading.ingest.mds.answers import FILED_BY, HOUR, Endpoint, joined, read_answer
from laneplan.tasks.reading.ingest.mds.vehicles import Fleet

MAX_PAGES = 10_000
STRAY_LIMIT = timedelta(hours=24)  # Late records turn up in later hours; further off, the time filter was ignored.

_READERS_VERSION = b"2"  # Changes when an answer gives other records, so that fetching it again stores them.
_HOUR_FILTERS: dict[Endpoint, Parameter] = {"trips": "end_time", "events": "event_time", "telemetry": "telemetry_time"}
_SPAN_FILTERS: dict[Endpoint, tuple[Parameter, Parameter]] = {
    "trips": ("min_end_time", "max_end_time"),
    "events": ("start_time", "end_time"),
}
_PENDING = "the provider has not finished this hour. It is asked for again on the next run"


def hour_key(endpoint: Endpoint, hour: datetime) -> str:
    return f"{endpoint}/{hour:%Y-%m-%dT%H}"


class Provider:
    """One source's requests. `fleet` knows the kinds of the vehicles, once it has been fetched."""

    def __init__(self, source: MdsSource, client: Client):
        self.source = source
        self.client = client
        self.has_telemetry = source.version.startswith("2")
        self.fleet = Fleet(lambda path: self._pages(Delivery(path, "loaded", endpoint="vehicles"), path, {}))

    def hour(self, endpoint: Endpoint, hour: datetime) -> Delivery:
        asked = Delivery(hour_key(endpoint, hour), "loaded", endpoint=endpoint, hour=hour)
        delivery = self._pages(asked, self._path(endpoint), self._time_filter(endpoint, hour))
        if delivery.state != "loaded":
            return delivery
        delivery = _within_reach(delivery, endpoint, hour)
        return replace(delivery, batch=self.fleet.told_apart(delivery.batch))

    def _path(self, endpoint: Endpoint) -> str:
        if endpoint != "events":
            return endpoint
        return "events/historical" if self.has_telemetry else "status_changes"

    def _time_filter(self, endpoint: Endpoint, hour: datetime) -> dict[str, str]:
        query: dict[Parameter, str]
        if self.source.version == "0.3":
            first, last = _SPAN_FILTERS[endpoint]
            start_ms = int(hour.timestamp() * 1000)
            query = {first: str(start_ms), last: str(start_ms + 3_600_000)}
        else:
            query = {_HOUR_FILTERS[endpoint]: f"{hour:%Y-%m-%dT%H}"}
        return {self.source.parameters.get(name, name): value for name, value in query.items()}

    def _pages(self, asked: Delivery, path: str, query: dict[str, str]) -> Delivery:
        """All pages or none: an hour with a page missing is pending."""
        home = self.client.home
        base, _, fixed = str(home).partition("?")
        url = httpx.URL(f"{base.rstrip('/')}/{path}", params=httpx.QueryParams(fixed).merge(query))
        kind = "mds.provider" if self.source.version.startswith("0") else "mds"
        batches: list[Batch] = []
        seen = {url}
        digest = hashlib.sha256(_READERS_VERSION)
        while len(seen) <= MAX_PAGES:
            reply = self.client.get(url, f"application/vnd.{kind}+json;version={self.source.version}")
            if reply.status in (404, 410, 501) and not batches:
                return replace(asked, state="missing", cause=NOT_SERVED)
            if reply.status in (102, 202, 204, 404, 410) or (reply.status == 200 and not reply.body.strip()):
                return replace(asked, state="pending", cause=_PENDING)
            self._check_status(reply, path)
            try:
                answer = read_answer(to_utf8(reply.body, asked.key), asked.key)
            except InputError:
                answer = None
            if answer is None or asked.endpoint not in answer.endpoints:
                cause = f"the answer is not an MDS list of {asked.endpoint}. It is asked for again on the next run"
                return replace(asked, state="set_aside", cause=cause)
            batches.append(answer.batch)
            digest.update(reply.body)
            if not answer.next_page or (url := self.client.link(reply.url, answer.next_page)) in seen:
                return replace(asked, fingerprint=digest.hexdigest()[:32], batch=joined(batches))
            seen.add(url)
        raise InputError(f"/{path} has more than {MAX_PAGES:,} pages", "Tell the operator.", self.client.name)

    def _check_status(self, reply: Reply, path: str) -> None:
        if reply.status in (406, 415):
            remedy = "Set `version` to one that it does; `laneplan doctor` looks for it."
            raise WrongVersion(f"the provider does not serve MDS {self.source.version}", remedy, self.client.name)
        if reply.status != 200:
            remedy = "Check `url` and `version`. If it has its own names for the time filters, set `parameters`."
            raise InputError(f"the provider refused /{path} (HTTP {reply.status})", remedy, self.client.name)


class WrongVersion(InputError):
    """The provider does not serve the version that is set."""


def _within_reach(delivery: Delivery, endpoint: Endpoint, hour: datetime) -> Delivery:
    name, column = FILED_BY[endpoint]
    batch = delivery.batch
    records: pl.DataFrame = getattr(batch, name)
    if records.is_empty() and batch.rejects.height:
        cause = f"no record can be used: {batch.rejects['reason'][0]}. Tell the operator"
        return replace(delivery, state="set_aside", cause=cause, batch=Batch())
    first = hour - STRAY_LIMIT
    last = hour + HOUR + STRAY_LIMIT
    times = records[column]
    if records.is_empty() or (first <= times.min() and times.max() <= last):  # type: ignore[operator]
        return delivery
    near = records.filter(times.is_between(first, last))
    if near.is_empty():
        cause = "the provider ignored the time filter. If it has its own names for it, set `parameters`"
        return replace(delivery, state="missing", cause=cause, fingerprint="", batch=Batch())
    strays = [("the answer", "the record lies far outside the hour asked for")] * (records.height - near.height)
    batch = replace(
        batch, **{name: near}, rejects=pl.concat([batch.rejects, pl.DataFrame(strays, REJECTS, orient="row")])
    )
    if endpoint == "trips":
        batch = replace(batch, points=batch.points.join(near, on="trip_id", how="semi"))
    return replace(delivery, batch=batch)
