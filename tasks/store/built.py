"""The workspace's file of built lanes: GeoJSON with a feature for each segment, which people may edit too."""

import json
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from laneplan.models.errors import InputError
from laneplan.tasks.network.graph.geometry import shapes_of
from laneplan.tasks.reading.files.atomic import replacing
from laneplan.tasks.reading.files.text import read_text

Feature = dict[str, Any]
_MOST_BYTES = 2**27


def built_corridors(path: Path) -> dict[tuple[str, int], str]:
    """The date of each plan's label and corridor that is marked."""
    marks = (feature["properties"] for feature in _read(path))
    return {(mark["plan"], mark["corridor"]): mark.get("opened") for mark in marks if {"plan", "corridor"} <= set(mark)}


def mark_built(path: Path, label: str, corridor: int, segments: pl.DataFrame, opened: date) -> None:
    """`segments` have `segment_id`, `name`, `new_facility` and `geometry`. This takes the place of an earlier mark."""
    features = [
        {
            "type": "Feature",
            "properties": {
                "segment_id": row["segment_id"],
                "name": row["name"],
                "facility": row["new_facility"],
                "opened": opened.isoformat(),
                "plan": label,
                "corridor": corridor,
            },
            "geometry": line.__geo_interface__,
        }
        for row, line in zip(segments.to_dicts(), shapes_of(segments), strict=True)
    ]
    _write(path, _others(path, label, corridor) + features)


def unmark_built(path: Path, label: str, corridor: int, *, keep_file: bool) -> None:
    """With the last mark the file goes too, so that the streets are again those from before the first."""
    if (label, corridor) not in built_corridors(path):
        remedy = "`laneplan built` lists those that are."
        raise InputError(f"corridor {corridor} of {label} is not marked as built", remedy)
    others = _others(path, label, corridor)
    if others or keep_file:
        _write(path, others)
    else:
        path.unlink()


def _others(path: Path, label: str, corridor: int) -> list[Feature]:
    def is_other(mark: dict[str, Any]) -> bool:
        return (mark.get("plan"), mark.get("corridor")) != (label, corridor)

    return [feature for feature in _read(path) if is_other(feature["properties"])]


def _read(path: Path) -> list[Feature]:
    if not path.is_file():
        return []
    try:
        features = json.loads(read_text(path, limit=_MOST_BYTES))["features"]
        return [feature | {"properties": dict(feature.get("properties") or {})} for feature in features]
    except (ValueError, KeyError, TypeError, AttributeError):
        remedy = "Mend it in a GIS, or delete it and mark the corridors again."
        raise InputError("this is not a GeoJSON collection of features", remedy, path) from None


def _write(path: Path, features: list[Feature]) -> None:
    lines = ",\n".join(json.dumps(feature, ensure_ascii=False) for feature in features)
    with replacing(path) as draft:
        draft.write_text(f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n', encoding="utf-8")
