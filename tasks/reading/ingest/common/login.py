"""Fixed tokens, and those that Authlib obtains for OAuth client credentials."""

import math
import threading
import time
from collections.abc import Callable, Mapping
from typing import Any
from urllib.parse import quote_plus, urlencode

import httpx

from laneplan.models.errors import InputError
from laneplan.models.sources import MdsSource
from laneplan.tasks.reading.ingest.common.secrets import secret

Send = Callable[[httpx.Request], tuple[int, bytes]]


class _Session:
    """Carries Authlib's request through the feed's own client, with its retries and its limit on size."""

    def __init__(self, send: Send):
        self._send = send
        self.status = 0

    def post(self, url: str, data: dict[str, str], headers: dict[str, str], auth: Any) -> httpx.Response:
        url, headers, body = auth.prepare("POST", url, dict(headers), urlencode(data))
        request = httpx.Request("POST", url, headers=headers, content=body)
        self.status, content = self._send(request)
        return httpx.Response(self.status, content=content, request=request)


class Login:
    """The Authorization header of one MDS source, for any number of threads."""

    def __init__(self, source: MdsSource, secrets: Mapping[str, str], send: Send):
        self._source = source
        self._session = _Session(send)
        self._name = f"source {source.name}"
        variables = [name for name in (source.token_env, source.client_id_env, source.client_secret_env) if name]
        self._credentials = [secret(secrets, variable, self._name) for variable in variables]
        self._token = self._credentials[0].removeprefix("Bearer ") if source.token_env else None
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
                self._renew()
            return self._bearer()

    def _bearer(self) -> dict[str, str]:
        return {"Authorization": f"Bearer {self._token}"} if self._token else {}

    def _renew(self) -> None:
        """OAuth allows the credentials in the form or in a header, and a server may take only one of the two."""
        issued = self._fetch_token("client_secret_post", *self._credentials)
        if self._session.status in (400, 401, 403):
            issued = self._fetch_token("client_secret_basic", *map(quote_plus, self._credentials))
        token = issued.get("access_token") or issued.get("jwt") or issued.get("token")
        if not (self._session.status == 200 and isinstance(token, str) and token.isascii() and token.isprintable()):
            remedy = f"Check `token_url`, {self._source.client_id_env} and {self._source.client_secret_env}."
            self._refusal = InputError(f"no token was issued (HTTP {self._session.status})", remedy, self._name)
            raise self._refusal
        self._token = token.strip()
        self._expires = time.monotonic() + 0.9 * float(issued.get("expires_in") or math.inf)

    def _fetch_token(self, method: str, client_id: str, client_secret: str) -> Mapping[str, Any]:
        from authlib.oauth2 import OAuth2Client, OAuth2Error

        source = self._source
        client = OAuth2Client(self._session, client_id, client_secret, method, scope=source.scope)
        try:
            return client.fetch_token(source.token_url, grant_type="client_credentials", audience=source.audience)
        except (OAuth2Error, httpx.HTTPStatusError, ValueError, TypeError, RecursionError):
            return {}
