"""Which rides count, how they are matched, and what each outcome means."""

from typing import Self

from pydantic import Field, model_validator

from laneplan.models.base import Model

# Every status that the matcher gives, in words for a planner.
STATUS_WORDS = {
    "matched": "matched to streets from their GPS trace",
    "inferred": "routed between their start and end, for want of a trace",
    "outside_area": "outside the area of the street file",
    "too_brief": "over too soon to be a ride",
    "too_short": "hardly moved",
    "too_long": "too long in time or distance to be one ride",
    "too_fast": "too fast for a bike",
    "round_trip": "ended where they began, with no trace of the way",
    "no_position": "without a usable position",
    "no_route": "with no connection between their start and end",
    "off_street": "in the area, but not along any mapped street or path",
}


class MatchSettings(Model):
    """Filters on whole rides, and what the matcher assumes of the GPS."""

    keep_all: bool = Field(False, description="Lift the filters on a ride's length, duration and speed.")
    min_duration_s: float = Field(60, ge=0, description="Briefer rides are too_brief.")
    max_duration_s: float = Field(6 * 3600, gt=0, description="Longer rides, stops aside, are too_long.")
    min_span_m: float = Field(150, ge=0, description="Rides that fit in a box with this diagonal are too_short.")
    max_length_m: float = Field(100_000, gt=0, description="Longer rides are too_long.")
    max_speed_kmh: float = Field(45, gt=0, description="Rides with a higher mean speed are too_fast.")
    noise_m: float = Field(10, ge=1, le=100, description="The standard deviation of the GPS error along one axis.")
    max_gap_m: float = Field(400, gt=0, description="A longer hole in a trace is not bridged, and splits the route.")
    max_snap_m: float = Field(250, gt=0, le=2000, description="How far from a street a trip with no trace may end.")

    @model_validator(mode="after")
    def _limits_are_in_order(self) -> Self:
        if self.min_duration_s > self.max_duration_s or self.min_span_m > self.max_length_m:
            raise ValueError("min_duration_s and min_span_m must not exceed max_duration_s and max_length_m")
        return self
