"""Plans by five methods, each judged by building it and routing the riders again.

python benchmarks/forecast.py portland hamburg
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import cities
import numpy as np
import polars as pl
from commands import DATA

from laneplan import Workspace, evaluate, solve
from laneplan.models.plan_inputs import BUILDABLE
from laneplan.steps.planning.inputs import current_inputs
from laneplan.tasks.network.graph.flat_routes import FlatRoutes
from laneplan.tasks.network.graph.graph import Graph
from laneplan.tasks.network.routing.a_star import Router
from laneplan.tasks.network.routing.locations import locations_of
from laneplan.tasks.planning.appraisal.valuation import to_appraise, value_segments
from laneplan.tasks.planning.forecast.riders import all_riders, sampled
from laneplan.tasks.planning.scenarios.movers import response_of
from laneplan.tasks.planning.scenarios.plan_forecast import forecast_of
from laneplan.tasks.planning.scenarios.problems import problem_of
from laneplan.tasks.store.settings_file import load_settings

BUDGETS_KM = (3, 10, 30)
SCENARIO = """
[appraisal]
[privacy]
min_count = 1
[scenarios.default]
budget_km = 10
maximise = "value"
route_choice = true
crossings = true
calming = true
comfortable_stress = 1
upgrade_paint = true
facility = "by-traffic"
stress_worth = 0.25
"""
PENALTIES = {"trunk": 7.0, "primary": 7.0, "secondary": 2.4, "tertiary": 1.4}
OTHER_PENALTY = 1.1
REMOVED_AT_ONCE = 0.08  # Of the lanes that are left. The published method removes one segment at a time.


def busiest_first(inputs, budget_km):
    streets = inputs.segments.filter(BUILDABLE).sort("corrected_per_day", "segment_id", descending=True)
    return streets.filter(pl.col("length_m").cum_sum() <= 1000 * budget_km)["segment_id"].to_list()


def steinacker(inputs, budgets_km):
    """Start with lanes everywhere, and remove those whose riders times penalty are least, routing again each time."""
    graph = Graph(inputs.network)
    riders = all_riders(graph, inputs.routes, inputs.uses)
    pairs = riders.group_by("origin", "destination").agg(pl.col("weight", "trips", "cyclists").sum())
    pairs = sampled(pairs.sort("origin", "destination").with_columns(draw=0, length_m=1.0), 10_000)
    start, end = (locations_of(graph, pairs[name].to_numpy()) for name in ("origin", "destination"))
    segments = inputs.segments
    road_class = segments["road_class"].str.strip_suffix("_link")
    penalty = road_class.replace_strict(PENALTIES, default=OTHER_PENALTY).to_numpy()
    length_km = segments["length_m"].to_numpy() / 1000
    new = segments.select(BUILDABLE).to_series().to_numpy().copy()
    unrideable = np.where(graph.cost > 1.5, graph.cost, 1.0)  # Steps, motorways and the wrong way.

    plans = {}
    for budget_km in sorted(budgets_km, reverse=True):
        while (left_km := length_km[new].sum()) > budget_km:
            per_metre = np.where(new | segments["existing"].to_numpy(), 1.0, penalty)
            found = Router(graph, per_metre[graph.segment] * unrideable).routes(start, end)
            routes = FlatRoutes.of_ids(found["segment_ids"], segments["segment_id"])
            flow = routes.flows(pairs["weight"].to_numpy()[found["route"].to_numpy()], segments.height)
            order = np.flatnonzero(new)[np.argsort((flow * penalty)[new], kind="stable")]
            wanted_km = min(max(REMOVED_AT_ONCE * left_km, length_km[new & (flow == 0)].sum()), left_km - budget_km)
            new[order[: np.searchsorted(length_km[order].cumsum(), wanted_km) + 1]] = False
        plans[budget_km] = segments["segment_id"].filter(new).to_list()
    return plans


def judged(inputs, for_value, for_utility, ids):
    """The utility and the net present value that a plan adds, and the growth of riding on its protected lanes."""
    moves = response_of(inputs).under(inputs.items["segment_id"].is_in(ids).to_numpy())
    rerouted = problem_of(replace(inputs, memo={"alternatives": moves}), for_utility)
    utility = evaluate(rerouted, ids, for_utility.utility) - evaluate(rerouted, (), for_utility.utility)
    forecast = forecast_of(inputs, for_value, ids, moves)
    valued = value_segments(to_appraise(inputs, forecast.gains), inputs.data.appraisal)
    flows = inputs.among(ids).filter(new_facility="protected").join(forecast.flows, on="segment_id")
    after = flows["after_per_day"] + inputs.data.appraisal.trip_response * flows["passing_m"] / 1000
    growth = after.dot(flows["length_m"]) / flows["before_per_day"].dot(flows["length_m"]) - 1
    return utility, (valued["pv_benefits"] - valued["pv_costs"]).sum(), growth


def compare(name, folder, data):
    folder.mkdir(exist_ok=True)
    settings_file = folder / "laneplan.toml"
    settings_file.write_text(getattr(cities, name)(data))
    city = Workspace(folder)
    city.run()
    settings_file.write_text(settings_file.read_text() + SCENARIO)
    settings = load_settings(city.paths)
    for_value = settings.scenarios["default"]
    for_utility = for_value.model_copy(update={"maximise": "utility"})
    inputs = current_inputs(city.paths, settings, for_value)
    ours = {"For utility": for_utility, "For value": for_value, "Fixed routes": for_utility.with_fixed_routes()}
    problems = {method: problem_of(inputs, scenario) for method, scenario in ours.items()}
    peer = steinacker(inputs, BUDGETS_KM)

    for budget_km in BUDGETS_KM:
        solutions = {method: solve(problem, budget_km, for_value.utility) for method, problem in problems.items()}
        plans = {method: list(solution.segment_ids) for method, solution in solutions.items()}
        plans |= {"Busiest first": busiest_first(inputs, budget_km), "Steinacker": peer[budget_km]}
        for method, ids in plans.items():
            utility, value, growth = judged(inputs, for_value, for_utility, ids)
            gap = f"{solutions[method].gain_gap:.1%}" if method in solutions else ""
            figures = f"{utility:,.0f} | {value / 1e6:,.1f} | {growth:+.0%} | {gap}"
            print(f"| {name.title()} | {budget_km} | {method} | {figures} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cities", nargs="+", choices=["portland", "hamburg", "toronto"])
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--keep", type=Path, help="a folder in which the workspaces are kept for the next time")
    options = parser.parse_args()
    if not options.data.is_dir():
        parser.error(f"this benchmark needs real cities, and {options.data} is missing. Name their folder with --data.")
    print("| City | km | Plan | Utility | Net value (£m) | Growth | Gap |\n|---|--:|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.cities:
            compare(name, (options.keep or Path(scratch)) / name, options.data.resolve())


if __name__ == "__main__":
    main()
