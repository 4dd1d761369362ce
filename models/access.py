"""Access: which homes reach which destinations on low-stress streets and crossings."""

from typing import Literal, get_args

from laneplan.models.base import Model

DestinationKind = Literal["schools", "groceries", "health", "parks", "transit"]
DESTINATION_KINDS: tuple[DestinationKind, ...] = get_args(DestinationKind)

HomeBasis = Literal["population", "buildings", "residential streets", "streets"]
"""What stands for homes, from the best evidence to the poorest."""

EVERYDAY = "everyday"
"""The name of the source of everyday trips."""

NEAREST = 5
"""A home may use any of this many nearest destinations of a kind."""


class AccessSettings(Model):
    everyday_trips: bool = False
    """Whether trips from homes to destinations are a source of potential demand."""


class AccessBasis(Model):
    """What a plan's access rests on."""

    homes_from: HomeBasis
    destinations: dict[DestinationKind, int]
    """The number of each kind that the town has."""


class Access(Model):
    """The share of all homes that reach one kind of destination."""

    destination: DestinationKind
    share_before: float
    share_after: float
    share_in_range: float
    """Of those that have one within the distance on any streets, which no plan can exceed."""
