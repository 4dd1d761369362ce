"""What every request has to pass, and the headers of every response.

Any page in the planner's browser can send requests to 127.0.0.1, and can point a name of its own at that address. So a
request is answered only if it names this computer, and comes from the workbench's own page or from no page at all.
"""

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MOST_REQUEST_BYTES = 2_000_000
MOST_UPLOAD_BYTES = 20_000_000
UPLOAD_PATH = "/api/upload"

_HEADERS = {
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Guards:
    """`tile_server` is the origin of the map's tiles, if the settings name any."""

    def __init__(self, app: ASGIApp, port: int, tile_server: str):
        self._app = app
        self._headers = _HEADERS | {"Content-Security-Policy": _policy(tile_server)}
        self._hosts = {f"{name}:{port}".removesuffix(":80") for name in ("127.0.0.1", "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(self._headers)
            await send(message)

        app = self._app
        if refusal := self._refusal(Headers(scope=scope), scope["path"]):
            status, sentence = refusal
            app = JSONResponse({"error": sentence}, status)
        await app(scope, receive, send_guarded)

    def _refusal(self, headers: Headers, path: str) -> tuple[int, str] | None:
        host = headers.get("host", "").lower()
        if host not in self._hosts:
            return 403, "The workbench answers only at the address that it printed."
        is_own_origin = headers.get("origin", f"http://{host}") == f"http://{host}"
        if not is_own_origin or headers.get("sec-fetch-site", "none") not in ("none", "same-origin"):
            return 403, "The workbench answers no other site. Type its address into the browser."
        if "transfer-encoding" in headers:
            return 411, "A request has to state its length."
        most = MOST_UPLOAD_BYTES if path == UPLOAD_PATH else MOST_REQUEST_BYTES
        if int(headers.get("content-length", 0)) > most:
            return 413, f"This is more than the {most / 1e6:g} MB that the workbench takes at once."
        return None


def _policy(tile_server: str) -> str:
    allowed = {
        "default-src": "'none'",
        "script-src": "'self'",
        "style-src": "'self'",
        "connect-src": f"'self' {tile_server}",
        "img-src": f"data: blob: {tile_server}",
        "worker-src": "blob:",
        "base-uri": "'none'",
        "form-action": "'none'",
        "frame-ancestors": "'none'",
    }
    return "; ".join(f"{directive} {sources}".strip() for directive, sources in allowed.items())
