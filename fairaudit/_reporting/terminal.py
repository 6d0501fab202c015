"""Documents as text for a terminal."""

import io
import re
import shutil
import textwrap

from fairaudit._reporting.document import Document, Heading, Table

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Names may hold escape codes, which a terminal would obey."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def render(document: Document) -> str:
    width = min(max(shutil.get_terminal_size((100, 24)).columns, 40), 140)
    parts = []
    for block in (document.verdict, *document.blocks):
        if isinstance(block, str):
            parts.append(textwrap.fill(printable(block), min(width, 100), break_on_hyphens=False))
        elif isinstance(block, Heading):
            parts.append(f"{printable(block.text)}:")
        elif isinstance(block, Table):
            parts.append(_table(block, width))
    return "\n\n".join(parts)


def _table(table: Table, width: int) -> str:
    from rich import box
    from rich.console import Console
    from rich.table import Table as RichTable
    from rich.text import Text

    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column in table.columns:
        grid.add_column(Text(printable(column)), overflow="fold")
    for row in table.rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    out = io.StringIO()
    width = max(width, 10 * len(table.columns))
    Console(file=out, width=width, color_system=None, force_jupyter=False).print(grid)
    return "\n".join(line.rstrip() for line in out.getvalue().splitlines())
