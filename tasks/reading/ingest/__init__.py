"""Files and feeds as operators send them, turned into deliveries for the store.

Read `ride_files/source_files.py` first. `mds/feed.py` and `gbfs/feed.py` do the same for feeds. `rides` and
`trajectories` serve those who work without a workspace.
"""

from laneplan.tasks.reading.ingest.gbfs.feed import poll_gbfs
from laneplan.tasks.reading.ingest.mds.feed import fetch_mds
from laneplan.tasks.reading.ingest.probes import probe
from laneplan.tasks.reading.ingest.ride_files.source_files import list_keys, read_beginnings, read_files, source_stamp
from laneplan.tasks.reading.ingest.rides import read_rides
from laneplan.tasks.reading.ingest.trajectories import from_trajectories, save_trajectories, to_trajectories

__all__ = [
    "fetch_mds",
    "from_trajectories",
    "list_keys",
    "poll_gbfs",
    "probe",
    "read_beginnings",
    "read_files",
    "read_rides",
    "save_trajectories",
    "source_stamp",
    "to_trajectories",
]
