"""The files that a simulated town's planner would make: unit costs, districts, collisions, lanes and counts."""

import json
from pathlib import Path

import numpy as np
import polars as pl
import shapely

from laneplan.models.network import Network
from laneplan.tasks.network.graph.geometry import shapes_of

_COSTS = """\
road class,facility,cost per km
primary,protected,900000
secondary,protected,700000
other,protected,500000
other,painted,150000
other,calmed,80000
"""
_DISTRICTS = {"Southwest": 1.0, "Southeast": 1.5, "Northwest": 1.0, "Northeast": 1.0}
_COLLISIONS = 120
_COLLISION_YEARS = range(2014, 2024)
_SEVERITIES = {"slight": 0.8, "serious": 0.19, "fatal": 0.01}
_COUNTERS = 24
_CYCLISTS_PER_SHARED_RIDE = 50
_LOCAL_CYCLISTS = 120
_COUNTED_YEARS = np.arange(2017, 2025)
_LANE_YEAR = 2020
_LANE_EFFECT = 0.35
_LANE_COUNTERS = 5


def write_city_files(network: Network, folder: Path, seed: int = 0) -> None:
    """Write costs.csv, districts.geojson and collisions.csv."""
    (folder / "costs.csv").write_text(_COSTS, encoding="utf-8")
    streets = network.segments.filter(pl.col("kind") == "street")
    lines = shapes_of(streets)
    west, south, east, north = shapely.total_bounds(shapes_of(network.segments))
    xs = np.linspace(west - 1e-3, east + 1e-3, 3)
    ys = np.linspace(south - 1e-3, north + 1e-3, 3)
    quarters = [shapely.box(xs[x], ys[y], xs[x + 1], ys[y + 1]) for y in (0, 1) for x in (0, 1)]
    features = [
        {"type": "Feature", "properties": {"name": name, "weight": weight}, "geometry": quarter.__geo_interface__}
        for (name, weight), quarter in zip(_DISTRICTS.items(), quarters, strict=True)
    ]
    layer = {"type": "FeatureCollection", "name": "districts", "features": features}
    (folder / "districts.geojson").write_text(json.dumps(layer), encoding="utf-8")
    rng = np.random.default_rng(seed)
    danger = (streets["length_m"] * streets["stress"].cast(pl.Float64) ** 3).to_numpy()
    scenes = rng.choice(lines, _COLLISIONS, p=danger / danger.sum())
    points = shapely.line_interpolate_point(scenes, rng.random(_COLLISIONS), normalized=True)
    collisions = _positions(points).with_columns(
        year=rng.choice(_COLLISION_YEARS, _COLLISIONS),
        severity=rng.choice(list(_SEVERITIES), _COLLISIONS, p=list(_SEVERITIES.values())),
    )
    collisions.write_csv(folder / "collisions.csv")


def write_counters(network: Network, wanted: pl.DataFrame, days: int, folder: Path, seed: int = 0) -> None:
    """Write counters.csv. All cyclists are a multiple of the `wanted` shared rides, plus local ones, with noise."""
    ridden = _ridden(network, wanted)
    rng = np.random.default_rng(seed)
    _counted(_busy_sample(ridden, _COUNTERS, rng), days, rng).write_csv(folder / "counters.csv")


def write_opening(network: Network, wanted: pl.DataFrame, days: int, folder: Path, seed: int = 0) -> None:
    """Write lanes.geojson, with a lane that opened some years ago, and a counters.csv with a row for each year.

    The lane is on the main street that has the middle number of rides, and has brought it 35% more cyclists.
    """
    ridden = _ridden(network, wanted)
    main_streets = ridden.filter(pl.col("stress") >= 3, kind="street").group_by("name").agg(pl.sum("rides"))
    name = main_streets.sort("rides", "name")["name"][main_streets.height // 2]
    lines = shapely.multilinestrings(shapes_of(network.segments.filter(name=name, kind="street")))
    properties = {"name": name, "facility": "protected", "opened": _LANE_YEAR}
    lane = {"type": "Feature", "properties": properties, "geometry": shapely.line_merge(lines).__geo_interface__}
    layer = {"type": "FeatureCollection", "name": "lanes", "features": [lane]}
    (folder / "lanes.geojson").write_text(json.dumps(layer), encoding="utf-8")

    rng = np.random.default_rng(seed)
    on_lane = _busy_sample(ridden.filter(name=name, kind="street"), _LANE_COUNTERS, rng)
    elsewhere = _busy_sample(ridden.filter(pl.col("name").ne_missing(name)), _COUNTERS, rng)
    today = _counted(pl.concat([on_lane, elsewhere]), days, rng)
    logs = rng.normal(0, 0.06, (today.height, len(_COUNTED_YEARS)))
    logs += rng.normal(0.03, 0.05, len(_COUNTED_YEARS)).cumsum()
    logs[: on_lane.height] += np.log1p(_LANE_EFFECT) * (_COUNTED_YEARS - _LANE_YEAR + 0.5).clip(0, 1)
    years = (
        today.with_columns((pl.col("per day") * np.exp(of_year - logs[:, -1])).round().cast(pl.Int64), year=year)
        for year, of_year in zip(_COUNTED_YEARS.tolist(), logs.T, strict=True)
    )
    pl.concat(years).write_csv(folder / "counters.csv")


def _ridden(network: Network, wanted: pl.DataFrame) -> pl.DataFrame:
    rides = wanted["segment_ids"].explode().rename("segment_id").value_counts(name="rides")
    return network.segments.join(rides, on="segment_id").sort("segment_id")


def _busy_sample(ridden: pl.DataFrame, count: int, rng: np.random.Generator) -> pl.DataFrame:
    odds = ridden["rides"].to_numpy()
    return ridden[rng.choice(ridden.height, min(count, ridden.height), replace=False, p=odds / odds.sum())]


def _counted(sites: pl.DataFrame, days: int, rng: np.random.Generator) -> pl.DataFrame:
    expected = sites["rides"].to_numpy() / days * _CYCLISTS_PER_SHARED_RIDE + _LOCAL_CYCLISTS
    points = shapely.line_interpolate_point(shapes_of(sites), 0.5, normalized=True)
    return _positions(points).with_columns(
        pl.format("Simulated counter {}", pl.int_range(1, pl.len() + 1)).alias("site"),
        pl.Series("per day", expected * rng.lognormal(0, 0.25, sites.height)).round().cast(pl.Int64),
    )


def _positions(points: np.ndarray) -> pl.DataFrame:
    return pl.DataFrame(shapely.get_coordinates(points).round(6), ["longitude", "latitude"], orient="row")
