"""Asking an MDS provider for one hour of one endpoint, or for its vehicles' types."""

import hashlib
import threading
from dataclasses import replace
from datetime import datetime, timedelta
from urllib.parse import quote

import httpx
import polars as pl

from laneplan.models.delivery import NOT_SERVED, REJECTS, VEHICLES, Batch, Delivery
from laneplan.models.errors import InputError
from laneplan.models.frames import conform
from laneplan.models.sources import MdsSource, Parameter
from laneplan.tasks.files.text import to_utf8
from laneplan.tasks.ingest.common.client import Client, Reply
from laneplan.tasks.ingest.mds.answers import FILED_BY, HOUR, Endpoint, joined, read_answer

MAX_PAGES = 10_000
STRAY_LIMIT = timedelta(hours=24)  # Late records turn up in later hours; further off, the time filter was ignored.

_PENDING = "the provider has not finished this hour. It is asked for again on the next run"


def hour_key(endpoint: Endpoint, hour: datetime) -> str:
    return f"{endpoint}/{hour:%Y-%m-%dT%H}"


class Provider:
    def __init__(self, source: MdsSource, client: Client):
        self.source, self.client = source, client
        self.has_telemetry = source.version.startswith("2")
        self._is_bike: dict[str, bool] | None = None  # None while the provider has not listed its vehicles.
        self._lock = threading.Lock()

    def hour(self, endpoint: Endpoint, hour: datetime) -> Delivery:
        path, query = self._request(endpoint, hour)
        delivery = self._pages(Delivery(hour_key(endpoint, hour), "loaded", endpoint=endpoint, hour=hour), path, query)
        if delivery.state != "loaded":
            return delivery
        delivery = _within_reach(delivery, endpoint, hour)
        return replace(delivery, batch=self._only_bikes(delivery.batch))

    def vehicles(self) -> Delivery:
        """The list of vehicles. From here on, trips and events of other vehicles than bikes are told apart."""
        delivery = self._pages(Delivery("vehicles", "loaded", endpoint="vehicles"), "vehicles", {})
        if delivery.state != "loaded":
            return replace(delivery, cause="the provider lists no vehicles, so all of them count as bikes")
        self._is_bike = dict(delivery.batch.vehicles["vehicle_id", "is_bike"].rows())
        # The answer carries the time of asking, so the fingerprint is of the list alone.
        return replace(delivery, fingerprint=hashlib.sha256(repr(sorted(self._is_bike.items())).encode()).hexdigest())

    def _request(self, endpoint: Endpoint, hour: datetime) -> tuple[str, dict[str, str]]:
        path = endpoint if endpoint != "events" else "events/historical" if self.has_telemetry else "status_changes"
        names: tuple[Parameter, ...]
        if self.source.version == "0.3":
            names = ("min_end_time", "max_end_time") if endpoint == "trips" else ("start_time", "end_time")
            values = [str(int(time.timestamp() * 1000)) for time in (hour, hour + HOUR)]
        else:
            names = ("end_time" if endpoint == "trips" else "event_time" if endpoint == "events" else "telemetry_time",)
            values = [f"{hour:%Y-%m-%dT%H}"]
        return path, {self.source.parameters.get(name, name): value for name, value in zip(names, values, strict=True)}

    def _pages(self, asked: Delivery, path: str, query: dict[str, str]) -> Delivery:
        """All pages or none: an hour with a page missing is pending."""
        home = self.client.home
        base, _, fixed = str(home).partition("?")
        url = httpx.URL(f"{base.rstrip('/')}/{path}", params=httpx.QueryParams(fixed).merge(query))
        kind = "mds.provider" if self.source.version.startswith("0") else "mds"
        batches: list[Batch] = []
        seen, digest = {url}, hashlib.sha256()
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

    def _only_bikes(self, batch: Batch) -> Batch:
        if self._is_bike is None or not (batch.trips.height or batch.events.height):
            return batch
        devices = {*batch.trips["vehicle_id"].drop_nulls(), *batch.events["vehicle_id"]}
        known = [(device, self._look_up(device, self._is_bike)) for device in devices]
        unlisted = conform(pl.DataFrame(known, ["vehicle_id", "is_bike"], orient="row"), VEHICLES)
        batch = replace(batch, vehicles=unlisted)
        others = [device for device in devices if not self._look_up(device, self._is_bike)]
        if not others:
            return batch
        other = pl.col("vehicle_id").is_in(others)
        trips = batch.trips.with_columns(excluded=pl.when(other).then(pl.lit("not_a_bike")).otherwise("excluded"))
        return replace(batch, trips=trips, events=batch.events.filter(~other))

    def _look_up(self, device: str, is_bike: dict[str, bool]) -> bool:
        """The list of vehicles reaches back 30 days, so an older device is asked for by its id."""
        with self._lock:
            if device not in is_bike:
                path = f"vehicles/{quote(device.rpartition('/')[2], safe='').replace('.', '%2E')}"
                found = self._pages(Delivery(path, "loaded", endpoint="vehicles"), path, {}).batch.vehicles
                is_bike[device] = dict(found["vehicle_id", "is_bike"].rows()).get(device, True)
            return is_bike[device]


class WrongVersion(InputError):
    """The provider does not serve the version that is set."""


def _within_reach(delivery: Delivery, endpoint: Endpoint, hour: datetime) -> Delivery:
    name, column = FILED_BY[endpoint]
    batch = delivery.batch
    records: pl.DataFrame = getattr(batch, name)
    if records.is_empty() and batch.rejects.height:
        cause = f"no record can be used: {batch.rejects['reason'][0]}. Tell the operator"
        return replace(delivery, state="set_aside", cause=cause, batch=Batch())
    first, last, times = hour - STRAY_LIMIT, hour + HOUR + STRAY_LIMIT, records[column]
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
