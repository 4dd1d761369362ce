"""Points are stored as traces: a row for the points of one trip in one delivery."""

import numpy as np
import polars as pl

from laneplan.tasks.network.graph.lists import lists_of
from laneplan.tasks.network.graph.point_order import order_of_points
from laneplan.tasks.reading.files.trip_ids import LONGEST_SILENCE


def to_traces(points: pl.DataFrame) -> pl.DataFrame:
    """Group points, which carry their `delivery_id`. `content` is equal for equal points, from any file."""
    owner = _owners(points)
    order = order_of_points(owner, points["time"].dt.epoch("us"), points["lon"], points["lat"])
    moves = points.select("time", "lon", "lat")[order].rechunk()
    opens = np.diff(owner[order], prepend=-1) != 0
    opens |= (moves["time"].diff() > LONGEST_SILENCE).fill_null(False).to_numpy()
    first = np.flatnonzero(opens)
    bounds = np.append(first, len(order))
    last = bounds[1:] - 1

    def check(axis: str) -> np.ndarray:
        tick = pl.col("time").dt.epoch("s") % 1009 + 1
        terms = moves.select(((pl.col(axis) * 1e7).round().cast(pl.Int64) * tick).fill_null(0))
        return np.add.reduceat(terms.to_series().to_numpy(), first)

    traces = points.select("delivery_id", "trip_id", "vehicle_id")[order[first]].with_columns(
        *moves[first].select(started_at="time", start_lon="lon", start_lat="lat"),
        *moves[last].select(ended_at="time", end_lon="lon", end_lat="lat"),
        *(lists_of(column, bounds) for column in moves),
        points=np.diff(bounds),
    )
    return traces.with_columns(
        content=pl.concat_str("points", *(pl.Series(check(a)) for a in ("lon", "lat")), separator=" ")
    )


def _owners(points: pl.DataFrame) -> np.ndarray:
    """A number for each delivery's trip or, where no trip is named, vehicle. Neighbouring rows mostly share it."""
    names = pl.col("delivery_id", "trip_id", "vehicle_id")
    first = points.select(pl.any_horizontal(names.ne_missing(names.shift()))).to_series().arg_true()
    owner = pl.struct("delivery_id", pl.col("trip_id").fill_null("vehicle " + pl.col("vehicle_id")))
    numbers = points.select(names)[first].select(owner.rank("dense")).to_series().to_numpy()
    return numbers.astype(np.int64).repeat(np.diff(first.to_numpy(), append=points.height))
