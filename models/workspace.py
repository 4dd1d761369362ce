"""Where a workspace keeps its files."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class WorkspacePaths:
    folder: Path

    @property
    def settings_file(self) -> Path:
        return self.folder / "laneplan.toml"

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
    def lock(self) -> Path:
        return self.folder / ".warehouse.lock"

    @property
    def last_run(self) -> Path:
        return self.folder / ".last-run"
