"""What makes a month's figures doubtful, in the words that summaries, tables and reports share."""

from collections.abc import Sequence
from statistics import median

from laneplan.models.demand import MonthSummary
from laneplan.models.month import UNDATED, Month

LOW_MATCH_RATE = 0.85
MATCH_RATE_DROP = 0.05
MATCHED_SHARE_DROP = 0.7
LARGEST_USUAL_CORRECTION = 1.6
"""Corrected over observed demand. Beyond this factor, or below its inverse, a correction is doubted."""
CORRECTION_JUMP = 1.25
"""So is one that differs by this factor from the median of three or more earlier months."""
MOST_CYCLISTS_A_DAY = 25_000
"""On one street. The busiest in Copenhagen and Utrecht have little more, so a higher figure is doubted."""
HIGHEST_USUAL_RATIO = 15
"""Of a plan's benefits to its costs. British guidance calls 4 very high."""
NO_SIGN_OF_CYCLISTS = "gives no sign of being about cyclists"
"""Part of the note on a file of collisions, by which a report knows it for a doubt."""

_FEW_RIDES = 10
_STRAY_SHARE = 0.1  # Of a day's rides.


def too_many_cyclists(per_day: float | None, where: str) -> str | None:
    """A sentence without its full stop, if the figure cannot be right. `where` is such as "at Mill Bridge"."""
    if per_day is None or per_day <= MOST_CYCLISTS_A_DAY:
        return None
    return (
        f"There are said to be {round(per_day, -3):,.0f} cyclists a day {where}, which hardly a street in the world "
        "has. Check whom the counts are of and how many days each covers, and counters_factor or bike_share_part"
    )


def too_high_a_ratio(ratio: float | None) -> str | None:
    """A sentence without its full stop, if a plan's ratio of benefits to costs cannot be right."""
    if ratio is None or ratio <= HIGHEST_USUAL_RATIO:
        return None
    return (
        f"The benefits come to {ratio:,.0f} times the costs, which is hardly credible. "
        "Check the period of the counts, the unit of the costs, and that the collisions are those of cyclists"
    )


def stray_months(months: Sequence[MonthSummary]) -> set[str]:
    """The months that have only the few rides with which the file of the month before or after runs over."""
    by_name = {month.month: month for month in months if month.month != UNDATED}
    strays = set()
    for name, month in by_name.items():
        beside = (by_name.get(str(Month.parse(name).plus(step))) for step in (-1, 1))
        rides_a_day = max((other.rides / other.days for other in beside if other and other.days >= 7), default=0)
        if rides_a_day and month.days <= 1 and month.rides <= max(_FEW_RIDES, _STRAY_SHARE * rides_a_day):
            strays.add(name)
    return strays


def month_doubts(months: Sequence[MonthSummary]) -> dict[str, list[str]]:
    """For each of the months, given oldest first: its own doubts, and those that arise beside the earlier ones."""
    strays = stray_months(months)
    doubts: dict[str, list[str]] = {month.month: [] for month in months}
    months = [month for month in months if month.month not in strays]
    for index, month in enumerate(months):
        earlier = months[:index]
        found = [*month.doubts, *_of_correction(month, earlier), *_of_matching(month, earlier), *month.notes]
        doubts[month.month] = [f"{doubt.rstrip('.')}." for doubt in found]
    return doubts


def _of_correction(month: MonthSummary, earlier: Sequence[MonthSummary]) -> list[str]:
    factor = _correction(month)
    if factor is None:
        return []
    found = f"The correction for times without a bike multiplies demand by {factor:.2f}"
    advice = "Check that the events or snapshots cover the whole fleet, or plan on observed demand"
    if not 1 / LARGEST_USUAL_CORRECTION <= factor <= LARGEST_USUAL_CORRECTION:
        return [f"{found}, which is far outside the usual. {advice}"]
    factors = [other for other in map(_correction, earlier) if other]
    if len(factors) >= 3 and not 1 / CORRECTION_JUMP <= factor / median(factors) <= CORRECTION_JUMP:
        return [f"{found}, against {median(factors):.2f} in earlier months. {advice}"]
    return []


def _correction(month: MonthSummary) -> float | None:
    if month.estimator == "none" or not month.observed_per_day:
        return None
    return month.corrected_per_day / month.observed_per_day


def _of_matching(month: MonthSummary, earlier: Sequence[MonthSummary]) -> list[str]:
    found = []
    rate = month.match_rate
    advice = "Check the street file and the quality of the GPS"
    if rate is not None and rate < LOW_MATCH_RATE:
        found.append(f"The match rate is low, at {rate:.0%}. {advice}")
    if not earlier:
        return found
    before = earlier[-1]
    if before.match_rate and rate is not None and rate < before.match_rate - MATCH_RATE_DROP:
        found.append(f"The match rate has dropped from {before.match_rate:.0%} to {rate:.0%}. {advice}")
    elif _matched_share(month) < MATCHED_SHARE_DROP * _matched_share(before):
        shares = f"{_matched_share(before):.0%} to {_matched_share(month):.0%}"
        found.append(f"The share of all rides that are matched has dropped from {shares}. See what became of the rest")
    return found


def _matched_share(month: MonthSummary) -> float:
    return month.outcomes.get("matched", 0) / (month.rides or 1)
