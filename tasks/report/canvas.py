"""A map in metres with no tiles, on which layers of streets are drawn."""

from typing import Any

import numpy as np
import polars as pl
import shapely
from bokeh.models import ColumnDataSource, DataRange1d, ScaleBar, WheelZoomTool
from bokeh.plotting import figure

from laneplan.tasks.graph.geometry import Plane, shapes_of

_TOLERANCE_M = 1.5
_MARGIN_M = 150.0
_USUAL_WIDTH_PX = 960


class Canvas:
    """It opens on the segments in `focus`."""

    def __init__(self, name: str, focus: pl.DataFrame, height: int, *, tools: bool = True):
        corners = shapely.total_bounds(shapes_of(focus)).reshape(2, 2)
        self.plane = Plane.around(corners)
        extent_m = np.ptp(self.plane.to_metres(corners), axis=0) + 2 * _MARGIN_M
        self.metres_per_pixel = (extent_m / [_USUAL_WIDTH_PX, height]).max()
        self.plot = figure(
            name=name,
            height=height,
            sizing_mode="stretch_width",
            match_aspect=True,
            tools="pan,zoom_in,zoom_out,reset" if tools else "",
            toolbar_location="right" if tools else None,
            toolbar_inner=True,
            min_border=0,
            background_fill_color="#fbfaf8",
            outline_line_color=None,
            lod_threshold=None,
        )
        frame = self.plot.scatter(*(self.plane.to_metres(corners) + np.array([[-1], [1]]) * _MARGIN_M).T, alpha=0)
        self.plot.x_range, self.plot.y_range = (DataRange1d(renderers=[frame], range_padding=0.02) for _ in "xy")
        self.plot.axis.visible = self.plot.grid.visible = False
        self.plot.toolbar.update(logo=None, autohide=True)
        if tools:
            wheel = WheelZoomTool(zoom_on_axis=False)
            self.plot.add_tools(wheel)
            self.plot.toolbar.active_scroll = wheel
        bar = ScaleBar(unit="m", location="bottom_left", bar_length=0.12, border_line_color=None, title="")
        self.plot.add_layout(bar)

    def shapes(self, segments: pl.DataFrame) -> np.ndarray:
        return shapely.simplify(shapely.transform(shapes_of(segments), self.plane.to_metres), _TOLERANCE_M)

    def in_view(self, segments: pl.DataFrame) -> pl.DataFrame:
        """Those that a map which cannot be moved may show."""
        reach_m = self.metres_per_pixel * _USUAL_WIDTH_PX / 2
        return segments.filter(
            shapely.intersects(self.shapes(segments), shapely.box(-reach_m, -reach_m, reach_m, reach_m))
        )

    def backdrop(self, segments: pl.DataFrame, **style: Any) -> None:
        """Many segments in one stroke, which stays quick for a whole city."""
        xy, line = shapely.get_coordinates(self.shapes(segments), return_index=True)
        broken = np.insert(xy, np.flatnonzero(np.diff(line)) + 1, np.nan, axis=0).astype(np.float32)
        self.plot.line(broken[:, 0], broken[:, 1], line_cap="round", line_join="round", **style)

    def lines(self, segments: pl.DataFrame, *columns: str, **style: Any) -> Any:
        """A line a segment, with the columns that its style or a tooltip needs."""
        xy, line = shapely.get_coordinates(self.shapes(segments), return_index=True)
        points = pl.DataFrame({"line": line, "xs": xy[:, 0].round().astype(int), "ys": xy[:, 1].round().astype(int)})
        lists = points.group_by("line", maintain_order=True).agg("xs", "ys").drop("line")
        data = lists.to_dict(as_series=False) | segments.select(*columns).to_dict(as_series=False)
        return self.plot.multi_line(
            "xs", "ys", source=ColumnDataSource(data), line_cap="round", line_join="round", **style
        )
