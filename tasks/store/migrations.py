"""The warehouse's format: numbered SQL files, applied in order, and the version that they leave stored."""

from functools import cache
from importlib.resources import files

from laneplan.tasks.store.database import Database, sql_text


@cache
def migrations() -> dict[int, str]:
    """Each format version, and the SQL that reaches it from the one before: all files that begin with its number."""
    names = sorted(entry.name for entry in files("laneplan.sql").joinpath("migrations").iterdir())
    found: dict[int, str] = {}
    for name in names:
        if not name.endswith(".sql"):
            continue
        version = int(name.split("_")[0])
        found[version] = found.get(version, "") + sql_text(f"migrations/{name}")
    return found


def stored_version(db: Database) -> int:
    known = db.value("SELECT count(*) FROM duckdb_tables() WHERE table_name = 'format_version'")
    return db.value("SELECT max(version) FROM format_version") if known else 0


def migrate(db: Database) -> None:
    """Bring the warehouse to the newest format, in one transaction."""
    current = stored_version(db)
    with db.transaction():
        db.run("CREATE TABLE IF NOT EXISTS format_version (version INTEGER NOT NULL)")
        for version, sql in migrations().items():
            if version > current:
                db.run(sql)
                db.add_row("format_version", version=version)
