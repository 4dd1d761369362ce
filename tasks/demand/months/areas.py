"""The areas in which stock is counted: stations, and H3 cells for bikes that stand anywhere."""

import numpy as np
import polars as pl
import polars_h3
from scipy.spatial import KDTree

STATION_PREFIX = "station "
STATION_REACH_M = 100.0
"""A ride that names no known station belongs to the nearest one within this distance."""

_METRES_PER_DEGREE = 111_200.0


def cell(lon: str, lat: str, resolution: int) -> pl.Expr:
    return polars_h3.latlng_to_cell(pl.col(lat).fill_null(np.nan), pl.col(lon).fill_null(np.nan), resolution, pl.String)


def station(station_id: str) -> pl.Expr:
    return STATION_PREFIX + pl.col(station_id)


def is_station() -> pl.Expr:
    return pl.col("area").str.starts_with(STATION_PREFIX)


def metres_between(lon: pl.Expr, lat: pl.Expr, other_lon: pl.Expr, other_lat: pl.Expr) -> pl.Expr:
    return (((lon - other_lon) * lat.radians().cos()) ** 2 + (lat - other_lat) ** 2).sqrt() * _METRES_PER_DEGREE


def located(areas: pl.Series, stations: pl.DataFrame) -> pl.DataFrame:
    """Each area with its `kind` and its centre."""
    frame = areas.rename("area").to_frame()
    cells = frame.filter(~is_station()).with_columns(
        kind=pl.lit("cell"), lon=polars_h3.cell_to_lng("area"), lat=polars_h3.cell_to_lat("area")
    )
    docks = stations.select(area=station("station_id"), lon="lon", lat="lat").drop_nulls().unique("area", keep="last")
    docks = frame.filter(is_station()).with_columns(kind=pl.lit("station")).join(docks, on="area", how="left")
    return pl.concat([cells, docks]).sort("area")


def start_stations(rides: pl.DataFrame, docks: pl.DataFrame) -> pl.Series:
    """The station area in `docks` at which each ride began, or null."""
    named = rides.select(
        pl.when(station("start_station_id").is_in(docks["area"].implode())).then(station("start_station_id"))
    )
    placed = docks.drop_nulls(["lon", "lat"])
    if placed.is_empty():
        return named.to_series()
    scale = np.array([np.cos(np.radians(placed["lat"].to_numpy().mean())), 1.0]) * _METRES_PER_DEGREE
    starts = rides.select("start_lon", "start_lat").fill_null(0.0).to_numpy() * scale
    _, nearest = KDTree(placed.select("lon", "lat").to_numpy() * scale).query(
        starts, distance_upper_bound=STATION_REACH_M
    )
    return named.to_series().fill_null(placed["area"].extend_constant(None, 1).gather(nearest))
