"""The tables of plans that share their months and their estimate of all cyclists, as they may be published."""

import math
from collections.abc import Iterator, Sequence

import polars as pl

from laneplan.models.demand_kinds import DemandKind
from laneplan.models.plan import NearMiss, PlanRecord
from laneplan.tasks.disclosure.counts import is_shown
from laneplan.tasks.disclosure.estimates import ALL_RIDERS
from laneplan.tasks.disclosure.scores import Scale, disclosed_result
from laneplan.tasks.disclosure.window import Steps, Window, round_step

CURVE_POINTS = 40
"""From its first segment with a hidden month, the curve has this many points for each whole budget of the plan."""

_LEAST_POTENTIAL = 1.0  # Trips a day, from which a segment is listed for its potential alone.
_HAS_POTENTIAL = pl.col("potential_per_day") >= _LEAST_POTENTIAL


def disclosed_record(record: PlanRecord, chosen: pl.DataFrame, window: Window, crossings: pl.DataFrame) -> PlanRecord:
    """`chosen` are the network's rows of the plan's segments, and `crossings` the published gains of its crossings."""
    result = record.result
    is_given = record.scenario.given_segments is not None and result.status == "heuristic"
    benefit = result.final.objective - result.baseline + result.costs_in_objective
    ids = [*chosen["segment_id"], *crossings["segment_id"]]
    steps = window.steps(ids, benefit, at_least_a_block=is_given, over_crossings=sum(crossings["trips_per_day"]))
    hide_today = _is_built_though_quiet(record, chosen, window)
    disclosed = disclosed_result(result, steps, hide_today=hide_today, is_given=is_given)
    disclosed = disclosed.model_copy(update={"nearest": tuple(_near_misses(result.nearest, window))})
    if record.is_for_access:  # Its objective counts homes, and tells of no ride.
        disclosed = result.model_copy(
            update={name: getattr(disclosed, name) for name in ("measures", "measures_before")}
        )
    return record.model_copy(update={"result": disclosed})


def _near_misses(nearest: Sequence[NearMiss], window: Window) -> Iterator[NearMiss]:
    """A ratio follows the rides. So too few leave a work out, and any that are hidden leave its ratio one digit."""
    for miss in nearest:
        if window.threshold_per_day and 0 < miss.rides < window.min_count:
            continue
        ratio = miss.benefit_cost_ratio
        if ratio > 0 and window.steps(miss.segment_ids, 0.0).score:
            ratio = Scale(0.0, 10.0 ** math.floor(math.log10(ratio))).down(ratio)
        yield NearMiss(name=miss.name, length_m=miss.length_m, benefit_cost_ratio=ratio)


def plan_flows(
    plan_ids: pl.DataFrame,
    chosen: pl.DataFrame,
    predicted: pl.DataFrame,
    riders: pl.DataFrame,
    window: Window,
    trip_response: float | None,
) -> pl.DataFrame:
    """`chosen` has the `plan_id` and `segment_id` of all that these plans build.

    `predicted` are the plans' stored flows, and `riders` the segments' estimates of all cyclists. `trip_response` is
    the appraisal's.
    """
    flows = window.flows.join(riders, on="segment_id", how="left")
    listed = flows.filter(pl.col("is_enough") | _HAS_POTENTIAL)
    keys = ["plan_id", "segment_id"]
    moved = _predicted_flows(predicted, window)
    rows = pl.concat(
        [
            plan_ids.join(listed.select("segment_id"), how="cross"),
            chosen.join(riders, on="segment_id", how="semi").select(keys),
            moved.select(keys),
        ]
    )
    rows = rows.unique().join(flows, on="segment_id").join(moved, on=keys, how="left")
    inferred_share = pl.col("inferred_rides") / pl.col("rides")
    per_day = ("observed_per_day", "corrected_per_day", "before_per_day", "after_per_day", "census_per_day")
    return rows.select(
        *keys,
        *(_two_digits(pl.col(column)) for column in (*per_day, *ALL_RIDERS)),
        _two_digits(pl.col("potential_per_day").replace(0.0, None)),
        moved_per_day=(_two_digits(pl.col("after_per_day")) - _two_digits(pl.col("before_per_day").fill_null(0))).round(
            2
        ),
        new_trips_per_day=_two_digits(pl.col("passing_m") / 1000 * pl.lit(trip_response, pl.Float64)),
        inferred_share=pl.when("is_split_shown").then(inferred_share.round(1)).otherwise(inferred_share.round()),
    ).sort(keys)


def plan_corridors(
    corridors: pl.DataFrame, chosen: pl.DataFrame, riders: pl.DataFrame, window: Window, score_steps: dict[int, float]
) -> pl.DataFrame:
    """The stored corridors, with the riders along each. `score_steps` are those of each plan's objective."""
    length = pl.col("length_m")

    def along(column: str) -> pl.Expr:
        return (pl.col(column).fill_null(0.0) * length).sum() / length.sum()

    estimated_m = length.filter(pl.col("all_riders_per_day").is_not_null()).sum()
    members = chosen.join(window.flows, on="segment_id").join(riders, on="segment_id", how="left")
    figures = members.group_by("plan_id", "corridor").agg(
        pl.col("is_exact").all(),
        is_enough=is_shown(along("rides").round(6), window.min_count),
        riders_per_day=along("corrected_per_day"),
        potential_per_day=along("potential_per_day"),
        all_riders_per_day=((pl.col("all_riders_per_day") * length).sum() / estimated_m).fill_nan(None),
    )
    stored = corridors.drop("rides", "riders_per_day", "potential_per_day", "all_riders_per_day")
    potential = pl.when(pl.col("potential_only").is_not_null()).then("potential_per_day")
    step = pl.col("plan_id").replace_strict(score_steps, return_dtype=pl.Float64)
    lost = pl.when("is_exact").then("utility_lost").otherwise(_down(pl.col("utility_lost"), step))
    return (
        stored.join(figures, on=["plan_id", "corridor"])
        .with_columns(
            _two_digits(pl.col("all_riders_per_day")),
            riders_per_day=pl.when("is_enough").then(_two_digits(pl.col("riders_per_day"))),
            potential_per_day=_two_digits(potential),
            utility_lost=pl.when(pl.col("is_enough") | (potential >= _LEAST_POTENTIAL)).then(lost),
        )
        .drop("is_exact", "is_enough")
        .sort("plan_id", "corridor")
    )


def with_homes_lost(shown: pl.DataFrame, stored: pl.DataFrame, key: str, for_access: Sequence[int]) -> pl.DataFrame:
    """Give the works of the plans `for_access` their stored `utility_lost` back, as it counts homes and no ride."""
    exact = stored.filter(pl.col("plan_id").is_in(for_access)).select("plan_id", key, "utility_lost")
    return shown.update(exact, on=["plan_id", key])


def plan_crossings(crossings: pl.DataFrame, gains: pl.DataFrame, score_steps: dict[int, float]) -> pl.DataFrame:
    """The stored crossings, with the riders over each. `gains` have passed the gate, and have a `has_estimate`."""
    rows = crossings.join(gains, left_on=["plan_id", "crossing_id"], right_on=["plan_id", "segment_id"])
    step = pl.col("plan_id").replace_strict(score_steps, return_dtype=pl.Float64)
    is_shown = pl.col("trips_per_day") > 0
    lost = pl.when(step == 0).then("utility_lost").otherwise(_down(pl.col("utility_lost"), step))
    return rows.select(
        *crossings.drop("utility_lost").columns,
        riders_per_day=pl.when(is_shown).then(_two_digits(pl.col("trips_per_day"))),
        all_riders_per_day=pl.when(is_shown, "has_estimate").then(_two_digits(pl.col("today"))),
        utility_lost=pl.when(is_shown).then(lost),
    ).sort("plan_id", "number")


def plan_districts(districts: pl.DataFrame, chosen_ids: pl.Series, window: Window) -> pl.DataFrame:
    """One plan's stored districts. A small district's shares come in larger steps, as a hidden count weighs more."""
    of_city = window.steps(chosen_ids, 0.0, at_least_a_block=True).distance_share
    steps = pl.Series([round_step(of_city / (share or 1)) for share in districts["riding_share"]], dtype=pl.Float64)

    def shown(column: str, step: pl.Expr) -> pl.Expr:
        step = step.clip(0.001, 1.0)
        nearest = ((pl.col(column) / step).round() * step).round(3)
        return pl.when(is_shown(pl.col("rides"), window.min_count)).then(nearest).alias(column)

    coverage = (shown(column, pl.lit(steps)) for column in ("coverage_before", "coverage_after"))
    return districts.with_columns(shown("riding_share", pl.lit(of_city)), *coverage).drop("rides")


def plan_analysis(
    record: PlanRecord, chosen: pl.DataFrame, stored: dict[str, pl.DataFrame], window: Window
) -> dict[str, pl.DataFrame]:
    """One plan's stored `curve`, `candidates` and `tradeoffs`. `all_curve_entries` is for its appraisal only."""
    curve = stored["curve"].sort("budget", "length_km")
    entries = stored["candidates"].join(window.flows, on="segment_id", how="left")
    entries = entries.with_columns(pl.col("is_exact").fill_null(window.min_count == 1 or not window.threshold_per_day))
    on_curve = entries.drop_nulls("enters_at_budget")
    today, last = curve.row(0, named=True), curve.row(-1, named=True)
    steps = window.steps(on_curve["segment_id"], last["objective"] - today["objective"])
    tradeoffs = stored["tradeoffs"]
    if steps.score:
        first_hidden = min(on_curve.filter(~pl.col("is_exact"))["enters_at_budget"])
        spacing = (record.scenario.limit or last["budget"] or 1.0) / CURVE_POINTS
        hide_today = _is_built_though_quiet(record, chosen, window)
        coverage = Scale.from_today(today["coverage"], steps.distance_share, hide_today=hide_today)
        curve = _thinned(curve, first_hidden, spacing, steps, hide_today)
        entries = entries.with_columns(_spaced(pl.col("enters_at_budget"), first_hidden, spacing))
        tradeoffs = tradeoffs.with_columns(_on_scale("coverage", coverage), (pl.col("mean_run_m") / 10).round() * 10)
    # A segment's rank on the curve tells its gain. For one with few rides, that is public only if others ask for it.
    kinds = record.result.demand_kinds
    has_public_rides = pl.col("shown_part") > 0
    for_today = pl.col("is_enough") & (has_public_rides | (DemandKind.CENSUS in kinds))
    for_potential = _HAS_POTENTIAL & (has_public_rides | (DemandKind.POTENTIAL in kinds))
    is_public = for_today | for_potential | record.is_for_access
    candidates = entries.filter(is_public | pl.col("segment_id").is_in(chosen["segment_id"].implode()))
    candidates = candidates.with_columns(pl.when(is_public).then("enters_at_budget"))
    return {
        "plan_curve": curve,
        "plan_candidates": candidates.select(stored["candidates"].columns).sort("segment_id"),
        "plan_tradeoffs": tradeoffs,
        "all_curve_entries": entries.select("plan_id", "segment_id", budget="enters_at_budget").drop_nulls(),
    }


def _thinned(curve: pl.DataFrame, first_hidden: float, spacing: float, steps: Steps, hide_today: bool) -> pl.DataFrame:
    """A step of the whole curve is one segment: its length would name it, and its gain would tell its rides."""
    today = curve.row(0, named=True)
    score = Scale.from_today(today["objective"], steps.score, hide_today=hide_today)
    coverage = Scale.from_today(today["coverage"], steps.distance_share, hide_today=hide_today)
    is_exact = (pl.col("budget") < first_hidden) | (pl.int_range(pl.len()) == 0)
    rounded = [
        pl.col("length_km").round(1),
        _on_scale("objective", score),
        _on_scale("upper_bound", score) + score.step,
        _on_scale("coverage", coverage),
    ]
    early = curve.filter(is_exact)
    later = curve.filter(~is_exact).with_columns(_spaced(pl.col("budget"), first_hidden, spacing))
    # A point stands for a slightly larger budget than it spends, which only the next point's bound covers.
    later = later.unique("budget", keep="last", maintain_order=True).with_columns(pl.col("upper_bound").shift(-1))
    return pl.concat([early.with_columns(rounded) if hide_today else early, later.with_columns(rounded)])


def _spaced(budget: pl.Expr, first_hidden: float, spacing: float) -> pl.Expr:
    return pl.when(budget < first_hidden).then(budget).otherwise((budget / spacing - 1e-9).ceil() * spacing)


def _predicted_flows(predicted: pl.DataFrame, window: Window) -> pl.DataFrame:
    """The flow before is today's, so both lose its hidden part. Riders who move count unless they are too few."""
    before = pl.col("before_per_day")
    has_forecast = pl.col("passing_m").is_not_null()  # Otherwise the flows are in the scenario's own weights.
    of_rides = pl.min_horizontal(before, pl.col("corrected_per_day").fill_null(0.0))
    shown = pl.when(has_forecast).then(of_rides).otherwise(before * pl.col("shown_part"))
    moved = pl.col("after_per_day") - before
    are_few = has_forecast & (moved.abs() < window.threshold_per_day) & (window.min_count > 1)
    after = (shown + pl.when(are_few).then(0.0).otherwise(moved)).clip(0)
    part_shown = pl.when(pl.col("after_per_day") > 0).then(after / pl.col("after_per_day")).otherwise(0.0)
    rows = predicted.join(window.flows, on="segment_id").select(
        "plan_id",
        "segment_id",
        passing_m=pl.col("passing_m") * part_shown,
        before_per_day=pl.when("is_enough", shown > 0).then(shown),
        after_per_day=pl.when((pl.col("is_enough") & (shown > 0)) | (after >= window.threshold_per_day)).then(after),
    )
    return rows.drop_nulls("after_per_day")


def _is_built_though_quiet(record: PlanRecord, chosen: pl.DataFrame, window: Window) -> bool:
    """Whether the plan insists on a segment with a hidden month that other plans take for a lane today."""
    quiet = chosen.filter(record.scenario.needs_no_lane())
    return bool(window.steps(quiet["segment_id"], 0.0).score)


def _on_scale(column: str, scale: Scale) -> pl.Expr:
    return _down(pl.col(column) - scale.origin, pl.lit(scale.step)) + scale.origin


def _down(value: pl.Expr, step: pl.Expr) -> pl.Expr:
    return ((value / step + 1e-9).floor() * step).round(12)


def _two_digits(value: pl.Expr) -> pl.Expr:
    return pl.when(value >= 1).then(value.round_sig_figs(2)).otherwise(value.round(1, mode="half_away_from_zero"))
