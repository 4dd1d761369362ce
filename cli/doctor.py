"""`laneplan doctor`."""

from collections.abc import Callable, Iterator
from functools import partial

import laneplan
from laneplan.cli.options import HERE, Folder
from laneplan.models.errors import LaneplanError, TransientError
from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths


def doctor(*, workspace: Folder = HERE) -> int:
    """Check the settings, the files, access to each feed, the solver's licence and the servers. Nothing is changed."""
    from laneplan.tasks.store.settings_file import load_settings
    from laneplan.tasks.terminal.layout import printable

    folder = WorkspacePaths(workspace)
    settings = load_settings(folder)
    print(f"ok      settings: {folder.settings_file}")
    exit_code = 0
    for subject, check in _checks(folder, settings):
        try:
            print(printable(f"ok      {subject}: {check()}"), flush=True)
        except LaneplanError as error:
            print(printable(f"FAILED  {subject}: {error}"), flush=True)
            exit_code = max(exit_code, error.exit_code)
    return exit_code


def _checks(workspace: WorkspacePaths, settings: Settings) -> Iterator[tuple[str, Callable[[], str]]]:
    from laneplan.tasks.ingest import probe
    from laneplan.tasks.store.settings_file import environment

    yield "streets and city files", laneplan.Workspace(workspace.folder).check
    for source in settings.sources:
        yield f"source {source.name}", partial(probe, source, environment(workspace))
    yield "solver", _solver
    yield "Prefect", _prefect
    yield "schedule", partial(_schedule, workspace, settings)
    if settings.operations.dask_scheduler:
        yield "Dask", partial(_dask, settings)


def _solver() -> str:
    from laneplan.tasks.planning.milp.solvers import gurobi_licence

    licence = gurobi_licence()
    return (
        f"{licence}; HiGHS solves what that does not admit"
        if licence
        else "Gurobi has no licence here, so HiGHS is used"
    )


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
    from laneplan.flows.cluster import task_runner

    with task_runner(settings.operations.dask_scheduler or "") as runner:
        if not (workers := len(runner.client.nthreads())):
            raise TransientError("the scheduler has no worker", "Start one with `dask worker`.")
        return f"{workers} workers"
