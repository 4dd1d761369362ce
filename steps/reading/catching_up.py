"""Which months to ask each MDS feed for, so that none is lost to a restart, a late operator or a day's outage."""

from datetime import UTC, datetime, timedelta

from laneplan.models.month import Month
from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths
from laneplan.tasks.store.database import Database
from laneplan.tasks.store.demands import month_inputs
from laneplan.tasks.store.hours import add_scheduled_months, hours_by_month, scheduled_months
from laneplan.tasks.store.warehouse import reading, writing

LOOKBACK_MONTHS = 12
"""How far back skipped months are made up for, and hours that the operator did not have are asked for again."""

_MARGIN_HOURS = 72  # A month has up to this many hours only because its neighbours were fetched.


def months_to_fetch(
    workspace: WorkspacePaths, settings: Settings, asked: list[str], *, catch_up: bool
) -> dict[str, list[str]]:
    """Each month to fetch, oldest first, with the names of the feeds to ask.

    With no month `asked`, it is the one that has just ended. A run that is to `catch_up` notes its months as due
    before it fetches anything, along with those skipped since the last such run. It adds every earlier month that
    was due or is built, and for which a feed still owes hours.
    """
    wanted = asked or [str(Month.just_ended(datetime.now(UTC), settings.zone))]
    feeds_of: dict[str, list[str]] = {}
    for feed in settings.mds:
        owed = _note_and_recall(workspace, settings, feed.name, wanted) if catch_up else set()
        for month in owed.union(wanted):
            feeds_of.setdefault(month, []).append(feed.name)
    return dict(sorted(feeds_of.items()))


def owes_hours(db: Database, settings: Settings, asked: list[str]) -> bool:
    """Whether a run for these months would ask any feed for anything."""
    wanted = asked or [str(Month.just_ended(datetime.now(UTC), settings.zone))]
    oldest = str(Month.parse(max(wanted)).plus(-LOOKBACK_MONTHS))
    return any(
        _owed(db, settings, feed.name, scheduled_months(db, feed.name).union(wanted), min(oldest, *wanted))
        for feed in settings.mds
    )


def _note_and_recall(workspace: WorkspacePaths, settings: Settings, feed: str, wanted: list[str]) -> set[str]:
    newest = Month.parse(max(wanted))
    last_ended = str(Month.just_ended(datetime.now(UTC), settings.zone))
    with reading(workspace) as db:
        noted = scheduled_months(db, feed)
        due = noted.union(_skipped(noted, newest), (month for month in wanted if month <= last_ended))
        owed = _owed(db, settings, feed, due, str(newest.plus(-LOOKBACK_MONTHS)))
    if due != noted:
        with writing(workspace) as db:
            add_scheduled_months(db, feed, due)
    return owed


def _skipped(noted: set[str], newest: Month) -> list[str]:
    """The months since the last one that was noted. After a pause of over a year, the schedule starts afresh."""
    recent = [month for month in noted if str(newest.plus(-LOOKBACK_MONTHS - 1)) <= month <= str(newest)]
    if not recent:
        return []
    return [str(month) for month in Month.parse(max(recent)).through(newest.plus(-1))]


def _owed(db: Database, settings: Settings, feed: str, due: set[str], oldest: str) -> set[str]:
    built = month_inputs(db)
    owed = set(due)
    for month, asked, awaited, final in hours_by_month(db, feed, settings.zone).iter_rows():
        if month not in due and not (month in built and asked > _MARGIN_HOURS):
            continue
        start, end = Month.parse(month).span(settings.zone)
        cut_short = asked < (end - start) // timedelta(hours=1)
        if month not in built or cut_short or awaited or (not final and month >= oldest):
            owed.add(month)
        else:
            owed.discard(month)
    return owed
