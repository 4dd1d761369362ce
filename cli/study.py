"""`laneplan study`."""

from pathlib import Path

import laneplan
from laneplan.cli.options import HERE, Folder, ModelFlags, ScenarioName, given


def study(
    *,
    workspace: Folder = HERE,
    budget_km: float | None = None,
    scenario: ScenarioName = None,
    from_scratch: bool = False,
    out: Path | None = None,
    model: ModelFlags | None = None,
) -> None:
    """Repeat the paper's case study: topology, the trade-off over lambda and alpha, budgets, and route choice.

    Parameters
    ----------
    budget_km
        Default: the scenario's.
    from_scratch
        Take no street or path to have a lane yet, as the paper does.
    out
        The page to write. Default: study.html in the workspace.
    """
    from laneplan.tasks.presenting.report.study_page import study_tables
    from laneplan.tasks.presenting.terminal.layout import table

    out = out or workspace / "study.html"
    city = laneplan.Workspace(workspace)
    results = city.study(out, from_scratch=from_scratch, scenario=scenario, budget_km=budget_km, **given(model))
    for part in study_tables(results, city.settings.units):
        print(f"{part.title}\n\n{table(part.headers, part.rows)}\n")
    print(f"With curves and maps: {out}")
