"""The forecast against what the router infers once a plan is in the layer of lanes."""

import numpy as np
import polars as pl
import pytest

from laneplan.models.routing import CostFunction, RoutingSettings
from laneplan.tasks.network.graph.graph import Graph
from laneplan.tasks.network.routing.costs import CostModel
from laneplan.tasks.planning.forecast.rerouting import Rerouter
from laneplan.tasks.planning.forecast.riders import _systematic
from support.main_roads import EVERYTHING, SIGNAL, main_road_city, main_road_ways, random_pairs, with_plan_built
from support.riders import GridTown
from support.streets import network_of, osm_xml
from support.workspaces import query

pytestmark = pytest.mark.usefixtures("without_reports")

NOT_ON_THE_JOG = 'never_build = ["Main Road"]\n'
"""A lane along a jog lowers the level of that crossing, which the forecast leaves out."""

ALONG_MARKET_STREET = [((0, 400), (1200, 400), 60), ((0, 400), (1200, 600), 40), ((1200, 400), (0, 600), 40)]


@pytest.mark.parametrize(
    ("seed", "scenario"), [(0, "comfortable_stress = 1\n"), (1, "route_choice = true\ncalming = true\n")]
)
def test_each_streets_forecast_is_what_is_inferred_once_the_plan_is_built(tmp_path, seed, scenario):
    pairs = random_pairs(seed)
    city = main_road_city(tmp_path / "today", pairs, f"budget_km = 2.5\n{NOT_ON_THE_JOG}{scenario}")
    [plan] = city.run().plans
    twin = with_plan_built(city, plan, tmp_path / "built", pairs)
    twin.run()

    sql = "SELECT segment_id, before_per_day, after_per_day FROM plan_flows"
    forecast = pl.DataFrame(query(tmp_path / "today", sql, "warehouse.duckdb"), ["id", "before", "after"], orient="row")
    built = twin.query("SELECT segment_id AS id, coalesce(corrected_per_day, 0) AS built FROM street_demand")
    flows = built.join(forecast, on="id", how="left").with_columns(pl.col("before", "after").fill_null(0.0))
    moved = (flows["after"] - flows["before"]).abs().sum()
    assert moved > 0.05 * flows["before"].sum()
    assert (flows["after"] - flows["built"]).abs().sum() < 1e-6 * moved


def test_the_promised_coverage_is_that_of_the_built_plan(tmp_path):
    pairs = random_pairs(2)
    city = main_road_city(tmp_path / "today", pairs, f"budget_km = 2.5\n{NOT_ON_THE_JOG}route_choice = true\n")
    [plan] = city.run().plans
    [built] = with_plan_built(city, plan, tmp_path / "built", pairs).run().plans
    covered = plan.record.result.measures.distance_coverage_ratio
    assert covered == pytest.approx(built.record.result.measures_before.distance_coverage_ratio, abs=0.005)
    assert covered > city.what_if(route_choice=False).record.result.measures.distance_coverage_ratio + 0.03


def test_ruling_out_the_main_street_sends_its_riders_to_a_lane_on_the_street_beside_it(tmp_path):
    scenario = 'budget_km = 1.25\nroute_choice = true\ncomfortable_stress = 1\nnever_build = ["Market Street"]\n'
    city = main_road_city(tmp_path, ALONG_MARKET_STREET, scenario)
    [plan] = city.run().plans
    sql = """
        SELECT name, sum(length_m) FILTER (corridor NOTNULL) AS built_m, avg(moved_per_day) AS moved
        FROM segments JOIN plan_flows USING (segment_id) LEFT JOIN plan_segments USING (segment_id) GROUP BY name
    """
    streets = city.query(sql).rows_by_key("name", named=True, unique=True)
    assert streets["Mill Street"]["built_m"] > 950
    assert streets["Mill Street"]["moved"] > 0 > streets["Market Street"]["moved"]
    assert plan.gap < 0.1


def test_a_forecast_starts_from_the_observed_flows_where_there_are_traces(tmp_path):
    town = GridTown.draw(np.random.default_rng(0), size=7)
    paths = town.paths(np.random.default_rng(1), town.odds(20, 5), 30, 4, outing_share=0.2)
    town.write_traces(tmp_path / "traces.csv", paths)
    city = main_road_city(tmp_path, random_pairs(0, 1))
    (tmp_path / "town.osm").write_text(osm_xml(town.ways()), encoding="utf-8")
    settings = tmp_path / "laneplan.toml"
    settings.write_text(settings.read_text().replace("trips.csv", "traces.csv"))
    city.run()

    sql = "SELECT corrected_per_day, before_per_day, after_per_day, corridor FROM plan_flows LEFT JOIN plan_segments"
    flows = city.query(sql + " USING (plan_id, segment_id)")
    assert flows["before_per_day"].fill_null(0).to_list() == flows["corrected_per_day"].fill_null(0).to_list()
    on_plan = flows.drop_nulls("corridor")
    assert on_plan["after_per_day"].sum() > 1.05 * on_plan["before_per_day"].sum()


def test_a_session_forecasts_a_plan_as_its_stored_tables_do(tmp_path):
    more = "[city]\nbike_share_part = 0.2\n[appraisal]\n"
    city = main_road_city(tmp_path, random_pairs(3), f"budget_km = 2\n{EVERYTHING}", more=more, min_count=5)
    [plan] = city.run().plans
    ids = city.query("SELECT segment_id FROM plan_segments UNION ALL SELECT crossing_id FROM plan_crossings")
    outlook = city.session().forecast(ids["segment_id"].to_list())

    stored = city.query("FROM plan_forecasts WHERE part = 'plan'").row(0, named=True)
    for name in ("before", "moved", "new", "after", "new_trips", "new_trips_low", "new_trips_high"):
        assert getattr(outlook, name) == pytest.approx(stored[name])
    assert outlook.benefit_cost_ratio == pytest.approx(plan.appraisal().filter(part="plan")["benefit_cost_ratio"][0])
    assert outlook.counts == stored["counts"] == "cyclists"
    assert 0 < stored["new_trips_low"] < stored["new_trips"] < stored["new_trips_high"]


@pytest.mark.parametrize("seed", range(6))
def test_no_lane_or_treatment_makes_any_arc_or_turn_dearer_for_any_rider(tmp_path, seed):
    rng = np.random.default_rng(seed)
    network = network_of(tmp_path, main_road_ways(), SIGNAL)
    surfaces = dict(zip(("track", "painted", "busy", "footway"), rng.uniform(0.6, 1.6, 4), strict=True))
    costs = RoutingSettings().costs.model_copy(update={"surfaces": surfaces if seed % 2 else {}})
    today = CostModel(Graph(network), CostFunction(costs))
    facilities = rng.choice(["protected", "painted", "calmed", "shared"], network.segments.height)
    built = today.with_works(network.segments.select("segment_id", new_facility=pl.Series(facilities)))
    for draw in (None, *rng.choice(32, 4)):
        before, after = today.costs(draw), built.costs(draw)
        assert (after.arc <= before.arc).all()
        assert (after.turn <= before.turn).all()
        assert after.arc.sum() < before.arc.sum()
        assert after.turn.sum() < before.turn.sum()


@pytest.mark.parametrize("seed", range(6))
def test_no_lane_in_the_street_file_makes_any_arc_or_turn_dearer(tmp_path, seed):
    rng = np.random.default_rng(seed)
    ways = main_road_ways()
    lanes = rng.choice(["track", "lane", "no"], len(ways))
    with_lanes = [(line, tags | {"cycleway": lane}) for (line, tags), lane in zip(ways, lanes, strict=True)]
    models = [
        CostModel(Graph(network_of(tmp_path, streets, SIGNAL)), CostFunction(RoutingSettings().costs))
        for streets in (ways, with_lanes)
    ]
    before, after = (model.costs() for model in models)
    assert (after.arc <= before.arc * (1 + 1e-9)).all()
    assert (after.turn <= before.turn).all()
    assert after.arc.sum() < before.arc.sum()


@pytest.mark.parametrize("seed", range(5))
def test_a_sample_has_the_size_asked_for_and_the_total_of_all(seed):
    sizes = np.random.default_rng(seed).pareto(1.0, 2000)
    stands_for = _systematic(sizes, 100)
    assert np.count_nonzero(stands_for) == 100
    assert stands_for[sizes.argmax()] == 1
    assert stands_for @ sizes == pytest.approx(sizes.sum())


def test_a_second_what_if_searches_only_under_its_own_plan_and_gives_the_same(tmp_path, monkeypatch):
    city = main_road_city(tmp_path, random_pairs(5), f"budget_km = 1.5\n{EVERYTHING}")
    first = city.run().plans[0]
    plans_searched = []
    moves = Rerouter.moves
    monkeypatch.setattr(Rerouter, "own_routes", None)
    monkeypatch.setattr(Rerouter, "moves", lambda *given: plans_searched.append(len(given[-1])) or moves(*given))
    second = city.what_if()
    assert plans_searched == [1]
    assert second.forecast().drop("plan_id", strict=False).equals(first.forecast().drop("plan_id", strict=False))
