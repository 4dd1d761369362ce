"""Demands that are met all or nothing: each counts only if every segment of one of its *bundles* is built.

    A(X) = Σ over demands of weight · [some bundle of the demand lies wholly in X]

That is a special case of riders who switch. Each of a bundle's k segments has the advantage 1 and its detour is k − 1,
so it leads by 1 when it is complete, and not at all before. Scoring and the bound therefore serve as they are.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from laneplan.tasks.planning.solver.arrays import Floats, Ints
from laneplan.tasks.planning.solver.model.switches import Switches


@dataclass(frozen=True, eq=False)
class Bundles(Switches):
    """A rider is a demand, and an alternative is a bundle."""

    @classmethod
    def of(cls, weight: Floats, demand: Ints, sizes: Ints, segment: Ints, segments: int) -> Self:
        """From each demand's `weight`, each bundle's `demand` (ascending) and size, and their segments in turn."""
        bundle = np.repeat(np.arange(len(sizes)), sizes)
        return cls(weight, demand, sizes - 1.0, bundle, segment, np.ones(len(segment)), segments)
