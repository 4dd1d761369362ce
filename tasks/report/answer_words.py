"""A session's answers in a planner's words."""

from collections.abc import Iterator, Mapping

import polars as pl

from laneplan.models.answer import Answer, Comparison, Figures
from laneplan.models.plan import Changes
from laneplan.tasks.report import words

_NOTABLE_KM = 0.02
_NOTICEABLE = 0.0015  # A smaller difference lies within the gap of the two searches.

_STATES = {
    "in the plan, because it must be built": pl.col("chosen") & pl.col("must_build"),
    "in the plan": pl.col("chosen"),
    "with a lane or path today": pl.col("existing") & pl.col("has_lane"),
    "quiet enough to need no lane": pl.col("existing"),
    "where no lane can be built": pl.col("kind") != "street",
    "ruled out": pl.col("never_build"),
    "not in the plan": pl.lit(True),
}


def figure_words(figures: Figures, currency: str) -> dict[str, str]:
    """A plan's figures by their headings."""
    shown = {"New lanes": f"{figures.length_km:,.2f} km"}
    if figures.cost is not None:
        shown["Cost"] = words.large_money(figures.cost, currency).replace(" million", "M")
    shown["Benefit a day"] = words.about(figures.benefit)
    shown["Riding covered"] = f"{figures.coverage:.1%}"
    shown["Usual stretch"] = f"{figures.mean_run_m:,.0f} m"
    return shown


def verdict_words(answer: Answer) -> str:
    """How good the plan is, in one sentence."""
    if answer.is_given:
        return _given_words(answer)
    if not answer.plan.segment_ids and answer.is_final:
        return "No ridden street that lacks a lane fits the budget and the rules."
    if answer.gap is None:
        return "This is the best plan found. No bound is proved for it."
    limits = "this budget"
    if answer.options.get("must_build_segments") or answer.options.get("never_build_segments"):
        limits = "this budget and your rules"
    if not answer.gap:
        return f"This is proved to be the best plan for {limits}."
    return f"This plan is proved to be within {words.share_up(answer.gap)} of the best for {limits}."


def detail_words(answer: Answer) -> list[str]:
    """What the planner's rules cost and what makes room for them, and what the figures leave out."""
    sentences = []
    comparison = answer.comparison
    if comparison and not answer.is_given:
        sentences.append(
            f"With your rules, the plan gives {_effect_words(comparison)}. {_room_words(comparison.changes)}"
        )
    if comparison and answer.is_given and comparison.changes.dropped:
        sentences.append(f"The best plan builds on {_street_words(comparison.changes.dropped)} instead.")
    if answer.ignored_km >= _NOTABLE_KM:
        whose = "your drawing" if answer.is_given else "what you insist on"
        sentences.append(
            f"{answer.ignored_km:.2f} km of {whose} have a lane, need none or can have none, and cost nothing."
        )
    return [*sentences, *filter(None, [hidden_words(answer.plan)])]


def hidden_words(plan: Figures) -> str | None:
    if plan.hidden_km < _NOTABLE_KM:
        return None
    return f"On {plan.hidden_km:.2f} km the rides are too few to publish, and add no benefit here."


def comparison_words(comparison: Comparison, name: str, other_name: str) -> list[str]:
    changes = comparison.changes
    sentences = [f"Beside {other_name}, {name} gives {_effect_words(comparison)}. They share {changes.kept_km:.2f} km."]
    for owner, streets in ((name, changes.added), (other_name, changes.dropped)):
        if streets:
            sentences.append(f"Only {owner} builds on {_street_words(streets)}.")
    return sentences


def state_words(segments: pl.DataFrame) -> str:
    """What a plan does on some segments, which have the inputs' columns, `chosen` and `has_lane`."""
    parts = (f"{sum(part['length_m']):,.0f} m {state}" for state, part in parts_by_state(segments))
    return f"{'; '.join(parts)}."


def parts_by_state(segments: pl.DataFrame) -> Iterator[tuple[str, pl.DataFrame]]:
    """The same segments, in groups, each with its state in words."""
    for state, holds in _STATES.items():
        part = segments.filter(holds)
        segments = segments.filter(~holds)
        if part.height:
            yield state, part


def alternative_words(alternatives: Mapping[str, Comparison | None]) -> list[str]:
    """Why a street is in or out, from the best plans under the opposite decisions."""
    sentences = []
    for rule, comparison in alternatives.items():
        decision = "With all of it" if rule == "must_build" else "Without it"
        if comparison is None:
            sentences.append(f"{decision}, no plan keeps the budget and the rules.")
        else:
            effect = _effect_words(comparison)
            sentences.append(f"{decision}, the best plan gives {effect}. {_room_words(comparison.changes)}")
    return sentences or ["There is nothing to decide here: it has a lane, needs none or can have none."]


def _given_words(answer: Answer) -> str:
    if not answer.plan.segment_ids:
        return "Your drawing has no new lane yet."
    if answer.comparison is None:
        return "The best plan at this cost is being looked for."
    if answer.comparison.share is None:
        return "At this cost, no plan has a benefit that can be shown."
    return f"Your drawing gives {min(answer.comparison.share, 1):.0%} of the benefit of the best plan at the same cost."


def _effect_words(comparison: Comparison) -> str:
    if comparison.share is None:
        return "more benefit" if comparison.plan.benefit > 0 else "the same benefit"
    change = comparison.share - 1
    if abs(change) < _NOTICEABLE:
        return "about the same benefit"
    return f"{abs(change):.1%} {'more' if change > 0 else 'less'} benefit"


def _room_words(changes: Changes) -> str:
    parts = []
    if changes.added:
        parts.append(f"gains {_street_words(changes.added)}")
    if changes.dropped:
        parts.append(f"gives up {_street_words(changes.dropped)}")
    return f"It {', and '.join(parts)}." if parts else "It has the same streets."


def _street_words(km_by_street: Mapping[str, float]) -> str:
    return f"{sum(km_by_street.values()):.2f} km ({words.listed(km_by_street)})"
