"""Plans set against each other, in words and tables for the terminal."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from laneplan.models.answer import Figures
from laneplan.models.forecast import Outlook
from laneplan.models.plan import Changes
from laneplan.models.planning import Measures
from laneplan.models.published import PlanBrief
from laneplan.models.units import Units
from laneplan.tasks.presenting.report import answer_words, forecast_words, words
from laneplan.tasks.presenting.report.access_words import access_figures
from laneplan.tasks.presenting.terminal.layout import paragraph, printable, table
from laneplan.tasks.presenting.terminal.summaries import work_line

if TYPE_CHECKING:
    from laneplan.tasks.planning.questions.evaluation import Evaluation
    from laneplan.tasks.planning.questions.explanation import Explanation

_OF_RIDING = {
    "distance_coverage_ratio": ("riding that is covered", "{:.1%}"),
    "coverage_ratio": ("coverage ratio (segments)", "{:.1%}"),
}
_OF_SHAPE = {
    "lanes": ("new segments", "{:,}"),
    "continuous_pairs": ("continuous pairs", "{:,}"),
    "connections_per_lane": ("connections per lane", "{:.2f}"),
}


def comparison(plans: Sequence[PlanBrief], changes: Sequence[Changes]) -> str:
    """The plans side by side, and then the `changes` from the first to each of the others."""
    records = [plan.record for plan in plans]
    units = plans[0].units
    parts = [_side_by_side([record.label for record in records], [_plan_column(plan) for plan in plans])]
    if earlier := [record.label for record in records if record.data.cyclist_id is None]:
        parts.append(printable(f"Plans of earlier releases have no forecast: {words.listed(earlier)}."))
    if len({(r.data.fingerprint, r.scenario.objective_id) for r in records}) > 1:
        parts.append(
            "These differ in data or model, so their objectives do not compare; `laneplan evaluate` scores any plan."
        )
    for record, change in zip(records[1:], changes, strict=True):
        kept = f"From {records[0].label} to {record.label}, {units.km_words(change.kept_km, 2)} are kept."
        parts.append(f"{printable(kept)}\n{_streets_changed(change, units)}")
    return "\n\n".join(parts)


def _streets_changed(changes: Changes, units: Units) -> str:
    rows = [
        (name, *(f"{units.of_km(km[name]):.3f}" if name in km else "" for km in (changes.added, changes.dropped)))
        for name in dict.fromkeys([*changes.added, *changes.dropped])
    ]
    lines = [
        table(("street", f"{units.long} added", f"{units.long} dropped"), rows)
        if rows
        else "No street is added or dropped."
    ]
    lines += [printable(f"Crossing added: {name}") for name in changes.added_crossings]
    lines += [printable(f"Crossing dropped: {name}") for name in changes.dropped_crossings]
    return "\n".join(lines)


def _plan_column(plan: PlanBrief) -> dict[str, str]:
    record = plan.record
    final = record.result.final
    calmed_km = sum(corridor["calmed_m"] for corridor in plan.corridors) / 1000
    forecast = {} if record.has_only_potential else forecast_words.forecast_figures(plan.forecast, plan.appraisal)
    column = _in_lower_case(access_figures(plan.access) | forecast)
    column["budget"] = words.budget_words(record.scenario.limit, record, plan.units)
    column["new lanes"] = plan.units.km_words(abs(final.length_km - calmed_km), 2)
    if calmed_km:
        column["calmed streets"] = plan.units.km_words(calmed_km, 2)
    if plan.crossings:
        column["crossings"] = str(len(plan.crossings))
    if final.cost is not None:
        column["cost"] = words.money(final.cost, record.data.currency)
    method = {
        "rides from": words.period_words(list(record.data.months.values())),
        "model": words.model_words(record.scenario),
        "objective": words.objective_words(final.objective, record.scenario),
        "gap": "no bound" if final.gap is None else f"{final.gap:.3%}",
    }
    measures = record.result.measures
    column |= _measure_column(measures, _OF_RIDING)
    column["mean run"] = plan.units.short_words(measures.mean_run_m)
    column["longest run"] = plan.units.m_words(measures.longest_run_m)
    return column | _measure_column(measures, _OF_SHAPE) | method


def _live_column(figures: Figures, outlook: Outlook | None, currency: str, units: Units) -> dict[str, str]:
    """The forecast comes first, and its coverage takes the place of the search's."""
    column = answer_words.figure_words(figures, currency, units)
    if outlook and figures.segment_ids:
        forecast = answer_words.outlook_words(outlook)
        coverage = {"Riding covered": forecast.pop("Riding covered")}
        column = forecast | column | coverage
    return _in_lower_case(column)


def evaluation_summary(name: str, evaluation: "Evaluation", units: Units) -> str:
    assert evaluation.comparison is not None
    scenario = evaluation.scenario
    both = (evaluation.comparison.plan, evaluation.comparison.other)
    measured = (evaluation.measures, evaluation.best_measures)
    outlooks = evaluation.outlooks or (None, None)
    columns = []
    for figures, outlook, objective, measures in zip(
        both, outlooks, evaluation.shown_objectives, measured, strict=True
    ):
        column = _live_column(figures, outlook, evaluation.currency, units) | _measure_column(measures, _OF_SHAPE)
        column["objective"] = words.objective_words(figures.benefit if figures.is_for_value else objective, scenario)
        columns.append(column)
    gap = evaluation.best.gain_gap
    proof = "No bound is proved for this model."
    if gap is not None:
        proof = f"The best plan found is proved to be within {words.share_up(gap)} of the best at this cost."
        if evaluation.riders_respond:
            proof += f" {words.routes_of_the_proof(both[0].is_for_access)}"
    not_counted = units.km_words(evaluation.not_counted_km, 2)
    notes = [
        _verdict(evaluation),
        proof,
        not evaluation.outlooks and forecast_words.NO_FORECAST,
        f"From the given plan to the best: {words.change_words(evaluation.changes, units)}.",
        evaluation.not_counted_km and f"Not counted: {not_counted} that have a lane, need none or can have none.",
        evaluation.off_street_m >= 10
        and f"Not counted: {units.km_words(evaluation.off_street_m / 1000, 2)} of lines that follow no street.",
        evaluation.ruled_out_km and f"{units.km_words(evaluation.ruled_out_km, 2)} of it lie on never-build streets.",
        answer_words.hidden_words(evaluation.comparison.plan, units),
    ]
    cost = (
        words.money(evaluation.cost, evaluation.currency) if scenario.in_money else units.km_words(evaluation.cost, 2)
    )
    headline = printable(f"{name} beside the best plan found for the same {cost} ({words.model_words(scenario)}):")
    body = _side_by_side(["given", "best"], columns)
    return "\n".join([headline, "", body, "", *(paragraph(str(note)) for note in notes if note)])


def _verdict(evaluation: "Evaluation") -> str:
    assert evaluation.comparison is not None
    given = evaluation.comparison.plan
    if given.is_for_value and given.benefit < 0:
        return "The given plan costs more than it returns."
    if evaluation.share_of_best is None:
        return "The given plan builds nothing that could help riders."
    aim = answer_words.aim_words(given)
    return f"As the search scores them, the given plan gives {evaluation.share_of_best:.1%} of the {aim} of the best."


def explanation_summary(plan: PlanBrief, explanation: "Explanation") -> str:
    street = explanation.street
    lines = [printable(f"{street['name'][0]} in {plan.record.label}:")]
    for state, part in answer_words.parts_by_state(street):
        riders = sum(part["corrected_per_day"] * part["length_m"]) / sum(part["length_m"])
        demand = f"{words.about(riders)} rides a day" if riders else "too few rides to publish"
        lines.append(f"  {answer_words.size_words(part, plan.units):>8} {state}, with {demand}")
    ids = set(street["segment_id"])
    lines += [
        work_line(work, plan.units, plan.record) for work in plan.works if not ids.isdisjoint(work["segment_ids"])
    ]
    if explanation.outlooks:
        lines += ["", _alternatives_table(explanation, plan.record.data.currency, plan.units), ""]
    sentences = answer_words.alternative_words(explanation.comparisons, plan.units)
    if plan.record.data.cyclist_id is None:
        sentences.append(forecast_words.NO_FORECAST)
    return "\n".join([*lines, *map(paragraph, sentences)])


def _alternatives_table(explanation: "Explanation", currency: str, units: Units) -> str:
    outlooks = explanation.outlooks
    columns = {}
    for rule, other in explanation.comparisons.items():
        if other:
            columns["this plan"] = _live_column(other.other, outlooks["plan"], currency, units)
            columns[answer_words.DECISIONS[rule].lower()] = _live_column(other.plan, outlooks[rule], currency, units)
    return _side_by_side(list(columns), list(columns.values()))


def _measure_column(measures: Measures, rows: Mapping[str, tuple[str, str]]) -> dict[str, str]:
    return {label: form.format(getattr(measures, field)) for field, (label, form) in rows.items()}


def _in_lower_case(column: Mapping[str, str]) -> dict[str, str]:
    return {heading.lower(): text.replace("→", "to") for heading, text in column.items()}


def _side_by_side(titles: Sequence[str], columns: Sequence[dict[str, str]]) -> str:
    """A heading that only a later column has stands before the one that it precedes there."""
    headings: list[str] = []
    for column in columns:
        position = len(headings)
        for heading in reversed(column):
            if heading in headings:
                position = headings.index(heading)
            else:
                headings.insert(position, heading)
    return table(["", *titles], [(heading, *(column.get(heading, "-") for column in columns)) for heading in headings])
