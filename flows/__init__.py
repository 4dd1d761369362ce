"""The Prefect flows, and the server that they report to.

Read `monthly` first. A flow calls a method of `Workspace`, whose steps `runner` makes into Prefect tasks. `server`
finds or starts the server, and `cluster` sends jobs to Dask. Deployments store a flow's module, so flows never move.
"""

import os

# Prefect reports to its makers unless it is told not to, and it has to be told before it is imported.
os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
os.environ.setdefault("PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY", "false")
os.environ.setdefault("PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS", "false")
