"""Times of points and trips in UTC, also in the hour that repeats when the clocks go back."""

from dataclasses import replace
from datetime import timedelta

import polars as pl

from laneplan.models.frames import TIME
from laneplan.tasks.reading.files.tables import Table
from laneplan.tasks.reading.files.times import DateOrder
from laneplan.tasks.reading.ingest.ride_files.context import Context

_TIME_OF_DAY = r"^(?:1899-12-3[01] )?(\d{1,2}(?::\d\d.*|[.h]\d\d(?:\.\d\d)?))$"  # Workbooks put it on their day zero.
_COMPACT = r"^(\d{4})(\d\d)(\d\d)$"


def both_passes(table: Table, time: str, date: str, order: DateOrder | None, context: Context) -> pl.DataFrame:
    """Columns `early` and `late`, which differ only in a repeated hour. Date and time may stand apart or together."""
    name = time if time in table.headers else date
    if name not in table.headers:
        nothing = pl.repeat(None, table.frame.height, dtype=TIME, eager=True)
        return pl.DataFrame({"early": nothing, "late": nothing})
    if name == time and date in table.headers:
        of_day = pl.col(time).cast(pl.String).str.replace(r"^(\d\d?)$", "${1}:00").str.extract(_TIME_OF_DAY)
        day = pl.col(date).cast(pl.String).str.replace(r"[ T]\d\d?:\d\d.*$", "").str.replace(_COMPACT, "$1-$2-$3")
        joined = pl.coalesce(day + " " + of_day, pl.col(time).cast(pl.String))
        table = replace(table, frame=table.frame.select("line", joined.alias(time)))
    times = table.clock_times(name, order)
    early = late = table.in_utc(times, context.timezone, "earliest")
    if times["local"].null_count() < times.height:
        late = table.in_utc(times, context.timezone, "latest")
        context.reading.append(f"Times: local, in {context.timezone}")
    if times["utc"].null_count() < times.height:
        context.reading.append("Times: in UTC, or in the zone that they state")
    return pl.DataFrame({"early": early, "late": late})


def point_times(passes: pl.DataFrame, recording: pl.Series) -> pl.Series:
    """One time for each point. In the repeated hour, it is the pass that leaves no jump in the point's recording.

    A recording that runs from 02:50 to 02:59 and on from 02:00 changes to the second pass there. One that lies wholly
    within the hour takes the first.
    """
    if passes["early"].equals(passes["late"]):
        return passes["early"]
    early = pl.col("early")
    late = pl.col("late")
    repeated = early != late
    within = pl.when(repeated).then(early)
    set_back = (within.cum_max() - early).fill_null(timedelta(0)) > timedelta(minutes=30)
    ascending = (early.diff() > timedelta(0)).sum() >= (early.diff() < timedelta(0)).sum()
    # Rows in any other order: the last minutes of the first pass and the first minutes of the second leave a hole.
    sorted_within = early.filter(repeated).sort()
    hole = sorted_within.diff().max()
    span = within.max() - within.min()
    after_hole = sorted_within.filter(sorted_within.diff() == hole).first()
    wraps = (hole > (late - early).max() - span).fill_null(False)
    runs_on = (early.max() > within.max()) & (early.min() >= within.min())
    second = (
        pl.when(wraps)
        .then(early < after_hole)
        .when(ascending & set_back.any())
        .then(set_back.cum_max())
        .otherwise(runs_on)
    )
    chosen = pl.when(second.over("recording")).then(late).otherwise(early)
    return passes.with_columns(recording=recording).select(chosen).to_series()


def trip_times(starts: pl.DataFrame, ends: pl.DataFrame) -> pl.DataFrame:
    """`started_at` and `ended_at`, in the passes that make the trip shortest without reversing it."""
    ended = pl.when(ends["early"] < starts["early"]).then(ends["late"]).otherwise(ends["early"])
    started = pl.when(starts["late"] <= ended).then(starts["late"]).otherwise(starts["early"])
    return pl.select(started_at=started, ended_at=ended)
