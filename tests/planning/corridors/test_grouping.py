from itertools import pairwise

import numpy as np
import polars as pl
import pytest
import shapely

from laneplan.tasks.network.graph.geometry import shapes_of
from laneplan.tasks.planning.corridors.grouping import corridors_of
from support.grid import segments


def groups(*rows, phases=1, **rules):
    plan = segments(*rows).with_columns(phase=phases if phases == 1 else pl.Series(phases))
    return [sorted(line.members) for line in corridors_of(plan, **rules)]


def street(name, *xs):
    return [(name, (start, 0), (end, 0)) for start, end in pairwise(xs)]


def test_a_corridor_goes_straight_on_where_names_change_or_are_missing():
    assert groups(*street("A", 0, 300), *street(None, 300, 600), *street("B", 600, 900)) == [[0, 1, 2]]


def test_unnamed_streets_that_cross_are_a_corridor_each():
    northward = [(None, (300, -300), (300, 0)), (None, (300, 300), (300, 0))]
    assert groups(*street(None, 0, 300, 600), *northward) == [[0, 1], [2, 3]]


def test_a_corridor_follows_its_street_round_a_corner():
    assert groups(*street("A", 0, 300), *street("B", 300, 600), ("A", (300, 0), (300, 300))) == [[0, 2], [1]]


def test_phases_cut_a_corridor_but_leave_no_specks():
    rows = street("A", 0, 300, 320, 600, 900, 950)
    assert groups(*rows, phases=[1, 3, 1, 2, 3]) == [[0, 1, 2], [3, 4]]


def test_a_short_branch_stands_alone_only_if_the_rules_allow_it():
    rows = [*street("A", 0, 150, 600), ("B", (150, 0), (150, 100))]
    assert groups(*rows) == [[0, 1], [2]]
    assert groups(*rows, shortest_m=200) == [[0, 2], [1]]
    assert groups(*rows, shortest_m=200, gap_ends=set()) == [[0, 2], [1]]
    assert groups(*rows, shortest_m=200, gap_ends={3}) == [[0, 1], [2]]


@pytest.mark.parametrize("seed", range(20))
def test_on_any_plan_corridors_are_connected_lines_and_short_only_when_alone(seed):
    rng = np.random.default_rng(seed)
    xs, ys = np.cumsum(rng.choice([10, 70, 150], (2, 7)), axis=1).tolist()
    blocks = [(f"y{j}", (xs[i], ys[j]), (xs[i + 1], ys[j])) for i in range(6) for j in range(7)]
    blocks += [(None, (xs[i], ys[j]), (xs[i], ys[j + 1])) for i in range(7) for j in range(6)]
    plan = segments(*(block for block in blocks if rng.random() < 0.45))
    plan = plan.with_columns(phase=rng.integers(1, 4, plan.height))
    lines = corridors_of(plan, 200)
    assert sorted(row for line in lines for row in line.members) == list(range(plan.height))
    shapes = shapes_of(plan)
    for line in lines:
        ends = plan[line.rows].select("from_node", "to_node").rows()
        assert [set(pair) for pair in ends] == [set(line.nodes[i : i + 2]) for i in range(len(ends))]
        whole = shapely.union_all(shapely.buffer(shapes[line.members], 1e-7))
        assert whole.geom_type == "Polygon"
        if plan["length_m"][line.members].sum() < 200:
            assert not shapely.intersects(whole, np.delete(shapes, line.members)).any()
