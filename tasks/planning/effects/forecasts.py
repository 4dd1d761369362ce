"""What laneplan would have forecast for the lanes that were built, measured as their effect is."""

from dataclasses import dataclass

import numpy as np
import polars as pl
import shapely
from scipy.sparse import csr_array

from laneplan.models.counts import CountersAt
from laneplan.models.network import Network
from laneplan.tasks.network.graph.geometry import Plane, shapes_of
from laneplan.tasks.network.routing.costs import CostModel
from laneplan.tasks.planning.effects.counts import REACH_M
from laneplan.tasks.planning.effects.imputation import Contrast
from laneplan.tasks.planning.effects.pairs import Pairs
from laneplan.tasks.planning.effects.rerouting import reroute


@dataclass(frozen=True)
class Forecast:
    """ln(change) = `moved` + Σ weight · ln(1 + response · gain)."""

    moved: float
    weights: np.ndarray
    gain_km: np.ndarray

    def under(self, response: float | np.ndarray) -> np.ndarray:
        """The logarithm of the change, for one response or for each of many."""
        return self.moved + np.log1p(np.multiply.outer(response, self.gain_km)) @ self.weights


@dataclass(frozen=True)
class TripForecasts:
    gain_km: np.ndarray  # By cell.

    @property
    def covers(self) -> np.ndarray:
        return np.ones(len(self.gain_km), bool)

    def of(self, contrast: Contrast) -> Forecast:
        cells = contrast.on_targets > 0
        return Forecast(0.0, contrast.on_targets[cells], self.gain_km[cells])


@dataclass(frozen=True)
class SiteForecasts:
    """By site. All are 0 where a site is not at a new lane of the network."""

    before: np.ndarray  # The trips that pass without the lanes.
    after: np.ndarray
    gained_km: np.ndarray  # The sum of the gains of the trips that pass with them.

    @property
    def covers(self) -> np.ndarray:
        return (self.before > 0) & (self.after > 0)

    def of(self, contrast: Contrast) -> Forecast:
        """Of the sites' sums, since the routed flow at a single site is too uncertain to divide by."""
        sites = contrast.leverage > 0
        after = self.after[sites].sum()
        moved = float(np.log(after / self.before[sites].sum()))
        return Forecast(moved, np.ones(1), np.array([self.gained_km[sites].sum() / after]))


def site_forecasts(
    network: Network, model: CostModel, pairs: Pairs, sites: pl.DataFrame, counters_at: CountersAt
) -> SiteForecasts | None:
    """The lanes of all the `sites` that `is_treated` are taken for one plan. None if none is on the network.

    `sites` also have their `lon`, `lat` and `opened_on`.
    """
    segments = network.segments.sort("segment_id")
    lonlat = sites.select("lon", "lat").to_numpy()
    plane = Plane.around(lonlat)
    tree = shapely.STRtree(shapely.transform(shapes_of(segments), plane.to_metres))
    points = shapely.points(plane.to_metres(lonlat))
    site, segment = tree.query(points, "dwithin", REACH_M)
    has_its_lane = (segments["opened_on"].gather(segment) == sites["opened_on"].gather(site)).fill_null(False)
    is_covered = np.isin(np.arange(sites.height), site[has_its_lane.to_numpy()]) & sites["is_treated"].to_numpy()
    if not is_covered.any() or pairs.table.is_empty():
        return None
    if counters_at == "streets":
        site, segment = tree.query_nearest(points, REACH_M, all_matches=False)
    arms = csr_array((is_covered[site].astype(float), (segment, site)), (segments.height, sites.height))

    openings = sites["opened_on"].filter(is_covered)
    is_new = pl.col("opened_on").is_between(openings.min(), openings.max())
    routed = reroute(network, model, pairs.table, is_new, varied=True)
    trips = pairs.trips.sum(axis=1)
    before, after = ((routes @ arms).sign().T for routes in (routed.before, routed.after))
    return SiteForecasts(before @ trips, after @ trips, after @ (trips * routed.gain_km.sum(axis=1)))
