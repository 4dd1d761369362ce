"""The kinds of a provider's vehicles. From MDS 2.0 on, they stand only in its list of vehicles."""

import hashlib
import threading
from collections.abc import Callable, Collection
from dataclasses import replace
from urllib.parse import quote

import polars as pl

from laneplan.models.delivery import VEHICLES, Batch, Delivery
from laneplan.models.errors import InputError
from laneplan.tasks.reading.ingest.common.client import NoAnswer, RefusedLogin

MAX_FAILED_LOOKUPS = 3
"""After this many failures in a row, no more vehicles are asked for by their id in this run."""


class Fleet:
    """What the provider has told of its vehicles. `ask` fetches all pages under a path."""

    def __init__(self, ask: Callable[[str], Delivery]):
        self._ask = ask
        self._listed: dict[str, str] = {}
        self._looked_up: dict[str, str | None] = {}
        self._failures = MAX_FAILED_LOOKUPS  # Nothing is looked up before the list has been asked for.
        self._lock = threading.Lock()

    def fetch(self, untyped: Collection[str] = ()) -> Delivery:
        """The list of vehicles, with those `untyped` ones that the provider serves by their id.

        A list that is withheld or broken gives a delivery that is missing, since rides can be loaded without it.
        """
        answer, _ = self._answer("vehicles")
        self._listed = dict(answer.batch.vehicles.select("vehicle_id", "vehicle_kind").iter_rows())
        self._failures = 0
        kinds = self._listed | self._look_up(untyped)
        if answer.state != "loaded" and not kinds:
            cause = f"the list of vehicles cannot be had ({answer.cause}), so their types are unknown"
            return Delivery("vehicles", "missing", cause=cause, endpoint="vehicles")
        # The answer carries the time of asking, so the fingerprint is of the list alone.
        fingerprint = hashlib.sha256(repr(sorted(kinds.items())).encode()).hexdigest()
        batch = replace(answer.batch, vehicles=_frame(kinds))
        return Delivery("vehicles", "loaded", fingerprint, endpoint="vehicles", batch=batch)

    def told_apart(self, batch: Batch) -> Batch:
        """An hour's batch, in which trips and events of other vehicles than bikes are marked as such."""
        devices = {*batch.trips["vehicle_id"].drop_nulls(), *batch.events["vehicle_id"]}
        if found := self._look_up(devices):
            batch = replace(batch, vehicles=pl.concat([batch.vehicles, _frame(found)]))
        kinds = {device: self._listed[device] for device in devices & self._listed.keys()}
        return by_kind(batch, kinds)

    def _look_up(self, devices: Collection[str]) -> dict[str, str]:
        """The list reaches back 30 days, so an older vehicle is asked for by its id."""
        unlisted = sorted(device for device in devices if device not in self._listed)
        with self._lock:
            for device in unlisted:
                if device in self._looked_up or self._failures >= MAX_FAILED_LOOKUPS:
                    continue
                plain_id = quote(device.rpartition("/")[2], safe="").replace(".", "%2E")
                answer, failed = self._answer(f"vehicles/{plain_id}")
                kind = next(iter(answer.batch.vehicles.filter(vehicle_id=device)["vehicle_kind"]), None)
                self._looked_up[device] = kind
                futile = failed or (kind is None and not self._listed)
                self._failures = self._failures + 1 if futile else 0
            return {device: kind for device in unlisted if (kind := self._looked_up.get(device))}

    def _answer(self, path: str) -> tuple[Delivery, bool]:
        """The answer, and whether the request failed in a way that the next one is likely to repeat."""
        try:
            answer = self._ask(path)
        except (InputError, NoAnswer) as error:
            return Delivery(path, "missing", cause=error.cause), isinstance(error, NoAnswer | RefusedLogin)
        causes = {"missing": "HTTP 404", "pending": "it is not ready", "set_aside": "the answer is no such list"}
        return replace(answer, cause=causes.get(answer.state)), False


def by_kind(batch: Batch, kinds: dict[str, str]) -> Batch:
    """Mark the trips, and set apart the events, of vehicles that `kinds` or the batch itself shows to be no bikes."""
    kinds = kinds | dict(batch.vehicles.select("vehicle_id", "vehicle_kind").iter_rows())
    others = {device: kind for device, kind in kinds.items() if kind != "bicycle"}
    if not others:
        return batch
    is_other = pl.col("vehicle_id").is_in(list(others))
    kind = pl.col("vehicle_id").replace_strict(others, default=None, return_dtype=pl.String)
    trips = batch.trips.with_columns(
        vehicle_kind=pl.coalesce("vehicle_kind", kind),
        excluded=pl.coalesce("excluded", pl.when(is_other).then(pl.lit("not_a_bike"))),
    )
    return replace(
        batch, trips=trips, events=batch.events.filter(~is_other), other_events=batch.events.filter(is_other)
    )


def _frame(kinds: dict[str, str]) -> pl.DataFrame:
    return pl.DataFrame([(device, kind == "bicycle", kind) for device, kind in kinds.items()], VEHICLES, orient="row")
