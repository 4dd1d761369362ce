"""Finding the stored plan that a command is about."""

from laneplan.models.plan import PlanRecord
from laneplan.models.settings import Settings
from laneplan.models.workspace import Workspace
from laneplan.tasks.store.plans import find_plan
from laneplan.tasks.store.settings_file import load_settings
from laneplan.tasks.store.warehouse import reading


def open_plan(workspace: Workspace, reference: str | None) -> tuple[Settings, PlanRecord]:
    settings = load_settings(workspace)
    with reading(workspace) as db:
        return settings, find_plan(db, reference)
