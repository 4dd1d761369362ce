"""What a plan does for riders. Gains are in *felt metres*: the metres of level cycle track that feel as long."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np
import polars as pl

from laneplan.models.access import Access
from laneplan.models.base import Model

if TYPE_CHECKING:
    from scipy.sparse import csr_array

FELT_M_PER_UTILITY = 150.0
"""One unit of utility is a ride on 200 m of lane. On a street of stress 3, a protected one saves this much."""

CONTINUITY_M = 40.0
"""Felt metres for each unit by which runs are worth more than their lengths, at the default α. Joining two runs of
1.5 km then gains as much as a signal at the hardest crossing does."""

BUSIEST_SHARES = (0.2, 0.5)
"""Besides everything, the solver's trial plans build the best items that have these shares of all savings."""

STREET_GROUPS = 3
"""They also build each of so many groups of whole streets, so that a street is tried without its neighbours."""

TRIAL_PLANS = 1 + len(BUSIEST_SHARES) + STREET_GROUPS

GAINS = pl.Schema(
    {
        "segment_id": pl.Int64(),  # A street's segment or a crossing.
        # For the gate: the rides that pass, their trips a day, and those with a census's added.
        "rides": pl.Float64(),
        "ridden_per_day": pl.Float64(),
        "trips_per_day": pl.Float64(),
        # The rest is a day's, of all cyclists where their number is known, and otherwise of the trips in the data.
        "today": pl.Float64(),  # The riders who pass.
        "saved_m": pl.Float64(),  # What it saves them.
        "joined_m": pl.Float64(),  # Its share of what longer runs are worth to them.
        "moved_m": pl.Float64(),  # Its share of what riders gain by changing their route.
        "trip_km": pl.Float64(),  # The mean length of the journeys that have these three gains, weighted by them.
        "arrivals": pl.Float64(),  # The riders who move to it, less those who leave.
        "passing_m": pl.Float64(),  # What the whole plan gains for the riders who will pass it.
    }
)
"""A row for each thing that a plan builds. The three gains add up to the plan's."""


@dataclass(frozen=True, eq=False)
class Alternatives:
    """Other routes for a sample of the riders, which some plan makes cheaper than their own."""

    riders: pl.DataFrame
    """The `segments` of each one's own route, its `length_m` and `demand_kind`, and the `weight`, `trips`
    and `cyclists` that they stand for."""
    rider: np.ndarray
    """By alternative, ascending."""
    detour_m: np.ndarray
    """By alternative: how much more than the rider's own route it costs today."""
    advantage_m: "csr_array"
    """By alternative and item: how much more the item saves on it than on the rider's own route."""
    shift: "csr_array"
    """By alternative and segment: 1 if only the alternative passes, and -1 if only the rider's own route does."""


def _find_nothing(search_id: str) -> bytes | None:
    return None


@dataclass(frozen=True)
class KeptSearches:
    """The results of route searches as bytes, by a digest of all that each follows from."""

    find: Callable[[str], bytes | None] = _find_nothing
    """Among those that earlier plans have stored."""
    new: dict[str, bytes] = field(default_factory=dict)
    """Those to store with the next plan."""


class Outlook(Model):
    """A plan's forecast and its appraisal, as they may be published. Riders are a day's, as a mean along its streets.

    Attributes
    ----------
    counts
        "cyclists" where all cyclists are estimated, and otherwise "trips", which are those in the data.
    before, moved, new, after
        The riders today, those who come from other streets, the new trips that pass, and the sum.
    new_trips, new_trips_low, new_trips_high
        The trips a day that are cycled because of the plan, each counted once, and their range.
    coverage
        The share (0 to 1) of the ridden distance that is on a lane, or needs none, once riders have moved.
    is_potential
        Whether the riders are a model's alone. Those of today are then no count, and pages leave them out.
    access
        The homes that reach each kind of destination, as in the table `plan_access`.
    currency, pv_benefits, pv_costs, benefit_cost_ratio, break_even_riders
        As in the table `plan_appraisals`. None without an appraisal, or where the number of all cyclists is unknown.
    """

    counts: Literal["cyclists", "trips"]
    before: float = 0.0
    moved: float = 0.0
    new: float = 0.0
    after: float = 0.0
    new_trips: float = 0.0
    new_trips_low: float = 0.0
    new_trips_high: float = 0.0
    coverage: float
    currency: str | None = None
    pv_benefits: float | None = None
    pv_costs: float | None = None
    benefit_cost_ratio: float | None = None
    break_even_riders: float | None = None
    access: tuple[Access, ...] = ()
    is_potential: bool = False
