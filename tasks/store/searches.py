"""The newest route searches of forecasts and access. They only save time: a search that is missing is made again."""

from collections.abc import Mapping

from laneplan.models.workspace import WorkspacePaths
from laneplan.tasks.store.database import Database
from laneplan.tasks.store.warehouse import reading

MOST_KEPT = 12
"""A scenario has four."""


def find_search(workspace: WorkspacePaths, search_id: str) -> bytes | None:
    with reading(workspace) as db:
        row = db.value("SELECT min(rowid) FROM kept_searches WHERE search_id = $id", id=search_id)
        return None if row is None else db.value("SELECT content FROM kept_searches WHERE rowid = $row", row=row)


def keep_searches(db: Database, searches: Mapping[str, bytes]) -> None:
    known = db.column("SELECT search_id FROM kept_searches ORDER BY rowid")
    new = [search_id for search_id in searches if search_id not in known]
    if too_old := [*known, *new][:-MOST_KEPT]:
        db.run("DELETE FROM kept_searches WHERE list_contains($ids, search_id)", ids=too_old)
    for search_id in new:
        db.add_row("kept_searches", search_id=search_id, content=searches[search_id])
