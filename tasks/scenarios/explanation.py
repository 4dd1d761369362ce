"""Why a street is in a plan, or why it is not: the plan is made again with the opposite decision."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from laneplan.models.errors import InputError
from laneplan.models.plan import Changes, PlanRecord
from laneplan.models.plan_inputs import PlanInputs
from laneplan.tasks.corridors.changes import changes_between
from laneplan.tasks.scenarios.problems import BUILDABLE, problem_of, solve_among_many


@dataclass(frozen=True)
class Alternative:
    """The best plan for the same budget under one more rule."""

    benefit_change: float
    """As a share of the plan's benefit."""
    changes: Changes


@dataclass(frozen=True)
class Explanation:
    street: pl.DataFrame
    """Its segments, with `chosen`. Their counts of rides are exact, and so not for publishing."""
    alternatives: dict[str, Alternative | None]
    """For never_build, if the plan chose some of it, and must_build, if it left some out. None if out of reach."""


def explain_street(inputs: PlanInputs, record: PlanRecord, plan_ids: Sequence[int], street: pl.Series) -> Explanation:
    """Plan without the street, and with all of it that is ridden (all of it, if none is).

    `street` marks the street's rows of `inputs.segments`.
    """
    segments = inputs.segments.filter(street).with_columns(chosen=pl.col("segment_id").is_in(list(plan_ids)))
    undecided = segments.filter(BUILDABLE, ~pl.col("never_build"), ~pl.col("must_build"))
    ridden = undecided.filter(pl.col("rides") > 0)
    if ridden.is_empty():
        ridden = undecided
    alternatives = {}
    if undecided["chosen"].any():
        alternatives["never_build"] = _under_rule(inputs, record, plan_ids, "never_build", undecided)
    if not ridden["chosen"].all():
        alternatives["must_build"] = _under_rule(inputs, record, plan_ids, "must_build", ridden)
    return Explanation(segments, alternatives)


def _under_rule(
    inputs: PlanInputs, record: PlanRecord, plan_ids: Sequence[int], rule: str, segments: pl.DataFrame
) -> Alternative | None:
    scenario = record.scenario
    ruled = inputs.segments.with_columns(pl.col(rule) | pl.col("segment_id").is_in(segments["segment_id"].implode()))
    problem = problem_of(replace(inputs, segments=ruled), scenario)
    try:
        other = solve_among_many(problem, scenario.limit, scenario.utility, scenario.solver, scenario.route_choice)
    except InputError:
        return None
    objective = record.result.final.objective
    benefit = objective - record.result.baseline
    changes = changes_between(inputs.among(plan_ids), inputs.among(other.segment_ids))
    return Alternative((other.objective - objective) / (benefit or 1), changes)
