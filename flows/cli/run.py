"""`laneplan run`."""

from laneplan.flows.cli.options import HERE, Folder
from laneplan.models.errors import InputError
from laneplan.models.workspace import Workspace


def run(*, workspace: Folder = HERE, month: str | None = None, to: str | None = None, refetch: bool = False) -> None:
    """Load rides, match them, correct demand, plan each scenario and publish. Finished work is not done again.

    Parameters
    ----------
    month
        As YYYY-MM. Default: every month in the files, and from an MDS feed the month that has just ended.
    to
        The last month of a range that begins with --month.
    refetch
        Ask MDS feeds again for hours that are loaded, to take in their corrections.
    """
    from laneplan.flows.server import prefect_server
    from laneplan.flows.steps.months import months_between
    from laneplan.tasks.store.settings_file import load_settings

    folder = Workspace(workspace)
    settings = load_settings(folder)
    if to and not month:
        raise InputError("--to has no first month", "Add --month.")
    if not settings.files and not settings.mds:
        raise InputError("there is no source of rides", "Add a [[files]] or an [[mds]] table.", folder.settings_file)
    months = months_between(month, to or month) if month else None

    def check() -> None:
        from laneplan.flows.steps import log
        from laneplan.flows.steps.streets import check_inputs

        log.info("Checking the inputs and starting Prefect")
        check_inputs(folder, settings)

    with prefect_server(folder, meanwhile=check):
        from laneplan.flows import monthly

        summary = monthly.run(str(workspace), months, refetch)
    print(f"\n{summary}")
