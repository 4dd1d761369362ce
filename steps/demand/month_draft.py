"""One month's demand before its pairs are routed: each ride's weight and outcome, the tables and the summary."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import NamedTuple

import polars as pl

from laneplan.models.demand import ROUTED, MonthSummary
from laneplan.models.errors import TransientError
from laneplan.models.fingerprint import fingerprint
from laneplan.models.month import UNDATED
from laneplan.models.network import Network
from laneplan.models.settings import Settings
from laneplan.models.supply import MonthDemand
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps.demand.completeness import Completeness, completeness, outcome_doubts, trusted_supply
from laneplan.steps.demand.inference import Inference, infer_pairs
from laneplan.steps.demand.months import demand_settings_id, fit_id, lookback, matcher_id, span, with_fit, zones_id
from laneplan.steps.network.routing import CostsOnStreets
from laneplan.tasks.demand.matching.filters import refusal_by_ends
from laneplan.tasks.demand.months.decensoring import Correction, correct
from laneplan.tasks.demand.months.tables import (
    PER_DAY,
    on_known_segments,
    ride_profile,
    segment_totals,
    weighted_routes,
)
from laneplan.tasks.reading.files.manifest import changed_meanwhile
from laneplan.tasks.store.database import Database
from laneplan.tasks.store.deliveries import deliveries_digest
from laneplan.tasks.store.demands import has_demand, set_month
from laneplan.tasks.store.matches import has_untraced, load_matched_routes, load_outcomes, matched_by
from laneplan.tasks.store.networks import current_network_id, load_segments
from laneplan.tasks.store.rides import month_rides
from laneplan.tasks.store.warehouse import reading, writing

LEARN_FROM_SHARE = 0.01
"""Fewer trips without a trace than this share of a month are not worth a fit, and get the default costs."""


@dataclass(frozen=True)
class MonthDraft:
    """A month's new version. Its `segments` still lack the trips of its pairs."""

    month: str
    inputs_id: str
    demand_id: str
    summary: MonthSummary
    demand: MonthDemand
    riding: CostsOnStreets | None


def draft_month(
    workspace: WorkspacePaths, settings: Settings, network: Network, month: str, inputs_id: str
) -> MonthDraft | None:
    """None if the month has no rides, or a stored version serves. It is then noted as up to date.

    `month` is YYYY-MM or `UNDATED`, and `inputs_id` is its fingerprint from `due_months`.
    """
    with reading(workspace) as db:
        rides = month_rides(db, settings.source_names, month, settings.zone, settings.kinds).rides
        zones = zones_id(settings, month)
        version = _version(db, settings, month, rides, zones) if rides.height or zones else None
        is_new = version is not None and not has_demand(db, version.demand_id)
        if version and is_new:
            corrections, doubts = _corrections(db, settings, month, rides, version.covered)
            rides = _weighed(db, settings, month, rides, version.covered, corrections)
            routes, notes = _matched_routes(db, settings, month, rides)
    inputs_id = with_fit(inputs_id, version and version.fit_id)
    if version is None or not is_new:
        with writing(workspace) as db:
            set_month(db, month, version and version.demand_id, inputs_id)
        return None

    routes = weighted_routes(rides.filter(pl.col("status").is_in(ROUTED)), routes, settings.zone)
    inference = None
    untraced = (rides["status"] == "untraced").arg_true()
    if len(untraced) or zones:
        untraced_rides = rides["rides"].gather(untraced).sum()
        learn = bool(zones) or untraced_rides >= LEARN_FROM_SHARE * float(rides["rides"].sum())
        inference = infer_pairs(workspace, settings, network, month, rides, learn=learn)
        rides = rides.with_columns(rides["status"].scatter(untraced, inference.status))
    if zones != zones_id(settings, month):
        raise changed_meanwhile("zones")
    demand = _tables(settings, rides, routes, corrections, inference)
    summary = _summary(settings, month, rides, version.covered, corrections, demand.areas, inference)
    doubts = [*version.covered.doubts, *doubts, *outcome_doubts(rides)]
    if inference:
        notes += inference.notes
    summary = summary.model_copy(update={"notes": tuple(notes), "doubts": tuple(dict.fromkeys(doubts))})
    return MonthDraft(month, inputs_id, version.demand_id, summary, demand, inference.riding if inference else None)


class _Version(NamedTuple):
    demand_id: str
    covered: Completeness
    fit_id: str | None


def _version(db: Database, settings: Settings, month: str, rides: pl.DataFrame, zones: str | None) -> _Version:
    """The id names all that the month's demand follows from."""
    covered = completeness(db, settings, month, rides)
    start, end = span(month, settings)
    stock = deliveries_digest(db, settings.source_names, start - lookback(settings), end, of_stock=True)
    groups = rides.group_by("vehicle_kind", "excluded").agg(pl.len(), pl.col("ride_id").bitwise_xor())
    content = groups.sort("vehicle_kind", "excluded").rows()
    may_infer = zones or (rides["points"] == 0).any() or has_untraced(db, month)
    routing = fit_id(db, settings, learn=True) if may_infer else None
    parts = (month, demand_settings_id(db, settings), content, stock, asdict(covered), zones, routing)
    return _Version(fingerprint(*parts), covered, routing)


def _corrections(
    db: Database, settings: Settings, month: str, rides: pl.DataFrame, covered: Completeness
) -> tuple[dict[str, Correction], list[str]]:
    corrections = {}
    doubts = []
    for source, days in covered.days.items():
        corrections[source], of_stock = _correction(db, settings, month, rides, source, days)
        doubts += of_stock
    return corrections, doubts


def _correction(
    db: Database, settings: Settings, month: str, rides: pl.DataFrame, source: str, days: float
) -> tuple[Correction, list[str]]:
    """A source's correction, and the doubts about the stock that it rests on."""
    if month == UNDATED:
        return Correction(), []
    own = rides.filter(source=source) if rides["source"].n_unique() > 1 else rides
    supply, doubts = trusted_supply(db, settings, month, source, own)
    return correct(own, supply, span(month, settings), settings.zone, days, settings.demand), doubts


def _weighed(
    db: Database,
    settings: Settings,
    month: str,
    rides: pl.DataFrame,
    covered: Completeness,
    corrections: Mapping[str, Correction],
) -> pl.DataFrame:
    """The rides with what each counts for in a day, and a `status`, which is `untraced` until a route is inferred."""
    outcomes = load_outcomes(db, month).select("ride_id", "status", "quality")
    weights = pl.concat([Correction().weights, *(correction.weights for correction in corrections.values())])
    by_ends = pl.coalesce(refusal_by_ends(settings.matching), pl.lit("untraced"))
    days = pl.col("source").replace_strict(covered.days).cast(pl.Float64)  # With only zones, there are none.
    rides = (
        rides.lazy()  # The filters then measure each ride once.
        .drop("trip_id", "vehicle_id", "start_station_id")
        .join(outcomes.lazy(), on="ride_id", how="left", maintain_order="left")
        .join(weights.lazy(), on="ride_id", how="left", maintain_order="left")
        .with_columns(
            status=pl.coalesce("excluded", "status", pl.when(pl.col("points") == 0).then(by_ends)),
            observed_per_day=pl.col("rides") / days,
            corrected_per_day=pl.col("rides") * pl.col("weight").fill_null(1.0).round(9) / days,
        )
        .collect()
    )
    if rides["status"].has_nulls():
        raise TransientError(f"more rides of {month} arrived while it was being matched", "Run the command again.")
    return rides.drop("weight")


def _matched_routes(
    db: Database, settings: Settings, month: str, rides: pl.DataFrame
) -> tuple[pl.DataFrame, list[str]]:
    """The stored routes of single rides, and what should be said about them."""
    routes = load_matched_routes(db, month)
    notes = []
    older = matched_by(db, month).filter(pl.col("matcher_id") != matcher_id(db, settings))
    older = older.join(routes, on="ride_id", how="semi")
    if count := rides.select("ride_id").join(older, on="ride_id", how="semi").height:
        segments = load_segments(db, current_network_id(db) or "")
        kept = on_known_segments(routes.join(older, on="ride_id", how="semi"), segments)
        routes = pl.concat([routes.join(older, on="ride_id", how="anti"), kept])
        notes.append(
            f"{count:,} rides keep their earlier routes, where the streets are unchanged, as their points are erased"
        )
    if count := int(rides["by_vehicle"].sum()):
        notes.append(f"{count:,} rides got their points by vehicle and time, as the telemetry named no trip")
    return routes, notes


def _tables(
    settings: Settings,
    rides: pl.DataFrame,
    routes: pl.DataFrame,
    corrections: Mapping[str, Correction],
    inference: Inference | None,
) -> MonthDemand:
    def of_sources(table: str) -> pl.DataFrame:
        frames = [getattr(c, table).with_columns(source=pl.lit(name)) for name, c in corrections.items() if c.basis]
        return pl.concat(frames) if frames else pl.DataFrame()

    times = rides.select("started_at", "ended_at", "rides", "status").filter(pl.col("status").is_in(ROUTED))
    return MonthDemand(
        routes=routes,
        pairs=inference.pairs if inference else pl.DataFrame(),
        segments=segment_totals(routes),
        profile=ride_profile(times, settings.zone),
        areas=of_sources("areas"),
        stock=of_sources("stock"),
    )


def _summary(
    settings: Settings,
    month: str,
    rides: pl.DataFrame,
    covered: Completeness,
    corrections: Mapping[str, Correction],
    areas: pl.DataFrame,
    inference: Inference | None,
) -> MonthSummary:
    mean_quality = rides.select(pl.col("quality").filter(pl.col("status") == "matched").mean().round(6)).item()
    rides = rides.select("status", "rides", *PER_DAY)
    if inference:
        rides = pl.concat([rides, inference.of_zones.select(rides.columns)])
    made = rides.filter(pl.col("status").is_in(["matched", "inferred"]))
    counts = rides.group_by("status").agg(pl.col("rides").sum())
    least = pl.when(pl.col("status") == "potential", pl.col("rides") > 0).then(1)  # A hamlet's is less than one trip.
    counts = counts.with_columns(pl.max_horizontal(pl.col("rides").round(), least).cast(pl.Int64))
    outcomes = dict(counts.filter(pl.col("rides") > 0).sort("rides", "status", descending=[True, False]).iter_rows())
    if covered.unusable:
        outcomes["unusable"] = covered.unusable
    traced = outcomes.get("matched", 0) + outcomes.get("off_street", 0)
    corrected = any(correction.basis for correction in corrections.values())
    return MonthSummary(
        month=month,
        days=max(covered.days.values(), default=1.0),
        gaps=tuple(covered.gaps),
        outcomes=outcomes,
        match_rate=outcomes.get("matched", 0) / traced if traced else None,
        mean_quality=mean_quality,
        estimator=settings.demand.estimator if corrected else "none",
        stock_basis={source: correction.basis for source, correction in corrections.items()},
        capped_areas=int(areas["capped"].sum()) if corrected else 0,
        unknown_areas=areas["corrected_per_day"].null_count() if corrected else 0,
        routing=inference and inference.routing,
        outings=inference.outings if inference else 0,
        **made.select(pl.col(PER_DAY).sum().round(6)).row(0, named=True),
    )
