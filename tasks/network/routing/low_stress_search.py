"""The search for low-stress routes: one from each destination, to the homes that still need it.

Each barrier has a *price* in metres: 0 if it is low-stress, infinite if it stays stressful, and anything between if a
plan could buy it. The search takes the route that is least in length and prices together, and keeps it if its length
is within the detour. With no price between 0 and infinity, that is the shortest low-stress route, and so exact.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from laneplan.models.access import DESTINATION_KINDS
from laneplan.tasks.compiled import compiled, in_threads, inlined
from laneplan.tasks.network.graph.geometry import starts_of
from laneplan.tasks.network.routing.heap import pop, push
from laneplan.tasks.network.routing.low_stress_network import NONE, AccessNetwork, Moves

_ROUNDING_M = 1e-6
_BARRIERS_A_JOURNEY = 12  # A first guess. The search is run again with more room if it needs it.


class _Journeys(NamedTuple):
    first: np.ndarray  # By destination, into the next three.
    home: np.ndarray
    span: np.ndarray
    longest_m: np.ndarray
    first_entrance: np.ndarray  # By destination, into the next.
    entrance: np.ndarray


class _Labels(NamedTuple):
    """By ridden span. A label holds only while its `search` is the present one."""

    search: np.ndarray
    cost: np.ndarray
    length_m: np.ndarray
    before: np.ndarray
    crossed: np.ndarray  # The barrier that was bought in moving here, or `NONE`.
    entered: np.ndarray  # The same for the span itself.
    last_bought: np.ndarray
    wanted: np.ndarray  # By span: the journey that ends there, or `NONE`.
    keys: np.ndarray
    heap: np.ndarray


def reached(
    network: AccessNetwork, journeys: pl.DataFrame, detour: float, is_open: np.ndarray, known: np.ndarray
) -> np.ndarray:
    """By kind and home: whether it has a low-stress route.

    Parameters
    ----------
    network, journeys
        As `nearest_journeys` takes and gives them.
    detour
        The most that a route may be, in multiples of its journey's shortest.
    is_open
        By barrier: whether it is low-stress.
    known
        By kind and home: those that are known to have a route, and so need no search.
    """
    is_reached = known.copy()
    _search_all(network, journeys, detour, np.where(is_open, 0.0, np.inf), is_reached)
    return is_reached


def barriers_on_routes(
    network: AccessNetwork, journeys: pl.DataFrame, detour: float, price_m: np.ndarray, known: np.ndarray
) -> pl.DataFrame:
    """A row for each `journey` with a route, and each priced `barrier` along it. The rest is as for `reached`.

    A journey is named by its `kind`, `home` and a number that is its own within the kind.
    """
    found = _search_all(network, journeys, detour, price_m, known.copy())
    frames = [
        pl.DataFrame(rows, ["journey", "home", "barrier"], orient="row").with_columns(kind=kind)
        for kind, rows in enumerate(found)
    ]
    return pl.concat(frames)


def _search_all(
    network: AccessNetwork, journeys: pl.DataFrame, detour: float, price_m: np.ndarray, is_reached: np.ndarray
) -> list[np.ndarray]:
    moves = network.moves
    entrances = network.entrances.select("destination_id", "span").unique().sort("destination_id", "span")
    destinations = int(entrances["destination_id"].to_numpy().max(initial=0)) + 1
    first_entrance = starts_of(entrances["destination_id"].to_numpy(), destinations)
    has_prices = ((price_m > 0) & (price_m < np.inf)).any()

    def of_kind(kind: int) -> np.ndarray:
        own = journeys.filter(kind=kind)
        own = own.filter(~is_reached[kind, own["home"].to_numpy()])
        if own.is_empty():
            return np.empty((0, 3), np.int64)
        home = own["home"].to_numpy(writable=True)
        asked = _Journeys(
            first=starts_of(own["destination_id"].to_numpy(), destinations),
            home=home,
            span=network.homes["span"].to_numpy()[home],
            longest_m=detour * own["shortest_m"].to_numpy() + _ROUNDING_M,
            first_entrance=first_entrance,
            entrance=entrances["span"].to_numpy(writable=True),
        )
        room = _BARRIERS_A_JOURNEY * own.height if has_prices else 0
        while True:
            bought = np.empty((room, 3), np.int64)
            count = _search(moves, asked, price_m, _labels(moves), is_reached[kind], bought)
            if count <= room:
                return bought[:count]
            room = count

    return in_threads(of_kind, range(len(DESTINATION_KINDS)))


def _labels(moves: Moves) -> _Labels:
    ridden = len(moves.first) - 1
    room = len(moves.onto) + 2 * ridden
    before, crossed, entered, last_bought = np.empty((4, ridden), np.int32)
    return _Labels(
        search=np.full(ridden, NONE, np.int32),
        cost=np.empty(ridden),
        length_m=np.empty(ridden),
        before=before,
        crossed=crossed,
        entered=entered,
        last_bought=last_bought,
        wanted=np.full(ridden // 2, NONE, np.int64),
        keys=np.empty(room),
        heap=np.empty(room, np.int64),
    )


@compiled
def _search(
    moves: Moves, journeys: _Journeys, price_m: np.ndarray, labels: _Labels, is_reached: np.ndarray, bought: np.ndarray
) -> int:
    """Mark the homes whose route is free, and list what the others buy. Returns the rows that this needs."""
    count = 0
    for destination in range(len(journeys.first) - 1):
        waiting = 0
        reach_m = 0.0
        for journey in range(journeys.first[destination], journeys.first[destination + 1]):
            span = journeys.span[journey]
            if not is_reached[journeys.home[journey]] and _price(price_m, _opener(moves, price_m, span)) < np.inf:
                labels.wanted[span] = journey
                waiting += 1
                reach_m = max(reach_m, journeys.longest_m[journey])
        size = 0
        for entrance in range(journeys.first_entrance[destination], journeys.first_entrance[destination + 1]):
            for ridden in range(2 * journeys.entrance[entrance], 2 * journeys.entrance[entrance] + 2):
                size = _offer(moves, price_m, labels, size, destination, NONE, NONE, ridden, 0.0)

        while size and waiting:
            cost = labels.keys[0]
            here = labels.heap[0]
            size = pop(labels.keys, labels.heap, size)
            if cost > labels.cost[here]:
                continue
            journey = labels.wanted[here >> 1]
            if journey != NONE and labels.length_m[here] <= journeys.longest_m[journey]:
                labels.wanted[here >> 1] = NONE
                waiting -= 1
                if labels.last_bought[here] == NONE:
                    is_reached[journeys.home[journey]] = True
                else:
                    count = _list_bought(labels, here, journey, journeys.home[journey], bought, count)
            for move in range(moves.first[here], moves.first[here + 1]):
                onto = moves.onto[move]
                step_m = moves.half_m[here >> 1] + moves.half_m[onto >> 1]
                if labels.length_m[here] + step_m <= reach_m:
                    size = _offer(moves, price_m, labels, size, destination, here, moves.crossing[move], onto, step_m)

        for journey in range(journeys.first[destination], journeys.first[destination + 1]):
            labels.wanted[journeys.span[journey]] = NONE
    return count


@inlined
def _offer(
    moves: Moves,
    price_m: np.ndarray,
    labels: _Labels,
    size: int,
    search: int,
    here: int,
    crossing: int,
    onto: int,
    step_m: float,
) -> int:
    """Label `onto` if this is the best way there so far, and return the size of the heap."""
    cost = length_m = step_m
    last = NONE
    if here != NONE:
        cost += labels.cost[here]
        length_m += labels.length_m[here]
        last = labels.last_bought[here]
    # A barrier is paid for once, though a route passes it in several spans or moves.
    crossed = entered = NONE
    if crossing != last and _price(price_m, crossing) > 0:
        cost += price_m[crossing]
        crossed = last = crossing
    if last == NONE or last != moves.jog[onto >> 1]:
        opener = _opener(moves, price_m, onto >> 1)
        if opener != last and price_m[opener] > 0:
            cost += price_m[opener]
            entered = last = opener
    if cost == np.inf or (labels.search[onto] == search and labels.cost[onto] <= cost):
        return size
    labels.search[onto] = search
    labels.cost[onto] = cost
    labels.length_m[onto] = length_m
    labels.before[onto] = here
    labels.crossed[onto] = crossed
    labels.entered[onto] = entered
    labels.last_bought[onto] = last
    return push(labels.keys, labels.heap, size, cost, onto)


@inlined
def _price(price_m: np.ndarray, barrier: int) -> float:
    return 0.0 if barrier == NONE else price_m[barrier]


@inlined
def _opener(moves: Moves, price_m: np.ndarray, span: int) -> int:
    """The cheaper of a span's own segment and the crossing that it is a jog of."""
    jog = moves.jog[span]
    if jog != NONE and price_m[jog] < price_m[moves.segment[span]]:
        return jog
    return moves.segment[span]


@inlined
def _list_bought(labels: _Labels, here: int, journey: int, home: int, bought: np.ndarray, count: int) -> int:
    while here != NONE and labels.last_bought[here] != NONE:
        for barrier in (labels.entered[here], labels.crossed[here]):
            if barrier != NONE:
                if count < len(bought):
                    bought[count, 0] = journey
                    bought[count, 1] = home
                    bought[count, 2] = barrier
                count += 1
        here = labels.before[here]
    return count
