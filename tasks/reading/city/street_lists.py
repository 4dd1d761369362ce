"""Lists of streets, by name in a table or by shape in a GIS layer: must-build, never-build, or someone's plan."""

from pathlib import Path

import numpy as np

from laneplan.models.errors import InputError
from laneplan.tasks.network.graph.geometry import shapes_of
from laneplan.tasks.network.graph.street_map import REACH_M, StreetMap, of_dimension
from laneplan.tasks.reading.city.names import Names
from laneplan.tasks.reading.files.layers import is_layer, read_layer
from laneplan.tasks.reading.files.tables import read_table

_COLUMNS = {"street": ("street", "street name", "streets", "name", "road", "road name")}


def read_street_list(path: Path, streets: StreetMap, layer: str | None = None) -> tuple[np.ndarray, float]:
    """Which segments the file lists, and the metres of its lines that follow no street."""
    if is_layer(path):
        return _by_shape(path, streets, layer)
    table = read_table(path, _COLUMNS, required=["street"])
    names = Names(streets.segments["name"], "street")
    listed = [
        name
        for street, line in table.frame.select("street", "line").iter_rows()
        for name in names.find(street, path, f"{table.unit} {line}")
    ]
    return streets.segments["name"].is_in(listed).fill_null(False).to_numpy(), 0.0


def _by_shape(path: Path, streets: StreetMap, layer: str | None) -> tuple[np.ndarray, float]:
    shapes = shapes_of(read_layer(path, layer))
    if len(of_dimension(shapes, 0)):
        raise InputError("it holds points", "Draw lines along the streets, or areas around them.", path)
    listed, astray_m = streets.along(of_dimension(shapes, 1))
    listed |= streets.within(of_dimension(shapes, 2)) >= 0
    if len(shapes) and not listed.any():
        remedy = f"Check its coordinate system, and draw within {REACH_M:.0f} m of the streets' centre lines."
        raise InputError("none of its shapes lies on a street of the network", remedy, path)
    return listed, astray_m
