"""All that a plan is made from, gathered for a scenario or recalled for a stored plan.

The warehouse is held only to read. The city's files are read, and choice sets are made, while others can use it.
"""

from dataclasses import replace
from functools import partial
from pathlib import Path

import polars as pl

from laneplan.models.access import DESTINATION_KINDS, AccessBasis
from laneplan.models.appraisal import AppraisalSettings
from laneplan.models.demand_kinds import DemandKind, over_months
from laneplan.models.errors import InputError, TransientError
from laneplan.models.fingerprint import fingerprint
from laneplan.models.forecast import KeptSearches
from laneplan.models.network import Network
from laneplan.models.plan import PlanData, PlanRecord
from laneplan.models.plan_inputs import PlanInputs, with_amounts
from laneplan.models.roles import Level
from laneplan.models.routing import CostFunction
from laneplan.models.scenario import Scenario
from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps.demand.all_cyclists import estimate_riders
from laneplan.steps.demand.todays_lanes import on_todays_lanes
from laneplan.steps.planning.routes import window_routes
from laneplan.tasks.network.routing.costs import street_savings
from laneplan.tasks.network.routing.turns import crossing_multiple
from laneplan.tasks.network.streets import findings
from laneplan.tasks.network.streets.clipping import clipping_words
from laneplan.tasks.network.streets.corrections import corrected
from laneplan.tasks.planning.appraisal.tables import assumed_for
from laneplan.tasks.planning.scenarios.legacy import warn_of_own_logit, warn_without_forecast
from laneplan.tasks.planning.scenarios.segment_rules import check_known, with_segment_rules
from laneplan.tasks.planning.scenarios.weights import for_all_cyclists, with_cyclists
from laneplan.tasks.planning.scenarios.window import planning_window
from laneplan.tasks.reading.city.crossings import budget_km, with_crossings
from laneplan.tasks.reading.city.inputs import read_city
from laneplan.tasks.reading.files.manifest import read_steadily
from laneplan.tasks.store.demands import check_demands, current_months, load_monthly_flows, networks_of
from laneplan.tasks.store.effects import city_response
from laneplan.tasks.store.networks import clipped_to, load_network, street_file
from laneplan.tasks.store.plans import load_inputs
from laneplan.tasks.store.riders import load_street_riders
from laneplan.tasks.store.routes import load_cost_function
from laneplan.tasks.store.searches import find_search
from laneplan.tasks.store.warehouse import reading

_TOTALS = ["rides", *(kind.per_day for kind in DemandKind)]


def current_inputs(
    workspace: WorkspacePaths, settings: Settings, scenario: Scenario, *, papers_choice_sets: bool = False
) -> PlanInputs:
    """From the newest data and the city's files as they are now.

    With `papers_choice_sets`, route choice is the paper's, and the plan gets no forecast.
    """
    _check_source_weights(settings, scenario)
    riders = estimate_riders(workspace, settings)
    with reading(workspace) as db:
        months = planning_window(current_months(db), scenario)
        network_id, *others = networks_of(db, months)
        if others:
            raise TransientError("a run that changes the streets has not finished", "Wait for it, or start it again.")
        network = load_network(db, network_id)
        name, sha256 = street_file(db, network_id)
        area = clipped_to(db, network_id)
        response = None if settings.appraisal and settings.appraisal.has_own_response else city_response(db)
    months = on_todays_lanes(workspace, months, network_id, network)
    segments = network.segments
    items = _items(network, scenario)
    version, city = read_steadily(
        settings, "city", lambda version: (version, read_city(settings.city, scenario, items))
    )
    rules = scenario.up_to(Level.CITY).model_dump(exclude={"budget", "budget_km"})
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
        street_notes=(*network.notes, *findings.assumptions(segments)),
        street_lacks=tuple(findings.lacks(segments)),
        riders=riders,
        response=response,
        access=_access_basis(network),
    )
    if not papers_choice_sets:
        data = with_model_of(workspace, settings, data, scenario)
    return _assemble(workspace, data, scenario, network, city.segments)


def stored_inputs(workspace: WorkspacePaths, record: PlanRecord, scenario: Scenario | None = None) -> PlanInputs:
    """From the versions that a stored plan names, whatever has changed since."""
    warn_without_forecast(record)
    with reading(workspace) as db:
        network = load_network(db, record.data.network_id)
        city = load_inputs(db, record.data.inputs_id)
    return _assemble(workspace, record.data, scenario or record.scenario, network, city)


def with_model_of(workspace: WorkspacePaths, settings: Settings, data: PlanData, scenario: Scenario) -> PlanData:
    """The data with the cost function, and the assumptions, that the scenario is planned and forecast by."""
    from laneplan.steps.demand.cost_function import current_cost_function_id  # The routers take a second to load.

    # Where routes were inferred, the forecast has to start from the same ones.
    routed = [month.routing.cyclist_id for month in data.months.values() if month.routing]
    cyclist_id = routed[-1] if routed else data.cyclist_id
    if not cyclist_id:
        cyclist_id = current_cost_function_id(workspace, settings, learn=False)
    model = {"cyclist_id": cyclist_id, "choice_cyclist_id": None, "appraisal": None}
    if scenario.maximise == "value":
        return data.model_copy(update=model | {"appraisal": _assumptions(settings, data)})
    if scenario.route_choice and scenario.route_choice.has_own_coefficients and not data.is_for_access(scenario):
        warn_of_own_logit()
        return data.model_copy(update=model | {"choice_cyclist_id": current_cost_function_id(workspace, settings)})
    return data.model_copy(update=model)


def _assumptions(settings: Settings, data: PlanData) -> AppraisalSettings:
    otherwise = 'or set maximise = "utility".'
    if settings.appraisal is None:
        raise InputError(
            "a plan for value needs an appraisal", f"Add the table [appraisal] to the settings, {otherwise}"
        )
    if data.riders is None:
        cause = "a plan for value needs the number of all cyclists, which is unknown"
        raise InputError(cause, f"Set counters or bike_share_part under [city], {otherwise}")
    return assumed_for(settings.appraisal, data.riders.mean_of, data.response)


def _items(network: Network, scenario: Scenario) -> pl.DataFrame:
    """The segments, and the crossings if the scenario treats them, with its own levels of stress."""
    segments, crossings = network.segments, network.crossings
    if scenario.corrected_stress:
        check_known(with_crossings(segments, crossings), scenario.corrected_stress)
        segments, crossings = (corrected(frame, scenario.corrected_stress) for frame in (segments, crossings))
    return with_crossings(segments, crossings) if scenario.crossings else segments


def _assemble(
    workspace: WorkspacePaths, data: PlanData, whole: Scenario, network: Network, city: pl.DataFrame
) -> PlanInputs:
    scenario = whole.up_to(Level.INPUTS)
    with reading(workspace) as db:
        check_demands(db, data.months)
        monthly_flows = load_monthly_flows(db, data.months)
        riders = load_street_riders(db, data.riders)
        routes, uses = window_routes(db, data, scenario, network.segments["segment_id"].sort())
        cost_function = load_cost_function(db, data.cyclist_id) if data.cyclist_id else None
    totals = over_months(monthly_flows, data.shares).group_by("segment_id").agg(pl.col(_TOTALS).sum().round(9))
    items = _items(network, scenario).sort("segment_id").join(city, on="segment_id", maintain_order="left")
    for columns in (totals, riders):
        items = items.join(columns, on="segment_id", how="left", maintain_order="left")
    # By calling a street must-build, the city says that it needs a lane, however quiet it looks.
    existing = scenario.needs_no_lane() & (scenario.has_lane() | ~pl.col("must_build"))
    items = items.with_columns(
        pl.col(_TOTALS).fill_null(0.0), existing=existing, budget_km=budget_km(scenario.crossing_km)
    )
    segments, crossings = _with_savings(items, network, cost_function or CostFunction())

    if uses.is_empty():
        raise InputError("the scenario's weights leave no ride to plan for", "Give some source a weight above 0.")
    uses = with_cyclists(routes, uses, segments, known=data.riders is not None and cost_function is not None)
    if scenario.maximise == "value" and uses.select(DemandKind.POTENTIAL.rows.all()).item():
        cause = "a plan for value needs today's rides or a census, and the scenario has only potential trips"
        raise InputError(cause, 'Add such a source, or set maximise = "utility".')
    if scenario.demand == "all-cyclists":
        if data.riders is None:
            raise InputError("the number of all cyclists is unknown", "Set counters or bike_share_part under [city].")
        uses = for_all_cyclists(routes, uses, segments)
    routes = with_amounts(routes, uses)
    inputs = PlanInputs(data, city, segments, monthly_flows, routes, uses, None, crossings, network, cost_function)
    inputs = replace(inputs, searches=KeptSearches(partial(find_search, workspace)))
    inputs = with_segment_rules(inputs, whole)
    forecast_moves_riders = cost_function is not None and not data.choice_cyclist_id
    if scenario.route_choice is None or forecast_moves_riders:  # Only a logit needs choice sets.
        return inputs
    from laneplan.steps.planning.choice_sets import plan_choice_sets  # The routers take a second to load.

    return replace(inputs, choices=plan_choice_sets(workspace, inputs, scenario.route_choice))


def _with_savings(
    items: pl.DataFrame, network: Network, cost_function: CostFunction
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The segments and the crossings, each with the felt metres that building it saves a rider."""
    is_crossing = pl.col("kind") == "crossing"
    segments = items.filter(~is_crossing)
    parts = network.crossings.select("control", "one_side", "other_side", "inner", segment_id="crossing_id")
    crossings = items.filter(is_crossing).join(parts, on="segment_id", maintain_order="left")
    return (
        segments.with_columns(street_savings(segments, cost_function)),
        crossings.with_columns(saving_m=(crossing_multiple() - 1) * cost_function.costs.crossing_m),
    )


def _check_source_weights(settings: Settings, scenario: Scenario) -> None:
    names = [*settings.source_names, *settings.modelled_names]
    if unknown := sorted(set(scenario.source_weights) - set(names)):
        remedy = f"The settings have: {', '.join(names)}."
        raise InputError(f"there is no source {unknown[0]}", remedy, place="source_weights")


def _access_basis(network: Network) -> AccessBasis | None:
    """None for a network that an earlier release stored, which has no homes."""
    if network.homes.is_empty():
        return None
    counts = dict(network.entrances.unique("destination_id")["destination"].value_counts().rows())
    destinations = {kind: counts[kind] for kind in DESTINATION_KINDS if kind in counts}
    return AccessBasis(homes_from=network.homes["basis"][0], destinations=destinations)
