"""The locations at which trips begin and end, named by numbers that hold for as long as the network does.

A *location* is a link and a position along it: an end or, on a long link, one of its marks at most 100 m apart.
That tells no more about a rider than the segments of a route do. Trips that share both ends share their routes.
"""

import numpy as np
import polars as pl

from laneplan.tasks.network.graph.graph import Graph, Locations

STEP_M = 100.0
MOST_LOCATIONS = 3000
"""A month with more locations than this has its rare ones gathered, a cell at a time."""

CELLS_M = (100.0, 150.0, 200.0, 300.0, 450.0)
"""The cells are the smallest of these that bring the locations down to `MOST_LOCATIONS`."""

STATION_TRIPS = 100
"""A position with this many starts and ends is a station, and always stays where it is."""

_STEP_BITS = 16


def location_numbers(graph: Graph, points: Locations) -> np.ndarray:
    """Those of the nearest locations. A node is named by its first link, however many meet there."""
    length = graph.arcs.length[points.arc]
    steps = _steps(length)
    step = np.round(points.position / length.clip(1e-9) * steps).astype(np.int64)
    leaving = graph.arcs.out[graph.arcs.first_out[graph.arcs.head[points.arc + (step == 0)]]]
    of_node = (leaving >> 1) << _STEP_BITS | (leaving & 1) * _steps(graph.arcs.length[leaving])
    return np.where((step == 0) | (step == steps), of_node, (points.arc >> 1) << _STEP_BITS | step)


def locations_of(graph: Graph, numbers: np.ndarray) -> Locations:
    arc = 2 * (numbers >> _STEP_BITS)
    step = numbers & ((1 << _STEP_BITS) - 1)
    length = graph.arcs.length[arc]
    return Locations(arc, length * (step / _steps(length)), np.zeros(len(arc)))


def find_locations(graph: Graph, lonlat: np.ndarray, trips: np.ndarray, max_snap_m: float) -> pl.Series:
    """The location of each of some distinct positions. Null if no street is in reach.

    Where bikes are left anywhere there are nearly as many locations as trips, and each would cost a search. The rare
    ones then move to one location in their cell of a grid.

    Parameters
    ----------
    graph
        The streets.
    lonlat
        A row for each position: longitude and latitude, in degrees.
    trips
        For each position, the number of trips that start or end there.
    max_snap_m
        The furthest that a position may lie from a street, in metres.
    """
    nearest = graph.snap(lonlat)
    numbers = location_numbers(graph, nearest)
    is_near = nearest.distance_m <= max_snap_m
    if len(np.unique(numbers[is_near])) > MOST_LOCATIONS:
        rare = np.flatnonzero(is_near & (trips < STATION_TRIPS))
        numbers[rare] = _hubs(graph, graph.xy_at(nearest.arc[rare], nearest.position[rare]))
    return pl.Series(numbers).set(pl.Series(~is_near), None)


def _steps(length_m: np.ndarray) -> np.ndarray:
    return np.ceil(length_m / STEP_M).astype(np.int64).clip(1)


def _hubs(graph: Graph, xy: np.ndarray) -> np.ndarray:
    """For each point, the location nearest to the middle of its cell. The grids are the same in every month."""
    for cell_m in CELLS_M:
        cells = np.floor(xy / cell_m).astype(np.int64)
        _, first, cell = np.unique(cells[:, 0] << 32 | cells[:, 1] & 0xFFFFFFFF, return_index=True, return_inverse=True)
        if len(first) <= MOST_LOCATIONS:
            break
    middles = graph.plane.to_degrees((cells[first] + 0.5) * cell_m)
    return location_numbers(graph, graph.snap(middles))[cell]
