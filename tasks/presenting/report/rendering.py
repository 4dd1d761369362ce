"""Templates into one HTML file."""

from functools import cache
from importlib.resources import files

from jinja2 import Environment, FunctionLoader, StrictUndefined

from laneplan.tasks.presenting.maps import palette
from laneplan.tasks.presenting.report import words


def render(template: str, **values: object) -> str:
    return _environment().get_template(template).render(words=words, colours=palette.COLOURS, **values)


@cache
def _environment() -> Environment:
    """It keeps the templates that it has compiled, which takes longer than to fill them."""
    pages = Environment(
        loader=FunctionLoader(template_text),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    pages.filters["percent"] = lambda share, digits=0: "–" if share is None else f"{share:.{digits}%}"
    pages.filters["number"] = lambda value, digits=0: "–" if value is None else f"{value:,.{digits}f}"
    return pages


def template_text(name: str) -> str:
    return files("laneplan.tasks.presenting.report").joinpath("templates", name).read_text(encoding="utf-8")
