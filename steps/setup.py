"""Making a workspace: looking at a city's files, and writing its first settings with what they leave open."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from laneplan.models.errors import InputError
from laneplan.models.network import Box, Network
from laneplan.models.readings import Reading, Unanswered
from laneplan.models.settings import Settings
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps.city_files import Finding, survey_files
from laneplan.steps.source_checks import describe_files, source_queries
from laneplan.steps.streets import check_inputs, check_paths, find_network, network_text
from laneplan.tasks.files.atomic import replacing
from laneplan.tasks.graph.street_map import StreetMap
from laneplan.tasks.store.first_settings import FirstFiles, first_settings
from laneplan.tasks.store.settings_file import open_lines, parse_settings
from laneplan.tasks.terminal.readings import city_file_text


@dataclass(frozen=True)
class NewWorkspace:
    found: str
    """How the files are understood, in words."""
    open_lines: Sequence[str]
    """The lines of the settings that are still to be completed."""
    fault: InputError | None
    """The first thing that is wrong, and that no such line can mend."""


def create_workspace(workspace: WorkspacePaths, files: FirstFiles, timezone: str | None) -> NewWorkspace:
    """Write the settings, whatever the files hold.

    Raises `InputError`, and writes nothing, only for a slip in the arguments: a path that is not there, a time zone
    that does not exist, or a folder that is taken.
    """
    folder = workspace.folder
    if workspace.settings_file.exists():
        raise InputError("this is a workspace already", "Edit its laneplan.toml, or name another folder.", folder)
    if folder.is_file():
        raise InputError("this is a file", "Name a folder for the workspace.", folder)
    settings = parse_settings(first_settings(folder, files, timezone), workspace.settings_file)
    check_paths(settings)

    network, faults = _network_so_far(workspace, settings)
    area = StreetMap(network.segments).bounds if network else None
    findings = [*survey_files(settings, network), *_ride_findings(workspace, settings, area)]
    faults += [finding.fault for finding in findings if finding.fault]
    text = first_settings(folder, files, timezone, [finding.reading for finding in findings])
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
    return NewWorkspace("\n".join(found), lines, _written_anyway(faults[0], workspace) if faults else None)


def _network_so_far(workspace: WorkspacePaths, settings: Settings) -> tuple[Network | None, list[InputError]]:
    """The network, or else the streets without the layer of lanes, against which the other files can be read."""
    faults: list[InputError] = []
    without_lanes = settings.streets.model_copy(update={"lanes": None})
    for streets in {streets.lanes: streets for streets in (settings.streets, without_lanes)}.values():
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
