"""The roles that a table's columns have been given so far, such as `started_at` or `end_lat`."""

from collections.abc import Callable, Iterable

from laneplan.tasks.reading.files.columns import Column

SIDES = ("start", "end")
TIME_ROLES = {"start": ("started_at", "start_date"), "end": ("ended_at", "end_date"), None: ("time", "date")}
"""For each end of a trip, and for a point: the role of its time, and that of its date if that stands apart."""


def prefix(side: str | None) -> str:
    return f"{side}_" if side else ""


class Roles(dict[str, Column]):
    """Each role's column. `fixed` are those that the settings name. `guesses` say what rests on no evidence."""

    def __init__(self, columns: list[Column]):
        super().__init__()
        self.columns = columns
        self.fixed: set[str] = set()
        self.guesses: list[str] = []

    def free(self, fits: Callable[[Column], object]) -> list[Column]:
        """The columns without a role that fit. Those whose header is wholly understood come first."""
        taken = {column.position for column in self.values()}
        fitting = [column for column in self.columns if column.position not in taken and fits(column)]
        return sorted(fitting, key=lambda column: column.has("unknown"))

    def free_at(self, side: str | None) -> list[Column]:
        """The columns without a role whose header names this end of a trip, or with None, names no end."""
        return self.free(lambda column: column.side == side)

    def offer(self, role: str, candidates: Iterable[Column]) -> None:
        """Give a role that is open to the first candidate."""
        first = next(iter(candidates), None)
        if first is not None:
            self.setdefault(role, first)

    def move(self, old: str, new: str) -> None:
        if old in self and new not in self:
            self[new] = self.pop(old)

    def has_time(self, side: str | None) -> bool:
        return any(role in self for role in TIME_ROLES[side])

    def has_position(self, side: str | None) -> bool:
        start = prefix(side)
        return f"{start}position" in self or (f"{start}lon" in self and f"{start}lat" in self)

    def has_end(self, side: str) -> bool:
        return self.has_position(side) or f"{side}_station_id" in self

    @property
    def has_ends(self) -> bool:
        return all(map(self.has_end, SIDES))
