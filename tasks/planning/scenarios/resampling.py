"""Other data that the same city could have given: other days, and other routes for the trips without a trace."""

from dataclasses import replace

import numpy as np
import polars as pl

from laneplan.models.plan_inputs import AMOUNTS, PlanInputs
from laneplan.models.planning import UNIT_M
from laneplan.models.routing import DRAWS
from laneplan.tasks.planning.solver.model.bundles import Bundles
from laneplan.tasks.planning.solver.model.problem import Problem, observed_flows
from laneplan.tasks.planning.solver.model.switches import Switches

DRAW_CONCENTRATION = 0.15
"""Of the Dirichlet weights on the draws. At this value a trial sends most riders by about three of the sixteen."""

MOST_STEPS = 1_500_000
"""A trial keeps routes with this many segments in all."""

SHORTLIST_BUDGETS = 15
SHORTLIST_LEAST = 2000
"""A trial chooses among items that cost this many budgets together, and among at least this many."""


def resampled(uses: pl.DataFrame, rng: np.random.Generator) -> pl.DataFrame:
    """Matched rides get the weights of days drawn with replacement.

    A pair's rides vary as a Poisson count does, and gather on a few of its routes: those of the same draws everywhere.
    """
    days = uses["day"].drop_nulls().unique().sort()
    drawn = np.bincount(rng.integers(len(days) or 1, size=len(days)), minlength=len(days))
    factor = uses["day"].replace_strict(days, pl.Series(drawn, dtype=pl.Float64), default=1.0).to_numpy(writable=True)
    inferred = uses["pair"].is_not_null().to_numpy()
    if inferred.any():
        rows = uses.filter(inferred)
        pair = rows["pair"].to_numpy()
        draw_weight = (rng.gamma(DRAW_CONCENTRATION, size=2 * DRAWS) + 1e-9)[rows["draw"].to_numpy()]
        mean_draw_weight = np.bincount(pair, draw_weight) / np.bincount(pair).clip(1)
        rides = np.ones(len(mean_draw_weight))
        rides[pair] = rows["rides"].to_numpy().clip(1)
        factor[inferred] = draw_weight * (rng.gamma(rides) / rides / mean_draw_weight.clip(1e-12))[pair]
    return uses.with_columns(pl.col("weight") * factor)


def resampled_switches(switches: Switches, rng: np.random.Generator) -> Switches:
    """The riders who may switch are a sample, which is drawn again."""
    return replace(switches, weight=switches.weight * rng.exponential(size=len(switches.weight)))


def thinned(inputs: PlanInputs, weights: np.ndarray, rng: np.random.Generator) -> PlanInputs:
    """The inputs with these weights on their routes, and in a large city with a sample of them.

    A route is kept with a chance in proportion to its weight, and then stands for those that are not.
    """
    steps = inputs.routes["segments"].list.len().to_numpy()
    chance = (weights > 0) * 1.0
    if steps @ chance > MOST_STEPS:
        chance = np.minimum(weights * MOST_STEPS / (steps @ weights), 1.0)
    kept = np.flatnonzero(rng.random(len(chance)) < chance)
    factor = weights[kept] / chance[kept] / inputs.routes["weight"].to_numpy()[kept]
    routes = inputs.routes[kept].with_columns(pl.col(AMOUNTS) * pl.Series(factor))
    new_row = np.full(len(chance), -1)
    new_row[kept] = np.arange(len(kept))
    uses = inputs.uses.with_columns(route=new_row[inputs.uses["route"].to_numpy()]).filter(pl.col("route") >= 0)
    uses = uses.with_columns(pl.col(AMOUNTS) * pl.Series(factor[uses["route"].to_numpy()]))
    return replace(inputs, routes=routes, uses=uses)


def shortlisted(problem: Problem, budget: float) -> Problem:
    """In a large city: the problem with only the items that promise most for their cost, up to `SHORTLIST_BUDGETS`.

    An item promises what its riders gain from its length, and what it could draw from other routes.
    """
    is_open = ~(problem.existing | problem.never_build | problem.must_build)
    has_shares = any(district.min_share > 0 for district in problem.districts)
    if is_open.sum() <= SHORTLIST_LEAST or has_shares or isinstance(problem.switches, Bundles):
        return problem
    promise = observed_flows(problem) * problem.length_m / UNIT_M - problem.penalty
    if (switches := problem.switches) is not None:
        weight = switches.weight[switches.rider[switches.alternative]]
        promise += np.bincount(switches.segment, weight * switches.advantage.clip(0), len(problem))
    items = np.flatnonzero(is_open)
    items = items[np.argsort(-promise[items] / problem.cost[items].clip(1e-12), kind="stable")]
    count = max(int(np.searchsorted(problem.cost[items].cumsum(), SHORTLIST_BUDGETS * budget)), SHORTLIST_LEAST)
    never_build = problem.never_build.copy()
    never_build[items[count:]] = True
    return problem.with_rules(never_build=problem.segment_id[never_build])
