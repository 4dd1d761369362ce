"""Crossings on the networks that earlier releases stored, whose plans have to come out as they did."""

import numpy as np

from laneplan.tasks.network.graph.graph import Graph


def is_unrated(graph: Graph) -> bool:
    """Whether no street has the stress of its traffic alone, by which crossings are rated today."""
    return not graph.segments["bare_stress"].is_not_null().any()


def unrated_crossings(
    graph: Graph, segment_busyness: np.ndarray, arc: np.ndarray, onto: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The last three fields of `Turns`. A turn between two quiet arcs crosses the busiest street at their node."""
    busyness = segment_busyness[graph.segment]
    busiest = np.zeros(len(graph.node_ids), np.int8)
    np.maximum.at(busiest, graph.arcs.head, busyness)
    is_across = (busyness[arc] == 0) & (busyness[onto] == 0)
    crossings = (busiest[graph.arcs.head[arc]] * is_across).astype(np.float32)
    return crossings, crossings, np.full(len(arc), -1, np.int32)
