"""Plans set against each other, in words and tables for the terminal."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from laneplan.models.plan import Changes, PlanRecord
from laneplan.models.planning import Measures
from laneplan.tasks.report import answer_words, words
from laneplan.tasks.terminal.layout import paragraph, printable, table

if TYPE_CHECKING:
    from laneplan.tasks.scenarios.evaluation import Evaluation
    from laneplan.tasks.scenarios.explanation import Explanation

_OF_RIDING = {
    "distance_coverage_ratio": ("riding that is covered", "{:.1%}"),
    "coverage_ratio": ("coverage ratio (segments)", "{:.1%}"),
    "mean_run_m": ("mean run", "{:,.0f} m"),
    "longest_run_m": ("longest run", "{:,.0f} m"),
}
_OF_SHAPE = {
    "lanes": ("new segments", "{:,}"),
    "continuous_pairs": ("continuous pairs", "{:,}"),
    "connections_per_lane": ("connections per lane", "{:.2f}"),
}


def comparison(records: Sequence[PlanRecord], changes: Sequence[Changes]) -> str:
    """The plans side by side, and then the `changes` from the first to each of the others."""
    parts = [_figures(records)]
    if len({(r.data.fingerprint, r.scenario.worth_model) for r in records}) > 1:
        parts.append(
            "These differ in data or model, so their objectives do not compare; `laneplan evaluate` scores any plan."
        )
    for record, change in zip(records[1:], changes, strict=True):
        kept = f"From {records[0].label} to {record.label}, {change.kept_km:.2f} km are kept."
        parts.append(f"{printable(kept)}\n{_streets_changed(change)}")
    return "\n\n".join(parts)


def _streets_changed(changes: Changes) -> str:
    rows = [
        (name, *(f"{km[name]:.3f}" if name in km else "" for km in (changes.added, changes.dropped)))
        for name in dict.fromkeys([*changes.added, *changes.dropped])
    ]
    return table(("street", "km added", "km dropped"), rows) if rows else "No street is added or dropped."


def _figures(records: Sequence[PlanRecord]) -> str:
    def column(record: PlanRecord) -> dict[str, str]:
        final = record.result.final
        return {
            "rides from": words.period_words(list(record.data.months.values())),
            "model": words.model_words(record.scenario),
            "budget": words.budget_words(record.scenario.limit, record),
            "new lanes": f"{final.length_km:.2f} km",
            "cost": "-" if final.cost is None else words.money(final.cost, record.data.currency),
            "objective": f"{final.objective:,.2f}",
            "gap": "no bound" if final.gap is None else f"{final.gap:.3%}",
        } | _measure_column(record.result.measures, _OF_RIDING | _OF_SHAPE)

    return _side_by_side([record.label for record in records], [column(record) for record in records])


def evaluation_summary(name: str, evaluation: "Evaluation") -> str:
    scenario = evaluation.scenario
    share = evaluation.share_of_best
    cost = words.money(evaluation.cost, evaluation.currency) if scenario.in_money else f"{evaluation.cost:.2f} km"
    verdict = "builds nothing that could help riders"
    if share is not None:
        verdict = f"gives {share:.1%} of the benefit of the best plan found"
    assert evaluation.comparison is not None
    both = (evaluation.comparison.plan, evaluation.comparison.other)
    measured = (evaluation.measures, evaluation.best_measures)
    columns = []
    for figures, objective, measures in zip(both, evaluation.shown_objectives, measured, strict=True):
        shown = answer_words.figure_words(figures, evaluation.currency) | {"objective": f"{objective:,.2f}"}
        columns.append({title.lower(): text for title, text in shown.items()} | _measure_column(measures, _OF_SHAPE))
    gap = evaluation.best.gain_gap
    proof = "No bound is proved for this model."
    if gap is not None:
        proof = f"The best plan found is proved to be within {words.share_up(gap)} of the best at this cost."
    notes = [
        proof,
        f"From the given plan to the best: {words.change_words(evaluation.changes)}.",
        evaluation.not_counted_km
        and f"Not counted: {evaluation.not_counted_km:.2f} km that have a lane, need none or can have none.",
        evaluation.off_street_m >= 10
        and f"Not counted: {evaluation.off_street_m / 1000:.2f} km of lines that follow no street.",
        evaluation.ruled_out_km and f"{evaluation.ruled_out_km:.2f} km of it lie on never-build streets.",
        answer_words.hidden_words(evaluation.comparison.plan),
    ]
    headline = printable(f"{name} {verdict} for the same {cost} ({words.model_words(scenario)}).")
    body = _side_by_side(["given", "best"], columns)
    return "\n".join([headline, "", body, "", *(paragraph(str(note)) for note in notes if note)])


def explanation_summary(record: PlanRecord, explanation: "Explanation") -> str:
    street = explanation.street
    lines = [printable(f"{street['name'][0]} in {record.label}:")]
    for state, part in answer_words.parts_by_state(street):
        length_m = sum(part["length_m"])
        riders = sum(part["corrected_per_day"] * part["length_m"]) / length_m
        demand = f"{words.about(riders)} rides a day" if riders else "too few rides to publish"
        lines.append(f"  {length_m:>6,.0f} m {state}, with {demand}")
    return "\n".join([*lines, *map(paragraph, answer_words.alternative_words(explanation.comparisons))])


def _measure_column(measures: Measures, rows: Mapping[str, tuple[str, str]]) -> dict[str, str]:
    return {label: form.format(getattr(measures, field)) for field, (label, form) in rows.items()}


def _side_by_side(titles: Sequence[str], columns: Sequence[dict[str, str]]) -> str:
    return table(["", *titles], [(label, *(column[label] for column in columns)) for label in columns[0]])
