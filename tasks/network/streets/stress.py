"""The level of traffic stress along a street, by version 2.2 of Peter Furth's criteria for road segments.

Level 1 suits children, 2 most adults, 3 confident riders and 4 only the fearless. A row of his tables is written as
seven digits, one for each band of speeds. The functions give expressions over the columns of `tags.classify` and
`usual_kmh`. docs/method/engineering.md has the tables, and what is assumed where the street file is silent.
"""

import polars as pl

_UP_TO_KMH = (38, 46, 54, 62, 70, 78)

# In mixed traffic: the most vehicles a day, and the row that holds up to them.
_MORE = float("inf")
_NO_CENTRE_LINE = {750: "1122333", 1_500: "1123333", 3_000: "2223344", _MORE: "2233444"}
_ONE_LANE = {1_000: "1122333", 1_500: "2223344", _MORE: "2333444"}
_NARROW_ONE_WAY = {600: "1122333", 1_000: "2223344", _MORE: "2333444"}
_TWO_LANES = {8_000: "3333444", _MORE: "3344444"}
_THREE_LANES = {_MORE: "3344444"}

# In a painted lane: the rows of a wide and of a narrow one, beside one, two and more traffic lanes each way.
_AT_THE_KERB = (("1112333", "2222334"), ("2222333", "2222344"), ("3333444", "3333444"))
_BESIDE_PARKING = (("1122333", "2223333"), ("2233333", "3333333"), ("3333333", "3333333"))
_WIDE_LANE_M = 1.83
_WIDE_REACH_M = 4.57  # A lane's reach is its width with that of the parking beside it.
_LEAST_REACH_M = 3.66

# The rest is our own assumption.
_VEHICLES = {"trunk": 25_000, "primary": 15_000, "secondary": 9_000, "tertiary": 4_000, "road": 2_000}
_VEHICLES |= {"unclassified": 1_200}
_LOCAL_VEHICLES = 600
_THROUGH_VEHICLES = 4_000
_HEAVY_VEHICLES = 6_000
_WALKING_KMH = 12
_SLOW_KMH = 46
_TOWN_KMH = 54
_PARKING_LANE_M = 2.2
_NARROW_CLEAR_M = 4.6  # What parking leaves of a narrow one-way street.
_MAIN_CLASSES = ("trunk", "primary", "secondary", "tertiary")
_LOCAL_CLASSES = ("unclassified", "residential", "living_street", "service")

_class = pl.col("road_class").str.strip_suffix("_link")
_speed_kmh = pl.col("usual_kmh")
_lanes = pl.col("lanes_each_way")
_parking_sides = pl.col("parking_sides").fill_null(0)
_is_heavy = (pl.col("vehicles_per_day") > _HEAVY_VEHICLES).fill_null(False)
_has_no_through_traffic = pl.col("car_free") | pl.col("access_only") | (_speed_kmh <= _WALKING_KMH)


def levels() -> dict[str, pl.Expr]:
    """`bare_stress`, `painted_stress` and `can_be_calmed`, which hold whatever facility a street has."""
    is_apart = pl.col("off_road") | pl.col("car_free") | _class.is_in(["steps", "ferry"])
    bare = pl.when("motorway").then(4).when(is_apart).then(1).otherwise(_level(_row_in_traffic()))
    is_local = _class.is_in(_LOCAL_CLASSES) | _has_no_through_traffic
    return {
        "bare_stress": bare.cast(pl.Int8),
        "painted_stress": pl.min_horizontal(bare, _level(_row_in_paint())).cast(pl.Int8),
        "can_be_calmed": is_local & (_speed_kmh <= _TOWN_KMH) & (_lanes == 1) & ~_is_heavy,
    }


def stress_with(facility: pl.Expr) -> pl.Expr:
    """The level with a facility, for rows that have their `levels`."""
    # A collector's traffic is only assumed from its class, and a city that calls it a greenway knows better.
    is_slow_collector = (_class == "tertiary") & (_speed_kmh <= _SLOW_KMH) & (_lanes == 1)
    may_be_quiet = pl.col("can_be_calmed") | (is_slow_collector & pl.col("vehicles_per_day").is_null())
    is_calm = (facility == "protected") | ((facility == "calmed") & may_be_quiet)
    level = pl.when(is_calm).then(1).when(facility == "painted").then("painted_stress").otherwise("bare_stress")
    return level.cast(pl.Int8)


def suited_facility() -> pl.Expr:
    """Painted where paint alone brings the street to stress 1, and protected elsewhere."""
    is_enough = pl.col("painted_stress") == 1
    return pl.when(is_enough).then(pl.lit("painted")).when(~is_enough).then(pl.lit("protected"))


def _level(row: pl.Expr) -> pl.Expr:
    band = pl.sum_horizontal((_speed_kmh > most).alias(str(most)) for most in _UP_TO_KMH)
    return row.str.slice(band, 1).cast(pl.Int8)


def _vehicles_per_day() -> pl.Expr:
    by_class = _class.replace_strict(_VEHICLES, default=_LOCAL_VEHICLES)
    # A limit above that of towns marks a through road, whatever its class.
    by_role = pl.when(_speed_kmh > _TOWN_KMH).then(by_class.clip(_THROUGH_VEHICLES)).otherwise(by_class)
    return pl.coalesce("vehicles_per_day", pl.when(_has_no_through_traffic).then(_LOCAL_VEHICLES), by_role)


def _row_in_traffic() -> pl.Expr:
    def by_volume(rows: dict[float, str]) -> pl.Expr:
        return pl.coalesce(pl.when(_vehicles_per_day() <= most).then(pl.lit(row)) for most, row in rows.items())

    is_narrow = pl.col("width_m") - _parking_sides * _PARKING_LANE_M < _NARROW_CLEAR_M
    has_centre_line = pl.col("lane_markings").fill_null(_class.is_in(_MAIN_CLASSES))
    return (
        pl.when(_lanes > 2)
        .then(by_volume(_THREE_LANES))
        .when(_lanes == 2)
        .then(by_volume(_TWO_LANES))
        .when(pl.col("one_way") & is_narrow)
        .then(by_volume(_NARROW_ONE_WAY))
        .when(pl.col("one_way") | has_centre_line)
        .then(by_volume(_ONE_LANE))
        .otherwise(by_volume(_NO_CENTRE_LINE))
    )


def _row_in_paint() -> pl.Expr:
    """Null where a lane beside parking is too narrow to count."""

    def by_lanes(rows: tuple[tuple[str, str], ...], lanes: pl.Expr, is_wide: pl.Expr) -> pl.Expr:
        wide = lanes.replace_strict({count: row for count, (row, _) in enumerate(rows, 1)})
        narrow = lanes.replace_strict({count: row for count, (_, row) in enumerate(rows, 1)})
        return pl.when(is_wide).then(wide).otherwise(narrow)

    # A lane of unknown width gets the benefit of the doubt only at the kerb of a slow street.
    is_wide = (pl.col("bike_lane_m") >= _WIDE_LANE_M).fill_null((_speed_kmh <= _SLOW_KMH) & ~_is_heavy)
    at_the_kerb = by_lanes(_AT_THE_KERB, _lanes.clip(1, 3), is_wide)
    reach_m = pl.col("bike_lane_m") + _PARKING_LANE_M
    lanes_by_parking = pl.when("one_way").then(_lanes.clip(1, 2)).otherwise(_lanes.clip(1, 3))
    beside_parking = by_lanes(_BESIDE_PARKING, lanes_by_parking, reach_m >= _WIDE_REACH_M)
    counts = (reach_m >= _LEAST_REACH_M).fill_null(True)
    return pl.when(_parking_sides == 0).then(at_the_kerb).when(counts).then(beside_parking)
