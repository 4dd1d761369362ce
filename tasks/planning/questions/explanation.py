"""Why a street is in a plan, or why it is not: the plan is made again with the opposite decision."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import polars as pl

from laneplan.models.answer import Comparison
from laneplan.models.forecast import Outlook
from laneplan.models.plan import Changes
from laneplan.models.scenario import Scenario
from laneplan.tasks.planning.questions.live_model import LiveModel
from laneplan.tasks.planning.questions.live_search import LiveSearch


@dataclass(frozen=True)
class Alternative:
    """The best plan for the same budget under one more rule."""

    benefit_change: float
    """As a share of the plan's benefit."""
    changes: Changes


@dataclass(frozen=True)
class Explanation:
    street: pl.DataFrame
    """Its segments, with `chosen`. A hidden count of rides is 0."""
    alternatives: dict[str, Alternative | None]
    """For never_build, if the plan chose some of it, and must_build, if it left some out. None if out of reach."""
    comparisons: dict[str, Comparison | None] = field(default_factory=dict)
    """The same as the workbench gives them, with both plans' figures."""
    outlooks: dict[str, Outlook] = field(default_factory=dict)
    """The forecast of each alternative, and under "plan" the plan's own. Empty for a plan of an earlier release."""


def explain_street(
    model: LiveModel, scenario: Scenario, plan_ids: Sequence[int], segment_ids: Sequence[int]
) -> Explanation:
    """Plan without the street that has these `segment_ids`, and with all of it."""
    comparisons = LiveSearch(thorough=True).alternatives(model, scenario, segment_ids, plan_ids=plan_ids)
    alternatives = {
        rule: None if other is None else Alternative(_change(other), other.changes)
        for rule, other in comparisons.items()
    }
    return Explanation(model.street(segment_ids, plan_ids, scenario), alternatives, comparisons)


def _change(comparison: Comparison) -> float:
    return 0.0 if comparison.share is None else round(comparison.share - 1, 3)
