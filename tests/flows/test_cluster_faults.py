"""A real Dask scheduler and its workers, each a process on loopback, that are lost or have another release."""

import json
import logging
import os
import subprocess
import sys
import time
from contextlib import ExitStack
from functools import partial

import pytest

from laneplan.flows import cluster
from laneplan.models.errors import LaneplanError, TransientError
from laneplan.models.settings import OperationSettings, Settings
from laneplan.steps import log
from support.waiting import eventually

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.usefixtures("prefect_url")

LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


class Processes(logging.Handler):
    """The cluster. It hears what the run says, and calls `on_wait` when that waits for a worker."""

    def __init__(self, folder, stack):
        super().__init__()
        self.folder, self.stack = folder, stack
        self.said = []
        self.on_wait = lambda: None
        file = folder / "scheduler.json"
        self.scheduler = self.start("dask_scheduler", "--port", "0", "--scheduler-file", file)
        self.address = json.loads(eventually(lambda: file.exists() and file.read_text()))["address"]

    def start(self, module, *arguments, env=None):
        command = [sys.executable, "-m", f"distributed.cli.{module}", *LOOPBACK, *arguments]
        process = self.stack.enter_context(subprocess.Popen(command, env=env, cwd=self.folder))
        self.stack.callback(process.kill)
        return process

    def add_worker(self, release=None):
        env = dict(os.environ)
        if release:
            metadata = self.folder / "other" / f"laneplan-{release}.dist-info" / "METADATA"
            metadata.parent.mkdir(parents=True)
            metadata.write_text(f"Metadata-Version: 2.1\nName: laneplan\nVersion: {release}\n")
            env["PYTHONPATH"] = os.pathsep.join([str(self.folder / "other"), env.get("PYTHONPATH", "")])
        self.start("dask_worker", self.address, "--no-nanny", "--nthreads", "1", env=env)
        with distributed.Client(self.address) as client:
            client.wait_for_workers(1)

    def emit(self, record):
        self.said.append(record.getMessage())
        if "Waiting" in self.said[-1]:
            self.on_wait()

    def map(self, function, jobs):
        settings = Settings.model_construct(operations=OperationSettings(dask_scheduler=self.address))
        return list(cluster.mapper_for(settings, map)(function, jobs))


@pytest.fixture
def dask(tmp_path):
    with ExitStack() as stack:
        processes = Processes(tmp_path, stack)
        log.addHandler(processes)
        stack.callback(log.removeHandler, processes)
        yield processes


@pytest.mark.parametrize("joins_later", [False, True])
def test_a_worker_with_another_release_is_refused_and_computes_nothing(dask, tmp_path, joins_later):
    if joins_later:
        dask.on_wait = lambda: dask.add_worker("9.9")
    else:
        dask.add_worker("9.9")
    with pytest.raises(LaneplanError, match=r"has laneplan 9\.9, and this run has .*Install") as refusal:
        dask.map(os.mkdir, [tmp_path / "computed"])
    assert not isinstance(refusal.value, TransientError)
    assert not (tmp_path / "computed").exists()


def test_a_run_waits_for_a_worker_which_serves_it_until_it_misses_an_upgrade(dask, tmp_path):
    """One worker stands for several cases, as each takes seconds to start."""

    def as_if_loaded_earlier():
        from laneplan.flows import cluster

        cluster.LOADED_RELEASE = "0.0.1"

    dask.on_wait = dask.add_worker
    assert dask.map(abs, [-1, -2, -3, -4]) == [1, 2, 3, 4]
    assert "has no worker. Waiting up to 5 minutes" in dask.said[0]

    with pytest.raises(FileNotFoundError):  # A job's own fault stays what it is.
        dask.map(os.rmdir, [tmp_path / "absent"])

    # What the jobs share arrives once: a fresh copy for each job would begin at 0 again.
    assert sorted(dask.map(partial(next, iter(range(4))), [None] * 4)) == [0, 1, 2, 3]

    with distributed.Client(dask.address) as client:
        assert not client.list_datasets()
        client.run(as_if_loaded_earlier)
    with pytest.raises(LaneplanError, match=r"0\.0\.1 running.*restart"):
        dask.map(abs, [-1])


@pytest.mark.parametrize("had_a_worker", [False, True])
def test_the_wait_for_a_worker_is_said_and_ends(dask, monkeypatch, had_a_worker):
    monkeypatch.setattr(cluster, "WORKER_WAIT_S", 0)
    if had_a_worker:
        dask.add_worker()
    with pytest.raises(TransientError, match=r"has had no worker.*dask worker tcp"):
        dask.map(os._exit, [1])  # The job ends its worker.
    assert "has no worker" in dask.said[0]


def test_a_job_that_ends_one_worker_after_another_is_given_up(dask, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    (dask.folder / "strict").mkdir()
    strict = Processes(dask.folder / "strict", dask.stack)
    strict.add_worker()
    with pytest.raises(TransientError, match="lost while they ran the same job"):
        strict.map(os._exit, [1])


@pytest.mark.parametrize("moment", ["between jobs", "during a job", "without a worker"])
def test_a_lost_scheduler_is_a_fault_that_may_pass(dask, monkeypatch, moment):
    def jobs():
        yield 600
        if moment != "without a worker":
            dask.scheduler.kill()
            dask.scheduler.wait()
        if moment == "between jobs":
            yield 600

    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT_S", 5)
    dask.on_wait = dask.scheduler.kill
    if moment != "without a worker":
        dask.add_worker()
    with pytest.raises(TransientError, match=r"the Dask scheduler at tcp.* was lost"):
        dask.map(time.sleep, jobs())
