"""Small street maps and traces, drawn in metres."""

from datetime import UTC, datetime, timedelta
from itertools import pairwise
from xml.sax.saxutils import quoteattr

import numpy as np
import polars as pl
import shapely

from laneplan.models.frames import conform
from laneplan.models.rides import RIDE_POINTS, RIDES, Rides
from laneplan.models.streets import StreetSettings
from laneplan.tasks.network.graph.geometry import Plane
from laneplan.tasks.network.streets import build_network

PLANE = Plane(9.0, 48.0)
START = datetime(2024, 6, 3, 8, tzinfo=UTC)
ENDS = ["start_lon", "start_lat", "end_lon", "end_lat"]


def degrees(points):
    return PLANE.to_degrees(np.array(points, float)).round(7)


def metres(wkb):
    return shapely.transform(shapely.from_wkb(wkb), PLANE.to_metres)


def way(*points, highway="residential", **tags):
    """A double underscore in a tag's name stands for a colon."""
    return points, {"highway": highway} | {key.replace("__", ":"): value for key, value in tags.items()}


def node_id(point):
    return 1 + round(point[0] + 50_000) * 100_000 + round(point[1] + 50_000)


def _tags(tags):
    return "".join(f'<tag k="{key}" v={quoteattr(value)}/>' for key, value in tags.items())


def osm_xml(ways, node_tags=None):
    """Ways share a node where they share a point. `node_tags` has the tags of some points."""
    points = sorted({point for line, _ in ways for point in line})
    tagged = {point: _tags(tags) for point, tags in (node_tags or {}).items()}
    nodes = [
        f'<node id="{node_id(p)}" lon="{degrees(p)[0]}" lat="{degrees(p)[1]}">{tagged.get(p, "")}</node>'
        for p in points
    ]
    lines = [
        f'<way id="{number}">' + "".join(f'<nd ref="{node_id(point)}"/>' for point in line) + _tags(tags) + "</way>"
        for number, (line, tags) in enumerate(ways, 1)
    ]
    return "\n".join(['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">', *nodes, *lines, "</osm>"])


def network_of(folder, ways, node_tags=None, **settings):
    (folder / "streets.osm").write_text(osm_xml(ways, node_tags), encoding="utf-8")
    return build_network(StreetSettings(file=folder / "streets.osm", **settings))


def grid(size=6, block=200):
    """Streets named for their line: `x200` runs north at x = 200, and `y0` runs east at y = 0."""
    steps = range(0, size * block, block)
    northward = [way(*((x, y) for y in steps), name=f"x{x}") for x in steps]
    return northward + [way(*((x, y) for x in steps), name=f"y{y}") for y in steps]


def names(network, segment_ids):
    known = dict(network.segments.select("segment_id", "name").iter_rows())
    return [known[segment] for segment in segment_ids]


def along(*corners, step_m=20):
    """Points about `step_m` apart along straight lines between corners."""
    legs = [
        np.linspace(a, b, max(1, round(np.hypot(*np.subtract(a, b)) / step_m)), False) for a, b in pairwise(corners)
    ]
    return np.vstack([*legs, corners[-1]])


def traced(points, interval_s=5, seconds=None):
    """One ride through these points."""
    seconds = np.arange(len(points)) * interval_s if seconds is None else seconds
    lon, lat = degrees(points).T
    times = [START + timedelta(seconds=float(second)) for second in seconds]
    frame = pl.DataFrame({"ride_id": 1, "time": times, "lon": lon, "lat": lat})
    return Rides(conform(pl.DataFrame({"ride_id": [1]}), RIDES), conform(frame, RIDE_POINTS))


def untraced(*pairs):
    """A ride without points or times for each start and end."""
    frame = pl.DataFrame(np.array([degrees(pair).ravel() for pair in pairs]), ENDS, orient="row")
    return Rides(conform(frame.with_row_index("ride_id"), RIDES), RIDE_POINTS.to_frame())


def random_trips(count, centre, radius_m, seed=0):
    """Rides to simulate, with both ends in a square around `centre` (lon, lat)."""
    xy = np.random.default_rng(seed).uniform(-radius_m, radius_m, (2 * count, 2))
    frame = pl.DataFrame(Plane(*centre).to_degrees(xy).reshape(-1, 4), ENDS, orient="row")
    return frame.with_columns(ride_id=pl.int_range(count), started_at=START)


def segment_error(network, routes, truth):
    """The length of the segments that a ride wrongly has or lacks, over that of its true segments."""
    found, true = (
        frame.select("ride_id", segment_id="segment_ids")
        .explode("segment_id")
        .unique()
        .join(network.segments.select("segment_id", "length_m"), on="segment_id")
        for frame in (routes, truth)
    )
    wrong = pl.concat([found, true]).unique(["ride_id", "segment_id"], keep="none")
    return wrong["length_m"].sum() / true["length_m"].sum()
