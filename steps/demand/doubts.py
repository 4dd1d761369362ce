"""Gathering what makes a month's figures doubtful, from its deliveries, its stock and the outcomes of its rides."""

from datetime import datetime

import polars as pl

from laneplan.models.month import UNDATED
from laneplan.models.settings import Settings
from laneplan.models.supply import Supply
from laneplan.steps.demand.months import lookback, span
from laneplan.tasks.demand.months import doubts
from laneplan.tasks.store.database import Database
from laneplan.tasks.store.deliveries import delivery_doubts, unread_rows
from laneplan.tasks.store.hours import covered_hours
from laneplan.tasks.store.supply import load_events, load_snapshots

_MOST_UNREAD = 0.05


def trusted_supply(
    db: Database, settings: Settings, month: str, source: str, rides: pl.DataFrame
) -> tuple[Supply, list[str]]:
    """What is known of the stock that a source's `rides` drew on, and the doubts about it.

    That is the source's own events or, if it has no usable ones, the snapshots of all sources.
    """
    start, end = span(month, settings)
    since = start - lookback(settings)
    kinds = settings.kinds[source]
    events = load_events(db, source, kinds, since, end)
    unplaced = doubts.unplaced_share(events, rides)
    if events.height and unplaced <= doubts.MOST_UNPLACED_EVENTS:
        hours = covered_hours(db, source, "events", (since, end), settings.zone)
        return Supply(events, hours if len(hours) else None), []
    supply = load_snapshots(db, settings.source_names, kinds, since, end)
    found = doubts.snapshot_doubts(supply, (start, end))
    if events.height:
        found.append(
            f'{unplaced:.0%} of the events of "{source}" have no usable position, so they are not used and the stock '
            "is unknown unless there are snapshots. Ask the operator for events with locations, or add its GBFS feed"
        )
    return supply, found


def delivered_doubts(db: Database, settings: Settings, month: str, rides: pl.DataFrame) -> list[str]:
    """The doubts that are known before a month's rides are matched."""
    within = None if month == UNDATED else span(month, settings)
    feeds = [feed.name for feed in settings.mds]
    found = []
    for source in settings.source_names:
        own = rides.lazy().filter(source=source).select("started_at", "vehicle_kind", "excluded", "rides").collect()
        found += doubts.kind_doubts(source, own)
        found += _of_deliveries(db, source, within)
        if within and source in feeds:
            hours = covered_hours(db, source, "trips", within, settings.zone)
            found += doubts.silence_doubts(source, own["started_at"], hours, settings.zone)
    return found


def outcome_doubts(rides: pl.DataFrame) -> list[str]:
    """The doubts that follow from the `status` of a month's rides."""
    outcomes = rides.group_by("source", "status", "excluded").agg(pl.col("rides").sum()).sort("source")
    by_source = outcomes.group_by("source", maintain_order=True)
    return [doubt for (source,), own in by_source for doubt in doubts.filter_doubts(str(source), own)]


def _of_deliveries(db: Database, source: str, within: tuple[datetime, datetime] | None) -> list[str]:
    found = []
    for doubt, count, key in delivery_doubts(db, source, within):
        others = f" and {count - 1:,} more" if count > 1 else ""
        found.append(f'In "{source}" ({key}{others}), {doubt}')
    share, reason = unread_rows(db, source, within)
    if share > _MOST_UNREAD:
        found.append(f'{share:.0%} of the rows of "{source}" could not be used, most often because {reason}')
    return found
