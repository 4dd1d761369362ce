"""A *choice* is the route that one draw of the cyclist takes between one pair of places."""

from collections.abc import Sequence

import polars as pl

from laneplan.models.routing import DRAWS
from laneplan.tasks.network.graph.geometry import spread
from laneplan.tasks.network.graph.hashing import mixed


def draws_of(pairs: pl.DataFrame, shared: Sequence[str] = ()) -> pl.DataFrame:
    """A row for each draw of each pair, with the `pair`'s row, the `draw` and a `draw_id`.

    The columns in `shared` are divided among a pair's draws.
    """
    pair, rank = spread(pairs["draws"].to_numpy())
    rows = pairs.with_columns(pl.col(shared) / pl.col("draws"))[pair]
    first = rows["first_draw"].to_numpy()
    draw = first // DRAWS * DRAWS + (first + rank) % DRAWS
    draw_id = mixed(rows["origin"].to_numpy(), rows["destination"].to_numpy(), draw).view("int64")
    rows = rows.drop("first_draw", "draws")
    return rows.with_columns(pair=pl.Series(pair, dtype=pl.UInt32), draw=draw.astype("int8"), draw_id=draw_id)
