"""Telling at once that a run would find nothing new, so that it need not wait for Prefect to start.

A run that ends well leaves a stamp of all that it looked at. No input file is opened to check it.
"""

from datetime import UTC, datetime, timedelta
from pathlib import Path

from pydantic import BaseModel

from laneplan.models.fingerprint import code_version, fingerprint
from laneplan.models.plan import PlanRecord
from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps.catching_up import owes_hours
from laneplan.tasks.files.atomic import replacing
from laneplan.tasks.ingest import source_stamp
from laneplan.tasks.store.plans import latest_version
from laneplan.tasks.store.retention import expired_rows
from laneplan.tasks.store.warehouse import reading

_STATE = (
    "SELECT count(*), bit_xor(hash(source, key, state, fingerprint)) FROM deliveries",
    "SELECT network_id FROM networks WHERE is_current",
    "FROM months ORDER BY ALL",
)


def inputs_stamp(workspace: WorkspacePaths, settings: Settings, asked: list[str]) -> str:
    """Of the settings, and of the names, sizes and times of the files that they name. It is taken before a run."""
    rides = [source_stamp(source, settings.timezone, workspace.folder) for source in settings.files]
    paths = _paths(settings.model_copy(update={"files": ()}))
    others = [
        _file_stamp(part) for path in paths for part in (path, path.with_suffix(".dbf"), path.with_suffix(".prj"))
    ]
    return fingerprint(settings, asked, rides, others, code_version())


def note_run(workspace: WorkspacePaths, settings: Settings, stamp: str) -> None:
    outputs, _ = _outputs(workspace, settings)
    with reading(workspace), replacing(workspace.last_run) as draft:  # The lock keeps two writers apart.
        draft.write_text(f"{stamp} {outputs}\n", encoding="ascii")


def unchanged_plans(workspace: WorkspacePaths, settings: Settings, asked: list[str]) -> list[PlanRecord] | None:
    """The plans of the last run, if another with these months would do nothing. Otherwise None."""
    if not workspace.last_run.is_file() or not workspace.results.is_file():
        return None
    outputs, records = _outputs(workspace, settings)
    stamps = f"{inputs_stamp(workspace, settings, asked)} {outputs}"
    if workspace.last_run.read_bytes().strip() != stamps.encode():
        return None
    with reading(workspace) as db:
        keep_days = settings.privacy.keep_points_days
        if keep_days is not None and expired_rows(db, datetime.now(UTC) - timedelta(days=keep_days)):
            return None
        return None if owes_hours(db, settings, asked) else records


def _outputs(workspace: WorkspacePaths, settings: Settings) -> tuple[str, list[PlanRecord]]:
    with reading(workspace) as db:
        state = [db.run(query).fetchall() for query in _STATE]
        records = [record for name in settings.scenarios if (record := latest_version(db, name))]
    return fingerprint(state, [record.plan_id for record in records], _file_stamp(workspace.report)), records


def _paths(value: object) -> list[Path]:
    if isinstance(value, BaseModel):
        value = tuple(vars(value).values())
    if isinstance(value, tuple):
        return [path for member in value for path in _paths(member)]
    return [value] if isinstance(value, Path) else []


def _file_stamp(path: Path) -> tuple[str, int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return ascii(path), status.st_size, status.st_mtime_ns
