"""A whole run: from the sources to published plans."""

from collections.abc import Collection

from laneplan.models.errors import LaneplanError, TransientError
from laneplan.models.plan import PlanRecord
from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps.demand.all_cyclists import estimate_riders
from laneplan.steps.demand.matching import match_months, traced_months
from laneplan.steps.demand.months import can_plan, due_months
from laneplan.steps.demand.weighing import weigh_months
from laneplan.steps.last_run import inputs_stamp, note_run
from laneplan.steps.network.streets import check_paths, follow_rides, prepare_streets
from laneplan.steps.planning.analysis import local_trials
from laneplan.steps.planning.effects import update_effects
from laneplan.steps.planning.plans import plan_scenarios
from laneplan.steps.presenting.reporting import refresh_report
from laneplan.steps.progress import Backfill, backfill, month_work
from laneplan.steps.reading.catching_up import months_to_fetch
from laneplan.steps.reading.loading import fetch_month, load_files
from laneplan.steps.reading.retention import erase_old_points
from laneplan.steps.runner import QUICK_RETRIES, Runner, on_all_cores, overlapping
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
    """Each scenario's plan. A feed that fails does not hold back what has arrived: that is published first.

    Parameters
    ----------
    workspace, settings
        Where the run reads and writes, and by which settings.
    runner
        Calls each step, plainly or as a Prefect task.
    asked
        The months that the user has named, as YYYY-MM.
    catch_up
        Whether to add the months that are in the files, or that a feed still owes.
    wait
        Whether hours of the asked months that are still pending at the operator are a fault, and are tried again.
    refetch
        Whether to fetch again the hours that are loaded.
    """
    step = runner.step
    if catch_up and wait:  # A scheduled month is noted as due at once, in case the run is stopped.
        months_to_fetch(workspace, settings, asked, catch_up=True)
    check_paths(settings)
    stamp = inputs_stamp(workspace, settings, asked)  # What changes from here on is news to the next run.
    step(prepare_streets, "streets")(workspace, settings)
    step(load_files, "load files")(workspace, settings)
    fetched = months_to_fetch(workspace, settings, asked, catch_up=catch_up)
    faults = []
    with backfill() as whole:
        whole.expect({"fetch": fetched, "match": fetched, "weigh": fetched, "route": fetched})
        for month, feeds in fetched.items():
            with month_work("fetch", [month]):
                fault = _fetch(workspace, settings, runner, month, feeds, wait=wait and month in asked, refetch=refetch)
            if fault:
                faults.append(fault)
        follow_rides(workspace, settings)
        due = due_months(workspace, settings, [*asked, *fetched], catch_up=catch_up)
        _build_months(workspace, settings, runner, due, whole)
    step(erase_old_points, "privacy")(workspace, settings)
    records = []
    try:  # Months that were built are published even if no plan can be made.
        step(estimate_riders, "counters")(workspace, settings)
        step(update_effects, "effects")(workspace, settings)
        if can_plan(workspace, settings, asked):
            records = step(plan_scenarios, "plan", retries=QUICK_RETRIES)(workspace, settings)
            report = step(refresh_report, "report", retries=_cluster_retries(settings))
            report(workspace, settings, records, runner.mapper(settings, local_trials))
    except LaneplanError as error:
        faults.append(error)
    step(publish, "publish", retries=QUICK_RETRIES)(workspace, settings)
    if faults:
        raise faults[0]
    note_run(workspace, settings, stamp)
    return records


def _build_months(
    workspace: WorkspacePaths, settings: Settings, runner: Runner, due: dict[str, str], whole: Backfill
) -> None:
    """Match and weigh the months that are `due`, which has the fingerprint of each one's inputs."""
    retries = _cluster_retries(settings)
    traced = traced_months(workspace, settings, due)
    whole.expect({"match": traced, "weigh": due, "route": due})
    if traced:
        match = runner.step(match_months, f"match {_span_words(traced)}", retries=retries)
        match(workspace, settings, traced, runner.mapper(settings, overlapping))
    # New traces change the cost function, and with it the inferred routes of other months.
    due = due_months(workspace, settings, [], catch_up=False) | due
    whole.expect({"weigh": due, "route": due})
    if due:
        weigh = runner.step(weigh_months, f"demand {_span_words(due)}", retries=retries)
        weigh(workspace, settings, due, runner.mapper(settings, on_all_cores))


def _cluster_retries(settings: Settings) -> int:
    """A step that uses Dask is tried again, as a scheduler or its workers may come back. It keeps what is finished."""
    return QUICK_RETRIES if settings.operations.dask_scheduler else 0


def _span_words(months: Collection[str]) -> str:
    return " to ".join(sorted({min(months), max(months)}))


def _fetch(
    workspace: WorkspacePaths,
    settings: Settings,
    runner: Runner,
    month: str,
    feeds: list[str],
    *,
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
