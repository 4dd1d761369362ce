"""Which of the appraisal's assumptions bear on a plan."""

import polars as pl

from laneplan.models.appraisal import GROWTH_RULE, RESPONSE
from laneplan.models.published import PublishedPlan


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
