"""The flows that take months of rides from the sources to published plans."""

from pathlib import Path

from prefect import flow, runtime

from laneplan.flows.artifacts import post_summary
from laneplan.flows.cluster import mapper_for
from laneplan.flows.stage_tasks import QUICK_RETRIES, stage
from laneplan.flows.steps.demand import weigh_month
from laneplan.flows.steps.loading import fetch_month, load_files
from laneplan.flows.steps.matching import match_month
from laneplan.flows.steps.months import can_plan, due_months, months_between, months_to_fetch
from laneplan.flows.steps.planning import plan_scenarios
from laneplan.flows.steps.reporting import refresh_report
from laneplan.flows.steps.retention import erase_old_points
from laneplan.flows.steps.streets import prepare_streets
from laneplan.flows.summaries import run_summary
from laneplan.models.errors import LaneplanError, TransientError
from laneplan.models.month import Month
from laneplan.models.settings import Settings
from laneplan.models.workspace import Workspace
from laneplan.tasks.store.results import publish
from laneplan.tasks.store.settings_file import load_settings


@flow(name="laneplan-run", persist_result=False)
def run(workspace: str, months: list[str] | None = None, refetch: bool = False) -> str:
    """Load, match, weigh, plan and publish: the given months, or else every month in the files. Returns a summary."""
    asked = [str(Month.parse(month)) for month in months or ()]
    return _pipeline(Workspace(Path(workspace)), asked, catch_up=not asked, unattended=False, refetch=refetch)


@flow(name="laneplan-monthly", persist_result=False)
def monthly(workspace: str, month: str | None = None) -> str:
    """The month that has just ended in the city's time zone. It waits for pending hours, and fails if they stay so.

    Args:
        workspace: The folder that holds laneplan.toml.
        month: Another month, as YYYY-MM.
    """
    folder = Workspace(Path(workspace))
    due = (
        Month.parse(month)
        if month
        else Month.just_ended(runtime.flow_run.scheduled_start_time, load_settings(folder).zone)
    )
    return _pipeline(folder, [str(due)], catch_up=True, unattended=True)


@flow(name="laneplan-backfill", persist_result=False)
def backfill(workspace: str, first_month: str, last_month: str, refetch: bool = False) -> str:
    """A range of months, planned once at the end.

    Args:
        workspace: The folder that holds laneplan.toml.
        first_month: As YYYY-MM.
        last_month: As YYYY-MM. It is included.
        refetch: Ask MDS feeds again for hours that are loaded, to take in their corrections.
    """
    return _pipeline(
        Workspace(Path(workspace)),
        months_between(first_month, last_month),
        catch_up=False,
        unattended=True,
        refetch=refetch,
    )


@flow(name="laneplan-retention", persist_result=False)
def retention(workspace: str) -> None:
    """Erase the raw positions that have grown too old since the last run."""
    folder = Workspace(Path(workspace))
    stage(erase_old_points, "privacy")(folder, load_settings(folder))


def _pipeline(
    workspace: Workspace, asked: list[str], *, catch_up: bool, unattended: bool, refetch: bool = False
) -> str:
    """A feed that fails does not hold back what has arrived: that is published, and then the run fails."""
    settings = load_settings(workspace)
    stage(prepare_streets, "streets")(workspace, settings)
    stage(load_files, "load files")(workspace, settings)
    fetched = months_to_fetch(workspace, settings, asked, catch_up=catch_up)
    attempts = [_fetch(workspace, settings, month, unattended and month in asked, refetch) for month in fetched]
    faults = [fault for fault in attempts if fault]
    for month, inputs_id in due_months(workspace, settings, asked + fetched, catch_up=catch_up).items():
        stage(match_month, f"match {month}")(workspace, settings, month, mapper_for(settings))
        stage(weigh_month, f"demand {month}")(workspace, settings, month, inputs_id)
    stage(erase_old_points, "privacy")(workspace, settings)
    records = []
    try:
        if can_plan(workspace, settings, asked):
            records = stage(plan_scenarios, "plan", retries=QUICK_RETRIES)(workspace, settings)
            stage(refresh_report, "report")(workspace, settings, records)
    except LaneplanError as error:
        faults.append(error)
    stage(publish, "publish", retries=QUICK_RETRIES)(workspace, settings)
    if faults:
        raise faults[0]
    summary = run_summary(workspace, settings, records)
    post_summary("run-summary", summary)
    return summary


def _fetch(
    workspace: Workspace, settings: Settings, month: str, unattended: bool, refetch: bool
) -> LaneplanError | None:
    """By hand, pending hours only mark the month as incomplete. Unattended, they are a fault that may pass."""

    def fetch_hours() -> None:
        if (pending := fetch_month(workspace, settings, month, again=refetch)) and unattended:
            remedy = "What has arrived is published, marked as incomplete. Run the month again later."
            raise TransientError(f"{pending} hours of {month} are still pending at the operator", remedy)

    patience = settings.operations
    task = stage(
        fetch_hours, f"fetch {month}", retries=patience.retries * unattended, delay_s=patience.retry_minutes * 60
    )
    try:
        task()
    except LaneplanError as error:
        return error
    return None
