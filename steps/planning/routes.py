"""The routes that a plan is made for: matched for single rides, and inferred for origin-destination pairs."""

import polars as pl

from laneplan.models.demand_kinds import DEMAND_KIND, DemandKind, over_months
from laneplan.models.errors import InputError
from laneplan.models.frames import conform
from laneplan.models.plan import PlanData
from laneplan.models.scenario import Scenario
from laneplan.tasks.network.graph.flat_routes import FlatRoutes
from laneplan.tasks.network.routing.pairs import draws_of
from laneplan.tasks.planning.scenarios.weights import scenario_weight
from laneplan.tasks.store.database import Database
from laneplan.tasks.store.demands import load_pairs, load_routes
from laneplan.tasks.store.routes import load_draws, stored_routes

_PAIRS_AT_ONCE = 500_000
_USES = pl.Schema(
    {
        "route_id": pl.Int64(),
        "weight": pl.Float64(),
        "trips": pl.Float64(),
        "rides": pl.Float32(),
        "demand_kind": DEMAND_KIND,
        "day": pl.Date(),
        "pair": pl.UInt32(),
        "draw": pl.Int8(),
        "origin": pl.Int64(),
        "destination": pl.Int64(),
    }
)


def window_routes(
    db: Database, data: PlanData, scenario: Scenario, segment_ids: pl.Series
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The `routes` of `PlanInputs`, still without their weights, and its `uses`."""
    routes, uses = _of_rides(db, data, scenario, segment_ids)
    by_costs: dict[str, dict[str, float]] = {}
    for demand_id, month in data.months.items():
        if month.routing:
            by_costs.setdefault(month.routing.stored_under, {})[demand_id] = data.shares[demand_id]
    for routes_id, shares in by_costs.items():
        pair_draws = draws_of(_pairs(db, shares, scenario), ["weight", "trips"])
        pair_draws = pair_draws.join(load_draws(db, routes_id), on="draw_id", maintain_order="left")
        pair_draws = pair_draws.with_columns(pl.col("pair") + uses.height)
        wanted = pair_draws.select("route_id").join(routes, on="route_id", how="anti")["route_id"]
        routes = pl.concat([routes, *stored_routes(db, routes_id, wanted)])
        uses = pl.concat([uses, conform(pair_draws, _USES)])
    # The stored order follows the order in which months arrived. That of their first use does not.
    rows = uses.select("route_id").unique(maintain_order=True).with_row_index("route")
    uses = uses.join(rows, on="route_id", maintain_order="left").drop("route_id")
    routes = rows.join(routes.rechunk(), on="route_id", maintain_order="left")
    return routes.select("segments").rechunk(), uses


def _of_rides(
    db: Database, data: PlanData, scenario: Scenario, segment_ids: pl.Series
) -> tuple[pl.DataFrame, pl.DataFrame]:
    parts = over_months(load_routes(db, data.months), data.shares)
    if parts["source"].has_nulls() and (scenario.source_weights or scenario.vehicle_weights):
        cause = "release 0.1 stored these rides without their source and vehicle, so they cannot be weighed"
        raise InputError(cause, "Run `laneplan run` first, or leave source_weights and vehicle_weights out.")
    parts = parts.with_columns(weight=scenario_weight(scenario), trips="corrected_per_day")
    parts = parts.filter(pl.col("weight") > 0, pl.col("segment_ids").list.len() > 0)
    flat = FlatRoutes.of_ids(parts["segment_ids"], segment_ids)
    parts = parts.with_columns(DemandKind.RIDES.label, segments=flat.column(), route_id=flat.digests())
    return parts.select("route_id", "segments").filter(pl.col("route_id").is_first_distinct()), conform(parts, _USES)


def _pairs(db: Database, shares: dict[str, float], scenario: Scenario) -> pl.DataFrame:
    """Months are added up a few at a time, so that memory follows the distinct pairs."""
    keys = ["origin", "destination", "first_draw", "draws", "demand_kind"]
    parts = []
    for demand_id, share in shares.items():
        amounts = {"weight": scenario_weight(scenario) * share, "trips": pl.col("corrected_per_day") * share}
        pairs = load_pairs(db, demand_id).select(*keys, "rides", **amounts)
        parts.append(pairs.filter(pl.col("weight") > 0))
        is_last = demand_id == next(reversed(shares))
        if len(parts) > 1 and (is_last or sum(part.height for part in parts) > _PAIRS_AT_ONCE):
            parts = [pl.concat(parts).group_by(keys, maintain_order=True).agg(pl.col("rides", *amounts).sum())]
    return parts[0]
