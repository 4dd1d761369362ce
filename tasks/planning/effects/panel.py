"""Riding by unit and period, and where each period stands to a unit's opening.

A *unit* is a counting site, or a group of like origin-destination pairs. A *cell* is one unit in one period.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import polars as pl

YEAR_DAYS = 365.25
HORIZON_YEARS = 4
"""Later periods are left out, since ever more else has changed by then."""

_WORKS_DAYS = 28  # Before an opening whose month is known, the street is a building site.
_SHOCK = 0.15  # How far a unit strays in a period, however busy it is. It keeps the busiest from deciding alone.


class Periods(NamedTuple):
    """Calendar months or years, as days since 1970."""

    first: np.ndarray
    after: np.ndarray  # The first day of the next.

    @classmethod
    def of(cls, first_days: pl.Series, *, monthly: bool) -> Self:
        return cls(days_of(first_days), days_of(first_days.dt.offset_by("1mo" if monthly else "1y")))

    @property
    def middle(self) -> np.ndarray:
        return (self.first + self.after) / 2

    @property
    def is_monthly(self) -> bool:
        return bool((self.after - self.first).max() < YEAR_DAYS / 2)

    def is_open(self, lanes: pl.DataFrame) -> np.ndarray:
        """By lane and period: whether the lane was there from the period's first day."""
        return days_of(lanes["opened_by"])[:, None] <= self.first

    def is_unsettled(self, lanes: pl.DataFrame) -> np.ndarray:
        """By lane and period: whether the lane was being built, or may have opened, in that period."""
        opened_on = days_of(lanes["opened_on"])
        is_exact = days_of(lanes["opened_by"]) - opened_on < YEAR_DAYS / 2
        works_began = opened_on - _WORKS_DAYS * (is_exact & self.is_monthly)
        return (works_began[:, None] < self.after) & ~self.is_open(lanes)

    def years_since(self, opened_on: np.ndarray, opened_by: np.ndarray) -> np.ndarray:
        """By unit and period: from the opening to the period's middle. Negative before it, and NaN without one."""
        before = (self.middle - opened_on[:, None]).clip(max=0)
        after = (self.middle - opened_by[:, None]).clip(min=0)
        return (before + after) / YEAR_DAYS


class PairParts(NamedTuple):
    """The origin-destination pairs that the units are made of."""

    unit: np.ndarray
    ends: np.ndarray  # By pair: its two locations, numbered from 0.
    share: np.ndarray  # By pair and period: of its unit's trips.
    mean_share: np.ndarray


@dataclass(frozen=True)
class Panel:
    """Matrices are by unit and period."""

    periods: Periods
    units: pl.DataFrame
    """`cluster` is the corridor of a unit that got a lane, and otherwise its area. `facility` is that of its lane, or
    null. `members` are its sites or pairs, and `usual` the riders that it counts in a mean period."""
    logs: np.ndarray
    """The logarithm of the riding. NaN where it is unknown."""
    dose: np.ndarray
    """0 without a new lane, up to 1 with one, and NaN where the cell is neither a control nor treated."""
    years_since: np.ndarray
    pairs: PairParts | None = None

    @property
    def weight(self) -> np.ndarray:
        """By unit: the inverse of the variance of its logarithm, up to a factor."""
        return 1 / (1 / self.units["usual"].to_numpy() + _SHOCK**2)

    @property
    def is_untreated(self) -> np.ndarray:
        return np.isfinite(self.logs) & (self.dose == 0)

    @property
    def is_treated(self) -> np.ndarray:
        return np.isfinite(self.logs) & (self.dose > 0) & (self.years_since <= HORIZON_YEARS)


def days_of(dates: pl.Series) -> np.ndarray:
    """Days since 1970, and NaN for a null."""
    return dates.cast(pl.Int32).cast(pl.Float64).to_numpy()
