"""A scenario's inputs and problems, kept in memory for many questions, and the figures of any plan under them.

Every figure passes the gate for disclosure. A session can be asked without end, so besides the gate's rounding, a
segment's hidden rides count for nothing in any plan that builds on it.
"""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from laneplan.models.answer import Comparison, Corridor, Figures
from laneplan.models.demand_kinds import DemandKind
from laneplan.models.errors import InputError
from laneplan.models.plan_inputs import BUILDABLE, PlanInputs
from laneplan.models.planning import Measures
from laneplan.models.roles import Level
from laneplan.models.scenario import Scenario
from laneplan.tasks.disclosure.counts import OF_RIDES
from laneplan.tasks.disclosure.forecasts import disclosed_gains
from laneplan.tasks.disclosure.scores import Scale, disclosed_measures
from laneplan.tasks.disclosure.window import Window
from laneplan.tasks.planning import solver
from laneplan.tasks.planning.corridors.changes import changes_between
from laneplan.tasks.planning.corridors.tables import corridor_tables
from laneplan.tasks.planning.scenarios.movers import alternatives_of, moved_flows, of_kinds, riders_respond
from laneplan.tasks.planning.scenarios.plan_forecast import with_moved_riders
from laneplan.tasks.planning.scenarios.problems import problem_of, riding_problem, utility_and_logit, without_rules
from laneplan.tasks.planning.scenarios.segment_rules import with_segment_rules
from laneplan.tasks.planning.scenarios.stayers import Stayers
from laneplan.tasks.planning.scenarios.works import spent_on


class Score(NamedTuple):
    """A plan as it may be shown. `benefit` has more digits than that of its `figures`."""

    figures: Figures
    benefit: float
    measures: Measures


class LiveModel:
    """Serves every scenario that is the same up to the stage of the problem. `inputs` have no rules for segments."""

    def __init__(self, inputs: PlanInputs, scenario: Scenario, min_count: int):
        self.inputs = inputs
        self.basis = scenario.up_to(Level.PROBLEM)
        self.window = Window(inputs.monthly_flows, inputs.data.shares, inputs.segments, min_count)
        self._problem = problem_of(inputs, self.basis)
        is_hidden = (pl.col("shown_part") == 0) & ~pl.col("is_exact") & (DemandKind.RIDES in inputs.kinds)
        self._hidden_ids = self.window.flows.filter(is_hidden)["segment_id"]
        has_only_hidden_rides = inputs.kinds == {DemandKind.RIDES} and len(self._hidden_ids) >= inputs.segments.height
        self.shows_anything = not has_only_hidden_rides or inputs.data.is_for_access(scenario)
        """Whether a plan could rest on anything but hidden rides."""
        self._crossings = pl.DataFrame(schema={"segment_id": pl.Int64, "corrected_per_day": pl.Float64})
        if inputs.crossings.height:
            self._crossings = self._shown_crossings(scenario)
            hidden = self._crossings.filter(pl.col("corrected_per_day") == 0, min_count > 1)
            self._hidden_ids = pl.concat([self._hidden_ids, hidden["segment_id"]])

    def _shown_crossings(self, scenario: Scenario) -> pl.DataFrame:
        """Each crossing's `corrected_per_day`, as it may be published."""
        savings = Stayers(self.inputs, scenario).savings().join(self.inputs.crossings, on="segment_id", how="semi")
        shown = disclosed_gains(savings.with_columns(plan_id=pl.lit(0)), self.window)
        return shown.select("segment_id", corrected_per_day="trips_per_day")

    @cached_property
    def free_problem(self) -> solver.Problem:
        """With none of the city's or the scenario's rules."""
        if self._problem.districts or self._problem.caps:
            return problem_of(*without_rules(self.inputs, self.basis))
        return self._problem.with_rules(must_build=(), never_build=self.inputs.items.filter(~BUILDABLE)["segment_id"])

    @cached_property
    def riding_problem(self) -> solver.Problem:
        return riding_problem(self.inputs, self.basis, self._problem)

    @cached_property
    def _zones_problem(self) -> solver.Problem | None:
        """For the trips between zones alone, which are nobody's rides. None if there are none."""
        if self.inputs.data.is_for_access(self.basis):  # Nor are homes.
            return self._problem
        if self.inputs.kinds == {DemandKind.RIDES} or self.basis.maximise == "value":
            return None
        return problem_of(self.inputs.of_kinds(DemandKind.CENSUS, DemandKind.POTENTIAL), self.basis)

    def ruled_inputs(self, scenario: Scenario) -> PlanInputs:
        """The inputs as a what-if on this scenario would have them."""
        return with_segment_rules(self.inputs, scenario)

    def problem(self, scenario: Scenario) -> solver.Problem:
        """Raises `InputError` if the rules contradict each other, or ask for more than the budget."""
        segments = self.ruled_inputs(scenario).items
        insisted = segments.filter("must_build", BUILDABLE)
        needed = cost_of(insisted, scenario)
        if needed > scenario.limit * (1 + 1e-12):
            amount = f"{needed:,.0f}" if scenario.in_money else f"{needed:,.2f} km"
            cause = f"the streets that must be built take {amount}, which is more than the budget"
            raise InputError(cause, "Raise the budget, or insist on less.")
        return self._problem.with_rules(
            must_build=insisted["segment_id"],
            never_build=segments.filter(pl.col("never_build") | ~BUILDABLE)["segment_id"],
            min_project_m=scenario.min_project_m,
            close_gaps=scenario.close_gaps,
        )

    def buildable(self, segment_ids: Iterable[int]) -> pl.DataFrame:
        """The rows of those segments that can get a lane and have none."""
        return self.inputs.among(segment_ids).filter(BUILDABLE)

    def measures(self, segment_ids: Iterable[int], scenario: Scenario, moved: np.ndarray | None = None) -> Measures:
        """Exact ones. Riders who respond move as the solver has them do, unless a forecast tells how they `moved`."""
        ids = list(segment_ids)
        if not riders_respond(self.inputs, scenario):
            return solver.measures(self.riding_problem, ids, *utility_and_logit(self.inputs, scenario))
        if moved is None:
            assert self._problem.switches is not None
            alternatives = alternatives_of(self.inputs)
            taken = self._problem.switches.taken(self._problem.lanes(ids) & ~self._problem.existing)
            weight = alternatives.riders["weight"].to_numpy() * of_kinds(alternatives.riders, self.inputs.today)
            moved = moved_flows(alternatives, taken, weight)
        return with_moved_riders(solver.measures(self.riding_problem, ids), self.inputs, ids, moved)

    def scored(self, segment_ids: Iterable[int], scenario: Scenario, moved: np.ndarray | None = None) -> Score:
        """`moved` is as for `measures`."""
        new = self.buildable(segment_ids)
        is_hidden = pl.col("segment_id").is_in(self._hidden_ids.implode())
        shown = new.filter(~is_hidden)["segment_id"]
        model = utility_and_logit(self.inputs, scenario)

        def gain(problem: solver.Problem, built: Iterable[int], before: Iterable[int]) -> float:
            return solver.evaluate(problem, built, *model) - solver.evaluate(problem, before, *model)

        benefit = gain(self._problem, shown, ())
        costs = 0.0
        if scenario.maximise == "value":
            costs = self._problem.penalty[self._problem.positions(shown)].clip(0).sum()
        over_crossings = sum(self._crossings.filter(pl.col("segment_id").is_in(shown.implode()))["corrected_per_day"])
        steps = self.window.steps(shown, abs(benefit) + costs, over_crossings=over_crossings)
        benefit = Scale(0.0, steps.score).down(benefit)
        if len(shown) < new.height and self._zones_problem is not None:
            benefit += gain(self._zones_problem, new["segment_id"], shown)
        measures = self.measures(shown, scenario, moved)
        if steps.score:
            measures = disclosed_measures(measures, self.measures((), scenario), steps)
        is_priced = self.inputs.segments["cost"].is_not_null().any() and not new["cost"].has_nulls()
        figures = Figures(
            segment_ids=tuple(new["segment_id"]),
            length_km=_km(new),
            crossing_ids=tuple(new.filter(kind="crossing")["segment_id"]),
            cost=sum(new["cost"]) if is_priced else None,
            benefit=float(f"{benefit:.2g}"),
            coverage=round(measures.distance_coverage_ratio, 3),
            mean_run_m=round(measures.mean_run_m, -1),
            hidden_km=_km(new.filter(is_hidden)),
            calmed_km=_km(new.filter(new_facility="calmed")),
            is_for_value=scenario.maximise == "value",
            is_for_access=self.inputs.data.is_for_access(scenario),
        )
        return Score(figures, benefit, measures)

    def compare(self, segment_ids: Iterable[int], other_ids: Iterable[int], scenario: Scenario) -> Comparison:
        plan = self.scored(segment_ids, scenario)
        other = self.scored(other_ids, scenario)
        return Comparison(
            plan=plan.figures,
            other=other.figures,
            share=round(plan.benefit / other.benefit, 3) if other.benefit > 0 else None,
            changes=changes_between(*(self.inputs.among(score.figures.segment_ids) for score in (other, plan))),
        )

    def street(self, segment_ids: Iterable[int], plan_ids: Iterable[int], scenario: Scenario) -> pl.DataFrame:
        """The inputs' rows of these segments, with `chosen`, `has_lane`, and their counts as they may be published."""
        flows = self.window.flows.select("segment_id", *OF_RIDES)
        flows = pl.concat([flows, self._crossings], how="diagonal_relaxed")
        flows = flows.with_columns(pl.col(OF_RIDES).fill_null(0.0))
        street = self.ruled_inputs(scenario).among(segment_ids).drop("rides", "corrected_per_day")
        street = street.with_columns(chosen=pl.col("segment_id").is_in(list(plan_ids)), has_lane=scenario.has_lane())
        return street.join(flows, on="segment_id", maintain_order="left")

    def corridors(self, segment_ids: Iterable[int], scenario: Scenario) -> tuple[Corridor, ...]:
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
        return tuple(Corridor(**row) for row in rows.select(*Corridor.model_fields).iter_rows(named=True))

    def ignored_km(self, segment_ids: Iterable[int]) -> float:
        """Of these segments, the kilometres that have a lane, need none or can have none."""
        return _km(self.inputs.among(segment_ids).filter(~BUILDABLE))


def cost_of(segments: pl.DataFrame, scenario: Scenario) -> float:
    """In the unit of the scenario's budget."""
    return float(segments.select(spent_on(scenario).sum()).item())


def _km(segments: pl.DataFrame) -> float:
    return round(float(segments.filter(pl.col("kind") != "crossing")["length_m"].sum()) / 1000, 3)
