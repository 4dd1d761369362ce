"""What the reader of one file knows beside its content, and what it notes down while it reads."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

from laneplan.models.delivery import Batch, Delivery
from laneplan.models.sources import FileSource
from laneplan.tasks.reading.files.times import DateOrder

Area = tuple[float, float, float, float]
"""West, south, east and north, in degrees."""

Fact = Literal["area", "stations", "types", "fleet", "labels", "order"]
"""What a file's siblings can tell. `siblings.py` says what each is."""


@dataclass
class Context:
    """One file's context. `purpose` lets a reader stop early when only a part of the file is of interest."""

    source: FileSource
    timezone: str | None
    key: str = ""
    find: Callable[[Fact, str], Any] = lambda fact, key: None
    purpose: Literal["all", "stations", "dates"] = "all"
    partial: bool = False  # The content is only the file's beginning.

    consulted: set[Fact] = field(default_factory=set)
    reading: list[str] = field(default_factory=list)  # How the file was understood, a line for each matter.
    doubts: list[str] = field(default_factory=list)
    other_ids: list[tuple[str, str, str]] = field(default_factory=list)  # A column, its value, the station's id.
    shown_order: tuple[tuple[str, ...], DateOrder | None] | None = None  # Headers of dates, and the order they show.

    def ask(self, fact: Fact) -> Any:
        """A fact from the file's siblings, or None. The file is read again when a fact that it asked for changes."""
        self.consulted.add(fact)
        return self.find(fact, self.key)

    def delivery(self, batch: Batch) -> Delivery:
        return Delivery(self.key, "loaded", batch=batch)
