"""`laneplan compare`."""

from laneplan.flows.cli.options import HERE, Folder
from laneplan.models.errors import InputError
from laneplan.models.workspace import Workspace


def compare(*plans: str, workspace: Folder = HERE) -> None:
    """Set plans side by side, and list the streets that each adds to the first and drops from it.

    Parameters
    ----------
    plans
        Names, NAME@VERSION or ids. One alone is compared with its version before; with none, the two newest are.
    """
    from laneplan.flows.terminal import table
    from laneplan.flows.verdicts import comparison
    from laneplan.tasks.corridors.changes import changes_between
    from laneplan.tasks.store.plans import find_plan, plan_segments
    from laneplan.tasks.store.settings_file import load_settings
    from laneplan.tasks.store.warehouse import reading

    folder = Workspace(workspace)
    load_settings(folder)
    with reading(folder) as db:
        records = [find_plan(db, reference) for reference in plans or [None]]
        if len(records) == 1:
            only = records[0]
            if (only.version if plans else only.plan_id) == 1:
                raise InputError(f"nothing came before {only.label}", "Name two plans; `laneplan plans` lists them.")
            records.insert(0, find_plan(db, f"{only.name}@{only.version - 1}" if plans else str(only.plan_id - 1)))
        first, *others = [plan_segments(db, record) for record in records]
    print(comparison(records))
    if len({(r.data.fingerprint, r.scenario.utility, r.scenario.route_choice, r.scenario.built) for r in records}) > 1:
        print(
            "\nThese differ in data or model, so their objectives do not compare; `laneplan evaluate` scores any plan."
        )
    for record, segments in zip(records[1:], others, strict=True):
        changes = changes_between(first, segments)
        print(f"\nFrom {records[0].label} to {record.label}, {changes.kept_km:.2f} km are kept.")
        streets = dict.fromkeys([*changes.added, *changes.dropped])
        rows = [
            (name, *(f"{km[name]:.3f}" if name in km else "" for km in (changes.added, changes.dropped)))
            for name in streets
        ]
        print(table(("street", "km added", "km dropped"), rows) if rows else "No street is added or dropped.")
