"""One stored version of a plan."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, get_args

import polars as pl

from laneplan.models.errors import InputError
from laneplan.models.plan import Changes, PlanRecord
from laneplan.models.published import ExportFormat
from laneplan.models.workspace import WorkspacePaths
from laneplan.tasks.corridors.changes import changes_between
from laneplan.tasks.files.atomic import check_target
from laneplan.tasks.store.plans import plan_corridors, plan_segments
from laneplan.tasks.store.published import load_published, published_records, query_published, with_geometry
from laneplan.tasks.store.results import publish
from laneplan.tasks.store.settings_file import load_settings
from laneplan.tasks.store.warehouse import reading
from laneplan.tasks.terminal.summaries import plan_summary

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from laneplan.tasks.scenarios.explanation import Explanation


class Plan:
    """A stored plan, which never changes. Get one from a `Workspace`.

    Attributes
    ----------
    record
        Its metadata: the scenario, the versions of the data, and the result with each phase. Its figures, like
        `benefit` and `gap`, are exact. The table `plans` has them as they may be published.
    """

    def __init__(self, paths: WorkspacePaths, record: PlanRecord):
        self._paths = paths
        self.record = record

    def __repr__(self) -> str:
        return f"<Plan {self.label}: {self.length_km:.1f} km>"

    @property
    def id(self) -> int:
        """Its `plan_id` in the published tables."""
        return self.record.plan_id

    @property
    def label(self) -> str:
        """NAME@VERSION."""
        return self.record.label

    @property
    def length_km(self) -> float:
        """Kilometres of new lanes."""
        return self.record.result.final.length_km

    @property
    def cost(self) -> float | None:
        """The cost in the city's currency. None without unit costs."""
        return self.record.result.final.cost

    @property
    def benefit(self) -> float:
        """What the new lanes add to riders' utility a day. One ride on 200 m of lane is about one unit."""
        return self.record.result.final.objective - self.record.result.baseline

    @property
    def gap(self) -> float | None:
        """The share by which `benefit` can at most fall short of the best plan's. None where no bound is proved."""
        return self.record.result.gain_gap

    def summary(self) -> str:
        """The text that `laneplan plan` prints."""
        settings = load_settings(self._paths)
        [shown] = published_records(self._paths, settings, [self.id])
        appraisal = None
        if settings.appraisal:
            appraisal = next(self.appraisal().filter(part="plan").iter_rows(named=True), None)
        with reading(self._paths) as db:
            return plan_summary(shown, plan_corridors(db, self.id), appraisal)

    def appraisal(self) -> pl.DataFrame:
        """Its rows of `plan_appraisals`: the whole, each phase and each corridor. Empty without `[appraisal]`."""
        sql = "FROM plan_appraisals WHERE plan_id = $id ORDER BY part DESC, number"
        return query_published(self._paths, load_settings(self._paths), sql, {"id": self.id})

    def corridors(self) -> "GeoDataFrame":
        """A row a project, with the columns of `plan_corridors` and its lines in WGS 84."""
        return self._layer("corridors")

    def segments(self) -> "GeoDataFrame":
        """A row for each segment that gets a lane, with its corridor, phase, rides a day and line in WGS 84."""
        return self._layer("segments")

    def demand(self) -> "GeoDataFrame":
        """A row for each segment whose rides a day may be published, over the plan's months, in WGS 84."""
        return self._layer("demand")

    def changes_since(self, other: "Plan") -> Changes:
        """The kilometres that this plan keeps of another, and those that it adds and drops, by street.

        Parameters
        ----------
        other
            A plan of the same workspace.
        """
        with reading(self._paths) as db:
            return changes_between(plan_segments(db, other.record), plan_segments(db, self.record))

    def explain(self, street: str) -> "Explanation":
        """Plan again without a street, or with all of it, to tell what that would cost riders. Nothing is stored.

        Parameters
        ----------
        street
            The street's name. Letter case and usual short forms do not matter.

        Raises
        ------
        InputError
            If there is no such street.
        """
        from laneplan.steps.evaluation import explain_stored

        return explain_stored(self._paths, load_settings(self._paths), self.record, street)

    def reproduce(self) -> float:
        """Make the plan again from the versions of the data that it names, and return its objective.

        Raises
        ------
        LaneplanError
            If other segments are chosen, as they may be where the first search was cut short.
        """
        from laneplan.steps.evaluation import reproduce

        return reproduce(self._paths, self.record)

    def write_report(self, out: str | PathLike[str] | None = None) -> Path:
        """Write the report, one HTML file that needs no network, and return its path.

        Parameters
        ----------
        out
            The file to write. By default, report.html in the workspace.

        Raises
        ------
        InputError
            If `out` does not end in .html, or its folder does not exist.
        """
        from laneplan.steps.reporting import write_report

        target = Path(out or self._paths.report)
        check_target(target, ".html", ".htm")
        write_report(self._paths, load_settings(self._paths), self.record, target)
        return target

    def export(
        self, folder: str | PathLike[str] | None = None, *, formats: Sequence[ExportFormat] | None = None
    ) -> list[Path]:
        """Write the corridors, their segments and the demand, with a data dictionary, and return the files.

        Parameters
        ----------
        folder
            Where to write. By default, exports/plan-ID in the workspace.
        formats
            By default, all of them.

        Raises
        ------
        InputError
            If `folder` is a file, or a format is unknown.
        """
        from laneplan.steps.reporting import write_exports

        known = get_args(ExportFormat)
        for unknown in sorted(set(formats or ()) - set(known)):
            raise InputError(f"{unknown} is not a format", f"Choose among {', '.join(known)}.")
        target = Path(folder or self._paths.folder / "exports" / f"plan-{self.id}")
        return write_exports(self._paths, load_settings(self._paths), self.record, target, formats or known)

    def _layer(self, name: str) -> "GeoDataFrame":
        from laneplan.tasks.report.exports import plan_layers

        publish(self._paths, load_settings(self._paths))
        return with_geometry(plan_layers(load_published(self._paths, self.record))[name])
