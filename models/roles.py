"""The role of an option: where on the way to a plan it takes effect, and whether it changes what a plan scores."""

from dataclasses import dataclass
from enum import IntEnum

from pydantic.fields import FieldInfo


class Level(IntEnum):
    """Each level sees only its own options and those of the levels before, and its result is kept under these."""

    CITY = 1
    """Each segment's cost, facility and rules, from the city's files."""
    INPUTS = 2
    """The routes with their weights, and the streets that need no lane."""
    PROBLEM = 3
    """The solver's problem, which a session keeps in memory."""
    SEARCH = 4
    """One solve of that problem."""


@dataclass(frozen=True)
class Role:
    level: Level
    scores: bool = False
    """Whether it changes what a given plan scores on given data. Objectives compare only where all these agree."""
    adds: bool = False
    """Whether it is a list to which a what-if adds its own entries. Other options are replaced."""


def role_of(field: FieldInfo) -> Role | None:
    """None for a table whose options each have their own."""
    return next((mark for mark in field.metadata if isinstance(mark, Role)), None)
