"""`laneplan status`."""

from typing import TYPE_CHECKING

from laneplan.flows.cli.options import HERE, Folder
from laneplan.models.workspace import Workspace

if TYPE_CHECKING:
    import polars as pl


def status(*, workspace: Folder = HERE) -> None:
    """Show what each source has delivered, what is missing, and the state of each month."""
    from laneplan.flows.summaries import month_summary
    from laneplan.flows.terminal import printable, table
    from laneplan.tasks.report.words import listed, month_warnings
    from laneplan.tasks.store.deliveries import list_deliveries, rejected_rows
    from laneplan.tasks.store.demands import current_months
    from laneplan.tasks.store.settings_file import load_settings
    from laneplan.tasks.store.supply import unplaced_stations
    from laneplan.tasks.store.warehouse import reading

    folder = Workspace(workspace)
    settings = load_settings(folder)
    with reading(folder) as db:
        sources = {name: (list_deliveries(db, name), rejected_rows(db, name)) for name in settings.source_names}
        months = list(current_months(db).values())
        unplaced = unplaced_stations(db, settings.source_names)
    for name, (deliveries, rejects) in sources.items():
        print(
            "\n".join(
                map(printable, [f"Source {name}", *_delivered(deliveries), *_lacking(deliveries), *_missed(deliveries)])
            )
        )
        if rejects.height:
            rows = [(f"{count:,}", reason, example) for reason, count, example in rejects.iter_rows()]
            print(table(("rows not used", "reason", "for example"), rows))
        print()
    if unplaced:
        print(printable(f"Stations with stock and no position, found by their id only: {listed(unplaced)}"), end="\n\n")
    warnings = month_warnings(months)
    for month in months:
        print(month_summary(month, warnings[month.month], most_warnings=None), end="\n\n")
    if not months:
        print("No month has been built yet. Next: laneplan run")


def _delivered(deliveries: "pl.DataFrame") -> list[str]:
    loaded = deliveries.filter(state="loaded")
    if loaded.is_empty():
        return ["  Nothing is loaded."]
    from laneplan.tasks.report.words import counted

    counts = [
        counted(sum(loaded[f"{kind}s"]), kind)
        for kind in ("trip", "point", "event", "snapshot")
        if loaded[f"{kind}s"].sum()
    ]
    first, last = loaded.min()["first_time"].item(), loaded.max()["last_time"].item()
    span = f", from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M} UTC" if first else ""
    return [f"  Files or answers loaded: {loaded.height:,}, with {', '.join(counts) or 'no records'}{span}"]


def _lacking(deliveries: "pl.DataFrame") -> list[str]:
    """Each file that was set aside, and each unbroken spell of hours that a feed has not delivered."""
    import polars as pl

    lacking = deliveries.filter(pl.col("state") != "loaded").sort("endpoint", "hour", "key")
    is_hour = pl.col("hour").is_not_null() & (pl.col("state") != "set_aside")
    spell = pl.struct("endpoint", "state", pl.col("hour") - pl.duration(hours=pl.int_range(pl.len()))).rle_id()
    spells = lacking.filter(is_hour).group_by(spell.alias("spell"), maintain_order=True)
    hours = spells.agg(pl.col("state", "endpoint", "hour", "cause").first(), hours=pl.len()).drop("spell")
    files = lacking.filter(~is_hour).select("state", "key", "cause")
    return [
        *(f"  {state.replace('_', ' ')}: {key}: {cause}" for state, key, cause in files.iter_rows()),
        *(
            f"  {state}: {count} h of {kind} from {hour:%Y-%m-%d %H}:00 UTC: {cause}"
            for state, kind, hour, cause, count in hours.iter_rows()
        ),
    ]


def _missed(deliveries: "pl.DataFrame") -> list[str]:
    """The spells between snapshots in which the stock is unknown."""
    import polars as pl

    from laneplan.tasks.demand.availability import MISSED_AFTER

    times = deliveries.filter(pl.col("snapshots") > 0).select(time="first_time").unique().sort("time")
    gaps = times.with_columns(hours=(pl.col("time").shift(-1) - pl.col("time")).dt.total_seconds() / 3600)
    missed = gaps.filter(pl.col("hours") >= MISSED_AFTER * pl.col("hours").median()).sort("hours")
    if missed.is_empty():
        return []
    time, hours = missed.row(-1)
    return [f"  missed snapshots: {missed.height:,} gaps, the longest {hours:.1f} h from {time:%Y-%m-%d %H:%M} UTC"]
