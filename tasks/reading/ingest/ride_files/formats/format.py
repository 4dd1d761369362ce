"""What a module has to provide to add a file format."""

from collections.abc import Callable
from dataclasses import dataclass

from laneplan.models.delivery import Delivery
from laneplan.tasks.reading.ingest.ride_files.archives import Member
from laneplan.tasks.reading.ingest.ride_files.context import Context

HEAD_BYTES = 2**16
"""A format is told from about this much of a file."""


@dataclass(frozen=True)
class Format:
    """A file format. Unless it is `binary`, its functions get the content as UTF-8, whatever the file's encoding.

    Attributes
    ----------
    name
        As users know it.
    recognises
        Whether a file's content, or its beginning, is in this format.
    read
        The file's records. It raises `InputError` for a file that cannot be used.
    shorten
        Makes the beginning of a large file into content that `read` takes. Where it gives None, all is read.
    may_list_stations
        Whether a file with this beginning is worth reading in a search for stations.
    """

    name: str
    recognises: Callable[[bytes], object]
    read: Callable[[bytes, Context], Delivery]
    binary: bool = False
    shorten: Callable[[bytes, Member], bytes | None] = lambda beginning, member: None
    may_list_stations: Callable[[bytes], object] = lambda beginning: False


def whole_lines(beginning: bytes, member: Member) -> bytes | None:
    return beginning[: max(beginning.rfind(b"\n"), beginning.rfind(b"\r")) + 1] or None
