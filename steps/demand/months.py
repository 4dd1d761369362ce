"""Which months are due: those whose deliveries, streets or settings differ from when they were last built."""

from datetime import datetime, timedelta

from laneplan.models.errors import InputError
from laneplan.models.fingerprint import fingerprint
from laneplan.models.month import UNDATED, Month
from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths
from laneplan.tasks.reading.files.manifest import version_of
from laneplan.tasks.store.database import Database
from laneplan.tasks.store.deliveries import deliveries_digest, list_deliveries
from laneplan.tasks.store.demands import month_inputs
from laneplan.tasks.store.matches import matched_months
from laneplan.tasks.store.networks import current_network_id
from laneplan.tasks.store.rides import MARGIN, ride_months
from laneplan.tasks.store.warehouse import reading

ENOUGH_TRACES = 12_000


def due_months(workspace: WorkspacePaths, settings: Settings, asked: list[str], *, catch_up: bool) -> dict[str, str]:
    """The months to build, each with the fingerprint of its inputs.

    Months that were built before are always kept up. Catching up adds every month in the files.
    """
    with reading(workspace) as db:
        built = month_inputs(db)
        in_files = ride_months(db, [source.name for source in settings.files], settings.zone) if catch_up else []
        of_zones = [UNDATED] if settings.modelled_names else []
        months = sorted({*asked, *in_files, *of_zones, *built})
        inputs = {month: _inputs_id(db, settings, month) for month in months}
        fit = fit_id(db, settings, learn=True)
    return {month: key for month, key in inputs.items() if built.get(month) not in (key, with_fit(key, fit))}


def with_fit(inputs_id: str, fit: str | None) -> str:
    """What a month is noted as built from. One with routes to infer also rests on the traces of other months."""
    return inputs_id if fit is None else fingerprint(inputs_id, fit)


def can_plan(workspace: WorkspacePaths, settings: Settings, asked: list[str]) -> bool:
    """False if only snapshots of stock have been imported so far. Otherwise a lack of rides is an error."""
    with reading(workspace) as db:
        built = month_inputs(db)
        if built and (not asked or built.keys() & set(asked)):
            return True
        others = ride_months(db, settings.source_names, settings.zone)
        snapshots = (list_deliveries(db, source.name)["snapshots"].sum() for source in settings.files)
        if not asked and not others and any(snapshots):
            return False
        causes = [list_deliveries(db, name).filter(state="set_aside")["cause"] for name in settings.source_names]
    remedy = "`laneplan status` shows what the sources have delivered."
    commonest = [cause for series in causes for cause in series.mode()]
    if usual := max(commonest, default=None):
        remedy = f"Data was set aside, because {usual.rstrip('.')}. {remedy}"
    if others:
        remedy = f"There are rides from {others[0]} to {others[-1]}; name one of those months."
    when = f" in {', '.join(asked)}" if asked else ""
    raise InputError(f"there are no rides{when}", remedy, workspace.folder)


def matcher_id(db: Database, settings: Settings) -> str:
    return fingerprint(current_network_id(db), version_of(settings, "matching"))


def months_to_learn_from(db: Database, settings: Settings) -> list[tuple[str, int, int]]:
    """The newest months that together have enough matched rides, each with their number and a digest."""
    if not settings.routing.learn:
        return []
    found = []
    for month in matched_months(db, matcher_id(db, settings)):
        found.append(month)
        if sum(rides for _, rides, _ in found) >= ENOUGH_TRACES:
            break
    return found


def fit_id(db: Database, settings: Settings, *, learn: bool) -> str:
    """Names all that the cost function follows from."""
    traces = months_to_learn_from(db, settings) if learn else []
    return fingerprint(matcher_id(db, settings), version_of(settings, "routing"), traces)


def zones_id(settings: Settings, month: str) -> str | None:
    """Names the tables of trips between zones, and the everyday trips, that belong to a month, if any do."""
    return version_of(settings, "zones") if settings.modelled_names and month == UNDATED else None


def demand_settings_id(db: Database, settings: Settings) -> str:
    return fingerprint(matcher_id(db, settings), version_of(settings, "demand"))


def span(month: str, settings: Settings) -> tuple[datetime, datetime]:
    """Undated counts get a span in which nothing happened."""
    return (Month(1900, 1) if month == UNDATED else Month.parse(month)).span(settings.zone)


def lookback(settings: Settings) -> timedelta:
    """How long before a month an event can still tell where a bike stands."""
    return timedelta(hours=settings.demand.silent_vehicle_hours)


def _inputs_id(db: Database, settings: Settings, month: str) -> str:
    start, end = span(month, settings)
    delivered = deliveries_digest(db, settings.source_names, start - max(MARGIN, lookback(settings)), end + MARGIN)
    return fingerprint(demand_settings_id(db, settings), delivered, zones_id(settings, month))
