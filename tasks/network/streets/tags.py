"""What OSM's tags mean to a planner and to a cyclist."""

import polars as pl

from laneplan.tasks.network.routing.metre_costs import street_cost
from laneplan.tasks.network.streets import permissions
from laneplan.tasks.network.streets.cross_section import cross_section, number
from laneplan.tasks.network.streets.speeds import CLASS_KMH, posted_kmh
from laneplan.tasks.network.streets.ways import LANE_TAGS, UNKNOWN_DIRECTION

# What a metre feels like on each class of path, and on a street at each level of stress.
_PATH_COSTS = {"cycleway": 1.0, "path": 1.25, "track": 1.35, "pedestrian": 1.4, "footway": 1.5, "bridleway": 1.8}
_BARRED_COSTS = {"motorway": 10.0, "steps": 6.0}
_WRONG_WAY = 2.0
_FORBIDDEN = 1.6
_ROUGH_COST = 1.8
_FERRY_COST = 3.0  # With the wait.
_SOFT_SURFACES = ("unpaved", "ground", "dirt", "earth", "grass", "sand", "mud", "rock", "woodchips")
_POSTS = "bollard|flex_post|vertical_panel|planter|jersey_barrier|separation_kerb"
NO = ("", "n", "no", "f", "false", "0")
_LINKS = ("motorway_link", "trunk_link", "primary_link", "secondary_link", "tertiary_link")
ROAD_CLASSES = (*CLASS_KMH, *_PATH_COSTS, *_BARRED_COSTS, *_LINKS)

_class = pl.col("highway").str.strip_suffix("_link")
_roundabout = pl.col("junction").is_in(["roundabout", "circular"])
_path = _class.is_in(list(_PATH_COSTS))
_designated = (_class == "cycleway") | pl.col("bicycle").is_in(["designated", "official"])
_ferry = pl.col("highway") == "ferry"


def classify(tags: pl.DataFrame) -> pl.DataFrame:
    """A row for each way that can be ridden: `way`, and what the tags say of it.

    `speed_kmh` and the measures of room are null where the tags give none. `traffic_direction` is 1 for one way as
    drawn, -1 for the other way, and 0 for both; `direction` is the same for bikes. `level` is 1 above the ground and
    -1 below it.
    """
    is_ferry = (pl.col("route") == "ferry") & (pl.col("highway") == "")
    ways = tags.with_row_index("way").filter(pl.col("highway").is_in(ROAD_CLASSES) | is_ferry)
    ways = ways.with_columns(highway=pl.when(is_ferry).then(pl.lit("ferry")).otherwise("highway"))
    ways = ways.with_columns(closed=permissions.is_closed_to_bikes(), tagged=_tagged_facility(), rough=_is_rough())
    closed = pl.col("closed")
    tagged = pl.col("tagged")
    cycle_track = _path & _designated & ~closed & ~pl.col("rough")
    # A service road is a street if it has a name or a lane. The rest are driveways, yards and car parks.
    driveway = (_class == "service") & (tagged == "none")
    driveway &= (pl.col("name") == "") | ~pl.col("service").is_in(["", "alley"])
    motorway = (_class == "motorway") | (pl.col("motorroad") == "yes")
    outline = (pl.col("area") == "yes") & ~_path  # That of a square is kept, as the way across it.
    barred = _class.is_in(list(_BARRED_COSTS)) | motorway | driveway | (closed & (tagged == "none"))
    barred |= outline | _ferry | pl.col("rough")
    sidewalk = pl.col("footway").is_in(["sidewalk", "crossing"]) | (pl.col("is_sidepath") == "yes")
    one_way = (_direction() != 0) | (pl.col("oneway") == UNKNOWN_DIRECTION)
    return (
        ways.lazy()
        .select(
            pl.col("way").cast(pl.Int64),
            name=pl.coalesce(pl.col("name", "ref").replace("", None)),
            road_class=pl.col("highway"),
            kind=pl.when(barred).then(pl.lit("barred")).when(_path).then(pl.lit("path")).otherwise(pl.lit("street")),
            facility=pl.when(cycle_track).then(pl.lit("protected")).when(_path).then(pl.lit("none")).otherwise(tagged),
            off_road=_path,
            rough=pl.col("rough") & ~closed,
            motorway=motorway,
            sidewalk=_path & sidewalk,
            stands_alone=pl.when(_path).then(pl.col("is_sidepath") == "no").otherwise(_denies_tracks()),
            tunnel=pl.col("tunnel") == "yes",
            bridge=~pl.col("bridge").is_in(NO),
            level=_level(),
            roundabout=_roundabout,
            speed_kmh=posted_kmh(),
            **cross_section(one_way),
            lane_markings=pl.col("lane_markings").replace_strict({"yes": True, "no": False}, default=None),
            vehicles_per_day=number("aadt"),
            car_free=permissions.is_car_free() & ~motorway,
            access_only=permissions.is_for_access_only(),
            quiet=_class.is_in(["residential", "living_street", "service"]),
            own_cost=_own_cost(motorway, cycle_track, driveway),
            closed=closed & ~motorway,
            one_way=one_way,
            traffic_direction=_direction(),
            direction=_bike_direction(),
        )
        .collect()
    )


def costs() -> dict[str, pl.Expr]:
    """`forward_cost` and `backward_cost` of a classified way that has its `stress`."""
    facility = pl.col("facility")
    street = street_cost(facility, pl.col("stress"))
    cost = pl.when(facility == "protected").then(1.0).otherwise(pl.coalesce("own_cost", street))
    # A path or a protected lane is above stress 1 only where a planner says so.
    cost = pl.when(pl.col("stress") > 1).then(pl.max_horizontal(cost, street)).otherwise(cost)
    cost *= pl.when("closed").then(_FORBIDDEN).otherwise(1)
    return {
        name: cost * pl.when(pl.col("direction") == against).then(_WRONG_WAY).otherwise(1)
        for name, against in (("forward_cost", -1), ("backward_cost", 1))
    }


def _own_cost(motorway: pl.Expr, cycle_track: pl.Expr, driveway: pl.Expr) -> pl.Expr:
    by_class = _class.replace_strict(_PATH_COSTS | _BARRED_COSTS, default=None)
    allowed = _class.is_in(list(_PATH_COSTS)) & (permissions.welcomes_bikes() | cycle_track)
    special = pl.when(motorway).then(10.0).when(_ferry).then(_FERRY_COST).when("rough").then(_ROUGH_COST)
    return special.when(driveway).then(1.35).when(allowed).then(1.15).otherwise(by_class)


def _any_side(*values: str) -> pl.Expr:
    return pl.any_horizontal(pl.col(LANE_TAGS).is_in(values))


def _tagged_facility() -> pl.Expr:
    track = _any_side("track", "opposite_track", "separate", "sidepath") | (pl.col("bicycle") == "use_sidepath")
    track |= _any_side("lane", "opposite_lane", "buffered_lane") & _is_separated()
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


def _bike_direction() -> pl.Expr:
    own = pl.col("oneway:bicycle").replace_strict({"yes": 1, "-1": -1, "no": 0}, default=None)
    against = pl.when(_direction() == 1).then(pl.lit("-1")).otherwise(pl.lit("yes"))
    lanes_against = ((pl.col(f"{tag}:oneway") == "no") | (pl.col(f"{tag}:oneway") == against) for tag in LANE_TAGS)
    has_contraflow = pl.any_horizontal(*lanes_against, pl.col(LANE_TAGS).str.starts_with("opposite"))
    return pl.coalesce(own, pl.when(has_contraflow).then(0), _direction())


def _is_separated() -> pl.Expr:
    """Which side of a lane faces the traffic depends on the country, and a kerb or parking may be on the other."""
    either_side = [f"{tag}:separation:{side}" for tag in LANE_TAGS for side in ("left", "right")]
    traffic_side = [f"{tag}:separation{sides}" for tag in LANE_TAGS for sides in ("", ":both")]
    barriers = pl.col(traffic_side).str.contains(f"{_POSTS}|kerb|parking_lane|greenery|fence|guard_rail")
    return pl.any_horizontal(pl.col(either_side).str.contains(_POSTS), barriers)


def _denies_tracks() -> pl.Expr:
    neither_side = (pl.col("cycleway:left") == "no") & (pl.col("cycleway:right") == "no")
    return ((pl.col("cycleway:both") == "no") | neither_side) & (pl.col("tagged") == "none")


def _is_rough() -> pl.Expr:
    """Whether a path is unfit for an everyday bike. One that is meant for bikes may be unpaved."""
    is_soft = pl.col("surface").is_in(_SOFT_SURFACES)
    is_soft |= (pl.col("surface") == "") & pl.col("tracktype").is_in(["grade3", "grade4", "grade5"])
    is_for_sport = pl.col("mtb:scale").str.contains("^[1-6]") | pl.col("sac_scale").str.contains("mountain|alpine")
    is_broken = pl.col("smoothness").str.contains("very_bad|horrible|impassable")
    return _path & ((is_soft & ~_designated) | is_for_sport | is_broken)


def _level() -> pl.Expr:
    by_structure = pl.when(pl.col("tunnel") == "yes").then(-1).when(~pl.col("bridge").is_in(NO)).then(1)
    # The layer of a way that is neither only says which of two is drawn on top, unless it is a far one.
    layer = pl.col("layer").cast(pl.Int8, strict=False)
    return pl.coalesce(by_structure, pl.when(layer.is_between(-5, 5) & (layer.abs() > 1)).then(layer.sign()), 0)
