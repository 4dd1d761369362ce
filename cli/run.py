"""`laneplan run`."""

from importlib import import_module

import laneplan
from laneplan.cli.options import HERE, Folder
from laneplan.models.errors import InputError
from laneplan.models.month import months_between

_NEEDED_LATER = ("steps.pipeline", "tasks.planning.scenarios.analysis", "tasks.presenting.report.page", "flows.monthly")
"""They are loaded while the server starts."""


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
    from laneplan.steps import log

    city = laneplan.Workspace(workspace)
    if to and not month:
        raise InputError("--to has no first month", "Add --month.")
    if not (city.settings.files or city.settings.mds or city.settings.modelled_names):
        remedy = "Add a [[files]] or an [[mds]] table."
        raise InputError("there is no source of rides", remedy, city.paths.settings_file)
    months = months_between(month, to or month) if month else None
    if not refetch and (last := city.last_run(months or ())):
        log.info("There is nothing new since the last run")
        print(f"\n{last.summary}")
        return
    from laneplan.flows.server import prefect_server

    log.info("Checking the inputs and starting Prefect")

    def get_ready() -> None:
        from laneplan.steps.network.streets import check_inputs

        check_inputs(city.paths, city.settings)
        for module in _NEEDED_LATER:
            import_module(f"laneplan.{module}")

    with prefect_server(city.paths, meanwhile=get_ready):
        from laneplan.flows import monthly

        summary = monthly.run(str(workspace), months, refetch)
    print(f"\n{summary}")
