"""Trips between zones, and the potential for cycling them."""

import json

import numpy as np
import pytest
import shapely

from laneplan import InputError, Workspace
from laneplan.tasks.demand.zones.reading import read_zones
from laneplan.tasks.demand.zones.uptake import cycled_share
from support.streets import PLANE, grid, osm_xml

ZONES = {
    "001": (-50, -50, 450, 450),
    "002": (1750, -50, 2250, 450),
    "003": (-50, 1750, 450, 2250),
    "004": (9e3, 9e3, 9.5e3, 9.5e3),
}
TRIPS = "Origin;Destination;All;Bicycle\n1;2;200;100\n1;3;5000;0\n1;4;50;7\n1;9;50;3\n"


# Worked out from the published coefficients, apart from this code.
@pytest.mark.parametrize(
    ("length_km", "gradient", "expected"),
    [
        (1, 1, (0.060821, 0.433538, 0.456914)),
        (2, 0, (0.105163, 0.561722, 0.553746)),
        (15, 2, (0.011829, 0.043910, 0.109128)),
        (40, 0, (0.016599, 0.019031, 0.063172)),
    ],
)
def test_the_uptake_models_give_the_reference_values(length_km, gradient, expected):
    found = [
        cycled_share(m, np.array([length_km * 1.0]), np.array([gradient]))[0]
        for m in ("government-target", "go-dutch", "e-bike")
    ]
    assert found == pytest.approx(expected, abs=1e-6)


def workspace(folder, *sources, trips=TRIPS):
    (folder / "town.osm").write_text(osm_xml(grid(size=12)), encoding="utf-8")
    (folder / "trips.csv").write_text(trips, encoding="utf-8")
    features = [
        {
            "type": "Feature",
            "properties": {"label": "a zone", "code": code},
            "geometry": shapely.transform(shapely.box(*box), PLANE.to_degrees).__geo_interface__,
        }
        for code, box in ZONES.items()
    ]
    (folder / "zones.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    tables = "".join(f'[[zones]]\ntrips = "trips.csv"\nareas = "zones.geojson"\n{source}\n' for source in sources)
    rest = "[report]\nresamples = 0\n[privacy]\nmin_count = 1\n[scenarios.default]\nbudget_km = 6\n"
    (folder / "laneplan.toml").write_text(f'[streets]\nfile = "town.osm"\n{tables}{rest}', encoding="utf-8")
    return Workspace(folder)


def across(city, table, column, axis):
    """The flow over the line at 1,100 m east (axis 0) or north (axis 1), and the number of streets that carry it."""
    streets = city.query(
        f"SELECT {column} AS flow, geometry FROM {table} JOIN segments USING (segment_id)"
    ).drop_nulls()
    lines = shapely.transform(shapely.from_wkb(streets["geometry"].to_numpy()), PLANE.to_metres)
    bounds = shapely.bounds(lines)
    flows = streets["flow"].filter((bounds[:, axis] < 1100) & (bounds[:, axis + 2] > 1100))
    return flows.sum(), len(flows)


@pytest.mark.usefixtures("without_reports")
def test_cyclists_are_spread_over_their_zones_and_every_row_is_counted(tmp_path):
    city = workspace(tmp_path, 'name = "census"\ntrips_a_day = 2')
    city.run()
    assert city.months()[0].outcomes == {"inferred": 200, "outside_area": 14, "no_position": 6}
    flow, streets = across(city, "segment_demand", "observed_per_day", 0)
    assert flow == pytest.approx(200)
    assert streets >= 3
    assert across(city, "segment_demand", "observed_per_day", 1)[0] < 5


def test_the_potential_is_kept_apart_and_the_corridors_that_only_it_asks_for_are_marked(tmp_path):
    city = workspace(tmp_path, 'name = "census"', 'name = "dutch"\ndemand = "go-dutch"')
    run = city.run()
    expected = 5000 * cycled_share("go-dutch", np.array([2.1]), np.array([0.78]))[0]
    assert across(city, "plan_flows", "potential_per_day", 1)[0] == pytest.approx(expected, rel=0.06)
    assert across(city, "segment_demand", "observed_per_day", 1)[0] < 3
    corridors = run.plans[0].corridors()
    assert corridors.sort_values("potential_per_day")["potential_only"].iloc[-1]
    assert "Only the potential asks for" in run.summary
    today = city.what_if(source_weights={"dutch": 0}).segments()
    assert today.total_bounds[3] < PLANE.to_degrees(np.array([0, 1100]))[1]


def test_zones_are_known_however_their_names_are_typed_and_a_row_of_totals_is_named(tmp_path):
    city = workspace(tmp_path, 'name = "census"', trips="from,to,bike\nSÜD 1,2,5\nTotal,,5\n")
    areas = tmp_path / "zones.geojson"
    areas.write_text(areas.read_text().replace('"001"', json.dumps("Su\u0308d\u00a01")))
    table = read_zones(city.settings.zones[0])
    assert table.trips.drop_nulls()["cyclists"].to_list() == [5]
    assert table.notes == ["1 row of trips.csv is set aside, as a total is no record (line 3)"]


def test_where_no_corridor_depends_on_the_potential_the_summary_and_the_report_say_so(tmp_path):
    trips = "from,to,all,bike\n1,2,100,100\n1,9,1,0.1\n"  # All cycle already, and a tenth of a trip has no zone.
    city = workspace(tmp_path, 'name = "census"', 'name = "dutch"\ndemand = "go-dutch"', trips=trips)
    assert "No corridor depends on the potential" in city.run().summary
    assert "No corridor depends on it" in " ".join((tmp_path / "report.html").read_text(encoding="utf-8").split())
    assert "no_position" not in city.months()[0].outcomes


def test_a_potential_alone_gives_a_plan_and_a_report(tmp_path):
    [plan] = workspace(tmp_path, 'name = "target"\ndemand = "government-target"').run().plans
    assert plan.length_km > 5
    assert (tmp_path / "report.html").is_file()


@pytest.mark.parametrize(
    ("trips", "message"),
    [
        ("from,to,all\n1,2,5\n", "trips.csv: no column holds cyclists.*columns = "),
        ("from,to,bike\nA,B,5\n", 'zones.geojson: no attribute holds the zones of trips.csv, such as "a".*label, code'),
        ("from,to,bike\n1,2,-5\n", "trips.csv, line 2: bike is negative"),
    ],
)
def test_bad_tables_are_refused_before_anything_is_stored(tmp_path, trips, message):
    with pytest.raises(InputError, match=message):
        workspace(tmp_path, 'name = "census"', trips=trips).run()
    assert not (tmp_path / "warehouse.duckdb").exists()
