"""`laneplan serve` against a real Prefect server."""

import asyncio
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime

import httpx
import pytest

from laneplan.deployments import poll_slot
from laneplan.deployments.catalogue import deployments
from laneplan.deployments.serving import serve_until_stopped
from laneplan.models.errors import InputError
from laneplan.models.month import Month
from laneplan.models.workspace import WorkspacePaths
from laneplan.tasks.simulation.feeds import serve_feeds
from laneplan.tasks.simulation.feeds.loopback import Response, listen
from laneplan.tasks.store.settings_file import load_settings
from support.waiting import eventually
from support.workspaces import CITY, FILES, SCENARIO, ZONE, laneplan, query, write_settings


class Patient(httpx.HTTPTransport):
    """The server answers 503 while its SQLite file is busy. Prefect's own client asks again too."""

    def handle_request(self, request):
        for _ in range(60):
            response = super().handle_request(request)
            response.read()
            if response.status_code != 503:
                break
            time.sleep(0.5)
        return response


@pytest.fixture
def api(prefect_url):
    with httpx.Client(
        base_url=prefect_url, timeout=60, transport=Patient(limits=httpx.Limits(max_keepalive_connections=0))
    ) as client:
        yield client


def ended_runs(api, deployment):
    ended = {"state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}}}
    return api.post(
        "/flow_runs/filter", json={"deployments": {"id": {"any_": [deployment["id"]]}}, "flow_runs": ended}
    ).json()


def test_schedules_fire_and_a_what_if_by_hand_stores_a_plan_with_an_artifact(planned, simulated_town, api):
    with serve_feeds(simulated_town.month.batch) as feed:
        write_settings(
            planned,
            FILES,
            f'[[gbfs]]\nname = "g"\nurl = "{feed.gbfs_url}"\n',
            CITY,
            SCENARIO,
            "[operations]\npoll_seconds = 15\n",
        )
        command = [sys.executable, "-m", "laneplan.cli", "serve", "-w", planned, "--name", "served"]
        quick = os.environ | {"PREFECT_RUNNER_POLL_FREQUENCY": "1"}
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=quick, start_new_session=True) as serving:
            try:
                assert serving.stdout.readline().startswith("Serving")
                poll, what_if, monthly = (
                    eventually(
                        lambda flow=flow: (
                            (r := api.get(f"/deployments/name/laneplan-{flow}/served")).is_success and r.json()
                        )
                    )
                    for flow in ("poll", "what-if", "monthly")
                )
                start = f"/deployments/{what_if['id']}/create_flow_run"
                assert api.post(start, json={"parameters": {"question": {"budget_km": -1}}}).status_code == 409
                asked = api.post(start, json={"parameters": {"question": {"name": "by hand"}, "budget_km": 1.5}}).json()
                api.post(f"/deployments/{monthly['id']}/create_flow_run", json={}).raise_for_status()
                polled = eventually(lambda: ended_runs(api, poll))[0]
                api.post(f"/deployments/{poll['id']}/pause_deployment")
                [answered], [failed] = (
                    eventually(lambda d=deployment: ended_runs(api, d)) for deployment in (what_if, monthly)
                )
            finally:
                os.killpg(serving.pid, signal.SIGKILL)
    assert (polled["auto_scheduled"], polled["state_type"]) == (True, "COMPLETED")
    assert query(planned, "SELECT sum(snapshots) FROM deliveries", "warehouse.duckdb") == [(1,)]
    assert answered["state_type"] == "COMPLETED"
    assert query(planned, "SELECT budget_km FROM plans WHERE name = 'by hand'") == [(1.5,)]
    [artifact] = api.post("/artifacts/filter", json={"artifacts": {"flow_run_id": {"any_": [asked["id"]]}}}).json()
    assert "Plan by hand@1: 1.5 km" in artifact["data"]
    assert failed["state_type"] == "FAILED"
    assert f"there are no rides in {Month.just_ended(datetime.now(UTC), ZONE)}" in failed["state"]["message"]
    assert monthly["schedules"][0]["schedule"]["timezone"] == ZONE


def test_deployments_are_registered_with_a_work_pool(planned, api):
    assert laneplan("serve", "-w", planned, "--name", "pooled", "--work-pool", "city") == 2
    api.post("/work_pools/", json={"name": "city", "type": "process"}).raise_for_status()
    assert laneplan("serve", "-w", planned, "--name", "pooled", "--work-pool", "city") == 0
    found = api.get("/deployments/name/laneplan-sweep/pooled").json()
    assert (found["work_pool_name"], found["entrypoint"]) == ("city", "laneplan.flows.what_if.sweep")

    poll = api.get("/deployments/name/laneplan-poll/pooled").json()
    overdue = [api.post(f"/deployments/{poll['id']}/create_flow_run", json={}).json()["id"] for _ in range(3)]
    for run in overdue:  # As a worker does that has come back.
        api.post(f"/flow_runs/{run}/set_state", json={"state": {"type": "PENDING"}}).raise_for_status()
    assert [api.get(f"/flow_runs/{run}").json()["state_type"] for run in overdue] == ["PENDING", *["CANCELLED"] * 2]


def starts(api, deployment):
    """Whether a new run gets as far as a worker would take it. It then stays there, as if its worker had died."""
    run = api.post(f"/deployments/{deployment['id']}/create_flow_run", json={}).json()["id"]
    api.post(f"/flow_runs/{run}/set_state", json={"state": {"type": "PENDING"}}).raise_for_status()
    return api.get(f"/flow_runs/{run}").json()["state_type"] == "PENDING"


def test_a_work_pools_polls_go_on_after_one_died(simulated_town, tmp_path, api, monkeypatch):
    folder = simulated_town.workspace(tmp_path / "town")
    api.post("/work_pools/", json={"name": "dying", "type": "process"}).raise_for_status()
    register = "serve", "-w", folder, "--name", "dying", "--work-pool", "dying"
    assert laneplan(*register) == 0
    poll = api.get("/deployments/name/laneplan-poll/dying").json()
    slot = f"/v2/concurrency_limits/{poll['global_concurrency_limit']['id']}"
    as_release_0_2_left_it = {"active_slots": 1, "slot_decay_per_second": 0}
    api.patch(slot, json=as_release_0_2_left_it).raise_for_status()
    assert not starts(api, poll)

    monkeypatch.setattr(poll_slot, "HELD_AT_MOST_S", 2)
    assert laneplan(*register) == 0
    assert starts(api, poll)
    assert eventually(lambda: starts(api, poll), seconds=120)  # Prefect's own lease would last for five minutes.


@pytest.mark.long
def test_polls_go_on_after_each_way_of_stopping_serve_during_one(simulated_town, tmp_path):
    asked, over = threading.Event(), threading.Event()

    def never_answer(request):
        asked.set()
        over.wait()
        return Response(503)

    own_server = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"}
    env = own_server | {"PREFECT_RUNNER_POLL_FREQUENCY": "1"}
    with listen(never_answer) as url:
        feed = f'[[gbfs]]\nname = "g"\nurl = "{url}/gbfs.json"\n[operations]\npoll_seconds = 10\n'
        folder = simulated_town.workspace(tmp_path / "town", feed)
        command = [sys.executable, "-m", "laneplan.cli", "serve", "-w", folder, "--port", "0"]
        for stop in (signal.SIGKILL, signal.SIGINT, signal.SIGTERM, signal.SIGKILL):
            asked.clear()
            with subprocess.Popen(command, env=env, start_new_session=True) as serving:
                try:
                    eventually(asked.is_set, seconds=180)  # Less than the time after which the slot lapses.
                    os.killpg(serving.pid, stop)
                    with suppress(subprocess.TimeoutExpired):  # A service manager then kills it.
                        serving.wait(15)
                finally:
                    with suppress(ProcessLookupError):
                        os.killpg(serving.pid, signal.SIGKILL)
        over.set()


def test_stopping_does_not_wait_for_a_run_that_prefect_failed_to_cancel(monkeypatch):
    ended = []

    async def start(runner):
        runner.stopping = True
        try:
            await asyncio.sleep(30)
        except asyncio.CancelledError:
            ended.append("cancelled")
            raise

    monkeypatch.setattr("prefect.runner.Runner.start", start)
    monkeypatch.setattr("laneplan.deployments.serving.STOP_GRACE_S", 0.05)
    serve_until_stopped([])
    assert ended == ["cancelled"]


def test_a_wrong_schedule_is_named(planned):
    write_settings(planned, '[operations]\nmonthly_cron = "often"\n')
    with pytest.raises(InputError, match="monthly_cron"):
        deployments(WorkspacePaths(planned), load_settings(WorkspacePaths(planned)))


@pytest.mark.parametrize(("zone", "month"), [("Pacific/Auckland", "2024-12"), ("America/New_York", "2024-11")])
def test_the_month_just_ended_is_the_citys(zone, month):
    assert str(Month.just_ended(datetime(2024, 12, 31, 20, tzinfo=UTC), zone)) == month
