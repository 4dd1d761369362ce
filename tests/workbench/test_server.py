"""The workbench over HTTP, on a server of the test's own: its guards, its errors and the command."""

import base64
import gzip
import http.client
import io
import json
import signal
import socket
import subprocess
import sys
import zipfile

import duckdb
import httpx
import pytest

from laneplan.models.question import OPTIONS
from laneplan.tasks.presenting.report.forecast_words import change_words
from laneplan.workbench import files
from laneplan.workbench.guards import MOST_REQUEST_BYTES, MOST_UPLOAD_BYTES
from support.workbench import serving
from support.workspaces import laneplan, query


@pytest.fixture(scope="module")
def client(town_after_a_run):
    with serving(town_after_a_run) as bench, httpx.Client(base_url=bench.address, trust_env=False, timeout=120) as own:
        yield own


def last_answer(client, **options):
    return json.loads(client.post("/api/ask", json={"options": options}).text.splitlines()[-1])


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.example"},
        {"Host": "127.0.0.1.example"},
        {"Origin": "https://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_other_hosts_and_other_sites_are_refused(client, town_after_a_run, headers):
    assert client.get("/", headers=headers).status_code == 403
    assert client.get("/api/start", headers=headers).status_code == 403
    assert client.post("/api/plans", json={"name": "theirs"}, headers=headers).status_code == 403
    assert len(town_after_a_run.plans()) == 1


def test_the_page_may_load_nothing_from_elsewhere(client):
    page = client.get("/")
    policy = page.headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy and "unsafe" not in policy
    assert "//" not in page.text + policy
    for path in ("/docs", "/openapi.json", "/static/..%2Froutes.py", "/static/routes.py"):
        assert client.get(path).status_code == 404


@pytest.mark.parametrize(
    ("path", "header", "status"),
    [
        ("/api/ask", ("Content-Length", MOST_REQUEST_BYTES + 1), 413),
        ("/api/upload?name=a.csv", ("Content-Length", MOST_UPLOAD_BYTES + 1), 413),
        ("/api/upload?name=a.csv", ("Transfer-Encoding", "chunked"), 411),
    ],
)
def test_a_large_request_is_refused_before_it_is_read(client, path, header, status):
    connection = http.client.HTTPConnection(client.base_url.host, client.base_url.port, timeout=30)
    connection.putrequest("POST", path)
    connection.putheader(*header)
    connection.endheaders()
    assert connection.getresponse().status == status
    connection.close()


def test_errors_are_in_a_planners_words(client):
    assert last_answer(client, alpha=0.5)["error"].startswith("Preference for continuity (α): 0.5 is not allowed")
    assert "command" not in last_answer(client, budget_km=-1)["error"]
    assert "no rides from" in last_answer(client, last_month="2001-01")["error"]
    assert "name" in client.post("/api/plans", json={"name": ""}).json()["error"]
    assert client.get("/api/plans/99/report").status_code == 400
    for body in ("{", "[" * 100_000, '{"options": 3}', '{"options": {"vehicle_weights": {}}}'):
        response = client.post("/api/ask", content=body, headers={"Content-Type": "application/json"})
        assert response.status_code == 400, body[:30]


def test_the_map_has_published_counts_alone_and_the_form_has_the_scenarios_words(client, town_after_a_run):
    start = client.get("/api/start").json()
    columns = json.loads(gzip.decompress(base64.b64decode(start["packed"])))["columns"]
    sent = {id: rides for id, rides in zip(columns["segment_id"], columns["corrected_per_day"], strict=True) if rides}
    sql = "SELECT segment_id, corrected_per_day FROM plan_flows WHERE corrected_per_day IS NOT NULL"
    assert sent == dict(query(town_after_a_run.paths.folder, sql))
    assert "rides" not in columns
    assert len(start["fields"]) > 15
    assert all(field["description"] == OPTIONS[field["name"]].field.description for field in start["fields"])


def test_an_uploaded_plan_is_read_or_refused_by_its_own_name(client, town_after_a_run, monkeypatch):
    def upload(name, content):
        return client.post("/api/upload", params={"name": name}, content=content).json()

    segments = town_after_a_run.plan().segments()[["segment_id", "name", "geometry"]]
    assert set(upload("../Plan.GeoJSON", segments.to_json())["segment_ids"]) == set(segments["segment_id"])
    assert upload("list.csv", f"Street\n{segments['name'][0]}\n".encode("utf-16"))["segment_ids"]
    assert upload("list.csv", b"street\nNo Such Road\n")["error"].startswith("list.csv, line 2: there is no street")
    assert "empty" in upload("plan.gpkg", b"")["error"]
    assert "kind of file" in upload("plan.pdf", b"%PDF")["error"]
    assert "kind of file" in upload("plan.geojson", gzip.compress(b"{}"))["error"]
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as writer:
        writer.writestr("plan.geojson", " " * 2000)
    monkeypatch.setattr(files, "MOST_UNPACKED_BYTES", 1000)
    assert "unpacks to over" in upload("plan.zip", archive.getvalue())["error"]


def test_the_report_and_the_exports_are_downloads(client):
    report = client.get("/api/plans/1/report")
    assert report.headers["Content-Disposition"] == 'attachment; filename="default-1.html"'
    assert "default@1" in report.text
    names = zipfile.ZipFile(io.BytesIO(client.get("/api/plans/1/exports").content)).namelist()
    assert {name.rpartition(".")[2] for name in names} >= {"gpkg", "geojson", "csv", "xlsx"}


def test_a_taken_port_and_a_workspace_without_a_run_are_plain_errors(town, simulated_town, tmp_path, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert laneplan("app", "-w", town.paths.folder, "--no-browser", "--port", taken.getsockname()[1]) == 2
    assert "is taken" in capsys.readouterr().err
    assert laneplan("app", "-w", simulated_town.workspace(tmp_path / "new"), "--no-browser", "--port", 0) == 2
    assert "laneplan run" in capsys.readouterr().err


def test_the_command_prints_its_address_needs_no_prefect_and_ends_on_ctrl_c(town):
    code = "import sys; sys.modules['prefect'] = None; from laneplan.cli.main import main; sys.exit(main())"
    command = [sys.executable, "-c", code, "app", "-w", town.paths.folder, "--no-browser", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            (address,) = [word for word in process.stdout.readline().split() if word.startswith("http://127.0.0.1:")]
            assert httpx.get(address, trust_env=False, timeout=60).status_code == 200
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=60) == ("", "")
        finally:
            process.kill()
    assert process.returncode == 0


def test_the_forecast_of_a_stored_plans_works_is_the_stored_one_and_rare_choices_stand_apart(valued):
    with duckdb.connect(valued.paths.warehouse) as db:
        db.execute("UPDATE plan_robustness SET chosen_share = 0.4 WHERE corridor = 1")
    valued.paths.results.unlink()
    with serving(valued) as bench, httpx.Client(base_url=bench.address, trust_env=False, timeout=120) as page:
        stored = page.get("/api/plans/1").json()
        figures = page.post("/api/forecast", json={"plan_ids": stored["segment_ids"]}).json()
    assert figures["Cyclists a day"] == change_words(valued.plan().forecast().row(0, named=True))
    groups = {group["title"]: [work["words"] for work in group["works"]] for group in stored["groups"]}
    assert groups["Works that few trials choose"][0].startswith("1. ")
