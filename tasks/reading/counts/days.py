"""From counts of minutes, hours, months or years to cyclists a day.

The functions take a row for each count, with its `channel` (one direction of one site), the `count`, the `header` that
it stands under, its `line` and `row` in the file, and the columns of `periods.PERIODS`.
"""

import re

import polars as pl

from laneplan.models.settings import CitySettings
from laneplan.tasks.reading.counts.count_times import days_in_header
from laneplan.tasks.reading.files.columns import Column
from laneplan.tasks.reading.files.survey import MOST_CODES, Survey, listed, share
from laneplan.tasks.reading.files.words import CITY

WHOLE_DAY_HOURS = 20
"""A counter that never covers this much of the clock has made a short count."""

WHOLE_DAY_SHARE = 0.9
"""A day with under this share of its counter's intervals is incomplete."""

_DAYS_SETTING = ("counters_days",)
_RARE_REPEATS = 0.02  # As when clocks go back.
_FEWEST_DAYS = 7
_COUNT = pl.col("count")
_START = pl.col("start")
_DAY = _START.dt.truncate("1d")
_MINUTE = _START.dt.hour().cast(pl.Int64) * 60 + _START.dt.minute()


def merge_repeats(rows: pl.DataFrame, survey: Survey) -> pl.DataFrame:
    """A row for each channel and time. Rows that share both are copies, parts of one count, or counts made again."""
    moment = ["channel", "start", "hours", "mode"]
    repeated = rows.filter(pl.len().over(moment) > 1)
    how = "average"
    if repeated.height:
        telling = [column for column in survey.free() if _tells_apart(survey, column, repeated, moment)]
        how = _how_to_merge(survey, telling, repeated, rows.height, moment)
    merged = _COUNT.sum() if how == "add" else _COUNT.mean()
    rest = pl.exclude("count").first()
    rows = rows.group_by(moment, maintain_order=True).agg(
        rest, count=merged, is_in_parts=(pl.len() > 1) & (how == "add")
    )
    return rows.group_by(moment[:-1], maintain_order=True).agg(rest, _COUNT.sum())  # Bikes and e-bikes add up.


def _tells_apart(survey: Survey, column: Column, repeated: pl.DataFrame, moment: list[str]) -> bool:
    """Whether a column labels the rows of a moment. A row's own number and other measurements do not."""
    text = survey.text(column)
    is_label = text.n_unique() < len(text) or (column.shape == "text" and not column.has("id"))
    if not is_label or (column.shape == "number" and not column.has("id", "part", "version", "site")):
        return False
    values = repeated.with_columns(value=text.gather(repeated["row"])).group_by(moment).agg(pl.col("value").n_unique())
    return share(values["value"] > 1) > 0.5


def _how_to_merge(survey: Survey, telling: list[Column], repeated: pl.DataFrame, count: int, moment: list[str]) -> str:
    moments = repeated.group_by(moment).agg(pl.len(), differ=_COUNT.n_unique() > 1)
    file = survey.path.name
    extra = repeated.height - moments.height
    how = survey.setting("repeats")
    is_dated = repeated["grain"].is_in(["day", "time"]).any()
    if how is None and not telling and not moments["differ"].any():
        survey.note(f"{extra:,} counts in {file} repeat others, and are left out")
        return "average"
    if how is None and any(column.has("part", "site") for column in telling):
        how = "add"
    elif (how is None and (not is_dated or any(column.has("version") for column in telling))) or (
        how is None and repeated.height <= _RARE_REPEATS * count
    ):
        how = "average"
    apart = f", and differ in {listed(column.header for column in telling)}" if telling else ""
    cause = f"{repeated.height:,} counts share their site, direction and time with others{apart}"
    if how is None:
        advice = "Write add if they are parts of one count, as lanes or hours are, or average if they count the same."
        key = survey.instructions.key("repeats")
        survey.ask(f"{cause} ({survey.table.unit} {repeated['line'].sort()[0]} is the first)", advice, {key: ""})
        return "average"
    survey.reading.settings[survey.instructions.key("repeats")] = how
    survey.note(f"In {file}, {cause}. They are {'added up' if how == 'add' else 'averaged'}")
    return how


def per_day(rows: pl.DataFrame, survey: Survey, city: CitySettings) -> pl.DataFrame:
    """A row for each channel and period: `start`, `grain`, `length_days`, `per_day`, and whether it `is_whole`."""
    is_timed = _has_parts_of_days(rows)
    is_undated = pl.col("start").is_null() & pl.col("start").is_not_null().any().over("channel")
    survey.set_aside(rows.filter(is_undated)["line"], "there is no date")
    rows = rows.filter(~is_undated)
    rows = _summed_by_day(rows, survey) if is_timed else _with_short_counts(rows)
    rows = _expanded(rows, survey)
    days = _days_of_a_count(rows, survey, city, is_timed=is_timed)
    by_grain = (
        pl.when(pl.col("grain") == "year").then(_days_in("1y")).when(pl.col("grain") == "month").then(_days_in("1mo"))
    )
    rows = rows.with_columns(per_day=_COUNT / days, length_days=pl.coalesce("length_days", by_grain, days))
    survey.set_aside(rows.filter(~(pl.col("length_days") > 0).fill_null(False))["line"], "the count covers no day")
    return rows.filter(pl.col("length_days") > 0, pl.col("per_day").is_finite())


def _has_parts_of_days(rows: pl.DataFrame) -> bool:
    timed = rows.filter(pl.col("grain") == "time")
    several_a_day = timed.select(pl.struct("channel", _DAY).is_duplicated().any()).item()
    return several_a_day or bool((timed["length_days"] < WHOLE_DAY_HOURS / 24).any())


def _summed_by_day(rows: pl.DataFrame, survey: Survey) -> pl.DataFrame:
    """Intervals become days. A channel that never covers the clock gets the `hours` of each of its days."""
    step = _START.diff().dt.total_minutes().filter(_DAY.shift() == _DAY)
    stated = (pl.col("length_days") * 1440).round()
    rows = rows.drop_nulls("start").sort("channel", "start")
    steps = rows.group_by("channel").agg(step=pl.coalesce(stated.median(), step.mode().min()).cast(pl.Float64))
    rows = rows.join(
        steps.with_columns(pl.col("step").fill_null(strategy="min").clip(1)), on="channel", maintain_order="left"
    )
    # Two counts in the morning and the evening peak are hours apart, and no intervals of that length.
    tiles_the_day = (pl.col("step") <= 60) | (1440 % pl.col("step") == 0) | stated.is_not_null()
    rows = rows.with_columns(
        step=pl.when(tiles_the_day).then("step").otherwise(0.0), slots=_MINUTE.n_unique().over("channel")
    )
    rows = rows.with_columns(slots=pl.min_horizontal("slots", 1440 / pl.col("step")))
    survey.say(f"A count covers {_interval_words(rows['step'].median())}, and those of a day are added up")
    is_short = pl.col("slots") * pl.col("step") < WHOLE_DAY_HOURS * 60
    rows = _with_shares_of_the_day(rows)
    days = rows.group_by("channel", _DAY, maintain_order=True).agg(
        pl.col("share").sum(),
        pl.col("line", "row", "header", "step", "slots").first(),
        _COUNT.sum(),
        parts=pl.len(),
        has_zero=(_COUNT == 0).any(),
        minutes=_MINUTE.filter(is_short),
    )
    parts = pl.col("parts")
    # Some counters write no row for an interval in which nobody passed.
    omits_zeros = ~pl.col("has_zero").any().over("channel") & (pl.len().over("channel") >= _FEWEST_DAYS)
    is_usual = omits_zeros & (parts >= 0.75 * parts.median().over("channel"))
    days = days.with_columns(is_whole=is_short | is_usual | (parts >= WHOLE_DAY_SHARE * pl.col("slots")))
    has_gaps = ~is_short & ~omits_zeros & (parts < pl.col("slots")) & pl.col("share").is_between(0.5, 1)
    days = days.with_columns(count=pl.when(has_gaps).then(_COUNT / pl.col("share")).otherwise(_COUNT))
    days = _with_pooled_days(days, rows)
    windows = days.filter(is_short).select("minutes", "step").unique()
    labels = pl.Series([_hours_words(*window) for window in windows.rows()], dtype=pl.String)
    days = days.join(windows.with_columns(hours=labels), on=["minutes", "step"], how="left", maintain_order="left")
    is_dated = _START.dt.year() > 1900
    return days.with_columns(
        start=pl.when(is_dated).then(_START), grain=pl.when(is_dated).then(pl.lit("day")), length_days=1.0
    )


def _with_shares_of_the_day(rows: pl.DataFrame) -> pl.DataFrame:
    """Add the `share` of a channel's mean day that passes in each row's interval, by which a day's gaps are filled."""
    rows = rows.with_columns(minute=_MINUTE)
    means = rows.group_by("channel", "minute").agg(_COUNT.mean(), pl.col("slots").first()).sort("channel", "minute")
    is_regular = pl.len().over("channel") <= pl.col("slots")  # Otherwise the intervals begin at ever other minutes.
    shares = means.select("channel", "minute", share=pl.when(is_regular).then(_COUNT / _COUNT.sum().over("channel")))
    return rows.join(shares, on=["channel", "minute"], maintain_order="left")


def _with_pooled_days(days: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    """A count from noon to noon has no whole day. Its mean at each time of day adds up to one."""
    lacking = days.filter(~pl.col("is_whole").any().over("channel")).sort("parts", maintain_order=True)
    lacking = lacking.unique("channel", keep="last", maintain_order=True)  # It is dated by its fullest day.
    slots = rows.join(lacking, on="channel", how="semi").group_by("channel", _MINUTE).agg(_COUNT.mean())
    pooled = lacking.drop("count").join(slots.group_by("channel").agg(_COUNT.sort().sum()), on="channel")
    pooled = pooled.with_columns(is_whole=True).select(days.columns)
    return pl.concat([days.join(lacking, on="channel", how="anti"), pooled])


def _interval_words(minutes: object) -> str:
    if not isinstance(minutes, float) or not minutes:
        return "a part of a day"
    return "an hour" if minutes == 60 else f"{minutes:g} minutes"


def _hours_words(minutes: list[int], step: float) -> str:
    """Such as "07:00-09:00, 16:00-18:00"."""
    spans: list[list[int]] = []
    for minute in minutes:
        if spans and minute <= spans[-1][1]:
            spans[-1][1] = minute + int(step)
        else:
            spans.append([minute, minute + int(step)])
    clocks = [[f"{minute // 60:02}:{minute % 60:02}" for minute in span] for span in spans]
    return ", ".join(f"{first}-{last}" if step else f"from {first}" for first, last in clocks)


def _with_short_counts(rows: pl.DataFrame) -> pl.DataFrame:
    """Name the `hours` of single counts that are of a peak, or that begin in the daytime and state no length."""
    headers = rows["header"].unique()
    peaks = [header for header in headers if _names_hours(header) and not days_in_header(header)]
    stated = [header for header in headers if days_in_header(header)]
    in_daytime = (pl.col("grain") == "time") & _MINUTE.is_between(5 * 60, 20 * 60) & (_MINUTE != 12 * 60)
    is_open = in_daytime & pl.col("length_days").is_null() & ~pl.col("header").is_in(stated)
    hours = pl.coalesce(
        pl.when(~pl.col("header").is_in(stated)).then("hours"),
        pl.when(pl.col("header").is_in(peaks)).then("header"),
        pl.when(is_open).then("from " + _START.dt.to_string("%H:%M")),
    )
    rows = rows.with_columns(hours=hours, length_days=_whole_days(pl.col("length_days")), is_whole=True)
    together = pl.col("hours").sort().str.join(" and ").replace("", None)  # A morning's and an evening's add up.
    is_short = pl.col("hours").is_not_null()
    by_day = rows.filter(is_short).group_by("channel", _DAY, maintain_order=True)
    short = by_day.agg(pl.exclude("count", "hours", "start").first(), _COUNT.sum(), together)
    short = short.with_columns(length_days=1.0)
    return pl.concat([rows.filter(~is_short), short.select(rows.columns)])


def _names_hours(header: str) -> bool:
    """As "AM peak", "bikes per hour", "12h total" and "7am-7pm" do."""
    words = CITY.meanings(header)
    return bool(words & {"hourly", "hour", "hours"} or re.search(r"(?i)\d[ -]?(h|hrs?|[ap]m)\b", header))


def _whole_days(length: pl.Expr) -> pl.Expr:
    """From 00:00 to 23:59 is a day."""
    return pl.when((length - length.round()).abs() < 0.05).then(length.round()).otherwise(length)


def _expanded(rows: pl.DataFrame, survey: Survey) -> pl.DataFrame:
    """Short counts are divided by their hours' share of a day, which only the city can know."""
    windows = rows.drop_nulls("hours").group_by("hours").len().sort("len", "hours", descending=[True, False])
    if windows.is_empty():
        return rows
    shares = survey.setting("hour_shares")
    unknown = windows.filter(~pl.col("hours").is_in(list(shares))).head(MOST_CODES)
    if unknown.height:
        advice = (
            "Give the share of a day's cyclists who pass in those hours, such as 0.2, from a counter that runs all "
            "day. A share of 0 leaves those counts out."
        )
        lines = {survey.instructions.key("hour_shares", hours): f"{count:,} counts" for hours, count in unknown.rows()}
        survey.ask(f"some counts cover only a part of the day: {listed(unknown['hours'], 4)}", advice, lines)
    given = [f"{hours} by {shares[hours]:g}" for hours in windows["hours"] if shares.get(hours)]
    if given:
        survey.note(f"The short counts in {survey.path.name} are divided by their share of a day: {listed(given, 4)}")
    of_day = pl.col("hours").replace_strict(shares, default=1.0, return_dtype=pl.Float64)
    survey.set_aside(rows.filter(of_day == 0)["line"], "their hours are given no share of the day")
    return rows.filter(of_day > 0).with_columns(_COUNT / of_day)


def _days_of_a_count(rows: pl.DataFrame, survey: Survey, city: CitySettings, *, is_timed: bool) -> pl.Expr:
    """The settings decide, then the header, then the row's own period, and last the steps between the dates."""
    if city.counters_days in ("month", "year"):
        survey.say(f"A count is the total of a {city.counters_days}, as counters_days says")
        usual, unit = {"month": (365 / 12, "1mo"), "year": (365.0, "1y")}[str(city.counters_days)]
        return _days_in(unit).fill_null(usual)
    if city.counters_days:
        survey.say(f"A count covers {_days_words(float(city.counters_days))}, as counters_days says")
        return pl.lit(float(city.counters_days))
    if is_timed:
        return pl.lit(1.0)
    by_header = {header: days_in_header(header) for header in rows["header"].unique(maintain_order=True)}
    stated = {days for days in by_header.values() if days}
    if len(stated) == 1 and (None not in by_header.values() or stated == {1.0}):
        survey.say(f"A count covers {_days_words(max(stated))}, as its header says")
        return pl.lit(max(stated))
    if rows["length_days"].count():
        survey.say("A count covers the period that its row states")
        return pl.col("length_days")
    doubt = _why_not_days(rows)
    if doubt is None:
        survey.say("A count covers the day of its date")
    else:
        what = next(iter(by_header)) if len(by_header) == 1 else "each count"
        cause = f"it does not say how many days {what} covers{doubt}"
        advice = 'Write 1 for cyclists a day, another number of days, or "month" or "year" for the totals of those.'
        survey.ask(cause, advice, {_DAYS_SETTING: f"the middle count is {rows.select(_COUNT.median()).item():,.0f}"})
    return pl.lit(1.0)


def _why_not_days(rows: pl.DataFrame) -> str | None:
    """None if each row is plainly of one day. A total is often dated by the first or the last day of its period."""
    dates = rows.filter(pl.col("grain").is_in(["day", "time"])).select("channel", _DAY).drop_nulls().unique()
    if dates.is_empty():
        return ""
    steps = dates.sort("start").select(_START.diff().over("channel").dt.total_days()).to_series().drop_nulls()
    days = dates["start"].unique()
    if share(steps == 1) > 0.1:
        return None
    if (
        not (rows["is_in_parts"].all() and len(days) == 1)
        and share((days.dt.day() == 1) | (days == days.dt.month_end())) > 0.9
    ):
        return ", and its dates are the first or the last of a month"
    if len(steps) and share(steps % 7 == 0) > 0.9 and share(steps <= 28) > 0.5:
        return ", and its dates are whole weeks apart"
    if len(steps) and days.dt.day().n_unique() == 1:
        return ", and its dates are whole months apart"
    return None


def _days_in(unit: str) -> pl.Expr:
    """Of the month or the year of each count."""
    first = _START.dt.truncate(unit)
    return (first.dt.offset_by(unit) - first).dt.total_days().cast(pl.Float64)


def _days_words(days: float) -> str:
    return {1.0: "one day", 7.0: "a week", 365 / 12: "a month", 365.0: "a year"}.get(days, f"{days:g} days")
