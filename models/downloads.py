"""Where a workspace's streets are downloaded from."""

import re

from pydantic import Field, field_validator

from laneplan.models.base import Model

# A host, a port and a path. A login or a key would end up in messages, so there is room for neither.
_ADDRESS = re.compile(r"https?://([A-Za-z0-9-]+(\.[A-Za-z0-9-]+)*|\[[0-9a-fA-F:]+\])(:\d{1,5})?(/[\w./~%+-]*)?")


class DownloadSettings(Model):
    """The table `[download]`. Only `laneplan init` and `laneplan renew` act on it."""

    place: str | None = Field(default=None, min_length=1, max_length=200)
    """The town whose streets are wanted. Without one, they are those around the rides."""
    geocoder_url: str | None = Field(default=None, max_length=2000)
    """A Nominatim server, in place of OpenStreetMap's own."""
    extracts_url: str | None = Field(default=None, max_length=2000)
    """A mirror of Geofabrik's extracts, with their index and checksums."""

    @field_validator("geocoder_url", "extracts_url")
    @classmethod
    def _is_an_address(cls, address: str | None) -> str | None:
        if address is not None and not _ADDRESS.fullmatch(address):
            raise ValueError("it should be an address such as https://mirror.example/osm, without a login or a key")
        return address
