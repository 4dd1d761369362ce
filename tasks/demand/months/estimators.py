"""How many wanted rides each seen ride stands for."""

import numpy as np
from numpy.typing import NDArray

from laneplan.tasks.demand.months.periods import PERIODS_A_DAY, Exposure, Floats, Periods

WINDOW_DAYS = 14
_FITTING_ROUNDS = 50


def daily_profile(exposure: Exposure) -> Floats:
    """The maximum-likelihood profile when rides arrive at (an area's rate) × (the period's profile) while stocked."""
    profile = np.ones(PERIODS_A_DAY)
    for _ in range(_FITTING_ROUNDS):
        rate = _ratio(exposure.rides.sum(axis=1), exposure.stocked @ profile, 0.0)
        profile = _ratio(exposure.rides.sum(axis=0), rate @ exposure.stocked, 0.0)
    return profile if profile.any() else np.ones(PERIODS_A_DAY)


def stocked_share(exposure: Exposure) -> Floats:
    """For each area, the share of the day's demand that found a bike. NaN where the stock was never known."""
    profile = daily_profile(exposure)
    return _ratio(exposure.stocked @ profile, exposure.known @ profile, np.nan)


def busiest_fortnight(periods: Periods, ride_periods: NDArray[np.int64]) -> NDArray[np.bool_]:
    """The paper's window of high and stable demand: the two weeks whose mean less spread of daily rides is highest.

    It marks periods, and leaves out days without a ride, for which there is presumably no data.
    """
    daily = np.bincount(periods.day[ride_periods], minlength=periods.day.max() + 1)
    ridden = np.flatnonzero(daily)
    windows = np.lib.stride_tricks.sliding_window_view(ridden, min(WINDOW_DAYS, len(ridden)))
    best = windows[np.argmax(daily[windows].mean(axis=1) - daily[windows].std(axis=1))]
    return np.isin(periods.day, best)


def paper_weights(exposure: Exposure, window_days: int) -> Floats:
    """For each area and period of the day: days in the window / those without a stock-out. Infinite if none was."""
    clean_days = np.maximum(window_days - exposure.stock_outs, 0)
    return _ratio(np.full_like(clean_days, window_days), clean_days, np.inf)


def _ratio(top: Floats, bottom: Floats, otherwise: float) -> Floats:
    return np.divide(top, bottom, out=np.full_like(top, otherwise), where=bottom > 1e-12)
