"""The settings of a workspace, as in `laneplan.toml`."""

import re
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Literal, Self
from zoneinfo import available_timezones

from pydantic import Field, field_validator, model_validator

from laneplan.models.access import EVERYDAY, AccessSettings
from laneplan.models.appraisal import AppraisalSettings
from laneplan.models.base import Model
from laneplan.models.counts import CountersAt, MeanOf
from laneplan.models.demand import DemandSettings
from laneplan.models.downloads import DownloadSettings
from laneplan.models.matching import MatchSettings
from laneplan.models.routing import RoutingSettings
from laneplan.models.scenario import PlanName, Scenario
from laneplan.models.sources import FileSource, GbfsSource, KindSettings, MdsSource
from laneplan.models.streets import StreetSettings
from laneplan.models.tables import CollisionTable, CountTable, DistrictTable, Headers, SiteTable, should_be
from laneplan.models.units import UNITS, Units, UnitSystem
from laneplan.models.zones import ZoneSource

_Days = Annotated[float, Field(gt=0, le=36_500)]


class CitySettings(Model):
    """The city's own inputs, as files that a planner makes in a spreadsheet or a GIS."""

    name: str | None = None
    currency: str = Field(default="", max_length=8)
    units: UnitSystem = "metric"
    """For lengths and speeds in reports, summaries and the workbench. Tables and exports are always metric."""
    costs: Path | None = None
    segment_costs: Path | None = None
    crossing_cost: Annotated[float, Field(ge=0, le=1e12)] | None = None
    """What treating a crossing costs. Without it, as much as its equivalent in protected lane on the crossed road."""
    must_build: Path | None = None
    never_build: Path | None = None
    districts: Path | None = None
    districts_table: DistrictTable = Field(default_factory=DistrictTable)
    district_rules: Path | None = None
    collisions: Path | None = None
    collisions_table: CollisionTable = Field(default_factory=CollisionTable)
    counters: Path | None = None
    """Counts of all cyclists: a table or layer of sites, or a layer of volumes along streets."""
    counters_table: CountTable = Field(default_factory=CountTable)
    counter_sites: Path | None = None
    """The positions of the sites that `counters` names."""
    counter_sites_table: SiteTable = Field(default_factory=SiteTable)
    counters_at: CountersAt = "streets"
    """Whether a site counts those who pass along one street, or those on all arms of a junction."""
    counters_column: Headers | None = None
    """The column or columns that hold the counts, where their headers do not tell."""
    counters_days: (
        Annotated[_Days | Literal["month", "year"], should_be('a number of days, "month" or "year"')] | None
    ) = None
    """The days that each count covers, where the file does not say."""
    counters_mean_of: MeanOf | None = None
    """The days that the counts stand for, where the file does not say."""
    counters_since: Annotated[int, Field(ge=1900, le=2200)] | None = None
    """The first year whose counts go into a site's mean."""
    counters_factor: float = Field(default=1.0, gt=0, le=1e6)
    """All cyclists for each one that is counted, where the counts are a sample, as an app's are."""
    bike_share_part: Annotated[float, Field(gt=0, le=1)] | None = None
    """The loaded rides' share of all cycling. It is used where there are no counters."""

    @model_validator(mode="after")
    def _rules_have_districts(self) -> Self:
        if self.district_rules and not self.districts:
            raise ValueError("district_rules needs districts, the file with their shapes")
        if self.counter_sites and not self.counters:
            raise ValueError("counter_sites needs counters, the file with their counts")
        return self


class PrivacySettings(Model):
    min_count: int = Field(default=10, ge=1)
    """Counts of rides at a place or a time are published from this number up."""
    keep_points_days: Annotated[float, Field(ge=0, le=36_500)] | None = None
    """Raw positions are erased once they are this old and have been matched."""


class ReportSettings(Model):
    resamples: int = Field(default=20, ge=0, le=1000)
    water: Path | None = None
    """A layer for the map, where the street file has none. So are the next two."""
    parks: Path | None = None
    railways: Path | None = None
    tiles: str | None = Field(default=None, max_length=2000)
    """The address of raster tiles, which the reader's browser then fetches."""
    map_credit: str = Field(default="", max_length=300)
    """Whom the map credits for those layers and tiles."""
    credit_osm: bool = True
    """False for streets that have OpenStreetMap's format but another source."""

    @field_validator("tiles")
    @classmethod
    def _is_a_tile_address(cls, address: str | None) -> str | None:
        if address is None:
            return None
        has_host = re.fullmatch(r"https?://[A-Za-z0-9.-]+(:\d+)?/\S*", address)
        if not has_host or not all(part in address for part in ("{z}", "{x}", "{y}")):
            raise ValueError("it should be an address such as https://tiles.example/{z}/{x}/{y}.png")
        return address


class OperationSettings(Model):
    monthly_cron: str = "0 6 2 * *"
    poll_seconds: float = Field(default=300, ge=10, le=3600)
    retries: int = Field(default=12, ge=0, le=50)
    """How often a scheduled run tries again after a fault that may pass, such as hours that are pending."""
    retry_minutes: float = Field(default=120, ge=0, le=10_080)
    reread_hours: float = Field(default=72, ge=0, le=24 * 366)
    """An MDS hour is fetched again, for late and corrected records, until it has been fetched at this age."""
    dask_scheduler: str | None = None


class Settings(Model):
    timezone: str | None = None
    streets: StreetSettings
    download: DownloadSettings = Field(default_factory=DownloadSettings)
    files: tuple[FileSource, ...] = ()
    mds: tuple[MdsSource, ...] = ()
    gbfs: tuple[GbfsSource, ...] = ()
    zones: tuple[ZoneSource, ...] = ()
    access: AccessSettings = Field(default_factory=AccessSettings)
    routing: RoutingSettings = Field(default_factory=RoutingSettings)
    matching: MatchSettings = Field(default_factory=MatchSettings)
    demand: DemandSettings = Field(default_factory=DemandSettings)
    city: CitySettings = Field(default_factory=CitySettings)
    scenarios: dict[PlanName, Scenario] = Field(default_factory=dict)
    appraisal: AppraisalSettings | None = None
    privacy: PrivacySettings = Field(default_factory=PrivacySettings)
    report: ReportSettings = Field(default_factory=ReportSettings)
    operations: OperationSettings = Field(default_factory=OperationSettings)

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        if name in files("tzdata").joinpath("zones").read_text(encoding="utf-8").split():
            return name  # Asking the system for its zones opens a file for each.
        known = {zone.casefold(): zone for zone in available_timezones()}
        if name.casefold() not in known:
            raise ValueError("it should be a time zone such as Europe/Oslo or America/New_York")
        return known[name.casefold()]

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        names = [*self.source_names, *self.modelled_names]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"two sources are named {name}; each should have a name of its own")
        return self

    @model_validator(mode="after")
    def _has_one_currency(self) -> Self:
        if self.appraisal:
            self.appraisal.check_currency(self.city.currency, has_costs=self.city.costs is not None)
        return self

    @property
    def zone(self) -> str:
        """The zone of months and days."""
        return self.timezone or "UTC"

    @property
    def units(self) -> Units:
        return UNITS[self.city.units]

    @property
    def sources(self) -> list[FileSource | MdsSource | GbfsSource]:
        return [*self.files, *self.mds, *self.gbfs]

    @property
    def kinds(self) -> dict[str, KindSettings]:
        """For each source of rides, the kinds of vehicle that count."""
        sources: list[FileSource | MdsSource] = [*self.files, *self.mds]
        return {
            source.name: KindSettings(vehicle_kinds=source.vehicle_kinds, assume_kind=source.assume_kind)
            for source in sources
        }

    @property
    def modelled_names(self) -> list[str]:
        """Of the sources that deliver no rides: tables of zones, and everyday trips."""
        names = [source.name for source in self.zones]
        return [*names, EVERYDAY] if self.access.everyday_trips else names

    @property
    def source_names(self) -> list[str]:
        return [source.name for source in self.sources]
