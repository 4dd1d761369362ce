"""Planning with fixed routes: the paper's comparison of methods, the full instance, rules, and ten times its size."""

import math
import time
from itertools import product

import polars as pl
from planning_instances import (
    USAGE,
    amherst_rides,
    argument_parser,
    cached,
    hamburg_pairs,
    print_table,
    read_frames,
    run_solve,
    segments_of,
    simulated,
    usage_of,
)

from laneplan.models.planning import SolverOptions, Utility
from laneplan.tasks.planning.solver import Problem, solve

BUDGETS_KM, ALPHAS = (30, 50, 100), (1.02, 1.05, 1.1)


def instance(arguments):
    hamburg = arguments.data / "hamburg"
    if hamburg.is_dir():
        return hamburg
    print("Hamburg is absent, so this is a simulated town.")
    return simulated(arguments.cache, None, 109_640, stations=200)


def methods(arguments):
    """Each gap is to the lowest bound that any of the methods proved."""
    segments, routes = read_frames(instance(arguments))
    problem = Problem.from_frames(segments, routes.head(arguments.routes))
    solve(problem, 1, Utility())  # Loads the compiled code.

    def row(case, alpha, budget):
        utility = Utility(alpha=alpha, saturation_km=math.inf)
        ours, greedy = (solve(problem, budget, utility, SolverOptions(method=name)) for name in ("ours", "greedy"))
        slow = SolverOptions(method="gu-lag", time_limit_s=arguments.limit)
        gu_lag = solve(problem, budget, utility, slow) if case < arguments.gu_lag else None
        bound = min(plan.upper_bound for plan in (ours, gu_lag) if plan and plan.upper_bound)
        yield from (budget, alpha)
        for plan in (ours, gu_lag, greedy):
            over = "over " if plan and plan.status == "time limit" else ""
            yield from (f"{over}{plan.seconds:,.2f}", f"{1 - plan.objective / bound:.3%}") if plan else ("", "")

    header = "Budget (km) | α | Ours (s) | Gap | GU-Lag (s) | Gap | Greedy (s) | Gap"
    print_table(header, (row(case, *values) for case, values in enumerate(product(ALPHAS, BUDGETS_KM))))


def full(arguments):
    """The whole command on all routes, without saturation."""
    folder = instance(arguments)
    known = {}
    if (folder / "reference.csv").exists():
        known = {tuple(row[:3]): row[4] for row in pl.read_csv(folder / "reference.csv").rows()}
    run_solve(folder, "--budget-km", 1)

    def row(alpha, bonus, budget):
        flags = ("--lambda", bonus) if bonus else ("--alpha", alpha)
        plan = run_solve(folder, "--budget-km", budget, *flags, "--saturation-km", "inf")
        best = known.get((alpha, bonus, budget))
        lead = f"{plan['objective'] / best - 1:+.3%}" if best else ""
        name = f"λ = {bonus}" if bonus else f"α = {alpha}"
        return name, budget, f"{plan['objective']:,.0f}", lead, *figures(plan)

    utilities = [(1, 2), (1, 10), *((alpha, 0) for alpha in ALPHAS)]
    header = "Utility | Budget (km) | Objective | Over best known | Gap | " + USAGE
    print_table(header, (row(*utility, budget) for utility, budget in product(utilities, BUDGETS_KM)))


def scale(arguments):
    """1.1 million simulated routes, with the default saturation and the network's own lanes and paths."""
    porto = arguments.data / "networks" / "porto.osm.pbf"
    folder = simulated(arguments.cache, porto if porto.exists() else None, 1_100_000, stations=1000, size_km=15)

    def row(alpha, budget, engineered):
        rules = ("--min-project-m", 200, "--close-gaps", "--phases", budget / 3, budget * 2 / 3) if engineered else ()
        plan = run_solve(folder, "--budget-km", budget, "--alpha", alpha, *rules)
        return alpha, budget, "yes" if engineered else "no", f"{plan['gain_gap']:.3%}", *figures(plan)

    cases = ((1.05, 30, True), (1.05, 30, False), (1.05, 100, False), (1.05, 300, False), (1.1, 100, False))
    header = "α | Budget (km) | 200 m, 3 phases | Gap of the gain | Gap | " + USAGE
    print_table(header, (row(*case) for case in cases))


def rules(arguments):
    """A minimum project length of 200 m that may close gaps, and a re-solve with a street ruled out."""

    def rows(name, rides_of, budgets):
        def build():
            network, rides = rides_of(arguments.data)
            merged = rides.group_by("segment_ids", maintain_order=True).agg(pl.col("weight").sum())
            return segments_of(network).with_columns(network.segments["stress"]), merged

        segments, routes = read_frames(cached(arguments.cache / f"{name}-stress", build))
        for quiet, budget in product((0, 1), budgets):
            lanes = segments.with_columns(existing=pl.col("existing") | (pl.col("stress") <= quiet))
            problem = Problem.from_frames(lanes, routes, min_project_m=200, close_gaps=True)
            free = solve(problem.with_rules(min_project_m=0), budget, Utility())
            started = time.process_time()
            plan = solve(problem, budget, Utility())
            solved = time.process_time()
            changed = problem.with_rules(never_build=plan.segment_ids[:3])
            solve(changed, budget, Utility(), SolverOptions(gap=0.01), start=plan.segment_ids)
            seconds = f"{solved - started:.2f}", f"{time.process_time() - solved:.2f}"
            loss = (free.objective - plan.objective) / (free.objective - free.baseline)
            yield name, "yes" if quiet else "no", budget, f"{loss:.2%}", f"{plan.gain_gap:.3%}", *seconds

    cities = {"Amherst": (amherst_rides, (5, 10)), "Hamburg": (hamburg_pairs, (10, 30))}
    present = {name: case for name, case in cities.items() if (arguments.data / name.lower()).is_dir()}
    header = "City | Quiet streets count | Budget (km) | Cost of the rule | Gap of the gain | CPU (s) | Re-solve (s)"
    print_table(header, (row for name, case in present.items() for row in rows(name, *case)))


def figures(plan):
    return f"{plan['gap']:.3%}", *usage_of(plan)


if __name__ == "__main__":
    tables = {table.__name__: table for table in (methods, full, rules, scale)}
    parser = argument_parser(__doc__)
    parser.add_argument("table", nargs="?", choices=tables, default="methods")
    parser.add_argument("--routes", type=int, default=2000, help="how many routes the methods are compared on")
    parser.add_argument("--gu-lag", type=int, default=1, help="in how many of the nine cases GU-Lag runs")
    parser.add_argument("--limit", type=float, default=1200, help="GU-Lag's time limit in seconds")
    chosen = parser.parse_args()
    tables[chosen.table](chosen)
