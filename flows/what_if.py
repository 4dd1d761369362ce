"""The flows that answer a planner's questions from the data that is already in the warehouse."""

from collections.abc import Callable
from inspect import Parameter, signature
from typing import Annotated, Any

from prefect import flow
from pydantic import Field

from laneplan.flows.runner import FlowWorkspace, post_summary
from laneplan.models.question import Question
from laneplan.tasks.presenting.terminal.summaries import plans_table


def _with_the_fields_of_a_question(function: Callable[..., int]) -> Callable[..., int]:
    """Spell `**options` out as a parameter for each field, so that the server checks them and shows them in a form."""
    fixed = list(signature(function).parameters.values())[:-1]
    options = []
    for name, field in Question.model_fields.items():
        words = Field(title=field.title, description=field.description)
        annotation: Any = Annotated[field.rebuild_annotation() | None, words]
        options.append(Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation))
    function.__signature__ = signature(function).replace(parameters=fixed + options)  # type: ignore[attr-defined]
    function.__annotations__ = {parameter.name: parameter.annotation for parameter in fixed + options}
    return function


@flow(name="laneplan-what-if", persist_result=False)
@_with_the_fields_of_a_question
def what_if(workspace: str, question: Question | None = None, **options: Any) -> int:
    """Store a plan for one question, and return its id. Fields that are left empty keep the scenario's values.

    Args:
        workspace: The folder that holds laneplan.toml.
        question: The other fields as one object. Where a field is given in both ways, the one outside it holds.
    """
    asked = question.model_dump(exclude_defaults=True) if question else {}
    asked |= {name: value for name, value in options.items() if value is not None}
    plan = FlowWorkspace(workspace).what_if(**asked)
    post_summary("plan-summary", plan.summary())
    return plan.id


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
        budgets: In the scenario's unit: kilometres, miles or money.
        alphas: Values of α for the general utility.
        lambdas: Values of λ for the adjacency utility. With neither list, the scenario's own utility is used.
        scenario: The scenario to start from; by default the first in the settings.
        name: The beginning of each plan's name.
    """
    city = FlowWorkspace(workspace)
    plans = city.sweep(budgets, alphas=alphas or (), lambdas=lambdas or (), scenario=scenario, name=name)
    table = plans_table([plan.record for plan in plans], city.settings.units)
    post_summary("sweep-summary", table)
    return table
