"""`laneplan init`."""

import json
import os
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from laneplan.models.errors import InputError
from laneplan.models.workspace import Workspace

_SETTINGS = """\
# The settings of this laneplan workspace. docs/settings.md lists them all.
# A relative path starts at this folder. Secrets belong in the environment or in .env, never here.

{timezone}

[streets]
file = {streets}

{files}

# An operator's MDS feed, for rides and for where bikes stood.
# [[mds]]
# name = "operator"
# url = "https://operator.example/mds"
# version = "2.0"
# token_env = "MDS_TOKEN"

# Each scenario is planned again whenever its data changes, and is the start of `laneplan plan`.
[scenarios.default]
budget_km = 10
alpha = 1.05            # 1 values coverage alone; more prefers long unbroken lanes.
phases = 3
window_months = 12
# min_project_m = 200

# [city]
# name = "Our town"
# costs = "costs.xlsx"  # Unit costs; also must_build, never_build, districts and collisions.
"""


def init(
    folder: Path,
    /,
    *,
    streets: Path,
    rides: Annotated[list[Path] | None, Parameter(consume_multiple=True)] = None,
    timezone: str | None = None,
) -> None:
    """Check a city's files, and write the settings of a new workspace.

    Parameters
    ----------
    folder
        The new workspace.
    streets
        OpenStreetMap data, an OSMnx GraphML file, or the city's own centre lines.
    rides
        Files, folders or archives of rides.
    timezone
        The city's time zone, such as America/New_York. Without one, months and hours are in UTC.
    """
    from laneplan.flows.steps.streets import check_inputs
    from laneplan.tasks.files.atomic import replacing
    from laneplan.tasks.store.settings_file import parse_settings

    workspace = Workspace(folder)
    if workspace.settings_file.exists():
        raise InputError("this is a workspace already", "Edit its laneplan.toml, or name another folder.", folder)
    if folder.is_file():
        raise InputError("this is a file", "Name a folder for the workspace.", folder)
    files = f'[[files]]\nname = "rides"\npaths = [{", ".join(_quoted(path, folder) for path in rides or ())}]'
    text = _SETTINGS.format(
        timezone=f"timezone = {_quoted(timezone, folder)}"
        if timezone
        else '# timezone = "Europe/Oslo"  # Without it: UTC.',
        streets=_quoted(streets, folder),
        files=files if rides else '# [[files]]\n# name = "rides"\n# paths = ["rides"]',
    )
    _, network, _ = check_inputs(workspace, parse_settings(text, workspace.settings_file))
    folder.mkdir(parents=True, exist_ok=True)
    with replacing(workspace.settings_file) as draft:
        draft.write_text(text, encoding="utf-8")
    length_km = sum(network.segments["length_m"]) / 1000
    print(f"Wrote {workspace.settings_file}, for {length_km:,.0f} km of streets and paths.")
    if not timezone:
        print("No time zone is set, so months and hours are in UTC. Set `timezone` there to change that.")
    print(f"Next: {'' if rides else 'name a source of rides there, then '}laneplan run -w {folder}")


def _quoted(value: Path | str, folder: Path) -> str:
    """As a TOML string. A path within the workspace is relative, so that the two can move together."""
    if isinstance(value, Path):
        path, root = (Path(os.path.abspath(part)) for part in (value, folder))  # noqa: PTH100 - links stay as named.
        value = (path.relative_to(root) if path.is_relative_to(root) else path).as_posix()
    return json.dumps(value, ensure_ascii=False)
