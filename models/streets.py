"""Where a city's streets come from, and how its own layers are read."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from laneplan.models.base import Model

Facility = Literal["protected", "painted", "shared", "none"]


class StreetSettings(Model):
    """The street file and the layers that amend it. Columns that are not named are found by their usual names."""

    file: Path = Field(description="OSM (PBF, XML, Overpass JSON), OSMnx GraphML, or a GIS file of centre lines.")
    boundary: Path | None = Field(None, description="A GIS file of polygons. Streets outside them are left out.")
    layer: str | None = Field(None, description="The layer of centre lines, in a file that has several.")
    name_column: str | None = Field(None, description="The centre lines' column of street names.")
    class_column: str | None = Field(None, description="The centre lines' column of road classes.")
    classes: dict[str, str] = Field({}, description="The city's road classes in OSM's words, such as A1 = 'primary'.")
    oneway_column: str | None = Field(None, description="The centre lines' column that marks one-way streets.")
    lanes: Path | None = Field(None, description="A GIS file of existing lanes, which overrides the street file.")
    lanes_layer: str | None = Field(None, description="The layer of lanes, in a file that has several.")
    lanes_complete: bool = Field(False, description="Whether a street that `lanes` does not cover has no lane.")
    facility_column: str | None = Field(None, description="The column of lane types, in `lanes` or the centre lines.")
    facilities: dict[str, Facility] = Field({}, description="The city's lane types in ours, such as BL = 'painted'.")
