"""Files and feeds as operators send them, turned into deliveries for the store."""

from laneplan.tasks.ingest.files import list_keys, read_files
from laneplan.tasks.ingest.rides import read_rides

__all__ = ["list_keys", "read_files", "read_rides"]
