"""Secrets from the environment: reading them, putting them into an address, and keeping them out of logs."""

import logging
from collections.abc import Mapping
from urllib.parse import quote, quote_plus

from laneplan.models.errors import InputError
from laneplan.models.sources import PLACEHOLDER

_HTTP_LOGGERS = ("httpx", "httpcore.http11")  # They log addresses, and the headers of redirects.


def secret(secrets: Mapping[str, str], variable: str, source: str) -> str:
    """A variable's value. An `InputError` names the variable, and never the value."""
    value = secrets.get(variable, "").strip()
    if not value:
        raise InputError(f"{variable} is not set", "Set it in the environment or in the workspace's .env.", source)
    if not (value.isascii() and value.isprintable()):
        raise InputError(f"{variable} holds a line break or an unusual character", "Copy it again.", source)
    return value


class KeyedAddress(logging.Filter):
    """An address in which each `${NAME}` is filled in. While it `guards` the logs, they show the name instead."""

    def __init__(self, template: str, secrets: Mapping[str, str], source: str):
        super().__init__()
        self._keys = {name: secret(secrets, name, source) for name in PLACEHOLDER.findall(template)}
        self.url = PLACEHOLDER.sub(lambda found: quote(self._keys[found[1]], safe=""), template)

    def is_key(self, value: str) -> bool:
        return any(key in value for key in self._keys.values())

    def hidden(self, text: str) -> str:
        for name, key in self._keys.items():
            for spelling in (quote(key, safe=""), quote(key), quote_plus(key), key):
                text = text.replace(spelling, f"${{{name}}}")
        return text

    def guards(self, active: bool) -> None:
        for logger in map(logging.getLogger, _HTTP_LOGGERS):
            if active and self._keys:
                logger.addFilter(self)
            else:
                logger.removeFilter(self)

    def filter(self, record: logging.LogRecord) -> bool:
        record.msg = self.hidden(record.getMessage())
        record.args = ()
        return True
