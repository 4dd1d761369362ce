"""The MDS and GBFS clients against the simulated server and its faults."""

import logging
import socket
import time
from datetime import UTC, datetime, timedelta
from itertools import islice

import polars as pl
import pytest

from laneplan.models.base import checked
from laneplan.models.errors import InputError, TransientError
from laneplan.models.sources import GbfsSource, MdsSource
from laneplan.tasks.reading.ingest import fetch_mds, poll_gbfs, probe
from laneplan.tasks.reading.ingest.common import client
from laneplan.tasks.reading.ingest.common.checks import merged
from laneplan.tasks.simulation.feeds import Faults, serve_feeds
from laneplan.tasks.simulation.feeds.loopback import Response, listen
from support.feeds import HOUR, START, small_fleet

pytestmark = pytest.mark.slow

FLEET = small_fleet(points_a_ride=6)
SECRETS = {"TOKEN": "s3cret", "ID": "city", "SECRET": "s3cret", "KEY": "s3cret"}
SECOND = START + HOUR
CLIENT = ("city", "s3cret")


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr(client, "FIRST_WAIT_S", 0.001)


def fetching(url, have=(), now=None, **settings):
    return fetch_mds(MdsSource(name="bikes", url=url, **settings), START, START + 3 * HOUR, have, SECRETS, now=now)


def fetch(url, **settings):
    return {delivery.key: delivery for delivery in fetching(url, **settings)}


def assert_all_trips(deliveries):
    trips = merged(delivery.batch for delivery in deliveries.values()).trips
    assert trips["trip_id", "excluded"].sort("trip_id").equals(FLEET.trips["trip_id", "excluded"].sort("trip_id"))


def oauth(server):
    return {"client_id_env": "ID", "client_secret_env": "SECRET", "token_url": server.token_url}


def test_each_endpoint_is_read_with_its_margins_and_a_run_resumes_where_it_stopped():
    with serve_feeds(FLEET) as server:
        stopped = fetching(server.url)
        first = {delivery.key: delivery for delivery in islice(stopped, 57)}
        stopped.close()
        rest = fetch(server.url, have=first)
        asked = len(server.requests)
        assert fetch(server.url, have=first | rest) == {}
        assert len(server.requests) == asked
    assert not first.keys() & rest.keys()
    assert_all_trips(first | rest)
    for endpoint, hours in {"trips": range(9), "telemetry": range(-6, 9), "events": range(-48, 3)}.items():
        assert [d.hour for d in (first | rest).values() if d.endpoint == endpoint] == [START + n * HOUR for n in hours]


@pytest.mark.parametrize(
    ("version", "fault", "state"),
    [
        ("2.0", "pending", "pending"),
        ("1.2", "pending", "pending"),
        ("0.4", "pending", "missing"),
        ("2.0", "missing", "missing"),
        ("2.0", "failing", "pending"),
        ("2.0", "garbled", "set_aside"),
    ],
)
def test_an_hour_that_did_not_arrive_is_never_empty_and_arrives_later(version, fault, state):
    with serve_feeds(FLEET, version, faults=Faults(**{fault: [SECOND]})) as server:
        first = fetch(server.url, version=version)
        server.faults = Faults()
        second = fetch(server.url, version=version, have=[key for key, d in first.items() if d.state == "loaded"])
    assert {delivery.state for delivery in first.values() if delivery.hour == SECOND} == {state}
    assert first["trips/2024-06-01T22"].state == "loaded"
    assert second["trips/2024-06-01T23"].batch.trips.height > 0


def test_an_unfinished_hour_is_not_asked_for():
    with serve_feeds(FLEET) as server:
        deliveries = fetch(server.url, now=SECOND + HOUR / 2)
    assert {d.state for d in deliveries.values() if d.hour and d.hour >= SECOND} == {"pending"}
    assert not any("2024-06-01T23" in request.query.values() for request in server.requests)


def test_empty_telemetry_is_believed_only_where_nobody_rode():
    fleet = small_fleet(points_a_ride=100)
    silent = type(fleet)(trips=fleet.trips, events=fleet.events, vehicles=fleet.vehicles)
    with serve_feeds(silent, span=(START - HOUR, START + 4 * HOUR)) as server:
        deliveries = fetch(server.url)
    assert [deliveries[f"telemetry/2024-06-01T{hour}"].state for hour in (21, 22)] == ["loaded", "missing"]


def test_pages_are_followed_through_empty_ones_and_secrets_stay_at_home(caplog):
    caplog.set_level(logging.DEBUG)
    faults = Faults(page_size=4, empty_pages=True, foreign_links=True)
    with serve_feeds(FLEET, token="s3cret", faults=faults) as server:
        assert_all_trips(fetch(server.url, token_env="TOKEN", headers_env={"X-Api-Key": "KEY"}, endpoints=["trips"]))
    assert all(request.headers["x-api-key"] == "s3cret" for request in server.requests)
    assert server.foreign_requests
    assert "s3cret" not in repr(server.foreign_requests) + caplog.text


def test_a_redirect_to_another_server_carries_no_token():
    with serve_feeds(FLEET) as server:

        def redirect(request):
            query = "&".join(f"{name}={value}" for name, value in request.query.items())
            return Response(307, headers={"Location": f"{server.url}{request.path}?{query}"})

        with listen(redirect) as url:
            assert_all_trips(fetch(url, token_env="TOKEN", endpoints=["trips"]))
    assert "s3cret" not in repr(server.requests)


def test_a_page_that_links_to_itself_ends_the_hour():
    with listen(lambda request: Response(200, b'{"data": {"trips": []}, "links": {"next": "/same"}}')) as url:
        assert {d.state for d in fetching(url, version="1.2", endpoints=["trips"])} == {"loaded"}


def test_retry_after_is_obeyed_and_server_faults_are_retried():
    with serve_feeds(FLEET, faults=Faults(rate_limited=1, server_errors=2)) as server:
        assert_all_trips(fetch(server.url))
    assert server.requests[1].at - server.requests[0].at >= 1


@pytest.fixture
def in_tokyo():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "JST-9")
        time.tzset()
        yield
    time.tzset()


@pytest.mark.parametrize("form", ["%a, %d %b %Y %T GMT", "%A, %d-%b-%y %T GMT", "%a %b %e %T %Y"])
def test_each_form_of_date_in_retry_after_is_utc(in_tokyo, form):
    later = (datetime.now(UTC) + timedelta(hours=2)).strftime(form)
    with (
        listen(lambda request: Response(429, b"", {"Retry-After": later})) as url,
        pytest.raises(TransientError, match=r"wait for 1[12]\d minutes"),
    ):
        list(poll_gbfs(GbfsSource(name="g", url=url)))


def test_several_hours_are_in_flight_at_once():
    with serve_feeds(FLEET, "1.2", faults=Faults(delay_s=0.3)) as server:
        fetch(server.url, version="1.2", endpoints=["trips"], hours_in_flight=9)
    assert server.requests[-1].at - server.requests[0].at < 8 * 0.3


def test_expired_tokens_are_renewed():
    with serve_feeds(FLEET, client=CLIENT, faults=Faults(token_uses=20)) as server:
        assert_all_trips(fetch(server.url, **oauth(server)))
    assert 2 < sum(request.path == "/token" for request in server.requests) < 8


def test_late_and_corrected_records_change_the_fingerprint_of_their_hour_alone():
    late, corrected = FLEET.trips["trip_id"][2:4]
    with serve_feeds(FLEET, faults=Faults(late=[late], uncorrected=[corrected])) as server:
        first = fetch(server.url)
        server.faults = Faults()
        second = fetch(server.url)
    assert [key for key in first if first[key].fingerprint != second[key].fingerprint] == ["trips/2024-06-01T22"]
    before, after = (run["trips/2024-06-01T22"].batch.trips for run in (first, second))
    assert set(after.join(before, on=["trip_id", "started_at"], how="anti")["trip_id"]) == {late, corrected}


def test_a_scooter_that_has_left_the_list_of_vehicles_is_still_no_bike():
    scooter = FLEET.vehicles.filter(~pl.col("is_bike"))["vehicle_id"].to_list()
    with serve_feeds(FLEET, faults=Faults(unlisted=scooter)) as server:
        assert_all_trips(fetch(server.url))


def test_a_provider_that_ignores_the_time_filter_is_found_out():
    with serve_feeds(FLEET, "1.2", faults=Faults(ignored_filter=START)) as server:
        source = MdsSource(name="bikes", url=server.url, version="1.2")
        with pytest.raises(InputError, match="ignored the time filter"):
            list(fetch_mds(source, START + 100 * HOUR, START + 101 * HOUR, (), {}))


def test_parameter_names_can_be_set():
    with serve_feeds(FLEET, "0.3") as server, pytest.raises(InputError, match=r"HTTP 400.*`parameters`"):
        fetch(server.url + "/?city=oslo", version="0.3", endpoints=["trips"], parameters={"min_end_time": "from"})
    assert server.requests[0].query.keys() == {"city", "from", "max_end_time"}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "refused the login.*token_env"),
        ({"token_env": "ID"}, "refused the login.*Check ID"),
        ({"token_env": "UNSET"}, "UNSET is not set"),
        ({"token_env": "TOKEN", "version": "1.2"}, "does not serve MDS 1.2"),
        ({"token_env": "TOKEN", "path": "/v9"}, "no hour could be read.*`url`"),
        ({"client_id_env": "ID", "client_secret_env": "ID"}, "no token was issued"),
    ],
)
def test_wrong_settings_are_not_retried_and_deliver_nothing(settings, message):
    with serve_feeds(FLEET, token="s3cret", client=CLIENT) as server, pytest.raises(InputError, match=message):
        settings = (oauth(server) if "client_id_env" in settings else {}) | settings
        next(fetching(server.url + settings.pop("path", ""), **settings))


@pytest.mark.parametrize("faults", [Faults(server_errors=10**6), Faults(rate_limited=10**6, retry_after_s=3600)])
def test_a_feed_that_keeps_failing_is_given_up_soon(faults):
    with serve_feeds(FLEET, "1.2", faults=faults) as server, pytest.raises(TransientError, match="again later"):
        fetch(server.url, version="1.2")
    assert len(server.requests) <= 60


def test_a_host_that_is_down_fails_at_once():
    with socket.socket() as deaf, pytest.raises(TransientError, match="cannot be reached"):
        deaf.bind(("127.0.0.1", 0))
        next(fetching(f"http://127.0.0.1:{deaf.getsockname()[1]}"))


def test_a_probe_reports_what_it_found_or_the_version_to_set():
    with serve_feeds(FLEET, "0.4") as server:
        assert probe(MdsSource(name="a", url=server.url, version="0.4"), {}, now=START + 48 * HOUR).endswith("5 trips")
        assert probe(GbfsSource(name="a", url=server.gbfs_url), {}).startswith("GBFS, 5 bikes")
        with pytest.raises(InputError, match=r'Set version = "0\.4"'):
            probe(MdsSource(name="a", url=server.url), {})
        with pytest.raises(InputError, match=r"gbfs\.json"):
            probe(GbfsSource(name="a", url=server.url + "/gbfs/station_status.json"), {})


def test_a_stuck_gbfs_feed_repeats_its_key_and_a_moving_one_does_not():
    with serve_feeds(FLEET) as server:
        source, keys = GbfsSource(name="bikes", url=server.gbfs_url), []
        for server.now in (SECOND, SECOND, SECOND + HOUR):
            keys.append(list(poll_gbfs(source))[-1].key)
    assert keys == ["snapshot/2024-06-01T23:00:00"] * 2 + ["snapshot/2024-06-02T00:00:00"]


@pytest.mark.parametrize(
    "settings",
    [
        {"token_env": "s3cret.token"},
        {"headers": {"Authorization": "s3cret"}},
        {"url": "http://city:s3cret@127.0.0.1"},
        {"url": "http://127.0.0.1/?api_key=s3cret"},
    ],
)
def test_a_secret_in_the_settings_is_refused_and_not_repeated(settings):
    with pytest.raises(InputError, match="environment variable") as refusal:
        checked(MdsSource, {"name": "bikes", "url": "http://127.0.0.1"} | settings)
    assert "s3cret" not in str(refusal.value)


@pytest.mark.parametrize(("version", "fault"), [("1.2", "pending"), ("2.0", "failing")])
def test_many_unready_hours_in_a_row_do_not_end_the_fetch(version, fault):
    unready = [START - HOUR * number for number in range(-1, 9)]
    with serve_feeds(
        FLEET, version, faults=Faults(**{fault: unready}), span=(START - 48 * HOUR, SECOND + 9 * HOUR)
    ) as server:
        deliveries = fetch(server.url, version=version, retries=1)
    assert {d.hour for d in deliveries.values() if d.state != "loaded"} == set(unready)
    causes = {d.cause for d in deliveries.values() if d.state != "loaded"}
    assert all(("not finished" if fault == "pending" else "HTTP 500") in cause for cause in causes)


@pytest.mark.parametrize("status", [400, 401, 403, 404, 500])
def test_rides_load_without_the_list_of_vehicles_and_a_probe_warns(status):
    with serve_feeds(FLEET, faults=Faults(vehicles_status=status)) as server:
        deliveries = fetch(server.url, retries=0)
        assert "types are unknown" in probe(MdsSource(name="a", url=server.url), {}, now=START + 48 * HOUR)
    assert f"HTTP {status}" in deliveries["vehicles"].cause
    assert merged(d.batch for d in deliveries.values()).trips.height == FLEET.trips.height
    assert sum("/vehicles/" in request.path for request in server.requests) <= 3


def test_a_vehicle_whose_type_could_not_be_had_is_asked_for_again():
    [scooter] = FLEET.vehicles.filter(~pl.col("is_bike"))["vehicle_id"]
    with serve_feeds(FLEET, faults=Faults(unlisted=[scooter], device_status=500)) as server:
        first = fetch(server.url, retries=0)
        server.faults = Faults(unlisted=[scooter])
        source = MdsSource(name="bikes", url=server.url)
        [again] = fetch_mds(source, START, SECOND, first.keys() - {"vehicles"}, {}, untyped=[scooter])
    assert scooter not in merged(d.batch for d in first.values()).vehicles["vehicle_id"]
    assert again.batch.vehicles.filter(vehicle_id=scooter)["vehicle_kind"].to_list() == ["scooter"]


@pytest.mark.parametrize("key", ["s3cret/+= 1", "s3cret-but-wrong"])
def test_a_key_in_a_gbfs_address_comes_from_the_environment_and_shows_nowhere(caplog, key):
    caplog.set_level(logging.DEBUG)
    with serve_feeds(FLEET, faults=Faults(gbfs_key="s3cret/+= 1")) as server:
        source = checked(GbfsSource, {"name": "bikes", "url": server.gbfs_url + "?key=${KEY}"})
        try:
            said = probe(source, {"KEY": key})
        except InputError as error:
            said = str(error)
    assert ("refused the login" if "wrong" in key else "5 bikes") in said
    assert "key=${KEY}" in caplog.text
    assert "s3cret" not in said + caplog.text


@pytest.mark.parametrize("refusal", [400, 401, 403])
def test_oauth_credentials_go_in_a_header_if_the_form_is_refused_and_reach_no_log(caplog, refusal):
    caplog.set_level(logging.DEBUG)

    def issue(request):
        known = request.headers.get("authorization") == "Basic Y2l0eTpzM2NyZXQ=" and request.query["scope"] == "mds"
        return Response(200, b'{"jwt": "s3cret"}') if known else Response(refusal, b'{"error": "invalid_client"}')

    with listen(issue) as token_url, serve_feeds(FLEET, token="s3cret") as server:
        assert_all_trips(fetch(server.url, **oauth(server) | {"token_url": token_url, "scope": "mds"}))
    assert "s3cret" not in caplog.text
