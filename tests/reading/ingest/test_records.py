"""What real MDS and GBFS feeds do, in saved files."""

import json
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from laneplan.tasks.reading.ingest import read_rides
from laneplan.tasks.reading.ingest.common import json_text
from support.feeds import batch_of, cause_of, deliveries_of, saved

NOON = 1717243200


@pytest.fixture(params=[0, 2**16], ids=["duckdb", "polars"])
def either_parser(request, monkeypatch):
    monkeypatch.setattr(json_text, "_SMALL_BYTES", request.param)


def point(second, lon):
    return {"properties": {"timestamp": (NOON + second) * 1000}, "geometry": {"coordinates": [lon, 59.9]}}


def trip(**changes):
    route = {"features": [point(60, 10.8), point(0, 10.7), point(30, 10.75)]}
    times = {"start_time": NOON * 1000, "end_time": (NOON + 60) * 1000}
    return {"provider_id": "p", "device_id": "d", "trip_id": "t", "route": route} | times | changes


def page(*trips):
    return {"version": "1.0", "data": {"trips": list(trips)}}


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(page(trip()), indent=2),
        json.dumps([page(), page(trip())]),
        json.dumps(page(trip())) + "\n" + json.dumps(page(trip())),
        json.dumps([trip()]),
        json.dumps(trip()) + "\n",
        json.dumps(page(trip(start_time=NOON, end_time="2024-06-01T12:01:00Z", accuracy=float("nan")))),
        json.dumps(page(trip(note='a "trips": [ ] \\'))).replace("59.9", '"59.9"'),
    ],
)
def test_saved_answers_of_any_shape_give_the_trip_with_its_ends_in_order(tmp_path, text, either_parser):
    batch = batch_of(saved(tmp_path, text))
    assert batch.trips["started_at", "start_lon", "end_lon"].rows() == [(datetime.fromtimestamp(NOON, UTC), 10.7, 10.8)]
    assert batch.points.height == 3


def test_json_pasted_with_its_code_fence_is_named_as_such(tmp_path):
    assert "code fence" in cause_of(saved(tmp_path, f"```json\n{json.dumps(page(trip()))}\n```"))


def test_a_bad_record_costs_only_itself(tmp_path, either_parser):
    lost_fix = trip(trip_id=5, route={"features": [point(0, 10.7), point(9, 500), "?"]})
    batch = batch_of(saved(tmp_path, json.dumps(page(None, trip(end_time=0), lost_fix, trip(route="none")))))
    assert batch.trips["trip_id"].to_list() == ["p/5", "t"]
    assert batch.rejects["place"].to_list() == ["trip 1", "trip 2", "a point of trip 3", "a point of trip 3"]


@pytest.mark.parametrize("chunk_bytes", [1, 2**20])
def test_the_record_published_last_holds_with_its_own_route(tmp_path, monkeypatch, chunk_bytes):
    monkeypatch.setattr(json_text, "CHUNK_BYTES", chunk_bytes)
    corrected = trip(publication_time=NOON + 900, route={"features": [point(0, 11.0), point(60, 11.1)]})
    batch = batch_of(saved(tmp_path, json.dumps(page(corrected, trip(publication_time=NOON + 90)))))
    assert batch.trips["start_lon"].to_list() == [11.0]
    assert batch.points["lon"].to_list() == [11.0, 11.1]


def test_telemetry_without_trip_ids_is_joined_by_vehicle_and_time(tmp_path):
    rows = [(1, 10), (1, 10), (2, 50), (3, 70)]
    place = {"device_id": "d", "trip_ids": None, "location": {"lat": 59.9, "lng": 10.7}}
    telemetry = [place | {"telemetry_id": name, "timestamp": (NOON + second) * 1000} for name, second in rows]
    saved(tmp_path, json.dumps({"telemetry": telemetry}), "telemetry_2024-06-01T12.json")
    saved(tmp_path, json.dumps({"trips": [trip(route=None, trip_type="rider")]}), "trips_2024-06-01.json")
    assert read_rides([tmp_path])[0].points["time"].dt.second().to_list() == [10, 50]
    labels = [(delivery.endpoint, delivery.hour) for delivery in deliveries_of(tmp_path)]
    assert labels == [("telemetry", datetime.fromtimestamp(NOON, UTC)), ("trips", None)]


@pytest.mark.parametrize("order", [1, -1])
def test_the_state_decides_availability_and_ties_do_not_depend_on_order(tmp_path, order):
    states = [(0, "non_operational"), (1, "available"), (1, "on_trip"), (2, "removed"), (2, "available")]
    cause = {"device_id": "d", "event_types": ["trip_end"], "event_location": point(0, 10.7)}
    events = [cause | {"vehicle_state": state, "event_time": NOON + second} for second, state in states[::order]]
    batch = batch_of(saved(tmp_path, json.dumps({"data": {"status_changes": events}})))
    assert batch.events["available"].to_list() == [False, False, True]


JSON = st.recursive(
    st.none() | st.integers() | st.text('a"\\[]{},\n é'),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text('k"]'), inner, max_size=3),
    max_leaves=6,
)


@settings(max_examples=200)
@given(st.lists(JSON, max_size=5), st.sampled_from([None, 1]))
def test_the_scanner_finds_the_same_records_as_the_standard_library(values, indent):
    data = json.dumps(values, indent=indent, ensure_ascii=False).encode()
    records = json_text.Records(data + b', "more": []}', 0, "test")
    assert [json.loads(line) for chunk in records.chunks() for line in chunk.splitlines()] == values
    assert records.end == len(data)


def gbfs(**lists):
    return json.dumps({"last_updated": NOON, "ttl": 0, "data": lists})


def test_only_rentable_bikes_count_and_what_is_unknown_is_not_zero(tmp_path):
    mixed = [{"vehicle_type_id": "b", "count": 1}, {"vehicle_type_id": "s", "count": 3}]
    changes = {
        "007": {},
        8: {"is_renting": 0},
        "mixed": {"vehicle_types_available": mixed},
        "untold": {"vehicle_types_available": [{"vehicle_type_id": "b", "count": 0}]},
        "gone": {"is_installed": "false"},
        "stale": {"last_reported": NOON - 10**7},
        "negative": {"last_reported": -62135596800},
        "whole fleet": {"num_vehicles_available": 11_849},
    }
    usual = {"num_vehicles_available": 4, "is_installed": True, "is_renting": 1, "last_reported": NOON}
    saved(tmp_path, gbfs(stations=[usual | {"station_id": n} | c for n, c in changes.items()]), "status.json")
    saved(tmp_path, gbfs(stations=[{"station_id": "007", "lat": 59.9, "lon": 10.7}]), "station_information.json")
    types = [{"vehicle_type_id": name[0], "form_factor": name} for name in ("bicycle", "scooter")]
    saved(tmp_path, gbfs(vehicle_types=types), "types.json")
    batch = batch_of(tmp_path)
    assert batch.stock["station_id", "lon", "bikes"].rows() == [("007", 10.7, 4), ("8", None, 0), ("mixed", None, 1)]
    assert batch.other_stock["station_id", "bikes", "vehicle_kind"].rows() == [("mixed", 3, "scooter")]
    assert batch.rejects.height == 4


def test_free_bikes_exclude_the_held_and_the_docked_and_none_is_a_true_zero(tmp_path):
    here = {"lat": 59.9, "lon": 10.7}
    others = [here | {"is_reserved": 1}, here | {"is_disabled": True}, {"station_id": "1"}]
    assert batch_of(saved(tmp_path, gbfs(bikes=[here, here, *others]))).stock["lon", "bikes"].rows() == [(10.7, 2)]
    assert batch_of(saved(tmp_path, gbfs(bikes=others))).stock["lon", "bikes"].rows() == [(None, 0)]
    assert "cannot be dated" in cause_of(saved(tmp_path, json.dumps({"data": {"bikes": [here]}})))


@pytest.mark.parametrize(
    ("types", "bikes", "doubted"),
    [
        ([{"vehicle_type": "bike"}, {"vehicle_type": "scooter"}], 1, False),
        ([{"vehicle_type_id": "city_scooter"}] * 2, 0, False),
        ([{"vehicle_type_id": "7"}] * 2, 2, True),
    ],
)
def test_without_a_file_of_types_their_names_decide_or_a_doubt_is_raised(tmp_path, types, bikes, doubted):
    [delivery] = deliveries_of(saved(tmp_path, gbfs(bikes=[{"lat": 59.9, "lon": 10.7} | named for named in types])))
    assert (delivery.batch.stock["bikes"].sum(), delivery.batch.other_stock["bikes"].sum()) == (bikes, 2 - bikes)
    assert bool(delivery.doubts) == doubted


@pytest.mark.parametrize(("at_station", "named", "total"), [(3, {}, 3), (3, {"station_id": "all"}, 3), (9, {}, 12)])
def test_a_fleet_that_is_listed_again_at_one_station_counts_once(tmp_path, at_station, named, total):
    saved(tmp_path, gbfs(bikes=[{"lat": 59.9 + n / 100, "lon": 10.7} | named for n in range(3)]), "free.json")
    saved(tmp_path, gbfs(stations=[{"station_id": "all", "num_bikes_available": at_station}]), "status.json")
    stock = batch_of(tmp_path).stock
    assert (stock["bikes"].sum(), stock["lat"].drop_nulls().n_unique()) == (total, 3)


def test_a_snapshot_is_dated_by_any_spelling_of_its_time(tmp_path):
    text = gbfs(stations=[{"station_id": 1, "num_bikes_available": 3}]).replace("last_updated", "lastUpdatedOther")
    assert batch_of(saved(tmp_path, text)).stock["time", "bikes"].rows() == [(datetime.fromtimestamp(NOON, UTC), 3)]
