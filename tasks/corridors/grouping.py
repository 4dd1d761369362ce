"""Joining a plan's segments into corridors."""

import numpy as np
import polars as pl
import shapely

from laneplan.tasks.graph.geometry import Plane, shapes_of

GAP_M = 60.0
"""Pieces of one street this close together, as on both sides of a roundabout or a median, are one corridor."""

STUB_M = 120.0
"""A shorter piece, such as a turning lane or a few doors of a side street, joins the corridor that it touches."""

_TOUCH_M = 15.0


def corridor_of(plan: pl.DataFrame, shortest_m: float = 0.0) -> pl.Series:
    """A label for each segment. Neighbouring segments of one street and phase share it.

    A piece under `shortest_m` is a stub too, so that no corridor is shorter than the shortest project allowed.
    """
    if plan.is_empty():
        return pl.Series("corridor", [], pl.Int64)
    lines = shapes_of(plan)
    lines = shapely.transform(lines, Plane.around(shapely.get_coordinates(lines)).to_metres)
    near = shapely.STRtree(lines).query(lines, "dwithin", GAP_M)
    touch = shapely.dwithin(*lines[near], _TOUCH_M)
    names, phase, length_m = plan["name"].to_list(), plan["phase"].to_numpy(), plan["length_m"].to_numpy()
    label = np.arange(plan.height)
    for (a, b), touches in zip(near.T.tolist(), touch, strict=True):
        if label[a] != label[b] and (names[a], phase[a]) == (names[b], phase[b]) and (touches or names[a]):
            label[label == label[a]] = label[b]
    touching = near.T[touch].tolist()
    while True:
        size = np.bincount(label, length_m)[label]
        stubs = [
            (size[a], phase[a] != phase[b], -size[b], a, b)
            for a, b in touching
            if label[a] != label[b] and size[a] < max(STUB_M, shortest_m)
        ]
        if not stubs:
            return pl.Series("corridor", label)
        grown = set()
        for *_, a, b in sorted(stubs):
            if label[a] not in grown:  # Else it may be a stub no longer, which the next round tells.
                grown.add(label[b])
                label[label == label[a]] = label[b]
