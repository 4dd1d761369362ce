import gzip
import json
import re
import zipfile
from itertools import pairwise

import osmium
import polars as pl
import pytest
import shapely

from laneplan.models.errors import InputError
from laneplan.models.streets import StreetSettings
from laneplan.tasks.network.streets import build_network
from laneplan.tasks.reading.files.layers import read_layer
from support.networks import write_layer
from support.streets import degrees, grid, metres, network_of, node_id, osm_xml, way

pytestmark = pytest.mark.slow

WAYS = [*grid(3), way((400, 200), (500, 260), (600, 200), name="Bärenstraße", highway="primary", oneway="yes")]
BLOCKS = [(ends, tags) for line, tags in WAYS[:-1] for ends in pairwise(line)] + WAYS[-1:]


def written(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def pbf(folder):
    with osmium.SimpleWriter(folder / "a.pbf") as writer:
        for entity in osmium.FileProcessor(written(folder / "a.osm", osm_xml(WAYS))):
            writer.add(entity)
    return folder / "a.pbf"


def nodes_last(folder):
    lines = osm_xml(WAYS).splitlines()
    return written(folder / "a.xml", "\n".join([*lines[:2], *reversed(lines[2:-1]), lines[-1]]))


def overpass(folder, geometry):
    def place(point):
        return dict(zip(("lon", "lat"), degrees(point), strict=True))

    elements = [
        {"type": "way", "id": number, "tags": tags, "nodes": [node_id(point) for point in line]}
        | ({"geometry": [place(point) for point in line]} if geometry else {})
        for number, (line, tags) in enumerate(WAYS, 1)
    ]
    nodes = [{"type": "node", "id": node_id(point)} | place(point) for line, _ in WAYS for point in line]
    return written(folder / "a.json", json.dumps({"elements": elements + ([] if geometry else nodes)}))


def graphml(folder):
    def data(**values):
        return "".join(f'<data key="{key}">{value}</data>' for key, value in values.items())

    keys = [f'<key id="{name}" attr.name="{name}"/>' for name in ("x", "y", "name", "highway", "oneway", "geometry")]
    points = {point for line, _ in BLOCKS for point in (line[0], line[-1])}
    nodes = [f'<node id="{node_id(p)}">{data(x=degrees(p)[0], y=degrees(p)[1])}</node>' for p in points]
    edges = [
        f'<edge source="{node_id(line[0])}" target="{node_id(line[-1])}">'
        + data(**tags | {"highway": [tags["highway"], "road"]}, geometry=shapely.LineString(degrees(line)).wkt)
        + "</edge>"
        for line, tags in BLOCKS + [(line[::-1], tags) for line, tags in BLOCKS[:-1]]
    ]
    parts = ["<graphml>", *keys, '<graph edgedefault="directed">', *nodes, *edges, "</graph></graphml>"]
    return written(folder / "a.graphml", "".join(parts))


def zipped_shapefile(folder):
    write_layer(folder / "a.shp", BLOCKS, 25832)
    with zipfile.ZipFile(folder / "b.zip", "w") as archive:
        for part in folder.glob("a.*"):
            archive.write(part, f"export/{part.name}")
    return folder / "b.zip"


FORMATS = {
    "pbf": pbf,
    "xml with its nodes last": nodes_last,
    "xml from an editor": lambda f: written(f / "a.osm", re.sub(r'(id|ref)="', r'\1="-', osm_xml(WAYS))),
    "overpass with nodes": lambda f: overpass(f, False),
    "overpass with geometry": lambda f: overpass(f, True),
    "graphml": graphml,
    "geopackage in feet": lambda f: write_layer(f / "a: b.gpkg", BLOCKS, "+proj=utm +zone=32 +datum=WGS84 +units=ft"),
    "projected geojson": lambda f: write_layer(f / "a.geojson", BLOCKS, 3857),
    "lines that are not cut at junctions": lambda f: write_layer(
        f / "a.geojson", [*(((line[0], line[-1]), tags) for line, tags in WAYS[:-1]), WAYS[-1]]
    ),
    "shapefile": lambda f: write_layer(f / "a.shp", BLOCKS, 25832),
    "zipped shapefile": zipped_shapefile,
}


def outline(network):
    links = network.links.group_by("segment_id").agg(cost=pl.max_horizontal("forward_cost", "backward_cost").max())
    segments = network.segments.join(links, on="segment_id")
    rows = segments.select("name", "road_class", pl.col("length_m").round(), "cost").rows()
    return sorted(rows), len({*segments["from_node"], *segments["to_node"]})


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_streets_gzipped_or_not(tmp_path, name):
    expected, path = outline(network_of(tmp_path, WAYS)), FORMATS[name](tmp_path)
    assert outline(build_network(StreetSettings(file=path))) == expected
    if path.suffix != ".zip":
        packed = written(path.with_name(path.name + ".gz"), gzip.compress(path.read_bytes()))
        assert outline(build_network(StreetSettings(file=packed))) == expected


@pytest.mark.parametrize("name", [name for name in FORMATS if name != "shapefile"])
def test_half_a_file_is_refused_by_name(tmp_path, name):
    path = FORMATS[name](tmp_path)
    written(path, path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError) as error:
        build_network(StreetSettings(file=path))
    assert error.value.file == path


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "no such file"),
        (b"", "empty"),
        (b"a,b\n1,2\n", "not a format"),
        (b"<OGRVRTDataSource/>", "not a format"),
        (b'{"a": 1}', "not GeoJSON"),
        (b'{"elements": [3]}', "not a whole Overpass"),
        (b'{"elements": [{"type": "WAY"}]}', "has the type"),
        (b'{"elements": []}', "no streets"),
        (b"<graphml/>", "no streets"),
        (b'{"type": "FeatureCollection", "features": []}', "no lines"),
        (b'{"type": "Point", "coordinates": [9, 48]}', "no lines"),
        (b'{"type": "LineString", "coordinates": [[500000, 5300000], [500100, 5300000]]}', "not longitude"),
        (b'{"type": "Point", "coordinates": [9, 48], "crs": {"type": "link", "properties": {}}}', "is a link"),
    ],
)
def test_a_file_that_is_no_street_file_is_refused_with_its_cause(tmp_path, content, cause):
    path = tmp_path / "a.geojson"
    with pytest.raises(InputError, match=cause):
        build_network(StreetSettings(file=path if content is None else written(path, content)))


def test_a_layer_is_chosen_by_name(tmp_path):
    write_layer(tmp_path / "a.gpkg", BLOCKS, layer="streets")
    path = write_layer(tmp_path / "a.gpkg", BLOCKS[:2], layer="lanes")
    assert read_layer(path, "Lanes").height == 2
    with pytest.raises(InputError, match="streets, lanes"):
        read_layer(path)


def test_centre_lines_that_nearly_touch_are_joined(tmp_path):
    ways = [way((0, 0), (400, 0)), way((200, 0.6), (200, 150)), way((200.5, 150), (300, 150))]
    segments = build_network(StreetSettings(file=write_layer(tmp_path / "a.gpkg", ways))).segments
    assert sorted(segments["length_m"]) == pytest.approx([200, 200, 250], abs=1.5)


def test_a_bridge_in_centre_lines_that_are_cut_at_junctions_is_no_junction(tmp_path):
    path = write_layer(tmp_path / "a.gpkg", [*BLOCKS, way((0, 0), (400, 200), name="Bridge")])
    assert build_network(StreetSettings(file=path)).segments.filter(name="Bridge").height == 1


def test_a_citys_own_columns_and_codes_are_translated(tmp_path):
    rows = [{"ST_NM": "A", "FC": 1, "BIKE": "Buffered Lane"}, {"ST_NM": "B", "FC": 2, "BIKE": None}]
    path = write_layer(tmp_path / "a.gpkg", [(((0, 99 * i), (200, 99 * i)), row) for i, row in enumerate(rows)])
    settings = {"file": path, "name_column": "st_nm", "class_column": "FC", "facility_column": "BIKE"}
    network = build_network(StreetSettings(**settings, classes={"1": "primary", "2": "motorway"}))
    assert network.segments.sort("name")["name", "kind", "facility"].rows() == [
        ("A", "street", "painted"),
        ("B", "barred", "none"),
    ]
    with pytest.raises(InputError, match="unknown road classes: 1, 2"):
        build_network(StreetSettings(**settings))
    with pytest.raises(InputError, match="ST_NM, FC, BIKE"):
        build_network(StreetSettings(file=path, name_column="label"))


def test_a_boundary_clips_the_streets_and_keeps_the_ids_inside(tmp_path):
    def boundary(*box):
        area = shapely.transform(shapely.box(*box), degrees)
        return written(tmp_path / "boundary.geojson", shapely.to_geojson(area))

    whole = network_of(tmp_path, grid()).segments
    clipped = network_of(tmp_path, grid(), boundary=boundary(-10, -10, 410, 1010)).segments
    assert shapely.total_bounds(metres(clipped["geometry"].to_numpy())) == pytest.approx([0, 0, 400, 1000], abs=1)
    assert set(clipped.filter(name="x200")["segment_id"]) == set(whole.filter(name="x200")["segment_id"])
    with pytest.raises(InputError, match="no street lies inside"):
        network_of(tmp_path, grid(), boundary=boundary(5000, 5000, 6000, 6000))


@pytest.mark.parametrize(("complete", "uncovered"), [(False, "painted"), (True, "none")])
def test_the_citys_lanes_override_osm(tmp_path, complete, uncovered):
    ways = [way((0, 100 * row), (300, 100 * row), name=name, cycleway="lane") for row, name in enumerate("ABCD")]
    lanes = [(((0, 5), (300, 5)), {"type": "Protected Bike Lane"}), (((0, 96), (300, 96)), {"type": "Removed"})]
    lanes += [(((0, 200), (300, 200)), {"type": "X1"}), (((150, 250), (150, 350)), {"type": "Cycle track"})]
    settings = {"lanes": write_layer(tmp_path / "lanes.gpkg", lanes, 25832), "lanes_complete": complete}
    network = network_of(tmp_path, ways, **settings, facilities={"x1": "shared"})
    downgraded = "shared" if complete else "painted"
    assert network.segments.sort("name")["facility"].to_list() == ["protected", "none", downgraded, uncovered]
    with pytest.raises(InputError, match="unknown lane types: X1"):
        network_of(tmp_path, ways, **settings)


def test_lanes_of_another_city_are_refused(tmp_path):
    lanes = write_layer(tmp_path / "lanes.geojson", [way((9000, 0), (9300, 0))])
    with pytest.raises(InputError, match="none of these lanes"):
        network_of(tmp_path, grid(), lanes=lanes)


def test_odd_attributes_and_features_without_a_line_do_no_harm(tmp_path):
    line = {"type": "MultiLineString", "coordinates": [[[9, 48, 310], [9.01, 48, 320]]]}
    odd = {"name": "High\nStreet\0", "geometry": "x", "highway": ["primary"], "lanes": 2.0, "ref": {"a": 1}}
    features = [{"type": "Feature", "properties": tags, "geometry": shape} for tags, shape in ((odd, line), ({}, None))]
    path = written(
        tmp_path / "a.json", json.dumps({"type": "FeatureCollection", "features": features}).encode("utf-16")
    )
    assert build_network(StreetSettings(file=path)).segments["name", "road_class"].rows() == [
        ("High Street", "primary")
    ]


@pytest.mark.parametrize(("lost", "cause"), [(".shx", "not whole"), (".prj", r"\.prj"), (".cpg", "encoding")])
def test_a_shapefile_that_lacks_a_part_says_which(tmp_path, lost, cause):
    path = write_layer(tmp_path / "a.shp", BLOCKS, 25832, encoding="latin1")
    path.with_suffix(lost).unlink()
    with pytest.raises(InputError, match=cause):
        read_layer(path)


@pytest.mark.parametrize(
    ("words", "road_class"),
    [("Principal Arterial - Interstate", "motorway"), ("Sub-Arterial", "secondary"), ("Bike Path", "cycleway")],
)
def test_the_most_telling_word_of_a_class_decides(tmp_path, words, road_class):
    path = write_layer(tmp_path / "a.gpkg", [([(0, 0), (300, 0)], {"class": words})])
    assert build_network(StreetSettings(file=path)).segments["road_class"].to_list() == [road_class]


@pytest.mark.parametrize("no", [False, 0, "N"])
def test_lines_that_say_they_are_no_bridge_meet_where_they_cross(tmp_path, no):
    cross = [([(0, 200), (400, 200)], {"bridge": no}), ([(200, 0), (200, 400)], {"bridge": no})]
    assert build_network(StreetSettings(file=write_layer(tmp_path / "a.gpkg", cross))).segments.height == 4


def test_lanes_that_are_only_planned_or_not_protected_do_not_count_as_more(tmp_path):
    rows = [("Protected", "Proposed"), ("Non-Protected Bike Lane", "Existing"), ("Neighborhood Greenway", "")]
    lines = [[(0, 200 * n), (300, 200 * n)] for n in range(3)]
    lanes = [(line, {"type": kind, "STATUS": status}) for line, (kind, status) in zip(lines, rows, strict=True)]
    streets = [way(*line, name=str(n)) for n, line in enumerate(lines)]
    network = network_of(tmp_path, streets, lanes=write_layer(tmp_path / "lanes.gpkg", lanes))
    assert network.segments.sort("name")["facility"].to_list() == ["none", "painted", "calmed"]


@pytest.mark.parametrize("fault", [{"type": "Linestring."}, {"coordinates": [[10, None], [10.01, 50]]}])
def test_a_geojson_street_that_cannot_be_read_is_not_lost_in_silence(tmp_path, fault):
    line = {"type": "LineString", "coordinates": [[10, 50], [10.01, 50]]}
    features = [{"type": "Feature", "properties": {}, "geometry": shape} for shape in (line, None, line | fault)]
    path = written(tmp_path / "a.geojson", json.dumps({"type": "FeatureCollection", "features": features}))
    with pytest.raises(InputError, match="feature 3"):
        read_layer(path)


def test_a_geojson_feature_of_a_misspelt_type_is_not_lost_in_silence(tmp_path):
    line = {"type": "LineString", "coordinates": [[10, 50], [10.01, 50]]}
    features = [{"type": kind, "properties": {}, "geometry": line} for kind in ("Feature", "FEATURE")]
    path = written(tmp_path / "a.geojson", json.dumps({"type": "FeatureCollection", "features": features}))
    with pytest.raises(InputError, match="feature 2"):
        read_layer(path)
