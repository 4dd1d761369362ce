"""GBFS payloads of a batch's fleet at one moment."""

from datetime import UTC, datetime
from typing import Any

import polars as pl

from laneplan.models.delivery import Batch

VERSIONS = ("1.1", "2.3", "3.0")

_SYSTEM = {"system_id": "simulated", "timezone": "Etc/UTC"}
_BICYCLE = {"vehicle_type_id": "bike", "form_factor": "bicycle", "propulsion_type": "human"}


def gbfs_files(batch: Batch, time: datetime, version: str, base_url: str) -> dict[str, dict[str, Any]]:
    """Each file by its name. A vehicle at the position of one of the batch's stations is docked there."""
    if version not in VERSIONS:
        raise ValueError(f"GBFS {version} is not one of {', '.join(VERSIONS)}")
    dialect = _Dialect(version, time)
    parked = _parked(batch, time, typed=version != "1.1")
    files = {"system_information": dialect.system(), **dialect.vehicles(parked)}
    if version != "1.1":
        scooter = _BICYCLE | {"vehicle_type_id": "scooter", "form_factor": "scooter_standing"}
        files["vehicle_types"] = {"vehicle_types": [_BICYCLE, scooter]}
    if batch.stations.height:
        files |= dialect.stations(batch.stations, parked)
    feeds = {"feeds": [{"name": name, "url": f"{base_url}/{name}.json"} for name in files]}
    files["gbfs"] = feeds if version == "3.0" else {"en": feeds}
    envelope = {"last_updated": dialect.time, "ttl": 60, "version": version}
    return {name: envelope | {"data": data} for name, data in files.items()}


def _parked(batch: Batch, time: datetime, typed: bool) -> pl.DataFrame:
    latest = batch.events.filter(pl.col("time") <= time).sort("time", maintain_order=True)
    parked = latest.unique("vehicle_id", keep="last", maintain_order=True).filter("available")
    other = pl.col("vehicle_id").is_in(batch.vehicles.filter(~pl.col("is_bike"))["vehicle_id"].to_list())
    parked = parked.with_columns(kind=pl.when(other).then(pl.lit("scooter")).otherwise(pl.lit("bike")))
    docks = batch.stations.unique(["lon", "lat"], keep="first")
    return parked.filter(~other | typed).join(docks, on=["lon", "lat"], how="left", maintain_order="left")


class _Dialect:
    """How one version spells things."""

    def __init__(self, version: str, time: datetime):
        self.first = version == "1.1"
        self.third = version == "3.0"
        self.time = time.astimezone(UTC).isoformat(timespec="seconds") if self.third else int(time.timestamp())
        self.yes, self.no = (1, 0) if self.first else (True, False)

    def text(self, text: str) -> Any:
        return [{"text": text, "language": "en"}] if self.third else text

    def system(self) -> dict[str, Any]:
        third = {"languages": ["en"], "opening_hours": "24/7", "feed_contact_email": "feeds@example.org"}
        return _SYSTEM | {"name": self.text("Simulated Bikes")} | (third if self.third else {"language": "en"})

    def vehicles(self, parked: pl.DataFrame) -> dict[str, Any]:
        rows = []
        listed = parked.filter(pl.col("station_id").is_null()) if self.first else parked
        for number, (lon, lat, kind, station) in enumerate(listed["lon", "lat", "kind", "station_id"].rows()):
            row = {"vehicle_id" if self.third else "bike_id": str(number), "lat": lat, "lon": lon}
            row |= {"is_reserved": self.no, "is_disabled": self.no} | ({} if self.first else {"vehicle_type_id": kind})
            rows.append(row | ({"station_id": station} if station else {}))
        return {"vehicle_status": {"vehicles": rows}} if self.third else {"free_bike_status": {"bikes": rows}}

    def stations(self, stations: pl.DataFrame, parked: pl.DataFrame) -> dict[str, Any]:
        counts = {(station, kind): count for station, kind, count in parked.group_by("station_id", "kind").len().rows()}
        information, status = [], []
        for station, name, lon, lat in stations.rows():
            information.append({"station_id": station, "name": self.text(name or station), "lat": lat, "lon": lon})
            by_type = {kind: counts.get((station, kind), 0) for kind in ("bike", "scooter")}
            row = {"station_id": station, "num_docks_available": 10, "last_reported": self.time}
            row["num_vehicles_available" if self.third else "num_bikes_available"] = sum(by_type.values())
            if not self.first:
                row["vehicle_types_available"] = [{"vehicle_type_id": kind, "count": n} for kind, n in by_type.items()]
            status.append(row | dict.fromkeys(("is_installed", "is_renting", "is_returning"), self.yes))
        return {"station_information": {"stations": information}, "station_status": {"stations": status}}
