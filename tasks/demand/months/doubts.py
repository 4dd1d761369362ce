"""Signs that one source's month was misread or badly delivered, each with its likely cause."""

from dataclasses import dataclass
from datetime import datetime

import polars as pl

from laneplan.models.sources import UNKNOWN_KIND
from laneplan.models.supply import Supply

MOST_UNPLACED_EVENTS = 0.05
"""Where more of the events that leave a vehicle available have no usable position, they do not tell the stock."""

_NEAR_DEGREES = 0.5
_FEWEST_RIDES = 5
_BUSY_RIDES_A_DAY = 30
_LEAST_POLLED = 0.8


@dataclass(frozen=True)
class _Filter:
    usual_share: float  # The most that it takes from an ordinary source.
    words: str
    likely_cause: str


_TIMES = "Its durations may be in another unit, or its times rounded; `laneplan doctor` shows how they were read"
_FILTERS = {
    "too_brief": _Filter(0.15, "are over too soon to be rides", _TIMES),
    "too_fast": _Filter(0.05, "are too fast for a bike", f"{_TIMES}. They may also be trips by van or car"),
    "too_long": _Filter(
        0.10,
        "are too long to be one ride",
        "Its dates or durations may be misread, or its trip ids may name whole days: see `split_at_stops`",
    ),
    "too_short": _Filter(0.25, "hardly move", "Its positions may be rounded, or it may list unlocks without a ride"),
    "round_trip": _Filter(
        0.35, "end where they began", "Its positions may be rounded, or one column may be read for both ends"
    ),
    "outside_area": _Filter(
        0.25, "lie outside the streets", "The street file may cover too little, or stations may have wrong positions"
    ),
    "no_position": _Filter(0.10, "have no usable position", "The operator may withhold positions"),
    "no_route": _Filter(0.10, "have no route", "The street file may lack bridges or paths, or fall into pieces"),
    "rebalancing": _Filter(0.30, "are marked as the operator's own", "Check the column that tells staff from riders"),
    "not_a_bike": _Filter(
        0.50,
        "are on kinds of vehicle that it does not count",
        'To count scooters too, set vehicle_kinds = ["bicycle", "scooter"] for it',
    ),
    "awaiting_trip": _Filter(0.05, "have GPS points but no trip", "The operator may be late with its trips"),
}


def filter_doubts(source: str, rides: pl.DataFrame) -> list[str]:
    """A doubt for each filter that removes an unusual share of `rides`, which have `status`, `excluded`, `rides`."""
    counts = dict(rides.group_by("status").agg(pl.col("rides").sum()).iter_rows())
    delivered = sum(counts.values())
    by_riders = float(rides.filter(pl.col("excluded").is_null())["rides"].sum())
    exclusions = set(rides["excluded"].unique())
    doubts = []
    for status, rule in _FILTERS.items():
        count = counts.get(status, 0)
        total = delivered if status in exclusions else by_riders
        if count > rule.usual_share * total and (count >= _FEWEST_RIDES or count > total / 2):
            removed = f'{count:,.0f} of the {total:,.0f} rides of "{source}" ({count / total:.0%})'
            doubts.append(f"{removed} {rule.words}, and are left out. {rule.likely_cause}")
    return doubts


def kind_doubts(source: str, rides: pl.DataFrame) -> list[str]:
    """A doubt if any of `rides` is on a vehicle of unknown type."""
    unknown = rides.filter(pl.col("vehicle_kind") == UNKNOWN_KIND)
    if unknown.is_empty():
        return []
    found = f'{unknown["rides"].sum():,.0f} rides of "{source}" are on vehicles of unknown type'
    remedy = 'Ask the operator for its list of vehicles, or set assume_kind = "bicycle" if all are bikes'
    if (unknown["excluded"] == "unknown_vehicle").any():
        return [f"{found}, as its list of vehicles lacks them. They are counted apart, and are no demand. {remedy}"]
    return [f"{found}, as it lists no vehicles. They are taken as demand, but may include scooters. {remedy}"]


def silence_doubts(source: str, starts: pl.Series, covered_hours: pl.Series, zone: str) -> list[str]:
    """Many feeds answer with an empty list when data is missing. A busy one's days without a ride are doubted."""

    def per_day(times: pl.Series) -> pl.DataFrame:
        return times.dt.convert_time_zone(zone).dt.date().rename("day").value_counts()

    answered = per_day(covered_hours).filter(pl.col("count") >= 23).select("day")
    days = answered.join(per_day(starts), on="day", how="left").fill_null(0).sort("day")
    silent = days.filter(count=0)["day"]
    usual = days.select(pl.col("count").median()).item() or 0
    if usual < _BUSY_RIDES_A_DAY or silent.is_empty():
        return []
    return [
        f'"{source}" reports no ride on {len(silent)} of its days, the first being {silent[0]}, though a usual day has '
        f"{usual:,.0f}. If it was not closed, data is missing: run the month again with --refetch"
    ]


def unplaced_share(events: pl.DataFrame, rides: pl.DataFrame) -> float:
    """The share of the events that leave a vehicle available and have no position, or one far from all rides."""
    near = pl.col("lon").is_not_null()
    for axis in ("lon", "lat"):
        ends = rides[f"start_{axis}"].drop_nulls().to_numpy()
        if len(ends):
            near &= pl.col(axis).is_between(ends.min() - _NEAR_DEGREES, ends.max() + _NEAR_DEGREES)
    return events.filter("available").select((~near).mean()).item() or 0.0


def snapshot_doubts(supply: Supply, span: tuple[datetime, datetime]) -> list[str]:
    """Doubts about the snapshots of a month: hours in which none was taken, and stations without a position."""
    start, end = span
    stock = supply.stock.filter(pl.col("time").is_between(start, end))
    if stock.is_empty():
        return []
    doubts = []
    polled = stock["time"].dt.truncate("1h").n_unique() * 3600 / (end - start).total_seconds()
    if polled < _LEAST_POLLED:
        doubts.append(f"Snapshots of stock exist for {polled:.0%} of the month's hours; the correction rests on those")
    stations = stock.filter(pl.col("lon").is_null()).select("station_id").drop_nulls().unique()
    if count := stations.join(supply.stations, on="station_id", how="anti").height:
        doubts.append(f"{count:,} stations have stock but no position, so only rides that name them are corrected")
    return doubts
