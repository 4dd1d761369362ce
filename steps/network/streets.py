"""Building the network, and checking the inputs against it before anything is stored."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import islice
from pathlib import Path

import polars as pl

from laneplan.models.errors import InputError
from laneplan.models.fingerprint import fingerprint
from laneplan.models.network import Box, Network
from laneplan.models.readings import Unanswered
from laneplan.models.settings import Settings
from laneplan.models.streets import StreetSettings
from laneplan.models.units import Units
from laneplan.models.workspace import WorkspacePaths
from laneplan.steps import log
from laneplan.steps.counters import counts_on_streets
from laneplan.steps.reading.city_files import Finding, survey_files
from laneplan.steps.reading.loading import positions
from laneplan.steps.reading.source_checks import describe_files, first_deliveries
from laneplan.tasks.demand.matching import check_coverage
from laneplan.tasks.demand.zones.reading import read_zones
from laneplan.tasks.network.graph.graph import Graph
from laneplan.tasks.network.graph.street_map import StreetMap
from laneplan.tasks.network.routing.elevation import read_heights
from laneplan.tasks.network.streets import build_network, findings
from laneplan.tasks.network.streets.clipping import area_of_rides, may_be_clipped
from laneplan.tasks.presenting.terminal.layout import paragraph
from laneplan.tasks.presenting.terminal.readings import city_file_text
from laneplan.tasks.reading.city.inputs import read_city
from laneplan.tasks.reading.files.manifest import file_sha256, named_files, read_steadily, stamp_of
from laneplan.tasks.store.networks import (
    clipped_to,
    current_network_id,
    has_network,
    load_network,
    save_network,
    station_positions,
)
from laneplan.tasks.store.rides import sample_starts
from laneplan.tasks.store.warehouse import reading, writing

_FILES_FOR_THE_AREA = 3  # `follow_rides` widens the area once all are loaded.


def prepare_streets(workspace: WorkspacePaths, settings: Settings) -> None:
    """Make the street file's network the current one. Bad input is refused here, with the workspace as it was."""
    network_id, network, is_new = check_inputs(workspace, settings)
    if is_new:
        file = settings.streets.file
        with writing(workspace) as db:
            save_network(db, network_id, network, file.name, file_sha256(file) or "")
    log.info(f"Streets: {network.segments.height:,} segments{'' if is_new else ', unchanged'}")


def follow_rides(workspace: WorkspacePaths, settings: Settings) -> None:
    """If the network is clipped, and the rides that are loaded now have outgrown it, read more of the street file."""
    with reading(workspace) as db:
        area = clipped_to(db, current_network_id(db))
        if area is None:
            return
        stored = sample_starts(db, settings.source_names)
    if area_of_rides(ride_positions(workspace, settings, stored), area) != area:
        prepare_streets(workspace, settings)


def describe_inputs(workspace: WorkspacePaths, settings: Settings) -> str:
    """What `check_inputs` finds, and how each file is understood, in words."""
    _, network, is_new = check_inputs(workspace, settings)
    files = list(survey_files(settings, network))
    lines = [network_text(network, files, settings.units, is_new=is_new)]
    lines += [city_file_text(file.subject, file.reading) for file in files]
    lines += describe_files(workspace, settings, StreetMap(network.segments).bounds)
    return "\n".join(lines)


def network_text(network: Network, files: Sequence[Finding], units: Units, *, is_new: bool) -> str:
    """The network's size, and what was found and assumed in building it, but for what is said of the `files`."""
    said = {sentence for file in files for sentence in file.reading.sentences}
    notes = [note for note in network.notes if note not in said]
    length_km = float(network.segments["length_m"].sum()) / 1000
    found = f"{units.km_words(length_km, 0)} of streets and paths in {network.segments.height:,} segments"
    lines = [f"{found}, which the next run stores." if is_new else f"{found}."]
    lines += [paragraph(sentence) for sentence in (*notes, *findings.assumptions(network.segments))]
    lines += [paragraph(f"Warning: {sentence}") for sentence in findings.lacks(network.segments)]
    return "\n".join(lines)


def find_network(workspace: WorkspacePaths, settings: Settings) -> Network:
    """The network of the street file, unchecked against any other. Nothing is written."""
    with reading(workspace) as db:
        stored = sample_starts(db, settings.source_names)
    return _network(workspace, settings, stored)[1]


def check_inputs(workspace: WorkspacePaths, settings: Settings) -> tuple[str, Network, bool]:
    """The network with its id, and whether it differs from the current one. Nothing is written."""
    check_paths(settings)
    with reading(workspace) as db:
        current_id = current_network_id(db)
        stored = sample_starts(db, settings.source_names)
    network_id, network = _network(workspace, settings, stored)
    is_new = network_id != current_id
    _check_rides(workspace, settings, network, stored)
    for scenario in settings.scenarios.values():
        read_city(settings.city, scenario, network.segments)
    _check_demand_files(settings, network)
    return network_id, network, is_new


def _check_demand_files(settings: Settings, network: Network) -> None:
    for source in settings.zones:
        read_zones(source)
    if settings.routing.elevation:
        read_heights(settings.routing.elevation, Graph(network))
    if path := settings.city.counters:
        counts_on_streets(path, settings, network.segments)


def _network(workspace: WorkspacePaths, settings: Settings, stored: pl.DataFrame) -> tuple[str, Network]:
    """A stored version if there is one. Its id follows from the files, and from the rides' area if it is clipped."""

    def stored_or_built(whole_id: str) -> tuple[str, Network]:
        with reading(workspace) as db:
            if has_network(db, whole_id):
                return whole_id, load_network(db, whole_id)
            earlier = clipped_to(db, current_network_id(db))
        area = None
        if may_be_clipped(settings.streets):
            area = area_of_rides(ride_positions(workspace, settings, stored), earlier)
        clipped_id = fingerprint(whole_id, area)
        with reading(workspace) as db:
            if has_network(db, clipped_id):
                return clipped_id, load_network(db, clipped_id)
        stamp = stamp_of(Settings(streets=settings.streets))
        network = _built(stamp, whole_id, settings.streets.model_dump_json(), area)
        network_id = clipped_id if network.clipped_to else whole_id
        return network_id, network

    return read_steadily(settings, "streets", stored_or_built)


@lru_cache(maxsize=1)
def _built(stamp: str, whole_id: str, streets_json: str, area: Box | None) -> Network:
    """Remembered for as long as the files stay untouched, since a command checks its inputs before the flow does."""
    return build_network(StreetSettings.model_validate_json(streets_json), rides=area)


def ride_positions(workspace: WorkspacePaths, settings: Settings, stored: pl.DataFrame) -> pl.DataFrame:
    """A sample of where rides and stations are: the stored ones or, before any are, those of the first files."""
    with reading(workspace) as db:
        samples = [stored, station_positions(db, settings.source_names)]
    if any(sample.height for sample in samples):
        return pl.concat(samples, how="vertical_relaxed")
    for source in settings.files:
        batches = (delivery.batch for delivery in first_deliveries(workspace, settings, source))
        of_files = (pl.concat([positions(batch), batch.stations.select("lon", "lat")]) for batch in batches)
        with suppress(Unanswered):  # The check of the rides raises it. The streets can be read without them.
            samples += islice((sample for sample in of_files if sample.height), _FILES_FOR_THE_AREA)
    return pl.concat(samples, how="vertical_relaxed")


def check_paths(settings: Settings, to_come: Collection[Path] = ()) -> None:
    """Raise `InputError` for the first file or folder that the settings name, and that is not there.

    Files that are `to_come` need not be.
    """
    for path in named_files(settings):
        if not path.is_file() and path not in to_come:
            cause = "this is a folder, not a file" if path.is_dir() else "there is no such file"
            raise InputError(cause, _path_remedy(path), path)
    for source in settings.files:
        for path in source.paths:
            if not path.exists():
                raise InputError("there is no such file or folder", _path_remedy(path), path)


def _path_remedy(path: Path) -> str:
    if any(letter in str(path) for letter in "\b\f\n\r\t"):  # Such as the \r that TOML finds in "data\rides".
        return "In laneplan.toml, write a path with forward slashes, or between single quotes."
    return "Correct its path, on the command line or in laneplan.toml."


def _check_rides(workspace: WorkspacePaths, settings: Settings, network: Network, stored: pl.DataFrame) -> None:
    """Some ride has to lie on the streets: a stored one, or one in the files that are still to be loaded."""
    faults: list[InputError] = []
    broken: list[InputError] = []

    def samples() -> Iterator[tuple[pl.DataFrame, str | None]]:
        yield stored, None
        for source in settings.files:
            for delivery in first_deliveries(workspace, settings, source, StreetMap(network.segments).bounds):
                if delivery.state == "set_aside":
                    broken.append(InputError(delivery.cause or "", "Nothing was loaded.", delivery.key))
                yield positions(delivery.batch), delivery.key

    for sample, key in samples():
        if sample.is_empty():
            continue
        try:
            if check_coverage(network, sample["lon"], sample["lat"], file=settings.streets.file):
                return
        except InputError as error:
            cause = f"{error.cause} (first seen in {key})" if key else error.cause
            faults.append(InputError(cause, error.remedy, error.file))
    if faults:
        raise faults[0]
    if broken and not settings.mds:  # A feed may still bring rides.
        raise broken[0]
