"""What each source has delivered, and the state of each month."""

from collections.abc import Mapping, Sequence

import polars as pl

from laneplan.models.demand import MonthSummary
from laneplan.tasks.demand.availability import MISSED_AFTER
from laneplan.tasks.report.words import counted, listed, month_warnings
from laneplan.tasks.terminal.layout import printable, table
from laneplan.tasks.terminal.summaries import month_summary


def status_text(
    sources: Mapping[str, tuple[pl.DataFrame, pl.DataFrame]], unplaced: Sequence[str], months: Sequence[MonthSummary]
) -> str:
    """`sources` has each one's deliveries and rejected rows. `unplaced` are the stations that have no position."""
    parts = [_source(name, deliveries, rejects) for name, (deliveries, rejects) in sources.items()]
    if unplaced:
        parts.append(printable(f"Stations with stock and no position, found by their id only: {listed(unplaced)}"))
    warnings = month_warnings(months)
    parts += [month_summary(month, warnings[month.month], most_warnings=None) for month in months]
    if not months:
        parts.append("No month has been built yet. Next: laneplan run")
    return "\n\n".join(parts)


def _source(name: str, deliveries: pl.DataFrame, rejects: pl.DataFrame) -> str:
    lines = [f"Source {name}", *_delivered(deliveries), *_lacking(deliveries), *_missed(deliveries)]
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
    """Each file that was set aside, and each unbroken spell of hours that a feed has not delivered."""
    lacking = deliveries.filter(pl.col("state") != "loaded").sort("endpoint", "hour", "key")
    is_hour = pl.col("hour").is_not_null() & (pl.col("state") != "set_aside")
    spell = pl.struct("endpoint", "state", pl.col("hour") - pl.duration(hours=pl.int_range(pl.len()))).rle_id()
    spells = lacking.filter(is_hour).group_by(spell.alias("spell"), maintain_order=True)
    hours = spells.agg(pl.col("state", "endpoint", "hour", "cause").first(), hours=pl.len()).drop("spell")
    files = lacking.filter(~is_hour).select("state", "key", "cause")
    return [
        *(f"  {state.replace('_', ' ')}: {key}: {cause}" for state, key, cause in files.iter_rows()),
        *(
            f"  {state}: {count} h of {kind} from {hour:%Y-%m-%d %H}:00 UTC: {cause}"
            for state, kind, hour, cause, count in hours.iter_rows()
        ),
    ]


def _missed(deliveries: pl.DataFrame) -> list[str]:
    """The spells between snapshots in which the stock is unknown."""
    times = deliveries.filter(pl.col("snapshots") > 0).select(time="first_time").unique().sort("time")
    gaps = times.with_columns(hours=(pl.col("time").shift(-1) - pl.col("time")).dt.total_seconds() / 3600)
    missed = gaps.filter(pl.col("hours") >= MISSED_AFTER * pl.col("hours").median()).sort("hours")
    if missed.is_empty():
        return []
    time, hours = missed.row(-1)
    return [f"  missed snapshots: {missed.height:,} gaps, the longest {hours:.1f} h from {time:%Y-%m-%d %H:%M} UTC"]
