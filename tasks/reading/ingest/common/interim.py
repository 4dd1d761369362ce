"""Noticing HTTP 102, by which MDS 1.2 says that an hour is not ready.

102 is an interim status, so httpx passes over it and waits for a final one, which such a server never sends. The
only place to see it is the connection's stream, which httpx shows to a request's `trace` function.
"""

import re
import threading
from typing import Any

PATIENCE_S = 10.0
"""How long to wait for a final status after a 102."""

_PROCESSING = re.compile(rb"HTTP/1\.[01] 102\b")


class InterimWatch(threading.local):
    """`processing` is true from a 102 until the final status, or this thread's next request."""

    processing = False

    def trace(self, event: str, details: dict[str, Any]) -> None:
        if event.endswith(("connect_tcp.complete", "start_tls.complete")):
            self._watch(details["return_value"])
        elif event.endswith(("send_request_headers.started", "receive_response_headers.complete")):
            self.processing = False

    def _watch(self, stream: Any) -> None:
        read = stream.read

        def read_watched(max_bytes: int, timeout: float | None = None) -> bytes:
            if self.processing:
                timeout = min(timeout or PATIENCE_S, PATIENCE_S)
            data = read(max_bytes, timeout=timeout)
            self.processing |= bool(_PROCESSING.match(data))
            return data

        stream.read = read_watched
