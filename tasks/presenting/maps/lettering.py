"""Names on a still map, each placed only where it covers no other. Positions are in pixels."""

import math

import numpy as np
import shapely
from markupsafe import Markup

from laneplan.tasks.presenting.maps.palette import COLOURS

_LETTER_WIDTH = 0.56  # Of the font's size.
_STRAIGHT_PX = 4
_BESIDE_PX = 10
_LONGEST_NAME = 40
_BADGE_PX = 10


class Lettering:
    """Collects SVG elements. What is added first has first choice of place."""

    def __init__(self, width: int, height: int):
        self.frame = shapely.box(2, 2, width - 2, height - 2)
        self.elements: list[Markup] = []
        self._taken: list[shapely.Geometry] = []

    def reserve(self, area: shapely.Geometry) -> None:
        self._taken.append(area)

    def ring(self, x: float, y: float, colour: str) -> None:
        """A mark at a point, which takes no room from names."""
        if self.frame.contains(shapely.Point(x, y)):
            ring = '<circle class="ring" cx="{:.0f}" cy="{:.0f}" r="3" fill="#fff" stroke="{}" stroke-width="6"/>'
            self.elements.append(Markup(ring).format(x, y, colour))

    def badge(self, text: str, x: float, y: float) -> None:
        """A number in a disc, beside a point."""
        for east, south in ((1, -1), (-1, 1), (1, 1), (-1, -1)):
            left = x + east * _BADGE_PX
            top = y + south * _BADGE_PX
            if self._claim(shapely.Point(left, top).buffer(_BADGE_PX, 2)):
                disc = '<circle cx="{0:.0f}" cy="{1:.0f}" r="9" fill="{3}" stroke-width="1"/>'
                label = '<text x="{0:.0f}" y="{1:.0f}" dy=".35em" fill="#fff" stroke="none" font-size="{4}">{2}</text>'
                size = 11 if len(text) < 3 else 8.5
                self.elements.append(Markup(disc + label).format(left, top, text, COLOURS["ink"], size))
                return

    def at(self, text: str, x: float, y: float, *, size: float, colour: str, angle: float = 0.0) -> bool:
        """A name centred on a point and turned by `angle` degrees. False if there is no room for it."""
        if len(text) > _LONGEST_NAME:
            text = text[: _LONGEST_NAME - 1] + "…"
        half = np.array([math.cos(math.radians(angle)), math.sin(math.radians(angle))]) * _width(text, size) / 2
        centre = np.array([x, y])
        spine = shapely.LineString([centre - half, centre + half])
        if not self._claim(spine.buffer(size * 0.65, cap_style="square")):
            return False
        element = (
            '<text transform="translate({:.0f} {:.0f})rotate({:.0f})" dy=".35em" font-size="{}" fill="{}">{}</text>'
        )
        self.elements.append(Markup(element).format(x, y, angle, size, colour, text))
        return True

    def along(self, text: str, lines: np.ndarray, *, size: float, colour: str) -> bool:
        """A name beside the longest straight part of some lines that has room."""
        whole = shapely.line_merge(shapely.multilinestrings(lines))
        visible = shapely.simplify(shapely.clip_by_rect(whole, *self.frame.bounds), _STRAIGHT_PX)
        points, part = shapely.get_coordinates(shapely.get_parts(visible), return_index=True)
        moves = np.diff(points, axis=0)
        lengths = np.where(np.diff(part) == 0, np.hypot(*moves.T), 0)
        for piece in np.argsort(-lengths, kind="stable")[:3]:
            if lengths[piece] < 0.6 * _width(text, size):
                break
            east, south = moves[piece] / lengths[piece]
            angle = (math.degrees(math.atan2(south, east)) + 90) % 180 - 90
            above = np.array([math.sin(math.radians(angle)), -math.cos(math.radians(angle))]) * _BESIDE_PX
            for share in (0.5, 0.25, 0.75):
                x, y = points[piece] + moves[piece] * share + above
                if self.at(text, x, y, size=size, colour=colour, angle=angle):
                    return True
        return False

    def _claim(self, area: shapely.Geometry) -> bool:
        if not self.frame.contains(area) or shapely.intersects(area, self._taken).any():
            return False
        self._taken.append(area)
        return True


def _width(text: str, size: float) -> float:
    return min(len(text), _LONGEST_NAME) * size * _LETTER_WIDTH
