"""The fitted coefficients of the route-choice model."""

from laneplan.tasks.planning import RouteChoiceEstimates
from laneplan.tasks.terminal.layout import table


def estimates_text(fit: RouteChoiceEstimates) -> str:
    lines = []
    found = {"eta, per km": fit.eta, "path size": fit.path_size, "value of a lane": fit.lane_value}
    rows = [
        (name, *((f"{e.value:.3f}", f"{e.standard_error:.3f}") if e else ("cannot be told", "")))
        for name, e in found.items()
    ]
    lines.append(f"From {fit.rides:,.0f} rides in {fit.pairs:,} origin-destination pairs that have a choice:\n")
    lines.append(table(("coefficient", "estimate", "standard error"), rows))
    lines.append(
        f"\nLog-likelihood {fit.log_likelihood:,.1f}, against {fit.null_log_likelihood:,.1f} for choosing at random."
    )
    lines.append("The errors take rides as independent, so they are too small where the same people ride again.")
    if fit.eta and fit.path_size and min(fit.eta.value, fit.path_size.value) > 0:
        flags = f"--eta {fit.eta.value:.3g} --path-size {fit.path_size.value:.3g}"
        lines.append(f"To plan with these: laneplan plan --route-choice {flags}")
    else:
        lines.append(
            "Do not plan with these: riders who mind distance and overlap would give two positive coefficients."
        )
    return "\n".join(lines)
