"""Trips by month between a few hundred locations. Ends without a dock are gathered with their neighbours."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from laneplan.tasks.network.graph.graph import Graph
from laneplan.tasks.network.routing.locations import location_numbers

MOST_LOCATIONS = 300
"""Each costs a route search for each state of the network."""

_SIDES_M = (100, 150, 200, 300, 450, 700, 1000, 1500, 2500)
_SHARE_KEPT = 0.95  # Of the trips' ends. The squares grow until the busiest `MOST_LOCATIONS` hold this much.
_LEAST_MISSED = 10.0  # A location without trips for a time in which this many were to be expected was closed.


@dataclass(frozen=True)
class Pairs:
    table: pl.DataFrame
    """`origin` and `destination` as numbers of locations, and the `x` and `y` halfway between, in metres."""
    trips: np.ndarray
    """By pair and month."""
    is_served: np.ndarray
    """By pair: whether both of its locations were served throughout."""


def gather_pairs(graph: Graph, ends: pl.DataFrame, trips: pl.DataFrame, months: int) -> Pairs:
    """`ends` have a `lon` and `lat`. `trips` have a `month` from 0 on, `rides`, and their `start` and `end` as rows."""
    start, end, month, rides = (trips[name].to_numpy() for name in ("start", "end", "month", "rides"))
    lonlat = ends.select("lon", "lat").to_numpy()
    busyness = np.bincount(start, rides, ends.height) + np.bincount(end, rides, ends.height)
    location, centres = _gathered_ends(graph.plane.to_metres(lonlat), busyness)
    numbers = location_numbers(graph, graph.snap(lonlat[centres]))
    xy = graph.plane.to_metres(lonlat[centres])

    is_kept = (location[start] >= 0) & (location[end] >= 0) & (numbers[location[start]] != numbers[location[end]])
    keys, pair = np.unique((location[start] * len(centres) + location[end])[is_kept], return_inverse=True)
    by_month = np.bincount(pair * months + month[is_kept], rides[is_kept], len(keys) * months).reshape(-1, months)
    origin, destination = np.divmod(keys, len(centres))
    at_locations = np.zeros((len(centres), months))
    np.add.at(at_locations, origin, by_month)
    np.add.at(at_locations, destination, by_month)
    is_served = _is_served(at_locations)
    x, y = (xy[origin] + xy[destination]).T / 2
    table = pl.DataFrame({"origin": numbers[origin], "destination": numbers[destination], "x": x, "y": y})
    return Pairs(table, by_month, is_served[origin] & is_served[destination])


def _gathered_ends(xy: np.ndarray, busyness: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each end's location, or -1. And for each location its busiest end, which is its station if it has one."""
    for side_m in _SIDES_M:
        square = np.unique(np.floor(xy / side_m), axis=0, return_inverse=True)[1].ravel()
        of_square = np.bincount(square, busyness)
        busiest = np.argsort(-of_square, kind="stable")[:MOST_LOCATIONS]
        if of_square[busiest].sum() >= _SHARE_KEPT * busyness.sum():
            break
    rank = np.full(len(of_square), -1)
    rank[busiest] = np.arange(len(busiest))
    order = np.argsort(-busyness, kind="stable")
    _, first = np.unique(square[order], return_index=True)
    return rank[square], order[first][busiest]


def _is_served(at_locations: np.ndarray) -> np.ndarray:
    """By location. A station that opens or closes would otherwise pass for the effect of a lane."""
    of_month = at_locations.sum(axis=0)
    has_trips = at_locations > 0
    share = at_locations.sum(axis=1) / (has_trips @ of_month).clip(1e-9)
    missed = np.zeros(len(at_locations))
    most_missed = np.zeros(len(at_locations))
    for month, total in enumerate(of_month):
        missed = np.where(has_trips[:, month], 0.0, missed + share * total)
        most_missed = np.maximum(most_missed, missed)
    return most_missed < _LEAST_MISSED
