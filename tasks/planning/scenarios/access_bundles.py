"""What a plan for access is chosen for: homes without access, each with the bundles of items that would give it some.

There are too many routes to list. So they are searched for several times: with more and less aversion to building,
with the costs varied at random, and with the items of trial plans for free, since many homes can share one lane.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np
import polars as pl

from laneplan.models.access import DESTINATION_KINDS
from laneplan.models.fingerprint import fingerprint
from laneplan.models.plan_inputs import PlanInputs
from laneplan.models.roles import Level
from laneplan.models.scenario import Scenario
from laneplan.tasks.planning.access.candidates import candidate_routes
from laneplan.tasks.planning.access.model import AccessModel
from laneplan.tasks.planning.scenarios.access import access_model, kept_frame
from laneplan.tasks.planning.solver.model.bundles import Bundles

AVERSIONS = (30.0, 3.0, 0.5)
"""The metres by which a route is made longer to save one metre of lane."""

VARIED_SEARCHES = 2
COST_SPREAD = 1.0  # The standard deviation of the logarithm of a varied cost.
TRIAL_SHARES = (0.04, 0.1, 0.25)
"""The budgets of the trial plans, as shares of the cost of all homes' cheapest routes."""

_ALREADY_BUILT = 0.001  # Of its cost, so that a route takes no more of a trial plan than it needs.

Trial = Callable[[Bundles, float], Sequence[int]]
"""Gives the ids of a good plan for these bundles within a budget."""


def access_bundles(inputs: PlanInputs, scenario: Scenario, trial: Trial) -> Bundles:
    """Over the rows of the inputs' `items`. The first call decides the routes, which copies of the inputs share."""
    model = access_model(inputs, scenario)
    key = f"routes {scenario.access_rule} {scenario.in_money}"
    if key not in inputs.memo:
        rules = [inputs.items.filter(rule)["segment_id"].to_list() for rule in ("must_build", "never_build")]
        name = fingerprint(key, inputs.data.inputs_id, scenario.up_to(Level.PROBLEM), rules)
        inputs.memo[key] = kept_frame(inputs, name, partial(_searched_routes, model, inputs, scenario, trial))
    routes = inputs.memo[key]
    if given := inputs.memo.get("given"):
        cost, _ = _costs(model, inputs, scenario)
        routes = pl.concat([routes, candidate_routes(model, np.where(model.opened_by(given), cost, np.inf), 1e-6)])
    return _bundles(routes, model, inputs, scenario)


def _searched_routes(model: AccessModel, inputs: PlanInputs, scenario: Scenario, trial: Trial) -> pl.DataFrame:
    cost, per_metre = _costs(model, inputs, scenario)
    found = [candidate_routes(model, cost, aversion) for aversion in AVERSIONS]
    cheapest = found[0].unique(["kind", "home"], keep="first")["barriers"].explode().drop_nulls().unique().sort()
    whole_cost = float(cost[cheapest.to_numpy()].sum()) * per_metre

    ruled_out = model.opened_by(inputs.items.filter("never_build")["segment_id"])
    if ruled_out.any():
        cost = np.where(ruled_out, np.inf, cost)
        found += [candidate_routes(model, cost, aversion) for aversion in AVERSIONS[:2]]
    random = np.random.default_rng(0)
    for _ in range(VARIED_SEARCHES):
        found.append(candidate_routes(model, cost * random.lognormal(0, COST_SPREAD, len(cost)), AVERSIONS[1]))
    must_build = inputs.items.filter("must_build")["segment_id"]
    for share in TRIAL_SHARES:
        plan = trial(_bundles(pl.concat(found), model, inputs, scenario), share * whole_cost)
        discount = np.where(model.opened_by([*plan, *must_build]), _ALREADY_BUILT, 1.0)
        found.append(candidate_routes(model, cost * discount, AVERSIONS[0]))
    return pl.concat(found).unique(maintain_order=True)


def _costs(model: AccessModel, inputs: PlanInputs, scenario: Scenario) -> tuple[np.ndarray, float]:
    """By barrier: its cost in metres of an ordinary lane. Also what such a metre takes of the budget."""
    items = inputs.items.select("segment_id", "kind", "length_m", spent="cost" if scenario.in_money else "budget_km")
    barriers = model.barriers.join(items, on="segment_id", how="left", maintain_order="left")
    streets = barriers.filter("can_open", kind="street")
    per_metre = streets.select((pl.col("spent") / pl.col("length_m")).median()).item() or 0.001
    return barriers["spent"].fill_null(np.inf).to_numpy() / per_metre, per_metre


def _bundles(routes: pl.DataFrame, model: AccessModel, inputs: PlanInputs, scenario: Scenario) -> Bundles:
    """Homes that have the same bundles are one demand."""
    home_weight = _home_weights(model, inputs, scenario)
    weights: dict[tuple[tuple[int, ...], ...], float] = defaultdict(float)
    by_home = routes.unique(maintain_order=True).group_by("kind", "home", maintain_order=True).agg("barriers")
    for kind, home, own_routes in by_home.iter_rows():
        if home_weight[kind, home] > 0:
            weights[_minimal(own_routes)] += home_weight[kind, home]
    bundles = [bundle for options in weights for bundle in options]
    barrier = np.array([barrier for bundle in bundles for barrier in bundle], np.int64)
    item = np.searchsorted(inputs.items["segment_id"].to_numpy(), model.barriers["segment_id"].to_numpy()[barrier])
    demand = np.repeat(np.arange(len(weights)), np.array([len(options) for options in weights], np.int64))
    sizes = np.array([len(bundle) for bundle in bundles], np.int64)
    return Bundles.of(np.array(list(weights.values())), demand, sizes, item, inputs.items.height)


def _minimal(routes: Iterable[list[int]]) -> tuple[tuple[int, ...], ...]:
    """Without the routes that need all that another does."""
    kept: dict[frozenset[int], tuple[int, ...]] = {}
    for route in sorted(routes, key=len):
        needed = frozenset(route)
        if not any(other <= needed for other in kept):
            kept[needed] = tuple(route)
    return tuple(sorted(kept.values()))


def _home_weights(model: AccessModel, inputs: PlanInputs, scenario: Scenario) -> np.ndarray:
    """By kind and home. A home that gains access to every kind counts for 1, times the weight of its district."""
    of_kind = np.array([scenario.destination_weights.get(kind, 1.0) for kind in DESTINATION_KINDS])
    of_kind /= of_kind[model.kinds].sum() or 1.0
    weights = {district.name: district.weight for district in inputs.data.districts}
    equity = inputs.segments["district"].replace_strict(weights, default=1.0, return_dtype=pl.Float64).to_numpy()
    return np.outer(of_kind, model.homes * equity[model.home_segments])
