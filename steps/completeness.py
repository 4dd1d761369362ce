"""What a month lacks, and how many of its days each source covers."""

import re
from dataclasses import dataclass

import polars as pl

from laneplan.models.month import UNDATED, Month
from laneplan.models.settings import Settings
from laneplan.steps.months import span
from laneplan.tasks.demand.days import days_from_hours, days_from_rides
from laneplan.tasks.store.database import Database
from laneplan.tasks.store.deliveries import list_deliveries
from laneplan.tasks.store.rides import unusable_rides
from laneplan.tasks.store.supply import delivered_hours

_MONTH_IN_NAME = re.compile(r"(?<!\d)(20\d\d)[-_./]?(0[1-9]|1[0-2])(?:[-_.]?[0-3]\d)?(?!\d)")


@dataclass(frozen=True)
class Completeness:
    days: dict[str, float]
    """For each source that has rides in the month."""
    gaps: list[str]
    unusable: int
    """Rides without a usable row."""


def completeness(db: Database, settings: Settings, month: str, rides: pl.DataFrame) -> Completeness:
    days, gaps = {}, []
    starts = {name: frame["started_at"] for (name,), frame in rides.group_by("source")}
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
        gaps += _hours_lacking(feed.name, asked, round((end - start).total_seconds() / 3600)) if asked.height else []
        if feed.name in starts:
            delivered = delivered_hours(db, feed.name, "trips")
            days[feed.name] = days_from_hours(delivered, starts[feed.name], (start, end), settings.zone)
    return Completeness(days, gaps, unusable_rides(db, settings.source_names, start, end))


def _files_set_aside(deliveries: pl.DataFrame, month: str) -> list[str]:
    """A broken file counts against the month that its name gives, and against every month if it gives none."""
    broken = deliveries.filter(pl.col("state") == "set_aside").sort("key")
    return [
        f"{key} was set aside: {cause}"
        for key, cause in broken.select("key", "cause").iter_rows()
        if not (named := _MONTH_IN_NAME.findall(key.rpartition("/")[2])) or "-".join(named[-1]) == month
    ]


def _hours_not_saved(source: str, deliveries: pl.DataFrame) -> list[str]:
    """Where saved MDS answers are a file an hour, the hours between the first and the last that have none."""
    hour = pl.col("hour")
    lacking = (hour.max() - hour.min()).dt.total_hours() + 1 - hour.n_unique()
    counts = deliveries.group_by("endpoint").agg(hours=lacking).filter(pl.col("hours") > 0).sort("endpoint")
    return [f'the source "{source}" has no file for {hours} h of {endpoint}' for endpoint, hours in counts.iter_rows()]


def _hours_lacking(source: str, asked: pl.DataFrame, hours: int) -> list[str]:
    gaps = []
    for (endpoint,), answers in asked.sort("endpoint").group_by("endpoint", maintain_order=True):
        states = dict(answers["state"].value_counts().sort("state").iter_rows()) | {
            "not fetched": hours - answers.height
        }
        lacking = [
            f"{count} {state.replace('_', ' ')}" for state, count in states.items() if count > 0 and state != "loaded"
        ]
        if lacking:
            gaps.append(f"of {source}'s {hours} hours of {endpoint}, {' and '.join(lacking)}")
    return gaps
