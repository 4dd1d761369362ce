"""A look at the sources of files before a run: at the beginning of each file, and not at all if nothing has changed."""

from collections.abc import Iterator, Sequence
from itertools import islice

import polars as pl

from laneplan.models.delivery import Delivery
from laneplan.models.network import Box
from laneplan.models.readings import Query
from laneplan.models.settings import Settings
from laneplan.models.sources import FileSource
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps.reading.loading import is_unchanged
from laneplan.tasks.presenting.terminal.readings import RIDES_SHOWN, FileReading, readings_text
from laneplan.tasks.reading import ingest
from laneplan.tasks.store.deliveries import list_deliveries
from laneplan.tasks.store.sources import first_rides
from laneplan.tasks.store.warehouse import reading

_FILES_SAMPLED = 2000
_FILES_DESCRIBED = 12


def first_deliveries(
    workspace: WorkspacePaths, settings: Settings, source: FileSource, area: Box | None = None
) -> Iterator[Delivery]:
    """What a source that has changed would deliver, for a caller that stops once it has seen enough.

    First come the beginnings of the files. Large ones are read whole only if the caller is still asking after that.
    """
    if is_unchanged(workspace, settings, source):
        return
    keys = set(ingest.list_keys(source, workspace.folder)[:_FILES_SAMPLED])
    any_large = False
    for delivery, has_more in ingest.read_beginnings(source, settings.timezone, workspace.folder, keys, area=area):
        any_large |= has_more
        if delivery.state == "loaded" or not has_more:
            yield delivery
    if any_large:
        yield from islice(ingest.read_files(source, settings.timezone, {}, workspace.folder, area=area), _FILES_SAMPLED)


def describe_files(workspace: WorkspacePaths, settings: Settings, area: Box | None) -> list[str]:
    """For each source of files, how it is understood: its columns, units, zone, order of dates and first rides."""
    texts = []
    for source in settings.files:
        if is_unchanged(workspace, settings, source):
            files = _as_loaded(workspace, source)
            count = len(files)
        else:
            keys = ingest.list_keys(source, workspace.folder)
            chosen = _spread(keys)
            beginnings = ingest.read_beginnings(source, settings.timezone, workspace.folder, chosen, area=area)
            files = [_as_read(delivery) for delivery, _ in beginnings]
            count = len(keys)
        texts.append(readings_text(source.name, files, count, settings.zone))
    return texts


def source_queries(workspace: WorkspacePaths, settings: Settings, source: FileSource, area: Box | None) -> list[Query]:
    """What the settings have to say so that a source's files can be read.

    A file whose columns are unknown is no matter while others have rides, as it may be a note that came with them.
    """
    keys = _spread(ingest.list_keys(source, workspace.folder))
    beginnings = ingest.read_beginnings(source, settings.timezone, workspace.folder, keys, area=area)
    deliveries = [delivery for delivery, _ in beginnings]
    queries = {tuple(query.lines): query for delivery in reversed(deliveries) for query in delivery.queries}
    of_columns = [query for keys, query in queries.items() if any(key[0] == "columns" for key in keys)]
    others = [query for query in queries.values() if query not in of_columns]
    if others or any(delivery.batch.trips.height or delivery.batch.points.height for delivery in deliveries):
        return others
    return sorted(of_columns, key=lambda query: len(query.lines))[:1]


def _spread(keys: Sequence[str]) -> set[str]:
    """Some files from all over the source. Names that differ only in their digits count as one kind, which comes up."""
    step = len(keys) // _FILES_DESCRIBED + 1
    kinds = {"".join(letter for letter in key if not letter.isdigit()): key for key in reversed(keys)}
    return {*keys[::step], *keys[-1:], *sorted(kinds.values())[:_FILES_DESCRIBED]}


def _as_read(delivery: Delivery) -> FileReading:
    batch = delivery.batch
    rides = batch.trips.filter(pl.col("excluded").is_null())
    if batch.points.height:
        points = batch.points.drop_nulls("trip_id").sort("time")
        rides = points.group_by("trip_id").agg(
            pl.col("lon", "lat").first().name.prefix("start_"),
            pl.col("lon", "lat").last().name.prefix("end_"),
            started_at=pl.col("time").first(),
            ended_at=pl.col("time").last(),
            points=pl.len(),
        )
    first = rides.sort("started_at", "trip_id").head(RIDES_SHOWN)
    return FileReading(delivery.key, delivery.reading, delivery.cause, delivery.doubts, first)


def _as_loaded(workspace: WorkspacePaths, source: FileSource) -> list[FileReading]:
    files = []
    seen = set()
    with reading(workspace) as db:
        for row in list_deliveries(db, source.name).sort("key").iter_rows(named=True):
            rides = pl.DataFrame()
            if row["reading"] not in seen and (row["trips"] or row["points"]):
                seen.add(row["reading"])
                rides = first_rides(db, row["key"], source.name, RIDES_SHOWN)
            if row["reading"] or row["cause"]:
                files.append(FileReading(row["key"], row["reading"], row["cause"], row["doubts"] or (), rides))
    return files
