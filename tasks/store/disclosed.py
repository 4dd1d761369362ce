"""Taking all that rests on counts of rides from the warehouse, and passing it through the gate for disclosure."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import polars as pl

from laneplan.models.appraisal import AppraisalSettings
from laneplan.models.counts import AllRiders, RiderEstimate
from laneplan.models.demand import MonthSummary
from laneplan.models.plan import PlanRecord, month_shares
from laneplan.tasks.disclosure import counts, plans
from laneplan.tasks.disclosure.effects import disclosed_effects
from laneplan.tasks.disclosure.estimates import ALL_RIDERS, disclosed_riders
from laneplan.tasks.disclosure.forecasts import disclosed_gains
from laneplan.tasks.disclosure.window import Window
from laneplan.tasks.planning.appraisal.tables import assumed_for
from laneplan.tasks.store.database import Database
from laneplan.tasks.store.demands import current_months, load_monthly_flows
from laneplan.tasks.store.effects import load_effects
from laneplan.tasks.store.plans import list_plans
from laneplan.tasks.store.riders import load_street_riders

Rows = tuple[str, pl.DataFrame]
"""The name of a table of the results, and rows for it."""

_CROSSINGS = """
    SELECT plan_crossings.*, CASE WHEN resamples > 0 THEN coalesce(chosen_share, 0) END AS chosen_share
    FROM plan_crossings
    LEFT JOIN plan_analyses USING (plan_id)
    LEFT JOIN (SELECT plan_id, segment_id AS crossing_id, chosen_share FROM plan_candidates)
        USING (plan_id, crossing_id)
    WHERE plan_id IN (FROM wanted)
"""


def disclosed_rows(db: Database, min_count: int, appraisal: AppraisalSettings) -> Iterator[Rows]:
    """`db` is the warehouse. The tables whose names begin with `all_` are working tables, and are not published."""
    months = current_months(db)
    records = list_plans(db)
    yield from _of_months(db, months, min_count)
    effects = disclosed_effects(load_effects(db), min_count)
    yield "lane_effects", effects.table
    yield "lane_effect_periods", effects.periods
    yield "lane_effect_notes", pl.DataFrame({"note": effects.notes})
    street_riders = {}
    for riders, is_current in _estimates(db, months, records, min_count):
        riders_id = riders.estimate.riders_id
        street_riders[riders_id] = riders.streets
        yield "all_street_riders", riders.streets.with_columns(riders_id=pl.lit(riders_id))
        yield "counter_sites", riders.sites
        if is_current:
            yield "street_riders", riders.streets.with_columns(pl.col(ALL_RIDERS).round(1)).sort("segment_id")
    alike = defaultdict(list)
    for record in records:
        riders_id = record.data.riders.riders_id if record.data.riders else ""
        trip_response = assumed_for(appraisal, None, record.data.response).trip_response
        alike[riders_id, trip_response, tuple(record.data.months)].append(record)
    no_riders = load_street_riders(db, None)
    for (riders_id, trip_response, _), group in alike.items():
        yield from _of_plans(db, group, street_riders.get(riders_id, no_riders), min_count, trip_response)


def _of_months(db: Database, months: dict[str, MonthSummary], min_count: int) -> Iterator[Rows]:
    def current(table: str) -> pl.DataFrame:
        return db.frame(f"SELECT * EXCLUDE (demand_id, inputs_id) FROM demand_{table} JOIN months USING (demand_id)")

    names = {demand_id: month.month for demand_id, month in months.items()}
    month = pl.col("demand_id").replace_strict(names, return_dtype=pl.String)
    yield "segment_demand", counts.segment_demand(load_monthly_flows(db, months).with_columns(month=month), min_count)
    yield "ride_profile", counts.ride_profile(current("profile"), min_count)
    areas = counts.area_demand(current("areas"), min_count)
    yield "area_demand", areas
    yield "area_stock", counts.area_stock(current("stock"), areas)


def _estimates(
    db: Database, months: dict[str, MonthSummary], records: Sequence[PlanRecord], min_count: int
) -> Iterator[tuple[AllRiders, bool]]:
    sql = "SELECT estimate, is_current, min_count FROM rider_estimates ORDER BY riders_id"
    for stored, is_current, made_under in db.run(sql).fetchall():
        estimate = RiderEstimate.model_validate_json(stored)
        sites = db.frame("FROM rider_sites WHERE riders_id = $id ORDER BY ALL", id=estimate.riders_id)
        served = {key: month for key, month in months.items() if is_current and month.routed}
        for record in records:
            if record.data.riders == estimate and not is_current:
                served |= record.data.months
        riders = AllRiders(estimate, load_street_riders(db, estimate), sites)
        flows = load_monthly_flows(db, served)
        yield disclosed_riders(riders, made_under, flows, month_shares(served), min_count), is_current


def _of_plans(
    db: Database, records: Sequence[PlanRecord], riders: pl.DataFrame, min_count: int, trip_response: float | None
) -> Iterator[Rows]:
    """Plans that share their months, their estimate of all cyclists and their response."""
    data = records[0].data
    plan_ids = pl.DataFrame({"plan_id": [record.plan_id for record in records]})
    sql = "SELECT segment_id, length_m, kind, road_class, facility, stress FROM network_segments WHERE network_id = $id"
    segments = db.frame(sql, id=data.network_id)
    window = Window(load_monthly_flows(db, data.months), data.shares, segments, min_count)

    def stored(table: str, columns: str = "*") -> pl.DataFrame:
        sql = f"SELECT {columns} FROM plan_{table} WHERE plan_id IN (FROM wanted) ORDER BY rowid"
        return db.frame(sql, wanted=plan_ids)

    chosen = stored("segments", "plan_id, segment_id, corridor")
    of_each = {table: _ByPlan(stored(table)) for table in ("districts", "curve", "candidates", "tradeoffs")}
    streets = _ByPlan(chosen.join(segments, on="segment_id"))
    crossings = db.frame(_CROSSINGS, wanted=plan_ids)
    gains = disclosed_gains(stored("gains"), window, riders)
    treated = _ByPlan(gains.join(crossings.select("plan_id", segment_id="crossing_id"), on=["plan_id", "segment_id"]))
    shown = [plans.disclosed_record(record, streets[record], window, treated[record]) for record in records]
    yield "all_records", plan_ids.with_columns(record=pl.Series([record.model_dump_json() for record in shown]))
    predicted = stored("flows", "plan_id, segment_id, before_per_day, after_per_day, passing_m").drop_nulls(
        "after_per_day"
    )
    yield "plan_flows", plans.plan_flows(plan_ids, chosen, predicted, riders, window, trip_response)
    steps = {record.plan_id: record.result.objective_step for record in shown}
    for_access = [record.plan_id for record in records if record.is_for_access]
    corridors = stored("corridors")
    shown_corridors = plans.plan_corridors(corridors, chosen, riders, window, steps)
    yield "plan_corridors", plans.with_homes_lost(shown_corridors, corridors, "corridor", for_access)
    yield "all_gains", gains
    yield "all_curve_gains", disclosed_gains(stored("curve_gains"), window)
    shown_crossings = plans.plan_crossings(crossings, gains.with_columns(has_estimate=bool(data.riders)), steps)
    yield "plan_crossings", plans.with_homes_lost(shown_crossings, crossings, "crossing_id", for_access)
    for record in records:
        own = {table: rows[record] for table, rows in of_each.items()}
        if own["districts"].height:
            yield "plan_districts", plans.plan_districts(own["districts"], streets[record]["segment_id"], window)
        if own["curve"].height:
            yield from plans.plan_analysis(record, streets[record], own, window).items()


class _ByPlan:
    """A table's rows, split once for many plans."""

    def __init__(self, rows: pl.DataFrame):
        self._parts = rows.partition_by("plan_id", as_dict=True)
        self._none = rows.clear()

    def __getitem__(self, record: PlanRecord) -> pl.DataFrame:
        return self._parts.get((record.plan_id,), self._none)
