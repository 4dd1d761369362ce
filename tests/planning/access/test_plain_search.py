"""Access on simulated grids, against a plain search that knows only how each grid was drawn."""

import heapq
from itertools import pairwise

import numpy as np
import polars as pl
import pytest
import shapely

from laneplan.models.scenario import Scenario
from laneplan.tasks.network.graph.street_map import StreetMap
from laneplan.tasks.planning.access.candidates import candidate_routes
from laneplan.tasks.planning.access.model import AccessModel
from laneplan.tasks.reading.city.crossings import with_crossings
from support.homes import SCHOOL, outline, two_sides
from support.main_roads import BUSY, FAST, QUIET
from support.streets import PLANE, degrees, network_of, way

BLOCK = 70
STEPS = range(0, 7 * BLOCK, BLOCK)
MAIN_X = 3 * BLOCK
RULE = Scenario(budget_km=1, comfortable_stress=1, access_detour=1.3, access_reach_m=400)


def model_of(network, scenario=RULE):
    items = with_crossings(network.segments, network.crossings).sort("segment_id")
    items = items.with_columns(existing=scenario.needs_no_lane(), new_facility=pl.lit("protected"))
    return AccessModel(network, items, scenario)


def middle(block):
    return tuple(np.mean(block, axis=0).astype(int).tolist())


class Grid:
    """Each block is quiet or busy, or is missing. A fast road runs through, and has no signal."""

    def __init__(self, seed, folder):
        random = np.random.default_rng(seed)
        rows = [((a, y), (b, y)) for y in STEPS for a, b in pairwise(STEPS)]
        columns = [((x, a), (x, b)) for x in STEPS if x != MAIN_X for a, b in pairwise(STEPS)]
        self.main = [((MAIN_X, a), (MAIN_X, b)) for a, b in pairwise([-BLOCK, *STEPS, 7 * BLOCK])]
        is_by_the_road = {block: MAIN_X in (block[0][0], block[1][0]) for block in rows + columns}
        blocks = rows + columns
        for row in random.choice(len(blocks), 15, replace=False):
            block = (rows + columns)[row]
            # Two blocks that meet alone would be one segment, with one level of stress.
            if not is_by_the_road[block] and min(self.arms(end, blocks) for end in block) == 4:
                blocks.remove(block)
        may_be_busy = [b for b in blocks if not is_by_the_road[b] and min(self.arms(end, blocks) for end in b) > 2]
        self.busy = {block for block in may_be_busy if random.random() < 0.3}
        self.blocks = blocks + self.main
        in_rows = [block for block in blocks if block in rows]
        self.schools = [in_rows[row] for row in random.choice(len(in_rows), 3, replace=False)]
        ways = [way(*block, name=str(block), **(BUSY if block in self.busy else QUIET)) for block in blocks]
        ways += [way(*block, name=str(block), **FAST) for block in self.main]
        ways += [outline(*middle(block), 2, building="house") for block in self.blocks]
        ways += [outline(*middle(block), 4, **SCHOOL) for block in self.schools]
        self.network = network_of(folder, ways, {(0, 0): {"highway": "traffic_signals"}})
        self.ids = {block: self.segment_at(middle(block)) for block in self.blocks}
        crossings = self.network.crossings.filter(pl.col("stress") > 1, jog_m=0)
        places = PLANE.to_metres(crossings.select("lon", "lat").to_numpy()).round().astype(int)
        self.crossing_at = dict(zip(map(tuple, places.tolist()), crossings["crossing_id"], strict=True))

    @staticmethod
    def arms(corner, blocks):
        return sum(corner in block for block in blocks)

    @property
    def items(self):
        """All that a plan may build. A busy block is mended by a lane, and not as the jog of a crossing."""
        return [*(self.ids[block] for block in [*sorted(self.busy), *self.main]), *self.crossing_at.values()]

    def segment_at(self, point):
        segments = self.network.segments
        [row] = StreetMap(segments).nearest(shapely.points(degrees([point])), np.ones(segments.height, bool))
        return segments["segment_id"][int(row)]

    def metres_from(self, start, plan=None):
        """To the middle of each block: on any streets or, with a plan, at low stress."""

        def may_ride(block):
            return plan is None or self.ids[block] in plan or not (block in self.busy or block in self.main)

        found = {}
        seen = set()
        queue = [(0, start, end) for end in start] if may_ride(start) else []
        while queue:
            metres, block, ahead = heapq.heappop(queue)
            if (block, ahead) in seen:
                continue
            seen.add((block, ahead))
            found.setdefault(block, metres)
            for onto in self.blocks:
                crosses = ahead[0] == MAIN_X and block not in self.main and onto not in self.main
                is_barred = plan is not None and crosses and self.crossing_at.get(ahead) not in plan
                if onto != block and ahead in onto and may_ride(onto) and not is_barred:
                    heapq.heappush(queue, (metres + BLOCK, onto, onto[onto[0] == ahead]))
        return found

    def reaching(self, plan):
        """The ids of the segments whose house reaches a school."""
        reached = set()
        for school in self.schools:
            shortest = self.metres_from(school)
            for home, metres in self.metres_from(school, plan).items():
                if shortest[home] <= RULE.access_reach_m and metres <= RULE.access_detour * shortest[home]:
                    reached.add(self.ids[home])
        return reached


@pytest.fixture(scope="module", params=range(3))
def grid(request, tmp_path_factory):
    return Grid(request.param, tmp_path_factory.mktemp("grid"))


def segments_with_access(model, plan):
    return set(model.barriers["segment_id"].gather(model.home_segments[model.under(plan)[0]]))


def test_access_is_that_of_a_plain_search_under_any_plan_and_only_grows_with_it(grid):
    model = model_of(grid.network)
    items = pl.Series(grid.items).unique().sort().shuffle(0).to_list()
    assert len(grid.crossing_at) == len(STEPS)
    found = []
    for count in np.linspace(0, len(items), 7).astype(int):
        found.append(segments_with_access(model, items[:count]))
        assert found[-1] == grid.reaching(set(items[:count]))
    assert all(earlier <= later for earlier, later in pairwise(found))
    assert found[0] < found[-1]
    assert (model.under(items) == model.in_range).all()


def test_building_a_candidate_route_gives_its_home_access(grid):
    model = model_of(grid.network)
    cost = np.where(model.opened_by(grid.items), 100.0, np.inf)
    shortest = candidate_routes(model, cost, 1e-6)
    assert set(shortest["home"]) == set(np.flatnonzero(model.in_range[0] & ~model.today[0]))
    routes = candidate_routes(model, cost, 3.0)
    ids = model.barriers["segment_id"]
    for _, home, barriers in routes.sample(8, seed=0).rows():
        assert ids[int(model.home_segments[home])] in grid.reaching(set(ids.gather(barriers)))


def share(model, plan=()):
    return np.average(model.under(plan)[0], weights=model.homes)


def test_a_signal_far_away_is_too_long_a_detour_unless_the_rule_allows_it(tmp_path):
    network = network_of(tmp_path, *two_sides())
    assert share(model_of(network, Scenario(budget_km=1))) == 2 / 8
    assert share(model_of(network, Scenario(budget_km=1, access_detour=5))) > 2 / 8
    assert share(model_of(network, Scenario(budget_km=1, access_reach_m=200))) == 1 / 8


def test_a_lane_on_the_main_road_is_no_way_round_its_crossing(tmp_path):
    network = network_of(tmp_path, *two_sides())
    model = model_of(network, Scenario(budget_km=1, access_detour=2))
    assert share(model, network.segments.filter(name="Main Road")["segment_id"]) == 2 / 8
    assert share(model, network.crossings["crossing_id"]) == 1


@pytest.mark.parametrize(
    ("road", "jog_m", "today", "with_a_lane"), [(BUSY, 20, 1, 1), (BUSY, 70, 0, 1), (FAST, 20, 0, 0), (FAST, 70, 0, 0)]
)
def test_a_staggered_crossing_includes_its_jog(tmp_path, road, jog_m, today, with_a_lane):
    ways = [way((0, -300), (0, 0), (0, jog_m), (0, 300), name="Main Road", **road)]
    ways += [way((-300, 0), (0, 0), name="West", **QUIET), way((0, jog_m), (300, jog_m), name="East", **QUIET)]
    ways += [outline(200, jog_m + 15, building="house"), outline(-200, 15, **SCHOOL)]
    network = network_of(tmp_path, ways, {(0, 300): {"highway": "traffic_signals"}})
    model = model_of(network, Scenario(budget_km=1))
    assert (share(model), share(model, network.crossings["crossing_id"])) == (today, 1)
    assert share(model, network.segments["segment_id"]) == with_a_lane
