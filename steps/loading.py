"""Taking deliveries from the sources into the warehouse."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import fields, replace
from datetime import UTC, datetime, timedelta

import polars as pl

from laneplan.models.delivery import Batch, Delivery
from laneplan.models.errors import LaneplanError
from laneplan.models.month import Month
from laneplan.models.settings import Settings
from laneplan.models.sources import FileSource
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps import log
from laneplan.tasks import ingest
from laneplan.tasks.store.deliveries import forget_faults, list_deliveries, save_deliveries
from laneplan.tasks.store.hours import settle
from laneplan.tasks.store.networks import current_bounds
from laneplan.tasks.store.settings_file import environment
from laneplan.tasks.store.warehouse import reading, writing

_ROWS_AT_ONCE = 1_000_000
_SECONDS_AT_ONCE = 10.0
_SAMPLE = 2000


def load_files(workspace: WorkspacePaths, settings: Settings) -> None:
    """Load what is new or changed. The rides of a file that is gone stay; the fault of a broken one goes with it."""
    for source in settings.files:
        count = _store(workspace, source.name, unread_files(workspace, settings, source))
        known = _deliveries(workspace, source.name)
        broken = known.filter(pl.col("state") == "set_aside")["key"]
        if len(broken) and (gone := sorted(set(broken) - set(ingest.list_keys(source, workspace.folder)))):
            with writing(workspace) as db:
                forget_faults(db, source.name, gone)
        log.info(f"Loading {source.name}: {f'{count:,} new or changed files' if count else 'nothing new'}")


def unread_files(workspace: WorkspacePaths, settings: Settings, source: FileSource) -> Iterator[Delivery]:
    known = _deliveries(workspace, source.name)
    fingerprints, stamps = (dict(known.select("key", column).iter_rows()) for column in ("fingerprint", "stamp"))
    return ingest.read_files(source, settings.timezone, fingerprints, workspace.folder, stamps)


def fetch_month(
    workspace: WorkspacePaths, settings: Settings, month: str, *, feeds: list[str] | None = None, again: bool = False
) -> int:
    """Fetch the hours that each MDS feed still owes for a month, or all of them `again`. Returns how many are pending.

    An operator that fails does not keep the others from being fetched.
    """
    start, end = Month.parse(month).span(settings.zone)
    settled = datetime.now(UTC) - timedelta(hours=settings.operations.reread_hours)
    pending, faults = 0, []
    for source in settings.mds:
        if feeds is not None and source.name not in feeds:
            continue
        known = _deliveries(workspace, source.name)
        have = set() if again else set(known.filter(pl.col("state") == "loaded", "settled")["key"])
        try:
            answers = ingest.fetch_mds(source, start, end, have, environment(workspace))
            count = _store(workspace, source.name, answers, settled)
        except LaneplanError as error:
            faults.append(error)
            continue
        within = pl.col("hour").is_between(start, end + timedelta(days=1))
        pending += _deliveries(workspace, source.name).filter(within, pl.col("state") == "pending")["hour"].n_unique()
        log.info(f"Fetching {source.name}, {month}: {f'{count:,} new answers' if count else 'nothing new'}")
    if faults:
        raise faults[0]
    return pending


def poll_feeds(workspace: WorkspacePaths, settings: Settings) -> int:
    """Store one snapshot of each GBFS feed. All are taken before the wait for the warehouse begins."""
    polled, faults = {}, []
    for source in settings.gbfs:
        try:
            polled[source.name] = list(ingest.poll_gbfs(source, environment(workspace)))
        except LaneplanError as error:
            faults.append(error)
    count = sum(_store(workspace, name, deliveries) for name, deliveries in polled.items())
    if faults:
        raise faults[0]
    return count


def positions(batch: Batch) -> pl.DataFrame:
    """A sample of where a batch's rides are, as `lon` and `lat`."""
    found = [batch.points.select("lon", "lat"), batch.trips.select(lon="start_lon", lat="start_lat").drop_nulls()]
    return pl.concat(frame.gather_every(frame.height // _SAMPLE + 1) for frame in found)


def _deliveries(workspace: WorkspacePaths, source: str) -> pl.DataFrame:
    with reading(workspace) as db:
        return list_deliveries(db, source)


def _store(
    workspace: WorkspacePaths, source: str, deliveries: Iterable[Delivery], settled: datetime | None = None
) -> int:
    """Store deliveries some at a time, holding the warehouse only to write. What came before a fault is kept."""
    with reading(workspace) as db:
        bounds = current_bounds(db)
    waiting: list[Delivery] = []
    count, rows, since = 0, 0, time.monotonic()

    def flush() -> int:
        ready, waiting[:] = list(waiting), []
        if not ready:
            return 0
        with writing(workspace) as db:
            saved = save_deliveries(db, source, ready)
            if settled:
                settle(db, source, ready, settled)
        return saved

    try:
        for delivery in deliveries:
            waiting.append(_unless_swapped(delivery, bounds) if bounds else delivery)
            rows += sum(getattr(delivery.batch, field.name).height for field in fields(Batch))
            if rows > _ROWS_AT_ONCE or time.monotonic() - since > _SECONDS_AT_ONCE:
                count, rows, since = count + flush(), 0, time.monotonic()
    finally:
        count += flush()
    return count


def _unless_swapped(delivery: Delivery, bounds: tuple[float, float, float, float]) -> Delivery:
    """Set a delivery aside if its rides lie in the city only with longitude and latitude exchanged."""
    if not (delivery.batch.points.height or delivery.batch.trips.height):
        return delivery
    west, south, east, north = bounds
    lon, lat = positions(delivery.batch).to_numpy().T
    inside, swapped = (
        ((west <= x) & (x <= east) & (south <= y) & (y <= north)).sum() for x, y in ((lon, lat), (lat, lon))
    )
    if inside or not swapped:
        return delivery
    cause = "longitude and latitude are swapped. Exchange the two columns' headers, or tell the operator."
    return replace(delivery, state="set_aside", cause=cause, batch=Batch())
