"""All cyclists on each segment: from counts, or from the rides' share of all cycling."""

from pathlib import Path

import numpy as np
import polars as pl
import shapely
from scipy.sparse import coo_array, csr_array
from threadpoolctl import threadpool_limits

from laneplan.models.counts import AllRiders, CountersAt, MeanOf, RiderEstimate, RiderModel
from laneplan.models.doubts import too_many_cyclists
from laneplan.models.errors import InputError
from laneplan.tasks.demand.all_cyclists import kriging
from laneplan.tasks.demand.all_cyclists.spots import Spots, junction_arms, street_arms
from laneplan.tasks.network.graph.geometry import Plane, shapes_of
from laneplan.tasks.network.graph.street_map import StreetMap
from laneplan.tasks.reading.counts.site_counts import Counts

REACH_M = 30.0
NEARBY_M = 700.0
SAME_SPOT_M = 100.0
"""Sites this close together count the same cyclists, so they are left out of a fit together."""

MOST_GROUPS = 50
FOLDS = 10
FOLD_CELL_M = 1000.0
"""With more sites than `MOST_GROUPS`, whole cells of this size are left out, a tenth of them at a time."""

LEAST_GROUPS = 3
"""With fewer sites, the flows are scaled."""

RANGE_SHARE = 0.8
GROUPS_FOR_A_RANGE = 4
"""The largest of n misses holds n in n + 1 further counts, so fewer sites than this give no range."""


def riders_from_share(riders_id: str, segments: pl.DataFrame, share: float, mean_of: MeanOf | None = None) -> AllRiders:
    """`segments` have a `flow`, which is null where it may not be published."""
    streets = segments.select("segment_id", all_riders_per_day=pl.col("flow") / share).drop_nulls()
    doubt = too_many_cyclists(streets.select(pl.max("all_riders_per_day")).item(), "on the busiest street")
    estimate = RiderEstimate(riders_id=riders_id, model="share", notes=(doubt,) if doubt else (), mean_of=mean_of)
    return AllRiders(estimate, streets, pl.DataFrame())


def place_counts(counts: Counts, segments: pl.DataFrame, path: Path) -> tuple[pl.DataFrame, list[str]]:
    """A row a site on the network, with its `row` of `segments`; and what should be said about the others."""
    streets = StreetMap(segments)
    shapes = shapes_of(counts.sites)
    is_line = shapely.get_dimensions(shapes) == 1
    points = shapely.centroid(shapes[~is_line])
    row = streets.nearest(points, np.ones(segments.height, bool), REACH_M)
    lonlat = shapely.get_coordinates(points)
    of_points = counts.sites.filter(~is_line).select("site", "per_day", "adjustment")
    of_points = of_points.with_columns(row=row, lon=lonlat[:, 0], lat=lonlat[:, 1])
    notes = list(counts.notes)
    if elsewhere := int((row < 0).sum()):
        notes.append(f"{elsewhere:,} of the {len(row):,} sites in {path.name} lie on no street of the network")
    sites = of_points.filter(pl.col("row") >= 0)
    if is_line.any():
        adjusted = counts.sites["per_day"] * counts.sites["adjustment"]
        volumes = streets.volumes(shapes[is_line], adjusted.to_numpy()[is_line])
        row = np.flatnonzero(np.isfinite(volumes))
        lonlat = shapely.get_coordinates(shapely.centroid(shapes_of(segments[row])))
        of_lines = segments[row].select(site="name", per_day=volumes[row], adjustment=1.0)
        of_lines = of_lines.with_columns(row=row, lon=lonlat[:, 0], lat=lonlat[:, 1])
        sites = pl.concat([sites, of_lines], how="vertical_relaxed")
        notes.append(f"The volumes in {path.name} are taken for all cyclists, times counters_factor if that is set")
    if sites.is_empty():
        remedy = "Check that positions are in degrees, and that longitude and latitude are not swapped."
        raise InputError(f"no count lies within {REACH_M:.0f} m of a street", remedy, path)
    return sites, notes


def riders_from_counts(
    riders_id: str,
    segments: pl.DataFrame,
    through: csr_array,
    sites: pl.DataFrame,
    notes: list[str],
    mean_of: MeanOf | None = None,
    counters_at: CountersAt = "streets",
) -> AllRiders:
    """`segments` have a `flow`, and perhaps `inbound`. `through_routes` gives `through`, and `place_counts` `sites`."""
    lonlat = shapely.get_coordinates(shapely.centroid(shapes_of(segments)))
    plane = Plane.around(lonlat)
    flow = segments["flow"].fill_null(0.0).to_numpy()
    can_be_ridden = (segments["kind"] != "barred").to_numpy() | (flow > 0)
    row = sites["row"].to_numpy()
    as_counted = sites["per_day"].to_numpy()
    adjustment = sites["adjustment"].to_numpy()
    counts = as_counted * adjustment
    xy = plane.to_metres(sites.select("lon", "lat").to_numpy())
    if counters_at == "junctions":
        arms = junction_arms(xy, row, shapely.transform(shapes_of(segments), plane.to_metres), can_be_ridden)
    else:
        arms = street_arms(row, segments.height)
    site_flow = arms @ flow
    group = _groups(xy)
    groups = len(np.unique(group))

    model: RiderModel
    predicted = np.full(len(counts), np.nan)
    factor = np.full(segments.height, np.nan)
    if groups >= LEAST_GROUPS:
        streets = _street_spots(segments, plane.to_metres(lonlat), flow, through)
        spots = streets.joined(arms, xy, busyness=through.sum(axis=1) + 1)
        with threadpool_limits(1):  # The matrices are so small that threads only wait for each other.
            fit = kriging.fit(spots, counts)
            riders, sd = fit.predict(streets)
            checked = kriging.left_out(spots, counts, group)
        model = fit.model
        predicted = checked.per_day
        if groups >= GROUPS_FOR_A_RANGE:
            factor = np.exp(sd * _usual_miss(kriging.misses(checked, counts)))
    else:
        model = "scaled" if site_flow.any() else "constant"
        riders = _scaled(flow, site_flow, counts)
        if groups > 1:
            predicted = _scaled_left_out(site_flow, counts, group)

    if counters_at == "streets":
        counted = np.unique(row)
        riders[counted] = np.bincount(row, counts)[counted] / np.bincount(row)[counted]
        factor[counted] = 1.0
        can_be_ridden[counted] = True
    estimate = RiderEstimate(
        riders_id=riders_id,
        model=model,
        sites=sites.height,
        notes=tuple(notes),
        below_rides=bool(counts.sum() < site_flow.sum()),
        mean_of=mean_of,
        counters_at=counters_at,
        is_local=groups >= LEAST_GROUPS,
    )
    predicted = predicted / adjustment
    if groups > 1:
        estimate = estimate.model_copy(update=_agreement(predicted, site_flow, as_counted, group))
    estimated = segments.select(
        "segment_id", all_riders_per_day=riders, all_riders_low=riders / factor, all_riders_high=riders * factor
    )
    compared = sites.select(
        pl.col("site").replace("", None),
        "lon",
        "lat",
        segment_id=segments["segment_id"].gather(row),
        counted_per_day="per_day",
        flow_per_day=pl.Series(site_flow).replace(0.0, None),
        predicted_per_day=pl.Series(predicted).fill_nan(None),
    )
    return AllRiders(estimate, estimated.filter(can_be_ridden).fill_nan(None), compared)


def _street_spots(segments: pl.DataFrame, xy: np.ndarray, flow: np.ndarray, through: csr_array) -> Spots:
    length_m = segments["length_m"].to_numpy()

    def relative(values: np.ndarray) -> np.ndarray:
        return values / max(np.average(values, weights=length_m), 1e-12)

    facility = segments["facility"].to_numpy()
    nearby = _mean_nearby(xy, length_m, flow)
    inbound = segments.get_column("inbound", default=pl.zeros(len(flow), eager=True)).to_numpy()
    features = kriging.features(relative(through.sum(axis=1)), facility, *map(relative, (flow, nearby, inbound)))
    return Spots.of_segments(features, xy, through, segments["name"])


def _scaled(flow: np.ndarray, site_flow: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The flows times one factor. If no ride passes the sites, their mean count."""
    if not site_flow.any():
        return np.full(len(flow), counts.mean())
    return flow * counts.sum() / site_flow.sum()


def _scaled_left_out(site_flow: np.ndarray, counts: np.ndarray, group: np.ndarray) -> np.ndarray:
    predicted = np.empty(len(counts))
    for number in np.unique(group):
        own = group == number
        predicted[own] = _scaled(site_flow[own], site_flow[~own], counts[~own])
    return predicted


def _agreement(predicted: np.ndarray, flow: np.ndarray, counts: np.ndarray, group: np.ndarray) -> dict[str, float]:
    """The fields of a `RiderEstimate` that compare the sites' counts with their predictions and their flows."""
    from scipy.stats import spearmanr

    figures = {
        "error": kriging.error(predicted, counts),
        "constant_error": kriging.error(_scaled_left_out(np.ones(len(counts)), counts, group), counts),
        "scaled_error": kriging.error(_scaled_left_out(flow, counts, group), counts),
    }
    if len(counts) > 2 and np.ptp(flow) > 0 and np.ptp(counts) > 0:
        figures["r2"] = np.corrcoef(flow, counts)[0, 1] ** 2
        figures["rank_correlation"] = spearmanr(flow, counts)[0]
    return {name: round(float(value), 3) for name, value in figures.items()}


def _mean_nearby(xy: np.ndarray, length_m: np.ndarray, flow: np.ndarray) -> np.ndarray:
    """The mean flow along the streets around each segment, under a Gaussian of `NEARBY_M`."""
    from scipy.ndimage import gaussian_filter

    cell_m = max(NEARBY_M / 7, np.ptp(xy) / 2000)
    cell = tuple(((xy - xy.min(axis=0)) / cell_m).astype(int).T)

    def smoothed(values: np.ndarray) -> np.ndarray:
        grid = np.zeros([axis.max() + 1 for axis in cell])
        np.add.at(grid, cell, values)
        return gaussian_filter(grid, NEARBY_M / cell_m, mode="constant")[cell]

    return smoothed(flow * length_m) / smoothed(length_m)


def _groups(xy: np.ndarray) -> np.ndarray:
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    near = KDTree(xy).query_pairs(SAME_SPOT_M, output_type="ndarray")
    count, group = connected_components(coo_array((np.ones(len(near)), near.T), (len(xy),) * 2), directed=False)
    if count <= MOST_GROUPS and len(xy) <= 4 * MOST_GROUPS:
        return group
    cell_m = min(FOLD_CELL_M, np.ptp(xy, axis=0).max() / 4)
    _, cell = np.unique(np.floor(xy / cell_m), axis=0, return_inverse=True)
    return cell % FOLDS


def _usual_miss(misses: np.ndarray) -> float:
    """That within which `RANGE_SHARE` of further counts are expected."""
    share = min(1.0, RANGE_SHARE * (len(misses) + 1) / len(misses))
    return float(np.quantile(misses, share))
