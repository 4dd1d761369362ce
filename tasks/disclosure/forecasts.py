"""What a plan gains for riders, as it may be published. Frames have a `plan_id` and the columns of `GAINS`."""

import polars as pl

from laneplan.tasks.disclosure.window import Window

DIGITS = 3

_OF_TODAYS_RIDERS = ("trips_per_day", "today", "saved_m", "joined_m")


def disclosed_gains(gains: pl.DataFrame, window: Window) -> pl.DataFrame:
    """Hidden rides gain nothing. Those over a crossing count in whole multiples of the threshold.

    What riders gain by coming from elsewhere is a prediction over many streets, and stays.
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
    trips_a_cyclist = of_one_plan.fill_nan(1.0).clip(upper_bound=1.0)
    are_few_coming = (shown == 0) & (pl.col("arrivals") * trips_a_cyclist < window.threshold_per_day)
    rows = rows.with_columns(
        pl.col(_OF_TODAYS_RIDERS) * shown,
        pl.when(are_few_coming).then(0.0).otherwise(pl.col("arrivals", "passing_m")).name.keep(),
    )
    figures = pl.col(*_OF_TODAYS_RIDERS, "moved_m", "trip_km", "arrivals", "passing_m")
    return rows.with_columns(figures.round_sig_figs(DIGITS)).drop("shown_part", "rides", "ridden_per_day")
