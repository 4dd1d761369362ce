"""What a plan builds and whether it fits, in plain words."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from laneplan.models.plan import PlanRecord
from laneplan.tasks.report import words

ROOM_WORDS = {
    "fits": "fits",
    "parking": "takes parking",
    "traffic_lane": "takes a traffic lane",
    "tight": "is tight",
    "unknown": "room unknown",
}
"""For a corridor's or a segment's `room`."""

_WHERE_WORDS = {
    "fits": "fits on {}",
    "parking": "takes parking on {}",
    "traffic_lane": "takes a traffic lane on {}",
    "tight": "has too little room on {}",
}
_NOTABLE_M = 50
_NOTABLE_SHARE = 0.05


def room_words(corridors: pl.DataFrame) -> str | None:
    """How a plan's lanes find room, from its rows of `plan_corridors`. None for a plan that does not say."""
    if corridors.is_empty() or corridors["room"].has_nulls():
        return None
    metres = {answer: float(corridors[f"{answer}_m"].sum()) for answer in ROOM_WORDS}
    known = [text.format(_km(metres[answer])) for answer, text in _WHERE_WORDS.items() if metres[answer] >= _NOTABLE_M]
    sentences = []
    if known:
        sentences.append(f"A lane {words.listed(known)}.")
    if metres["unknown"] >= _NOTABLE_M:
        sentences.append(f"On {_km(metres['unknown'])}, the street file does not say whether there is room.")
    if (upgrade_m := float(corridors["upgrade_m"].sum())) >= _NOTABLE_M:
        sentences.append(f"On {_km(upgrade_m)}, a protected lane replaces a painted one.")
    return " ".join(sentences) or None


def works_words(corridor: Mapping[str, Any]) -> str:
    """A corridor's length, facility and room, as in "640 m, protected, takes parking"."""
    parts = [f"{corridor['length_m']:,.0f} m", corridor["new_facility"]]
    if corridor["room"] not in (None, "unknown"):
        parts.append(ROOM_WORDS[corridor["room"]])
    return ", ".join(filter(None, parts))


def unspent_words(record: PlanRecord) -> str | None:
    """Says so if a notable part of the budget is left."""
    final = record.result.final
    spent = final.cost if record.scenario.in_money else final.length_km
    left = record.scenario.limit - (spent or 0)
    if not spent or left < _NOTABLE_SHARE * record.scenario.limit:
        return None
    return f"{words.budget_words(left, record)} of the budget is left: nothing more was found that is worth building."


def extra_worth_words(record: PlanRecord) -> str | None:
    """Says so if the objective, and so the benefit, holds more than riders' utility."""
    scenario = record.scenario
    extras = []
    if scenario.stress_worth:
        extras.append(f"{scenario.stress_worth:.0%} for each level of stress above 2")
    if scenario.collision_worth_m and record.data.has_collisions:
        extras.append(f"{scenario.collision_worth_m:,.0f} m of lane for each collision")
    return f"The benefit includes extra worth: {words.listed(extras)}." if extras else None


def _km(metres: float) -> str:
    return f"{metres / 1000:,.1f} km"
