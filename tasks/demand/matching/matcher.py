"""Every ride gets one outcome, and a route if it can have one."""

from functools import cached_property

import numpy as np
import polars as pl

from laneplan.models.frames import conform
from laneplan.models.matching import MatchSettings
from laneplan.models.network import Network
from laneplan.models.rides import OUTCOMES, ROUTES, Matches, Rides
from laneplan.models.routing import CostFunction
from laneplan.tasks.demand.matching.cleaning import clean, is_position, measure
from laneplan.tasks.demand.matching.coverage import Area
from laneplan.tasks.demand.matching.filters import ENDS, first_that_holds, refusal, stated_duration_s
from laneplan.tasks.demand.matching.parameters import HmmParameters
from laneplan.tasks.demand.matching.traces import TraceMatcher
from laneplan.tasks.network.graph.geometry import distance_m
from laneplan.tasks.network.graph.graph import Graph
from laneplan.tasks.network.graph.legs import segment_routes
from laneplan.tasks.network.routing.costs import CostModel
from laneplan.tasks.network.routing.dijkstra import cheapest_legs


class Matcher:
    """Matches rides to one network. Build it once; a ride's result never depends on the rides that come with it.

    Parameters
    ----------
    network
        The streets, from `build_network`.
    settings
        The filters on whole rides, and the error of the GPS in metres.
    threads
        By default, one for each core.
    """

    def __init__(self, network: Network, settings: MatchSettings | None = None, *, threads: int | None = None):
        self.settings = settings or MatchSettings()
        self._threads = threads
        self._graph = Graph(network)
        self._area = Area(self._graph)

    def match(self, rides: Rides, *, geometry: bool = False, infer: bool = True) -> Matches:
        """Give each ride one outcome, and a route if it can have one.

        Parameters
        ----------
        rides
            Their times in UTC, and their ends and points in degrees of WGS 84.
        geometry
            Give routes that column too: the line that was ridden, as WKB in WGS 84.
        infer
            Give a ride without a usable trace the mean cyclist's route between its ends. Otherwise it gets the
            status `untraced` and no route.
        """
        points = clean(rides.points, self.settings.max_gap_m)
        table = self._described(rides.rides, points)
        table = table.with_columns(status=self._refusal())
        waiting = table.filter(pl.col("status").is_null())
        traces = points.filter(pl.col("ride_id").is_in(waiting.filter("traced")["ride_id"].implode()))
        matched, quality = self._match_traces(traces, geometry)
        inferred, far = self._route_ends(waiting.filter(~pl.col("traced"), pl.lit(infer)), geometry)
        schema = pl.Schema(ROUTES | ({"geometry": pl.Binary()} if geometry else {}))
        routes = pl.concat(conform(part, schema) for part in (matched, inferred)).sort("ride_id", "part")

        lengths = routes.group_by("ride_id").agg(route_m=pl.col("length_m").sum().round(3))
        for extra in (lengths, quality):
            table = table.join(extra, on="ride_id", how="left", maintain_order="left")
        routed = pl.col("route_m").is_not_null()
        traced = pl.col("traced")
        status = first_that_holds(
            matched=routed & traced,
            inferred=routed,
            outside_area=pl.col("ride_id").is_in(far.implode()) | (pl.col("inside") < 0.5),
            off_street=traced,
            untraced=pl.lit(not infer),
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

    @cached_property
    def _cost_model(self) -> CostModel:
        return CostModel(self._graph, CostFunction())

    def _described(self, rides: pl.DataFrame, points: pl.DataFrame) -> pl.DataFrame:
        """The rides with their measures, from their trace if they have one and otherwise from their ends."""
        inside = points.select("ride_id", inside=self._area.holds("lon", "lat")).group_by("ride_id").mean()
        table = rides.join(measure(points).join(inside, on="ride_id"), on="ride_id", how="left", maintain_order="left")
        for end, fix in (("start", "first"), ("end", "last")):
            given = pl.when(is_position(f"{end}_lon", f"{end}_lat"))
            table = table.with_columns(
                given.then(f"{end}_{axis}").otherwise(f"{fix}_{axis}") for axis in ("lon", "lat")
            )
        straight = distance_m(*map(pl.col, ENDS))
        # A few points huddled at one end of a trip are no trace of it.
        traced = ((pl.col("steps") >= 2) & (pl.col("span_m") >= straight / 4)).fill_null(False)
        duration_s = pl.max_horizontal(stated_duration_s(), "trace_s")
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
        measures = {name: pl.col(name) for name in ("length_m", "span_m", "duration_s", "moving_s")}
        by_filters = refusal(self.settings, **measures, bare=~pl.col("traced") & pl.col("steps").is_null())
        return pl.coalesce(first_that_holds(outside_area=pl.col("inside") == 0), by_filters)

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
        pairs = rides.select(ENDS).unique()
        start, end = (self._graph.snap(pairs.select(axes).to_numpy()) for axes in (ENDS[:2], ENDS[2:]))
        near = np.maximum(start.distance_m, end.distance_m) <= self.settings.max_snap_m
        rows = np.flatnonzero(near)
        rows = rows[np.lexsort((start.position[rows], start.arc[rows]))]
        legs = cheapest_legs(
            self._graph, self._cost_model.turns, self._cost_model.costs(), start.take(rows), end.take(rows)
        )
        routes = segment_routes(self._graph, legs, geometry=geometry)
        routes = pairs[rows[routes["route"]]].hstack(routes).filter(pl.col("length_m") > 0)
        far = rides.join(pairs.filter(~near), on=ENDS)["ride_id"]
        return rides.select("ride_id", *ENDS, part=0).join(routes, on=ENDS), far
