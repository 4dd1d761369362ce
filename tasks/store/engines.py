"""Running DuckDB instances, kept for the next file. Starting one takes longer than most visits to the warehouse."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

_LONG_VISIT_S = 0.5  # After one, the instance is closed, which gives its memory back.
_idle: list[duckdb.DuckDBPyConnection] = []


@contextmanager
def idle_engine(spill_folder: str) -> Iterator[duckdb.DuckDBPyConnection]:
    """An instance for the block alone. The files that the block attaches are closed at its end."""
    try:
        engine = _idle.pop()
    except IndexError:
        engine = duckdb.connect(config={"autoinstall_known_extensions": False, "memory_limit": "1GB"})
    engine.execute("SET temp_directory = ?", [spill_folder])
    began = time.monotonic()
    try:
        yield engine
    finally:
        was_brief = time.monotonic() - began < _LONG_VISIT_S
        if was_brief and _detached_all(engine) and not Path(spill_folder).exists():
            _idle.append(engine)
        else:
            engine.close()  # This also removes what it has spilled.


def _detached_all(engine: duckdb.DuckDBPyConnection) -> bool:
    sql = "SELECT database_name FROM duckdb_databases() WHERE NOT internal AND database_name <> 'memory'"
    try:
        for (name,) in engine.execute(sql).fetchall():
            engine.execute(f"DETACH {name}")
    except duckdb.Error:
        return False
    return True
