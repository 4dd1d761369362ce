"""Small charts as inline SVG, which print sharply and need no script."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from markupsafe import Markup
from numpy.typing import ArrayLike

from laneplan.tasks.presenting.maps.palette import COLOURS

_LEFT_PX = 50
_RIGHT_PX = 16
_TOP_PX = 28
_BOTTOM_PX = 42


def short(value: float) -> str:
    """A number for an axis: 1,500, 15k, 20M."""
    for size, suffix in ((1e9, "bn"), (1e6, "M")):
        if abs(value) >= size:
            return f"{value / size:.3g}{suffix}"
    return f"{value / 1000:.3g}k" if abs(value) >= 10_000 else f"{value:,.4g}"


def percent(value: float) -> str:
    return f"{100 * value:.3g}%"


class Axis:
    """A range with round ticks that holds `values`. `ticks` names the ticks instead."""

    def __init__(
        self,
        title: str,
        values: ArrayLike,
        words: Callable[[float], str] = short,
        ticks: Mapping[int, str] | Mapping[float, str] | None = None,
    ):
        self.title = title
        self.low = float(np.min(values))
        self.high = float(np.max(values))
        if ticks:
            self.ticks = {float(value): label for value, label in ticks.items()}
            return
        extent = self.high - self.low
        if extent <= 1e-9:
            extent = abs(self.high) or 1.0
        power = 10 ** math.floor(math.log10(extent / 6))
        step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= extent / 6)
        first = math.floor(self.low / step + 1e-9)
        last = max(math.ceil(self.high / step - 1e-9), first + 1)
        self.low = first * step
        self.high = last * step
        self.ticks = {count * step: words(count * step) for count in range(first, last + 1)}

    def share(self, values: ArrayLike) -> np.ndarray:
        return (np.asarray(values, float) - self.low) / (self.high - self.low)


class Chart:
    """Marks are given in the axes' units, and drawn in the order of the calls."""

    def __init__(self, x: Axis, y: Axis, *, width: int = 440, height: int = 280):
        self._x = x
        self._y = y
        self._width = width
        self._height = height
        self._marks: list[Markup] = []
        for value, label in y.ticks.items():
            self.line([x.low, x.high], [value, value], "#888" if value == 0 else "#e6e6e6", width=1)
            self.text(x.low, value, label, right=-6, down=4, anchor="end")
        for value, label in x.ticks.items():
            self.text(value, y.low, label, down=17)
        self.text((x.low + x.high) / 2, y.low, x.title, down=36)
        self.text(x.low, y.high, y.title, right=-_LEFT_PX, down=-15, anchor="start")

    def line(self, x: ArrayLike, y: ArrayLike, colour: str, *, width: float = 2.5, dashed: bool = False) -> None:
        points = " ".join(dict.fromkeys(f"{left:.1f},{top:.1f}" for left, top in self._pixels(x, y)))
        element = '<polyline points="{}" fill="none" stroke="{}" stroke-width="{}" stroke-dasharray="{}"/>'
        self._add(element, points, colour, width, "5 4" if dashed else "none")

    def dots(self, x: ArrayLike, y: ArrayLike, colour: str, *, radius: float = 4, names: Sequence[str] = ()) -> None:
        """`names` appear when the pointer rests on a dot."""
        element = '<circle cx="{:.1f}" cy="{:.1f}" r="{}" fill="{}" fill-opacity=".8"><title>{}</title></circle>'
        for index, (left, top) in enumerate(self._pixels(x, y)):
            self._add(element, left, top, radius, colour, names[index] if names else "")

    def bars(self, x: ArrayLike, y: ArrayLike, breadth: float, colour: str) -> None:
        breadth_px = breadth / (self._x.high - self._x.low) * (self._width - _LEFT_PX - _RIGHT_PX)
        element = '<rect x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}" fill="{}"/>'
        for left, top in self._pixels(x, y):
            self._add(element, left - breadth_px / 2, top, breadth_px, self._height - _BOTTOM_PX - top, colour)

    def text(self, x: float, y: float, text: str, *, right: int = 0, down: int = 0, anchor: str = "middle") -> None:
        """`right` and `down` shift it by so many pixels."""
        [(left, top)] = self._pixels([x], [y])
        self._add('<text x="{:.0f}" y="{:.0f}" text-anchor="{}">{}</text>', left + right, top + down, anchor, text)

    def point_out(self, x: float, y: float, text: str, *, down: int, colour: str = COLOURS["ink"]) -> None:
        """A named dot. The name runs towards the middle of the chart."""
        self.dots([x], [y], colour, radius=5.5)
        if self._x.share(x) > 0.6:
            self.text(x, y, text, right=-6, down=down, anchor="end")
        else:
            self.text(x, y, text, right=6, down=down, anchor="start")

    def svg(self) -> Markup:
        frame = Markup('<svg class="chart" viewBox="0 0 {} {}" role="img" aria-label="{}, by {}">{}</svg>')
        return frame.format(self._width, self._height, self._y.title, self._x.title, Markup().join(self._marks))

    def _pixels(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        left = _LEFT_PX + self._x.share(x) * (self._width - _LEFT_PX - _RIGHT_PX)
        top = self._height - _BOTTOM_PX - self._y.share(y) * (self._height - _TOP_PX - _BOTTOM_PX)
        return np.column_stack([left, top])

    def _add(self, element: str, *values: object) -> None:
        self._marks.append(Markup(element).format(*values))
