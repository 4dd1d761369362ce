"""Simulated riders' routes on any network, and the GPS points that their bikes report."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from laneplan.models.frames import TIME, conform
from laneplan.models.network import Network
from laneplan.models.rides import RIDE_POINTS, RIDES, ROUTES
from laneplan.tasks.network.graph.geometry import spread
from laneplan.tasks.network.graph.graph import Graph, Locations
from laneplan.tasks.network.graph.legs import Legs, segment_routes
from laneplan.tasks.network.routing.a_star import Router

_PREFERENCES = 12
_HASTE = 1.6  # Riders do not find the very best route either.
_DRIFT_S = 30.0  # How long a GPS error persists.


@dataclass(frozen=True)
class SimulatedRides:
    """Rides whose ends are not connected, or are the same, are in none of these."""

    rides: pl.DataFrame  # `RIDES`, with their true end times.
    points: pl.DataFrame  # `RIDE_POINTS`.
    routes: pl.DataFrame  # `ROUTES`: the truth.


def simulate_routes(network: Network, rides: pl.DataFrame, seed: int = 0) -> pl.DataFrame:
    """The true `ROUTES` of rides (`ride_id`, `start_lon`, `start_lat`, `end_lon`, `end_lat`), on all cores.

    Each rider has one of twelve preferences for calm and for particular streets. Rides from one origin are quickest.
    """
    found = [ROUTES.to_frame()]
    for router, rows, start, end in _riders(Graph(network), rides, np.random.default_rng(seed)):
        routes = router.routes(start, end).filter(pl.col("length_m") > 0)
        found.append(conform(routes.with_columns(rides["ride_id"][rows[routes["route"]]], part=0), ROUTES))
    return pl.concat(found).sort("ride_id")


def simulate_traces(
    network: Network,
    rides: pl.DataFrame,
    seed: int = 0,
    *,
    interval_s: float = 10.0,
    noise_m: float = 6.0,
    stop_share: float = 0.5,
) -> SimulatedRides:
    """Ride the routes of `simulate_routes` from each ride's `started_at`, at about 15 km/h.

    A `stop_share` of riders halt once, for up to two minutes. The GPS error has the standard deviation `noise_m`
    along each axis; half of its variance drifts, and half is new at each point.
    """
    graph = Graph(network)
    rng = np.random.default_rng(seed)
    parts = []
    for router, rows, start, end in _riders(graph, rides, rng):
        legs = router.legs(start, end)
        parts.append(legs._replace(route=rows[legs.route]))
    legs = Legs.joined(parts)
    legs = legs.take(np.argsort(legs.route, kind="stable"))
    legs = legs.take(legs.end > legs.start)
    routes = segment_routes(graph, legs)
    rides = rides[routes["route"]]
    length = routes["length_m"].to_numpy()

    speed = rng.normal(4.2, 0.7, len(length)).clip(2.2, 7)
    halt_at = rng.random(len(length)) * length / speed
    halt_s = rng.uniform(10, 120, len(length)) * (rng.random(len(length)) < stop_share)
    duration = np.ceil(length / speed + halt_s)
    ride, tick = spread(np.ceil(duration / interval_s).astype(np.int64) + 1)
    seconds = np.minimum(tick * interval_s, duration[ride])
    metres = (seconds - (seconds - halt_at[ride]).clip(0, halt_s[ride])) * speed[ride]
    xy = _xy_along(graph, legs, np.searchsorted(legs.route, routes["route"]), ride, metres.clip(0, length[ride]))
    lon, lat = graph.plane.to_degrees(xy + noise_m * _errors(rng, len(ride), interval_s)).round(7).T

    started = rides["started_at"].cast(TIME)
    points = {"ride_id": rides["ride_id"][ride], "time": started[ride] + _span(seconds), "lon": lon, "lat": lat}
    return SimulatedRides(
        conform(rides.with_columns(ended_at=started + _span(duration)), RIDES),
        conform(pl.DataFrame(points), RIDE_POINTS),
        conform(routes.with_columns(rides["ride_id"], part=0), ROUTES),
    )


def _riders(
    graph: Graph, rides: pl.DataFrame, rng: np.random.Generator
) -> Iterator[tuple[Router, np.ndarray, Locations, Locations]]:
    """For each preference: its router, the rows of its riders, and their ends."""
    start, end = (graph.snap(rides.select(f"{at}_lon", f"{at}_lat").to_numpy()) for at in ("start", "end"))
    order = np.lexsort((start.position, start.arc))
    preference = rng.integers(_PREFERENCES, size=rides.height)[order]
    for number in range(_PREFERENCES):
        liking = np.exp(rng.normal(0, 0.2, graph.segments.height).clip(-0.3, 0.6))
        cost = graph.cost ** rng.uniform(0.4, 1.6) * liking[graph.segment]
        rows = order[preference == number]
        yield Router(graph, cost, haste=_HASTE), rows, start.take(rows), end.take(rows)


def _xy_along(graph: Graph, legs: Legs, first: np.ndarray, ride: np.ndarray, metres: np.ndarray) -> np.ndarray:
    """The points `metres` along the routes whose first legs are `first`."""
    before = np.append(0, np.cumsum(legs.end - legs.start))
    along = before[first[ride]] + metres
    last = np.append(first[1:], len(legs.arc)) - 1
    leg = np.clip(np.searchsorted(before, along) - 1, first[ride], last[ride])
    return graph.xy_at(legs.arc[leg], legs.start[leg] + along - before[leg])


def _errors(rng: np.random.Generator, count: int, interval_s: float) -> np.ndarray:
    from scipy.signal import lfilter

    memory = np.exp(-interval_s / _DRIFT_S)
    drift = lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal((count + 1, 2)), axis=0)[1:]
    return (drift + rng.standard_normal((count, 2))) / np.sqrt(2)


def _span(seconds: np.ndarray) -> pl.Series:
    return pl.Series(np.round(seconds * 1e6).astype(np.int64)).cast(pl.Duration("us"))
