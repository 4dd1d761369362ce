"""Telling at once that a run would find nothing new, so that it need not wait for Prefect to start.

A run that ends well leaves a stamp of all that it looked at. No input file is opened to check it.
"""

from datetime import UTC, datetime, timedelta

from laneplan.models.fingerprint import fingerprint
from laneplan.models.plan import PlanRecord
from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps.reading.catching_up import owes_hours
from laneplan.tasks.reading.files.atomic import replacing
from laneplan.tasks.reading.files.manifest import file_stamp, stamp_of
from laneplan.tasks.reading.ingest import source_stamp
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
    return fingerprint(stamp_of(settings), rides, asked)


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
    return fingerprint(state, [record.plan_id for record in records], file_stamp(workspace.report)), records
