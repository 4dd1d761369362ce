"""The text of a new workspace's `laneplan.toml`: its files, what was found in them, and the lines to complete."""

import os
import re
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from laneplan.models.appraisal import POUNDS
from laneplan.models.downloads import DownloadSettings
from laneplan.models.errors import InputError
from laneplan.models.readings import OPEN, Key, Query, Reading, setting_line, toml_value
from laneplan.models.units import UnitSystem

_WIDTH = 116
_TEMPLATE = """\
# The settings of this laneplan workspace. docs/reference/settings.md lists them all.
# A relative path starts at this folder. Secrets belong in the environment or in .env, never here.

{timezone}

[streets]
{streets}
{download}
{files}

# An operator's MDS feed, for rides and for where bikes stood.
# [[mds]]
# name = "operator"
# url = "https://operator.example/mds"
# version = "2.0"
# token_env = "MDS_TOKEN"

{city}

# Trips from homes to schools, groceries, health care, parks and stations, which need no rides.
{with_access}[access]
{with_access}everyday_trips = true

# Each scenario is planned again whenever its data changes, and is the start of `laneplan plan`.
[scenarios.default]
{budget}
{maximise}
{with_rides}route_choice = true         # Riders move to the new lanes.
crossings = true            # A stressful crossing breaks a run, and can be treated.
calming = true              # Local streets are calmed, in place of a lane.
alpha = 1.05                # 1 values coverage alone; more prefers long unbroken lanes.
phases = 3
window_months = 12
comfortable_stress = 1      # Streets that already suit children need no lane.
upgrade_paint = true        # Paint on a stressful street may be replaced by a protected lane.
facility = "by-traffic"     # Protected or painted, by speed, lanes and traffic.
stress_worth = 0.25         # A lane is worth 25% more at stress 3, and 50% more at stress 4.
{with_rides}min_project_m = 200         # No project is shorter,
{with_rides}close_gaps = true           # unless it closes a gap that riders cross.
# collision_worth_m = 100   # Needs collisions under [city].
# avoid_tight = true
# max_traffic_lane_km = 2

# Values each plan in money. docs/method/appraisal.md lists the assumptions.
{appraisal}
"""
_NO_ZONE = '# timezone = "Europe/Oslo"  # Without it: UTC.'
_NO_LANES = '# lanes = "bike-lanes.gpkg"  # The city\'s own layer of lanes and trails.'
_NO_RIDES = '# [[files]]\n# name = "rides"\n# paths = ["rides"]'
_CITY_NAME = '# name = "Our town"'
_NO_COSTS = '# costs = "costs.xlsx"  # Unit costs; also must_build, never_build, districts, collisions and counters.'
_FOR_VALUE = 'maximise = "value"          # Benefits less costs, in money. "utility" spends the whole budget.'
_NO_VALUE = '# maximise = "value"        # Benefits less costs. Needs [appraisal], and counters under [city].'
_FOR_ACCESS = [
    'maximise = "access"         # Homes that reach destinations on low-stress streets. With rides, take "utility".',
    "destination_weights = { schools = 3 }",
]
_CURRENCY = '# currency = "€"  # Without it, all amounts are taken to be pounds, your own costs too.'
_EXCHANGE_RATE = "# exchange_rate = 1.15  # With a currency under [city]: its units to the pound."
_ASK_RATE = """\
# What is a pound worth in {currency}? The appraisal's defaults are in pounds. Put the answer in place of the "?",
# and remove any # before that line, before [appraisal], and before currency under [city].
# exchange_rate = "?\""""
_UNITS = {"metric": 'Or "imperial", or "uk".', "imperial": "Miles and feet.", "uk": "Miles and metres."}
_ZONES = '[[zones]] "zones"'


@dataclass(frozen=True)
class FirstFiles:
    """The files that a workspace begins with. `Workspace.create` says what each is."""

    streets: Path | None = None
    rides: Sequence[Path] = ()
    stations: Path | None = None
    lanes: Path | None = None
    boundary: Path | None = None
    elevation: Path | None = None
    costs: Path | None = None
    districts: Path | None = None
    collisions: Path | None = None
    counters: Path | None = None
    counter_sites: Path | None = None
    zone_trips: Path | None = None
    zone_areas: Path | None = None

    def __post_init__(self) -> None:
        if bool(self.zone_trips) != bool(self.zone_areas):
            raise InputError("trips between zones need their table and their areas", "Give both files.")
        if self.stations and not self.rides:
            raise InputError("stations are given without rides", "Give the files of rides too.")

    @property
    def has_trips(self) -> bool:
        """Without any, the first plan is made for access."""
        return bool(self.rides or self.zone_trips)


@dataclass(frozen=True)
class FirstOptions:
    """What a workspace begins with besides its files: the planner's word, or else what follows from the place."""

    timezone: str | None = None
    units: UnitSystem = "metric"
    currency: str | None = None
    exchange_rate: float | None = None
    name: str | None = None
    download: DownloadSettings = field(default_factory=DownloadSettings)

    @property
    def lacks_rate(self) -> bool:
        """Whether the appraisal's pounds cannot yet be given in the currency."""
        return self.currency is not None and self.currency not in POUNDS and self.exchange_rate is None


def first_settings(folder: Path, files: FirstFiles, options: FirstOptions, readings: Sequence[Reading] = ()) -> str:
    """The settings of a workspace in `folder`. `readings` add what was found in the files, and their questions."""

    def paths(*names: str, **renamed: Path | None) -> list[str]:
        named = renamed | {name: getattr(files, name) for name in names}
        return [setting_line((name,), _relative(path, folder)) for name, path in named.items() if path]

    def found(section: str) -> list[str]:
        return list(_found_lines([reading for reading in readings if reading.section == section]))

    zone = found("")[1:] or [_NO_ZONE]
    if options.timezone:
        zone = [setting_line(("timezone",), options.timezone)]
    streets = paths("boundary", "lanes", file=files.streets)
    if not files.lanes:
        streets.append(_NO_LANES)
    streets += found("[streets]")
    sources = [_NO_RIDES]
    if files.rides:
        listed = toml_value([_relative(path, folder) for path in files.rides])
        sources = ["[[files]]", 'name = "rides"', f"paths = {listed}", *paths("stations"), *found("[[files]]")]
    if files.zone_trips:
        sources += ["", "[[zones]]", 'name = "zones"', *paths(trips=files.zone_trips, areas=files.zone_areas)]
        sources += found(_ZONES)
    if files.elevation:
        sources += ["", "[routing]", *paths("elevation")]
    own = paths("costs", "districts", "collisions", "counters", "counter_sites")
    name = setting_line(("name",), options.name) if options.name else _CITY_NAME
    units = f"{setting_line(('units',), options.units)}  # {_UNITS[options.units]}"
    is_appraised = appraises(files, options)
    city = ["[city]", name, units, _currency_line(options, is_appraised), *own]
    if not files.costs:
        city.append(_NO_COSTS)
    city += found("[city]")
    parts = {"timezone": zone, "streets": streets, "files": sources, "city": city}
    parts["download"] = _download_lines(options.download)
    parts["budget"] = ["budget_km = 10" if options.units == "metric" else "budget_miles = 6"]
    parts["maximise"] = [_FOR_VALUE if is_appraised else _NO_VALUE]
    # These two stand before lines of the template, and make comments of those that do not apply.
    parts["with_rides"] = ["" if files.has_trips else "# "]
    parts["with_access"] = ["# " if files.has_trips else ""]
    if not files.has_trips:
        parts["maximise"] = _FOR_ACCESS
    parts["appraisal"] = ["[appraisal]" if is_appraised else "# [appraisal]", _rate_line(options, is_appraised)]
    return _TEMPLATE.format(**{name: "\n".join(lines) for name, lines in parts.items()})


def appraises(files: FirstFiles, options: FirstOptions) -> bool:
    """Counts allow an appraisal. But without a rate, the city's own costs cannot be set against benefits in pounds."""
    return bool(files.counters) and not (files.costs and options.lacks_rate)


def _currency_line(options: FirstOptions, is_appraised: bool) -> str:
    if options.currency is None:
        return _CURRENCY
    line = setting_line(("currency",), options.currency)
    if is_appraised and options.lacks_rate:
        return f"# {line}  # Needs exchange_rate under [appraisal]. Until then, all amounts are in pounds."
    return line


def _rate_line(options: FirstOptions, is_appraised: bool) -> str:
    if options.currency is None or options.currency in POUNDS:
        return _EXCHANGE_RATE
    if options.lacks_rate:
        return _ASK_RATE.format(currency=options.currency)
    line = f"{setting_line(('exchange_rate',), options.exchange_rate)}  # What a pound is worth in {options.currency}."
    return line if is_appraised else f"# {line}"


def _download_lines(download: DownloadSettings) -> list[str]:
    lines = [setting_line((name,), value) for name, value in download if value]
    return ["", "# Where `laneplan renew` gets the streets from.", "[download]", *lines, ""] if lines else []


def _found_lines(readings: Sequence[Reading]) -> Iterator[str]:
    """Two files of one table can share a setting, as centre lines and lanes do `facilities`. It is written once."""
    written: set[Key] = set()
    for reading in readings:
        settings = {key: value for key, value in reading.settings.items() if key not in written}
        if settings or reading.suggestions:
            yield from ("", *_comment(f"How {reading.file} was understood. Correct what is wrong."))
        written |= settings.keys()
        yield from (setting_line(key, value) for key, value in settings.items())
        for key, (value, when) in reading.suggestions.items():
            yield f"# {setting_line(key, value)}  # {when}"
        for query in reading.queries:
            yield from _open_lines(reading.file, query, written)
            written |= query.lines.keys()


def _open_lines(file: str, query: Query, written: set[Key]) -> Iterator[str]:
    yield from ("", *_comment(f"To complete: in {file}, {query.cause}. {query.advice}"))
    for key, remark in query.lines.items():
        if key not in written:
            yield setting_line(key, OPEN) + (f"  # {_one_line(remark)}" if remark else "")


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(_one_line(text), _WIDTH, break_on_hyphens=False)]


def _one_line(text: str) -> str:
    """A name from a file must not end the comment that holds it."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", text).encode(errors="replace").decode()


def _relative(path: Path, folder: Path) -> str:
    """A path within the workspace is relative, so that the two can move together."""
    path, root = (Path(os.path.abspath(part)) for part in (path, folder))  # noqa: PTH100 - links stay as named.
    return (path.relative_to(root) if path.is_relative_to(root) else path).as_posix()
