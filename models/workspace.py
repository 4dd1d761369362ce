"""Where a workspace keeps its files, and where in the world it is."""

from dataclasses import dataclass
from pathlib import Path

from laneplan.models.units import UnitSystem


@dataclass(frozen=True)
class Whereabouts:
    """What follows from a town's position. The defaults stand for a town in no country."""

    timezone: str | None = None
    units: UnitSystem = "metric"
    currency: str | None = None


@dataclass(frozen=True)
class WorkspacePaths:
    folder: Path

    @property
    def settings_file(self) -> Path:
        return self.folder / "laneplan.toml"

    @property
    def downloaded_streets(self) -> Path:
        return self.folder / "downloaded" / "streets.osm.pbf"

    @property
    def downloaded_outline(self) -> Path:
        return self.folder / "downloaded" / "outline.geojson"

    @property
    def warehouse(self) -> Path:
        return self.folder / "warehouse.duckdb"

    @property
    def results(self) -> Path:
        return self.folder / "results.duckdb"

    @property
    def report(self) -> Path:
        return self.folder / "report.html"

    @property
    def built(self) -> Path:
        return self.folder / "built.geojson"

    @property
    def lock(self) -> Path:
        return self.folder / ".warehouse.lock"

    @property
    def last_run(self) -> Path:
        return self.folder / ".last-run"
