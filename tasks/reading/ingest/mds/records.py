"""MDS records of any version in our terms. The version is told from each record's fields, never from its label."""

from collections.abc import Callable

import polars as pl

from laneplan.models.delivery import EVENTS, POINTS, TRIPS, VEHICLES, Batch
from laneplan.models.frames import TIME
from laneplan.tasks.reading.files.times import parse_times
from laneplan.tasks.reading.ingest.common import checks, kinds

_TEXT = pl.String()  # Times too, as some providers write them out.
_LOCATION = pl.Struct({"lng": pl.Float64, "lat": pl.Float64})
_FEATURE = pl.Struct(
    {"properties": pl.Struct({"timestamp": _TEXT}), "geometry": pl.Struct({"coordinates": pl.List(pl.Float64)})}
)
_OTHER_STATES = [
    "reserved",
    "unavailable",
    "removed",
    "on_trip",
    "non_operational",
    "elsewhere",
    "unknown",
    "non_contactable",
    "missing",
    "stopped",
]
_NO_DEVICE = "the device id is missing"


def _schema(texts: str, **nested: pl.DataType) -> pl.Schema:
    return pl.Schema({**dict.fromkeys(["provider_id", "device_id", *texts.split()], _TEXT), **nested})


def _id(name: str) -> pl.Expr:
    """A plain number, unlike a UUID, is unique only with its provider."""
    text = pl.col(name)
    numbered = text.cast(pl.Int64, strict=False).is_not_null() & pl.col("provider_id").is_not_null()
    return pl.when(numbered).then(pl.col("provider_id") + "/" + text).when(text != "").then(text)


def _with_times(rows: pl.DataFrame, **times: pl.Expr) -> pl.DataFrame:
    """Times should count milliseconds, but seconds and ISO 8601 text occur."""
    parsed = []
    for text in rows.select(**times):
        numbers = text.cast(pl.Int64, strict=False)
        if numbers.null_count() == text.null_count() and _in_milliseconds(numbers):
            parsed.append(numbers.cast(pl.Datetime("ms", "UTC")).cast(TIME))
            continue
        written = parse_times(text.str.extract(r"^(\d{4}-.*|\d{10,}(?:\.\d+)?)$"))
        parsed.append(written["utc"].fill_null(written["local"]).cast(TIME).alias(text.name))
    return rows.with_columns(parsed)


def _in_milliseconds(numbers: pl.Series) -> bool:
    return all(
        isinstance(extreme, int) and 1e12 < extreme < 4e12
        for extreme in (numbers.min(), numbers.max())
        if extreme is not None
    )


def _of_feature(name: str) -> dict[str, pl.Expr]:
    pair = pl.col(name).struct.field("geometry").struct.field("coordinates")
    return {axis: pair.list.get(index, null_on_oob=True) for index, axis in enumerate(("lon", "lat"))}


def _of_location(name: str, prefix: str = "") -> dict[str, pl.Expr]:
    return {prefix + axis: pl.col(name).struct.field(field) for axis, field in (("lon", "lng"), ("lat", "lat"))}


def _point_faults() -> dict[str, pl.Expr]:
    return {checks.NO_TIME: pl.col("time").is_null(), checks.NO_POSITION: ~checks.is_position()}


def _trips(records: pl.DataFrame) -> Batch:
    records = records.with_columns(kinds.kinds_of(records["vehicle_type"]))
    rows = _with_times(
        records, started_at=pl.col("start_time"), ended_at=pl.col("end_time"), published_at=pl.col("publication_time")
    ).with_columns(
        trip_id=_id("trip_id"),
        vehicle_id=_id("device_id"),
        rides=1.0,
        excluded=kinds.exclusion(pl.col("vehicle_kind"), kinds.by_staff(records["trip_type"])),
        start_station_id=pl.lit(None, _TEXT),
        end_station_id=pl.lit(None, _TEXT),
        **_of_location("start_location", "start_"),
        **_of_location("end_location", "end_"),
    )
    faults = {
        checks.NO_TRIP_ID: pl.col("trip_id").is_null(),
        checks.NO_TIME: pl.col("started_at").is_null() | pl.col("ended_at").is_null(),
        checks.ENDS_FIRST: pl.col("ended_at") < pl.col("started_at"),
    }
    trips, rejects = checks.sift(rows, faults, "trip")
    unusable = checks.unusable(rows, trips)
    trips = latest(trips).with_columns(*checks.position_or_null("start_"), *checks.position_or_null("end_"))
    if trips["route"].null_count() == trips.height:
        return Batch(trips=trips[TRIPS.names()], rejects=rejects, unusable=unusable)
    points, bad_points = _route_points(trips)
    in_order = pl.col("lon", "lat").sort_by("time", maintain_order=True)
    ends = points.group_by("trip_id").agg(in_order.first().name.prefix("start_"), in_order.last().name.prefix("end_"))
    trips = trips[TRIPS.names()].update(ends, on="trip_id")
    return Batch(trips=trips, points=points, rejects=pl.concat([rejects, bad_points]), unusable=unusable)


def latest(trips: pl.DataFrame) -> pl.DataFrame:
    """Of several records of a trip, the one published last, or else listed last."""
    if not trips["trip_id"].is_duplicated().any():
        return trips
    return trips.sort("published_at", maintain_order=True).unique("trip_id", keep="last", maintain_order=True)


def _route_points(trips: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    features = trips.select("line", "trip_id", "vehicle_id", feature=pl.col("route").struct.field("features"))
    rows = features.explode("feature", empty_as_null=False, keep_nulls=False)
    rows = _with_times(rows, time=pl.col("feature").struct.field("properties").struct.field("timestamp"))
    points, rejects = checks.sift(rows.with_columns(**_of_feature("feature")), _point_faults(), "a point of trip")
    return points[POINTS.names()], rejects


def _telemetry(records: pl.DataFrame) -> Batch:
    if records["telemetry_id"].n_unique() < records.height:
        last = pl.struct("provider_id", "device_id", "telemetry_id").is_last_distinct()
        records = records.filter(last | pl.col("telemetry_id").is_null())
    rows = _with_times(records, time=pl.col("timestamp")).with_columns(
        vehicle_id=_id("device_id"), **_of_location("location")
    )
    points, rejects = checks.sift(rows, _point_faults() | {_NO_DEVICE: pl.col("vehicle_id").is_null()}, "point")
    points = points.explode("trip_ids", empty_as_null=True).with_columns(trip_id=_id("trip_ids"))
    return Batch(points=points[POINTS.names()], rejects=rejects)


def _events(records: pl.DataFrame) -> Batch:
    feature = _of_feature("event_location")
    location = _of_location("location")
    rows = _with_times(records, time=pl.coalesce("event_time", "timestamp")).with_columns(
        vehicle_id=_id("device_id"),
        state=pl.coalesce("vehicle_state", "event_type").str.to_lowercase(),
        **{axis: pl.coalesce(feature[axis], location[axis]) for axis in ("lon", "lat")},
    )
    state = pl.col("state")
    faults = {
        _NO_DEVICE: pl.col("vehicle_id").is_null(),
        checks.NO_TIME: pl.col("time").is_null(),
        "the vehicle's state is missing or unknown": ~state.is_in(["available", *_OTHER_STATES]).fill_null(False),
    }
    events, rejects = checks.sift(rows, faults, "event")
    # At one instant, a bike is collected before it is put out, and put out or returned before it is taken.
    turn = (state != "removed").cast(pl.Int8) + ~state.is_in(["removed", "available"])
    events = events.sort("time", "vehicle_id", turn, "lon", "lat")
    events = events.unique(["vehicle_id", "time"], keep="last", maintain_order=True)
    events = events.with_columns(checks.position_or_null(), available=state == "available")
    return Batch(events=events[EVENTS.names()], vehicles=_typed(events), rejects=rejects)


def _vehicles(records: pl.DataFrame) -> Batch:
    rows = records.with_columns(vehicle_id=_id("device_id"))
    vehicles, rejects = checks.sift(rows, {_NO_DEVICE: pl.col("vehicle_id").is_null()}, "vehicle")
    return Batch(vehicles=_typed(vehicles), rejects=rejects)


def _typed(records: pl.DataFrame) -> pl.DataFrame:
    """`VEHICLES`, from the records that state their vehicle's type."""
    typed = records.select("vehicle_id", "vehicle_type").drop_nulls()
    if typed.is_empty():
        return VEHICLES.to_frame()
    typed = typed.unique("vehicle_id", keep="last", maintain_order=True)
    kind = kinds.kinds_of(typed["vehicle_type"])
    return typed.select("vehicle_id", is_bike=kind == "bicycle", vehicle_kind=kind)


# For each endpoint, the fields that are read and the function that reads them.
READERS: dict[str, tuple[pl.Schema, Callable[[pl.DataFrame], Batch]]] = {
    "trips": (
        _schema(
            "trip_id start_time end_time publication_time vehicle_type trip_type",
            start_location=_LOCATION,
            end_location=_LOCATION,
            route=pl.Struct({"features": pl.List(_FEATURE)}),
        ),
        _trips,
    ),
    "telemetry": (_schema("telemetry_id timestamp", trip_ids=pl.List(_TEXT), location=_LOCATION), _telemetry),
    "events": (
        _schema(
            "vehicle_type event_time timestamp vehicle_state event_type", event_location=_FEATURE, location=_LOCATION
        ),
        _events,
    ),
    "vehicles": (_schema("vehicle_type"), _vehicles),
}
