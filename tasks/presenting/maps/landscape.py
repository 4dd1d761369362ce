"""The city's own layers of water, parks and railways."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import polars as pl
import shapely

from laneplan.models.errors import InputError
from laneplan.tasks.network.graph.geometry import shapes_of
from laneplan.tasks.reading.files.layers import read_layer

_MARGIN_DEGREES = 0.03
_DETAIL_DEGREES = 2e-5  # About 2 m.


def with_layers(features: pl.DataFrame, layers: Mapping[str, Path], streets: pl.DataFrame) -> pl.DataFrame:
    """The map's features, in which a layer takes the place of what the street file has of its kind.

    Parameters
    ----------
    features
        As in the published table `map_features`.
    layers
        A file for any of the kinds water, park and railway.
    streets
        The network. What lies far beyond it is cut off.

    Raises
    ------
    InputError
        If a layer cannot be read, or has no area or line near the streets.
    """
    if not layers:
        return features
    box = shapely.total_bounds(shapes_of(streets)) + np.array([-1, -1, 1, 1]) * _MARGIN_DEGREES
    own = [_read(kind, path, box) for kind, path in layers.items()]
    return pl.concat([features.filter(~pl.col("kind").is_in(list(layers))), *own])


def _read(kind: str, path: Path, box: np.ndarray) -> pl.DataFrame:
    layer = read_layer(path)
    shapes = shapely.intersection(shapely.make_valid(shapes_of(layer), method="structure"), shapely.box(*box))
    parts, row = shapely.get_parts(shapely.simplify(shapes, _DETAIL_DEGREES), return_index=True)
    is_drawn = (shapely.get_dimensions(parts) > 0) & ~shapely.is_empty(parts)
    if not is_drawn.any():
        raise InputError("no area or line of it lies near the streets", "Check its coordinate system.", path)
    name = next((pl.col(column) for column in layer.columns if column.casefold() == "name"), pl.lit(None))
    return layer[row[is_drawn]].select(
        kind=pl.lit(kind),
        name=name.cast(pl.String),
        geometry=pl.Series(shapely.to_wkb(parts[is_drawn]).tolist(), dtype=pl.Binary),
    )
