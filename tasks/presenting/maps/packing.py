"""The live map's data, script and styles, as text that can stand in a page or be served."""

import base64
import gzip
import json
import re
from collections.abc import Sequence
from importlib.metadata import distribution
from importlib.resources import files
from pathlib import Path

import numpy as np
import polars as pl
import shapely

from laneplan.tasks.network.graph.geometry import shapes_of
from laneplan.tasks.presenting.maps.content import MapContent
from laneplan.tasks.presenting.maps.palette import COLOURS, ISLANDS, STRESS

_MODULES = ("streets.js", "layers.js", "map.js")  # Each imports only from those before it.
_LOCAL_IMPORT = re.compile(r'^import \{[^}]*\} from "\./\w+\.js";$', re.MULTILINE)
_STEPS_PER_DEGREE = 100_000  # A step is about a metre.


def pack(content: MapContent, columns: Sequence[str] = ()) -> str:
    """The content as gzipped JSON in base64, which `laneplan.createMap` takes.

    Parameters
    ----------
    content
        What the map shows.
    columns
        The columns of `content.streets` that the browser gets besides `name`. It gets all those of the crossings.
    """
    lines = shapely.simplify(content.lines, 1 / _STEPS_PER_DEGREE, preserve_topology=False)
    lines = np.where(shapely.is_empty(lines), content.lines, lines)
    positions = np.round(shapely.get_coordinates(lines) * _STEPS_PER_DEGREE).astype(np.int64)
    table = content.streets.select(*dict.fromkeys(["name", *columns])).with_columns(rank=content.ranks)
    data = {
        "columns": table.with_columns(pl.col(pl.Float64).fill_nan(None).round(3)).to_dict(as_series=False),
        "stepsPerDegree": _STEPS_PER_DEGREE,
        "vertices": shapely.get_num_coordinates(lines).tolist(),
        "steps": np.diff(positions, axis=0, prepend=0).ravel().tolist(),
        "features": _features(content.features),
        "districts": content.districts.to_dicts(),
        "counters": content.counters.with_columns(pl.col(pl.Float64).fill_nan(None)).to_dicts(),
        "crossings": content.crossings.with_columns(pl.col(pl.Float64).fill_nan(None).round(5)).to_dicts(),
        "colours": COLOURS | {"stress": STRESS, "islands": ISLANDS},
    }
    text = json.dumps(data, separators=(",", ":"), default=str)
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=5, mtime=0)).decode()


def map_library() -> str:
    """MapLibre, as a plain script that has to run before `map_module`."""
    return _maplibre("maplibre-gl.js").replace("//# sourceMappingURL=maplibre-gl.js.map", "")


def map_module(page_script: str = "") -> str:
    """Our JavaScript as one module, which exports `createMap`.

    A page that is a single file has nothing to import from. So its own `page_script` is put at the end, in a block
    that keeps its names apart.
    """
    parts = [*map(_asset, _MODULES), f"{{\n{page_script}\n}}"]
    return _LOCAL_IMPORT.sub("", "\n".join(parts))


def map_styles() -> str:
    """The CSS of the live map."""
    return _maplibre("maplibre-gl.css") + "\n" + _asset("map.css")


def _features(features: pl.DataFrame) -> list[dict[str, object]]:
    shapes = shapely.transform(shapes_of(features), lambda lonlat: lonlat.round(5))
    properties = features.select("kind", "name").to_dicts()
    return [
        {"type": "Feature", "properties": own, "geometry": json.loads(geometry)}
        for own, geometry in zip(properties, shapely.to_geojson(shapes), strict=True)
    ]


def _maplibre(name: str) -> str:
    """A file of the `maplibre` wheel, found without importing the package, which is slow to load."""
    return Path(str(distribution("maplibre").locate_file(f"maplibre/srcjs/{name}"))).read_text(encoding="utf-8")


def _asset(name: str) -> str:
    return files("laneplan.tasks.presenting.maps").joinpath("assets", name).read_text(encoding="utf-8")
