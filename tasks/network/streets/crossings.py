"""The table of crossings: each way across a stressful road, with its name, its control and its stress."""

import numpy as np
import polars as pl

from laneplan.models.frames import conform
from laneplan.models.network import CROSSINGS, TURN
from laneplan.tasks.network.graph.geometry import Plane, wkb_lines
from laneplan.tasks.network.streets.crossing_stress import crossing_stress
from laneplan.tasks.network.streets.junctions import JUNCTION_M, junction_arms
from laneplan.tasks.network.streets.room import TRAFFIC_LANE_M
from laneplan.tasks.network.streets.ways import stable_ids
from laneplan.tasks.network.streets.ways_across import Arm, WayAcross, turns_of, ways_across

_ID_KIND = 3  # After the three kinds of segment.
_LINE_M = 30.0
_REFUGE_M = 1.8
_CONTROLS = ("signal", "all_way_stop", "beacon")
_DESCRIBED = pl.Schema(
    {name: CROSSINGS[name] for name in ("street", "side_street", "road_class", "traffic_lanes", "speed_kmh")}
    | {name: CROSSINGS[name] for name in ("vehicles_per_day", "has_refuge", "jog_m", "one_side", "other_side", "inner")}
    | dict.fromkeys(("start_node", "end_node"), pl.Int64())
    | dict.fromkeys(("x0", "y0", "x1", "y1", "axis_east", "axis_north"), pl.Float64())
    | {"jog_stress": pl.Int8(), "is_by_path": pl.Boolean(), "starts_on_the_right": pl.Boolean()}
)


def find_crossings(arms: pl.DataFrame, marks: pl.DataFrame, segment_ids: pl.Series, plane: Plane) -> pl.DataFrame:
    """The crossings of a network, with the schema `CROSSINGS`.

    Parameters
    ----------
    arms
        The ends of the network's links, from `junctions.arms_of`.
    marks
        Signals, all-way stops, beacons and refuges, as `mark`, `lon` and `lat` in degrees, and the `segment_id` of the
        street that each stands on, if that is known. Without any signal, signals are unknown.
    segment_ids
        The ids that no crossing may have.
    """
    ways = ways_across(arms, junction_arms(arms)) if arms["is_stressful"].any() else []
    if not ways:
        return CROSSINGS.to_frame()
    table = pl.DataFrame([_described(way) for way in ways], _DESCRIBED)
    table = table.with_columns(turns=_turns(ways), crossing_id=_ids(table, segment_ids))
    table = _with_positions(_with_controls(table, marks, plane), plane)
    unnamed_side = pl.when("is_by_path").then(pl.lit("a path")).otherwise(pl.lit("a side street"))
    name = pl.format("{} at {}", pl.col("street").fill_null("Unnamed road"), pl.coalesce("side_street", unnamed_side))
    return conform(table.with_columns(name=name, stress=crossing_stress()).sort("crossing_id"), CROSSINGS)


def _described(way: WayAcross) -> dict[str, object]:
    start = way.start.arm
    end = way.end.arm
    road = [arm for junction in way.junctions for arm in junction.arms if arm.is_road]
    at_ends = [arm for arm in road if arm.node in (start.node, end.node)]
    chief = max(at_ends, key=lambda arm: (arm.rank, arm.name or ""))
    carriageways = _carriageways(way, at_ends)
    lanes = sum(max(arm.usual_lanes for arm in arms) for arms in carriageways)
    volumes = [max(arm.vehicles_per_day or 0 for arm in arms) for arms in carriageways]
    one_side, other_side = _sides(way)
    inner = {edge.segment_id for edge in way.jog}.union(*(junction.inner for junction in way.junctions))
    side_streets = sorted({approach.edge.name for approach in (way.start, way.end) if approach.edge.name})
    return {
        "street": chief.name,
        "side_street": " and ".join(side_streets) or None,
        "road_class": chief.road_class,
        "traffic_lanes": lanes,
        "speed_kmh": max(arm.usual_kmh for arm in at_ends),
        "vehicles_per_day": sum(volumes) if all(volumes) else None,
        "has_refuge": _median_m(carriageways, lanes) >= _REFUGE_M,
        "jog_m": round(sum(edge.length_m for edge in way.jog), 1),
        "one_side": sorted(one_side),
        "other_side": sorted(other_side),
        "inner": sorted(inner - one_side - other_side),
        "start_node": min(start.node, end.node),
        "end_node": max(start.node, end.node),
        "x0": start.x,
        "y0": start.y,
        "x1": end.x,
        "y1": end.y,
        "axis_east": start.axis_east,
        "axis_north": start.axis_north,
        "starts_on_the_right": start.side == 0,
        "jog_stress": max((edge.stress for edge in way.jog), default=1),
        "is_by_path": all(approach.arm.kind != "street" for approach in (way.start, way.end)),
    }


def _sides(way: WayAcross) -> tuple[set[int], set[int]]:
    """The segments of each side. One that sidewalks reach from both belongs to the side on which it is nearer."""
    detours: list[dict[int, float]] = []
    for side in (way.one_side, way.other_side):
        furthest_first = sorted(side, key=lambda approach: -approach.detour_m)
        detours.append({approach.edge.segment_id: approach.detour_m for approach in furthest_first})
    one, other = detours
    return (
        {segment for segment in one if one[segment] <= other.get(segment, np.inf)} or set(one),
        {segment for segment in other if other[segment] <= one.get(segment, np.inf)} or set(other),
    )


def _carriageways(way: WayAcross, at_ends: list[Arm]) -> list[list[Arm]]:
    """The road's arms on each carriageway that is crossed."""
    for junction in way.junctions:
        halves = [[arm for arm in junction.arms if arm.is_road and arm.side == side] for side in (0.25, 0.75)]
        if all(halves) and any(arm in at_ends for half in halves for arm in half):
            return [[arm for arm in half if arm in at_ends] or half for half in halves]
    start = way.start.arm
    end = way.end.arm
    alignment = start.axis_east * end.axis_east + start.axis_north * end.axis_north
    if start.carriageway * end.carriageway * alignment < 0:  # The jog goes through an opening between the two.
        return [[arm for arm in at_ends if arm.node == node] for node in (start.node, end.node)]
    return [at_ends]


def _median_m(carriageways: list[list[Arm]], lanes: int) -> float:
    """The width that the traffic lanes leave between the carriageways' centre lines."""
    if len(carriageways) == 1:
        return 0.0
    (one, *_), (other, *_) = carriageways
    apart_m = abs((other.y - one.y) * one.axis_east - (other.x - one.x) * one.axis_north)
    return apart_m - lanes * TRAFFIC_LANE_M / 2


def _turns(ways: list[WayAcross]) -> pl.Series:
    taken: set[tuple[int, int, int]] = set()
    rows = [(number, *turn) for number, way in enumerate(ways) for turn in turns_of(way, taken)]
    turns = pl.DataFrame(rows, {"way": pl.Int64, **TURN.to_schema()}, orient="row")
    lists = turns.group_by("way").agg(turns=pl.struct(*TURN.to_schema()))
    every = pl.DataFrame({"way": np.arange(len(ways))}).join(lists, on="way", how="left", maintain_order="left")
    return every["turns"].fill_null([])


def _ids(table: pl.DataFrame, segment_ids: pl.Series) -> np.ndarray:
    """From the nodes at which the two sides meet the road."""
    ids = stable_ids(table["start_node"].to_numpy(), table["end_node"].to_numpy(), np.full(table.height, _ID_KIND))
    while (is_taken := np.isin(ids, segment_ids) | ~pl.Series(ids).is_first_distinct().to_numpy()).any():
        ids[is_taken] = stable_ids(ids[is_taken])
    return ids


def _with_controls(table: pl.DataFrame, marks: pl.DataFrame, plane: Plane) -> pl.DataFrame:
    """Add `control`, and the refuges that are marked, from what stands near either end."""
    from scipy.spatial import KDTree

    ends = KDTree(table.select("x0", "y0", "x1", "y1").to_numpy().reshape(-1, 2))
    mark_tree = KDTree(plane.to_metres(marks.select("lon", "lat").to_numpy()))
    near = ends.sparse_distance_matrix(mark_tree, JUNCTION_M, output_type="ndarray")
    found = marks[near["j"]].with_columns(row=near["i"] // 2, inner=table["inner"].gather(near["i"] // 2))
    # A beacon or an island on the side street is no help in crossing the road.
    is_on_road = pl.when(pl.col("segment_id").is_not_null()).then(pl.col("inner").list.contains(pl.col("segment_id")))
    found = found.filter(pl.col("mark").is_in(["signal", "all_way_stop"]) | is_on_road.fill_null(True))

    def has(mark: str) -> pl.Expr:
        return pl.int_range(pl.len()).is_in(found.filter(mark=mark)["row"].implode())

    otherwise = "none" if (marks["mark"] == "signal").any() else "unknown"
    control = pl.coalesce(*(pl.when(has(mark)).then(pl.lit(mark)) for mark in _CONTROLS), pl.lit(otherwise))
    return table.with_columns(control=control, has_refuge=pl.col("has_refuge") | has("refuge"))


def _with_positions(table: pl.DataFrame, plane: Plane) -> pl.DataFrame:
    """Add the middle, and a line that reaches out from the two ends to either side of the road."""
    start = table.select("x0", "y0").to_numpy()
    end = table.select("x1", "y1").to_numpy()
    across = table.select(-pl.col("axis_north"), "axis_east").to_numpy()
    width_m = ((end - start) * across).sum(axis=1, keepdims=True)
    is_to_the_left = table["starts_on_the_right"].to_numpy()[:, None]
    reach = np.where(is_to_the_left, across, -across) * ((_LINE_M - np.abs(width_m)) / 2).clip(5)
    vertices = plane.to_degrees(np.stack([start - reach, start, end, end + reach], axis=1).reshape(-1, 2)).round(7)
    is_kept = np.ones((table.height, 4), bool)
    is_kept[:, 1:3] = (start != end).any(axis=1, keepdims=True)
    lines = wkb_lines(vertices[is_kept.ravel()], np.nonzero(is_kept)[0])
    lon, lat = plane.to_degrees((start + end) / 2).round(7).T
    return table.with_columns(lines, lon=lon, lat=lat)
