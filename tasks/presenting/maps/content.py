"""What a map shows."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl
import shapely

from laneplan.tasks.network.graph.geometry import shapes_of

PATH, MINOR, MAIN, MAJOR = range(4)
"""How prominently a street is drawn and named."""

_RANKS = {"motorway": MAJOR, "trunk": MAJOR, "primary": MAJOR, "secondary": MAJOR, "tertiary": MAIN, "service": PATH}
_NO_FEATURES = pl.Schema({"kind": pl.String(), "name": pl.String(), "geometry": pl.Binary()})


@dataclass(frozen=True)
class MapContent:
    """Frames of published figures. Every `geometry` is WKB in WGS 84.

    Attributes
    ----------
    streets
        A row a segment, with `name`, `road_class`, `kind` and `geometry`. A column `district` puts the districts'
        names on the map.
    features
        Water, coastlines, parks and railways, as in the published table `map_features`.
    counters
        A row a counting site, with `lon`, `lat` and any figures.
    crossings
        A row a crossing, with `segment_id`, `name`, `lon`, `lat`, `stress` and any figures.
    """

    streets: pl.DataFrame
    features: pl.DataFrame = field(default_factory=_NO_FEATURES.to_frame)
    counters: pl.DataFrame = field(default_factory=pl.DataFrame)
    crossings: pl.DataFrame = field(default_factory=pl.DataFrame)

    @cached_property
    def lines(self) -> np.ndarray:
        """The streets as Shapely lines in degrees."""
        return shapes_of(self.streets)

    @cached_property
    def ranks(self) -> np.ndarray:
        """Each street's rank, from `PATH` to `MAJOR`."""
        by_class = pl.col("road_class").replace_strict(_RANKS, default=MINOR)
        rank = pl.when(pl.col("kind") == "path").then(PATH).otherwise(by_class)
        return self.streets.select(rank).to_series().to_numpy()

    @cached_property
    def districts(self) -> pl.DataFrame:
        """The `name`, `lon` and `lat` of each district, amid its streets. The one with most streets comes first."""
        west, south, east, north = shapely.bounds(self.lines).T
        names = self.streets.get_column("district", default=pl.repeat(None, len(west), dtype=pl.String, eager=True))
        middles = pl.DataFrame({"name": names, "lon": (west + east) / 2, "lat": (south + north) / 2})
        return (
            middles.drop_nulls("name")
            .group_by("name")
            .agg(pl.col("lon", "lat").median().round(5), pl.len())
            .sort("len", "name", descending=True)
            .drop("len")
        )
