"""What a command or a flow says when it is done."""

from collections.abc import Iterable, Sequence

import polars as pl

from laneplan.models.demand import MonthSummary
from laneplan.models.doubts import month_doubts, stray_months, too_high_a_ratio
from laneplan.models.month import UNDATED
from laneplan.models.plan import PlanRecord
from laneplan.models.workspace import WorkspacePaths
from laneplan.tasks.report import words
from laneplan.tasks.report.engineering import extra_worth_words, room_words, unspent_words, works_words
from laneplan.tasks.report.flow_words import counts_words, routing_words
from laneplan.tasks.report.worth_words import Row, appraisal_words
from laneplan.tasks.terminal.layout import paragraph, printable, table

_MONTHS_SHOWN = 3
_DOUBTS_SHOWN = 6
_CORRIDORS_SHOWN = 5


def run_summary(workspace: WorkspacePaths, months: Sequence[MonthSummary], rejected: int, plans: Sequence[str]) -> str:
    """`rejected` counts the rows that could not be used, and `plans` are the summaries of the run's plans."""
    warnings = words.month_warnings(months)
    is_stray = stray_months(months)
    strays = [month for month in months if month.month in is_stray]
    months = [month for month in months if month.month not in is_stray]
    parts = [month_summary(month, warnings[month.month]) for month in months[-_MONTHS_SHOWN:]]
    parts += [
        f"{month.month}: only {words.counted(month.rides, 'ride')}, at the edge of the month beside it."
        for month in strays[-_MONTHS_SHOWN:]
    ]
    if earlier := months[:-_MONTHS_SHOWN]:
        parts.insert(0, _earlier_months(earlier))
    if not months:
        parts.append("The snapshots of stock are stored. There are no rides yet, so there is no plan.")
    if rejected:
        parts.append(f"{words.counted(rejected, 'row')} could not be used; `laneplan status` says why.")
    parts += plans
    report = f"\nReport:  {workspace.report}" if plans else ""
    return "\n\n".join([*parts, f"Results: {workspace.results}{report}"])


def _earlier_months(months: Sequence[MonthSummary]) -> str:
    line = words.counted(len(months), "earlier month")
    if lacking := words.listed(month.month for month in months if not month.complete):
        line += f", incomplete: {lacking}"
    doubts = [f"Warning for {month}: {doubt}" for month, found in month_doubts(months).items() for doubt in found]
    lines = [f"{line}.", *map(paragraph, doubts[-_DOUBTS_SHOWN:])]
    if len(doubts) > _DOUBTS_SHOWN:
        lines.append(f"  `laneplan status` shows {len(doubts) - _DOUBTS_SHOWN} more.")
    return "\n".join(lines)


def month_summary(month: MonthSummary, warnings: Sequence[str], most_warnings: int | None = 10) -> str:
    verb = "taken as" if month.month == UNDATED else "in"
    lines = [f"{month.month}: {words.counted(month.rides, 'ride')} {verb} {words.counted(month.days, 'day')}"]
    lines += [f"  {count:>9,} {words.OUTCOME_WORDS.get(status, status)}" for status, count in month.outcomes.items()]
    if month.match_rate is not None and month.mean_quality is not None:
        lines.append(
            paragraph(
                f"{month.match_rate:.1%} of the usable traces matched, with a mean quality of {month.mean_quality:.2f}."
            )
        )
    if routing := routing_words(month):
        lines.append(paragraph(routing))
    lines.append(paragraph(words.correction_words(month)))
    lines += [paragraph(f"Warning: {warning}") for warning in warnings[:most_warnings]]
    if most_warnings and len(warnings) > most_warnings:
        lines.append(f"  `laneplan status` shows {len(warnings) - most_warnings} more.")
    return "\n".join(lines)


def plan_summary(record: PlanRecord, corridors: pl.DataFrame, appraisal: Row | None = None) -> str:
    """`appraisal` is the whole plan's row of `plan_appraisals`."""
    final, result = record.result.final, record.result
    cost = "" if final.cost is None else f", for {words.money(final.cost, record.data.currency)}"
    bound = "no bound" if final.upper_bound is None else f"upper bound {final.upper_bound:,.2f}, gap {final.gap:.3%}"
    doubt = too_high_a_ratio(appraisal["benefit_cost_ratio"]) if appraisal else None
    sentences = [
        words.benefit_words(record)
        if corridors.height
        else "No ridden street that lacks a lane fits the budget and the rules.",
        room_words(corridors),
        unspent_words(record),
        appraisal and appraisal_words(appraisal),
        doubt and f"Warning: {doubt}.",
        words.proof_words(record),
        f"Objective {final.objective:,.2f}, {bound} ({words.model_words(record.scenario)}).",
        result.objective_step and f"Both are rounded to hide small counts, in steps of {result.objective_step:g}.",
        extra_worth_words(record),
        words.min_project_words(record),
        record.changes and f"Since version {record.version - 1}: {words.change_words(record.changes)}.",
        result.milp_licence and f"Solver: {result.milp_licence}.",
        *(counts_words(record.data.riders) if record.data.riders else ()),
        _potential_words(corridors),
        *record.data.notes,
        *(f"Warning: {lack}" for lack in record.data.street_lacks),
    ]
    projects = words.counted(corridors.height, "corridor")
    lines = [f"Plan {record.label}: {final.length_km:.1f} km of new lanes in {projects}{cost}"]
    lines += [paragraph(sentence) for sentence in sentences if sentence]
    for corridor in corridors.head(_CORRIDORS_SHOWN).iter_rows(named=True):
        where = printable(words.corridor_words(corridor))
        lines.append(f"  {corridor['corridor']:>3}. {where} ({works_words(corridor)})")
    return "\n".join(lines)


def _potential_words(corridors: pl.DataFrame) -> str | None:
    asked = corridors.filter("potential_only")
    if corridors["potential_only"].is_null().all():
        return None
    if asked.is_empty():
        return "No corridor depends on the potential: a plan for today's riders builds most of each."
    names = words.listed(f"{number}. {name}" for number, name in asked.select("corridor", "name").rows())
    return f"Only the potential asks for {sum(asked['length_m']) / 1000:.1f} km of it: {names}."


def plans_table(records: Iterable[PlanRecord]) -> str:
    rows = [
        (
            record.plan_id,
            record.label,
            f"{record.created_at:%Y-%m-%d}",
            words.budget_words(record.scenario.limit, record),
            words.model_words(record.scenario),
            f"{record.result.final.length_km:.2f}",
            f"{record.result.measures.distance_coverage_ratio:.1%}",
            f"{record.result.final.objective:,.1f}",
            "no bound" if record.result.final.gap is None else f"{record.result.final.gap:.3%}",
        )
        for record in records
    ]
    return table(("id", "plan", "made", "budget", "model", "km", "coverage", "objective", "gap"), rows)
