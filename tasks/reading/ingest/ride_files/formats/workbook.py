"""Excel and OpenDocument workbooks."""

from laneplan.models.delivery import Batch, Delivery
from laneplan.tasks.reading.files.sheets import workbook_sheets
from laneplan.tasks.reading.files.workbooks import is_workbook
from laneplan.tasks.reading.ingest.ride_files.context import Context
from laneplan.tasks.reading.ingest.ride_files.formats.format import Format
from laneplan.tasks.reading.ingest.ride_files.tables.sheet_records import read_sheets
from laneplan.tasks.reading.ingest.ride_files.tables.spellings import spellings

_SEARCHED_BYTES = 4 * 2**20  # A larger workbook takes too long to open just to see whether it lists stations.


def _read(data: bytes, context: Context) -> Delivery:
    if context.purpose == "stations" and len(data) > _SEARCHED_BYTES and not context.source.stations:
        return context.delivery(Batch())
    sheets = workbook_sheets(data, context.key, spellings(context.source.columns))
    return context.delivery(read_sheets(sheets, context))


FORMAT = Format("workbook", is_workbook, _read, binary=True, may_list_stations=lambda beginning: True)
