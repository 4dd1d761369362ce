"""The city's own layer of lanes, laid over the streets."""

from pathlib import Path

import polars as pl
import shapely

from laneplan.models.streets import StreetSettings
from laneplan.tasks.files.layers import read_layer
from laneplan.tasks.graph.geometry import Plane
from laneplan.tasks.streets.centre_lines import lines_of
from laneplan.tasks.streets.columns import Attributes
from laneplan.tasks.streets.facilities import facilities_of, without_unbuilt
from laneplan.tasks.streets.nearby import nearest
from laneplan.tasks.streets.pieces import shortened, straights
from laneplan.tasks.streets.street_columns import names_of
from laneplan.tasks.streets.ways import place_ids

_CARRIAGEWAY_REACH_M = 12.0  # A lane that is drawn down the median serves the carriageways on both sides of it.
_AS_NEAR_M = 3.0


def read_lanes(path: Path, settings: StreetSettings) -> tuple[pl.DataFrame, tuple[str, ...]]:
    """The layer's existing lanes as pieces with `name` and `facility`, and notes on how its columns were read."""
    layer = without_unbuilt(read_layer(path, settings.lanes_layer), path)
    lines, row = lines_of(layer, path)
    lonlat, line = shapely.get_coordinates(lines, return_index=True)
    vertices = pl.DataFrame({"way": line, "node": place_ids(lonlat), "lon": lonlat[:, 0], "lat": lonlat[:, 1]})
    pieces = shortened(straights(vertices))

    attributes = Attributes(layer, path)
    facility = facilities_of(attributes, settings, lanes=True)
    if facility is None:
        facility = pl.repeat("painted", layer.height, eager=True)
        attributes.assumed.append(f"{path.name} has no lane types, so all count as painted. Set facility_column.")
    names = names_of(attributes, None)
    rows = row[pieces["way"]]
    name = pl.lit(None, pl.String) if names is None else names.replace("", None)[rows]
    return pieces.with_columns(name=name, facility=facility[rows], piece=pl.int_range(pl.len())), attributes.notes()


def drawn_facilities(pieces: pl.DataFrame, lanes: pl.DataFrame, plane: Plane) -> pl.DataFrame:
    """The `piece` of each street or path that a lane runs along, and that lane's facility as `drawn`."""
    own = pieces.filter(pl.col("kind") != "barred", pl.col("beside").is_null())
    _, least_gap_m = nearest(lanes, own, plane)
    lane, gap_m = nearest(own, lanes, plane)
    is_nearest = gap_m <= least_gap_m.gather(lane) + _AS_NEAR_M
    is_carriageway = (gap_m <= _CARRIAGEWAY_REACH_M) & (own["direction"] != 0)
    return own.select("piece", drawn=lanes["facility"].gather(lane)).filter(is_nearest | is_carriageway)


def override_lanes(pieces: pl.DataFrame, drawn: pl.DataFrame, *, complete: bool) -> pl.DataFrame:
    """Give pieces their `drawn` facility. If the layer is `complete`, other streets have none."""
    uncovered = pl.when(pl.lit(complete) & (pl.col("kind") == "street")).then(pl.lit("none")).otherwise("facility")
    joined = pieces.join(drawn, on="piece", how="left", maintain_order="left")
    return joined.with_columns(facility=pl.coalesce("drawn", uncovered)).drop("drawn")
