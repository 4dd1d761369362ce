"""Opening the warehouse: one process at a time, in the current format."""

import logging
import shutil
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import duckdb
from filelock import FileLock, Timeout

from laneplan.models.errors import InputError, LaneplanError, TransientError
from laneplan.models.workspace import WorkspacePaths
from laneplan.tasks.reading.files.atomic import replacing, scratch_beside
from laneplan.tasks.store.database import ROW_GROUP_SIZE, Database, quoted
from laneplan.tasks.store.migrations import migrate, migrations, stored_version

OUTSIDER_PATIENCE_S = 30.0
"""How long to wait for a program that holds the warehouse open without taking our lock."""


@contextmanager
def reading(workspace: WorkspacePaths) -> Iterator[Database]:
    """The warehouse, read-only. Where there is none yet, an empty one in memory, so that no file is made."""
    if not workspace.warehouse.exists():
        with closing(Database()) as db:
            migrate(db)
            yield db
        return
    with _turn(workspace), closing(_open(workspace, read_only=True)) as db:
        yield db


@contextmanager
def writing(workspace: WorkspacePaths) -> Iterator[Database]:
    """The warehouse in one transaction: all that the block writes is kept, or none of it."""
    with _turn(workspace), closing(_open(workspace, read_only=False)) as db, db.transaction():
        yield db


@contextmanager
def rewriting(workspace: WorkspacePaths) -> Iterator[Database]:
    """Like `writing`, but what is deleted is gone from the file, and not merely marked as free.

    The block works on a copy, whose live rows then make a new warehouse. It needs room for both.
    """
    with _turn(workspace), replacing(workspace.warehouse) as draft:
        with closing(_open(workspace, read_only=False)) as db:
            db.run("CHECKPOINT")
        with scratch_beside(workspace.warehouse, "copy") as copy:
            shutil.copyfile(workspace.warehouse, copy)
            with closing(Database(str(copy))) as db:
                yield db
                db.run(f"ATTACH {quoted(draft)} AS fresh (ROW_GROUP_SIZE {ROW_GROUP_SIZE})")
                db.run("COPY FROM DATABASE stored TO fresh; DETACH fresh")


@contextmanager
def _turn(workspace: WorkspacePaths) -> Iterator[None]:
    """Wait for our turn. The operating system holds the lock, so it ends with the process that took it."""
    lock = FileLock(workspace.lock)
    try:
        lock.acquire(timeout=5)
    except Timeout:
        logging.getLogger("laneplan").info("Waiting for another process to finish with the warehouse")
        lock.acquire()
    try:
        yield
    except (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
        remedy = "Finished work is kept. Check the disk's space and permissions, then run the command again."
        raise LaneplanError(f"the database could not be written or read ({error})", remedy, workspace.folder) from None
    finally:
        lock.release()


def _open(workspace: WorkspacePaths, *, read_only: bool) -> Database:
    """Make the warehouse, or bring it up to date. It is not opened for writing before its format is known."""
    if not workspace.warehouse.exists():
        with replacing(workspace.warehouse) as draft, closing(Database(str(draft))) as db:
            migrate(db)
            db.run("CHECKPOINT")
    db = _connect(workspace, read_only=True)
    version = stored_version(db)
    newest = max(migrations())
    unfinished = Path(f"{workspace.warehouse}.wal").exists()  # Left by a killed process; a writer folds it in.
    if read_only and version == newest and not unfinished:
        return db
    db.close()
    if version > newest:
        cause = f"it has format {version}, from a newer release; this release reads formats up to {newest}"
        raise InputError(cause, "Upgrade laneplan. The workspace is untouched.", workspace.warehouse)
    if version == 0:
        raise InputError("this is not a laneplan warehouse", "Move it out of the workspace.", workspace.warehouse)
    if version < newest or unfinished:
        with closing(_connect(workspace, read_only=False)) as db:
            migrate(db)
            db.run("CHECKPOINT")
    return _connect(workspace, read_only=read_only)


def _connect(workspace: WorkspacePaths, *, read_only: bool) -> Database:
    deadline = time.monotonic() + OUTSIDER_PATIENCE_S
    while True:
        try:
            return Database(str(workspace.warehouse), read_only=read_only)
        except duckdb.IOException as error:
            if "Could not set lock" not in str(error) and "already open" not in str(error):
                remedy = "If a newer release wrote it, upgrade laneplan; otherwise restore it from a backup."
                raise InputError(f"it cannot be opened ({error})", remedy, workspace.warehouse) from None
            if time.monotonic() > deadline:
                remedy = "Close it there, and query results.duckdb instead."
                raise TransientError("another program holds it open", remedy, workspace.warehouse) from None
            time.sleep(0.2)
