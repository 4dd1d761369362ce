"""The months that a scenario plans on."""

from collections.abc import Collection
from datetime import UTC, datetime, timedelta

from laneplan.models.demand import MonthSummary
from laneplan.models.errors import InputError
from laneplan.models.month import UNDATED, Month
from laneplan.models.scenario import Scenario

SLIVER_SHARE = 0.01
SLIVER_DAYS = 7


def planning_window(months: dict[str, MonthSummary], scenario: Scenario) -> dict[str, MonthSummary]:
    """Of `months`, by the id of their demand, those within the scenario's window. Undated counts are in every one."""
    strays = _stray_months(months.values()) - {scenario.last_month}
    months = {key: month for key, month in months.items() if month.routed and month.month not in strays}
    if not months:
        remedy = "`laneplan status` shows what has been loaded, and what became of each ride."
        raise InputError("no ride has a route, so there is nothing to plan with", remedy)
    dated = [month.month for month in months.values() if month.month != UNDATED]
    if not dated:
        return months
    last = Month.parse(scenario.last_month or max(dated))
    first = last.plus(1 - scenario.window_months)
    wanted = {UNDATED, *(month for month in dated if first <= Month.parse(month) <= last)}
    kept = {key: month for key, month in months.items() if month.month in wanted}
    if not kept:
        raise InputError(f"there are no rides from {first} to {last}", f"Choose among {min(dated)} to {max(dated)}.")
    return kept


def _stray_months(months: Collection[MonthSummary]) -> set[str]:
    """Months left by a file that runs past midnight, or by a wrong clock. They must not move the window."""
    dated = [month for month in months if month.month != UNDATED]
    few = SLIVER_SHARE * max((month.routed for month in dated), default=0)
    slivers = {month.month for month in dated if month.days < SLIVER_DAYS and month.routed < few}
    this_month = f"{datetime.now(UTC) + timedelta(days=1):%Y-%m}"
    future = {month.month for month in dated if month.month > this_month}
    if len(future) == len(dated):
        return slivers
    return slivers | future
