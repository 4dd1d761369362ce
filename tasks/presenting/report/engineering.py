"""What a plan builds and whether it fits, in plain words."""

from collections.abc import Mapping, Sequence
from typing import Any

from laneplan.models.plan import PlanRecord
from laneplan.models.units import Units
from laneplan.tasks.presenting.report import words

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
_CONTROL_WORDS = {"signal": "a signal", "all_way_stop": "an all-way stop", "beacon": "a beacon", "none": "no signal"}
_NOTABLE_M = 50
_NOTABLE_SHARE = 0.05


def room_words(corridors: Sequence[Mapping[str, Any]], units: Units) -> str | None:
    """How a plan's lanes find room, from its rows of `plan_corridors`. None for a plan that does not say."""
    notable_m = _NOTABLE_M * units.km_per_long  # Less would be rounded to 0.0.
    lanes = [corridor for corridor in corridors if corridor["fits_m"] is not None]
    metres = {answer: sum(lane[f"{answer}_m"] for lane in lanes) for answer in ROOM_WORDS}
    lengths = {answer: units.km_words(length_m / 1000) for answer, length_m in metres.items()}
    known = [text.format(lengths[answer]) for answer, text in _WHERE_WORDS.items() if metres[answer] >= notable_m]
    sentences = []
    if known:
        sentences.append(f"A lane {words.listed(known)}.")
    if metres["unknown"] >= notable_m:
        sentences.append(f"On {lengths['unknown']}, the street file does not say whether there is room.")
    if (upgrade_m := sum(lane["upgrade_m"] for lane in lanes)) >= notable_m:
        sentences.append(f"On {units.km_words(upgrade_m / 1000)}, a protected lane replaces a painted one.")
    return " ".join(sentences) or None


def treatment_words(corridor: Mapping[str, Any]) -> str:
    """What a corridor gets, as in "protected lane, takes parking"."""
    if corridor["new_facility"] == "calmed":
        return "calmed street"
    lane = f"{corridor['new_facility'] or 'new'} lane"
    return lane if corridor["room"] in (None, "unknown") else f"{lane}, {ROOM_WORDS[corridor['room']]}"


def crossing_words(crossing: Mapping[str, Any], units: Units) -> str:
    """A crossing as it is today, from its row of `crossings`, as in "4 lanes, 55 km/h, no signal"."""
    parts = [
        crossing["traffic_lanes"] and words.counted(crossing["traffic_lanes"], "lane"),
        crossing["speed_kmh"] and units.kmh_words(crossing["speed_kmh"]),
        _CONTROL_WORDS.get(crossing["control"], "signal unknown"),
        crossing["has_refuge"] and "a refuge",
        crossing["jog_m"] and f"staggered by {units.m_words(crossing['jog_m'])}",
    ]
    return ", ".join(filter(None, parts))


def signal_words(unrated_crossings: int) -> str | None:
    """Says so if signals are unknown."""
    if not unrated_crossings:
        return None
    return (
        "Traffic signals are unknown, as the street file shows none. That leaves "
        f"{words.counted(unrated_crossings, 'crossing')} of main roads without a rating, and plans take those to be "
        "easy. Name the city's layer of signals under [streets]."
    )


def spent_of(record: PlanRecord) -> float:
    """What a plan takes of its budget."""
    final = record.result.final
    return (final.cost or 0.0) if record.scenario.in_money else final.length_km + final.crossings_km


def unspent_words(record: PlanRecord, units: Units) -> str | None:
    """Says so if a notable part of the budget is left, and why."""
    scenario = record.scenario
    spent = spent_of(record)
    left = scenario.limit - spent
    if not spent or left < _NOTABLE_SHARE * scenario.limit:
        return None
    if scenario.given_segments is not None:
        return f"{words.budget_words(left, record, units)} of the budget is left."
    reason = "nothing more was found that is worth building"
    if record.is_for_access:
        reason = "nothing more was found that gives a home access"
    if scenario.maximise == "value":
        reason = "nothing more was found that returns more than it costs"
    return f"{words.budget_words(left, record, units)} of the budget is left: {reason}."


def crossing_budget_words(record: PlanRecord, units: Units) -> str | None:
    """What the crossings take of a budget in kilometres."""
    final = record.result.final
    if record.scenario.in_money or not final.crossings:
        return None
    taken = units.km_words(final.crossings_km, 2)
    return f"Crossings take {taken} of the budget of {units.budget_words(record.scenario.limit)}."


def extra_worth_words(record: PlanRecord, units: Units) -> str | None:
    """Says so if the objective, and so the benefit, holds more than riders' utility."""
    scenario = record.scenario
    extras = []
    if scenario.maximise == "value" or record.is_for_access:
        return None
    if scenario.stress_worth:
        extras.append(f"{scenario.stress_worth:.0%} for each level of stress above 2")
    if scenario.collision_worth_m and record.data.has_collisions:
        extras.append(f"{units.rule_words(scenario.collision_worth_m)} of lane for each collision")
    return f"The benefit includes extra worth: {words.listed(extras)}." if extras else None
