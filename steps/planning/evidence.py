"""Gathering the two kinds of evidence on what lanes did, and measuring each."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl
import shapely

from laneplan.models.demand import MonthSummary
from laneplan.models.effects import Effects
from laneplan.models.month import UNDATED
from laneplan.models.network import Network
from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps.demand.cost_function import unfitted_cost_function
from laneplan.steps.network.streets import find_network
from laneplan.tasks.disclosure.effects import is_effect_shown
from laneplan.tasks.network.graph.geometry import shapes_of
from laneplan.tasks.network.graph.graph import Graph
from laneplan.tasks.network.graph.street_map import StreetMap
from laneplan.tasks.network.routing.costs import CostModel
from laneplan.tasks.network.routing.locations import locations_of
from laneplan.tasks.network.streets.dated_lanes import dated_lanes
from laneplan.tasks.planning.effects.comparison import Comparison
from laneplan.tasks.planning.effects.counts import REACH_M, count_panel
from laneplan.tasks.planning.effects.forecasts import TripForecasts, site_forecasts
from laneplan.tasks.planning.effects.pairs import Pairs, gather_pairs
from laneplan.tasks.planning.effects.panel import Periods
from laneplan.tasks.planning.effects.tables import Measurement
from laneplan.tasks.planning.effects.trips import new_lanes, trip_panel
from laneplan.tasks.reading.counts.site_counts import read_counts
from laneplan.tasks.store.demands import networks_of
from laneplan.tasks.store.effects import load_trip_ends
from laneplan.tasks.store.networks import load_network
from laneplan.tasks.store.routes import load_cost_function
from laneplan.tasks.store.warehouse import reading


def measure_effects(workspace: WorkspacePaths, settings: Settings, months: dict[str, MonthSummary]) -> Effects | None:
    """None if no lane has a date. The streets are those of the files as they are now, even before a run."""
    network = find_network(workspace, settings)
    lanes = dated_lanes(settings.streets, network.segments)
    if lanes.is_empty():
        return None
    rides = _Rides(workspace, settings, network, months)
    notes: list[str] = []
    measurements = [one for one in (_by_counts(settings, lanes, rides, notes), _by_trips(rides, notes)) if one]
    if not measurements:
        return Effects(notes=tuple(notes))
    table = pl.concat(one.effects() for one in measurements)
    shown = table.filter(is_effect_shown(settings.privacy.min_count), facility="all")["evidence"]
    updates = [update for one in measurements if one.evidence in shown and (update := one.update())]
    # Both kinds of evidence may be of the same lanes and the same riders, so only the firmer counts.
    firmest = min(updates, key=lambda update: update.error, default=None)
    periods = pl.concat(one.periods() for one in measurements)
    return Effects(table, periods, tuple(notes), firmest.response if firmest else None)


@dataclass
class _Rides:
    """The workspace's rides, read when they are first needed."""

    workspace: WorkspacePaths
    settings: Settings
    network: Network
    summaries: dict[str, MonthSummary]

    @cached_property
    def graph(self) -> Graph:
        return Graph(self.network)

    @cached_property
    def months(self) -> dict[str, MonthSummary]:
        """The dated months or, without any, the undated one."""
        dated = {key: month for key, month in self.summaries.items() if month.month != UNDATED}
        return dated or self.summaries

    @cached_property
    def model(self) -> CostModel:
        """With the cost function by which plans are forecast."""
        routed = [month.routing.cyclist_id for month in self.months.values() if month.routing]
        if not routed:
            return CostModel(self.graph, unfitted_cost_function(self.settings, self.graph))
        with reading(self.workspace) as db:
            cost_function = load_cost_function(db, routed[-1])
        return CostModel(self.graph, cost_function)

    @cached_property
    def pairs(self) -> Pairs | None:
        with reading(self.workspace) as db:
            network_ids = networks_of(db, self.months)
            if len(network_ids) != 1:
                return None
            inferred, traced = load_trip_ends(db, list(self.months))
            ridden = load_network(db, network_ids[0])
        graph = self.graph if ridden.links["geometry"].equals(self.network.links["geometry"]) else Graph(ridden)
        numbers, inferred = _with_ends(inferred, first=0)
        segment_ids, traced = _with_ends(traced, first=len(numbers))
        locations = locations_of(graph, numbers)
        segments = graph.segments[graph.segments["segment_id"].search_sorted(pl.Series(segment_ids))]
        of_locations = graph.plane.to_degrees(graph.xy_at(locations.arc, locations.position))
        of_segments = shapely.get_coordinates(shapely.centroid(shapes_of(segments)))
        ends = pl.DataFrame(np.vstack([of_locations, of_segments]), ["lon", "lat"], orient="row")
        trips = pl.concat([inferred, traced])
        return gather_pairs(self.graph, ends, trips, len(self.months)) if trips.height else None


def _with_ends(trips: pl.DataFrame, first: int) -> tuple[np.ndarray, pl.DataFrame]:
    """The distinct origins and destinations, and the trips with their `start` and `end` as positions from `first`."""
    ends = pl.concat([trips["origin"], trips["destination"]]).unique().sort()
    start, end = (ends.search_sorted(trips[name]).cast(pl.Int64) + first for name in ("origin", "destination"))
    return ends.to_numpy(), trips.select("month", "rides").with_columns(start=start, end=end)


def _by_counts(settings: Settings, lanes: pl.DataFrame, rides: _Rides, notes: list[str]) -> Measurement | None:
    city = settings.city
    if city.counters is None:
        notes.append(
            "There are no counts. Counts from before and after an opening, as counters under [city], would tell."
        )
        return None
    counts = read_counts(city.counters, city, StreetMap(rides.network.segments).bounds)
    sites = pl.concat(frame.select("site_id", "geometry") for frame in (counts.sites, counts.old_sites))
    found = count_panel(sites, counts.periods, lanes)
    if found is None:
        notes.append("The counts cannot tell what a lane did, as they are not of several months or years.")
        return None
    comparison = Comparison(found.panel)
    if not comparison.is_treated.any():
        notes.append(
            f"The counts cannot tell what a lane did. That takes a site within {REACH_M:.0f} m of it that was counted "
            "before and after it opened, and other sites that were counted at the same times."
        )
        return None
    notes += found.notes
    units = found.panel.units.with_columns(is_treated=comparison.is_treated)
    if unseen := units.filter(pl.col("opened_on").is_not_null(), ~pl.col("is_treated")).height:
        notes.append(f"{unseen:,} of the counting sites at new lanes lack a count before, or soon after, the opening.")
    forecasts = None
    if rides.pairs:
        forecasts = site_forecasts(rides.network, rides.model, rides.pairs, units, city.counters_at)
    if forecasts is None:
        notes.append(
            "The counts have no forecast beside them. That takes rides, and sites that lie on the street file."
        )
    return Measurement("counts", comparison, forecasts)


def _by_trips(rides: _Rides, notes: list[str]) -> Measurement | None:
    names = [month.month for month in rides.months.values() if month.month != UNDATED]
    if len(names) < 2:
        notes.append("The trips cannot tell what a lane did, as there are not several months of them.")
        return None
    periods = Periods.of(pl.Series([date.fromisoformat(f"{name}-01") for name in names]), monthly=True)
    if not new_lanes(rides.network.segments, periods).any():
        notes.append(f"The trips cannot tell what a lane did, as none opened between {names[0]} and {names[-1]}.")
        return None
    pairs = rides.pairs
    found = pairs and trip_panel(rides.network, rides.model, pairs, periods)
    comparison = Comparison(found.panel) if found else None
    if not (pairs and found and comparison and comparison.is_treated.any()):
        notes.append(
            "The trips cannot tell what a lane did. That takes origin-destination pairs along it with enough trips "
            "before and after it opened, and other pairs in the same months."
        )
        return None
    used = found.rides[np.isfinite(found.panel.logs) & np.isfinite(found.panel.dose)].sum()
    routed = sum(month.routed for month in rides.months.values())
    notes.append(
        f"The comparison of trips uses about {5 * round(20 * used / routed)}% of the routed rides. The others are of "
        "locations that were not served throughout, of rare pairs, of the months of building, or only touch a new "
        "lane."
    )
    return Measurement("trips", comparison, TripForecasts(found.gain_km), found.rides)
