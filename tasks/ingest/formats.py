"""Choosing a file's reader by its content."""

from laneplan.models.delivery import Delivery
from laneplan.tasks.files.tables import parse_tables
from laneplan.tasks.ingest.columns import spellings
from laneplan.tasks.ingest.context import Context
from laneplan.tasks.ingest.tabular import read_tables


def read_content(data: bytes, key: str, context: Context) -> Delivery:
    tables = parse_tables(data, key, spellings(context.source.columns), encoding=context.source.encoding)
    return Delivery(key, "loaded", batch=read_tables(tables, context))
