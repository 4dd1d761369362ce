"""Checking that a source can be read, without loading it."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import get_args

from laneplan.models.errors import InputError
from laneplan.models.sources import FileSource, GbfsSource, MdsSource, MdsVersion
from laneplan.tasks.reading.ingest.common.client import Client
from laneplan.tasks.reading.ingest.gbfs.feed import poll_gbfs
from laneplan.tasks.reading.ingest.mds.provider import Provider, WrongVersion
from laneplan.tasks.reading.ingest.ride_files.source_files import list_keys


def probe(
    source: FileSource | MdsSource | GbfsSource, secrets: Mapping[str, str], *, now: datetime | None = None
) -> str:
    """Check that a source can be read, without loading it.

    Parameters
    ----------
    source
        A source of files, whose files are counted, or a feed, which is asked for one hour or one snapshot.
    secrets
        The environment variables that the source names.
    now
        An MDS feed is asked for the hour two days before this. By default, the present.

    Returns
    -------
    str
        What the source offers, in one line, with a warning for whatever would make its figures doubtful.

    Raises
    ------
    InputError
        If the source has no file, or its address, version or login is wrong.
    TransientError
        If the feed is down.
    """
    if isinstance(source, FileSource):
        return _count_files(source)
    source = source.model_copy(update={"retries": min(source.retries, 1), "timeout_s": min(source.timeout_s, 20)})
    if isinstance(source, GbfsSource):
        *_, snapshot = poll_gbfs(source, secrets, now=now)
        found = f"GBFS, {snapshot.batch.stock['bikes'].sum():,} bikes to rent at {snapshot.key.partition('/')[2]} UTC"
        if others := snapshot.batch.other_stock["bikes"].sum():
            found += f", and {others:,} other vehicles"
        return ". Warning: ".join([found, *snapshot.doubts])
    earlier = (now or datetime.now(UTC)).astimezone(UTC) - timedelta(days=2)
    hour = earlier.replace(minute=0, second=0, microsecond=0)
    with Client(source, secrets) as client:
        try:
            return _ask(source, client, hour)
        except WrongVersion as error:
            raise InputError(error.cause, _version_to_set(source, client, hour), client.name) from None


def _count_files(source: FileSource) -> str:
    count = len(list_keys(source, Path.cwd()))
    if not count:
        raise InputError("it holds no data file", "Put the rides there, or correct `paths`.", source.paths[0])
    return "1 file" if count == 1 else f"{count:,} files"


def _version_to_set(source: MdsSource, client: Client, hour: datetime) -> str:
    for version in reversed(get_args(MdsVersion)):
        try:
            _ask(source.model_copy(update={"version": version}), client, hour)
        except InputError:
            continue
        return f'Set version = "{version}".'
    return "Ask the operator which version it serves."


def _ask(source: MdsSource, client: Client, hour: datetime) -> str:
    provider = Provider(source, client)
    delivery = provider.hour("trips", hour)
    if delivery.state == "set_aside":
        raise InputError("the answer is not an MDS list of trips", "Check the source's `url`.", client.name)
    found = f"{delivery.batch.trips.height:,} trips" if delivery.state == "loaded" else delivery.cause
    line = f"MDS {source.version}, {hour:%Y-%m-%d %H:%M} UTC: {found}"
    if provider.has_telemetry and not source.assume_kind and (cause := provider.fleet.fetch().cause):
        line += f". Warning: {cause}. Ask the operator for /vehicles, or set `assume_kind`"
    return line
