"""What a corridor's sheet says. `corridor` is one of a `PlanBrief`."""

import re

from laneplan.models.published import PublishedPlan
from laneplan.models.units import Units
from laneplan.tasks.presenting.report import forecast_words, words
from laneplan.tasks.presenting.report.access_words import join_words
from laneplan.tasks.presenting.report.advice import LIKELY_SHARE
from laneplan.tasks.presenting.report.appraisal_words import Row, return_words

FIRM_SHARE = 0.8
"""A corridor is a firm choice if this share of the trials picks it."""

_CLASSES = {
    "trunk": "trunk road",
    "primary": "main road",
    "secondary": "secondary road",
    "tertiary": "collector street",
    "residential": "residential street",
    "living_street": "living street",
    "service": "service road",
}
_FACILITIES = {
    "none": "no bike lane",
    "shared": "a shared lane",
    "painted": "a painted lane",
    "calmed": "calmed traffic",
}
_SUITS = {1: "children", 2: "most adults", 3: "only confident cyclists", 4: "only the fearless"}
_VERDICTS = {FIRM_SHARE: "A firm choice", LIKELY_SHARE: "A likely choice", 0.0: "A close call"}
_ROOMS = {
    "fits": "fits as the street is",
    "parking": "takes the place of parking",
    "traffic_lane": "takes a traffic lane",
    "tight": "has too little room",
}


def corridor_facts(plan: PublishedPlan, corridor: Row) -> dict[str, str]:
    """The sheet's headings, each with its text."""
    appraisal = corridor["appraisal"]
    forecast = corridor["forecast"]
    facts = {
        "Today": _today(corridor, plan.units),
        "Proposed": _proposed(corridor, plan.units),
        "Room": _room(corridor, plan.units),
        "Access": _access(plan, corridor),
        "Riders": _riders(plan, corridor),
        "Forecast": None if plan.record.has_only_potential else forecast and _forecast(forecast),
        "Collisions": _collisions(plan, corridor),
        "Cost": _cost(plan, corridor, appraisal),
        "Return": appraisal and return_words(appraisal),
        "How sure": _certainty(plan, corridor),
    }
    return {
        heading: re.sub(r"(?<=\d) (?=(k?m|ft|miles|mph)\b)", "\N{NO-BREAK SPACE}", text)
        for heading, text in facts.items()
        if text
    }


def _today(corridor: Row, units: Units) -> str:
    traits = []
    if lanes := corridor["traffic_lanes"]:
        traits.append(words.counted(lanes, "traffic lane"))
    if width_m := corridor["width_m"]:
        traits.append(f"a width of {units.m_words(width_m)}")
    if speed_kmh := corridor["speed_kmh"]:
        traits.append(f"a limit of {units.kmh_words(speed_kmh)}")
    if vehicles := corridor["vehicles_per_day"]:
        traits.append(f"{words.about(vehicles)} motor vehicles a day")
    if facility := corridor["facility"]:
        traits.append(_FACILITIES.get(facility, "a protected lane"))
    stress = f"Its traffic stress is {corridor['stress']} of 4, which suits {_SUITS[corridor['stress']]}."
    if not traits:
        return stress
    return f"Mostly a {_CLASSES.get(corridor['road_class'], 'street')} with {words.listed(traits, most=5)}. {stress}"


def _proposed(corridor: Row, units: Units) -> str:
    lane_m = corridor["length_m"] - corridor["calmed_m"]
    facility = corridor["new_facility"] if corridor["new_facility"] not in (None, "calmed") else "new"
    parts = [f"{units.m_words(lane_m)} of {facility} lane"] if lane_m >= 1 else []
    if corridor["calmed_m"]:
        parts.append(f"{units.m_words(corridor['calmed_m'])} of calmed street")
    sentences = [words.listed(parts)]
    if len(corridor["streets"] or ()) > 3:  # The sheet's title names up to three.
        sentences[0] += f" along {words.listed(corridor['streets'], most=8)}"
    if corridor["calmed_m"]:
        sentences.append("Calming means less and slower motor traffic, by diverters and a low limit")
    if corridor["upgrade_m"]:
        sentences.append(f"On {units.m_words(corridor['upgrade_m'])} it replaces paint")
    if corridor["closes_gap"]:
        sentences.append("Both of its ends meet a comfortable route, or the rest of the plan")
    if corridor["links"]:
        sentences.append(f"It links to {words.listed(corridor['links'])}")
    return ". ".join(sentences) + "."


def _room(corridor: Row, units: Units) -> str | None:
    if corridor["new_facility"] == "calmed" and corridor["length_m"] - corridor["calmed_m"] < 1:
        return None
    parts = [
        f"{text} on {units.m_words(corridor[f'{room}_m'])}" for room, text in _ROOMS.items() if corridor[f"{room}_m"]
    ]
    if not parts:
        return "The street file does not say whether a lane fits. Measure on site."
    text = f"By the street file, the lane {words.listed(parts)}."
    if corridor["unknown_m"]:
        text += f" The room is unknown on {units.m_words(corridor['unknown_m'])}."
    return text


def _access(plan: PublishedPlan, corridor: Row) -> str:
    sentences = [join_words(corridor)]
    if plan.record.is_for_access and corridor["utility_lost"]:
        homes = words.about(corridor["utility_lost"])
        sentences.append(f"The access of about {homes} homes depends on it, as a mean over the kinds of destination")
    return " ".join(f"{sentence}." for sentence in sentences if sentence)


def _riders(plan: PublishedPlan, corridor: Row) -> str:
    if plan.record.has_only_potential:
        expected = words.about(
            corridor["forecast"]["before"] if corridor["forecast"] else corridor["potential_per_day"]
        )
        return f"None were observed. A model expects {expected} trips a day along it, if cycling were easy."
    if corridor["riders_per_day"] is None:
        text = f"Under {plan.min_count} rides in the data."
    else:
        text = f"{corridor['riders_per_day']:,.12g} rides a day in the data."
    if corridor["all_riders_per_day"] is not None:
        text += f" All cyclists are estimated at {words.about(corridor['all_riders_per_day'])} a day"
        if corridor["all_riders_low"]:
            low = words.about(corridor["all_riders_low"])
            high = words.about(corridor["all_riders_high"])
            if low != high:  # They are equal where the whole corridor is counted.
                text += f" ({low} to {high})"
        text += "."
    if corridor["potential_per_day"]:
        text += f" The potential is {words.about(corridor['potential_per_day'])} trips a day."
    if corridor["potential_only"]:
        text += " Only the potential asks for it: a plan for today's riders leaves it out."
    return text


def _forecast(forecast: Row) -> str:
    riders = forecast_words.riders_words(forecast, where="Along it")
    return f"{riders} Its share of the plan's new trips is {forecast_words.trips_with_range(forecast)} a day."


def _collisions(plan: PublishedPlan, corridor: Row) -> str | None:
    data = plan.record.data
    if not data.has_collisions:
        return None
    text = f"{corridor['collisions'] or 'None'} on record"
    if data.collision_years:
        text += f" in {' to '.join(map(str, dict.fromkeys(data.collision_years)))}"
    grave = [
        f"{count} {severity}" for severity in ("fatal", "serious") if (count := corridor[f"{severity}_collisions"])
    ]
    if grave:
        text += f", of which {words.listed(grave)}"
    return f"{text}."


def _cost(plan: PublishedPlan, corridor: Row, appraisal: Row | None) -> str | None:
    if appraisal and appraisal["costs_assumed"]:
        return f"About {words.large_money(appraisal['building_cost'], appraisal['currency'])}, at assumed unit costs."
    if corridor["cost"] is None:
        return None
    return f"About {words.large_money(corridor['cost'], plan.record.data.currency)}."


def _certainty(plan: PublishedPlan, corridor: Row) -> str:
    sentences = []
    share = corridor["chosen_share"]
    if share is not None:
        verdict = next(verdict for least, verdict in _VERDICTS.items() if share >= least)
        sentences.append(f"{verdict}: {share:.0%} of the trials with varied data pick it.")
    if (corridor["inferred_share"] or 0) >= 0.5 and not plan.record.has_only_potential:
        sentences.append("Its riders' routes are mostly inferred, not observed.")
    if corridor["loss"] is not None:
        aim = "net value" if plan.record.scenario.maximise == "value" else "use to riders"
        if plan.record.is_for_access:
            aim = "gain in access"
        verb = "loses" if corridor["loss"] >= 0 else "gains"
        sentences.append(f"Without it, the plan {verb} {abs(corridor['loss']):.1%} of its {aim}.")
    return " ".join(sentences)
