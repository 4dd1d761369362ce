"""The cost function by which riders pick their routes, and what a fit of it to a city's traces found."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import polars as pl
from pydantic import Field

from laneplan.models.base import Model
from laneplan.models.planning import NonNegative

Surface = Literal["track", "painted", "busy", "footway"]
"""Kinds of way whose cost a fit can change: cycle tracks, painted lanes, busy streets without a lane, other paths."""

DRAWS = 16
"""The kinds of rider on a journey, among whom a pair's trips are spread. There are as many again on an outing."""

LANE_LIKING = 2.5
"""With this, a protected lane makes a street of stress 3 feel 43% shorter, and one of stress 4 60%. Studies of
bike-share riders in Phoenix and Zurich find 45 to 53%."""

SPREAD = 0.8
"""With this, a lane's advantage outweighs the differences between riders."""

STREET_FACTORS = pl.Schema({"segment_id": pl.Int64(), "factor": pl.Float64()})
HEIGHTS = pl.Schema({"node": pl.Int64(), "height_m": pl.Float64()})


class RouteCosts(Model):
    """What a cyclist minds, each as the metres of level cycle track that feel as long."""

    turn_m: NonNegative = 50.0
    """A turn at a junction."""
    crossing_m: NonNegative = 30.0
    """Crossing a busy road at a signal. Without one it is a multiple of this, by the crossing's stress."""
    climb_m: NonNegative = 30.0
    """A metre of rise, beyond a gradient of 1%."""
    surfaces: dict[Surface, float] = Field(default_factory=dict)
    """Factors on the cost of a metre that the network gives to these kinds of way."""
    lane_liking: float = Field(1.0, ge=1)
    """The power to which the network's cost of a metre is raised. It is 1 in what release 0.2 stored."""
    spread: NonNegative = 1.0
    """A factor on how far riders differ in their liking for single streets. It is 1 in what release 0.2 stored."""


class RoutingSettings(Model):
    """How trips without a trace get their routes."""

    elevation: Path | None = Field(None, description="A raster of heights in metres, such as a GeoTIFF.")
    learn: bool = Field(True, description="Fit the costs to the rides that have a trace.")
    turn_m: NonNegative = Field(RouteCosts().turn_m, le=2000, description="What a turn costs, in metres.")
    crossing_m: NonNegative = Field(RouteCosts().crossing_m, le=2000, description="What a crossing at a signal costs.")
    climb_m: NonNegative = Field(RouteCosts().climb_m, le=2000, description="What a metre of rise costs.")

    @property
    def costs(self) -> RouteCosts:
        metres = self.model_dump(include={"turn_m", "crossing_m", "climb_m"})
        return RouteCosts(**metres, lane_liking=LANE_LIKING, spread=SPREAD)


class RouteFit(Model):
    """What was learned from the city's traces. Errors are shares of the ridden distance put on the wrong street."""

    rides: int
    """Rides with a trace that took part, those held out included."""
    held_out: int
    default_error: float
    """On the held-out rides, with the default costs."""
    fitted_error: float
    """On the same rides, with the fitted costs."""
    used: bool
    """False if the defaults did better, and were kept."""
    costs: RouteCosts
    """Those in use."""
    streets: int
    """Segments that have a factor of their own."""


class Routing(Model):
    """The version of the cost function by which trips got their routes."""

    cyclist_id: str
    """Names the costs, on one network."""
    fit_id: str
    """Names the settings and traces that the costs follow from."""
    fit: RouteFit | None = None
    """None where nothing was fitted."""
    routes_id: str | None = None
    """Names the costs on the month's lanes. Equal costs share their routes. Release 0.2 used `cyclist_id` for this."""
    later_segments: int = 0
    """The segments whose facility opened after the month, and which its trips were routed without."""

    @property
    def stored_under(self) -> str:
        return self.routes_id or self.cyclist_id


@dataclass(frozen=True)
class CostFunction:
    """The generalised cost of a route: its coefficients, and what they need to know of one network."""

    costs: RouteCosts = field(default_factory=RouteCosts)
    street_factors: pl.DataFrame = field(default_factory=STREET_FACTORS.to_frame)
    """What is particular to a street: a factor on the cost of a segment, where the city's traces show one."""
    heights: pl.DataFrame = field(default_factory=HEIGHTS.to_frame)
    """Of the links' end nodes. Without them, the city is taken to be flat."""
