"""Turning a month's matched rides into a version of its demand, which is stored in one transaction."""

from collections.abc import Mapping
from dataclasses import asdict

import polars as pl

from laneplan.models.demand import MonthSummary
from laneplan.models.errors import TransientError
from laneplan.models.fingerprint import fingerprint
from laneplan.models.month import UNDATED
from laneplan.models.settings import Settings
from laneplan.models.supply import MonthDemand
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps import log
from laneplan.steps.completeness import Completeness, completeness
from laneplan.steps.doubts import outcome_doubts, trusted_supply
from laneplan.steps.months import demand_settings_id, lookback, matcher_id, span
from laneplan.tasks.demand.decensoring import Correction, correct
from laneplan.tasks.demand.tables import PER_DAY, on_known_segments, ride_profile, segment_totals, weighted_routes
from laneplan.tasks.store.database import Database
from laneplan.tasks.store.deliveries import deliveries_digest
from laneplan.tasks.store.demands import has_demand, save_demand, set_month
from laneplan.tasks.store.matches import load_matches, matched_by
from laneplan.tasks.store.networks import current_network_id, load_segments
from laneplan.tasks.store.rides import month_rides
from laneplan.tasks.store.warehouse import writing

_ROUTED = pl.col("status").is_in(["matched", "inferred"])


def weigh_month(workspace: WorkspacePaths, settings: Settings, month: str, inputs_id: str) -> None:
    with writing(workspace) as db:
        rides = month_rides(db, settings.source_names, month, settings.zone, settings.kinds).rides
        if rides.is_empty():
            set_month(db, month, None, inputs_id)
            return
        covered = completeness(db, settings, month, rides)
        start, end = span(month, settings)
        stock = deliveries_digest(db, settings.source_names, start - lookback(settings), end, of_stock=True)
        groups = rides.group_by("vehicle_kind", "excluded").agg(pl.len(), pl.col("ride_id").bitwise_xor())
        content = groups.sort("vehicle_kind", "excluded").rows()
        demand_id = fingerprint(month, demand_settings_id(db, settings), content, stock, asdict(covered))
        if not has_demand(db, demand_id):
            summary, demand = _build(db, settings, month, rides, covered)
            save_demand(db, demand_id, current_network_id(db) or "", summary, demand)
            log.info(f"Demand {month}: {summary.corrected_per_day:,.0f} routed rides a day")
        set_month(db, month, demand_id, inputs_id)


def _build(
    db: Database, settings: Settings, month: str, rides: pl.DataFrame, covered: Completeness
) -> tuple[MonthSummary, MonthDemand]:
    matches = load_matches(db, month)
    corrections = {}
    doubts = list(covered.doubts)
    for source, source_days in covered.days.items():
        corrections[source], of_stock = _correction(db, settings, month, rides, source, source_days)
        doubts += of_stock
    days = pl.col("source").replace_strict(covered.days, return_dtype=pl.Float64)
    rides = (
        rides.join(matches.outcomes, on="ride_id", how="left", maintain_order="left")
        .join(pl.concat(c.weights for c in corrections.values()), on="ride_id", how="left", maintain_order="left")
        .with_columns(
            status=pl.coalesce("excluded", "status"),
            observed_per_day=pl.col("rides") / days,
            corrected_per_day=pl.col("rides") * pl.col("weight").fill_null(1.0).round(9) / days,
        )
    )
    if rides["status"].has_nulls():
        raise TransientError(f"more rides of {month} arrived while it was being matched", "Run the command again.")
    routes, notes = matches.routes, []
    older = matched_by(db, month).filter(pl.col("matcher_id") != matcher_id(db, settings))
    if count := rides.join(older, on="ride_id", how="semi").height:
        segments = load_segments(db, current_network_id(db) or "")
        kept = on_known_segments(routes.join(older, on="ride_id", how="semi"), segments)
        routes = pl.concat([routes.join(older, on="ride_id", how="anti"), kept])
        notes.append(
            f"{count:,} rides keep their earlier routes, where the streets are unchanged, as their points are erased"
        )
    if count := int(rides["by_vehicle"].sum()):
        notes.append(f"{count:,} rides got their points by vehicle and time, as the telemetry named no trip")
    routed = rides.filter(_ROUTED)
    routes = weighted_routes(routed, routes, settings.zone)
    by_source = {
        table: [getattr(c, table).with_columns(source=pl.lit(name)) for name, c in corrections.items() if c.basis]
        for table in ("areas", "stock")
    }
    areas, stock = (pl.concat(frames) if frames else pl.DataFrame() for frames in by_source.values())
    demand = MonthDemand(routes, segment_totals(routes), ride_profile(routed, settings.zone), areas, stock)
    summary = _summary(settings, month, rides, covered, corrections, areas, notes)
    doubts += outcome_doubts(rides)
    return summary.model_copy(update={"doubts": tuple(dict.fromkeys(doubts))}), demand


def _correction(
    db: Database, settings: Settings, month: str, rides: pl.DataFrame, source: str, days: float
) -> tuple[Correction, list[str]]:
    """A source's correction, and the doubts about the stock that it rests on."""
    if month == UNDATED:
        return Correction(), []
    own = rides.filter(source=source)
    supply, doubts = trusted_supply(db, settings, month, source, own)
    return correct(own, supply, span(month, settings), settings.zone, days, settings.demand), doubts


def _summary(
    settings: Settings,
    month: str,
    rides: pl.DataFrame,
    covered: Completeness,
    corrections: Mapping[str, Correction],
    areas: pl.DataFrame,
    notes: list[str],
) -> MonthSummary:
    counts = rides.group_by("status").agg(pl.col("rides").sum().round().cast(pl.Int64))
    outcomes = dict(counts.sort("rides", "status", descending=[True, False]).iter_rows())
    outcomes |= {"unusable": covered.unusable} if covered.unusable else {}
    traced = outcomes.get("matched", 0) + outcomes.get("off_street", 0)
    corrected = any(correction.basis for correction in corrections.values())
    return MonthSummary(
        month=month,
        days=max(covered.days.values()),
        gaps=tuple(covered.gaps),
        notes=tuple(notes),
        outcomes=outcomes,
        match_rate=outcomes.get("matched", 0) / traced if traced else None,
        mean_quality=rides.select(pl.col("quality").filter(pl.col("status") == "matched").mean().round(6)).item(),
        estimator=settings.demand.estimator if corrected else "none",
        stock_basis={source: correction.basis for source, correction in corrections.items()},
        capped_areas=int(areas["capped"].sum()) if corrected else 0,
        unknown_areas=areas["corrected_per_day"].null_count() if corrected else 0,
        **rides.filter(_ROUTED).select(pl.col(PER_DAY).sum().round(6)).row(0, named=True),
    )
