"""The value, the flows and the measures of any plan, with fixed routes or with route choice."""

from collections.abc import Iterable
from typing import NamedTuple, SupportsFloat

import numpy as np
import polars as pl

from laneplan.models.planning import Measures, RouteChoice, Utility
from laneplan.tasks.compiled import compiled
from laneplan.tasks.planning.solver.arrays import Floats, Ints, Mask, in_parts
from laneplan.tasks.planning.solver.logit.objective import ChoiceObjective, choice_objective_of
from laneplan.tasks.planning.solver.model.incremental import visits_of
from laneplan.tasks.planning.solver.model.objective import Objective, objective_of
from laneplan.tasks.planning.solver.model.problem import Problem, observed_flows
from laneplan.tasks.planning.solver.model.utility import run_utility, shape_of, sizes_of
from laneplan.tasks.planning.solver.search.dual_bound import gains_in_order
from laneplan.tasks.planning.solver.search.screening import known_screen

SHARING_ORDERS = 4


def evaluate(
    problem: Problem,
    segment_ids: Iterable[int],
    utility: Utility,
    route_choice: RouteChoice | None = None,
) -> float:
    """The objective of any plan. It checks no rule, and adds no must-build segment.

    Parameters
    ----------
    problem, utility, route_choice
        As in `solve`.
    segment_ids
        The segments that are built beside the existing lanes.

    Raises
    ------
    InputError
        If an id is unknown, the utility would overflow, or route choice lacks the column `od_id`.
    """
    lanes = problem.lanes(segment_ids)
    return scorer(problem, utility, route_choice).value(lanes) + switching_gain(problem, lanes & ~problem.existing)


def drop_losses(
    problem: Problem,
    segment_ids: Iterable[int],
    groups: Iterable[Iterable[int]],
    utility: Utility,
    route_choice: RouteChoice | None = None,
) -> list[float]:
    """For each group of segments, the objective that is lost if it alone is dropped from a plan.

    Parameters
    ----------
    problem, utility, route_choice
        As in `solve`.
    segment_ids
        The plan's new segments.
    groups
        Lists of segment ids, such as the plan's corridors. Those outside the plan are ignored.

    Raises
    ------
    InputError
        As in `evaluate`.
    """
    new = problem.lanes(segment_ids) & ~problem.existing
    objective = scorer_within(problem, utility, route_choice, new).narrowed(problem.existing, new)
    dropped = [problem.lanes(group)[new] for group in groups]
    if isinstance(objective, Objective) and problem.switches is not None:
        switches = problem.switches.narrowed(np.zeros_like(new), new)
        by_switching = (switches.value(group | ~group) - switches.value(~group) for group in dropped)
        return [sum(parts) for parts in zip(_fixed_route_losses(objective, dropped), by_switching, strict=True)]
    if isinstance(objective, Objective):
        return _fixed_route_losses(objective, dropped)
    whole = objective.value(np.ones(new.sum(), np.bool_))
    return [whole - objective.value(~group) for group in dropped]


def _fixed_route_losses(objective: Objective, groups: Iterable[Mask]) -> list[float]:
    """From a plan that has all segments. Only the pieces that pass a group are valued again."""
    visits = visits_of(objective)
    weight = objective.pieces.weight
    whole = objective.piece_values(np.ones(len(objective), np.bool_))
    losses = []
    for group in groups:
        passing = np.zeros(len(weight))
        for segment in np.flatnonzero(group):
            pieces = visits.piece[visits.start[segment] : visits.start[segment + 1]]
            passing[pieces] = weight[pieces]
        rest = objective.with_weights(passing).piece_values(~group, ridden_only=True)
        losses.append(float((passing * (whole - rest)).sum() + objective.linear[group].sum()))
    return losses


def predicted_flows(
    problem: Problem,
    segment_ids: Iterable[int],
    utility: Utility,
    route_choice: RouteChoice,
) -> pl.DataFrame:
    """The riders that the logit model puts on every segment.

    Parameters
    ----------
    problem, utility, route_choice
        As in `solve`.
    segment_ids
        The plan's new segments.

    Returns
    -------
    polars.DataFrame
        `segment_id`, and the riders `before` and `after` the plan is built, in the unit of the
        routes' weights.

    Raises
    ------
    InputError
        As in `evaluate`.
    """
    objective = choice_objective_of(problem, utility, route_choice)
    before = problem.flows(objective.riders(problem.existing))
    after = problem.flows(objective.riders(problem.lanes(segment_ids)))
    return pl.DataFrame({"segment_id": problem.segment_id, "before": before, "after": after})


def measures(
    problem: Problem,
    segment_ids: Iterable[int],
    utility: Utility | None = None,
    route_choice: RouteChoice | None = None,
) -> Measures:
    """The paper's measures of any plan: its connections, its runs and its coverage.

    Parameters
    ----------
    problem
        The segments and routes.
    segment_ids
        The plan's new segments.
    utility, route_choice
        With `route_choice`, the measures are of the routes that riders are predicted to take.
        Otherwise they are of the observed routes, and `utility` plays no part.

    Raises
    ------
    InputError
        As in `evaluate`.
    """
    lanes = problem.lanes(segment_ids)
    new = lanes & ~problem.existing
    if route_choice is None:
        riders = problem.route_weight
        flows = observed_flows(problem)
    else:
        riders = choice_objective_of(problem, utility or Utility(), route_choice).riders(lanes)
        flows = problem.flows(riders)
    pairs = _touching_pairs(problem, lanes) - _touching_pairs(problem, problem.existing)
    runs = _runs(problem, lanes, riders)
    ridden_m = flows * problem.length_m
    return Measures(
        lanes=int(new.sum()),
        continuous_pairs=pairs,
        connections_per_lane=_ratio(pairs + _touching_pairs(problem, new), new.sum()),
        mean_run_segments=_ratio(flows[lanes].sum(), runs.ridden),
        longest_run_segments=runs.longest_segments,
        mean_run_m=_ratio(ridden_m[lanes].sum(), runs.ridden),
        longest_run_m=runs.longest_m,
        coverage_ratio=_ratio(flows[lanes].sum(), flows.sum()),
        distance_coverage_ratio=_ratio(ridden_m[lanes].sum(), ridden_m.sum()),
    )


def switching_gain(problem: Problem, new: Mask) -> float:
    """What riders gain by leaving today's routes, if the problem lets them."""
    return 0.0 if problem.switches is None else problem.switches.value(new)


def shares_of_gain(problem: Problem, segment_ids: Iterable[int], utility: Utility, *, in_order: bool = False) -> Floats:
    """By segment: its part of what a plan adds on today's routes. The parts add up to the whole.

    Each is what the segment adds to those before it, as a mean over some random orders and their reverses.
    With `in_order`, the order is that of `segment_ids`.
    """
    segment_ids = list(segment_ids)
    new = problem.lanes(segment_ids) & ~problem.existing
    objective = objective_of(problem, utility).narrowed(problem.existing, new)
    random = np.random.default_rng(0)
    orders = [random.permutation(len(objective)) for _ in range(SHARING_ORDERS)]
    orders += [order[::-1] for order in orders]
    if in_order:
        orders = [np.searchsorted(np.flatnonzero(new), problem.positions(segment_ids))]
    shares = np.zeros(len(problem))
    for order in orders:
        shares[np.flatnonzero(new)[order]] += gains_in_order(objective, order) / len(orders)
    return shares


def route_bonuses(problem: Problem, segment_ids: Iterable[int], utility: Utility) -> Floats:
    """By route: by how much its runs' utility exceeds their sizes, once a plan is built."""
    sizes = sizes_of(utility, problem.length_m)
    shape = shape_of(utility, float(sizes.sum()))
    bonuses = np.zeros(len(problem.route_weight))
    _add_bonuses(problem.route_start, problem.route_segments, sizes * problem.lanes(segment_ids), shape, bonuses)
    return bonuses


@compiled
def _add_bonuses(start: Ints, segments: Ints, lane_sizes: Floats, shape: Floats, bonuses: Floats) -> None:
    for route in range(len(bonuses)):
        run = 0.0
        for segment in segments[start[route] : start[route + 1]]:
            if lane_sizes[segment] == 0.0:
                bonuses[route] += run_utility(shape, run) - run
                run = 0.0
            run += lane_sizes[segment]
        bonuses[route] += run_utility(shape, run) - run


def scorer(problem: Problem, utility: Utility, route_choice: RouteChoice | None) -> Objective | ChoiceObjective:
    """The exact objective over all segments."""
    if route_choice is None:
        return objective_of(problem, utility)
    return choice_objective_of(problem, utility, route_choice)


def scorer_within(
    problem: Problem,
    utility: Utility,
    route_choice: RouteChoice | None,
    new: Mask,
) -> Objective | ChoiceObjective:
    """An objective that is exact for the existing lanes with any part of the new ones. It may be quicker."""
    screen = known_screen(problem, utility) if route_choice is None else None
    if screen is not None and screen.is_exact_for(new):
        return screen.surrogate
    return scorer(problem, utility, route_choice)


def _ratio(part: SupportsFloat, whole: SupportsFloat) -> float:
    return float(part) / float(whole) if whole else 0.0


def _touching_pairs(problem: Problem, lanes: Mask) -> int:
    """Pairs that share a junction. Two segments that share both ends are one pair."""
    low, high = np.sort(problem.ends[lanes], axis=1).T
    is_loop = low == high
    degree = np.bincount(np.concatenate([low, high[~is_loop]]))
    both_ends = (low * len(degree) + high)[~is_loop]
    _, parallel = np.unique(both_ends, return_counts=True)
    return int((degree * (degree - 1)).sum() - (parallel * (parallel - 1)).sum()) // 2


class _Runs(NamedTuple):
    ridden: float  # The number of runs, each counted for its riders.
    longest_segments: int
    longest_m: float


def _runs(problem: Problem, lanes: Mask, riders: Floats) -> _Runs:
    routes = (problem.route_start, problem.route_segments, riders)
    parts = in_parts(problem.route_start, lambda first, end: _count_runs(routes, problem.length_m, lanes, first, end))
    ridden, segments, metres = zip(*parts, strict=True)
    return _Runs(sum(ridden), max(segments), max(metres))


@compiled
def _count_runs(
    routes: tuple[Ints, Ints, Floats],
    length_m: Floats,
    lanes: Mask,
    first: int,
    end: int,
) -> tuple[float, int, float]:
    start, segments, riders = routes
    ridden = 0.0
    longest_segments = 0
    longest_m = 0.0
    for route in range(first, end):
        if riders[route] <= 0.0:
            continue
        run_segments = 0
        run_m = 0.0
        for segment in segments[start[route] : start[route + 1]]:
            if not lanes[segment]:
                run_segments = 0
                run_m = 0.0
                continue
            if run_segments == 0:
                ridden += riders[route]
            run_segments += 1
            run_m += length_m[segment]
            longest_segments = max(longest_segments, run_segments)
            longest_m = max(longest_m, run_m)
    return ridden, longest_segments, longest_m
