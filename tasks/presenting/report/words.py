"""Plans and months in plain words, for the terminal and the report alike."""

import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any

from laneplan.models.demand import MonthSummary
from laneplan.models.doubts import month_doubts, stray_months
from laneplan.models.forecast import TRIAL_PLANS
from laneplan.models.matching import STATUS_WORDS
from laneplan.models.month import UNDATED
from laneplan.models.plan import Changes, PlanRecord
from laneplan.models.planning import Utility
from laneplan.models.scenario import Scenario
from laneplan.models.units import Units

OSM_CREDIT = "© OpenStreetMap contributors"
ROUTES_OF_THE_PROOF = (
    f"The proof covers today's routes and the other routes to which {TRIAL_PLANS} trial plans draw a sample of the "
    "riders."
)
OUTCOME_WORDS = STATUS_WORDS | {
    "potential": "not made yet, but expected by a model",
    "rebalancing": "moved by the operator",
    "not_a_bike": "not made on a bike",
    "unknown_vehicle": "on a vehicle of unknown type",
    "awaiting_trip": "seen in telemetry, but not delivered as a trip",
    "unusable": "without a row that could be read",
    "in_another_source": "already counted from another source",
}
_BASIS_WORDS = {
    "events": "the operator's events",
    "snapshots": "GBFS snapshots",
    "inferred": "stock inferred from rides",
}


def counted(number: float, noun: str) -> str:
    return f"{number:,.0f} {noun}{'' if round(number) == 1 else 's'}"


def listed(items: Iterable[str], most: int = 4) -> str:
    names = list(items)
    if len(names) > most:
        names[most - 1 :] = [f"{len(names) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def money(amount: float, currency: str) -> str:
    """To three digits, since unit costs are no more exact than that."""
    rounded = f"{float(f'{amount:.3g}'):,.0f}" if amount >= 100 else f"{amount:.3g}"
    return f"{rounded} {currency}" if currency.isalpha() else f"{currency}{rounded}"


def large_money(amount: float, currency: str) -> str:
    """Like `money`, with millions in words, and for losses too."""
    if amount < 0:
        return f"−{large_money(-amount, currency)}"
    if amount < 999_500:
        return money(amount, currency)
    millions = money(amount / 1e6, "")
    return f"{millions} million {currency}" if currency.isalpha() else f"{currency}{millions} million"


def short_money(amount: float, currency: str) -> str:
    """Like `large_money`, for a narrow table."""
    return large_money(amount, currency).replace(" million", "M")


def about(number: float | None) -> str:
    """An estimate, to two digits."""
    return "–" if number is None else f"{float(f'{number:.2g}'):,.12g}"


def month_words(month: str) -> str:
    return "undated counts" if month == UNDATED else datetime.strptime(month, "%Y-%m").strftime("%B %Y")


def budget_words(amount: float, record: PlanRecord, units: Units) -> str:
    """`amount` is money or kilometres, like the plan's own budget."""
    if record.scenario.in_money:
        return money(amount, record.data.currency)
    return units.budget_words(amount, digits=1 if units.of_km(amount) >= 1 else 2)


def share_up(share: float) -> str:
    """A percentage that is rounded up, so that "within" stays true."""
    return f"{max(math.ceil(share * 10_000 - 1e-9), 1) / 100:g}%"


def period_words(months: Sequence[MonthSummary]) -> str:
    dated = [month_words(month.month) for month in months if month.month != UNDATED]
    parts = []
    if dated:
        parts.append(" to ".join(dict.fromkeys([dated[0], dated[-1]])))
    if len(dated) < len(months):
        parts.append("undated counts")
    return listed(parts)


def utility_words(utility: Utility) -> str:
    if utility.table:
        return "own utility table"
    return f"α = {utility.alpha:g}" if utility.alpha else f"λ = {utility.pair_bonus:g}"


def objective_words(amount: float, scenario: Scenario) -> str:
    """An objective or a bound. Those of a plan for value are money, and need no decimals."""
    return f"{amount:,.0f}" if scenario.maximise == "value" else f"{amount:,.2f}"


def model_words(scenario: Scenario) -> str:
    if scenario.maximise == "access":
        return "access"
    aim = "value in money" if scenario.maximise == "value" else utility_words(scenario.utility)
    return aim + (", route choice" if scenario.route_choice else "")


def riders_respond(record: PlanRecord) -> bool:
    """Whether the plan was chosen for riders who move as its forecast has them do, and not by a logit."""
    data = record.data
    responds = record.scenario.route_choice and data.cyclist_id and not data.choice_cyclist_id
    return bool(responds) and not record.is_for_access


def aim_words(scenario: Scenario) -> str:
    """What the search makes as large as it can."""
    return "net value" if scenario.maximise == "value" else "benefit"


def corridor_words(corridor: Mapping[str, Any]) -> str:
    streets = corridor["streets"] or [corridor["name"]]
    name = listed(streets)
    if len(streets) > 3:
        name = f"{corridor['name']} and {len(streets) - 1} more streets"
    start = corridor["from_street"]
    end = corridor["to_street"]
    if start and end and start.removeprefix("near ") != end.removeprefix("near "):
        return f"{name}, from {start} to {end}"
    cross_street = start or end
    if not cross_street:
        return name
    if cross_street.startswith("near "):
        return f"{name}, {cross_street}"
    return f"{name}, at {cross_street}"


def routes_of_the_proof(is_for_access: bool) -> str:
    if is_for_access:
        return "The proof covers the low-stress routes that the search has tried for each home, and not all routes."
    return ROUTES_OF_THE_PROOF


def proof_words(record: PlanRecord) -> str:
    gap = record.result.gain_gap
    if gap is None:
        text = "No bound is proved for this model, so a better plan may exist."
    elif gap >= 1:
        text = f"For this model on these data, it adds no {aim_words(record.scenario)}, and a better plan may exist."
    elif gap < 1e-9:
        text = "For this model on these data, it is proved that no plan within this budget scores higher."
    else:
        text = (
            f"For this model on these data, its {aim_words(record.scenario)} is proved to be within {share_up(gap)} "
            "of the most that this budget can buy."
        )
    if gap is not None and (riders_respond(record) or record.is_for_access):
        text += f" {routes_of_the_proof(record.is_for_access)}"
    if record.result.status in ("time limit", "interrupted") and (gap is None or gap >= 1e-9):
        text += f" The search was cut short ({record.result.status})."
    return text


def coverage_words(record: PlanRecord, units: Units) -> str:
    before = record.result.measures_before
    after = record.result.measures
    riding = "the expected riding" if record.has_only_potential else "riding"
    share = f"The share of {riding} that is {record.scenario.covered_words}"
    today = f"{before.distance_coverage_ratio:.0%}"
    change = f"goes from {today} to"
    if record.scenario.route_choice and record.code_version.startswith("0.1."):  # It stored no observed share.
        change = f"is predicted, with riders choosing their routes, to go from {today} to"
    elif record.scenario.route_choice:
        change = f"is {today} as observed today. With riders changing their routes, it is predicted to reach"
    return (
        f"{share} {change} {after.distance_coverage_ratio:.0%}, and the usual unbroken stretch goes from "
        f"{units.short_words(before.mean_run_m, step=10)} to {units.short_words(after.mean_run_m, step=10)}."
    )


def min_project_words(record: PlanRecord, units: Units) -> str | None:
    result, free = record.result, record.result.objective_without_min_project
    if free is None or free == result.baseline:
        return None
    aim = aim_words(record.scenario)
    loss = (free - result.final.objective) / ((free - result.baseline) or 1)
    return f"Allowing no project under {units.rule_words(record.scenario.min_project_m)} costs {loss:.1%} of the {aim}."


def change_words(changes: Changes, units: Units) -> str:
    if changes.is_empty:
        return "the same streets"
    parts = [
        f"{units.km_words(sum(streets.values()), 2)} {verb} ({listed(streets)})"
        for verb, streets in (("added", changes.added), ("dropped", changes.dropped))
        if streets
    ]
    parts += [
        f"{counted(len(names), 'crossing')} {verb} ({listed(names, 3)})"
        for verb, names in (("added", changes.added_crossings), ("dropped", changes.dropped_crossings))
        if names
    ]
    return "; ".join([f"{units.km_words(changes.kept_km, 2)} kept", *parts])


def demand_words(month: MonthSummary) -> str:
    """A month's daily demand. The trips that a model expects are no rides, and are told apart."""
    rides = f"{month.corrected_per_day:,.0f} routed rides a day"
    if "potential" not in month.outcomes:
        return rides
    expected = f"{counted(month.outcomes['potential'], 'expected trip')} a day"
    return f"{rides}, and {expected}" if month.corrected_per_day else expected


def correction_words(month: MonthSummary) -> str:
    bases = sorted({basis for basis in month.stock_basis.values() if basis})
    if not bases:
        return "Demand is uncorrected: there is no data on where bikes stood."
    if month.estimator == "none":
        return "Demand is uncorrected, as the settings ask."
    without = [source for source, basis in month.stock_basis.items() if not basis]
    text = (
        f"Correcting for times without a bike, from {listed(_BASIS_WORDS[basis] for basis in bases)}, takes "
        f"demand from {month.observed_per_day:,.0f} to {month.corrected_per_day:,.0f} rides a day."
    )
    if month.capped_areas:
        text += f" The correction is capped in {counted(month.capped_areas, 'area')}."
    if month.unknown_areas:
        text += f" Demand is unknown in {counted(month.unknown_areas, 'area')} never seen with a bike."
    if without:
        text += f" It is uncorrected for {listed(without)}."
    return text


STRAY_MONTH = "These few rides probably spill over from the file of the month beside it."


def month_warnings(months: Sequence[MonthSummary]) -> dict[str, list[str]]:
    """For each month in order: what makes its figures doubtful, and what it lacks."""
    doubts = month_doubts(months)
    warnings = {
        month.month: [*doubts[month.month], *(f"Incomplete: {gap.rstrip('.')}." for gap in month.gaps)]
        for month in months
    }
    return warnings | {month: [STRAY_MONTH] for month in stray_months(months)}
