"""The city's own layer of lanes, laid over the streets."""

from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
import shapely

from laneplan.models.errors import InputError
from laneplan.models.readings import Reading
from laneplan.models.streets import StreetSettings
from laneplan.tasks.network.graph.geometry import Plane
from laneplan.tasks.network.streets.centre_lines import lines_of
from laneplan.tasks.network.streets.facilities import FACILITIES, facilities_of
from laneplan.tasks.network.streets.nearby import nearest
from laneplan.tasks.network.streets.opening_dates import OPENING, read_openings
from laneplan.tasks.network.streets.pieces import shortened, straights
from laneplan.tasks.network.streets.statuses import is_built
from laneplan.tasks.network.streets.street_columns import names_of
from laneplan.tasks.network.streets.stress import stress_with
from laneplan.tasks.network.streets.ways import position_ids
from laneplan.tasks.reading.files.columns import Column
from laneplan.tasks.reading.files.layers import read_layer
from laneplan.tasks.reading.files.survey import Instructions, Survey, listed
from laneplan.tasks.reading.files.text_tables import opened_layer

_CARRIAGEWAY_REACH_M = 12.0  # A lane that is drawn down the median serves the carriageways on both sides of it.
_AS_NEAR_M = 3.0


def read_lanes(path: Path, settings: StreetSettings) -> tuple[pl.DataFrame, Reading]:
    """The layer's existing lanes as pieces, and how it was understood.

    Each has its `row` in the layer, a `name`, a `facility`, and the span from `opened_on` to `opened_by`.

    Raises `InputError` if it cannot be read, which is an `Unanswered` if the settings have to explain its codes.
    """
    instructions = Instructions("[streets]", settings)
    with instructions.asking(path, "lanes_layer"):
        layer = read_layer(path, settings.lanes_layer)
    lines, row = lines_of(layer, path)
    lonlat, line = shapely.get_coordinates(lines, return_index=True)
    vertices = pl.DataFrame({"way": line, "node": position_ids(lonlat), "lon": lonlat[:, 0], "lat": lonlat[:, 1]})
    pieces = shortened(straights(vertices))
    pieces = pieces.with_columns(row=row[pieces["way"]])

    survey = Survey(opened_layer(layer, path), instructions)
    survey.set_aside(survey.lines.filter(~np.isin(np.arange(survey.height), row)), "there is no line")
    exists = is_built(survey)
    openings = read_openings(survey)
    exists &= ~_is_yet_to_open(survey, openings["opened_on"], exists)
    length_km = np.bincount(pieces["row"], pieces["length_m"], survey.height) / 1000
    names = names_of(survey, "lane_name")
    facility = facilities_of(survey, lanes=True, remarks=partial(_remarks, survey, names, length_km))
    if facility is None:
        facility = _all_alike(survey)
    rows = pl.DataFrame({"facility": facility, "km": length_km}).hstack(openings).with_row_index("row")
    rows = rows.with_columns(name=pl.lit(None, pl.String) if names is None else names).filter(exists)
    survey.settle()
    _describe(rows, survey)
    of_rows = rows.select(pl.col("row").cast(pieces["row"].dtype), "name", "facility", *OPENING)
    pieces = pieces.join(of_rows, on="row", maintain_order="left")
    if pieces.is_empty():
        raise InputError("none of its lanes is built", "Check status_column and statuses under [streets].", path)
    return pieces.with_columns(piece=pl.int_range(pl.len())), survey.settle()


def _is_yet_to_open(survey: Survey, opened_on: pl.Series, exists: pl.Series) -> pl.Series:
    is_later = exists & (opened_on > datetime.now(UTC).date()).fill_null(False)
    if count := int(is_later.sum()):
        survey.note(f"{count:,} of the lines in {survey.path.name} have yet to open, and are left out")
    return is_later


def _remarks(survey: Survey, names: pl.Series | None, length_km: np.ndarray, column: Column) -> dict[str, str]:
    """The length of each code's lines, and a street where it can be seen."""
    rows = pl.DataFrame({"code": survey.text(column), "km": length_km}).with_columns(name=names).drop_nulls("code")
    codes = rows.group_by("code").agg(pl.col("km").sum(), pl.col("name").sort_by("km").drop_nulls().last())
    return {code: f"{km:,.1f} km" + (f", as on {name}" if name else "") for code, km, name in codes.rows()}


def _all_alike(survey: Survey) -> pl.Series:
    meaning = survey.setting("facilities").get("", "painted")
    if survey.named("facility") is None and "" not in survey.setting("facilities"):
        headers = listed([column.header for column in survey.free()], 30)
        advice = f'Name it among: {headers or "none"}. Or write "" if all are painted lanes.'
        survey.ask("no column holds the lane types", advice, {("facility_column",): ""}, can_go_on=True)
        survey.note(f"{survey.path.name} has no lane types, so all count as painted. Set facility_column")
    return pl.repeat(meaning, survey.height, eager=True)


def _describe(rows: pl.DataFrame, survey: Survey) -> None:
    lengths = (
        rows.group_by("facility").agg(pl.col("km").sum()).sort(pl.col("facility").cast(FACILITIES), descending=True)
    )
    survey.say("What exists is " + ", ".join(f"{km:,.1f} km {facility}" for facility, km in lengths.rows()))
    lanes = rows.filter(pl.col("facility") != "none", pl.col("km") > 0)
    if lanes.height:
        first = lanes.row(0, named=True)
        where = f" on {first['name']}" if first["name"] else ""
        lane = f"{1000 * first['km']:,.0f} m of {first['facility']} lane{where}"
        survey.reading.example = f"{survey.place(first['row'])} is {lane}"


def drawn_facilities(pieces: pl.DataFrame, lanes: pl.DataFrame, plane: Plane) -> pl.DataFrame:
    """The `piece` of each street or path that a lane runs along, with its facility as `drawn`, and its dates."""
    own = pieces.filter((pl.col("kind") != "barred") | pl.col("rough"), pl.col("beside").is_null())
    _, least_gap_m = nearest(lanes, own, plane)
    lane, gap_m = nearest(own, lanes, plane)
    is_nearest = gap_m <= least_gap_m.gather(lane) + _AS_NEAR_M
    is_carriageway = (gap_m <= _CARRIAGEWAY_REACH_M) & (own["direction"] != 0)
    of_lane = lanes.select(pl.col(OPENING).gather(lane), drawn=pl.col("facility").gather(lane))
    return own.select("piece").hstack(of_lane).filter(is_nearest | is_carriageway)


def override_lanes(pieces: pl.DataFrame, drawn: pl.DataFrame, *, complete: bool) -> pl.DataFrame:
    """Give pieces their `drawn` facility where it is better, or is none. A `complete` layer decides for all streets.

    A piece that then has the layer's facility takes its dates. Its `facility_before` is the street file's, if that is a
    lesser one, and otherwise none.
    """
    own = pl.col("facility")
    is_trail = pl.col("off_road") & (pl.col("drawn") == "calmed")  # A greenway away from the streets.
    other = pl.when(is_trail).then(pl.lit("protected")).otherwise("drawn")
    is_decisive = pl.lit(complete) & (pl.col("kind") == "street")
    ranks_higher = other.cast(FACILITIES) > own.cast(FACILITIES)
    is_better = (stress_with(other) < stress_with(own)) | ((stress_with(other) == stress_with(own)) & ranks_higher)
    is_taken = other.is_not_null() & (is_better | (other == "none"))
    facility = pl.when(is_decisive).then(other.fill_null("none")).when(is_taken).then(other).otherwise(own)
    joined = pieces.drop(OPENING).join(drawn, on="piece", how="left", maintain_order="left")
    has_the_lane = (facility == other) & (other != "none")
    joined = joined.with_columns(
        pl.when(has_the_lane).then(pl.col(OPENING)),
        facility_before=pl.when(ranks_higher).then(own).otherwise(pl.lit("none")),
        is_bike_way=pl.col("off_road") & (own == "protected"),
    )
    # The city knows better than a tag of the surface whether a path is one of its cycle routes.
    is_restored = pl.col("rough") & (pl.col("facility") != "none")
    joined = joined.with_columns(facility=facility).drop("drawn")
    return joined.with_columns(kind=pl.when(is_restored).then(pl.lit("path")).otherwise("kind"))
