"""Templates and figures into one HTML file that loads nothing."""

from collections.abc import Iterable
from importlib.resources import files

from bokeh.embed import json_item
from bokeh.plotting import figure
from bokeh.resources import Resources
from jinja2 import Environment, FunctionLoader, StrictUndefined

from laneplan.tasks.report import style, words


def render(template: str, figures: Iterable[figure], **values: object) -> str:
    """Each figure goes into the element whose id is its name."""
    pages = Environment(
        loader=FunctionLoader(_template),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    pages.filters["percent"] = lambda share, digits=0: "–" if share is None else f"{share:.{digits}%}"
    pages.filters["number"] = lambda value, digits=0: "–" if value is None else f"{value:,.{digits}f}"
    return pages.get_template(template).render(
        bokeh=Resources(mode="inline", components=["bokeh"], log_level="warn").js_raw,
        figures=[json_item(plot, plot.name) for plot in figures],
        words=words,
        style=style,
        **values,
    )


def _template(name: str) -> str:
    return files("laneplan.tasks.report").joinpath("templates", name).read_text(encoding="utf-8")
