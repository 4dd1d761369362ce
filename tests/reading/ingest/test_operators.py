"""Tables of trips as operators publish them: their columns, stations, units and order of dates."""

import io
import json
import re
import tomllib
from datetime import UTC
from random import Random

import polars as pl
import pytest

from laneplan.models.sources import FileSource
from laneplan.tasks.reading.ingest import read_files
from laneplan.tasks.reading.ingest.common.checks import merged
from support.feeds import saved
from support.operators import AREA, DOCKS, LAYOUTS, PLAIN, station_table, table, trips

TRUTH = [
    (trip["s"].replace(tzinfo=UTC), trip["e"].replace(tzinfo=UTC), *(trip[end].lat for end in "ab"), trip["b"].lon)
    for trip in trips()
]
ENDS = "start_lat,start_lon,end_lat,end_lon"
PLACES = "{a.lat},{a.lon},{b.lat},{b.lon}"


def read(folder, known=None, **settings):
    source = FileSource(name="test", paths=[folder], **settings)
    return {delivery.key: delivery for delivery in read_files(source, "UTC", known or {}, folder, area=AREA)}


def rides_in(deliveries):
    assert [delivery.cause for delivery in deliveries.values() if delivery.cause] == []
    found = merged(delivery.batch for delivery in deliveries.values()).trips.filter(pl.col("excluded").is_null())
    return found.sort("started_at").select("started_at", "ended_at", "start_lat", "end_lat", "end_lon").rows()


@pytest.mark.parametrize("system", LAYOUTS)
def test_each_layout_gives_the_true_trips_and_keeps_no_rider(tmp_path, system):
    of_trips, of_stations = LAYOUTS[system]
    saved(tmp_path, table(of_trips), "a")
    if of_stations:
        saved(tmp_path, station_table(of_stations), "b")
    deliveries = read(tmp_path)
    assert rides_in(deliveries) == TRUTH
    assert "rider-" not in str(deliveries["a"].batch.trips.rows())
    guessed = "alone" in system or system == "no header"
    assert [doubt[:27] for doubt in deliveries["a"].doubts] == ["no header says where trips "] * guessed


@pytest.mark.parametrize("form", ["xlsx", "parquet", "json"])
def test_columns_are_recognised_in_any_format(tmp_path, form):
    of_trips, of_stations = LAYOUTS["MiBici"]
    for name, text in {"a": table(of_trips), "b": station_table(of_stations)}.items():
        frame = pl.read_csv(io.StringIO(text), try_parse_dates=True)
        {"xlsx": frame.write_excel, "parquet": frame.write_parquet, "json": frame.write_json}[form](tmp_path / name)
    assert rides_in(read(tmp_path)) == TRUTH


def test_stations_may_be_geojson_or_a_list_within_json(tmp_path):
    saved(tmp_path, table(LAYOUTS["Swedish"][0]), "a")
    points = [({"type": "Point", "coordinates": [d.lon, d.lat]}, {"idstation": d.id, "nom": d.name}) for d in DOCKS]
    features = [{"type": "Feature", "geometry": point, "properties": about} for point, about in points]
    listed = [{"number": d.id, "name": d.name, "position": {"lat": d.lat, "lng": d.lon}} for d in DOCKS]
    for document in ({"type": "FeatureCollection", "features": features}, {"network": {"places": listed}}):
        saved(tmp_path, json.dumps(document), "b")
        assert rides_in(read(tmp_path)) == TRUTH


def test_ids_of_another_numbering_yield_to_names_and_that_is_said(tmp_path):
    saved(tmp_path, table(LAYOUTS["Toronto"][0]), "a")
    saved(tmp_path, "id,name,lat,lon\n" + "".join(f"{209 - d.id},{d.name},{d.lat},{d.lon}\n" for d in DOCKS), "b")
    deliveries = read(tmp_path)
    assert rides_in(deliveries) == TRUTH
    assert "the names are used" in deliveries["a"].doubts[0]


def test_of_two_numberings_the_one_that_makes_trips_short_is_taken(tmp_path):
    scattered = Random(0).sample(range(1, 61), 60)
    docks = [
        {"station_id": str(scattered[n]), "short_name": n + 1, "lat": 40 + n / 200, "lon": -3.7} for n in range(60)
    ]
    saved(tmp_path, json.dumps({"last_updated": 1717243200, "data": {"stations": docks}}), "b")
    saved(tmp_path, "start_time,from,to\n" + "".join(f"2024-06-01 08:{n:02},{n},{n + 1}\n" for n in range(1, 60)), "a")
    found = read(tmp_path)["a"].batch.trips
    assert (found["end_lat"] - found["start_lat"]).to_list() == pytest.approx([0.005] * 59)
    assert found["start_station_id"][0] == str(scattered[0])


def test_a_number_that_begins_an_unknown_name_is_no_id(tmp_path):
    saved(tmp_path, table(LAYOUTS["Dutch"][0]) + "1;1;13-06-2024 08:00;13-06-2024 08:10;101 Main Street;Hafen\n", "a")
    saved(tmp_path, station_table(PLAIN), "b")
    deliveries = read(tmp_path)
    assert rides_in(deliveries) == TRUTH
    assert deliveries["a"].batch.rejects["place"].to_list() == ["line 14"]


def test_new_stations_have_only_the_files_read_again_that_need_them(tmp_path):
    saved(tmp_path, table(LAYOUTS["Swedish"][0]), "by station")
    saved(tmp_path, table(LAYOUTS["MVG Rad"][0]), "by position")
    first = read(tmp_path)
    assert "Set `stations`" in first["by station"].cause
    saved(tmp_path, station_table(PLAIN), "docks")
    again = read(tmp_path, {key: delivery.fingerprint for key, delivery in first.items()})
    assert {key: delivery.state for key, delivery in again.items()} == {"by station": "loaded", "docks": "loaded"}


@pytest.mark.parametrize(
    ("header", "value", "doubts"),
    [
        ("duration", "{min}", 0),
        ("duration", "{sec}000", 0),
        ("Dauer", "0:{min:02}", 0),
        ("duration", "PT{min}M", 0),
        ("duration_sec", "{min}", 1),
    ],
)
def test_the_unit_of_a_duration_follows_from_the_distances(tmp_path, header, value, doubts):
    saved(tmp_path, table(f"start_time,{header},{ENDS}\n{{s}},{value},{PLACES}", 2), "a")
    deliveries = read(tmp_path)
    assert rides_in(deliveries) == TRUTH[:2]
    assert len(deliveries["a"].doubts) == doubts


def test_times_rounded_to_the_hour_yield_to_the_duration_and_exact_ones_do_not(tmp_path):
    saved(tmp_path, table(f"start_time,end_time,duration,{ENDS}\n{{s:%F %H:00}},{{e:%F %H:00}},{{min}},{PLACES}"), "a")
    assert [end - start for start, end, *_ in rides_in(read(tmp_path))] == [end - start for start, end, *_ in TRUTH]
    saved(tmp_path, table(f"start_time,end_time,duration,{ENDS}\n{{s}},{{e}},{{n}},{PLACES}"), "a")
    deliveries = read(tmp_path)
    assert rides_in(deliveries) == TRUTH
    assert "disagrees with the times" in deliveries["a"].doubts[0]


def dated(*dates, end=None):
    rows = (f"{date} 23:50,{end or date} {'00:05' if end else '23:59'},40.41,-3.7,40.42,-3.7\n" for date in dates)
    return f"start_time,end_time,{ENDS}\n" + "".join(rows)


@pytest.mark.parametrize(
    ("files", "setting", "month", "doubts"),
    [
        ({"b": dated("2/6/2017", "13/6/2017")}, "month-first", 6, 1),
        ({"b": dated("2/6/2017", end="3/6/2017")}, None, 6, 0),
        ({"b": dated("2/6/2017", end="2/7/2017")}, None, 2, 0),
        ({"b 2017-06": dated("2/6/2017")}, None, 6, 0),
        ({"b 2017 Q1": dated("2/6/2017")}, None, 2, 0),
        ({"b junio 2017": dated("2/6/2017")}, None, 6, 0),
        ({"b 2017-06": dated("2/6/2017")}, "month-first", 2, 1),
        ({"a": dated("13/5/2017"), "b": dated("2/6/2017")}, None, 6, 0),
        ({"a": dated("13/5/2017"), "b": dated("2/6/2017"), "c": dated("7/13/2017")}, None, None, 0),
        ({"a": dated("13/5/2017").replace("_time", "ed_at"), "b": dated("2/6/2017")}, None, None, 0),
    ],
)
def test_the_order_of_day_and_month_follows_from_evidence_or_is_refused(tmp_path, files, setting, month, doubts):
    for name, text in files.items():
        saved(tmp_path, text, name)
    [delivery] = (found for key, found in read(tmp_path, date_order=setting).items() if key.startswith("b"))
    assert delivery.batch.trips["started_at"].dt.month().first() == month
    assert len(delivery.doubts) == doubts
    assert month or "date_order" in delivery.cause


@pytest.mark.parametrize(
    ("header", "values", "excluded"),
    [
        ("UserRole", ["Subscriber", "Maintenance"], "rebalancing"),
        ("Tarif", ["Faculty/Staff", "Wartung"], "rebalancing"),
        ("tipo de vehículo", ["Bicicleta", "Patinete"], "not_a_bike"),
        ("type", ["bike", "scooter"], "not_a_bike"),
    ],
)
def test_staff_and_other_vehicles_are_known_by_their_values(tmp_path, header, values, excluded):
    saved(tmp_path, f"{header},started_at,{ENDS}\n" + "".join(f"{v},2024-06-01 08:00,1,1,2,2\n" for v in values), "a")
    assert read(tmp_path)["a"].batch.trips["excluded"].to_list() == [None, excluded]


def test_a_refusal_lists_the_headers_and_its_line_of_settings_works(tmp_path):
    saved(tmp_path, table("mikor,kor,innen,oda\n{s},{a.id},{a.id},{b.id}"), "a")
    saved(tmp_path, station_table(PLAIN), "b")
    cause = read(tmp_path)["a"].cause
    assert 'Its headers are "mikor", "kor", "innen", "oda"' in cause
    line = re.findall(r"columns = \{.*?\}", cause)[-1]
    for header in ("innen", "oda"):
        line = line.replace("?", header, 1)
    assert [ride[2:] for ride in rides_in(read(tmp_path, **tomllib.loads(line)))] == [ride[2:] for ride in TRUTH]


@pytest.mark.parametrize(("written", "listed"), [("7", "007"), ("5329.1", "5329.10"), ("271-272", "271"), ("a1", "A1")])
def test_a_station_is_found_by_another_spelling_of_its_id(tmp_path, written, listed):
    saved(tmp_path, f"start_time,from,to\n2024-06-01 08:00,{written},9\n", "a")
    saved(tmp_path, f"code,lat,lon\n{listed},40.41,-3.7\n9,40.42,-3.7\n", "b")
    assert [ride[2:4] for ride in rides_in(read(tmp_path))] == [(40.41, 40.42)]
