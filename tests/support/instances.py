"""Small planning instances, and their answers worked out from the definitions with none of the solver's code."""

import math
from dataclasses import dataclass
from itertools import combinations, groupby, pairwise

import numpy as np
import polars as pl

from laneplan.models.planning import Utility
from laneplan.tasks.planning.solver import Problem

CONVEX = [
    Utility(),
    Utility(alpha=1.0),
    Utility(alpha=1.4, saturation_km=math.inf),
    Utility(alpha=1.3, saturation_km=0.5),
    Utility(alpha=1.5, size="count", saturation_km=0.6),
    Utility(pair_bonus=2),
    Utility(pair_bonus=0.5, size="count"),
    Utility(table=((1, 0), (2, 1), (4, 9))),
]
NON_CONVEX = [Utility(table=((1, 3), (2, 4), (6, 5))), Utility(table=((1, 0.2), (3, 8), (4, 8)), size="count")]


@dataclass
class Instance:
    segments: pl.DataFrame
    routes: pl.DataFrame
    districts: pl.DataFrame | None = None
    min_project_m: float = 0.0
    close_gaps: bool = False
    caps: dict | None = None
    pivot: bool = False

    def __post_init__(self):
        self.rows = {row["segment_id"]: row for row in self.segments.iter_rows(named=True)}
        self.route_rows = self.routes.to_dicts()

    def problem(self):
        rules = {name: getattr(self, name) for name in ("min_project_m", "close_gaps", "caps", "pivot")}
        return Problem.from_frames(self.segments, self.routes, self.districts, **rules)

    def write(self, folder):
        self.segments.write_parquet(folder / "segments.parquet")
        self.routes.write_parquet(folder / "routes.parquet")
        return folder

    def marked(self, column):
        return {segment for segment, row in self.rows.items() if row.get(column)}

    def cost(self, plan):
        return sum(self.rows[segment].get("cost", self.rows[segment]["length_m"] / 1000) for segment in plan)

    def budget(self, share):
        """The must-builds, and this share of all else."""
        free = set(self.rows) - self.marked("existing") - self.marked("must_build")
        return self.cost(self.marked("must_build")) + share * self.cost(free)

    def allows(self, plan, budget, *, shares=True):
        plan, spent = set(plan), self.cost(plan)
        if spent > budget + 1e-9 or not self.marked("must_build") <= plan:
            return False
        for name, cap, share in [] if self.districts is None else self.districts.rows():
            there = self.cost(segment for segment in plan if self.rows[segment]["district"] == name)
            if (cap is not None and there > cap + 1e-9) or (shares and there < (share or 0) * spent - 1e-9):
                return False
        for column, most in (self.caps or {}).items():
            if sum(self.rows[segment][column] or 0 for segment in plan) > most + 1e-9:
                return False
        barred = self.marked("existing") | self.marked("never_build")
        return not plan & barred and (not self.min_project_m or all(map(self.is_project, self.groups(plan))))

    def groups(self, plan):
        groups = []
        for segment in plan:
            nodes = {self.rows[segment]["from_node"], self.rows[segment]["to_node"]}
            touching = [group for group in groups if group[0] & nodes]
            groups = [group for group in groups if not group[0] & nodes]
            groups.append((nodes.union(*(g[0] for g in touching)), {segment}.union(*(g[1] for g in touching))))
        return [members for _, members in groups]

    def is_project(self, group):
        length_m = sum(self.rows[segment]["length_m"] for segment in group)
        if length_m >= self.min_project_m - 1e-6 or group & self.marked("must_build"):
            return True
        return self.close_gaps and any(gap <= group for gap in self.gaps())

    def gaps(self):
        """What a ridden route passes between two different existing lanes, without passing a segment twice."""
        existing = self.marked("existing")
        for route in (row["segment_ids"] for row in self.route_rows if row["weight"] > 0):
            lanes = [place for place, segment in enumerate(route) if segment in existing]
            for left, right in pairwise(lanes):
                between = route[left + 1 : right]
                if between and route[left] != route[right] and len(set(between)) == len(between):
                    yield set(between)

    def useless(self, *, choice=False):
        """Segments that nobody rides, that have no worth of their own, and that serve no district's share."""
        sets = self.choice_sets() if choice and not self.pivot else [[row] for row in self.route_rows]
        ridden = [row for rows in sets if any(row["weight"] for row in rows) for row in rows]
        useful = {segment for row in ridden for segment in row["segment_ids"]}
        favoured = [] if self.districts is None else [name for name, _, share in self.districts.rows() if share]
        for segment, row in self.rows.items():
            if row.get("penalty", 0) < 0 or row.get("district") in favoured:
                useful.add(segment)
        return set(self.rows) - useful

    def value(self, plan, utility, route_choice=None):
        lanes = set(plan) | self.marked("existing")
        penalty = sum(self.rows[segment].get("penalty", 0) for segment in plan)
        if route_choice is None:
            return sum(row["weight"] * self._worth(row, lanes, utility) for row in self.route_rows) - penalty
        total = 0.0
        for rows in self.choice_sets():
            if self.pivot and not (rows := [row for row in rows if row["weight"]]):
                continue
            utilities = self.utilities(rows, lanes, utility, route_choice)
            odds = np.exp(utilities - utilities.max())
            mean, logsum = odds @ utilities / odds.sum(), utilities.max() + math.log(odds.sum())
            total += sum(row["weight"] for row in rows) * (logsum if route_choice.objective == "logsum" else mean)
        return total - penalty

    def choice_sets(self):
        return [[row for row in self.route_rows if row["od_id"] == od] for od in self.routes["od_id"].unique().sort()]

    def utilities(self, rows, lanes, utility, route_choice):
        if self.pivot:
            shares = np.array([row["weight"] for row in rows]) / sum(row["weight"] for row in rows)
            today = self.marked("existing")
            return np.log(shares) + [
                self._worth(row, lanes, utility) - self._worth(row, today, utility) for row in rows
            ]
        result = []
        for row in rows:
            lengths = [(self.rows[segment]["length_m"], segment) for segment in row["segment_ids"]]
            whole = sum(length for length, _ in lengths)
            own = sum(length / sum(segment in other["segment_ids"] for other in rows) for length, segment in lengths)
            correction = route_choice.path_size * math.log(own / whole) if whole else 0.0
            distance_km = row.get("length_m", whole) / 1000
            result.append(self._worth(row, lanes, utility) - route_choice.eta * distance_km + correction)
        return np.array(result)

    def _worth(self, route, lanes, utility):
        total = 0.0
        for has_lane, run in groupby(route["segment_ids"], lanes.__contains__):
            if has_lane:
                lengths = [self.rows[segment]["length_m"] for segment in run]
                size = len(lengths) if utility.size == "count" else sum(lengths) / 200
                total += run_worth(utility, size, len(lengths))
        return total

    def plans(self, budget, *, shares=True, choice=False):
        must = self.marked("must_build")
        free = sorted(set(self.rows) - self.marked("existing") - self.marked("never_build") - must)
        if self.close_gaps and self.min_project_m:
            free = sorted(set(free) - self.useless(choice=choice))
        plans = (must | set(some) for count in range(len(free) + 1) for some in combinations(free, count))
        return [plan for plan in plans if self.allows(plan, budget, shares=shares)]

    def optimum(self, budget, utility, route_choice=None, *, shares=True):
        """By brute force. None if no plan is allowed."""
        plans = self.plans(budget, shares=shares, choice=route_choice is not None)
        return max((self.value(plan, utility, route_choice) for plan in plans), default=None)


def run_worth(utility, size, count):
    if utility.pair_bonus is not None:
        return size + utility.pair_bonus * (count - 1)
    bend = min(size, utility.saturation_km * 5)
    if utility.alpha is not None:
        slope = utility.alpha**bend * (1 + bend * math.log(utility.alpha))
        return bend * utility.alpha**bend + slope * (size - bend)
    lines = list(pairwise([(0, 0), *utility.table]))
    (x0, y0), (x1, y1) = next((line for line in lines if bend <= line[1][0]), lines[-1])
    return y0 + (y1 - y0) / (x1 - x0) * (size - x0)


def street(lengths_m, routes, weights=None, **columns):
    """Segments 0, 1, 2... in a row."""
    count = len(lengths_m)
    ends = {"segment_id": range(count), "from_node": range(count), "to_node": range(1, count + 1)}
    segments = pl.DataFrame(ends | {"length_m": [float(length) for length in lengths_m]} | columns)
    routes = pl.Series("segment_ids", routes, pl.List(pl.Int64)).to_frame()
    return Instance(segments, routes.with_columns(weight=pl.Series(weights or [1.0] * len(routes), dtype=pl.Float64)))


def tangle(seed, segments=9, routes=8, *, rules=True, districts=False, min_project_m=0.0):
    """Random walks on a random network, with loops, parallel segments, revisits, ties and zero costs and weights."""
    rng = np.random.default_rng(seed)
    ids = rng.choice(10**6, segments, replace=False) * 10**12 - 5 * 10**17
    ends = rng.integers(0, max(2, segments * 2 // 3), (segments, 2))
    table = {"segment_id": ids, "from_node": ends[:, 0], "to_node": ends[:, 1]}
    table["length_m"] = rng.choice([0.0, 35.5, 100, 100, 200, 200, 310, 480], segments)
    if rules:
        rule = rng.choice(4, segments, p=[0.73, 0.12, 0.07, 0.08])
        table |= {"existing": rule == 1, "must_build": rule == 2, "never_build": rule == 3}
        table["cost"] = rng.choice([0.0, 0.1, 0.2, 1, 1, 2, 3.7], segments)
        table["penalty"] = rng.choice([0.0, 0, 0, 0, 1.5, 8, -0.5], segments)
    limits = None
    if districts:
        table["district"] = rng.choice(["north", "south", "east"], segments)
        table["district"][:2] = "north", "south"
        caps, shares = [rng.choice([None, 1.0, 3.0]), None], [None, rng.choice([None, 0.2, 0.5])]
        schema = {"district": pl.String, "cap": pl.Float64, "min_share": pl.Float64}
        limits = pl.DataFrame([["north", "south"], caps, shares], schema, orient="col")
    walks = []
    for _ in range(routes):
        node, walk = rng.choice(ends.ravel()), []
        for _ in range(rng.integers(0, 9)):
            segment = rng.choice(np.flatnonzero((ends == node).any(axis=1)))
            node = ends[segment].sum() - node
            walk.append(int(ids[segment]))
        walks.append(walk)
    rides = {"segment_ids": pl.Series(walks, dtype=pl.List(pl.Int64)), "weight": rng.choice([0, 1, 1, 2.5, 7], routes)}
    rides["od_id"] = rng.integers(0, max(1, routes // 3), routes) * 7
    return Instance(pl.DataFrame(table), pl.DataFrame(rides), limits, min_project_m)


def mixed(seed, segments=9):
    """A tangle with short segments, more existing lanes, and a random choice of all rules."""
    rng = np.random.default_rng([seed, 1])
    instance = tangle(seed, segments + 2, routes=10, districts=rng.random() < 0.5)
    count = instance.segments.height
    existing = np.zeros(count, bool)
    existing[rng.choice(count, 2, replace=False)] = True
    table = instance.segments.with_columns(
        existing=pl.col("existing") | existing,
        must_build=pl.col("must_build") & ~existing,
        lane_km=pl.Series(rng.choice([0, 0, 0.1, 0.25], count)),
    ).with_columns(penalty=pl.when("existing").then(0.0).otherwise("penalty"))
    return Instance(
        table,
        instance.routes,
        instance.districts,
        min_project_m=rng.choice([0, 250, 450, 700]),
        close_gaps=bool(rng.random() < 0.6),
        caps={"lane_km": rng.choice([0, 0.1, 0.35])} if rng.random() < 0.4 else None,
        pivot=bool(rng.random() < 0.5),
    )


def grid(seed, side=8, pairs=60, alternatives=3):
    """A grid of streets. Each pair of junctions has a few routes that never turn away from their goal."""
    rng = np.random.default_rng(seed)
    links = [(n, n + 1) for n in range(side * side) if n % side < side - 1]
    links += [(n, n + side) for n in range(side * (side - 1))]
    number = {link: index for index, link in enumerate(links)}
    segments = pl.DataFrame(links, ["from_node", "to_node"], orient="row").with_row_index("segment_id")
    segments = segments.with_columns(length_m=rng.uniform(80, 260, len(links)).round(1))
    rows = []
    for od_id in range(pairs):
        origin, goal = (int(node) for node in rng.choice(side * side, 2, replace=False))
        across, down = goal % side - origin % side, goal // side - origin // side
        steps = [np.sign(across)] * abs(across) + [side * np.sign(down)] * abs(down)
        for path in sorted({tuple(origin + np.cumsum([0, *rng.permutation(steps)])) for _ in range(alternatives)}):
            rows.append((od_id, [number[min(link), max(link)] for link in pairwise(path)], float(rng.integers(1, 9))))
    return Instance(segments, pl.DataFrame(rows, ["od_id", "segment_ids", "weight"], orient="row"))
