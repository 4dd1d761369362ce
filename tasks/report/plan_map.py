"""The report's map. The page's script finds its layers by name."""

from typing import Any

import numpy as np
import polars as pl
import shapely
from bokeh.models import ColumnDataSource, HoverTool
from bokeh.plotting import figure

from laneplan.models.published import PublishedPlan
from laneplan.tasks.report import style, words
from laneplan.tasks.report.canvas import Canvas

OFTEN_EMPTY = 0.2
"""An area is marked where at least this share of the demand falls in times without a bike."""

_LABELS = 40
_LABELLED_M = 150
_LABEL_ROOM_PX = 24
_WIDEST_DEMAND_PX = 15
_CHOSEN = pl.col("corridor").is_not_null()
_BUSY = pl.col("corrected_per_day").is_not_null()


def plan_map(plan: PublishedPlan) -> figure:
    streets = plan.streets.with_columns(existing=plan.record.scenario.has_lane())
    chosen = streets.filter(_CHOSEN).sort("phase", descending=True)
    main = chosen.filter(pl.col("length_m").sum().over("corridor") >= _LABELLED_M)  # A far scrap must not set the view.
    focus = next(part for part in (main, chosen, streets.filter(_BUSY), streets) if part.height)
    canvas = Canvas("map", focus, height=720)
    canvas.backdrop(streets.filter(~pl.col("existing")), color=style.STREET, width=1)
    _stock_outs(canvas, plan.areas)
    width = 1.5 + (_WIDEST_DEMAND_PX - 1.5) * (pl.col("corrected_per_day") / pl.col("corrected_per_day").max()) ** 0.7
    busy = streets.filter(_BUSY).with_columns(width=width.fill_nan(1.5).round(1))
    canvas.lines(busy, "width", name="demand", color=style.DEMAND, line_width="width")
    quiet_path = (pl.col("kind") == "path") & ~_BUSY
    canvas.backdrop(streets.filter("existing", quiet_path), name="paths", color=style.EXISTING, width=0.6, alpha=0.45)
    canvas.backdrop(streets.filter("existing", ~quiet_path), name="existing", color=style.EXISTING, width=2)
    colours = dict(enumerate(style.phase_colours(len(plan.record.result.phases)), 1))
    chosen = chosen.with_columns(colour=pl.col("phase").replace_strict(colours, return_dtype=pl.String))
    canvas.backdrop(chosen, name="casing", color="white", width=6.5)
    canvas.lines(chosen, "colour", "corridor", name="plan", color="colour", line_width=4.5)
    on_curve = streets.drop_nulls("enters_at_budget").with_columns(alpha=0)
    canvas.lines(
        on_curve, "enters_at_budget", "alpha", name="curve", color=style.SLIDER, line_width=4.5, line_alpha="alpha"
    )
    _corridor_numbers(canvas, chosen)
    hover = _hover_layer(canvas, streets, plan)
    tooltip = '<div style="max-width:260px;font:13px system-ui,sans-serif"><b>@title</b><br>@about</div>'
    canvas.plot.add_tools(HoverTool(renderers=[hover], tooltips=tooltip, line_policy="interp", limit=1, visible=False))
    return canvas.plot


def often_empty(areas: pl.DataFrame) -> pl.DataFrame:
    """Only where people ride, as an empty cell in which nobody wants a bike is no stock-out."""
    return areas.filter(pl.col("empty_share") >= OFTEN_EMPTY, pl.col("observed_per_day").is_not_null())


def _stock_outs(canvas: Canvas, areas: pl.DataFrame) -> None:
    empty = often_empty(areas)
    xy = canvas.plane.to_metres(empty.select("lon", "lat").to_numpy().reshape(-1, 2)).round()
    data = {"x": xy[:, 0], "y": xy[:, 1], "alpha": (0.1 + 0.45 * empty["empty_share"]).round(2).to_numpy()}
    source = ColumnDataSource(data)
    canvas.plot.circle(
        "x", "y", 55, source=source, name="stock", fill_color=style.STOCK_OUT, fill_alpha="alpha", line_color=None
    )


def _corridor_numbers(canvas: Canvas, chosen: pl.DataFrame) -> None:
    """Beside the middle of each corridor, longest first, wherever there is room in the opening view."""
    lengths = chosen.group_by("corridor").agg(pl.col("length_m").sum()).sort("length_m", "corridor", descending=True)
    marks: list[tuple[float, float, str]] = []
    for corridor in lengths.filter(pl.col("length_m") >= _LABELLED_M)["corridor"].head(_LABELS):
        lines = canvas.shapes(chosen.filter(pl.col("corridor") == corridor))
        middles = shapely.line_interpolate_point(lines, 0.5, normalized=True)
        middle = middles[shapely.distance(middles, shapely.multilinestrings(lines).centroid).argmin()]
        if all(np.hypot(x - middle.x, y - middle.y) > _LABEL_ROOM_PX * canvas.metres_per_pixel for x, y, _ in marks):
            marks.append((round(middle.x), round(middle.y), str(corridor)))
    data = pl.DataFrame(marks, ["x", "y", "text"], orient="row").to_dict(as_series=False)
    look = {"text_font": {"value": style.FONT}, "text_font_size": "11px", "text_font_style": "bold"}
    box = {"background_fill_color": "white", "border_line_color": style.INK, "border_radius": 7, "padding": (3, 1)}
    place = {"anchor": "bottom_left", "x_offset": 4, "y_offset": -3}
    canvas.plot.text(source=ColumnDataSource(data), name="numbers", text_color=style.INK, **look, **box, **place)


def _hover_layer(canvas: Canvas, streets: pl.DataFrame, plan: PublishedPlan) -> Any:
    """Unseen lines with a tooltip: one for each segment that has figures, and one for the rest of each named street."""
    own = streets.filter(_BUSY | _CHOSEN)
    rest = streets.filter(~_BUSY, ~_CHOSEN).drop_nulls("name")
    own = own.with_columns(
        title=pl.coalesce("name", "Unnamed " + pl.col("road_class").str.replace_all("_", " ")),
        about=pl.Series([_about(row, plan) for row in own.drop("geometry").iter_rows(named=True)], dtype=pl.String),
    )
    layer = canvas.lines(
        own, "title", "about", name="hover", line_alpha=0, line_width=10, hover_line_alpha=0.25, color=style.INK
    )
    data, shapes = dict(layer.data_source.data), canvas.shapes(rest)
    for name, rows in rest.with_row_index().group_by("name", maintain_order=True).agg("index").iter_rows():
        for line in shapely.get_parts(shapely.line_merge(shapely.multilinestrings(shapes[rows]))):
            xs, ys = np.round(shapely.get_coordinates(line.simplify(4))).astype(int).T.tolist()
            for column, value in zip(("xs", "ys", "title", "about"), (xs, ys, name, ""), strict=True):
                data[column].append(value)
    layer.data_source.data = data
    return layer


def _about(street: dict[str, Any], plan: PublishedPlan) -> str:
    riders = street["corrected_per_day"]
    parts = [f"Under {plan.min_count} rides in all" if riders is None else f"{riders:,.12g} rides a day"]
    if street["corridor"]:
        parts.append(f"In the plan: corridor {street['corridor']}, phase {street['phase']}")
    elif street["existing"]:
        parts.append("A path" if street["kind"] == "path" else f"Has a {street['facility']} lane")
    elif street["kind"] != "street":
        parts.append("No lane can be built here")
    elif street["enters_at_budget"]:
        parts.append(f"On the slider from {words.budget_words(street['enters_at_budget'], plan.record)}")
    if street["kind"] == "street":
        parts.append(f"Traffic stress {street['stress']}")
    if street["after_per_day"] is not None:
        parts.append(f"{street['after_per_day']:,.12g} a day predicted with the plan")
    return ". ".join(parts) + "."
