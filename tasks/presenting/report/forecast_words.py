"""A forecast in plain words. `forecast` is a row of `plan_forecasts`, or the fields of an `Outlook`."""

import math
from typing import NamedTuple

from laneplan.models.published import PlanBrief
from laneplan.tasks.presenting.report import words
from laneplan.tasks.presenting.report.appraisal_words import Row, ratio

NO_FORECAST = "This plan was made by an earlier release, and has no forecast of its riders."
OF_THE_DATA = "Trips are those in the data, since the number of all cyclists is unknown."

_LEAST_STEPS = 30  # Riders are rounded to a power of ten, of which the larger figure has at least so many.
_FINEST_STEP = 0.1


class Riders(NamedTuple):
    """Riders a day, rounded alike so that they still add up."""

    before: float
    moved: float
    new: float

    @classmethod
    def of(cls, forecast: Row) -> "Riders":
        larger = max(forecast["before"], forecast["after"], _LEAST_STEPS * _FINEST_STEP)
        digits = -math.floor(math.log10(larger / _LEAST_STEPS))
        return cls(*(round(forecast[name], min(digits, 1)) for name in cls._fields))

    @property
    def after(self) -> float:
        return max(self.before + self.moved + self.new, 0.0)


def change_words(forecast: Row) -> str:
    """As in "420 → 560"."""
    riders = Riders.of(forecast)
    return f"{_number(riders.before)} → {_number(riders.after)}"


def growth_words(forecast: Row) -> str:
    """As in "90 moved, 50 new"."""
    riders = Riders.of(forecast)
    moved = f"{_number(riders.moved)} moved" if riders.moved >= 0 else f"{_number(-riders.moved)} left"
    return f"{moved}, {_number(riders.new)} new"


def riders_words(forecast: Row, where: str) -> str:
    """The riders before and after, and where the difference comes from."""
    riders = Riders.of(forecast)
    moved = f"{_number(riders.moved)} move from other streets"
    if riders.moved < 0:
        moved = f"{_number(-riders.moved)} leave for other streets"
    return (
        f"{where}, {forecast['counts']} go from {_number(riders.before)} to {_number(riders.after)} a day on average: "
        f"{moved}, and {_number(riders.new)} are new."
    )


def where_words(plan: PlanBrief) -> str:
    """Where a whole plan's riders are counted."""
    return "Along its streets" if plan.corridors else "At its crossings"


def trips_with_range(forecast: Row) -> str:
    return f"{trips(forecast['new_trips'])} ({range_words(forecast)})"


def range_words(forecast: Row) -> str:
    """That of the new trips."""
    return f"{trips(forecast['new_trips_low'])} to {trips(forecast['new_trips_high'])}"


def new_trips_words(forecast: Row) -> str:
    return f"In all it brings about {trips(forecast['new_trips'])} new trips a day ({range_words(forecast)})."


def forecast_figures(forecast: Row | None, appraisal: Row | None) -> dict[str, str]:
    """A plan's riders and money by their headings. What is unknown is left out."""
    shown = {}
    if forecast:
        shown[f"{forecast['counts'].capitalize()} a day"] = change_words(forecast)
        riders = Riders.of(forecast)
        shown["Moved, and new"] = f"{_number(riders.moved)} and {_number(riders.new)}"
        shown["New trips a day"] = trips_with_range(forecast)
    if appraisal and appraisal["benefit_cost_ratio"] is not None:
        net = appraisal["pv_benefits"] - appraisal["pv_costs"]
        shown["Net value"] = words.short_money(net, appraisal["currency"])
        shown["Return"] = f"{ratio(appraisal['benefit_cost_ratio'])} to 1"
    elif appraisal and appraisal["break_even_riders"]:
        shown["Breaks even at"] = f"{words.about(appraisal['break_even_riders'])} a day"
    return shown


def trips(per_day: float) -> str:
    """To two digits, and no finer than a tenth."""
    return words.about(round(per_day, 1))


def _number(value: float) -> str:
    return f"{round(value, 1) + 0.0:,.12g}"
