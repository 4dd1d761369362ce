"""`laneplan evaluate`."""

from pathlib import Path

import laneplan
from laneplan.cli.options import HERE, Folder, ModelFlags, ScenarioName, given


def evaluate(
    plan: str,
    /,
    *,
    workspace: Folder = HERE,
    scenario: ScenarioName = None,
    layer: str | None = None,
    model: ModelFlags | None = None,
) -> None:
    """Score a plan against the best one at the same cost, under any model. Nothing is stored.

    Parameters
    ----------
    plan
        A file of lines (GeoJSON, GeoPackage, Shapefile) or of street names, which is scored on the newest data; or a
        stored plan, which is scored on its own data unless --scenario is given.
    layer
        The layer to read, in a file that has several.
    """
    from laneplan.tasks.presenting.terminal.comparisons import evaluation_summary
    from laneplan.tasks.reading.files.layers import is_layer

    city = laneplan.Workspace(workspace)
    is_file = Path(plan).is_file() or is_layer(Path(plan))
    subject = Path(plan) if is_file else city.plan(plan)
    evaluation = city.evaluate(subject, layer=layer, scenario=scenario, **given(model))
    print(evaluation_summary(plan, evaluation, city.settings.units))
