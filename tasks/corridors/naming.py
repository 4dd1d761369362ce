"""What a corridor is called, where it begins and ends, and which existing lanes it touches."""

from collections import Counter, defaultdict

import numpy as np
import polars as pl
import shapely

from laneplan.models.plan import UNNAMED
from laneplan.tasks.graph.geometry import Plane, shapes_of

LANDMARK_REACH_M = 400.0


class Gazetteer:
    """`segments` is the whole network, with `existing` set on those that have a lane."""

    def __init__(self, segments: pl.DataFrame, plan: pl.DataFrame):
        nodes = pl.concat([plan["from_node"], plan["to_node"]]).implode()
        near = segments.filter(pl.col("from_node").is_in(nodes) | pl.col("to_node").is_in(nodes))
        self._at_junction = defaultdict(list)
        for segment in near.sort("stress", "segment_id", descending=[True, False]).iter_rows(named=True):
            for node in {segment["from_node"], segment["to_node"]}:
                self._at_junction[node].append(segment)
        self._named = segments.drop_nulls("name")
        self._plane = Plane.around(shapely.get_coordinates(shapes_of(segments.head(100))))
        self._tree = shapely.STRtree(shapely.transform(shapes_of(self._named), self._plane.to_metres))

    def describe(self, corridor: pl.DataFrame) -> dict[str, object]:
        lengths = corridor.drop_nulls("name").group_by("name").agg(pl.col("length_m").sum())
        name = lengths.sort("length_m", "name")["name"][-1] if lengths.height else UNNAMED
        main = corridor.filter(pl.col("name") == name) if lengths.height else corridor
        start, end = (self._place(node, xy, name) for node, xy in self._ends(main))
        nodes = {*corridor["from_node"], *corridor["to_node"]}
        lanes = [segment for node in nodes for segment in self._at_junction[node] if segment["existing"]]
        links = {lane["name"] or ("an unnamed path" if lane["kind"] == "path" else "an unnamed lane") for lane in lanes}
        return {"name": name, "from_street": start, "to_street": end, "links": sorted(links)}

    def _ends(self, corridor: pl.DataFrame) -> list[tuple[int, np.ndarray]]:
        """The two junctions that lie furthest apart, from west to east or from south to north."""
        lines = shapes_of(corridor)
        nodes = [*corridor["from_node"], *corridor["to_node"]]
        tips = np.concatenate([shapely.get_point(lines, 0), shapely.get_point(lines, -1)])
        xy = self._plane.to_metres(shapely.get_coordinates(tips))
        degree = Counter(nodes)
        loose = [row for row, node in enumerate(nodes) if degree[node] == 1]
        rows = np.array(loose if len(loose) > 1 else range(len(nodes)))
        apart = np.linalg.norm(xy[rows, None] - xy[rows], axis=2)
        pair = rows[list(np.unravel_index(apart.argmax(), apart.shape))]
        axis = np.abs(xy[pair[0]] - xy[pair[1]]).argmax()
        return [(nodes[row], xy[row]) for row in sorted(pair, key=lambda row: xy[row, axis])]

    def _place(self, node: int, xy: np.ndarray, street: str) -> str | None:
        for segment in self._at_junction[node]:
            if segment["name"] not in (None, street):
                return segment["name"]
        point = shapely.Point(xy)
        rows = self._tree.query(point, "dwithin", LANDMARK_REACH_M)
        by_distance = rows[np.lexsort((rows, shapely.distance(self._tree.geometries[rows], point)))]
        return next((f"near {name}" for name in self._named["name"].gather(by_distance) if name != street), None)
