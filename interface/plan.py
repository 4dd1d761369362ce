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
from laneplan.tasks.planning.corridors.changes import changes_between
from laneplan.tasks.presenting.terminal.summaries import plan_summary
from laneplan.tasks.reading.files.atomic import check_target
from laneplan.tasks.store.plans import plan_items
from laneplan.tasks.store.published import load_published, published_briefs, query_published, with_geometry
from laneplan.tasks.store.results import publish
from laneplan.tasks.store.settings_file import load_settings
from laneplan.tasks.store.warehouse import reading

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from laneplan.tasks.planning.questions.explanation import Explanation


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
        """Kilometres of new lanes and calmed streets."""
        return self.record.result.final.length_km

    @property
    def cost(self) -> float | None:
        """The cost in the city's currency. None without unit costs."""
        return self.record.result.final.cost

    @property
    def benefit(self) -> float:
        """What the plan adds to the search's objective. `forecast` and `appraisal` tell it in riders and money.

        That is riders' utility a day, of which one ride on 200 m of lane is about one unit. In a plan for value it is
        the net present value, as the search saw it.
        """
        return self.record.result.final.objective - self.record.result.baseline

    @property
    def gap(self) -> float | None:
        """The share by which `benefit` can at most fall short of the best plan's. None where no bound is proved."""
        return self.record.result.gain_gap

    def summary(self) -> str:
        """The text that `laneplan plan` prints."""
        [brief] = published_briefs(self._paths, load_settings(self._paths), [self.id])
        return plan_summary(brief)

    def forecast(self) -> pl.DataFrame:
        """Its riders today and once it is built.

        Returns
        -------
        polars.DataFrame
            Its rows of `plan_forecasts`: the whole, and each phase, crossing and corridor. `before`, `moved`, `new` and
            `after` are riders a day, averaged along the streets, and `new_trips` counts each new trip once. `counts`
            says whether they are all cyclists or the trips in the data. It is empty for a plan that builds nothing,
            and for one of an earlier release.
        """
        return self._parts("plan_forecasts")

    def appraisal(self) -> pl.DataFrame:
        """Its rows of `plan_appraisals`: the whole, and each phase, crossing and corridor.

        It is empty without `[appraisal]`.
        """
        return self._parts("plan_appraisals")

    def access(self) -> pl.DataFrame:
        """The homes that reach each kind of destination on low-stress streets and crossings.

        Returns
        -------
        polars.DataFrame
            Its rows of `plan_access`, with `share_before` and `share_after` from 0 to 1. It is empty where no
            destination is known, and for a plan of an earlier release.
        """
        sql = "SELECT * EXCLUDE (plan_id) FROM plan_access WHERE plan_id = $id"
        return query_published(self._paths, load_settings(self._paths), sql, {"id": self.id})

    def corridors(self) -> "GeoDataFrame":
        """A row a corridor, with the columns of `plan_corridors` and its lines in WGS 84."""
        return self._layer("corridors")

    def crossings(self) -> "GeoDataFrame":
        """The crossings that it treats.

        Returns
        -------
        geopandas.GeoDataFrame
            A row a crossing, with the columns of `plan_crossings` and `crossings`, its forecast and appraisal, and its
            point in WGS 84. It is empty unless the scenario has `crossings` on.
        """
        return self._layer("crossings")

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
            return changes_between(plan_items(db, other.record), plan_items(db, self.record))

    def explain(self, street: str) -> "Explanation":
        """Plan again without a street, or with all of it, to tell what that would cost riders. Nothing is stored.

        Parameters
        ----------
        street
            The name of a street or of a crossing. Letter case and usual short forms do not matter.

        Raises
        ------
        InputError
            If there is no such street.
        """
        from laneplan.steps.planning.evaluation import explain_stored

        return explain_stored(self._paths, load_settings(self._paths), self.record, street)

    def reproduce(self) -> float:
        """Make the plan again from the versions of the data that it names, and return its objective.

        Raises
        ------
        LaneplanError
            If other segments are chosen, as they may be where the first search was cut short.
        """
        from laneplan.steps.planning.evaluation import reproduce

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
        from laneplan.steps.presenting.reporting import write_report

        target = Path(out or self._paths.report)
        check_target(target, ".html", ".htm")
        write_report(self._paths, load_settings(self._paths), self.record, target)
        return target

    def export(
        self, folder: str | PathLike[str] | None = None, *, formats: Sequence[ExportFormat] | None = None
    ) -> list[Path]:
        """Write the corridors, segments, crossings and demand, with a data dictionary, and return the files.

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
        from laneplan.steps.presenting.reporting import write_exports

        known = get_args(ExportFormat)
        if unknown := set(formats or ()) - set(known):
            raise InputError(f"{min(unknown)} is not a format", f"Choose among {', '.join(known)}.")
        target = Path(folder or self._paths.folder / "exports" / f"plan-{self.id}")
        return write_exports(self._paths, load_settings(self._paths), self.record, target, formats or known)

    def _parts(self, table: str) -> pl.DataFrame:
        sql = f"FROM {table} WHERE plan_id = $id ORDER BY part DESC, number"
        return query_published(self._paths, load_settings(self._paths), sql, {"id": self.id})

    def _layer(self, name: str) -> "GeoDataFrame":
        from laneplan.tasks.presenting.report.exports import plan_layers

        publish(self._paths, load_settings(self._paths))
        return with_geometry(plan_layers(load_published(self._paths, self.record))[name])
