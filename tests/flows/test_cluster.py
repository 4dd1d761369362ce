"""Matching, trials and sweeps on a real Dask cluster on loopback."""

import os
import pickle
import signal
import threading
from collections import Counter
from contextlib import contextmanager

import pytest

from laneplan.flows import cluster as flows_cluster
from laneplan.models.errors import TransientError
from laneplan.steps.demand import matching
from laneplan.steps.planning import analysis
from laneplan.tasks.planning.scenarios.analysis import OTHER_ALPHAS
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


def lose_the_scheduler_once(monkeypatch):
    faults, connected = [TransientError("the scheduler does not answer", "Start it.")], flows_cluster.connected

    def connect(address):
        if faults:
            raise faults.pop()
        return connected(address)

    monkeypatch.setattr(flows_cluster, "connected", connect)
    return faults


def count_jobs(monkeypatch):
    jobs, submit = Counter(), flows_cluster.Cluster.submit

    def counted(cluster, job, name):
        jobs[name.rstrip(" 0123456789")] += 1
        return submit(cluster, job, name)

    monkeypatch.setattr(flows_cluster.Cluster, "submit", counted)
    return jobs


@pytest.mark.long
def test_results_on_a_cluster_with_faults_equal_the_local_ones(simulated_town, planned, monkeypatch):
    monkeypatch.setattr(matching, "PARTITION_POINTS", 2000)
    faults, jobs = lose_the_scheduler_once(monkeypatch), count_jobs(monkeypatch)
    folder = simulated_town.workspace(planned.with_name("clustered"))
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        write_settings(folder, FILES, CITY, SCENARIO, f'[operations]\ndask_scheduler = "{cluster.scheduler_address}"\n')
        with a_worker_killed_midway(cluster) as killed:
            assert laneplan("run", "-w", folder) == 0
        assert laneplan(*SWEEP, "-w", folder) == 0
    assert killed and not faults
    assert (jobs["resampled plan"], jobs["tradeoff"], jobs["whole draft"]) == (2, len(OTHER_ALPHAS), 4)
    assert laneplan(*SWEEP, "-w", planned) == 0
    assert len(tables(planned)["plans"]) == 5
    assert tables(folder) == tables(planned)


def test_trials_with_riders_who_respond_give_the_same_on_a_copy_of_their_inputs(valued, monkeypatch):
    sent = []

    def elsewhere(function, jobs):
        sent.append(pickle.dumps((function, list(jobs))))
        return map(*pickle.loads(sent[-1]))

    before = tables(valued.paths.folder, "warehouse.duckdb")
    monkeypatch.setattr(analysis, "analysed_resamples", lambda *_: None)
    analysis.analyse(valued.paths, valued.plan().record, 2, elsewhere)
    assert len(sent) == 2
    assert tables(valued.paths.folder, "warehouse.duckdb") == before
