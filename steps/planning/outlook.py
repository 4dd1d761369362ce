"""The forecast and the appraisal of a plan that is not stored, by the same steps and gate as a stored one's."""

from collections.abc import Sequence

import polars as pl

from laneplan.models.appraisal import AppraisalSettings
from laneplan.models.demand_kinds import DemandKind
from laneplan.models.forecast import Outlook
from laneplan.models.scenario import Scenario
from laneplan.models.settings import Settings
from laneplan.tasks.disclosure.forecasts import disclosed_gains
from laneplan.tasks.planning.appraisal.tables import assumed_for, plan_appraisals, plan_forecasts
from laneplan.tasks.planning.appraisal.valuation import to_appraise
from laneplan.tasks.planning.questions.live_model import LiveModel
from laneplan.tasks.planning.scenarios.access import access_of
from laneplan.tasks.planning.scenarios.plan_forecast import forecast_of

_MONEY = ("pv_benefits", "pv_costs", "benefit_cost_ratio", "break_even_riders")


def outlook_of(model: LiveModel, scenario: Scenario, segment_ids: Sequence[int], settings: Settings) -> Outlook:
    """As in a session's other figures, an item with none but hidden rides counts for nothing."""
    inputs = model.inputs
    ids = model.buildable(segment_ids)["segment_id"].to_list()
    riders = inputs.data.riders
    access = access_of(inputs, scenario, ids)
    if not ids:
        coverage = model.scored((), scenario).figures.coverage
        return Outlook(counts="cyclists" if riders else "trips", coverage=coverage, access=access)
    forecast = forecast_of(inputs, scenario, ids)
    gains = disclosed_gains(forecast.gains.with_columns(plan_id=pl.lit(0)), model.window, inputs.segments)
    items = to_appraise(inputs, gains)
    mean_of = riders.mean_of if riders else None
    assumed = assumed_for(settings.appraisal or AppraisalSettings(), mean_of, inputs.data.response)
    figures = plan_forecasts(items, assumed).drop("plan_id", "part", "number").row(0, named=True)
    figures["is_potential"] = inputs.kinds == {DemandKind.POTENTIAL}
    if settings.appraisal:
        figures |= plan_appraisals(items, assumed).select(_MONEY).row(0, named=True)
        figures["currency"] = settings.city.currency or "£"
    return Outlook(coverage=model.scored(ids, scenario, forecast.moved).figures.coverage, access=access, **figures)
