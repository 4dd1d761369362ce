"""The riders' choice among the routes of each origin-destination pair."""

from dataclasses import dataclass, replace

import numpy as np

from laneplan.models.errors import InputError
from laneplan.models.planning import RouteChoice, Utility
from laneplan.tasks.planning.arrays import Floats, Ints, Mask
from laneplan.tasks.planning.model.objective import Objective, objective_of
from laneplan.tasks.planning.model.problem import Problem, sum_by_route


@dataclass(frozen=True, eq=False)
class ChoiceSets:
    """Pair m has the routes `members[start[m]:start[m + 1]]`."""

    pair: Ints  # Of each route.
    members: Ints
    start: Ints
    demand: Floats
    log_path_size: Floats

    def total(self, by_route: Floats) -> Floats:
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
    appeal: Floats  # Of each route, apart from its pieces: at first the paper's −v̄.
    logsum: bool

    @property
    def positions(self) -> int:
        return self.routes.positions

    def utilities(self, built: Mask) -> Floats:
        return np.bincount(self.route, self.routes.piece_values(built), len(self.appeal)) + self.appeal

    def riders(self, built: Mask) -> Floats:
        """Predicted riders of each route."""
        return self.sets.logit(self.utilities(built))[0] * self.sets.demand[self.sets.pair]

    def value(self, built: Mask) -> float:
        utility = self.utilities(built)
        probability, logsum = self.sets.logit(utility)
        by_pair = logsum if self.logsum else self.sets.total(probability * utility)
        return float((self.sets.demand * by_pair).sum() + self.routes.linear[built].sum() + self.routes.constant)

    def slopes(self, built: Mask, blur: float = 1.0) -> Floats:
        """How fast the objective rises with each route's utility, for riders who are `blur` times less choosy.

        With the paper's objective, a slope can be negative.
        """
        utility, pair = self.utilities(built) / blur, self.sets.pair
        probability = self.sets.logit(utility)[0]
        lead = 0.0 if self.logsum else utility - self.sets.total(probability * utility)[pair]
        return self.sets.demand[pair] * probability * (1 + lead)

    def narrowed(self, built: Mask, undecided: Mask) -> "ChoiceObjective":
        """The same objective over the undecided segments alone, with the others `built` or left out."""
        settled, linear = built & ~undecided, self.routes.linear
        pieces, source = self.routes.cut(built, undecided, merge=False)
        routes = Objective(pieces, linear[undecided], self.routes.constant + float(linear[settled].sum()))
        narrowed = replace(self, routes=routes, route=self.route[source], appeal=np.zeros(len(self.appeal)))
        return replace(narrowed, appeal=self.utilities(settled) - narrowed.utilities(np.zeros(len(routes), np.bool_)))


def choice_objective_of(problem: Problem, utility: Utility, route_choice: RouteChoice) -> ChoiceObjective:
    sets = choice_sets_of(problem)
    with np.errstate(over="ignore", invalid="ignore"):
        appeal = route_choice.path_size * sets.log_path_size - route_choice.eta * problem.route_length_m / 1000
    if not np.abs(appeal).max(initial=0) < 1e100:
        raise InputError("with this eta and path size, a route's utility would overflow", "Try eta 20 and path size 1.")
    routes = objective_of(problem, utility).with_weights(sets.demand[sets.pair])
    return ChoiceObjective(routes, np.arange(len(appeal)), sets, appeal, route_choice.objective == "logsum")


def choice_sets_of(problem: Problem) -> ChoiceSets:
    if problem.route_pair is None:
        remedy = "Give the routes of each origin-destination pair the same od_id, or plan with fixed routes."
        raise InputError("route choice needs the column od_id", remedy, "routes")
    if ChoiceSets not in problem.memo:
        pair = problem.route_pair
        start = np.concatenate([[0], np.cumsum(np.bincount(pair))])
        demand = np.bincount(pair, problem.route_weight).astype(np.float64)
        members = np.argsort(pair, kind="stable")
        problem.memo[ChoiceSets] = ChoiceSets(pair, members, start, demand, _log_path_sizes(problem, pair))
    return problem.memo[ChoiceSets]


def _log_path_sizes(problem: Problem, pair: Ints) -> Floats:
    """Path size is the mean, along a route, of 1 / the number of its pair's routes that use the segment."""
    route = np.repeat(np.arange(len(pair)), np.diff(problem.route_start))
    key = pair[route] * len(problem) + problem.route_segments
    order = np.argsort(key, kind="stable")
    new_key = np.diff(key[order], prepend=-1) != 0
    new_user = new_key | (np.diff(route[order], prepend=-1) != 0)
    group = np.cumsum(new_key) - 1
    users = np.empty(len(key))
    users[order] = np.bincount(group, new_user)[group]
    length = problem.length_m[problem.route_segments]
    own, whole = sum_by_route(length / users, problem.route_start), sum_by_route(length, problem.route_start)
    return np.log(np.divide(own, whole, out=np.ones(len(pair)), where=whole > 0))
