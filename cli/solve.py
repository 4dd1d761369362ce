"""`laneplan solve`: solve a planning instance, with no workspace."""

import json
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from laneplan.cli.options import ModelFlags, given
from laneplan.models.base import checked
from laneplan.models.errors import InputError
from laneplan.models.question import Question
from laneplan.models.scenario import Scenario

if TYPE_CHECKING:
    from laneplan.tasks.planning.solver import Problem, Solution


def solve(
    folder: Path,
    /,
    *,
    budget_km: float | None = None,
    budget: float | None = None,
    phases: Annotated[list[float] | None, Parameter(consume_multiple=True)] = None,
    min_project_m: float = 0.0,
    close_gaps: bool = False,
    curve: bool = False,
    out: Path | None = None,
    model: ModelFlags | None = None,
) -> None:
    """Solve a planning instance, with no workspace. Ctrl-C gives the best plan so far.

    Parameters
    ----------
    folder
        Holds segments.parquet, routes.parquet and, optionally, districts.csv.
    budget_km
        Kilometres of new lanes.
    budget
        Money, in the unit of the segments' cost column.
    phases
        Budgets of earlier phases, each counted from the start. Each phase contains the one before.
    min_project_m
        Build no connected group of segments shorter than this.
    close_gaps
        Allow a shorter group where riders cross it from one existing lane to another.
    curve
        Add the budget curve and its build order, with fixed routes.
    out
        The JSON file to write. Default: standard output.
    """
    from laneplan.tasks.planning import solver
    from laneplan.tasks.reading.files.atomic import replacing

    settings = checked(Question, given(model)).over(Scenario(budget_km=0))
    utility = settings.utility
    route_choice = settings.route_choice
    options = settings.solver
    total = budget if budget_km is None else budget_km
    if total is None or None not in (budget, budget_km):
        raise InputError("one budget is needed", "Give either --budget-km, or --budget in money.")
    if out is not None and (out.is_dir() or not out.parent.is_dir()):
        raise InputError("no file can be written here", "Name a file in a folder that exists.", out)
    in_money = budget is not None
    problem = solver.read_instance(folder, in_money=in_money, min_project_m=min_project_m, close_gaps=close_gaps)
    budgets = [*(phases or ()), total]
    solutions = solver.solve_phases(problem, budgets, utility, options=options, route_choice=route_choice)
    result = _described(problem, solutions[-1], settings)
    for name, value in {"utility": utility, "route_choice": route_choice, "options": options}.items():
        result[name] = value and json.loads(value.model_dump_json(exclude_none=True))
    if phases:
        result["phases"] = [_described(problem, solution, settings) for solution in solutions]
    if route_choice:
        flows = solver.predicted_flows(problem, solutions[-1].segment_ids, utility, route_choice)
        result["flows"] = flows.filter(flows["before"] + flows["after"] > 0).to_dict(as_series=False)
    if curve:
        whole = solver.budget_curve(problem, utility)
        result["curve"] = {name: getattr(whole, name).to_dict(as_series=False) for name in ("break_points", "order")}
    text = json.dumps(result, allow_nan=False) + "\n"
    if out is not None:
        with replacing(out) as partial:
            partial.write_text(text, encoding="utf-8")
    else:
        sys.stdout.write(text)
    for solution in solutions:
        print(solution, file=sys.stdout if out else sys.stderr)


def _described(problem: "Problem", solution: "Solution", settings: Scenario) -> dict[str, Any]:
    from laneplan.tasks.planning.solver import measures

    found = measures(problem, solution.segment_ids, settings.utility, settings.route_choice)
    return asdict(solution) | {"gap": solution.gap, "gain_gap": solution.gain_gap, "measures": found.model_dump()}
