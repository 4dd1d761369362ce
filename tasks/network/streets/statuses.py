"""Which lines of a layer of lanes exist today. Cities keep their plans and their removed lanes in the same layer."""

from datetime import UTC, datetime

import polars as pl

from laneplan.tasks.network.streets.facilities import NOT_BUILT
from laneplan.tasks.reading.files.codes import Interpreter, by_patterns, yes_or_no
from laneplan.tasks.reading.files.columns import Column
from laneplan.tasks.reading.files.survey import Survey, share

_status_in_words = by_patterns(
    {
        "built": r"^(existing|bestand|existant)\b",  # As in "Existing, to be upgraded".
        "unbuilt": rf"{NOT_BUILT}|^(pln|prop|plan|rec)$|planning|inactive|closed|"
        r"approved|committed|pending|study|vision|aspiration|abandon|cancel|demolish|decommission|"
        r"in progress|in development|^(in )?construction|non ?exist|\bnot (exist|open|complete|installed)|incomplete|"
        r"im bau|en cours|travaux|etude|in aanleg|opgeheven",
        "built 2": r"exist|\b(active|current|built|constructed|complete|completed|installed|open|opened|operational|"
        r"in service|insvc|implemented|delivered|finished|temporary|interim|permanent|vorhanden|fertig|umgesetzt|"
        r"in betrieb|realise|realisee|en service|livre|provisoire|bestaand|gerealiseerd|eksisterende|befintlig)\b",
    }
)
_ADVICE = "Say for each whether such a lane is there today: built or unbuilt."


def is_built(survey: Survey) -> pl.Series:
    """For each row. Unknown words for a status leave a question in the survey."""
    exists = _by_status(survey) & ~_is_retired(survey) & ~_is_only_planned(survey)
    if unbuilt := int((~exists).sum()):
        survey.note(
            f"{unbuilt:,} of the {survey.height:,} lines in {survey.path.name} are planned or removed, and are left out"
        )
    return exists


def _by_status(survey: Survey) -> pl.Series:
    def known(column: Column) -> float:
        return survey.share_known(column, _interpreter(survey, column), "statuses")

    def is_headed_so(column: Column) -> bool:
        is_flag = (
            column.says_only("existing", "planned", "retired") and known(column) == 1 and len(set(column.values)) <= 2
        )
        is_flag = is_flag and survey.share_known(column, yes_or_no) == 1 and max(column.numbers, default=0) <= 1
        return is_flag or (column.has("status") and not column.is_time and survey.text(column).n_unique() <= 20)

    def holds_statuses(column: Column) -> bool:
        if column.shape != "text" or column.has("facility", "planned", "former", "note") or known(column) < 0.9:
            return False
        return survey.interpreted(column, _status_in_words).n_unique() > 1 and len(set(column.values)) > 1

    def guesses() -> list[Column]:
        # A `state` may be Oregon, and a `phase` or a `quality` may be anything.
        headed = [
            c
            for c in survey.free(is_headed_so)
            if known(c) or c.header.casefold().endswith(("status", "statut", "stat"))
        ]
        return sorted([*headed, *survey.free(holds_statuses)], key=lambda column: -round(known(column), 1))

    column = survey.choose("status", "statuses", guesses)
    if column is None:
        return pl.repeat(True, survey.height, eager=True)
    [statuses] = survey.translate([column], _interpreter(survey, column), "statuses", what="statuses", advice=_ADVICE)
    return statuses.fill_null(survey.setting("statuses").get("", "built")) == "built"


def _interpreter(survey: Survey, column: Column) -> Interpreter:
    """Under a header such as `built` or `proposed`, a yes or a no is the status."""
    answers = {}
    if column.has("existing") != column.has("planned", "retired"):
        answers = {"yes": "built", "no": "unbuilt"} if column.has("existing") else {"yes": "unbuilt", "no": "built"}
    return lambda value: _status_in_words(value) or answers.get(yes_or_no(value) or "")


def _is_retired(survey: Survey) -> pl.Series:
    """Layers write 0, 1900 or 9999 for a lane that has not been removed."""
    column = survey.choose(
        "retired", "years of removal", lambda: survey.free(lambda c: c.has("retired") and c.has("year", "date"))
    )
    if column is None:
        return pl.repeat(False, survey.height, eager=True)
    years = survey.text(column).str.extract(r"(?:^|\D)((?:19|20)\d\d)(?:\D|$)").cast(pl.Int32)
    return years.is_between(1971, datetime.now(UTC).year).fill_null(False)


def _is_only_planned(survey: Survey) -> pl.Series:
    """Some layers have a column for the existing facility and one for the planned, and no status."""

    def is_filled(column: Column) -> pl.Series:
        return survey.filled(column).is_not_null() & survey.interpreted(column, yes_or_no).ne_missing("no")

    def headed(meaning: str) -> list[Column]:
        columns = (column for column in survey.columns if column.has(meaning) and not column.has("year", "date", "id"))
        return [column for column in columns if column.has("facility", "type", "class") or column.says_only(meaning)]

    existing = headed("existing")
    planned = [column for column in headed("planned") if column.cells]
    is_planned = pl.repeat(False, survey.height, eager=True)
    if not existing or not planned or survey.named("status") == []:
        return is_planned
    has_planned = pl.any_horizontal(map(is_filled, planned))
    has_existing = pl.any_horizontal(map(is_filled, existing))
    is_planned = pl.select(has_planned & ~has_existing).to_series()
    if share(is_planned):
        survey.take(planned, "planned types")
        survey.say(
            f'A line with {planned[0].header} and no {existing[0].header} is only planned, unless status_column = ""'
        )
    return is_planned
