"""Origin-destination pairs, each with the routes that were ridden and others that could have been."""

import numpy as np
import polars as pl
import shapely

from laneplan.models.network import Network
from laneplan.tasks.compiled import compiled
from laneplan.tasks.network.graph.flat_routes import FlatRoutes
from laneplan.tasks.network.graph.geometry import shapes_of, starts_of
from laneplan.tasks.network.graph.graph import Graph
from laneplan.tasks.network.graph.legs import COUNTS_FROM_M
from laneplan.tasks.network.routing.a_star import Router

_OUTING = 2.0  # A ride this many times the shortest way, and `_SLACK_M` more, was not about getting there.
_SLACK_M = 100.0
_PAIRS_AT_ONCE = 10_000


def choice_sets(
    network: Network, routes: pl.DataFrame, *, alternatives: int = 5, max_detour: float = 1.4, max_overlap: float = 0.8
) -> pl.DataFrame:
    """The paper's choice sets: the observed routes, and others that the same riders could have taken.

    Routes that start at one junction and end at another are a pair. A loop is a pair of its own. All lengths are
    measured anew along the segments, so that they compare.

    Parameters
    ----------
    network
        The streets that the routes were matched to.
    routes
        The observed routes, with `segment_ids` and `weight`.
    alternatives
        The most routes of weight 0 that a pair gains.
    max_detour
        The longest alternative, as a multiple of the pair's shortest route.
    max_overlap
        The most of its length, from 0 to 1, that an alternative shares with any other route of the set.

    Returns
    -------
    Rows of `od_id`, `segment_ids`, `weight` and `length_m`.

    Raises
    ------
    InputError
        If a route uses a segment that the network lacks.
    """
    graph = Graph(network)
    observed = routes.filter(pl.col("segment_ids").list.len() > 0).cast({"segment_ids": pl.List(pl.Int64)})
    observed = observed.group_by("segment_ids").agg(pl.col("weight").cast(pl.Float64).sort().sum()).sort("segment_ids")
    if observed.is_empty():
        return observed.select(pl.lit(0, pl.Int64).alias("od_id"), pl.all(), length_m=pl.lit(0.0)).clear()
    ruler = _Ruler(graph)
    observed = observed.hstack(ruler.measure(observed["segment_ids"]))
    observed = observed.with_columns(pair=pl.struct("origin", "destination").rank("dense").cast(pl.Int64))
    pairs = observed.filter(pl.col("origin") != pl.col("destination")).select("pair", "origin", "destination")
    pairs = pairs.unique().sort("pair")
    parts = [observed.filter(pl.col("origin") == pl.col("destination")).with_columns(alone=True)]
    for some in pairs.iter_slices(_PAIRS_AT_ONCE):
        offered = _candidates(graph, ruler, some, alternatives)
        ridden = observed.join(some.select("pair"), on="pair", maintain_order="left")
        parts.append(_chosen(graph, ridden, offered, alternatives, max_detour, max_overlap))
    sets = pl.concat(parts, how="diagonal")
    key = pl.struct("pair", own=pl.when("alone").then(pl.int_range(pl.len())).otherwise(-1))
    sets = sets.select((key.rank("dense").cast(pl.Int64) - 1).alias("od_id"), "segment_ids", "weight", "length_m")
    return sets.sort("od_id", maintain_order=True)


class _Ruler:
    """Measures a route from its segments alone. It passes from one to the next where they are nearest."""

    def __init__(self, graph: Graph):
        self.segments = graph.segments
        self.lines = shapely.transform(shapes_of(graph.segments), graph.plane.to_metres)
        self.length = graph.segments["length_m"].to_numpy()
        self.nodes = graph.segments.select("from_node", "to_node").to_numpy()

    def measure(self, routes: pl.Series) -> pl.DataFrame:
        """`length_m` from the junction where each route begins, `origin`, to the one where it ends, `destination`."""
        segment, first = _rows(self.segments, routes)
        heads, tails = first[:-1], first[1:] - 1
        enter = np.zeros(len(segment))
        leave = np.ones(len(segment))
        gap = np.zeros(len(segment))
        inner = np.delete(np.arange(len(segment)), tails)
        joins, which = np.unique(segment[inner] * len(self.lines) + segment[inner + 1], return_inverse=True)
        leave[inner], enter[inner + 1], gap[inner] = self._joins(*np.divmod(joins, len(self.lines)))[:, which]
        enter[heads] = leave[heads] < 0.5
        leave[tails] = enter[tails] < 0.5
        length = self.length[segment]
        ridden = np.abs(leave - enter) * length
        ridden = np.where(ridden < np.minimum(length / 2, COUNTS_FROM_M) / 2, length, ridden)  # There and back.
        origin = self.nodes[segment[heads], enter[heads].astype(int)]
        destination = self.nodes[segment[tails], leave[tails].astype(int)]
        total = np.add.reduceat(ridden + gap, heads).round(3)
        return pl.DataFrame({"length_m": total, "origin": origin, "destination": destination})

    def _joins(self, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        """The share of the way along each of two segments at which they are nearest, and the gap there."""
        bridge = shapely.shortest_line(self.lines[before], self.lines[after])
        shares = [
            shapely.line_locate_point(self.lines[side], shapely.get_point(bridge, end))
            / shapely.length(self.lines[side]).clip(1e-9)
            for end, side in enumerate((before, after))
        ]
        return np.array([*shares, shapely.length(bridge)])


def _rows(segments: pl.DataFrame, routes: pl.Series) -> tuple[np.ndarray, np.ndarray]:
    """The routes' segments end to end, as rows of `segments`, and where each route begins."""
    flat = FlatRoutes.of_ids(routes, segments["segment_id"])
    return flat.segment.astype(np.int64), flat.first


def _candidates(graph: Graph, ruler: _Ruler, pairs: pl.DataFrame, alternatives: int) -> pl.DataFrame:
    """The cheapest route, a direct one, and the cheapest routes that shun those before, in that order."""
    start = graph.at_nodes(pairs["origin"].to_numpy())
    end = graph.at_nodes(pairs["destination"].to_numpy())
    rounds = alternatives + 2
    pleasant = Router(graph).routes(start, end, rounds=rounds)
    direct = Router(graph, np.sqrt(graph.cost)).routes(start, end)
    found = pl.concat(
        [
            pleasant.select("segment_ids", row=pl.col("route") // rounds, rank=pl.col("route") % rounds * 2),
            direct.select("segment_ids", row="route", rank=pl.lit(1, pl.Int64)),
        ]
    ).sort("row", "rank")
    found = pairs[found["row"]].with_columns(found["segment_ids"], weight=0.0)
    measured = ruler.measure(found["segment_ids"]) if found.height else found.with_columns(length_m=0.0)
    same_ends = (measured["origin"] == found["origin"]) & (measured["destination"] == found["destination"])
    return found.with_columns(measured["length_m"], same_ends=same_ends)


def _chosen(
    graph: Graph, ridden: pl.DataFrame, offered: pl.DataFrame, alternatives: int, max_detour: float, max_overlap: float
) -> pl.DataFrame:
    shortest = offered.group_by("pair").agg(shortest_m=pl.col("length_m").min())
    ridden = ridden.join(shortest, on="pair", how="left", maintain_order="left")
    ridden = ridden.with_columns(alone=(pl.col("length_m") > _OUTING * pl.col("shortest_m") + _SLACK_M).fill_null(True))
    direct = ridden.filter(~pl.col("alone")).with_columns(kept=True)
    offered = offered.join(direct.select("pair", "shortest_m").unique(), on="pair", maintain_order="left")
    offered = offered.filter("same_ends", pl.col("length_m") <= max_detour * pl.col("shortest_m"))
    both = pl.concat([direct, offered.with_columns(kept=False, alone=False)], how="diagonal")
    both = both.sort("pair", maintain_order=True)
    if both.height:
        kept = np.array(both["kept"])
        pair = both["pair"].rle_id().to_numpy().astype(np.int64)
        lengths = np.array(graph.segments["length_m"])
        sets = starts_of(pair, 0)
        marks = np.full(len(lengths), -1)
        segment, first = _rows(graph.segments, both["segment_ids"])
        _keep_distinct(segment, first, sets, lengths, alternatives, max_overlap, marks, kept)
        both = both.filter(kept)
    return pl.concat([both, ridden.filter("alone")], how="diagonal")


@compiled
def _keep_distinct(
    segment: np.ndarray,
    first: np.ndarray,
    sets: np.ndarray,
    length: np.ndarray,
    alternatives: int,
    max_overlap: float,
    marks: np.ndarray,
    kept: np.ndarray,
) -> None:
    """Within each set, keep the further routes that differ enough from every route kept before them."""
    for pair in range(len(sets) - 1):
        added = 0
        for route in range(sets[pair], sets[pair + 1]):
            if kept[route] or added == alternatives:
                continue
            total, most = 0.0, 0.0
            for slot in range(first[route], first[route + 1]):
                marks[segment[slot]] = route
                total = total + length[segment[slot]]
            for other in range(sets[pair], route):
                if not kept[other]:
                    continue
                shared = 0.0
                for slot in range(first[other], first[other + 1]):
                    shared += length[segment[slot]] * (marks[segment[slot]] == route)
                most = max(most, shared)
            kept[route] = most <= max_overlap * total and most < total
            added += kept[route]
