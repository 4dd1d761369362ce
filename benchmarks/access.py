"""Plans for access in Aachen, beside a greedy choice of whole streets. Both are scored by the exact search.

    python benchmarks/access.py [WORKSPACE]

Without a workspace, one is made from the street file alone, and its run is timed.

The peer may buy any named street as a whole, any connected stretch of one, any unnamed segment and any crossing. It
pays only for the parts that are stressful and that a plan could mend. At each step it takes what gains most for its
cost, by the same weights as our plan, and it fills the end of the budget with what still fits.
"""

import heapq
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
import polars as pl
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

import laneplan
from laneplan.models.access import DESTINATION_KINDS
from laneplan.steps.planning.inputs import current_inputs
from laneplan.tasks.network.routing.low_stress_search import reached
from laneplan.tasks.planning import solver
from laneplan.tasks.planning.scenarios.access import access_model
from laneplan.tasks.planning.scenarios.problems import problem_of

AACHEN = Path(__file__).parents[2] / "shared" / "data" / "networks" / "aachen.osm.pbf"
BUDGETS_KM = (5, 10, 20)
NEIGHBOUR_M = 200.0


def first_run(folder):
    started = time.monotonic()
    for command in (["init", folder, "--streets", AACHEN], ["run", "--workspace", folder]):
        subprocess.run([sys.executable, "-m", "laneplan.cli", *map(str, command)], check=True, capture_output=True)
    print(f"From the street file to the report: {time.monotonic() - started:.0f} s")


def whole_streets(items):
    """Lists of ids: each name, each connected stretch of a name, and everything without a name by itself."""
    streets = items.filter(kind="street").drop_nulls("name")
    choices = {(item,) for item in items.join(streets, on="segment_id", how="anti")["segment_id"]}
    for _, street in streets.group_by("name"):
        ids = street["segment_id"].to_numpy()
        nodes, ends = np.unique(street.select("from_node", "to_node").to_numpy(), return_inverse=True)
        joins = coo_array((np.ones(len(ids)), tuple(ends.reshape(-1, 2).T)), (len(nodes), len(nodes)))
        part = connected_components(joins, directed=False)[1][ends.reshape(-1, 2)[:, 0]]
        choices |= {tuple(ids.tolist()), *(tuple(ids[part == number].tolist()) for number in set(part))}
    return sorted(choices)


class Greedy:
    """Gains are exact. After a purchase they are worked out again for all choices near it, and for the best."""

    def __init__(self, model, items, worth):
        self.model = model
        self.worth = worth
        items = items.join(model.barriers.filter("can_open"), on="segment_id", how="semi")
        self.cost = dict(items.select("segment_id", "budget_km").rows())
        self.choices = whole_streets(items)
        self.row = {item: row for row, item in enumerate(model.barriers["segment_id"])}
        network = model.network
        span_xy = network.graph.plane.to_metres(network.lonlat(np.arange(len(network.spans))))
        self.points = defaultdict(list)
        for segment, xy in zip(network.moves.segment, span_xy, strict=True):
            self.points[segment].append(xy)
        crossings = network.graph.plane.to_metres(network.graph.crossings.select("lon", "lat").to_numpy())
        for row, xy in enumerate(crossings, network.graph.segments.height):
            self.points[row].append(xy)
        self.home_xy = span_xy[network.homes["span"].to_numpy()]
        self.first_gains = {}

    def xy(self, choice):
        return np.array([xy for item in choice for xy in self.points[self.row[item]]])

    def gain(self, choice, is_open, known):
        """Only the journeys that are long enough to pass the choice are searched."""
        opened = is_open.copy()
        opened[[self.row[item] for item in choice]] = True
        journeys = self.model.journeys
        apart_m = KDTree(self.xy(choice)).query(self.home_xy)[0][journeys["home"].to_numpy()]
        near = journeys.filter(apart_m <= self.model.detour * journeys["shortest_m"].to_numpy() + 100)
        after = reached(self.model.network, near, self.model.detour, opened, known)
        return float((self.worth * (after & ~known)).sum()), opened, after

    def plan(self, budget_km):
        built = set()
        is_open, known = self.model.is_open, self.model.today
        for choice in self.choices:
            if choice not in self.first_gains:
                self.first_gains[choice] = self.gain(choice, is_open, known)[0]
        gains = dict(self.first_gains)
        fresh = set(gains)

        def price(choice):
            return sum(self.cost[item] for item in choice if item not in built)

        while True:
            left = budget_km - sum(self.cost[item] for item in built)
            queue = [(-gains[choice] / price(choice), choice) for choice in gains if 0 < price(choice) <= left]
            heapq.heapify(queue)
            while queue and queue[0][1] not in fresh:
                _, choice = heapq.heappop(queue)
                gains[choice] = self.gain(choice, is_open, known)[0]
                fresh.add(choice)
                heapq.heappush(queue, (-gains[choice] / price(choice), choice))
            if not queue or queue[0][0] == 0:
                return sorted(built)
            best = queue[0][1]
            _, is_open, known = self.gain(best, is_open, known)
            built.update(best)
            fresh = set()
            bought = self.xy(best)
            for choice in gains:  # A purchase can make its neighbours worth more, which a lazy greedy would miss.
                if np.linalg.norm(self.xy(choice)[:, None] - bought, axis=2).min() <= NEIGHBOUR_M:
                    gains[choice] = np.inf


def main(folder):
    city = laneplan.Workspace(folder)
    scenario = city.settings.scenarios["default"]
    inputs = current_inputs(city.paths, city.settings, scenario)
    model = access_model(inputs, scenario)
    weights = np.array([scenario.destination_weights.get(kind, 1.0) for kind in DESTINATION_KINDS])
    worth = np.outer(weights / weights[model.kinds].sum(), model.homes)
    started = time.process_time()
    problem = problem_of(inputs, scenario)
    print(f"{model.homes.sum():,.0f} homes; routes found in {time.process_time() - started:.1f} CPU s")
    greedy = Greedy(model, inputs.items, worth)

    def row(budget_km, method, ids, started, **more):
        seconds = time.process_time() - started
        after = model.under(ids)
        shares = {DESTINATION_KINDS[kind]: np.average(after[kind], weights=model.homes) for kind in model.kinds}
        built = inputs.among(ids)
        figures = {"km": built["budget_km"].sum(), "crossings": built.filter(kind="crossing").height}
        gained = (worth * (after & ~model.today)).sum()
        return {"budget_km": budget_km, "method": method, "homes": gained, **shares, **figures, "cpu_s": seconds} | more

    rows = [row(0, "today", [], time.process_time())]
    for budget_km in BUDGETS_KM:
        started = time.process_time()
        ours = solver.solve(problem, budget_km, scenario.utility, scenario.solver)
        rows.append(row(budget_km, "ours", ours.segment_ids, started, gap=ours.gain_gap))
        started = time.process_time()
        rows.append(row(budget_km, "greedy", greedy.plan(budget_km), started))
    with pl.Config(tbl_cols=-1, tbl_width_chars=200, float_precision=3):
        print(pl.DataFrame(rows))


if __name__ == "__main__":
    if sys.argv[1:]:
        main(Path(sys.argv[1]))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            first_run(Path(scratch, "aachen"))
            main(Path(scratch, "aachen"))
