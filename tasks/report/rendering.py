"""Templates into one HTML file."""

from importlib.resources import files

from jinja2 import Environment, FunctionLoader, StrictUndefined

from laneplan.tasks.maps import palette
from laneplan.tasks.report import words


def render(template: str, **values: object) -> str:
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
    return pages.get_template(template).render(words=words, colours=palette.COLOURS, **values)


def template_text(name: str) -> str:
    return files("laneplan.tasks.report").joinpath("templates", name).read_text(encoding="utf-8")
