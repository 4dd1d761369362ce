"""A thin handle on a DuckDB connection that speaks Polars."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.resources import files
from typing import Any

import duckdb
import polars as pl

from laneplan.tasks.store.engines import idle_engine

ROW_GROUP_SIZE = 8192
"""DuckDB reads and rewrites whole row groups. Its usual 122,880 traces would be months of points."""


class Database:
    """Values always travel as `$name` parameters or as frames; only our own table names are formatted into SQL."""

    def __init__(self, path: str | None = None, *, read_only: bool = False):
        """A file is attached as `stored`. Without one, that database is in memory."""
        spill_folder = f"{path or ''}.tmp"
        options = "READ_ONLY" if read_only else f"ROW_GROUP_SIZE {ROW_GROUP_SIZE}"
        with ExitStack() as opened:
            engine = opened.enter_context(idle_engine(spill_folder))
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
