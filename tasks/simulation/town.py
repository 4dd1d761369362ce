"""A simulated town, written as an OSM file."""

from itertools import count, product
from pathlib import Path

import numpy as np

from laneplan.tasks.network.graph.geometry import Plane

CENTRE = (-30.0, 40.0)  # In the open Atlantic, so that nobody takes the town for a real one.
_BLOCK_M = 150.0
_SIDEWALK_M = 9.0
_NAMES = (
    *("Mill", "Market", "Church", "Station", "Orchard", "Foundry", "Harbour", "College", "Meadow", "Quarry", "Chapel"),
    *("Garden", "Castle", "Tanner", "Weaver", "Alder", "Birch", "Cedar", "Elm", "Hazel", "Juniper", "Larch", "Linden"),
    *("Maple", "Oak", "Poplar", "Rowan", "Willow", "Heron", "Finch", "Swallow", "Wren"),
)
_ENDINGS = (("Street", "Lane", "Row", "Walk"), ("Road", "Avenue", "Way", "Hill"))
# Main streets take these in turn, so that a lane finds room in each of the ways that there are.
_MAIN_STREETS = (
    {"lanes": "2", "width": "10.5", "parking:both": "lane"},
    {"lanes": "2", "width": "9.5", "parking:both": "no"},
    {"lanes": "2", "width": "10", "parking:both": "lane"},
    {"lanes": "2", "width": "7.5", "parking:both": "no"},
)
_HIGH_STREET = {"lanes": "4", "width": "13", "parking:both": "no"}

Corner = tuple[int, int]


def write_town(
    path: Path, seed: int = 0, *, size_km: float = 3.0, sidewalks: bool = False, centre: tuple[float, float] = CENTRE
) -> Path:
    """Write a town about `size_km` square around `centre` (lon, lat) to an .osm or .osm.pbf file.

    It has bent streets of several classes, a river with a few bridges and a cycle path, some lanes and signals,
    driveways, two parks and a railway. With `sidewalks`, most streets also have a footway drawn on each side, joined
    by crossings.
    """
    town = _Town(np.random.default_rng(seed), max(4, round(size_km * 1000 / _BLOCK_M) + 1), sidewalks)
    for axis, line in product((0, 1), range(town.size)):
        town.add_street(axis, line)
    town.add_river_path()
    town.add_landmarks()
    town.write(Path(path), Plane(*centre))
    return Path(path)


class _Town:
    """A warped grid. The river runs between rows `river` and `river + 1`."""

    def __init__(self, rng: np.random.Generator, size: int, sidewalks: bool):
        self.rng = rng
        self.size = size
        self.sidewalks = sidewalks
        self.river = size * 3 // 5
        self.positions: list[np.ndarray] = []
        self.ways: list[tuple[list[int], dict[str, str]]] = []
        self.names = rng.permutation(_NAMES)
        widths = rng.uniform(0.65, 1.35, (2, size)) * _BLOCK_M
        widths[1, self.river + 1] += 80
        lines = np.cumsum(widths, axis=1)
        xy = np.stack(np.meshgrid(*(line - line.mean() for line in lines), indexing="ij"), axis=-1)
        for amplitude, wavelength in ((110, 520), (35, 230)):
            xy += amplitude * np.sin(xy[..., ::-1] / wavelength + rng.uniform(0, 2 * np.pi, 2))
        xy += rng.normal(0, 9, xy.shape)
        self.junctions = {(i, j): self._node(xy[i, j]) for i, j in product(range(size), repeat=2)}
        self.kerbs: dict[tuple[Corner, int, int], int] = {}
        self.bridges: list[int] = []

    def add_street(self, axis: int, line: int) -> None:
        """Lay the blocks of one line of the grid. Quiet streets have holes, and only main streets bridge the river."""
        offset = line - self.size // 2
        road_class = "primary" if offset == 0 else ("secondary", "tertiary")[offset // 4 % 2]
        main = offset % 4 == 0
        turn, name = divmod(line + axis * len(_NAMES) // 2, len(_NAMES))
        tags = {"highway": road_class if main else "residential"}
        tags["name"] = f"{self.names[name]} {_ENDINGS[axis][turn % 4]}"
        if main:
            tags |= _HIGH_STREET if offset == 0 else _MAIN_STREETS[(offset // 4 + axis) % len(_MAIN_STREETS)]
        one_way = not main and self.rng.random() < 0.15
        lane_from = self.rng.integers(self.size // 2) if main and self.rng.random() < 0.4 else self.size
        for block in range(self.size - 1):
            a, b = ((step, line) if axis == 0 else (line, step) for step in (block, block + 1))
            bridge = axis == 1 and block == self.river
            if not main and (bridge or (axis == line % 2 and self.rng.random() < 0.25)):
                continue
            extra = {"oneway": "yes"} if one_way else {}
            extra |= {"cycleway": "lane"} if lane_from <= block < lane_from + self.size // 4 else {}
            self._add_block(a, b, axis, tags | extra | ({"bridge": "yes"} if bridge else {}))

    def add_river_path(self) -> None:
        """A cycle path along the bank, which meets each bridge."""
        bridges, nodes = iter(self.bridges), []
        for column in range(self.size):
            near, far = (self.positions[self.junctions[column, row] - 1] for row in (self.river, self.river + 1))
            on_bridge = (column - self.size // 2) % 4 == 0
            nodes.append(next(bridges) if on_bridge else self._node(near + (far - near) * 0.33))
        self.ways.append((nodes, {"highway": "cycleway", "name": "River Path"}))

    def add_landmarks(self) -> None:
        """The river, two parks, and a railway along the southern edge."""
        columns = range(self.size)
        south_bank = [
            self._node(self._between((column, self.river), (column, self.river + 1), 0.42)) for column in columns
        ]
        north_bank = [
            self._node(self._between((column, self.river), (column, self.river + 1), 0.8)) for column in columns
        ]
        self.ways.append(
            ([*south_bank, *reversed(north_bank), south_bank[0]], {"natural": "water", "name": "Mill River"})
        )
        for name, i, j in (
            ("Town Park", self.size // 3, self.size // 3),
            ("North Green", self.size * 2 // 3, self.size - 2),
        ):
            corners = [(i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)]
            outline = [self._node(self._between(corner, corners[side - 2], 0.1)) for side, corner in enumerate(corners)]
            self.ways.append(([*outline, outline[0]], {"leisure": "park", "name": name}))
        track = [self._node(self._between((column, 0), (column, 1), -0.4)) for column in columns]
        self.ways.append((track, {"railway": "rail"}))

    def write(self, path: Path, plane: Plane) -> None:
        import osmium
        from osmium.osm import mutable

        signals = {node for corner, node in self.junctions.items() if self._has_signals(corner)}
        with osmium.SimpleWriter(path, overwrite=True) as writer:
            for number, position in zip(count(1), plane.to_degrees(np.array(self.positions)).tolist()):
                node_tags = {"highway": "traffic_signals"} if number in signals else {}
                writer.add_node(mutable.Node(id=number, location=tuple(position), tags=node_tags))
            for number, (nodes, tags) in enumerate(self.ways, 1):
                writer.add_way(mutable.Way(id=number, nodes=nodes, tags=tags))

    def _has_signals(self, corner: Corner) -> bool:
        """Where two main streets meet. The side streets between them cross without any."""
        return all((line - self.size // 2) % 4 == 0 for line in corner)

    def _node(self, xy: np.ndarray) -> int:
        self.positions.append(xy)
        return len(self.positions)

    def _between(self, a: Corner, b: Corner, share: float) -> np.ndarray:
        start = self.positions[self.junctions[a] - 1]
        return start + (self.positions[self.junctions[b] - 1] - start) * share

    def _add_block(self, a: Corner, b: Corner, axis: int, tags: dict[str, str]) -> None:
        start = self.positions[self.junctions[a] - 1]
        end = self.positions[self.junctions[b] - 1]
        aside = np.array([0.0, 1.0] if axis == 0 else [1.0, 0.0])
        bend = self.rng.normal(0, 4) * aside
        bends = [start + (end - start) * share + bend for share in (0.33, 0.67)]
        inner = [self._node(position) for position in bends]
        self.ways.append(([self.junctions[a], *inner, self.junctions[b]], tags))
        if "bridge" in tags:
            self.bridges.append(inner[0])
        elif self.rng.random() < 0.2:
            drive = [inner[1], self._node(bends[1] + aside * self.rng.choice([-35, 35]))]
            self.ways.append((drive, {"highway": "service", "service": "driveway"}))
        has_sidewalks = self.sidewalks and self.rng.random() < 0.8
        if not has_sidewalks:
            return
        for side in (-1, 1):
            if axis == 0:
                ends = [self._kerb(a, 1, side), self._kerb(b, -1, side)]
            else:
                ends = [self._kerb(a, side, 1), self._kerb(b, side, -1)]
            walk = [ends[0], *(self._node(position + side * _SIDEWALK_M * aside) for position in bends), ends[1]]
            self.ways.append((walk, {"highway": "footway", "footway": "sidewalk"}))

    def _kerb(self, at: Corner, east: int, north: int) -> int:
        """A corner of a junction. All four are made at once, and joined to each other and to the street."""
        if (at, east, north) not in self.kerbs:
            sides = ((1, 1), (1, -1), (-1, -1), (-1, 1))
            middle = self.positions[self.junctions[at] - 1]
            ring = [self._node(middle + _SIDEWALK_M * np.array(side)) for side in sides]
            self.kerbs |= {(at, *side): node for side, node in zip(sides, ring, strict=True)}
            for crossing in ([*ring, ring[0]], [ring[0], self.junctions[at], ring[2]]):
                self.ways.append((crossing, {"highway": "footway", "footway": "crossing"}))
        return self.kerbs[at, east, north]
