"""Whether each row of a file of collisions involves a cyclist, and how badly anyone was hurt."""

import re
from collections.abc import Mapping, Sequence

import polars as pl

from laneplan.models.doubts import NO_SIGN_OF_CYCLISTS
from laneplan.tasks.reading.files.codes import Interpreter, by_patterns, mode_of, plain, yes_or_no
from laneplan.tasks.reading.files.columns import Column
from laneplan.tasks.reading.files.headers import fold
from laneplan.tasks.reading.files.survey import Survey, listed, share
from laneplan.tasks.reading.files.words import CITY

SEVERITIES = pl.Enum(["harmless", "unrated", "slight", "serious", "fatal"])
"""In the order in which one person's outweighs another's."""

_NO = r"\b(no|non|not|without|sans|pas|ohne|kein\w*|nicht|niet|geen|zonder|ikke|uten|uden|ej|inte|ei) ?"
_severity_in_words = by_patterns(
    {
        "harmless": rf"{_NO}(apparent |indication of |personal |visible )?(injur|casualt|bless|verletz|letsel|skad)|"
        r"\b(un|not )(injured|hurt)|damage only|property damage|p d only|tow ?away|^(none|pdo|pd|o|ums)$|indemne|"
        r"dommages? materiels?|materiel|sachschaden|unverletzt|materiele|materielskade|uskadd?t?|oskadad|omaisuus",
        "slight": rf"{_NO}(incapacitating|serious|severe|hospital|disabling|admitted|evident)|"
        r"\b(slight|minor|minimal|light|possible|moderate|complaint|pain|visible|evident|other injury|medical|"
        r"leicht|leger|licht|letter|lindrig|liev|leve)|^[bc]$|^injury [bc]$|^[bc] injury",
        "unrated": r"\b(severity )?(unknown|unbekannt|inconnu|onbekend|ukjent)|not (reported|stated|known|recorded)",
        "serious": r"\b(serious|severe|major|incapacitating|disabling|hospital|admitted|schwer|grave|ernstig|"
        r"ziekenhuis|alvorlig|allvarlig|hardt|svar|vakava)|^(injury )?a( injury)?$",
        "unrated 2": rf"{_NO}(fatal|mortel|death)",
        "fatal": r"\b(fatal|killed|death|dead|died|mortel|tue|deces|getotet|todlich|tote|dodelijk|drept|draebt|dræbt|"
        r"dod|død|kuol|mortal)|^k$",
        "unrated 3": r"\b(injur|bless|verletz|personenschaden|letsel|gewond|personskad|loukkaantu)",
    }
)
_FALLING = {"1": "fatal", "2": "serious", "3": "slight"}
# Other scales run the other way, so numbers are read only under the headers of records whose scale is published.
_SCALES: Mapping[str, Mapping[str, str]] = {
    r"(legacy)?(accident|casualty)severity|legacycollisionseverity|ukategorie": _FALLING,  # Britain and Germany.
    r"collisionseverity": _FALLING | {"0": "harmless", "4": "slight"},  # Britain and California.
    r"grav": {"1": "harmless", "2": "fatal", "3": "serious", "4": "slight"},  # France.
}
_MODE_CODES: Mapping[str, Sequence[str]] = {"casualtytype": ("1",), "catv": ("1", "80")}  # Britain and France.
_HARMS = ("fatal", "serious", "slight", "injured")
_OF_A_FLAG = ("cyclist", "flag", "count", "total", "id", "collision", "collisions", "vehicle", "person", "not", *_HARMS)


class Casualties:
    """The columns that tell of road users and of their injuries."""

    def __init__(self, survey: Survey, counted: Column | None):
        self._survey = survey
        self._harms = {harm: survey.named(harm) for harm in _HARMS}
        self._flags = survey.choose_all("cyclists", "signs of a cyclist", self._flag_columns)
        self._is_by_count = counted is not None and counted.has("cyclist")

    def cyclists(self) -> tuple[pl.Series, pl.Series]:
        """Whether each row tells of a collision with a cyclist, and in how many columns it names one."""
        survey = self._survey
        modes = survey.choose_all("mode", "road users", self._mode_columns)
        mentions = pl.zeros(survey.height, pl.Int32, eager=True)
        for column in modes:
            mentions += self._names_cyclist(column)
        everything = pl.repeat(True, survey.height, eager=True)
        if survey.setting("only_cyclists"):
            survey.say("All its collisions involve a cyclist, as only_cyclists says")
            return everything, mentions
        if self._flags and not (modes and survey.named("mode") and not survey.named("cyclists")):
            return self._any([self._is_set(column) for column in self._flags]), mentions
        if modes:
            self._record_modes(modes)
            return mentions > 0, mentions
        in_name = CITY.meanings(survey.path.name)
        if self._is_by_count or ("cyclist" in in_name and "other_mode" not in in_name):
            survey.say("All its collisions are taken to involve a cyclist, as its name or a header says")
        else:
            key = survey.instructions.key("only_cyclists")
            survey.reading.suggestions[key] = (True, "If every collision in the file involves a cyclist.")
            survey.note(
                f"{survey.path.name} {NO_SIGN_OF_CYCLISTS}, yet all its collisions count as theirs. If some are "
                "not, their worth is far too high. If all are, set collisions_table.only_cyclists = true under [city]"
            )
        return everything, mentions

    def severities(self, involved: pl.Series) -> pl.Series:
        """The cyclists' own injuries where the file counts them, and otherwise the severity that the row has."""
        stated = self._stated(involved)
        own = self._by_victims([column for column in self._flags if _harm_of(column)])
        if own is None and stated is not None:
            return stated.fill_null("unrated").cast(SEVERITIES)
        general = stated if stated is not None else self._by_victims(self._general_victims())
        rows = pl.DataFrame({"own": own, "general": general}, schema={"own": pl.String, "general": pl.String})
        if own is None and general is None:
            return pl.repeat("unrated", self._survey.height, dtype=SEVERITIES, eager=True)
        # The gravest injury in a collision is as a rule the cyclist's, but a cyclist's death would have been counted.
        is_open = pl.col("own").is_null() | (pl.col("own") == "unrated")
        may_be_theirs = pl.col("general").is_in(["serious", "slight"]) | pl.col("own").is_null()
        severity = pl.when(is_open & may_be_theirs).then("general").otherwise("own")
        return rows.select(severity.fill_null("unrated").cast(SEVERITIES)).to_series()

    def _flag_columns(self) -> list[Column]:
        """A header with any further word may mark only some cyclists, as `bike_alcohol` and `cyclist_at_fault` do."""
        survey = self._survey
        marks = survey.free(lambda column: column.has("cyclist") and survey.share_known(column, yes_or_no) >= 0.95)
        flags = [column for column in marks if column.says_only(*_OF_A_FLAG)]
        unclear = [column.header for column in marks if not column.has("facility", "lane", "part")]
        if unclear and not flags and not survey.setting("only_cyclists"):
            cause = f"{listed(unclear, 4)} may mark the collisions with a cyclist, or only some of them"
            lines = {survey.instructions.column_key("cyclists"): ""}
            survey.ask(cause, 'Name the column that marks them all, or write "".', lines, can_go_on=True)
        return flags

    def _is_set(self, column: Column) -> pl.Series:
        """In a column that the settings name, any word but a no is a sign."""
        answers = self._survey.interpreted(column, yes_or_no)
        return self._survey.filled(column).is_not_null() & answers.ne_missing("no")

    def _mode_columns(self) -> list[Column]:
        survey = self._survey

        def names_road_users(column: Column) -> bool:
            if column.has("street", "site", "note", "facility", "name", "district") or column.is_time:
                return False
            if fold(column.header) in _MODE_CODES:
                return True
            if column.shape != "text" or len(set(column.values)) > max(len(column.values) / 2, 12):
                return False
            modes = survey.interpreted(column, mode_of, "modes")
            is_headed_so = column.has("mode", "vehicle", "person") or {"collision", "type"} <= column.words
            is_headed_so = is_headed_so or column.says_only("type", "class")
            is_known = share(modes.filter(survey.text(column).is_not_null()).is_not_null()) >= 0.5
            # Causes and manoeuvres mention cyclists now and then, as in "pedestrian/bicyclist error".
            is_cause = bool(re.search(r"(?i)factor|cause|action|man(o?e)uv|contrib", column.header))
            return "cyclists" in modes and (is_headed_so or is_known) and not is_cause

        def holds_codes(column: Column) -> bool:
            is_headed_so = column.has("mode") or {"vehicle", "type"} <= column.words
            return is_headed_so and not column.has("unknown", "count", "injured") and len(set(column.values)) > 1

        found = survey.free(names_road_users)
        return found or ([] if self._flags else survey.free(holds_codes)[:2])

    def _interpreter(self, column: Column) -> Interpreter:
        codes = _MODE_CODES.get(fold(column.header))
        if codes and column.shape == "number":
            return lambda value: "cyclists" if value in codes else "other"
        return mode_of

    def _names_cyclist(self, column: Column) -> pl.Series:
        return self._survey.interpreted(column, self._interpreter(column), "modes").eq_missing("cyclists")

    def _record_modes(self, modes: Sequence[Column]) -> None:
        """Where some word means cyclists, all others mean other road users. Mere codes are asked about."""
        survey = self._survey
        words = {code for column in modes for code in survey.text(column).filter(self._names_cyclist(column))}
        if words:
            survey.say(f"These words stand for a cyclist: {listed(sorted(words))}")
            survey.reading.settings |= {
                survey.instructions.key("modes", word): "cyclists" for word in sorted(words)[:12]
            }
            return
        advice = (
            "Say for each whether it stands for cyclists or for other road users: cyclists or other. "
            'If the column holds something else, set collisions_table.columns.mode = "" instead.'
        )
        survey.translate(modes, mode_of, "modes", what="road users", advice=advice)

    def _stated(self, involved: pl.Series) -> pl.Series | None:
        survey = self._survey

        def is_headed_so(column: Column) -> bool:
            is_named = column.has("severity") or (column.has("injured") and column.shape == "text")
            return is_named and not column.has("other_mode", "note") and len(set(column.values)) <= 20

        def rated(column: Column) -> float:
            meanings = survey.interpreted(column, _scale_of(column), "severities").filter(involved)
            return round(share(meanings.is_not_null() & (meanings != "unrated")), 1)

        def holds_severities(column: Column) -> bool:
            if column.shape != "text" or survey.share_known(column, _severity_in_words) < 0.9:
                return False
            return bool(
                re.search(r"injur|fatal|verletz|getotet|bless|letsel|dodelijk", plain(" ".join(set(column.values))))
            )

        def guesses() -> list[Column]:
            flags = survey.free(lambda column: column.shape == "text" and survey.share_known(column, yes_or_no) == 1)
            columns = [c for c in survey.free(lambda c: is_headed_so(c) or holds_severities(c)) if c not in flags]
            columns.sort(key=lambda column: (rated(column), column.has("person"), column.shape == "text"), reverse=True)
            # Counts of victims say more than codes that nobody has explained.
            has_victims = any(
                _harm_of(column) == "serious" for column in [*self._flags, *survey.free(self._counts_victims)]
            )
            return [column for column in columns if rated(column) or not has_victims]

        column = survey.choose("severity", "severities", guesses)
        if column is None:
            return None
        advice = "Say for each whether it is fatal, serious, slight, harmless, or unrated if it does not tell."
        scale = _scale_of(column)
        return survey.translate([column], scale, "severities", what="severities", advice=advice, fallback="unrated")[0]

    def _counts_victims(self, column: Column) -> bool:
        is_of_all = _harm_of(column) is not None and not column.has("other_mode", "measure", "severity", "type")
        return is_of_all and self._survey.share_known(column, yes_or_no) >= 0.95

    def _general_victims(self) -> list[Column]:
        survey = self._survey
        columns = []
        for harm in _HARMS:
            guesses = [column for column in survey.free(self._counts_victims) if _harm_of(column) == harm]
            columns += survey.choose_all(harm, "numbers of victims", guesses.copy)
        return columns

    def _by_victims(self, columns: Sequence[Column]) -> pl.Series | None:
        """The gravest harm that anyone is counted for. Nobody is unhurt for sure unless light injuries are counted."""
        named = {column.position: harm for harm, own in self._harms.items() for column in own or ()}
        harms = {column: named.get(column.position) or _harm_of(column) for column in columns}
        if not harms:
            return None
        gravest = []
        for harm in _HARMS:
            has_victims = self._any([self._is_set(column) for column in columns if harms[column] == harm])
            gravest.append(pl.when(has_victims).then(pl.lit(harm.replace("injured", "unrated"))))
        otherwise = "harmless" if {"slight", "injured"} & set(harms.values()) else "unrated"
        return pl.select(pl.coalesce(*gravest, pl.lit(otherwise))).to_series()

    def _any(self, marks: Sequence[pl.Series]) -> pl.Series:
        return pl.select(pl.any_horizontal(pl.repeat(False, self._survey.height, eager=True), *marks)).to_series()


def _harm_of(column: Column) -> str | None:
    """The harm whose victims a header counts."""
    if column.has("not"):
        if column.has("serious"):
            return "slight"
        return "injured" if column.has("fatal") else None
    if re.search(r"(?i)no[\W_]?(indication|apparent|inj)|none", column.header):
        return None
    if column.has("fatal") and column.has("serious"):  # Killed or seriously injured.
        return "serious"
    return next((harm for harm in _HARMS if column.has(harm)), None)


def _scale_of(column: Column) -> Interpreter:
    header = fold(column.header)
    scale = next((codes for pattern, codes in _SCALES.items() if re.fullmatch(pattern, header)), {})
    if not {plain(value) for value in column.values if value.isdigit()} <= scale.keys():
        scale = {}  # With other numbers, it is another scale under the same header.

    def interpret(value: str) -> str | None:
        return (
            scale.get(value)
            or _severity_in_words(value)
            or ("unrated" if value in ("-1", "", "null", "n a", "na") else None)
        )

    return interpret
