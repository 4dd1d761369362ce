"""What OSM's tags say of a street's lanes, width and parking."""

import polars as pl

from laneplan.tasks.network.streets.ways import BUS_LANE_TAGS, LANE_TAGS, PARKING_PLACE_TAGS, PARKING_TAGS

_M_PER_FOOT = 0.3048
_CREDIBLE_WIDTH_M = (2, 60)
_CREDIBLE_BIKE_LANE_M = (0.5, 5)
_USUAL_BUFFER_M = 0.5
_WIDE_LANE_M = 3.75
_MOST_BEYOND_LANES_M = 10.0
_MOST_LANES = 16
_PARKED = ("lane", "yes", "parallel", "diagonal", "perpendicular", "marked", "half_on_kerb", "on_street")
_OFF_THE_CARRIAGEWAY = ("lay_by", "street_side", "on_kerb", "shoulder")


def number(tag: str) -> pl.Expr:
    """The first number in a tag, if it is above 0."""
    first = pl.col(tag).str.extract(r"(\d+(?:[.,]\d+)?)").str.replace(",", ".").cast(pl.Float64, strict=False)
    return pl.when(first > 0).then(first)


def cross_section(is_one_way: pl.Expr) -> dict[str, pl.Expr]:
    """A way's measures. `lanes_each_way` and `usual_lanes` fall back on its class, and the others are null if unknown.

    `lanes_each_way` counts the busier direction's lanes for general traffic, and `usual_lanes` all that there are.
    """
    directions = pl.when(is_one_way).then(1).otherwise(2)
    by_class = pl.when(pl.col("highway") == "trunk").then(2).otherwise(1)
    each_way = pl.coalesce(_general_lanes_each_way(is_one_way), by_class).clip(1)
    return {
        "traffic_lanes": _traffic_lanes().cast(pl.Int8),
        "lanes_each_way": each_way.cast(pl.Int8),
        "usual_lanes": pl.coalesce(_traffic_lanes(), each_way * directions).cast(pl.Int8),
        "width_m": _width_m(),
        "parking_sides": _parking_sides(),
        "bike_lane_m": _bike_lane_m(),
    }


def _lanes(tag: str) -> pl.Expr:
    return pl.when(number(tag).is_between(1, _MOST_LANES)).then(number(tag).floor())


def _traffic_lanes() -> pl.Expr:
    by_direction = _lanes("lanes:forward") + _lanes("lanes:backward") + _lanes("lanes:both_ways").fill_null(0)
    return pl.coalesce(_lanes("lanes"), by_direction)


def _bus_lanes(suffix: str) -> pl.Expr:
    counted = (_lanes(f"lanes:{vehicle}{suffix}") for vehicle in BUS_LANE_TAGS)
    listed = (pl.col(f"{vehicle}:lanes{suffix}").str.count_matches("designated") for vehicle in BUS_LANE_TAGS)
    return pl.max_horizontal(*counted, *listed)


def _general_lanes_each_way(is_one_way: pl.Expr) -> pl.Expr:
    through = _traffic_lanes() - _lanes("lanes:both_ways").fill_null(0)
    forward = pl.coalesce(_lanes("lanes:forward"), through - _lanes("lanes:backward"))
    backward = pl.coalesce(_lanes("lanes:backward"), through - _lanes("lanes:forward"))
    directed_bus_lanes = _bus_lanes(":forward") + _bus_lanes(":backward")
    bus_lanes = pl.max_horizontal(_bus_lanes(""), directed_bus_lanes)
    busier = pl.max_horizontal(forward - _bus_lanes(":forward"), backward - _bus_lanes(":backward"))
    busier -= (bus_lanes - directed_bus_lanes) // 2
    # Of an odd number of lanes without a word on their directions, the middle one is taken to be for turning.
    two_way = pl.coalesce(busier, (through - bus_lanes) // 2)
    return pl.when(is_one_way).then(pl.coalesce(busier, through - bus_lanes)).otherwise(two_way)


def _metres(tag: str, credible: tuple[float, float] = _CREDIBLE_WIDTH_M) -> pl.Expr:
    inches = pl.col(tag).str.extract(r"' ?(\d+)").cast(pl.Float64).fill_null(0)
    in_feet = pl.col(tag).str.contains("'|ft|feet")
    width = pl.when(in_feet).then((number(tag) + inches / 12) * _M_PER_FOOT).otherwise(number(tag))
    return pl.when(width.is_between(*credible)).then(width)


def _width_m() -> pl.Expr:
    """From kerb to kerb. A width that is far more than the lanes need is that of the whole right of way."""
    imported = pl.col("massgis:way_id") != ""  # The widths of this import, all over Massachusetts, are such too.
    beyond_lanes_m = _metres("width") - _WIDE_LANE_M * _traffic_lanes()
    is_right_of_way = imported | (beyond_lanes_m > _MOST_BEYOND_LANES_M).fill_null(False)
    return pl.coalesce(_metres("width:carriageway"), pl.when(~is_right_of_way).then(_metres("width"))).round(1)


def _bike_lane_m() -> pl.Expr:
    """The narrower of the painted lanes, with its buffer."""

    def with_buffer(tag: str) -> pl.Expr:
        unmeasured_m = pl.when(pl.col(f"{tag}:buffer") == "yes").then(_USUAL_BUFFER_M).otherwise(0)
        buffer_m = pl.coalesce(_metres(f"{tag}:buffer", (0, 3)), unmeasured_m)
        return _metres(f"{tag}:width", _CREDIBLE_BIKE_LANE_M) + buffer_m

    return pl.min_horizontal(map(with_buffer, LANE_TAGS))


def _parking_sides() -> pl.Expr:
    """The sides on which cars stand on the carriageway. Null if neither side is tagged."""
    sides = {side: pl.coalesce(pl.col(tags).replace("", None)) for side, tags in PARKING_TAGS.items()}
    in_bays = {side: pl.any_horizontal(pl.col(PARKING_PLACE_TAGS[side]).is_in(_OFF_THE_CARRIAGEWAY)) for side in sides}
    parked = pl.sum_horizontal((tag.is_in(_PARKED) & ~in_bays[side]).alias(side) for side, tag in sides.items())
    return pl.when(pl.coalesce(sides.values()).is_not_null()).then(parked).cast(pl.Int8)
