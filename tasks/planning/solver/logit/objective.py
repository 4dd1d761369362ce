"""The riders' choice among the routes of each origin-destination pair, by multinomial logit.

    u(r) = lane utility of route r + appeal(r)
    p(r) = exp u(r) / Σ over the pair's routes of exp u

The appeal is −η·km + θ·ln(path size). In a pivot model it is ln(observed share) less the lane
utility of today. A pair adds its demand times Σ p·u (the paper's objective), or times ln Σ exp u
(the log-sum).
"""

from dataclasses import dataclass, replace

import numpy as np

from laneplan.models.errors import InputError
from laneplan.models.planning import RouteChoice, Utility
from laneplan.tasks.compiled import compiled
from laneplan.tasks.planning.solver.arrays import Floats, Ints, Mask, starts_of
from laneplan.tasks.planning.solver.model.objective import Objective, objective_of
from laneplan.tasks.planning.solver.model.pieces import cut_pieces
from laneplan.tasks.planning.solver.model.problem import Problem


@dataclass(frozen=True, eq=False)
class ChoiceSets:
    """Pair m has the routes `members[start[m]:start[m + 1]]`."""

    pair: Ints  # Of each route.
    members: Ints
    start: Ints
    demand: Floats  # Of each pair.
    log_path_size: Floats  # Of each route.

    def total(self, by_route: Floats) -> Floats:
        """The sum over each pair's routes."""
        return np.bincount(self.pair, by_route, len(self.demand)).astype(np.float64)

    def logit(self, utility: Floats) -> tuple[Floats, Floats]:
        """Each route's probability, and each pair's log-sum."""
        top = np.maximum.reduceat(utility[self.members], self.start[:-1])
        odds = np.exp(utility - top[self.pair])
        total = self.total(odds)
        return odds / total[self.pair], top + np.log(total)


@dataclass(frozen=True, eq=False)
class ChoiceObjective:
    """The exact value of a plan under the logit model."""

    routes: Objective  # Its pieces weigh as much as their pair's demand.
    route: Ints  # Of each piece.
    sets: ChoiceSets
    appeal: Floats  # Each route's utility apart from its pieces.
    logsum: bool

    @property
    def positions(self) -> int:
        return self.routes.positions

    def utilities(self, built: Mask) -> Floats:
        return np.bincount(self.route, self.routes.piece_values(built), len(self.appeal)) + self.appeal

    def riders(self, built: Mask) -> Floats:
        """The predicted riders of each route."""
        probability, _ = self.sets.logit(self.utilities(built))
        return probability * self.sets.demand[self.sets.pair]

    def value(self, built: Mask) -> float:
        return self.value_at(built, self.utilities(built))

    def value_at(self, built: Mask, utility: Floats) -> float:
        """The value of a plan whose routes' utilities are known."""
        probability, logsum = self.sets.logit(utility)
        by_pair = logsum if self.logsum else self.sets.total(probability * utility)
        return float((self.sets.demand * by_pair).sum() + self.routes.linear[built].sum() + self.routes.constant)

    def slopes(self, utility: Floats) -> Floats:
        """How fast the objective rises with each route's utility, at these utilities.

        With the paper's objective, a slope can be negative.
        """
        pair = self.sets.pair
        probability, _ = self.sets.logit(utility)
        riders = self.sets.demand[pair] * probability
        if self.logsum:
            return riders
        lead = utility - self.sets.total(probability * utility)[pair]
        return riders * (1 + lead)

    def narrowed(self, built: Mask, undecided: Mask) -> "ChoiceObjective":
        """The same objective over the undecided segments alone, with the others `built` or left out."""
        settled = built & ~undecided
        linear = self.routes.linear
        pieces, source = cut_pieces(self.routes.pieces, built, undecided, merge=False)
        routes = Objective(pieces, linear[undecided], self.routes.constant + float(linear[settled].sum()))
        narrowed = replace(self, routes=routes, route=self.route[source], appeal=np.zeros(len(self.appeal)))
        on_pieces = narrowed.utilities(np.zeros(len(routes), np.bool_))
        return replace(narrowed, appeal=self.utilities(settled) - on_pieces)


def choice_objective_of(problem: Problem, utility: Utility, route_choice: RouteChoice) -> ChoiceObjective:
    """The objective over all segments. Each route is one piece."""
    routes = objective_of(problem, utility)
    if problem.pivot:
        sets = _ridden_sets(problem)
        ridden = problem.route_weight > 0
        share = np.divide(problem.route_weight, sets.demand[sets.pair], out=np.ones(len(ridden)), where=ridden)
        appeal = np.log(share) - routes.piece_values(problem.existing)
    else:
        sets = choice_sets_of(problem)
        with np.errstate(over="ignore", invalid="ignore"):
            appeal = route_choice.path_size * sets.log_path_size - route_choice.eta * problem.route_length_m / 1000
        if not np.abs(appeal).max(initial=0) < 1e100:
            cause = "with this eta and path size, a route's utility would overflow"
            raise InputError(cause, "Try eta 20 and path size 1.")
    return ChoiceObjective(
        routes=routes.with_weights(sets.demand[sets.pair]),
        route=np.arange(len(appeal)),
        sets=sets,
        appeal=appeal,
        logsum=route_choice.objective == "logsum",
    )


def choice_sets_of(problem: Problem) -> ChoiceSets:
    """The routes of each `od_id`, with their path sizes."""
    if ChoiceSets not in problem.memo:
        sets = _sets(problem, _pairs(problem))
        users = np.zeros(len(problem))
        seen_on = np.full(len(problem), -1)
        routes = (problem.route_start, problem.route_segments, problem.length_m)
        _fill_path_sizes(routes, sets.start, sets.members, users, seen_on, sets.log_path_size)
        problem.memo[ChoiceSets] = sets
    return problem.memo[ChoiceSets]


def _ridden_sets(problem: Problem) -> ChoiceSets:
    """The sets of a pivot model. A route without riders is a pair of its own, which has no demand."""
    if "ridden sets" not in problem.memo:
        pair = _pairs(problem)
        alone = len(pair) + np.arange(len(pair))
        _, renumbered = np.unique(np.where(problem.route_weight > 0, pair, alone), return_inverse=True)
        problem.memo["ridden sets"] = _sets(problem, renumbered)
    return problem.memo["ridden sets"]


def _pairs(problem: Problem) -> Ints:
    if problem.route_pair is None:
        remedy = "Give the routes of each origin-destination pair the same od_id, or plan with fixed routes."
        raise InputError("route choice needs the column od_id", remedy, "routes")
    return problem.route_pair


def _sets(problem: Problem, pair: Ints) -> ChoiceSets:
    return ChoiceSets(
        pair=pair,
        members=np.argsort(pair, kind="stable"),
        start=starts_of(np.bincount(pair)),
        demand=np.bincount(pair, problem.route_weight).astype(np.float64),
        log_path_size=np.zeros(len(pair)),
    )


@compiled
def _fill_path_sizes(
    routes: tuple[Ints, Ints, Floats],
    pair_start: Ints,
    members: Ints,
    users: Floats,
    seen_on: Ints,
    log_path_size: Floats,
) -> None:
    """Path size is the mean, along a route, of 1 / the number of its pair's routes that use the segment."""
    start, segments, length_m = routes
    for pair in range(len(pair_start) - 1):
        choice_set = members[pair_start[pair] : pair_start[pair + 1]]
        for route in choice_set:
            for segment in segments[start[route] : start[route + 1]]:
                if seen_on[segment] != route:
                    seen_on[segment] = route
                    users[segment] += 1
        for route in choice_set:
            own_m = 0.0
            whole_m = 0.0
            for segment in segments[start[route] : start[route + 1]]:
                own_m += length_m[segment] / users[segment]
                whole_m += length_m[segment]
            if whole_m > 0.0:
                log_path_size[route] = np.log(own_m / whole_m)
        for route in choice_set:
            for segment in segments[start[route] : start[route + 1]]:
                users[segment] = 0.0
