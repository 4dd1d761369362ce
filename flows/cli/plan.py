"""`laneplan plan`. It runs no flow, so that its answer does not wait for a server."""

from laneplan.flows.cli.model_options import ModelOptions
from laneplan.flows.cli.options import HERE, Folder, ScenarioName, with_flags
from laneplan.models.base import checked
from laneplan.models.question import Question
from laneplan.models.workspace import Workspace


def plan(
    *,
    workspace: Folder = HERE,
    budget_km: float | None = None,
    budget: float | None = None,
    name: str = "what-if",
    scenario: ScenarioName = None,
    phases: int | None = None,
    min_project_m: float | None = None,
    window_months: int | None = None,
    last_month: str | None = None,
    must_build: tuple[str, ...] = (),
    never_build: tuple[str, ...] = (),
    model: ModelOptions | None = None,
) -> None:
    """Answer a what-if, and store it as a new version. What is not given is taken from the scenario.

    Parameters
    ----------
    budget_km
        Kilometres of new lanes.
    budget
        The budget in money, which needs the city's unit costs.
    name
        The plan is stored as a new version of this name.
    phases
        Build in this many equal steps.
    min_project_m
        Allow no project that is shorter.
    window_months
        Plan on this many months of rides.
    last_month
        The last of those months, as YYYY-MM.
    must_build
        A street that gets a lane. May be repeated.
    never_build
        A street that gets none. May be repeated.
    """
    given = {field: value for field, value in locals().items() if field in Question.model_fields}
    question = checked(Question, given)

    from laneplan.flows.steps.questions import ask, scenario_for
    from laneplan.flows.summaries import plan_summary
    from laneplan.tasks.store.results import publish
    from laneplan.tasks.store.settings_file import load_settings

    folder = Workspace(workspace)
    settings = load_settings(folder)
    record = ask(folder, settings, question.name, with_flags(scenario_for(settings, question), model))
    publish(folder, settings)
    print(plan_summary(folder, record))
