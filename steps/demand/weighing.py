"""Bringing months up to date: each is drafted, its pairs are routed, and it is stored whole or not at all."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps import Mapper
from laneplan.steps.demand.month_draft import MonthDraft, draft_month
from laneplan.steps.network.routing import RoutedPairs, route_pairs
from laneplan.steps.progress import finish_stage, month_work, say_of_month
from laneplan.steps.runner import on_all_cores
from laneplan.tasks.demand.months.tables import (
    summed_totals,
)
from laneplan.tasks.presenting.report.words import demand_words
from laneplan.tasks.store.demands import drop_unused_demands, has_demand, save_demand, set_month
from laneplan.tasks.store.networks import current_network_id, load_network
from laneplan.tasks.store.routes import save_blocks
from laneplan.tasks.store.warehouse import reading, writing

ROWS_AT_ONCE = 400_000
"""Months wait to be routed together until they have this many origin-destination pairs and matched routes."""


def weigh_months(
    workspace: WorkspacePaths,
    settings: Settings,
    due: Mapping[str, str],
    mapper: Mapper = on_all_cores,
) -> None:
    """`due` has the fingerprint of each month's inputs.

    Months with the same lanes are routed together, which gives the routes that each would get alone. The warehouse is
    not held meanwhile.
    """
    with reading(workspace) as db:
        network_id = current_network_id(db) or ""
        network = load_network(db, network_id)
    waiting: list[MonthDraft] = []

    def store_waiting() -> None:
        if waiting:
            with month_work("route", [draft.month for draft in waiting]):
                _route_and_store(workspace, network_id, waiting, mapper)
        for stored in waiting:
            say_of_month(f"Demand {stored.month}: {demand_words(stored.summary)}")
        waiting.clear()

    for month, inputs_id in sorted(due.items()):
        with month_work("weigh", [month]):
            draft = draft_month(workspace, settings, network, month, inputs_id)
        if draft is None:
            finish_stage("route", [month])
            continue
        if waiting and _costs_key(draft) != _costs_key(waiting[0]):
            store_waiting()
        waiting.append(draft)
        rows = sum(other.demand.pairs.height + other.demand.routes.height for other in waiting)
        if draft.riding is None or rows >= ROWS_AT_ONCE:
            store_waiting()
    store_waiting()
    with writing(workspace) as db:
        drop_unused_demands(db)


def _costs_key(draft: MonthDraft) -> str | None:
    return draft.riding.key if draft.riding else None


def _route_and_store(workspace: WorkspacePaths, network_id: str, drafts: Sequence[MonthDraft], mapper: Mapper) -> None:
    routed = RoutedPairs([[] for _ in drafts], [])
    if riding := drafts[0].riding:
        routed = route_pairs(workspace, riding, [draft.demand.pairs for draft in drafts], mapper)
    routing = drafts[0].summary.routing
    with writing(workspace) as db:
        if routing and not all(has_demand(db, draft.demand_id) for draft in drafts):
            save_blocks(db, routing.stored_under, routed.new_blocks)
        for draft, totals in zip(drafts, routed.totals, strict=True):
            demand = replace(draft.demand, segments=summed_totals([draft.demand.segments, *totals]))
            save_demand(db, draft.demand_id, network_id, draft.summary, demand)
            set_month(db, draft.month, draft.demand_id, draft.inputs_id)
