"""Telling a counter that has failed from a day on which few people rode.

A low count is an outage only if nothing explains it: neither the other counters on that day, nor the same month of
other years at that counter. Without either, the other days of a winter month can.
"""

import polars as pl

LOW_SHARE = 0.05
"""A count is low under this share of its counter's median, or of that in the same month of other years."""

UNEXPLAINED_SHARE = 0.1
"""It is explained if it reaches this share of what the other counters, or the season, lead one to expect."""

BAD_DAY_SHARE = 0.25
"""On a day when the other counters fall below this share of their medians, snow may empty a path altogether."""

QUIET_PER_DAY = 10
"""Where the median is below this, a day without any cyclist is no fault."""

SPIKE_FACTOR = 10
"""A count this many times that of the busiest twentieth of days is a fault too."""

_FEWEST_FOR_SPIKES = 40
_PER_DAY = pl.col("per_day")


def is_outage(periods: pl.DataFrame) -> pl.Series:
    """For each row with a `channel`, its `lat`, a `start` and the cyclists `per_day`, and whether it `is_whole`."""
    working = _PER_DAY.filter(_PER_DAY > 0, "is_whole")
    rows = periods.with_columns(
        usual=working.median().over("channel"),
        busy=working.quantile(0.95).over("channel"),
        periods=pl.len().over("channel"),
        year=pl.col("start").dt.year(),
        month=pl.col("start").dt.month(),
    )
    rows = _with_season(rows.with_columns(by_others=_by_other_counters()))
    is_winter = (
        pl.when(pl.col("lat") < 0).then(pl.col("month").is_between(5, 9)).otherwise(~pl.col("month").is_between(4, 10))
    )
    by_winter = pl.when(is_winter).then(working.median().over("channel", "year", "month"))
    expected = pl.coalesce(pl.min_horizontal("by_others", "by_other_years"), by_winter, "usual")
    is_low = (LOW_SHARE * pl.max_horizontal("usual", "by_other_years") > _PER_DAY) & (
        UNEXPLAINED_SHARE * expected > _PER_DAY
    )
    is_low &= (pl.col("by_others") >= BAD_DAY_SHARE * pl.col("usual")).fill_null(True)
    is_silent = (_PER_DAY == 0) & (pl.col("usual") >= QUIET_PER_DAY).fill_null(True)
    is_spike = (pl.col("periods") >= _FEWEST_FOR_SPIKES) & (
        SPIKE_FACTOR * pl.col("busy").clip(QUIET_PER_DAY) < _PER_DAY
    )
    is_faulty = pl.when(_PER_DAY == 0).then(is_silent).otherwise(is_low | is_spike)
    is_series = pl.col("start").is_not_null() & (pl.col("periods") > 1)
    return rows.select((~pl.col("is_whole") | (is_series & is_faulty)).fill_null(False)).to_series()


def _by_other_counters() -> pl.Expr:
    """The counter's median, times the mean share of theirs that the other working counters reached on that day."""
    level = pl.when(_PER_DAY > 0, "is_whole", pl.col("periods") > 1).then((_PER_DAY / pl.col("usual")).clip(0, 2))
    others = level.count().over("start") - level.is_not_null()
    return pl.when(others > 0).then(pl.col("usual") * (level.sum().over("start") - level.fill_null(0)) / others)


def _with_season(rows: pl.DataFrame) -> pl.DataFrame:
    """Add `by_other_years`: the counter's usual day in the same month of the other years."""
    months = rows.filter(_PER_DAY > 0, "is_whole").group_by("channel", "month", "year").agg(_PER_DAY.median())
    pairs = months.drop("per_day").join(months, on=["channel", "month"]).filter(pl.col("year") != pl.col("year_right"))
    season = pairs.group_by("channel", "month", "year").agg(by_other_years=_PER_DAY.median())
    return rows.join(season, on=["channel", "month", "year"], how="left", maintain_order="left")
