"""Files that the planner uploads and downloads. None stays on the disk."""

import io
import re
import tempfile
import zipfile
from pathlib import Path

from laneplan.models.errors import InputError
from laneplan.plan import Plan
from laneplan.session import Session

SUFFIXES = (".geojson", ".json", ".gpkg", ".zip", ".csv", ".txt", ".xlsx")
MOST_UNPACKED_BYTES = 200_000_000

_GZIP = b"\x1f\x8b"


def read_upload(session: Session, name: str, content: bytes, layer: str | None) -> tuple[list[int], float]:
    """As `Session.read_plan`. The file's own name decides its format, and is never used as a path."""
    suffix = Path(name).suffix.lower()
    if suffix not in SUFFIXES or content.startswith(_GZIP):
        remedy = "Choose a GeoJSON file, a GeoPackage, a zipped Shapefile, or a table of street names."
        raise InputError("the workbench cannot read this kind of file", remedy, name)
    if _unpacked_bytes(content) > MOST_UNPACKED_BYTES:
        raise InputError(f"it unpacks to over {MOST_UNPACKED_BYTES / 1e6:g} MB", "Save only the plan's lines.", name)
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, f"plan{suffix}")
        file.write_bytes(content)
        try:
            return session.read_plan(file, layer)
        except InputError as error:
            raise InputError(error.cause.replace(str(file), name), error.remedy, name, error.place) from None


def report_of(plan: Plan) -> bytes:
    with tempfile.TemporaryDirectory() as scratch:
        return plan.write_report(Path(scratch, "report.html")).read_bytes()


def exports_of(plan: Plan) -> bytes:
    """A zip archive of all formats."""
    content = io.BytesIO()
    with tempfile.TemporaryDirectory() as scratch, zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in plan.export(scratch):
            archive.write(file, file.relative_to(scratch))
    return content.getvalue()


def download_name(plan: Plan, suffix: str) -> str:
    """Safe in a header and on any disk."""
    name = re.sub(r"[^A-Za-z0-9]+", "-", plan.record.name).strip("-") or "plan"
    return f"{name}-{plan.record.version}{suffix}"


def _unpacked_bytes(content: bytes) -> int:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return len(content)
