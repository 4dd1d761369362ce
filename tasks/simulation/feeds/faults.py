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
    maintenance: Collection[datetime] = ()  # Answered with a web page, under status 200.
    empty: Collection[datetime] = ()  # Answered with an empty list, whatever happened in them.
    closed: Collection[int] = ()  # Hours of the day without operation. All but telemetry answer 404 for them.
    down: bool = False  # Every request gets 503.
    swapped: Collection[str] = ()  # Of trips, telemetry and events, those with longitude and latitude exchanged.
    unplaced_events: bool = False  # Events name a geography, and have no location.
    vehicles_status: int = 200  # What the list of vehicles, and each vehicle in it, is answered with.
    device_status: int = 200  # What a request for one vehicle is answered with.
    gbfs_key: str | None = None  # GBFS wants it as ?key=, and leaves it out of its links.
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
