"""Joining a plan's segments into corridors."""

from collections import defaultdict

import numpy as np
import polars as pl
from scipy.cluster.hierarchy import DisjointSet

STUB_M = 120.0
"""A shorter piece, such as a turning lane or a few doors of a side street, joins the corridor that it touches."""


def corridor_of(plan: pl.DataFrame) -> pl.Series:
    """A label for each segment. Connected segments of one street and phase share it."""
    groups = DisjointSet(range(plan.height))
    at_junction = defaultdict(list)
    for row, (start, end, phase) in enumerate(plan.select("from_node", "to_node", "phase").iter_rows()):
        at_junction[start, phase].append(row)
        at_junction[end, phase].append(row)
    touching = [(a, b) for rows in at_junction.values() for a in rows for b in rows if a != b]
    names, length_m = plan["name"].to_list(), plan["length_m"].to_numpy()
    for a, b in touching:
        if names[a] == names[b]:
            groups.merge(a, b)
    while True:
        label = np.array([groups[row] for row in range(plan.height)], dtype=np.int64)
        size = np.bincount(label, length_m)[label] if plan.height else length_m
        stubs = [(size[a], -size[b], a, b) for a, b in touching if label[a] != label[b] and size[a] < STUB_M]
        if not stubs:
            return pl.Series("corridor", label)
        joined = set()
        for *_, a, b in sorted(stubs):
            if label[a] not in joined:
                joined |= {label[a], label[b]}
                groups.merge(a, b)
