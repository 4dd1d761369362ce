"""Matching the traces that have no outcome yet, a partition at a time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from operator import itemgetter

import polars as pl

from laneplan.models.matching import MatchSettings
from laneplan.models.network import Network
from laneplan.models.rides import Matches, Rides
from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps import Mapper
from laneplan.steps.demand.months import matcher_id
from laneplan.steps.progress import finish_stage, month_work, progress
from laneplan.tasks.demand.matching import Matcher
from laneplan.tasks.store.matches import delete_matches, has_outcomes, matched_by, save_matches
from laneplan.tasks.store.networks import current_network_id, load_network
from laneplan.tasks.store.rides import has_traces, month_rides, with_points
from laneplan.tasks.store.warehouse import reading, writing

PARTITION_POINTS = 1_000_000
_POINTS_FOR_A_RIDE = 20  # What a ride costs besides its points.

_last_matcher: dict[str, Matcher] = {}


@dataclass(frozen=True)
class MatcherInputs:
    """All that a worker needs besides the rides, so that it need not see the workspace."""

    matcher_id: str
    network: Network
    settings: MatchSettings


def match_partition(inputs: MatcherInputs, partition: tuple[str, Rides]) -> tuple[str, Matches]:
    """A partition is a month and some of its rides."""
    matcher = _last_matcher.get(inputs.matcher_id)
    if matcher is None:
        _last_matcher.clear()
        matcher = _last_matcher[inputs.matcher_id] = Matcher(inputs.network, inputs.settings)
    month, rides = partition
    return month, matcher.match(rides, infer=False)


def traced_months(workspace: WorkspacePaths, settings: Settings, months: Iterable[str]) -> list[str]:
    """Those of the months that have or had traces. The others have nothing to match."""
    with reading(workspace) as db:
        return [month for month in months if has_outcomes(db, month) or has_traces(db, month, settings.zone)]


def match_months(workspace: WorkspacePaths, settings: Settings, months: Iterable[str], mapper: Mapper = map) -> None:
    """A ride whose points are erased keeps the route that it has, whatever the streets and settings are now.

    Rides without points are not kept one by one: they are routed by pair when the month is weighed.
    The partitions of all months go to one `mapper`, so that small months keep many workers busy.
    """
    with reading(workspace) as db:
        matcher = matcher_id(db, settings)
        network = load_network(db, current_network_id(db) or "")
    rides_due: dict[str, int] = {}

    def partitions() -> Iterator[tuple[str, Rides]]:
        for month in months:
            due, pieces = _due_rides(workspace, settings, month, matcher)
            rides_due[month] = due.height
            if due.is_empty():
                finish_stage("match", [month])
            size = (pl.col("points") + _POINTS_FOR_A_RIDE).cum_sum()
            numbered = due.with_columns(partition=size // PARTITION_POINTS)
            for part in numbered.partition_by("partition", maintain_order=True):
                with reading(workspace) as db:
                    rides = with_points(db, part, pieces)
                yield month, rides

    match = partial(match_partition, MatcherInputs(matcher, network, settings.matching))
    for month, results in groupby(mapper(match, partitions()), itemgetter(0)):
        with month_work("match", [month]), progress(f"Matching {month}", rides_due[month], "rides") as advance:
            for _, matches in results:
                with writing(workspace) as db:
                    save_matches(db, month, matcher, matches)
                advance(matches.outcomes.height)


def _due_rides(
    workspace: WorkspacePaths, settings: Settings, month: str, matcher: str
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The month's rides to match, and the pieces that they are made of. Outcomes of rides that are gone are deleted."""
    with reading(workspace) as db:
        done = matched_by(db, month)
        assembly = month_rides(db, settings.source_names, month, settings.zone, settings.kinds)
    rides = assembly.rides.filter(pl.col("excluded").is_null(), (pl.col("points") > 0) | pl.col("erased"))
    rides = rides.join(done, on="ride_id", how="left", maintain_order="left")
    gone = done.join(rides, on="ride_id", how="anti")
    if settings.privacy.keep_points_days is not None:
        # The route of an erased ride cannot be made again, so it outlives a source that is taken out of the settings.
        gone = gone.join(assembly.rides.filter(points=0), on="ride_id", how="semi")
    if gone.height:
        with writing(workspace) as db:
            delete_matches(db, month, gone)
    is_stale = (pl.col("matcher_id") != matcher) & ~pl.col("erased")
    due = rides.filter(pl.col("points") > 0, pl.col("matcher_id").is_null() | is_stale)
    return due, assembly.pieces
