"""What a reader with two minutes should know about the data."""

import re

import polars as pl

from laneplan.models.doubts import NO_SIGN_OF_CYCLISTS, month_doubts, stray_months, too_high_a_ratio, too_many_cyclists
from laneplan.models.month import UNDATED
from laneplan.models.published import PublishedPlan
from laneplan.tasks.network.streets.findings import lacks
from laneplan.tasks.presenting.report import words
from laneplan.tasks.presenting.report.access_words import NO_OBSERVED_RIDE, lack_words, surrogate_homes_words
from laneplan.tasks.presenting.report.effect_words import forecast_doubts
from laneplan.tasks.presenting.report.engineering import signal_words
from laneplan.tasks.presenting.report.flow_words import BELOW_RIDES

_MONTH_DOUBTS = 2
_WEAK_R2 = 0.5
_MANY_INFERRED = 0.1
_BEYOND_COUNTS = 1.1  # Rounding alone can lift an estimate a little above the highest count.
_NO_FIT = "The rides explain nothing of what the city's counters count, so the plan may miss the busiest streets."
_SAMPLE = (
    "The riders behind this plan are a sample. Streets that people avoid today, and districts with few of these "
    "riders, count for too little."
)


def data_doubts(plan: PublishedPlan) -> list[str]:
    """The gravest comes first. There is always one."""
    return [*_of_figures(plan), *_of_the_data(plan), *forecast_doubts(plan.effects.table)]


def _of_figures(plan: PublishedPlan) -> list[str]:
    """These come first, since they mean that a file has probably been misread."""
    sites = plan.counters.select("counted_per_day", "at " + pl.col("site").fill_null("a counting site"))
    corridors = plan.corridors.select("all_riders_per_day", pl.format("on corridor {}", "corridor"))
    busiest = max((row for row in sites.rows() + corridors.rows() if row[0]), default=(None, ""))
    ratio = plan.appraisal["benefit_cost_ratio"] if plan.appraisal else None
    doubts = [f"{doubt}." for doubt in (too_many_cyclists(*busiest), too_high_a_ratio(ratio)) if doubt]
    return doubts + [note for note in plan.record.data.notes if NO_SIGN_OF_CYCLISTS in note]


def _of_the_data(plan: PublishedPlan) -> list[str]:
    of_streets = lacks(plan.streets)
    of_homes = list(filter(None, [lack_words(plan.record), surrogate_homes_words(plan.record)]))
    if plan.record.has_only_potential:
        return [NO_OBSERVED_RIDE, *of_homes, *of_streets, *_of_signals(plan)]
    of_rides = [*_of_months(plan), *_of_routes(plan), *_of_estimate(plan), *_of_signals(plan), _SAMPLE, *of_homes]
    riders = plan.record.data.riders
    if riders and not riders.uses_rides:
        return [_NO_FIT, *of_streets, *of_rides]
    if riders and riders.r2 is not None and riders.r2 < _WEAK_R2:
        weak_fit = f"The rides explain only {round(riders.r2, 2):.0%} of the differences between the counting sites."
        return [*of_streets, weak_fit, *of_rides]
    return [*of_streets, *of_rides]


def _of_signals(plan: PublishedPlan) -> list[str]:
    has_access = plan.record.data.access is not None and bool(plan.record.data.access.destinations)
    doubt = signal_words(plan.crossings["stress"].null_count())
    return [doubt] if doubt and (plan.record.scenario.crossings or has_access) else []


def _of_estimate(plan: PublishedPlan) -> list[str]:
    riders = plan.record.data.riders
    if riders and riders.model == "share":
        return ["The number of all cyclists rests on a share that the city has given, and that no count checks."]
    if riders and riders.below_rides:
        return [BELOW_RIDES]
    if plan.counters.is_empty():
        return []
    highest = plan.counters["counted_per_day"].to_numpy().max()
    beyond = plan.corridors.filter(pl.col("all_riders_per_day") > _BEYOND_COUNTS * highest)
    if beyond.is_empty():
        return []
    return [
        f"On {words.counted(beyond.height, 'corridor')}, more cyclists are estimated than any counter has seen "
        f"({words.about(highest)} a day). Count there before relying on the figure."
    ]


def _of_months(plan: PublishedPlan) -> list[str]:
    months = [month.model_copy(update={"notes": ()}) for month in plan.record.data.months.values()]
    newest_first = reversed(month_doubts(months).items())
    doubts = [f"For {words.month_words(month)}: {doubt}" for month, found in newest_first for doubt in found]
    by_kind: dict[str, str] = {}
    for doubt in doubts:
        by_kind.setdefault(re.sub(r"^[^:]+|[\d.,]+", "", doubt), doubt)  # Months often differ only in the figures.
    shown = list(by_kind.values())[:_MONTH_DOUBTS]
    if len(doubts) > len(shown):
        shown[-1] += f" “How sure we are” has {len(doubts) - len(shown)} more on the months."
    strays = stray_months(months)
    lacking = [month.month for month in months if not month.complete and month.month not in strays]
    if UNDATED in lacking:
        shown.append(
            "The undated counts are incomplete or of an unknown period, so their rides “a day” serve only to compare "
            "streets."
        )
    if dated := [words.month_words(month) for month in lacking if month != UNDATED]:
        shown.append(f"Data is incomplete for {words.listed(dated)}; figures are means over the days that have data.")
    return shown


def _of_routes(plan: PublishedPlan) -> list[str]:
    months = plan.record.data.months.values()
    routed = sum(month.routed for month in months)
    inferred = routed - sum(month.outcomes.get("matched", 0) for month in months)
    if inferred <= _MANY_INFERRED * routed:
        return []
    which = "all" if inferred == routed else f"{min(inferred / routed, 0.99):.0%} of the"
    return [
        f"The routes of {which} rides are inferred from their start and end, and were not observed. "
        "Riders may in truth use a parallel street."
    ]
