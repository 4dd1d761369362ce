"""For how many days of a month a source has data, which turns its counts into rides a day."""

from datetime import datetime

import polars as pl

BUSY_RIDES_A_DAY = 5
"""Where a usual day has this many rides, a day without any is taken for missing data rather than for a quiet day."""


def days_from_rides(starts: pl.Series, timezone: str) -> float:
    """For files, which do not say what they cover."""
    daily = starts.dt.convert_time_zone(timezone).dt.date().rename("day").value_counts()
    if len(starts) >= BUSY_RIDES_A_DAY * daily.height:
        return float(daily.height)
    return daily.select((pl.col("day").max() - pl.col("day").min()).dt.total_days() + 1.0).item()


def days_from_hours(delivered: pl.Series, starts: pl.Series, span: tuple[datetime, datetime], timezone: str) -> float:
    """For a feed that answers by the hour. A missing hour takes away the share of a day's rides that it usually has."""

    def hour_of_day(times: pl.Series) -> pl.DataFrame:
        return times.dt.convert_time_zone(timezone).dt.hour().rename("hour").value_counts()

    every = pl.datetime_range(*span, "1h", closed="left", eager=True).dt.truncate("1h")
    hours = (
        hour_of_day(every)
        .join(hour_of_day(every.filter(every.is_in(delivered.implode()))), on="hour", how="left", suffix="_delivered")
        .join(hour_of_day(starts), on="hour", how="left", suffix="_rides")
        .with_columns(usual=pl.col("count_rides").fill_null(0) / pl.col("count_delivered"))
        .with_columns(pl.col("usual").fill_null(strategy="mean"), pl.col("count_delivered").fill_null(0))
        .sort("hour")
    )
    if not hours["usual"].sum():
        return days_from_rides(starts, timezone)
    share = (hours["usual"] * hours["count_delivered"]).sum() / (hours["usual"] * hours["count"]).sum()  # type: ignore[operator]
    return round(float(share) * round(len(every) / 24), 6)
