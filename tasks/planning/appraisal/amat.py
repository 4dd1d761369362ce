"""The formulas of the Active Mode Appraisal Toolkit (AMAT): a year's gains, and what turns them into present values."""

from typing import NamedTuple

import numpy as np

from laneplan.models.appraisal import AppraisalSettings


class _Riders(NamedTuple):
    share: float
    trip_miles: float
    miles_per_hour: float
    mortality: float
    life_years: float  # Discounted, for each death avoided.


# The fifth of riders who are under 20 get no benefit.
_GROUPS = (
    _Riders(0.39, 3.73, 9.12, 0.001188025, 36.42255),  # Men of 20 to 49,
    _Riders(0.13, 3.92, 8.91, 0.005404877, 25.68794),  # 50 to 64,
    _Riders(0.05, 2.79, 7.48, 0.02165057, 16.67256),  # 65 to 80,
    _Riders(0.01, 2.04, 7.99, 0.09766999, 9.36052),  # and older.
    _Riders(0.16, 2.49, 7.22, 0.0006861766, 35.88892),  # Women of 20 to 49,
    _Riders(0.05, 2.33, 7.07, 0.003552894, 25.68794),  # 50 to 64,
    _Riders(0.01, 1.71, 5.99, 0.01494025, 16.67256),  # and 65 to 80.
)
_GROUPS_TRIP_KM = 5.71
_CYCLING_MET = 6.8
_DOSE_MET_HOURS = 11.25  # A week. Each such dose multiplies the risk of death by `_RISK_PER_DOSE`.
_RISK_PER_DOSE = 0.9
_LOWEST_RISK = 0.55
_ACTIVE_MINUTES_A_YEAR = 30 * 5 / 7 * 365  # Half an hour on five days a week saves `_SICK_DAYS_SAVED` of them.
_SICK_DAYS_SAVED = 0.25
_WORK_HOURS_A_DAY = 7.5
_GROWTH_YEARS = 20


def health_per_daily_trip(assumed: AppraisalSettings) -> float:
    """The value a year of the deaths that one more trip a day avoids."""
    trips_per_rider = 1 + assumed.return_share
    trips_a_week = trips_per_rider * 7 * assumed.days_per_year / 365
    life_years = 0.0
    for group in _GROUPS:
        trip_hours = group.trip_miles * assumed.trip_km / _GROUPS_TRIP_KM / group.miles_per_hour
        doses = _CYCLING_MET * trips_a_week * trip_hours / _DOSE_MET_HOURS
        risk = max(_LOWEST_RISK, _RISK_PER_DOSE**doses)
        deaths_avoided = group.share * group.mortality * assumed.mortality_factor * (1 - risk)
        life_years += deaths_avoided * group.life_years
    return life_years * assumed.life_year_value / trips_per_rider


def absence_per_daily_trip(assumed: AppraisalSettings) -> float:
    """The value a year of the sick leave that one more trip a day saves."""
    minutes_a_year = 60 * assumed.trip_km / assumed.speed_kmh * assumed.days_per_year
    days_saved = minutes_a_year / _ACTIVE_MINUTES_A_YEAR * _SICK_DAYS_SAVED * assumed.sick_days
    return days_saved * assumed.employed_share * _WORK_HOURS_A_DAY * assumed.work_hour_value


class Annuities(NamedTuple):
    """The present value, in the year of building, of one unit a year from the next year on."""

    flat: float
    use: float  # Grows with cycling.
    time: float  # Grows with cycling and with the value of time.
    health: float  # Grows with cycling, builds up, and has a discount rate of its own.


def annuities(assumed: AppraisalSettings) -> Annuities:
    year = np.arange(1, assumed.years + 1)
    discount = (1 + assumed.discount_rate) ** -year
    use = (1 + assumed.use_growth) ** np.minimum(year - 1, _GROWTH_YEARS)
    value_of_time = (1 + assumed.value_growth) ** year
    build_up = np.minimum(year / assumed.health_build_up_years, 1)
    health_discount = (1 + assumed.health_discount_rate) ** -year
    return Annuities(
        flat=float(discount.sum()),
        use=float(use @ discount),
        time=float(use * value_of_time @ discount),
        health=float(use * build_up @ health_discount),
    )
