"""Workspaces whose trips have no trace."""

import numpy as np
import polars as pl
import pytest

from laneplan import InputError, Workspace
from laneplan.steps.network import routing
from laneplan.tasks.network.routing import locations
from support.riders import GridTown
from support.streets import degrees
from support.workspaces import laneplan, query, tables

TRIPS = '[[files]]\nname = "trips"\npaths = ["trips"]\n'
TRACES = '[[files]]\nname = "traces"\npaths = ["traces.csv"]\n'
LIKED = {"east 4": 10, "north 5": -25}

pytestmark = pytest.mark.usefixtures("without_reports")


@pytest.fixture(scope="module")
def town():
    return GridTown.draw(np.random.default_rng(0), size=8)


@pytest.fixture(scope="module")
def paths(town):
    return town.paths(np.random.default_rng(1), town.odds(20, 5, LIKED), 60, 10)


def workspace(folder, town, *parts, scenario=""):
    (folder / "trips").mkdir(parents=True, exist_ok=True)
    town.write(folder / "town.osm")
    head = 'timezone = "UTC"\n[streets]\nfile = "town.osm"\n[privacy]\nmin_count = 1\n[report]\nresamples = 6\n'
    plan = f"[scenarios.default]\nbudget_km = 2\nwindow_months = 1\n{scenario}"
    (folder / "laneplan.toml").write_text(head + "".join(parts) + plan, encoding="utf-8")
    return Workspace(folder)


def july_flows(city):
    sql = "SELECT segment_id, length_m, coalesce(rides, 0) AS rides FROM segments "
    return city.query(sql + "LEFT JOIN (FROM segment_demand WHERE month = '2024-07') USING (segment_id) ORDER BY 1")


def misplaced(city, town, paths):
    flows = july_flows(city)
    segments = city.query("FROM segments ORDER BY segment_id")
    true = np.bincount(np.concatenate(town.segment_rows(segments, paths)), minlength=segments.height)
    found, true = (rides * flows["length_m"].to_numpy() for rides in (flows["rides"].to_numpy(), true))
    return np.abs(found / found.sum() - true / true.sum()).sum() / 2


def test_traces_of_another_month_and_source_teach_the_routes_and_the_fit_is_kept_with_the_plan(tmp_path, town, paths):
    city = workspace(tmp_path, town, TRIPS)
    town.write_trips(tmp_path / "trips" / "july.csv", paths[::2])
    [untaught] = city.run().plans
    before = misplaced(city, town, paths[::2])

    town.write_traces(tmp_path / "traces.csv", paths[1::2])
    run = workspace(tmp_path, town, TRIPS, TRACES).run()
    assert misplaced(city, town, paths[::2]) < 0.7 * before
    assert "Inferred routes are fitted to" in run.summary
    [july] = run.plans[0].record.data.months.values()
    assert july.routing.fit.fitted_error < july.routing.fit.default_error
    assert untaught.reproduce() == pytest.approx(untaught.record.result.final.objective)
    assert city.run().plans[0].label == run.plans[0].label
    assert city.estimate().coefficients["eta"][0] > 10


def test_each_pair_is_routed_once_across_months_and_the_order_of_files_does_not_matter(
    tmp_path, town, paths, monkeypatch
):
    routed = []
    route_one_draw = routing.route_one_draw
    monkeypatch.setattr(
        routing, "route_one_draw", lambda riding, due: routed.append(due) or route_one_draw(riding, due)
    )
    cities = [workspace(tmp_path / name, town, TRIPS) for name in ("together", "apart")]
    town.write_trips(tmp_path / "apart" / "trips" / "july.csv", paths[:400])
    cities[1].run()
    for city in cities[::-1]:
        town.write_trips(city.paths.folder / "trips" / "august.csv", paths[200:], days_later=61)
        town.write_trips(city.paths.folder / "trips" / "july.csv", paths[:400])
        city.run()
        assert pl.concat(routed)["draw_id"].is_unique().all()
        routed.clear()
    together, apart = (tables(city.paths.folder) for city in cities)
    assert together["segment_demand"] == apart["segment_demand"]
    assert cities[0].plan().benefit == pytest.approx(cities[1].plan().benefit)
    assert query(tmp_path / "apart", "SELECT count(*) FROM ride_routes", "warehouse.duckdb") == [(0,)]


def test_a_pairs_riders_are_spread_and_none_is_lost_and_an_outing_strays_further(tmp_path, town):
    ridden_m = {}
    for minutes in (10, 90):
        city = workspace(tmp_path / str(minutes), town, TRIPS)
        town.write_trips(city.paths.folder / "trips" / "july.csv", [[9, 54]] * 32, minutes=minutes)
        city.run()
        flows = july_flows(city)
        ridden_m[minutes] = (flows["rides"] * flows["length_m"]).sum() / 32
        leaving = city.query("FROM segments ORDER BY segment_id")
        at_the_start = [row for [row] in town.segment_rows(leaving, [[9, other] for other in (1, 8, 10, 17)])]
        assert flows["rides"].gather(at_the_start).sum() == pytest.approx(32)
        assert (flows["rides"] > 0).sum() > 25
        assert city.months()[0].outings == (32 if minutes == 90 else 0)
    assert np.abs(town.corners[9] - town.corners[54]).sum() * 0.9 < ridden_m[10] < ridden_m[90]


def test_robustness_varies_the_inferred_routes(tmp_path, town):
    """One pair of undated counts, planned for coverage alone: only its routes can differ between the trials."""
    (tmp_path / "trips").mkdir()
    ends = degrees(town.corners[[9, 54]]).ravel()
    (tmp_path / "trips" / "pairs.csv").write_text(
        "start_lon,start_lat,end_lon,end_lat,trips\n" + ",".join(map(str, [*ends, 9000]))
    )
    [plan] = workspace(tmp_path, town, TRIPS, scenario="alpha = 1\n").run().plans
    plan.write_report()
    assert plan.corridors()["chosen_share"].min() < 0.8


def test_ends_that_are_not_stations_are_gathered_and_the_flows_hardly_change(tmp_path, town, monkeypatch):
    rng = np.random.default_rng(2)
    corners = town.corners[rng.integers(64, size=1600)] + rng.normal(0, 50, (1600, 2))
    flows = []
    for most in (3000, 130):
        monkeypatch.setattr(locations, "MOST_LOCATIONS", most)
        city = workspace(tmp_path / str(most), town, TRIPS)
        GridTown(corners, []).write_trips(city.paths.folder / "trips" / "july.csv", np.arange(1600).reshape(-1, 2))
        city.run()
        [(origins,)] = query(city.paths.folder, "SELECT count(DISTINCT origin) FROM demand_pairs", "warehouse.duckdb")
        flows.append((origins, july_flows(city)["rides"].to_numpy()))
    assert flows[1][0] < 0.7 * flows[0][0]
    assert np.corrcoef(flows[0][1], flows[1][1])[0, 1] > 0.85


@pytest.mark.parametrize("objective", [{}, {"objective": "logsum"}])
def test_route_choice_starts_from_the_observed_flows_and_a_lane_draws_riders(tmp_path, town, paths, objective):
    city = workspace(tmp_path, town, TRIPS, TRACES, "[routing]\nlearn = false\n")
    town.write_traces(tmp_path / "traces.csv", paths[::4])
    town.write_trips(tmp_path / "trips" / "june.csv", paths[1::4], days_later=0)
    [fixed] = city.run().plans
    plan = city.what_if(route_choice=True, **objective)
    assert plan.record.scenario.route_choice.objective == objective.get("objective", "paper")
    assert plan.benefit >= fixed.benefit > 0
    assert plan.record.result.measures_before == fixed.record.result.measures_before
    sql = f"SELECT corrected_per_day, before_per_day, after_per_day FROM plan_flows WHERE plan_id = {plan.id}"
    observed, before, _ = np.array(query(tmp_path, sql + " AND before_per_day > 0")).T
    assert np.abs(before - observed).sum() < 0.02 * observed.sum()
    built = plan.segments()
    assert built["after_per_day"].sum() > built["before_per_day"].sum()
    assert plan.reproduce() == pytest.approx(plan.record.result.baseline + plan.benefit)


def test_a_scenario_weighs_sources_and_vehicles(tmp_path, town, paths, capsys):
    city = workspace(tmp_path, town, TRIPS, TRACES, "[routing]\nlearn = false\n")
    town.write_traces(tmp_path / "traces.csv", paths[:30])
    town.write_trips(tmp_path / "trips" / "june.csv", paths[300:330], days_later=0)
    [both] = city.run().plans
    alone = [city.what_if(source_weights={name: 0}).record.result.baseline for name in ("trips", "traces")]
    assert sum(alone) == pytest.approx(both.record.result.baseline)
    assert min(alone) > 0
    assert laneplan("plan", "-w", tmp_path, "--vehicle-weights.bicycle", 3) == 0
    assert city.plan().benefit == pytest.approx(3 * both.benefit, rel=1e-3)
    with pytest.raises(InputError, match=r"no source trip.*trips, traces"):
        city.what_if(source_weights={"trip": 2})


@pytest.mark.parametrize("kind", ["degrees", "projected", "elsewhere", "text"])
def test_an_elevation_file_sends_riders_around_a_hill_or_is_refused(tmp_path, town, kind):
    import rasterio
    from pyproj import Transformer
    from rasterio.transform import from_origin

    crs, cell = ("EPSG:32632", 20.0) if kind == "projected" else ("EPSG:4326", 2e-4)
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(*degrees(town.corners[27]) + (kind == "elsewhere"))
    hill = 60 * np.exp(-(np.hypot(*np.mgrid[-100:101, -100:101]) ** 2) / 30)
    shape = {"height": 201, "width": 201, "count": 1, "dtype": "float32", "crs": crs}
    with rasterio.open(
        tmp_path / "hill.tif", "w", transform=from_origin(x - 100.5 * cell, y + 100.5 * cell, cell, cell), **shape
    ) as file:
        file.write(hill.astype("float32"), 1)
    if kind == "text":
        (tmp_path / "hill.tif").write_text("<VRTDataset rasterXSize='1' rasterYSize='1'></VRTDataset>")
    city = workspace(tmp_path, town, TRIPS, '[routing]\nelevation = "hill.tif"\n')
    town.write_trips(tmp_path / "trips" / "july.csv", [[25, 29]] * 16)
    if kind in ("elsewhere", "text"):
        with pytest.raises(InputError, match=r"hill\.tif.*raster"):
            city.check()
        return
    city.run()
    [[uphill]] = town.segment_rows(city.query("FROM segments ORDER BY segment_id"), [[26, 27]])
    assert july_flows(city)["rides"][int(uphill)] == 0
