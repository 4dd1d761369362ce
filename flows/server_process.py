"""A Prefect server on loopback that lives exactly as long as the process that started it.

Run as `python -m laneplan.flows.server_process PORT [--full]`. It prints its port when it is ready, and ends when its
standard input closes, which also happens if its parent is killed.
"""

import asyncio
import gc
import os
import socket
import sys
import threading


def main(port: int, *, full: bool) -> None:
    threading.Thread(target=_end_with_parent, args=[_taken_stdin()], daemon=True).start()
    listener = socket.create_server(("127.0.0.1", port))
    gc.disable()  # Starting makes many objects and no garbage.
    import uvicorn
    from prefect.server.api.server import create_app

    server = uvicorn.Server(
        uvicorn.Config(create_app(ephemeral=not full, final=full), log_level="error", lifespan="on")
    )

    async def serve() -> None:
        if not full:
            await _create_tables()
        gc.freeze()
        gc.enable()
        serving = asyncio.create_task(server.serve([listener]))
        while not server.started and not serving.done():
            await asyncio.sleep(0.05)
        if server.started:
            print(f"port {listener.getsockname()[1]}", flush=True)
            os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # Nobody reads on, so the pipe would fill up.
        await serving

    asyncio.run(serve())


async def _create_tables() -> None:
    """A temporary database has no past, and replaying Prefect's migrations would take most of the time to start."""
    from prefect.server.database import provide_database_interface
    from sqlalchemy.exc import SQLAlchemyError
    from sqlalchemy.schema import CreateIndex, CreateTable

    database = provide_database_interface()
    try:
        async with (await database.engine()).begin() as connection:
            for table in database.Base.metadata.tables.values():
                await connection.execute(CreateTable(table))
                for index in table.indexes:
                    await connection.execute(CreateIndex(index, if_not_exists=True))
    except SQLAlchemyError:
        await database.create_db()


def _taken_stdin() -> int:
    """The pipe from the parent, moved off standard input. On Windows, a read that waits there stalls imports."""
    pipe = os.dup(sys.stdin.fileno())
    os.dup2(os.open(os.devnull, os.O_RDONLY), sys.stdin.fileno())
    return pipe


def _end_with_parent(pipe: int) -> None:
    os.read(pipe, 1)
    os._exit(0)


if __name__ == "__main__":
    main(int(sys.argv[1]), full="--full" in sys.argv)
