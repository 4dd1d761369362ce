"""The fitted coefficients of the route-choice model."""

from laneplan.models.units import Units
from laneplan.tasks.demand.learning.coefficients import RouteCoefficients
from laneplan.tasks.presenting.terminal.layout import table

_ROWS = {
    "eta": "eta, per km",
    "lane_value": "value of a lane",
    "turn": "a turn",
    "crossing": "crossing a busy street",
    "climb": "a metre of climb",
    "footway": "a km of footway",
}


def estimates_text(estimates: RouteCoefficients, units: Units) -> str:
    eta, _ = estimates.coefficients["eta"]
    rows = []
    for name, label in _ROWS.items():
        if name not in estimates.coefficients:
            rows.append((label, "cannot be told", "", ""))
            continue
        value, error = estimates.coefficients[name]
        rows.append((label, f"{value:.3f}", f"{error:.3f}", units.m_words(1000 * value / eta) if eta > 0 else ""))
    lines = [
        f"From {estimates.rides:,} journeys in {estimates.pairs:,} origin-destination pairs, "
        "by a logit over all paths:",
        "",
        table(("coefficient", "estimate", "standard error", "as distance"), rows),
        "",
        "The value of a lane is what 200 m of it gain. The others are what riders lose.",
        f"{estimates.outings:,} more rides seem to go by way of a third place, and hardly count.",
        "The errors take rides as independent, so they are too small where the same people ride again.",
    ]
    if choice := estimates.route_choice:
        lines.append(f"To plan with the ratio of the first two: laneplan plan --route-choice --eta {choice.eta:g}")
    else:
        lines.append(
            "These rides do not show clearly that riders mind distance and like lanes, so keep the default eta."
        )
    return "\n".join(lines)
