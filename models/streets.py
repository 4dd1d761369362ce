"""Where a city's streets come from, and how its own layers are read."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from laneplan.models.access import DestinationKind
from laneplan.models.base import Model
from laneplan.models.tables import Headers, TableSettings, should_be

Facility = Literal["protected", "painted", "calmed", "shared", "none"]
Speed = Annotated[float | str, should_be('a number of km/h, or a limit such as "25 mph"')]


class SignalTable(TableSettings):
    """`signals_table` under `[streets]`."""

    columns: dict[Literal["lon", "lat", "position", "control", "status", "retired"], Headers] = Field({})
    controls: dict[str, Literal["signal", "all_way_stop", "beacon", "none"]] = Field({})
    statuses: dict[str, Literal["built", "unbuilt"]] = Field({})


class CorrectionTable(TableSettings):
    """`corrections_table` under `[streets]`."""

    columns: dict[Literal["lon", "lat", "position", "id", "name", "stress"], Headers] = Field({})


class HomeTable(TableSettings):
    """`homes_table` under `[streets]`."""

    columns: dict[Literal["lon", "lat", "position", "population"], Headers] = Field({})


class DestinationTable(TableSettings):
    """`destinations_table` under `[streets]`."""

    columns: dict[Literal["lon", "lat", "position", "kind", "name"], Headers] = Field({})
    kinds: dict[str, Literal[DestinationKind, "none"]] = Field({}, description="The codes in the column of kinds.")
    kind: DestinationKind | None = Field(None, description="What all rows are, in a file of one kind.")


class StreetSettings(Model):
    """The street file and the layers that amend it.

    A column that is not named is found by its header and its content. Name it as `""` to have none used.

    Raises
    ------
    InputError
        If a setting is unknown or has the wrong type. The files are not opened until `build_network` reads them.
    """

    file: Path = Field(description="OSM (PBF, XML, Overpass JSON), OSMnx GraphML, or a GIS file of centre lines.")
    boundary: Path | None = Field(None, description="A GIS file of polygons. Streets outside them are left out.")
    layer: str | None = Field(None, description="The layer of centre lines, in a file that has several.")
    name_column: str | None = Field(None, description="The centre lines' column of street names.")
    class_column: str | None = Field(None, description="The centre lines' column of road classes.")
    classes: dict[str, str] = Field({}, description="The city's road classes in OSM's words, such as A1 = 'primary'.")
    oneway_column: str | None = Field(None, description="The centre lines' column that marks one-way streets.")
    oneways: dict[str, Literal["forward", "backward", "both"]] = Field({}, description="The codes in that column.")
    speed_column: str | None = Field(None, description="The centre lines' column of speed limits.")
    speed_unit: Literal["km/h", "mph"] | None = Field(None, description="Their unit. By default it is guessed.")
    traffic_lanes_column: str | None = Field(None, description="The centre lines' column that counts traffic lanes.")
    width_column: str | None = Field(None, description="The centre lines' column of widths from kerb to kerb.")
    width_unit: Literal["m", "ft"] | None = Field(None, description="Their unit. By default it is guessed.")
    parking_column: str | None = Field(None, description="The centre lines' column that says where cars park.")
    parking_sides: dict[str, Literal[0, 1, 2]] = Field({}, description="The codes in that column, as sides.")
    volume_column: str | None = Field(None, description="The centre lines' column of motor vehicles a day.")
    join_divided: bool = Field(True, description="Whether the two carriageways of a divided street are one segment.")
    join_trails: bool = Field(True, description="Whether trails in `lanes` that the street file lacks are added.")
    lanes: Path | None = Field(None, description="A GIS file of existing lanes, which overrides the street file.")
    lanes_layer: str | None = Field(None, description="The layer of lanes, in a file that has several.")
    lanes_complete: bool = Field(False, description="Whether a street that `lanes` does not cover has no lane.")
    facility_column: Headers | None = Field(None, description="The lane types' columns, in `lanes` or centre lines.")
    facilities: dict[str, Facility] = Field({}, description="The city's lane types in ours, such as BL = 'painted'.")
    lane_name_column: str | None = Field(None, description="The column of `lanes` that names its trails.")
    status_column: str | None = Field(None, description="The column of `lanes` that tells built ones from others.")
    statuses: dict[str, Literal["built", "unbuilt"]] = Field({}, description="The city's words in that column.")
    retired_column: str | None = Field(None, description="The column of `lanes` with the year or date of removal.")
    opened_column: str | None = Field(None, description="The column of `lanes` with the year or date of opening.")
    built: Path | None = Field(None, description="Lanes marked as built. It is the workspace's built.geojson, if any.")
    default_speeds: dict[str, Speed] = Field({}, description="For each road class, the limit where the file has none.")
    signals: Path | None = Field(None, description="A layer or table of the city's traffic signals.")
    signals_table: SignalTable = Field(SignalTable(), description="How that file is read.")
    corrections: Path | None = Field(
        None, description="A table or layer that sets the stress of streets and crossings."
    )
    corrections_table: CorrectionTable = Field(CorrectionTable(), description="How that file is read.")
    homes: Path | None = Field(None, description="A layer or table of population, by areas or points.")
    homes_table: HomeTable = Field(HomeTable(), description="How that file is read.")
    destinations: Path | None = Field(None, description="A layer or table of schools, shops and other destinations.")
    destinations_table: DestinationTable = Field(DestinationTable(), description="How that file is read.")
