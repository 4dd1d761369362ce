"""Where rides and availability come from. Secrets never stand here, only the names of their variables."""

import re
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from laneplan.models.base import Model
from laneplan.models.tables import Encoding

Column = Literal[
    "trip_id",
    "vehicle_id",
    "time",
    "date",
    "lon",
    "lat",
    "started_at",
    "ended_at",
    "start_date",
    "end_date",
    "duration_s",
    "position",
    "start_position",
    "end_position",
    "start_lon",
    "start_lat",
    "end_lon",
    "end_lat",
    "start_station_id",
    "end_station_id",
    "start_station_name",
    "end_station_name",
    "rides",
    "vehicle_type",
    "trip_type",
    "station_id",
    "name",
]
Parameter = Literal["end_time", "min_end_time", "max_end_time", "start_time", "event_time", "telemetry_time"]
MdsVersion = Literal["0.3", "0.4", "1.0", "1.1", "1.2", "2.0", "2.1"]
VehicleKind = Literal["bicycle", "scooter", "moped", "other"]

UNKNOWN_KIND = "unknown"
"""The kind of a vehicle whose type an MDS feed should state, and does not."""

PLACEHOLDER = re.compile(r"\$\{([A-Z_][A-Z0-9_]{0,63})\}")
"""`${NAME}` in a feed's address stands for the environment variable of that name."""

_RIDER = re.compile(r"(?i)user|rider|customer|member|account|person|e-?mail|phone")
_SECRET = re.compile(r"(?i)authorization|cookie|token|secret|password|key$")


def _timezone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError("it should be a time zone such as Europe/Oslo or America/New_York") from None
    return name


def _url(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0 or re.search(r"\s", url):
        raise ValueError("it should be an address that begins with https://")
    if "${" in parts.netloc + PLACEHOLDER.sub("", url):
        raise ValueError("it should name an environment variable only after the host, in capitals, as in ?key=${KEY}")
    parameters = (pair.partition("=") for pair in parts.query.split("&"))
    if parts.username or any(_SECRET.search(name) and not PLACEHOLDER.search(value) for name, _, value in parameters):
        raise ValueError("it should hold no login or key; name their environment variables instead, as in ?key=${KEY}")
    return url


def _variable(name: str) -> str:
    if not re.fullmatch(r"[A-Z_][A-Z0-9_]{0,63}", name):
        raise ValueError("it should be the name of an environment variable, in capitals, and not the secret itself")
    return name


Name = Annotated[str, Field(min_length=1, max_length=100)]
Url = Annotated[str, AfterValidator(_url)]
Variable = Annotated[str, AfterValidator(_variable)]
HeaderName = Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]+$")]


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str | Path) else value


class KindSettings(Model):
    """Which kinds of vehicle a source of rides counts as demand, and as stock."""

    vehicle_kinds: Annotated[tuple[VehicleKind, ...], BeforeValidator(_as_list)] = Field(("bicycle",), min_length=1)
    assume_kind: VehicleKind | None = None  # Of vehicles whose type the source does not state.


class FileSource(KindSettings):
    """Files, folders and archives. Each file's format is told from its content."""

    name: Name
    paths: Annotated[tuple[Path, ...], BeforeValidator(_as_list)] = Field(min_length=1)
    columns: dict[Column, str] = Field(default_factory=dict)  # The files' headers, where they are not usual ones.
    encoding: Encoding | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    duration_unit: Literal["ms", "s", "min", "h"] | None = None  # By default it follows from times and distances.
    timezone: Annotated[str, AfterValidator(_timezone)] | None = None  # Of times without one; by default the city's.
    days: float | None = Field(None, gt=0, allow_inf_nan=False)  # What counts without dates cover.
    stations: Path | None = None  # Positions for trip tables that have none, and for saved GBFS snapshots.
    stop_minutes: float = Field(5, gt=0, le=1440)  # A standstill this long ends a ride in a recording.
    split_at_stops: bool | None = None  # By default, only recordings that name no trips are split.

    @field_validator("columns")
    @classmethod
    def _no_riders(cls, columns: dict[Column, str]) -> dict[Column, str]:
        for name, header in columns.items():
            if name.endswith("_id") and _RIDER.search(header):
                raise ValueError(f"{name} should not be a column that names riders, since those are never stored")
        return columns


class _Feed(Model):
    name: Name
    url: Url
    headers: dict[HeaderName, Annotated[str, Field(pattern=r"^[ -~]*$")]] = Field(default_factory=dict)
    headers_env: dict[HeaderName, Variable] = Field(default_factory=dict)  # Headers whose values are secret.
    retries: int = Field(4, ge=0, le=10)
    timeout_s: float = Field(60, gt=0, le=3600)

    @field_validator("headers")
    @classmethod
    def _no_secrets(cls, headers: dict[str, str]) -> dict[str, str]:
        for name in headers:
            if _SECRET.search(name):
                raise ValueError(f"the header {name} is a secret; name its environment variable under headers_env")
        return headers


class GbfsSource(_Feed):
    """A GBFS feed. `url` is its gbfs.json."""

    assume_kind: VehicleKind | None = None  # Of vehicles whose type the feed does not state.


class MdsSource(_Feed, KindSettings):
    """An MDS Provider API. `url` is what stands before /trips."""

    version: MdsVersion = "2.0"
    token_env: Variable | None = None
    client_id_env: Variable | None = None
    client_secret_env: Variable | None = None
    token_url: Url | None = None
    scope: str | None = None
    audience: str | None = None
    parameters: dict[Parameter, str] = Field(default_factory=dict)  # The provider's names, where they differ.
    endpoints: tuple[Literal["trips", "telemetry", "events"], ...] = Field(
        ("trips", "telemetry", "events"), min_length=1
    )
    hours_in_flight: int = Field(4, ge=1, le=32)

    @field_validator("version", mode="before")
    @classmethod
    def _major_and_minor(cls, version: object) -> str:
        return ".".join([*str(version).split("."), "0"][:2])

    @model_validator(mode="after")
    def _one_login(self) -> Self:
        oauth = (self.client_id_env, self.client_secret_env, self.token_url)
        if any(oauth) and not all(oauth):
            raise ValueError("OAuth needs all of client_id_env, client_secret_env and token_url")
        if any(oauth) and self.token_env:
            raise ValueError("it should have either token_env or the OAuth settings, not both")
        return self
