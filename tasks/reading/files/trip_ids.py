"""Which records with one trip id are of one ride. A row number, or a rider's own count, names many."""

from datetime import timedelta

import polars as pl

LONGEST_SILENCE = timedelta(hours=1)
"""After this long without a record, a trip id may have been used again."""

UNIQUE_ID_LENGTH = 16
RECORD = ["source", "trip_id", "vehicle_id", "started_at", "ended_at", "start_lon", "start_lat", "end_lon", "end_lat"]

_SAME_POSITION_M = 300.0
_FASTEST_M_PER_S = 7.0  # As the crow flies.
_LONGEST_STEP_S = 300


def is_unique_id() -> pl.Expr:
    """Whether `trip_id` is a long code, which names one ride for ever, and not a small number or a title."""
    text = pl.col("trip_id")
    return (text.str.len_chars() >= UNIQUE_ID_LENGTH) & text.str.contains(r"^\S*\d\S*$")


def ride_numbers(trips: pl.DataFrame, traces: pl.DataFrame) -> tuple[pl.Series, pl.Series]:
    """The `ride` of each trip and each trace. Both have the columns `RECORD`, and an `endpoint` if they are MDS."""
    parts = [
        part.select(*RECORD, "endpoint", traced=pl.lit(traced)) for part, traced in ((trips, False), (traces, True))
    ]
    busy_until = pl.coalesce("ended_at", "started_at").cum_max().shift().over("id")
    another = (pl.col("started_at") > busy_until + LONGEST_SILENCE) | _unlike_the_last()
    used_again = ~is_unique_id() & pl.col("endpoint").is_null() & another
    numbers = (
        pl.concat(parts)
        .with_row_index("row")
        .sort("source", "trip_id", "started_at", "ended_at", "vehicle_id", "start_lon", "end_lon")
        .with_columns(id=pl.struct("source", "trip_id").rle_id())
        .with_columns(ride=(pl.col("id").is_first_distinct() | used_again.fill_null(False)).cum_sum())
        .sort("row")["ride"]
    )
    return numbers[: trips.height], numbers[trips.height :]


def _unlike_the_last() -> pl.Expr:
    """Whether a record is neither a copy, a correction nor a further piece of the record before it."""
    vehicle = pl.col("vehicle_id")
    traced = pl.col("traced")
    other_vehicle = (vehicle != vehicle.shift()).fill_null(False)
    differences = pl.sum_horizontal(
        other_vehicle,
        *(_seconds(end, end) != 0 for end in ("start", "end")),
        *(_metres(end, end) > _SAME_POSITION_M for end in ("start", "end")),
    )
    in_reach = pl.all_horizontal(
        _metres(*ends) <= _SAME_POSITION_M + _FASTEST_M_PER_S * _seconds(*ends).abs()
        for ends in (("start", "start"), ("end", "start"), ("end", "end"))
    )
    pause_s = _seconds("end", "start")
    resumes = (pause_s.abs() <= _LONGEST_STEP_S) | ((pause_s > 0) & (_metres("end", "start") <= _SAME_POSITION_M))
    goes_on = traced & (vehicle == vehicle.shift()).fill_null(in_reach & resumes)
    return (traced == traced.shift()) & (differences >= 3) & ~goes_on


def _seconds(last: str, this: str) -> pl.Expr:
    """From the `start` or `end` of the record before to that of this one."""
    return (pl.col(f"{this}ed_at") - pl.col(f"{last}ed_at").shift()).dt.total_seconds()


def _metres(last: str, this: str) -> pl.Expr:
    east, north = (pl.col(f"{this}_{axis}") - pl.col(f"{last}_{axis}").shift() for axis in ("lon", "lat"))
    return ((east * pl.col(f"{this}_lat").radians().cos()) ** 2 + north**2).sqrt() * 111_195
