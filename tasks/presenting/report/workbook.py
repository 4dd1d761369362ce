"""A plan's corridors, crossings, forecast and appraisal as an Excel workbook."""

from pathlib import Path
from typing import Any

import polars as pl
from xlsxwriter import Workbook

from laneplan.models.published import PublishedPlan
from laneplan.tasks.presenting.report.appraisal_words import assumptions_of
from laneplan.tasks.reading.files.atomic import replacing

_FIRST = ("corridor", "name", "from_street", "to_street", "phase", "length_m", "cost", "benefit_cost_ratio")
_WIDEST = 70


def write_workbook(plan: PublishedPlan, layers: dict[str, pl.DataFrame], folder: Path, credit: str) -> Path:
    """Write corridors.xlsx. Sheets and columns without any value are left out."""
    corridors = layers["corridors"].select(*_FIRST, pl.exclude(*_FIRST, "geometry"))
    is_no_work = pl.col("part").is_in(["plan", "phase"])
    figures = ("plan_appraisals", "plan_forecasts")
    sheets = {
        "Corridors": (corridors, ("plan_corridors", *figures)),
        "Crossings": (layers["crossings"].drop("geometry"), ("plan_crossings", "crossings", *figures)),
        "Forecast": (plan.forecasts.filter(is_no_work).sort("number"), ("plan_forecasts",)),
        "Plan and phases": (plan.appraisals.filter(is_no_work), ("plan_appraisals",)),
        "Sensitivity": (plan.sensitivity, ("plan_sensitivity",)),
        "Assumptions": (assumptions_of(plan), ("appraisal_assumptions",)),
    }
    about = f"Plan {plan.record.label}. Figures that rest on fewer than {plan.min_count} rides are empty. {credit}"
    meanings: list[tuple[str | None, ...]] = [(None, None, about.strip())]
    path = folder / "corridors.xlsx"
    with replacing(path) as draft, Workbook(draft, {"nan_inf_to_errors": True}) as book:
        for title, (frame, tables) in sheets.items():
            if frame.height:
                frame = frame.select(column.name for column in frame if column.is_not_null().any())
            elif title != "Corridors":
                continue
            _write_sheet(book, title, frame)
            for column in frame.columns:
                table = next(table for table in tables if (table, column) in plan.meanings)
                meanings.append((title, column, plan.meanings[table, column]))
        _write_sheet(book, "Dictionary", pl.DataFrame(meanings, ["sheet", "column", "meaning"], orient="row"))
    return path


def _write_sheet(book: Any, title: str, frame: pl.DataFrame) -> None:
    """Text is written as text, so that no name becomes a formula, a number or a link."""
    sheet = book.add_worksheet(title)
    heading = book.add_format({"bold": True, "bottom": 1})
    whole = book.add_format({"num_format": "#,##0"})
    fraction = book.add_format({"num_format": "0.00#"})
    for index, column in enumerate(frame):
        sheet.write_string(0, index, column.name, heading)
        width = len(column.name)
        for row, value in enumerate(column, 1):
            if isinstance(value, str):
                sheet.write_string(row, index, value)
                width = max(width, min(len(value), _WIDEST))
            elif isinstance(value, bool):
                sheet.write_boolean(row, index, value)
            elif value is not None and column.name.endswith("_id"):  # Excel would show it with an exponent.
                sheet.write_string(row, index, str(value))
                width = max(width, len(str(value)))
            elif value is not None:
                sheet.write_number(row, index, value, whole if abs(value) >= 100 or value % 1 == 0 else fraction)
        sheet.set_column(index, index, max(width + 3, 12))
    sheet.freeze_panes(1, 2)
    sheet.autofilter(0, 0, frame.height, frame.width - 1)
