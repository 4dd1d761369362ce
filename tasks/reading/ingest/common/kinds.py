"""What a stated type of vehicle, sport or user means, in the words of many operators, apps and languages."""

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache

import polars as pl

# The first pattern that fits decides.
_KINDS = {
    "scooter": r"scoot|patinet|pat[ií]n|trottinet|monopattin|roller|sparkesyk|sparkcyk|løbehjul|potkulau|^(e-?)?step$",
    "moped": r"moped|ciclomotor|cyclomoteur|bromfiets|^moto$",
    "other": r"motor[ _-]?(cycl|bik)|robot|^(car|auto|bus|truck|van|freight|other)$",
}
_BICYCLE = r"bik|bic[iy]|cycl|cicl|v[eé]lo|fiets|rad|sykk|cyk|pyör|pedelec|ride|m[eé]c[hc]?[aá]ni|classic|standard"
_OTHER_SPORTS = (
    r"run|jog|walk|hik|swim|driv|ski|virtual|indoor|treadmill|trainer|spinning|rowing|paddl|kayak|cano|sail|skat|surf"
    r"|snow|golf|horse|climb|yoga|workout|wheelchair|wander|gehen|schwimm|pied|marche|randonn[ée]e$|natation"
    r"|correr|corrida|carrera$|camin|senderis|nataci|^corsa$|cammin|escursion|nuoto|hardlop|wandel|zwem"
    r"|løp|löp|løb|^gå|vandr|promenad|juoksu|kävely|^(taxi|train|subway|tram|boat|airplane)$"
)
_STAFF = (
    r"rebalanc|maintenance|redistribu|mantenimiento|manuten[cçz]|wartung|onderhoud|vedlikehold|underhåll|huolto"
    r"|^(staff|operator|operations?|operador|operario|technician|t[eé]cnico|mechanic|admin|administrator|test|testing"
    r"|r[eé]gulation|balanceo|umverteilung)$"
)


@lru_cache(maxsize=1024)
def kind_named(name: str) -> str | None:
    """The kind of vehicle that a type, or an id such as `city_scooter`, names. None if it names none."""
    for kind, pattern in (*_KINDS.items(), ("bicycle", _BICYCLE)):
        if re.search(pattern, unicodedata.normalize("NFKC", name), re.IGNORECASE):
            return kind
    return None


@lru_cache(maxsize=1024)
def sport_named(name: str) -> str | None:
    """The kind of vehicle that a sport or a mode of travel implies. It is `other` on foot, in the water or indoors."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name)  # As in TrailRun and trail_running.
    return "other" if re.search(rf"\b(?:{_OTHER_SPORTS})|lauf", words, re.IGNORECASE) else kind_named(name)


def kinds_of(types: pl.Series, named: Callable[[str], str | None] = kind_named) -> pl.Series:
    """`vehicle_kind` for stated types. One that names nothing else, such as `electric`, is a bicycle."""
    if types.null_count() == len(types):
        return types.cast(pl.String).alias("vehicle_kind")
    kinds = {name: named(name) or "bicycle" for name in types.unique().drop_nulls()}
    return types.replace_strict(kinds, default=None, return_dtype=pl.String).alias("vehicle_kind")


def names_staff(text: str) -> bool:
    return bool(re.search(_STAFF, text, re.IGNORECASE))


def by_staff(types: pl.Series) -> pl.Series:
    """Whether each type of trip or of user marks the operator's own trip."""
    marks = [text for text in types.unique().drop_nulls() if names_staff(text)]
    return types.is_in(marks).fill_null(False)


def exclusion(kind: pl.Expr, staff: pl.Expr | pl.Series) -> pl.Expr:
    """Why a trip is not a rider's by bike, or null."""
    return pl.when(staff).then(pl.lit("rebalancing")).when(kind != "bicycle").then(pl.lit("not_a_bike"))
