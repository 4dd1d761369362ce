"""Which files make one source. Whatever reads a source, or tells whether it has changed, asks here."""

from pathlib import Path

SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
"""The endings of the files that stand beside a `.shp`: its index, attributes, coordinate system and code page."""

_RASTER_PARTS = (".prj", ".tfw", ".tifw", ".tiffw", ".wld", ".tab")


def parts_of(path: Path) -> list[Path]:
    """The named file, and then each file beside it that its reader takes in.

    Those are the other parts of a Shapefile, the files that say where a raster lies, and the log in which a GeoPackage
    keeps edits while a GIS has it open.
    """
    log = path.with_name(f"{path.name}-wal")
    if log.is_file() and log.stat().st_size:
        return [path, log]
    if parts := shapefile_parts(path):
        return [path, *parts.values()]
    endings = (*_RASTER_PARTS, f"{path.suffix}.aux.xml")
    names = (path.stem + spelt for ending in endings for spelt in (ending, ending.upper()))
    return list(dict.fromkeys([path, *filter(Path.is_file, map(path.with_name, names))]))


def shapefile_parts(path: Path) -> dict[str, Path]:
    """The files beside a `.shp` or `.shp.gz`, by their ending in `SHAPEFILE_PARTS`. Other files have none.

    An ending may be in capitals. The parts of a gzipped Shapefile may be gzipped or plain.
    """
    is_packed = path.suffix.lower() == ".gz"
    plain = path.with_suffix("") if is_packed else path
    if plain.suffix.lower() != ".shp":
        return {}
    packings = (".gz", ".GZ", "") if is_packed else ("",)
    found = {}
    for ending in SHAPEFILE_PARTS:
        names = (plain.stem + spelt + packing for packing in packings for spelt in (ending, ending.upper()))
        part = next(filter(Path.is_file, map(path.with_name, names)), None)
        if part:
            found[ending] = part
    return found
