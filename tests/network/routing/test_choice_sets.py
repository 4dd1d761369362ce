from itertools import combinations, pairwise

import polars as pl
import pytest

from laneplan.models.errors import InputError
from laneplan.models.streets import StreetSettings
from laneplan.tasks.demand.matching import Matcher, choice_sets
from laneplan.tasks.network.streets import build_network
from support.streets import along, degrees, grid, network_of, node_id, osm_xml, traced, untraced, way


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    return network_of(tmp_path_factory.mktemp("grid"), [*grid(), way((3000, 0), (3000, 900), name="Island")])


def ridden(network, *rides):
    """Each ride is its weight and then its corners."""
    found = [Matcher(network).match(traced(along(*corners))).routes for _, *corners in rides]
    return pl.concat(found).with_columns(weight=pl.Series([float(ride[0]) for ride in rides]))


def test_rides_between_two_junctions_are_one_set_with_distinct_connected_alternatives(network):
    east, north = ((0, 0), (600, 0), (600, 600)), ((0, 0), (0, 600), (600, 600))
    sets = choice_sets(network, ridden(network, (2, *east), (3, *north), (4, (30, 0), *east[1:])))
    assert sets["od_id"].n_unique() == 1
    assert sorted(sets["weight"])[-3:] == [0, 3, 6] and 5 <= sets.height <= 7
    assert sets["length_m"].to_list() == pytest.approx([1200] * sets.height, abs=1)
    nodes = {segment: set(ends) for segment, *ends in network.segments["segment_id", "from_node", "to_node"].rows()}
    routes = sets["segment_ids"].to_list()
    assert all(nodes[a] & nodes[b] for route in routes for a, b in pairwise(route))
    assert all(len(set(a) & set(b)) <= 0.8 * 6 for a, b in combinations(routes, 2))


def test_loops_outings_and_unconnected_routes_keep_their_one_route(network):
    loop = (1, (0, 0), (400, 0), (400, 400), (0, 400), (0, 0))
    routes = ridden(network, loop, (2, (0, 0), (0, 1000), (200, 1000), (200, 0))).select("segment_ids", "weight")
    apart = [routes["segment_ids"][0][0], network.segments.filter(name="Island")["segment_id"][0]]
    for observed in (routes[:1], routes[1:], pl.DataFrame({"segment_ids": [apart], "weight": 3.0}), routes, routes[:0]):
        sets = choice_sets(network, observed)
        assert sorted(sets["segment_ids", "weight"].rows()) == sorted(observed.rows())
        assert sets["od_id"].is_unique().all() and sets["length_m"].is_finite().all()


def test_a_street_that_is_ridden_in_part_adds_only_that_part(tmp_path):
    paths = [way((100, 0), (100, -200), highway="footway"), way((180, 0), (180, 200), highway="footway")]
    network = network_of(tmp_path, [way((0, 0), (100, 0), (180, 0), (280, 0)), *paths])
    sets = choice_sets(network, ridden(network, (1, (100, -200), (100, 0), (180, 0), (180, 200))))
    assert sets["length_m"].to_list() == pytest.approx([480], abs=1)


def test_weight_is_conserved_and_the_order_of_rides_does_not_matter(network):
    pairs = [[(x, 0), (1000 - x, y)] for x in range(0, 1000, 90) for y in (300, 800)]
    routes = Matcher(network).match(untraced(*pairs)).routes.with_columns(weight=pl.col("ride_id") + 0.5)
    sets = choice_sets(network, routes)
    assert sets["weight"].sum() == routes["weight"].sum()
    assert sets.equals(choice_sets(network, routes.reverse()))
    assert (sets.group_by("od_id").agg(pl.sum("weight"))["weight"] > 0).all()


def test_a_route_from_another_network_is_refused(network):
    with pytest.raises(InputError, match="segment 7"):
        choice_sets(network, pl.DataFrame({"segment_ids": [[7]], "weight": 1.0}))


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_two_junctions_in_one_place_do_no_harm(tmp_path):
    ways = [way((0, 0), (300, 0), (300, 300)), way((300, 0), (300, -99)), way((0, 0), (0, 99))]
    twin = osm_xml(ways).replace("</osm>", '<node id="7" lon="{}" lat="{}"/>'.format(*degrees((300, 300))))
    links = [(node_id((300, 300)), 7, "path"), (7, node_id((0, 99)), "residential")]
    twin += "".join(
        f'<way id="9{a}"><nd ref="{a}"/><nd ref="{b}"/><tag k="highway" v="{c}"/></way>' for a, b, c in links
    )
    (tmp_path / "twin.osm").write_text(twin + "</osm>")
    network = build_network(StreetSettings(file=tmp_path / "twin.osm"))
    assert network.links["length_m"].min() == 0
    sets = choice_sets(network, ridden(network, (1, (300, -99), (300, 300), (0, 99))))
    assert sets.filter(weight=1)["length_m"].is_between(700, 1200).all() and sets["weight"].sum() == 1
