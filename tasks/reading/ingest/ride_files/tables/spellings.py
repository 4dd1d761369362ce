"""The usual headers of columns, best first. No column that names a rider is among them.

These are whole headers. `words.py` has the single words from which other headers are understood.
"""

from collections.abc import Mapping

from laneplan.models.sources import Column

_LON = ("longitude", "lon", "lng", "long")
_LAT = ("latitude", "lat")
_START = ("start", "from", "origin", "departure", "checkout", "starting", "begin", "unlock")
_END = ("end", "to", "destination", "dest", "return", "ending", "arrival", "stop", "lock")


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


def _at(ends: tuple[str, ...], *things: str) -> tuple[str, ...]:
    return tuple(name for thing in things for end in ends for name in (f"{end} {thing}", f"{thing} {end}"))


def _end_columns(end: str, words: tuple[str, ...]) -> dict[str, tuple[str, ...]]:
    def position(axis: tuple[str, ...]) -> tuple[str, ...]:
        return _at(words, *(f"{place} {name}" for place in ("", "station", "centroid", "location") for name in axis))

    stations = ("station id", "station number", "station code", "kiosk id", "station", "station name", "kiosk", "hub")
    station = (*_at(words, *stations), *words[1:3])
    return {f"{end}_lon": position(_LON), f"{end}_lat": position(_LAT), f"{end}_station_id": station}


_USUAL: dict[str, tuple[str, ...]] = {
    "trip_id": _names("trip_id ride_id route_id rental_id track_id traj_id trajectory_id journey_id trip ride track"),
    "vehicle_id": _names("device_id vehicle_id bike_id bicycle_id bike_number bike_no bike vehicle device"),
    "started_at": (
        *_names("started_at start_time_utc started_at_utc start_time_ms"),
        *_at(_START, "datetime", "timestamp", "time", "time local"),
        *_names("started start departure"),
    ),
    "ended_at": (
        *_names("ended_at end_time_utc ended_at_utc end_time_ms"),
        *_at(_END, "datetime", "timestamp", "time", "time local"),
        *_names("ended end return"),
    ),
    "start_date": _at(_START, "date", "date local"),
    "end_date": _at(_END, "date", "date local"),
    "duration_s": _names(
        "duration_sec duration_seconds trip_duration_seconds trip_duration duration_min duration_minutes "
        "trip_duration_minutes duration duration_ms"
    ),
    **_end_columns("start", _START),
    **_end_columns("end", _END),
    "time": _names(
        "timestamp datetime timestamp_utc datetime_utc time_utc utc_time recorded_at gps_time local_time timestamp_ms "
        "unix_time epoch time ts t zeitstempel zeit uhrzeit heure hora"
    ),
    "date": _names("date date_utc day datum fecha"),
    "lon": (*_LON, *_names("gps_lon gps_lng gps_longitude lon_deg längengrad longitud x")),
    "lat": (*_LAT, *_names("gps_lat gps_latitude lat_deg breitengrad latitud y")),
    "rides": _names("number_of_trips number_of_rides trip_count ride_count num_trips n_trips trips rides count anzahl"),
    "vehicle_type": _names("vehicle_type rideable_type form_factor"),
    "trip_type": ("trip_type",),
    "station_id": _names("station_id station_number station_code kiosk_id"),
    "name": _names("station_name kiosk_name name"),
    "id": (),
}

# One operator's own headers: Divvy's in some quarters of 2018 and 2019, and Toronto's until 2018.
_PECULIAR = {
    "trip_id": ("01 - Rental Details Rental ID",),
    "vehicle_id": ("01 - Rental Details Bike ID",),
    "started_at": ("01 - Rental Details Local Start Time", "trip_start_time"),
    "ended_at": ("01 - Rental Details Local End Time", "trip_stop_time", "trip_end_time"),
    "start_station_id": ("03 - Rental Start Station ID",),
    "end_station_id": ("02 - Rental End Station ID",),
}
_USUAL = {name: usual + _PECULIAR.get(name, ()) for name, usual in _USUAL.items()}


def spellings(by_hand: Mapping[Column, str]) -> dict[str, tuple[str, ...]]:
    """Each column's spellings. Those set by hand come first, and so are not taken for another column."""
    chosen = {str(name): (header, *_USUAL.get(name, ())) for name, header in by_hand.items()}
    return chosen | {name: usual for name, usual in _USUAL.items() if name not in chosen}
