"""How sound a month's data is: what it lacks, how many days each source covers, and what makes its figures doubtful."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta

import polars as pl

from laneplan.models.delivery import NOT_SERVED
from laneplan.models.month import UNDATED, Month
from laneplan.models.settings import Settings
from laneplan.models.supply import Supply
from laneplan.steps.demand.months import lookback, span
from laneplan.tasks.demand.months import doubts
from laneplan.tasks.demand.months.days import days_from_hours, days_from_rides
from laneplan.tasks.store.database import Database
from laneplan.tasks.store.deliveries import delivery_doubts, list_deliveries, unread_rows
from laneplan.tasks.store.hours import covered_hours
from laneplan.tasks.store.rides import unusable_rides
from laneplan.tasks.store.supply import load_events, load_snapshots

_MONTH_IN_NAME = re.compile(r"(?<!\d)(20\d\d)[-_./]?(0[1-9]|1[0-2])(?:[-_.]?[0-3]\d)?(?!\d)")

_MOST_UNREAD = 0.05


@dataclass(frozen=True)
class Completeness:
    days: dict[str, float]
    """For each source that has rides in the month."""
    gaps: list[str]
    unusable: int
    """Rides without a usable row."""
    doubts: list[str]
    """What is doubtful in the deliveries."""


def completeness(db: Database, settings: Settings, month: str, rides: pl.DataFrame) -> Completeness:
    days = {}
    gaps = []
    starts = {name: frame["started_at"] for (name,), frame in rides.select("source", "started_at").group_by("source")}
    start, end = span(month, settings)
    within = pl.col("hour").is_between(start, end, closed="left")
    for files in settings.files:
        delivered_files = list_deliveries(db, files.name)
        gaps += _files_set_aside(delivered_files, month)
        gaps += _hours_not_saved(files.name, delivered_files.filter(within))
        if files.name not in starts:
            continue
        if month == UNDATED:
            days[files.name] = files.days or 1.0
            if not files.days:
                gaps.append(
                    f"{files.name} does not say how many days its counts cover, so they stand for one: set `days`"
                )
            continue
        days[files.name] = days_from_rides(starts[files.name], settings.zone)
        if days[files.name] < Month.parse(month).days:
            gaps.append(f'the source "{files.name}" covers {days[files.name]:.0f} of {Month.parse(month).days} days')
    for feed in settings.mds:
        asked = list_deliveries(db, feed.name).filter(within)
        for endpoint in asked["endpoint"].unique().sort():
            covered = covered_hours(db, feed.name, endpoint, (start, end), settings.zone)
            gaps += _hours_lacking(feed.name, asked.filter(endpoint=endpoint), covered, end - start)
        if feed.name in starts:
            covered = covered_hours(db, feed.name, "trips", (start, end), settings.zone)
            days[feed.name] = days_from_hours(covered, starts[feed.name], (start, end), settings.zone)
    doubts = delivered_doubts(db, settings, month, rides)
    return Completeness(days, gaps, unusable_rides(db, settings.source_names, start, end), doubts)


def _files_set_aside(deliveries: pl.DataFrame, month: str) -> list[str]:
    """A broken file counts against the month that its name gives, and against every month if it gives none."""
    keys_by_cause: dict[str, list[str]] = {}
    for key, cause in deliveries.filter(state="set_aside").sort("key").select("key", "cause").iter_rows():
        named = _MONTH_IN_NAME.findall(key.rpartition("/")[2])
        if not named or "-".join(named[-1]) == month:
            keys_by_cause.setdefault(cause, []).append(key)
    gaps = []
    for cause, (first, *others) in keys_by_cause.items():
        files = f"{first} and {len(others):,} more files were" if others else f"{first} was"
        gaps.append(f"{files} set aside: {cause}")
    return gaps


def _hours_not_saved(source: str, deliveries: pl.DataFrame) -> list[str]:
    """Where saved MDS answers are a file an hour, the hours between the first and the last that have none."""
    hour = pl.col("hour")
    lacking = (hour.max() - hour.min()).dt.total_hours() + 1 - hour.n_unique()
    counts = deliveries.group_by("endpoint").agg(hours=lacking).filter(pl.col("hours") > 0).sort("endpoint")
    return [f'the source "{source}" has no file for {hours} h of {endpoint}' for endpoint, hours in counts.iter_rows()]


def _hours_lacking(source: str, answers: pl.DataFrame, covered: pl.Series, length: timedelta) -> list[str]:
    """What one endpoint's `answers` lack of a month. An answer that could not be read is named with its cause."""
    hours = round(length / timedelta(hours=1))
    lacking = answers.filter(~pl.col("hour").is_in(covered.implode()))
    counts = dict(lacking["state"].value_counts().sort("state").iter_rows())
    counts["not fetched"] = hours - answers.height
    parts = [f"{count} {state.replace('_', ' ')}" for state, count in counts.items() if count > 0]
    if not parts:
        return []
    gap = f"of {source}'s {hours} hours of {answers['endpoint'][0]}, {' and '.join(parts)}"
    causes = lacking.filter(pl.col("state") != "pending", pl.col("cause") != NOT_SERVED)["cause"].mode().sort()
    if causes.is_empty():
        return [gap]
    return [f"{gap}: {causes[0]}"]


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
