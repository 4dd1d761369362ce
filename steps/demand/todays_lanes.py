"""Plans start from today's lanes. So months that were routed before a lane opened get a second version for them."""

import polars as pl

from laneplan.models.demand import MonthSummary
from laneplan.models.fingerprint import fingerprint
from laneplan.models.network import Network
from laneplan.models.supply import MonthDemand
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps.runner import on_all_cores
from laneplan.tasks.demand.months.tables import segment_totals, summed_totals
from laneplan.tasks.store.demands import check_demands, find_demand, has_demand, load_pairs, load_routes, save_demand
from laneplan.tasks.store.routes import load_cost_function, save_blocks
from laneplan.tasks.store.warehouse import reading, writing


def on_todays_lanes(
    workspace: WorkspacePaths, months: dict[str, MonthSummary], network_id: str, network: Network
) -> dict[str, MonthSummary]:
    """The same months, by the ids of the versions whose inferred routes know every lane. Traces keep their routes."""
    today_ids = {key: fingerprint(key, "today") for key, month in months.items() if _lacks_lanes(month)}
    if not today_ids:
        return months
    with reading(workspace) as db:
        due = {key: months[key] for key, today_id in today_ids.items() if not has_demand(db, today_id)}
    by_cost_function: dict[str, dict[str, MonthSummary]] = {}
    for key, month in due.items():
        assert month.routing is not None
        by_cost_function.setdefault(month.routing.cyclist_id, {})[key] = month
    for cyclist_id, of_cost_function in by_cost_function.items():
        _route_again(workspace, of_cost_function, today_ids, cyclist_id, network_id, network)
    ids = [today_ids.get(key, key) for key in months]
    with reading(workspace) as db:
        check_demands(db, ids)
        return {key: find_demand(db, key) for key in ids}


def _lacks_lanes(month: MonthSummary) -> bool:
    return month.routing is not None and month.routing.later_segments > 0


def _route_again(
    workspace: WorkspacePaths,
    months: dict[str, MonthSummary],
    today_ids: dict[str, str],
    cyclist_id: str,
    network_id: str,
    network: Network,
) -> None:
    from laneplan.steps.network.routing import CostsOnStreets, route_pairs  # The routers take a second to load.

    with reading(workspace) as db:
        check_demands(db, months)
        riding = CostsOnStreets(cyclist_id, network, load_cost_function(db, cyclist_id))
        pairs_by_month = [load_pairs(db, key) for key in months]
    routed = route_pairs(workspace, riding, pairs_by_month, on_all_cores)
    today = {"routes_id": riding.model.digest, "later_segments": 0}
    nothing = pl.DataFrame()
    with writing(workspace) as db:
        check_demands(db, months)
        save_blocks(db, riding.model.digest, routed.new_blocks)
        for (key, month), pairs, totals in zip(months.items(), pairs_by_month, routed.totals, strict=True):
            assert month.routing is not None
            matched = load_routes(db, [key]).drop("demand_id")
            segments = summed_totals([segment_totals(matched), *totals])
            summary = month.model_copy(update={"routing": month.routing.model_copy(update=today)})
            demand = MonthDemand(matched, pairs, segments, nothing, nothing, nothing)
            save_demand(db, today_ids[key], network_id, summary, demand)
