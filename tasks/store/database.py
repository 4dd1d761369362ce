"""A thin handle on a DuckDB connection that speaks Polars.

Running instances are kept for the next file, since starting one takes longer than most visits to the warehouse.
"""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.resources import files
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

ROW_GROUP_SIZE = 8192
"""DuckDB reads and rewrites whole row groups. Its usual 122,880 traces would be months of points."""

_LONG_VISIT_S = 0.5  # After one, the instance is closed, which gives its memory back.
_idle: list[duckdb.DuckDBPyConnection] = []


class Database:
    """Values always travel as `$name` parameters or as frames; only our own table names are formatted into SQL."""

    def __init__(self, path: str | None = None, *, read_only: bool = False):
        """A file is attached as `stored`. Without one, that database is in memory."""
        spill_folder = f"{path or ''}.tmp"
        options = "READ_ONLY" if read_only else f"ROW_GROUP_SIZE {ROW_GROUP_SIZE}"
        with ExitStack() as opened:
            engine = opened.enter_context(_idle_engine(spill_folder))
            self.connection = opened.enter_context(engine.cursor())
            self.connection.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
            self.connection.execute(f"ATTACH {quoted(path or ':memory:')} AS stored ({options}); USE stored")
            self._opened = opened.pop_all()

    def run(self, sql: str, **values: object) -> duckdb.DuckDBPyConnection:
        """Run a statement. A frame among the values becomes a table of that name."""
        return self.connection.execute(sql, self._parameters(values))

    def frame(self, sql: str, **values: object) -> pl.DataFrame:
        return pl.DataFrame(self.connection.sql(sql, params=self._parameters(values)).to_arrow_table())

    def column(self, sql: str, **values: object) -> list[Any]:
        return [row[0] for row in self.run(sql, **values).fetchall()]

    def value(self, sql: str, **values: object) -> Any:
        """The first value of the first row, or None."""
        return next(iter(self.column(sql, **values)), None)

    def append(self, table: str, frame: pl.DataFrame, **constants: object) -> None:
        """Add rows by column name, with the same `constants` in each."""
        if frame.height:
            rows = frame.with_columns(pl.lit(value).alias(name) for name, value in constants.items())
            self.run(f"INSERT INTO {table} BY NAME FROM new_rows", new_rows=rows)
            self.connection.unregister("new_rows")

    def add_row(self, table: str, **row: object) -> None:
        self.run(f"INSERT INTO {table} ({', '.join(row)}) VALUES ({', '.join(f'${name}' for name in row)})", **row)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self.connection.begin()
        try:
            yield
        except BaseException:
            with suppress(duckdb.Error):
                self.connection.rollback()
            raise
        self.connection.commit()

    def close(self) -> None:
        self._opened.close()

    def _parameters(self, values: dict[str, object]) -> dict[str, object] | None:
        for name, value in values.items():
            if isinstance(value, pl.DataFrame):
                self.connection.register(name, value.to_arrow())
        return {name: value for name, value in values.items() if not isinstance(value, pl.DataFrame)} or None


def sql_text(name: str) -> str:
    return files("laneplan.sql").joinpath(name).read_text(encoding="utf-8")


def quoted(text: object) -> str:
    """A string literal, for the statements (ATTACH, COMMENT) that take no parameters."""
    return "'" + str(text).replace("'", "''") + "'"


@contextmanager
def _idle_engine(spill_folder: str) -> Iterator[duckdb.DuckDBPyConnection]:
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
