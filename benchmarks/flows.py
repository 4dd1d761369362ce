"""How far inferred flows are from the street: against Amherst's GPS traces, and three cities' counters.

python benchmarks/flows.py traces
python benchmarks/flows.py counters
"""

import argparse
import tempfile
from pathlib import Path

import polars as pl
from cities import files_source, hamburg, portland, toronto
from commands import DATA

from laneplan import Problem, Utility, Workspace, evaluate, solve
from laneplan.models.streets import StreetSettings
from laneplan.tasks.demand.matching import Matcher
from laneplan.tasks.network.streets import build_network
from laneplan.tasks.reading.ingest import read_rides

BUDGETS_KM = (2, 5, 10)
UTILITY = Utility(alpha=1.05)
ZONE = "America/New_York"
COMMON = """
[privacy]
min_count = 1
[report]
resamples = 0
[scenarios.default]
budget_km = 2
alpha = 1.05
"""
OCTOBER = 'window_months = 1\nlast_month = "2019-10"\n'


def run(folder, settings):
    folder.mkdir()
    (folder / "laneplan.toml").write_text(settings)
    city = Workspace(folder)
    city.run()
    return city


def october_journeys(network, files):
    """The true routes of well-matched rides that end about 300 m or more from their start, and their ends alone."""
    rides, _ = read_rides(files, ZONE, notify=print)
    matches = Matcher(network).match(rides)
    well_matched = matches.outcomes.filter(pl.col("quality") > 0.8, status="matched")
    fixes = rides.points.join(well_matched, on="ride_id", how="semi").sort("time").group_by("ride_id")
    first = fixes.first().select("ride_id", started_at="time", start_lon="lon", start_lat="lat")
    last = fixes.last().select("ride_id", ended_at="time", end_lon="lon", end_lat="lat")
    across = (pl.col("end_lon") - pl.col("start_lon")).abs() + (pl.col("end_lat") - pl.col("start_lat")).abs()
    in_october = pl.col("started_at").dt.convert_time_zone(ZONE).dt.month() == 10
    ends = first.join(last, on="ride_id").filter(across > 0.003, in_october).sort("ride_id")
    return matches.routes.join(ends, on="ride_id", how="semi"), ends.drop("ride_id")


def misplaced(network, routes, city):
    """The share of the inferred distance that would have to move to other segments to give the true flows."""
    true = routes["segment_ids"].explode().alias("segment_id").value_counts(name="true")
    inferred = city.query("SELECT segment_id, observed_per_day AS inferred FROM segment_demand WHERE month = '2019-10'")
    flows = network.segments.join(true, on="segment_id", how="left").join(inferred, on="segment_id", how="left")
    metres = flows.select(pl.col("true", "inferred").fill_null(0) * pl.col("length_m"))
    shares = metres.select(pl.all() / pl.all().sum())
    return (shares["inferred"] - shares["true"]).clip(lower_bound=0).sum()


def benefit_kept(problem, city, budget_km):
    """The gain of the workspace's plan on the true routes, over the gain of the best plan for them."""
    plan = city.what_if(budget_km=budget_km)
    chosen = city.query("SELECT segment_id FROM plan_segments WHERE plan_id = $plan", plan=plan.record.plan_id)
    best = solve(problem, budget_km, UTILITY)
    return (evaluate(problem, chosen["segment_id"], UTILITY) - best.baseline) / (best.objective - best.baseline)


def against_traces(data, scratch):
    streets, files = data / "amherst" / "amherst.osm.pbf", sorted((data / "amherst" / "rides").iterdir())
    network = build_network(StreetSettings(file=streets))
    routes, ends = october_journeys(network, files)
    ends.write_csv(scratch / "ends.csv")
    segments = network.segments.with_columns(
        existing=(pl.col("kind") == "path") | pl.col("facility").is_in(["protected", "painted"]),
        never_build=pl.col("kind") != "street",
    )
    problem = Problem.from_frames(segments, routes.select("segment_ids", weight=1.0))
    alone = f"timezone = '{ZONE}'\n[streets]\nfile = '{streets}'\n" + files_source("ends", [scratch / "ends.csv"])
    taught = alone + files_source("traces", [file for file in files if "2019_09" in file.name])
    print(f"| {ends.height:,} journeys | Misplaced | Kept at 2 km | 5 km | 10 km |\n|---|--:|--:|--:|--:|")
    for name, settings in {"From the ends alone": alone, "Taught by September": taught}.items():
        city = run(scratch / name, settings + COMMON + OCTOBER)
        kept = " | ".join(f"{benefit_kept(problem, city, budget_km):.1%}" for budget_km in BUDGETS_KM)
        print(f"| {name} | {misplaced(network, routes, city):.1%} | {kept} |", flush=True)


def against_counters(data, scratch):
    print("| City | Sites | r² | Rank correlation | Model | Left-out error | Constant | Scaled flows |")
    print("|---|--:|--:|--:|---|--:|--:|--:|")
    for name, settings in {"hamburg": hamburg, "toronto": toronto, "portland": portland}.items():
        city = run(scratch / name, f"{settings(data)}[privacy]\nmin_count = 1\n")
        fit = city.query("FROM counter_fits WHERE is_current").row(0, named=True)
        agreement = "{sites} | {r2:.2f} | {rank_correlation:.2f}".format(**fit)
        errors = "{model} | {error:.0%} | {constant_error:.0%} | {scaled_error:.0%}".format(**fit)
        print(f"| {name.title()} | {agreement} | {errors} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("against", choices=["traces", "counters"])
    parser.add_argument("--data", type=Path, default=DATA)
    options = parser.parse_args()
    if not options.data.is_dir():
        parser.error(f"this benchmark needs real cities, and {options.data} is missing. Name their folder with --data.")
    with tempfile.TemporaryDirectory() as scratch:
        compare = against_traces if options.against == "traces" else against_counters
        compare(options.data.resolve(), Path(scratch))


if __name__ == "__main__":
    main()
