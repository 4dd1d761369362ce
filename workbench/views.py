"""What the page is sent. Every figure here comes from the published tables or from a session's answers."""

import logging
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from laneplan.models.answer import Answer, Comparison, Figures
from laneplan.models.errors import LaneplanError
from laneplan.models.fingerprint import fingerprint
from laneplan.models.plan import PlanRecord
from laneplan.models.published import PlanBrief
from laneplan.models.question import OPTIONS
from laneplan.models.units import Units
from laneplan.session import Session
from laneplan.tasks.network.streets.findings import is_from_osm
from laneplan.tasks.presenting.maps import pack
from laneplan.tasks.presenting.report import access_words, advice, answer_words, forecast_words, words
from laneplan.tasks.presenting.report.appraisal_words import Row, appraisal_words
from laneplan.tasks.presenting.report.engineering import signal_words, unspent_words
from laneplan.tasks.presenting.report.plan_map import map_content
from laneplan.tasks.store.published import published_briefs
from laneplan.workbench.fields import form_fields, option_values
from laneplan.workbench.files import SUFFIXES
from laneplan.workbench.guards import MOST_UPLOAD_BYTES
from laneplan.workspace import Workspace

MAP_COLUMNS = (
    *("segment_id", "from_node", "to_node", "length_m", "road_class", "kind", "facility", "stress", "existing"),
    *("collisions", "corrected_per_day", "all_riders_per_day", "potential_per_day", "in_focus", "island"),
)


def start_view(workspace: Workspace, session: Session) -> dict[str, Any]:
    """The map, the form and the city. They hold for one version of the data."""
    settings = workspace.settings
    background = session.background()
    content = map_content(replace(background, units=settings.units))
    data = background.record.data
    is_potential = background.record.has_only_potential
    from_osm = settings.report.credit_osm and is_from_osm(background.streets)
    credits = [words.OSM_CREDIT if from_osm else "", settings.report.map_credit]
    return {
        "workspace": fingerprint(workspace.paths.folder.resolve(), data.network_id),
        "data_version": session.data_version,
        "city": settings.city.name or workspace.paths.folder.resolve().name,
        "period": "none observed" if is_potential else words.period_words(list(data.months.values())),
        "currency": data.currency,
        "units": _units_view(settings.units),
        "has_costs": settings.city.costs is not None or session.scenario.in_money,
        "has_collisions": data.has_collisions,
        "has_counters": not content.counters.is_empty(),
        "has_islands": background.streets["island"].count() > 0,
        "min_count": background.min_count,
        "lacks": [
            *[access_words.NO_OBSERVED_RIDE] * is_potential,
            *data.street_lacks,
            *filter(None, [signal_words(background.crossings["stress"].null_count())]),
        ],
        "fields": form_fields(settings.units),
        "values": option_values(session.scenario),
        "upload": {"suffixes": SUFFIXES, "most_bytes": MOST_UPLOAD_BYTES},
        "credit": " · ".join(filter(None, credits)),
        "tiles": settings.report.tiles,
        "packed": pack(content, MAP_COLUMNS),
    }


def _units_view(units: Units) -> dict[str, Any]:
    return {
        "long": units.long,
        "short": units.short,
        "km_per_long": units.km_per_long,
        "m_per_short": units.m_per_short,
    }


def stored_view(workspace: Workspace) -> dict[str, Any]:
    """The stored plans and the months, the newest first."""
    units = workspace.settings.units
    months = workspace.months()
    warnings = words.month_warnings(months)
    plans = [
        {
            "id": plan.id,
            "label": plan.label,
            "words": _size_words(plan.record, units),
        }
        for plan in reversed(workspace.plans())
    ]
    month_rows = [
        {
            "name": words.month_words(month.month),
            "is_complete": month.complete,
            "words": f"{words.counted(month.rides, 'ride')} in {words.counted(month.days, 'day')}",
            "outcomes": [f"{count:,} {words.OUTCOME_WORDS.get(kind, kind)}" for kind, count in month.outcomes.items()],
            "warnings": warnings[month.month],
        }
        for month in reversed(months)
    ]
    return {"plans": plans, "months": month_rows, "sources": _source_words(workspace)}


def _size_words(record: PlanRecord, units: Units) -> str:
    final = record.result.final
    crossings = f", {words.counted(final.crossings, 'crossing')}" if final.crossings else ""
    return f"{units.km_words(final.length_km)}{crossings}, {record.created_at:%Y-%m-%d}"


def _source_words(workspace: Workspace) -> list[str]:
    """From the published counts. `Workspace.status` names files and times, which can tell of single rides."""
    sentences = []
    for (source,), rows in workspace.query("FROM deliveries ORDER BY ALL").group_by("source", maintain_order=True):
        states = [f"{count:,} {state.replace('_', ' ')}" for state, count in rows.select("state", "deliveries").rows()]
        unused = words.counted(sum(rows["rejected_rows"].fill_null(0)), "row")
        sentences.append(f"{source}: {words.listed(states)}; {unused} not used.")
    return sentences


def plan_view(workspace: Workspace, plan_id: int) -> dict[str, Any]:
    [plan] = published_briefs(workspace.paths, workspace.settings, [workspace.plan(plan_id).id])
    groups = [
        {
            "title": f"Works that {reservation.of_many}" if reservation else "Recommended",
            "advice": reservation.advice if reservation else "",
            "works": [_work_view(work) for work in advice.with_reservation(plan.works, reservation)],
        }
        for reservation in (None, *advice.RESERVATIONS)
    ]
    built = workspace.built()
    corridors = [
        _work_view(work) | {"number": work["number"], "opened": built.get((plan.record.label, work["number"]))}
        for work in plan.corridors
    ]
    return {
        "corridors": corridors,
        "segment_ids": sorted(item for work in plan.works for item in work["segment_ids"]),
        "values": option_values(plan.record.scenario),
        "sentences": [sentence for sentence in _stored_sentences(plan) if sentence],
        "groups": [group for group in groups if group["works"]],
    }


def _stored_sentences(plan: PlanBrief) -> Iterator[str | None]:
    yield access_words.access_sentence(plan.access, plan.record)
    if not plan.works:
        yield advice.empty_words(plan.record)
        yield from (f"Near to paying: {line}." for line in advice.nearest_words(plan.record, plan.units))
    elif plan.record.has_only_potential:
        yield access_words.NO_OBSERVED_RIDE
    elif plan.forecast:
        riders = forecast_words.riders_words(plan.forecast, forecast_words.where_words(plan))
        yield f"{riders} {forecast_words.new_trips_words(plan.forecast)}"
    else:
        yield forecast_words.NO_FORECAST
    if plan.appraisal:
        yield appraisal_words(plan.appraisal)
    yield unspent_words(plan.record, plan.units)
    yield words.proof_words(plan.record)
    if plan.works and all(work["chosen_share"] is None for work in plan.works):
        yield "No trials have tested its works yet. They are run for its first report."


def _work_view(work: Row) -> dict[str, Any]:
    name = f"{advice.label_words(work)}. {advice.name_words(work)}"
    if len(work["joins"]) > 1:
        name += f". {access_words.join_words(work)}"
    return {"words": name, "length_m": work.get("length_m"), "segment_ids": work["segment_ids"]}


def answer_view(answer: Answer, units: Units) -> dict[str, Any]:
    columns = {"Yours" if answer.is_given else "Plan": answer.plan}
    if answer.comparison:
        columns["Best" if answer.is_given else "Before rules"] = answer.comparison.other
    corridors = [
        corridor.model_dump(include={"length_m", "segment_ids"}) | {"words": words.corridor_words(dict(corridor))}
        for corridor in answer.corridors
    ]
    return {
        "segment_ids": answer.plan.segment_ids,
        "crossing_ids": answer.plan.crossing_ids,
        "other_ids": answer.comparison.other.segment_ids if answer.comparison else (),
        "length_km": answer.plan.length_km,
        "cost": answer.plan.cost,
        "verdict": answer_words.verdict_words(answer),
        "details": answer_words.detail_words(answer, units),
        "columns": [_column(title, figures, answer.currency, units) for title, figures in columns.items()],
        "covered": answer_words.footnote_words(answer, units),
        "corridors": corridors,
        "is_given": answer.is_given,
        "is_final": answer.is_final,
        "options": answer.options,
    }


def comparison_view(comparison: Comparison, names: tuple[str, str], currency: str, units: Units) -> dict[str, Any]:
    both = zip(names, (comparison.plan, comparison.other), strict=True)
    return {
        "details": answer_words.comparison_words(comparison, *names, units),
        "columns": [_column(name, figures, currency, units) for name, figures in both],
    }


def alternatives_view(alternatives: Mapping[str, Comparison | None], currency: str, units: Units) -> dict[str, Any]:
    plans: dict[str, Figures] = {}
    for rule, comparison in alternatives.items():
        if comparison:
            plans |= {"Plan": comparison.other, answer_words.DECISIONS[rule]: comparison.plan}
    return {
        "details": answer_words.alternative_words(alternatives, units),
        "columns": [_column(title, figures, currency, units) for title, figures in plans.items()],
    }


def _column(title: str, figures: Figures, currency: str, units: Units) -> dict[str, Any]:
    """The page asks for the forecast of these `segment_ids` afterwards."""
    return {
        "title": title,
        "figures": answer_words.figure_words(figures, currency, units),
        "segment_ids": figures.segment_ids,
    }


def error_view(error: Exception) -> dict[str, str]:
    """An option is called by its title, and no remedy speaks of a command or a flag."""
    if not isinstance(error, LaneplanError):
        trace = error if os.environ.get("LANEPLAN_DEBUG") else None
        logging.getLogger("laneplan").error(f"Error: {type(error).__name__}: {error}", exc_info=trace)
        return {"error": "Something went wrong in laneplan. Your work is kept. The terminal says what happened."}
    place = error.place or ""
    if option := OPTIONS.get(place.partition(".")[0]):
        place = option.field.title or place
    elif place == "name":
        return {"error": "A plan's name has 1 to 100 characters, on one line."}
    remedy = re.sub(r",? (and|then) run the command again", "", error.remedy)
    text = str(LaneplanError(error.cause, remedy, error.file, place))
    if not error.file:
        text = text[0].upper() + text[1:]
    return {"error": text}
