"""The kind of each vehicle, and whether its source counts that kind as demand."""

from collections.abc import Mapping

import polars as pl

from laneplan.models.sources import UNKNOWN_KIND, KindSettings
from laneplan.tasks.store.database import Database


def listed_vehicles(db: Database) -> pl.DataFrame:
    """`source`, `vehicle_id` and `listed_kind` of each vehicle whose type a feed has stated."""
    return db.frame(
        """
        SELECT source, vehicle_id, coalesce(vehicle_kind, if(is_bike, 'bicycle', 'other')) AS listed_kind
        FROM vehicles
        """
    )


def unlisted_vehicles(db: Database, source: str, limit: int = 2000) -> list[str]:
    """The vehicles of a source's trips whose type is not known, those with the latest trips first."""
    sql = """
        SELECT vehicle_id FROM trips JOIN deliveries USING (delivery_id) ANTI JOIN vehicles USING (source, vehicle_id)
        WHERE source = $source AND vehicle_id IS NOT NULL AND trips.vehicle_kind IS NULL
        GROUP BY vehicle_id ORDER BY max(started_at) DESC, vehicle_id LIMIT $limit"""
    return db.column(sql, source=source, limit=limit)


def with_kinds(records: pl.DataFrame, listed: pl.DataFrame, settings: Mapping[str, KindSettings]) -> pl.DataFrame:
    """Settle the `vehicle_kind` of rides or events, and add `wrong_kind`: why they are no demand, or null.

    A record's own kind comes first, then that of its vehicle in `listed`, then the source's `assume_kind`. What is
    left is a bicycle in a plain file, and unknown where `is_mds`. Unknown vehicles are left out if their source
    states the types of others. If it states none, nothing tells them apart, and all are kept.
    """
    source = pl.col("source")
    kind = pl.col("vehicle_kind")
    assumed = {name: chosen.assume_kind for name, chosen in settings.items() if chosen.assume_kind}
    settled = pl.coalesce(
        kind,
        "listed_kind",
        source.replace_strict(assumed, default=None, return_dtype=pl.String) if assumed else pl.lit(None, pl.String),
        pl.when("is_mds").then(pl.lit(UNKNOWN_KIND)).otherwise(pl.lit("bicycle")),
    )
    wanted = kind == "bicycle"
    for name, chosen in settings.items():
        wanted = pl.when(source == name).then(kind.is_in(chosen.vehicle_kinds)).otherwise(wanted)
    states_types = source.is_in(listed["source"].unique().to_list())
    wrong_kind = (
        pl.when(kind == UNKNOWN_KIND)
        .then(pl.when(states_types).then(pl.lit("unknown_vehicle")))
        .when(~wanted)
        .then(pl.lit("not_a_bike"))
    )
    return (
        records.join(listed, on=["source", "vehicle_id"], how="left", maintain_order="left")
        .with_columns(vehicle_kind=settled)
        .with_columns(wrong_kind=wrong_kind)
        .drop("listed_kind")
    )
