"""What a corridor is called, where it begins and ends, and which existing lanes it touches."""

from collections import Counter, defaultdict
from typing import Any

import numpy as np
import polars as pl
import shapely

from laneplan.models.plan import UNNAMED
from laneplan.tasks.network.graph.geometry import Plane, metres_per_degree, shapes_of
from laneplan.tasks.planning.corridors.lines import Line

LANDMARK_REACH_M = 400.0
_SAME_JUNCTION_M = 35.0  # A cross street may meet the other carriageway, or the far side of a roundabout.
_MIN_STREET_M = 50.0  # A name that holds for less is that of a junction which the corridor crosses.

PLACES = pl.Schema(
    {
        "name": pl.String(),
        "streets": pl.List(pl.String),
        "from_street": pl.String(),
        "to_street": pl.String(),
        "links": pl.List(pl.String),
        "closes_gap": pl.Boolean(),
    }
)


class Gazetteer:
    """Describes the corridors of `plan`. `segments` is the whole network, with `existing` where no lane is needed."""

    def __init__(self, segments: pl.DataFrame, plan: pl.DataFrame):
        self._plan = plan.select("segment_id", "name", "length_m", "from_node", "to_node").to_dicts()
        self._chosen = set(plan["segment_id"])
        lines = shapes_of(plan)
        self._lonlat: dict[int, np.ndarray] = {}
        for column, vertex in (("from_node", 0), ("to_node", -1)):
            self._lonlat |= zip(plan[column], shapely.get_coordinates(shapely.get_point(lines, vertex)), strict=True)

        nodes = pl.Series(list(self._lonlat)).implode()
        near = segments.filter(pl.col("from_node").is_in(nodes) | pl.col("to_node").is_in(nodes))
        near = near.sort(pl.col("kind") != "street", -pl.col("stress"), "segment_id")
        near = near.select("segment_id", "from_node", "to_node", "name", "kind", "facility", "existing")
        self._at_junction = defaultdict(list)
        for segment in near.iter_rows(named=True):
            for node in {segment["from_node"], segment["to_node"]}:
                self._at_junction[node].append(segment)

        named = segments.select("name", "geometry").drop_nulls("name")
        self._names = named["name"].to_list()
        self._tree = shapely.STRtree(shapes_of(named))

    def describe(self, corridor: Line) -> dict[str, Any]:
        """A row of `PLACES`. The corridor is read from west to east, or from south to north."""
        first, last = (self._lonlat[node] for node in corridor.ends)
        step = (last - first) * metres_per_degree(first[1])
        if step[np.abs(step).argmax()] < 0:
            corridor = corridor.starting_at(corridor.nodes[-1])

        metres: Counter[str] = Counter()
        for segment in (self._plan[row] for row in corridor.rows):
            if segment["name"] is not None:
                metres[segment["name"]] += segment["length_m"]
        name = max(metres, key=lambda street: (metres[street], street), default=UNNAMED)
        streets = [street for street in metres if street == name or metres[street] >= _MIN_STREET_M]
        start, end = (self._place(node, streets) for node in corridor.ends)
        return {
            "name": name,
            "streets": streets,
            "from_street": start,
            "to_street": end,
            "links": self._links(corridor),
            "closes_gap": self._closes_gap(corridor),
        }

    def _links(self, corridor: Line) -> list[str]:
        nodes = {self._plan[row][end] for row in corridor.members for end in ("from_node", "to_node")}
        links = set()
        for segment in (segment for node in nodes for segment in self._at_junction[node] if segment["existing"]):
            if segment["kind"] == "path":
                links.add(segment["name"] or "an unnamed path")
            elif segment["facility"] != "none":
                links.add(segment["name"] or "an unnamed lane")
        return sorted(links)

    def _closes_gap(self, corridor: Line) -> bool:
        own = {self._plan[row]["segment_id"] for row in corridor.members}

        def leads_on(segment: dict[str, Any]) -> bool:
            return segment["existing"] or (segment["segment_id"] in self._chosen and segment["segment_id"] not in own)

        return all(any(map(leads_on, self._at_junction[node])) for node in corridor.ends)

    def _place(self, node: int, own_streets: list[str]) -> str | None:
        """The street that meets the corridor at this node, or else "near" and the closest one."""
        for segment in self._at_junction[node]:
            if segment["name"] not in (None, *own_streets):
                return segment["name"]
        plane = Plane(*self._lonlat[node])
        corners = plane.to_degrees(np.array([[-1, -1], [1, 1]]) * LANDMARK_REACH_M)
        rows = self._tree.query(shapely.box(*corners.ravel()))
        lines = shapely.transform(self._tree.geometries[rows], plane.to_metres)
        distances_m = shapely.distance(lines, shapely.Point(0, 0)).round(3)
        for distance_m, row in sorted(zip(distances_m.tolist(), rows.tolist(), strict=True)):
            if distance_m <= LANDMARK_REACH_M and self._names[row] not in own_streets:
                return self._names[row] if distance_m <= _SAME_JUNCTION_M else f"near {self._names[row]}"
        return None
