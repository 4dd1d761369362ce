"""A few straight segments on a flat map, in metres."""

import numpy as np
import polars as pl
import shapely

from laneplan.models.frames import conform
from laneplan.models.network import SEGMENTS
from laneplan.tasks.network.graph.geometry import Plane

PLANE = Plane(10.0, 50.0)


def on_earth(shape):
    return shapely.transform(shape, PLANE.to_degrees)


def line(*points):
    return on_earth(shapely.LineString(points))


def segments(*rows):
    """Each row is (name, start, end), and perhaps a dict of other columns. Ids count from 1."""
    nodes = {}
    records = [
        {
            "segment_id": number,
            "from_node": nodes.setdefault(start, len(nodes)),
            "to_node": nodes.setdefault(end, len(nodes)),
            "name": name,
            "road_class": "residential",
            "kind": "street",
            "facility": "none",
            "stress": 2,
            "length_m": float(np.hypot(*np.subtract(end, start))),
            "geometry": line(start, end).wkb,
        }
        | dict(*more)
        for number, (name, start, end, *more) in enumerate(rows, 1)
    ]
    return conform(pl.DataFrame(records), SEGMENTS)
