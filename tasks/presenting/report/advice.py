"""Which of a plan's works are recommended, and which are set apart. Works are as in a `PlanBrief`."""

from collections.abc import Sequence
from typing import NamedTuple

from laneplan.models.plan import PlanRecord
from laneplan.models.published import PlanBrief
from laneplan.models.units import Units
from laneplan.tasks.presenting.report import words
from laneplan.tasks.presenting.report.access_words import NOTHING_GIVES_ACCESS
from laneplan.tasks.presenting.report.appraisal_words import Row, ratio

LIKELY_SHARE = 0.5
"""A work that a smaller share of the trials picks is set apart."""

_LEAST_LONG = 0.05  # Less would be rounded to 0.0.


class Reservation(NamedTuple):
    """A reason to set works apart."""

    of_many: str
    """Completes "Corridors that…"."""
    of_one: str
    advice: str


LOSES_MONEY = Reservation(
    "return less than they cost",
    "returns less than it costs",
    "On the appraisal's assumptions these do not repay their cost. Build them only for reasons that it leaves out.",
)
SELDOM_CHOSEN = Reservation(
    "few trials choose",
    "few trials choose",
    "Under half of the trials with varied data pick these. Others may do as well, so look on site first.",
)
RESERVATIONS = (LOSES_MONEY, SELDOM_CHOSEN)


def reservation_of(work: Row) -> Reservation | None:
    """None for a work that is recommended."""
    if work["benefit_cost_ratio"] is not None and work["benefit_cost_ratio"] < 1:
        return LOSES_MONEY
    if work["chosen_share"] is not None and work["chosen_share"] < LIKELY_SHARE:
        return SELDOM_CHOSEN
    return None


def with_reservation(works: Sequence[Row], reservation: Reservation | None) -> list[Row]:
    return [work for work in works if reservation_of(work) is reservation]


def count_words(works: Sequence[Row]) -> str:
    """As in "12 corridors and 1 crossing"."""
    parts = [work["part"] for work in works]
    return words.listed(words.counted(parts.count(part), part) for part in dict.fromkeys(parts))


def label_words(work: Row) -> str:
    """Its number on the maps."""
    return crossing_label(work["number"]) if work["part"] == "crossing" else str(work["number"])


def crossing_label(number: int) -> str:
    return f"X{number}"


def name_words(work: Row) -> str:
    return work["name"] if work["part"] == "crossing" else words.corridor_words(work)


def extent_words(works: Sequence[Row], units: Units) -> str:
    """As in "4.2 km of new lanes, 1.0 km of calmed streets and 2 safer crossings"."""
    corridors = [work for work in works if work["part"] == "corridor"]
    calmed_m = sum(corridor["calmed_m"] for corridor in corridors)
    lanes_m = sum(corridor["length_m"] for corridor in corridors) - calmed_m
    parts = [
        f"{_length_words(metres, units)} of {what}"
        for metres, what in ((lanes_m, "new lanes"), (calmed_m, "calmed streets"))
        if metres >= 1
    ]
    if crossings := len(works) - len(corridors):
        parts.append(words.counted(crossings, "safer crossing"))
    return words.listed(parts)


def headline_words(plan: PlanBrief) -> str:
    if recommended := with_reservation(plan.works, None):
        return f"Build {extent_words(recommended, plan.units)}"
    if with_reservation(plan.works, SELDOM_CHOSEN):
        return "No part of this plan can be recommended firmly"
    if plan.works:
        return "No part of this plan repays its cost"
    if nothing_pays(plan.record):
        return "Nothing that could be built repays its cost"
    return "No new lane is recommended within this budget"


def scope_words(works: Sequence[Row]) -> str:
    """Begins the sentence under the headline, which names only the works that are recommended."""
    recommended = with_reservation(works, None)
    if 0 < len(recommended) < len(works):
        return "That is the part that we recommend. The whole plan has"
    return "The plan has"


def reservation_words(works: Sequence[Row]) -> str | None:
    """Says how many works are set apart, and why."""
    parts = []
    for reservation in RESERVATIONS:
        if apart := with_reservation(works, reservation):
            parts.append(f"{count_words(apart)} that {reservation.of_one if len(apart) == 1 else reservation.of_many}")
    return f"We set apart {', and '.join(parts)}." if parts else None


def nothing_pays(record: PlanRecord) -> bool:
    """Of an empty plan: whether it is so for want of value, and not of budget."""
    return bool(record.result.nearest) and record.scenario.maximise == "value"


def empty_words(record: PlanRecord) -> str:
    """Why a plan builds nothing."""
    if nothing_pays(record):
        return "Nothing pays: on the appraisal's assumptions, no corridor or crossing returns more than it costs."
    if record.scenario.maximise == "value":
        return "Nothing that fits the budget and the rules returns more than it costs."
    if record.is_for_access:
        return NOTHING_GIVES_ACCESS
    if record.has_only_potential:
        return "No street that the expected trips use, and that lacks a lane, fits the budget and the rules."
    return "No ridden street that lacks a lane fits the budget and the rules."


def nearest_words(record: PlanRecord, units: Units) -> list[str]:
    """A line for each work that comes nearest to paying."""
    lines = []
    for miss in record.result.nearest:
        extent = units.m_words(miss.length_m) if miss.length_m else "a crossing"
        lines.append(f"{miss.name} ({extent}) returns {ratio(miss.benefit_cost_ratio)} of its cost")
    return lines


def _length_words(metres: float, units: Units) -> str:
    if units.of_km(metres / 1000) < _LEAST_LONG:
        return units.m_words(metres)
    return units.km_words(metres / 1000)
