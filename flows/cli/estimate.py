"""`laneplan estimate`."""

from laneplan.flows.cli.options import HERE, Folder, ScenarioName
from laneplan.models.question import Question
from laneplan.models.workspace import Workspace


def estimate(*, workspace: Folder = HERE, scenario: ScenarioName = None) -> None:
    """Fit the route-choice model's coefficients to the rides that have a trace, by maximum likelihood."""
    from laneplan.flows.steps.estimation import estimate_coefficients
    from laneplan.flows.steps.questions import scenario_for
    from laneplan.flows.terminal import table
    from laneplan.tasks.store.settings_file import load_settings

    folder = Workspace(workspace)
    settings = load_settings(folder)
    question = Question(scenario=scenario, budget_km=0, route_choice=False)
    fit = estimate_coefficients(folder, settings, scenario_for(settings, question))
    found = {"eta, per km": fit.eta, "path size": fit.path_size, "value of a lane": fit.lane_value}
    rows = [
        (name, *((f"{e.value:.3f}", f"{e.standard_error:.3f}") if e else ("cannot be told", "")))
        for name, e in found.items()
    ]
    print(f"From {fit.rides:,.0f} rides in {fit.pairs:,} origin-destination pairs that have a choice:\n")
    print(table(("coefficient", "estimate", "standard error"), rows))
    print(f"\nLog-likelihood {fit.log_likelihood:,.1f}, against {fit.null_log_likelihood:,.1f} for choosing at random.")
    print("The errors take rides as independent, so they are too small where the same people ride again.")
    if fit.eta and fit.path_size and min(fit.eta.value, fit.path_size.value) > 0:
        flags = f"--eta {fit.eta.value:.3g} --path-size {fit.path_size.value:.3g}"
        print(f"To plan with these: laneplan plan --route-choice {flags}")
    else:
        print("Do not plan with these: riders who mind distance and overlap would give two positive coefficients.")
