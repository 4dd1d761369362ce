import json

import pytest
import shapely

from laneplan.tasks.network.graph.street_map import StreetMap
from laneplan.tasks.reading.city.collisions import read_collisions
from support.grid import on_earth, segments

STREETS = StreetMap(segments(("Main Street", (0, 0), (500, 0))))
SPOT = on_earth(shapely.Point(100, 2))


def read(tmp_path, header, *rows):
    file = tmp_path / "collisions.csv"
    file.write_text(f"lon,lat,{header}\n" + "".join(f"{SPOT.x},{SPOT.y},{row}\n" for row in rows), encoding="utf-8")
    return read_collisions(file, STREETS)


@pytest.mark.parametrize(
    ("header", "written", "expected"),
    [
        ("Severity", "Fatal Injury", "fatal"),
        ("Severity", "K", "fatal"),
        ("Severity", "Non-Fatal Injury", "unrated"),
        ("Severity", "Suspected Serious Injury (A)", "serious"),
        ("Severity", "Non-fatal injury - Incapacitating", "serious"),
        ("Severity", "Non-fatal injury - Non-incapacitating", "slight"),
        ("Severity", "MINOR", "slight"),
        ("Severity", "Property damage only (none injured)", None),
        ("Severity", "1", "unrated"),
        ("Severity", "", "unrated"),
        ("accident_severity", "1", "fatal"),
        ("UKATEGORIE", "3.0", "slight"),
    ],
)
def test_a_severity_is_read_from_its_usual_words_and_never_guessed(tmp_path, header, written, expected):
    found = read(tmp_path, header, written)
    counted = {name for name, count in found.counts.row(0, named=True).items() if count}
    assert counted - {"collisions"} == ({f"{expected}_collisions"} if expected else set())
    assert any("not marked" in note for note in found.notes) == (expected == "unrated")


def test_years_are_found_in_dates_and_those_without_are_counted(tmp_path):
    found = read(tmp_path, "Date", "31/12/2019", "2015-06-30 20:15", "20210704", "1/2/13", "")
    assert found.years == (2013, 2021)
    assert "1 of the collisions in collisions.csv have no year that can be read." in found.notes
    assert read(tmp_path, "Date", "42185", "44525.2019").years == (2015, 2021)
    assert read(tmp_path, "Weather", "rain").years is None


def test_a_layer_has_years_and_severities_too(tmp_path):
    features = [
        {"type": "Feature", "geometry": SPOT.__geo_interface__, "properties": {"YEAR": year, "Severity": severity}}
        for year, severity in ((2018, "serious"), (2020, None))
    ]
    file = tmp_path / "collisions.geojson"
    file.write_text(json.dumps({"type": "FeatureCollection", "features": features}), encoding="utf-8")
    found = read_collisions(file, STREETS)
    assert (found.years, found.counts.row(0)) == ((2018, 2020), (2, 0, 1, 0, 1))
