"""Who wants to ride when: commuters between homes and a few centres, and errands through the day."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl
from numpy.typing import NDArray

from laneplan.models.frames import TIME

# For each purpose: its share of a weekday and of a weekend day, and the mean and spread of its hour.
_TO_WORK, _TO_HOME, _ERRAND = range(3)
_SHARES = np.array([[0.3, 0.3, 0.4], [0.05, 0.05, 0.7]])
_HOURS = np.array([[8.0, 0.9], [17.3, 1.2], [14.0, 4.0]])
_CENTRES = 4
_USUAL_TRIP_M = 1500.0
_SHORTEST_TRIP_M = 450.0


def simulate_requests(spots: pl.DataFrame, start: datetime, days: int, rides_per_day: float, seed: int) -> pl.DataFrame:
    """Wanted rides between `spots` (`lon`, `lat`), from the local midnight `start`, in order of time.

    The columns are `ride_id`, `started_at`, the ends' positions, and their rows `origin` and `destination` in `spots`.
    """
    rng = np.random.default_rng([seed, int(start.timestamp())])
    lon_lat = spots.select("lon", "lat").to_numpy()
    xy = (lon_lat - lon_lat.mean(axis=0)) * [111_200 * np.cos(np.radians(lon_lat[0, 1])), 111_200]
    homes, jobs = _homes_and_jobs(xy, np.random.default_rng(seed))  # The town is the same in every month.
    weekend = np.array([(start + timedelta(days=day)).weekday() >= 5 for day in range(days)])
    counts = rng.poisson(rides_per_day * _SHARES[weekend.astype(int)] * rng.lognormal(0, 0.1, (days, 1)))
    day, purpose = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), 3)
    origin, destination = np.zeros((2, len(day)), dtype=np.int64)
    ends = {_TO_WORK: (homes, jobs), _TO_HOME: (jobs, homes), _ERRAND: ((homes + jobs) / 2,) * 2}
    for kind, (leaving, arriving) in ends.items():
        riders = np.flatnonzero(purpose == kind)
        origin[riders] = rng.choice(len(xy), len(riders), p=leaving)
        destination[riders] = _destinations(xy, origin[riders], arriving, rng)
    hour = rng.normal(*_HOURS[purpose].T) % 24
    seconds = start.timestamp() + day * 86_400 + (hour * 3600).astype(np.int64)
    return (
        pl.DataFrame({"started_at": (seconds * 1e6).astype(np.int64), "origin": origin, "destination": destination})
        .with_columns(pl.col("started_at").cast(TIME))
        .with_columns(
            pl.Series(f"{end}_{axis}", lon_lat[rows, column])
            for end, rows in (("start", origin), ("end", destination))
            for column, axis in enumerate(("lon", "lat"))
        )
        .sort("started_at", "origin", "destination")
        .with_columns(ride_id=pl.int_range(pl.len()))
    )


def _homes_and_jobs(xy: NDArray[np.float64], rng: np.random.Generator) -> tuple[NDArray[np.float64], ...]:
    radius_m = np.hypot(*xy.T).mean()
    centres = xy[rng.choice(len(xy), _CENTRES)] * 0.7
    from_centres = np.linalg.norm(xy[:, None] - centres, axis=2)
    jobs = (0.03 + np.exp(-((from_centres / (0.2 * radius_m)) ** 2)).sum(axis=1)) * rng.lognormal(0, 0.5, len(xy))
    homes = rng.lognormal(0, 0.7, len(xy))
    return homes / homes.sum(), jobs / jobs.sum()


def _destinations(
    xy: NDArray[np.float64], origins: NDArray[np.int64], pull: NDArray[np.float64], rng: np.random.Generator
) -> NDArray[np.int64]:
    """A gravity model: destinations draw riders by their pull, less so from afar, and nobody rides round the corner."""
    chosen = np.zeros_like(origins)
    for origin in np.unique(origins):
        metres = np.hypot(*(xy - xy[origin]).T)
        odds = pull * np.exp(-metres / _USUAL_TRIP_M) * np.where(metres < _SHORTEST_TRIP_M, 1e-9, 1.0)
        riders = origins == origin
        chosen[riders] = rng.choice(len(xy), riders.sum(), p=odds / odds.sum())
    return chosen
