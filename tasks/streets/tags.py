"""What OSM's tags mean to a planner and to a cyclist."""

import polars as pl

from laneplan.tasks.streets.ways import LANE_TAGS, PARKING_TAGS, UNKNOWN_DIRECTION

# For each class of street, the speed limit in km/h and the number of lanes where the tags give none.
_STREETS = {
    "trunk": (80, 4),
    "primary": (60, 2),
    "secondary": (50, 2),
    "tertiary": (50, 2),
    "unclassified": (40, 2),
    "road": (40, 2),
    "busway": (40, 2),
    "residential": (30, 2),
    "living_street": (10, 1),
    "service": (20, 1),
}
# What a metre feels like on each class of path, and on a street at each level of stress.
_PATH_COSTS = {"cycleway": 1.0, "path": 1.25, "track": 1.35, "pedestrian": 1.4, "footway": 1.5, "bridleway": 1.8}
_STRESS_COSTS = {1: 1.1, 2: 1.15, 3: 1.25, 4: 1.45}
_BARRED_COSTS = {"motorway": 10.0, "steps": 6.0}
_WRONG_WAY = 2.0
_FORBIDDEN = 1.6
_PAINT_DISCOUNT = 0.05
_KM_PER_MILE = 1.609
_M_PER_FOOT = 0.3048
_CREDIBLE_WIDTH_M = (2, 60)
_WIDE_LANE_M = 3.75
_MOST_BEYOND_LANES_M = 10.0
_MOST_LANES = 16
_PARKED = ("lane", "yes", "parallel", "diagonal", "perpendicular", "marked", "half_on_kerb", "on_street")
NO = ("", "n", "no", "f", "false", "0")
_LINKS = ("motorway_link", "trunk_link", "primary_link", "secondary_link", "tertiary_link")
ROAD_CLASSES = (*_STREETS, *_PATH_COSTS, *_BARRED_COSTS, *_LINKS)

_class = pl.col("highway").str.strip_suffix("_link")
_roundabout = pl.col("junction").is_in(["roundabout", "circular"])
_welcome = pl.col("bicycle").is_in(["yes", "designated", "official", "permissive", "destination"])


def classify(tags: pl.DataFrame) -> pl.DataFrame:
    """A row for each way that can be ridden: `way`, and what the tags say of it.

    `speed_kmh` and the measures of room are null where the tags give none. `usual_kmh` and `lanes_each_way` fall
    back on the road class. `traffic_direction` is 1 for one way as drawn, -1 for the other way, and 0 for both;
    `direction` is the same for bikes.
    """
    path = _class.is_in(list(_PATH_COSTS))
    no_bikes = pl.col("bicycle").is_in(["no", "private"])
    no_public = pl.col("access").is_in(["no", "private", "military", "customers"])
    closed = no_bikes | (no_public & ~_welcome)
    designated = (_class == "cycleway") | pl.col("bicycle").is_in(["designated", "official"])
    cycle_track = path & designated & ~closed
    tagged = _tagged_facility()
    # A service road is a street if it has a name or a lane. The rest are driveways, yards and car parks.
    driveway = (_class == "service") & (tagged == "none")
    driveway &= (pl.col("name") == "") | ~pl.col("service").is_in(["", "alley"])
    motorway = (_class == "motorway") | (pl.col("motorroad") == "yes")
    barred = _class.is_in(list(_BARRED_COSTS)) | motorway | driveway | (closed & (tagged == "none"))
    sidewalk = pl.col("footway").is_in(["sidewalk", "crossing"]) | (pl.col("is_sidepath") == "yes")
    usual_kmh = _class.replace_strict({name: speed for name, (speed, _) in _STREETS.items()}, default=0)
    return (
        tags.with_row_index("way")
        .filter(pl.col("highway").is_in(ROAD_CLASSES))
        .select(
            pl.col("way").cast(pl.Int64),
            name=pl.coalesce(pl.col("name", "ref").replace("", None)),
            road_class=pl.col("highway"),
            kind=pl.when(barred).then(pl.lit("barred")).when(path).then(pl.lit("path")).otherwise(pl.lit("street")),
            facility=pl.when(cycle_track).then(pl.lit("protected")).when(path).then(pl.lit("none")).otherwise(tagged),
            off_road=path,
            sidewalk=path & sidewalk,
            tunnel=pl.col("tunnel") == "yes",
            bridge=~pl.col("bridge").is_in(NO),
            roundabout=_roundabout,
            speed_kmh=_speed_kmh(),
            usual_kmh=pl.when(motorway).then(100).otherwise(pl.coalesce(_speed_kmh(), usual_kmh)),
            traffic_lanes=_traffic_lanes().cast(pl.Int8),
            lanes_each_way=_lanes_each_way().cast(pl.Int8),
            usual_lanes=pl.coalesce(
                _traffic_lanes(), _lanes_each_way() * pl.when(_direction() == 0).then(2).otherwise(1)
            ),
            width_m=_width_m(),
            parking_sides=_parking_sides(),
            vehicles_per_day=_number("aadt"),
            quiet=_class.is_in(["residential", "living_street", "service"]),
            own_cost=_own_cost(motorway, cycle_track, driveway),
            closed=closed & ~motorway,
            one_way=(_direction() != 0) | (pl.col("oneway") == UNKNOWN_DIRECTION),
            traffic_direction=_direction(),
            direction=pl.when(_contraflow()).then(0).otherwise(_direction()),
        )
    )


def costs() -> dict[str, pl.Expr]:
    """`forward_cost` and `backward_cost` of a classified way that has its `stress`."""
    facility = pl.col("facility")
    paint = pl.when(facility == "painted").then(_PAINT_DISCOUNT).otherwise(0)
    street = pl.col("stress").replace_strict(_STRESS_COSTS) - paint
    cost = pl.when(facility == "protected").then(1.0).otherwise(pl.coalesce("own_cost", street))
    cost *= pl.when("closed").then(_FORBIDDEN).otherwise(1)
    return {
        name: cost * pl.when(pl.col("direction") == against).then(_WRONG_WAY).otherwise(1)
        for name, against in (("forward_cost", -1), ("backward_cost", 1))
    }


def _own_cost(motorway: pl.Expr, cycle_track: pl.Expr, driveway: pl.Expr) -> pl.Expr:
    by_class = _class.replace_strict(_PATH_COSTS | _BARRED_COSTS, default=None)
    allowed = _class.is_in(list(_PATH_COSTS)) & (_welcome | cycle_track)
    return pl.when(motorway).then(10.0).when(driveway).then(1.35).when(allowed).then(1.15).otherwise(by_class)


def _any_side(*values: str) -> pl.Expr:
    return pl.any_horizontal(pl.col(LANE_TAGS).is_in(values))


def _tagged_facility() -> pl.Expr:
    track = _any_side("track", "opposite_track", "separate", "sidepath") | (pl.col("bicycle") == "use_sidepath")
    shared = _any_side("shared_lane", "share_busway", "opposite_share_busway", "shared", "shoulder")
    calmed = (pl.col("bicycle_road") == "yes") | (pl.col("cyclestreet") == "yes")
    calmed |= _any_side("cyclestreet", "bicycle_road", "bike_boulevard")
    painted = _any_side("lane", "opposite_lane", "buffered_lane")
    built = pl.when(track).then(pl.lit("protected")).when(painted).then(pl.lit("painted"))
    return built.when(calmed).then(pl.lit("calmed")).when(shared).then(pl.lit("shared")).otherwise(pl.lit("none"))


def _direction() -> pl.Expr:
    oneway = pl.col("oneway")
    implied = (oneway == "") & (_roundabout | (_class == "motorway"))
    return pl.when(oneway.is_in(["yes", "true", "1"]) | implied).then(1).when(oneway == "-1").then(-1).otherwise(0)


def _contraflow() -> pl.Expr:
    return (pl.col("oneway:bicycle") == "no") | pl.any_horizontal(pl.col(LANE_TAGS).str.starts_with("opposite"))


def _number(tag: str) -> pl.Expr:
    """The first number in a tag, if it is above 0."""
    number = pl.col(tag).str.extract(r"(\d+(?:[.,]\d+)?)").str.replace(",", ".").cast(pl.Float64, strict=False)
    return pl.when(number > 0).then(number)


def _speed_kmh() -> pl.Expr:
    limit = pl.col("maxspeed")
    posted = _number("maxspeed") * pl.when(limit.str.contains("mph")).then(_KM_PER_MILE).otherwise(1)
    zone = pl.when(limit.str.ends_with("urban")).then(50).when(limit.str.ends_with("rural")).then(80)
    return pl.coalesce(posted, zone).round()


def _metres(tag: str) -> pl.Expr:
    width = _number(tag) * pl.when(pl.col(tag).str.contains("'|ft|feet")).then(_M_PER_FOOT).otherwise(1)
    return pl.when(width.is_between(*_CREDIBLE_WIDTH_M)).then(width.round(1))


def _width_m() -> pl.Expr:
    """From kerb to kerb. A width that is far more than the lanes need is that of the whole right of way."""
    imported = pl.col("massgis:way_id") != ""  # The widths of this import, all over Massachusetts, are such too.
    beyond_lanes_m = _metres("width") - _WIDE_LANE_M * _traffic_lanes()
    is_right_of_way = imported | (beyond_lanes_m > _MOST_BEYOND_LANES_M).fill_null(False)
    return pl.coalesce(_metres("width:carriageway"), pl.when(~is_right_of_way).then(_metres("width")))


def _traffic_lanes() -> pl.Expr:
    return pl.when(_number("lanes").is_between(1, _MOST_LANES)).then(_number("lanes").floor())


def _lanes_each_way() -> pl.Expr:
    tagged = pl.when(_direction() == 0).then(_traffic_lanes() // 2).otherwise(_traffic_lanes())
    usual = _class.replace_strict({name: lanes for name, (_, lanes) in _STREETS.items()}, default=2)
    return pl.coalesce(tagged, usual // 2).clip(1)


def _parking_sides() -> pl.Expr:
    """The sides on which cars stand on the carriageway. Null if neither side is tagged."""
    sides = [pl.coalesce(pl.col(tags).replace("", None)) for tags in PARKING_TAGS.values()]
    parked = pl.sum_horizontal(side.is_in(_PARKED).alias(str(number)) for number, side in enumerate(sides))
    return pl.when(pl.coalesce(sides).is_not_null()).then(parked).cast(pl.Int8)
