import polars as pl
import pytest

from laneplan.models.errors import InputError
from laneplan.models.streets import StreetSettings
from laneplan.tasks.demand.matching import Matcher
from laneplan.tasks.network.streets import build_network
from support.networks import assert_sound, write_layer
from support.streets import grid, names, network_of, untraced, way


def network_from(folder, settings=None, **columns):
    """A street for each row of these columns."""
    rows = pl.DataFrame(columns).to_dicts()
    lines = [(((0, 100 * number), (200 + number, 100 * number)), row) for number, row in enumerate(rows)]
    return build_network(StreetSettings(file=write_layer(folder / "a.gpkg", lines), **settings or {}))


def column(network, name):
    return network.segments.sort("length_m")[name].to_list()


def test_columns_are_found_by_their_content_whatever_their_header(tmp_path):
    network = network_from(
        tmp_path,
        OWNER=["City of Ash", "City of Ash", "Province"],
        FROM_ST=["First St", "Second St", "Third St"],
        F1=["Major Arterial", "Local", "Collector"],
        F2=["Yonge St", "Elm Ave", "Mill Rd"],
        PRE_DIR=["N", "S", "W"],
        F3=["Not One-Way", "Follow-Digitization", "Not One-Way"],
        F4=[60, 30, 50],
        F5=[None, "Bike Lanes", "Cycle Tracks"],
    )
    assert column(network, "name") == ["Yonge St", "Elm Ave", "Mill Rd"]
    assert column(network, "road_class") == ["primary", "residential", "tertiary"]
    assert column(network, "speed_kmh") == [60, 30, 50]
    assert column(network, "facility") == ["none", "painted", "protected"]
    assert network.links.filter(pl.col("forward_cost") != pl.col("backward_cost")).height == 1
    assert "road classes in F1, names in F2, one-ways in F3" in network.notes[0]


def test_classes_that_end_in_road_are_not_taken_for_names(tmp_path):
    network = network_from(tmp_path, road_function=["A Road", "B Road", "Minor Road", "Local Road"])
    assert column(network, "road_class") == ["primary", "secondary", "tertiary", "residential"]
    assert column(network, "name") == [None] * 4


def test_measures_in_miles_and_feet_are_converted_and_that_is_said(tmp_path):
    network = network_from(
        tmp_path,
        SPD_LIM=[25, 35, 0],
        NUM_LANES=[2, 4, 0],
        BIKE_LANES=[1, 1, 1],
        ROW_WIDTH=[66, 100, 66],
        ST_WIDTH=[40, 44, 0],
        AADT_YEAR=[2019, 2019, 2019],
        AADT=["1,500", "22,000", ""],
        PARKING=["Both sides", "None", ""],
    )
    columns = ["speed_kmh", "traffic_lanes", "width_m", "vehicles_per_day", "parking_sides", "room"]
    assert network.segments.sort("length_m")[columns].rows() == [
        (40, 2, 12.2, 1500, 2, "parking"),
        (56, 4, 13.4, 22_000, 0, "traffic_lane"),
        (None, None, None, None, None, "unknown"),
    ]
    assert "SPD_LIM is taken to be in mph" in " ".join(network.notes)
    assert "ST_WIDTH is taken to be in ft" in " ".join(network.notes)


def test_settings_name_a_column_and_its_unit_or_turn_it_off(tmp_path):
    settings = {"speed_column": "v", "speed_unit": "mph", "traffic_lanes_column": "n", "width_column": ""}
    network = network_from(tmp_path, settings, V=[30], N=[3], WIDTH=[9], NOTE=["none"])
    assert network.segments["speed_kmh", "traffic_lanes", "width_m"].row(0) == (48, 3, None)
    with pytest.raises(InputError, match="no numbers"):
        network_from(tmp_path, {"volume_column": "note"}, NOTE=["none"])


def test_of_a_column_for_each_side_the_better_lane_counts(tmp_path):
    sides = [("Sharrows", "Bike Lane"), ("Cycle Track", " "), ("Sharrows", "Sharrows")]
    lanes = [(((0, 200 * n), (300, 200 * n)), {"LOW": low, "HIGH": high}) for n, (low, high) in enumerate(sides)]
    streets = [way(*line, name=str(number)) for number, (line, _) in enumerate(lanes)]
    network = network_of(tmp_path, streets, lanes=write_layer(tmp_path / "lanes.gpkg", lanes))
    assert network.segments.sort("name")["facility"].to_list() == ["painted", "protected", "shared"]


def test_a_trail_that_the_street_file_lacks_joins_it_and_is_ridden(tmp_path):
    trail = {"type": "Multi-Use Trail", "name": "Creek Trail"}
    lanes = [([(12, 8), (190, 190)], trail), ([(194, 194), (390, 394)], trail)]
    lanes += [([(2000, 0), (2500, 0)], trail), ([(0, 300), (200, 300)], {"type": "Bike Lane", "name": "Lost Street"})]
    layer = write_layer(tmp_path / "lanes.gpkg", lanes)
    network = network_of(tmp_path, grid(3), lanes=layer)
    assert_sound(network)
    assert network.segments.filter(kind="path")["length_m"].sum() == pytest.approx(570, abs=40)
    route = Matcher(network).match(untraced([(0, 0), (400, 400)])).routes["segment_ids"][0]
    assert set(names(network, route)) == {"Creek Trail"}
    notes = " ".join(network.notes)
    assert "0.5 km of trails" in notes and "0.7 km of the lines" in notes


def test_a_trail_that_the_street_file_has_is_not_added_twice(tmp_path):
    layer = write_layer(tmp_path / "lanes.gpkg", [([(0, 6), (194, 200)], {"type": "Trail"})])
    network = network_of(tmp_path, [*grid(2), way((0, 0), (200, 200), highway="path")], lanes=layer)
    assert network.segments.filter(kind="path")["facility"].to_list() == ["protected"]


def test_toronto_has_its_names_and_the_trail_along_the_lake(shared):
    folder = shared / "data/toronto"
    settings = StreetSettings(file=folder / "streets.gpkg.gz", lanes=folder / "lanes.geojson.gz")
    segments = build_network(settings).segments
    assert not segments.filter(kind="street")["name"].has_nulls()
    assert segments.filter(pl.col("name").str.contains("Martin Goodman"), kind="path")["length_m"].sum() > 10_000
