"""The flow that keeps the history of GBFS feeds, which only ever show the present."""

from prefect import flow

from laneplan.flows.runner import FlowWorkspace


@flow(name="laneplan-poll", persist_result=False)
def poll(workspace: str) -> int:
    """Store one snapshot of each GBFS feed."""
    return FlowWorkspace(workspace).poll()
