"""The spots at which cyclists are counted or estimated, and how alike two of them are.

A spot is a segment or a counting site. Its cyclists are a weighted sum of those on its *arms*. A segment, or a site on
a street, has one arm. A junction has half of all that cross a circle around it, as each cyclist enters and leaves.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
import shapely
from scipy.sparse import csr_array, diags_array
from scipy.spatial.distance import cdist

CIRCLE_M = 25.0
NEAR_M = (500.0, 4000.0)
"""Half of the likeness of two spots is that of a neighbourhood, and half that of a district. Each falls to 1/e over
its distance."""

ALONG_M = 2000.0
"""The same for two spots on one street."""


@dataclass(frozen=True)
class Spots:
    """Each array has a row for each spot."""

    features: np.ndarray  # By spot, arm and feature.
    weights: np.ndarray  # By spot and arm. It is 0 where a spot has fewer arms than others.
    xy: np.ndarray  # In metres.
    trips: csr_array  # The product of two rows is the share of trips that they have in common.
    streets: csr_array  # Likewise, of names.

    @classmethod
    def of_segments(cls, features: np.ndarray, xy: np.ndarray, through: csr_array, names: pl.Series) -> "Spots":
        """`through` has a 1 for each segment and trip that passes it."""
        trips = diags_array(1 / np.sqrt(through.sum(axis=1).clip(1))) @ through
        street = names.replace("", None).rank("dense").fill_null(0).to_numpy()
        named = np.flatnonzero(street)
        streets = csr_array((np.ones(len(named)), (named, street[named])), (len(xy), int(street.max()) + 1))
        return cls(features[:, None], np.ones((len(xy), 1)), xy, csr_array(trips), streets)

    def joined(self, arms: csr_array, xy: np.ndarray, busyness: np.ndarray) -> "Spots":
        """Sites, whose `arms` are weights of these segments. A site is most like its arm of most `busyness`."""
        sizes = np.diff(arms.indptr)
        is_arm = np.arange(sizes.max()) < sizes[:, None]
        weights = np.zeros(is_arm.shape)
        weights[is_arm] = arms.data
        features = np.zeros((*is_arm.shape, self.features.shape[2]))
        features[is_arm] = self.features[arms.indices, 0]
        shares = diags_array(1 / (arms @ busyness)) @ arms @ diags_array(busyness)
        return Spots(features, weights, xy, csr_array(shares @ self.trips), csr_array(shares @ self.streets))

    def __len__(self) -> int:
        return len(self.xy)

    def take(self, rows: np.ndarray) -> "Spots":
        return Spots(self.features[rows], self.weights[rows], self.xy[rows], self.trips[rows], self.streets[rows])

    def likeness(self, others: "Spots") -> np.ndarray:
        """Two matrices of correlations: by nearness, and by the trips and the street that two spots share."""
        apart_m = cdist(self.xy, others.xy)
        same_trips = (self.trips @ others.trips.T).toarray()
        same_street = (self.streets @ others.streets.T).toarray() * np.exp(-apart_m / ALONG_M)
        nearness = np.mean([np.exp(-apart_m / reach_m) for reach_m in NEAR_M], axis=0)
        return np.stack([nearness, (same_trips + same_street) / 2])


def street_arms(row: np.ndarray, segments: int) -> csr_array:
    """By site and segment: 1 for the `row` on which the site lies."""
    return csr_array((np.ones(len(row)), (np.arange(len(row)), row)), (len(row), segments))


def junction_arms(xy: np.ndarray, row: np.ndarray, lines: np.ndarray, can_be_ridden: np.ndarray) -> csr_array:
    """By site and segment: a half for each time that it crosses the site's circle. Without any, 1 for its `row`."""
    circles = shapely.get_exterior_ring(shapely.buffer(shapely.points(xy), CIRCLE_M))
    pairs = shapely.STRtree(lines).query(circles, "intersects")
    site, segment = pairs[:, can_be_ridden[pairs[1]]]
    crossings = shapely.get_num_geometries(shapely.intersection(circles[site], lines[segment]))
    lonely = np.setdiff1d(np.arange(len(xy)), site)
    weights = np.append(crossings / 2, np.ones(len(lonely)))
    return csr_array((weights, (np.append(site, lonely), np.append(segment, row[lonely]))), (len(xy), len(lines)))
