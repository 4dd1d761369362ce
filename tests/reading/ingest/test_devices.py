"""Recordings from apps and devices: each gives the same ride, and none if it marks another sport."""

import struct
from datetime import UTC, datetime, timedelta

import pytest
from fitdecode.utils import compute_crc

from support.feeds import batch_of, cause_of, deliveries_of, saved

NOON = datetime(2021, 6, 1, 12, tzinfo=UTC)
POINTS = [(NOON + timedelta(minutes=n), -83.0, round(39.962 + 0.002 * n, 3)) for n in range(4)]
FIT_EPOCH = 631_065_600


def each(template):
    return "".join(template.format(t=t, x=x, y=y, ms=int(t.timestamp() * 1000)) for t, x, y in POINTS)


def gpx(about, creator="StravaGPX"):
    points = each('<trkpt lat="{y}" lon="{x}"><time>{t:%FT%TZ}</time></trkpt>')
    return f'<gpx creator="{creator}"><trk>{about}<trkseg>{points}</trkseg></trk></gpx>'


def tcx(sport):
    place = "<Position><LatitudeDegrees>{y}</LatitudeDegrees><LongitudeDegrees>{x}</LongitudeDegrees></Position>"
    pulse = "<Trackpoint><Time>{t:%FT%TZ}</Time><HeartRateBpm><Value>90</Value></HeartRateBpm></Trackpoint>"
    track = each(f"<Trackpoint><Time>{{t:%FT%TZ}}</Time>{place}</Trackpoint>{pulse}")
    activity = f'<Activities><Activity Sport="{sport}"><Lap><Track>{track}</Track></Lap></Activity></Activities>'
    return f'   <?xml version="1.0"?><TrainingCenterDatabase>{activity}</TrainingCenterDatabase>'


def fit(sport, sub_sport=0, points=POINTS):
    """Records (message 20) and a session (message 18), each after the definition of its fields."""
    body = struct.pack("<BBBHB9B", 0x40, 0, 0, 20, 3, 253, 4, 0x86, 0, 4, 0x85, 1, 4, 0x85)
    for time, lon, lat in points:
        body += struct.pack(
            "<BIii", 0, int(time.timestamp()) - FIT_EPOCH, *(round(v * 2**31 / 180) for v in (lat, lon))
        )
    body += struct.pack("<BBBHB9B", 0x41, 0, 0, 18, 3, 2, 4, 0x86, 5, 1, 0, 6, 1, 0)
    body += struct.pack("<BIBB", 1, int(NOON.timestamp()) - FIT_EPOCH, sport, sub_sport)
    content = struct.pack("<BBHI4s", 12, 0x10, 2100, len(body), b".FIT") + body
    return content + struct.pack("<H", compute_crc(content))


PLT = "Geolife trajectory\nWGS 84\nAltitude is in Feet\nReserved 3\n0,2,255,My Track,0,0,2,8421376\n0\n" + each(
    "{y},{x},0,492,44348.5,{t:%F},{t:%T}\r\n"
)
SIMRA = (
    "i41#2\nkey,lat,lon,ts,bike\n0,39.9,-83.1,1622548860000,1\n\n==============\ni41#2\nlat,lon,X,Y,Z,timeStamp\n"
    + each("{y},{x},0.1,0.2,9.8,{ms}\n,,0.1,0.2,9.8,{ms}\n")
)


@pytest.mark.parametrize(
    "content",
    [
        gpx("<type>1</type>"),
        gpx("<type>9</type>", "another app"),
        gpx("<type>gravel_cycling</type>"),
        tcx("Biking"),
        fit(2),
        PLT,
        SIMRA,
        "Zeitpunkt;Breitengrad;Längengrad;Sportart\n" + each("{t:%FT%TZ};{y};{x};Radfahren\n"),
        "viaje,registrado,coordenadas\n" + each('7,{t:%FT%TZ},"{y}, {x}"\n').replace("83.0", "83.000"),
        "czas,course,lat,lon\n" + each("{ms},0,{y},{x}\n"),
    ],
    ids=range(10),
)
def test_each_format_gives_the_ride(tmp_path, content):
    batch = batch_of(saved(tmp_path, content))
    assert [(time, round(lon, 6), round(lat, 6)) for _, _, time, lon, lat in batch.points.rows()] == POINTS
    assert (batch.points["trip_id"].n_unique(), batch.rejects.height) == (1, 0)


@pytest.mark.parametrize(
    "content",
    [
        gpx("<type>9</type>"),
        gpx("<type>16</type>"),
        gpx("<type>Wandern</type>", "another app"),
        gpx("<name>Running 6/1/21</name>", "Runkeeper"),
        gpx("<extensions><locus:activity>walking</locus:activity></extensions>", "Locus"),
        tcx("Running"),
        tcx("Other"),
        fit(1),
        fit(2, sub_sport=58),
        "time,lat,lon,activity\n" + each("{t:%FT%TZ},{y},{x},run\n"),
    ],
    ids=range(10),
)
def test_another_sport_is_no_ride_and_no_broken_file(tmp_path, content):
    batch = batch_of(saved(tmp_path, content))
    assert (batch.points.height, batch.rejects.height) == (0, 4)


def test_geolifes_labels_leave_out_the_walk_to_the_bike(tmp_path):
    saved(tmp_path, PLT, "010/Trajectory/20210601120000.plt")
    labels = ["11:50:00\t2021/06/01 12:00:30\twalk", "12:00:31\t2021/06/01 12:30:00\tbike"]
    text = "Start Time\tEnd Time\tTransportation Mode\n" + "".join(f"2021/06/01 {label}\n" for label in labels)
    saved(tmp_path, text, "010/labels.txt")
    assert batch_of(tmp_path).points["time"].dt.minute().to_list() == [1, 2, 3]


def test_scooters_in_a_table_of_points_count_only_where_the_source_says_so(tmp_path):
    path = saved(tmp_path, "trip_id,time,lat,lon,vehicle_type\n" + each("7,{t:%FT%TZ},{y},{x},scooter\n"))
    assert batch_of(path).points.is_empty()
    batch = batch_of(path, vehicle_kinds=["bicycle", "scooter"])
    assert (batch.points.height, batch.trips["vehicle_kind"].to_list()) == (4, ["scooter"])


@pytest.mark.parametrize(
    "content", [fit(2)[:45], fit(2)[:30] + b"\xff" + fit(2)[31:], tcx("Biking")[:-9], SIMRA[:50]], ids=range(4)
)
def test_a_damaged_recording_is_set_aside(tmp_path, content):
    assert "again" in cause_of(saved(tmp_path, content))


LONG_FIT = fit(2, points=[(NOON + timedelta(seconds=n), -83.0, 39.962 + 4e-5 * n) for n in range(600)])
GOOD = 27 + 475 * 13  # The header, a definition, and 475 records.
DAMAGED_FITS = {
    "cut in a record": LONG_FIT[: GOOD + 5],
    "never closed": LONG_FIT[:4] + bytes(4) + LONG_FIT[8:GOOD],
    "erased": LONG_FIT[:GOOD].ljust(len(LONG_FIT), b"\xff"),
    "zeroed": LONG_FIT[:GOOD].ljust(len(LONG_FIT), b"\0"),
    "an unknown message": LONG_FIT[:GOOD] + b"\x09" + LONG_FIT[GOOD + 1 :],
    "a wild position": LONG_FIT[: GOOD + 8] + b"\x01" + LONG_FIT[GOOD + 9 :],
}


@pytest.mark.parametrize("damage", DAMAGED_FITS)
def test_a_damaged_fit_file_gives_its_good_part_with_a_note(tmp_path, damage):
    [whole] = deliveries_of(saved(tmp_path, LONG_FIT))
    [part] = deliveries_of(saved(tmp_path, DAMAGED_FITS[damage]))
    assert part.batch.points.select("time", "lon", "lat").equals(whole.batch.points.select("time", "lon", "lat")[:475])
    assert "first 475 points" in part.reading
    assert "only its good part is read" in part.doubts[0]
    assert ("taken for cycling" in part.doubts[-1]) == (damage != "a wild position")
    assert not whole.doubts


def test_a_damaged_fit_file_of_another_sport_is_still_no_ride(tmp_path):
    assert batch_of(saved(tmp_path, fit(1)[:-1])).points.is_empty()


def test_rides_at_the_same_time_are_told_apart_by_an_id_in_another_language(tmp_path):
    rows = each("1;{t:%d/%m/%Y};{t:%T};{y};{x}\n2;{t:%d/%m/%Y};{t:%T};{y};-83.1\n")
    points = batch_of(saved(tmp_path, "id_viaje;fecha;hora;latitud;longitud\n" + rows, "2021-06.csv")).points
    assert points.group_by("trip_id", "lon").len()["len"].to_list() == [4, 4]
