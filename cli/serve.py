"""`laneplan serve`."""

import os

from laneplan.cli.options import HERE, Folder
from laneplan.models.errors import InputError
from laneplan.models.workspace import WorkspacePaths


def serve(*, workspace: Folder = HERE, port: int = 4200, name: str | None = None, work_pool: str | None = None) -> None:
    """Register the workspace's deployments, and run them until stopped.

    With no Prefect server configured, this starts one on this computer, which keeps its history in the workspace.

    Parameters
    ----------
    port
        The port of that server, on 127.0.0.1.
    name
        The deployments' name. Default: that of the workspace's folder.
    work_pool
        Only register them with this work pool of the configured server, for its workers to run.
    """
    from laneplan.flows.server import configured_url, prefect_server, shown_url
    from laneplan.tasks.store.settings_file import load_settings

    folder = WorkspacePaths(workspace)
    settings = load_settings(folder)
    if not 0 <= port < 2**16:
        raise InputError(f"{port} is not a port", "Give a number up to 65535.")
    if work_pool and not configured_url():
        raise InputError("a work pool needs a server of its own", "Set PREFECT_API_URL.")
    with prefect_server(folder, lasting_port=port) as url:
        import prefect
        from prefect.exceptions import ObjectNotFound

        from laneplan.deployments.catalogue import deployments
        from laneplan.deployments.poll_slot import register
        from laneplan.deployments.serving import serve_until_stopped

        found = deployments(folder, settings, name)
        names = ", ".join(f"{deployment.flow_name}/{deployment.name}" for deployment in found)
        if work_pool:
            try:
                for deployment in found:
                    register(deployment, work_pool)
            except (ObjectNotFound, prefect.deployments.runner.DeploymentApplyError):
                remedy = f"Make it with `prefect work-pool create --type process {work_pool}`."
                raise InputError(f"the server has no work pool {work_pool} that takes these", remedy) from None
            print(f"Registered with the work pool {work_pool}: {names}")
            return
        for deployment in found:
            if deployment.concurrency_limit:
                register(deployment)
        os.environ["PREFECT_API_URL"] = url  # Each run has a process of its own.
        print(
            f"Serving {names}\nOpen {shown_url(url).removesuffix('/api')} to watch or start runs. Ctrl-C stops.",
            flush=True,
        )
        serve_until_stopped(found)
