"""Access in words: who reaches what, by which rule, and what each work joins."""

from collections.abc import Iterable, Sequence

from laneplan.models.access import NEAREST, Access, DestinationKind
from laneplan.models.plan import PlanRecord
from laneplan.models.units import Units
from laneplan.tasks.presenting.report import words
from laneplan.tasks.presenting.report.appraisal_words import Row

ONE_OF: dict[DestinationKind, str] = {
    "schools": "a school",
    "groceries": "a supermarket",
    "health": "a doctor or pharmacy",
    "parks": "a park or playground",
    "transit": "a station",
}
NO_OBSERVED_RIDE = (
    "This plan rests on no observed ride. Its trips are those that a model expects if cycling were as easy as in the "
    "Netherlands, so it says nothing of who rides today."
)
NOTHING_GIVES_ACCESS = "Nothing that fits the budget and the rules gives one more home a low-stress route."
NO_DESTINATIONS = (
    "No school or other destination is known, so access is not measured{instead}. "
    "Name a layer of them as destinations under [streets]."
)
NO_SCHOOLS = "No school is known, so routes to school are not measured."

_SUITS = {
    1: "streets and crossings that suit children",
    2: "streets and crossings that suit most adults",
    3: "streets and crossings that suit confident cyclists",
}
_HOMES_FROM = {
    "population": "Homes are weighed by the city's layer of population.",
    "buildings": "Homes are the street file's residential buildings. Blocks of flats count by their floor area.",
    "residential streets": "Residential streets stand for homes, by their length, since the street file shows too few "
    "buildings and no layer of population is given. People who live on main roads are left out.",
    "streets": "All streets stand for homes, by their length, since the street file shows neither buildings nor "
    "residential streets, and no layer of population is given.",
}
_ISLANDS_NAMED = 3


def change_words(before: float, after: float) -> str:
    """With a decimal where whole numbers would hide the change, or claim all or none."""
    is_coarse = 0 < after - before < 0.02 or any(0.995 <= share < 1 or 0 < share < 0.005 for share in (before, after))
    digits = 1 if is_coarse else 0
    return f"{before:.{digits}%} → {after:.{digits}%}"


def street_words(record: PlanRecord) -> str:
    """What low-stress means in this plan."""
    return _SUITS[record.scenario.low_stress]


def access_sentence(access: Sequence[Access], record: PlanRecord) -> str | None:
    """Or why there is none. None for a plan of an earlier release."""
    if not access:
        return lack_words(record)
    shares = [f"{ONE_OF[row.destination]} {change_words(row.share_before, row.share_after)}" for row in access]
    listed = "; ".join(shares).replace("→", "to")
    text = f"The share of homes that reach a destination on {street_words(record)}, today and with the plan: {listed}."
    return " ".join(filter(None, [text, no_school_words(record)]))


def no_school_words(record: PlanRecord) -> str | None:
    """Readers look for the schools first, so their absence is explained, unless `lack_words` does that."""
    basis = record.data.access
    if basis is None or "schools" in basis.destinations or lack_words(record):
        return None
    return NO_SCHOOLS


def lack_words(record: PlanRecord) -> str | None:
    """Says so if access was asked for, or is all that a plan could rest on, and no destination is known."""
    basis = record.data.access
    if basis is None or basis.destinations:
        return None
    if record.scenario.maximise == "access":
        return NO_DESTINATIONS.format(instead=", and the plan is chosen for the trips' utility")
    return NO_DESTINATIONS.format(instead="") if record.has_only_potential else None


def access_figures(access: Iterable[Access]) -> dict[str, str]:
    """The shares with a plan built, by their headings."""
    return {f"Homes to {row.destination}": f"{row.share_after:.1%}" for row in access}


def rule_words(record: PlanRecord, units: Units) -> str:
    scenario = record.scenario
    levels = "1" if scenario.low_stress == 1 else f"{scenario.low_stress} or less"
    return (
        f"A home reaches a destination if one of its {NEAREST} nearest of that kind lies within "
        f"{units.km_words(scenario.access_reach_m / 1000)}, and a route that is at most "
        f"{scenario.access_detour - 1:.0%} longer than the shortest keeps wholly to {street_words(record)} "
        f"(traffic stress {levels} of 4). Paths count, even where a bike has to be wheeled."
    )


def homes_words(record: PlanRecord) -> str:
    assert record.data.access is not None
    return _HOMES_FROM[record.data.access.homes_from]


def surrogate_homes_words(record: PlanRecord) -> str | None:
    """Says so if streets stand for homes, in a plan that has figures or trips from them."""
    basis = record.data.access
    if basis is None or basis.homes_from in ("population", "buildings"):
        return None
    return homes_words(record) if basis.destinations or record.has_only_potential else None


def join_words(work: Row) -> str | None:
    """From a work's `joins`, which are its rows of `plan_joins`."""
    islands = work["joins"]
    if not islands:
        return None
    if len(islands) == 1:
        return f"Adds a link to {_island_words(islands[0])}"
    names = [_island_words(island) for island in islands[:_ISLANDS_NAMED]]
    if rest := islands[_ISLANDS_NAMED:]:
        names.append(words.counted(len(rest), "smaller island"))
    return f"Joins {words.listed(names, _ISLANDS_NAMED + 1)}"


def _island_words(island: Row) -> str:
    share = island["island_share"]
    homes = f"{share:.0%} of homes"
    if share < 0.01:
        homes = "under 1% of homes" if share else "no homes"
    if share > 0.5 or island["island_name"] is None:  # No one street says where most of a town is.
        return f"island {island['island']} ({homes})"
    return f"island {island['island']} around {island['island_name']} ({homes})"
