"""The kinds of demand. They measure different things, so each has its own column, and a sum names its kinds."""

from collections.abc import Mapping
from enum import StrEnum

import polars as pl


class DemandKind(StrEnum):
    RIDES = "rides"
    """Rides that were made and loaded: a sample of all cycling, and personal data."""
    CENSUS = "census"
    """The trips in a table of all cyclists between zones."""
    POTENTIAL = "potential"
    """Trips that a model expects, and nobody has made."""

    @property
    def per_day(self) -> str:
        """The column of a segment's trips a day."""
        return "corrected_per_day" if self is DemandKind.RIDES else f"{self}_per_day"

    @property
    def rows(self) -> pl.Expr:
        """Picks the trips of this kind in a frame that has a `demand_kind`."""
        return pl.col("demand_kind") == self.value

    @property
    def label(self) -> pl.Expr:
        """The column `demand_kind`, for trips of this kind."""
        return pl.lit(self.value, DEMAND_KIND).alias("demand_kind")


DEMAND_KIND = pl.Enum([kind.value for kind in DemandKind])

TODAY = (DemandKind.RIDES, DemandKind.CENSUS)
"""The kinds that are cycled today."""


def trips_per_day(*kinds: DemandKind) -> pl.Expr:
    """A segment's trips a day of these kinds together."""
    return pl.sum_horizontal(kind.per_day for kind in kinds)


def over_months(frame: pl.DataFrame, shares: Mapping[str, float]) -> pl.DataFrame:
    """Scale each month's trips a day by the share that its `demand_id` has in the window, so that they add up."""
    share = pl.col("demand_id").replace_strict(dict(shares), return_dtype=pl.Float64)
    return frame.with_columns(pl.col("^.*_per_day$") * share).drop("demand_id")
