"""The flow that keeps the history of GBFS feeds, which only ever show the present."""

from pathlib import Path

from prefect import flow

from laneplan.flows.stage_tasks import QUICK_RETRIES, stage
from laneplan.flows.steps.loading import poll_feeds
from laneplan.models.workspace import Workspace
from laneplan.tasks.store.settings_file import load_settings


@flow(name="laneplan-poll", persist_result=False)
def poll(workspace: str) -> int:
    """Store one snapshot of each GBFS feed."""
    folder = Workspace(Path(workspace))
    return stage(poll_feeds, "poll", retries=QUICK_RETRIES)(folder, load_settings(folder))
