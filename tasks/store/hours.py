"""The hours of MDS feeds: which are covered, which are final, and which months are still owed."""

from collections.abc import Collection, Sequence
from datetime import datetime

import polars as pl

from laneplan.models.delivery import NOT_SERVED, Delivery
from laneplan.tasks.store.database import Database

_FEWEST_CLOSURES = 3
"""A time of day or of the week has to be closed this often before that counts as the operator's timetable."""


def covered_hours(db: Database, source: str, endpoint: str, span: tuple[datetime, datetime], zone: str) -> pl.Series:
    """The UTC hours within `span` that were loaded, or in which the operator was closed."""
    answers = db.frame(
        """
        SELECT hour, bool_or(state = 'loaded') AS loaded, bool_and(cause IS NOT DISTINCT FROM $cause) AS not_served
        FROM deliveries WHERE source = $source AND endpoint = $endpoint AND hour >= $start AND hour < $end
        GROUP BY hour ORDER BY hour
        """,
        source=source,
        endpoint=endpoint,
        cause=NOT_SERVED,
        start=span[0].replace(minute=0),
        end=span[1],
    )
    return answers.filter(answers["loaded"] | _closed(answers, zone))["hour"]


def _closed(answers: pl.DataFrame, zone: str) -> pl.Series:
    """MDS answers 404 for an hour without operation. So do feeds that have lost data, but not by the clock.

    An hour is closed if its time of day has a 404 on most days of service, or its time of the week in every week.
    """
    hour = pl.col("hour")
    local = hour.dt.convert_time_zone(zone)
    answers = answers.with_columns(
        of_day=local.dt.hour(),
        weekday=local.dt.weekday(),
        on_open_day=pl.col("loaded").any().over(local.dt.date()),
        in_season=hour.is_between(hour.filter("loaded").min(), hour.filter("loaded").max()).fill_null(False),
    )

    def is_regular(among: str, share: float, *slot: str) -> pl.Expr:
        closures = (pl.col(among) & pl.col("not_served")).sum().over(slot)
        openings = (pl.col(among) & pl.col("loaded")).sum().over(slot)
        return (closures >= _FEWEST_CLOSURES) & (closures >= share * (closures + openings))

    regular = is_regular("on_open_day", 0.6, "of_day") | is_regular("in_season", 1.0, "of_day", "weekday")
    return answers.select(pl.col("not_served") & regular).to_series()


def settle(db: Database, source: str, deliveries: Sequence[Delivery], before: datetime) -> None:
    """Note which of these hours were loaded when they were old enough to need no second look."""
    keys = [answer.key for answer in deliveries if answer.state == "loaded" and answer.hour and answer.hour < before]
    if keys:
        sql = "UPDATE deliveries SET settled = true WHERE source = $source AND key IN (FROM keys) AND NOT settled"
        db.run(sql, source=source, keys=pl.DataFrame({"key": keys}))


def hours_by_month(db: Database, source: str, zone: str) -> pl.DataFrame:
    """For each local `month`: how many hours were `asked`, and whether any is `awaited` or not yet `final`."""
    sql = """
        WITH endpoints AS (
            SELECT strftime(timezone($zone, hour), '%Y-%m') AS month, endpoint, count(*) AS asked,
                   bool_or(state IN ('pending', 'set_aside') OR (state = 'loaded' AND NOT settled)) AS awaited,
                   bool_and(state = 'loaded' AND settled) AS final
            FROM deliveries WHERE source = $source AND hour IS NOT NULL GROUP BY ALL
        )
        SELECT month, min(asked) AS asked, bool_or(awaited) AS awaited, bool_and(final) AS final
        FROM endpoints GROUP BY month"""
    return db.frame(sql, source=source, zone=zone)


def scheduled_months(db: Database, source: str) -> set[str]:
    return set(db.column("SELECT month FROM scheduled_months WHERE source = $source", source=source))


def add_scheduled_months(db: Database, source: str, months: Collection[str]) -> None:
    for month in sorted(set(months) - scheduled_months(db, source)):
        db.add_row("scheduled_months", source=source, month=month)
