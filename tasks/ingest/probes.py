"""Checking that a source can be read, without loading it."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import get_args

from laneplan.models.errors import InputError
from laneplan.models.sources import FileSource, GbfsSource, MdsSource, MdsVersion
from laneplan.tasks.ingest.common.client import Client
from laneplan.tasks.ingest.files.reading import list_keys
from laneplan.tasks.ingest.gbfs.feed import poll_gbfs
from laneplan.tasks.ingest.mds.provider import Provider, WrongVersion


def probe(
    source: FileSource | MdsSource | GbfsSource, secrets: Mapping[str, str], *, now: datetime | None = None
) -> str:
    """What the source offers, in one line. If it cannot be read, a `LaneplanError` with the remedy is raised."""
    if isinstance(source, FileSource):
        count = len(list_keys(source, Path.cwd()))
        if not count:
            raise InputError("it holds no data file", "Put the rides there, or correct `paths`.", source.paths[0])
        return f"{count:,} file{'s' * (count > 1)}"
    patience = {"retries": min(source.retries, 1), "timeout_s": min(source.timeout_s, 20)}
    if isinstance(source, GbfsSource):
        *_, snapshot = poll_gbfs(source.model_copy(update=patience), secrets, now=now)
        return f"GBFS, {snapshot.batch.stock['bikes'].sum():,} bikes to rent at {snapshot.key.partition('/')[2]} UTC"
    hour = ((now or datetime.now(UTC)) - timedelta(days=2)).astimezone(UTC).replace(minute=0, second=0, microsecond=0)
    source = source.model_copy(update=patience)
    with Client(source, secrets) as client:
        try:
            return _ask(source, client, hour)
        except WrongVersion as error:
            for version in reversed(get_args(MdsVersion)):
                try:
                    _ask(source.model_copy(update={"version": version}), client, hour)
                except InputError:
                    continue
                raise InputError(error.cause, f'Set version = "{version}".', client.name) from None
            raise InputError(error.cause, "Ask the operator which version it serves.", client.name) from None


def _ask(source: MdsSource, client: Client, hour: datetime) -> str:
    delivery = Provider(source, client).hour("trips", hour)
    if delivery.state == "set_aside":
        raise InputError("the answer is not an MDS list of trips", "Check the source's `url`.", client.name)
    found = f"{delivery.batch.trips.height:,} trips" if delivery.state == "loaded" else delivery.cause
    return f"MDS {source.version}, {hour:%Y-%m-%d %H:%M} UTC: {found}"
