"""The panel of trips by origin and destination. A rider who changes street stays in the pair, so these are new trips.

A pair's dose is the share of its route, as inferred before the openings, that has got a lane. Most pairs have few
trips, so those with the same corridor, the same history and a like dose are added up to one unit. So are the
untreated pairs of an area.
"""

from typing import NamedTuple

import numpy as np
import polars as pl
import shapely
from scipy.sparse import csr_array

from laneplan.models.network import Network
from laneplan.tasks.network.graph.geometry import Plane, shapes_of
from laneplan.tasks.network.routing.costs import CostModel
from laneplan.tasks.planning.effects.corridors import area_numbers, corridor_numbers
from laneplan.tasks.planning.effects.pairs import Pairs
from laneplan.tasks.planning.effects.panel import PairParts, Panel, Periods, days_of
from laneplan.tasks.planning.effects.rerouting import Rerouted, reroute

TOUCHED_SHARE = 0.05
"""A pair is no control once this much of its route, before or after, is on a new lane or among its works."""

TREATED_SHARE = 0.1
LEAST_EXPECTED = 4.0
"""With fewer trips to be expected in a unit's month, its logarithm is biased."""

_DOSE_CLASSES = (0.3, 0.6)
_AREAS_ACROSS = 6
_AREA_M = (150.0, 1000.0)


class TripPanel(NamedTuple):
    panel: Panel
    rides: np.ndarray  # By cell.
    gain_km: np.ndarray  # By cell: the felt kilometres that the lanes have gained its mean trip.


def new_lanes(segments: pl.DataFrame, periods: Periods) -> pl.Series:
    """A mask of the segments whose lane has a month before its works, and whose works began by the last month."""
    has_begun = periods.is_open(segments) | periods.is_unsettled(segments)
    return pl.Series(has_begun[:, -1] & ~has_begun[:, 0])


def trip_panel(network: Network, model: CostModel, pairs: Pairs, periods: Periods) -> TripPanel | None:
    """None if no lane opened within these months, or no pair has enough trips."""
    new_ids = network.segments["segment_id"].filter(new_lanes(network.segments, periods))
    if new_ids.is_empty() or not pairs.is_served.any():
        return None
    table = pairs.table.filter(pairs.is_served)
    routed = reroute(network, model, table, pl.col("segment_id").is_in(new_ids.implode()), varied=False)
    return routed_panel(routed, table, pairs.trips[pairs.is_served], periods)


def routed_panel(routed: Rerouted, pairs: pl.DataFrame, trips: np.ndarray, periods: Periods) -> TripPanel | None:
    """`pairs` are rows of `Pairs.table`, and `trips` is by pair and month. None if no unit has enough of them."""
    segments = routed.segments
    is_new = segments["is_new"].to_numpy()
    share, share_after = (_shares(route, segments) for route in (routed.before, routed.after))
    is_open = (periods.is_open(segments) & is_new[:, None]).astype(float)
    is_unsettled = periods.is_unsettled(segments).astype(float)
    has_begun = is_open + is_unsettled

    dose = share @ is_open
    is_touched = np.maximum(share @ has_begun, share_after @ has_begun) >= TOUCHED_SHARE
    is_treated = (dose >= TREATED_SHARE) & (share @ is_unsettled < TOUCHED_SHARE)
    state = np.where(is_treated, 1, np.where(is_touched, 2, 0)).astype(np.int8)

    xy = pairs.select("x", "y").to_numpy()
    area = area_numbers(xy, float(np.clip(np.ptp(xy, axis=0).max() / _AREAS_ACROSS, *_AREA_M)))
    first_treated = is_treated.argmax(axis=1)
    gets_lane = pl.Series(is_treated.any(axis=1))
    keys = _main_lanes(share, segments, is_open, first_treated).select(pl.when(gets_lane).then(pl.all()))
    keys = keys.with_columns(
        cluster=pl.coalesce("corridor", pl.Series(area)),
        history=np.unique(state.view(f"V{state.shape[1]}").ravel(), return_inverse=True)[1],
        dose_class=np.digitize((dose * is_treated).max(axis=1), _DOSE_CLASSES),
    )
    unit = (keys.select(pl.struct(pl.all()).rank("dense")).to_series() - 1).to_numpy()
    first_pair = np.unique(unit, return_index=True)[1]
    members = csr_array((np.ones(len(unit)), (unit, np.arange(len(unit)))))
    rides = members @ trips
    of_pair = trips.sum(axis=1)[:, None]

    def mean_trips(values: np.ndarray) -> np.ndarray:
        return members @ (values * of_pair) / (members @ of_pair).clip(1e-9)

    expected = np.outer(rides.sum(axis=1), rides.sum(axis=0)) / max(rides.sum(), 1e-9)
    # With the half added, the logarithm of a Poisson count is nearly unbiased.
    logs = np.where(expected >= LEAST_EXPECTED, np.log(rides + 0.5), np.nan)
    if not np.isfinite(logs).any():
        return None
    units = keys[first_pair].with_columns(members=np.bincount(unit), usual=rides.mean(axis=1).clip(1e-9))
    unit_dose = np.choose(state[first_pair], [0.0, mean_trips(dose), np.nan])
    years_since = periods.years_since(days_of(units["opened_on"]), days_of(units["opened_by"]))
    ends = np.unique(pairs.select("origin", "destination").to_numpy(), return_inverse=True)[1].reshape(-1, 2)
    mean_share = trips.sum(axis=1) / rides.sum(axis=1)[unit].clip(1e-9)
    parts = PairParts(unit, ends, (trips + 0.5 * mean_share[:, None]) / (rides[unit] + 0.5), mean_share)
    panel = Panel(periods, units, logs, unit_dose, years_since, parts)
    return TripPanel(panel, rides, mean_trips(routed.gain_km @ is_open))


def _shares(routes: csr_array, segments: pl.DataFrame) -> csr_array:
    """By pair and segment: its share of the route's length."""
    metres = routes * segments["length_m"].to_numpy()
    return csr_array(metres / metres.sum(axis=1).clip(1e-9)[:, None])


def _main_lanes(share: csr_array, segments: pl.DataFrame, is_open: np.ndarray, month: np.ndarray) -> pl.DataFrame:
    """For each pair, the lane of which its route has most in its `month`: its corridor, facility and dates."""
    rows = np.flatnonzero(segments["is_new"])
    lanes = segments[rows]
    lines = shapes_of(lanes)
    lines = shapely.transform(lines, Plane.around(shapely.get_coordinates(lines)).to_metres)
    lanes = lanes.select("facility", "opened_on", "opened_by", corridor=corridor_numbers(lanes, lines))
    kind = (lanes.select(pl.struct(pl.all()).rank("dense")).to_series() - 1).to_numpy()
    first = np.unique(kind, return_index=True)[1]
    of_kind = csr_array((np.ones(len(rows)), (rows, kind)), (segments.height, len(first)))
    open_share = csr_array(share @ of_kind).multiply(is_open[rows[first]][:, month].T)
    return lanes[first[csr_array(open_share).argmax(axis=1)]]
