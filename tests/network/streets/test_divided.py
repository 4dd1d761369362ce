import polars as pl
import pytest
import shapely

from laneplan.models.streets import StreetSettings
from laneplan.tasks.demand.matching import Matcher
from laneplan.tasks.network.streets import build_network
from support.networks import assert_sound, write_layer
from support.streets import along, metres, network_of, traced, way

pytestmark = pytest.mark.slow

XS = (0, 200, 400, 600)


def avenue(gap=16, north=None, south=None):
    """Two carriageways, crossed by a street at each end of three blocks."""
    tags = {"highway": "primary", "name": "Avenue", "oneway": "yes"}
    crossing = [way((x, -150), (x, 0), (x, gap), (x, 150), name=f"x{x}") for x in XS]
    eastward = way(*((x, 0) for x in XS), **tags | (south or {}))
    return [eastward, way(*((x, gap) for x in reversed(XS)), **tags | (north or {})), *crossing]


def main_street(network):
    return network.segments.filter(road_class="primary")


def test_a_divided_street_is_one_unbroken_line_with_the_links_of_both_carriageways(tmp_path):
    joined = network_of(tmp_path, avenue())
    apart = network_of(tmp_path, avenue(), join_divided=False)
    assert_sound(joined)
    assert main_street(apart)["length_m"].sum() == pytest.approx(1200, abs=1)
    line = shapely.line_merge(shapely.union_all(metres(main_street(joined)["geometry"].to_numpy())))
    assert (line.geom_type, round(line.length)) == ("LineString", 600)
    assert main_street(joined)["divided"].all()
    assert sorted(joined.links.drop("segment_id").rows()) == sorted(apart.links.drop("segment_id").rows())


def test_ids_stay_and_the_others_are_accounted_for(tmp_path):
    joined = network_of(tmp_path, avenue()).segments
    apart = network_of(tmp_path, avenue(), join_divided=False).segments
    former = joined["former"].drop_nulls().explode().struct.unnest()
    assert sorted([*joined["segment_id"], *former["segment_id"]]) == sorted(apart["segment_id"])
    assert former["share"].to_list() == [1, 1, 1]


def test_rides_in_both_directions_count_for_the_same_segments(tmp_path):
    matcher = Matcher(network_of(tmp_path, avenue()))
    east = matcher.match(traced(along((0, 0), (600, 0)))).routes["segment_ids"][0].to_list()
    west = matcher.match(traced(along((600, 16), (0, 16)))).routes["segment_ids"][0].to_list()
    assert len(east) == 3 and east == west[::-1]


@pytest.mark.parametrize(
    "ways",
    [avenue(gap=80), avenue(north={"oneway": "-1", "name": "Other"}), avenue(40, {"name": "Other"})],
    ids=["a block apart", "the same way", "of another name"],
)
def test_other_parallel_streets_stay_apart(tmp_path, ways):
    assert main_street(network_of(tmp_path, ways))["length_m"].sum() == pytest.approx(1200, abs=1)


@pytest.mark.parametrize(("speed", "streets"), [("50", {"primary"}), ("30", {"primary", "residential"})])
def test_a_frontage_road_counts_for_its_main_road_unless_it_is_quiet(tmp_path, speed, streets):
    ways = avenue(25, {"highway": "residential", "maxspeed": speed, "lanes": "1"}, {"oneway": "no", "lanes": "4"})
    network = network_of(tmp_path, ways)
    assert_sound(network)
    assert set(network.segments.filter(name="Avenue")["road_class"]) == streets
    assert main_street(network)["traffic_lanes", "divided"].rows() == [(4, False)] * 3


def test_the_blocks_of_a_winding_street_are_not_joined_to_each_other(tmp_path):
    bends = [(0, 0), (100, 0), (108, 5), (115, 13), (200, 80), (206, 80), (300, 60)]
    ways = [way(*bends, name="Bend", highway="primary"), *(way(point, (point[0], -200)) for point in bends)]
    assert main_street(network_of(tmp_path, ways)).height == 6


def test_a_roundabout_is_no_divided_street(tmp_path):
    ring = way((0, 0), (30, 0), (30, 30), (0, 30), (0, 0), junction="roundabout", name="Circus", highway="primary")
    arms = [way((0, 0), (-99, -99)), way((30, 30), (130, 130))]
    assert main_street(network_of(tmp_path, [ring, *arms]))["length_m"].sum() == pytest.approx(120, abs=1)


def test_a_divided_street_describes_both_carriageways(tmp_path):
    ways = avenue(north={"lanes": "1", "width": "3.5", "maxspeed": "50"}, south={"lanes": "2", "width": "7"})
    columns = ["traffic_lanes", "width_m", "speed_kmh", "room", "stress"]
    assert main_street(network_of(tmp_path, ways))[columns].unique().rows() == [(3, 10.5, 50, "tight", 4)]


def test_a_long_block_is_cut_across_from_a_street_that_meets_only_the_other_side(tmp_path):
    tags = {"highway": "primary", "name": "Avenue", "oneway": "yes"}
    ways = [way((0, 0), (200, 0), (900, 0), **tags), way((900, 16), (600, 16), (0, 16), **tags)]
    ways += [way((200, 0), (200, -99)), way((600, 16), (600, 99))]
    network = network_of(tmp_path, ways)
    assert_sound(network)
    assert sorted(main_street(network)["length_m"]) == pytest.approx([200, 300, 400], abs=21)


def test_centre_lines_without_one_ways_are_joined_by_their_name(tmp_path):
    ways = [(line, {"name": tags["name"], "highway": tags["highway"]}) for line, tags in avenue()]
    network = build_network(StreetSettings(file=write_layer(tmp_path / "a.gpkg", ways)))
    assert main_street(network)["length_m"].sum() == pytest.approx(600, abs=1)


def test_in_a_real_city_no_link_is_lost_and_only_divided_streets_change(shared):
    file = shared / "data/hamburg/streets.graphml.gz"
    joined, apart = (build_network(StreetSettings(file=file, join_divided=join)) for join in (True, False))
    assert_sound(joined)
    assert joined.links["length_m"].sum() == pytest.approx(apart.links["length_m"].sum())
    former = joined.segments["former"].drop_nulls().explode().struct.unnest()
    assert set(apart.segments["segment_id"]) - set(joined.segments["segment_id"]) == set(former["segment_id"])
    assert former.group_by("segment_id").agg(pl.sum("share"))["share"].to_numpy() == pytest.approx(1, abs=1e-4)
    assert apart.segments["length_m"].sum() - joined.segments["length_m"].sum() > 40_000
