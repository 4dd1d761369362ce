import polars as pl
import pytest

from laneplan.tasks.corridors.changes import changes_between
from laneplan.tasks.corridors.tables import corridor_tables
from laneplan.tasks.report.words import corridor_words
from support.grid import segments

NETWORK = segments(
    ("High Street", (0, 0), (300, 0), {"stress": 4}),
    ("High Street", (300, 0), (400, 0)),
    ("High Street", (400, 0), (440, 0), {"facility": "painted"}),
    ("High Street", (440, 0), (700, 0), {"stress": 4}),
    ("Side Road", (300, 0), (300, 30)),
    ("West Road", (0, -200), (0, 0)),
    ("East Road", (700, 0), (700, 400)),
    ("High Street", (2000, 0), (2200, 0)),
    ("Far Road", (2000, 90), (2010, 300)),
).with_columns(
    existing=pl.col("facility") == "painted",
    cost=pl.col("length_m") * 10,
    collisions=1,
    rides=50.0,
    corrected_per_day=pl.when(pl.col("segment_id") == 1).then(69.0).otherwise(0.0),
    new_facility=pl.lit("painted"),
    district=None,
)


def corridors(phase_of):
    phases = pl.DataFrame(list(phase_of.items()), {"segment_id": pl.Int64, "phase": pl.Int32}, orient="row")
    return corridor_tables(NETWORK, phases, lambda groups: [len(group) for group in groups])


def test_a_street_is_one_corridor_across_a_short_gap_and_with_its_stubs():
    chosen, found = corridors({1: 1, 2: 1, 4: 1, 5: 2, 7: 1, 8: 1})
    assert chosen["corridor"].to_list() == [1, 1, 1, 1, 2, 3]
    assert [corridor_words(row) for row in found.to_dicts()] == [
        "High Street, from West Road to East Road",
        "East Road, at High Street",
        "High Street, near Far Road",
    ]
    first = found.row(0, named=True)
    assert (first["length_m"], first["cost"], first["riders_per_day"]) == pytest.approx((690, 6900, 30))
    assert (first["phase"], first["stress"], first["collisions"], first["links"]) == (1, 4, 4, ["High Street"])


def test_a_street_built_in_two_phases_is_two_corridors_in_that_order():
    chosen, found = corridors({1: 2, 2: 2, 4: 1})
    assert chosen["corridor"].to_list() == [2, 2, 1]
    assert found["phase"].to_list() == [1, 2]


def test_an_empty_plan_has_no_corridor():
    assert [frame.height for frame in corridors({})] == [0, 0]


def test_changes_are_summed_by_street():
    changes = changes_between(NETWORK[[0, 1, 5]], NETWORK[[0, 3, 6, 7]])
    assert changes.kept_km == 0.3
    assert changes.added == {"High Street": 0.46, "East Road": 0.4}
    assert changes.dropped == {"West Road": 0.2, "High Street": 0.1}
