"""Simulated rides as operators would send them: files in every format, and MDS and GBFS on loopback.

Read `writers` for the files and `server` for the feeds. Both take their payloads from `mds` and `gbfs`.
"""

from laneplan.tasks.simulation.feeds.server import Faults, FeedServer, serve_feeds
from laneplan.tasks.simulation.feeds.writers import FORMATS, write_gbfs, write_mds, write_rides

__all__ = ["FORMATS", "Faults", "FeedServer", "serve_feeds", "write_gbfs", "write_mds", "write_rides"]
