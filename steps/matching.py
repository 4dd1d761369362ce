"""Matching the traces of a month that have no outcome yet, a partition at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from laneplan.models.matching import MatchSettings
from laneplan.models.network import Network
from laneplan.models.rides import Matches, Rides
from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps import Mapper
from laneplan.steps.months import matcher_id
from laneplan.steps.progress import progress
from laneplan.tasks.matching import Matcher
from laneplan.tasks.store.matches import delete_matches, matched_by, save_matches
from laneplan.tasks.store.networks import current_network_id, load_network
from laneplan.tasks.store.rides import has_traces, month_rides, with_points
from laneplan.tasks.store.warehouse import reading, writing

PARTITION_POINTS = 1_000_000
_POINTS_FOR_A_RIDE = 20  # What a ride costs besides its points.

_last_matcher: dict[str, Matcher] = {}


@dataclass(frozen=True)
class Partition:
    """All that a worker needs, so that it need not see the workspace."""

    matcher_id: str
    network: Network
    settings: MatchSettings
    rides: Rides


def match_partition(partition: Partition) -> Matches:
    matcher = _last_matcher.get(partition.matcher_id)
    if matcher is None:
        _last_matcher.clear()
        matcher = _last_matcher[partition.matcher_id] = Matcher(partition.network, partition.settings)
    return matcher.match(partition.rides, infer=False)


def match_month(workspace: WorkspacePaths, settings: Settings, month: str, mapper: Mapper = map) -> None:
    """A ride whose points are erased keeps the route that it has, whatever the streets and settings are now.

    Rides without points are not kept one by one: they are routed by pair when the month is weighed.
    """
    with reading(workspace) as db:
        done = matched_by(db, month)
        if done.is_empty() and not has_traces(db, month, settings.zone):
            return
        assembly = month_rides(db, settings.source_names, month, settings.zone, settings.kinds)
        matcher = matcher_id(db, settings)
        rides = assembly.rides.filter(pl.col("excluded").is_null(), (pl.col("points") > 0) | pl.col("erased"))
        rides = rides.join(done, on="ride_id", how="left", maintain_order="left")
        is_stale = (pl.col("matcher_id") != matcher) & ~pl.col("erased")
        due = rides.filter(pl.col("points") > 0, pl.col("matcher_id").is_null() | is_stale)
        network = load_network(db, current_network_id(db) or "") if due.height else None
    size = (pl.col("points") + _POINTS_FOR_A_RIDE).cum_sum()

    def partitions(network: Network) -> Iterator[Partition]:
        for part in due.with_columns(partition=size // PARTITION_POINTS).partition_by("partition", maintain_order=True):
            with reading(workspace) as db:
                fetched = with_points(db, part, assembly.pieces)
            yield Partition(matcher, network, settings.matching, fetched)

    with progress(f"Matching {month}", due.height, "rides") as advance:
        for matches in mapper(match_partition, partitions(network)) if network else ():
            with writing(workspace) as db:
                save_matches(db, month, matcher, matches)
            advance(matches.outcomes.height)
    gone = done.join(rides, on="ride_id", how="anti")
    if settings.privacy.keep_points_days is not None:
        # The route of an erased ride cannot be made again, so it outlives a source that is taken out of the settings.
        gone = gone.join(assembly.rides.filter(points=0), on="ride_id", how="semi")
    if gone.height:
        with writing(workspace) as db:
            delete_matches(db, month, gone)
