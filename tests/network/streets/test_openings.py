"""Lanes with dates, and the network as it was before they opened. All rows are invented."""

import json
from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from laneplan.models.errors import InputError
from laneplan.models.month import Month
from laneplan.models.streets import StreetSettings
from laneplan.tasks.network.graph.past_network import opened_after, without_lanes
from laneplan.tasks.network.streets.lanes import read_lanes
from support.networks import write_layer
from support.streets import degrees, network_of, way


def spans_of(folder, cells, header="InstallDat", **settings):
    rows = pl.DataFrame({"facility": "Bike Lane", header: cells}).to_dicts()
    lines = [(((0, 100 * number), (200, 100 * number)), row) for number, row in enumerate(rows)]
    path = write_layer(folder / "lanes.gpkg", lines)
    settings = {"opened_column": header} | settings
    pieces, reading = read_lanes(path, StreetSettings(file=path, lanes=path, **settings))
    spans = pieces.unique("row").sort("row").select("opened_on", "opened_by").rows()
    return [first and f"{first} {last}" for first, last in spans], reading


YEAR = "2019-01-01 2019-12-31"
JUNE = "2019-06-01 2019-06-30"
DAY = "2019-06-20 2019-06-20"
SPELLINGS = {
    "years": ([2019, 0, None, 9999, 1900], [YEAR, None, None, None, None]),
    "years as fractions": ([2019.0, 0.0], [YEAR, None]),
    "years as text": (
        ["2019", " ", "0", "FY2019", "Summer 2019", "2,019", "pre-2001"],
        [YEAR, None, None, *[YEAR] * 3, None],
    ),
    "two years": (["2018-2019", "2018/19"], ["2018-01-01 2019-12-31"] * 2),
    "months": (["2019-06", "6/2019", "June 2019", "201906"], [JUNE] * 4),
    "days": (["2019-06-20", "6/20/2019", "20 June 2019", "20190620", "2019/06/20 00:00:00+00"], [DAY] * 5),
    "milliseconds": ([1560988800000, 929836800000], [DAY, "1999-06-20 1999-06-20"]),
    "years in a column of dates": (["2019-01-01", "1899-12-30"], [YEAR, None]),
    "day or month first": (["03/06/2019"], ["2019-03-06 2019-06-03"]),
}


@pytest.mark.parametrize("case", SPELLINGS)
def test_an_opening_is_as_exact_as_its_cell(tmp_path, case):
    cells, expected = SPELLINGS[case]
    assert spans_of(tmp_path, cells)[0] == expected


def test_cells_that_are_no_dates_are_counted_and_a_column_of_them_is_refused(tmp_path):
    spans, reading = spans_of(tmp_path, ["2019", "ask Roads"], "when", opened_column="when")
    assert spans == [YEAR, None]
    assert any('"ask Roads"' in note for note in reading.notes)
    with pytest.raises(InputError, match="is no date"):
        spans_of(tmp_path, ["ask Roads"], "when", opened_column="when")


def test_other_dates_are_not_taken_for_openings_and_a_lane_yet_to_open_is_left_out(tmp_path):
    assert not spans_of(tmp_path, ["2019-06-20"], "LAST_EDIT_DATE", opened_column=None)[1].notes
    spans, reading = spans_of(tmp_path, [2019], opened_column=None)
    assert spans == [None]
    assert 'only with opened_column = "InstallDat"' in reading.notes[0]
    assert spans_of(tmp_path, [2019], opened_column="")[0] == [None]
    assert spans_of(tmp_path, [2019, 2095])[0] == [YEAR]


def test_an_earlier_network_is_the_one_built_from_the_lanes_of_that_time(tmp_path):
    rungs = [way((0, y), (400, y), highway="secondary", name=f"y{y}") for y in (0, 200, 400)]
    rungs.append(way((0, 600), (400, 600), highway="secondary", name="y600", cycleway="lane"))
    rails = [way(*((x, y) for y in (0, 200, 400, 600))) for x in (0, 400)]
    lanes = {0: ("Bike Lane", None), 200: ("Cycle Track", "2018"), 400: ("Bike Lane", "2019-03-02")}
    lanes[600] = ("Cycle Track", "2019-03-20")

    def network_with(*ys):
        features = [
            {
                "type": "Feature",
                "properties": {"facility": lanes[y][0], "opened": lanes[y][1]},
                "geometry": {"type": "LineString", "coordinates": degrees([(0, y), (400, y)]).tolist()},
            }
            for y in ys
        ]
        (tmp_path / "lanes.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        return network_of(tmp_path, rungs + rails, lanes=tmp_path / "lanes.geojson", opened_column="opened")

    today = network_with(*lanes)
    assert today.segments.filter(name="y200")["opened_on"].to_list() == [date(2018, 1, 1)]
    for month, ys in {Month(2018, 6): [0], Month(2018, 7): [0, 200], Month(2019, 3): [0, 200, 400]}.items():
        then = without_lanes(today, opened_after(today.segments, month))
        expected = network_with(*ys)
        of_segments = ("segment_id", "facility", "stress")
        of_links = ("segment_id", "forward_cost", "backward_cost")
        assert_frame_equal(then.segments.select(of_segments), expected.segments.select(of_segments))
        assert_frame_equal(then.links.select(of_links), expected.links.select(of_links))
        assert_frame_equal(then.crossings, expected.crossings)
    assert opened_after(today.segments, Month(2019, 4)).is_empty()
