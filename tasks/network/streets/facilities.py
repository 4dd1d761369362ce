"""A city's words for its lanes, put into ours."""

import re
from collections.abc import Sequence

import polars as pl

from laneplan.tasks.reading.files.codes import by_patterns, plain, yes_or_no
from laneplan.tasks.reading.files.columns import Column
from laneplan.tasks.reading.files.headers import fold
from laneplan.tasks.reading.files.survey import Remarks, Survey, listed, share

FACILITIES = pl.Enum(["none", "shared", "calmed", "painted", "protected"])
"""From the least to the best."""

NOT_BUILT = (
    r"planned|proposed|future|removed|recommended|\bdesign\b|under construction|to be (built|completed|finished|"
    r"constructed|determined)|unbuilt|not (yet )?(built|constructed)|geplant|planung|\bprojet|prevu|a realiser|"
    r"gepland|planlagt|planerad|suunnit|funded|programmed|concept|potential|retired"
)

# The first pattern that a value holds decides.
facility_in_words = by_patterns(
    {
        "none": rf"^(none|no|n|0|false|null|n a|keine?|aucun|geen|ingen|)$|{NOT_BUILT}|\bno (bike|cycle|lane|facility)|"
        r"\b(gap|dismount|walk your bike)\b",
        "painted": r"minor separation|\b(un|no[nt] ?)(protect|separat|segregat)\w* (bike |bicycle |cycle )?lane|"
        r"paint(ed)? (separat|buffer)",
        "protected 2": r"(trail|path)\b.*\b(boulevard|blvd)|(boulevard|blvd)\b.*(trail|path)\b",  # The verge of a road.
        "calmed": r"^ng$|calm|boulevard|blvd|^greenways?$|(hood|street) (greenway|bikeway)|neighbou?r ?way|slow street|"
        r"(cycle|bike) street|class (iii|3)b\b|fahrradstra|fahrradzone|velorue|fietsstraat|[cs]ykk?elga[dt][ae]",
        "protected": r"(?<!un)(?<!no[nt] )(?<!non)(protect|separat|segregat)|track|path|trail|greenway|"
        r"off ?(street|road|carriageway)|(shared|multi) ?use(?! lane)|class (iv?|1|4)\b|traffic free|raised|"
        r"geschutzt|radweg|gehweg|\bpiste|voie verte|site propre|sentier|fiets ?(bromfiets)?pad|vrijliggend|"
        r"cykelsti|cykelbana|cykelvag|sykkelve[gi]|pyoratie|baana",
        "painted 2": r"(?<!shared )(?<!bus )(?<!bus and )\b(bike|bicycle|cycle) ?lanes?\b(?<!bus bike lane)",
        "shared": r"shar|route|signed|\bbus|class (iii|3)\b|park road|quiet|local street|mixed traffic|wayfinding|"
        r"mischverkehr|busspur|tempo 30|piktogramm|chaussee (designee|partagee)|zone 30|"
        r"zone de rencontre|double sens|couloir|gemengd|blandet|blandtrafik",
        "painted 3": r"paint|lane|buffer|contra|shoulder|advisory|mandatory|conventional|standard|curbside|kerbside|"
        r"striped|protected|separated|class (ii|2)b?\b|^(yes|y|1|true)$|streifen|\bbandes?\b|strook|cykelbane|"
        r"cykelfalt|sykkelfelt|pyorakaista",
    }
)
_CYCLING_WORDS = r"(?i)bike|cycl|sharrow|rad(weg|fahr)|fahrrad|schutzstreifen|fiets|cykel|sykkel|pyörä"
_LANE_WORDS = (
    _CYCLING_WORDS + r"|protected|painted|buffered|separat|(multi|shared).?use|^(trail|path)$|greenway|voie verte"
)
_facility_in_header = by_patterns(  # By stems, since such headers are often cut short.
    {
        "painted": r"(un|non? ?)(protect|separat|segreg)|buffer|conventional|contra(flow|$)|paint|advis|mandat",
        "protected": r"protect|separat|segreg|stepp|track|trail",
        "shared": r"sharrow|shared$",
    }
)
_NOT_THE_TYPE = ("former", "planned", "name", "start", "end", "note", "status", "width", "measure", "year", "date")
_ADVICE = "Say for each whether it is protected, painted, calmed, shared or none."


def facilities_of(survey: Survey, *, lanes: bool, remarks: Remarks | None = None) -> pl.Series | None:
    """Each row's facility, or None if the layer has no such column. Unknown types leave a question in the survey.

    Parameters
    ----------
    survey
        A layer of `lanes`, or else of centre lines. Where it has a column for each side, the better side counts.
    remarks
        What helps to recognise each of its codes.
    """
    is_ours = lanes or survey.setting("lanes") is None  # Otherwise the setting speaks of the other layer.
    if is_ours:
        columns = survey.choose_all("facility", "lane types", lambda: _guesses(survey, lanes=lanes))
    else:
        columns = _by_content(survey, lanes=False) or _by_header(survey, lanes=False)[:1]
        survey.take(columns, "lane types")
    if not columns:
        return None
    flags = [column for column in columns if _kind_of_flag(survey, column)]
    typed = [column for column in columns if column not in flags]
    # A few odd words among many known ones need not stop a run, in a column that only its content has picked.
    is_picked = not (is_ours and survey.named("facility")) and not any(map(_has_usual_header, typed))
    is_mostly_known = all(survey.share_known(column, facility_in_words, "facilities") >= 0.8 for column in typed)
    fallback = "shared" if is_picked and is_mostly_known else None
    is_numbered = any(re.fullmatch(r"[2-9]|\d\d+", plain(code)) for column in typed for code in survey.distinct(column))

    def interpret(value: str) -> str | None:
        """Among numbered types, a 1 is no yes."""
        return None if is_numbered and value.isdigit() else facility_in_words(value)

    sides = survey.translate(
        typed, interpret, "facilities", what="lane types", advice=_ADVICE, fallback=fallback, remarks=remarks
    )
    sides += [_flagged(survey, column) for column in flags]
    frame = pl.DataFrame([side.alias(str(number)) for number, side in enumerate(sides)])
    best = frame.select(pl.max_horizontal(pl.all().cast(FACILITIES)).cast(pl.String)).to_series()
    if not lanes:
        return best.fill_null("none")
    is_untyped = best.is_null()
    for column in typed:
        is_untyped &= survey.text(column).is_null()
    return best.fill_null(_of_blanks(survey, columns, int(is_untyped.sum())))


def _of_blanks(survey: Survey, columns: Sequence[Column], count: int) -> str:
    """A line in the layer of lanes is one, unless its column is that of existing lanes beside one of planned ones."""
    has_plans = any(column.has("planned") for column in survey.columns)
    assumed = "none" if has_plans and any(column.has("existing") for column in columns) else "painted"
    meaning = survey.setting("facilities").get("", assumed)
    if count:
        survey.say(f'The {count:,} lines without a type count as {meaning}, which facilities."" can change')
        survey.reading.settings[("facilities", "")] = meaning
    return meaning


def _guesses(survey: Survey, *, lanes: bool) -> list[Column]:
    """A column whose words are of lanes wins over one that is only headed so. That of the other side comes with it."""
    headed = _by_header(survey, lanes=lanes)
    usual = [column for column in headed if _has_usual_header(column) and _holds_types(survey, column, lanes=lanes)]
    flags = survey.free(lambda column: lanes and _kind_of_flag(survey, column))
    chosen = usual[:1] or _by_content(survey, lanes=lanes)
    if not chosen and flags:  # One mark, such as PROTECTED, does not replace a column of all the types.
        return [column for column in headed if _has_usual_header(column) and column not in flags][:1] + flags
    stems = {_without_side(column) for column in chosen or headed[:1]}
    return survey.free(lambda column: _without_side(column) in stems)


def _by_content(survey: Survey, *, lanes: bool) -> list[Column]:
    columns = survey.free(lambda column: not column.has(*_NOT_THE_TYPE) and _holds_types(survey, column, lanes=lanes))
    return [column for column in columns if column.has("existing")] or columns


def _by_header(survey: Survey, *, lanes: bool) -> list[Column]:
    """The columns of codes that are headed as lane types, the best first."""

    def is_headed_so(column: Column) -> bool:
        if column.has(*_NOT_THE_TYPE, "count", "total", "street", "parking") or survey.text(column).n_unique() > 60:
            return False
        if not lanes:
            return _has_usual_header(column) and column.has("facility", "lane", "cyclist")
        is_of_lanes = column.has("facility") or (column.has("cyclist", "lane") and column.has("type", "class"))
        is_type = column.says_only("type", "class", "existing", "id") and column.has("type", "class")
        return is_of_lanes or (is_type and fold(column.header) != "highway")

    def merit(column: Column) -> tuple[object, ...]:
        known = round(survey.share_known(column, facility_in_words, "facilities"), 1) * (column.shape == "text")
        return (
            len(set(column.values)) > 1,
            known,
            column.has("facility"),
            column.shape == "text",
            column.has("existing"),
        )

    return sorted(survey.free(is_headed_so), key=merit, reverse=True)


def _without_side(column: Column) -> str:
    """What the headers of the two sides of a street have in common."""
    return re.sub(r"\b(ft|tf|l|r|d|g|left|right|links|rechts|a|b)\b", "|", plain(column.header))


def _has_usual_header(column: Column) -> bool:
    is_usual = column.says_only("facility", "type", "class", "cyclist", "lane") and not column.says_only("cyclist")
    return is_usual and fold(column.header) != "highway"


def _holds_types(survey: Survey, column: Column, *, lanes: bool) -> bool:
    if survey.share_known(column, facility_in_words, "facilities") < 0.8:
        return False
    text = survey.text(column)
    may_be_lane = survey.interpreted(column, facility_in_words, "facilities").ne_missing("none")
    lane_values = text.filter(may_be_lane).drop_nulls()
    is_telling = lane_values.str.contains(_LANE_WORDS if lanes else _CYCLING_WORDS)
    if column.shape == "text" or column.has("facility"):
        is_telling |= lane_values.is_in(list(survey.setting("facilities")))
    return share(is_telling) >= 0.3


def _kind_of_flag(survey: Survey, column: Column) -> str | None:
    """The facility that heads a column such as `BIKELANE_PROTECTED`, whose cells only say whether or where it is."""
    own = {plain(code): meaning for code, meaning in survey.setting("facilities").items()}
    header = plain(column.header)
    if header in own and column.header not in column.values:
        return own[header]
    if column.has(*_NOT_THE_TYPE, "type", "id") or any(len(value) > 5 for value in column.values):
        return None
    return _facility_in_header(header)


def _flagged(survey: Survey, column: Column) -> pl.Series:
    kind = _kind_of_flag(survey, column)
    is_set = survey.filled(column).is_not_null() & survey.interpreted(column, yes_or_no).ne_missing("no")
    marks = listed(survey.text(column).filter(is_set).unique().sort(), 4)
    survey.say(f"A line is {kind} if {column.header} is {marks or 'set'}")
    survey.reading.settings[("facilities", column.header)] = kind
    return pl.select(pl.when(is_set).then(pl.lit(kind))).to_series()
