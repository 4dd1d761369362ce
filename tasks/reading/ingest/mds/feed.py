"""A span of time from an MDS provider, hour by hour."""

from collections import deque
from collections.abc import Collection, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import islice
from typing import cast

import polars as pl

from laneplan.models.delivery import NOT_SERVED, Delivery
from laneplan.models.errors import InputError, TransientError
from laneplan.models.sources import MdsSource
from laneplan.tasks.reading.ingest.common.client import Client, NoAnswer
from laneplan.tasks.reading.ingest.mds.answers import HOUR, Endpoint
from laneplan.tasks.reading.ingest.mds.provider import Provider, hour_key

LONGEST_RIDE = timedelta(hours=6)
OPENING_STOCK = timedelta(hours=48)
MAX_FAILURES_IN_A_ROW = 6

# How far before and after the span each endpoint is read.
_MARGINS: dict[Endpoint, tuple[timedelta, timedelta]] = {
    "trips": (timedelta(0), LONGEST_RIDE),
    "telemetry": (LONGEST_RIDE, LONGEST_RIDE),
    "events": (OPENING_STOCK, timedelta(0)),
}


def fetch_mds(
    source: MdsSource,
    start: datetime,
    end: datetime,
    have: Collection[str],
    secrets: Mapping[str, str],
    *,
    now: datetime | None = None,
    untyped: Collection[str] = (),
) -> Iterator[Delivery]:
    """Ask an MDS provider for a span of time, hour by hour.

    Parameters
    ----------
    source
        The provider's address, version and login.
    start, end
        The span, with a time zone. Some hours before and after it are read too, for rides that cross its edges.
    have
        The keys of the deliveries that need not be fetched, such as `trips/2024-06-01T12`.
    secrets
        The environment variables that the source names.
    now
        Hours that are not over by this time are pending. By default, the present.
    untyped
        Ids of vehicles whose type an earlier run could not learn. They are asked for again.

    Yields
    ------
    Delivery
        From MDS 2.0 on, first the list of vehicles. Then one for each endpoint and hour, in order of time. An hour
        that is unfinished or keeps failing is pending.

    Raises
    ------
    InputError
        If the address, the version or the login is wrong.
    TransientError
        If the provider is down. What has been yielded is good.
    """
    wanted = _wanted(source, start, end, set(have))
    latest = (now or datetime.now(UTC)) - HOUR
    past = {hour: endpoints for hour, endpoints in wanted.items() if hour <= latest}
    if past or untyped:
        with Client(source, secrets) as client:
            yield from _past_hours(Provider(source, client), past, have, untyped)
    for hour, endpoints in wanted.items():
        if hour in past:
            continue
        for endpoint in endpoints:
            yield Delivery(hour_key(endpoint, hour), "pending", "", "the hour is not over yet", endpoint, hour)


def _wanted(source: MdsSource, start: datetime, end: datetime, have: set[str]) -> dict[datetime, list[Endpoint]]:
    wanted: dict[datetime, list[Endpoint]] = {}
    for endpoint, (before, after) in _MARGINS.items():
        if endpoint not in source.endpoints or (endpoint == "telemetry" and not source.version.startswith("2")):
            continue
        hour = (start.astimezone(UTC) - before).replace(minute=0, second=0, microsecond=0)
        while hour < end.astimezone(UTC) + after:
            if hour_key(endpoint, hour) not in have:
                wanted.setdefault(hour, []).append(endpoint)
            hour += HOUR
    return dict(sorted(wanted.items()))


def _past_hours(
    provider: Provider, hours: dict[datetime, list[Endpoint]], have: Collection[str], untyped: Collection[str]
) -> Iterator[Delivery]:
    name = provider.client.name
    held = []  # Nothing is handed over until one answer shows that the address is right.
    if provider.has_telemetry and (vehicles := provider.fleet.fetch(untyped)).key not in have:
        held.append(vehicles)
    proven = bool(have) or any(delivery.state == "loaded" for delivery in held)
    good_key = max((key for key in have if key.startswith("trips/")), default=None)
    failures = 0
    for delivery, failed in _in_flight(provider, hours):
        held.append(delivery)
        proven = proven or delivery.state in ("loaded", "pending")
        if proven:
            yield from held
            held = []
        if delivery.state == "loaded":
            good_key = delivery.key
        failures = failures + 1 if failed else 0
        if failures >= MAX_FAILURES_IN_A_ROW:
            if not _is_up(provider, good_key or hour_key(hours[max(hours)][0], max(hours))):
                remedy = "Run the command again later; what has arrived is kept."
                raise TransientError(str(delivery.cause), remedy, name)
            failures = 0
    if held and hours:
        causes = (delivery.cause for delivery in held if delivery.hour and delivery.cause != NOT_SERVED)
        cause = f"no hour could be read: {next(causes, 'the provider has none (HTTP 404)')}"
        raise InputError(cause, "Check the source's `url` and `version`, and the month.", name)
    yield from held


def _is_up(provider: Provider, key: str) -> bool:
    """Whether another hour is answered, in which case the fault lies with the hours that failed."""
    endpoint, _, hour = key.partition("/")
    try:
        provider.hour(cast(Endpoint, endpoint), datetime.strptime(hour, "%Y-%m-%dT%H").replace(tzinfo=UTC))
    except NoAnswer:
        return False
    return True


def _in_flight(provider: Provider, hours: dict[datetime, list[Endpoint]]) -> Iterator[tuple[Delivery, bool]]:
    """Several hours are asked for at once, but only as many as are soon taken, which bounds the memory."""
    width = provider.source.hours_in_flight
    with ThreadPoolExecutor(width) as pool:
        jobs = (pool.submit(_one_hour, provider, hour, endpoints) for hour, endpoints in hours.items())
        waiting: deque[Future[list[tuple[Delivery, bool]]]] = deque(islice(jobs, width + 1))
        try:
            while waiting:
                results = waiting.popleft().result()
                waiting.extend(islice(jobs, 1))
                yield from results
        finally:
            provider.client.stop()


def _one_hour(provider: Provider, hour: datetime, endpoints: list[Endpoint]) -> list[tuple[Delivery, bool]]:
    """Each endpoint's delivery, and whether its request failed."""
    results: list[tuple[Delivery, bool]] = []
    for endpoint in endpoints:
        try:
            delivery = provider.hour(endpoint, hour)
            silent = endpoint == "telemetry" and delivery.state == "loaded" and delivery.batch.points.is_empty()
            if silent and "trips" in provider.source.endpoints:
                trips = results[0][0] if endpoints[0] == "trips" else provider.hour("trips", hour)
                delivery = _unless_implausible(delivery, trips, hour)
            results.append((delivery, False))
        except NoAnswer as error:
            results.append((Delivery(hour_key(endpoint, hour), "pending", "", error.cause, endpoint, hour), True))
    return results


def _unless_implausible(empty: Delivery, trips: Delivery, hour: datetime) -> Delivery:
    """Telemetry has no status for an unfinished hour, so an empty one is believed only if nobody rode in it."""
    if trips.state != "loaded":
        return replace(empty, state=trips.state, cause=trips.cause, fingerprint="")
    ridden = pl.col("ended_at") - pl.max_horizontal("started_at", pl.lit(hour)) >= timedelta(minutes=5)
    if trips.batch.trips.is_empty() or trips.batch.trips.filter(ridden, pl.col("excluded").is_null()).is_empty():
        return empty
    cause = "there were rides but no telemetry. If the operator never shares it, leave it out of `endpoints`"
    return replace(empty, state="missing", cause=cause, fingerprint="")
