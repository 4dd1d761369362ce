"""The positions of sites that the counts only name: from the file of sites, or from the settings."""

from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np
import shapely

from laneplan.models.errors import InputError
from laneplan.models.network import Box
from laneplan.models.readings import Reading, dotted
from laneplan.models.settings import CitySettings
from laneplan.tasks.reading.counts.site_names import site_and_direction
from laneplan.tasks.reading.files.codes import plain_id, split_id_and_name
from laneplan.tasks.reading.files.headers import fold
from laneplan.tasks.reading.files.positions import ask_for_positions, find_shapes, position_words, typed_position
from laneplan.tasks.reading.files.survey import MOST_CODES, Instructions, Survey, listed

_SAME_SITE_DEGREES = 1e-3  # Some 100 m.
_FEW_SITES = 3  # The positions of so few are typed faster than a file of them is made.


class Site(NamedTuple):
    name: str
    geometry: bytes


class Gazetteer:
    """The sites in `counter_sites`, to be looked up by any column that names them. Without that file it is empty."""

    def __init__(self, city: CitySettings, area: Box | None):
        self._area = area
        self._survey: Survey | None = None
        self._columns: dict[int, dict[str, Site | None]] = {}
        if city.counter_sites is None:
            return
        self._survey = survey = Survey.of(city.counter_sites, Instructions("[city]", city, ("counter_sites_table",)))
        shapes = find_shapes(survey, area)
        if shapes is None:
            ask_for_positions(survey)
        survey.settle()
        assert shapes is not None
        survey.set_aside(survey.lines.filter(shapely.is_missing(shapes)), "there is no position")
        labels = survey.free(
            lambda column: column.shape in ("text", "number") and not column.has("direction", "x", "y")
        )
        for column in survey.named("site") or labels:
            self._columns[column.position] = _sites_by_key(survey.text(column), shapes)

    def count_known(self, names: Sequence[str]) -> int:
        return max((self._count_in(position, names[:500]) for position in self._columns), default=0)

    def find_all(self, names: Sequence[str], counts: Survey) -> dict[str, Site]:
        """The site of each name that has one. The others leave a question in the survey of the `counts`."""
        known = self._best_column(names)
        typed = {_key(name): answer for name, answer in counts.setting("places").items()}
        found = {}
        missing = []
        for name in names:
            site = site_and_direction(name)[0] or name
            answer = typed.get(_key(name), typed.get(_key(site)))
            listed_site = _look_up(name, known) if answer is None else self._answered(site, answer, known, counts)
            if listed_site:
                found[name] = listed_site
            elif answer is None:
                missing.append(site)
        if missing:
            self._ask(list(dict.fromkeys(missing)), known, counts, can_go_on=bool(found))
        return found

    def readings(self) -> list[Reading]:
        return [self._survey.settle()] if self._survey else []

    def _count_in(self, position: int, names: Sequence[str]) -> int:
        return sum(_look_up(name, self._columns[position]) is not None for name in names)

    def _best_column(self, names: Sequence[str]) -> dict[str, Site | None]:
        if self._survey is None or not self._columns:
            return {}
        columns = [column for column in self._survey.columns if column.position in self._columns]
        best = max(columns, key=lambda column: (self._count_in(column.position, names), column.has("name", "site")))
        self._survey.choose("site", "sites", lambda: [best])
        known = self._columns[best.position]
        if first := next(filter(None, known.values()), None):
            self._survey.reading.example = f"{first.name} lies at {position_words(shapely.from_wkb(first.geometry))}"
        return known

    def _answered(self, site: str, answer: str, known: dict[str, Site | None], counts: Survey) -> Site | None:
        if not answer:
            return None
        if point := typed_position(answer, self._area):
            return Site(site, shapely.to_wkb(point))
        if listed_site := _look_up(answer, known):
            return listed_site
        remedy = 'Write its latitude and longitude, as in "47.6477, -122.3498", or its name in counter_sites.'
        setting = dotted(counts.instructions.key("places", site))
        raise InputError(f'"{answer[:60]}" is neither a position nor a listed site', remedy, counts.path, setting)

    def _ask(self, sites: list[str], known: dict[str, Site | None], counts: Survey, *, can_go_on: bool) -> None:
        cause = f"there is no position for {listed(sites, 5)}"
        if self._survey is None and len(sites) > _FEW_SITES and not can_go_on:
            advice = "Name a table or layer that has each site's name and position."
            counts.ask(cause, advice, {("counter_sites",): f"{len(sites):,} sites"})
            return
        names = {key: site.name for key, site in known.items() if site}
        lines = {}
        for site in sites[:MOST_CODES]:
            near = [names[key] for key in get_close_matches(_key(site), names, n=2, cutoff=0.4)]
            lines[counts.instructions.key("places", site)] = f"perhaps {' or '.join(near)}" if near else ""
        advice = (
            'Give each its latitude and longitude, as in "47.6477, -122.3498", or its name in the file counter_sites, '
            'or "" to leave it out.'
        )
        counts.ask(cause, advice, lines, can_go_on=can_go_on)


def _sites_by_key(names: Iterable[str | None], shapes: np.ndarray) -> dict[str, Site | None]:
    """A site may have a row for each direction. A name that two sites share, as a street's may, finds neither."""
    rows: dict[str, list[tuple[str, shapely.Geometry]]] = {}
    for name, shape in zip(names, shapes, strict=True):
        if name and shape is not None:
            rows.setdefault(_key(name), []).append((name, shape))
    known: dict[str, Site | None] = {}
    for key, ((name, shape), *others) in rows.items():
        is_one_site = all(shape.distance(other) < _SAME_SITE_DEGREES for _, other in others)
        known[key] = Site(name, shapely.to_wkb(shape)) if is_one_site else None
    return known


def _look_up(name: str, known: dict[str, Site | None]) -> Site | None:
    return next((site for spelling in _spellings(name) if (site := known.get(_key(spelling)))), None)


def _spellings(name: str) -> Iterator[str]:
    """The name, then without its direction, and then its parts if it is an id and a name."""
    site = site_and_direction(name)[0]
    yield from (name, site)
    yield from (part.strip("() ") for part in split_id_and_name(site) or ())


def _key(name: str) -> str:
    return fold(plain_id(name)) or name
