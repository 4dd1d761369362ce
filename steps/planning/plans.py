"""Storing plans as new versions of their names."""

from collections.abc import Sequence
from datetime import UTC, datetime

from laneplan.models.fingerprint import code_version
from laneplan.models.plan import PlanData, PlanRecord
from laneplan.models.plan_inputs import PlanInputs
from laneplan.models.scenario import Scenario
from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps import Mapper, log
from laneplan.steps.planning.inputs import current_inputs
from laneplan.tasks.planning.corridors.changes import changes_between
from laneplan.tasks.planning.scenarios.drafts import Draft, draft_plan, whole_draft
from laneplan.tasks.store.database import Database
from laneplan.tasks.store.demands import check_demands
from laneplan.tasks.store.plans import latest_version, next_plan_id, plan_items, save_plan
from laneplan.tasks.store.searches import keep_searches
from laneplan.tasks.store.warehouse import reading, writing


def plan_scenarios(workspace: WorkspacePaths, settings: Settings) -> list[PlanRecord]:
    """The plan of each named scenario: a new version if its data or settings differ from the last one's."""
    records = []
    for name, scenario in settings.scenarios.items():
        inputs = current_inputs(workspace, settings, scenario)
        with reading(workspace) as db:
            same = _same_plan(db, name, scenario, inputs.data)
        if same:
            log.info(f"Planning {name}: unchanged")
            records.append(same)
        else:
            log.info(f"Planning {name}")
            draft = whole_draft((inputs, scenario))
            records.append(store_plan(workspace, name, inputs, draft, once=True))
    return records


def plan_what_if(workspace: WorkspacePaths, settings: Settings, name: str, scenario: Scenario) -> PlanRecord:
    """A new version of `name`, even if nothing has changed. Ctrl-C settles for the best plan so far."""
    inputs = current_inputs(workspace, settings, scenario)
    return store_plan(workspace, name, inputs, draft_plan(inputs, scenario))


def plan_sweep(
    workspace: WorkspacePaths, settings: Settings, named: Sequence[tuple[str, Scenario]], mapper: Mapper
) -> list[PlanRecord]:
    """Plans for scenarios that differ in budget and utility only, and so share their inputs."""
    inputs = current_inputs(workspace, settings, named[0][1])
    drafts = mapper(whole_draft, ((inputs, scenario) for _, scenario in named))
    records = []
    for (name, _), draft in zip(named, drafts, strict=True):
        records.append(store_plan(workspace, name, inputs, draft))
        log.info(f"Planned {name}")
    return records


def store_plan(
    workspace: WorkspacePaths, name: str, inputs: PlanInputs, draft: Draft, *, once: bool = False
) -> PlanRecord:
    """With `once`, an equal plan that another process has stored in the meantime is taken instead."""
    chosen = inputs.among([*draft.tables["segments"]["segment_id"], *draft.tables["crossings"]["crossing_id"]])
    with writing(workspace) as db:
        if once and (same := _same_plan(db, name, draft.scenario, inputs.data)):
            return same
        check_demands(db, inputs.data.months)
        before = latest_version(db, name)
        record = PlanRecord(
            plan_id=next_plan_id(db),
            name=name,
            version=before.version + 1 if before else 1,
            created_at=datetime.now(UTC),
            code_version=code_version(),
            scenario=draft.scenario,
            data=inputs.data,
            result=draft.result,
            changes=changes_between(plan_items(db, before), chosen) if before else None,
        )
        save_plan(db, record, inputs.city, draft.tables)
        keep_searches(db, inputs.searches.new)
    return record


def _same_plan(db: Database, name: str, scenario: Scenario, data: PlanData) -> PlanRecord | None:
    """The name's newest version, if it answers this very question."""
    latest = latest_version(db, name)
    is_same = latest and (latest.scenario, latest.data, latest.code_version) == (scenario, data, code_version())
    return latest if is_same else None
