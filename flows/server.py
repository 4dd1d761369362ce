"""The Prefect server that a command talks to: the configured one, or else one of our own on loopback."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import httpx

from laneplan.models.errors import InputError, LaneplanError, TransientError
from laneplan.models.workspace import WorkspacePaths

_OWN = {
    "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": "http://127.0.0.1",  # By default, any web page could call it.
    "PREFECT_SERVER_UI_API_URL": "/api",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}
_TEMPORARY = {
    "PREFECT_SERVER_DATABASE_CONNECTION_URL": "sqlite+aiosqlite:///:memory:",
    "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false",  # The server's process makes the tables itself.
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_UI_ENABLED": "false",
}


@contextmanager
def prefect_server(
    workspace: WorkspacePaths, *, lasting_port: int | None = None, meanwhile: Callable[[], object] = lambda: None
) -> Iterator[str]:
    """Within the block, flows report to the server whose address is given.

    Our own is temporary unless it has a `lasting_port`; then it has schedules and a web page, and keeps its history in
    the workspace. It takes some seconds to start, which `meanwhile` can use.
    """
    _prepare_environment()
    with ExitStack() as stack:
        process = None if os.environ.get("PREFECT_API_URL") else stack.enter_context(_started(workspace, lasting_port))
        meanwhile()
        from prefect.settings import PREFECT_API_URL, temporary_settings

        if url := configured_url():
            check_reachable(url)
        else:
            assert process is not None
            url = f"http://127.0.0.1:{process()}/api"
        stack.enter_context(temporary_settings({PREFECT_API_URL: url}))
        stack.callback(_send_what_is_queued)
        yield url


def _prepare_environment() -> None:
    """Keep proxies away from loopback, and Prefect's own log off the terminal."""
    os.environ["NO_PROXY"] = os.environ["no_proxy"] = _with_loopback(
        os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    )
    if not os.environ.get("LANEPLAN_DEBUG"):
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")


def configured_url() -> str | None:
    """From the environment, or from Prefect's own profile."""
    try:
        from prefect.settings import get_current_settings
    except UnicodeDecodeError:
        raise InputError("Prefect reads this file as UTF-8 only", "Save it as UTF-8.", Path(".env").resolve()) from None
    return os.environ.get("PREFECT_API_URL") or get_current_settings().api.url


def check_reachable(url: str) -> None:
    try:
        httpx.get(f"{url.rstrip('/')}/health", timeout=10)
    except httpx.InvalidURL:
        raise InputError("PREFECT_API_URL is not an address", "Write it like http://127.0.0.1:4200/api.") from None
    except httpx.HTTPError:
        remedy = "Start it, or unset PREFECT_API_URL to run without one."
        raise TransientError(f"the Prefect server at {shown_url(url)} does not answer", remedy) from None


def shown_url(url: str) -> str:
    return str(httpx.URL(url).copy_with(userinfo=b""))


@contextmanager
def _started(workspace: WorkspacePaths, lasting_port: int | None) -> Iterator[Callable[[], int]]:
    """Start a server, and give a function that waits for its port."""
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch,  # Windows frees its files a moment late.
        tempfile.TemporaryFile("w+", errors="replace") as errors,
    ):
        lasting = lasting_port is not None
        home = (workspace.folder / ".prefect").resolve() if lasting else Path(scratch)
        home.mkdir(exist_ok=True)
        folders = {"PREFECT_HOME": str(home), "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(Path(scratch, "ui"))}
        process = subprocess.Popen(
            [sys.executable, "-m", "laneplan.flows.server_process", str(lasting_port or 0), *["--full"] * lasting],
            env=os.environ | folders | _OWN | ({} if lasting else _TEMPORARY),
            cwd=scratch,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            errors="replace",
            start_new_session=True,  # Ctrl-C is for the flow, which still has to report that it was stopped.
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # The same on Windows.
        )

        def port() -> int:
            for line in process.stdout or ():
                if line.startswith("port "):
                    return int(line.split()[1])
            errors.seek(0)
            cause = (errors.read().strip().splitlines() or ["it gave no reason"])[-1]
            remedy = "If its port is taken, choose another with --port; or set PREFECT_API_URL to a running server."
            raise LaneplanError(f"Prefect's server did not start ({cause})", remedy)

        with process:
            try:
                yield port
            finally:
                process.kill()


def _send_what_is_queued() -> None:
    """Prefect sends logs and events in the background, and complains at exit if the server has gone by then."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all(timeout=10)
    EventsWorker.drain_all(timeout=10)


def _with_loopback(hosts: str | None) -> str:
    listed = [host for host in (hosts or "").split(",") if host]
    return ",".join(dict.fromkeys([*listed, "127.0.0.1"]))
