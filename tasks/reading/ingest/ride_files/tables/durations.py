"""A trip's stated duration: its unit, which follows from the times and the distances, and when it is preferred."""

import re

import polars as pl

from laneplan.tasks.network.graph.geometry import distance_m
from laneplan.tasks.reading.files.tables import Table
from laneplan.tasks.reading.ingest.ride_files.context import Context

_SECONDS = {"s": 1.0, "min": 60.0, "ms": 0.001, "h": 3600.0}
_WORDS = {"s": "seconds", "min": "minutes", "ms": "milliseconds", "h": "hours"}
_IN_HEADER = {
    "ms": r"(?i:milli|[\W_]ms\b)|[a-z]Ms\b",
    "min": r"(?i)min",
    "h": r"(?i)hour|hora|heure|stunde|[\W_]h(rs?)?\b",
    "s": r"(?i)sec|sek|seg|[\W_]s\b",
}
_ROUNDINGS_S = (3600, 1800, 900, 600, 300, 60)
_COARSE_S = 300  # Times that are rounded this much yield to a stated duration.
_SPEEDS_M_PER_S = (0.3, 12.0)  # Of the usual ride, as the crow flies. No two units fit this range.
_POSSIBLE_M_PER_S = (0.1, 40.0)  # Speeds alone overrule a header only outside this range.
_SAMPLE = 5000

_STARTED = pl.col("started_at")
_ENDED = pl.col("ended_at")


def with_stated_durations(rows: pl.DataFrame, table: Table, context: Context) -> pl.DataFrame:
    """Trips whose `ended_at` follows from their duration, where the end is missing, equals the start or is rounded.

    `rows` has a row for each of the table's, with the times and the positions of both ends.
    """
    step = rows.height // _SAMPLE + 1
    sample = rows.gather_every(step)
    rounding_s = _rounding_s(sample)
    if "duration_s" not in table.headers:
        if rounding_s >= _COARSE_S and (sample["started_at"] == sample["ended_at"]).mean() > 0.1:  # type: ignore[operator]
            context.doubts.append(
                f"the times are rounded to {rounding_s // 60} minutes and no duration is stated, so short rides seem "
                "to take no time. Name the column of durations under `columns`, or set min_duration_s = 0"
            )
        return rows
    stated, written_unit = _stated(table)
    sample = sample.with_columns(stated=stated.gather_every(step))
    header = table.headers["duration_s"]
    by_times = _fitting_times(sample, rounding_s)
    if by_times == []:
        context.doubts.append(f'"{header}" disagrees with the times of start and end in every unit, so the times hold')
    unit, reason = _unit(sample, by_times, written_unit, header, context)
    is_preferred = unit in (by_times or ()) and rounding_s >= _COARSE_S
    use = "where the end is missing or equals the start"
    if is_preferred:
        use = f"for every end, as the times are rounded to {rounding_s // 60} minutes"
    context.reading.append(f"Durations: in {_WORDS[unit]}, {reason}; used {use}")
    seconds = stated * _SECONDS[unit]
    is_needed = (_ENDED == _STARTED).fill_null(True) | is_preferred
    lasted_ms = pl.when(is_needed, seconds.abs() < 1e8).then(seconds * 1000).cast(pl.Int64, strict=False)
    return rows.with_columns(ended_at=pl.coalesce(_STARTED + pl.duration(milliseconds=lasted_ms), _ENDED))


def _rounding_s(sample: pl.DataFrame) -> int:
    """The coarsest step of the clock on which nearly all starts and ends lie. It is 0 for trips without ends."""
    if sample["ended_at"].null_count() == sample.height:
        return 0
    seconds = pl.concat([sample["started_at"], sample["ended_at"].alias("started_at")]).drop_nulls().dt.epoch("s")
    return next((step for step in _ROUNDINGS_S if (seconds % step == 0).sum() >= 0.95 * len(seconds)), 1)


def _stated(table: Table) -> tuple[pl.Series, str | None]:
    """The durations as numbers, and their unit if the values or the header name it."""
    text = table.frame["duration_s"]
    first = str(next(iter(text.drop_nulls().head(1)), ""))
    if text.dtype != pl.String or not re.search(r"(?i)\d\s*[dhms]|\d:\d\d", first):
        header = table.headers["duration_s"]
        unit = next((unit for unit, pattern in _IN_HEADER.items() if re.search(pattern, header)), None)
        return table.numbers("duration_s", kind="count", strict=False), unit

    def number(pattern: str) -> pl.Expr:
        return pl.first().str.extract(f"(?i){pattern}").str.replace(",", ".").cast(pl.Float64, strict=False)

    parts = [
        number(rf"([0-9]+(?:[.,][0-9]+)?)\s*{letter}") * size
        for letter, size in zip("dhms", (86_400, 3600, 60, 1), strict=True)
    ]
    parts += [
        number(r"([0-9]+):\d\d:\d\d") * 3600,
        number(r"([0-9]+):\d\d(?:[.,]\d+)?$") * 60,
        number(r":(\d\d(?:[.,]\d+)?)$"),
    ]
    total = pl.when(pl.any_horizontal(part.is_not_null() for part in parts)).then(pl.sum_horizontal(parts))
    is_open = bool(re.fullmatch(r"\d+:\d\d", first))  # Minutes and seconds, or hours and minutes.
    return text.to_frame().select(total).to_series(), None if is_open else "s"


def _unit(
    sample: pl.DataFrame, by_times: list[str] | None, written: str | None, header: str, context: Context
) -> tuple[str, str]:
    """The unit, with the reason for it. `by_times` are those that fit the times, and `written` is the file's own."""
    if context.source.duration_unit:
        return context.source.duration_unit, "as `duration_unit` says"
    by_speed = _fitting_speeds(sample, _SPEEDS_M_PER_S)
    if by_times is not None:
        fitting = [unit for unit in by_times if unit in by_speed] or by_times
    elif written and written in _fitting_speeds(sample, _POSSIBLE_M_PER_S):
        fitting = [written]
    else:
        fitting = by_speed
    if written and (written in fitting or not fitting):
        return written, "as the file says"
    if fitting:
        if written:
            context.doubts.append(
                f'"{header}" is said to be in {_WORDS[written]}, but the times and distances fit only '
                f"{_WORDS[fitting[0]]}, so it is read in those. Set `duration_unit` to settle it"
            )
        return fitting[0], "as the times and distances show"
    if by_times is None and sample["stated"].is_not_null().any():
        context.doubts.append(f'nothing shows the unit of "{header}", so it is read in seconds. Set `duration_unit`')
    return "s", "for want of evidence"


def _fitting_times(sample: pl.DataFrame, rounding_s: int) -> list[str] | None:
    """The units in which most durations agree with the times, the best first. None if there is nothing to compare."""
    elapsed = (_ENDED - _STARTED).dt.total_seconds()
    compared = sample.select("stated", elapsed=elapsed).drop_nulls()
    if compared.is_empty():
        return None
    pauses = 0.5 if rounding_s < _COARSE_S else 0.0  # The share of the time that a duration may leave out.
    errors = {}
    for unit, seconds in _SECONDS.items():
        error = compared["stated"] * seconds - compared["elapsed"]
        allowed = pauses * compared["elapsed"] + rounding_s + min(seconds, 60)
        if (error.abs() <= allowed).sum() > compared.height / 2:
            errors[unit] = abs(float(error.clip(-7200, 7200).sum()))
    return sorted(errors, key=lambda unit: errors[unit])


def _fitting_speeds(sample: pl.DataFrame, speeds: tuple[float, float]) -> list[str]:
    apart_m = distance_m(pl.col("start_lon"), pl.col("start_lat"), pl.col("end_lon"), pl.col("end_lat"))
    moved = sample.filter(apart_m > 200, pl.col("stated") > 0)
    metres_a_unit = moved.select((apart_m / pl.col("stated")).median()).item()
    if metres_a_unit is None:
        return []
    slowest, fastest = speeds
    return [unit for unit, seconds in _SECONDS.items() if slowest <= metres_a_unit / seconds <= fastest]
