"""What a lane costs, and the penalty for building it: by road class and facility, or segment by segment."""

from pathlib import Path
from typing import get_args

import polars as pl

from laneplan.models.errors import InputError
from laneplan.models.scenario import LaneType
from laneplan.tasks.city.names import plain
from laneplan.tasks.files.tables import Table, read_table

_UNIT_COLUMNS = {
    "road_class": ("road class", "class", "highway", "road type"),
    "facility": ("facility", "facility type", "lane type"),
    "cost_per_km": ("cost per km", "cost km", "cost per kilometre", "cost per kilometer"),
    "penalty_per_km": ("penalty per km", "penalty km"),
}
_SEGMENT_COLUMNS = {"segment_id": ("segment id", "segment"), "cost": ("cost",), "penalty": ("penalty",)}
_USUAL_CLASSES = (
    *("motorway", "trunk", "primary", "secondary", "tertiary", "unclassified", "residential", "living_street"),
    *("service", "road", "busway", "pedestrian", "track", "cycleway", "footway", "path"),
)
_ANY = {"*", "any", "all", "other", "others", "default"}


def with_unit_costs(segments: pl.DataFrame, path: Path) -> pl.DataFrame:
    """Set `cost` and `penalty` from the row for each segment's class and `new_facility`.

    A class that has rows for other facilities only gets the first of those. A blank or `other` stands for any.
    """
    table = read_table(path, _UNIT_COLUMNS, required=["road_class", "cost_per_km"])
    classes = {plain(name) for name in (*_USUAL_CLASSES, *segments["road_class"].unique())}
    rates: dict[tuple[str | None, str | None], tuple[float, float]] = {}
    rows = table.frame.with_columns(amounts(table, "cost_per_km"), amounts(table, "penalty_per_km").fill_null(0.0))
    for number, row in enumerate(rows.iter_rows(named=True)):
        road_class, facility = (_word(row.get(column)) for column in ("road_class", "facility"))
        if road_class and road_class.removesuffix(" link") not in classes:
            remedy = f"Write `other`, or one of {', '.join(sorted(segments['road_class'].unique()))}."
            raise table.error(number, f'"{row["road_class"]}" is not a road class', remedy)
        if facility not in (None, *get_args(LaneType)):
            raise table.error(number, f'"{row["facility"]}" is not a facility', "Write protected, painted or shared.")
        if row["cost_per_km"] is None:
            raise table.error(number, "the cost is empty", "Fill it in, or remove the row.")
        if (road_class, facility) in rates:
            raise table.error(number, "this class and facility are listed twice", "Keep one of the rows.")
        rates[road_class, facility] = row["cost_per_km"], row["penalty_per_km"]

    def rate(road_class: str, wanted: str) -> tuple[str, str, str, float | None, float]:
        for listed in (plain(road_class), plain(road_class.removesuffix("_link")), None):
            offered = [facility for row_class, facility in rates if row_class == listed]
            for facility in (wanted, None, *offered):
                if facility in offered:
                    return road_class, wanted, facility or wanted, *rates[listed, facility]
        return road_class, wanted, wanted, None, 0.0

    kinds = segments.filter(pl.col("kind") == "street").select("road_class", "new_facility").unique().rows()
    schema = {"road_class": str, "new_facility": str, "priced": str, "per_km": float, "penalty_km": float}
    priced = pl.DataFrame([rate(*kind) for kind in kinds], schema, orient="row")
    return (
        segments.join(priced, on=["road_class", "new_facility"], how="left", maintain_order="left")
        .with_columns(
            new_facility=pl.coalesce("priced", "new_facility"),
            cost=pl.col("per_km") * pl.col("length_m") / 1000,
            penalty=pl.col("penalty_km").fill_null(0.0) * pl.col("length_m") / 1000,
        )
        .select(segments.columns)
    )


def with_segment_costs(segments: pl.DataFrame, path: Path) -> pl.DataFrame:
    table = read_table(path, _SEGMENT_COLUMNS, required=["segment_id"])
    ids = table.frame["segment_id"].str.replace(r"[.,]0+$", "").cast(pl.Int64, strict=False)
    for row in (~ids.is_in(segments["segment_id"].implode()).fill_null(False)).arg_true().head(1):
        remedy = "Copy the id from the table `segments`, and format its cell as text so that it is saved in full."
        raise table.error(row, f"the network has no segment {table.frame['segment_id'][row]}", remedy)
    for row in (~ids.is_first_distinct()).arg_true().head(1):
        raise table.error(row, "this segment is listed twice", "Keep one of the rows.")
    given = pl.DataFrame([ids, amounts(table, "cost"), amounts(table, "penalty")])
    return segments.update(given, on="segment_id")


def check_all_priced(segments: pl.DataFrame, path: Path | None) -> None:
    unpriced = segments.filter(pl.col("kind") == "street", pl.col("cost").is_null())["road_class"].unique().sort()
    if len(unpriced) and path is None:
        raise InputError("a budget in money needs unit costs", "Name their file as `costs` under [city].")
    if len(unpriced):
        remedy = "Add a row for each, or one with the class `other`."
        raise InputError(f"there is no cost for the road classes {', '.join(unpriced)}", remedy, path)


def amounts(table: Table, column: str) -> pl.Series:
    """A column of numbers that may be absent or empty, but not negative."""
    if column not in table.headers:
        return pl.Series(column, [None] * table.frame.height, pl.Float64)
    values = table.numbers(column)
    for row in (values < 0).arg_true().head(1):
        raise table.error(row, f"{table.headers[column]} is negative", "Write a number of 0 or more.")
    return values


def _word(text: str | None) -> str | None:
    return None if text is None or text.casefold() in _ANY else plain(text)
