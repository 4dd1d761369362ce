"""Reading only the beginning of a large file, to learn what it holds."""

from laneplan.models.delivery import Delivery
from laneplan.tasks.reading.ingest.ride_files.archives import Member
from laneplan.tasks.reading.ingest.ride_files.context import Context
from laneplan.tasks.reading.ingest.ride_files.formats import identify, read_as

BEGINNING_BYTES = 2**19

_BEYOND_ASCII = bytes(range(128, 256))


def beginning_of(member: Member, size: int) -> tuple[bytes, bool]:
    """Up to `size` bytes, which do not end within a character, and whether the file has more."""
    beginning = member.beginning(size + 1)
    if len(beginning) <= size:
        return beginning, False
    is_wide = b"\0" in beginning[:64]  # UTF-16, UTF-32, or no text at all.
    return beginning[:size] if is_wide else beginning[:size].rstrip(_BEYOND_ASCII), True


def read_beginning(member: Member, context: Context, size: int = BEGINNING_BYTES) -> Delivery:
    """The records in a file's first bytes, or in all of it if its format has to be read whole.

    `context.partial` tells afterwards which it was.
    """
    beginning, has_more = beginning_of(member, size)
    found, content = identify(beginning, context)
    if not has_more:
        return read_as(found, content, context)
    shortened = found.shorten(content, member)
    if shortened is None:
        return read_as(*identify(member.content(), context), context)
    context.partial = True
    return read_as(found, shortened, context)
