"""`laneplan evaluate`."""

from pathlib import Path

from laneplan.flows.cli.model_options import ModelOptions
from laneplan.flows.cli.options import HERE, Folder, ScenarioName, with_flags
from laneplan.models.question import Question
from laneplan.models.workspace import Workspace


def evaluate(
    plan: str,
    /,
    *,
    workspace: Folder = HERE,
    scenario: ScenarioName = None,
    layer: str | None = None,
    model: ModelOptions | None = None,
) -> None:
    """Score a plan against the best one at the same cost, under any model. Nothing is stored.

    Parameters
    ----------
    plan
        A file of lines (GeoJSON, GeoPackage, Shapefile) or of street names, which is scored on the newest data; or a
        stored plan, which is scored on its own data unless --scenario is given.
    layer
        The layer to read, in a file that has several.
    """
    from laneplan.flows.steps.appraisal import appraise, drawn_segments, stored_segments
    from laneplan.flows.steps.groundwork import gather, recall
    from laneplan.flows.steps.questions import scenario_for
    from laneplan.flows.steps.stored import open_plan
    from laneplan.flows.verdicts import appraisal_summary
    from laneplan.tasks.city.names import is_layer
    from laneplan.tasks.store.settings_file import load_settings

    folder = Workspace(workspace)
    settings = load_settings(folder)
    record = None if Path(plan).is_file() or is_layer(Path(plan)) else open_plan(folder, plan)[1]
    if record and scenario is None:
        asked = with_flags(record.scenario, model)
        ground = recall(folder, record, asked)
    else:
        question = Question(scenario=scenario, budget_km=None if settings.scenarios else 0)
        asked = with_flags(scenario_for(settings, question), model)
        ground = gather(folder, settings, asked)
    ids, astray_m = (stored_segments(folder, record), 0.0) if record else drawn_segments(Path(plan), layer, ground)
    print(appraisal_summary(plan, appraise(ground, asked, ids), asked, ground.data.currency, astray_m))
