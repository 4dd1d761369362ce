"""The panel of counting sites. A counter sees new riders, and also those who have come from other streets."""

from typing import NamedTuple

import numpy as np
import polars as pl
import shapely

from laneplan.tasks.network.graph.geometry import Plane, shapes_of
from laneplan.tasks.planning.effects.corridors import area_numbers, corridor_numbers
from laneplan.tasks.planning.effects.panel import Panel, Periods, days_of

REACH_M = 30.0
"""A site is at a lane that passes this near."""

SPILL_M = 250.0
"""A site this near to a new lane may lose riders to it, and is no control from then on."""

_AREA_M = 500.0
# Where fewer of the controls than these lie far from all new lanes, the near ones have to serve.
_LEAST_KEPT = 5
_LEAST_SHARE_KEPT = 0.3
_MONTHS_A_YEAR = 3  # Sites that are counted in more months than this are followed month by month.
_LONGEST_MONTH_DAYS = 62
_BEST_FIRST = ("protected", "painted", "calmed", "shared")


class CountPanel(NamedTuple):
    panel: Panel
    """Its units also have their `lon`, `lat`, `opened_on` and `opened_by`."""
    notes: list[str]


def count_panel(sites: pl.DataFrame, counted: pl.DataFrame, lanes: pl.DataFrame) -> CountPanel | None:
    """None unless the counts are of at least two months or years.

    Parameters
    ----------
    sites
        `site_id` and `geometry`.
    counted
        `site_id`, `first_day`, `days` and `per_day`, as `Counts.periods` has them.
    lanes
        The dated lanes, with `name`, `facility`, `opened_on`, `opened_by` and `geometry`.
    """
    cells, is_monthly = _cells(counted)
    first_days = cells["period"].unique().sort()
    if len(first_days) < 2:
        return None
    periods = Periods.of(first_days, monthly=is_monthly)
    usual = cells.group_by("site_id").agg(usual=(pl.col("per_day") * pl.col("days")).mean())
    sites = sites.join(usual, on="site_id").sort("site_id")
    logs = np.full((sites.height, len(first_days)), np.nan)
    at = (sites["site_id"].search_sorted(cells["site_id"]), first_days.search_sorted(cells["period"]))
    logs[at] = cells["per_day"].log().to_numpy()

    lonlat = shapely.get_coordinates(shapely.centroid(shapes_of(sites)))
    plane = Plane.around(lonlat)
    xy = plane.to_metres(lonlat)
    lines = shapely.transform(shapes_of(lanes), plane.to_metres)
    lanes = lanes.with_columns(corridor=corridor_numbers(lanes, lines))
    tree = shapely.STRtree(lines)
    at_lane = tree.query(shapely.points(xy), "dwithin", REACH_M)
    near_lane = tree.query(shapely.points(xy), "dwithin", SPILL_M)

    is_open = periods.is_open(lanes)
    is_unsettled = periods.is_unsettled(lanes)
    logs[_at_any(at_lane, is_unsettled, sites.height)] = np.nan
    first_seen = np.isfinite(logs).argmax(axis=1)

    def opened_later(pairs: np.ndarray) -> np.ndarray:
        """A lane that was there at a site's first count is part of its level."""
        site, lane = pairs
        return pairs[:, ~is_open[lane, first_seen[site]]]

    at_lane = opened_later(at_lane)
    dose = _at_any(at_lane, is_open, sites.height).astype(float)
    is_disturbed = _at_any(opened_later(near_lane), is_open | is_unsettled, sites.height)
    gets_none = ~dose.any(axis=1, keepdims=True)
    is_spilled = is_disturbed & gets_none & np.isfinite(logs)
    notes = []
    if spilled := int(is_spilled.any(axis=1).sum()):
        near = f"{spilled:,} of the counting sites without a new lane lie within {SPILL_M:.0f} m of one"
        if gets_none.sum() - spilled >= max(_LEAST_KEPT, _LEAST_SHARE_KEPT * gets_none.sum()):
            dose[is_spilled] = np.nan
            notes.append(f"{near}, and are no controls once it opens, as they may lose riders to it.")
        else:
            notes.append(f"{near}. They serve as controls for want of others, so the effect may be too high.")

    units = sites.select("usual", lon=lonlat[:, 0], lat=lonlat[:, 1], members=1).with_row_index("site")
    units = units.join(_first_openings(at_lane, lanes), on="site", how="left", maintain_order="left")
    units = units.with_columns(cluster=pl.coalesce("corridor", pl.Series(area_numbers(xy, _AREA_M))))
    years_since = periods.years_since(days_of(units["opened_on"]), days_of(units["opened_by"]))
    return CountPanel(Panel(periods, units, logs, dose, years_since), notes)


def _cells(counted: pl.DataFrame) -> tuple[pl.DataFrame, bool]:
    """Each site's `per_day` and `days` in each `period`, and whether those are months."""
    middle = pl.col("first_day") + pl.duration(days=((pl.col("days") - 1) / 2).clip(0).cast(pl.Int64))
    dated = counted.drop_nulls("first_day").with_columns(middle=middle)
    months = dated.group_by("site_id", pl.col("middle").dt.year()).agg(months=pl.col("middle").dt.month().n_unique())
    # Counts that all fall in one year have only their months to be compared by.
    is_one_year = months["middle"].n_unique() == 1
    is_often = months.select(pl.col("months").median() > _MONTHS_A_YEAR).item()
    is_monthly = bool((is_often or is_one_year) and (dated["days"] <= _LONGEST_MONTH_DAYS).all())
    period = pl.col("middle").dt.truncate("1mo" if is_monthly else "1y")
    per_day = (pl.col("per_day") * pl.col("days")).sum() / pl.col("days").sum()
    cells = dated.group_by("site_id", period=period).agg(pl.col("days").sum(), per_day=per_day)
    return cells.filter(pl.col("per_day") > 0).sort("site_id", "period"), is_monthly


def _at_any(pairs: np.ndarray, by_lane: np.ndarray, sites: int) -> np.ndarray:
    """By site and period: whether it holds for any of the lanes that `pairs` give the site."""
    site, lane = pairs
    found = np.zeros((sites, by_lane.shape[1]), bool)
    np.logical_or.at(found, site, by_lane[lane])
    return found


def _first_openings(pairs: np.ndarray, lanes: pl.DataFrame) -> pl.DataFrame:
    """For each `site`, the lane that opened there first. Of several, the best."""
    site, lane = pairs
    at_sites = lanes.select(pl.col("facility", "opened_on", "opened_by", "corridor").gather(lane))
    at_sites = at_sites.with_columns(site=pl.Series(site, dtype=pl.UInt32))
    ordered = at_sites.sort("opened_by", pl.col("facility").cast(pl.Enum(_BEST_FIRST)), "corridor")
    return ordered.unique("site", keep="first")
