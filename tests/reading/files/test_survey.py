"""Whatever a table holds, its reader gives a result or an error that a user can act on."""

import csv
import json
import random
import tomllib

import pytest
import shapely

from laneplan import InputError
from laneplan.models.readings import Unanswered, setting_line
from laneplan.models.settings import CitySettings
from laneplan.models.streets import StreetSettings
from laneplan.models.zones import ZoneSource
from laneplan.tasks.demand.zones.reading import read_zones
from laneplan.tasks.network.graph.street_map import StreetMap
from laneplan.tasks.network.streets.lanes import read_lanes
from laneplan.tasks.network.streets.street_files import survey_street_file
from laneplan.tasks.reading.city.collisions import read_collisions
from laneplan.tasks.reading.counts.site_counts import read_counts
from laneplan.tasks.reading.files.words import CITY
from support.grid import segments

STREETS = StreetMap(segments(("Main Street", (0, 0), (500, 0))))
NUMBERS = ["0", "1", "2", "35", "1,200", "7.5"]
DATES = ["2024-06-13", "2024-06-14", "2024-06-30"]
COLUMNS = {
    **dict.fromkeys(["count", "per day", "bikes", "2023", "Mill NB", "Mill SB", "07:00", "Jan", "killed"], NUMBERS),
    **dict.fromkeys(["days", "hour", "hours", "month", "day", "crashes", "collision id", "speed", "all"], NUMBERS),
    **dict.fromkeys(["date", "from", "to"], DATES),
    **dict.fromkeys(["site", "name", "origin", "destination"], ("A", "B")),
    **dict.fromkeys(["facility", "type", "class", "exist_fac", "prop_fac"], ("Bike Lane", "Cycle Track", "Local", "X")),
    "datetime": ["2024-06-13 08:00", "2024-06-13 09:00", "2024-06-14T00:00:00Z"],
    "time": ["08:00", "09:00-10:00", "AM"],
    "year": ["2022", "2023"],
    "direction": ["N", "S", "both", "-1"],
    "mode": ["Bike", "Car", "All"],
    "severity": ["fatal", "minor", "3"],
    "status": ["Existing", "Planned"],
    "position": ["50.0, 10.001", "POINT (10.001 50.0)"],
    "protected": ["Y", "N"],
}
ODD = ["", "", "-", "n/a", "-1", "1e400", "99999999999999999999", "1900-01-01", "25:61", "²", "{}", "'\"\\", "Total"]


def random_rows(rng, always):
    kinds = always | {header: COLUMNS[header] for header in rng.sample(list(COLUMNS), rng.randint(1, 5))}
    odds = rng.choice([0, 0.1, 0.5])
    return [
        {header: rng.choice(ODD if rng.random() < odds else cells) for header, cells in kinds.items()}
        for _ in range(rng.choice([1, 2, 8]))
    ]


def as_table(path, rows):
    with path.open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream).writerows([rows[0], *(row.values() for row in rows)])
    return path


def as_layer(path, rows, shape):
    features = [{"type": "Feature", "properties": row, "geometry": shape.__geo_interface__} for row in rows]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


PLACED = {"lon": ["10.001"], "lat": ["50.0"]}
LINE = shapely.LineString([(10, 50), (10.001, 50)])


def counts(folder, rng):
    path = as_table(folder / "a.csv", random_rows(rng, rng.choice([PLACED, {}]) | rng.choice([{"count": NUMBERS}, {}])))
    settings = CitySettings(
        counters_days=rng.choice([None, 1, "month"]), counters_table={"repeats": "add", "places": {"a": "50.0, 10.0"}}
    )
    return read_counts(path, settings, STREETS.bounds).readings[0]


def collisions(folder, rng):
    return read_collisions(as_table(folder / "a.csv", random_rows(rng, PLACED)), STREETS).reading


def zones(folder, rng):
    areas = as_layer(folder / "a.geojson", [{"id": "A"}, {"id": "B"}], LINE.buffer(0.01))
    trips = as_table(folder / "a.csv", random_rows(rng, {"origin": "AB", "destination": "AB", "bikes": NUMBERS}))
    return read_zones(ZoneSource(name="a", trips=trips, areas=areas)).reading


def lanes(folder, rng):
    path = as_layer(folder / "a.geojson", random_rows(rng, {}), LINE)
    return read_lanes(path, StreetSettings(file=path))[1]


def centre_lines(folder, rng):
    return survey_street_file(StreetSettings(file=as_layer(folder / "a.geojson", random_rows(rng, {}), LINE)))


@pytest.mark.parametrize("read", [counts, collisions, zones, lanes, centre_lines])
def test_any_table_is_read_or_refused_with_a_remedy(tmp_path, read):
    outcomes = []
    for seed in range(40):
        try:
            reading = read(tmp_path, random.Random(seed))
        except InputError as error:
            assert error.remedy and error.file, seed
            reading = error.reading if isinstance(error, Unanswered) else None
        if reading:
            lines = [setting_line(*item) for item in reading.settings.items()]
            lines += [setting_line(key, "?") for query in reading.queries for key in query.lines]
            outcomes.append(tomllib.loads("\n".join(lines)))
    assert len(outcomes) > 10


@pytest.mark.parametrize(
    ("header", "has", "lacks"),
    [
        ("MAJORINJURIES_BICYCLIST", {"serious", "injured", "cyclist"}, set()),
        ("Motor cycle count", {"other_mode", "count"}, {"cyclist"}),
        ("IstKrad", {"other_mode"}, {"cyclist"}),
        ("ft_facilit", {"facility"}, set()),
        ("POSTEDSPEED", {"speed"}, set()),
        ("Zählstelle", {"site"}, {"unknown"}),
    ],
)
def test_a_header_is_taken_apart_into_its_meanings(header, has, lacks):
    assert has <= CITY.meanings(header)
    assert lacks.isdisjoint(CITY.meanings(header))
