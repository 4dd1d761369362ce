"""Measuring what the lanes that have a date did, by counts and by trips."""

from threadpoolctl import threadpool_limits

from laneplan.models.effects import Effects
from laneplan.models.fingerprint import fingerprint
from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths
from laneplan.tasks.disclosure.effects import disclosed_effects
from laneplan.tasks.reading.files.manifest import read_steadily
from laneplan.tasks.store.demands import current_months
from laneplan.tasks.store.effects import current_effects_id, load_effects, save_effects
from laneplan.tasks.store.warehouse import reading, writing

NO_DATES = (
    "No lane has a date of opening, so there is nothing to measure. Name the column of years or dates in the layer of "
    "lanes as opened_column under [streets], or mark a plan's corridor with `laneplan built`."
)


def update_effects(workspace: WorkspacePaths, settings: Settings) -> None:
    """Bring the stored effects up to date with the months, the lanes and the counts."""
    with reading(workspace) as db:
        months = {key: month for key, month in current_months(db).items() if month.routed}
        current_id = current_effects_id(db)

    def measured(version: str) -> tuple[str, Effects | None]:
        effects_id = fingerprint(list(months), version)
        if effects_id == current_id:
            return effects_id, None
        if settings.streets.lanes is None and settings.streets.built is None:
            return effects_id, Effects(notes=(NO_DATES,))
        from laneplan.steps.planning.evidence import measure_effects  # The routers take a second to load.

        with threadpool_limits(1):  # The matrices are so small that threads only wait for each other.
            return effects_id, measure_effects(workspace, settings, months) or Effects(notes=(NO_DATES,))

    effects_id, effects = read_steadily(settings, "effects", measured)
    if effects is not None:
        with writing(workspace) as db:
            save_effects(db, effects_id, effects)


def shown_effects(workspace: WorkspacePaths, settings: Settings) -> Effects:
    with reading(workspace) as db:
        return disclosed_effects(load_effects(db), settings.privacy.min_count)
