"""A mixed-integer linear program, written once for every solver."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from laneplan.tasks.planning.solver.arrays import Floats, Ints

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass
class Program:
    """Maximise gain @ x + offset. The first `binaries` variables are 0 or 1."""

    binaries: int = 0
    offset: float = 0.0
    gain: Floats = field(default_factory=lambda: np.empty(0))
    lower: Floats = field(default_factory=lambda: np.empty(0))
    upper: Floats = field(default_factory=lambda: np.empty(0))
    limit: Floats = field(default_factory=lambda: np.empty(0))
    equal: Floats = field(default_factory=lambda: np.empty(0, np.bool_))
    _entries: list[list[Floats]] = field(default_factory=list)

    @property
    def size(self) -> int:
        """The number of variables or of rows, whichever is larger."""
        return max(len(self.gain), len(self.limit))

    def variables(self, gain: Floats, lower: ArrayLike = 0.0, upper: ArrayLike = 1.0) -> Ints:
        """Add a variable for each gain. Returns their numbers."""
        first = len(self.gain)
        self.lower = np.append(self.lower, np.broadcast_to(lower, len(gain)))
        self.upper = np.append(self.upper, np.broadcast_to(upper, len(gain)))
        self.gain = np.append(self.gain, gain)
        return np.arange(first, len(self.gain))

    def rows(self, limit: Floats, *terms: tuple[ArrayLike, Ints, ArrayLike], equal: bool = False) -> None:
        """Add a row "sum ≤ limit", or "sum = limit", for each limit.

        A term is (rows, variables, coefficients), with the new rows numbered from 0.
        """
        for row, variable, coefficient in terms:
            renumbered = np.add(row, len(self.limit))
            self._entries.append([*np.broadcast_arrays(renumbered, variable, coefficient)])
        self.limit = np.append(self.limit, limit)
        self.equal = np.append(self.equal, np.full(len(limit), equal))

    def at_most(self, limit: float, *terms: tuple[Ints, ArrayLike]) -> None:
        """Add rows of one pattern: row i has the i-th of each term's (variables, coefficients)."""
        row = np.arange(len(terms[0][0]))
        self.rows(np.full(len(row), limit), *((row, *term) for term in terms))

    def either(self, built: list[int], left_out: list[int]) -> None:
        """Add the row that one of `built` is 1, or else one of `left_out` is 0."""
        ones = (0, np.array(built, np.int64), -1.0)
        zeros = (0, np.array(left_out, np.int64), 1.0)
        self.rows(np.array([len(left_out) - 1.0]), ones, zeros)

    def entries(self) -> tuple[Ints, Ints, Floats]:
        """The row, variable and coefficient of each term, by row. A row may have a variable twice."""
        row, variable, coefficient = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        order = np.argsort(row, kind="stable")
        return row[order], variable[order], coefficient[order].astype(float)

    def matrix(self) -> "csr_array":
        from scipy.sparse import csr_array

        row, variable, coefficient = self.entries()
        shape = (len(self.limit), len(self.gain))
        matrix = csr_array((coefficient, (row, variable)), shape=shape)
        matrix.eliminate_zeros()
        return matrix


class ProgramResult(NamedTuple):
    x: Floats | None  # None if no solution was found.
    bound: float  # −inf if there is no solution, inf if nothing is proved.


class ProgramJob(NamedTuple):
    """A program as a solver gets it."""

    program: Program
    gain: Floats  # Scaled, and in place of the program's own.
    start: Floats | None
    gap: float
    nodes: int | None
