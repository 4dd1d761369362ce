"""What a street's motor traffic means for cycling: its stress, the facility that it calls for, and the room for one.

Each function gives an expression over the columns of `tags.classify`. docs/engineering.md has the rules as tables.
"""

import polars as pl

BUSY_VEHICLES = 2_000
HEAVY_VEHICLES = 6_000

TRAFFIC_LANE_M = 3.0
PARKING_M = 2.0
ONE_WAY_NEED_M = 2.0  # A track of 1.5 m and its buffer.
TWO_WAY_NEED_M = 3.0  # Two painted lanes of 1.5 m, or a two-way track of 2.5 m and its buffer.

# Each speed in km/h admits its counterpart in mph: 20, 25, 30 and 40.
_UP_TO_30 = pl.col("usual_kmh") <= 33
_UP_TO_40 = pl.col("usual_kmh") <= 41
_UP_TO_50 = pl.col("usual_kmh") <= 51
_UP_TO_60 = pl.col("usual_kmh") <= 65
_SEVERAL_LANES = pl.col("lanes_each_way") > 1
_ONE_WAY = pl.col("one_way")
_BUSY = (pl.col("vehicles_per_day") > BUSY_VEHICLES).fill_null(False)
_HEAVY = (pl.col("vehicles_per_day") > HEAVY_VEHICLES).fill_null(False)


def levels() -> dict[str, pl.Expr]:
    """`bare_stress`, `painted_stress` and `can_be_calmed`, which hold whatever facility a street has."""
    is_apart = pl.col("off_road") | (pl.col("road_class") == "steps")
    bare = pl.when(is_apart).then(1).otherwise(_stress_in_traffic())
    is_local = pl.col("road_class").is_in(["residential", "living_street", "service", "unclassified"])
    return {
        "bare_stress": bare.cast(pl.Int8),
        "painted_stress": pl.min_horizontal(bare, _stress_in_paint()).cast(pl.Int8),
        "can_be_calmed": is_local & _UP_TO_50 & ~_SEVERAL_LANES & ~_HEAVY,
    }


def stress_with(facility: pl.Expr) -> pl.Expr:
    """The level of traffic stress with a facility, for rows that have their `levels`."""
    is_calm = (facility == "protected") | ((facility == "calmed") & pl.col("can_be_calmed"))
    level = pl.when(is_calm).then(1).when(facility == "painted").then("painted_stress").otherwise("bare_stress")
    return level.cast(pl.Int8)


def suited_facility() -> pl.Expr:
    """Painted where paint alone brings the street to stress 1, and protected elsewhere."""
    return pl.when(pl.col("painted_stress") == 1).then(pl.lit("painted")).otherwise(pl.lit("protected"))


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


def _stress_in_paint() -> pl.Expr:
    by_speed = pl.when(_UP_TO_40).then(1).when(_UP_TO_50).then(2).when(_UP_TO_60).then(3).otherwise(4)
    by_traffic = pl.when(_SEVERAL_LANES).then(3).when(_HEAVY).then(2).otherwise(1)
    return pl.max_horizontal(by_speed, by_traffic)


def _stress_in_traffic() -> pl.Expr:
    calm = _UP_TO_30 | (pl.col("quiet") & _UP_TO_40)
    slow = _UP_TO_40 | (pl.col("quiet") & _UP_TO_50)
    by_speed = pl.when(calm).then(1).when(slow).then(2).when(_UP_TO_50).then(3).otherwise(4)
    further_lanes = pl.col("lanes_each_way").clip(1, 3) - 1
    by_volume = pl.when(_HEAVY).then(3).when(_BUSY).then(2).otherwise(1)
    return pl.max_horizontal(by_speed + further_lanes, by_volume).clip(1, 4)
