"""Filling the published forecasts and appraisals. Each publication works them out from the stored gains."""

import polars as pl

from laneplan.models.appraisal import POUNDS, AppraisalSettings
from laneplan.models.effects import CityResponse
from laneplan.models.settings import Settings
from laneplan.tasks.planning.appraisal.sensitivity import sensitivity
from laneplan.tasks.planning.appraisal.tables import (
    assumed_for,
    assumption_table,
    curve_values,
    plan_appraisals,
    plan_forecasts,
)
from laneplan.tasks.store.database import Database

# What `tasks.planning.appraisal.valuation` needs to know of some plans' segments. The estimate of all cyclists has
# passed the gate for disclosure, so an appraisal gives no hidden count away.
_SEGMENTS = """
    WITH versions AS MATERIALIZED (
        SELECT
            plan_id,
            network_id,
            metadata ->> '$.data.inputs_id' AS inputs_id,
            metadata ->> '$.data.riders.riders_id' AS riders_id,
            (metadata ->> '$.data.collision_years[1]')::INTEGER
                - (metadata ->> '$.data.collision_years[0]')::INTEGER + 1 AS collision_years,
            list_contains($currencies, upper(metadata ->> '$.data.currency')) AS has_same_currency
        FROM plans
    ),
    severities AS (
        SELECT
            inputs_id,
            sum(fatal_collisions) / nullif(sum(collisions), 0) AS fatal_share,
            sum(serious_collisions) / nullif(sum(collisions), 0) AS serious_share,
            sum(slight_collisions) / nullif(sum(collisions), 0) AS slight_share,
            coalesce(sum(unrated_collisions) / nullif(sum(collisions), 0), 1) AS unrated_share
        FROM warehouse.plan_inputs GROUP BY inputs_id
    )
    SELECT
        chosen.*, new_facility, collisions, collision_years, severities.* EXCLUDE (inputs_id),
        gains.* EXCLUDE (plan_id, segment_id),
        coalesce(length_m, 0) AS length_m,
        coalesce(facility, 'none') AS facility,
        CASE WHEN has_same_currency THEN cost END AS cost,
        CASE
            WHEN riders_id IS NULL THEN NULL
            WHEN new_facility = 'crossing' THEN today
            ELSE coalesce(all_riders_per_day, 0)
        END AS riders,
        all_riders_low AS riders_low,
        all_riders_high AS riders_high
    FROM ({chosen}) AS chosen
    JOIN versions USING (plan_id)
    LEFT JOIN warehouse.network_segments USING (network_id, segment_id)
    JOIN warehouse.plan_inputs USING (inputs_id, segment_id)
    JOIN severities USING (inputs_id)
    LEFT JOIN all_street_riders USING (riders_id, segment_id)
    LEFT JOIN {gains} AS gains USING (plan_id, segment_id)
    ORDER BY plan_id, segment_id
"""
_KINDS = """
    SELECT plan_id, metadata ->> '$.data.riders.mean_of' AS mean_of, metadata ->> '$.data.response' AS response
    FROM plans ORDER BY plan_id
"""
_OF_PLANS = """
    SELECT plan_id, segment_id, corridor, NULL AS crossing, phase FROM plan_segments
    UNION ALL SELECT plan_id, crossing_id, NULL, number, phase FROM plan_crossings
"""
_OF_CURVES = "FROM all_curve_entries"
_COPY_RATIOS = """
    UPDATE plans SET benefit_cost_ratio = own.benefit_cost_ratio FROM plan_appraisals AS own
    WHERE own.plan_id = plans.plan_id AND part = 'plan';
    UPDATE plan_corridors SET benefit_cost_ratio = own.benefit_cost_ratio FROM plan_appraisals AS own
    WHERE own.plan_id = plan_corridors.plan_id AND part = 'corridor' AND number = corridor;
    UPDATE plan_crossings SET benefit_cost_ratio = own.benefit_cost_ratio FROM plan_appraisals AS own
    WHERE own.plan_id = plan_crossings.plan_id AND part = 'crossing' AND own.number = plan_crossings.number;
"""
_FILL_CURVES = """
    UPDATE plan_curve SET net_present_value = 0
    WHERE budget = 0 AND plan_id IN (SELECT plan_id FROM curve_values WHERE net_present_value NOTNULL);
    UPDATE plan_curve SET net_present_value = own.net_present_value FROM curve_values AS own
    WHERE own.plan_id = plan_curve.plan_id AND own.budget = plan_curve.budget AND (length_km > 0 OR own.budget > 0);
"""


def fill_appraisals(db: Database, settings: Settings) -> None:
    """For every plan. `db` is the draft of the results, otherwise filled, with `warehouse` attached."""
    currency = settings.city.currency or "£"
    currencies = list(POUNDS) if currency.upper() in POUNDS else ["", currency.upper()]
    kinds = db.frame(_KINDS)
    of_plans = db.frame(_SEGMENTS.format(chosen=_OF_PLANS, gains="all_gains"), currencies=currencies)
    for _, response, plan_ids in kinds.group_by("mean_of", "response", maintain_order=True).agg("plan_id").rows():
        assumed = assumed_for(settings.appraisal or AppraisalSettings(), None, _parsed(response))
        db.append("plan_forecasts", plan_forecasts(of_plans.filter(pl.col("plan_id").is_in(plan_ids)), assumed))
    if settings.appraisal is None:
        return
    _, mean_of, response = kinds.row(-1) if kinds.height else (None, None, None)
    db.append("appraisal_assumptions", assumption_table(settings.appraisal, currency, mean_of, _parsed(response)))
    on_curves = db.frame(_SEGMENTS.format(chosen=_OF_CURVES, gains="all_curve_gains"), currencies=currencies)
    for mean_of, response, plan_ids in kinds.group_by("mean_of", "response", maintain_order=True).agg("plan_id").rows():
        assumed = assumed_for(settings.appraisal, mean_of, _parsed(response))
        is_alike = pl.col("plan_id").is_in(plan_ids)
        segments = of_plans.filter(is_alike)
        db.append("plan_appraisals", plan_appraisals(segments, assumed), currency=currency)
        db.append("plan_sensitivity", sensitivity(segments, assumed))
        db.run(_FILL_CURVES, curve_values=curve_values(on_curves.filter(is_alike), assumed))
    db.run(_COPY_RATIOS)


def _parsed(response: str | None) -> CityResponse | None:
    return CityResponse.model_validate_json(response) if response else None
