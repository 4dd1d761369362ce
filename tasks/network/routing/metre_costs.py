"""What a metre of street costs in a network's links, for streets as they are and for those that a plan changes."""

import polars as pl

STRESS_COSTS = {1: 1.1, 2: 1.15, 3: 1.25, 4: 1.45}
"""Against a metre of cycle track."""

_MARKED_DISCOUNT = 0.05  # For a painted lane, and for a calmed street.


def street_cost(facility: pl.Expr, stress: pl.Expr) -> pl.Expr:
    """The cost of a metre of street with this facility and this level of stress."""
    discount = pl.when(facility.is_in(["painted", "calmed"])).then(_MARKED_DISCOUNT).otherwise(0.0)
    in_traffic = stress.replace_strict(STRESS_COSTS, return_dtype=pl.Float64) - discount
    return pl.when(facility == "protected", stress == 1).then(1.0).otherwise(in_traffic)
