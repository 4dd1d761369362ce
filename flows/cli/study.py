"""`laneplan study`."""

from pathlib import Path

from laneplan.flows.cli.model_options import ModelOptions
from laneplan.flows.cli.options import HERE, Folder, ScenarioName, with_flags
from laneplan.models.base import checked
from laneplan.models.errors import InputError
from laneplan.models.question import Question
from laneplan.models.workspace import Workspace


def study(
    *,
    workspace: Folder = HERE,
    budget_km: float | None = None,
    scenario: ScenarioName = None,
    from_scratch: bool = False,
    out: Path | None = None,
    model: ModelOptions | None = None,
) -> None:
    """Repeat the paper's case study: topology, the trade-off over lambda and alpha, budgets, and route choice.

    Parameters
    ----------
    budget_km
        Default: the scenario's.
    from_scratch
        Take no street or path to have a lane yet, as the paper does.
    out
        The page to write. Default: study.html in the workspace.
    """
    from laneplan.flows.steps.case_study import run_study
    from laneplan.flows.steps.questions import scenario_for
    from laneplan.flows.terminal import table
    from laneplan.tasks.files.atomic import check_target, replacing
    from laneplan.tasks.report.study_page import render_study, study_tables
    from laneplan.tasks.store.settings_file import load_settings

    folder = Workspace(workspace)
    settings = load_settings(folder)
    out = out or workspace / "study.html"
    check_target(out, ".html", ".htm")
    question = checked(Question, {"scenario": scenario, "budget_km": budget_km, "route_choice": True})
    asked = with_flags(scenario_for(settings, question), model)
    if not asked.budget_km:
        raise InputError("the study needs a budget in kilometres", "Give one above 0 with --budget-km.")
    if from_scratch:
        asked = asked.model_copy(update={"built": (), "paths_are_lanes": False})
    results = run_study(folder, settings, asked)
    with replacing(out) as draft:
        draft.write_text(render_study(results, settings.city.name), encoding="utf-8")
    for part in study_tables(results):
        print(f"{part.title}\n\n{table(part.headers, part.rows)}\n")
    print(f"With curves and maps: {out}")
