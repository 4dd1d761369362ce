"""Running the paper's case study on a workspace, and writing its page."""

from pathlib import Path

from laneplan.models.errors import InputError
from laneplan.models.planning import RouteChoice
from laneplan.models.scenario import Scenario
from laneplan.models.settings import CitySettings, Settings
from laneplan.models.study import Study
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps.planning.inputs import current_inputs
from laneplan.tasks.planning.scenarios.case_study import run_study
from laneplan.tasks.reading.files.atomic import check_target, replacing

_STUDY_OPTIONS = (
    *("budget_km", "utility", "solver", "built", "paths_are_lanes"),
    *("window_months", "last_month", "demand", "source_weights", "vehicle_weights"),
)
"""What a study takes from the scenario. The paper's model has no other option."""


def write_study(
    workspace: WorkspacePaths, settings: Settings, scenario: Scenario, from_scratch: bool, out: Path
) -> Study:
    """The city's costs, districts and rules are left aside, as the paper has none, and route choice is the paper's."""
    from laneplan.tasks.presenting.report.study_page import render_study  # Only a study needs Jinja and the maps.

    check_target(out, ".html", ".htm")
    if not scenario.budget_km:
        raise InputError("the study needs a budget in kilometres", "Give one above 0 with --budget-km.")
    choice = scenario.route_choice or RouteChoice()
    plain = {name: getattr(scenario, name) for name in _STUDY_OPTIONS}
    if from_scratch:
        plain |= {"built": (), "paths_are_lanes": False}
    scenario = Scenario(**plain, route_choice=choice)
    counts_only = CitySettings(
        **{name: value for name, value in settings.city if name.startswith(("counters", "bike_share"))}
    )
    plain_city = settings.model_copy(update={"city": counts_only})
    inputs = current_inputs(workspace, plain_city, scenario, papers_choice_sets=True)
    study = run_study(inputs, scenario, choice)
    page = render_study(study, settings.city.name, settings.units, credit_osm=settings.report.credit_osm)
    with replacing(out) as draft:
        draft.write_text(page, encoding="utf-8")
    return study
