"""What a simulated feed does wrong on demand."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True, kw_only=True)
class Faults:
    """Hours are UTC. Replace a server's `faults` to let them pass."""

    pending: Collection[datetime] = ()  # Answered with 202, in 1.2 with 102, and before that with 404.
    missing: Collection[datetime] = ()  # Answered with 404.
    failing: Collection[datetime] = ()  # Answered with 500.
    garbled: Collection[datetime] = ()  # Answered with half of the JSON.
    rate_limited: int = 0  # This many requests get 429, with Retry-After.
    retry_after_s: int = 1
    server_errors: int = 0  # This many requests get 500.
    delay_s: float = 0
    page_size: int | None = None
    empty_pages: bool = False  # Every other page is empty.
    foreign_links: bool = False  # Further pages are on a second server.
    token_uses: int | None = None  # An issued token expires after this many requests.
    late: Collection[str] = ()  # Trips that are not listed yet.
    uncorrected: Collection[str] = ()  # Trips in an earlier record, which starts a minute too soon.
    unlisted: Collection[str] = ()  # Vehicles that are served only by their id.
    ignored_filter: datetime | None = None  # The hour that is served whichever is asked for.
