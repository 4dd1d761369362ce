"""What every reader shares: telling usable rows from rejects, and putting them in our terms."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import fields

import polars as pl

from laneplan.models.delivery import REJECTS, UNUSABLE, Batch

NO_TIME = "the time is missing or unreadable"
NO_POSITION = "the position is missing or impossible"
NO_TRIP_ID = "the trip id is missing"
ENDS_FIRST = "the trip ends before it starts"


def is_position(prefix: str = "") -> pl.Expr:
    """Whether `lon` and `lat` lie on the globe, and not at 0, 0, which receivers send when they have no fix."""
    lon = pl.col(f"{prefix}lon")
    lat = pl.col(f"{prefix}lat")
    return ((lon.abs() <= 180) & (lat.abs() <= 90) & ((lon != 0) | (lat != 0))).fill_null(False)


def position_or_null(prefix: str = "") -> list[pl.Expr]:
    return [pl.when(is_position(prefix)).then(pl.col(prefix + axis)) for axis in ("lon", "lat")]


def sift(rows: pl.DataFrame, faults: Mapping[str, pl.Expr], unit: str) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows without a fault, and `REJECTS` with the first fault of each other row, placed by `unit` and `line`."""
    faulty = rows.select(pl.any_horizontal(faults.values()).fill_null(False)).to_series()
    if not faulty.any():
        return rows, REJECTS.to_frame()
    reason = pl.coalesce(pl.when(fault).then(pl.lit(text)) for text, fault in faults.items())
    place = pl.lit(f"{unit} ") + pl.col("line").cast(pl.String)
    return rows.filter(~faulty), rows.filter(faulty).select(place=place, reason=reason)


def unusable(rows: pl.DataFrame, kept: pl.DataFrame) -> pl.DataFrame:
    """`UNUSABLE`: the trips that `sift` left no row of."""
    if kept.height == rows.height:
        return UNUSABLE.to_frame()
    named = rows.select("trip_id").drop_nulls().unique(maintain_order=True)
    return named.join(kept.select("trip_id").unique(), on="trip_id", how="anti", maintain_order="left")


def made_up_ids(facts: pl.DataFrame) -> pl.Series:
    """An id for each row that depends on its values alone, whatever the file and the libraries' versions."""
    whole = facts.with_columns(
        (pl.selectors.float() * 1e5).round().cast(pl.Int64, strict=False), pl.selectors.datetime().dt.epoch("s")
    )
    rows = whole.select(pl.concat_str(pl.all().cast(pl.String).fill_null(""), separator="|")).to_series()
    return pl.Series("trip_id", [hashlib.blake2b(row.encode(), digest_size=10).hexdigest() for row in rows], pl.String)


def merged(batches: Iterable[Batch]) -> Batch:
    parts = list(batches) or [Batch()]
    if len(parts) == 1:
        return parts[0]
    return Batch(**{kind.name: pl.concat(getattr(part, kind.name) for part in parts) for kind in fields(Batch)})
