"""The services' addresses, the folder that keeps their answers, and how they are asked."""

import hashlib
import json
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeVar

import httpx
import platformdirs
import tenacity

from laneplan.models.base import checked
from laneplan.models.downloads import DownloadSettings
from laneplan.models.errors import InputError, LaneplanError, TransientError
from laneplan.models.fingerprint import code_version
from laneplan.tasks.reading.files.atomic import replacing
from laneplan.tasks.reading.files.text import too_large

NOMINATIM = "https://nominatim.openstreetmap.org"
GEOFABRIK = "https://download.geofabrik.de"

MAX_ANSWER_BYTES = 64 * 2**20
ATTEMPTS = 4
FIRST_WAIT_S = 2.0
LONGEST_WAIT_S = 60

_MAY_PASS = {408, 429, 500, 502, 503, 504}
_LATER = "Run the command again later; what has arrived is kept."

Result = TypeVar("Result")


class Unreachable(TransientError):
    """No connection could be made, as on a computer that is offline."""


class _WorthAnotherTry(TransientError):
    wait_s = 0.0  # What the server asked for.


@dataclass(frozen=True)
class Services:
    geocoder_url: str
    extracts_url: str
    cache: Path
    """Shared by all workspaces of a user, so that two towns of one region cost one download."""

    @classmethod
    def named_in(cls, settings: DownloadSettings, environment: Mapping[str, str]) -> Self:
        """The settings come before the environment, and that before the public services."""

        def address(setting: str, default: str) -> str:
            variable = f"LANEPLAN_{setting.upper()}"
            named = getattr(settings, setting) or environment.get(variable) or default
            checked(DownloadSettings, {setting: named}, file=variable)
            return named.rstrip("/")

        cache = environment.get("LANEPLAN_CACHE_DIR") or platformdirs.user_cache_path("laneplan", appauthor=False)
        return cls(
            address("geocoder_url", NOMINATIM).removesuffix("/search"),
            address("extracts_url", GEOFABRIK).removesuffix("/index-v1.json"),
            Path(cache).expanduser(),
        )

    def kept_answer(self, kind: str, *asked: str) -> Path:
        """Where the answer to a question is kept, whether or not it has been asked yet."""
        digest = hashlib.sha256(json.dumps(asked).encode()).hexdigest()
        self.cache.mkdir(parents=True, exist_ok=True)
        return self.cache / f"{kind}-{digest[:16]}.json"


def keep(path: Path, answer: bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(answer)


def fetch(url: str, query: Mapping[str, Any] | None = None) -> bytes:
    """A whole, small answer. Raises as `opened` does."""

    def attempt() -> bytes:
        body = bytearray()
        with opened(url, query=query) as response:
            for chunk in response.iter_bytes():
                body += chunk
                if len(body) > MAX_ANSWER_BYTES:
                    raise too_large(url, MAX_ANSWER_BYTES)
        return bytes(body)

    return with_retries(attempt)


def with_retries(attempt: Callable[[], Result]) -> Result:
    """Try again after a fault that may pass. The waits double, and are never shorter than the server asks."""

    def wait_s(state: tenacity.RetryCallState) -> float:
        fault = state.outcome and state.outcome.exception()
        return max(getattr(fault, "wait_s", 0.0), FIRST_WAIT_S * 2 ** (state.attempt_number - 1))

    retrying = tenacity.Retrying(
        retry=tenacity.retry_if_exception_type(_WorthAnotherTry),
        stop=tenacity.stop_after_attempt(ATTEMPTS),
        wait=wait_s,
        sleep=time.sleep,
        reraise=True,
    )
    return retrying(attempt)


@contextmanager
def opened(
    url: str, *, query: Mapping[str, Any] | None = None, headers: Mapping[str, str] | None = None
) -> Iterator[httpx.Response]:
    """A good response, after any redirects, whose body has yet to be read.

    Raises `Unreachable` without a connection, `TransientError` for a fault that may pass, and otherwise `InputError`.
    """
    # Nominatim refuses the stock name of an HTTP library.
    own = {"User-Agent": f"laneplan/{code_version()} (plans bike lanes)", **(headers or {})}
    try:
        is_local = httpx.URL(url).host in ("127.0.0.1", "localhost", "::1")
        timeout = httpx.Timeout(60, connect=10)
        with (
            httpx.Client(headers=own, timeout=timeout, follow_redirects=True, trust_env=not is_local) as client,
            client.stream("GET", url, params=query) as response,
        ):
            # 416 answers a range that begins at the file's end, which is the caller's business.
            if not response.is_success and response.status_code != 416:
                raise _refusal(url, response)
            yield response
    except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError) as error:
        if "CERTIFICATE_VERIFY_FAILED" in str(error):
            remedy = "Set SSL_CERT_FILE if your network has its own authority."
            raise InputError("its certificate is not trusted", remedy, url) from None
        raise Unreachable("it cannot be reached", "Check the network.", url) from None
    except (httpx.InvalidURL, httpx.UnsupportedProtocol, httpx.TooManyRedirects):
        raise InputError("it leads to no file", "Check the address, or name a mirror.", url) from None
    except httpx.RequestError:
        raise _WorthAnotherTry("the answer broke off", _LATER, url) from None


def _refusal(url: str, response: httpx.Response) -> LaneplanError:
    cause = f"the server answered HTTP {response.status_code}"
    if response.status_code not in _MAY_PASS:
        return InputError(cause, "Check the address, or name a mirror; docs/guides/places.md says how.", url)
    asked = response.headers.get("retry-after", "0")
    if not asked.isdecimal() or len(asked) > 9 or int(asked) > LONGEST_WAIT_S:  # A date means a long wait too.
        return TransientError(f"{cause}, and asks us to stay away for a while", _LATER, url)
    fault = _WorthAnotherTry(cause, _LATER, url)
    fault.wait_s = int(asked)
    return fault
