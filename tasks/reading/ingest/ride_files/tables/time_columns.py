"""Finding the columns of times and durations: by their headers, by what parses as a time, and by which comes first."""

import re
from datetime import timedelta

import polars as pl

from laneplan.tasks.reading.files.columns import Column
from laneplan.tasks.reading.files.numbers import AmbiguousValue
from laneplan.tasks.reading.files.times import parse_times
from laneplan.tasks.reading.ingest.ride_files.tables.roles import SIDES, TIME_ROLES, Roles

_WRITTEN_DURATION = re.compile(r"(?i)\d\s*[hms]|\d:\d\d")

Moment = tuple[Column | None, Column | None]
"""A column of times, and the column of their dates if those stand apart."""


def find_times(roles: Roles, side: str | None) -> None:
    """The time of one end of a trip, or of a point. A date that stands apart is joined to its time of day."""
    time, date = TIME_ROLES[side]
    if time in roles and time not in roles.fixed and roles[time].shape == "date" and date not in roles:
        roles.move(time, date)
    if any(roles[role].shape == "datetime" for role in (time, date) if role in roles):
        return
    candidates = roles.free(lambda column: column.side == side and _may_tell_time(column))
    candidates.sort(key=lambda column: not column.has("date", "time", "hour"))
    whole = [column for column in candidates if column.shape == "datetime"]
    if whole and not {time, date} & roles.fixed:
        roles.pop(date, None)
        roles[time] = whole[0]
        return
    roles.offer(date, (column for column in candidates if column.shape == "date"))
    roles.offer(time, (column for column in candidates if column.shape == "clock"))
    if date in roles:
        roles.offer(time, roles.free(lambda column: column.side == side and is_hour(column)))


def find_unnamed_times(roles: Roles) -> None:
    """The times of a trip whose headers do not name their ends. Of two, the one that comes first is the start."""
    if all(_has_time_of_day(roles, side) for side in SIDES):
        if not any(roles[role].shape != "clock" for role in TIME_ROLES["start"] if role in roles):
            roles.offer("date", roles.free(lambda column: column.shape == "date" and not column.has("other")))
        return
    unnamed = roles.free(lambda column: column.side is None and _may_tell_time(column))
    unnamed += [roles[role] for role in ("time", "date") if role in roles and role not in roles.fixed]
    moments = _moments(sorted(unnamed, key=lambda column: column.position))
    if not roles.has_time("start") and not roles.has_time("end") and len(moments) > 1:
        _assign(roles, dict(zip(SIDES, _in_order(moments), strict=False)))
    elif moments and not _has_time_of_day(roles, "start") and (moments[0][0] or not roles.has_time("start")):
        _assign(roles, {"start": moments[0]})
    elif moments and roles.get("started_at") and roles["started_at"].shape == "clock":
        roles.offer("date", (date for _, date in moments if date))


def find_unnamed_end(roles: Roles) -> None:
    """Where only the start is named, the end is the time that follows it as the end of a ride does."""
    if roles.has_time("end") or "duration_s" in roles or "started_at" not in roles:
        return
    start = (roles["started_at"], roles.get("start_date"))
    for column in roles.free(lambda column: column.shape == "datetime" and _may_tell_time(column) and not column.side):
        if _in_order([start, (column, None)]) == [start, (column, None)]:
            roles.setdefault("ended_at", column)


def find_duration(roles: Roles) -> None:
    """A header like `trip time` names a duration if its values are numbers, or if another column has the start."""
    names_start = any(column.side == "start" and column.is_time for column in roles.columns)

    def is_duration(column: Column) -> bool:
        if column.shape in ("date", "datetime") or column.has("other", "start", "end"):
            return False
        is_number = column.shape == "number"
        if not is_number and not any(map(_WRITTEN_DURATION.search, column.values[:5])):
            return False
        if column.has("duration") or column.words - {"unknown", "time"} == {"unit"}:
            return True
        if column.has("trip", "rental") and column.has("time", "unit"):
            return column.shape != "clock" or names_start
        return column.words == ({"time"} if is_number else {"rental"})

    roles.offer("duration_s", sorted(roles.free(is_duration), key=lambda column: column.shape != "number"))


def find_unnamed_duration(roles: Roles) -> None:
    """Beside a start and an end with their dates, a column such as 00:09:00 that stays small is no time of day."""
    ends = [roles.get(role) for role in ("started_at", "ended_at")]
    if not all(column and column.shape == "datetime" for column in ends):
        return

    def is_short(column: Column) -> bool:
        under_two_hours = sum(bool(re.fullmatch(r"0?[01]:\d\d:\d\d", value)) for value in column.values)
        return column.shape == "clock" and column.words <= {"unknown"} and under_two_hours >= 0.8 * len(column.values)

    roles.offer("duration_s", roles.free(is_short))


def _may_tell_time(column: Column) -> bool:
    return column.is_time and not column.has("other", "duration")


def is_hour(column: Column) -> bool:
    return column.words <= {"hour", "start", "end"} and column.has("hour") and column.shape == "number"


def _has_time_of_day(roles: Roles, side: str) -> bool:
    return any(roles[role].shape != "date" for role in TIME_ROLES[side] if role in roles)


def _moments(columns: list[Column]) -> list[Moment]:
    whole, dates, clocks = ([c for c in columns if c.shape == shape] for shape in ("datetime", "date", "clock"))
    if whole:
        return [(column, None) for column in whole]
    if not dates:
        return []
    if not clocks:
        return [(None, dates[0])]
    return [(clock, dates[min(number, len(dates) - 1)]) for number, clock in enumerate(clocks)]


def _assign(roles: Roles, moments: dict[str, Moment]) -> None:
    used = [column for moment in moments.values() for column in moment]
    for role in ("time", "date"):
        if role in roles and roles[role] in used:
            del roles[role]
    for side, moment in moments.items():
        for role, column in zip(TIME_ROLES[side], moment, strict=True):
            if column and column not in roles.values():
                roles.setdefault(role, column)


def _in_order(moments: list[Moment]) -> list[Moment]:
    """The first two moments of which one follows the other as the end of a ride does, or else just the first."""
    moments = moments[:4]
    times = [_sample_times(moment) for moment in moments]
    for later in range(1, len(moments)):
        for earlier in range(later):
            lasted = (times[later] - times[earlier]).drop_nulls()
            usual = lasted.median()
            if not isinstance(usual, timedelta) or abs(usual) > timedelta(hours=6):
                continue
            forwards = (lasted > timedelta(0)).sum() >= (lasted < timedelta(0)).sum()
            return [moments[earlier], moments[later]] if forwards else [moments[later], moments[earlier]]
    return moments[:1]


def _sample_times(moment: Moment) -> pl.Series:
    """Either order of day and month serves to compare two times of one row."""
    time, date = (pl.Series(column.cells, dtype=pl.String) if column else None for column in moment)
    text = time if date is None else date.str.replace(r"[ T]\d\d?:\d\d.*", "")
    assert text is not None
    if date is not None and time is not None:
        text = text + " " + time.str.replace(r"^1899-12-3[01] ", "")
    try:
        times = parse_times(text)
    except AmbiguousValue:
        times = parse_times(text, "day-first")
    return times["utc"].fill_null(times["local"])
