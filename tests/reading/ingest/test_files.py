"""Folders, archives, broken files and what counts as unchanged."""

import gzip
import io
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from laneplan.models.errors import InputError
from laneplan.models.sources import FileSource
from laneplan.tasks.reading.ingest import list_keys, probe, read_files, read_rides
from laneplan.tasks.reading.ingest.ride_files import archives
from laneplan.tasks.reading.ingest.ride_files import source_files as files
from laneplan.tasks.simulation.feeds import FORMATS, write_gbfs, write_mds, write_rides
from support.feeds import HOUR, START, batch_of, cause_of, deliveries_of, saved, small_fleet

POINTS = "trip_id,time,lat,lon\na,2024-06-01 08:00:00,59.9,10.7\na,2024-06-01 08:00:05,59.9001,10.7\n"


def zipped(**contents):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in contents.items():
            archive.writestr(name.replace("_", "."), content)
    return packed.getvalue()


def test_broken_files_are_set_aside_by_name_and_papers_are_no_faults(tmp_path):
    contents = {
        "a.csv": POINTS,
        "b.csv": "<html><body>502 Bad Gateway</body></html>",
        "c.csv.gz": gzip.compress(POINTS.encode())[:-12],
        "d.zip": zipped(one_csv=POINTS, inner_zip=zipped(two_csv=POINTS), README_txt="Hello"),
        "e.zip": zipped(one_csv=POINTS)[:-30],
        "f/g.json": '{"error": "unauthorized"}',
    } | dict.fromkeys(["README.md", "RIDES-LICENSE", ".DS_Store", ".git/config", "~$rides.xlsx"], "Hello")
    for name, content in contents.items():
        saved(tmp_path / "rides", content, name)
    deliveries = deliveries_of(tmp_path / "rides")
    assert {d.key.removeprefix("rides/"): d.cause and d.cause.split(".")[0] for d in deliveries} == {
        "a.csv": None,
        "b.csv": "it is a web page, probably an error message, and not data",
        "c.csv.gz": "the archive is damaged or cut short",
        "d.zip/inner.zip/two.csv": None,
        "d.zip/one.csv": None,
        "e.zip": "the archive is damaged or cut short",
        "f/g.json": "the JSON is not MDS, GBFS, GeoJSON or a list of points or trips",
    }
    source = FileSource(name="rides", paths=[tmp_path / "rides", tmp_path / "rides/a.csv"])
    assert list_keys(source, tmp_path) == [delivery.key for delivery in deliveries]
    assert probe(source, {}) == "7 files"
    with pytest.raises(InputError, match=r"b\.csv: it is a web page"):
        read_rides([tmp_path / "rides"], "UTC")


def test_only_changed_content_or_settings_are_read_again(tmp_path, monkeypatch):
    source = FileSource(name="rides", paths=[saved(tmp_path, POINTS, "a.csv"), saved(tmp_path, POINTS, "b.csv")])
    known = {delivery.key: delivery.fingerprint for delivery in read_files(source, "UTC", {}, tmp_path)}
    assert len(list(read_files(source, "Europe/Oslo", known, tmp_path))) == 2
    saved(tmp_path, POINTS.replace("59.9001", "59.9002"), "b.csv")
    assert [delivery.key for delivery in read_files(source, "UTC", known, tmp_path)] == ["b.csv"]
    saved(tmp_path, POINTS, "b.csv")
    monkeypatch.setattr(files, "read_member", None)
    assert list(read_files(source, "UTC", known, tmp_path)) == []


def test_a_missing_path_or_time_zone_stops_the_run(tmp_path):
    with pytest.raises(InputError, match="no such file or folder"):
        deliveries_of(tmp_path / "absent")
    with pytest.raises(InputError, match=r"line 2: the times have no time zone.*--timezone"):
        deliveries_of(saved(tmp_path, POINTS), timezone=None)


def test_a_folder_that_links_to_itself_is_read_once(tmp_path):
    saved(tmp_path, POINTS)
    (tmp_path / "again").symlink_to(tmp_path)
    assert len(deliveries_of(tmp_path)) == 1


def test_input_past_a_limit_is_refused(tmp_path, monkeypatch):
    blank = b" " * 2**25
    nested = zipped(a_zip=zipped(a_zip=zipped(a_zip=zipped(a_csv=POINTS))))
    assert "times its size" in cause_of(saved(tmp_path, gzip.compress(blank)))
    assert "times its size" in cause_of(saved(tmp_path, zipped(a_csv=blank)))
    assert "nested" in cause_of(saved(tmp_path, nested))
    for deep in ('{"trips":' + "[" * 10**5, '{"data":{"stations":' + "[" * 10**5, "[" * 10**5, "<gpx>" * 10**5):
        assert "nested" in cause_of(saved(tmp_path, deep))
    assert "entities" in cause_of(saved(tmp_path, '<!DOCTYPE gpx [<!ENTITY a "aa">]><gpx>&a;</gpx>'))
    monkeypatch.setattr(archives, "MAX_FILE_BYTES", 50)
    assert "more than the limit" in cause_of(saved(tmp_path, POINTS))
    monkeypatch.setattr(archives, "MAX_MEMBERS", 1)
    assert "smaller archives" in cause_of(saved(tmp_path, zipped(a_csv="", b_csv="")))


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder, fleet = tmp_path_factory.mktemp("samples"), small_fleet(6, 4, hours=1)
    for file_format in FORMATS:
        write_rides(fleet, folder, file_format)
    write_mds(fleet, folder / "1", "1.2")
    write_mds(fleet, folder / "2", "2.0")
    write_gbfs(fleet, folder / "gbfs", [START + HOUR])
    return [file for file in sorted(folder.rglob("*.*")) if file.is_file()]


def test_a_structured_file_that_is_cut_short_is_never_taken_for_whole(tmp_path, samples):
    for file in samples:
        if file.suffix not in (".csv", ".jsonl"):
            assert cause_of(saved(tmp_path, file.read_bytes()[:-3], file.name))


@settings(max_examples=150)
@given(st.data())
def test_no_damage_to_any_format_ends_in_a_traceback(tmp_path, samples, data):
    content = data.draw(st.sampled_from(samples)).read_bytes()
    at, gone = data.draw(st.integers(0, len(content))), data.draw(st.integers(0, 9))
    put = data.draw(st.sampled_from([b"", b'"', b",", b"\n", b"]", b"{", b"null", b"-", b"9" * 20, b"\xff"]))
    path = saved(tmp_path, content[:at] + put + content[at + gone :])
    assert all(delivery.state == "loaded" or delivery.cause for delivery in deliveries_of(path))


def test_the_operators_real_files_are_read_as_they_are(shared):
    amherst = batch_of(shared / "data/amherst/rides/VB_Routes_Data_2019_09_12.csv.gz", None)
    lines = gzip.decompress((shared / "data/amherst/rides/VB_Routes_Data_2019_09_12.csv.gz").read_bytes()).splitlines()
    assert amherst.points.height + amherst.rejects.height == len(lines) - 3
    assert amherst.points["vehicle_id"][0] == "1032"
    hamburg = batch_of(shared / "data/hamburg/station-pairs.csv.gz").trips
    assert hamburg["trip_id"].n_unique() == 32_139
    assert hamburg["start_station_id", "rides"].row(0) == ("211709", 19_852)
    snapshot = min((shared / "data/oslo/station_status").iterdir())
    oslo = batch_of(snapshot, stations=shared / "data/oslo/station_information.csv").stock
    assert oslo["lon"].is_between(10.6, 10.9).sum() > 250


@pytest.mark.parametrize("version", ["0.3", "0.4", "1.2", "2.0"])
def test_the_example_ride_is_the_same_in_every_mds_version(shared, version):
    rides, _ = read_rides([shared / "feeds/schemas/examples/mds-invented" / version])
    assert rides.points["lon"].to_list() == [10.75, 10.755, 10.76]
    assert rides.rides["start_lon", "end_lon"].rows() == [(10.75, 10.76)]


@pytest.mark.parametrize("name", ["real/helsinki-1.0", "real/lillestrom-2.2", "gbfs-fixtures/2.3", "gbfs-fixtures/3.0"])
def test_published_gbfs_gives_bikes_with_positions(shared, name):
    assert batch_of(shared / "feeds/schemas/examples" / name).stock.drop_nulls("lon")["bikes"].sum() > 0


def test_reading_rides_without_a_store_tells_what_was_left_out(tmp_path):
    write_mds(small_fleet(), tmp_path)
    saved(tmp_path, POINTS + "a,-,59.9,10.7\n")
    notes = []
    read_rides([tmp_path], "UTC", notify=notes.append)
    assert notes == [
        "Rows left out because the time is missing or unreadable: 1",
        "Trips left out as rebalancing or not by bike: 4",
    ]


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.integers(2, 200), st.integers(0, 255), st.integers(0, 40), st.sampled_from([b"", bytes(9), b"rubbish"]))
def test_a_gzip_file_gives_its_whole_content_or_is_called_damaged(place, flipped_bits, cut, padding):
    halves = [POINTS[:40].encode(), POINTS[40:].encode()]
    whole = b"".join(gzip.compress(half, mtime=0) for half in halves)
    assert archives._gunzipped(whole + bytes(9), "a.gz") == POINTS.encode()
    packed = bytearray(whole[: len(whole) - cut] + padding)
    packed[2 + place % (len(packed) - 2)] ^= flipped_bits
    try:
        unpacked = archives._gunzipped(bytes(packed), "a.gz")
    except InputError as error:
        unpacked = error.cause
    assert unpacked in (POINTS.encode(), "the archive is damaged or cut short")
