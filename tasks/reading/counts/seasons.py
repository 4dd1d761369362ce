"""Bringing counts of different years and seasons to one period: all the time that the file's counts cover.

    cyclists a day = the counter's level · the index of the month

A file with one figure a year has an index for each year. Levels and indices are fitted as a Poisson model, by iterative
proportional fitting, so the indices follow from the counters that ran at several times. A counter that ran throughout
keeps its mean.
"""

import numpy as np
import polars as pl

LEAST_SITES = 3
LEAST_DAYS = 14
"""An index needs so many sites that were counted at other times too. For a month, so many days of them will also do."""

_LONGEST_MONTH_DAYS = 62
_LEAST_CHANGE = 0.01
_ROUNDS = 200
_COUNTER = ("site_id", "direction")


def in_one_period(periods: pl.DataFrame, file: str) -> tuple[pl.DataFrame, list[str]]:
    """The periods, with each counter's `per_day` scaled so that its mean stands for the common period; and notes."""
    cells = _cells(periods)
    times = cells.group_by("site_id").agg(pl.col("time").unique().sort())["time"]
    if times.n_unique() <= 1:
        return periods, []
    linked = _linked(cells)
    notes = []
    if not linked.is_empty():
        factors = _factors(cells, linked).filter((pl.col("factor") - 1).abs() >= _LEAST_CHANGE)
        scaled = periods.join(factors, on=_COUNTER, how="left", maintain_order="left")
        periods = scaled.with_columns(pl.col("per_day") * pl.col("factor").fill_null(1.0)).drop("factor")
        if factors.height:
            notes.append(_change_words(factors, linked, file))
    unlinked = cells.filter(~pl.col("time").is_in(linked["time"].implode()).any().over("site_id"))
    if sites := unlinked["site_id"].n_unique():
        notes.append(
            f"The sites in {file} were counted at different times. {sites:,} of them are not adjusted for the year or "
            "the season, as too few sites were counted both then and at other times"
        )
    return periods, notes


def _cells(periods: pl.DataFrame) -> pl.DataFrame:
    """The `days` and `cyclists` of each counter and `time`, which is a month such as 202406, or a year as 202400."""
    length = pl.col("length_days")
    middle = pl.col("start") + pl.duration(hours=(12 * (length - 1)).clip(0).cast(pl.Int64))
    month = pl.when(length <= _LONGEST_MONTH_DAYS).then(middle.dt.month()).otherwise(0)
    dated = periods.drop_nulls("start").with_columns(time=100 * middle.dt.year() + month)
    cells = dated.group_by(*_COUNTER, "time").agg(days=length.sum(), cyclists=(pl.col("per_day") * length).sum())
    return cells.sort(*_COUNTER, "time")


def _linked(cells: pl.DataFrame) -> pl.DataFrame:
    """The largest set of cells whose times can be compared, through counters that ran at several of them."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    is_repeated = pl.len().over(_COUNTER) > 1
    has_sites = pl.col("site_id").n_unique().over("time") >= LEAST_SITES
    has_days = (pl.col("time") % 100 > 0) & (pl.col("days").max().over("time") >= LEAST_DAYS)
    cells = cells.filter(pl.col("cyclists") > 0).filter(is_repeated).filter(has_sites | has_days).filter(is_repeated)
    if cells.is_empty():
        return cells
    counter, time = _numbers(cells)
    counted = coo_array((np.ones(cells.height), (counter, time))).tocsr()
    part = connected_components(counted.T @ counted, directed=False)[1][time]
    return cells.filter(part == np.bincount(part).argmax())


def _factors(cells: pl.DataFrame, linked: pl.DataFrame) -> pl.DataFrame:
    """Each counter's `factor`: 1 over the mean index of its days. A time without an index counts as a usual one."""
    counter, time = _numbers(linked)
    days = linked["days"].to_numpy()
    cyclists = linked["cyclists"].to_numpy()
    index = np.ones(time.max() + 1)
    for _ in range(_ROUNDS):
        level = np.bincount(counter, cyclists) / np.bincount(counter, days * index[time])
        index = np.bincount(time, cyclists) / np.bincount(time, days * level[counter])
    times = linked.group_by("time").agg(pl.max("days")).sort("time")
    indices = times.select("time", index=index / np.average(index, weights=times["days"]))
    indexed = cells.join(indices, on="time", how="left", maintain_order="left")
    usual_days = pl.col("days") * pl.col("index").fill_null(1.0)
    return indexed.group_by(_COUNTER).agg(factor=pl.col("days").sum() / usual_days.sum())


def _numbers(cells: pl.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's counter and time, numbered from 0."""
    numbers = cells.select(pl.struct(_COUNTER).rle_id(), pl.col("time").rank("dense") - 1)
    counter, time = numbers.to_numpy().T
    return counter, time


def _change_words(factors: pl.DataFrame, linked: pl.DataFrame, file: str) -> str:
    years = (linked["time"] // 100).unique().sort()
    span = f"{years[0]}" if len(years) == 1 else f"{years[0]} to {years[-1]}"
    changes = factors["factor"].sort() - 1
    extent = " to ".join(dict.fromkeys(f"{change:+.0%}" for change in (changes[0], changes[-1])))
    return (
        f"The counts of {factors['site_id'].n_unique():,} of the sites in {file} are brought to the mean of all times "
        f"counted in {span}, as the other sites rose and fell. That changes them by {extent}"
    )
