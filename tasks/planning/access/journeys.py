"""The journeys that access is about: from each home to its nearest destinations of each kind, on any streets."""

import numpy as np
import polars as pl

from laneplan.models.access import DESTINATION_KINDS
from laneplan.tasks.compiled import compiled, in_threads, inlined
from laneplan.tasks.network.routing.heap import pop, push
from laneplan.tasks.network.routing.low_stress_network import NONE, AccessNetwork, Moves

JOURNEYS = pl.Schema(
    {
        "home": pl.Int64(),  # A row of the homes.
        "kind": pl.Int64(),  # Its index in `DESTINATION_KINDS`.
        "destination_id": pl.Int64(),
        "shortest_m": pl.Float64(),
    }
)


def nearest_journeys(network: AccessNetwork, count: int, reach_m: float) -> pl.DataFrame:
    """Up to `count` `JOURNEYS` for each home and kind, of at most `reach_m` metres, sorted by destination."""
    home_span = network.homes["span"].to_numpy()

    def of_kind(kind: int) -> pl.DataFrame:
        entrances = network.entrances.filter(destination=DESTINATION_KINDS[kind]).select("span", "destination_id")
        if entrances.is_empty():
            return JOURNEYS.to_frame()
        nearest = np.full((len(network.spans), count), NONE, np.int64)
        distance_m = np.zeros(nearest.shape)
        room = count * len(network.moves.onto) + entrances.height
        heap = (np.empty(room), np.empty(room, np.int64))
        _label(network.moves, entrances.to_numpy(order="c", writable=True), reach_m, nearest, distance_m, *heap)
        home, rank = np.nonzero(nearest[home_span] != NONE)
        span = home_span[home]
        return pl.DataFrame([home, np.full(len(home), kind), nearest[span, rank], distance_m[span, rank]], JOURNEYS)

    return pl.concat(in_threads(of_kind, range(len(DESTINATION_KINDS)))).sort("destination_id", "home")


@compiled
def _label(
    moves: Moves,
    entrances: np.ndarray,
    reach_m: float,
    nearest: np.ndarray,
    distance_m: np.ndarray,
    keys: np.ndarray,
    labels: np.ndarray,
) -> None:
    """Dijkstra's search from all destinations at once, in which each span is settled by the first few that come."""
    size = 0
    for row in range(len(entrances)):
        size = push(keys, labels, size, 0.0, entrances[row, 1] << 32 | entrances[row, 0])
    while size:
        here_m = keys[0]
        span = labels[0] & 0xFFFFFFFF
        destination = labels[0] >> 32
        size = pop(keys, labels, size)
        slot = _free_slot(nearest, span, destination)
        if slot == NONE:
            continue
        nearest[span, slot] = destination
        distance_m[span, slot] = here_m
        for move in range(moves.first[2 * span], moves.first[2 * span + 2]):
            onto = moves.onto[move] >> 1
            there_m = here_m + moves.half_m[span] + moves.half_m[onto]
            if there_m <= reach_m and _free_slot(nearest, onto, destination) != NONE:
                size = push(keys, labels, size, there_m, destination << 32 | onto)


@inlined
def _free_slot(nearest: np.ndarray, span: int, destination: int) -> int:
    """`NONE` if the span has this destination already, or enough nearer ones."""
    for slot in range(nearest.shape[1]):
        if nearest[span, slot] == destination:
            return NONE
        if nearest[span, slot] == NONE:
            return slot
    return NONE
