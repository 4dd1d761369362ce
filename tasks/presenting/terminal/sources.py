"""What each source has delivered, and the state of each month."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta

import polars as pl

from laneplan.models.delivery import NOT_SERVED
from laneplan.models.demand import MonthSummary
from laneplan.tasks.demand.months.availability import MISSED_AFTER
from laneplan.tasks.presenting.report.words import counted, listed, month_warnings
from laneplan.tasks.presenting.terminal.layout import printable, table
from laneplan.tasks.presenting.terminal.readings import without_place
from laneplan.tasks.presenting.terminal.summaries import month_summary

_NAMED = 3  # Files or spells with one fault that are named one by one.
_FEED_LAG = timedelta(minutes=5)  # How old GBFS allows a status file to be.


def status_text(
    sources: Mapping[str, tuple[pl.DataFrame, pl.DataFrame]],
    overdue: Mapping[str, str],
    unplaced: Sequence[str],
    months: Sequence[MonthSummary],
) -> str:
    """What `laneplan status` prints.

    `sources` has each one's deliveries and rejected rows, and `overdue` the `overdue_text` of those that have one.
    `unplaced` are the stations that have no position.
    """
    parts = [_source(name, deliveries, rejects, overdue.get(name)) for name, (deliveries, rejects) in sources.items()]
    if unplaced:
        parts.append(printable(f"Stations with stock and no position, found by their id only: {listed(unplaced)}"))
    warnings = month_warnings(months)
    parts += [month_summary(month, warnings[month.month], most_warnings=None) for month in months]
    if not months:
        parts.append("No month has been built yet. Next: laneplan run")
    return "\n\n".join(parts)


def overdue_text(last: datetime | None, now: datetime, poll_seconds: float) -> str | None:
    """What to say of a GBFS feed whose `last` snapshot is older than two polls and the feed's own lag explain."""
    if last is None:
        return (
            "there is no snapshot yet, and GBFS keeps no history. "
            "Keep `laneplan serve` running, or call `laneplan poll` from a timer."
        )
    age = now - last
    if age <= 2 * timedelta(seconds=poll_seconds) + _FEED_LAG:
        return None
    return (
        f"a snapshot is overdue: the last is from {last:%Y-%m-%d %H:%M} UTC, {age / timedelta(hours=1):,.1f} h ago, "
        f"and one is due every {poll_seconds:,g} s. Start or restart `laneplan serve`, and a work pool's workers. "
        "If `laneplan poll` finds nothing new, the feed is stuck: tell the operator."
    )


def _source(name: str, deliveries: pl.DataFrame, rejects: pl.DataFrame, overdue: str | None) -> str:
    lines = [f"Source {name}", *_delivered(deliveries), *_lacking(deliveries), *_missed(deliveries)]
    if overdue:
        lines.append(f"  Warning: {overdue}")
    lines = [printable(line) for line in lines]
    if rejects.height:
        rows = [(f"{count:,}", reason, example) for reason, count, example in rejects.iter_rows()]
        lines.append(table(("rows not used", "reason", "for example"), rows))
    return "\n".join(lines)


def _delivered(deliveries: pl.DataFrame) -> list[str]:
    loaded = deliveries.filter(state="loaded")
    if loaded.is_empty():
        return ["  Nothing is loaded."]

    counts = [
        counted(sum(loaded[f"{kind}s"]), kind)
        for kind in ("trip", "point", "event", "snapshot")
        if loaded[f"{kind}s"].sum()
    ]
    first, last = loaded.min()["first_time"].item(), loaded.max()["last_time"].item()
    span = f", from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M} UTC" if first else ""
    return [f"  Files or answers loaded: {loaded.height:,}, with {', '.join(counts) or 'no records'}{span}"]


def _lacking(deliveries: pl.DataFrame) -> list[str]:
    """What is not loaded, with a line for each fault."""
    lacking = deliveries.filter(pl.col("state") != "loaded").sort("endpoint", "hour", "key")
    fault = pl.Series("fault", [without_place(cause or "") for cause in lacking["cause"]], pl.String)
    lines = []
    for alike in lacking.with_columns(fault).partition_by("state", "fault", maintain_order=True):
        first = alike.row(0, named=True)
        named = _files(alike) if alike["hour"].has_nulls() else _hours(alike)
        for what in named:
            lines.append(f"  {first['state'].replace('_', ' ')}: {what}: {first['cause']}")
        if first["cause"] == NOT_SERVED and alike.height > _NAMED:
            lines[-1] += ". Hours that have this answer day after day count as closed, and are no gap"
    return lines


def _files(alike: pl.DataFrame) -> list[str]:
    return [listed(alike["key"], most=_NAMED + 1)]


def _hours(alike: pl.DataFrame) -> list[str]:
    """Each unbroken spell of hours if there are few, and else all of them at once."""
    spell = pl.struct("endpoint", pl.col("hour") - pl.duration(hours=pl.int_range(pl.len()))).rle_id().alias("spell")
    spells = alike.group_by(spell, maintain_order=True).agg(pl.col("endpoint", "hour").first(), hours=pl.len())
    if spells.height <= _NAMED and alike["state"][0] != "set_aside":
        return [f"{count} h of {kind} from {hour:%Y-%m-%d %H}:00 UTC" for _, kind, hour, count in spells.iter_rows()]
    hours = alike["hour"].unique().sort()
    endpoints = listed(alike["endpoint"].unique(maintain_order=True))
    return [f"{len(hours):,} h of {endpoints} between {hours[0]:%Y-%m-%d %H}:00 and {hours[-1]:%Y-%m-%d %H}:00 UTC"]


def _missed(deliveries: pl.DataFrame) -> list[str]:
    """The spells between snapshots in which the stock is unknown."""
    times = deliveries.filter(pl.col("snapshots") > 0).select(time="first_time").unique().sort("time")
    gaps = times.with_columns(hours=(pl.col("time").shift(-1) - pl.col("time")).dt.total_seconds() / 3600)
    missed = gaps.filter(pl.col("hours") >= MISSED_AFTER * pl.col("hours").median()).sort("hours")
    if missed.is_empty():
        return []
    time, hours = missed.row(-1)
    return [f"  missed snapshots: {missed.height:,} gaps, the longest {hours:.1f} h from {time:%Y-%m-%d %H:%M} UTC"]
