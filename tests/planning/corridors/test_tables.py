import polars as pl
import pytest

from laneplan.tasks.planning.corridors.changes import changes_between
from laneplan.tasks.planning.corridors.tables import corridor_tables
from support.grid import segments

NETWORK = segments(
    ("High Street", (0, 0), (300, 0), {"stress": 4, "room": "traffic_lane"}),
    ("High Street", (300, 0), (400, 0), {"room": "tight"}),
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
    new_facility=pl.lit("protected"),
    district=None,
    must_build=False,
)


def corridors(phase_of):
    phases = pl.DataFrame(list(phase_of.items()), {"segment_id": pl.Int64, "phase": pl.Int32}, orient="row")
    return corridor_tables(NETWORK, phases, lambda groups: [len(group) for group in groups])


def test_a_corridor_has_its_ends_its_figures_and_its_spurs():
    chosen, found = corridors({1: 1, 2: 1, 4: 1, 5: 2, 7: 1, 8: 1})
    assert chosen["corridor"].to_list() == [1, 1, 2, 1, 3, 4]
    assert found["name", "from_street", "to_street"].rows() == [
        ("High Street", "West Road", "near Side Road"),
        ("High Street", "near Side Road", "East Road"),
        ("East Road", "High Street", None),
        ("High Street", "near Far Road", "near Far Road"),
    ]
    first = found.row(0, named=True)
    assert (first["length_m"], first["cost"]) == pytest.approx((430, 4300))
    assert (first["phase"], first["stress"], first["collisions"], first["links"]) == (1, 3, 3, ["High Street"])


def test_a_corridor_says_what_is_there_what_is_built_and_whether_it_fits():
    _, found = corridors({1: 1, 2: 1, 3: 1, 4: 1})
    row = found.row(0, named=True)
    assert (row["facility"], row["new_facility"], row["upgrade_m"]) == ("none", "protected", 40)
    assert (row["room"], row["traffic_lane_m"], row["tight_m"], row["unknown_m"]) == ("traffic_lane", 300, 100, 300)


def test_an_empty_plan_has_no_corridor():
    assert [frame.height for frame in corridors({})] == [0, 0]


def test_changes_are_summed_by_street():
    changes = changes_between(NETWORK[[0, 1, 5]], NETWORK[[0, 3, 6, 7]])
    assert changes.kept_km == 0.3
    assert changes.added == {"High Street": 0.46, "East Road": 0.4}
    assert changes.dropped == {"West Road": 0.2, "High Street": 0.1}
