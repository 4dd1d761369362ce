"""Effects without those that rest on hidden counts. A counter's cyclists are nobody's rides, and always stay."""

from dataclasses import replace

import polars as pl

from laneplan.models.effects import Effects
from laneplan.tasks.disclosure.counts import is_shown


def is_effect_shown(min_count: int) -> pl.Expr:
    return pl.col("rides").is_null() | is_shown(pl.col("rides"), min_count)


def disclosed_effects(effects: Effects, min_count: int) -> Effects:
    """A hidden effect keeps its row, to say so. No count of rides is left."""
    shown = is_effect_shown(min_count)
    figures = pl.exclude("evidence", "facility", "verdict", "rides")
    verdict = pl.when(shown).then("verdict").otherwise(pl.lit("hidden"))
    table = effects.table.with_columns(pl.when(shown).then(figures), verdict=verdict)
    return replace(effects, table=table.drop("rides"), periods=effects.periods.filter(shown).drop("rides"))
