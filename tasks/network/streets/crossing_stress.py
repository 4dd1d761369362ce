"""The stress of crossing a road, after Mekuria, Furth and Nixon (2012)."""

import polars as pl

SHORT_JOG_M = 30.0
"""A rider who follows the road for no more than this only crosses it."""

# A row for each speed limit, up to 25, 30 and 35 mph and above. Its cells are up to 3 lanes, 4 or 5, and 6 or more.
_UP_TO_KMH = (46, 54, 62)
_UP_TO_LANES = (3, 5)
_WITHOUT_REFUGE = (1, 2, 4, 1, 2, 4, 2, 3, 4, 3, 4, 4)
_WITH_REFUGE = (1, 1, 2, 1, 2, 3, 2, 3, 4, 3, 4, 4)


def unsignalled_stress(speed_kmh: pl.Expr, traffic_lanes: pl.Expr, has_refuge: pl.Expr) -> pl.Expr:
    """The level of a crossing at which the road's traffic does not stop. The lanes are those of both directions."""
    row = pl.sum_horizontal((speed_kmh > most).alias(str(most)) for most in _UP_TO_KMH)
    column = pl.sum_horizontal((traffic_lanes > most).alias(str(most)) for most in _UP_TO_LANES)
    cell = row * 3 + column + has_refuge.cast(pl.UInt32) * len(_WITHOUT_REFUGE)
    return cell.replace_strict(dict(enumerate(_WITHOUT_REFUGE + _WITH_REFUGE)), return_dtype=pl.Int8)


def stress_across() -> pl.Expr:
    """The level of a row of crossings without its jog. Null where it depends on signals that are unknown."""
    control = pl.col("control")
    unsignalled = unsignalled_stress(pl.col("speed_kmh"), pl.col("traffic_lanes"), pl.col("has_refuge"))
    return (
        pl.when(control.is_in(["signal", "all_way_stop"]) | (unsignalled == 1))
        .then(1)
        .when(control == "beacon")
        .then(unsignalled - 1)
        .when(control == "none")
        .then(unsignalled)
    )


def crossing_stress() -> pl.Expr:
    """The level of a row of crossings that also has the `jog_stress` of riding along the road."""
    # No signal eases a stressful jog, so its level is known even where the signals are not.
    along = pl.when((pl.col("jog_m") > SHORT_JOG_M) & (pl.col("jog_stress") > 1)).then("jog_stress")
    return pl.max_horizontal(stress_across(), along).cast(pl.Int8)
