"""Many questions in a row, on a problem that stays in memory."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from laneplan.models.answer import Answer, Comparison
from laneplan.models.base import checked
from laneplan.models.errors import InputError, LaneplanError, TransientError
from laneplan.models.forecast import Outlook
from laneplan.models.plan_inputs import PlanInputs
from laneplan.models.published import PublishedPlan
from laneplan.models.question import Question
from laneplan.models.roles import Level
from laneplan.models.scenario import Scenario
from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps.planning.inputs import current_inputs
from laneplan.steps.planning.live_data import data_version, outside_stamp, plan_for_the_map
from laneplan.steps.planning.outlook import outlook_of
from laneplan.tasks.network.graph.street_map import StreetMap
from laneplan.tasks.network.routing.drawn_lines import Ways
from laneplan.tasks.planning.questions.live_model import LiveModel
from laneplan.tasks.planning.questions.live_search import Cancelled, LiveSearch, Progress, answer_of
from laneplan.tasks.planning.questions.relay import Relay
from laneplan.tasks.presenting.report.answer_words import state_words
from laneplan.tasks.reading.city.street_lists import read_street_list
from laneplan.tasks.store.settings_file import load_settings

_OVERTAKEN = ("a newer question has cancelled this one", "Ask again.")


class Session:
    """Answers what-ifs at once, each from the last plan, and stores nothing. Get one from `Workspace.session`.

    It holds no file open, and any thread may use it. A newer question cancels the one before. Wherever a method takes
    `**options`, they are changes to the session's scenario, as for `Workspace.what_if`, and a wrong one raises
    `InputError`.
    """

    def __init__(self, paths: WorkspacePaths, scenario: str | None = None):
        self._paths = paths
        self._scenario_name = scenario
        self._refreshing = threading.Lock()
        self._asking = threading.Lock()
        self._cancels: dict[str, threading.Event] = {}
        settings = load_settings(paths)
        self._stamp = outside_stamp(paths, settings)
        self._memory = _Memory(paths, settings, scenario)

    @property
    def scenario(self) -> Scenario:
        """The scenario that options are laid over."""
        return self._memory.scenario({})

    @property
    def data_version(self) -> str:
        """A name for the settings, the city's files and the months that the session has read."""
        return self._memory.version

    def ask(self, **options: Any) -> Answer:
        """Wait for the last of `answers`. `Workspace.what_if(**answer.options)` stores its plan.

        Parameters
        ----------
        **options
            As for `answers`.

        Raises
        ------
        TransientError
            If a newer question cancels this one.
        """
        for answer in self.answers(**options):
            if answer.is_final:
                return answer
        raise TransientError(*_OVERTAKEN)

    def answers(self, **options: Any) -> Iterator[Answer]:
        """Start a search, and give its plans as they improve: one within 1% of the best, then one within 0.1%.

        Where riders respond, a first one comes without a bound, and the last may be further from it. A slow search also
        gives the best so far in between. The answers end early if a newer question is asked.

        Parameters
        ----------
        **options
            `must_build_segments` and `never_build_segments` insist on segments and rule them out. With
            `given_segments`, that plan is scored beside the best at its cost, for which all rules are lifted.
        """
        memory, scenario = self._for(options)
        self.cancel()
        cancel = self._turn("answers")

        def work(tell: Callable[[tuple[LiveModel, Progress], bool], None]) -> None:
            model = memory.model(scenario, cancel)
            memory.search.run(model, scenario, cancel, lambda step: tell((model, step), step.ends_a_stage))

        relay = Relay(work)
        stored_options = {"scenario": self._scenario_name, **options}

        def follow() -> Iterator[Answer]:
            try:
                with suppress(Cancelled):
                    for model, progress in relay:
                        yield answer_of(model, scenario, progress, stored_options)
            finally:
                cancel.set()  # Nobody is listening any more.

        return follow()

    def cancel(self) -> None:
        """End the searches that are running."""
        with self._asking:
            for event in self._cancels.values():
                event.set()

    def describe(self, segment_ids: Sequence[int], plan_ids: Sequence[int], **options: Any) -> str:
        """Say how much of a street is in a plan, has a lane, needs none, or is ruled out.

        Parameters
        ----------
        segment_ids, plan_ids
            The street's segments, and the plan's.
        **options
            Those of the plan's question.
        """
        memory, scenario = self._for(options)
        street = memory.model(scenario).street(segment_ids, plan_ids, scenario)
        return state_words(street, load_settings(self._paths).units)

    def explain(self, segment_ids: Sequence[int], **options: Any) -> dict[str, Comparison | None]:
        """Tell why a street is in the plan, or is not, by planning again with the opposite decision.

        Parameters
        ----------
        segment_ids
            The street's segments.
        **options
            Those of the plan's question.

        Returns
        -------
        dict
            The other plan beside the question's: under "never_build" if that has some of the segments, and under
            "must_build" if it lacks some. None where no plan keeps the budget and the rules.

        Raises
        ------
        TransientError
            If a newer question cancels this one.
        """
        memory, scenario = self._for(options)
        cancel = self._turn("explain")
        try:
            return memory.search.alternatives(memory.model(scenario), scenario, segment_ids, cancel)
        except Cancelled:
            raise TransientError(*_OVERTAKEN) from None

    def compare(self, plan_ids: Sequence[int], other_ids: Sequence[int], **options: Any) -> Comparison:
        """Score two plans on the same data and model.

        Parameters
        ----------
        plan_ids, other_ids
            Their segments. Those that have a lane, need none or are no longer in the network are left out.
        **options
            The model.
        """
        memory, scenario = self._for(options)
        return memory.model(scenario).compare(plan_ids, other_ids, scenario)

    def forecast(self, plan_ids: Sequence[int], **options: Any) -> Outlook:
        """Route the riders again with a plan built, and tell its cyclists, its new trips and its value in money.

        Parameters
        ----------
        plan_ids
            The plan's segments and crossings.
        **options
            Those of the plan's question.
        """
        memory, scenario = self._for(options)
        return outlook_of(memory.model(scenario), scenario, plan_ids, memory.settings)

    def way(self, start: int, end: int) -> list[int]:
        """The segments of the shortest way between two junctions, along streets where it can.

        Parameters
        ----------
        start, end
            Junctions, as in the columns `from_node` and `to_node` of the table `segments`.

        Raises
        ------
        InputError
            If a junction is unknown, or nothing joins the two.
        """
        return self._memory.ways.between(start, end)

    def read_plan(self, file: str | PathLike[str], layer: str | None = None) -> tuple[list[int], float]:
        """The segments that a file names or draws, and the metres of its lines that follow no street.

        Parameters
        ----------
        file
            A GIS layer of lines or areas, or a table of street names.
        layer
            The layer to read, in a file that has several.

        Raises
        ------
        InputError
            If the file cannot be read, or none of it lies on the streets.
        """
        segments = self._memory.segments
        listed, off_street_m = read_street_list(Path(file), StreetMap(segments), layer)
        return segments["segment_id"].filter(listed).to_list(), float(off_street_m)

    def background(self) -> PublishedPlan:
        """The published streets, flows, counters and water for a map, from the newest plan on the same streets.

        Raises
        ------
        InputError
            If there is no such plan.
        """
        return self._memory.background

    def refresh(self) -> bool:
        """Take in what a run has published, and changes to the settings or the city's files. Tell if there were any.

        It takes a few milliseconds if nothing has changed. Each question does this first.

        Raises
        ------
        InputError
            If the settings or the files are now wrong. The session then goes on with what it has.
        """
        return self._refresh(by_stamp=True)

    def _refresh(self, *, by_stamp: bool) -> bool:
        """A stamp misses the months of a run that has not published yet, but takes no turn at the warehouse."""
        with self._refreshing:
            settings = load_settings(self._paths)
            stamp = outside_stamp(self._paths, settings)
            if by_stamp and stamp == self._stamp:
                return False
            is_new = data_version(self._paths, settings) != self.data_version
            if is_new:
                self._memory = _Memory(self._paths, settings, self._scenario_name)
                self.cancel()
            self._stamp = stamp
            return is_new

    def _for(self, options: dict[str, Any]) -> tuple["_Memory", Scenario]:
        """The newest version of the data that can be read, and the question's scenario under it."""
        with suppress(LaneplanError):
            self._refresh(by_stamp=self._memory.has_inputs_for(self._memory.scenario(options)))
        memory = self._memory
        return memory, memory.scenario(options)

    def _turn(self, kind: str) -> threading.Event:
        """Cancel the last search of this kind, and give the event that cancels the next."""
        with self._asking:
            if kind in self._cancels:
                self._cancels[kind].set()
            self._cancels[kind] = threading.Event()
            return self._cancels[kind]


class _Memory:
    """All that a session holds for one version of the data. Only the model of the last question is kept."""

    def __init__(self, paths: WorkspacePaths, settings: Settings, scenario_name: str | None):
        self.version = data_version(paths, settings)
        self.search = LiveSearch()
        self._paths = paths
        self.settings = settings
        self._scenario_name = scenario_name
        self._loading = threading.Lock()
        scenario = self.scenario({})
        inputs = self._inputs(scenario)
        self.segments = inputs.segments
        self._data = inputs.data
        self._model = LiveModel(inputs, scenario, settings.privacy.min_count)

    @cached_property
    def ways(self) -> Ways:
        return Ways(self.segments)

    @cached_property
    def background(self) -> PublishedPlan:
        return plan_for_the_map(self._paths, self.settings, self._data)

    def scenario(self, options: dict[str, Any]) -> Scenario:
        question = checked(Question, {**options, "scenario": self._scenario_name})
        return question.scenario_among(self.settings.scenarios)

    def has_inputs_for(self, scenario: Scenario) -> bool:
        return scenario.up_to(Level.INPUTS) == self._model.basis.up_to(Level.INPUTS)

    def model(self, scenario: Scenario, cancel: threading.Event | None = None) -> LiveModel:
        with self._loading:
            if cancel and cancel.is_set():
                raise Cancelled
            if scenario.up_to(Level.PROBLEM) == self._model.basis:
                return self._model
            inputs = self._model.inputs
            if not self.has_inputs_for(scenario):
                inputs = self._inputs(scenario)
            model = LiveModel(inputs, scenario, self.settings.privacy.min_count)
            if inputs.data.months != self._data.months and not model.shows_anything:  # The plan would be their routes.
                raise InputError("these months have too few rides to publish", "Choose more months, or others.")
            self._model = model
            return model

    def _inputs(self, scenario: Scenario) -> PlanInputs:
        """Solutions are remembered, so inputs of another version must never join them."""
        inputs = current_inputs(self._paths, self.settings, scenario.up_to(Level.INPUTS))
        if data_version(self._paths, self.settings) != self.version:
            raise TransientError("the data changed while they were read", "Ask again.")
        return inputs
