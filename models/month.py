"""A calendar month in the city's time zone."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from laneplan.models.errors import InputError

BACKFILL_MONTHS = 3
"""From so many months on, progress is one bar and a summary is one table."""

UNDATED = "undated"
"""The month of counts that carry no dates. It belongs to every planning window."""


@dataclass(frozen=True, order=True)
class Month:
    year: int
    number: int

    @classmethod
    def parse(cls, text: str) -> "Month":
        found = re.fullmatch(r"((?:19|2[01])\d\d)-(0?[1-9]|1[0-2])", text.strip())
        if not found:
            raise InputError(f"{text!r} is not a month", "Write it as YYYY-MM, such as 2024-06.")
        return cls(int(found[1]), int(found[2]))

    @classmethod
    def just_ended(cls, now: datetime, timezone: str) -> "Month":
        local = now.astimezone(ZoneInfo(timezone))
        return cls(local.year, local.month).plus(-1)

    def plus(self, months: int) -> "Month":
        year, index = divmod(self.year * 12 + self.number - 1 + months, 12)
        return Month(year, index + 1)

    def through(self, last: "Month") -> list["Month"]:
        return [self.plus(step) for step in range((last.year - self.year) * 12 + last.number - self.number + 1)]

    def span(self, timezone: str) -> tuple[datetime, datetime]:
        """The month's first moment and the next month's, in UTC."""
        start, end = (datetime(m.year, m.number, 1, tzinfo=ZoneInfo(timezone)) for m in (self, self.plus(1)))
        return start.astimezone(UTC), end.astimezone(UTC)

    @property
    def days(self) -> int:
        start, end = self.span("UTC")
        return (end - start).days

    def __str__(self) -> str:
        return f"{self.year:04d}-{self.number:02d}"


def months_between(first: str, last: str) -> list[str]:
    months = Month.parse(first).through(Month.parse(last))
    if not months:
        raise InputError(f"{last} lies before {first}", "Give the first month first.")
    return [str(month) for month in months]
