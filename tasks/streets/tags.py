"""What OSM's tags mean to a planner and to a cyclist."""

import polars as pl

from laneplan.tasks.streets.ways import LANE_TAGS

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
_LINKS = ("motorway_link", "trunk_link", "primary_link", "secondary_link", "tertiary_link")
ROAD_CLASSES = (*_STREETS, *_PATH_COSTS, *_BARRED_COSTS, *_LINKS)

_class = pl.col("highway").str.strip_suffix("_link")
_welcome = pl.col("bicycle").is_in(["yes", "designated", "official", "permissive", "destination"])


def classify(tags: pl.DataFrame) -> pl.DataFrame:
    """A row for each way that can be ridden: `way`, and what the tags say of it."""
    path = _class.is_in(list(_PATH_COSTS))
    no_bikes = pl.col("bicycle").is_in(["no", "private"])
    closed = no_bikes | (pl.col("access").is_in(["no", "private", "military", "customers"]) & ~_welcome)
    designated = (_class == "cycleway") | pl.col("bicycle").is_in(["designated", "official"])
    cycle_track = path & designated & ~closed
    tagged = _tagged_facility()
    # A service road is a street if it has a name or a lane. The rest are driveways, yards and car parks.
    driveway = (_class == "service") & (tagged == "none")
    driveway &= (pl.col("name") == "") | ~pl.col("service").is_in(["", "alley"])
    motorway = (_class == "motorway") | (pl.col("motorroad") == "yes")
    barred = _class.is_in(list(_BARRED_COSTS)) | motorway | driveway | (closed & (tagged == "none"))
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
            sidewalk=path & (pl.col("footway").is_in(["sidewalk", "crossing"]) | (pl.col("is_sidepath") == "yes")),
            tunnel=pl.col("tunnel") == "yes",
            speed_kmh=pl.when(motorway).then(100).otherwise(_speed_kmh()),
            lanes_each_way=_lanes_each_way(),
            quiet=_class.is_in(["residential", "living_street", "service"]),
            own_cost=_own_cost(motorway, cycle_track, driveway),
            closed=closed & ~motorway,
            direction=pl.when(_contraflow()).then(0).otherwise(_direction()),
        )
    )


def stress() -> pl.Expr:
    """The level of traffic stress of a classified way: 1 suits children, 2 most adults, and 4 only the fearless."""
    speed, lanes, facility = pl.col("speed_kmh"), pl.col("lanes_each_way"), pl.col("facility")
    by_speed = 1 + (speed > 41).cast(pl.Int8) + (speed > 51).cast(pl.Int8) + (speed > 65).cast(pl.Int8)
    in_lane = pl.max_horizontal(by_speed, lanes.clip(1, 3))
    calm = (speed <= 33) | (pl.col("quiet") & (speed <= 41))
    slow = pl.when(calm).then(1).when((speed <= 41) | (pl.col("quiet") & (speed <= 51))).then(2)
    mixed = slow.when(speed <= 51).then(3).otherwise(4) + (lanes.clip(1, 3) - 1)
    apart = pl.col("off_road") | (pl.col("road_class") == "steps") | (facility == "protected")
    return pl.when(apart).then(1).when(facility == "painted").then(in_lane).otherwise(mixed.clip(1, 4)).cast(pl.Int8)


def costs() -> dict[str, pl.Expr]:
    """`forward_cost` and `backward_cost` of a classified way that has its `stress`."""
    facility = pl.col("facility")
    street = pl.col("stress").replace_strict(_STRESS_COSTS) - 0.05 * (facility == "painted")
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
    shared |= (pl.col("bicycle_road") == "yes") | (pl.col("cyclestreet") == "yes")
    painted = _any_side("lane", "opposite_lane", "buffered_lane")
    built = pl.when(track).then(pl.lit("protected")).when(painted).then(pl.lit("painted"))
    return built.when(shared).then(pl.lit("shared")).otherwise(pl.lit("none"))


def _direction() -> pl.Expr:
    oneway = pl.col("oneway")
    implied = (oneway == "") & (pl.col("junction").is_in(["roundabout", "circular"]) | (_class == "motorway"))
    return pl.when(oneway.is_in(["yes", "true", "1"]) | implied).then(1).when(oneway == "-1").then(-1).otherwise(0)


def _contraflow() -> pl.Expr:
    return (pl.col("oneway:bicycle") == "no") | pl.any_horizontal(pl.col(LANE_TAGS).str.starts_with("opposite"))


def _speed_kmh() -> pl.Expr:
    limit = pl.col("maxspeed")
    posted = limit.str.extract(r"(\d+)").cast(pl.Float64, strict=False)
    posted *= pl.when(limit.str.contains("mph")).then(1.609).otherwise(1)
    zone = pl.when(limit.str.ends_with("urban")).then(50).when(limit.str.ends_with("rural")).then(80)
    usual = _class.replace_strict({name: speed for name, (speed, _) in _STREETS.items()}, default=0)
    return pl.coalesce(posted, zone, usual)


def _lanes_each_way() -> pl.Expr:
    tagged = pl.col("lanes").str.extract(r"(\d+)").cast(pl.Int64, strict=False)
    usual = _class.replace_strict({name: lanes for name, (_, lanes) in _STREETS.items()}, default=2)
    return pl.coalesce(pl.when(_direction() == 0).then(tagged // 2).otherwise(tagged), usual // 2).clip(1)
