"""The flows that answer a planner's questions from the data that is already in the warehouse."""

from pathlib import Path

from prefect import flow

from laneplan.flows.artifacts import post_summary
from laneplan.flows.cluster import mapper_for
from laneplan.flows.stage_tasks import QUICK_RETRIES, stage
from laneplan.flows.steps.questions import ask, scenario_for, sweep_plans, sweep_questions
from laneplan.flows.summaries import plan_summary, plans_table
from laneplan.models.question import Question
from laneplan.models.workspace import Workspace
from laneplan.tasks.store.results import publish
from laneplan.tasks.store.settings_file import load_settings


@flow(name="laneplan-what-if", persist_result=False)
def what_if(workspace: str, question: Question) -> int:
    """Store a plan for one question, and return its id.

    Args:
        workspace: The folder that holds laneplan.toml.
        question: Fields that are left empty keep the scenario's values.
    """
    folder = Workspace(Path(workspace))
    settings = load_settings(folder)
    record = stage(ask, "plan", retries=QUICK_RETRIES)(
        folder, settings, question.name, scenario_for(settings, question)
    )
    stage(publish, "publish")(folder, settings)
    post_summary("plan-summary", plan_summary(folder, record))
    return record.plan_id


@flow(name="laneplan-sweep", persist_result=False)
def sweep(
    workspace: str,
    budgets: list[float],
    alphas: list[float] | None = None,
    lambdas: list[float] | None = None,
    scenario: str | None = None,
    name: str = "sweep",
) -> str:
    """Store a plan for each budget and utility, and return their table.

    Args:
        workspace: The folder that holds laneplan.toml.
        budgets: In the scenario's unit, kilometres or money.
        alphas: Values of α for the general utility.
        lambdas: Values of λ for the adjacency utility. With neither list, the scenario's own utility is used.
        scenario: The scenario to start from; by default the first in the settings.
        name: The beginning of each plan's name.
    """
    folder = Workspace(Path(workspace))
    settings = load_settings(folder)
    questions = sweep_questions(settings, name, scenario, budgets, alphas or (), lambdas or ())
    records = stage(sweep_plans, "plans")(folder, settings, questions, mapper_for(settings))
    stage(publish, "publish")(folder, settings)
    table = plans_table(records)
    post_summary("sweep-summary", table)
    return table
