"""All that a plan is made from, gathered for a scenario or recalled for a stored plan.

The warehouse is held only to read. The city's files are read, and choice sets are made, while others can use it.
"""

from dataclasses import replace
from pathlib import Path

import polars as pl

from laneplan.models.demand_kinds import DemandKind, over_months
from laneplan.models.errors import InputError, TransientError
from laneplan.models.fingerprint import fingerprint
from laneplan.models.plan import PlanData, PlanRecord
from laneplan.models.plan_inputs import PlanInputs, route_weights
from laneplan.models.roles import Stage
from laneplan.models.scenario import Scenario
from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps.plan_routes import window_routes
from laneplan.steps.riders import estimate_riders
from laneplan.tasks.city.inputs import read_inputs
from laneplan.tasks.files.manifest import read_steadily
from laneplan.tasks.scenarios.segment_rules import with_segment_rules
from laneplan.tasks.scenarios.weights import for_all_cyclists
from laneplan.tasks.scenarios.window import planning_window
from laneplan.tasks.store.demands import check_demands, current_months, load_monthly_flows, networks_of
from laneplan.tasks.store.networks import clipped_to, load_segments, network_notes, street_file
from laneplan.tasks.store.plans import load_inputs
from laneplan.tasks.store.riders import load_street_riders
from laneplan.tasks.store.warehouse import reading
from laneplan.tasks.streets import findings
from laneplan.tasks.streets.clipping import clipping_words

_TOTALS = ["rides", *(kind.per_day for kind in DemandKind)]


def current_inputs(
    workspace: WorkspacePaths, settings: Settings, scenario: Scenario, *, papers_choice_sets: bool = False
) -> PlanInputs:
    """From the newest data and the city's files as they are now.

    Route choice starts from the observed flows, unless it is to use the `papers_choice_sets`.
    """
    _check_source_weights(settings, scenario)
    riders = estimate_riders(workspace, settings)
    choice_cyclist_id = None if papers_choice_sets else cyclist_for_choice(workspace, settings, scenario)
    with reading(workspace) as db:
        months = planning_window(current_months(db), scenario)
        network_id, *others = networks_of(db, months)
        if others:
            raise TransientError("a run that changes the streets has not finished", "Wait for it, or start it again.")
        segments = load_segments(db, network_id)
        name, sha256 = street_file(db, network_id)
        area = clipped_to(db, network_id)
        street_notes = network_notes(db, network_id)
    version, city = read_steadily(
        settings, "city", lambda version: (version, read_inputs(settings.city, scenario, segments))
    )
    rules = scenario.up_to(Stage.CITY).model_dump(exclude={"budget", "budget_km"})
    inputs_id = fingerprint(network_id, version, rules)
    clipping = (clipping_words(area, Path(name)),) if area else ()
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
        collision_years=city.collision_years,
        notes=clipping + city.notes,
        street_notes=(*street_notes, *findings.assumptions(segments)),
        street_lacks=tuple(findings.lacks(segments)),
        riders=riders,
        choice_cyclist_id=choice_cyclist_id,
    )
    return _assemble(workspace, data, scenario, segments, city.segments)


def stored_inputs(workspace: WorkspacePaths, record: PlanRecord, scenario: Scenario | None = None) -> PlanInputs:
    """From the versions that a stored plan names, whatever has changed since."""
    with reading(workspace) as db:
        segments = load_segments(db, record.data.network_id)
        city = load_inputs(db, record.data.inputs_id)
    return _assemble(workspace, record.data, scenario or record.scenario, segments, city)


def cyclist_for_choice(workspace: WorkspacePaths, settings: Settings, scenario: Scenario) -> str | None:
    """The id of the current cyclist, if the scenario has route choice."""
    if scenario.route_choice is None:
        return None
    from laneplan.steps.cyclist import current_cyclist_id  # The routers take a second to load.

    return current_cyclist_id(workspace, settings)


def _assemble(
    workspace: WorkspacePaths, data: PlanData, whole: Scenario, segments: pl.DataFrame, city: pl.DataFrame
) -> PlanInputs:
    scenario = whole.up_to(Stage.INPUTS)
    segments = segments.sort("segment_id")
    with reading(workspace) as db:
        check_demands(db, data.months)
        monthly_flows = load_monthly_flows(db, data.months)
        riders = load_street_riders(db, data.riders)
        routes, uses = window_routes(db, data, scenario, segments["segment_id"])
    totals = over_months(monthly_flows, data.shares).group_by("segment_id").agg(pl.col(_TOTALS).sum().round(9))
    for columns in (city, totals, riders):
        segments = segments.join(columns, on="segment_id", how="left", maintain_order="left")
    # By calling a street must-build, the city says that it needs a lane, however quiet it looks.
    existing = scenario.needs_no_lane() & (scenario.has_lane() | ~pl.col("must_build"))
    segments = segments.with_columns(pl.col(_TOTALS).fill_null(0.0), existing=existing)
    segments = with_segment_rules(segments, whole)
    if uses.is_empty():
        raise InputError("the scenario's weights leave no ride to plan for", "Give some source a weight above 0.")
    if scenario.demand == "all-cyclists":
        if data.riders is None:
            raise InputError("the number of all cyclists is unknown", "Set counters or bike_share_part under [city].")
        uses = for_all_cyclists(routes, uses, segments)
    routes = routes.with_columns(weight=route_weights(uses, routes.height))
    inputs = PlanInputs(data, city, segments, monthly_flows, routes, uses)
    if scenario.route_choice is None:
        return inputs
    from laneplan.steps.choice_sets import plan_choice_sets  # The routers take a second to load.

    return replace(inputs, choices=plan_choice_sets(workspace, inputs, scenario.route_choice))


def _check_source_weights(settings: Settings, scenario: Scenario) -> None:
    names = [*settings.source_names, *(source.name for source in settings.zones)]
    if unknown := sorted(set(scenario.source_weights) - set(names)):
        remedy = f"The settings have: {', '.join(names)}."
        raise InputError(f"there is no source {unknown[0]}", remedy, place="source_weights")
