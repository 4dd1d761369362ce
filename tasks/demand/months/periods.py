"""A month cut into 10-minute periods of local time, and spells of stock summed by period of the day."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
import polars as pl
from numpy.typing import NDArray

from laneplan.tasks.demand.months.availability import EVERY_CELL, Availability

PERIOD_S = 600
PERIODS_A_DAY = 144
_AREAS_AT_ONCE = 500

Floats = NDArray[np.float64]


class Periods:
    def __init__(self, start: datetime, end: datetime, timezone: str):
        local = pl.datetime_range(start, end, "10m", closed="left", eager=True).dt.convert_time_zone(timezone)
        self.start_s = start.timestamp()
        self.count = len(local)
        self.of_day = (local.dt.hour().cast(pl.Int64) * 6 + local.dt.minute() // 10).to_numpy()
        self.day = (local.dt.date() - local.dt.date()[0]).dt.total_days().to_numpy()

    def position(self, times: pl.Series) -> Floats:
        """Times as a number of periods since the month began, held within the month."""
        return np.clip((times.dt.epoch("ms").to_numpy() / 1000 - self.start_s) / PERIOD_S, 0, self.count)

    def index(self, times: pl.Series) -> NDArray[np.int64]:
        return np.minimum(self.position(times).astype(np.int64), self.count - 1)

    def shares(self, spells: pl.DataFrame, rows: int) -> Floats:
        """For each `row` and period, the share of the period that the spells cover."""
        steps = np.zeros((rows, self.count + 2))
        for column, sign in (("start", 1), ("end", -1)):
            whole, part = np.divmod(self.position(spells[column]), 1)
            for offset, amount in ((0, 1 - part), (1, part)):
                np.add.at(steps, (spells["row"].to_numpy(), whole.astype(np.int64) + offset), sign * amount)
        return steps.cumsum(axis=1)[:, : self.count].round(9)

    def by_time_of_day(self, values: np.ndarray) -> Floats:
        """Sum the days of the month."""
        return values @ (self.of_day[:, None] == np.arange(PERIODS_A_DAY))


@dataclass(frozen=True)
class Exposure:
    """Arrays of a row an area and a column a period of the day, summed over the days."""

    known: Floats
    """Periods in which the stock was known."""
    stocked: Floats
    """Of those, the periods with a bike."""
    rides: Floats
    """Rides that began while the stock was known."""
    stock_outs: Floats
    """Days within the window on which the area was empty at some moment of the period."""


def exposure(
    availability: Availability, areas: pl.DataFrame, rides: pl.DataFrame, periods: Periods, window: NDArray[np.bool_]
) -> Exposure:
    """Sum up by period of the day. `areas` and `rides` carry the area's `row`, and `rides` their `period`."""
    stocked = availability.stocked.join(areas, on="area")
    known = availability.known.join(areas, on="area")
    cells_known = periods.shares(availability.known.filter(pl.col("area") == EVERY_CELL).with_columns(row=0), 1)
    sums = []
    for first in range(0, areas.height, _AREAS_AT_ONCE):
        size = min(_AREAS_AT_ONCE, areas.height - first)
        own_known, own_stocked, own_rides = (
            frame.with_columns(pl.col("row") - first).filter(pl.col("row").is_between(0, size - 1))
            for frame in (known, stocked, rides)
        )
        is_cell = (areas["kind"][first : first + size] == "cell").to_numpy()
        seen = periods.shares(own_known, size) + is_cell[:, None] * cells_known
        had_bike = np.minimum(periods.shares(own_stocked, size), seen)
        began = np.zeros_like(seen)
        np.add.at(began, (own_rides["row"].to_numpy(), own_rides["period"].to_numpy()), 1.0)
        ran_out = (had_bike < seen - 1e-6) & window
        sums.append([periods.by_time_of_day(values) for values in (seen, had_bike, began * seen, ran_out * 1.0)])
    return Exposure(*(np.concatenate(parts) for parts in zip(*sums, strict=True)))
