"""A whole run: from the sources to published plans."""

from laneplan.models.errors import LaneplanError, TransientError
from laneplan.models.plan import PlanRecord
from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps.catching_up import months_to_fetch
from laneplan.steps.demand import weigh_months
from laneplan.steps.last_run import inputs_stamp, note_run
from laneplan.steps.loading import fetch_month, load_files
from laneplan.steps.matching import match_month
from laneplan.steps.months import can_plan, due_months
from laneplan.steps.planning import plan_scenarios
from laneplan.steps.reporting import refresh_report
from laneplan.steps.retention import erase_old_points
from laneplan.steps.riders import estimate_riders
from laneplan.steps.runner import QUICK_RETRIES, Runner, on_all_cores, overlapping
from laneplan.steps.streets import check_paths, follow_rides, prepare_streets
from laneplan.tasks.store.results import publish


def run_pipeline(
    workspace: WorkspacePaths,
    settings: Settings,
    runner: Runner,
    asked: list[str],
    *,
    catch_up: bool,
    wait: bool,
    refetch: bool,
) -> list[PlanRecord]:
    """Each scenario's plan. A feed that fails does not hold back what has arrived: that is published first."""
    step = runner.step
    if catch_up and wait:  # A scheduled month is noted as due at once, in case the run is stopped.
        months_to_fetch(workspace, settings, asked, catch_up=True)
    check_paths(settings)
    stamp = inputs_stamp(workspace, settings, asked)  # What changes from here on is news to the next run.
    step(prepare_streets, "streets")(workspace, settings)
    step(load_files, "load files")(workspace, settings)
    fetched = months_to_fetch(workspace, settings, asked, catch_up=catch_up)
    attempts = [
        _fetch(workspace, settings, runner, month, feeds, wait and month in asked, refetch)
        for month, feeds in fetched.items()
    ]
    faults = [fault for fault in attempts if fault]
    follow_rides(workspace, settings)
    due = due_months(workspace, settings, [*asked, *fetched], catch_up=catch_up)
    for month in due:
        step(match_month, f"match {month}")(workspace, settings, month, runner.mapper(settings, overlapping))
    # New traces change the cyclist, and with it the inferred routes of other months.
    due = due_months(workspace, settings, [], catch_up=False) | due
    if due:
        months = " to ".join(sorted({min(due), max(due)}))
        step(weigh_months, f"demand {months}")(workspace, settings, due, runner.mapper(settings, on_all_cores))
    step(erase_old_points, "privacy")(workspace, settings)
    records = []
    try:
        step(estimate_riders, "counters")(workspace, settings)
        if can_plan(workspace, settings, asked):
            records = step(plan_scenarios, "plan", retries=QUICK_RETRIES)(workspace, settings)
            step(refresh_report, "report")(workspace, settings, records)
    except LaneplanError as error:
        faults.append(error)
    step(publish, "publish", retries=QUICK_RETRIES)(workspace, settings)
    if faults:
        raise faults[0]
    note_run(workspace, settings, stamp)
    return records


def _fetch(
    workspace: WorkspacePaths,
    settings: Settings,
    runner: Runner,
    month: str,
    feeds: list[str],
    wait: bool,
    refetch: bool,
) -> LaneplanError | None:
    """Pending hours mark the month as incomplete. For a run that is to `wait`, they are a fault that may pass."""

    def fetch_hours() -> None:
        pending = fetch_month(workspace, settings, month, feeds=feeds, again=refetch)
        if pending and wait:
            remedy = "What has arrived is published, marked as incomplete. Run the month again later."
            raise TransientError(f"{pending} hours of {month} are still pending at the operator", remedy)

    retries = settings.operations.retries if wait else 0
    delay_s = settings.operations.retry_minutes * 60
    try:
        runner.step(fetch_hours, f"fetch {month}", retries=retries, delay_s=delay_s)()
    except LaneplanError as error:
        return error
    return None
