"""How near each estimator comes to the true demand of a simulated fleet, and what that is worth to a plan.

python benchmarks/decensoring.py
"""

import tempfile
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from laneplan.models.demand import DemandSettings
from laneplan.models.month import Month
from laneplan.models.planning import Utility
from laneplan.models.streets import StreetSettings
from laneplan.models.supply import Supply
from laneplan.tasks.demand.months.decensoring import correct
from laneplan.tasks.network.streets import build_network
from laneplan.tasks.planning import solver
from laneplan.tasks.simulation.month import simulate_month, snapshots
from laneplan.tasks.simulation.town import write_town

ZONE, DAYS, SEEDS, BUDGETS_KM = "Europe/Lisbon", 30, range(5), (3, 5, 10)
FLEETS = {"Evenly stocked": {"bikes": 1150}, "West neglected": {"bikes": 1900, "west_favour": 0.15}}
START = datetime(2024, 6, 1, tzinfo=ZoneInfo(ZONE))


def trial(seed, fleet):
    with tempfile.TemporaryDirectory() as scratch:
        network = build_network(StreetSettings(file=write_town(Path(scratch, "town.osm.pbf"), seed)))
    month = simulate_month(network, START, DAYS, rides_per_day=1500, seed=seed, interval_s=120, **fleet)
    rides = month.batch.trips.with_columns(ride_id=pl.int_range(pl.len()))
    served = month.wanted.filter("served").with_columns(ride_id=pl.int_range(pl.len()))
    events = Supply(month.batch.events)
    polled = Supply(stock=snapshots(month.batch.events, START, START + timedelta(days=DAYS), timedelta(minutes=5)))
    default = DemandSettings()
    cases = {
        "None": (Supply(), default),
        "The paper's, from events": (events, DemandSettings(estimator="paper")),
        "Default, from events": (events, default),
        "Default, from 5-minute snapshots": (polled, default),
        "Default, stock inferred from rides": (Supply(), DemandSettings(infer_stock=True)),
    }
    segments = network.segments.with_columns(existing=pl.col("kind") == "path", never_build=pl.col("kind") == "barred")
    truth = solver.Problem.from_frames(segments, month.wanted.select("segment_ids", weight=1.0))
    best = [solver.solve(truth, budget, Utility()) for budget in BUDGETS_KM]
    for name, (supply, settings) in cases.items():
        seen = rides.filter(pl.col("excluded").is_null()) if settings.infer_stock else rides
        weights = correct(seen, supply, Month(2024, 6).span(ZONE), ZONE, DAYS, settings).weights
        weighed = served.join(weights, on="ride_id", how="left").with_columns(pl.col("weight").fill_null(1.0))
        true_counts = np.bincount(month.wanted["origin"])
        estimate = np.bincount(weighed["origin"], weighed["weight"], len(true_counts))
        problem = solver.Problem.from_frames(segments, weighed.select("segment_ids", "weight"))
        plans = [solver.solve(problem, budget, Utility()).segment_ids for budget in BUDGETS_KM]
        shares = [
            (solver.evaluate(truth, plan, Utility()) - top.baseline) / (top.objective - top.baseline)
            for plan, top in zip(plans, best, strict=True)
        ]
        total = true_counts.sum()
        yield name, estimate.sum() / total, np.abs(estimate - true_counts).sum() / total, np.mean(shares)


def main():
    print("| Fleet | Correction | Total / true | Error summed over cells | Plan's true benefit / best |")
    print("|---|---|---|---|---|")
    for title, fleet in FLEETS.items():
        rows = [row for seed in SEEDS for row in trial(seed, fleet)]
        results = pl.DataFrame(rows, ["name", "total", "error", "plan"], orient="row")
        for (name,), runs in results.group_by("name", maintain_order=True):
            total, plan = runs["total"], runs["plan"]
            totals = f"{total.mean():.3f} ({total.min():.3f} to {total.max():.3f})"
            plans = f"{plan.mean():.2%} ({plan.min():.2%} to {plan.max():.2%})"
            print(f"| {title} | {name} | {totals} | {runs['error'].mean():.1%} | {plans} |", flush=True)


if __name__ == "__main__":
    main()
