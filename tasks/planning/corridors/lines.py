"""A plan's segments strung into lines that go on through junctions, as a rider would."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
import polars as pl
import shapely

from laneplan.tasks.network.graph.geometry import Plane, shapes_of

_STRAIGHT_ON_DEGREES = 45.0
_SAME_STREET_DEGREES = 110.0  # A street may turn a corner, but a sharper turn leads into a slip road of its name.
_LOOK_AHEAD_M = 25.0


@dataclass(eq=False)
class Line:
    """Rows of a plan in order. Row `rows[i]` lies between `nodes[i]` and `nodes[i + 1]`. `spurs` branch off it."""

    rows: list[int]
    nodes: list[int]
    spurs: list[int] = field(default_factory=list)

    @property
    def members(self) -> list[int]:
        return self.rows + self.spurs

    @property
    def ends(self) -> tuple[int, int]:
        return self.nodes[0], self.nodes[-1]

    def part(self, start: int, stop: int) -> "Line":
        """Some of its rows, without the spurs."""
        return Line(self.rows[start:stop], self.nodes[start : stop + 1])

    def starting_at(self, node: int) -> "Line":
        """The same line from this end."""
        return self if self.nodes[0] == node else Line(self.rows[::-1], self.nodes[::-1], self.spurs)

    def joined(self, other: "Line", node: int) -> "Line":
        """One line of two that both end at `node`."""
        back = self.starting_at(node)
        ahead = other.starting_at(node)
        return Line(back.rows[::-1] + ahead.rows, back.nodes[:0:-1] + ahead.nodes, back.spurs + ahead.spurs)


def through_lines(plan: pl.DataFrame) -> list[Line]:
    """Each segment is in one line. At a junction a line keeps to its street, or else goes straight on, or else ends."""
    # A segment's ends are numbered 2·row and 2·row + 1.
    node = plan.select("from_node", "to_node").to_numpy().ravel().tolist()
    onward = _onward_ends(plan, node)
    loose_ends = [end for end in range(len(node)) if end not in onward]
    done = set()
    lines = []
    for end in (*loose_ends, *range(len(node))):  # What is left after the loose ends is rings.
        line = Line([], [node[end]])
        while end >= 0 and end // 2 not in done:
            done.add(end // 2)
            line.rows.append(end // 2)
            line.nodes.append(node[end ^ 1])
            end = onward.get(end ^ 1, -1)
        if line.rows:
            lines.append(line)
    return lines


def _onward_ends(plan: pl.DataFrame, node: list[int]) -> dict[int, int]:
    """For each end of a segment at which its line goes on, the end of the next segment."""
    names = plan["name"].to_list()
    headings = _outward_headings(plan)
    ends_at = defaultdict(list)
    for end, junction in enumerate(node):
        ends_at[junction].append(end)

    pairs = []
    for ends in ends_at.values():
        for one, other in combinations(ends, 2):
            turn = np.degrees(np.arccos(np.clip(-headings[one] @ headings[other], -1, 1)))
            same_street = names[one // 2] is not None and names[one // 2] == names[other // 2]
            if turn <= (_SAME_STREET_DEGREES if same_street else _STRAIGHT_ON_DEGREES):
                pairs.append((not same_street, round(turn, 3), one, other))
    onward: dict[int, int] = {}
    for *_, one, other in sorted(pairs):
        if one not in onward and other not in onward:
            onward |= {one: other, other: one}
    return onward


def _outward_headings(plan: pl.DataFrame) -> np.ndarray:
    """For each end, the unit vector in which its segment leaves it."""
    lines = shapes_of(plan)
    lines = shapely.transform(lines, Plane.around(shapely.get_coordinates(lines)).to_metres)
    both_ways = np.column_stack([lines, shapely.reverse(lines)]).ravel()
    tips = shapely.get_coordinates(shapely.get_point(both_ways, 0))
    steps = shapely.get_coordinates(shapely.line_interpolate_point(both_ways, _LOOK_AHEAD_M)) - tips
    return steps / np.hypot(*steps.T).clip(1e-9)[:, None]
