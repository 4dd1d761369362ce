import geopandas
import polars as pl
import pytest
import shapely

from laneplan.models.errors import InputError
from laneplan.tasks.network.streets.corrections import corrected
from support.networks import assert_sound, write_layer
from support.streets import degrees, network_of, way

pytestmark = pytest.mark.slow

WAYS = [
    way((-400, 0), (0, 0), (400, 0), highway="primary", name="Main Street", maxspeed="60", lanes="4"),
    way((0, -200), (0, 0), (0, 200), name="Alder Street"),
    way((400, 0), (400, 300), highway="cycleway", name="Mill Trail"),
]
LON, LAT = degrees((3, 4))
FAR_LON, FAR_LAT = degrees((300, 0))


def built(folder, setting, text):
    (folder / "table.csv").write_text(text, encoding="utf-8")
    network = network_of(folder, WAYS, **{setting: folder / "table.csv"})
    assert_sound(network)
    return network


def levels(network, name):
    return sorted(network.segments.filter(name=name)["stress"])


def cost(network, name):
    return network.links.join(network.segments.filter(name=name), on="segment_id")["forward_cost"].max()


def test_a_street_is_corrected_by_name_with_its_costs_and_its_other_levels(tmp_path):
    before = network_of(tmp_path, WAYS)
    after = built(tmp_path, "corrections", "Street;LTS\nalder st;3\nMill Trail;2\n")
    alder = after.segments.filter(name="Alder Street").select("stress", "bare_stress", "painted_stress")
    assert alder.rows() == [(3, 3, 3)] * 2
    assert all(cost(after, name) > cost(before, name) for name in ("Alder Street", "Mill Trail"))
    assert after.segments["segment_id"].equals(before.segments["segment_id"])


def test_ids_prevail_over_names_and_unknown_ones_are_counted(tmp_path):
    before = network_of(tmp_path, WAYS)
    block = before.segments.filter(name="Main Street")["segment_id"][0]
    rows = f"{block},,2\n,Main Street,3\n{before.crossings['crossing_id'][0]},,4\n77,Alder Street,4\n"
    after = built(tmp_path, "corrections", "id,name,stress\n" + rows)
    assert (levels(after, "Main Street"), levels(after, "Alder Street")) == ([2, 3], [1, 1])
    assert after.crossings["stress"].to_list() == [4]
    assert any("1 row of table.csv is set aside" in note and "line 5" in note for note in after.notes)


@pytest.mark.parametrize(
    "text",
    [
        "name,stress\nMain Street at Alder Street,2",
        "name,stress\nAlder St & Main St,2",
        f"lat,lon,stress\n{LAT},{LON},2",
    ],
)
def test_a_crossing_is_corrected_by_name_or_position(tmp_path, text):
    network = built(tmp_path, "corrections", text)
    assert (network.crossings["stress"].to_list(), levels(network, "Main Street")) == ([2], [4, 4])


def test_a_drawn_line_corrects_the_block_that_it_follows(tmp_path):
    layer = write_layer(tmp_path / "drawn.geojson", [([(3, 5), (2, 195)], {"id": 1, "stress": 2})])
    assert levels(network_of(tmp_path, WAYS, corrections=layer), "Alder Street") == [1, 2]


def test_a_street_that_is_corrected_to_be_stressful_gets_its_crossings(tmp_path):
    ways = [way((-99, 0), (0, 0), (99, 0), name="Birch Street"), WAYS[1]]
    (tmp_path / "table.csv").write_text("street,stress\nBirch Street,3", encoding="utf-8")
    assert network_of(tmp_path, ways).crossings.is_empty()
    assert network_of(tmp_path, ways, corrections=tmp_path / "table.csv").crossings["street"].to_list() == [
        "Birch Street"
    ]


@pytest.mark.parametrize(
    ("setting", "text", "message"),
    [
        ("corrections", "street,stress\nAlder Street,2\nMain Street,5", "line 3.*not a level"),
        ("corrections", "street,stress\nAldar Street,2", "Did you mean Alder Street"),
        ("corrections", "street,comfort\nAlder Street,2", "no column holds the levels"),
        ("corrections", "id,stress\n12,2", "none of its rows"),
        ("signals", "name,owner\nMain at Alder,City", "no columns hold the positions"),
        ("signals", "lon,lat\n9.2001,48.1001", "no signal among the streets"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, setting, text, message):
    with pytest.raises(InputError, match=f"(?s){message}"):
        built(tmp_path, setting, text)


@pytest.mark.parametrize(
    ("facility", "level", "expected"),
    [
        ("none", 1, (1, 1)),
        ("none", 4, (4, 3)),
        ("painted", 1, (3, 1)),
        ("painted", 4, (4, 4)),
        ("protected", 2, (3, 2)),
    ],
)
def test_the_other_levels_follow_a_correction(facility, level, expected):
    street = {"facility": facility, "stress": 3, "bare_stress": 3, "painted_stress": 2, "can_be_calmed": False}
    segments = pl.DataFrame([street | {"segment_id": one, "suited_facility": "protected"} for one in (1, 2)])
    result = corrected(segments, {1: level, 9: 1})
    assert result.select("stress", "bare_stress", "painted_stress").rows() == [(level, *expected), (3, 3, 2)]
    assert corrected(segments, {}).equals(segments)


@pytest.mark.parametrize(
    ("rows", "control", "stress"),
    [
        (f"{LAT},{LON},Traffic Signal\n,,Traffic Signal", "signal", 1),
        (f"{FAR_LAT},{FAR_LON},Traffic Signal", "none", 3),
        (f"{FAR_LAT},{FAR_LON},Traffic Signal\n{LAT},{LON},School Flasher", "none", 3),
        (f"{FAR_LAT},{FAR_LON},Traffic Signal\n{LAT},{LON},RRFB", "beacon", 2),
    ],
)
def test_the_citys_table_of_signals_settles_the_crossings(tmp_path, rows, control, stress):
    network = built(tmp_path, "signals", "Latitude,Longitude,Type\n" + rows)
    assert network.crossings.select("control", "stress").rows() == [(control, stress)]
    assert not any("no traffic signals" in note for note in network.notes)


def test_signals_may_be_a_layer_in_any_coordinate_system(tmp_path):
    points = geopandas.GeoDataFrame({"asset": [7]}, geometry=[shapely.Point(LON, LAT)], crs=4326)
    points.to_crs(25832).to_file(tmp_path / "signals.gpkg")
    assert network_of(tmp_path, WAYS, signals=tmp_path / "signals.gpkg").crossings["control"].to_list() == ["signal"]
