"""Trips without a trace, gathered into origin-destination pairs, and the draws that each pair is spread over.

A pair's *draw* is the route that one draw of the cost function takes from its origin to its destination.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl

from laneplan.models.demand_kinds import DemandKind
from laneplan.models.routing import DRAWS
from laneplan.tasks.network.graph.geometry import distance_m, spread
from laneplan.tasks.network.graph.graph import Graph
from laneplan.tasks.network.graph.hashing import mixed
from laneplan.tasks.network.routing.locations import find_locations, locations_of

WALKING_M_PER_S = 5 / 3.6
FUSSING_S = 300
"""A trip is an outing if it is slower than a walk as the crow flies, even with this long taken off its time."""

MOST_DETOUR = 2.0
SLACK_M = 100.0
"""A trace over `MOST_DETOUR` times the cheapest route, and this much more, is an outing and keeps its way."""

LEAST_ROUTES = 20_000
MOST_ROUTES = 400_000
"""A month's pairs share about as many draws as it has rides, within these limits. Each pair gets at least one."""

MOST_SEARCHES = 12_000
LEAST_MOST_DRAWS = 4
"""With many origins, the draws that an origin uses fall from `DRAWS` to as few as this, to keep to `MOST_SEARCHES`."""

COUNTS = ("rides", "observed_per_day", "corrected_per_day")
_POSITION_STEP = 1e-4  # Degrees. Positions that agree to this, some 10 m, are looked up once.


def is_outing() -> pl.Expr:
    straight_m = distance_m(*map(pl.col, ("start_lon", "start_lat", "end_lon", "end_lat")))
    duration_s = (pl.col("ended_at") - pl.col("started_at")).dt.total_seconds()
    return (duration_s > straight_m / WALKING_M_PER_S + FUSSING_S).fill_null(False)


def with_locations(graph: Graph, trips: pl.DataFrame, max_snap_m: float) -> pl.DataFrame:
    """Add `origin` and `destination`, which are null where no street is within `max_snap_m` of the trip's end."""
    keys = trips.select(origin=_position_key("start"), destination=_position_key("end"))
    positions = pl.concat([keys["origin"], keys["destination"]]).value_counts().drop_nulls().sort("origin")
    key = positions["origin"].to_numpy()
    lonlat = np.column_stack([key >> 32, key & 0xFFFFFFFF]) * _POSITION_STEP - (180, 90)
    locations = find_locations(graph, lonlat, positions["count"].to_numpy(), max_snap_m)
    return trips.with_columns(keys.select(pl.all().replace_strict(positions["origin"], locations, default=None)))


def routing_status(graph: Graph, trips: pl.DataFrame) -> pl.Series:
    """For trips that have been through `with_locations`: inferred, or why they can have no route."""
    ends = trips.select(pl.col("origin", "destination").fill_null(0))
    origin_part, destination_part = (graph.component[locations_of(graph, end.to_numpy()).arc] for end in ends)
    status = (
        pl.when(pl.col("origin").is_null() | pl.col("destination").is_null())
        .then(pl.lit("outside_area"))
        .when(pl.col("origin") == pl.col("destination"))
        .then(pl.lit("too_short"))
        .when(pl.Series(origin_part != destination_part))
        .then(pl.lit("no_route"))
        .otherwise(pl.lit("inferred"))
    )
    return trips.select(status=status).to_series()


def pairs_of(trips: pl.DataFrame) -> pl.DataFrame:
    """A row for each source, kind of vehicle, origin, destination and purpose, with its `COUNTS`.

    Its trips are spread evenly over the `draws` draws from `first_draw` on. The first depends on both ends, so that a
    street's flow mixes all kinds of rider even where most pairs have one route.
    """
    keys = ["origin", "destination", "outing", "source", "vehicle_kind", "demand_kind"]
    pairs = trips.lazy().group_by(keys).agg(pl.col(COUNTS).sum().round(9)).sort(keys).collect()
    most = int(np.clip(MOST_SEARCHES // max(pairs["origin"].n_unique(), 1), LEAST_MOST_DRAWS, DRAWS))
    is_of_rides = pairs.select(DemandKind.RIDES.rows.all()).item()
    routes = np.clip(float(pairs["rides"].sum()), LEAST_ROUTES, MOST_ROUTES) if is_of_rides else MOST_ROUTES
    per_day = pl.col("observed_per_day")
    wanted = (per_day / per_day.sum() * routes).fill_nan(0).round().clip(1, most)
    draws = pairs.select(wanted.cast(pl.UInt64)).to_series().to_numpy()
    origin, destination = pairs.select("origin", "destination").to_numpy().T
    first = (mixed(origin) + mixed(origin, destination) % (most + 1 - draws)) % DRAWS
    first_draw = pl.Series(first).cast(pl.Int8) + DRAWS * pl.col("outing").cast(pl.Int8)
    return pairs.with_columns(first_draw=first_draw, draws=pl.Series(draws).cast(pl.Int8)).drop("outing")


def _position_key(end: str) -> pl.Expr:
    column = ((pl.col(f"{end}_lon") + 180) / _POSITION_STEP).round().cast(pl.Int64)
    row = ((pl.col(f"{end}_lat") + 90) / _POSITION_STEP).round().cast(pl.Int64)
    return column * 2**32 + row


def draws_of(pairs: pl.DataFrame, shared: Sequence[str] = ()) -> pl.DataFrame:
    """A row for each draw of each pair, with the `pair`'s row, the `draw` and a `draw_id`.

    The columns in `shared` are divided among a pair's draws.
    """
    pair, rank = spread(pairs["draws"].to_numpy())
    rows = pairs.with_columns(pl.col(shared) / pl.col("draws"))[pair]
    first = rows["first_draw"].to_numpy()
    draw = first // DRAWS * DRAWS + (first + rank) % DRAWS
    draw_id = mixed(rows["origin"].to_numpy(), rows["destination"].to_numpy(), draw).view("int64")
    rows = rows.drop("first_draw", "draws")
    return rows.with_columns(pair=pl.Series(pair, dtype=pl.UInt32), draw=draw.astype("int8"), draw_id=draw_id)
