"""What a session reads from its workspace besides the inputs: whether the data have changed, and the map."""

from laneplan.models.errors import InputError
from laneplan.models.fingerprint import fingerprint
from laneplan.models.plan import PlanData
from laneplan.models.published import PublishedPlan
from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps.presenting.reporting import published_plan
from laneplan.tasks.reading.files.manifest import file_stamp, stamp_of, version_of
from laneplan.tasks.store.demands import current_months
from laneplan.tasks.store.plans import list_plans
from laneplan.tasks.store.warehouse import reading

_RUN_FIRST = "Run it first, with `laneplan run`."


def outside_stamp(workspace: WorkspacePaths, settings: Settings) -> str:
    """Changes whenever `data_version` may have, and takes no turn at the warehouse."""
    return fingerprint(stamp_of(settings), file_stamp(workspace.results))


def data_version(workspace: WorkspacePaths, settings: Settings) -> str:
    """Names the settings, the city's files and the months. Raises `InputError` if there is no month yet."""
    with reading(workspace) as db:
        months = list(current_months(db))
    if not months:
        raise InputError("this workspace has no rides yet", _RUN_FIRST, workspace.folder)
    return fingerprint(settings, version_of(settings, "counts", "city", "results", "report"), months)


def plan_for_the_map(workspace: WorkspacePaths, settings: Settings, data: PlanData) -> PublishedPlan:
    """The newest stored plan on these streets, and on these months if there is one. Its flows have been published."""
    with reading(workspace) as db:
        records = [record for record in list_plans(db) if record.data.network_id == data.network_id]
    if not records:
        raise InputError("this workspace has no plan on its present streets", _RUN_FIRST, workspace.folder)
    record = max(records, key=lambda record: (list(record.data.months) == list(data.months), record.plan_id))
    return published_plan(workspace, settings, record)
