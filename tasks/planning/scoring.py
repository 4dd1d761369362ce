"""The value, the flows and the measures of any plan, with fixed routes or with route choice."""

from collections.abc import Iterable
from typing import SupportsFloat

import numpy as np
import polars as pl

from laneplan.models.planning import Measures, RouteChoice, Utility
from laneplan.tasks.planning.arrays import Floats, Mask
from laneplan.tasks.planning.choice.logit import ChoiceObjective, choice_objective_of
from laneplan.tasks.planning.model.objective import Objective, objective_of
from laneplan.tasks.planning.model.problem import Problem


def evaluate(
    problem: Problem, segment_ids: Iterable[int], utility: Utility, route_choice: RouteChoice | None = None
) -> float:
    """The objective with these segments built beside the existing lanes. It checks no limit and adds no must-build."""
    return scorer(problem, utility, route_choice).value(problem.lanes(segment_ids))


def drop_losses(
    problem: Problem,
    segment_ids: Iterable[int],
    groups: Iterable[Iterable[int]],
    utility: Utility,
    route_choice: RouteChoice | None = None,
) -> list[float]:
    """For each group of segments, the objective that is lost if it alone is dropped from the plan."""
    objective, lanes = scorer(problem, utility, route_choice), problem.lanes(segment_ids)
    in_play = np.ones(len(problem), np.bool_)
    if isinstance(objective, Objective):
        in_play = lanes & ~problem.existing
        objective = objective.narrowed(problem.existing, in_play)
    whole = objective.value(lanes[in_play])
    return [whole - objective.value((lanes & ~problem.lanes(group) | problem.existing)[in_play]) for group in groups]


def predicted_flows(
    problem: Problem, segment_ids: Iterable[int], utility: Utility, route_choice: RouteChoice
) -> pl.DataFrame:
    """Riders that the logit model puts on every segment `before` and `after` the plan is built."""
    objective = choice_objective_of(problem, utility, route_choice)
    before, after = (problem.flows(objective.riders(lanes)) for lanes in (problem.existing, problem.lanes(segment_ids)))
    return pl.DataFrame({"segment_id": problem.segment_id, "before": before, "after": after})


def measures(
    problem: Problem,
    segment_ids: Iterable[int],
    utility: Utility | None = None,
    route_choice: RouteChoice | None = None,
) -> Measures:
    """The paper's measures, on the observed routes or, given `route_choice`, on the predicted ones."""
    lanes, riders = problem.lanes(segment_ids), problem.route_weight
    if route_choice is not None:
        riders = choice_objective_of(problem, utility or Utility(), route_choice).riders(lanes)
    new = lanes & ~problem.existing
    pairs = _touching_pairs(problem, lanes) - _touching_pairs(problem, problem.existing)
    count, length_m, weight = _runs(problem, lanes, riders)
    flows = problem.flows(riders)
    return Measures(
        lanes=int(new.sum()),
        continuous_pairs=pairs,
        connections_per_lane=_ratio(pairs + _touching_pairs(problem, new), new.sum()),
        mean_run_segments=_ratio((count * weight).sum(), weight.sum()),
        longest_run_segments=int(count.max(initial=0)),
        mean_run_m=_ratio((length_m * weight).sum(), weight.sum()),
        longest_run_m=float(length_m.max(initial=0)),
        coverage_ratio=_ratio(flows[lanes].sum(), flows.sum()),
        distance_coverage_ratio=_ratio((flows * problem.length_m)[lanes].sum(), (flows * problem.length_m).sum()),
    )


def scorer(problem: Problem, utility: Utility, route_choice: RouteChoice | None) -> Objective | ChoiceObjective:
    if route_choice is None:
        return objective_of(problem, utility)
    return choice_objective_of(problem, utility, route_choice)


def _ratio(part: SupportsFloat, whole: SupportsFloat) -> float:
    return float(part) / float(whole) if whole else 0.0


def _touching_pairs(problem: Problem, lanes: Mask) -> int:
    """Pairs that share a junction. Two segments that share both ends are one pair."""
    ends = np.sort(problem.ends[lanes], axis=1)
    open_ends = ends[ends[:, 0] != ends[:, 1]]
    degree = np.bincount(np.concatenate([ends[:, 0], open_ends[:, 1]]))
    parallel = np.unique(open_ends, axis=0, return_counts=True)[1]
    return int((degree * (degree - 1)).sum() - (parallel * (parallel - 1)).sum()) // 2


def _runs(problem: Problem, lanes: Mask, riders: Floats) -> tuple[Floats, Floats, Floats]:
    """The segments, metres and riders of every ridden run."""
    on_lane = lanes[problem.route_segments]
    follows_lane = np.concatenate([[False], on_lane])
    follows_lane[problem.route_start] = False
    begins = on_lane & ~follows_lane[:-1]
    run = np.cumsum(begins[on_lane]) - 1
    weight = riders[np.searchsorted(problem.route_start, np.flatnonzero(begins), side="right") - 1]
    count, length_m = np.bincount(run), np.bincount(run, problem.length_m[problem.route_segments[on_lane]])
    return count[weight > 0] * 1.0, length_m[weight > 0] * 1.0, weight[weight > 0]
