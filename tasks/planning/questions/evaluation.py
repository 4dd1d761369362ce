"""How good any plan is, beside the best one at the same cost."""

from collections.abc import Sequence
from dataclasses import dataclass

from laneplan.models.answer import Comparison
from laneplan.models.forecast import Outlook
from laneplan.models.plan import Changes
from laneplan.models.planning import Measures
from laneplan.models.scenario import Scenario
from laneplan.tasks.planning import solver
from laneplan.tasks.planning.corridors.changes import changes_between
from laneplan.tasks.planning.questions.live_model import LiveModel, cost_of
from laneplan.tasks.planning.questions.live_search import LiveSearch
from laneplan.tasks.planning.scenarios.movers import riders_respond
from laneplan.tasks.planning.scenarios.problems import utility_and_logit


@dataclass(frozen=True)
class Evaluation:
    """A given plan beside the best one at the same cost. Objectives are riders' utility a day.

    `comparison`, `shown_objectives` and `share_of_best` are the workbench's figures, and may be published. The others
    are exact.
    """

    scenario: Scenario
    """The model under which both plans are scored."""
    currency: str
    cost: float
    """In the unit of the scenario's budget: kilometres or money."""
    length_km: float
    objective: float
    measures: Measures
    best: solver.Solution
    best_measures: Measures
    changes: Changes
    """From the given plan to the best."""
    not_counted_km: float
    """What the plan has on existing lanes, on paths, or where no lane can be built."""
    ruled_out_km: float
    """What it has on never-build streets. This is counted."""
    off_street_m: float
    """The length of drawn lines that follow no street."""
    comparison: Comparison | None = None
    shown_objectives: tuple[float, ...] = ()
    """Of the given plan and of the best."""
    outlooks: tuple[Outlook, ...] = ()
    """The forecasts of the same two. Empty for a plan of an earlier release."""
    riders_respond: bool = False
    """Whether the best plan's bound holds among the routes that its search has tried."""

    @property
    def share_of_best(self) -> float | None:
        """The plan's benefit over that of the best plan. None where no plan at this cost has any."""
        return None if self.comparison is None else self.comparison.share


def evaluate_plan(
    model: LiveModel, scenario: Scenario, segment_ids: Sequence[int], off_street_m: float = 0.0
) -> Evaluation:
    """As for a drawing in the workbench, the city's rules are lifted for both plans."""
    new = model.buildable(segment_ids)
    ids = new["segment_id"].to_list()
    best = LiveSearch(thorough=True).rival(model, scenario, ids)
    scoring = utility_and_logit(model.inputs, scenario)
    ruled_out = model.ruled_inputs(scenario).among(ids).filter("never_build")
    return Evaluation(
        scenario=scenario,
        currency=model.inputs.data.currency,
        cost=cost_of(new, scenario),
        length_km=sum(new.filter(kind="street")["length_m"]) / 1000,
        objective=solver.evaluate(model.free_problem, ids, *scoring),
        measures=model.measures(ids, scenario),
        best=best,
        best_measures=model.measures(best.segment_ids, scenario),
        changes=changes_between(new, model.inputs.among(best.segment_ids)),
        not_counted_km=model.ignored_km(segment_ids),
        ruled_out_km=sum(ruled_out["length_m"]) / 1000,
        off_street_m=off_street_m,
        riders_respond=riders_respond(model.inputs, scenario) or model.inputs.data.is_for_access(scenario),
        comparison=model.compare(ids, best.segment_ids, scenario),
        shown_objectives=tuple(
            best.baseline + model.scored(plan, scenario).benefit for plan in (ids, best.segment_ids)
        ),
    )
