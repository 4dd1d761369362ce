"""A town's access today, and under any plan."""

import hashlib
from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np
import polars as pl

from laneplan.models.access import DESTINATION_KINDS, NEAREST
from laneplan.models.fingerprint import fingerprint
from laneplan.models.network import Network
from laneplan.models.plan_inputs import BUILDABLE
from laneplan.models.scenario import Scenario
from laneplan.tasks.network.routing.costs import as_built
from laneplan.tasks.network.routing.low_stress_network import AccessNetwork
from laneplan.tasks.network.routing.low_stress_search import reached
from laneplan.tasks.network.streets.crossing_stress import SHORT_JOG_M, stress_across
from laneplan.tasks.planning.access.journeys import JOURNEYS, nearest_journeys

Keep = Callable[[str, Callable[[], pl.DataFrame]], pl.DataFrame]
"""Gives the frame that is kept under a name for this network, or else works it out."""


class AccessModel:
    """What does not depend on the plan is worked out once. Several threads may ask at a time.

    Parameters
    ----------
    network
        With its homes and entrances.
    items
        The segments, and the crossings if a plan can treat them, as in `PlanInputs`.
    scenario
        For the level of stress, the distance and the detour, and its own corrections of stress.
    keep
        Where today's access is kept for later plans. By default it is not.
    """

    def __init__(
        self, network: Network, items: pl.DataFrame, scenario: Scenario, keep: Keep = lambda name, work: work()
    ):
        self._keep = keep
        self.detour = scenario.access_detour
        self._reach_m = scenario.access_reach_m
        self.barriers = _barriers(network, items, scenario)
        self.is_open = self.barriers["is_open"].to_numpy()
        self.network = AccessNetwork(network, self.barriers)
        self.homes = network.homes["homes"].to_numpy()
        self.home_segments = self.network.moves.segment[self.network.homes["span"].to_numpy()]
        present = set(network.entrances["destination"].unique())
        self.kinds = [kind for kind, name in enumerate(DESTINATION_KINDS) if name in present]
        """Those that the town has, by their index in `DESTINATION_KINDS`."""

    @cached_property
    def journeys(self) -> pl.DataFrame:
        """The `JOURNEYS` of the homes that lack access today. No plan takes access away, so the others need none."""
        return self._surveyed.drop_nulls("destination_id")

    @cached_property
    def in_range(self) -> np.ndarray:
        """By kind and home: whether it has a destination within the distance, on any streets."""
        return self._marked(self._surveyed)

    @cached_property
    def today(self) -> np.ndarray:
        """By kind and home: whether it has a low-stress route."""
        return self._marked(self._surveyed.filter(pl.col("destination_id").is_null()))

    @cached_property
    def _surveyed(self) -> pl.DataFrame:
        if not self.kinds:
            return JOURNEYS.to_frame()
        flags = self.barriers.select("is_open", "needs_lane", "is_only_a_jog").to_numpy()
        digest = hashlib.sha256(np.packbits(flags).tobytes()).hexdigest()
        return self._keep(fingerprint("access", digest, self._reach_m, self.detour), self._survey)

    def _survey(self) -> pl.DataFrame:
        """The `journeys`, and a row without a destination for each `kind` and `home` that has access today."""
        journeys = nearest_journeys(self.network, NEAREST, self._reach_m)
        today = reached(self.network, journeys, self.detour, self.is_open, self._marked(journeys.clear()))
        lacking = journeys.filter(~today[journeys["kind"].to_numpy(), journeys["home"].to_numpy()])
        kind, home = np.nonzero(today)
        return pl.concat([lacking, pl.DataFrame({"home": home, "kind": kind})], how="diagonal")

    def _marked(self, rows: pl.DataFrame) -> np.ndarray:
        marks = np.zeros((len(DESTINATION_KINDS), len(self.homes)), np.bool_)
        marks[rows["kind"].to_numpy(), rows["home"].to_numpy()] = True
        return marks

    def opened_by(self, item_ids: Iterable[int]) -> np.ndarray:
        """By barrier: whether these segments and crossings make it low-stress."""
        is_built = pl.col("segment_id").is_in(list(item_ids))
        return self.barriers.select(is_built & pl.col("can_open")).to_series().to_numpy()

    def under(self, item_ids: Iterable[int]) -> np.ndarray:
        """As `today`, once these segments and crossings are built."""
        opened = self.opened_by(item_ids)
        if not opened.any():
            return self.today
        return reached(self.network, self.journeys, self.detour, self.is_open | opened, self.today)


def _barriers(network: Network, items: pl.DataFrame, scenario: Scenario) -> pl.DataFrame:
    """Each barrier's `segment_id`, whether it `is_open` today, and whether a plan `can_open` it.

    `needs_lane` and `is_only_a_jog` are as `AccessNetwork` takes them.
    """
    level = scenario.low_stress
    streets = items.filter(pl.col("kind") != "crossing")
    is_open = pl.col("stress").fill_null(1) <= level  # As in a plan's runs, a crossing of unknown stress is no barrier.
    can_open = BUILDABLE & ~is_open & (as_built(streets)["stress"] <= level)
    needs_lane = can_open & (pl.col("new_facility") != "calmed")
    streets = streets.select("segment_id", is_open=is_open, can_open=can_open, needs_lane=needs_lane)

    road = pl.col("inner").list.eval(
        pl.element().replace_strict(network.segments["segment_id"], network.segments["stress"], default=None)
    )
    is_by_its_jog = (pl.col("jog_m") > SHORT_JOG_M) & (pl.col("stress") <= road.list.max())
    is_corrected = pl.col("crossing_id").is_in(list(scenario.corrected_stress))
    is_only_a_jog = is_by_its_jog & (stress_across().fill_null(1) <= level) & ~is_corrected
    crossings = network.crossings.select("stress", segment_id="crossing_id", is_only_a_jog=is_only_a_jog)
    if scenario.corrected_stress:
        own = pl.col("segment_id").replace_strict(scenario.corrected_stress, default=None)
        crossings = crossings.with_columns(stress=pl.coalesce(own, "stress"))
    is_treatable = pl.col("segment_id").is_in(items.filter(BUILDABLE, kind="crossing")["segment_id"].implode())
    crossings = crossings.select("segment_id", "is_only_a_jog", is_open=is_open, can_open=is_treatable & ~is_open)
    return pl.concat([streets, crossings], how="diagonal").fill_null(False)
