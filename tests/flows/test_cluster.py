"""Matching and sweeps on a real Dask cluster on loopback."""

import os
import signal
import threading
from contextlib import contextmanager

import pytest

from laneplan.steps import matching
from support.workspaces import CITY, FILES, SCENARIO, laneplan, tables, write_settings

distributed = pytest.importorskip("distributed")

SWEEP = "sweep", "--budgets", 1, 2, "--alphas", 1.02, "--lambdas", 2


@contextmanager
def a_worker_killed_midway(cluster):
    """Once a job has finished, kill a worker that is busy with another."""
    killed, over = [], threading.Event()

    def watch():
        scheduler = cluster.scheduler
        while not killed and not over.wait(0.005):
            busy = [worker for worker in list(scheduler.workers.values()) if worker.processing]
            if busy and any(group.states["memory"] for group in list(scheduler.task_groups.values())):
                killed.append(busy[0].pid)
                os.kill(busy[0].pid, signal.SIGKILL)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield killed
    finally:
        over.set()
        watcher.join()


@pytest.mark.long
def test_results_on_a_cluster_that_loses_a_worker_equal_the_local_ones(simulated_town, planned, monkeypatch):
    monkeypatch.setattr(matching, "PARTITION_POINTS", 2000)
    folder = simulated_town.workspace(planned.with_name("clustered"))
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        write_settings(folder, FILES, CITY, SCENARIO, f'[operations]\ndask_scheduler = "{cluster.scheduler_address}"\n')
        with a_worker_killed_midway(cluster) as killed:
            assert laneplan("run", "-w", folder) == 0
        assert killed
        jobs = cluster.scheduler.n_tasks
        assert laneplan(*SWEEP, "-w", folder) == 0
        assert cluster.scheduler.n_tasks >= jobs + 4
    assert laneplan(*SWEEP, "-w", planned) == 0
    assert len(tables(planned)["plans"]) == 5
    assert tables(folder) == tables(planned)
