"""What holds for every network, and street maps as GIS layers."""

import geopandas
import pytest
import shapely
from pyproj import Geod

from laneplan.models.network import CROSSINGS, LINKS, SEGMENTS
from laneplan.tasks.network.graph.geometry import shapes_of
from support.streets import degrees


def assert_sound(network):
    segments, links = network.segments, network.links
    assert (segments.schema, links.schema) == (SEGMENTS, LINKS)
    assert segments["segment_id"].is_unique().all()
    assert segments["segment_id"].is_between(1, 10**15 - 1).all()
    assert set(links["segment_id"]) == set(segments["segment_id"])
    assert {*segments["from_node"], *segments["to_node"]} <= {*links["from_node"], *links["to_node"]}
    always_known = segments.select(segments.columns[: segments.columns.index("speed_kmh")]).drop("name")
    assert not any(always_known.null_count().row(0)) and not any(links.drop("^.*_before$").null_count().row(0))
    assert (segments["room"].is_not_null() == (segments["kind"] == "street")).all()
    streets = segments.filter(kind="street")
    assert (streets["bare_stress"] >= streets.select("stress", "painted_stress").max_horizontal()).all()
    assert ((streets["painted_stress"] == 1) == (streets["suited_facility"] == "painted")).all()
    crossings = network.crossings
    assert crossings.schema == CROSSINGS
    assert crossings["crossing_id"].is_unique().all() and set(crossings["crossing_id"]).isdisjoint(
        segments["segment_id"]
    )
    ends = links.select("from_node", "to_node").rows()
    for turn in crossings["turns"].explode().drop_nulls():
        assert turn["node"] in ends[turn["from_link"]] and turn["node"] in ends[turn["to_link"]]
    for frame in (segments, links):
        lines = shapes_of(frame)
        places = {}
        for column, end in (("from_node", 0), ("to_node", -1)):
            for node, place in zip(frame[column], shapely.get_coordinates(shapely.get_point(lines, end)), strict=True):
                assert abs(places.setdefault(node, place) - place).max() < 1e-8
        geodesic = [Geod(ellps="WGS84").geometry_length(line) for line in lines[:300]]
        assert frame["length_m"][:300].to_list() == pytest.approx(geodesic, rel=1e-4, abs=0.01)


def write_layer(path, ways, crs=4326, **options):
    lines = [shapely.LineString(degrees(line)) for line, _ in ways]
    geopandas.GeoDataFrame([tags for _, tags in ways], geometry=lines, crs=4326).to_crs(crs).to_file(path, **options)
    return path
