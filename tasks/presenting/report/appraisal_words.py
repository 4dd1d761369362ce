"""An appraisal in plain words, and the assumptions that bear on it. `appraisal` is a row of `plan_appraisals`."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from laneplan.models.appraisal import GROWTH_RULE, RESPONSE
from laneplan.models.published import PublishedPlan
from laneplan.tasks.presenting.report import words

Row = Mapping[str, Any]


def ratio(value: float | None) -> str:
    """A benefit-cost ratio. One that falls short of 1 is never rounded up to it."""
    if value is None:
        return "–"
    if value < 1:
        return f"{min(value, 0.99):.2f}"
    return f"{value:.1f}" if value < 10 else f"{value:,.0f}"


def return_words(appraisal: Row) -> str:
    """What comes back for the money, or how many cyclists it would take."""
    central = appraisal["benefit_cost_ratio"]
    if central is not None:
        text = f"Its benefits are worth {ratio(central)} times its costs"
        if not appraisal["new_trips_per_day"]:
            return f"{text}, with no new trips assumed."
        low = ratio(appraisal["ratio_low"])
        high = ratio(appraisal["ratio_high"])
        without = ratio(appraisal["ratio_without_new_trips"])
        return f"{text}. With few or many new trips that is {low} to {high}, and with none {without}."
    riders = appraisal["break_even_riders"]
    if not appraisal["pv_costs"]:
        return "It costs nothing, so it has no ratio of benefits to costs."
    if riders is None:
        return "Under these assumptions, no number of cyclists would repay its cost."
    if riders == 0:
        return "The collisions that it avoids repay its cost by themselves. The number of all cyclists is unknown."
    text = f"It repays its cost if {words.about(riders)} cyclists a day ride along it"
    without = appraisal["break_even_without_new_trips"]
    if without and without > riders:
        text += f", or {words.about(without)} if it brings no new trips"
    return f"{text}. Their true number is unknown."


def appraisal_words(appraisal: Row) -> str:
    """The amounts, the return, and the cost if that is assumed."""

    def amount(column: str) -> str:
        return words.large_money(appraisal[column], appraisal["currency"])

    sentences = [return_words(appraisal)]
    if appraisal["benefit_cost_ratio"] is not None:
        sentences.insert(0, f"As present values, it brings {amount('pv_benefits')} and costs {amount('pv_costs')}.")
    if appraisal["costs_assumed"]:
        sentences.append(f"Without the city's own costs, building it is assumed to cost {amount('building_cost')}.")
    return " ".join(sentences)


def curve_words(plan: PublishedPlan) -> str | None:
    """Where a further kilometre stops paying."""
    curve = plan.curve.drop_nulls("net_present_value")
    if curve.height < 2:
        return None
    best = curve["net_present_value"].arg_max() or 0
    budget = words.budget_words(curve["budget"][best], plan.record, plan.units)
    if best == 0:
        return "On today's routes, no budget along this curve returns more than it costs."
    if curve["budget"][best] >= 0.95 * curve["budget"][-1]:
        return f"Building more still pays at about {budget}, which is as far as the curve goes."
    return f"Building more stops paying at about {budget}. Beyond that, works cost more than they return."


def values_the_forecast(plan: PublishedPlan) -> bool:
    """Whether its new trips are the forecast's. Otherwise riding grows alike on every new lane."""
    has_response = plan.assumptions["setting"].is_in(RESPONSE).any()
    return has_response and plan.record.data.cyclist_id is not None


def assumptions_of(plan: PublishedPlan) -> pl.DataFrame:
    """Its rows of `appraisal_assumptions`."""
    setting = pl.col("setting")
    built = set(plan.streets["new_facility"].drop_nulls())
    needed_costs = [f"{facility}_cost_per_km" for facility in built]
    if plan.record.result.final.crossings:
        needed_costs.append("cost_per_crossing")
    if plan.appraisal and not plan.appraisal["costs_assumed"]:
        needed_costs = []
    is_needless_cost = setting.str.contains("cost_per_") & ~setting.is_in(needed_costs) & bool(plan.appraisal)
    unused = GROWTH_RULE if values_the_forecast(plan) else RESPONSE
    return plan.assumptions.filter(~setting.is_in(unused), ~is_needless_cost)
