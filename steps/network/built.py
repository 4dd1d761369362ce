"""Marking a stored plan's corridor as built."""

from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from laneplan.models.errors import InputError
from laneplan.models.plan import PlanRecord
from laneplan.models.workspace import WorkspacePaths
from laneplan.tasks.store import built
from laneplan.tasks.store.warehouse import reading

_FIRST_YEAR = 1990
_SEGMENTS = """
    SELECT segment_id, corridor, name, coalesce(new_facility, 'protected') AS new_facility, geometry
    FROM plan_segments JOIN network_segments USING (segment_id)
    WHERE plan_id = $plan_id AND network_id = $network_id ORDER BY segment_id
"""


def mark_corridor(
    workspace: WorkspacePaths, path: Path, record: PlanRecord, corridor: int, opened: date | str | None
) -> None:
    """Without a date, the mark is taken back. Holding the warehouse keeps two writers of the file apart."""
    with reading(workspace) as db:
        if opened is None:
            return built.unmark_built(path, record.label, corridor, keep_file=path != workspace.built.resolve())
        segments = db.frame(_SEGMENTS, plan_id=record.plan_id, network_id=record.data.network_id)
        own = segments.filter(corridor=corridor)
        if own.is_empty():
            count = segments["corridor"].n_unique()
            remedy = f"Its corridors are numbered from 1 to {count}." if count else "It builds no street."
            raise InputError(f"{record.label} has no corridor {corridor}", remedy)
        return built.mark_built(path, record.label, corridor, own, _past_day(opened))


def _past_day(opened: date | str) -> date:
    try:
        day = datetime.fromisoformat(str(opened).strip()).date()
    except ValueError:
        raise InputError(f'"{opened}" is not a date', "Write it as YYYY-MM-DD, such as 2024-06-30.") from None
    if day > datetime.now(UTC).date() + timedelta(days=1):  # It is tomorrow already in the east.
        raise InputError(f"{day} is yet to come", "Mark the corridor once it has opened.")
    if day.year < _FIRST_YEAR:
        raise InputError(f"{day} is before {_FIRST_YEAR}", "Give the day on which the corridor opened.")
    return day
