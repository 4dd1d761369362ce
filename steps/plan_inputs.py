"""All that a plan is made from, gathered for a scenario or recalled for a stored plan."""

import polars as pl

from laneplan.models.errors import TransientError
from laneplan.models.fingerprint import file_sha256, fingerprint
from laneplan.models.plan import PlanData, PlanRecord
from laneplan.models.plan_inputs import TOTALS, PlanInputs
from laneplan.models.scenario import Scenario
from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths
from laneplan.tasks.city.inputs import read_inputs
from laneplan.tasks.demand.tables import over_months
from laneplan.tasks.scenarios.window import planning_window
from laneplan.tasks.store.database import Database
from laneplan.tasks.store.demands import current_months, load_routes, load_segment_totals, networks_of
from laneplan.tasks.store.networks import load_network, load_segments, street_file
from laneplan.tasks.store.plans import load_inputs
from laneplan.tasks.store.warehouse import reading


def current_inputs(workspace: WorkspacePaths, settings: Settings, scenario: Scenario) -> PlanInputs:
    """From the newest data and the city's files as they are now."""
    with reading(workspace) as db:
        months = planning_window(current_months(db), scenario)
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


def stored_inputs(workspace: WorkspacePaths, record: PlanRecord, scenario: Scenario | None = None) -> PlanInputs:
    """From the versions that a stored plan names, whatever has changed since."""
    with reading(workspace) as db:
        segments = load_segments(db, record.data.network_id)
        city = load_inputs(db, record.data.inputs_id)
        return _assemble(db, record.data, scenario or record.scenario, segments, city)


def _assemble(
    db: Database, data: PlanData, scenario: Scenario, segments: pl.DataFrame, city: pl.DataFrame
) -> PlanInputs:
    totals = (
        over_months(load_segment_totals(db, data.months), data.shares)
        .group_by("segment_id")
        .agg(pl.col(TOTALS).sum().round(9))
    )
    segments = (
        segments.join(city, on="segment_id", maintain_order="left")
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
    return PlanInputs(data, city, segments, routes, choices)
