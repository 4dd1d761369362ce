"""When each count was made, and how long a time it covers."""

import re
from dataclasses import dataclass
from datetime import datetime

import polars as pl

from laneplan.models.errors import InputError
from laneplan.tasks.reading.files.codes import plain, plain_years
from laneplan.tasks.reading.files.columns import Column
from laneplan.tasks.reading.files.numbers import AmbiguousValue
from laneplan.tasks.reading.files.survey import Survey, share
from laneplan.tasks.reading.files.times import MONTH_NUMBERS, parse_times
from laneplan.tasks.reading.files.words import CITY

PERIODS = pl.Schema(
    {
        "start": pl.Datetime("us"),  # By the clock on the street. Null for a count without any date.
        "grain": pl.String(),  # What the file states of it: year, month, day or time.
        "length_days": pl.Float64(),  # Where the row itself says so.
        "hours": pl.String(),  # The row's own words for a part of the day, such as "AM peak".
    }
)

_DAYS = {"day": 1.0, "week": 7.0, "month": 365 / 12, "year": 365.0}
_ADJECTIVES = {"week": "weekly", "month": "monthly", "year": "annual"}
_YEAR = r"(?<![\d.])((?:19|20)\d\d)(?!\d)"
_CLOCK = r"(\d\d?)(?:[:.h](\d\d))?(?:[:.]\d\d)? ?(?:([ap])\.?m\.?)?"
_HOUR_HEADER = re.compile(
    rf"(?i)(?:(?:hour|hr|h|uur|std|stunde)[_ ]?|(?=\d\d?(?:[:h]| ?[ap]m))){_CLOCK}(?:\s*[-–_h].*)?"
)
_MONTH_AND_YEAR = re.compile(
    r"(?i)(\d{4})[-/. m]*(\d\d?|[^\W\d]{3,})|(\d\d?|[^\W\d]{3,})[-/. ]+(\d{4}|(?<=[a-z]\W)\d\d)"
)
_OFFSET = r"(\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(?:Z|UTC|[+-]\d\d(?::?\d\d)?)$"
_MIDNIGHT = pl.col("start").dt.truncate("1d").fill_null(datetime(1900, 1, 1))  # That day stands for none.
_PART_OF_DAY = r"(?i)^(am|pm|morning|afternoon|evening|midday)\b|peak|spitze|pointe|spits"


@dataclass(frozen=True)
class HeaderPeriod:
    """The period that heads a column. Parts that it does not name come from the row."""

    year: int | None = None
    month: int | None = None
    day: int | None = None
    minutes: int | None = None  # Since midnight.


def period_in_header(header: str) -> HeaderPeriod | None:
    """The year, month, date or hour that a header such as `2019`, `bikes_2019`, `Jan 2024` or `07:00` names."""
    if clock := _HOUR_HEADER.fullmatch(header):
        return HeaderPeriod(minutes=_minutes(*clock.groups()))
    if date := re.fullmatch(r"(\d{4})-(\d\d)-(\d\d)(?: 00:00:00)?", header):
        return HeaderPeriod(int(date[1]), int(date[2]), int(date[3]))
    if date := re.fullmatch(r"(\d\d?)\.(\d\d?)\.(\d{4})", header):
        return HeaderPeriod(int(date[3]), int(date[2]), int(date[1]))
    if month := _month_of_year(header):
        return HeaderPeriod(month.year, month.month)
    if header.isalpha() and len(header) <= 9 and CITY.meanings(header) <= {"unknown"} and _is_month_name(header):
        return HeaderPeriod(month=_month_number(header))
    years = re.findall(_YEAR, re.sub(r"[.,]0$", "", header))
    return HeaderPeriod(int(years[0])) if len(years) == 1 else None


def days_in_header(header: str) -> float | None:
    """The days that a header names, as "per week" and "count (14 days)" do."""
    words = CITY.meanings(header)
    several = re.search(r"(?<![a-z\d])([1-9]\d{0,2})[ _-]*(day|week|month|year)(?!ly)", header.casefold())
    if several and not re.search(r"(?i)daily|per.?day", header):
        return None if "mean" in words else int(several[1]) * _DAYS[several[2]]  # "7-day average" may be of either.
    if words & {"daily", "day", "workday"} or re.search(r"(?i)(?<![a-z])24[ -]?h", header):
        return 1.0
    for period, adjective in _ADJECTIVES.items():
        # "Annual average" is as a rule that of the days, and "year 2019" only says which year.
        if words & {period, adjective} and ("mean" not in words or "per" in words) and not re.search(_YEAR, header):
            return _DAYS[period]
    return None


def find_periods(survey: Survey) -> pl.DataFrame:
    """A row in `PERIODS` for each of the file's, and `is_unreadable` for those whose date is written but is none."""
    rows = pl.DataFrame(schema=PERIODS).clear(survey.height).with_columns(is_unreadable=False)
    ends = _first_and_last_day(survey)
    date = ends[0] if ends else survey.choose("date", "dates", lambda: _date_columns(survey))
    if date is None:
        rows = _from_year_and_month(survey, rows)
    else:
        start, grain = _dates(survey, date)
        is_unreadable = start.is_null() & survey.filled(date).is_not_null()
        rows = rows.with_columns(start=start, grain=pl.lit(grain), is_unreadable=is_unreadable)
    if ends:
        rows = _with_last_day(rows, _dates(survey, ends[1])[0])
    rows = _with_time_of_day(survey, rows)
    days = survey.choose("days", "days counted", lambda: survey.free(_holds_days))
    if days:
        rows = rows.with_columns(length_days=survey.numbers(days))
    return _with_hours(survey, rows)


def with_header_period(rows: pl.DataFrame, period: HeaderPeriod | None) -> pl.DataFrame:
    start = pl.col("start")
    if period is None:
        return rows
    if period.minutes is not None:
        start = _MIDNIGHT + pl.duration(minutes=period.minutes)
        return rows.with_columns(start=start, grain=pl.lit("time"))
    if period.month is None and rows["grain"].is_in(["day", "time"]).any():  # As in "count 2019" beside its date.
        return rows
    year = period.year or start.dt.year()
    text = pl.format("{}-{}-{}", year, pl.lit(period.month or 1), pl.lit(period.day or 1))
    grain = _grain(has_month=bool(period.month), has_day=bool(period.day))
    return rows.with_columns(start=text.str.to_datetime("%Y-%m-%d", strict=False), grain=pl.lit(grain))


def _date_columns(survey: Survey) -> list[Column]:
    def is_date(column: Column) -> bool:
        if column.position == 0 and column.shape == "datetime":  # Its header may be that of the other columns.
            return True
        if column.has("note", "end", "retired") or column.shape == "clock":
            return False
        is_monthly = bool(column.values) and all(map(_month_of_year, column.values[:10]))
        is_headed_so = column.says_only("date") and column.shape == "text"
        return column.is_time or is_headed_so or (is_monthly and not column.has("id", "site", "count", "unknown"))

    def merit(column: Column) -> tuple[bool, int]:
        return column.is_time, survey.text(column).n_unique()

    return sorted(survey.free(is_date), key=merit, reverse=True)


def _first_and_last_day(survey: Survey) -> tuple[Column, Column] | None:
    def dated(side: str) -> list[Column]:
        return survey.free(lambda column: column.shape in ("date", "datetime") and _side(column) == side)

    if survey.named("date") or not (survey.named("first_day") or (dated("start") and dated("end"))):
        return None
    first = survey.choose("first_day", "first days", lambda: dated("start"))
    last = survey.choose("last_day", "last days", lambda: dated("end"))
    return (first, last) if first and last else None


def _side(column: Column) -> str | None:
    for side, word in (("start", "first"), ("end", "last")):
        if column.side == side or (word in column.header.casefold() and not column.has("note")):
            return side
    return None


def _dates(survey: Survey, column: Column) -> tuple[pl.Series, str]:
    """The times by the street's own clock, and their grain."""
    text = survey.filled(column)
    months = {value: _month_of_year(value) for value in text.drop_nulls().unique().head(2000)}
    if sum(map(bool, months.values())) > len(months) / 2:
        return text.replace_strict(months, default=None, return_dtype=PERIODS["start"]), "month"
    is_in_utc = bool(text.str.contains(r"\d:\d\d.*(Z|UTC|\+00(:?00)?)$").all())
    try:
        times = parse_times(text.str.replace(_OFFSET, "${1}"), survey.setting("date_order"))
    except AmbiguousValue as error:
        cause = f"{error.cause} ({survey.place(error.index)})"
        survey.ask(cause, "Write day-first or month-first.", {survey.instructions.key("date_order"): ""})
        times = parse_times(text.str.replace(_OFFSET, "${1}"), "day-first")
    start = times["local"].fill_null(times["utc"])
    if start.null_count() == len(start) and text.count():
        place = survey.place(text.is_not_null().arg_true()[0])
        raise InputError(f"{column.header} is not a date", "Write it like 2024-06-30.", survey.path, place)
    if (is_in_utc or times["utc"].count()) and start.dt.hour().n_unique() <= 2 and not start.dt.minute().max():
        start = start.dt.round("1d")  # The city's midnights, in winter and in summer.
    return start, "time" if (start != start.dt.truncate("1d")).any() else "day"


def _with_last_day(rows: pl.DataFrame, last: pl.Series) -> pl.DataFrame:
    """The last day counts too, unless it is the first of the next period or has a time of day."""
    length = (last - rows["start"]).dt.total_seconds() / 86_400
    is_whole_days = (last == last.dt.truncate("1d")).all() and (rows["grain"] == "day").all()
    begins_the_next = last.is_in(rows["start"].implode()) & (length > 0)
    is_inclusive = is_whole_days and begins_the_next.sum() < max(len(last) / 4, 1)
    return rows.with_columns(length_days=length + int(is_inclusive))


def _from_year_and_month(survey: Survey, rows: pl.DataFrame) -> pl.DataFrame:
    def holding(part: str, least: int, most: int) -> list[Column]:
        headed = survey.free(lambda column: column.has(part) and not column.has("per", "note", "days", "cyclist"))
        return [column for column in headed if share(_parts(survey, column).drop_nulls().is_between(least, most)) > 0.8]

    year = survey.choose("year", "years", lambda: holding("year", 1950, 2100))
    if year is None:
        return rows
    month = survey.choose("month", "months", lambda: holding("month", 1, 12))
    day = month and survey.choose("day", "days", lambda: [c for c in holding("day", 1, 31) if not c.has("count")])
    parts = [pl.lit(_parts(survey, column) if column else 1) for column in (year, month, day)]
    start = pl.select(pl.format("{}-{}-{}", *parts).str.to_datetime("%Y-%m-%d", strict=False))
    grain = _grain(has_month=bool(month), has_day=bool(day))
    is_unreadable = start.to_series().is_null() & survey.filled(year).is_not_null()
    return rows.with_columns(start=start.to_series(), grain=pl.lit(grain), is_unreadable=is_unreadable)


def _parts(survey: Survey, column: Column) -> pl.Series:
    """The numbers of years, months or days. A month may be written as its name."""
    text = plain_years(survey.text(column))
    numbers = {value: _month_number(plain(value)) for value in text.drop_nulls().unique().head(2000)}
    return text.replace_strict(numbers, default=None, return_dtype=pl.Int64)


def _with_time_of_day(survey: Survey, rows: pl.DataFrame) -> pl.DataFrame:
    """A time of day in a column of its own, and the end of the interval in that column or in another."""

    def clocks(*, ends: bool) -> list[Column]:
        found = survey.free(lambda column: _holds_clocks(column) and (column.side == "end") == ends)
        return sorted(found, key=lambda column: -len(set(column.values)))

    if (rows["grain"] == "time").any() and not survey.named("time"):
        return rows
    column = survey.choose("time", "times of day", lambda: clocks(ends=False) or clocks(ends=True))
    if column is None:
        return rows
    first, last = _minutes_of(survey, column)
    if end := survey.choose("end_time", "ends of intervals", lambda: clocks(ends=True)):
        last = _minutes_of(survey, end)[0]
    if first.min() == 1 * 60 and first.max() == 24 * 60:  # The hours are numbered from 1.
        first -= 60
    length = ((last - first - 1) % 1440 + 1) / 1440
    return rows.with_columns(
        start=_MIDNIGHT + pl.duration(minutes=pl.lit(first)),
        grain=pl.lit("time"),
        length_days=length.fill_null(rows["length_days"]),
        is_unreadable=pl.col("is_unreadable") | first.is_null(),
    )


def _holds_clocks(column: Column) -> bool:
    if column.has("note", "hours", "duration", "count", "cyclist", "per", "weather"):
        return False
    if column.shape == "number":
        is_hour = column.has("hour", "time") and not column.has("unknown")
        return is_hour and (max(column.numbers, default=0) <= 24 or bool(re.fullmatch(r"\d{3,4}", column.values[-1])))
    is_range = all(
        re.fullmatch(rf"(?i){_CLOCK} ?(-|–|to|bis) ?{_CLOCK}( ?uhr| ?h)?", value) for value in column.values[:5]
    )
    return column.shape == "clock" or (is_range and column.has("time", "hour", "part") and bool(column.values))


def _minutes_of(survey: Survey, column: Column) -> tuple[pl.Series, pl.Series]:
    """The minutes since midnight at which each cell's interval begins and, if it says so, ends."""
    is_military = column.shape == "number" and max(column.numbers, default=0) > 24
    first = {}
    last = {}
    for value in survey.distinct(column):
        text = re.sub(r"^1899-12-3[01] ", "", value)
        if is_military:
            text = re.sub(r"(\d\d)$", r":\1", text.zfill(4))
        clocks = re.findall(_CLOCK, text.casefold())
        if clocks:
            first[value] = _minutes(*clocks[0])
        if len(clocks) > 1 and re.search(r"[-–]|to|bis", text):
            last[value] = _minutes(*clocks[-1])
    cells = survey.text(column)
    return cells.replace_strict(first, default=None, return_dtype=pl.Int64), cells.replace_strict(
        last, default=None, return_dtype=pl.Int64
    )


def _minutes(hour: str, minute: str | None, half: str | None) -> int:
    hours = int(hour)
    if half:
        hours = hours % 12 + 12 * (half.lower() == "p")
    return 60 * hours + int(minute or 0)


def _holds_days(column: Column) -> bool:
    is_headed_so = column.has("days") and not column.has("per", "cyclist", "mean", "total", "weather")
    return is_headed_so and column.shape == "number" and not re.search(r"\d", column.header)


def _with_hours(survey: Survey, rows: pl.DataFrame) -> pl.DataFrame:
    """A short count may state only how long it took, or its part of the day."""

    def holds_hours(column: Column) -> bool:
        if column.shape == "text":
            return all(re.search(_PART_OF_DAY, value) for value in column.values) and not column.has("name", "site")
        is_length = column.has("hours", "duration") and not column.has("per", "weather", "cyclist", "days", "unit")
        return is_length and column.shape == "number" and max(column.numbers, default=0) <= 24

    if (rows["grain"] == "time").any():
        return rows
    column = survey.choose("hours", "hours counted", lambda: survey.free(holds_hours))
    if column is None:
        return rows
    if column.shape == "text":
        return rows.with_columns(hours=survey.text(column))
    hours = survey.numbers(column, "any")
    return rows.with_columns(hours=pl.when(hours < 24).then(hours.cast(pl.String).str.strip_suffix(".0") + " hours"))


def _month_of_year(text: str) -> datetime | None:
    """Such as 2024-06, 06/2024, June 2024 or Jun-24."""
    found = _MONTH_AND_YEAR.fullmatch(text)
    if not found or text.isdigit() or re.fullmatch(r"\d+\.\d+", text):
        return None
    year = int(found[1] or found[4])
    name = found[2] or found[3]
    month = _month_number(name) if name.isdigit() or _is_month_name(name) else None
    year += 2000 * (year < 100)
    return datetime(year, month, 1) if month and 1 <= month <= 12 and 1950 <= year <= 2100 else None


def _is_month_name(word: str) -> bool:
    """A site called Marsh or Augusta is none."""
    endings = (
        "|uary|uar|uari|vier|ruary|ruar|ruari|rier|ch|z|s|rt|il|e|i|n|y|llet|ust|usti|ustus|t|tember|tembre|ober|obre"
    )
    endings += "|ember|embre"
    return word[:3].casefold() in {name[:3] for name in MONTH_NUMBERS} and word[3:].casefold() in endings.split("|")


def _month_number(text: str) -> int | None:
    if text.isdecimal() and len(text) < 10:
        return int(text)
    text = text.casefold()
    return MONTH_NUMBERS.get(text[:4]) or MONTH_NUMBERS.get(text[:3])


def _grain(*, has_month: bool, has_day: bool) -> str:
    if has_day:
        return "day"
    return "month" if has_month else "year"
