"""What a plan gains for riders, as it may be published. Frames have a `plan_id` and the columns of `GAINS`."""

import polars as pl

from laneplan.tasks.disclosure.window import Window

DIGITS = 3

_OF_TODAYS_RIDERS = ("trips_per_day", "today", "saved_m", "joined_m")


def disclosed_gains(gains: pl.DataFrame, window: Window, riders: pl.DataFrame | None = None) -> pl.DataFrame:
    """Hidden rides gain nothing. Those over a crossing count in whole multiples of the threshold.

    Riders who come from elsewhere are a prediction over many streets. They count unless they are too few themselves.
    `riders` has the segments' `all_riders_per_day`, which tell how few that is where a plan has no rider today.
    """
    rides = pl.col("rides").round(3)
    of_crossing = (rides // window.min_count * window.min_count / rides).fill_nan(0.0)
    if window.min_count == 1:
        of_crossing = pl.lit(1.0)
    left_out = (1 - pl.coalesce("shown_part", of_crossing)) * pl.col("ridden_per_day") / pl.col("trips_per_day")
    shown = 1 - left_out.fill_nan(0.0).round(9)
    rows = gains.join(
        window.flows.select("segment_id", "shown_part"), on="segment_id", how="left", maintain_order="left"
    )
    of_one_plan = pl.col("trips_per_day").sum().over("plan_id") / pl.col("today").sum().over("plan_id")
    trips_a_cyclist = of_one_plan.fill_nan(_trips_a_cyclist(window, riders)).clip(upper_bound=1.0)
    arrivals = pl.col("arrivals")
    are_few_moving = (arrivals.abs() * trips_a_cyclist < window.threshold_per_day) & (window.min_count > 1)
    today = pl.col("today") * shown
    moving = pl.when(are_few_moving).then(0.0).otherwise(pl.max_horizontal(arrivals, -today))
    after = pl.col("today") + arrivals
    passing_part = pl.when(after > 0).then((today + moving) / after).otherwise(0.0)
    are_all_hidden = are_few_moving & ((shown == 0) | (pl.col("today") == 0))
    rows = rows.with_columns(
        pl.col(_OF_TODAYS_RIDERS) * shown,
        arrivals=moving,
        passing_m=pl.col("passing_m") * passing_part,
        moved_m=pl.when(are_all_hidden).then(0.0).otherwise("moved_m"),
    )
    figures = pl.col(*_OF_TODAYS_RIDERS, "moved_m", "trip_km", "arrivals", "passing_m")
    return rows.with_columns(figures.round_sig_figs(DIGITS)).drop("shown_part", "rides", "ridden_per_day")


def _trips_a_cyclist(window: Window, riders: pl.DataFrame | None) -> float:
    """In the whole city."""
    if riders is None:
        return 1.0
    estimates = riders.select("segment_id", "all_riders_per_day").drop_nulls()
    both = window.flows.filter(pl.col("corrected_per_day") > 0).join(estimates, on="segment_id")
    cyclists = sum(both["all_riders_per_day"])
    return sum(both["corrected_per_day"]) / cyclists if cyclists else 1.0
