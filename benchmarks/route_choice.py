"""Planning with route choice: our method beside the paper's MILP, and on whole cities."""

import time

from planning_instances import (
    USAGE,
    amherst_rides,
    argument_parser,
    cached,
    hamburg_pairs,
    network_of,
    print_table,
    read_frames,
    run_solve,
    segments_of,
    simulated_rides,
    usage_of,
)

from laneplan.models.planning import RouteChoice, SolverOptions, Utility
from laneplan.tasks.demand.matching import choice_sets
from laneplan.tasks.planning.solver import Problem, evaluate, solve


def milp(arguments):
    """A few simulated rides in a small town without lanes, which is what the MILP can solve."""
    network = network_of(None, size_km=1.2)
    segments, choice = segments_of(network).drop("existing"), RouteChoice()

    def row(rides, utility):
        sets = choice_sets(network, simulated_rides(network, rides, stations=30), alternatives=2)
        problem = Problem.from_frames(segments, sets)
        solve(problem, 1.0, utility, route_choice=choice)  # Loads the compiled code.
        ours = solve(problem, 2.0, utility, route_choice=choice)
        exact = solve(problem, 2.0, utility, SolverOptions(method="milp", time_limit_s=arguments.limit), choice)
        over = "over " if exact.status == "time limit" else ""
        name = f"λ = {utility.pair_bonus:g}" if utility.pair_bonus else f"α = {utility.alpha}"
        gains = (f"{plan.objective - plan.baseline:.2f}" for plan in (ours, exact))
        times = f"{ours.seconds:.2f}", f"{over}{exact.seconds:.0f}", f"{over}{exact.seconds / ours.seconds:,.0f}"
        return name, sets["od_id"].n_unique(), sets.height, *gains, *times

    header = "Utility | Pairs | Routes | Our gain | MILP's gain | Ours (s) | MILP (s) | Times sooner"
    print_table(
        header, (row(rides, utility) for rides in arguments.rides for utility in (Utility(pair_bonus=2), Utility()))
    )


def town_rides(_):
    network = network_of(None)
    return network, simulated_rides(network, 10_000, stations=60)


def cities(arguments):
    """Choice sets, then the whole `laneplan solve --route-choice` command."""
    real = {"amherst": (amherst_rides, 10), "hamburg": (hamburg_pairs, 50)}
    places = {name: case for name, case in real.items() if (arguments.data / name).is_dir()}

    def row(name, rides_of, budget):
        network, rides = rides_of(arguments.data)
        started = time.perf_counter()
        sets = choice_sets(network, rides)
        sets_s = time.perf_counter() - started
        folder = cached(arguments.cache / f"{name}-choices-{sets.height}", lambda: (segments_of(network), sets))
        plan = run_solve(folder, "--budget-km", budget, "--route-choice")
        problem = Problem.from_frames(*read_frames(folder))
        fixed = evaluate(problem, solve(problem, budget, Utility()).segment_ids, Utility(), RouteChoice())
        lead = (plan["objective"] - fixed) / (fixed - plan["baseline"])
        sizes = f"{sets['od_id'].n_unique():,}", f"{sets.height:,}"
        return name, *sizes, budget, f"{lead:+.2%}", f"{sets_s:.0f}", *usage_of(plan)

    header = "City | Pairs | Routes | Budget (km) | Gain over fixed routes | Choice sets (s) | " + USAGE
    print_table(header, (row(name, *case) for name, case in (places or {"simulated": (town_rides, 10)}).items()))


if __name__ == "__main__":
    tables = {table.__name__: table for table in (milp, cities)}
    parser = argument_parser(__doc__)
    parser.add_argument("table", nargs="?", choices=tables, default="milp")
    parser.add_argument("--rides", type=int, nargs="+", default=[6, 10, 16], help="sizes of the MILP's instances")
    parser.add_argument("--limit", type=float, default=180, help="the MILP's time limit in seconds")
    chosen = parser.parse_args()
    tables[chosen.table](chosen)
