"""What a lane costs, and the penalty for building it: by road class and facility, or segment by segment."""

from pathlib import Path
from typing import NamedTuple, get_args

import polars as pl

from laneplan.models.errors import InputError
from laneplan.models.scenario import LaneType
from laneplan.models.settings import CitySettings
from laneplan.models.units import KM_PER_MILE
from laneplan.tasks.reading.city.crossings import budget_km
from laneplan.tasks.reading.city.names import plain
from laneplan.tasks.reading.files.tables import Table, read_table

_UNIT_COLUMNS = {
    "road_class": ("road class", "class", "highway", "road type"),
    "facility": ("facility", "facility type", "lane type"),
    "cost_per_km": ("cost per km", "cost km", "cost per kilometre", "cost per kilometer"),
    "penalty_per_km": ("penalty per km", "penalty km"),
    "cost_per_mile": ("cost per mile", "cost mile"),
    "penalty_per_mile": ("penalty per mile", "penalty mile"),
}
_SEGMENT_COLUMNS = {"segment_id": ("segment id", "segment"), "cost": ("cost",), "penalty": ("penalty",)}
_USUAL_CLASSES = (
    *("motorway", "trunk", "primary", "secondary", "tertiary", "unclassified", "residential", "living_street"),
    *("service", "road", "busway", "pedestrian", "track", "cycleway", "footway", "path"),
)
_ANY = {"*", "any", "all", "other", "others", "default"}


class _Rate(NamedTuple):
    cost_per_km: float | None
    penalty_per_km: float


_Rates = dict[tuple[str | None, str | None], _Rate]
"""By road class and facility. None stands for any."""


def with_unit_costs(segments: pl.DataFrame, path: Path) -> pl.DataFrame:
    """Set `cost` and `penalty` from the file's row for each segment's class and `new_facility`.

    A class that has rows for other facilities only gets the first of those. A blank or `other` stands for any.
    Raises `InputError` for a row that is unknown, empty or listed twice.
    """
    rates = _read_rates(path, _road_classes(segments))
    rows = []
    for road_class, wanted in segments.filter(kind="street").select("road_class", "new_facility").unique().rows():
        facility, rate = _rate_for(rates, road_class, wanted)
        rows.append((road_class, wanted, facility, *rate))
    schema = {"road_class": str, "new_facility": str, "priced": str, "cost_per_km": float, "penalty_per_km": float}
    priced = pl.DataFrame(rows, schema, orient="row")
    return (
        segments.join(priced, on=["road_class", "new_facility"], how="left", maintain_order="left")
        .with_columns(
            new_facility=pl.coalesce("priced", "new_facility"),
            cost=pl.col("cost_per_km") * pl.col("length_m") / 1000,
            penalty=pl.col("penalty_per_km").fill_null(0.0) * pl.col("length_m") / 1000,
        )
        .select(segments.columns)
    )


def prices_calming(path: Path, segments: pl.DataFrame) -> bool:
    """Whether the file of unit costs has a row for calming. A lane's price would not do for it."""
    return any(facility == "calmed" for _, facility in _read_rates(path, _road_classes(segments)))


def with_crossing_costs(items: pl.DataFrame, city: CitySettings, crossing_km: float) -> pl.DataFrame:
    """Set the `cost` of the crossings: the city's price, or else that of their equivalent in protected lane."""
    is_crossing = pl.col("kind") == "crossing"
    cost = pl.lit(city.crossing_cost, pl.Float64)
    if city.costs and city.crossing_cost is None:
        rates = _read_rates(city.costs, _road_classes(items))
        crossed = items.filter(is_crossing)["road_class"].unique()
        per_km = {road_class: _rate_for(rates, road_class, "protected")[1].cost_per_km for road_class in crossed}
        cost = budget_km(crossing_km) * pl.col("road_class").replace_strict(
            per_km, default=None, return_dtype=pl.Float64
        )
    return items.with_columns(cost=pl.when(is_crossing).then(cost).otherwise("cost"))


def _road_classes(segments: pl.DataFrame) -> list[str]:
    return segments["road_class"].unique().sort().to_list()


def _read_rates(path: Path, road_classes: list[str]) -> _Rates:
    table = read_table(path, _UNIT_COLUMNS, required=["road_class"])
    if not {"cost_per_km", "cost_per_mile"} & table.headers.keys():
        raise InputError("there is no column cost per km", "Give that header to one, or else cost per mile.", path)
    known = {plain(name) for name in (*_USUAL_CLASSES, *road_classes)}
    rows = table.frame.with_columns(_per_km(table, "cost"), _per_km(table, "penalty").fill_null(0.0))
    rates: _Rates = {}
    for number, row in enumerate(rows.iter_rows(named=True)):
        road_class = _word(row["road_class"])
        facility = _word(row.get("facility"))
        if road_class and road_class.removesuffix(" link") not in known:
            remedy = f"Write `other`, or one of {', '.join(road_classes)}."
            raise table.error(number, f'"{row["road_class"]}" is not a road class', remedy)
        if facility not in (None, *get_args(LaneType)):
            raise table.error(
                number, f'"{row["facility"]}" is not a facility', "Write protected, painted, calmed or shared."
            )
        if row["cost_per_km"] is None:
            raise table.error(number, "the cost is empty", "Fill it in, or remove the row.")
        if (road_class, facility) in rates:
            raise table.error(number, "this class and facility are listed twice", "Keep one of the rows.")
        rates[road_class, facility] = _Rate(row["cost_per_km"], row["penalty_per_km"])
    return rates


def _per_km(table: Table, amount: str) -> pl.Series:
    """The column `cost_per_km` or `penalty_per_km`, from the one per mile if the table has only that."""
    per_km = f"{amount}_per_km"
    if per_km in table.headers:
        return amounts(table, per_km)
    return (amounts(table, f"{amount}_per_mile") / KM_PER_MILE).alias(per_km)


def _rate_for(rates: _Rates, road_class: str, wanted: str) -> tuple[str, _Rate]:
    """The facility that is built on this class of road, and its rate."""
    for listed in (plain(road_class), plain(road_class.removesuffix("_link")), None):
        offered = [facility for row_class, facility in rates if row_class == listed]
        if wanted == "calmed" and wanted not in offered and (None, wanted) in rates:
            continue
        for facility in (wanted, None, *(other for other in offered if other != "calmed")):
            if facility in offered:
                return facility or wanted, rates[listed, facility]
    return wanted, _Rate(None, 0.0)


def with_segment_costs(segments: pl.DataFrame, path: Path) -> pl.DataFrame:
    """Set the `cost` and `penalty` of the segments that the file lists.

    The file may list the carriageways of a divided street one by one. Their amounts are then added up, and each is
    shared among the segments that it counts for. Raises `InputError` for an id that is unknown or listed twice.
    """
    table = read_table(path, _SEGMENT_COLUMNS, required=["segment_id"])
    ids = table.frame["segment_id"].str.replace(r"[.,]0+$", "").cast(pl.Int64, strict=False)
    parts = _parts(segments)
    is_unknown = ~ids.is_in(parts["listed_id"].implode()).fill_null(False)
    if is_unknown.any():
        row = is_unknown.arg_true()[0]
        remedy = "Copy the id from the table `segments`, and format its cell as text so that it is saved in full."
        raise table.error(row, f"the network has no segment {table.frame['segment_id'][row]}", remedy)
    table.refuse(~ids.is_first_distinct(), "this segment is listed twice", "Keep one of the rows.")

    for column in ("cost", "penalty"):
        listed = pl.DataFrame({"listed_id": ids, "amount": amounts(table, column)}).drop_nulls()
        given = parts.join(listed, on="listed_id", maintain_order="left").group_by("segment_id")
        sums = given.agg(amount=(pl.col("amount") * pl.col("share")).sum(), covered=pl.col("covered").sum())
        # Where the listed carriageways cover only part of a segment, the rest keeps the amount that it has.
        covered = pl.col("covered").clip(upper_bound=1)
        whole = pl.coalesce(pl.col("amount") + (1 - covered) * pl.col(column), pl.col("amount") / covered, column)
        joined = segments.join(sums, on="segment_id", how="left", maintain_order="left")
        segments = joined.with_columns(whole.alias(column)).select(segments.columns)
    return segments


def _parts(segments: pl.DataFrame) -> pl.DataFrame:
    """A row for each id that stands for a segment: the `share` that falls to it, and how much of it is `covered`."""
    own = segments.select("segment_id", listed_id="segment_id", share=1.0, covered=1.0)
    former = pl.col("former").struct
    carriageways = segments.select("segment_id", "length_m", "former").drop_nulls().explode("former")
    carriageways = carriageways.select(
        "segment_id",
        listed_id=former["segment_id"],
        share=former["share"],
        covered=former["length_m"].clip(0.001) / pl.col("length_m"),
    )
    return pl.concat([own, carriageways])


def check_all_priced(segments: pl.DataFrame, path: Path | None) -> None:
    """Raise `InputError` if a street has no cost. `path` is the file of unit costs."""
    unpriced = segments.filter(pl.col("kind") == "street", pl.col("cost").is_null())["road_class"].unique().sort()
    if len(unpriced) and path is None:
        raise InputError("a budget in money needs unit costs", "Name their file as `costs` under [city].")
    if len(unpriced):
        remedy = "Add a row for each, or one with the class `other`."
        raise InputError(f"there is no cost for the road classes {', '.join(unpriced)}", remedy, path)
    if segments.filter(pl.col("kind") == "crossing", pl.col("cost").is_null()).height:
        raise InputError("there is no cost for a crossing", "Give one as `crossing_cost` under [city].", path)


def amounts(table: Table, column: str) -> pl.Series:
    """A column of numbers that may be absent or empty, but not negative."""
    if column not in table.headers:
        return pl.Series(column, [None] * table.frame.height, pl.Float64)
    values = table.numbers(column)
    table.refuse(values < 0, f"{table.headers[column]} is negative", "Write a number of 0 or more.")
    return values


def _word(text: str | None) -> str | None:
    return None if text is None or text.casefold() in _ANY else plain(text)
