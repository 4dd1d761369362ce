"""The estimate of all cyclists against a town whose truth is a sum of trips, and follows no model of the estimate."""

import numpy as np
import polars as pl
import pytest
from scipy.sparse import csr_array

from laneplan.models.counts import RiderEstimate
from laneplan.tasks.demand.all_cyclists import kriging
from laneplan.tasks.demand.all_cyclists.estimate import riders_from_counts
from laneplan.tasks.disclosure.estimates import disclosed_riders
from support.grid import PLANE, segments

SIDE = 16
BLOCK_M = 300
BLOCKS = [((x, y), (x + 1, y)) for x in range(SIDE - 1) for y in range(SIDE)]
BLOCKS += [((x, y), (x, y + 1)) for x in range(SIDE) for y in range(SIDE - 1)]
ROW = {block: row for row, block in enumerate(BLOCKS)}
ENDS = np.array(BLOCKS) * BLOCK_M
MIDDLES = ENDS.mean(axis=1)
STREETS = segments(
    *((f"Street {a[1]}" if a[1] == b[1] else f"Avenue {a[0]}", tuple(a), tuple(b)) for a, b in ENDS.tolist())
)


def trips(rng, count):
    """By segment and trip. Each goes along a street and then along an avenue."""
    passed = np.zeros((len(BLOCKS), count))
    for trip, (x0, y0, x1, y1) in enumerate(rng.integers(0, SIDE, (count, 4)).tolist()):
        passed[[ROW[(x, y0), (x + 1, y0)] for x in range(min(x0, x1), max(x0, x1))], trip] = 1
        passed[[ROW[(x1, y), (x1, y + 1)] for y in range(min(y0, y1), max(y0, y1))], trip] = 1
    return passed


THROUGH = csr_array(trips(np.random.default_rng(99), 2000))


def town(seed):
    """All cyclists and the flows. Shared bikes make a fifth of the trips in the west, and a fiftieth of the others."""
    rng = np.random.default_rng(seed)
    passed = trips(rng, 600)
    cyclists = rng.gamma(0.5, 60, 600)
    is_western = MIDDLES[:, 0] @ passed < passed.sum(axis=0) * SIDE * BLOCK_M / 2
    rides = rng.poisson(cyclists * np.where(is_western, 0.2, 0.02))
    return passed @ cyclists + 10, passed @ rides, rng


def estimate(flow, row, counts, xy=None, counters_at="streets", adjustment=1.0):
    lon, lat = PLANE.to_degrees(MIDDLES[row] if xy is None else xy).T
    sites = pl.DataFrame({"site": "", "per_day": counts, "adjustment": adjustment, "row": row, "lon": lon, "lat": lat})
    return riders_from_counts("id", STREETS.with_columns(flow=flow * 1.0), THROUGH, sites, [], None, counters_at)


def junctions(true, rng, count):
    """The first arm, the count and the position of some junctions."""
    xy = rng.permutation(np.unique(ENDS.reshape(-1, 2), axis=0))[:count]
    is_arm = (xy[:, None, None] == ENDS).all(axis=3).any(axis=2)
    return is_arm.argmax(axis=1), is_arm @ true / 2, xy


def test_counts_correct_a_share_that_differs_by_district_and_the_range_holds():
    errors, claimed, scaled, held = [], [], [], []
    for seed in range(3):
        true, flow, rng = town(seed)
        row, unseen = np.split(rng.permutation(len(true)), [60])
        counts = true * rng.uniform(0.8, 1.2, len(true))
        riders = estimate(flow, row, counts[row])
        found, low, high = riders.streets.drop("segment_id").to_numpy()[unseen].T
        errors.append(kriging.error(found, true[unseen]))
        claimed.append(riders.estimate.error)
        scaled.append(kriging.error(flow[unseen] * counts[row].sum() / flow[row].sum(), true[unseen]))
        held.append((low < counts[unseen]) & (counts[unseen] < high))
    assert np.mean(errors) < 0.6 * np.mean(scaled)
    assert np.mean(errors) < np.mean(claimed)
    assert 0.72 < np.mean(held) < 0.9


def test_the_range_widens_away_from_the_counters():
    true, flow, rng = town(0)
    is_south = MIDDLES[:, 1] < 1800
    row = rng.choice(np.flatnonzero(is_south), 55, replace=False)
    streets = estimate(flow, row, true[row]).streets
    width = np.log(streets["all_riders_high"] / streets["all_riders_low"]).to_numpy()
    assert np.median(width[MIDDLES[:, 1] > 3500]) > 1.3 * np.median(width[is_south & (width > 0)])


def test_a_count_raises_its_own_street_more_than_the_next_one():
    rng = np.random.default_rng(0)
    is_busy = (STREETS["name"].is_in(["Street 900", "Street 2400", "Avenue 1500", "Avenue 3600"])).to_numpy()
    row = rng.choice(len(BLOCKS), 100, replace=False)
    counts = np.where(is_busy, 2000, 300) * rng.uniform(0.9, 1.1, len(BLOCKS))
    found = estimate(np.ones(len(BLOCKS)), row, counts[row]).streets["all_riders_per_day"].to_numpy()
    is_unseen = ~np.isin(np.arange(len(BLOCKS)), row)
    assert np.median(found[is_busy & is_unseen]) > 2 * np.median(found[~is_busy & is_unseen])


@pytest.mark.parametrize("seed", range(3))
def test_counts_that_are_noise_seem_no_better_than_a_constant(seed):
    rng = np.random.default_rng(seed)
    row = rng.choice(len(BLOCKS), 60, replace=False)
    found = estimate(rng.lognormal(0, 1, len(BLOCKS)), row, rng.lognormal(6, 0.4, 60))
    assert found.estimate.error > 0.92 * found.estimate.constant_error
    assert np.log(found.streets["all_riders_per_day"].to_numpy()).std() < 0.25


def test_the_estimate_is_of_the_common_period_and_a_sites_figures_are_of_its_own():
    adjustment = np.array([0.5, 2.0])
    riders = estimate(np.ones(len(BLOCKS)), np.array([0, 300]), 100 / adjustment, adjustment=adjustment)
    assert riders.streets["all_riders_per_day"].unique().to_list() == [100]
    assert riders.sites.select("counted_per_day", "predicted_per_day").rows() == [(200, 200), (50, 50)]


def test_counts_of_all_arms_are_shared_among_them():
    true, flow, rng = town(1)
    row, counts, xy = junctions(true, rng, 60)
    riders = estimate(flow, row, counts, xy, "junctions")
    found = riders.streets["all_riders_per_day"].to_numpy()
    assert found.sum() == pytest.approx(true.sum(), rel=0.1)
    assert kriging.error(found, true) < 0.25
    assert (riders.streets["all_riders_low"] < riders.streets["all_riders_high"]).all()
    assert riders.sites["flow_per_day"].to_numpy() == pytest.approx(junctions(flow, town(1)[2], 60)[1])
    assert estimate(flow, row, counts, xy).streets["all_riders_per_day"].sum() > 1.6 * true.sum()


@pytest.mark.parametrize("beside_m", [0, 28])
def test_a_site_in_the_middle_of_a_block_has_that_blocks_flow(beside_m):
    riders = estimate(np.arange(len(BLOCKS)), np.array([7]), [70.0], MIDDLES[[7]] + [0, beside_m], "junctions")
    assert riders.sites["flow_per_day"].to_list() == [7]
    assert riders.streets["all_riders_per_day"][9] == 90


def test_a_higher_threshold_hides_what_a_junction_would_tell_of_its_arms():
    true, flow, rng = town(1)
    riders = estimate(flow, *junctions(true, rng, 2), "junctions")
    hidden = riders.sites["segment_id"][0]
    monthly = pl.DataFrame(
        {"demand_id": "m", "segment_id": STREETS["segment_id"], "corrected_per_day": 1.0, "observed_per_day": 1.0}
    ).with_columns(rides=pl.when(segment_id=hidden).then(3).otherwise(50))
    shown = disclosed_riders(riders, 1, monthly, {"m": 1.0}, 10)
    assert shown.sites.select("flow_per_day", "predicted_per_day").count().row(0) == (0, 0)
    assert set(STREETS["segment_id"]) - set(shown.streets["segment_id"]) == {hidden}


def test_a_sample_of_many_volumes_predicts_the_rest(monkeypatch):
    monkeypatch.setattr(kriging, "MOST_SITES", 80)
    true, flow, rng = town(2)
    row, unseen = np.split(rng.permutation(len(true)), [400])
    found = estimate(flow, row, true[row]).streets["all_riders_per_day"].to_numpy()
    assert found[row] == pytest.approx(true[row])
    assert kriging.error(found[unseen], true[unseen]) < 0.25


@pytest.mark.parametrize("counts", [[0, 0, 0, 0, 0], [0, 0, 0, 0, 90], [50, 50, 50, 50, 50]])
def test_zeros_and_equal_counts_without_a_ride_give_finite_figures(counts):
    riders = estimate(np.zeros(len(BLOCKS)), np.arange(5) * 90, np.array(counts, float))
    assert np.isfinite(riders.streets.to_numpy()).all()
    assert riders.streets["all_riders_per_day"].max() <= 90


def test_an_estimate_that_was_stored_before_the_corrections_claims_none():
    stored = RiderEstimate.model_validate_json('{"riders_id": "id", "model": "regression", "sites": 20}')
    assert (stored.is_local, stored.counters_at) == (False, "streets")
