"""A scenario's rules for single segments, which outrank those for whole streets."""

from collections.abc import Collection
from typing import Any

import polars as pl

from laneplan.models.errors import InputError
from laneplan.models.plan_inputs import BUILDABLE, PlanInputs
from laneplan.models.scenario import Scenario

NO_SEGMENT_RULES: dict[str, Any] = {"must_build_segments": (), "never_build_segments": (), "given_segments": None}


def with_segment_rules(inputs: PlanInputs, scenario: Scenario) -> PlanInputs:
    """The inputs, with the scenario's own items in `must_build` and `never_build`. Those that need no lane get no rule.

    A given plan lifts each rule that it goes against.
    Raises `InputError` if an id is unknown, or is on both lists.
    """
    check_known(inputs.items, [*scenario.must_build_segments, *scenario.never_build_segments])
    check_known(inputs.items, scenario.given_segments or ())
    if on_both := set(scenario.must_build_segments) & set(scenario.never_build_segments):
        raise InputError(f"segment {min(on_both)} is both must-build and never-build", "Take it off one list.")
    insisted = pl.col("segment_id").is_in(list(scenario.must_build_segments)) & BUILDABLE
    ruled_out = pl.col("segment_id").is_in(list(scenario.never_build_segments)) & BUILDABLE
    must_build = (pl.col("must_build") | insisted) & ~ruled_out
    never_build = (pl.col("never_build") | ruled_out) & ~insisted
    if scenario.given_segments is not None:
        is_given = pl.col("segment_id").is_in(list(scenario.given_segments))
        must_build &= is_given
        never_build &= ~is_given
    return inputs.with_columns(must_build=must_build, never_build=never_build)


def check_known(segments: pl.DataFrame, segment_ids: Collection[int]) -> None:
    """Raise `InputError` for an id that the network lacks."""
    ids = pl.Series(list(segment_ids), dtype=pl.Int64)
    unknown = ids.filter(~ids.is_in(segments["segment_id"].implode()))
    if not unknown.is_empty():
        remedy = "They may have changed. Choose the segments again."
        raise InputError(f"the streets have no segment {unknown[0]}", remedy)
