"""How good any plan is, beside the best one at the same cost."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from laneplan.models.plan import Changes
from laneplan.models.plan_inputs import PlanInputs
from laneplan.models.planning import Measures
from laneplan.models.scenario import Scenario
from laneplan.tasks import planning
from laneplan.tasks.corridors.changes import changes_between
from laneplan.tasks.scenarios.problems import BUILDABLE, problem_of, solve_among_many

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Evaluation:
    """A given plan beside the best one at the same cost. Objectives are riders' utility a day."""

    scenario: Scenario
    """The model under which both plans are scored."""
    currency: str
    cost: float
    """In the unit of the scenario's budget: kilometres or money."""
    length_km: float
    objective: float
    measures: Measures
    best: planning.Solution
    best_measures: Measures
    changes: Changes
    """From the given plan to the best."""
    not_counted_km: float
    """What the plan has on existing lanes, on paths, or where no lane can be built."""
    ruled_out_km: float
    """What it has on never-build streets. This is counted."""
    off_street_m: float
    """The length of drawn lines that follow no street."""

    @property
    def share_of_best(self) -> float | None:
        """The plan's benefit over that of the best plan. None where no plan at this cost has any."""
        best_benefit = self.best.objective - self.best.baseline
        if best_benefit <= 0:
            return None
        return (self.objective - self.best.baseline) / best_benefit


def evaluate_plan(
    inputs: PlanInputs, scenario: Scenario, segment_ids: Sequence[int], off_street_m: float = 0.0
) -> Evaluation:
    """The city's rules are lifted for both plans, since the given one need not keep them."""
    given = inputs.among(segment_ids)
    new = given.filter(BUILDABLE)
    ids = new["segment_id"].to_list()
    length_km = sum(new["length_m"]) / 1000
    cost = sum(new["cost"]) if scenario.in_money else length_km

    inputs, scenario = without_rules(inputs, scenario)
    problem = problem_of(inputs, scenario)
    unweighted = problem_of(inputs, scenario, equity=False)
    model = (scenario.utility, scenario.route_choice)
    objective = planning.evaluate(problem, ids, *model)
    best = solve_among_many(problem, cost * (1 + _ROUNDING), scenario.utility, scenario.solver, scenario.route_choice)
    if best.objective < objective:  # The search stops within its gap, which the given plan may be inside.
        best = replace(best, segment_ids=tuple(ids), objective=objective, cost=cost, length_km=length_km)
    return Evaluation(
        scenario=scenario,
        currency=inputs.data.currency,
        cost=cost,
        length_km=length_km,
        objective=objective,
        measures=planning.measures(unweighted, ids, *model),
        best=best,
        best_measures=planning.measures(unweighted, best.segment_ids, *model),
        changes=changes_between(new, inputs.among(best.segment_ids)),
        not_counted_km=sum(given.filter(~BUILDABLE)["length_m"]) / 1000,
        ruled_out_km=sum(new.filter("never_build")["length_m"]) / 1000,
        off_street_m=off_street_m,
    )


def without_rules(inputs: PlanInputs, scenario: Scenario) -> tuple[PlanInputs, Scenario]:
    """With no must-builds, never-builds, limits on districts, cap on traffic lanes or minimum project length."""
    no_limits = dict.fromkeys(("min_share", "max_km", "max_cost"))
    districts = tuple(district.model_copy(update=no_limits) for district in inputs.data.districts)
    segments = inputs.segments.with_columns(must_build=pl.lit(False), never_build=pl.lit(False))
    inputs = replace(inputs, segments=segments, data=inputs.data.model_copy(update={"districts": districts}))
    return inputs, scenario.model_copy(update={"min_project_m": 0.0, "max_traffic_lane_km": None})
