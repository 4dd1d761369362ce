"""Working out, once for each plan, what its report adds to it."""

from functools import partial

from laneplan.models.plan import PlanRecord
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps import Mapper, log
from laneplan.steps.progress import progress
from laneplan.steps.runner import overlapping
from laneplan.tasks.store.plans import analysed_resamples, plan_segments, save_analysis
from laneplan.tasks.store.warehouse import reading, writing

local_trials: Mapper = partial(overlapping, threads=2, ahead=3)
"""Each trial holds a problem of its own, so few run at once."""


def analyse(workspace: WorkspacePaths, record: PlanRecord, resamples: int, mapper: Mapper = local_trials) -> None:
    """Store the budget curve, other utilities and robustness beside a plan, unless they are there."""
    if record.is_for_access:
        resamples = 0  # Homes are no sample, so there is nothing to draw again.
    with reading(workspace) as db:
        if analysed_resamples(db, record.plan_id) == resamples:
            return
        plan = plan_segments(db, record)
    from laneplan.steps.planning.inputs import stored_inputs  # A later report need not wait for the solver to load.
    from laneplan.tasks.planning.scenarios.analysis import OTHER_ALPHAS, analysis_tables
    from laneplan.tasks.planning.scenarios.legacy import scenario_of_trials

    log.info(f"Analysing {record.label}: budget curve, other utilities and robustness")
    scenario = scenario_of_trials(record)
    inputs = stored_inputs(workspace, record, scenario)
    trials = 0 if record.is_for_access else resamples + len(OTHER_ALPHAS)
    with progress(f"Trials for {record.label}", trials, "plans") as advance:
        tables = analysis_tables(inputs, scenario, plan, resamples, advance, mapper)
    with writing(workspace) as db:
        save_analysis(db, record.plan_id, resamples, tables)
