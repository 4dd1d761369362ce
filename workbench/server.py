"""Listening on this computer alone."""

import errno
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn

from laneplan.models.errors import InputError
from laneplan.workbench.routes import make_app
from laneplan.workspace import Workspace

HOST = "127.0.0.1"


class Workbench:
    """A server that has its port and has read the data. `run` answers requests until Ctrl-C or `stop`."""

    def __init__(self, workspace: Workspace, listener: socket.socket, scenario: str | None):
        port = listener.getsockname()[1]
        self.address = f"http://{HOST}:{port}/"
        self.session = workspace.session(scenario)
        self._listener = listener
        config = uvicorn.Config(
            make_app(workspace, self.session, port),
            log_level="critical",
            access_log=False,
            server_header=False,
            proxy_headers=False,
            ws="none",
            lifespan="off",
            timeout_graceful_shutdown=1,
        )
        self._server = uvicorn.Server(config)

    def run(self) -> None:
        try:
            self._server.run([self._listener])
        finally:
            self.session.cancel()

    def stop(self) -> None:
        self._server.should_exit = True


@contextmanager
def workbench(workspace: Workspace, port: int, scenario: str | None = None) -> Iterator[Workbench]:
    """Port 0 is any free one. Raises `InputError` if the port cannot be had, or the workspace has not been run."""
    if not 0 <= port < 2**16:
        raise InputError(f"{port} is not a port", "Give a number up to 65535.")
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        cause = f"port {port} cannot be used ({os.strerror(error.errno or 0)})"
        if error.errno == errno.EADDRINUSE:
            cause = f"port {port} is taken by another program"
        raise InputError(cause, "Choose another with --port; 0 takes any free one.") from None
    with listener:
        yield Workbench(workspace, listener, scenario)
