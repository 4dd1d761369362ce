"""The commands that set a workspace up, and those that ask questions of it."""

import re
import subprocess
import sys
from collections import defaultdict
from itertools import groupby

import pytest

from laneplan.cli.main import COMMANDS
from laneplan.tasks.simulation.feeds import serve_feeds
from support.workspaces import CITY, FILES, SCENARIO, edit_settings, files_of, laneplan, query, write_settings


def said(capsys, *arguments):
    capsys.readouterr()
    assert laneplan(*arguments) == 0
    return " ".join(capsys.readouterr().out.split())


def left_out_street(folder):
    sql = """SELECT name FROM street_demand WHERE facility = 'none' AND kind = 'street'
             AND name NOT IN (SELECT name FROM plan_streets WHERE name NOT NULL)
             GROUP BY name ORDER BY sum(length_m), name LIMIT 1"""
    return query(folder, sql)[0][0]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command, capsys):
    assert f"laneplan {command}" in said(capsys, command, "--help")


def test_init_writes_settings_that_run(simulated_town, prefect_url, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(simulated_town.folder)
    flags = (
        "--streets",
        "town.osm.pbf",
        "--rides",
        "rides/2024-06-29.csv",
        "rides/2024-06-30.csv",
        "--timezone",
        "Europe/Lisbon",
    )
    assert "Next: laneplan run" in said(capsys, "init", tmp_path / 'a "new" town', *flags)
    assert laneplan("init", tmp_path / 'a "new" town', *flags) == 2
    monkeypatch.chdir(tmp_path / 'a "new" town')
    edit_settings(tmp_path / 'a "new" town', "budget_km = 10", "budget_km = 1")
    assert f"2024-06: {simulated_town.served('2024-06')} rides in 2 days" in said(capsys, "run")


@pytest.mark.parametrize(
    "flags", [("--streets", "nowhere.pbf"), ("--rides", "nowhere"), ("--timezone", "Mars/Olympus")]
)
def test_init_with_bad_input_makes_no_folder(simulated_town, tmp_path, flags):
    options = {"--streets": simulated_town.folder / "town.osm.pbf"} | dict([flags])
    assert laneplan("init", tmp_path / "town", *(word for pair in options.items() for word in pair)) == 2
    assert not (tmp_path / "town").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("plan", "--budget-km", "-5"), "budget_km: -5.0 is not allowed"),
        (("plan", "--budget-km", "inf"), "budget_km"),
        (("plan", "--budget-km", "1", "--budget", "1"), "not both"),
        (("plan", "--alpha", "0.5"), "alpha"),
        (("plan", "--colour"), "--colour"),
        (("plan", "--scenario", "other"), "The settings have: default"),
        (("plan", "--last-month", "1999-01"), "Choose among 2024-06 to 2024-07"),
        (("plan", "--name", ""), "name"),
        (("report", "nothing"), "there is no plan nothing"),
        (("report", "--out", "results.duckdb"), "end in .html"),
        (("report", "--out", "nowhere/report.html"), "folder does not exist"),
        (("evaluate", "nothing.geojson"), "no such file"),
        (("explain", "Nowhere"), "no street named"),
        (("compare",), "nothing came before"),
        (("sweep", "--budgets", "1", "-1"), "not allowed"),
        (("run", "--month", "June"), "YYYY-MM"),
        (("run", "--month", "2024-07", "--to", "2024-06"), "lies before"),
        (("poll",), "no GBFS feed"),
        (("demo", "."), "Name a new folder"),
    ],
)
def test_a_bad_request_ends_with_code_2_and_changes_nothing(planned, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(planned)
    before = files_of(planned)
    assert laneplan(*arguments) == 2
    assert message in capsys.readouterr().err
    assert files_of(planned) == before


def test_a_what_if_is_a_new_version_and_needs_no_prefect(planned):
    script = "import sys; from laneplan.cli.main import main; sys.exit(main() or 'prefect' in sys.modules)"
    first = query(planned, "FROM plans")
    subprocess.run(
        [sys.executable, "-c", script, "plan", "-w", planned, "--budget-km", "1", "--name", "default"], check=True
    )
    assert query(planned, "FROM plans WHERE plan_id = 1") == first
    assert query(planned, "SELECT name, version, budget_km FROM latest_plans") == [("default", 2, 1)]


def test_the_stored_objective_and_losses_follow_from_the_rides_by_definition(planned):
    edit_settings(planned, 'districts = "districts.geojson"\n', "")
    assert laneplan("plan", "-w", planned, "--saturation-km", "inf") == 0
    length = dict(query(planned, "SELECT segment_id, length_m FROM segments"))
    existing = {
        s
        for (s,) in query(
            planned, "SELECT segment_id FROM segments WHERE kind = 'path' OR facility IN ('painted', 'protected')"
        )
    }
    corridors = defaultdict(set)
    for corridor, segment in query(planned, "SELECT corridor, segment_id FROM plan_segments WHERE plan_id = 2"):
        corridors[corridor].add(segment)
    routes = [route for (route,) in query(planned, "SELECT segment_ids FROM ride_routes", "warehouse.duckdb")]

    def utility(lanes):
        sizes = [
            sum(map(length.get, run)) / 200
            for route in routes
            for built, run in groupby(route, lanes.__contains__)
            if built
        ]
        return sum(size * 1.05**size for size in sizes) / 4

    lanes = existing.union(*corridors.values())
    assert query(planned, "SELECT objective, baseline FROM plans WHERE plan_id = 2")[0] == pytest.approx(
        (utility(lanes), utility(existing))
    )
    losses = dict(
        query(planned, "SELECT corridor, utility_lost FROM plan_corridors WHERE plan_id = 2", "warehouse.duckdb")
    )
    assert losses == pytest.approx({number: utility(lanes) - utility(lanes - own) for number, own in corridors.items()})


def test_the_citys_rules_bind_the_plan(planned, capsys):
    wanted, [(banned,)] = left_out_street(planned), query(planned, "SELECT name FROM plan_corridors WHERE corridor = 1")
    [(poorest,)] = query(planned, "SELECT district FROM plan_districts ORDER BY spending_share LIMIT 1")
    (planned / "rules.csv").write_text(f"district,min share\n{poorest},40%\n")
    edit_settings(planned, "[city]", '[city]\ndistrict_rules = "rules.csv"')
    flags = "--budget", 1_500_000, "--must-build", wanted, "--never-build", banned, "--min-project-m", 250
    assert "Allowing no project under 250 m costs" in said(capsys, "plan", "-w", planned, *flags)
    freely_chosen = f"FROM plan_streets WHERE plan_id = 2 GROUP BY corridor HAVING NOT bool_or(name = '{wanted}')"
    assert min(query(planned, f"SELECT sum(length_m) {freely_chosen}")) >= (250,)
    names = {name for (name,) in query(planned, "SELECT name FROM plan_streets WHERE plan_id = 2")}
    assert wanted in names and banned not in names
    assert 1_200_000 < query(planned, "SELECT cost FROM plans WHERE plan_id = 2")[0][0] <= 1_500_000
    assert (
        query(planned, f"SELECT spending_share FROM plan_districts WHERE plan_id = 2 AND district = '{poorest}'")[0][0]
        >= 0.4
    )
    (planned / "rules.csv").unlink()
    assert "is reproduced" in said(capsys, "reproduce", "-w", planned)


def test_an_equity_weight_draws_lanes_to_its_district(planned):
    [(poorest, before)] = query(planned, "SELECT district, length_km FROM plan_districts ORDER BY length_km LIMIT 1")
    (planned / "rules.csv").write_text(f"district,weight\n{poorest},20\n")
    edit_settings(planned, "[city]", '[city]\ndistrict_rules = "rules.csv"')
    assert laneplan("plan", "-w", planned) == 0
    assert (
        query(planned, f"SELECT length_km FROM plan_districts WHERE plan_id = 2 AND district = '{poorest}'")[0][0]
        > before + 0.2
    )


def test_our_own_export_scores_as_the_optimum_and_another_street_does_not(planned, tmp_path, capsys):
    said(capsys, "export", "-w", planned, "--out", tmp_path)
    for file in ("corridors.geojson", "plan.gpkg"):
        assert "gives 100.0% of the benefit" in said(
            capsys, "evaluate", tmp_path / file, "-w", planned, *("--layer", "segments") * file.endswith("gpkg")
        )
    (tmp_path / "mine.csv").write_text(f"street\n{left_out_street(planned)}\n")
    assert float(re.search(r"gives ([\d.]+)%", said(capsys, "evaluate", tmp_path / "mine.csv", "-w", planned))[1]) < 80


def test_route_choice_stores_flows_and_does_no_worse_than_fixed_routes(planned, capsys):
    said(capsys, "plan", "-w", planned, "--route-choice", "--eta", 5)
    [(objective,)] = query(planned, "SELECT objective + objective_step FROM plans WHERE plan_id = 2")
    fixed = said(capsys, "evaluate", "default", "-w", planned, "--route-choice", "--eta", 5)
    assert float(re.search(r"objective (\S+)", fixed)[1].replace(",", "")) <= objective + 0.01
    sql = """SELECT sum(before_per_day), sum(after_per_day) FROM plan_flows JOIN plan_segments
             USING (plan_id, segment_id) WHERE plan_id = 2"""
    [(before, after)] = query(planned, sql)
    assert after > before > 0
    assert "eta, per km" in said(capsys, "estimate", "-w", planned)


def test_compare_explain_and_plans_tell_what_differs(planned, capsys):
    street = left_out_street(planned)
    assert re.search(
        rf"not in the plan.*less benefit.*gains.*{street}", said(capsys, "explain", street.upper(), "-w", planned)
    )
    said(capsys, "plan", "-w", planned, "--must-build", street)
    assert re.search(rf"From default@1 to what-if@1.*{street} \d", said(capsys, "compare", "-w", planned))
    assert re.search("1 default@1 .* 2 what-if@1", said(capsys, "plans", "-w", planned))


def test_robustness_is_the_same_each_time_and_firm_for_the_best_corridor(planned):
    edit_settings(planned, "resamples = 2", "resamples = 8")
    assert laneplan("report", "-w", planned) == 0
    shares = query(planned, "SELECT chosen_share FROM plan_corridors ORDER BY corridor")
    assert shares[0] == (1.0,)
    assert query(planned, "FROM plan_candidates WHERE chosen_share > 0 AND chosen_share < 1", "warehouse.duckdb")
    assert laneplan("plan", "-w", planned) == laneplan("report", "-w", planned) == 0
    assert query(planned, "SELECT chosen_share FROM plan_corridors WHERE plan_id = 2 ORDER BY corridor") == shares


def test_doctor_names_what_fails_and_changes_nothing(planned, simulated_town, monkeypatch, capsys):
    with serve_feeds(simulated_town.month.batch, token="right") as server:
        feeds = f'[[mds]]\nname = "m"\nurl = "{server.url}"\ntoken_env = "TOWN_TOKEN"\n'
        feeds += f'[[gbfs]]\nname = "g"\nurl = "{server.gbfs_url}"\n'
        write_settings(planned, FILES, feeds, CITY, SCENARIO)
        (planned / ".env").write_text("TOWN_TOKEN=right\n")
        before = files_of(planned)
        assert re.search(
            "ok source m.*ok source g.*ok solver.*ok Prefect: the server", said(capsys, "doctor", "-w", planned)
        )
        monkeypatch.setenv("TOWN_TOKEN", "mistaken")
        assert laneplan("doctor", "-w", planned) == 2
    report = capsys.readouterr().out
    assert "FAILED  source m" in report and "mistaken" not in report
    assert files_of(planned) == before


@pytest.mark.slow
def test_the_demo_runs_quietly_with_no_server_configured(tmp_path, monkeypatch):
    for variable in ("PREFECT_API_URL", "LANEPLAN_DEBUG"):
        monkeypatch.delenv(variable, raising=False)
    done = subprocess.run([sys.executable, "-m", "laneplan.cli", "demo"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert not re.search(r"Traceback|Warning|\| (INFO|ERROR)", done.stdout + done.stderr)
    wanted = re.search(r"Riders wanted ([\d,]+)", done.stderr)[1]
    [(corrected,)] = query(tmp_path / "demo", "SELECT corrected_per_day * days FROM months")
    assert corrected == pytest.approx(int(wanted.replace(",", "")), rel=0.03)
    assert "What built lanes did" in (tmp_path / "demo" / "report.html").read_text(encoding="utf-8")
    [(low, high)] = query(tmp_path / "demo", "SELECT low, high FROM lane_effects WHERE facility = 'all'")
    assert 0 < low < 0.35 < high


def test_a_closed_pipe_is_not_blamed_on_the_disk(planned):
    command = [sys.executable, "-u", "-m", "laneplan.cli", "plans", "-w", planned]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        process.stdout.close()
        complaint = process.stderr.read()
    assert complaint == "Error: a pipe was closed before all was written to it. Finished work is kept.\n"
