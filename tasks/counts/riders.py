"""All cyclists on each segment: from counts, or from the rides' share of all cycling."""

from pathlib import Path

import numpy as np
import polars as pl
import shapely

from laneplan.models.counts import AllRiders, MeanOf, RiderEstimate
from laneplan.models.doubts import too_many_cyclists
from laneplan.models.errors import InputError
from laneplan.tasks.counts import models
from laneplan.tasks.counts.models import Features
from laneplan.tasks.counts.reading import Counts
from laneplan.tasks.graph.geometry import Plane, shapes_of
from laneplan.tasks.graph.street_map import StreetMap

REACH_M = 30.0
NEARBY_M = 700.0
SAME_SPOT_M = 100.0
"""Sites this close together count the same cyclists, so they are left out of a fit together."""

MOST_GROUPS = 50
FOLDS = 10
FOLD_CELL_M = 1000.0
"""With more sites than `MOST_GROUPS`, whole cells of this size are left out, a tenth of them at a time."""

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
    of_points = counts.sites.filter(~is_line).select("site", "per_day", row=row, lon=lonlat[:, 0], lat=lonlat[:, 1])
    notes = list(counts.notes)
    if elsewhere := int((row < 0).sum()):
        notes.append(f"{elsewhere:,} of the {len(row):,} sites in {path.name} lie on no street of the network")
    sites = of_points.filter(pl.col("row") >= 0)
    if is_line.any():
        volumes = streets.volumes(shapes[is_line], counts.sites["per_day"].to_numpy()[is_line])
        row = np.flatnonzero(np.isfinite(volumes))
        lonlat = shapely.get_coordinates(shapely.centroid(shapes_of(segments[row])))
        of_lines = segments[row].select(site="name", per_day=volumes[row], row=row, lon=lonlat[:, 0], lat=lonlat[:, 1])
        sites = pl.concat([sites, of_lines], how="vertical_relaxed")
        notes.append(f"The volumes in {path.name} are taken for all cyclists, times counters_factor if that is set")
    if sites.is_empty():
        remedy = "Check that positions are in degrees, and that longitude and latitude are not swapped."
        raise InputError(f"no count lies within {REACH_M:.0f} m of a street", remedy, path)
    return sites, notes


def riders_from_counts(
    riders_id: str,
    segments: pl.DataFrame,
    through: np.ndarray,
    sites: pl.DataFrame,
    notes: list[str],
    mean_of: MeanOf | None = None,
) -> AllRiders:
    """`segments` have a `flow`, `through` is their through traffic in any unit, and `sites` is from `place_counts`."""
    from scipy.stats import spearmanr

    lonlat = shapely.get_coordinates(shapely.centroid(shapes_of(segments)))
    plane = Plane.around(lonlat)
    length_m = segments["length_m"].to_numpy()
    flow = segments["flow"].fill_null(0.0).to_numpy()
    columns = (through, flow, _mean_nearby(plane.to_metres(lonlat), length_m, flow))
    features = Features(*(column / max(np.average(column, weights=length_m), 1e-12) for column in columns))

    row = sites["row"].to_numpy()
    counts = sites["per_day"].to_numpy()
    at_sites = features.take(row)
    group = _groups(plane.to_metres(sites.select("lon", "lat").to_numpy()))
    model = models.choose(at_sites, counts, group)
    below_rides = bool(counts.sum() < flow[row].sum())
    estimate = RiderEstimate(
        riders_id=riders_id,
        model=model,
        sites=sites.height,
        notes=tuple(notes),
        below_rides=below_rides,
        mean_of=mean_of,
    )
    predicted = np.full(len(counts), np.nan)
    spread = np.nan
    if group.max() > 0:
        predicted = models.left_out(None, at_sites, counts, group)
        if len(np.unique(group)) >= GROUPS_FOR_A_RANGE:
            spread = _range_factor(predicted, counts)
        others = {name: models.left_out(name, at_sites, counts, group) for name in ("constant", "scaled")}
        figures = {f"{name}_error": models.error(values, counts) for name, values in others.items()}
        figures["error"] = models.error(predicted, counts)
        if len(counts) > 2 and np.ptp(flow[row]) > 0 and np.ptp(counts) > 0:
            figures["r2"] = np.corrcoef(flow[row], counts)[0, 1] ** 2
            figures["rank_correlation"] = spearmanr(flow[row], counts)[0]
        estimate = estimate.model_copy(update={name: round(float(value), 3) for name, value in figures.items()})

    riders = models.fit(model, at_sites, counts)(features)
    is_counted = np.bincount(row, minlength=len(riders)) > 0
    riders[is_counted] = np.bincount(row, counts, len(riders))[is_counted] / np.bincount(row)[np.unique(row)]
    factor = np.where(is_counted, 1.0, spread)
    streets = segments.select(
        "segment_id", all_riders_per_day=riders, all_riders_low=riders / factor, all_riders_high=riders * factor
    )
    can_be_ridden = (segments["kind"] != "barred").to_numpy() | (flow > 0) | is_counted
    compared = sites.select(
        pl.col("site").replace("", None),
        "lon",
        "lat",
        segment_id=segments["segment_id"].gather(row),
        counted_per_day="per_day",
        flow_per_day=segments["flow"].gather(row),
        predicted_per_day=pl.Series(predicted).fill_nan(None),
    )
    return AllRiders(estimate, streets.filter(can_be_ridden).fill_nan(None), compared)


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
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    near = KDTree(xy).query_pairs(SAME_SPOT_M, output_type="ndarray")
    count, group = connected_components(coo_array((np.ones(len(near)), near.T), (len(xy),) * 2), directed=False)
    if count <= MOST_GROUPS and len(xy) <= 4 * MOST_GROUPS:
        return group
    cell_m = min(FOLD_CELL_M, np.ptp(xy, axis=0).max() / 4)
    _, cell = np.unique(np.floor(xy / cell_m), axis=0, return_inverse=True)
    return cell % FOLDS


def _range_factor(predicted: np.ndarray, counts: np.ndarray) -> float:
    """The factor within which `RANGE_SHARE` of the counts lay around their left-out predictions."""
    misses = np.abs(np.log1p(predicted) - np.log1p(counts))
    share = min(1.0, RANGE_SHARE * (len(counts) + 1) / len(counts))
    return float(np.exp(np.quantile(misses, share)))
