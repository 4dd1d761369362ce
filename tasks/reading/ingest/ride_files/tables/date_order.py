"""Whether 02/06/2024 is in June or in February. The evidence is tried in the order of `_evidence`."""

import re
from datetime import date, timedelta

import polars as pl

from laneplan.tasks.reading.files.tables import Table
from laneplan.tasks.reading.files.times import MONTH_NUMBERS, DateOrder
from laneplan.tasks.reading.ingest.ride_files.context import Context

DATED = ("started_at", "start_date", "ended_at", "end_date", "time", "date")

_DATE = r"^[\pL.,' ]*(?<a>[0-9]{1,2})(?<mark>[-/. ]+)(?<b>[0-9]{1,2})[-/. ]+(?<year>[0-9]{4}|[0-9]{2})(?:[^0-9]|$)"
_DATE_LENGTH = 22
_ORDERS: tuple[DateOrder, ...] = ("day-first", "month-first")
_WORDS = {"day-first": "the day comes first", "month-first": "the month comes first"}


def date_order(table: Table, context: Context) -> DateOrder | None:
    """The order of a table's dates. With None, a date that can be read in two ways is refused."""
    dates = _dates(table)
    if dates.is_empty():
        return None
    found = _evidence(dates, table, context)
    if found is None:
        return None
    order, reason = found
    context.reading.append(f"Dates: {_WORDS[order]}, {reason}")
    return order


def _evidence(dates: pl.DataFrame, table: Table, context: Context) -> tuple[DateOrder, str] | None:
    """The order, with the reason for it."""
    setting = context.source.date_order
    shown = _shown_by_values(dates) or _shown_overnight(table)
    if len(shown) == 1:
        order = shown.pop()
        if setting not in (None, order):
            context.doubts.append(f"the dates show that {_WORDS[order]}, which overrules `date_order`")
        return order, "as the file's own dates show"
    if setting:
        if shown:
            context.doubts.append("some dates have the day first and others the month, and `date_order` is followed")
        elif _shown_by_name(dates, context.key) not in (None, setting):
            context.doubts.append("the dates are read as `date_order` says, but fit the file's name only the other way")
        return setting, "as `date_order` says"
    if shown:
        return None
    if (dates["a"] == dates["b"]).all():
        return "day-first", "though either order gives the same dates"
    if dates["mark"].str.starts_with(".").all():
        return "day-first", "as always in dates with dots"
    if named := _shown_by_name(dates, context.key):
        return named, "as the period in the file's name shows"
    if context.partial:
        return "day-first", "for now. The first rows do not show whether day or month comes first; the rest may"
    near = context.ask("order")
    return (near, "as in the neighbouring files") if near else None


def note_shown_order(table: Table, context: Context) -> None:
    """For the sake of its neighbours, note the order that a table shows by itself."""
    dates = _dates(table)
    if dates.height:
        shown = _shown_by_values(dates) or _shown_overnight(table)
        context.shown_order = (tuple(table.headers.values()), shown.pop() if len(shown) == 1 else None)


def _parts(text: pl.Series) -> pl.DataFrame:
    return text.str.extract_groups(_DATE).struct.unnest().with_columns(pl.col("a", "b", "year").cast(pl.Int32))


def _columns(table: Table, *roles: str) -> list[pl.Series]:
    """Those of the columns that have dates in need of an order."""
    texts = (table.frame[role] for role in roles if role in table.headers and table.frame[role].dtype == pl.String)
    return [text for text in texts if text.str.contains(_DATE).any()]


def _dates(table: Table) -> pl.DataFrame:
    """The distinct dates with the year last: `a`, `b`, `year` and the `mark` between them."""
    starts = [text.str.head(_DATE_LENGTH).str.replace(r" \d\d?:.*", "").unique() for text in _columns(table, *DATED)]
    if not starts:
        return pl.DataFrame()
    return _parts(pl.concat(start.alias("date") for start in starts)).drop_nulls().unique()


def _shown_by_values(dates: pl.DataFrame) -> set[DateOrder]:
    """A number above 12 is a day."""
    a = dates["a"]
    b = dates["b"]
    evidence = (a.is_between(13, 31) & (b <= 12), b.is_between(13, 31) & (a <= 12))
    return {order for order, rows in zip(_ORDERS, evidence, strict=True) if rows.any()}


def _shown_overnight(table: Table) -> set[DateOrder]:
    """In a ride that passes midnight, the number that grows by one is the day."""
    starts = _columns(table, "started_at", "start_date")
    ends = _columns(table, "ended_at", "end_date")
    if not starts or not ends or "rides" in table.headers:
        return set()
    steps = _parts(ends[0]).select("a", "b") - _parts(starts[0]).select("a", "b")
    evidence = (steps.filter(a=1, b=0), steps.filter(a=0, b=1))
    shown = {order for order, rows in zip(_ORDERS, evidence, strict=True) if rows.height}
    return shown if len(shown) == 1 else set()


def _shown_by_name(dates: pl.DataFrame, key: str) -> DateOrder | None:
    """The order under which all dates lie in the day, month or quarter that the file is named after, if just one is."""
    period = _period(key.rpartition("/")[2]) or _period(key)
    if period is None:
        return None
    first, last = period
    year = pl.col("year") % 100 + 2000
    fitting = []
    for order, (day, month) in zip(_ORDERS, (("a", "b"), ("b", "a")), strict=True):
        days = pl.format("{}-{}-{}", year, month, day).str.to_date("%Y-%m-%d", strict=False)
        if dates.select(days.is_between(first - timedelta(days=1), last + timedelta(days=1)).all()).item():
            fitting.append(order)
    return fitting[0] if len(fitting) == 1 else None


def _period(name: str) -> tuple[date, date] | None:
    """The first and last day of the period in a name like 2024-06, 20240602, 06_2024, June 2024 or 2024-Q2."""
    name = name.lower()
    years = re.findall(r"(?<!\d)20\d\d", name)
    if len(set(years)) != 1:
        return None
    year = int(years[0])
    numbered = re.findall(rf"{year}[-_./ ]?(0[1-9]|1[0-2])(?:[-_.]?([0-3]\d))?(?!\d)", name)
    numbered = numbered or re.findall(rf"(?<!\d)(?<!\d[-_. ])(0?[1-9]|1[0-2])[-_. ]{year}()", name)
    named = [MONTH_NUMBERS.get(word[:4]) or MONTH_NUMBERS.get(word[:3]) for word in re.findall(r"[^\W\d_]{3,9}", name)]
    months = [int(month) for month, _ in numbered] or [month for month in named if month]
    if quarter := re.search(r"(?<![a-z])q([1-4])(?!\d)", name):
        months = [3 * int(quarter[1]) - 2, 3 * int(quarter[1])]
    if not months:
        return None
    first = date(year, min(months), 1)
    last = date(year + max(months) // 12, max(months) % 12 + 1, 1) - timedelta(days=1)
    return first, last
