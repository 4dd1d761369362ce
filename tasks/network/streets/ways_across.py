"""The ways across a stressful road: straight over at one junction, or in a jog from one junction to the next."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations, groupby
from math import dist
from operator import attrgetter
from typing import NamedTuple

import polars as pl

from laneplan.tasks.network.streets.junctions import JUNCTION_M

LONGEST_JOG_M = 100.0
_APPROACH_M = 35.0  # How far a crosswalk and a sidewalk are followed to the street or path that they serve.
_CROSSWALK_DETOUR_M = 10.0  # So that the way through a median is the street's, where there is one.
_MEDIAN = 0.5


class Arm(NamedTuple):
    """A row of `junctions.junction_arms`."""

    junction: int
    node: int
    link: int
    segment_id: int
    side: float
    is_road: bool
    is_side_path: bool
    is_slip: bool
    kind: str
    x: float
    y: float
    axis_east: float
    axis_north: float
    carriageway: int
    name: str | None
    road_class: str
    rank: int
    usual_kmh: float
    usual_lanes: int
    vehicles_per_day: float | None


class Edge(NamedTuple):
    """A link, seen from one of its nodes."""

    link: int
    far_node: int
    length_m: float
    segment_id: int
    is_side_path: bool
    is_stressful: bool
    is_approach: bool  # Whether it is a street or path in its own right.
    is_for_bikes: bool
    name: str | None
    stress: int


class Approach(NamedTuple):
    """A lesser street or path, and the arm by which it reaches the road."""

    arm: Arm
    edge: Edge
    detour_m: float  # Along crosswalks and sidewalks.


@dataclass
class Junction:
    arms: list[Arm]
    approaches: list[Approach] = field(default_factory=list)
    inner: set[int] = field(default_factory=set)

    def on_side(self, side: float) -> list[Approach]:
        return [approach for approach in self.approaches if approach.arm.side == side]


class WayAcross(NamedTuple):
    junctions: tuple[Junction, ...]
    one_side: list[Approach]
    other_side: list[Approach]
    start: Approach
    end: Approach
    jog: list[Edge]  # The road's links between the two.
    between: frozenset[int] = frozenset()  # All its links between the streets and paths that meet it here.


def ways_across(arms: pl.DataFrame, at_junctions: pl.DataFrame) -> list[WayAcross]:
    """Each way across, from all `arms` of the network and those of its `junction_arms`."""
    rows = map(Arm._make, at_junctions.select(Arm._fields).iter_rows())
    junctions = [Junction(list(members)) for _, members in groupby(rows, attrgetter("junction"))]
    streets = _Streets(arms, junctions)
    straight = []
    tees = []
    for junction in junctions:
        streets.find_approaches(junction)
        sides = (junction.on_side(0), junction.on_side(1))
        if not any(sides) or streets.is_mouth_of_side_road(junction):
            continue
        if all(sides) and (way := streets.shortest_way((junction,), *sides)):
            straight.append(way)
        else:
            tees.append(junction)
    ways = straight + _staggered(tees, straight, streets)
    return [way._replace(between=streets.links_between(way.junctions)) for way in ways]


def turns_of(way: WayAcross, taken: set[tuple[int, int, int]]) -> Iterator[tuple[int, int, int, float]]:
    """The node, two links and share of each turn that pays. Those that are `taken` already are left out."""
    jog = way.between.union(edge.link for edge in way.jog)
    for junction in way.junctions:
        road_links = [arm.link for arm in junction.arms if arm.is_road]
        for node, arms in groupby(junction.arms, attrgetter("node")):
            for one, other in combinations(sorted(arms, key=attrgetter("is_road")), 2):
                share = abs(one.side - (_MEDIAN if other.is_road else other.side))
                if one.is_road or _is_driveway(one) or _is_driveway(other):
                    continue
                if other.is_road and other.link not in jog:
                    # Otherwise a few metres of road, from a side street to a crosswalk, would be a free way across.
                    is_shortcut = one.is_side_path and road_links.count(other.link) > 1
                    share = 2 * abs(one.side - other.side) * is_shortcut
                turn = (node, min(one.link, other.link), max(one.link, other.link))
                if share and turn not in taken:
                    taken.add(turn)
                    yield *turn, share


def _is_driveway(arm: Arm) -> bool:
    return arm.kind == "barred" and not arm.is_side_path and not arm.is_road and arm.side != _MEDIAN


def _staggered(tees: list[Junction], straight: list[WayAcross], streets: "_Streets") -> list[WayAcross]:
    """The shortest jogs between side streets on opposite sides, of which no two share a link of the road."""
    tee_at = {arm.node: tee for tee in tees for arm in tee.arms}
    crossed_at = {arm.node for way in straight for arm in way.junctions[0].arms}
    candidates = []
    for tee in tees:
        for side in (0, 1):
            own = [approach for approach in tee.on_side(side) if approach.edge.is_for_bikes]
            reached = streets.search({approach.arm.node for approach in own}, crossed_at)
            neighbours = {id(tee_at[node]): tee_at[node] for node in reached if node in tee_at}
            for other in neighbours.values():
                if other.arms[0].junction > tee.arms[0].junction and _is_same_road(tee, other):
                    opposite = other.on_side(side if _alignment(tee, other) < 0 else 1 - side)
                    opposite = [approach for approach in opposite if approach.edge.is_for_bikes]
                    candidates.append(streets.shortest_way((tee, other), own, opposite))

    ways = []
    used: set[int] = set()
    for way in sorted(filter(None, candidates), key=lambda way: sum(edge.length_m for edge in way.jog)):
        links = {edge.link for edge in way.jog}
        if used.isdisjoint(links):
            used |= links
            ways.append(way)
    return ways


def _alignment(one: Junction, other: Junction) -> float:
    return one.arms[0].axis_east * other.arms[0].axis_east + one.arms[0].axis_north * other.arms[0].axis_north


def _is_same_road(one: Junction, other: Junction) -> bool:
    def marks(junction: Junction) -> set[object]:
        return {arm.name or arm.road_class for arm in junction.arms if arm.is_road}

    return abs(_alignment(one, other)) > 0.5 and not marks(one).isdisjoint(marks(other))


class _Streets:
    """The links around the junctions, for short searches."""

    def __init__(self, arms: pl.DataFrame, junctions: list[Junction]):
        is_approach = (pl.col("kind") != "barred") & ~pl.col("is_side_path") & ~pl.col("is_slip")
        is_for_bikes = (pl.col("kind") == "street") | (pl.col("facility") == "protected")
        arms = arms.with_columns(is_approach=is_approach, is_for_bikes=is_for_bikes)
        is_searched = (pl.col("is_stressful") | pl.col("is_side_path")).any().over("node")
        self._edges: dict[int, list[Edge]] = defaultdict(list)
        for row in arms.filter(is_searched).select("node", *Edge._fields).iter_rows():
            self._edges[row[0]].append(Edge._make(row[1:]))
        self._arms: dict[int, list[Arm]] = defaultdict(list)
        self._over_median: dict[int, tuple[int, float]] = {}
        for junction in junctions:
            for arm in junction.arms:
                self._arms[arm.node].append(arm)
            self._bridge_median(junction)

    def _bridge_median(self, junction: Junction) -> None:
        inward = [arm for arm in junction.arms if not arm.is_road and arm.side == _MEDIAN]
        carriageway = {arm.node: arm.side for arm in junction.arms if arm.is_road}
        for arm in inward:
            facing = [other for other in inward if carriageway[other.node] != carriageway[arm.node]]
            if facing:
                other = min(facing, key=lambda other: (other.link != arm.link, dist(_position(arm), _position(other))))
                self._over_median[arm.node] = (other.node, _CROSSWALK_DETOUR_M * arm.is_side_path)

    def find_approaches(self, junction: Junction) -> None:
        """Fill in the junction's `approaches` and its `inner` segments."""
        junction.inner = {arm.segment_id for arm in junction.arms if arm.is_road or arm.side == _MEDIAN}
        for arm in junction.arms:
            if arm.is_road or arm.side == _MEDIAN:
                continue
            edge = next(edge for edge in self._edges[arm.node] if edge.link == arm.link)
            if edge.is_approach:
                junction.approaches.append(Approach(arm, edge, 0.0))
            elif edge.is_side_path:
                self._follow_crosswalk(junction, arm, edge)

    def _follow_crosswalk(self, junction: Junction, arm: Arm, first: Edge) -> None:
        seen = {arm.node}
        queue = [(first.length_m, first.far_node)]
        while queue:
            detour_m, node = heapq.heappop(queue)
            if detour_m > _APPROACH_M or node in seen:
                continue
            seen.add(node)
            if any(other.is_road and other.segment_id in junction.inner for other in self._arms.get(node, ())):
                continue
            for edge in self._edges[node]:
                if edge.is_side_path:
                    heapq.heappush(queue, (detour_m + edge.length_m, edge.far_node))
                elif edge.is_approach and not edge.is_stressful and edge.segment_id not in junction.inner:
                    junction.approaches.append(Approach(arm, edge, detour_m))

    def is_mouth_of_side_road(self, junction: Junction) -> bool:
        """Whether only crosswalks meet the road, next to where it meets a greater one. Their riders follow that one."""
        if any(approach.detour_m == 0 for approach in junction.approaches):
            return False
        nodes = {arm.node for arm in junction.arms}
        road_segments = {arm.segment_id for arm in junction.arms if arm.is_road}
        reached = self.search(nodes, set(), JUNCTION_M)
        return any(
            not arm.is_road and not arm.is_side_path and arm.segment_id in road_segments
            for node in reached
            for arm in self._arms.get(node, ())
        )

    def links_between(self, junctions: tuple[Junction, ...]) -> frozenset[int]:
        """The road's links, on either carriageway, from one street or path that meets it to another."""
        lesser = [arm for junction in junctions for arm in junction.arms if not arm.is_road]
        nodes = {arm.node for arm in lesser if not (arm.is_side_path or _is_driveway(arm))}
        lesser_links = {arm.link for arm in lesser}
        found: set[int] = set()
        for start in sorted(nodes)[1:]:
            reached = self.search({start}, set(), over_medians=False)
            for end in nodes & reached.keys():
                links = {edge.link for edge in reached[end][2]}
                if links.isdisjoint(lesser_links):
                    found |= links
        return frozenset(found)

    def search(
        self, starts: set[int], stops: set[int], reach_m: float = LONGEST_JOG_M, *, over_medians: bool = True
    ) -> dict[int, tuple[float, int, tuple[Edge, ...]]]:
        """For each node within reach along stressful roads and over their medians: how far, from where, and how."""
        reached: dict[int, tuple[float, int, tuple[Edge, ...]]] = {}
        queue: list[tuple[float, int, int, tuple[Edge, ...]]] = [(0.0, node, node, ()) for node in sorted(starts)]
        while queue:
            length_m, node, start, edges = heapq.heappop(queue)
            if node in reached or node in stops:
                continue
            reached[node] = (length_m, start, edges)
            if over_medians and node in self._over_median:
                far_node, detour_m = self._over_median[node]
                heapq.heappush(queue, (length_m + detour_m, far_node, start, edges))
            for edge in self._edges[node]:
                if edge.is_stressful and length_m + edge.length_m <= reach_m and edge.far_node not in reached:
                    heapq.heappush(queue, (length_m + edge.length_m, edge.far_node, start, (*edges, edge)))
        return reached

    def shortest_way(
        self, junctions: tuple[Junction, ...], one_side: list[Approach], other_side: list[Approach]
    ) -> WayAcross | None:
        """The way between the two sides with the least jog. Arms that meet the road themselves come first."""
        starts = _foremost(one_side)
        ends = _foremost(other_side)
        if shared := starts.keys() & ends.keys():
            node = min(shared)
            return WayAcross(junctions, one_side, other_side, starts[node], ends[node], [])
        reached = self.search(set(starts), set())
        found = [(*reached[node], node) for node in ends if node in reached]
        if not found:
            return None
        _, start, jog, end = min(found)
        own_links = {starts[start].edge.link, ends[end].edge.link}
        if len(own_links) == 1 or not own_links.isdisjoint(edge.link for edge in jog):
            return None  # It is one short street between two bends of the road.
        return WayAcross(junctions, one_side, other_side, starts[start], ends[end], list(jog))


def _foremost(approaches: list[Approach]) -> dict[int, Approach]:
    """By node, the approaches of the best sort that there is: for bikes rather than walkers, and without a detour."""

    def sort(approach: Approach) -> tuple[bool, bool]:
        return not approach.edge.is_for_bikes, approach.detour_m > 0

    best = min(map(sort, approaches), default=None)
    in_order = sorted(approaches, key=lambda approach: (approach.detour_m, approach.edge.segment_id), reverse=True)
    return {approach.arm.node: approach for approach in in_order if sort(approach) == best}


def _position(arm: Arm) -> tuple[float, float]:
    return arm.x, arm.y
