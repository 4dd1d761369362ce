"""A city's workspace: its settings, its data and its plans.

Steps are imported where they are called. Most need libraries that take seconds to load, and a what-if needs few.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import polars as pl

from laneplan.models.base import checked
from laneplan.models.demand import MonthSummary
from laneplan.models.downloads import DownloadSettings
from laneplan.models.effects import Effects
from laneplan.models.month import Month
from laneplan.models.plan import PlanRecord
from laneplan.models.question import Question
from laneplan.models.settings import Settings
from laneplan.models.study import Study
from laneplan.models.workspace import WorkspacePaths
from laneplan.plan import Plan
from laneplan.steps.runner import QUICK_RETRIES, Runner
from laneplan.tasks.store.plans import find_plan, list_plans
from laneplan.tasks.store.published import query_published, with_geometry
from laneplan.tasks.store.results import publish
from laneplan.tasks.store.settings_file import load_settings
from laneplan.tasks.store.warehouse import reading

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from laneplan.session import Session
    from laneplan.tasks.demand.learning.coefficients import RouteCoefficients
    from laneplan.tasks.planning.questions.evaluation import Evaluation

FilePath = str | PathLike[str]


@dataclass(frozen=True)
class Run:
    """What `Workspace.run` left behind.

    Attributes
    ----------
    plans
        The plan of each scenario, in the order of the settings.
    summary
        The text that `laneplan run` prints.
    """

    plans: tuple[Plan, ...]
    summary: str


class Workspace:
    """A folder with a `laneplan.toml`. It holds no file open, so it can be used beside a scheduled run.

    Parameters
    ----------
    folder
        The workspace's folder.

    Raises
    ------
    InputError
        If the folder has no settings, or they are wrong. Any method can raise it for the same reason, since the
        settings are read anew each time.
    """

    _runner = Runner()

    def __init__(self, folder: FilePath = "."):
        self.paths = WorkspacePaths(Path(folder))
        load_settings(self.paths, allow_open=True)

    def __repr__(self) -> str:
        return f"Workspace({str(self.paths.folder)!r})"

    @classmethod
    def create(
        cls,
        folder: FilePath,
        *,
        place: str | None = None,
        streets: FilePath | None = None,
        rides: Sequence[FilePath] = (),
        timezone: str | None = None,
        lanes: FilePath | None = None,
        stations: FilePath | None = None,
        boundary: FilePath | None = None,
        elevation: FilePath | None = None,
        costs: FilePath | None = None,
        districts: FilePath | None = None,
        collisions: FilePath | None = None,
        counters: FilePath | None = None,
        counter_sites: FilePath | None = None,
        zone_trips: FilePath | None = None,
        zone_areas: FilePath | None = None,
        exchange_rate: float | None = None,
    ) -> Self:
        """Look at a city's files, and write the settings of a new workspace.

        What the files leave open becomes a line to complete there. Until it is, other methods raise an `InputError`
        that names those lines.

        Parameters
        ----------
        folder
            The new workspace.
        place
            The town's name, such as "Aachen, Germany". Its outline is looked up online.
        streets
            OpenStreetMap data, an OSMnx GraphML file, or the city's own centre lines. Without them, the streets of
            the `place`, or those around the `rides`, are downloaded.
        rides
            Files, folders or archives of rides.
        timezone
            The city's time zone, such as America/New_York. By default, that of the place where the streets lie.
        lanes
            The city's own GIS layer of existing lanes and trails.
        stations
            The positions of the stations that the rides name, if they are not among those files.
        boundary, elevation
            A GIS layer with the area to plan in, and a raster of heights.
        costs, districts, collisions, counters, counter_sites
            The files that the settings of these names under `[city]` describe.
        zone_trips, zone_areas
            A table of trips between zones, and a GIS layer with their areas.
        exchange_rate
            What a pound is worth in the country's currency. Without it, an appraisal is in pounds.

        Raises
        ------
        InputError
            If the folder is a workspace already, or a file is not there. Also if a file cannot be read, or the
            streets do not cover the rides; the settings are then written all the same.
        TransientError
            If a download fails. What has arrived is kept for the next attempt.
        """
        from laneplan.steps.reading.setup import create_workspace
        from laneplan.tasks.store.first_settings import FirstFiles, FirstOptions

        rides = [rides] if isinstance(rides, str | PathLike) else rides
        named = {
            "streets": streets,
            "lanes": lanes,
            "stations": stations,
            "boundary": boundary,
            "elevation": elevation,
            "costs": costs,
            "districts": districts,
            "collisions": collisions,
            "counters": counters,
            "counter_sites": counter_sites,
            "zone_trips": zone_trips,
            "zone_areas": zone_areas,
        }
        paths = {name: Path(path) for name, path in named.items() if path}
        files = FirstFiles(rides=[Path(path) for path in rides], **paths)
        options = FirstOptions(timezone=timezone, exchange_rate=exchange_rate, download=DownloadSettings(place=place))
        made = create_workspace(WorkspacePaths(Path(folder)), files, options)
        if made.fault:
            raise made.fault
        return cls(folder)

    @property
    def settings(self) -> Settings:
        """The content of `laneplan.toml` as it is now, with its paths made absolute."""
        return load_settings(self.paths)

    def check(self) -> str:
        """Check the streets, the city's files and the first rides, and say what was found. Nothing is changed.

        Raises
        ------
        InputError
            For the first input that is wrong.
        """
        from laneplan.steps.network.streets import describe_inputs

        return describe_inputs(self.paths, self.settings)

    def renew(self, *, cached: bool = False) -> str:
        """Download the streets again if `create` downloaded them, and say how they differ from those of the last run.

        Stored plans keep their streets, and the next run plans on the new ones.

        Parameters
        ----------
        cached
            Take an extract that is in the cache as it is, and do not ask for a newer one.

        Raises
        ------
        InputError
            If the new streets give no network. The old ones then stay.
        TransientError
            If a download fails. What has arrived is kept for the next attempt.
        """
        from laneplan.steps.network.downloading import renew_streets

        return renew_streets(self.paths, self.settings, cached=cached)

    def run(
        self, months: Sequence[str] = (), *, catch_up: bool = False, refetch: bool = False, insist: bool = False
    ) -> Run:
        """Load rides, match them, correct demand, plan each scenario and publish. Finished work is not done again.

        Parameters
        ----------
        months
            As YYYY-MM. Without any: every month in the files, and from an MDS feed the month that has just ended.
        catch_up
            Besides `months`, build any others that have new files or unsettled hours.
        refetch
            Ask MDS feeds again for hours that are loaded, to take in their corrections.
        insist
            Fail if the operator has not finished all hours of `months`. Otherwise the month is marked as incomplete.

        Raises
        ------
        InputError
            If an input is wrong, or there are no rides.
        TransientError
            If a feed is down. What has arrived is published first.
        """
        from laneplan.steps.pipeline import run_pipeline

        settings = self.settings
        asked = _parsed(months)
        records = run_pipeline(
            self.paths, settings, self._runner, asked, catch_up=catch_up or not asked, wait=insist, refetch=refetch
        )
        return self._finished(settings, records)

    def last_run(self, months: Sequence[str] = ()) -> Run | None:
        """What the last run left behind, if another would find nothing new, and otherwise None. It takes a moment.

        Parameters
        ----------
        months
            As for `run`.

        Raises
        ------
        InputError
            If a source's folder is gone.
        """
        from laneplan.steps.last_run import unchanged_plans

        settings = self.settings
        records = unchanged_plans(self.paths, settings, _parsed(months))
        if records is None:
            return None
        publish(self.paths, settings)
        return self._finished(settings, records)

    def _finished(self, settings: Settings, records: Sequence[PlanRecord]) -> Run:
        from laneplan.steps.presenting.status import describe_run

        plans = tuple(Plan(self.paths, record) for record in records)
        return Run(plans, describe_run(self.paths, settings, [plan.summary() for plan in plans]))

    def poll(self) -> int:
        """Store one snapshot of each GBFS feed, and return how many were new.

        Raises
        ------
        TransientError
            If a feed is down. The others are stored first.
        """
        from laneplan.steps.reading.loading import poll_feeds

        return self._runner.step(poll_feeds, "poll", retries=QUICK_RETRIES)(self.paths, self.settings)

    def erase_old_points(self) -> None:
        """Erase the raw positions that are older than `keep_points_days`. Each run does this too."""
        from laneplan.steps.reading.retention import erase_old_points

        self._runner.step(erase_old_points, "privacy")(self.paths, self.settings)

    def what_if(self, *, name: str = "what-if", scenario: str | None = None, **options: Any) -> Plan:
        """Plan on the rides that are loaded, and store the result as a new version. Ctrl-C gives the best so far.

        Parameters
        ----------
        name
            The plan is stored as a new version of this name.
        scenario
            The scenario to start from. By default, the first in the settings.
        **options
            Any settings of a scenario, such as `budget_km=5`, `alpha=1.1` or `must_build=["Main Street"]`.

        Raises
        ------
        InputError
            If an option is wrong, no ride has a route yet, or no plan can keep all the rules.
        """
        from laneplan.steps.planning.plans import plan_what_if
        from laneplan.steps.presenting.reporting import refresh_figures

        settings = self.settings
        question = checked(Question, {"name": name, "scenario": scenario, **options})
        asked = question.scenario_among(settings.scenarios)
        record = self._runner.step(plan_what_if, "plan", retries=QUICK_RETRIES)(self.paths, settings, name, asked)
        self._runner.step(publish, "publish")(self.paths, settings)
        refresh_figures(self.paths, settings)
        return Plan(self.paths, record)

    def session(self, scenario: str | None = None) -> "Session":
        """Read the data once, for many what-ifs in a row that are not stored. The workbench is built on this.

        Parameters
        ----------
        scenario
            The scenario to start from. By default, the first in the settings.

        Raises
        ------
        InputError
            If there is no such scenario, or the workspace has not been run.
        """
        from laneplan.session import Session

        return Session(self.paths, scenario)

    def sweep(
        self,
        budgets: Sequence[float],
        *,
        alphas: Sequence[float] = (),
        lambdas: Sequence[float] = (),
        scenario: str | None = None,
        name: str = "sweep",
    ) -> list[Plan]:
        """Store a plan for each budget and utility.

        Parameters
        ----------
        budgets
            In the scenario's unit: kilometres, miles or money.
        alphas, lambdas
            Values of α for the general utility, and of λ for the adjacency utility. With neither, the scenario's.
        scenario
            The scenario to start from. By default, the first in the settings.
        name
            The beginning of each plan's name.

        Raises
        ------
        InputError
            If a value is wrong, or there would be more than 1,000 plans.
        """
        from laneplan.steps.planning.plans import plan_sweep
        from laneplan.tasks.planning.scenarios.sweeps import sweep_scenarios

        settings = self.settings
        named = sweep_scenarios(settings.scenarios, scenario, name, budgets, alphas, lambdas)
        records = self._runner.step(plan_sweep, "plans")(self.paths, settings, named, self._runner.mapper(settings))
        self._runner.step(publish, "publish")(self.paths, settings)
        return [Plan(self.paths, record) for record in records]

    def evaluate(
        self, plan: Plan | FilePath, *, layer: str | None = None, scenario: str | None = None, **options: Any
    ) -> "Evaluation":
        """Score a plan against the best one at the same cost. Nothing is stored.

        Parameters
        ----------
        plan
            A file of lines or of street names, which is scored on the newest data. Or a stored plan, which is scored
            on its own data unless `scenario` is given.
        layer
            The layer to read, in a file that has several.
        scenario
            The scenario whose model is used. By default, a stored plan's own, or the first in the settings.
        **options
            Changes to that model, as for `what_if`.

        Raises
        ------
        InputError
            If the file cannot be read, or none of it lies on the streets.
        """
        from laneplan.steps.planning.evaluation import evaluate_file, evaluate_stored

        question = checked(Question, {"scenario": scenario, **options})
        if isinstance(plan, Plan):
            return evaluate_stored(self.paths, self.settings, plan.record, question)
        return evaluate_file(self.paths, self.settings, Path(plan), layer, question)

    def estimate(self, *, scenario: str | None = None) -> "RouteCoefficients":
        """Estimate from the rides that have a trace what riders mind: distance, lanes, turns, crossings and climbs.

        Parameters
        ----------
        scenario
            The scenario whose months and existing lanes are used. By default, the first in the settings.

        Raises
        ------
        InputError
            If no ride has a trace.
        """
        from laneplan.steps.demand.estimation import estimate_coefficients

        settings = self.settings
        question = checked(Question, {"scenario": scenario, "budget_km": 0, "route_choice": False})
        return estimate_coefficients(self.paths, settings, question.scenario_among(settings.scenarios))

    def study(self, out: FilePath, *, from_scratch: bool = False, scenario: str | None = None, **options: Any) -> Study:
        """Repeat the case study of Liu, Shen and Ji on this workspace's rides. No plan is stored.

        Parameters
        ----------
        out
            The HTML page to write.
        from_scratch
            Take no street or path to have a lane yet, as the paper does.
        scenario
            The scenario to start from. By default, the first in the settings.
        **options
            Changes to it, as for `what_if`.

        Raises
        ------
        InputError
            If the budget is not in kilometres.
        """
        from laneplan.steps.planning.case_study import write_study

        settings = self.settings
        question = checked(Question, {"scenario": scenario, "route_choice": True, **options})
        return write_study(self.paths, settings, question.scenario_among(settings.scenarios), from_scratch, Path(out))

    def effects(self) -> Effects:
        """Measure the change that followed the openings of lanes, and publish it. A run does this too.

        Raises
        ------
        InputError
            If the streets, the lanes or the counts cannot be read.
        """
        from laneplan.steps.network.streets import check_paths
        from laneplan.steps.planning.effects import shown_effects, update_effects
        from laneplan.steps.presenting.reporting import refresh_figures

        settings = self.settings
        check_paths(settings)
        self._runner.step(update_effects, "effects")(self.paths, settings)
        self._runner.step(publish, "publish")(self.paths, settings)
        refresh_figures(self.paths, settings)
        return shown_effects(self.paths, settings)

    def mark_built(self, plan: Plan | str | int, corridor: int, opened: date | str) -> None:
        """Note that a stored plan's corridor has been built. From the next run on, it is a lane with that date.

        Parameters
        ----------
        plan
            The plan, or a reference as for `plan`.
        corridor
            Its number in the plan.
        opened
            The day on which it opened, also as YYYY-MM-DD.

        Raises
        ------
        InputError
            If there is no such plan or corridor, or the day is yet to come.
        """
        self._mark(plan, corridor, opened or "")

    def unmark_built(self, plan: Plan | str | int, corridor: int) -> None:
        """Take `mark_built` back.

        Parameters
        ----------
        plan, corridor
            As for `mark_built`.

        Raises
        ------
        InputError
            If that corridor is not marked.
        """
        self._mark(plan, corridor, None)

    def built(self) -> dict[tuple[str, int], str]:
        """The day on which each marked corridor opened, by its plan's label and its number."""
        from laneplan.tasks.store.built import built_corridors

        return built_corridors(self._built_file)

    def _mark(self, plan: Plan | str | int, corridor: int, opened: date | str | None) -> None:
        from laneplan.steps.network.built import mark_corridor

        record = (plan if isinstance(plan, Plan) else self.plan(plan)).record
        mark_corridor(self.paths, self._built_file, record, corridor, opened)

    @property
    def _built_file(self) -> Path:
        return self.settings.streets.built or self.paths.built.resolve()

    def plans(self) -> list[Plan]:
        """Every version of every plan, the oldest first."""
        with reading(self.paths) as db:
            return [Plan(self.paths, record) for record in list_plans(db)]

    def plan(self, reference: str | int | None = None) -> Plan:
        """A stored plan.

        Parameters
        ----------
        reference
            A name (for its newest version), NAME@VERSION or an id. By default, the newest plan of all.

        Raises
        ------
        InputError
            If there is no such plan.
        """
        with reading(self.paths) as db:
            return Plan(self.paths, find_plan(db, None if reference is None else str(reference)))

    def months(self) -> list[MonthSummary]:
        """Each month that has been built, the oldest first: its rides, what became of them, and what is missing."""
        from laneplan.steps.presenting.status import built_months

        return built_months(self.paths)

    def status(self) -> str:
        """What each source has delivered, what is missing, and the state of each month, as `laneplan status` prints."""
        from laneplan.steps.presenting.status import describe_sources

        return describe_sources(self.paths, self.settings)

    def streets(self) -> "GeoDataFrame":
        """The view `street_demand`: each segment with its rides a day, and its line in WGS 84."""
        return with_geometry(self.query("FROM street_demand ORDER BY segment_id"))

    def query(self, sql: str, **parameters: object) -> pl.DataFrame:
        """Ask the published tables, which hold no single ride and no small count.

        Parameters
        ----------
        sql
            A query in DuckDB's SQL.
        **parameters
            The values that it names as `$name`.

        Raises
        ------
        InputError
            If nothing has been published yet, or the query is wrong.
        """
        return query_published(self.paths, self.settings, sql, parameters)


def _parsed(months: Sequence[str]) -> list[str]:
    if isinstance(months, str):
        months = [months]
    return [str(Month.parse(month)) for month in months]
