"""Taking deliveries from the sources into the warehouse."""

import time
from collections.abc import Iterable
from dataclasses import fields, replace
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl

from laneplan.models.delivery import Batch, Delivery
from laneplan.models.errors import LaneplanError
from laneplan.models.month import Month
from laneplan.models.network import Box
from laneplan.models.settings import Settings
from laneplan.models.sources import FileSource, MdsSource
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps import log
from laneplan.steps.progress import say_of_month
from laneplan.tasks.reading import ingest
from laneplan.tasks.reading.ingest.mds.feed import LONGEST_RIDE
from laneplan.tasks.store import legacy
from laneplan.tasks.store import sources as stored
from laneplan.tasks.store.deliveries import forget_faults, list_deliveries, save_deliveries
from laneplan.tasks.store.hours import settle
from laneplan.tasks.store.networks import current_bounds
from laneplan.tasks.store.settings_file import environment
from laneplan.tasks.store.vehicles import unlisted_vehicles
from laneplan.tasks.store.warehouse import reading, writing

_ROWS_AT_ONCE = 1_000_000
_SECONDS_AT_ONCE = 10.0
_SAMPLE = 2000
_SWAPPED = "longitude and latitude are swapped"


def load_files(workspace: WorkspacePaths, settings: Settings) -> None:
    """Load what is new or changed. The rides of a file that is gone stay; the fault of a broken one goes with it."""
    for source in settings.files:
        count = 0 if is_unchanged(workspace, settings, source) else _load_source(workspace, settings, source)
        news = f"{count:,} new or changed files" if count else "nothing new"
        log.info(f"Loading {source.name}: {news}")


def is_unchanged(workspace: WorkspacePaths, settings: Settings, source: FileSource) -> bool:
    """Whether all of a source's files are loaded as they are now. None of them is opened."""
    with reading(workspace) as db:
        loaded = stored.source_stamp(db, source.name)
        area = current_bounds(db)
    return loaded is not None and loaded == ingest.source_stamp(source, settings.timezone, workspace.folder, area=area)


def _load_source(workspace: WorkspacePaths, settings: Settings, source: FileSource) -> int:
    with reading(workspace) as db:
        area = current_bounds(db)
        was_stamped = stored.source_stamp(db, source.name) is not None
        has_old_files = legacy.has_old_files(db, source.name)
    stamp = ingest.source_stamp(source, settings.timezone, workspace.folder, area=area)
    if was_stamped:
        with writing(workspace) as db:
            stored.set_source_stamp(db, source.name, None)  # A load that is cut short must not pass for a whole one.
    if has_old_files:
        present = set(ingest.list_keys(source, workspace.folder))
        with writing(workspace) as db:
            legacy.forget_old_copies(db, source.name, present)
    known = _deliveries(workspace, source.name)
    fingerprints = dict(known.select("key", "fingerprint").iter_rows())
    stamps = dict(known.select("key", "stamp").iter_rows())
    files = ingest.read_files(source, settings.timezone, fingerprints, workspace.folder, stamps, area=area)
    count = _store(workspace, source.name, files)
    gone = set(_deliveries(workspace, source.name).filter(state="set_aside")["key"])
    if gone:
        gone -= set(ingest.list_keys(source, workspace.folder))
    with writing(workspace) as db:
        if gone:
            forget_faults(db, source.name, sorted(gone))
        if has_old_files:
            legacy.forget_old_trips(db, source.name)
        stored.set_source_stamp(db, source.name, stamp)
    return count


def fetch_month(
    workspace: WorkspacePaths, settings: Settings, month: str, *, feeds: list[str] | None = None, again: bool = False
) -> int:
    """Fetch the hours that the MDS `feeds` still owe for a month, or all of them `again`. Returns how many are pending.

    By default every feed is asked. One that fails does not keep the others from being fetched.
    """
    pending = 0
    faults = []
    for source in settings.mds:
        if feeds is not None and source.name not in feeds:
            continue
        try:
            pending += _fetch_source(workspace, settings, source, month, again)
        except LaneplanError as error:
            faults.append(error)
    if faults:
        raise faults[0]
    return pending


def _fetch_source(workspace: WorkspacePaths, settings: Settings, source: MdsSource, month: str, again: bool) -> int:
    start, end = Month.parse(month).span(settings.zone)
    now = datetime.now(UTC)
    with reading(workspace) as db:
        known = list_deliveries(db, source.name)
        untyped = unlisted_vehicles(db, source.name) if source.version.startswith("2") else []
    have = set() if again else set(known.filter(pl.col("state") == "loaded", "settled")["key"])
    answers = ingest.fetch_mds(source, start, end, have, environment(workspace), now=now, untyped=untyped)
    count = _store(workspace, source.name, answers, now - timedelta(hours=settings.operations.reread_hours))
    news = f"{count:,} new answers" if count else "nothing new"
    say_of_month(f"Fetching {source.name}, {month}: {news}")
    within = pl.col("hour").is_between(start, end + LONGEST_RIDE, closed="left")
    return _deliveries(workspace, source.name).filter(within, state="pending")["hour"].n_unique()


def poll_feeds(workspace: WorkspacePaths, settings: Settings) -> int:
    """Store one snapshot of each GBFS feed. All are taken before the wait for the warehouse begins."""
    polled = {}
    faults = []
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
    return _sample(batch.points, batch.trips.select(lon="start_lon", lat="start_lat"))


def _sample(*frames: pl.DataFrame) -> pl.DataFrame:
    placed = (frame.select("lon", "lat").drop_nulls() for frame in frames)
    return pl.concat(frame.gather_every(frame.height // _SAMPLE + 1) for frame in placed)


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

    def flush() -> int:
        ready = waiting.copy()
        waiting.clear()
        if not ready:
            return 0
        with writing(workspace) as db:
            saved = save_deliveries(db, source, ready)
            if settled:
                settle(db, source, ready, settled)
        return saved

    count = rows = 0
    since = time.monotonic()
    try:
        for delivery in deliveries:
            waiting.append(_unless_swapped(delivery, bounds) if bounds else delivery)
            rows += sum(getattr(delivery.batch, field.name).height for field in fields(Batch))
            if rows > _ROWS_AT_ONCE or time.monotonic() - since > _SECONDS_AT_ONCE:
                count += flush()
                rows = 0
                since = time.monotonic()
    finally:
        count += flush()
    return count


def _unless_swapped(delivery: Delivery, bounds: Box) -> Delivery:
    """Set a delivery aside if its records lie in the city only with longitude and latitude exchanged."""
    batch = delivery.batch
    of_stock = [frame for frame in (batch.events, batch.other_events, batch.stock) if frame.height]
    if batch.points.height or batch.trips.height:
        sample = positions(batch)
    elif of_stock:
        sample = _sample(*of_stock)
    else:
        return delivery
    west, south, east, north = bounds
    lon, lat = sample.to_numpy().T

    def is_any_inside(x: np.ndarray, y: np.ndarray) -> bool:
        return bool(((west <= x) & (x <= east) & (south <= y) & (y <= north)).any())

    if is_any_inside(lon, lat) or not is_any_inside(lat, lon):
        return delivery
    remedy = "Tell the operator" if delivery.endpoint else "Exchange the two columns' headers, or tell the operator"
    return replace(delivery, state="set_aside", cause=f"{_SWAPPED}. {remedy}.", batch=Batch())
