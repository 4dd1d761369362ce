"""Putting GPS points in order, quickly where they nearly are."""

import numpy as np
import polars as pl


def order_of_points(owner: np.ndarray, time: pl.Series, lon: pl.Series, lat: pl.Series) -> np.ndarray:
    """The rows sorted by owner, time, longitude and latitude. Only owners whose times are out of order are sorted."""
    order = np.argsort(owner, kind="stable")
    rows = pl.DataFrame({"owner": owner, "time": time, "lon": lon, "lat": lat})[order]

    def then(column: str, otherwise: pl.Expr) -> pl.Expr:
        step = pl.col(column).diff()
        return (step > 0) | ((step == 0) & otherwise)

    in_order = then("owner", then("time", then("lon", pl.col("lat").diff() >= 0))).fill_null(False)
    unsorted = rows["owner"].slice(1).filter(~rows.select(in_order).to_series().slice(1)).unique()
    if len(unsorted):
        positions = rows["owner"].is_in(unsorted.implode()).arg_true().to_numpy()
        within = rows[positions].select(pl.arg_sort_by(rows.columns, maintain_order=True)).to_series().to_numpy()
        order[positions] = order[positions[within]]
    return order
