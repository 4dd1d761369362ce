"""What followed the openings of lanes. An effect of 0.18 is a rise of 18%."""

from dataclasses import dataclass, field
from typing import Literal

import polars as pl

from laneplan.models.base import Model

Evidence = Literal["counts", "trips"]

Verdict = Literal["rose", "fell", "unclear", "earlier_trend", "too_few", "hidden"]
"""
rose, fell: the interval leaves out no change. unclear: it does not, or it is very wide. earlier_trend: the streets were
already moving apart before the openings. too_few: there is no interval. hidden: it rests on too few rides to be shown.
"""

CONFIDENCE = 0.95
WIDEST_FACTOR = 10.0
"""An interval whose ends differ by more than this tells nothing, wherever it lies."""

LANE_EFFECTS = pl.Schema(
    {
        "evidence": pl.String(),
        "facility": pl.String(),
        "effect": pl.Float64(),
        "low": pl.Float64(),
        "high": pl.Float64(),
        "verdict": pl.String(),
        "corridors": pl.Int32(),
        "treated": pl.Int32(),
        "controls": pl.Int32(),
        "lane_share": pl.Float64(),
        "earlier_trend": pl.Float64(),
        "effect_net_of_trend": pl.Float64(),
        "low_net_of_trend": pl.Float64(),
        "high_net_of_trend": pl.Float64(),
        "forecast": pl.Float64(),
        "forecast_treated": pl.Int32(),
        "effect_where_forecast": pl.Float64(),
        "low_where_forecast": pl.Float64(),
        "high_where_forecast": pl.Float64(),
        "rides": pl.Float64(),  # For the gate: the treated pairs' rides in a mean month, before or after if fewer.
    }
)
"""`sql/results/tables.sql` explains the columns."""

EFFECT_PERIODS = pl.Schema(
    {
        "evidence": pl.String(),
        "months_from_opening": pl.Int32(),
        "effect": pl.Float64(),
        "low": pl.Float64(),
        "high": pl.Float64(),
        "treated": pl.Int32(),
        "rides": pl.Float64(),
    }
)


class CityResponse(Model):
    """The growth of a pair's trips for each felt kilometre, once the city's own lanes are weighed in."""

    trip_response: float
    trip_response_low: float
    trip_response_high: float
    measured: float
    """What the city's evidence says by itself."""
    evidence: Evidence
    corridors: int


@dataclass(frozen=True)
class Effects:
    """What followed the openings of a city's lanes.

    Attributes
    ----------
    table
        The rows of `lane_effects`: one for each kind of evidence and each facility, and for all lanes.
    periods
        The rows of `lane_effect_periods`: the same comparison for each period before and after the openings.
    notes
        What was left out, and why anything could not be measured.
    response
        The response that new plans are forecast by. None while the city's evidence is not firm.
    """

    table: pl.DataFrame = field(default_factory=LANE_EFFECTS.to_frame)
    periods: pl.DataFrame = field(default_factory=EFFECT_PERIODS.to_frame)
    notes: tuple[str, ...] = ()
    response: CityResponse | None = None
