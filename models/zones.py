"""A table of trips between zones, as a source of demand."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from laneplan.models.base import Model
from laneplan.models.sources import Name
from laneplan.models.tables import Encoding, Mode

Uptake = Literal["government-target", "go-dutch", "e-bike"]


class ZoneSource(Model):
    """Columns that are not named are found by their headers and their content."""

    name: Name
    trips: Path = Field(description="A table with a row for each pair of zones.")
    areas: Path = Field(description="A GIS layer with each zone's area.")
    demand: Literal["cyclists"] | Uptake = Field(
        "cyclists", description="The table's own cyclists, or their potential by a model of uptake."
    )
    trips_a_day: float = Field(
        1.0, gt=0, le=1000, description="The trips a day that a count of 1 stands for: 2 for a commuter."
    )
    columns: dict[Literal["origin", "destination", "cyclists", "all_modes", "mode", "count"], str] = Field(
        default_factory=dict
    )
    modes: dict[str, Mode] = Field(default_factory=dict, description="Whom each code in the column of modes counts.")
    matrix_of: Literal["cyclists", "all"] | None = Field(None, description="Whom a column for each zone counts.")
    layer: str | None = Field(None, description="The sheet of trips, in a workbook that has several.")
    encoding: Encoding | None = Field(None, description="Of text that is neither Unicode nor Western European.")
    id_column: str | None = Field(None, description="The attribute of the areas that the table's zones refer to.")

    @property
    def section(self) -> str:
        """Its table in the settings, as messages name it."""
        return f'[[zones]] "{self.name}"'

    @property
    def is_potential(self) -> bool:
        return self.demand != "cyclists"
