"""Fixed tokens, and those issued for OAuth client credentials."""

import base64
import json
import math
import threading
import time
from collections.abc import Callable, Mapping
from urllib.parse import quote_plus

from laneplan.models.errors import InputError
from laneplan.models.sources import MdsSource

Post = Callable[[str, dict[str, str], dict[str, str]], tuple[int, bytes]]


def secret(secrets: Mapping[str, str], variable: str, source: str) -> str:
    value = secrets.get(variable, "").strip()
    if not value:
        raise InputError(f"{variable} is not set", "Set it in the environment or in the workspace's .env.", source)
    if not (value.isascii() and value.isprintable()):
        raise InputError(f"{variable} holds a line break or an unusual character", "Copy it again.", source)
    return value


class Login:
    def __init__(self, source: MdsSource, secrets: Mapping[str, str], post: Post):
        self._source, self._post, self._name = source, post, f"source {source.name}"
        variables = [name for name in (source.token_env, source.client_id_env, source.client_secret_env) if name]
        values = [secret(secrets, variable, self._name) for variable in variables]
        self._token = values[0].removeprefix("Bearer ") if source.token_env else None
        self._credentials = values
        self._expires = 0.0
        self._refusal: InputError | None = None
        self._lock = threading.Lock()
        check = f"Check {' and '.join(variables)}" if variables else "Set `token_env` or the OAuth settings"
        self.remedy = f"{check}. If the operator withholds this endpoint, leave it out of `endpoints`."

    def header(self, refused: Mapping[str, str] | None = None) -> dict[str, str]:
        """The Authorization header. An issued token is renewed before it expires, and once when it is `refused`."""
        with self._lock:
            if self._refusal:
                raise self._refusal
            if self._source.token_url and (time.monotonic() > self._expires or refused == self._bearer()):
                self._renew(self._source.token_url)
            return self._bearer()

    def _bearer(self) -> dict[str, str]:
        return {"Authorization": f"Bearer {self._token}"} if self._token else {}

    def _renew(self, url: str) -> None:
        client_id, client_secret = self._credentials
        extras = {"scope": self._source.scope, "audience": self._source.audience}
        form = {"grant_type": "client_credentials"} | {name: value for name, value in extras.items() if value}
        headers = {"Accept": "application/json"}
        status, body = self._post(url, headers, form | {"client_id": client_id, "client_secret": client_secret})
        if status in (400, 401):  # OAuth allows the credentials in the form or in a header, and servers take either.
            basic = base64.b64encode(f"{quote_plus(client_id)}:{quote_plus(client_secret)}".encode()).decode()
            status, body = self._post(url, headers | {"Authorization": f"Basic {basic}"}, form)
        try:
            answer = json.loads(body)
            token = answer.get("access_token") or answer.get("jwt") or answer["token"]
            lifetime = float(answer.get("expires_in") or math.inf)
            usable = status == 200 and token.isascii() and token.isprintable()
        except (ValueError, KeyError, AttributeError, TypeError, RecursionError):
            usable = False
        if not usable:
            remedy = f"Check `token_url`, {self._source.client_id_env} and {self._source.client_secret_env}."
            self._refusal = InputError(f"no token was issued (HTTP {status})", remedy, self._name)
            raise self._refusal
        self._token, self._expires = token.strip(), time.monotonic() + 0.9 * lifetime
