"""Whether a street has room for a lane. docs/method/engineering.md has the rules as a table."""

import polars as pl

TRAFFIC_LANE_M = 3.0
PARKING_M = 2.0
ONE_WAY_NEED_M = 2.0  # A track of 1.5 m and its buffer.
TWO_WAY_NEED_M = 3.0  # Two painted lanes of 1.5 m, or a two-way track of 2.5 m and its buffer.

_ONE_WAY = pl.col("one_way")


def room() -> pl.Expr:
    """How a lane finds room, as one of `models.network.ROOMS`. Parking is given up before a traffic lane is."""
    need_m = pl.when(_ONE_WAY).then(ONE_WAY_NEED_M).otherwise(TWO_WAY_NEED_M)
    fewest_lanes = pl.when(_ONE_WAY).then(1).otherwise(2)
    usual_lanes = pl.col("lanes_each_way") * fewest_lanes
    has_width = pl.col("width_m").is_not_null()
    lanes = pl.coalesce("traffic_lanes", pl.when(has_width).then(usual_lanes))

    parking_m = pl.col("parking_sides").fill_null(0) * PARKING_M
    extra_lanes_m = (lanes - fewest_lanes).clip(0).fill_null(0) * TRAFFIC_LANE_M
    spare_m = (pl.col("width_m") - lanes * TRAFFIC_LANE_M - parking_m).fill_null(0).round(2)
    has_lane = pl.col("facility").is_in(["painted", "protected"])
    all_known = has_width | (lanes.is_not_null() & pl.col("parking_sides").is_not_null())
    answers = {
        "fits": has_lane | (spare_m >= need_m),
        "parking": spare_m + parking_m >= need_m,
        "traffic_lane": spare_m + parking_m + extra_lanes_m >= need_m,
        "tight": all_known,
        "unknown": pl.lit(True),
    }
    return pl.coalesce(pl.when(holds).then(pl.lit(answer)) for answer, holds in answers.items())
