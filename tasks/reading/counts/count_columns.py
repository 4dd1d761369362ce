"""Which columns of a file hold the counts of cyclists, and which tell their site, direction and mode.

A table is long if its rows name their site or give its position, and wide if each site has a column of its own.
Either becomes one row for each count.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from laneplan.models.errors import InputError
from laneplan.tasks.reading.counts.count_times import period_in_header
from laneplan.tasks.reading.counts.site_names import (
    BOTH,
    direction_of,
    is_direction,
    site_and_direction,
    site_in_header,
    without_mode,
)
from laneplan.tasks.reading.files.codes import mode_of, plain
from laneplan.tasks.reading.files.columns import Column
from laneplan.tasks.reading.files.survey import Survey, listed
from laneplan.tasks.reading.files.words import CITY

COLUMN_SETTING = ("counters_column",)

_RATES = ("daily", "weekly", "monthly", "annual", "workday", "per")
_NO_COUNT = (
    "status",
    "weather",
    "measure",
    "note",
    "lon",
    "lat",
    "width",
    "lanes",
    "facility",
    "collisions",
    "injured",
)
_LABELS = ("id", "name", "type", "site", "zone", "year", "month", "week", "day", "dayname", "date", "time", "hour")
_MOST_DIRECTIONS = 16
_MOST_PARTS = 8
_ROWS_THAT_PROVE_A_SUM = 20


@dataclass(frozen=True)
class Channel:
    """A column of counts. In a wide table it has the `name` of its site."""

    column: Column
    name: str = ""
    direction: str = ""


def find_site(survey: Survey, known: Callable[[Sequence[str]], int]) -> Column | None:
    """The column that names each row's site. `known` counts the names that the file of sites has."""

    def names_sites(column: Column) -> bool:
        if column.is_time or column.shape == "point" or column.has("direction", "mode", "status", "note", "owner"):
            return False
        is_row_number = not column.has("site", "name") and 1 < survey.text(column).n_unique() == survey.height
        if is_row_number and column.has("id") and known(survey.distinct(column)) <= survey.height / 2:
            return False
        if column.shape == "text":
            return column.has("site", "name", "street", "id") or bool(known(survey.distinct(column)))
        # Numbers under "Main Station" or "Counter 1" are that site's counts, and those under "count point id" are not.
        is_key = {"site", "id"} <= column.words or (column.has("site") and column.header.lower().startswith("fk_"))
        return is_key or (column.says_only("site", "id") and not re.search(r"\d", column.header))

    def merit(column: Column) -> tuple[bool, ...]:
        is_name = column.shape == "text" and not column.has("id", "type")
        is_known = bool(known(survey.distinct(column)))
        return (
            is_known,
            is_name and column.has("site"),
            is_name and column.says_only("name"),
            column.has("site"),
            is_name,
        )

    return survey.choose("site", "sites", lambda: sorted(survey.free(names_sites), key=merit, reverse=True))


def find_direction(survey: Survey) -> Column | None:
    def is_headed_so(column: Column) -> bool:
        is_code = column.shape == "number" and max(column.numbers, default=0) <= _MOST_DIRECTIONS
        is_code = is_code and not column.has("count", "cyclist", "unknown") and not re.search(r"\d", column.header)
        return column.has("direction") and (column.shape == "text" or is_code)

    def holds_directions(column: Column) -> bool:
        return column.shape == "text" and len(set(column.values)) > 1 and all(map(is_direction, set(column.values)))

    def guesses() -> list[Column]:
        by_content = survey.free(lambda column: holds_directions(column) and not column.has("street", "district"))
        return sorted(survey.free(is_headed_so), key=lambda column: len(set(column.values)) < 2) + by_content

    return survey.choose("direction", "directions", guesses)


def cyclists_rows(survey: Survey) -> tuple[pl.Series, pl.Series]:
    """Whether each row counts cyclists, and its own word for whom it counts."""

    def holds_modes(column: Column) -> bool:
        if column.has("mode") and not column.has("unknown", "count"):
            return column.shape in ("text", "number")
        if column.shape != "text" or column.has("note", "facility"):
            return False
        modes = set(survey.interpreted(column, _counted_mode, "modes").unique())
        is_telling = "cyclists" in modes or column.says_only("type", "class", "vehicle", "count")
        return is_telling and survey.share_known(column, _counted_mode, "modes") >= 0.5

    column = survey.choose("mode", "modes", lambda: survey.free(holds_modes))
    if column is None:
        return pl.repeat(True, survey.height, eager=True), pl.repeat("", survey.height, eager=True)
    advice = "Say for each whether it counts cyclists, other road users or all together: cyclists, other or all."
    [modes] = survey.translate([column], _counted_mode, "modes", what="modes", advice=advice)
    if not modes.has_nulls() and "cyclists" not in modes:
        remedy = "Give a file with counts of cyclists, or say which mode they are under counters_table.modes."
        raise InputError(f"no row counts cyclists, but only {listed(survey.distinct(column))}", remedy, survey.path)
    survey.set_aside(survey.lines.filter(survey.text(column).is_null()), "the mode is not given")
    return modes.eq_missing("cyclists"), survey.text(column).fill_null("")


def _counted_mode(value: str) -> str | None:
    """A count of "bikes and scooters" is not for us to assign."""
    mode = mode_of(value)
    return None if mode == "cyclists" and "other_mode" in CITY.meanings(value) else mode


def long_channels(survey: Survey) -> list[Channel]:
    """The counts of a long table: one column, or one for each direction or each period."""
    is_named = survey.named("count", COLUMN_SETTING) is not None
    columns = survey.choose_all("count", "counts", lambda: _long_columns(survey), COLUMN_SETTING)
    if is_named and not columns:
        survey.ask_for_column("count", "no column holds the counts", key=COLUMN_SETTING)
    if len(columns) > 1 and all(period_in_header(column.header) for column in columns):
        survey.reading.settings.pop(COLUMN_SETTING)  # Next year's file has one more.
        survey.say("Each period has a column of its own")
        return [Channel(column) for column in columns]
    if len(columns) > 1:
        survey.say(f"The counts in {listed(column.header for column in columns)} are added up")
        return [Channel(column, direction=f"column {column.position}") for column in columns]
    if columns and not is_named and columns[0].has("motor_traffic") and columns[0].has("daily"):
        _doubt_motor_traffic(survey, columns[0])
    return [Channel(column) for column in columns]


def _doubt_motor_traffic(survey: Survey, column: Column) -> None:
    is_of_cyclists = column.has("cyclist") or "modes" in survey.reading.columns
    if (
        is_of_cyclists
        or "cyclist" in CITY.meanings(survey.path.name)
        or not re.search(r"(?i)ad[tf]|dtv", column.header)
    ):
        return
    cause = f"{column.header} is taken to count cyclists, though that word is mostly used for motor vehicles"
    survey.ask(cause, f'If it does, write "{column.header}".', {COLUMN_SETTING: ""}, can_go_on=True)
    survey.note(f"In {survey.path.name}, {cause}")


def _long_columns(survey: Survey) -> list[Column]:
    """Cyclists by name come first, then counts of nobody in particular, unless other road users stand beside them."""
    numbers = survey.free(lambda column: _may_count(column) or _can_only_be_counts(column))
    others = [column for column in numbers if _counts_others(column)]
    ours = [column for column in numbers if column not in others]
    chosen = [column for column in ours if column.has("cyclist")]
    if not chosen and others:
        cause = f"it counts {listed(column.header for column in others)}, and no column is said to hold cyclists"
        survey.ask_for_column("count", cause, numbers, COLUMN_SETTING)
        return []
    chosen = chosen or [column for column in ours if _is_headed_as_counts(column)]
    chosen = _narrowed(chosen)
    are_periods = all(period_in_header(column.header) for column in chosen)
    are_directions = all(_direction_in(column) for column in chosen)
    if len(chosen) == 1 or (chosen and (are_periods or are_directions)):
        return chosen
    cause = (
        "several columns may hold the counts, and those in a list are added up"
        if chosen
        else "no column holds the counts"
    )
    survey.ask_for_column("count", cause, chosen or numbers, COLUMN_SETTING)
    return []


def _narrowed(columns: list[Column]) -> list[Column]:
    """Those that pass each test in turn, as far as any does."""
    tests: list[Callable[[Column], object]] = [
        lambda column: not column.has("hourly"),
        lambda column: not column.has("dayname"),
        lambda column: column.has("daily", "day", "workday") or period_in_header(column.header),
        lambda column: not column.has("workday"),
        lambda column: column.has("total"),
        lambda column: column.says_only("count", "total", "cyclist", "mean", "day", *_RATES),
    ]
    for test in tests:
        passing = list(filter(test, columns))
        is_one_of_the_directions = len(passing) == 1 and all(map(_direction_in, columns))
        if passing and not is_one_of_the_directions:
            columns = passing
    return columns


def _may_count(column: Column) -> bool:
    if column.shape != "number" or min(column.numbers, default=0) > 1e8:
        return False
    if column.says_only("workday", "id") and max(column.numbers, default=0) <= 7:  # The day of the week.
        return False
    if column.has("id") and not column.has("count", "cyclist", "other_mode") and not column.has("unknown"):
        return False
    if re.search(r"(?i)(^|[\W_])id($|[\W_])|%", column.header):
        return False
    return not column.has(*_NO_COUNT) and not (column.says_only(*_LABELS) and not re.search(r"\d", column.header))


def _can_only_be_counts(column: Column) -> bool:
    """By its header, even if what it holds is no number."""
    return column.says_only("count", "cyclist", "per", "day") and column.has("count", "per") and not column.has("name")


def _counts_others(column: Column) -> bool:
    return column.has("other_mode") or (column.has("vehicle") and not column.has("cyclist"))


def _is_headed_as_counts(column: Column) -> bool:
    if period_in_header(column.header) or _direction_in(column):
        return True
    return column.has("count", "total", "mean", *_RATES) and not column.has("site")


def _direction_in(column: Column) -> bool:
    direction = site_and_direction(site_in_header(column.header))[1]
    is_numbered = column.says_only("part", "count", "cyclist") and column.has("part") and column.header[-1].isdigit()
    return direction not in ("", BOTH) or is_numbered or (column.has("direction") and not column.has("total"))


def wide_channels(survey: Survey) -> list[Channel]:
    """The counts of a wide table, each with the name of its site."""
    named = survey.named("count", COLUMN_SETTING)
    columns = survey.free(_may_count_a_site) if named is None else named
    columns = sorted(columns, key=lambda column: column.position)
    channels = [_channel(column, survey) for column in columns]
    if named is None:
        channels = _of_cyclists(_with_sums(channels, survey))
    if not channels:
        survey.ask_for_column("count", "no column holds counts of cyclists", key=COLUMN_SETTING)
    survey.take([channel.column for channel in channels], "counts")
    if len(channels) > 1:
        survey.say("Each site or direction has a column of its own")
    return channels


def _may_count_a_site(column: Column) -> bool:
    """A site's name may hold any word, so only a header that says nothing else rules its column out."""
    is_status = column.has("status", "weather") and not column.has("unknown", "street")
    is_label = column.says_only(*_LABELS, *_NO_COUNT) and not (column.has("site") and re.search(r"\d", column.header))
    is_status = is_status or bool(re.search(r"(?i)status|°|%|\bmm\b|temperat|precip", column.header))
    return bool(column.header) and column.shape == "number" and not is_status and not is_label


def _channel(column: Column, survey: Survey) -> Channel:
    name = site_in_header(column.header)
    site, direction = site_and_direction(name)
    return Channel(column, name if site else "", direction)


def _with_sums(channels: list[Channel], survey: Survey) -> list[Channel]:
    """A column that is the sum of its neighbours names their site. One without a name sums up different sites."""
    counts = np.column_stack([np.zeros(survey.height), *(survey.numbers(channel.column) for channel in channels)])
    counts = np.nan_to_num(counts[:: survey.height // 2000 + 1, 1:])
    result = dict(enumerate(channels))
    for at, total in enumerate(channels):
        parts = next((run for run in _runs_beside(at, len(channels)) if _is_sum(counts, at, run, channels)), range(0))
        site = site_and_direction(total.name)[0]
        if parts and site and total.direction in ("", BOTH):
            result[at] = Channel(total.column, site, BOTH)
            result |= {part: Channel(channels[part].column, site, f"column {part}") for part in parts}
    channels = list(result.values())
    if any(channel.name for channel in channels):
        return [channel for channel in channels if channel.name or channel.direction != BOTH]
    return channels


def _runs_beside(at: int, count: int) -> list[range]:
    after = [range(at + 1, at + 1 + length) for length in range(_MOST_PARTS, 1, -1) if at + length < count]
    before = [range(at - length, at) for length in range(_MOST_PARTS, 1, -1) if at >= length]
    return after + before


def _is_sum(counts: np.ndarray, at: int, parts: range, channels: list[Channel]) -> bool:
    rows = counts[counts[:, at] > 0]
    if not len(rows) or not rows[:, [parts[0], parts[-1]]].any(axis=0).all():
        return False
    is_sum = np.mean(rows[:, at] == rows[:, parts].sum(axis=1)) >= 0.95
    is_announced = all(channels[part].direction or channels[part].column.has("direction") for part in parts)
    return bool(is_sum) and (is_announced or len(np.unique(rows[:, at])) >= _ROWS_THAT_PROVE_A_SUM)


def _of_cyclists(channels: list[Channel]) -> list[Channel]:
    """Of each site, the columns that name cyclists. Without any, a total holds for them only if no others are named."""
    sites: dict[str, list[Channel]] = {}
    for channel in channels:
        sites.setdefault(plain(site_and_direction(channel.name)[0]), []).append(channel)
    kept = []
    for own in sites.values():
        unmixed = [channel for channel in own if without_mode(channel.column.header)[1] != "other"]
        cyclists = [channel for channel in unmixed if channel.column.has("cyclist")]
        if len(unmixed) < len(own):
            kept += cyclists
        else:
            kept += cyclists or own
    return kept


def names_of_cyclists(names: pl.Series, survey: Survey) -> pl.Series:
    """The sites' names without their word for cyclists, and null where they count others or all modes together."""
    parsed = {name: without_mode(name) for name in names.unique()}
    sites = {name: plain(site_and_direction(bare)[0]) for name, (bare, _) in parsed.items()}
    split_by_mode = {sites[name] for name, (_, mode) in parsed.items() if mode}
    kept = {
        name: bare for name, (bare, mode) in parsed.items() if mode == "cyclists" or sites[name] not in split_by_mode
    }
    if others := sorted(parsed.keys() - kept.keys()):
        survey.note(f"These sites in {survey.path.name} count other road users, and are left out: {listed(others, 4)}")
    return names.replace_strict(kept, default=None, return_dtype=pl.String)


def directions_of(survey: Survey, column: Column | None) -> pl.Series:
    if column is None:
        return pl.repeat("", survey.height, eager=True)
    directions = {value: direction_of(value) for value in survey.distinct(column)}
    return survey.text(column).replace_strict(directions, default="", return_dtype=pl.String)
