"""Making a workspace: looking at a city's files, and writing its first settings with what they leave open."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from laneplan.models.appraisal import AppraisalSettings
from laneplan.models.errors import InputError
from laneplan.models.network import Box, Network
from laneplan.models.readings import Reading, Unanswered
from laneplan.models.settings import Settings
from laneplan.models.units import UNITS
from laneplan.models.workspace import Whereabouts, WorkspacePaths
from laneplan.steps.network.streets import check_inputs, check_paths, find_network, network_text
from laneplan.steps.reading.city_files import Finding, survey_files
from laneplan.steps.reading.source_checks import describe_files, source_queries
from laneplan.tasks.network.graph.street_map import StreetMap
from laneplan.tasks.network.streets.whereabouts import whereabouts_of
from laneplan.tasks.presenting.report.words import listed
from laneplan.tasks.presenting.terminal.readings import city_file_text
from laneplan.tasks.reading.files.atomic import replacing
from laneplan.tasks.store.first_settings import FirstFiles, FirstOptions, appraises, first_settings
from laneplan.tasks.store.settings_file import open_lines, parse_settings

if TYPE_CHECKING:
    from laneplan.tasks.network.downloads.places import Place


@dataclass(frozen=True)
class NewWorkspace:
    found: str
    """How the files are understood, in words."""
    remarks: Sequence[str]
    """Sentences on what was proposed, and on what the planner may want to set."""
    open_lines: Sequence[str]
    """The lines of the settings that are still to be completed."""
    fault: InputError | None
    """The first thing that is wrong, and that no such line can mend."""


def create_workspace(
    workspace: WorkspacePaths,
    files: FirstFiles,
    options: FirstOptions,
    ask_rate: Callable[[str], float | None] = lambda currency: None,
) -> NewWorkspace:
    """Write the settings, whatever the files hold. Without a street file, the streets are downloaded first.

    `ask_rate` is called with the country's currency if an appraisal needs to know what a pound is worth in it.

    Raises `InputError`, and writes no settings, only for a slip in the arguments: a path that is not there, a time zone
    or a place that does not exist, or a folder that is taken. Raises `TransientError` if a download fails.
    """
    folder = workspace.folder
    if workspace.settings_file.exists():
        raise InputError("this is a workspace already", "Edit its laneplan.toml, or name another folder.", folder)
    if folder.is_file():
        raise InputError("this is a file", "Name a folder for the workspace.", folder)
    if not (files.streets or files.rides or options.download.place):
        raise InputError("nothing says where the town is", "Give --place, --streets or --rides.")
    AppraisalSettings(exchange_rate=options.exchange_rate)  # A wrong rate is refused before anything is downloaded.

    country = None
    if files.streets is None or options.download.place:
        files, place = _with_downloads(workspace, files, options)
        if place:
            options = replace(options, name=place.name)
            country = place.country
    settings = _settings(workspace, files, options)
    check_paths(settings)

    # Any zone will do for finding out where the rides are, and the right one follows from the streets.
    network, faults = _network_so_far(workspace, settings.model_copy(update={"timezone": settings.zone}))
    here = whereabouts_of(network.segments, country) if network else Whereabouts()
    proposals = _proposal_words(here, options)
    options = replace(options, timezone=options.timezone or here.timezone, units=here.units, currency=here.currency)
    if files.counters and options.currency and options.lacks_rate:
        options = replace(options, exchange_rate=ask_rate(options.currency))
    settings = _settings(workspace, files, options)

    area = StreetMap(network.segments).bounds if network else None
    findings = [*survey_files(settings, network), *_ride_findings(workspace, settings, area)]
    faults += [finding.fault for finding in findings if finding.fault]
    text = first_settings(folder, files, options, [finding.reading for finding in findings])
    lines = open_lines(text)
    if not lines and not faults:
        try:
            check_inputs(workspace, parse_settings(text, workspace.settings_file))
        except InputError as error:
            faults.append(error)

    found = [network_text(network, findings, settings.units, is_new=True)] if network else []
    found += [city_file_text(finding.subject, finding.reading) for finding in findings if not finding.fault]
    with suppress(InputError):  # It is among the findings.
        found += describe_files(workspace, settings, area)
    folder.mkdir(parents=True, exist_ok=True)
    with replacing(workspace.settings_file) as draft:
        draft.write_text(text, encoding="utf-8")
    remarks = [*proposals, *_money_words(files, options)]
    if not files.has_trips:
        remarks.append("There are no rides, so the plan is made for everyday trips, such as those to school.")
    if not options.timezone and not lines:
        remarks.append("No time zone is set, so months and hours are in UTC. Set `timezone` there to change that.")
    fault = _written_anyway(faults[0], workspace) if faults else None
    return NewWorkspace("\n".join(found), remarks, lines, fault)


def _settings(workspace: WorkspacePaths, files: FirstFiles, options: FirstOptions) -> Settings:
    return parse_settings(first_settings(workspace.folder, files, options), workspace.settings_file)


def _with_downloads(
    workspace: WorkspacePaths, files: FirstFiles, options: FirstOptions
) -> tuple[FirstFiles, "Place | None"]:
    """The files with the streets and the place's outline, where the planner has none of their own."""
    from laneplan.steps.network import downloading  # With a street file and no place, nothing of this is even loaded.

    needs_streets = files.streets is None
    files = replace(files, streets=files.streets or workspace.downloaded_streets)
    settings = _settings(workspace, files, options)
    check_paths(settings, to_come=[settings.streets.file] if needs_streets else [])
    place = downloading.look_up(workspace, settings)
    if needs_streets:
        extracts, box = downloading.get_extracts(workspace, settings, place, newest=False)
        workspace.downloaded_streets.parent.mkdir(parents=True, exist_ok=True)
        with replacing(workspace.downloaded_streets) as draft:
            downloading.write_streets(extracts, box, draft)
    if place and not files.boundary:
        workspace.downloaded_outline.parent.mkdir(parents=True, exist_ok=True)
        downloading.write_outline(place, workspace.downloaded_outline)
        files = replace(files, boundary=workspace.downloaded_outline)
    return files, place


def _proposal_words(here: Whereabouts, options: FirstOptions) -> list[str]:
    if here.currency is None:
        return []
    found = [f"lengths are in {UNITS[here.units].long}", f"the currency is {here.currency}"]
    if here.timezone and not options.timezone:
        found.insert(0, f"the time zone is {here.timezone}")
    return [f"From where the streets lie, {listed(found)}. You can change these there."]


def _money_words(files: FirstFiles, options: FirstOptions) -> list[str]:
    """What the planner has to know about an appraisal, whose defaults are in pounds."""
    if not files.counters:
        return []
    if options.currency is None:
        pounds = "The plan is valued in pounds, and your own costs count as pounds too."
        return [f"{pounds} For another currency, set `currency` and `exchange_rate` there."]
    if not options.lacks_rate:
        return []
    meanwhile = "plans are valued in pounds" if appraises(files, options) else "plans are not valued in money"
    return [f"What is a pound worth in {options.currency}? Until you set `exchange_rate` there, {meanwhile}."]


def _network_so_far(workspace: WorkspacePaths, settings: Settings) -> tuple[Network | None, list[InputError]]:
    """The network, or else the streets without the layer of lanes, against which the other files can be read."""
    faults: list[InputError] = []
    attempts = [settings.streets]
    if settings.streets.lanes:
        attempts.append(settings.streets.model_copy(update={"lanes": None}))
    for streets in attempts:
        try:
            return find_network(workspace, settings.model_copy(update={"streets": streets})), faults
        except Unanswered:
            continue  # The survey of that file asks it again.
        except InputError as error:
            faults.append(error)
    return None, faults


def _ride_findings(workspace: WorkspacePaths, settings: Settings, area: Box | None) -> list[Finding]:
    findings = []
    for source in settings.files:
        try:
            reading = Reading(source.name, "[[files]]", queries=source_queries(workspace, settings, source, area))
        except Unanswered as error:
            section = "" if any(("timezone",) in query.lines for query in error.queries) else "[[files]]"
            reading = Reading(source.name, section, queries=list(error.queries))
        except InputError as error:
            findings.append(Finding("Source", Reading(source.name, "[[files]]"), error))
            continue
        if reading.queries:
            findings.append(Finding("Source", reading))
    return findings


def _written_anyway(fault: InputError, workspace: WorkspacePaths) -> InputError:
    left = f"{workspace.settings_file} is written. Mend this there or in the file, and check with `laneplan doctor`."
    remedy = fault.remedy.removesuffix("Nothing was loaded.")
    return InputError(fault.cause, f"{remedy} {left}".strip(), fault.file, fault.place)
