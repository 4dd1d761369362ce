"""Colours that readers with any kind of colour vision tell apart, also in grey print, and the look of a figure."""

from typing import Any

from bokeh.plotting import figure

STREET = "#e2dfda"
DEMAND = "#bdbdbd"
EXISTING = "#0072b2"
STOCK_OUT = "#7b3294"
INK = "#222222"
SLIDER = "#d95f02"
FONT = "system-ui, sans-serif"

_PHASES = ("#7f2704", "#a63603", "#e6550d", "#f5821f", "#fdae4b", "#fdc97a")


def phase_colours(count: int) -> list[str]:
    """Dark for what is built first."""
    return [_PHASES[index] for index in {1: [2], 2: [0, 3], 3: [0, 2, 4], 4: [0, 2, 3, 5]}.get(count, range(count))]


def chart(name: str, x_label: str, y_label: str, height: int = 260, **options: Any) -> figure:
    plot = figure(
        name=name,
        height=height,
        sizing_mode="stretch_width",
        tools="",
        toolbar_location=None,
        outline_line_color=None,
        **options,
    )
    plot.xaxis.axis_label, plot.yaxis.axis_label = x_label, y_label
    for axis in plot.axis:
        axis.update(axis_label_text_font_style="normal", minor_tick_line_color=None, axis_line_color="#888888")
        axis.update(axis_label_text_font=FONT, major_label_text_font=FONT, major_label_text_font_size="12px")
    plot.xgrid.visible = False
    return plot
