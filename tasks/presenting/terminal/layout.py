"""Plain text for a terminal."""

import io
import re
import textwrap
from collections.abc import Iterable, Sequence

WIDTH = 80


def printable(text: str) -> str:
    """Without control characters, which a terminal would obey."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Plain text. Columns of numbers are set flush right."""
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    from rich import box  # A what-if prints no table, and need not wait for these.
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column, header in enumerate(headers):
        numeric = all(re.fullmatch(r"[-+\d.,% ]*(km|m|miles?|ft)?", row[column]) for row in cells)
        grid.add_column(Text(printable(header)), justify="right" if numeric else "left", overflow="fold")
    for row in cells:
        grid.add_row(*map(Text, row))
    out = io.StringIO()
    Console(file=out, width=140, color_system=None).print(grid)
    return "\n".join(line.rstrip() for line in out.getvalue().splitlines())


def paragraph(text: str) -> str:
    return textwrap.fill(
        printable(text),
        WIDTH,
        initial_indent="  ",
        subsequent_indent="    ",
        break_long_words=False,
        break_on_hyphens=False,
    )
