"""The questions of a sweep: one for each budget and utility."""

from collections.abc import Mapping, Sequence

from laneplan.models.base import checked
from laneplan.models.errors import InputError
from laneplan.models.question import Question
from laneplan.models.scenario import Scenario

MAX_SWEEP = 1000


def sweep_scenarios(
    scenarios: Mapping[str, Scenario],
    start: str | None,
    name: str,
    budgets: Sequence[float],
    alphas: Sequence[float],
    lambdas: Sequence[float],
) -> list[tuple[str, Scenario]]:
    """Each plan's name and scenario. Budgets are in the unit of the scenario named `start`, or of the first."""
    utilities = [{"alpha": alpha} for alpha in alphas] + [{"pair_bonus": bonus} for bonus in lambdas]
    if not 0 < len(budgets) * max(len(utilities), 1) <= MAX_SWEEP:
        remedy = "Change the lists of budgets and utilities."
        raise InputError(f"a sweep has to have from 1 to {MAX_SWEEP} plans", remedy)
    unit, suffix = "budget_km", " km"
    if scenarios:
        base = Question(scenario=start).scenario_among(scenarios)
        if base.in_money:
            unit, suffix = "budget", ""
        elif base.budget_miles is not None:
            unit, suffix = "budget_miles", " miles"
    found = []
    for budget in budgets:
        for utility in utilities or [{}]:
            form = "".join(f" {key.replace('pair_bonus', 'lambda')} {value:g}" for key, value in utility.items())
            values = {"name": f"{name} {budget:.12g}{suffix}{form}", "scenario": start, unit: budget, **utility}
            question = checked(Question, values)
            found.append((question.name, question.scenario_among(scenarios)))
    return found
