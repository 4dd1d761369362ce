"""A scenario's inputs and problems, kept in memory for many questions, and the figures of any plan under them.

The benefit of a plan of one segment is that segment's riding, and two plans that differ by one segment give it by
subtraction. So segments whose count may not be published are left out of every figure, and the rest is rounded.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import polars as pl

from laneplan.models.answer import Comparison, Figures, Project
from laneplan.models.errors import InputError
from laneplan.models.plan_inputs import PlanInputs
from laneplan.models.roles import Stage
from laneplan.models.scenario import Scenario
from laneplan.tasks import planning
from laneplan.tasks.corridors.changes import changes_between
from laneplan.tasks.corridors.tables import corridor_tables
from laneplan.tasks.scenarios.evaluation import without_rules
from laneplan.tasks.scenarios.problems import BUILDABLE, has_equity_weights, problem_of
from laneplan.tasks.scenarios.segment_rules import with_segment_rules


class LiveModel:
    """Serves every scenario that is the same up to the stage of the problem. `inputs` have no rules for segments."""

    def __init__(self, inputs: PlanInputs, scenario: Scenario, min_count: int):
        self.inputs = inputs
        self.basis = scenario.up_to(Stage.PROBLEM)
        self._problem = problem_of(inputs, self.basis)
        self._is_shown = (pl.col("rides") >= min_count) | (pl.col("potential_per_day") >= 1)

    @cached_property
    def free_problem(self) -> planning.Problem:
        """With none of the city's or the scenario's rules."""
        if self._problem.districts or self._problem.caps:
            return problem_of(*without_rules(self.inputs, self.basis))
        no_street = self.inputs.segments.filter(pl.col("kind") != "street")["segment_id"]
        return self._problem.with_rules(must_build=(), never_build=no_street)

    @cached_property
    def _plain_problem(self) -> planning.Problem:
        if has_equity_weights(self.inputs):
            return problem_of(self.inputs, self.basis, equity=False)
        return self._problem

    @property
    def has_shown_rides(self) -> bool:
        """Whether any segment's count may be published."""
        return bool(self.inputs.segments.select(self._is_shown.any()).item())

    def ruled_inputs(self, scenario: Scenario) -> PlanInputs:
        """The inputs as a what-if on this scenario would have them."""
        return replace(self.inputs, segments=with_segment_rules(self.inputs.segments, scenario))

    def problem(self, scenario: Scenario) -> planning.Problem:
        """Raises `InputError` if the rules contradict each other, or ask for more than the budget."""
        segments = self.ruled_inputs(scenario).segments
        insisted = segments.filter("must_build", BUILDABLE)
        needed = cost_of(insisted, scenario)
        if needed > scenario.limit * (1 + 1e-12):
            amount = f"{needed:,.0f}" if scenario.in_money else f"{needed:,.2f} km"
            cause = f"the streets that must be built take {amount}, which is more than the budget"
            raise InputError(cause, "Raise the budget, or insist on less.")
        return self._problem.with_rules(
            must_build=insisted["segment_id"],
            never_build=segments.filter(pl.col("never_build") | (pl.col("kind") != "street"))["segment_id"],
            min_project_m=scenario.min_project_m,
            close_gaps=scenario.close_gaps,
        )

    def buildable(self, segment_ids: Iterable[int]) -> pl.DataFrame:
        """The rows of those segments that can get a lane and have none."""
        return self.inputs.among(segment_ids).filter(BUILDABLE)

    def scored(self, segment_ids: Iterable[int], scenario: Scenario) -> tuple[Figures, float]:
        """A plan's figures, and its benefit before rounding."""
        new = self.buildable(segment_ids)
        shown = new.filter(self._is_shown)["segment_id"]
        model = (scenario.utility, scenario.route_choice)
        benefit = planning.evaluate(self._problem, shown, *model) - planning.evaluate(self._problem, (), *model)
        measures = planning.measures(self._plain_problem, shown, *model)
        is_priced = self.inputs.segments["cost"].is_not_null().any() and not new["cost"].has_nulls()
        figures = Figures(
            segment_ids=tuple(new["segment_id"]),
            length_km=_km(new),
            cost=sum(new["cost"]) if is_priced else None,
            benefit=float(f"{benefit:.2g}"),
            coverage=round(measures.distance_coverage_ratio, 3),
            mean_run_m=round(measures.mean_run_m, -1),
            hidden_km=_km(new.filter(~self._is_shown)),
        )
        return figures, benefit

    def compare(self, segment_ids: Iterable[int], other_ids: Iterable[int], scenario: Scenario) -> Comparison:
        plan, benefit = self.scored(segment_ids, scenario)
        other, other_benefit = self.scored(other_ids, scenario)
        return Comparison(
            plan=plan,
            other=other,
            share=round(benefit / other_benefit, 3) if other_benefit > 0 else None,
            changes=changes_between(self.inputs.among(other.segment_ids), self.inputs.among(plan.segment_ids)),
        )

    def projects(self, segment_ids: Iterable[int], scenario: Scenario) -> tuple[Project, ...]:
        """A plan's corridors as if it were built in one phase, the longest first."""
        phases = self.buildable(segment_ids).select("segment_id", phase=1)
        members, corridors = corridor_tables(
            self.inputs.segments,
            phases,
            lambda groups: [0.0] * len(groups),
            scenario.min_project_m,
            close_gaps=scenario.close_gaps,
        )
        if corridors.is_empty():
            return ()
        ids = members.group_by("corridor").agg(segment_ids="segment_id")
        rows = corridors.join(ids, on="corridor").sort("length_m", "corridor", descending=True)
        rows = rows.with_columns(pl.col("streets").fill_null([]), pl.col("length_m").round())
        return tuple(Project(**row) for row in rows.select(*Project.model_fields).iter_rows(named=True))

    def ignored_km(self, segment_ids: Iterable[int]) -> float:
        """Of these segments, the kilometres that have a lane, need none or can have none."""
        return _km(self.inputs.among(segment_ids).filter(~BUILDABLE))


def cost_of(segments: pl.DataFrame, scenario: Scenario) -> float:
    """In the unit of the scenario's budget."""
    if scenario.in_money:
        return float(segments["cost"].sum())
    return float(segments["length_m"].sum()) / 1000


def _km(segments: pl.DataFrame) -> float:
    return round(float(segments["length_m"].sum()) / 1000, 3)
