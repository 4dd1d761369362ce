"""MDS payloads of a batch, in each version."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from laneplan.models.delivery import Batch

RELEASES = {"0.3": "0.3.2", "0.4": "0.4.1", "1.0": "1.0.0", "1.1": "1.1.0", "1.2": "1.2.0", "2.0": "2.0.2"}
HOUR_MS = 3_600_000

_PROVIDER = pl.lit("00000000-0000-4000-8000-000000000001").alias("provider_id")
_DEVICE = pl.col("vehicle_id").alias("device_id")
_ABSENT = re.compile(r',"\w+":null')  # An event without a trip has no such field.
# For each kind of event, its state and its cause: in 0.x, and from 1.0.
_EVENTS = {
    "returned": (("available", "user_drop_off"), ("available", "trip_end")),
    "put_out": (("available", "rebalance_drop_off"), ("available", "provider_drop_off")),
    "taken": (("reserved", "user_pick_up"), ("on_trip", "trip_start")),
    "collected": (("removed", "rebalance_pick_up"), ("removed", "rebalance_pick_up")),
}


@dataclass(frozen=True)
class Listing:
    """An endpoint's records, in order of the millisecond by which it files them."""

    name: str
    records: pl.DataFrame
    filed_ms: np.ndarray

    def between(self, start_ms: int, end_ms: int) -> pl.DataFrame:
        first, last = np.searchsorted(self.filed_ms, [start_ms, end_ms])
        return self.records[int(first) : int(last)]


class MdsPayloads:
    """Before 2.0 a provider lists only riders' trips, so rebalancing shows in the events alone."""

    def __init__(self, batch: Batch, version: str):
        if version not in RELEASES:
            raise ValueError(f"MDS {version} is not one of {', '.join(RELEASES)}")
        self.batch = batch
        self.version = version
        self.major = int(version[0])
        others = (batch.vehicles.filter(~pl.col("is_bike")), batch.trips.filter(excluded="not_a_bike"))
        self._not_bikes = [vehicle for frame in others for vehicle in frame["vehicle_id"].unique()]

    @cached_property
    def hourly(self) -> dict[str, Listing]:
        """By the path of the endpoint."""
        if self.major == 2:
            return {"trips": self._trips(), "telemetry": self._telemetry(), "events/historical": self._events()}
        return {"trips": self._routes(), "status_changes": self._status_changes()}

    @cached_property
    def span_ms(self) -> tuple[int, int]:
        """From the first to the end of the last hour in which anything happens."""
        batch = self.batch
        times = pl.concat([*batch.trips["started_at", "ended_at"], batch.points["time"], batch.events["time"]])
        hours = times.dt.epoch("ms").drop_nulls().to_numpy() // HOUR_MS
        return (int(hours.min()) * HOUR_MS, int(hours.max() + 1) * HOUR_MS) if len(hours) else (0, 0)

    @cached_property
    def vehicles(self) -> pl.DataFrame:
        frames = (self.batch.vehicles, self.batch.trips, self.batch.events)
        fleet = pl.concat(frame.select("vehicle_id") for frame in frames).unique().sort("vehicle_id")
        return fleet.select(self._vehicle())

    def body(self, name: str, records: pl.DataFrame, next_page: str | None = None) -> bytes:
        listed = records.write_json() if records.height else "[]"
        listed = _ABSENT.sub("", listed) if name in ("events", "status_changes") else listed
        before, after = ("", "") if self.major == 2 else ('"data":{', "}")
        present = f',"last_updated":{self.span_ms[1]},"ttl":60000' if name == "vehicles" else ""
        links = f',"links":{{"next":"{next_page}"}}' if next_page else ""
        return f'{{"version":"{RELEASES[self.version]}",{before}"{name}":{listed}{after}{present}{links}}}'.encode()

    def _vehicle(self) -> list[pl.Expr]:
        provider_name = [] if self.major == 2 else [pl.lit("Simulated Bikes").alias("provider_name")]
        scooter = "scooter_standing" if self.major == 2 else "scooter"
        kind = pl.when(pl.col("vehicle_id").is_in(self._not_bikes)).then(pl.lit(scooter)).otherwise(pl.lit("bicycle"))
        return [
            _PROVIDER,
            *provider_name,
            _DEVICE,
            pl.col("vehicle_id").str.tail(8),
            kind.alias("vehicle_type"),
            pl.lit(["human"]).alias("propulsion_types" if self.major else "propulsion_type"),
        ]

    def _trips(self) -> Listing:
        kind = pl.when(pl.col("excluded") == "rebalancing").then(pl.lit("rebalance")).otherwise(pl.lit("rider"))
        fields = (_PROVIDER, _DEVICE, *_trip_fields(""), pl.concat_list(kind).alias("trip_type"))
        ends = (_location(f"{end}_").alias(f"{end}_location") for end in ("start", "end"))
        return _listing("trips", self.batch.trips, "ended_at", *fields, *ends)

    def _routes(self) -> Listing:
        trips = self.batch.trips.filter(pl.col("excluded").ne_missing("rebalancing"))
        points = with_ends(trips, self.batch.points).select("trip_id", features=_feature())
        trips = trips.join(points.group_by("trip_id").agg("features"), on="trip_id", maintain_order="left")
        route = pl.struct(type=pl.lit("FeatureCollection"), features="features").alias("route")
        fields = (*self._vehicle(), *_trip_fields("trip_"), pl.lit(10).alias("accuracy"), route)
        return _listing("trips", trips, "ended_at", *fields)

    def _telemetry(self) -> Listing:
        trip_ids = pl.when(pl.col("trip_id").is_not_null()).then(pl.concat_list("trip_id")).alias("trip_ids")
        fields = (_PROVIDER, _DEVICE, _record_id().alias("telemetry_id"), _ms("time").alias("timestamp"), trip_ids)
        journey = pl.lit(None, pl.String).alias("journey_id")
        return _listing("telemetry", self.batch.points, "time", *fields, journey, _location().alias("location"))

    def _events(self) -> Listing:
        state, cause = self._state_and_cause()
        return _listing(
            "events",
            self._explained_events(),
            "time",
            _PROVIDER,
            _DEVICE,
            _record_id().alias("event_id"),
            state.alias("vehicle_state"),
            pl.concat_list(cause).alias("event_types"),
            _ms("time").alias("timestamp"),
            _location().alias("location"),
            pl.when(pl.col("trip_id").is_not_null()).then(pl.concat_list("trip_id")).alias("trip_ids"),
        )

    def _status_changes(self) -> Listing:
        state, cause = self._state_and_cause()
        if self.major:
            fields = [state.alias("vehicle_state"), pl.concat_list(cause).alias("event_types"), pl.col("trip_id")]
        else:
            trip = pl.col("trip_id").alias("associated_trip")
            fields = [state.alias("event_type"), cause.alias("event_type_reason"), trip]
        when_and_where = (_ms("time").alias("event_time"), _feature().alias("event_location"))
        return _listing("status_changes", self._explained_events(), "time", *self._vehicle(), *when_and_where, *fields)

    def _state_and_cause(self) -> tuple[pl.Expr, pl.Expr]:
        words = {kind: versions[min(self.major, 1)] for kind, versions in _EVENTS.items()}
        state, cause = (pl.col("kind").replace({kind: pair[n] for kind, pair in words.items()}) for n in (0, 1))
        return state, cause

    def _explained_events(self) -> pl.DataFrame:
        """An event at the start or end of a rider's trip is the rider's. Any other is the operator's."""
        trips = self.batch.trips.filter(pl.col("excluded").ne_missing("rebalancing"))
        ends = pl.concat(
            trips.select("trip_id", "vehicle_id", time=time, available=time == "ended_at")
            for time in ("started_at", "ended_at")
        )
        keys = ["vehicle_id", "time", "available"]
        events = self.batch.events.join(ends.unique(keys), on=keys, how="left", maintain_order="left")
        ridden = pl.col("trip_id").is_not_null()
        available = pl.col("available")
        by_rider = pl.when(available).then(pl.lit("returned")).otherwise(pl.lit("taken"))
        by_operator = pl.when(available).then(pl.lit("put_out")).otherwise(pl.lit("collected"))
        return events.with_columns(kind=pl.when(ridden).then(by_rider).otherwise(by_operator))


def with_ends(trips: pl.DataFrame, points: pl.DataFrame) -> pl.DataFrame:
    """The points of the trips in order of time, with its two ends for each trip that has none."""
    untraced = trips.join(points, on="trip_id", how="anti")
    ends = (
        untraced.select("trip_id", "vehicle_id", time=time, lon=f"{end}_lon", lat=f"{end}_lat")
        for end, time in (("start", "started_at"), ("end", "ended_at"))
    )
    return pl.concat([points.join(trips, on="trip_id", how="semi"), *ends]).sort("time", "trip_id")


def as_first_published(trips: pl.DataFrame, late: Collection[str], uncorrected: Collection[str]) -> pl.DataFrame:
    minute = pl.col("trip_id").is_in(list(uncorrected)) * 60_000
    listed = trips.filter(~pl.col("trip_id").is_in(list(late)))
    return listed.with_columns(pl.col("start_time", "publication_time") - minute)


def _listing(name: str, rows: pl.DataFrame, time: str, *fields: pl.Expr) -> Listing:
    rows = rows.sort(time, maintain_order=True)
    return Listing(name, rows.select(fields), rows[time].dt.epoch("ms").to_numpy())


def _ms(name: str) -> pl.Expr:
    return pl.col(name).dt.epoch("ms")


def _trip_fields(prefix: str) -> list[pl.Expr]:
    east = (pl.col("end_lon") - pl.col("start_lon")) * pl.col("start_lat").radians().cos()
    metres = (east**2 + (pl.col("end_lat") - pl.col("start_lat")) ** 2).sqrt() * 111_195
    return [
        pl.col("trip_id"),
        _ms("started_at").alias("start_time"),
        _ms("ended_at").alias("end_time"),
        pl.coalesce(_ms("published_at"), _ms("ended_at") + 120_000).alias("publication_time"),
        (pl.col("ended_at") - pl.col("started_at")).dt.total_seconds().alias(f"{prefix}duration"),
        metres.cast(pl.Int64).alias(f"{prefix}distance"),
    ]


def _record_id() -> pl.Expr:
    row = pl.int_range(pl.len()) % 10**8
    second = pl.col("time").dt.epoch("s")
    return row.cast(pl.String).str.zfill(8) + "-0000-4000-8000-" + second.cast(pl.String).str.zfill(12)


def _location(prefix: str = "") -> pl.Expr:
    return pl.struct(lat=f"{prefix}lat", lng=f"{prefix}lon")


def _feature() -> pl.Expr:
    geometry = pl.struct(type=pl.lit("Point"), coordinates=pl.concat_list("lon", "lat"))
    return pl.struct(type=pl.lit("Feature"), properties=pl.struct(timestamp=_ms("time")), geometry=geometry)
