"""Questions about one plan that store nothing: how good it is, why a street is in it, whether it can be made again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from laneplan.flows.steps.groundwork import Groundwork, recall
from laneplan.flows.steps.planning import draft_plan
from laneplan.flows.steps.problems import problem_of, solve_among_many
from laneplan.models.errors import InputError
from laneplan.models.plan import Changes, PlanRecord
from laneplan.models.planning import Measures
from laneplan.models.scenario import Scenario
from laneplan.models.workspace import Workspace
from laneplan.tasks import planning
from laneplan.tasks.city.names import named
from laneplan.tasks.city.shapes import StreetMap
from laneplan.tasks.city.street_lists import read_street_list
from laneplan.tasks.corridors.changes import changes_between
from laneplan.tasks.store.plans import plan_segments
from laneplan.tasks.store.warehouse import reading

BUILDABLE = (pl.col("kind") == "street") & ~pl.col("existing")


@dataclass(frozen=True)
class Appraisal:
    """A given plan beside the best one at the same cost."""

    cost: float
    length_km: float
    objective: float
    measures: Measures
    best: planning.Solution
    best_measures: Measures
    changes: Changes
    not_counted_km: float
    """What the plan has on existing lanes, on paths, or where no lane can be built."""
    ruled_out_km: float

    @property
    def share_of_best(self) -> float | None:
        gain = self.best.objective - self.best.baseline
        return (self.objective - self.best.baseline) / gain if gain > 0 else None


@dataclass(frozen=True)
class Alternative:
    """The best plan for the same budget under one more rule."""

    benefit_change: float
    """As a share of the plan's benefit."""
    changes: Changes


@dataclass(frozen=True)
class Explanation:
    street: pl.DataFrame
    """Its segments, with `chosen`."""
    alternatives: dict[str, Alternative | None]
    """For never_build, if the plan chose some of it, and must_build, if it left some out. None if out of reach."""


def drawn_segments(path: Path, layer: str | None, ground: Groundwork) -> tuple[list[int], float]:
    """The segments that a file's lines, areas or street names stand for, and the metres that follow no street."""
    listed, astray_m = read_street_list(path, StreetMap(ground.segments), layer)
    return ground.segments["segment_id"].filter(listed).to_list(), astray_m


def stored_segments(workspace: Workspace, record: PlanRecord) -> list[int]:
    with reading(workspace) as db:
        return plan_segments(db, record)["segment_id"].to_list()


def appraise(ground: Groundwork, scenario: Scenario, segment_ids: Sequence[int]) -> Appraisal:
    """The city's rules are lifted for both plans, since the given one need not keep them."""
    given = _among(ground, segment_ids)
    new = given.filter(BUILDABLE)
    ids, model = new["segment_id"].to_list(), (scenario.utility, scenario.route_choice)
    unruled = ground.segments.with_columns(must_build=False, never_build=False)
    districts = tuple(
        d.model_copy(update=dict.fromkeys(("min_share", "max_km", "max_cost"))) for d in ground.data.districts
    )
    ground = replace(ground, segments=unruled, data=ground.data.model_copy(update={"districts": districts}))
    scenario = scenario.model_copy(update={"min_project_m": 0.0})
    problem, plain = problem_of(ground, scenario), problem_of(ground, scenario, equity=False)
    length_km = sum(new["length_m"]) / 1000
    cost = sum(new["cost"]) if scenario.in_money else length_km
    objective = planning.evaluate(problem, ids, *model)
    best = solve_among_many(problem, cost * (1 + 1e-9), scenario.utility, scenario.solver, scenario.route_choice)
    if best.objective < objective:  # The search stops within its gap, which the given plan may be inside.
        best = replace(best, segment_ids=tuple(ids), objective=objective, cost=cost, length_km=length_km)
    return Appraisal(
        cost=cost,
        length_km=length_km,
        objective=objective,
        measures=planning.measures(plain, ids, *model),
        best=best,
        best_measures=planning.measures(plain, best.segment_ids, *model),
        changes=changes_between(new, _among(ground, best.segment_ids)),
        not_counted_km=sum(given.filter(~BUILDABLE)["length_m"]) / 1000,
        ruled_out_km=sum(new.filter("never_build")["length_m"]) / 1000,
    )


def explain_street(workspace: Workspace, record: PlanRecord, name: str) -> Explanation:
    """Plan without the street, and with all of it that is ridden (all of it, if none is)."""
    ground, scenario, ids = recall(workspace, record), record.scenario, stored_segments(workspace, record)
    street = ground.segments.filter(named(ground.segments, [name])).with_columns(chosen=pl.col("segment_id").is_in(ids))
    undecided = street.filter(BUILDABLE, ~pl.col("never_build"), ~pl.col("must_build"))
    ridden = undecided.filter(pl.col("rides") > 0) if undecided["rides"].sum() else undecided

    def under(rule: str, part: pl.DataFrame) -> Alternative | None:
        ruled = ground.segments.with_columns(pl.col(rule) | pl.col("segment_id").is_in(part["segment_id"].implode()))
        problem = problem_of(replace(ground, segments=ruled), scenario)
        try:
            other = solve_among_many(problem, scenario.limit, scenario.utility, scenario.solver, scenario.route_choice)
        except InputError:
            return None
        objective = record.result.final.objective
        change = (other.objective - objective) / ((objective - record.result.baseline) or 1)
        return Alternative(change, changes_between(_among(ground, ids), _among(ground, other.segment_ids)))

    alternatives = {}
    if undecided["chosen"].any():
        alternatives["never_build"] = under("never_build", undecided)
    if not ridden["chosen"].all():
        alternatives["must_build"] = under("must_build", ridden)
    return Explanation(street, alternatives)


def remake(workspace: Workspace, record: PlanRecord) -> tuple[float, Changes]:
    """Solve a stored plan's problem again: the objective, and how the streets differ from the stored ones."""
    ground = recall(workspace, record)
    draft = draft_plan((ground, record.scenario))
    again = _among(ground, draft.tables["segments"]["segment_id"].to_list())
    return draft.result.final.objective, changes_between(_among(ground, stored_segments(workspace, record)), again)


def _among(ground: Groundwork, segment_ids: Sequence[int]) -> pl.DataFrame:
    return ground.segments.filter(pl.col("segment_id").is_in(list(segment_ids)))
