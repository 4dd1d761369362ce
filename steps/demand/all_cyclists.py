"""Comparing the flows with counts, and estimating all cyclists on each street."""

import polars as pl

from laneplan.models.counts import AllRiders, RiderEstimate
from laneplan.models.demand import MonthSummary
from laneplan.models.demand_kinds import DemandKind, over_months
from laneplan.models.fingerprint import fingerprint
from laneplan.models.plan import month_shares
from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps import log
from laneplan.tasks.disclosure.counts import shown_flows
from laneplan.tasks.reading.files.manifest import read_steadily
from laneplan.tasks.store.demands import current_months, load_monthly_flows, networks_of
from laneplan.tasks.store.networks import load_network
from laneplan.tasks.store.riders import current_riders_id, find_estimate, save_riders, set_current_riders
from laneplan.tasks.store.warehouse import reading, writing


def estimate_riders(workspace: WorkspacePaths, settings: Settings) -> RiderEstimate | None:
    """Bring the current estimate up to date with the months and the city's counts. None if there can be none."""
    with reading(workspace) as db:
        months = {key: month for key, month in current_months(db).items() if month.routed}
        # A share of no ride at all would tell that nobody cycles.
        has_share = settings.city.bike_share_part and any(month.corrected_per_day for month in months.values())
        can_estimate = (settings.city.counters or has_share) and len(networks_of(db, months)) == 1
        current_id = current_riders_id(db)

    def known_or_new(version: str) -> RiderEstimate | AllRiders | None:
        riders_id = fingerprint(list(months), version)
        with reading(workspace) as db:
            known = find_estimate(db, riders_id)
        return known or _estimated(workspace, settings, months, riders_id)

    found = read_steadily(settings, "counts", known_or_new) if can_estimate else None
    estimate = found.estimate if isinstance(found, AllRiders) else found
    riders_id = estimate.riders_id if estimate else None
    if riders_id != current_id:
        with writing(workspace) as db:
            if isinstance(found, AllRiders):
                save_riders(db, found, settings.privacy.min_count)
            set_current_riders(db, riders_id)
    return estimate


def _estimated(
    workspace: WorkspacePaths, settings: Settings, months: dict[str, MonthSummary], riders_id: str
) -> AllRiders | None:
    """From the flows as `street_demand` publishes them, so that the estimate gives no hidden count away."""
    from laneplan.steps.counters import counts_on_streets  # These take a second to load, and are seldom needed.
    from laneplan.steps.demand.cost_function import unfitted_cost_function
    from laneplan.tasks.demand.all_cyclists.estimate import riders_from_counts, riders_from_share
    from laneplan.tasks.network.graph.graph import Graph
    from laneplan.tasks.network.routing.centrality import inbound_traffic, through_routes
    from laneplan.tasks.network.routing.costs import CostModel

    with reading(workspace) as db:
        network = load_network(db, networks_of(db, months)[0])
        monthly_flows = load_monthly_flows(db, months)
    # The estimate scales one kind of demand: the rides or, without any, a census.
    sample = DemandKind.RIDES if monthly_flows["rides"].sum() else DemandKind.CENSUS
    shown = over_months(shown_flows(monthly_flows, settings.privacy.min_count), month_shares(months))
    flows = shown.group_by("segment_id").agg(flow=pl.col(sample.per_day).sum().round(6)).filter(pl.col("flow") > 0)
    segments = network.segments.join(flows, on="segment_id", how="left").sort("segment_id")
    city = settings.city
    if city.counters is None:
        if sample is DemandKind.CENSUS:  # It is of all cyclists already, and as a rule of their way to work.
            return riders_from_share(riders_id, segments, 1.0, "working-days")
        return riders_from_share(riders_id, segments, city.bike_share_part or 1.0, "all-days")
    placed = counts_on_streets(city.counters, settings, segments)
    if placed is None:
        log.warning(f"No site in {city.counters.name} lies on the street file, so all cyclists are not estimated")
        return None
    counts, sites, notes = placed
    graph = Graph(network)
    model = CostModel(graph, unfitted_cost_function(settings, graph))
    through = through_routes(model)
    segments = segments.with_columns(inbound=inbound_traffic(model, segments["flow"].fill_null(0.0).to_numpy()))
    return riders_from_counts(riders_id, segments, through, sites, notes, counts.mean_of, city.counters_at)
