"""A session's answers in a planner's words."""

from collections.abc import Iterator, Mapping, Sequence

import polars as pl

from laneplan.models.answer import Answer, Comparison, Figures
from laneplan.models.forecast import Outlook
from laneplan.models.plan import Changes
from laneplan.models.units import Units
from laneplan.tasks.presenting.report import words
from laneplan.tasks.presenting.report.access_words import NOTHING_GIVES_ACCESS, access_figures
from laneplan.tasks.presenting.report.forecast_words import forecast_figures

_NOTABLE_KM = 0.02
_NOTABLE_SHARE = 0.05
_NOTICEABLE = 0.0015  # A smaller difference lies within the gap of the two searches.

DECISIONS = {"never_build": "Without it", "must_build": "With all of it"}

_STATES = {
    "in the plan, because it must be built": pl.col("chosen") & pl.col("must_build"),
    "in the plan": pl.col("chosen"),
    "easy enough to cross today": pl.col("existing") & (pl.col("kind") == "crossing"),
    "calmed today": pl.col("existing") & (pl.col("facility") == "calmed"),
    "with a lane or path today": pl.col("existing") & pl.col("has_lane"),
    "quiet enough to need no lane": pl.col("existing"),
    "where no lane can be built": ~pl.col("kind").is_in(["street", "crossing"]),
    "ruled out": pl.col("never_build"),
    "not in the plan": pl.lit(True),
}


def figure_words(figures: Figures, currency: str, units: Units) -> dict[str, str]:
    """What a plan builds and covers, by headings. Calming and crossings are left out where it has none."""
    shown = {"New lanes": units.km_words(figures.length_km - figures.calmed_km, 2)}
    if figures.calmed_km:
        shown["Calmed streets"] = units.km_words(figures.calmed_km, 2)
    if figures.crossing_ids:
        shown["Crossings"] = f"{len(figures.crossing_ids):,}"
    if figures.cost is not None:
        shown["Cost"] = words.short_money(figures.cost, currency)
    shown["Riding covered"] = f"{figures.coverage:.1%}"
    shown["Usual stretch"] = units.short_words(figures.mean_run_m)
    return shown


def outlook_words(outlook: Outlook) -> dict[str, str]:
    """A plan's access, riders and money by their headings, and its coverage once riders have moved."""
    fields = outlook.model_dump()
    forecast = {} if outlook.is_potential else forecast_figures(fields, fields)
    return access_figures(outlook.access) | forecast | {"Riding covered": f"{outlook.coverage:.1%}"}


def aim_words(figures: Figures) -> str:
    """What the `benefit` of these figures is."""
    return "net value" if figures.is_for_value else "benefit"


def verdict_words(answer: Answer) -> str:
    """How good the plan is, in one sentence."""
    if answer.is_given:
        return _given_words(answer)
    if not answer.plan.segment_ids and answer.is_final and answer.plan.is_for_value:
        return "Nothing pays: no street or crossing within the budget and the rules returns more than it costs."
    if not answer.plan.segment_ids and answer.is_final and answer.plan.is_for_access:
        return NOTHING_GIVES_ACCESS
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


def detail_words(answer: Answer, units: Units) -> list[str]:
    """What the planner's rules cost and what makes room for them, and what the figures leave out."""
    sentences = []
    comparison = answer.comparison
    if comparison and not answer.is_given:
        sentences.append(
            f"With your rules, the plan gives {_effect_words(comparison)}. {_room_words(comparison.changes, units)}"
        )
    if comparison and answer.is_given and (instead := _dropped_words(comparison.changes, units)):
        sentences.append(f"The best plan has {instead} instead.")
    if (
        answer.is_final
        and answer.plan.is_for_value
        and answer.plan.segment_ids
        and answer.unspent_share >= _NOTABLE_SHARE
    ):
        sentences.append(f"{answer.unspent_share:.0%} of the budget is left: nothing more returns more than it costs.")
    if answer.ignored_km >= _NOTABLE_KM:
        ignored = units.km_words(answer.ignored_km, 2)
        whose = "your drawing" if answer.is_given else "what you insist on"
        sentences.append(f"{ignored} of {whose} have a lane, need none or can have none, and cost nothing.")
    if hidden := hidden_words(answer.plan, units):
        sentences.append(hidden)
    return sentences


def footnote_words(answer: Answer, units: Units) -> str:
    """Today's figures, and what the proof covers."""
    today = answer.today
    stretch = units.short_words(today.mean_run_m)
    text = f"Today, {today.coverage:.1%} of riding is {answer.covered_words}, in stretches of {stretch}."
    if answer.riders_respond and not answer.is_given:
        text += f" {words.routes_of_the_proof(answer.plan.is_for_access)}"
    return text


def hidden_words(plan: Figures, units: Units) -> str | None:
    if plan.hidden_km < _NOTABLE_KM or plan.is_for_access:
        return None
    return f"On {units.km_words(plan.hidden_km, 2)} the rides are too few to publish, and count for nothing here."


def comparison_words(comparison: Comparison, name: str, other_name: str, units: Units) -> list[str]:
    changes = comparison.changes
    shared = units.km_words(changes.kept_km, 2)
    sentences = [f"Beside {other_name}, {name} gives {_effect_words(comparison)}. They share {shared}."]
    for owner, works in ((name, _added_words(changes, units)), (other_name, _dropped_words(changes, units))):
        if works:
            sentences.append(f"Only {owner} has {works}.")
    return sentences


def state_words(segments: pl.DataFrame, units: Units) -> str:
    """What a plan does on some segments, which have the inputs' columns, `chosen` and `has_lane`."""
    parts = [f"{size_words(part, units)} {state}" for state, part in parts_by_state(segments)]
    return f"{'; '.join(parts)}." if parts else ""


def size_words(items: pl.DataFrame, units: Units) -> str:
    """The metres of the segments among them, and the number of the crossings."""
    streets = items.filter(pl.col("kind") != "crossing")
    parts = [units.m_words(sum(streets["length_m"]))] if streets.height else []
    if crossings := items.height - streets.height:
        parts.append(words.counted(crossings, "crossing"))
    return words.listed(parts)


def parts_by_state(segments: pl.DataFrame) -> Iterator[tuple[str, pl.DataFrame]]:
    """The same segments, in groups, each with its state in words."""
    for state, holds in _STATES.items():
        part = segments.filter(holds)
        segments = segments.filter(~holds)
        if part.height:
            yield state, part


def alternative_words(alternatives: Mapping[str, Comparison | None], units: Units) -> list[str]:
    """Why a street is in or out, from the best plans under the opposite decisions."""
    sentences = []
    for rule, comparison in alternatives.items():
        decision = DECISIONS[rule]
        if comparison is None:
            sentences.append(f"{decision}, no plan keeps the budget and the rules.")
        else:
            effect = _effect_words(comparison)
            sentences.append(f"{decision}, the best plan gives {effect}. {_room_words(comparison.changes, units)}")
    return sentences or ["There is nothing to decide here: it has a lane, needs none or can have none."]


def _given_words(answer: Answer) -> str:
    if not answer.plan.segment_ids:
        return "Your drawing builds nothing yet."
    if answer.comparison is None:
        return "The best plan at this cost is being looked for."
    aim = aim_words(answer.plan)
    if answer.plan.is_for_value and answer.plan.benefit < 0:
        return "Your drawing costs more than it returns."
    if answer.comparison.share is None:
        return f"At this cost, no plan has a {aim} that can be shown."
    return f"Your drawing gives {min(answer.comparison.share, 1):.0%} of the {aim} of the best plan at the same cost."


def _effect_words(comparison: Comparison) -> str:
    aim = aim_words(comparison.plan)
    if comparison.plan.benefit < 0:
        return "a net loss"
    if comparison.share is None:
        return f"more {aim}" if comparison.plan.benefit > comparison.other.benefit else f"the same {aim}"
    change = comparison.share - 1
    if abs(change) < _NOTICEABLE:
        return f"about the same {aim}"
    return f"{abs(change):.1%} {'more' if change > 0 else 'less'} {aim}"


def _room_words(changes: Changes, units: Units) -> str:
    both = (("gains", _added_words(changes, units)), ("gives up", _dropped_words(changes, units)))
    parts = [f"{verb} {works}" for verb, works in both if works]
    return f"It {', and '.join(parts)}." if parts else "It has the same streets."


def _added_words(changes: Changes, units: Units) -> str:
    return _works_words(changes.added, changes.added_crossings, units)


def _dropped_words(changes: Changes, units: Units) -> str:
    return _works_words(changes.dropped, changes.dropped_crossings, units)


def _works_words(km_by_street: Mapping[str, float], crossings: Sequence[str], units: Units) -> str:
    parts = []
    if km_by_street:
        parts.append(f"{units.km_words(sum(km_by_street.values()), 2)} ({words.listed(km_by_street)})")
    if crossings:
        parts.append(f"{words.counted(len(crossings), 'crossing')} ({words.listed(crossings, 3)})")
    return words.listed(parts)
