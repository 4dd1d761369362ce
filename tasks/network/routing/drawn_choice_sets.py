"""Choice sets in which each route's weight is its riders today, for route choice that starts from the observed flows.

A pair whose routes were inferred has its set already: the routes of its draws. Matched routes that begin and
end at the same junctions are a pair too. It gains drawn routes that nobody rode, with a small share of its
riders, so that a lane can draw them there.
"""

import numpy as np
import polars as pl

from laneplan.models.demand_kinds import DemandKind
from laneplan.models.planning import RouteChoice
from laneplan.models.routing import DRAWS
from laneplan.tasks.network.graph.flat_routes import FlatRoutes
from laneplan.tasks.network.routing.costs import CostModel
from laneplan.tasks.network.routing.locations import location_numbers
from laneplan.tasks.network.routing.pair_routes import routes_by_draw
from laneplan.tasks.network.routing.pairs import MOST_DETOUR, SLACK_M
from laneplan.tasks.network.routing.segment_graph import route_ends

UNRIDDEN_SHARE = 0.02
"""The most that a pair's unridden routes get together. A detour and an overlap lower it, by η and θ."""

_DRAWS = range(0, DRAWS, 2)


def drawn_choice_sets(model: CostModel, routes: pl.DataFrame, uses: pl.DataFrame, choice: RouteChoice) -> pl.DataFrame:
    """Rows of `od_id`, `segments`, `weight` and `demand_kind`, from the `routes` and `uses` of a plan's inputs."""

    def summed(rows: pl.DataFrame, *keys: str) -> pl.DataFrame:
        sums = rows.group_by(*keys, "route").agg(pl.col("weight").sum().round(12)).sort(*keys, "route")
        return sums.with_columns(routes["segments"].gather(sums["route"]))

    inferred = summed(uses.drop_nulls("pair"), "pair", "demand_kind")
    inferred = inferred.select("segments", "weight", "demand_kind", od_id=pl.col("pair").cast(pl.Int64))
    matched = summed(uses.filter(pl.col("pair").is_null()))
    if matched.is_empty():
        return inferred
    sets = _with_alternatives(model, matched, choice)
    sets = sets.select("segments", "weight", DemandKind.RIDES.label, od_id=-pl.col("od_id").cast(pl.Int64))
    return pl.concat([inferred, sets])


def _with_alternatives(model: CostModel, ridden: pl.DataFrame, choice: RouteChoice) -> pl.DataFrame:
    graph = model.graph
    segment_m = graph.segments["length_m"].to_numpy()
    flat = FlatRoutes.of(ridden["segments"])
    origin, destination = (location_numbers(graph, graph.at_nodes(nodes)) for nodes in route_ends(graph, flat))
    ends = ["origin", "destination"]
    ridden = ridden.with_columns(
        origin=origin, destination=destination, route_id=flat.digests(), length_m=flat.sums(segment_m)
    )
    pairs = ridden.select(ends).filter(origin != destination).unique()
    offered = pl.concat(routes_by_draw(model, pairs, _DRAWS))
    offered = (
        offered.group_by(*ends, "route_id").agg(pl.col("segments").first(), draws=pl.len()).sort(*ends, "route_id")
    )
    offered = offered.with_columns(length_m=FlatRoutes.of(offered["segments"]).sums(segment_m))

    shortest = offered.group_by(ends).agg(shortest_m=pl.col("length_m").min())
    ridden = ridden.join(shortest, on=ends, how="left", maintain_order="left")
    is_journey = (pl.col("length_m") <= MOST_DETOUR * pl.col("shortest_m") + SLACK_M).fill_null(False)
    ridden = ridden.with_columns(alone=pl.when(is_journey).then(-1).otherwise(pl.int_range(pl.len())))
    mean_m = (pl.col("length_m") * pl.col("weight")).sum() / pl.col("weight").sum()
    journeys = ridden.filter(is_journey).group_by(ends).agg(riders=pl.col("weight").sum(), mean_m=mean_m)

    unridden = offered.join(ridden, on=[*ends, "route_id"], how="anti", maintain_order="left")
    unridden = unridden.join(journeys, on=ends, maintain_order="left")
    extra_km = (pl.col("length_m") - pl.col("mean_m")).clip(0) / 1000
    appeal = -choice.eta * extra_km + choice.path_size * _path_sizes(unridden, segment_m).log()
    share = UNRIDDEN_SHARE * pl.col("draws") / len(_DRAWS) * appeal.clip(upper_bound=0).exp()
    unridden = unridden.with_columns(seed=pl.col("riders") * share, alone=-1, weight=0.0)

    sets = pl.concat([ridden.with_columns(seed=0.0), unridden], how="diagonal_relaxed")
    sets = sets.with_columns(od_id=pl.struct(*ends, "alone").rank("dense"), odds=pl.col("weight") + pl.col("seed"))
    keeping_the_total = pl.col("odds") * (pl.col("weight").sum() / pl.col("odds").sum()).over("od_id")
    sets = sets.with_columns(weight=keeping_the_total.round(12)).filter(pl.col("weight") > 0)
    return sets.sort("od_id", maintain_order=True)


def _path_sizes(routes: pl.DataFrame, segment_m: np.ndarray) -> pl.Series:
    """The mean, along each route, of 1 / the number of its pair's routes that use the segment."""
    flat = FlatRoutes.of(routes["segments"])
    steps = routes.select("origin", "destination")[flat.route].with_columns(segment=flat.segment)
    users = steps.select(pl.len().over("origin", "destination", "segment")).to_series().to_numpy()
    own_m = np.bincount(flat.route, segment_m[flat.segment] / users, minlength=routes.height)
    return pl.Series(own_m) / routes["length_m"]
