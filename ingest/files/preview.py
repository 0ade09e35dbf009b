"""The top of a sheet as a spreadsheet shows it, for a message."""

from ..ranges import column_letters
from .sheet import Sheet

ROWS, COLUMNS, CELL_WIDTH = 14, 12, 16


def preview(sheet: Sheet) -> str:
    """Its first rows and columns that hold anything, with their numbers and letters."""
    rows = [row for row in sheet.top if row.filled][:ROWS]
    used = sorted({at for row in rows for at, cell in enumerate(row.cells) if cell.strip()})
    shown = [["", *map(column_letters, used[:COLUMNS])]]
    shown += [[str(row.line), *(_short(row.cell(at)) for at in used[:COLUMNS])] for row in rows]
    widths = [max(map(len, column)) for column in zip(*shown, strict=True)]
    lines = ["  " + "  ".join(map(str.ljust, cells, widths)).rstrip() for cells in shown]
    lines[0] += f"  ... {column_letters(used[-1])}" if used[COLUMNS:] else ""
    return "\n".join(lines)


def _short(cell: str) -> str:
    text = "".join(filter(str.isprintable, " ".join(cell[:200].split())))
    return text if len(text) <= CELL_WIDTH else text[: CELL_WIDTH - 2] + ".."
