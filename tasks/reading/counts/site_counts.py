"""Counts as cities publish them, turned into cyclists a day in both directions at each site.

`count_columns` finds the counts, `count_times` their times and `directions` their sites, by the `gazetteer` for those
that are only named. `days` makes cyclists a day of them, `outages` tells which to leave out, and `seasons` brings them
to one period. Here these steps are joined, and directions are added up.
"""

import calendar
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
import polars as pl
import shapely

from laneplan.models.counts import MeanOf
from laneplan.models.doubts import too_many_cyclists
from laneplan.models.errors import InputError
from laneplan.models.network import Box
from laneplan.models.readings import Reading
from laneplan.models.settings import CitySettings
from laneplan.tasks.reading.counts import count_columns
from laneplan.tasks.reading.counts.count_times import find_periods, period_in_header, with_header_period
from laneplan.tasks.reading.counts.days import merge_repeats, per_day
from laneplan.tasks.reading.counts.directions import find_channels, totals_or_directions, with_sites
from laneplan.tasks.reading.counts.gazetteer import Gazetteer
from laneplan.tasks.reading.counts.outages import is_outage
from laneplan.tasks.reading.counts.seasons import in_one_period
from laneplan.tasks.reading.counts.site_names import count_in_header, site_and_direction
from laneplan.tasks.reading.files.positions import find_shapes
from laneplan.tasks.reading.files.survey import Instructions, Survey, share
from laneplan.tasks.reading.files.words import CITY

ADVISED_YEARS = 5
"""Where a file has one figure a year, `init` advises a mean of the last so many years."""

_FEW_WEEKENDS = 0.1
_MONTHS_OF_A_YEAR = 9
_PER_DAY = pl.col("per_day")


@dataclass(frozen=True)
class Counts:
    sites: pl.DataFrame
    """`site_id`, `site`, `per_day`, and `geometry`: a point, or a line along a street, as WKB in WGS 84.

    `per_day` is the mean of the site's own days. Times `adjustment`, it stands for the period common to all sites.
    """
    periods: pl.DataFrame
    """`site_id`, `first_day`, `days` and `per_day`, for each period in which all of a site's directions were counted.

    A period is a day, or whatever longer time the file gives one figure for. `first_day` is null without a date.
    Outages are left out, but the years before `counters_since` are not; a site that has no others is in `old_sites`.
    """
    old_sites: pl.DataFrame
    mean_of: MeanOf | None
    notes: list[str]
    readings: list[Reading]


def read_counts(path: Path, city: CitySettings, area: Box | None = None) -> Counts:
    """The cyclists a day at each site.

    Parameters
    ----------
    path
        A table or layer of counts.
    city
        The settings that say how to read it, and that may name a file of its sites.
    area
        West, south, east and north of the streets, in degrees. It helps to recognise positions.

    Raises
    ------
    InputError
        If a file cannot be read or holds no counts. It is an `Unanswered` if the settings have to say more.
    """
    survey = Survey.of(path, Instructions("[city]", city, ("counters_table",)))
    gazetteer = Gazetteer(city, area)
    rows = _counts(survey, gazetteer, area)
    channels, rows = find_channels(rows, survey, gazetteer)
    if not (rows["count"] > 0).any():
        survey.settle()
        raise InputError("it holds no counts", "Fill it in, or take `counters` out of the settings.", path)
    example = _example(rows, channels, survey)
    periods = per_day(merge_repeats(rows, survey), survey, city)
    _advise_years(periods, survey, city)
    mean_of = _mean_of(periods, survey, city)
    if "counters_at" not in city.model_fields_set:
        survey.reading.suggestions[("counters_at",)] = ("junctions", "If a count is of all arms of a junction.")
    survey.reading.example = example
    survey.settle()

    if not channels["geometry"].count():
        raise InputError("no count has a position", "Give the sites' positions, in the file or in counter_sites.", path)
    _check_some_are_left(periods, survey)
    channels = with_sites(channels.join(periods, on="channel", how="semi"))
    periods = periods.join(channels.select("channel", "site_id", "direction", "lat"), on="channel")
    periods = periods.sort("channel", "start")
    periods = _without_outages(totals_or_directions(periods), survey).with_columns(_PER_DAY * city.counters_factor)
    recent = periods.filter((pl.col("start").dt.year() >= (city.counters_since or 0)).fill_null(True))
    _check_some_are_left(recent, survey)
    named = channels.unique("site_id", keep="first", maintain_order=True).select("site_id", "site", "geometry")
    sites = named.join(_adjusted_means(recent, survey), on="site_id", maintain_order="left")
    old_sites = named.join(periods, on="site_id", how="semi").join(sites, on="site_id", how="anti")
    _describe(sites, old_sites, recent, survey)
    readings = [survey.settle(), *gazetteer.readings()]
    notes = [note for reading in readings for note in reading.notes]
    sites = sites.select("site_id", "site", "per_day", "adjustment", "geometry")
    return Counts(sites, _site_periods(periods), old_sites, mean_of, notes, readings)


def _check_some_are_left(periods: pl.DataFrame, survey: Survey) -> None:
    if periods.is_empty():
        cause = ". ".join(["it holds no counts that can be used", *survey.reading.notes[-2:]])
        remedy = "Check counters_since and counters_table under [city], or take `counters` out of the settings."
        raise InputError(cause, remedy, survey.path)


def _counts(survey: Survey, gazetteer: Gazetteer, area: Box | None) -> pl.DataFrame:
    """A row for each count of cyclists, with the `name` of its site as written, its `direction` and its period."""
    shapes = find_shapes(survey, area)
    rows = find_periods(survey)
    direction = count_columns.find_direction(survey)
    site = count_columns.find_site(survey, gazetteer.count_known)
    of_cyclists, modes = count_columns.cyclists_rows(survey)
    if site or shapes is not None:
        channels = count_columns.long_channels(survey)
    else:
        channels = count_columns.wide_channels(survey)
    if not channels:
        survey.settle()
    geometry: pl.Expr | pl.Series = pl.lit(None, pl.Binary)
    if shapes is not None:
        geometry = pl.Series(shapely.to_wkb(shapes).tolist(), dtype=pl.Binary)
    rows = rows.with_row_index("row").with_columns(
        line=survey.lines,
        name=count_columns.names_of_cyclists(survey.text(site).fill_null(""), survey) if site else pl.lit(""),
        direction=count_columns.directions_of(survey, direction),
        mode=modes,
        geometry=geometry,
    )
    survey.set_aside(survey.lines.filter(of_cyclists & rows["is_unreadable"]), "the date or the time cannot be read")
    is_used = of_cyclists & ~rows["is_unreadable"] & rows["name"].is_not_null()
    parts = [_of_channel(rows, channel, survey, is_wide=site is None and shapes is None) for channel in channels]
    rows = pl.concat(part.filter(is_used) for part in parts)
    return _without_bad_counts(rows, survey, len(channels))


def _of_channel(rows: pl.DataFrame, channel: count_columns.Channel, survey: Survey, *, is_wide: bool) -> pl.DataFrame:
    column = channel.column
    rows = rows.with_columns(count=survey.numbers(column), written=survey.filled(column), header=pl.lit(column.header))
    if is_wide:
        name = channel.name or survey.path.name.partition(".")[0]
        header = count_in_header(column.header) if channel.name else column.header
        rows = rows.with_columns(name=pl.lit(name), header=pl.lit(header or "a column"))
    else:
        rows = with_header_period(rows, period_in_header(column.header))
    if channel.direction and not site_and_direction(channel.name)[1]:
        rows = rows.with_columns(direction=(pl.col("direction") + " " + channel.direction).str.strip_chars())
    return rows


def _without_bad_counts(rows: pl.DataFrame, survey: Survey, columns: int) -> pl.DataFrame:
    is_bad = pl.col("written").is_not_null() & (pl.col("count") >= 0).fill_null(False).not_()
    bad = rows.filter(is_bad).sort("line")
    if bad.height and bad.height == rows["written"].count():
        first = bad.row(0, named=True)
        cause = f'"{first["written"][:40]}" in {first["header"]} is not a count'
        place = f"{survey.table.unit} {first['line']}"
        raise InputError(cause, "Write a plain number, such as 1250.", survey.path, place)
    if columns == 1:
        survey.set_aside(bad["line"], "the count is negative or no number")
        survey.set_aside(rows.filter(pl.col("written").is_null())["line"], "there is no count")
    else:
        if bad.height:
            place = f"{survey.table.unit} {bad['line'][0]}"
            survey.note(
                f"{bad.height:,} counts in {survey.path.name} are negative or no numbers (the first in {place})"
            )
        survey.set_aside(rows.filter(pl.col("written").is_null().all().over("line"))["line"], "there is no count")
    return rows.filter(pl.col("count") >= 0).drop("written")


def _without_outages(periods: pl.DataFrame, survey: Survey) -> pl.DataFrame:
    failed = is_outage(periods)
    if failed.any():
        unit = "days" if (periods["length_days"] == 1).all() else "periods"
        survey.note(
            f"{failed.sum():,} of the {len(failed):,} {unit} of counts in {survey.path.name} are left out as outages"
        )
    return periods.filter(~failed)


def _site_means(periods: pl.DataFrame) -> pl.DataFrame:
    """The sum of each direction's mean day. Directions that failed on different days thus lose no further ones."""
    length = pl.col("length_days")
    directions = periods.group_by("site_id", "direction", maintain_order=True).agg(
        (_PER_DAY * length).sum() / length.sum()
    )
    return directions.group_by("site_id", maintain_order=True).agg(_PER_DAY.sum())


def _adjusted_means(periods: pl.DataFrame, survey: Survey) -> pl.DataFrame:
    adjusted, notes = in_one_period(periods, survey.path.name)
    for note in notes:
        survey.note(note)
    means = _site_means(periods).join(_site_means(adjusted), on="site_id", suffix="_adjusted")
    return means.select("site_id", "per_day", adjustment=(pl.col("per_day_adjusted") / _PER_DAY).fill_nan(1.0))


def _site_periods(periods: pl.DataFrame) -> pl.DataFrame:
    periods = periods.with_columns(
        first_day=pl.col("start").dt.date(), directions=pl.col("direction").n_unique().over("site_id")
    )
    directions = periods.group_by("site_id", "first_day", "direction").agg(
        _PER_DAY.mean(), pl.max("length_days", "directions")
    )
    by_period = directions.sort("direction").group_by("site_id", "first_day")
    sites = by_period.agg(_PER_DAY.sum(), days=pl.max("length_days"), is_whole=pl.len() == pl.max("directions"))
    return sites.filter("is_whole").select("site_id", "first_day", "days", "per_day").sort("site_id", "first_day")


def _mean_of(periods: pl.DataFrame, survey: Survey, city: CitySettings) -> MeanOf | None:
    """The days for which the counts stand."""
    words = _header_words(periods)
    is_total = periods["per_day"] != periods["count"]
    is_long = (periods["length_days"] >= 7) & (is_total | periods["grain"].is_in(["day", "time"]))
    weekdays = periods.filter(pl.col("grain").is_in(["day", "time"]))["start"].dt.weekday().drop_nulls()
    found: MeanOf | None = None
    if city.counters_mean_of:
        found, reason = city.counters_mean_of, "as counters_mean_of says"
    elif "workday" in words:
        found, reason = "working-days", "as the header says"
    elif "annual" in words:
        found, reason = "all-days", "as the header says"
    elif share(is_long) > 0.5:
        found, reason = "all-days", "as they cover a week or more"
    elif len(weekdays):
        found = "working-days" if share(weekdays > 5) < _FEW_WEEKENDS else "all-days"
        reason = f"as {share(weekdays > 5):.0%} of them are of a Saturday or Sunday"
    if found is None:
        survey.say("It does not say which days the counts stand for, so an appraisal takes them for working days")
        survey.reading.suggestions[("counters_mean_of",)] = ("all-days", "If the counts are means over weekends too.")
    else:
        survey.say(f"The counts stand for {found.replace('-', ' ')}, {reason}")
    return found


def _header_words(periods: pl.DataFrame) -> set[str]:
    return {word for header in periods["header"].unique() for word in CITY.meanings(header)}


def _advise_years(periods: pl.DataFrame, survey: Survey, city: CitySettings) -> None:
    years = periods.filter(pl.col("grain") == "year")["start"].dt.year().drop_nulls().to_numpy()
    if city.counters_since is None and len(years) and np.ptp(years) >= ADVISED_YEARS:
        survey.reading.settings[("counters_since",)] = int(years.max()) - ADVISED_YEARS + 1


def _describe(sites: pl.DataFrame, old_sites: pl.DataFrame, periods: pl.DataFrame, survey: Survey) -> None:
    file = survey.path.name
    if old_sites.height:
        survey.note(f"{old_sites.height:,} of the sites in {file} have no count since counters_since, and are left out")
    dated = periods.drop_nulls("start")
    years = dated["start"].dt.year().unique().sort()
    span = ""
    if len(years):
        span = f" of {years[0]}" if len(years) == 1 else f" of {years[0]} to {years[-1]}"
    busiest = sites.sort("per_day").row(-1, named=True)
    highest = f"{busiest['per_day']:,.0f} cyclists a day"
    if busiest["site"]:
        highest += f", at {busiest['site']}"
    if sites.height == 1:
        survey.say(f"The mean of its counts{span} is {highest}")
    else:
        survey.say(f"Each of its {sites.height:,} sites gets the mean of its counts{span}. The highest is {highest}")
    if doubt := too_many_cyclists(busiest["per_day"], f"at {busiest['site'] or 'a site'} in {file}"):
        survey.note(doubt)
    months = dated["start"].dt.month().unique().sort()
    is_of_the_year = "annual" in _header_words(periods) or (dated["length_days"] > 62).any()
    if 0 < len(months) < _MONTHS_OF_A_YEAR and not is_of_the_year:
        names = ", ".join(calendar.month_name[month] for month in months)
        survey.note(f"The counts in {file} are of {names} only, and are taken for the whole year")


def _example(rows: pl.DataFrame, channels: pl.DataFrame, survey: Survey) -> str:
    first = rows.filter(pl.col("count") > 0).head(1).join(channels, on="channel").row(0, named=True)
    start: datetime | None = first["start"]
    noun = "cyclist" if first["count"] == 1 else "cyclists"
    words = f"{survey.place(first['row'])} counts {first['count']:,.10g} {noun}"
    if first["name"]:
        words += f" at {first['name']}"
    if start and start.year > 1900:
        day = f"on {start:%A} {start.day} {start:%B %Y}"
        when = {"year": f"for {start:%Y}", "month": f"for {start:%B %Y}", "day": day, "time": f"{day} at {start:%H:%M}"}
        words += f" {when[first['grain']]}"
    return words
