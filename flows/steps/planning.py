"""Making a plan, and storing it as a new version."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import polars as pl

from laneplan.flows.steps import log
from laneplan.flows.steps.groundwork import TOTALS, Groundwork, gather
from laneplan.flows.steps.problems import has_equity_weights, problem_of
from laneplan.models.errors import TransientError
from laneplan.models.fingerprint import code_version
from laneplan.models.plan import Phase, PlanData, PlanRecord, PlanResult
from laneplan.models.scenario import Scenario
from laneplan.models.settings import Settings
from laneplan.models.workspace import Workspace
from laneplan.tasks import planning
from laneplan.tasks.corridors.changes import changes_between
from laneplan.tasks.corridors.tables import corridor_tables, district_table
from laneplan.tasks.store.database import Database
from laneplan.tasks.store.demands import has_demand
from laneplan.tasks.store.plans import latest_version, next_plan_id, plan_segments, save_plan
from laneplan.tasks.store.warehouse import reading, writing


@dataclass(frozen=True)
class Draft:
    """A plan that has no name yet. `tables` are its rows of the warehouse's `plan_` tables."""

    scenario: Scenario
    result: PlanResult
    tables: dict[str, pl.DataFrame]


def plan_scenarios(workspace: Workspace, settings: Settings) -> list[PlanRecord]:
    """The plan of each named scenario: a new version if its data or settings differ from the last one's."""
    records = []
    for name, scenario in settings.scenarios.items():
        ground = gather(workspace, settings, scenario)
        with reading(workspace) as db:
            same = _same_plan(db, name, scenario, ground.data)
        log.info(f"Planning {name}{': unchanged' if same else ''}")
        records.append(same or store_plan(workspace, name, ground, whole_draft((ground, scenario)), once=True))
    return records


def whole_draft(job: tuple[Groundwork, Scenario]) -> Draft:
    """For flows, which Ctrl-C ends. Only a what-if settles for the best plan so far."""
    draft = draft_plan(job)
    if draft.result.status == "interrupted":
        raise KeyboardInterrupt
    return draft


def draft_plan(job: tuple[Groundwork, Scenario]) -> Draft:
    ground, scenario = job
    model = scenario.utility, scenario.route_choice
    problem = problem_of(ground, scenario)
    budgets = _phase_budgets(scenario, float(problem.cost[problem.must_build].sum()))
    solutions = planning.solve_phases(problem, budgets, scenario.utility, scenario.solver, scenario.route_choice)
    final = solutions[-1]
    ids = final.segment_ids
    plain = problem_of(ground, scenario, equity=False) if has_equity_weights(ground) else problem
    segments, corridors = corridor_tables(
        ground.segments,
        _phase_of_each(solutions),
        lambda groups: planning.drop_losses(problem, ids, groups, *model),
        scenario.min_project_m,
    )
    flows = ground.segments.select("segment_id", *TOTALS)
    if scenario.route_choice:
        predicted = planning.predicted_flows(plain, ids, scenario.utility, scenario.route_choice)
        flows = flows.join(
            predicted.select("segment_id", before_per_day="before", after_per_day="after"), on="segment_id"
        )
    result = PlanResult(
        phases=tuple(_phase(budget, solution, ground) for budget, solution in zip(budgets, solutions, strict=True)),
        baseline=final.baseline,
        gain_gap=final.gain_gap,
        objective_without_min_project=_without_min_project(ground, scenario, final),
        method=final.method,
        milp_solver=final.milp_solver,
        milp_licence=final.milp_licence,
        status=final.status,
        measures=planning.measures(plain, ids, *model),
        measures_before=planning.measures(plain, (), *model),
    )
    tables = {
        "segments": segments,
        "corridors": corridors,
        "flows": flows.filter(pl.any_horizontal(pl.exclude("segment_id") > 0)).sort("segment_id"),
        "districts": district_table(ground.segments, ids, ground.data.districts, scenario.in_money),
    }
    return Draft(scenario, result, tables)


def store_plan(workspace: Workspace, name: str, ground: Groundwork, draft: Draft, *, once: bool = False) -> PlanRecord:
    """With `once`, an equal plan that another process has stored in the meantime is taken instead."""
    chosen = ground.segments.join(draft.tables["segments"], on="segment_id", how="semi")
    with writing(workspace) as db:
        if once and (same := _same_plan(db, name, draft.scenario, ground.data)):
            return same
        if not all(has_demand(db, demand_id) for demand_id in ground.data.months):
            raise TransientError("a run replaced the demand while this plan was being made", "Ask again.")
        before = latest_version(db, name)
        record = PlanRecord(
            plan_id=next_plan_id(db),
            name=name,
            version=before.version + 1 if before else 1,
            created_at=datetime.now(UTC),
            code_version=code_version(),
            scenario=draft.scenario,
            data=ground.data,
            result=draft.result,
            changes=changes_between(plan_segments(db, before), chosen) if before else None,
        )
        save_plan(db, record, ground.inputs, draft.tables)
    return record


def _same_plan(db: Database, name: str, scenario: Scenario, data: PlanData) -> PlanRecord | None:
    """The name's newest version, if it answers this very question."""
    latest = latest_version(db, name)
    is_same = latest and (latest.scenario, latest.data, latest.code_version) == (scenario, data, code_version())
    return latest if is_same else None


def _phase_budgets(scenario: Scenario, must_build_cost: float) -> list[float]:
    """Equal steps, except that the first has room for all must-builds."""
    steps = [scenario.limit * phase / scenario.phases for phase in range(1, scenario.phases)]
    return sorted({*(min(max(step, must_build_cost), scenario.limit) for step in steps), scenario.limit})


def _phase_of_each(solutions: Sequence[planning.Solution]) -> pl.DataFrame:
    rows = [(segment, phase) for phase, solution in enumerate(solutions, 1) for segment in solution.segment_ids]
    frame = pl.DataFrame(rows, {"segment_id": pl.Int64, "phase": pl.Int32}, orient="row")
    return frame.unique("segment_id", keep="first")


def _phase(budget: float, solution: planning.Solution, ground: Groundwork) -> Phase:
    costs = ground.segments.filter(pl.col("segment_id").is_in(list(solution.segment_ids)))["cost"]
    priced = not costs.has_nulls() and ground.segments["cost"].is_not_null().any()
    return Phase(
        budget=budget,
        length_km=solution.length_km,
        cost=sum(costs) if priced else None,
        objective=solution.objective,
        upper_bound=solution.upper_bound,
        gap=solution.gap,
    )


def _without_min_project(ground: Groundwork, scenario: Scenario, solution: planning.Solution) -> float | None:
    if not scenario.min_project_m or solution.status == "interrupted":
        return None
    free = problem_of(ground, scenario.model_copy(update={"min_project_m": 0.0}))
    best = planning.solve(free, scenario.limit, scenario.utility, scenario.solver, scenario.route_choice)
    return max(best.objective, solution.objective)
