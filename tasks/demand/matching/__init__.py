"""Rides become routes along segments: matched from a trace, or inferred from their ends.

Read `matcher` first. It has traces cleaned (`cleaning`) and matched (`traces`) by the search in `viterbi`.
"""

from laneplan.models.matching import STATUS_WORDS
from laneplan.tasks.demand.matching.coverage import check_coverage
from laneplan.tasks.demand.matching.matcher import Matcher
from laneplan.tasks.network.routing.paper_choice_sets import choice_sets

__all__ = ["STATUS_WORDS", "Matcher", "check_coverage", "choice_sets"]
