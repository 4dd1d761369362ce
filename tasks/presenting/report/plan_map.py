"""A plan's maps: the live one, the still one that stands in for it, and one for each corridor."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
import shapely
from markupsafe import Markup

from laneplan.models.published import PublishedPlan
from laneplan.tasks.network.graph.geometry import shapes_of
from laneplan.tasks.network.streets.corrections import corrected
from laneplan.tasks.presenting.maps import Atlas, MapContent, Marker, Stroke, pack
from laneplan.tasks.presenting.maps.palette import COLOURS, island_colour, phase_colours
from laneplan.tasks.presenting.report.advice import crossing_label
from laneplan.tasks.presenting.report.engineering import crossing_words

OFTEN_EMPTY = 0.2
"""An area is marked where at least this share of the demand falls in times without a bike."""

_SCRAP_M = 150
_SCRAP_REACH = 0.25  # Of the extent of the other corridors.
_RIDING_WIDTHS_PX = (1.5, 3, 5, 7, 9)
_MOST_COUNTERS = 500  # More are a layer of volumes, whose points would hide the streets.
_PACKED = (
    *("road_class", "kind", "facility", "stress", "existing", "collisions", "corridor", "phase", "enters_at_budget"),
    *("corrected_per_day", "change_per_day", "all_riders_per_day", "potential_per_day", "in_focus"),
    *("new_facility", "island", "school_share_before", "school_share_after"),
)
_AT_A_CROSSING_DEGREES = 3e-4


def map_content(plan: PublishedPlan) -> MapContent:
    """The streets gain `existing` (a lane or path today) and `in_focus` (the map opens on them)."""
    streets = plan.streets.with_columns(existing=plan.record.scenario.has_lane(), in_focus=_focus(plan))
    counters = plan.counters if plan.counters.height <= _MOST_COUNTERS else plan.counters.clear()
    as_they_are = [crossing_words(crossing, plan.units) for crossing in plan.crossings.iter_rows(named=True)]
    crossings = plan.crossings.select(
        *("name", "lon", "lat", "stress", "number", "phase"),
        segment_id="crossing_id",
        today=pl.Series(as_they_are, dtype=pl.String),
    )
    return MapContent(streets, plan.features, counters, crossings)


def _as_planned(plan: PublishedPlan) -> PublishedPlan:
    """With the plan's own levels of stress, each street's `change_per_day`, and no easy, untreated crossing."""
    levels = plan.record.scenario.corrected_stress
    streets = corrected(plan.streets, levels)
    change = pl.col("moved_per_day") + pl.col("new_trips_per_day").fill_null(0.0)
    crossings = corrected(plan.crossings, levels).filter(
        pl.col("stress").ne_missing(1) | pl.col("number").is_not_null()
    )
    return replace(plan, streets=streets.with_columns(change_per_day=change), crossings=crossings)


def _focus(plan: PublishedPlan) -> pl.Expr:
    """The plan without its far scraps, and the streets at its crossings; failing that, the ridden streets, or all."""
    streets = plan.streets
    chosen = streets.drop_nulls("corridor")
    main = chosen.filter(pl.col("length_m").sum().over("corridor") >= _SCRAP_M)
    if main.height:
        corners = shapely.total_bounds(shapes_of(main))
        reach = _SCRAP_REACH * (corners[2:] - corners[:2]).max()
        chosen = chosen.filter(shapely.dwithin(shapes_of(chosen), shapely.box(*corners), reach))
    treated = plan.crossings.drop_nulls("number")
    if treated.height:
        positions = shapely.multipoints(treated.select("lon", "lat").to_numpy())
        chosen = pl.concat(
            [chosen, streets.filter(shapely.dwithin(shapes_of(streets), positions, _AT_A_CROSSING_DEGREES))]
        )
    shown = next(rows for rows in (chosen, streets.drop_nulls("corrected_per_day"), streets) if rows.height)
    return pl.col("segment_id").is_in(shown["segment_id"].implode())


class PlanMaps:
    def __init__(self, plan: PublishedPlan):
        self.content = map_content(_as_planned(plan))
        self.phase_colours = phase_colours(len(plan.record.result.phases))
        self.stock_outs = plan.areas.filter(
            pl.col("empty_share") >= OFTEN_EMPTY,
            pl.col("observed_per_day").is_not_null(),  # An empty cell in which nobody wants a bike is no stock-out.
        )
        self._atlas = Atlas(self.content, plan.units)
        self._corridor = self.content.streets["corridor"].fill_null(0).to_numpy()
        is_quiet_path = (pl.col("kind") == "path") & pl.col("corrected_per_day").is_null()
        self._existing = [
            Stroke(self._mask(pl.col("existing") & is_quiet_path), COLOURS["existing"], 0.5, opacity=0.35),
            Stroke(self._mask(pl.col("existing") & ~is_quiet_path), COLOURS["existing"], 1.6),
        ]
        self._collisions = self._mask(pl.col("collisions") > 0)
        longest_first = plan.corridors.sort("length_m", descending=True, maintain_order=True)["corridor"]
        self._treated = plan.crossings.drop_nulls("number").select("number", "lon", "lat", "phase").rows()
        self._crossing_numbers = {crossing_label(number): [lon, lat] for number, lon, lat, _ in self._treated}
        self._numbers = {str(number): self._atlas.middle(self._corridor == number) for number in longest_first}
        self._numbers |= self._crossing_numbers
        self._schools = plan.schools
        self._joins = plan.joins
        self._island = self.content.streets["island"].fill_null(0).to_numpy()
        self.has_islands = bool(self._island.any())
        self.has_schools = self.content.streets["school_share_after"].count() > 0
        self.has_change = plan.record.data.cyclist_id is not None and bool(self.content.streets["change_per_day"].max())

    def packed(self) -> str:
        return pack(self.content, _PACKED)

    def live_settings(self) -> dict[str, Any]:
        """What the page's script needs besides the packed streets."""
        return {
            "phaseColours": self.phase_colours,
            "numbers": [{"number": number, "lon": lon, "lat": lat} for number, (lon, lat) in self._numbers.items()],
            "schools": self._schools.to_dicts(),
            "stockOuts": self.stock_outs.select(pl.col("lon", "lat", "empty_share").round(5)).to_dicts(),
        }

    def overview(self) -> Markup:
        flow = pl.col("corrected_per_day")
        level = ((flow / flow.max()) ** 0.7 * len(_RIDING_WIDTHS_PX)).ceil()
        riding = [
            Stroke(self._mask(level == number), COLOURS["riding"], width)
            for number, width in enumerate(_RIDING_WIDTHS_PX, 1)
        ]
        phases = [
            Stroke(self._mask(pl.col("phase") == phase), colour, 4)
            for phase, colour in enumerate(self.phase_colours, 1)
        ]
        return self._atlas.draw(
            self._mask(pl.col("in_focus")),
            [*riding, *self._existing, Stroke(self._corridor > 0, "#fff", 6.5), *reversed(phases)],
            title="Map of the plan; the table below lists its corridors",
            width=900,
            height=660,
            numbers=self._numbers,
            markers=[Marker(lon, lat, self.phase_colours[phase - 1]) for _, lon, lat, phase in self._treated],
        )

    def of_islands(self) -> Markup:
        """Today's islands, and the plan between them."""
        planned = self._corridor > 0
        strokes = [
            *self._island_strokes(self._island, 1.2),
            Stroke(planned, "#fff", 5.5),
            Stroke(planned, COLOURS["plan"], 3.5),
        ]
        return self._atlas.draw(
            self._mask(pl.col("in_focus")),
            strokes,
            title="Map of the islands of quiet streets, and of the plan that joins them",
            width=900,
            height=660,
            numbers=self._numbers,
            markers=[Marker(lon, lat, COLOURS["plan"]) for _, lon, lat, _ in self._treated],
        )

    def _island_strokes(self, numbers: np.ndarray, width_px: float) -> list[Stroke]:
        by_colour = defaultdict(list)
        for number in np.unique(numbers[numbers > 0]):
            by_colour[island_colour(number)].append(number)
        return [Stroke(np.isin(self._island, alike), colour, width_px) for colour, alike in by_colour.items()]

    def of_corridor(self, number: int) -> Markup:
        own = self._corridor == number
        others = Stroke(self._corridor > 0, COLOURS["plan"], 3, opacity=0.4)
        today = self._existing
        if self.has_schools:
            today = self._island_strokes(self._joins.filter(part="corridor", number=number)["island"].to_numpy(), 2)
        strokes = [*today, others, Stroke(own, "#fff", 8), Stroke(own, COLOURS["plan"], 5.5)]
        return self._atlas.draw(
            own,
            strokes,
            title=f"Map of corridor {number}",
            width=420,
            height=320,
            numbers=self._crossing_numbers,
            dots=own & self._collisions,
            markers=[Marker(lon, lat, COLOURS["plan"]) for _, lon, lat, _ in self._treated],
        )

    def _mask(self, test: pl.Expr) -> np.ndarray:
        return self.content.streets.select(test.fill_null(False)).to_series().to_numpy()
