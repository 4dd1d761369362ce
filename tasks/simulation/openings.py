"""Simulated counts and trips around the openings of lanes, whose true effect is known.

Both have what real ones have: a city's good and bad years, sites that drift, neighbours that drift together, and gaps.
"""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl
import shapely

from laneplan.tasks.network.graph.geometry import Plane

YEARS = range(2010, 2022)
_PLANE = Plane(-28.0, 38.0)
_CITY_M = 12_000.0
_LANE_M = 1500.0
_DISTRICT_M = 1500.0


@dataclass(frozen=True)
class Truth:
    """Rises are shares: 0.2 is 20%."""

    effect: float = 0.0
    lanes: int = 8
    staggered: bool = False
    rising: float = 0.0
    """How much faster a year cycling grows anyway, where the lanes are put."""


class SimulatedCounts(NamedTuple):
    sites: pl.DataFrame
    counted: pl.DataFrame
    lanes: pl.DataFrame


def simulate_counts(truth: Truth, seed: int, sites_a_lane: int = 3, other_sites: int = 60) -> SimulatedCounts:
    """A figure a year, of which a fifth are missing. The lanes run from west to east, and have bare years."""
    rng = np.random.default_rng(seed)
    years = np.array(YEARS)
    west = np.column_stack([rng.uniform(0, _CITY_M, truth.lanes), np.linspace(0, _CITY_M, truth.lanes)])
    opened = rng.integers(2013, 2020, truth.lanes) if truth.staggered else np.full(truth.lanes, 2016)
    lane = np.arange(truth.lanes).repeat(sites_a_lane)
    at_lanes = west[lane] + np.outer(rng.uniform(0, _LANE_M, len(lane)), [1, 0])
    xy = np.vstack([at_lanes, rng.uniform(0, _CITY_M, (other_sites, 2))])

    logs = rng.normal(6, 0.8, (len(xy), 1)) + rng.normal(0.03, 0.08, len(years)).cumsum()
    logs += rng.normal(0, 0.15, logs.shape) + rng.normal(0, 0.05, logs.shape).cumsum(axis=1)
    logs += _of_districts(xy, rng.normal(0, 0.03, logs.shape).cumsum(axis=1))
    logs[: len(lane)] += rng.normal(0, 0.05, (truth.lanes, len(years)))[lane]
    logs[: len(lane)] += np.log1p(truth.rising) * (years - years.mean())
    logs[: len(lane)] += np.log1p(truth.effect) * (years - opened[lane, None] + 0.5).clip(0, 1)

    site, year = np.nonzero(rng.random(logs.shape) > 0.2)
    counted = pl.DataFrame({"site_id": site, "year": years[year], "per_day": rng.poisson(np.exp(logs[site, year]))})
    counted = counted.select("site_id", pl.col("per_day").cast(pl.Float64), first_day=pl.date("year", 1, 1), days=1.0)
    sites = pl.DataFrame({"site_id": np.arange(len(xy)), "geometry": _wkb(shapely.points(xy))})
    lines = shapely.linestrings(np.stack([west, west + np.array([_LANE_M, 0])], axis=1))
    lanes = pl.DataFrame(
        {
            "name": [f"Simulated lane {number + 1}" for number in range(truth.lanes)],
            "facility": "protected",
            "opened_on": [date(year, 1, 1) for year in opened],
            "opened_by": [date(year, 12, 31) for year in opened],
            "geometry": _wkb(lines),
        }
    )
    return SimulatedCounts(sites, counted, lanes)


def simulate_trips(truth: Truth, seed: int, xy: np.ndarray, ends: np.ndarray, share: np.ndarray) -> np.ndarray:
    """Trips by pair and month.

    Parameters
    ----------
    xy
        The sites, in metres.
    ends
        Each pair's two rows of `xy`.
    share
        By pair and month: the share of its route that has a new lane.
    """
    rng = np.random.default_rng(seed)
    years = np.arange(share.shape[1]) / 12
    season = np.cos(2 * np.pi * years)
    of_sites = rng.normal(0, 0.6, (len(xy), 1)) + rng.normal(0, 0.05, (len(xy), 1)) * season
    of_sites += rng.normal(0, 0.06, of_sites.shape) + rng.normal(0, 0.02, of_sites.shape).cumsum(axis=1)
    of_sites += _of_districts(xy, rng.normal(0, 0.005, of_sites.shape).cumsum(axis=1))
    apart_m = np.hypot(*(xy[ends[:, 0]] - xy[ends[:, 1]]).T)
    logs = 2 + of_sites[ends].sum(axis=1) - apart_m[:, None] / 1500 - 0.5 * season
    logs += np.log1p(truth.effect) * share + np.log1p(truth.rising) * share[:, -1:] * years
    return rng.poisson(np.exp(logs)).astype(float)


def _of_districts(xy: np.ndarray, own: np.ndarray) -> np.ndarray:
    """Each site's `own` noise, blended with its neighbours' at the same variance."""
    nearness = np.exp(-np.sum((xy[:, None] - xy) ** 2, axis=2) / _DISTRICT_M**2)
    return nearness / np.linalg.norm(nearness, axis=1, keepdims=True) @ own


def _wkb(shapes: np.ndarray) -> pl.Series:
    return pl.Series(shapely.to_wkb(shapely.transform(shapes, _PLANE.to_degrees)).tolist(), dtype=pl.Binary)
