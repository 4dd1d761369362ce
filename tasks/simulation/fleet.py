"""A fleet that runs out: a wanted ride happens only if a bike stands at its spot."""

import heapq
from collections import deque
from dataclasses import dataclass
from datetime import datetime

import numpy as np
import polars as pl

from laneplan.models.frames import TIME

_VAN_HOUR = 4
_VAN_RIDE_S = 1200
_DAY_S = 86_400


@dataclass(frozen=True)
class FleetLog:
    """`served` has `ride_id` and `bike`. `moves` are the van's: `bike`, `origin`, `destination` and their times."""

    served: pl.DataFrame
    moves: pl.DataFrame
    parked_at_first: list[int]


def run_fleet(requests: pl.DataFrame, favour: np.ndarray, bikes: int, start: datetime, seed: int) -> FleetLog:
    """Serve requests in order of time. Each night a van moves some bikes from full spots to ones that are short.

    `favour` scales the stock that the operator wants at each spot.
    """
    rng, spots = np.random.default_rng(seed), len(favour)
    wanted = (np.bincount(requests["origin"].to_numpy(), minlength=spots) ** 0.5 + 0.5) * favour
    usual = wanted / wanted.sum()
    parked_at_first = rng.choice(spots, bikes, p=usual).tolist()
    parked: list[deque[int]] = [deque() for _ in range(spots)]
    returning = [(0, bike, spot) for bike, spot in enumerate(parked_at_first)]
    served, moves = [], []
    van_at = int(start.timestamp()) + _VAN_HOUR * 3600

    def park_until(now: int) -> None:
        while returning and returning[0][0] < now:
            _, bike, spot = heapq.heappop(returning)
            parked[spot].append(bike)

    times = pl.col("started_at", "ended_at").dt.epoch("s")
    for ride, begins, ends, origin, destination in requests.select(
        "ride_id", times, "origin", "destination"
    ).iter_rows():
        while van_at <= begins:
            park_until(van_at)
            excess = np.array([len(spot) for spot in parked]) - usual * bikes
            full = np.repeat(np.arange(spots), np.maximum(excess / 2, 0).astype(int))
            short = np.maximum(-excess, 0) + 1e-9
            for source, target in zip(full, rng.choice(spots, len(full), p=short / short.sum()), strict=True):
                bike = parked[source].popleft()
                moves.append((bike, source, target, van_at, van_at + _VAN_RIDE_S))
                heapq.heappush(returning, (van_at + _VAN_RIDE_S, bike, int(target)))
            van_at += _DAY_S
        park_until(begins)
        if parked[origin]:
            served.append((ride, bike := parked[origin].popleft()))
            heapq.heappush(returning, (ends, bike, destination))

    def table(rows: list, *names: str) -> pl.DataFrame:
        return pl.DataFrame(rows, dict.fromkeys(names, pl.Int64), orient="row")

    van = table(moves, "bike", "origin", "destination", "started_at", "ended_at")
    van = van.with_columns((pl.col("started_at", "ended_at") * 1_000_000).cast(TIME))
    return FleetLog(table(served, "ride_id", "bike"), van, parked_at_first)
