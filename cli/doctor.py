"""`laneplan doctor`."""

from collections.abc import Callable, Iterator
from functools import partial

import laneplan
from laneplan.cli.options import HERE, Folder
from laneplan.models.errors import InputError, LaneplanError, TransientError
from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths


class _OverdueWarning(Warning):
    """Worth saying, but no fault of the set-up, so it leaves the exit code alone."""


def doctor(*, workspace: Folder = HERE) -> int:
    """Check the settings, the files, access to each feed, the solver's licence and the servers. Nothing is changed."""
    from laneplan.tasks.presenting.terminal.layout import printable
    from laneplan.tasks.store.settings_file import load_settings

    folder = WorkspacePaths(workspace)
    settings = load_settings(folder)
    print(f"ok      settings: {folder.settings_file}")
    exit_code = 0
    for subject, check in _checks(folder, settings):
        try:
            print(*map(printable, f"ok      {subject}: {check()}".split("\n")), sep="\n", flush=True)
        except _OverdueWarning as warning:
            print(printable(f"WARNING {subject}: {warning}"), flush=True)
        except LaneplanError as error:
            print(printable(f"FAILED  {subject}: {error}"), flush=True)
            exit_code = max(exit_code, error.exit_code)
    return exit_code


def _checks(workspace: WorkspacePaths, settings: Settings) -> Iterator[tuple[str, Callable[[], str]]]:
    from laneplan.tasks.reading.ingest import probe
    from laneplan.tasks.store.settings_file import environment

    yield "streets and city files", laneplan.Workspace(workspace.folder).check
    for source in settings.sources:
        yield f"source {source.name}", partial(probe, source, environment(workspace))
    for feed in settings.gbfs:
        yield f"polls of {feed.name}", partial(_polls, workspace, settings, feed.name)
    yield "solver", partial(_solver, settings)
    yield "Prefect", _prefect
    yield "schedule", partial(_schedule, workspace, settings)
    if settings.operations.dask_scheduler:
        yield "Dask", partial(_dask, settings)


def _polls(workspace: WorkspacePaths, settings: Settings, feed: str) -> str:
    from laneplan.steps.presenting.status import overdue_snapshots

    if warning := overdue_snapshots(workspace, settings).get(feed):
        raise _OverdueWarning(warning)
    return "the last snapshot is recent"


def _solver(settings: Settings) -> str:
    from laneplan.tasks.planning.solver.milp.gurobi import FULL, gurobi_licence

    if {scenario.solver.solver for scenario in settings.scenarios.values()} == {"highs"}:
        return "every scenario uses HiGHS, which needs no licence"
    licence, refusal = gurobi_licence()
    if licence is None:
        remedy = (
            'Check GRB_LICENSE_FILE and the licence, or set solver = "highs". '
            'Meanwhile, scenarios with solver = "auto" use HiGHS.'
        )
        raise InputError(f"Gurobi refuses to run: {refusal}", remedy)
    if licence == FULL:
        return licence
    return f"{licence}; HiGHS solves what that does not admit"


def _prefect() -> str:
    from laneplan.flows.server import check_reachable, configured_url, shown_url

    if not (url := configured_url()):
        return "no server is configured, so each run starts its own"
    check_reachable(url)
    return f"the server at {shown_url(url)} answers"


def _schedule(workspace: WorkspacePaths, settings: Settings) -> str:
    from laneplan.flows.schedules import monthly_schedule

    return f"{monthly_schedule(workspace, settings).cron} in {settings.zone}"


def _dask(settings: Settings) -> str:
    from laneplan.flows.cluster import LOADED_RELEASE, connected

    with connected(settings.operations.dask_scheduler or "") as cluster:
        if not (workers := cluster.count_workers()):
            raise TransientError("the scheduler has no worker", "Start one with `dask worker`.")
        return f"{workers} workers, with laneplan {LOADED_RELEASE}"
