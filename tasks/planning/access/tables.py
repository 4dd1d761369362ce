"""A plan's access as tables: for the city, by district and by street."""

import numpy as np
import polars as pl

from laneplan.models.access import DESTINATION_KINDS
from laneplan.tasks.planning.access.model import AccessModel

_SCHOOLS = DESTINATION_KINDS.index("schools")


def access_table(model: AccessModel, after: np.ndarray, districts: pl.Series | None = None) -> pl.DataFrame:
    """The rows of `plan_access`. With the `districts` of the segments, those of `plan_district_access`.

    `after` is the model's answer `under` the plan.
    """
    if not model.kinds:
        return pl.DataFrame()
    homes = pl.DataFrame({"homes": model.homes})
    if districts is not None:
        homes = homes.with_columns(district=districts.gather(model.home_segments))
    stages = {"share_before": model.today, "share_after": after, "share_in_range": model.in_range}
    rows = pl.concat(
        homes.with_columns(kind=kind, **{name: is_reached[kind] for name, is_reached in stages.items()})
        for kind in model.kinds
    )
    keys = [*homes.drop("homes").columns, "kind"]
    table = rows.group_by(keys).agg(*map(_share, stages), pl.col("homes").sum().round(3)).sort(keys)
    destination = pl.col("kind").replace_strict(dict(enumerate(DESTINATION_KINDS)))
    return table.with_columns(destination=destination).drop("kind")


def street_table(model: AccessModel, after: np.ndarray, islands: pl.DataFrame) -> pl.DataFrame:
    """The rows of `plan_street_access`. `islands` has the `island` of each `segment_id` that is on one."""
    segment_id = model.barriers["segment_id"].gather(model.home_segments)
    homes = pl.DataFrame({"segment_id": segment_id, "homes": model.homes})
    stages: dict[str, np.ndarray] = {}
    if _SCHOOLS in model.kinds:
        stages = {"school_share_before": model.today[_SCHOOLS], "school_share_after": after[_SCHOOLS]}
    streets = (
        homes.with_columns(**stages).group_by("segment_id").agg(*map(_share, stages), pl.col("homes").sum().round(3))
    )
    streets = streets.join(islands.select("segment_id", "island"), on="segment_id", how="full", coalesce=True)
    return streets.sort("segment_id")


def _share(column: str) -> pl.Expr:
    homes = pl.col("homes")
    return ((pl.col(column) * homes).sum() / homes.sum()).round(9)
