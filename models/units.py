"""The units in which a workspace's readers see lengths and speeds. What is stored and published is always metric."""

from dataclasses import dataclass
from typing import Literal

UnitSystem = Literal["metric", "imperial", "uk"]

KM_PER_MILE = 1.609344
M_PER_FOOT = 0.3048

_MOST_FEET = 2640  # Half a mile. Nobody pictures 8,000 feet.


@dataclass(frozen=True)
class Units:
    """Each method is named after the metric unit that it takes, and answers in the reader's."""

    long: Literal["km", "miles"]
    """For networks and budgets."""
    short: Literal["m", "ft"]
    """For corridors and widths."""

    @property
    def km_per_long(self) -> float:
        return KM_PER_MILE if self.long == "miles" else 1.0

    @property
    def m_per_short(self) -> float:
        return M_PER_FOOT if self.short == "ft" else 1.0

    def of_km(self, km: float) -> float:
        """The number in the `long` unit, for a table or a chart that names the unit once."""
        return km / self.km_per_long

    def of_m(self, metres: float) -> float:
        """The number in the `short` unit."""
        return metres / self.m_per_short

    def km_words(self, km: float, digits: int = 1) -> str:
        """As in "4.2 km" or "2.6 miles"."""
        return f"{self.of_km(km):,.{digits}f} {self.long}"

    def budget_words(self, km: float, digits: int = 2) -> str:
        """Like `km_words`, without zeros at the end: "10 km", "1 mile"."""
        words = f"{round(self.of_km(km), digits):g} {self.long}"
        return "1 mile" if words == "1 miles" else words

    def m_words(self, metres: float, step: int = 1) -> str:
        """As in "2,443 m", "820 ft" or "1.52 miles". Metres and feet are rounded to a multiple of `step`."""
        if self.short == "ft" and abs(self.of_m(metres)) >= _MOST_FEET:
            return self.km_words(metres / 1000, 2)
        return self.short_words(metres, step)

    def short_words(self, metres: float, step: int = 1) -> str:
        """Like `m_words`, but never in miles, so that lengths that are compared have one unit."""
        return f"{round(self.of_m(metres) / step) * step:,} {self.short}"

    def rule_words(self, metres: float) -> str:
        """A length that a setting gives. A round number of metres reads as round in feet too: 200 m are "660 ft"."""
        length = self.of_m(metres)
        is_converted = self.short == "ft" and abs(length - round(length)) > 0.01
        return self.m_words(metres, step=10 if is_converted and length >= 100 else 1)

    def kmh_words(self, kmh: float) -> str:
        """As in "50 km/h" or "25 mph"."""
        unit = "mph" if self.long == "miles" else "km/h"
        return f"{self.of_km(kmh):.0f} {unit}"


METRIC = Units("km", "m")
UNITS: dict[UnitSystem, Units] = {"metric": METRIC, "imperial": Units("miles", "ft"), "uk": Units("miles", "m")}
