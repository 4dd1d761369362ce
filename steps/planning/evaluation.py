"""Questions that store nothing: how good a plan is, why a street is in it, whether it can be made again."""

import math
from dataclasses import replace
from pathlib import Path

from laneplan.models.errors import LaneplanError
from laneplan.models.fingerprint import code_version
from laneplan.models.plan import PlanRecord
from laneplan.models.plan_inputs import PlanInputs
from laneplan.models.question import Question
from laneplan.models.roles import Level
from laneplan.models.scenario import Scenario
from laneplan.models.settings import Settings
from laneplan.models.units import METRIC
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps import log
from laneplan.steps.planning.inputs import current_inputs, stored_inputs, with_model_of
from laneplan.steps.planning.outlook import outlook_of
from laneplan.tasks.network.graph.street_map import StreetMap
from laneplan.tasks.planning.corridors.changes import changes_between
from laneplan.tasks.planning.questions.evaluation import Evaluation, evaluate_plan
from laneplan.tasks.planning.questions.explanation import Explanation, explain_street
from laneplan.tasks.planning.questions.live_model import LiveModel
from laneplan.tasks.planning.scenarios.drafts import draft_plan
from laneplan.tasks.planning.scenarios.movers import with_routes_for
from laneplan.tasks.planning.scenarios.problems import problem_of, utility_and_logit
from laneplan.tasks.planning.solver import evaluate
from laneplan.tasks.presenting.report.words import change_words
from laneplan.tasks.reading.city.names import named
from laneplan.tasks.reading.city.street_lists import read_street_list
from laneplan.tasks.store.plans import plan_item_ids
from laneplan.tasks.store.warehouse import reading


def evaluate_stored(
    workspace: WorkspacePaths, settings: Settings, record: PlanRecord, question: Question
) -> Evaluation:
    """On the plan's own data and model, unless the question names a scenario."""
    if question.scenario is None:
        scenario = question.over(record.scenario)
        if (scenario.route_choice, scenario.maximise) != (record.scenario.route_choice, record.scenario.maximise):
            record = record.model_copy(update={"data": with_model_of(workspace, settings, record.data, scenario)})
        inputs = stored_inputs(workspace, record, scenario.up_to(Level.INPUTS))
    else:
        scenario = question.scenario_among(settings.scenarios)
        inputs = current_inputs(workspace, settings, scenario.up_to(Level.INPUTS))
    return _evaluated(inputs, scenario, settings, _segment_ids(workspace, record))


def evaluate_file(
    workspace: WorkspacePaths, settings: Settings, path: Path, layer: str | None, question: Question
) -> Evaluation:
    """The file's lines, areas or street names, on the newest data."""
    scenario = question.scenario_among(settings.scenarios or {"default": Scenario(budget_km=0)})
    inputs = current_inputs(workspace, settings, scenario.up_to(Level.INPUTS))
    listed, off_street_m = read_street_list(path, StreetMap(inputs.items), layer)
    return _evaluated(inputs, scenario, settings, inputs.items["segment_id"].filter(listed).to_list(), off_street_m)


def _evaluated(
    inputs: PlanInputs, scenario: Scenario, settings: Settings, ids: list[int], off_street_m: float = 0.0
) -> Evaluation:
    model = LiveModel(with_routes_for(inputs, scenario, ids), scenario, settings.privacy.min_count)
    evaluation = evaluate_plan(model, scenario, ids, off_street_m)
    if model.inputs.cost_function is None or evaluation.comparison is None:
        return evaluation
    both = (evaluation.comparison.plan, evaluation.comparison.other)
    outlooks = tuple(outlook_of(model, evaluation.scenario, plan.segment_ids, settings) for plan in both)
    return replace(evaluation, outlooks=outlooks)


def explain_stored(workspace: WorkspacePaths, settings: Settings, record: PlanRecord, street: str) -> Explanation:
    inputs = stored_inputs(workspace, record, record.scenario.up_to(Level.INPUTS))
    segment_ids = inputs.items["segment_id"].filter(named(inputs.items, [street])).to_list()
    model = LiveModel(inputs, record.scenario, settings.privacy.min_count)
    plan_ids = _segment_ids(workspace, record)
    explanation = explain_street(model, record.scenario, plan_ids, segment_ids)
    others = {rule: other.plan.segment_ids for rule, other in explanation.comparisons.items() if other}
    if inputs.cost_function is None or not others:
        return explanation
    plans = {"plan": tuple(plan_ids), **others}
    outlooks = {name: outlook_of(model, record.scenario, ids, settings) for name, ids in plans.items()}
    return replace(explanation, outlooks=outlooks)


def reproduce(workspace: WorkspacePaths, record: PlanRecord) -> float:
    """The objective of the stored plan's problem when it is solved again. It is an error if the segments differ.

    A later release may search better. An earlier one's plan passes if its segments still give its objective.
    """
    scenario = record.scenario
    inputs = stored_inputs(workspace, record)
    draft = draft_plan(inputs, scenario)
    objective = draft.result.final.objective
    stored_ids = _segment_ids(workspace, record)
    new_ids = [*draft.tables["segments"]["segment_id"], *draft.tables["crossings"]["crossing_id"]]
    changes = changes_between(inputs.among(stored_ids), inputs.among(new_ids))
    if changes.is_empty:
        return objective
    difference = change_words(changes, METRIC)  # Like the stored metadata that it is compared with.
    stored_objective = record.result.final.objective
    if record.code_version != code_version():
        problem = problem_of(inputs, scenario)
        rescored = evaluate(problem, stored_ids, *utility_and_logit(inputs, scenario))
        if scenario.maximise == "value":
            rescored -= evaluate(problem, (), *utility_and_logit(inputs, scenario))
        if math.isclose(rescored, stored_objective, rel_tol=1e-6):
            log.info(f"This release's search finds another plan, of objective {objective:,.4f}: {difference}")
            return rescored
    cause = f"{record.label} came out differently ({difference})"
    scores = f"Its objective is {objective:,.4f}, against {stored_objective:,.4f} as stored"
    origin = f"by laneplan {record.code_version} with the status {record.result.status}; this is {code_version()}"
    raise LaneplanError(cause, f"{scores} {origin}. The stored plan is unchanged.")


def _segment_ids(workspace: WorkspacePaths, record: PlanRecord) -> list[int]:
    with reading(workspace) as db:
        return plan_item_ids(db, record.plan_id)
