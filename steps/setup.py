"""Making a workspace: checking a city's files, and writing its first settings."""

import json
import os
from collections.abc import Sequence
from pathlib import Path

from laneplan.models.errors import InputError
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps.streets import check_inputs
from laneplan.tasks.files.atomic import replacing
from laneplan.tasks.store.settings_file import parse_settings

_SETTINGS = """\
# The settings of this laneplan workspace. docs/settings.md lists them all.
# A relative path starts at this folder. Secrets belong in the environment or in .env, never here.

{timezone}

[streets]
file = {streets}
{lanes}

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
alpha = 1.05                # 1 values coverage alone; more prefers long unbroken lanes.
phases = 3
window_months = 12
comfortable_stress = 1      # Streets that already suit children need no lane.
upgrade_paint = true        # Paint on a stressful street may be replaced by a protected lane.
facility = "by-traffic"     # Protected or painted, by speed, lanes and traffic.
stress_worth = 0.25         # A lane is worth 25% more at stress 3, and 50% more at stress 4.
min_project_m = 200         # No project is shorter,
close_gaps = true           # unless it closes a gap that riders cross.
# collision_worth_m = 100   # Needs collisions under [city].
# avoid_tight = true
# max_traffic_lane_km = 2
# route_choice = {{ objective = "logsum" }}   # Riders move to new lanes.

# [city]
# name = "Our town"
# costs = "costs.xlsx"  # Unit costs; also must_build, never_build, districts and collisions.

# Values each plan in money. docs/appraisal.md lists the assumptions.
# [appraisal]
"""


def create_workspace(
    workspace: WorkspacePaths, streets: Path, rides: Sequence[Path], timezone: str | None, lanes: Path | None = None
) -> None:
    """Nothing is written unless the files pass their checks."""
    folder = workspace.folder
    if workspace.settings_file.exists():
        raise InputError("this is a workspace already", "Edit its laneplan.toml, or name another folder.", folder)
    if folder.is_file():
        raise InputError("this is a file", "Name a folder for the workspace.", folder)
    text = _settings_text(folder, streets, rides, timezone, lanes)
    check_inputs(workspace, parse_settings(text, workspace.settings_file))
    folder.mkdir(parents=True, exist_ok=True)
    with replacing(workspace.settings_file) as draft:
        draft.write_text(text, encoding="utf-8")


def _settings_text(folder: Path, streets: Path, rides: Sequence[Path], timezone: str | None, lanes: Path | None) -> str:
    zone = '# timezone = "Europe/Oslo"  # Without it: UTC.'
    if timezone:
        zone = f"timezone = {_quoted(timezone, folder)}"
    files = '# [[files]]\n# name = "rides"\n# paths = ["rides"]'
    if rides:
        files = f'[[files]]\nname = "rides"\npaths = [{", ".join(_quoted(path, folder) for path in rides)}]'
    layer = '# lanes = "bike-lanes.gpkg"  # The city\'s own layer of lanes and trails.'
    if lanes:
        layer = f"lanes = {_quoted(lanes, folder)}"
    return _SETTINGS.format(timezone=zone, streets=_quoted(streets, folder), lanes=layer, files=files)


def _quoted(value: Path | str, folder: Path) -> str:
    """As a TOML string. A path within the workspace is relative, so that the two can move together."""
    if isinstance(value, Path):
        path, root = (Path(os.path.abspath(part)) for part in (value, folder))  # noqa: PTH100 - links stay as named.
        value = (path.relative_to(root) if path.is_relative_to(root) else path).as_posix()
    return json.dumps(value, ensure_ascii=False)
