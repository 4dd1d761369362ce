"""Everyday trips: from each home to its nearest destination of each kind, by all modes together."""

import numpy as np
import polars as pl

from laneplan.models.access import DESTINATION_KINDS
from laneplan.models.network import Network
from laneplan.tasks.network.routing.low_stress_network import AccessNetwork
from laneplan.tasks.planning.access.journeys import nearest_journeys

TRIPS_A_HOME = {"schools": 0.4, "groceries": 0.6, "health": 0.1, "parks": 0.3, "transit": 0.3}
"""A day's trips, there and back counting as two. These are our assumptions."""

PEOPLE_A_HOME = 2.2
LONGEST_M = 5_000.0
MOST_ORIGINS = 1_000
"""Each origin costs a search. So neighbours set out together, from cells of a grid that has at most this many."""

_LEAST_CELL_M = 100.0
_VISITS = 5  # Without destinations, each origin has trips to so many others.


def everyday_trips(network: Network) -> tuple[pl.DataFrame, list[str]]:
    """Trips with `start_lon`, `start_lat`, `end_lon`, `end_lat` and `all_modes` (trips a day), and notes on them."""
    streets = AccessNetwork(network)
    homes = streets.homes.with_row_index("home")
    if homes["basis"][0] == "population":
        homes = homes.with_columns(pl.col("homes") / PEOPLE_A_HOME)
    origins = _gathered(homes, streets)
    trips = _to_destinations(origins, streets)
    if trips.height:
        return trips, []
    note = "No destination is known near the homes, so the everyday trips run between them"
    return _between_homes(origins, streets), [note]


def _gathered(homes: pl.DataFrame, streets: AccessNetwork) -> pl.DataFrame:
    """A cell's `homes`, at the one `home` of it that has most."""
    lonlat = streets.lonlat(homes["span"].to_numpy())
    xy = streets.graph.plane.to_metres(lonlat)
    homes = homes.with_columns(start_lon=lonlat[:, 0], start_lat=lonlat[:, 1])
    cell_m = _LEAST_CELL_M
    while True:
        column, row = np.floor(xy / cell_m).astype(np.int64).T
        cells = homes.with_columns(column=column, row=row).sort("homes", "home").group_by("column", "row")
        origins = cells.agg(pl.col("home", "start_lon", "start_lat").last(), pl.col("homes").sum().round(6))
        if origins.height <= MOST_ORIGINS:
            return origins.sort("home")
        cell_m *= 1.25


def _to_destinations(origins: pl.DataFrame, streets: AccessNetwork) -> pl.DataFrame:
    journeys = nearest_journeys(streets, 1, LONGEST_M).join(origins, on="home")
    lonlat = streets.lonlat(streets.entrances["span"].to_numpy())
    entrances = streets.entrances.select("destination_id", end_lon=lonlat[:, 0], end_lat=lonlat[:, 1]).unique()
    across = (pl.col("end_lon") - pl.col("start_lon")) * pl.col("start_lat").radians().cos()
    apart = across**2 + (pl.col("end_lat") - pl.col("start_lat")) ** 2
    trips = journeys.join(entrances, on="destination_id").sort("home", "kind", apart, "end_lon", "end_lat")
    trips = trips.unique(["home", "kind"], keep="first", maintain_order=True)
    rates = {kind: TRIPS_A_HOME[name] for kind, name in enumerate(DESTINATION_KINDS)}
    rate = pl.col("kind").replace_strict(rates, return_dtype=pl.Float64)
    return trips.select("start_lon", "start_lat", "end_lon", "end_lat", all_modes=pl.col("homes") * rate)


def _between_homes(origins: pl.DataFrame, streets: AccessNetwork) -> pl.DataFrame:
    """Each origin's trips go to a few others nearby, which are drawn in proportion to their homes."""
    lonlat = origins.select("start_lon", "start_lat").to_numpy()
    xy = streets.graph.plane.to_metres(lonlat)
    homes = origins["homes"].to_numpy()
    apart_m = np.linalg.norm(xy[:, None] - xy, axis=2)
    chance = np.cumsum(homes * (apart_m > 0) * (apart_m <= LONGEST_M / 2), axis=1)
    draws = np.random.default_rng(0).random((len(homes), _VISITS)) * chance[:, -1:]
    end = (chance[:, None, :] < draws[:, :, None]).sum(axis=2).ravel()
    start = np.repeat(np.arange(len(homes)), _VISITS)
    trips = pl.DataFrame(np.hstack([lonlat[start], lonlat[end]]), ["start_lon", "start_lat", "end_lon", "end_lat"])
    trips = trips.with_columns(all_modes=homes[start] * sum(TRIPS_A_HOME.values()) / _VISITS)
    return trips.filter(chance[start, -1] > 0)
