"""`laneplan renew`."""

import laneplan
from laneplan.cli.options import HERE, Folder


def renew(*, workspace: Folder = HERE, cached: bool = False) -> None:
    """Download the streets again if `init` downloaded them, and say what changed. Stored plans keep their streets.

    Parameters
    ----------
    cached
        Take an extract that is in the cache as it is, and do not ask for a newer one.
    """
    print(laneplan.Workspace(workspace).renew(cached=cached))
    print(f"\nStored plans keep their streets. To plan on these: laneplan run -w {workspace}")
