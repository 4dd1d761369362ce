"""The range around the estimate of all cyclists holds as often as it says, or there is none."""

import numpy as np
import polars as pl
import pytest
from scipy.sparse import eye_array

from laneplan.tasks.demand.all_cyclists.estimate import riders_from_counts
from support.grid import segments

STREETS = segments(
    *((f"Street {n}", (n % 8 * 400, n // 8 * 400), (n % 8 * 400 + 200, n // 8 * 400)) for n in range(64))
)
NO_TRIPS_IN_COMMON = eye_array(STREETS.height, format="csr")


def estimate(sites, seed):
    rng = np.random.default_rng(seed)
    flow = rng.lognormal(3, 1, STREETS.height)
    true = 30 * flow * rng.lognormal(0, 0.5, STREETS.height)
    row = rng.choice(STREETS.height, sites, replace=False)
    counted = pl.DataFrame(
        {"site": row.astype(str), "per_day": true[row], "row": row, "lon": 10 + row / 100, "lat": 50.0}
    ).with_columns(adjustment=1.0)
    streets = riders_from_counts("id", STREETS.with_columns(flow=flow), NO_TRIPS_IN_COMMON, counted, []).streets
    return streets.with_columns(true=true).filter(~np.isin(np.arange(STREETS.height), row))


@pytest.mark.parametrize("sites", [2, 3])
def test_too_few_counters_give_no_range(sites):
    assert estimate(sites, 0)["all_riders_low"].is_null().all()


def test_the_range_from_four_counters_holds_four_counts_in_five():
    streets = pl.concat(estimate(4, seed) for seed in range(25))
    assert (
        streets.select(pl.col("true").is_between("all_riders_low", "all_riders_high").mean()).item() > 0.72
    )  # Three gave 0.66.
