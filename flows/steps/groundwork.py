"""All that a plan is made from, gathered for a scenario or recalled for a stored plan."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import polars as pl

from laneplan.models.demand import MonthSummary
from laneplan.models.errors import InputError, TransientError
from laneplan.models.fingerprint import file_sha256, fingerprint
from laneplan.models.month import UNDATED, Month
from laneplan.models.plan import PlanData, PlanRecord
from laneplan.models.scenario import Scenario
from laneplan.models.settings import Settings
from laneplan.models.workspace import Workspace
from laneplan.tasks.city.inputs import read_inputs
from laneplan.tasks.demand.tables import PER_DAY, over_months
from laneplan.tasks.store.database import Database
from laneplan.tasks.store.demands import current_months, load_routes, load_segment_totals, networks_of
from laneplan.tasks.store.networks import load_network, load_segments, street_file
from laneplan.tasks.store.plans import load_inputs
from laneplan.tasks.store.warehouse import reading

SLIVER_SHARE = 0.01
SLIVER_DAYS = 7
TOTALS = ["rides", "inferred_rides", *PER_DAY]


@dataclass(frozen=True)
class Groundwork:
    data: PlanData
    inputs: pl.DataFrame
    segments: pl.DataFrame
    """The network's segments with the city's inputs, `existing`, and their demand over the window."""
    routes: pl.DataFrame
    """A row a part of a ride: `segment_ids`, `day`, and its `weight` in the window's mean day."""
    choices: pl.DataFrame | None
    """The choice sets, if riders may change their route."""


def gather(workspace: Workspace, settings: Settings, scenario: Scenario) -> Groundwork:
    """From the newest data and the city's files as they are now."""
    with reading(workspace) as db:
        months = _window(current_months(db), scenario)
        network_id, *others = networks_of(db, months)
        if others:
            raise TransientError("a run that changes the streets has not finished", "Wait for it, or start it again.")
        segments = load_segments(db, network_id)
        city = read_inputs(settings.city, scenario, segments)
        files = {name: file_sha256(path) for name, path in settings.city if name not in ("name", "currency") and path}
        rules = (scenario.facility, scenario.must_build, scenario.never_build)
        inputs_id = fingerprint(network_id, files, rules)
        name, sha256 = street_file(db, network_id)
        data = PlanData(
            fingerprint=fingerprint(list(months), inputs_id),
            months=months,
            network_id=network_id,
            street_file=name,
            street_sha256=sha256,
            inputs_id=inputs_id,
            districts=city.districts,
            currency=settings.city.currency,
            has_collisions=settings.city.collisions is not None,
            notes=city.notes,
        )
        return _assemble(db, data, scenario, segments, city.segments)


def recall(workspace: Workspace, record: PlanRecord, scenario: Scenario | None = None) -> Groundwork:
    """From the versions that a stored plan names, whatever has changed since."""
    with reading(workspace) as db:
        segments, inputs = load_segments(db, record.data.network_id), load_inputs(db, record.data.inputs_id)
        return _assemble(db, record.data, scenario or record.scenario, segments, inputs)


def _window(months: dict[str, MonthSummary], scenario: Scenario) -> dict[str, MonthSummary]:
    strays = _strays(months.values()) - {scenario.last_month}
    months = {key: month for key, month in months.items() if month.routed and month.month not in strays}
    if not months:
        remedy = "`laneplan status` shows what has been loaded, and what became of each ride."
        raise InputError("no ride has a route, so there is nothing to plan with", remedy)
    dated = [month.month for month in months.values() if month.month != UNDATED]
    if not dated:
        return months
    last = Month.parse(scenario.last_month or max(dated))
    first = last.plus(1 - scenario.window_months)
    kept = {key: m for key, m in months.items() if m.month == UNDATED or first <= Month.parse(m.month) <= last}
    if not kept:
        raise InputError(f"there are no rides from {first} to {last}", f"Choose among {min(dated)} to {max(dated)}.")
    return kept


def _strays(months: Collection[MonthSummary]) -> set[str]:
    """Months left by a file that runs past midnight, or by a wrong clock. They must not move the window."""
    dated = [month for month in months if month.month != UNDATED]
    few = SLIVER_SHARE * max((month.routed for month in dated), default=0)
    slivers = {month.month for month in dated if month.days < SLIVER_DAYS and month.routed < few}
    this_month = f"{datetime.now(UTC) + timedelta(days=1):%Y-%m}"
    future = {month.month for month in dated if month.month > this_month}
    return slivers | (future if len(future) < len(dated) else set())


def _assemble(
    db: Database, data: PlanData, scenario: Scenario, segments: pl.DataFrame, inputs: pl.DataFrame
) -> Groundwork:
    totals = (
        over_months(load_segment_totals(db, data.months), data.shares)
        .group_by("segment_id")
        .agg(pl.col(TOTALS).sum().round(9))
    )
    segments = (
        segments.join(inputs, on="segment_id", maintain_order="left")
        .join(totals, on="segment_id", how="left", maintain_order="left")
        .with_columns(pl.col(TOTALS).fill_null(0.0), existing=scenario.has_lane())
    )
    routes = over_months(load_routes(db, data.months), data.shares)
    routes = routes.select("segment_ids", "day", "rides", "inferred", weight=f"{scenario.demand}_per_day")
    routes = routes.filter(pl.col("weight") > 0)
    choices = None
    if scenario.route_choice:
        from laneplan.tasks.matching import choice_sets  # Loading the router takes a second that others need not wait.

        choices = choice_sets(load_network(db, data.network_id), routes)
    return Groundwork(data, inputs, segments, routes, choices)
