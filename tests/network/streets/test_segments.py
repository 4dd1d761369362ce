import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from laneplan.models.streets import StreetSettings
from laneplan.tasks.network.streets import build_network
from support.networks import assert_sound
from support.streets import grid, network_of, way

MAIN = way(*((x, 0) for x in range(0, 401, 50)), name="Main", highway="secondary")


def streets(network):
    return network.segments.filter(kind="street")


def test_a_grid_has_one_segment_a_block(tmp_path):
    network = network_of(tmp_path, grid(4))
    assert_sound(network)
    assert sorted(network.segments["length_m"].round()) == [200] * 24


def test_ways_that_continue_one_another_are_one_segment_with_all_their_ids(tmp_path):
    network = network_of(tmp_path, [way((0, 0), (60, 0)), way((120, 0), (60, 0)), way((120, 0), (200, 0))])
    assert network.segments["osm_way_ids"].to_list() == [[1, 2, 3]]


def test_driveways_and_crossings_do_not_chop_a_street(tmp_path):
    drives = [way((x, 0), (x, 40), highway="service", service="driveway") for x in (50, 100, 200, 350)]
    crossings = [way((x, -8), (x, 0), (x, 8), highway="footway", footway="crossing") for x in (150, 250)]
    network = network_of(tmp_path, [MAIN, *drives, *crossings])
    assert streets(network)["length_m"].round().to_list() == [400]
    assert network.segments.filter(kind="barred").height == 4


@pytest.mark.parametrize(
    ("highway", "x", "lengths"),
    [("cycleway", 50, [50, 350]), ("footway", 50, [400]), ("footway", 200, [200, 200]), ("residential", 50, [50, 350])],
)
def test_a_path_cuts_a_street_if_it_is_for_cycling_or_leaves_long_parts(tmp_path, highway, x, lengths):
    network = network_of(tmp_path, [MAIN, way((x, 0), (x, 200), highway=highway)])
    assert sorted(network.segments.filter(name="Main")["length_m"].round()) == lengths


def test_a_street_is_cut_where_its_lane_ends_but_not_at_a_short_break(tmp_path):
    lane = {"cycleway": "lane"}
    ways = [way((0, 0), (150, 0), **lane), way((150, 0), (170, 0)), way((170, 0), (300, 0), **lane)]
    network = network_of(tmp_path, [*ways, way((300, 0), (500, 0))])
    assert sorted(network.segments.select("facility", pl.col("length_m").round()).rows()) == [
        ("none", 200),
        ("painted", 300),
    ]


@pytest.mark.parametrize(("highway", "facility"), [("footway", "none"), ("cycleway", "protected")])
def test_a_way_beside_a_street_counts_for_each_block_that_it_passes(tmp_path, highway, facility):
    side_street = way((200, 0), (200, -150), name="Side")
    network = network_of(tmp_path, [MAIN, side_street, way((0, 10), (400, 10), highway=highway)])
    assert_sound(network)
    blocks = network.segments.filter(name="Main")
    assert network.segments.height == 3
    assert blocks["facility"].to_list() == [facility] * 2
    ridden = network.links.join(blocks, on="segment_id", how="semi").group_by("segment_id").agg(pl.sum("length_m"))
    assert ridden["length_m"].to_list() == pytest.approx([400, 400], abs=20)


def test_a_track_serves_only_the_nearer_of_two_streets(tmp_path):
    ways = [MAIN, way((0, -10), (400, -10), name="Far"), way((0, 7), (400, 7), highway="cycleway")]
    assert dict(network_of(tmp_path, ways).segments["name", "facility"].rows()) == {"Main": "protected", "Far": "none"}


@pytest.mark.parametrize("street", [way((0, 0), (400, 0), highway="motorway"), way((0, -40), (400, -40))])
def test_a_track_beside_a_motorway_or_far_from_a_street_is_its_own_segment(tmp_path, street):
    network = network_of(tmp_path, [street, way((0, 10), (400, 10), highway="cycleway")])
    assert network.segments.filter(facility="protected")["kind"].to_list() == ["path"]


def test_a_path_counts_for_a_street_only_while_it_follows_it(tmp_path):
    network = network_of(tmp_path, [MAIN, way((0, 10), (150, 10), (150, 300), highway="path")])
    assert network.segments.filter(kind="path")["length_m"].to_list() == pytest.approx([290], abs=20)


def test_ids_survive_changes_elsewhere_new_driveways_and_redrawn_ways(tmp_path):
    before = network_of(tmp_path, grid(4)).segments
    redrawn = [(line[::-1], tags) for line, tags in reversed(grid(4)) if tags["name"] != "y200"]
    redrawn += [way((0, 200), (90, 200), name="y200"), way((90, 200), (200, 200), (400, 200), (600, 200), name="y200")]
    new = [way((90, 200), (90, 240), highway="service"), way((600, 400), (900, 400), name="New")]
    after = network_of(tmp_path, redrawn + new).segments
    assert after.join(before, on=["segment_id", "name"]).height == before.height == after.height - 2


def test_parallel_streets_and_rings_have_ids_of_their_own(tmp_path):
    ways = [MAIN, way((100, 0), (200, 90), (300, 0)), way((100, 0), (200, -90), (300, 0))]
    network = network_of(tmp_path, [*ways, way((0, 500), (90, 500), (90, 590), (0, 500))])
    assert_sound(network)
    assert network.segments.height == 6


@pytest.mark.slow
@settings(max_examples=25)
@given(
    st.lists(
        st.tuples(
            st.lists(st.tuples(*[st.sampled_from([0, 12, 60, 200])] * 2), min_size=2, max_size=5),
            st.sampled_from(["residential", "footway", "cycleway", "service", "steps"]),
        ),
        max_size=8,
    )
)
def test_any_tangle_of_ways_gives_a_sound_network(tmp_path_factory, lines):
    ways = [way((0, 0), (-50, 0), highway="path"), *(way(*points, highway=highway) for points, highway in lines)]
    assert_sound(network_of(tmp_path_factory.mktemp("tangle"), ways))


@pytest.mark.parametrize("file", ["amherst/amherst.osm.pbf", "networks/aachen.osm.pbf", "oslo/streets.graphml.gz"])
def test_real_streets_are_sound_and_not_in_crumbs(shared, file):
    network = build_network(StreetSettings(file=shared / "data" / file))
    assert_sound(network)
    assert streets(network)["length_m"].median() > 70
