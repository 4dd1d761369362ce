"""`laneplan built`."""

import laneplan
from laneplan.cli.options import HERE, Folder, PlanReference
from laneplan.models.errors import InputError
from laneplan.tasks.presenting.terminal.layout import table


def built(
    corridor: int | None = None,
    /,
    *,
    on: str | None = None,
    undo: bool = False,
    plan: PlanReference = None,
    workspace: Folder = HERE,
) -> None:
    """Mark a stored plan's corridor as built, or list those that are.

    Parameters
    ----------
    corridor
        Its number in the plan's summary and report.
    on
        The day on which it opened, as YYYY-MM-DD.
    undo
        Take the mark back.
    """
    city = laneplan.Workspace(workspace)
    if corridor is None and not (on or undo):
        marks = [(*key, opened) for key, opened in city.built().items()]
        print(table(("Plan", "Corridor", "Opened"), marks) if marks else "No corridor is marked as built.")
        return
    if corridor is None or bool(on) == undo:
        remedy = "Write it as `laneplan built 2 --on 2024-06-30`, or as `laneplan built 2 --undo`."
        raise InputError("this takes a corridor's number, and either a day or --undo", remedy)
    stored = city.plan(plan)
    if on:
        city.mark_built(stored, corridor, on)
    else:
        city.unmark_built(stored, corridor)
    state = f"marked as built on {on}" if on else "no longer marked as built"
    print(f"Corridor {corridor} of {stored.label} is {state}. The next `laneplan run` takes that in.")
