"""Layers of lanes in the shapes that cities publish. All rows are invented."""

import tomllib

import polars as pl
import pytest

from laneplan.models.readings import Unanswered, setting_line
from laneplan.models.streets import StreetSettings
from laneplan.tasks.network.streets import build_network
from laneplan.tasks.network.streets.facilities import facility_in_words
from laneplan.tasks.network.streets.lanes import read_lanes
from support.networks import write_layer


def layer_of(folder, columns):
    rows = pl.DataFrame(columns).to_dicts()
    lines = [(((0, 100 * number), (200 + number, 100 * number)), row) for number, row in enumerate(rows)]
    return write_layer(folder / "lanes.gpkg", lines)


def read(path, **settings):
    """The facility of each line, or a dash for one that does not exist; and the reading."""
    pieces, reading = read_lanes(path, StreetSettings(file=path, lanes=path, **settings))
    facilities = dict(pieces.select("row", "facility").rows())
    return " ".join(facilities.get(row, "-") for row in range(int(reading.rows.split()[0]))), reading


TRACK = "Protected Bike Lane"
CASES = {
    "statuses": (
        {
            "facility": [TRACK] * 7,
            "status": ["Existing", "Funded", "Programmed", "Concept", "Inactive", "PLN", "Retired"],
        },
        "protected - - - - - -",
    ),
    "a status under any header": ({"facility": [TRACK] * 2, "E_P": ["Existing", "Proposed"]}, "protected -"),
    "a status as a yes": ({"facility": [TRACK] * 2, "built": ["Y", "N"]}, "protected -"),
    "a state that is no status": ({"facility": [TRACK], "STATE": ["OR"]}, "protected"),
    "existing beside planned": (
        {"FacilityType": [TRACK] * 2, "ExistingFacility": [40, None], "PlannedFacility": [None, 940]},
        "protected -",
    ),
    "an upgrade that is planned": (
        {"EXIST_FAC": ["Bike Lane", None, "Sharrow"], "PROP_FAC": ["Cycle Track", "Cycle Track", None]},
        "painted - shared",
    ),
    "years of removal": ({"facility": [TRACK] * 3, "YearRetired": [0, 2012, None]}, "protected - protected"),
    "unbuilt in words": (
        {"Descr": ["Bike lane", "Network to be finished", "Multi-use trail"]},
        "painted none protected",
    ),
    "a column for each type": (
        {"BIKELANE_CONVENTIONAL": ["BD", None, "IB"], "BIKELANE_PROTECTED": [None, "BD", "OB"]},
        "painted protected protected",
    ),
    "a decoy with numbers": (
        {"type": ["1", "8", "2"], "bikeroute": ["BIKE LANE", "CYCLE TRACK", "SHARED-LANE"]},
        "painted protected shared",
    ),
    "a decoy with one word": (
        {"TYPE": ["CITYWIDE"] * 2, "BICYCLE_CL": ["Bicycle Lane", "Cycle Track"]},
        "painted protected",
    ),
    "Seattle": (
        {
            "CATEGORY": [
                "In Street, Major Separation",
                "In Street, Minor Separation",
                "Bike Lane with Sharrow",
                "Neighborhood Greenway",
            ]
        },
        "protected painted painted calmed",
    ),
    "New York": (
        {
            "ft_facilit": ["Standard", "Curbside", " ", "Sharrows"],
            "tf_facilit": ["Standard", " ", "Protected Path", "Sharrows"],
            "allclasses": ["II", "II", "I", "III"],
        },
        "painted painted protected shared",
    ),
    "a status within the type": ({"type": ["Bike Lane - Funded", "Bike Lane"]}, "none painted"),
    "London": (
        {"CLT_SEGREG": [True, False, False], "CLT_ADVIS": [False, True, False], "CLT_SHARED": [False, False, True]},
        "protected painted shared",
    ),
    "types beside a mark": (
        {"TYPE": ["Standard", "Standard", "Signed"], "PROTECTED": ["Y", "N", "N"]},
        "protected painted shared",
    ),
    "Montreal": (
        {
            "TYPE_VOIE_CODE": ["5", "3", "1"],
            "TYPE_VOIE_DESC": ["Piste cyclable en site propre", "Bande cyclable", "Chaussée désignée"],
        },
        "protected painted shared",
    ),
    "San Francisco": (
        {"facility_t": ["CLASS I", "CLASS II", "CLASS III", "CLASS IV"]},
        "protected painted shared protected",
    ),
    "Vancouver": (
        {
            "Bikeway Type": ["Protected Bike Lanes", "Painted Lanes", "Local Street", "Shared Lanes"],
            "Status": ["Active"] * 4,
        },
        "protected painted shared shared",
    ),
    "Britain": (
        {
            "Type": [
                "Segregated cycle track",
                "Advisory cycle lane",
                "Bus lane",
                "Shared use footway",
                "Quietway",
                "Unsegregated cycle lane",
            ]
        },
        "protected painted shared protected shared painted",
    ),
    "Berlin": (
        {"RVA_TYP": ["Radwege", "Schutzstreifen", "Radfahrstreifen", "Bussonderfahrstreifen", "Fahrradstraße"]},
        "protected painted painted shared calmed",
    ),
    "France": (
        {
            "ame_d": ["PISTE CYCLABLE", "BANDE CYCLABLE", "AUCUN", "COULOIR BUS+VELO"],
            "ame_g": ["AUCUN", "AUCUN", "VOIE VERTE", "AUCUN"],
            "statut_d": ["EN SERVICE"] * 3 + ["EN TRAVAUX"],
        },
        "protected painted protected -",
    ),
    "the Netherlands": ({"soort": ["Vrijliggend fietspad", "Fietsstrook", "Fietsstraat"]}, "protected painted calmed"),
    "Copenhagen": (
        {"kategori": ["Cykelsti", "Cykelbane", "Cykelsti"], "status": ["Eksisterende", "Eksisterende", "Planlagt"]},
        "protected painted -",
    ),
    "Melbourne": (
        {"type": ["On-Road Bike Lane", "Off-Road Bike Route", "Informal Bike Route"]},
        "painted protected shared",
    ),
    "OpenStreetMap's words": ({"cycleway": ["track", "lane", "shared_lane"]}, "protected painted shared"),
}


@pytest.mark.parametrize("case", CASES)
def test_only_existing_lanes_count_and_each_as_what_it_is(tmp_path, case):
    columns, expected = CASES[case]
    path = layer_of(tmp_path, columns)
    found, reading = read(path)
    assert found == expected
    assert not reading.queries
    settings = tomllib.loads("\n".join(setting_line(*item) for item in reading.settings.items()))
    assert read(path, **settings)[0] == expected


def test_codes_of_types_and_statuses_are_asked_about_at_once_with_their_lengths(tmp_path):
    columns = {"ExisFacil": ["BL", "SBL", "BL"], "Status": ["E", "E", "X"], "Street": ["Ash St", "Oak St", "Elm St"]}
    path = layer_of(tmp_path, columns)
    with pytest.raises(Unanswered, match=r'facilities\."SBL" = "\?"') as caught:
        read(path)
    lines = {key: remark for query in caught.value.queries for key, remark in query.lines.items()}
    assert set(lines) == {("statuses", "E"), ("statuses", "X"), ("facilities", "BL"), ("facilities", "SBL")}
    assert lines["facilities", "SBL"] == "0.2 km, as on Oak St"
    answers = {"facilities": {"BL": "painted", "SBL": "protected"}, "statuses": {"E": "built", "X": "unbuilt"}}
    assert read(path, **answers)[0] == "painted protected -"


def test_a_one_among_numbered_types_is_no_yes(tmp_path):
    with pytest.raises(Unanswered, match="unknown lane types: 1, 4"):
        read(layer_of(tmp_path, {"TYPE": [1, 4]}))


def test_a_layer_without_types_is_paint_with_a_question_that_the_settings_can_close(tmp_path):
    path = layer_of(tmp_path, {"xyz": ["q1", "q2"]})
    found, reading = read(path)
    assert (found, list(reading.queries[0].lines)) == ("painted painted", [("facility_column",)])
    assert not read(path, facility_column="")[1].queries
    assert read(path, facility_column="xyz", facilities={"q1": "shared", "q2": "none"})[0] == "shared none"


@pytest.mark.parametrize(
    ("codes", "settings", "one_ways"),
    [
        (["0", "1", "-1"], {}, 2),
        (["1", "2", "3"], {}, 0),
        (["1", "2", "3"], {"oneways": {"1": "both", "2": "forward", "3": "both"}}, 1),
    ],
)
def test_a_direction_of_centre_lines_is_read_if_signed_and_otherwise_asked_about(tmp_path, codes, settings, one_ways):
    network = build_network(StreetSettings(file=layer_of(tmp_path, {"Direction": codes}), **settings))
    assert network.links.filter(pl.col("forward_cost") != pl.col("backward_cost")).height == one_ways
    assert ("unknown one-ways" in " ".join(network.notes)) == (one_ways == 0)


@pytest.mark.parametrize(
    ("city", "expected"),
    [
        ("washington", {"protected": 24.6, "painted": 140.1}),
        ("victoria", {"none": 26.9, "painted": 25.6, "shared": 20.8, "protected": 2.2}),
    ],
)
def test_real_layers_have_their_known_lengths(shared, city, expected):
    path = shared / f"data/city-files/{city}-lanes.geojson.gz"
    pieces, _ = read_lanes(path, StreetSettings(file=path))
    assert dict(pieces.group_by("facility").agg(pl.col("length_m").sum() / 1000).rows()) == pytest.approx(
        expected, abs=0.1
    )


@pytest.mark.parametrize(
    ("value", "facility"), [("multi use trail boulevard", "protected"), ("bicycle boulevard", "calmed")]
)
def test_a_trail_on_a_roads_verge_is_no_bicycle_boulevard(value, facility):
    assert facility_in_words(value) == facility
