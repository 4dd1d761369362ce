"""The flows that take months of rides from the sources to published plans."""

from prefect import flow, runtime

from laneplan import Run
from laneplan.flows.runner import FlowWorkspace, post_summary
from laneplan.models.month import Month, months_between


@flow(name="laneplan-run", persist_result=False)
def run(workspace: str, months: list[str] | None = None, refetch: bool = False) -> str:
    """Load, match, weigh, plan and publish: the given months, or else every month in the files. Returns a summary."""
    return _posted(FlowWorkspace(workspace).run(months or (), refetch=refetch))


@flow(name="laneplan-monthly", persist_result=False)
def monthly(workspace: str, month: str | None = None) -> str:
    """The month that has just ended in the city's time zone. It waits for pending hours, and fails if they stay so.

    Args:
        workspace: The folder that holds laneplan.toml.
        month: Another month, as YYYY-MM.
    """
    city = FlowWorkspace(workspace)
    due = month or str(Month.just_ended(runtime.flow_run.scheduled_start_time, city.settings.zone))
    return _posted(city.run([due], catch_up=True, insist=True))


@flow(name="laneplan-backfill", persist_result=False)
def backfill(workspace: str, first_month: str, last_month: str, refetch: bool = False) -> str:
    """A range of months, planned once at the end.

    Args:
        workspace: The folder that holds laneplan.toml.
        first_month: As YYYY-MM.
        last_month: As YYYY-MM. It is included.
        refetch: Ask MDS feeds again for hours that are loaded, to take in their corrections.
    """
    return _posted(FlowWorkspace(workspace).run(months_between(first_month, last_month), refetch=refetch, insist=True))


@flow(name="laneplan-retention", persist_result=False)
def retention(workspace: str) -> None:
    """Erase the raw positions that have grown too old since the last run."""
    FlowWorkspace(workspace).erase_old_points()


def _posted(finished: Run) -> str:
    post_summary("run-summary", finished.summary)
    return finished.summary
