"""Joining a plan's segments into corridors, each one continuous line that could be tendered.

1. Segments are strung into lines that keep to a street or go straight on.
2. A line is cut where its phase changes, but never into a short part.
3. Short lines join a corridor that they touch, the shortest first.
"""

from collections import Counter, defaultdict
from collections.abc import Set
from heapq import heapify, heappop, heappush
from itertools import count, groupby, pairwise

import numpy as np
import polars as pl

from laneplan.tasks.planning.corridors.lines import Line, through_lines

SHORT_M = 200.0
"""A shorter line is not worth a contract of its own."""

SPUR_M = 60.0
"""A shorter line that branches off a corridor, such as the way across a junction, is built with it."""


def corridors_of(plan: pl.DataFrame, shortest_m: float = 0.0, gap_ends: Set[int] | None = None) -> list[Line]:
    """The corridors of a plan, whose segments have their `phase`.

    A corridor under `shortest_m` metres touches no other. The exception is where gaps may be closed: `gap_ends` are
    then the nodes at which lanes or comfortable streets end, and a line between two of them may stand alone.
    """
    if plan.is_empty():
        return []
    corridors = _Corridors(plan, shortest_m, gap_ends)
    for line in through_lines(plan):
        for part in corridors.cut_at_phases(line):
            corridors.add(part)
    corridors.join_short_lines()
    return sorted(corridors.lines, key=lambda line: min(line.members))


class _Corridors:
    def __init__(self, plan: pl.DataFrame, shortest_m: float, gap_ends: Set[int] | None):
        self.lines: set[Line] = set()
        self._length_m = plan["length_m"].to_list()
        self._phase = plan["phase"].to_list()
        self._ends = plan.select("from_node", "to_node").rows()
        self._shortest_m = shortest_m
        self._short_m = max(SHORT_M, shortest_m)
        self._gap_ends = gap_ends
        self._lines_at: dict[int, list[Line]] = defaultdict(list)

    def add(self, line: Line) -> None:
        self.lines.add(line)
        for node in self._nodes(line):
            self._lines_at[node].append(line)

    def cut_at_phases(self, line: Line) -> list[Line]:
        sizes = [len(list(rows)) for _, rows in groupby(line.rows, self._phase.__getitem__)]
        parts = [line.part(start, stop) for start, stop in pairwise(np.cumsum([0, *sizes]).tolist())]
        while len(parts) > 1:
            lengths = [self._metres(part.rows) for part in parts]
            index = lengths.index(min(lengths))
            if lengths[index] >= self._short_m:
                break
            beside = [other for other in (index - 1, index + 1) if 0 <= other < len(parts)]
            first = min(index, min(beside, key=lambda other: self._main_phase(parts[other])))
            parts[first : first + 2] = [_in_a_row(parts[first : first + 2])]
        return [_in_a_row(list(run)) for _, run in groupby(parts, self._main_phase)]

    def join_short_lines(self) -> None:
        ticket = count()
        in_order = sorted(self.lines, key=lambda line: min(line.rows))
        queue = [(self._metres(line.members), next(ticket), line) for line in in_order]
        heapify(queue)
        while queue and queue[0][0] < self._short_m:
            *_, line = heappop(queue)
            if line not in self.lines:
                continue
            if neighbours := self._neighbours(line):
                for new in self._join(line, neighbours[0]):
                    heappush(queue, (self._metres(new.members), next(ticket), new))

    def _neighbours(self, line: Line) -> list[Line]:
        """Those that it can prolong come first, then those of its own phase, then the longest."""
        phase = self._main_phase(line)

        def rank(other: Line) -> tuple[bool, bool, float, int]:
            end_to_end = bool(set(line.ends) & set(other.ends))
            return not end_to_end, self._main_phase(other) != phase, -self._metres(other.members), min(other.rows)

        return sorted({other for node in self._nodes(line) for other in self._lines_at[node]} - {line}, key=rank)

    def _join(self, line: Line, other: Line) -> list[Line]:
        """Put a short line together with one that it touches. Returns the lines that take their place, if any."""
        length_m = self._metres(line.members)
        if shared := set(line.ends) & set(other.ends):
            lines = [line.joined(other, min(shared))]
        elif length_m < SPUR_M:
            lines = [self._with_spur(line, other)]
        elif length_m >= self._shortest_m or self._closes_gap(line):
            return []
        else:
            lines = self._round_the_corner(line, other) or [self._with_spur(line, other)]
        for old in (line, other):
            self.lines.remove(old)
            for node in self._nodes(old):
                self._lines_at[node].remove(old)
        for new in lines:
            self.add(new)
        return lines

    def _with_spur(self, line: Line, other: Line) -> Line:
        spur, main = sorted((line, other), key=lambda either: self._metres(either.rows))
        return Line(main.rows, main.nodes, main.spurs + spur.members)

    def _round_the_corner(self, line: Line, other: Line) -> list[Line]:
        """Cut `other` where `line` ends on it, and let one part turn into `line`, if both are then long enough."""
        for node in (end for end in line.ends if end in other.nodes):
            cut = other.nodes.index(node)
            halves = [other.part(0, cut), other.part(cut, len(other.rows))]
            self._share_out(other.spurs, halves)
            shorter, longer = sorted(halves, key=lambda half: self._metres(half.members))
            lines = [line.joined(shorter, node), longer]
            if all(self._metres(new.members) >= self._shortest_m for new in lines):
                return lines
        return []

    def _share_out(self, spurs: list[int], halves: list[Line]) -> None:
        """Give each spur to a half that it touches."""
        waiting = list(spurs)
        while waiting:
            row = waiting.pop(0)
            half = next((half for half in halves if not self._nodes(half).isdisjoint(self._ends[row])), None)
            (waiting if half is None else half.spurs).append(row)

    def _closes_gap(self, line: Line) -> bool:
        if self._gap_ends is None:
            return False
        return all(node in self._gap_ends or len(self._lines_at[node]) > 1 for node in line.ends)

    def _nodes(self, line: Line) -> set[int]:
        return {node for row in line.members for node in self._ends[row]}

    def _metres(self, rows: list[int]) -> float:
        return sum(self._length_m[row] for row in rows)

    def _main_phase(self, line: Line) -> int:
        metres: Counter[int] = Counter()
        for row in line.members:
            metres[self._phase[row]] += self._length_m[row]
        return max(metres, key=lambda phase: (metres[phase], phase))


def _in_a_row(parts: list[Line]) -> Line:
    """One line of parts that follow each other."""
    rows = [row for part in parts for row in part.rows]
    return Line(rows, parts[0].nodes[:1] + [node for part in parts for node in part.nodes[1:]])
