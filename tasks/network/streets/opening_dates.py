"""When each line of a layer of lanes opened.

Cities give a day, a month or only a year. So an opening is a span: `opened_on` is the first day on which it may have
happened, and `opened_by` the last.
"""

import polars as pl

from laneplan.models.errors import InputError
from laneplan.tasks.reading.files.columns import Column
from laneplan.tasks.reading.files.headers import fold
from laneplan.tasks.reading.files.numbers import AmbiguousValue
from laneplan.tasks.reading.files.survey import Survey
from laneplan.tasks.reading.files.times import MONTH_NUMBERS, DateOrder, parse_times

OPENING = ("opened_on", "opened_by")

_STEMS = ("open", "instal", "built", "construct", "complet", "baujahr", "eroffn", "fertig", "realis", "livr", "aanleg")
_NOT_AN_OPENING = ("planned", "retired", "former", "id")
# What layers write where the date is unknown, and "before 2001", which gives none.
_UNKNOWN = r"^(0[0./ -]*|-\d+(\.0+)?|9999.*|1899.*|1900.*|.*[/.]1(899|900)\b.*|unk.*|tbd|\?+|(pre|before|prior|<).*)$"
_YEAR = r"(?:19|20)\d\d"
_MONTHS = (
    rf"^(?<year>{_YEAR})[-/. ]?(?<month>0[1-9]|1[0-2])$",
    rf"^(?<year>{_YEAR})[-/ ](?<month>[1-9]|\pL{{3,}})$",
    rf"^(?<month>0?[1-9]|1[0-2]|\pL{{3,}})[-/., ]+(?<year>{_YEAR})$",
)


def read_openings(survey: Survey) -> pl.DataFrame:
    """`opened_on` and `opened_by` for each row, null where the layer gives no date.

    Raises `InputError` if the settings name a column whose cells are no dates.
    """
    column = survey.choose("opened", "dates of opening", lambda: survey.free(lambda c: _holds_openings(survey, c)))
    is_named = bool(survey.named("opened"))
    if column is not None and not is_named:  # `init` writes what is found. Left out, the setting means no dates.
        setting = f'opened_column = "{column.header}"'
        survey.note(f"The dates of opening in {survey.path.name} count only with {setting} under [streets]")
    if column is None or not is_named:
        return pl.DataFrame(schema=dict.fromkeys(OPENING, pl.Date)).clear(survey.height)
    text = _stated(survey.filled(column))
    spans = _spans(text)
    unread = (text.is_not_null() & spans["opened_on"].is_null()).arg_true()
    if len(unread):
        example = f'"{survey.text(column)[unread[0]]}"'
        if not spans["opened_on"].count():
            remedy = "Set opened_column under [streets] to a column of years or dates, such as 2019 or 2019-06-30."
            raise InputError(f"{example} in {column.header} is no date", remedy, survey.path, survey.place(unread[0]))
        survey.note(
            f"{len(unread):,} of the lines in {survey.path.name} count as always there, as their {column.header} is "
            f"no date (the first is {example}, in {survey.place(unread[0])})"
        )
    if dated := spans["opened_on"].count():
        years = spans["opened_on"].dt.year()
        survey.say(f"{dated:,} of its lines have a date of opening, from {years.min()!s} to {years.max()!s}")
    return spans


def spans_of(cells: pl.Series) -> pl.DataFrame:
    """`opened_on` and `opened_by` for cells of text."""
    return _spans(_stated(cells))


def _holds_openings(survey: Survey, column: Column) -> bool:
    header = fold(column.header)
    if not any(stem in header for stem in _STEMS) or column.has(*_NOT_AN_OPENING):
        return False
    text = _stated(survey.filled(column))
    return _spans(text)["opened_on"].count() > 0.9 * text.count()


def _stated(cells: pl.Series) -> pl.Series:
    """The cells in lower case, null where they say that the date is unknown."""
    text = cells.str.strip_chars().str.to_lowercase()
    text = text.str.replace(r"^([12])[,.' ](\d{3})$", "${1}${2}").str.replace(r"^(\d+)[.,]0+$", "${1}")
    return text.set(((text == "") | text.str.contains(_UNKNOWN)).fill_null(False), None)


def _spans(text: pl.Series) -> pl.DataFrame:
    """The most exact reading of each cell."""
    distinct = text.drop_nulls().unique().sort().alias("text")
    readings = (_days(distinct), _months(distinct), _years(distinct))
    spans = pl.select(distinct, *(pl.coalesce(reading[end] for reading in readings) for end in OPENING))
    return text.to_frame("text").join(spans, on="text", how="left", maintain_order="left").drop("text")


def _days(text: pl.Series) -> pl.DataFrame:
    def parsed(order: DateOrder | None) -> pl.Series:
        times = parse_times(text, order)
        # GIS servers count milliseconds since 1970, also for years that no ride has.
        early_ms = text.str.extract(r"^(\d{11,12})$").cast(pl.Int64).cast(pl.Datetime("ms"))
        return pl.select(pl.coalesce(times["local"].dt.date(), times["utc"].dt.date(), early_ms.dt.date())).to_series()

    try:
        readings = [parsed(None)]
    except AmbiguousValue:  # The span then covers both readings of day and month.
        readings = [parsed("day-first"), parsed("month-first")]
    days = pl.select(opened_on=pl.min_horizontal(readings), opened_by=pl.max_horizontal(readings))
    # A column of dates holds a bare year as its New Year's Day.
    if not (days["opened_by"].dt.ordinal_day() == 1).all():
        return days
    return days.with_columns(opened_by=pl.date(pl.col("opened_by").dt.year(), 12, 31))


def _months(text: pl.Series) -> pl.DataFrame:
    parts = pl.concat(text.str.extract_groups(pattern).struct.unnest().select("year", "month") for pattern in _MONTHS)
    name = pl.col("month")
    by_name = (name.str.head(n).replace_strict(MONTH_NUMBERS, default=None, return_dtype=pl.Int8) for n in (4, 3))
    month = pl.coalesce(name.cast(pl.Int8, strict=False), *by_name)
    firsts = parts.select(pl.date(pl.col("year").cast(pl.Int32), month, 1)).to_series()
    first = pl.coalesce(firsts.slice(at * len(text), len(text)) for at in range(len(_MONTHS)))
    return pl.select(opened_on=first, opened_by=first.dt.month_end())


def _years(text: pl.Series) -> pl.DataFrame:
    """Such as 2019, FY2019, summer 2019, 2018-2019 and 2018/19."""
    in_full = text.str.replace(r"^(20)(\d\d)[-/](1[3-9]|[2-9]\d)$", "${1}${2} ${1}${3}")
    numbers = in_full.str.extract_all(r"\d+")
    years = numbers.list.eval(pl.element().filter(pl.element().str.contains(f"^{_YEAR}$")).cast(pl.Int32))
    first = pl.lit(years.list.min())
    last = pl.lit(years.list.max())
    return pl.select(opened_on=pl.date(first, 1, 1), opened_by=pl.date(last, 12, 31))
