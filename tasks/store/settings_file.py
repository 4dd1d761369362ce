"""Reading a workspace's `laneplan.toml` and `.env`."""

import io
import os
import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from dotenv import dotenv_values
from pydantic import BaseModel

from laneplan.models.base import checked
from laneplan.models.errors import InputError
from laneplan.models.readings import OPEN
from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths
from laneplan.tasks.reading.files.text import read_text

MAX_SETTINGS_BYTES = 2**20

_OPEN_LINE = re.compile(r"""\s*(?P<key>(?:"(?:[^"\\]|\\.)*"|'[^']*'|[^#="'])+?)\s*=\s*["']\?["']\s*(#.*)?""")
_OPEN_SHOWN = 20


def load_settings(workspace: WorkspacePaths, *, allow_open: bool = False) -> Settings:
    """The settings, with their paths made absolute. Relative ones start at the workspace. `.env` takes effect too.

    A line that still has a question mark is an `InputError`. With `allow_open`, it counts as left out.
    """
    file = workspace.settings_file
    if not file.is_file():
        remedy = "Name the workspace with -w, or make one with `laneplan init`."
        raise InputError("there is no laneplan.toml here", remedy, workspace.folder)
    _adopt_environment(workspace)
    text = read_text(file, limit=MAX_SETTINGS_BYTES)
    if lines := open_lines(text):
        if not allow_open:
            remedy = f'Put an answer in place of each "{OPEN}". The comment above it says what is asked.'
            raise InputError(open_lines_words(lines), remedy, file)
        text = "\n".join("" if _open_key(line) else line for line in text.split("\n"))
    return _with_built(parse_settings(text, file), workspace)


def _with_built(settings: Settings, workspace: WorkspacePaths) -> Settings:
    """The file that `laneplan built` writes counts without a line in the settings."""
    if settings.streets.built or not workspace.built.is_file():
        return settings
    streets = settings.streets.model_copy(update={"built": workspace.built.resolve()})
    return settings.model_copy(update={"streets": streets})


def open_lines(text: str) -> list[str]:
    """The lines that `init` left to be completed, each as its number and its setting."""
    keys = enumerate(map(_open_key, text.split("\n")), 1)
    return [f"line {number} ({key})" for number, key in keys if key]


def open_lines_words(lines: Sequence[str]) -> str:
    more = f" and {len(lines) - _OPEN_SHOWN} more" if len(lines) > _OPEN_SHOWN else ""
    subject = "1 line is" if len(lines) == 1 else f"{len(lines)} lines are"
    return f"{subject} still open: {', '.join(lines[:_OPEN_SHOWN])}{more}"


def _open_key(line: str) -> str | None:
    found = OPEN in line and len(line) < 2000 and _OPEN_LINE.fullmatch(line)
    return found["key"] if found else None


def parse_settings(text: str, file: Path) -> Settings:
    try:
        values = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(str(error), text, file) from None
    except RecursionError:
        raise InputError("it is nested too deeply", "Start again from `laneplan init`.", file) from None
    return _anchored(checked(Settings, values, file=file), file.parent.resolve())


def _adopt_environment(workspace: WorkspacePaths) -> None:
    """Hand Prefect and Gurobi their variables from the workspace's `.env`. Feeds' secrets are not exported."""
    variables = environment(workspace).items()
    os.environ.update({name: value for name, value in variables if name.startswith(("PREFECT_", "GRB_"))})


def environment(workspace: WorkspacePaths) -> dict[str, str]:
    """The environment's variables, over those of the workspace's `.env`."""
    file = workspace.folder / ".env"
    text = read_text(file, limit=MAX_SETTINGS_BYTES) if file.is_file() else ""
    listed = dotenv_values(stream=io.StringIO(text), interpolate=False)
    return {name: value for name, value in listed.items() if value} | dict(os.environ)


def _syntax_error(message: str, text: str, file: Path) -> InputError:
    found = re.search(r" \(at (line (\d+), column \d+|end of document)\)", message)
    line = text.split("\n")[int(found[2]) - 1] if found and found[2] else ""
    if re.match("Cannot (overwrite|mutate|declare|redefine)", message):
        remedy = "This setting stands there already. Keep one line for it, or add to the braces that it has."
    elif "\\" in line:
        remedy = "Write a path with forward slashes, or between single quotes."
    elif re.search("[“”‘’„\u00a0]", line):
        remedy = 'Use straight quotes (") and plain spaces, not those of a word processor.'
    elif re.search(r"=\s*\d+,\d+\s*$", line):
        remedy = "Write the number with a decimal point and no thousands separator."
    else:
        remedy = 'Each line should read like `name = "text"` or `name = 1.5`; docs/reference/settings.md has examples.'
    cause = message[: found.start()] if found else message
    return InputError(f"this is not valid TOML ({cause})", remedy, file, found[1] if found else None)


def _anchored(value: Any, folder: Path) -> Any:
    if isinstance(value, Path):
        return Path(os.path.normpath(folder / value.expanduser()))
    if isinstance(value, tuple):
        return tuple(_anchored(item, folder) for item in value)
    if isinstance(value, BaseModel):
        return value.model_copy(
            update={name: _anchored(getattr(value, name), folder) for name in value.model_fields_set}
        )
    return value
