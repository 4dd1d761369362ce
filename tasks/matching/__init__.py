"""Rides become routes along segments: matched from a trace, or inferred from their ends."""

from laneplan.models.matching import STATUS_WORDS
from laneplan.tasks.matching.choice import choice_sets
from laneplan.tasks.matching.coverage import check_coverage
from laneplan.tasks.matching.matcher import Matcher

__all__ = ["STATUS_WORDS", "Matcher", "check_coverage", "choice_sets"]
