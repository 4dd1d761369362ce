"""What a segment is like, from what its pieces are like."""

import polars as pl

from laneplan.tasks.network.streets.facilities import FACILITIES
from laneplan.tasks.network.streets.stress import suited_facility

_OF_ANY_WAY = ("name", "road_class", "facility", "stress")
_ADDED_UP = ("traffic_lanes", "width_m", "vehicles_per_day")
_LEVELS = ("bare_stress", "painted_stress", "can_be_calmed")
_OF_STREETS = ("speed_kmh", *_ADDED_UP, "parking_sides", "room", *_LEVELS)
_EASIEST_FIRST = pl.Enum(["fits", "parking", "unknown", "traffic_lane", "tight"])


def segment_traits(members: pl.DataFrame, pieces: pl.DataFrame, osm_way_ids: pl.Series) -> pl.DataFrame:
    """A row a `segment_id`, with its OSM ways and the name, class and so on that hold for most of its length.

    `members` gives the `segment_id` of rows (`piece`) of `pieces`, and whether they are its `far_carriageway`. That
    is null on the segment's own line. A segment is `divided` if it has a far carriageway for at least half its length,
    and then describes both.
    """
    # The pieces of a way differ only in their facility, and in what follows from it.
    members = members.hstack(pieces.select("way", "name", "facility", "length_m")[members["piece"]])
    alike = members.group_by("segment_id", "far_carriageway", "way", "name", "facility")
    runs = alike.agg(pl.col("length_m").sum(), pl.col("piece").min())
    of_streets = pl.when(pl.col("kind") == "street").then(pl.col(_OF_STREETS))
    runs = runs.hstack(pieces[runs["piece"]].select("road_class", "stress", of_streets))
    near = _prevailing(runs.filter(pl.col("far_carriageway").is_null()))
    far = _prevailing(runs.filter("far_carriageway"))
    both = near.join(far, on="segment_id", how="left", suffix="_far")
    divided = (pl.col("length_m_far") >= pl.col("length_m") / 2).fill_null(False)
    combined = {name: pl.when(divided).then(value).otherwise(name) for name, value in _of_both_carriageways().items()}
    both = both.with_columns(**combined, divided=pl.when(pl.col("room").is_not_null()).then(divided))
    # Each level is the one that prevails by itself, so on a varied street they may be out of order.
    both = both.with_columns(pl.col("bare_stress").clip(lower_bound=pl.col("stress")))
    both = both.with_columns(pl.col("painted_stress").clip(upper_bound=pl.col("bare_stress")))
    traits = both.select("segment_id", *_OF_ANY_WAY, *_OF_STREETS, "divided", suited_facility=suited_facility())
    return traits.join(_way_ids(runs, osm_way_ids), on="segment_id", how="left")


def _way_ids(runs: pl.DataFrame, osm_way_ids: pl.Series) -> pl.DataFrame:
    ways = runs.drop_nulls("way")
    ways = ways.select("segment_id", osm_way_ids=osm_way_ids.gather(ways["way"])).explode("osm_way_ids")
    return ways.group_by("segment_id").agg(pl.col("osm_way_ids").drop_nulls().unique().sort())


def _prevailing(runs: pl.DataFrame) -> pl.DataFrame:
    length = pl.col("length_m").sum()
    table = runs.group_by("segment_id").agg(length)
    for column in (*_OF_ANY_WAY, *_OF_STREETS):
        shares = runs.drop_nulls(column).group_by("segment_id", column).agg(length.round(3))
        longest = shares.sort("length_m", column).group_by("segment_id").agg(pl.col(column).last())
        table = table.join(longest, on="segment_id", how="left")
    return table


def _of_both_carriageways() -> dict[str, pl.Expr]:
    """A lane on either counts for the street, as one on either side of any street does. Otherwise the worse counts."""

    def sides(column: str) -> pl.Expr:
        return pl.col(column, f"{column}_far")

    near_rank = pl.col("facility").cast(FACILITIES).to_physical()
    far_rank = pl.col("facility_far").cast(FACILITIES).to_physical()
    stress = pl.when(near_rank > far_rank).then("stress").when(far_rank > near_rank).then("stress_far")
    return {
        "name": pl.coalesce(sides("name")),
        "facility": pl.when(far_rank > near_rank).then("facility_far").otherwise("facility"),
        "stress": stress.otherwise(pl.max_horizontal(sides("stress"))),
        "bare_stress": pl.max_horizontal(sides("bare_stress")),
        "painted_stress": pl.max_horizontal(sides("painted_stress")),
        "can_be_calmed": pl.all_horizontal(sides("can_be_calmed")),
        "speed_kmh": pl.max_horizontal(sides("speed_kmh")),
        "parking_sides": (pl.col("parking_sides") + pl.col("parking_sides_far")).clip(0, 2),
        "room": pl.max_horizontal(sides("room").cast(_EASIEST_FIRST)).cast(pl.String),
    } | {column: pl.col(column) + pl.col(f"{column}_far") for column in _ADDED_UP}
