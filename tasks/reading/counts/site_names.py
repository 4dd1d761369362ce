"""The names of counting sites, which often end in a direction, as `Fremont Bridge NB` does."""

import re
from itertools import takewhile

from laneplan.tasks.reading.files.codes import plain
from laneplan.tasks.reading.files.words import CITY

BOTH = "both"
"""The direction of a count that covers all directions of its site."""

_POINT = r"[nsewo]|[ns][ewo]"
_COMPASS = (
    r"(?:north|south)(?:[ -]?(?:east|west))?|east|west|(?:nord|s[üu]e?d)(?:[ -]?(?:ost|west|est|ouest))?|"
    r"ost|osten|westen|norden|süden|est|ouest|noord|zuid|oost|syd|sør|øst|öst|vest|väst"
)
_TOWARDS = r"richtung|fahrtrichtung|fr|ri|vers|sens|direction|dir|towards?|heading|richting|mot|mod|retning|riktning"
_DIRECTION = (
    rf"(?:{_COMPASS}|in|out)[ -]?bound|(?:{_POINT})[ /]?b|(?:{_POINT}) ?(?:-|>|->|to) ?(?:{_POINT})|in|out|uit|"
    rf"(?:sta?dt)?(?:ein|aus)w(?:ä|ae|a)rts|entrant|sortant|(?:{_TOWARDS})[.:]?[ _]\S.*|"
    rf"(?:{_COMPASS})(?:[ -]?(?:side|sidewalk|seite))?|{_POINT}"
)
_TOTAL = (
    r"total|totals|both(?: directions| ways| sides)?|all(?: directions)?|combined|sum|summe|gesamt|querschnitt|"
    r"totaal|totalt"
)
_ENDING = re.compile(rf"(?i)(?:^|[\s_(\[,:/–-]+)(?:(?P<direction>{_DIRECTION})|(?P<total>{_TOTAL}))[)\].\s]*$")
_WHOLE_DIRECTION = re.compile(rf"(?i){_DIRECTION}")
_ALL_DIRECTIONS = re.compile(
    rf"^({_TOTAL}|beide|two ?way|2 ?way|bi ?directional|deux sens|begge)\b|^(both|all)(dir|way)"
)
_ABOUT_THE_COUNT = {"cyclist", "other_mode", "count", "daily", "weekly", "monthly", "annual", "per", "day"}


def site_and_direction(name: str) -> tuple[str, str]:
    """A name without the direction at its end, and that direction or "". A total has the direction `BOTH`."""
    found = _ENDING.search(name[:200])
    if not found:
        return name, ""
    return name[: found.start()], BOTH if found["total"] else plain(found["direction"])


def site_in_header(header: str) -> str:
    """A header without its words for whom it counts, as in `Adawe Bikes IN`, or the date that the counter began."""
    words = re.split(r"([\s_]+)", re.sub(r"\s+\d\d?\.\d\d?\.\d{4}$", "", header))
    kept = [word for word in words if not _is_about_the_count(word)]
    return re.sub(r"([\s_])[\s_]+", r"\1", "".join(kept)).strip(" _-–:")


def count_in_header(header: str) -> str:
    """Its other words, which may tell a period. Those of the site's name, as in `Day Street`, tell none."""
    words = re.split(r"[\s_]+", header)
    return " ".join(takewhile(_is_about_the_count, reversed(words)))


def without_mode(name: str) -> tuple[str, str | None]:
    """A name without a word for `cyclists` or `other` road users at its end, as in `Mill Peds IN`, and which it is.

    Within a name, as in `Car Park Lane` or `Foot Bridge`, such a word means nothing.
    """
    site = site_and_direction(name)[0]
    found = re.search(r"(?i)(?:^|[\s_(\[/–-]+)([^\W\d_]+)(?:[\s_]+(?:counts?|total|volume))?[)\]]?$", site)
    words = CITY.meanings(found[1]) if found else frozenset()
    if found and "unknown" not in words and words & {"cyclist", "other_mode"}:
        return site[: found.start()] + name[len(site) :], "other" if "other_mode" in words else "cyclists"
    return name, "other" if re.match(r"(?i)(peds?|pedestrians?|kfz|pkw)_", name) else None


def _is_about_the_count(word: str) -> bool:
    """NB is short for northbound, and only in French for a number."""
    return bool(CITY.meanings(word)) and CITY.meanings(word) <= _ABOUT_THE_COUNT and not is_direction(word)


def is_direction(value: str) -> bool:
    return bool(_WHOLE_DIRECTION.fullmatch(value.strip(" ."))) or direction_of(value) == BOTH


def direction_of(value: str) -> str:
    """A cell in a column of directions, so that "North" and "north." are one."""
    words = plain(value)
    is_of_one = re.search(rf"\b({_TOWARDS}) \S|\b({_COMPASS})\b|bound\b", words)  # As in "total towards the centre".
    return BOTH if _ALL_DIRECTIONS.search(words) and not is_of_one else words
