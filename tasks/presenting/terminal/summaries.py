"""What a command or a flow says when it is done."""

from collections.abc import Iterable, Iterator, Sequence

from laneplan.models.demand import MonthSummary
from laneplan.models.doubts import stray_months, too_high_a_ratio
from laneplan.models.month import BACKFILL_MONTHS, UNDATED
from laneplan.models.plan import PlanRecord
from laneplan.models.published import PlanBrief
from laneplan.models.units import Units
from laneplan.models.workspace import WorkspacePaths
from laneplan.tasks.presenting.report import access_words, advice, engineering, forecast_words, words
from laneplan.tasks.presenting.report.appraisal_words import Row, appraisal_words, ratio
from laneplan.tasks.presenting.report.flow_words import counts_words, routing_words
from laneplan.tasks.presenting.terminal.backfills import months_summary
from laneplan.tasks.presenting.terminal.layout import paragraph, printable, table

_STRAYS_SHOWN = 3
_WORKS_SHOWN = 5


def run_summary(workspace: WorkspacePaths, months: Sequence[MonthSummary], rejected: int, plans: Sequence[str]) -> str:
    """`rejected` counts the rows that could not be used, and `plans` are the summaries of the run's plans."""
    warnings = words.month_warnings(months)
    is_stray = stray_months(months)
    strays = [month for month in months if month.month in is_stray]
    months = [month for month in months if month.month not in is_stray]
    if len(months) >= BACKFILL_MONTHS:
        parts = [months_summary(months, warnings)]
    else:
        parts = [month_summary(month, warnings[month.month]) for month in months]
    parts += [
        f"{month.month}: only {words.counted(month.rides, 'ride')}, at the edge of the month beside it."
        for month in strays[-_STRAYS_SHOWN:]
    ]
    if not months:
        parts.append("The snapshots of stock are stored. There are no rides yet, so there is no plan.")
    if rejected:
        parts.append(f"{words.counted(rejected, 'row')} could not be used; `laneplan status` says why.")
    parts += plans
    report = f"\nReport:  {workspace.report}" if plans else ""
    return "\n\n".join([*parts, f"Results: {workspace.results}{report}"])


def month_summary(month: MonthSummary, warnings: Sequence[str], most_warnings: int | None = 10) -> str:
    if set(month.outcomes) == {"potential"}:
        expected = f"No ride was observed. A model expects {words.counted(month.rides, 'trip')} a day."
        return "\n".join([expected, *map(paragraph, warnings[:most_warnings])])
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


def plan_summary(plan: PlanBrief) -> str:
    record = plan.record
    cost = record.result.final.cost
    extent = advice.extent_words(plan.works, plan.units) or "nothing is built"
    price = f", for {words.money(cost, record.data.currency)}" if cost else ""
    lines = [f"Plan {record.label}: {extent}{price}"]
    lines += _paragraphs(
        [access_words.access_sentence(plan.access, record), access_words.surrogate_homes_words(record)]
    )
    if plan.works:
        lines += _paragraphs(_effect_sentences(plan))
    else:
        why_empty = advice.empty_words(record)
        if record.result.nearest:
            why_empty += " These come nearest:"
        lines.append(paragraph(why_empty))
        lines += [paragraph(f"- {line}") for line in advice.nearest_words(record, plan.units)]
    lines += _paragraphs([*_method_sentences(record, plan.units), *_data_sentences(plan)])
    for works in (plan.corridors, plan.crossings):
        lines += [work_line(work, plan.units, record) for work in works[:_WORKS_SHOWN]]
        if rest := works[_WORKS_SHOWN:]:
            lines.append(f"       The report has {words.counted(len(rest), 'more ' + rest[0]['part'])}.")
    return "\n".join(lines)


def work_line(work: Row, units: Units, record: PlanRecord) -> str:
    """A corridor or a crossing, and under it its riders and its return."""
    if work["part"] == "corridor":
        what = f"{units.m_words(work['length_m'])}, {engineering.treatment_words(work)}"
    else:
        what = f"crossing at stress {work['stress']}"
    line = printable(f"  {advice.label_words(work):>3}. {advice.name_words(work)} ({what})")
    figures = []
    if record.is_for_access:
        figures.append(f"serves {words.about(work['utility_lost'] or 0)} homes")
    if (forecast := work["forecast"]) and not record.has_only_potential:
        figures.append(f"{forecast_words.change_words(forecast)} {forecast['counts']} a day".replace("→", "to"))
    if work["benefit_cost_ratio"] is not None:
        figures.append(f"returns {ratio(work['benefit_cost_ratio'])} times its cost")
    if advice.reservation_of(work):
        figures.append("set apart")
    return f"{line}\n       {', '.join(figures)}" if figures else line


def _paragraphs(sentences: Iterable[str | None]) -> list[str]:
    return [paragraph(sentence) for sentence in sentences if sentence]


def _effect_sentences(plan: PlanBrief) -> Iterator[str | None]:
    if plan.record.has_only_potential:
        yield access_words.NO_OBSERVED_RIDE
    elif plan.forecast:
        yield forecast_words.riders_words(plan.forecast, forecast_words.where_words(plan))
        yield forecast_words.new_trips_words(plan.forecast)
        if plan.forecast["counts"] == "trips":
            yield forecast_words.OF_THE_DATA
    else:
        yield forecast_words.NO_FORECAST
    if plan.appraisal:
        yield appraisal_words(plan.appraisal)
        if doubt := too_high_a_ratio(plan.appraisal["benefit_cost_ratio"]):
            yield f"Warning: {doubt}."
    yield engineering.unspent_words(plan.record, plan.units)
    yield f"It has {advice.count_words(plan.works)}. {advice.reservation_words(plan.works) or ''}"
    yield engineering.crossing_budget_words(plan.record, plan.units)
    yield words.coverage_words(plan.record, plan.units)
    yield engineering.room_words(plan.corridors, plan.units)


def _method_sentences(record: PlanRecord, units: Units) -> Iterator[str | None]:
    result = record.result
    final = result.final
    scenario = record.scenario
    bound = "no bound"
    if final.upper_bound is not None:
        bound = f"upper bound {words.objective_words(final.upper_bound, scenario)}, gap {final.gap:.3%}"
    yield words.proof_words(record)
    yield f"Objective {words.objective_words(final.objective, scenario)}, {bound} ({words.model_words(scenario)})."
    if result.objective_step:
        yield f"Both are rounded to hide small counts, in steps of {result.objective_step:,.12g}."
    yield engineering.extra_worth_words(record, units)
    yield words.min_project_words(record, units)
    if record.changes:
        yield f"Since version {record.version - 1}: {words.change_words(record.changes, units)}."
    if result.milp_licence:
        yield f"Solver: {result.milp_licence}."


def _data_sentences(plan: PlanBrief) -> Iterator[str | None]:
    data = plan.record.data
    if data.riders:
        yield from counts_words(data.riders)
    if not plan.record.has_only_potential:
        yield _potential_words(plan.corridors, plan.units)
    yield from data.notes
    yield from (f"Warning: {lack}" for lack in data.street_lacks)
    if plan.record.scenario.crossings and plan.unrated_crossings:
        yield f"Warning: {engineering.signal_words(plan.unrated_crossings)}"


def _potential_words(corridors: Sequence[Row], units: Units) -> str | None:
    if all(corridor["potential_only"] is None for corridor in corridors):
        return None
    asked = [corridor for corridor in corridors if corridor["potential_only"]]
    if not asked:
        return "No corridor depends on the potential: a plan for today's riders builds most of each."
    names = words.listed(f"{corridor['number']}. {corridor['name']}" for corridor in asked)
    asked_km = sum(corridor["length_m"] for corridor in asked) / 1000
    return f"Only the potential asks for {units.km_words(asked_km)} of it: {names}."


def plans_table(records: Iterable[PlanRecord], units: Units) -> str:
    rows = [
        (
            record.plan_id,
            record.label,
            f"{record.created_at:%Y-%m-%d}",
            words.budget_words(record.scenario.limit, record, units),
            words.model_words(record.scenario),
            f"{units.of_km(record.result.final.length_km):.2f}",
            f"{record.result.measures.distance_coverage_ratio:.1%}",
            f"{record.result.final.objective:,.1f}",
            "no bound" if record.result.final.gap is None else f"{record.result.final.gap:.3%}",
        )
        for record in records
    ]
    return table(("id", "plan", "made", "budget", "model", units.long, "coverage", "objective", "gap"), rows)
