"""What-ifs and sweeps: scenarios that differ a little from one in the settings."""

from collections.abc import Sequence
from typing import Any

from laneplan.flows.steps import Mapper, log
from laneplan.flows.steps.groundwork import gather
from laneplan.flows.steps.planning import draft_plan, store_plan, whole_draft
from laneplan.models.base import checked
from laneplan.models.errors import InputError
from laneplan.models.plan import PlanRecord
from laneplan.models.question import Question
from laneplan.models.scenario import Scenario
from laneplan.models.settings import Settings
from laneplan.models.workspace import Workspace

MAX_SWEEP = 1000
_SET_AS_GIVEN = {"phases", "min_project_m", "window_months", "last_month"}


def base_values(settings: Settings, name: str | None) -> dict[str, Any]:
    """The named scenario's values; by default the first one's, if there is one."""
    if name is None:
        return next((scenario.model_dump() for scenario in settings.scenarios.values()), {})
    if name not in settings.scenarios:
        raise InputError(
            f"there is no scenario {name}", f"The settings have: {', '.join(settings.scenarios) or 'none'}."
        )
    return settings.scenarios[name].model_dump()


def scenario_for(settings: Settings, question: Question) -> Scenario:
    values = base_values(settings, question.scenario) | question.model_dump(include=_SET_AS_GIVEN, exclude_none=True)
    if question.budget_km is not None or question.budget is not None:
        values |= question.model_dump(include={"budget_km", "budget"})
    if question.alpha is not None or question.pair_bonus is not None:
        form = question.model_dump(include={"alpha", "pair_bonus"})
        values["utility"] = values.get("utility", {}) | form | {"table": None}
    if question.route_choice is not None:
        values["route_choice"] = question.route_choice and (values.get("route_choice") or True)
    for rule in ("must_build", "never_build"):
        values[rule] = (*values.get(rule, ()), *getattr(question, rule))
    if values.get("budget_km") is None and values.get("budget") is None:
        raise InputError("there is no budget", "Give one with --budget-km, or add a scenario to laneplan.toml.")
    return checked(Scenario, values)


def ask(workspace: Workspace, settings: Settings, name: str, scenario: Scenario) -> PlanRecord:
    ground = gather(workspace, settings, scenario)
    return store_plan(workspace, name, ground, draft_plan((ground, scenario)))


def sweep_questions(
    settings: Settings,
    name: str,
    scenario: str | None,
    budgets: Sequence[float],
    alphas: Sequence[float],
    lambdas: Sequence[float],
) -> list[Question]:
    """A question for each budget and utility."""
    utilities = [{"alpha": alpha} for alpha in alphas] + [{"pair_bonus": bonus} for bonus in lambdas]
    if not 0 < len(budgets) * max(len(utilities), 1) <= MAX_SWEEP:
        raise InputError(
            f"a sweep has to have from 1 to {MAX_SWEEP} plans", "Change the lists of budgets and utilities."
        )
    unit, suffix = ("budget_km", " km") if base_values(settings, scenario).get("budget") is None else ("budget", "")
    questions = []
    for budget in budgets:
        for utility in utilities or [{}]:
            form = "".join(f" {key.replace('pair_bonus', 'lambda')} {value:g}" for key, value in utility.items())
            values = {"name": f"{name} {budget:.12g}{suffix}{form}", "scenario": scenario, unit: budget, **utility}
            questions.append(checked(Question, values))
    return questions


def sweep_plans(
    workspace: Workspace, settings: Settings, questions: Sequence[Question], mapper: Mapper
) -> list[PlanRecord]:
    """Plans for questions that differ in budget and utility only, and so share their groundwork."""
    scenarios = [scenario_for(settings, question) for question in questions]
    ground = gather(workspace, settings, scenarios[0])
    records = []
    for question, draft in zip(questions, mapper(whole_draft, ((ground, s) for s in scenarios)), strict=True):
        records.append(store_plan(workspace, question.name, ground, draft))
        log.info(f"Planned {question.name}")
    return records
