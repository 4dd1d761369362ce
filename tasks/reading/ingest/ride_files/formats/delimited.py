"""Tables as text with commas, semicolons, tabs, bars or spaces between their values."""

from laneplan.models.delivery import Delivery
from laneplan.tasks.reading.files.sheets import delimited_sheet
from laneplan.tasks.reading.ingest.ride_files.context import Context
from laneplan.tasks.reading.ingest.ride_files.formats.format import Format, whole_lines
from laneplan.tasks.reading.ingest.ride_files.tables.sheet_records import read_sheets
from laneplan.tasks.reading.ingest.ride_files.tables.spellings import spellings


def _read(data: bytes, context: Context) -> Delivery:
    sheet = delimited_sheet(data, context.key, spellings(context.source.columns))
    return context.delivery(read_sheets([sheet], context))


FORMAT = Format("CSV", lambda data: True, _read, shorten=whole_lines, may_list_stations=lambda beginning: True)
