"""A planning problem: segments, routes and the city's rules, checked and held as arrays."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from laneplan.models.errors import InputError
from laneplan.tasks.planning.solver.arrays import Floats, Ints, Mask
from laneplan.tasks.planning.solver.model.columns import Columns
from laneplan.tasks.planning.solver.model.frames import ColumnCap, DistrictLimit, read_caps, read_districts, read_routes
from laneplan.tasks.planning.solver.model.routes import sum_by_route, sum_by_segment
from laneplan.tasks.planning.solver.model.switches import Switches


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Segments, routes and rules, ready for `solve`. Build one with `Problem.from_frames`.

    A problem never changes, and several threads may solve it at once.

    Attributes
    ----------
    segment_id
        The segments' ids in ascending order. A segment's index here is its position, and the
        other arrays by segment have the same order.
    ends
        The two junctions of each segment, numbered from 0.
    length_m, cost, penalty, existing, must_build, never_build
        The columns of the segments.
    districts, caps, min_project_m, close_gaps, pivot
        The rules, as given to `from_frames`.
    route_start, route_segments
        Route r has the segments at the positions `route_segments[route_start[r]:route_start[r + 1]]`.
    route_weight, route_length_m, route_pair
        Each route's riders, metres and origin-destination pair. Pairs are numbered from 0.
    """

    segment_id: Ints
    ends: Ints
    length_m: Floats
    cost: Floats
    penalty: Floats
    existing: Mask
    must_build: Mask
    never_build: Mask
    districts: tuple[DistrictLimit, ...]
    min_project_m: float
    route_start: Ints
    route_segments: Ints
    route_weight: Floats
    route_length_m: Floats
    route_pair: Ints | None
    caps: tuple[ColumnCap, ...] = ()
    close_gaps: bool = False
    pivot: bool = False
    stands_alone: Mask | None = None
    """The segments that the minimum project length does not bind."""
    switches: Switches | None = None
    """The other routes that riders may switch to. Only a workspace gives these, and never with `RouteChoice`."""
    memo: dict[Any, Any] = field(default_factory=dict, init=False)
    """What has been worked out that depends on the weights. Copies with other rules share it."""
    route_memo: dict[Any, Any] = field(default_factory=dict, init=False)
    """What has been worked out from the network and the routes alone. All copies share it."""

    def __post_init__(self) -> None:
        if not 0 <= self.min_project_m < np.inf:
            cause = f"the minimum project length is {self.min_project_m:g} m"
            raise InputError(cause, "Give a length of 0 or more.")

    @classmethod
    def from_frames(
        cls,
        segments: pl.DataFrame,
        routes: pl.DataFrame,
        districts: pl.DataFrame | None = None,
        *,
        min_project_m: float = 0.0,
        close_gaps: bool = False,
        caps: Mapping[str, float] | None = None,
        pivot: bool = False,
    ) -> Self:
        """Check the frames and build the problem.

        Parameters
        ----------
        segments
            A row for each segment: `segment_id`, `from_node`, `to_node` and `length_m`. Optional
            columns are `cost` (in the budget's unit; kilometres by default), `penalty` (utility
            lost by building; negative for extra worth), `existing`, `must_build`, `never_build`,
            `stands_alone` (free of `min_project_m`), `district` and `name`. An existing lane stays,
            at no cost.
        routes
            A row for each route: `segment_ids` in the order of riding, and `weight` (riders).
            Route choice needs `od_id`, and takes `length_m` if it is there. In place of
            `segment_ids`, `segment_positions` may hold indices into the segments sorted by id.
            Lists of Int32 in one chunk are then used without a copy.
        districts
            A row for each district: `district`, and `cap` (in the budget's unit), `min_share` (of
            what is spent, 0 to 1) or both.
        min_project_m
            No connected group of new segments is shorter than this many metres, unless it holds a
            must-build segment.
        close_gaps
            Allow a shorter group where a ridden route passes from one existing lane over the group
            onto another. A group is then never lengthened with segments that have no use.
        caps
            For columns of `segments` with numbers of 0 or more, the most that each may add up to
            over the new segments, in the column's unit. Empty cells count as 0.
        pivot
            With route choice, start from the routes' weights. A route's utility is then ln(its
            share of its pair's weight), plus the lane utility that the plan adds to it. Distance
            and path size play no part, and a route of weight 0 is never chosen.

        Raises
        ------
        InputError
            For the first missing column or wrong value. It names the frame and the row.
        """
        table = Columns(segments, "segments")
        ids = table.ids("segment_id")
        order = np.argsort(ids, kind="stable")
        length_m = table.numbers("length_m")
        existing = table.flags("existing")
        must_build = table.flags("must_build") & ~existing
        never_build = table.flags("never_build") & ~existing
        cause = "it is both must-build and never-build"
        table.refuse(must_build & never_build, cause, "Take it off one of the lists.")
        cost = table.numbers("cost", default=length_m / 1000, needed=~(existing | never_build))
        penalty = table.numbers("penalty", default=0.0, signed=True)

        rides = Columns(routes, "routes")
        start, positions = read_routes(rides, ids[order])
        ridden_m = sum_by_route(start, positions, length_m[order])
        pair = None
        if "od_id" in routes.columns:
            pair = rides.codes("od_id")[:, 0]
        return cls(
            segment_id=ids[order],
            ends=table.codes("from_node", "to_node")[order],
            length_m=length_m[order],
            cost=np.where(existing, 0.0, cost)[order],
            penalty=np.where(existing, 0.0, penalty)[order],
            existing=existing[order],
            must_build=must_build[order],
            never_build=never_build[order],
            districts=read_districts(districts, table.texts("district").gather(order)),
            min_project_m=float(min_project_m),
            route_start=start,
            route_segments=positions,
            route_weight=rides.numbers("weight"),
            route_length_m=rides.numbers("length_m", default=ridden_m),
            route_pair=pair,
            caps=read_caps(caps or {}, table, existing, order),
            close_gaps=bool(close_gaps),
            pivot=bool(pivot),
            stands_alone=table.flags("stands_alone")[order],
        )

    def with_rules(
        self,
        *,
        must_build: Iterable[int] | None = None,
        never_build: Iterable[int] | None = None,
        min_project_m: float | None = None,
        close_gaps: bool | None = None,
    ) -> Self:
        """A copy with other rules. It shares the routes, so it costs next to nothing.

        Parameters
        ----------
        must_build, never_build
            Segment ids that replace the present list. Existing lanes among them are ignored. A
            never-build segment that was given no cost has its kilometres as its cost.
        min_project_m, close_gaps
            As in `from_frames`. Whatever is left out stays as it is.

        Raises
        ------
        InputError
            If an id is unknown, a segment is on both lists, or the length is negative.
        """
        changes: dict[str, Any] = {}
        if must_build is not None:
            changes["must_build"] = self.lanes(must_build) & ~self.existing
        if never_build is not None:
            changes["never_build"] = self.lanes(never_build) & ~self.existing
        if min_project_m is not None:
            changes["min_project_m"] = float(min_project_m)
        if close_gaps is not None:
            changes["close_gaps"] = bool(close_gaps)
        copy = replace(self, **changes)
        on_both = copy.segment_id[copy.must_build & copy.never_build]
        if len(on_both):
            cause = f"segment {on_both[0]} is both must-build and never-build"
            raise InputError(cause, "Take it off one of the lists.")
        vars(copy).update(memo=self.memo, route_memo=self.route_memo)
        return copy

    def with_weights(self, weight: ArrayLike) -> Self:
        """A copy whose routes have other weights. It shares the routes.

        Parameters
        ----------
        weight
            The riders of each route, in the order of the routes' rows.

        Raises
        ------
        InputError
            If there is not one number of 0 or more for each route.
        """
        weights = np.asarray(weight)
        if weights.shape != self.route_weight.shape:
            cause = f"there are {weights.size:,} weights for {len(self.route_weight):,} routes"
            raise InputError(cause, "Give one weight for each route.")
        checked = Columns(pl.DataFrame({"weight": weights}), "routes").numbers("weight")
        copy = replace(self, route_weight=checked)
        vars(copy).update(route_memo=self.route_memo)
        return copy

    def __len__(self) -> int:
        return len(self.segment_id)

    def __repr__(self) -> str:
        return f"Problem({len(self):,} segments, {len(self.route_weight):,} routes)"

    def positions(self, segment_ids: Iterable[int]) -> Ints:
        """Where segments stand in the arrays.

        Parameters
        ----------
        segment_ids
            The segments' ids.

        Raises
        ------
        InputError
            If an id is unknown.
        """
        ids = np.fromiter(segment_ids, np.int64)
        positions = np.searchsorted(self.segment_id, ids)
        known = positions < len(self)
        known[known] = self.segment_id[positions[known]] == ids[known]
        if not known.all():
            cause = f"the network has no segment {ids[~known][0]}"
            raise InputError(cause, "Use a plan made on the same streets.")
        return positions

    def lanes(self, segment_ids: Iterable[int]) -> Mask:
        """Whether each segment has a lane, new or existing, once a plan is built.

        Parameters
        ----------
        segment_ids
            The plan's new segments.

        Raises
        ------
        InputError
            If an id is unknown.
        """
        lanes = self.existing.copy()
        lanes[self.positions(segment_ids)] = True
        return lanes

    def flows(self, route_weight: Floats) -> Floats:
        """The riders on each segment, counted each time that they pass.

        Parameters
        ----------
        route_weight
            The riders of each route, such as `problem.route_weight`.
        """
        weight = np.asarray(route_weight, np.float64)
        if weight.shape != self.route_weight.shape:
            raise ValueError("give one weight for each route")
        return sum_by_segment(self.route_start, self.route_segments, weight, len(self))


def observed_flows(problem: Problem) -> Floats:
    """The riders on each segment by the routes' own weights. The array is shared: do not change it."""
    if "flows" not in problem.memo:
        problem.memo["flows"] = problem.flows(problem.route_weight)
    return problem.memo["flows"]


def with_switches(problem: Problem, switches: Switches) -> Problem:
    """A copy whose riders may switch routes. It shares all that has been worked out about today's routes."""
    copy = replace(problem, switches=switches)
    vars(copy).update(memo=problem.memo, route_memo=problem.route_memo)
    return copy
