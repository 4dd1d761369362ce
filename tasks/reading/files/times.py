"""Dates and times as people and programs write them."""

import re
from typing import Literal

import polars as pl

from laneplan.tasks.reading.files.numbers import AmbiguousValue

DateOrder = Literal["day-first", "month-first"]

_CLOCK = pl.Datetime("us")
_FIRST_YEAR = 1990
_LAST_YEAR = 2100
_MONTH_NAMES = (
    "jan ene gen tamm",
    "feb fev fév helm",
    "mar mär mrz maa mrt",
    "apr avr abr huht",
    "may mai mei mag maj touk",
    "jun juin giu kesä",
    "jul juil lug hein",
    "aug aoû aou ago elo",
    "sep set syys",
    "oct okt ott out loka",
    "nov marr",
    "dec dez déc dic des joul",
)
MONTH_NUMBERS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3}
_ZONE_HOURS |= {"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_WRITTEN = (
    r"^(?:\pL{2,12}\.?,? )??"  # The day of the week, in any language.
    r"(?<a>[0-9]{1,4}|\pL{3,})(?:st|nd|rd|th)?(?<mark>[-/. 年]+)(?<b>[0-9]{1,2}|\pL{3,})(?:st|nd|rd|th)?[-/., 月]+"
    r"(?<c>[0-9]{1,4})[.日]?"
    r"(?:(?:t|_|,? (?:at )?)(?<hour>[0-9]{1,2})[:.h](?<minute>[0-9]{2})"
    r"(?:[:.](?<second>[0-9]{2})(?:[.,](?<fraction>[0-9]+))?)? ?(?:(?<half>[ap])\.?m\.?|uhr)?"
    r" ?(?<zone>[a-z]{1,4})? ?(?:(?<sign>[+-])(?<zone_hour>[0-9]{1,2}):?(?<zone_minute>[0-9]{2})?)?(?: utc|\[.*\])?)?$"
)
_COMPACT = r"^((?:19|20)\d\d)([01]\d)([0-3]\d)"


def parse_times(text: pl.Series, date_order: DateOrder | None = None) -> pl.DataFrame:
    """Columns `utc`, for values that name their zone or count from 1970, and `local`, for the rest.

    Both are without a zone, and both are null where the text is no time.
    """
    frame = _parse_quickly(text, date_order)
    rest = (frame["utc"].is_null() & frame["local"].is_null() & text.is_not_null()).arg_true()
    rest = rest.filter(text.gather(rest).cast(pl.String).str.contains(r"\d"))
    if len(rest):
        try:
            parsed = _parse_written(text.gather(rest).cast(pl.String), date_order)
        except AmbiguousValue as error:
            raise AmbiguousValue(rest[error.index], error.cause, error.remedy) from None
        frame = pl.DataFrame([frame[name].scatter(rest, parsed[name]) for name in ("utc", "local")])
    return frame.select(pl.when(_plausible(pl.col(name))).then(name) for name in ("utc", "local"))


def _from_epoch(number: pl.Expr) -> pl.Expr:
    """A count since 1970 as a UTC time without a zone. Its magnitude tells seconds from their fractions."""
    micros = pl.coalesce(
        pl.when(number.is_between(1e9 * k, 4.1e9 * k)).then(number * (1e6 / k)) for k in (1, 1e3, 1e6, 1e9)
    )
    return micros.round().cast(pl.Int64).cast(_CLOCK)


def _plausible(time: pl.Expr) -> pl.Expr:
    return time.is_between(pl.datetime(_FIRST_YEAR, 1, 1), pl.datetime(_LAST_YEAR, 1, 1))


def _parse_quickly(values: pl.Series, date_order: DateOrder | None) -> pl.DataFrame:
    """Times that are typed as such, counts since 1970, and text in a plain layout that is that of the first value."""
    first = str(next(iter(values.head(100).drop_nulls()), ""))
    if isinstance(values.dtype, pl.Datetime):
        zoned = values.dtype.time_zone is not None
        times = values.dt.epoch("us").cast(_CLOCK)
    elif layout := _plain_layout(first, date_order):
        zoned = layout.endswith("z")
        times = _like_the_first(values, first, layout)
        if len(others := (times.is_null() & values.is_not_null()).arg_true()):
            times = times.scatter(others, _in_layout(values.gather(others), layout))
        if not layout.startswith("%Y"):  # A year of two digits is left to the slower way.
            times = pl.select(pl.when(_plausible(pl.lit(times))).then(times)).to_series()
    else:
        number = values.cast(pl.Float64, strict=False)
        if not values.dtype.is_numeric():
            number = pl.select(pl.when(~values.cast(pl.String).str.contains("[eE]")).then(number)).to_series()
        zoned = True
        times = number.to_frame().select(_from_epoch(pl.first())).to_series()
    nothing = times.clear(len(times))
    return pl.DataFrame({"utc": times, "local": nothing} if zoned else {"utc": nothing, "local": times})


def _in_layout(text: pl.Series, layout: str) -> pl.Series:
    return text.str.to_datetime(layout, time_unit="us", strict=False, cache=False).dt.replace_time_zone(None)


def _like_the_first(text: pl.Series, first: str, layout: str) -> pl.Series:
    """The times that have as many decimals as the first, and its zone. A fixed width is read five times as fast."""
    ending = re.fullmatch(r"(\.\d{3}|\.\d{6})?(Z|[+-][\d:]+)?", first[19:])
    if "%.f" not in layout or not ending:
        return pl.repeat(None, len(text), dtype=_CLOCK, eager=True)
    decimals, zone = ending.groups("")
    fixed = layout.partition("%.f")[0] + (f".%{len(decimals) - 1}f" if decimals else "") + zone
    sample = pl.Series([first])
    return _in_layout(text, fixed) + (_in_layout(sample, layout) - _in_layout(sample, fixed))


def _plain_layout(first: str, date_order: DateOrder | None) -> str | None:
    if len(first) >= 19 and first[4] == first[7] == "-" and first[10] in "T ":
        zone = "%#z" if first[19:].strip(".0123456789") else ""
        return f"%Y-%m-%d{first[10]}%H:%M:%S%.f{zone}"
    if re.fullmatch(r"\d{4}-\d\d-\d\d \d\d?:\d\d", first):
        return "%Y-%m-%d %H:%M"
    plain = re.fullmatch(r"\d\d?([-/.])\d\d?\1\d{4} \d\d?:\d\d(:\d\d)?", first)
    if not plain or not date_order:
        return None
    parts = ("%d", "%m", "%Y") if date_order == "day-first" else ("%m", "%d", "%Y")
    return plain[1].join(parts) + (" %H:%M:%S" if plain[2] else " %H:%M")


def _parse_written(text: pl.Series, date_order: DateOrder | None) -> pl.DataFrame:
    text = text.str.normalize("NFKC")
    tidy = (
        pl.col("text")
        .str.to_lowercase()
        .str.replace_all(r"\s+", " ")
        .str.strip_chars(" '")
        .str.replace_all(r" (?:de|del|um|om|kl\.?|klo|à|às|alle|a las) ", " ")
        .str.replace(r"([ap])\. m\.", "${1}m")
        .str.replace(r"\((utc|gmt)\)$", "${1}")
        .str.replace(_COMPACT + r"[t _]?(\d\d):?(\d\d):?(\d\d)", "${1}-${2}-${3} ${4}:${5}:${6}")
        .str.replace(_COMPACT + "$", "${1}-${2}-${3}")
    )
    # Scientific notation is no time: a spreadsheet that shows 1.7E+12 has lost the minutes.
    number = pl.col("text").str.extract(r"^\s*([0-9][0-9.,' ]*)$").str.replace_all("[' ]", "")
    grouped = number.str.contains(r"^\d{1,3}(?:[.,]\d{3}){3,}$")
    number = pl.when(grouped).then(number.str.replace_all("[.,]", "")).otherwise(number.str.replace(",", "."))
    parts = text.to_frame("text").select(
        "text", number.cast(pl.Float64, strict=False).alias("number"), tidy.str.extract_groups(_WRITTEN).alias("parts")
    )
    parts = parts.unnest("parts")
    clock = _date(_day_first(parts, date_order)).cast(_CLOCK) + _time_of_day()
    serial = pl.when(pl.col("number").is_between(32_874, 73_050)).then(pl.col("number"))  # Excel's days since 1900.
    serial_clock = (((serial - 25_569) * 86_400).round() * 1e6).cast(pl.Int64).cast(_CLOCK)
    zoned = pl.col("zone").is_not_null() | pl.col("sign").is_not_null()
    return parts.with_columns(clock=clock).select(
        utc=pl.when(zoned).then(pl.col("clock") - _offset()).otherwise(_from_epoch(pl.col("number"))),
        local=pl.when(~zoned).then(pl.coalesce("clock", serial_clock)),
    )


def _whole(name: str) -> pl.Expr:
    return pl.col(name).cast(pl.Int64, strict=False)


def _year_first() -> pl.Expr:
    return (pl.col("a").str.len_bytes() == 4) & _whole("a").is_not_null()


def _day_first(parts: pl.DataFrame, date_order: DateOrder | None) -> bool:
    if date_order:
        return date_order == "day-first"
    a = _whole("a")
    b = _whole("b")
    open_ = parts.with_row_index().filter(~_year_first(), a != b, a <= 31, b <= 31)
    days = open_.filter(a > 12, b <= 12)
    months = open_.filter(b > 12, a <= 12)
    if days.is_empty() != months.is_empty():
        return months.is_empty()
    if open_.is_empty() or (months.is_empty() and open_["mark"].str.starts_with(".").all()):
        return True  # Nobody writes the month first with dots.
    if days.is_empty():
        row = open_.row(0, named=True)
        cause = "may have its day or its month first"
    else:
        row = min(days, months, key=len).row(0, named=True)
        cause = "has day and month in another order than others"
    remedy = 'Write dates as 2024-06-30, or set date_order = "day-first" or "month-first".'
    raise AmbiguousValue(row["index"], f"the date {row['text']} {cause}", remedy)


def _date(day_first: bool) -> pl.Expr:
    def named(name: str) -> pl.Expr:
        starts = (pl.col(name).str.head(length) for length in (4, 3))
        return pl.coalesce(start.replace_strict(MONTH_NUMBERS, default=None, return_dtype=pl.Int64) for start in starts)

    a, b, c = map(_whole, "abc")
    month_second = _year_first() | b.is_null() | (a.is_not_null() & pl.lit(day_first))
    year = pl.when(_year_first()).then(a).when(c < 90).then(c + 2000).when(c < 100).then(c + 1900).otherwise(c)
    month = pl.when(month_second).then(pl.coalesce(b, named("b"))).otherwise(pl.coalesce(a, named("a")))
    day = pl.when(_year_first()).then(c).when(month_second).then(a).otherwise(b)
    return pl.format("{}-{}-{}", year, month, day).str.to_date("%Y-%m-%d", strict=False)


def _time_of_day() -> pl.Expr:
    hour, minute, second = (_whole(name).fill_null(0) for name in ("hour", "minute", "second"))
    hour = (
        pl.when(pl.col("half").is_null() | (hour > 12)).then(hour).otherwise(hour % 12 + 12 * (pl.col("half") == "p"))
    )
    micros = pl.col("fraction").str.pad_end(6, "0").str.head(6).cast(pl.Int64).fill_null(0)
    seconds = hour * 3600 + minute * 60 + second
    return pl.when(seconds <= 86_400, minute < 60, second <= 60).then(pl.duration(seconds=seconds, microseconds=micros))


def _offset() -> pl.Expr:
    minutes = _whole("zone_hour") * 60 + _whole("zone_minute").fill_null(0)
    named = pl.col("zone").replace_strict(_ZONE_HOURS, default=None, return_dtype=pl.Int64) * 60
    return pl.duration(minutes=pl.coalesce(pl.when(pl.col("sign") == "-").then(-minutes).otherwise(minutes), named))
