"""Every ride gets one outcome, and a route if it can have one."""

from functools import cached_property

import numpy as np
import polars as pl

from laneplan.models.frames import conform
from laneplan.models.matching import MatchSettings
from laneplan.models.network import Network
from laneplan.models.rides import OUTCOMES, ROUTES, Matches, Rides
from laneplan.tasks.graph.geometry import distance_m
from laneplan.tasks.graph.graph import Graph
from laneplan.tasks.graph.legs import segment_routes
from laneplan.tasks.graph.router import Router
from laneplan.tasks.matching.cleaning import clean, is_position, measure
from laneplan.tasks.matching.coverage import Area
from laneplan.tasks.matching.parameters import HmmParameters
from laneplan.tasks.matching.traces import TraceMatcher

_ENDS = ("start_lon", "start_lat", "end_lon", "end_lat")


class Matcher:
    """Matches rides to one network. Build it once; a ride's result never depends on the rides that come with it.

    It works on `threads` threads, by default one a core.
    """

    def __init__(self, network: Network, settings: MatchSettings | None = None, *, threads: int | None = None):
        self.settings = settings or MatchSettings()
        self._threads = threads
        self._graph = Graph(network)
        self._area = Area(self._graph)

    def match(self, rides: Rides, *, geometry: bool = False) -> Matches:
        """With `geometry`, routes also have that column: the line that was ridden, as WKB in WGS 84."""
        points = clean(rides.points, self.settings.max_gap_m)
        table = self._described(rides.rides, points)
        table = table.with_columns(status=self._refusal())
        waiting = table.filter(pl.col("status").is_null())
        traces = points.filter(pl.col("ride_id").is_in(waiting.filter("traced")["ride_id"].implode()))
        matched, quality = self._match_traces(traces, geometry)
        inferred, far = self._route_ends(waiting.filter(~pl.col("traced")), geometry)
        schema = pl.Schema(ROUTES | ({"geometry": pl.Binary()} if geometry else {}))
        routes = pl.concat(conform(part, schema) for part in (matched, inferred)).sort("ride_id", "part")

        lengths = routes.group_by("ride_id").agg(route_m=pl.col("length_m").sum().round(3))
        for extra in (lengths, quality):
            table = table.join(extra, on="ride_id", how="left", maintain_order="left")
        routed, traced = pl.col("route_m").is_not_null(), pl.col("traced")
        status = _first_that_holds(
            matched=routed & traced,
            inferred=routed,
            outside_area=pl.col("ride_id").is_in(far.implode()) | (pl.col("inside") < 0.5),
            off_street=traced,
            no_route=pl.lit(True),
        )
        outcomes = table.with_columns(
            status=pl.coalesce("status", status),
            quality=pl.when(routed).then("quality"),
            length_m=pl.coalesce("route_m", "length_m"),
        )
        return Matches(conform(outcomes, OUTCOMES), routes)

    @cached_property
    def _traces(self) -> TraceMatcher:
        return TraceMatcher(self._graph, HmmParameters(float(self.settings.noise_m)))

    def _described(self, rides: pl.DataFrame, points: pl.DataFrame) -> pl.DataFrame:
        """The rides with their measures, from their trace if they have one and otherwise from their ends."""
        inside = points.select("ride_id", inside=self._area.holds("lon", "lat")).group_by("ride_id").mean()
        table = rides.join(measure(points).join(inside, on="ride_id"), on="ride_id", how="left", maintain_order="left")
        for end, fix in (("start", "first"), ("end", "last")):
            given = pl.when(is_position(f"{end}_lon", f"{end}_lat"))
            table = table.with_columns(
                given.then(f"{end}_{axis}").otherwise(f"{fix}_{axis}") for axis in ("lon", "lat")
            )
        straight = distance_m(*map(pl.col, _ENDS))
        # A few points huddled at one end of a trip are no trace of it.
        traced = ((pl.col("steps") >= 2) & (pl.col("span_m") >= straight / 4)).fill_null(False)
        stated_s = (pl.col("ended_at") - pl.col("started_at")).dt.total_microseconds() / 1e6
        duration_s = pl.max_horizontal(pl.when(stated_s >= 0).then(stated_s), "trace_s")
        return table.with_columns(
            traced=traced,
            duration_s=duration_s,
            inside=pl.when(traced).then("inside"),
            moving_s=pl.when(traced).then("moving_s").otherwise(duration_s),
            span_m=pl.when(traced).then("span_m").otherwise(straight),
            length_m=pl.when(traced).then("paced_m").otherwise(straight),
        )

    def _refusal(self) -> pl.Expr:
        """Why a ride is not even tried, or null."""
        limits, length, duration = self.settings, pl.col("length_m"), pl.col("duration_s")
        lifted = pl.lit(limits.keep_all)
        short = ~lifted & (pl.col("span_m") < limits.min_span_m)
        return _first_that_holds(
            no_position=length.is_null(),
            outside_area=pl.col("inside") == 0,
            too_brief=~lifted & (duration < limits.min_duration_s),
            round_trip=~pl.col("traced") & pl.col("steps").is_null() & (length == 0),
            too_short=short | (pl.col("span_m") == 0),
            too_long=~lifted & ((pl.col("moving_s") > limits.max_duration_s) | (length > limits.max_length_m)),
            too_fast=~lifted & (length * 3.6 > limits.max_speed_kmh * duration),
        )

    def _match_traces(self, points: pl.DataFrame, geometry: bool) -> tuple[pl.DataFrame, pl.DataFrame]:
        if points.is_empty():
            return pl.DataFrame(), OUTCOMES.to_frame().select("ride_id", "quality")
        legs, ride, quality = self._traces.match(points, self._threads)
        routes = segment_routes(self._graph, legs, geometry=geometry)
        routes = routes.with_columns(ride_id=ride[np.searchsorted(legs.route, routes["route"])])
        return routes.with_columns(part=pl.int_range(pl.len()).over("ride_id")), quality

    def _route_ends(self, rides: pl.DataFrame, geometry: bool) -> tuple[pl.DataFrame, pl.Series]:
        """The routes of rides without a trace, and the ids of those that start or end far from any street."""
        if rides.is_empty():
            return pl.DataFrame(), rides["ride_id"]
        pairs = rides.select(_ENDS).unique()
        start, end = (self._graph.snap(pairs.select(axes).to_numpy()) for axes in (_ENDS[:2], _ENDS[2:]))
        near = np.maximum(start.distance_m, end.distance_m) <= self.settings.max_snap_m
        routes = Router(self._graph).routes(start.take(near), end.take(near), geometry=geometry, threads=self._threads)
        routes = pairs.filter(near)[routes["route"]].hstack(routes).filter(pl.col("length_m") > 0)
        far = rides.join(pairs.filter(~near), on=_ENDS)["ride_id"]
        return rides.select("ride_id", *_ENDS, part=0).join(routes, on=_ENDS), far


def _first_that_holds(**conditions: pl.Expr) -> pl.Expr:
    return pl.coalesce(pl.when(condition).then(pl.lit(name)) for name, condition in conditions.items())
