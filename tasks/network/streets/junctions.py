"""Where lesser streets and paths meet a stressful road, and on which side of it they lie.

An *arm* is one end of a link. At each node the arm of the highest rank, and the one that continues it, are the *road*.
Nodes of one road that lie close together, on either carriageway, are one *junction*.

Each lesser arm gets a `side`: 0 on one side of the road, 1 on the other, and 0.5 in its median. A turn between two
arms thus covers the difference of their sides, and any way across adds up to 1.
"""

import numpy as np
import polars as pl

from laneplan.tasks.network.graph.geometry import Plane
from laneplan.tasks.network.streets.crossing_stress import unsignalled_stress

JUNCTION_M = 25.0
"""Crosswalks, signals and side streets within this distance belong to one junction."""

_WIDEST_MEDIAN_M = 60.0
_STRAIGHT_ON = np.cos(np.radians(45))
_ALONGSIDE = np.cos(np.radians(30))
_CLASS_RANKS = {"trunk": 6, "primary": 5, "secondary": 4, "tertiary": 3, "unclassified": 2, "road": 2, "residential": 1}
_TRAITS = ("name", "road_class", "kind", "facility", "off_road", "roundabout", "one_way", "head")
_TRAFFIC = ("stress", "bare_stress", "usual_kmh", "usual_lanes", "vehicles_per_day", "car_free")


def arms_of(links: pl.DataFrame, ridden: pl.DataFrame, plane: Plane) -> pl.DataFrame:
    """A row for each end of each link, with its position, its heading away from the node, and its piece's traits.

    `ridden` has the pieces in order along their `link`.
    """
    common = ("segment_id", "length_m", "is_side_path")
    starts = links.select(*common, node="from_node", far_node="to_node")
    link_ends = pl.concat([starts, links.select(*common, node="to_node", far_node="from_node")])
    pieces = ridden.select("link", "from_node", "lon0", "lat0", "lon1", "lat1", *_TRAITS, *_TRAFFIC)
    link = pl.col("link")
    piece = pl.concat([pieces.filter(link.is_first_distinct()), pieces.filter(link.is_last_distinct())])
    start = plane.to_metres(piece.select("lon0", "lat0").to_numpy())
    end = plane.to_metres(piece.select("lon1", "lat1").to_numpy())
    is_at_start = (piece["from_node"] == link_ends["node"]).to_numpy()[:, None]
    position = np.where(is_at_start, start, end)
    heading = np.where(is_at_start, end - start, start - end)
    heading /= np.hypot(*heading.T).clip(1e-9)[:, None]
    arms = link_ends.hstack(piece.select("link", *_TRAITS, *_TRAFFIC))
    arms = arms.with_columns(x=position[:, 0], y=position[:, 1], east=heading[:, 0], north=heading[:, 1])

    # A slip road or a roundabout is ridden like the road that it serves, and is neither crossed nor a side street.
    is_slip = pl.col("road_class").str.ends_with("_link") | pl.col("roundabout")
    rank = pl.col("road_class").replace_strict(_CLASS_RANKS, default=0)
    is_carriageway = (rank > 0) & ~is_slip & ~pl.col("off_road")
    is_hard_to_cross = unsignalled_stress(pl.col("usual_kmh"), pl.col("usual_lanes"), pl.lit(False)) > 1
    return arms.with_row_index("arm").with_columns(
        rank=rank,
        is_slip=is_slip,
        is_carriageway=is_carriageway,
        is_stressful=is_carriageway & ~pl.col("car_free") & ((pl.col("bare_stress") >= 3) | is_hard_to_cross),
    )


def junction_arms(arms: pl.DataFrame) -> pl.DataFrame:
    """The arms at the nodes of stressful roads, with their `junction`, whether each `is_road`, and its `side`.

    `axis_east` and `axis_north` point along the junction's road, with side 1 on their left. The side of a road's arm
    is that of the middle of its `carriageway`, which is 1 where traffic runs along the axis, -1 against it, and 0 both.
    """
    arms = _with_roads(arms)
    nodes = _meeting_nodes(arms)
    nodes = _oriented(nodes.with_columns(junction=_junction_numbers(nodes)))
    of_nodes = ("junction", "axis_east", "axis_north", "carriageway", "turned", "low", "high")
    arms = arms.join(nodes.select("node", *of_nodes), on="node")
    on_the_left = pl.col("is_left") != pl.col("turned")
    middle = (pl.col("low") + pl.col("high")) / 2
    side = pl.when("is_road").then(middle).when(on_the_left).then("high").otherwise("low")
    return arms.with_columns(side=side).sort("junction", "node", "arm")


def _cosine(suffix: str) -> pl.Expr:
    return pl.col("east") * pl.col(f"east{suffix}") + pl.col("north") * pl.col(f"north{suffix}")


def _angle_from_first(suffix: str) -> pl.Expr:
    """Anticlockwise from the road's first arm, from 0 to 2π."""
    east = pl.col(f"east{suffix}")
    north = pl.col(f"north{suffix}")
    sine = pl.col("east_first") * north - pl.col("north_first") * east
    cosine = pl.col("east_first") * east + pl.col("north_first") * north
    return pl.arctan2(sine, cosine) % (2 * np.pi)


def _with_roads(arms: pl.DataFrame) -> pl.DataFrame:
    """The arms of the nodes that a stressful road passes through, beside its `_first` and `_second` arm there."""
    arms = arms.filter((pl.col("is_stressful").any() & ~pl.col("roundabout").any() & (pl.len() > 2)).over("node"))
    precedence = ["rank", "usual_lanes", "usual_kmh", "name", "segment_id", "east"]
    ranked = arms.filter("is_stressful").sort(precedence, descending=True, nulls_last=True)
    described = ("arm", "name", "rank", "segment_id", "east", "north")
    firsts = ranked.select("node", pl.col(described).name.suffix("_first"))

    is_namesake = (pl.col("name") == pl.col("name_first")).fill_null(False)
    is_peer = pl.col("rank") == pl.col("rank_first")
    goes_straight_on = _cosine("_first") <= -_STRAIGHT_ON
    turns_the_corner = is_peer & (_cosine("_first") < _STRAIGHT_ON) & (is_namesake | _is_only_peer())
    pairs = firsts.with_row_index("precedence").join(arms.filter("is_carriageway"), on="node")
    pairs = pairs.filter(pl.col("arm") != pl.col("arm_first")).filter(goes_straight_on | turns_the_corner)
    pairs = pairs.sort("precedence", ~(is_namesake & is_peer), -pl.col("rank"), _cosine("_first"))
    roads = pairs.unique("node", keep="first").select("node", "^.*_first$", pl.col(described).name.suffix("_second"))

    arms = arms.join(roads, on="node")
    is_through = (pl.col("arm") == pl.col("arm_first")) | (pl.col("arm") == pl.col("arm_second"))
    forks_off = pl.max_horizontal(_cosine("_first"), _cosine("_second")) >= _ALONGSIDE
    is_branch = pl.col("is_carriageway") & is_peer & (forks_off | (is_namesake & pl.col("one_way")))
    # Where the road divides, it may also change its name or class.
    shares_segment = pl.any_horizontal(pl.col("segment_id_first", "segment_id_second") == pl.col("segment_id"))
    continues_second = forks_off & pl.col("one_way") & (pl.col("name") == pl.col("name_second")).fill_null(False)
    is_branch |= pl.col("is_carriageway") & (shares_segment | continues_second)
    return arms.with_columns(
        is_road=is_through | is_branch,
        is_through=is_through,
        is_left=_angle_from_first("") < _angle_from_first("_second"),
    )


def _is_only_peer() -> pl.Expr:
    return (pl.col("rank") == pl.col("rank_first")).sum().over("arm_first") == 1


def _meeting_nodes(arms: pl.DataFrame) -> pl.DataFrame:
    """A row for each node with a lesser arm. Its heading is the road's, and `flow` is 1 or -1 on a carriageway."""
    is_lesser = ~pl.col("is_road") & ((pl.col("kind") != "barred") | pl.col("is_side_path"))
    is_first = pl.col("arm") == pl.col("arm_first")
    leaves = pl.when(pl.col("head") == pl.col("node")).then(-1).when(pl.col("head").is_not_null()).then(1).otherwise(0)
    nodes = arms.group_by("node").agg(
        pl.col("x", "y", "^(name|segment_id|rank)_(first|second)$").first(),
        east=(pl.col("east_first") - pl.col("east_second")).first(),
        north=(pl.col("north_first") - pl.col("north_second")).first(),
        flow=leaves.filter(is_first).first(),
        is_one_way=pl.col("one_way").filter("is_through").all(),
        is_met=is_lesser.any(),
    )
    length = (pl.col("east") ** 2 + pl.col("north") ** 2).sqrt().clip(1e-9)
    return nodes.filter("is_met").with_columns(pl.col("east", "north") / length).sort("node")


def _junction_numbers(nodes: pl.DataFrame) -> np.ndarray:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    near = KDTree(nodes.select("x", "y").to_numpy()).query_pairs(_WIDEST_MEDIAN_M, output_type="ndarray")
    pairs = nodes[near[:, 0]].hstack(nodes[near[:, 1]].select(pl.all().name.suffix("_other")))

    def shares(column: str) -> pl.Expr:
        ends = ("first", "second")
        equal = (pl.col(f"{column}_{own}") == pl.col(f"{column}_{other}_other") for own in ends for other in ends)
        return pl.any_horizontal(equal).fill_null(False)

    east = pl.col("x_other") - pl.col("x")
    north = pl.col("y_other") - pl.col("y")
    along_m = (east * pl.col("east") + north * pl.col("north")).abs()
    is_close = east**2 + north**2 <= JUNCTION_M**2
    are_opposed = pl.col("flow") * pl.col("flow_other") * _cosine("_other") <= 0
    is_abreast = pl.col("is_one_way") & pl.col("is_one_way_other") & are_opposed & (along_m <= JUNCTION_M)
    is_parallel = _cosine("_other").abs() >= _STRAIGHT_ON
    is_one_road = (shares("name") | shares("segment_id")) & is_parallel
    joined = near[pairs.select(is_one_road & (is_close | is_abreast)).to_series().to_numpy()]
    graph = coo_array((np.ones(len(joined)), joined.T), shape=(nodes.height, nodes.height))
    return connected_components(graph, directed=False)[1]


def _oriented(nodes: pl.DataFrame) -> pl.DataFrame:
    """Add the junction's axis, whether the node's heading is `turned` against it, and the sides next to the node."""
    # Doubling the angles lets headings that point either way along the road be averaged.
    doubled = 2 * pl.arctan2("north", "east")
    angle = pl.arctan2(doubled.sin().sum().over("junction"), doubled.cos().sum().over("junction")) / 2
    nodes = nodes.with_columns(east_axis=angle.cos(), north_axis=angle.sin())
    nodes = nodes.with_columns(
        turned=_cosine("_axis") < 0,
        offset_m=pl.col("y") * pl.col("east_axis") - pl.col("x") * pl.col("north_axis"),
    )
    # Where the file does not say which way traffic runs, the carriageways are told apart by their positions alone.
    offset_m = pl.col("offset_m")
    one_way_offset_m = pl.when("is_one_way").then(offset_m)
    from_middle_m = offset_m - ((one_way_offset_m.min() + one_way_offset_m.max()) / 2).over("junction")
    by_position = pl.when(from_middle_m.abs() > 2).then(from_middle_m.sign()).otherwise(0)
    by_flow = pl.when("turned").then(-pl.col("flow")).otherwise("flow")
    carriageway = pl.when(~pl.col("is_one_way")).then(0).when(pl.col("flow") != 0).then(by_flow).otherwise(by_position)
    nodes = nodes.with_columns(carriageway=carriageway.cast(pl.Int8))

    def mean_offset_m(number: int) -> pl.Expr:
        return pl.when(pl.col("carriageway") == number).then(offset_m).mean().over("junction")

    leftward = (pl.col("carriageway") * (mean_offset_m(1) - mean_offset_m(-1))).fill_null(0)
    nodes = nodes.with_columns(
        low=pl.when(leftward > 0).then(0.5).otherwise(0.0),
        high=pl.when(leftward < 0).then(0.5).otherwise(1.0),
    )
    return nodes.rename({"east_axis": "axis_east", "north_axis": "axis_north"})
