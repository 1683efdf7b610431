"""Rows of cells under a header."""

from __future__ import annotations

import re
import string
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from edpcp.support.errors import InputError
from edpcp.support.text import text_of

HEADER_WITHIN = 100  # rows from the top
UNCALCULATED = "#UNCALCULATED!"  # stands in a cell whose formula has no stored value
_ERROR = re.compile(r"#(N/A|N/D|NV|DIV/0!|[¡¿]?[A-ZÀ-Ü_]{3,12}[!?]|#{3,})|Err:\d{3}")
Score = Callable[[Sequence[Any]], int]  # how many of a row's cells are headers that the reader knows


class Row(NamedTuple):
    """The cells of one row, and its number in the file, counted from 1, for messages."""

    line: int
    cells: list[Any]


class Borrowed(NamedTuple):
    """Where a column that was looked up comes from: that table's name, and its row for each row that has one."""

    table: str
    lines: dict[int, int]


@dataclass
class Table:
    """The rows under a header. A cell is text, a number, or a date, time or duration from a workbook.

    Attributes
    ----------
    name, role
        What messages call it, and what it is to its reader, such as "jobs".
    title
        The text above the header.
    encoding
        That of a text file which is not Unicode.
    hidden
        The header of each column that is left out, by its position. It is blank in `header`.
    borrowed
        The origin of each column that was looked up in another table.
    indents
        The spaces that stood before a cell's text, by row and column.
    """

    name: str
    header: list[str]
    rows: list[Row]
    separator: str = ""
    notes: list[str] = field(default_factory=list)
    sheet: str | None = None
    title: str = ""
    role: str = ""
    encoding: str | None = None
    hidden: dict[int, str] = field(default_factory=dict)
    borrowed: dict[int, Borrowed] = field(default_factory=dict)
    indents: dict[tuple[int, int], int] = field(default_factory=dict)

    @property
    def source(self) -> str:
        """The file's name, without the sheet."""
        return self.name.removesuffix(f" (sheet {self.sheet})")

    def without(self, columns: Collection[int]) -> Table:
        """Return the table with these columns hidden."""
        header = ["" if k in columns else text for k, text in enumerate(self.header)]
        return replace(self, header=header, hidden=self.hidden | {k: self.header[k] for k in columns})


def formula_fault(cell: Any) -> str | None:
    """Say what is wrong with a cell that stands for a formula with no value."""
    if not isinstance(cell, str) or not cell.startswith(("#", "Err:")):
        return None
    if cell == UNCALCULATED:
        return "its formula was never calculated; open the workbook in a spreadsheet, recalculate it and save it"
    return f"it holds the error {cell}; mend the formula, or clear the cell" if _ERROR.fullmatch(cell) else None


def reference(line: int, column: int) -> str:
    """Return a cell's name in a spreadsheet, such as C2. Columns count from 0."""
    letters, rest = "", column + 1
    while rest:
        rest, letter = divmod(rest - 1, len(string.ascii_uppercase))
        letters = string.ascii_uppercase[letter] + letters
    return f"{letters}{line}"


def indents_of(rows: Iterable[Row]) -> dict[tuple[int, int], int]:
    """Return the spaces before each text that has any, by its row and column."""
    return {
        (line, column): len(cell) - len(cell.lstrip())
        for line, cells in rows
        for column, cell in enumerate(cells)
        if isinstance(cell, str) and cell[:1].isspace() and not cell.isspace()
    }


def under_header(name: str, rows: list[Row], score: Score, header_row: int | None = None) -> Table:
    """Return the table whose header is the row that scores highest, or the row with the number `header_row`.

    Cells are stripped of spaces. Blank rows, comments, ruled lines and repeats of the header are left out.
    """
    filled = []
    for line, cells in rows:
        cells = [cell.strip().strip("\u200b\ufeff") if isinstance(cell, str) else cell for cell in cells]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            filled.append(Row(line, cells))
    if not filled:
        raise InputError(f"{name} is empty")
    top = max(range(min(len(filled), HEADER_WITHIN)), key=lambda k: score(filled[k].cells))
    if header_row is not None:
        if header_row not in (lines := [row.line for row in filled]):
            raise InputError(f"{name}: row {header_row} is empty, so it cannot be the header_row")
        top = lines.index(header_row)
    header = filled[top].cells

    def is_data(cells: list[Any]) -> bool:
        remark = str(cells[0]).startswith("#") and (len(cells) == 1 or str(cells[0]).startswith("# "))
        return (
            cells != header
            and not remark
            and not all(isinstance(cell, str) and len(cell) > 2 and not cell.strip("-=:") for cell in cells)
        )

    title = " ".join(text_of(cell) for row in filled[:top] for cell in row.cells if cell != "")
    body = [row for row in filled[top + 1 :] if is_data(row.cells)]
    return Table(name, [text_of(cell) for cell in header], body, title=title, indents=indents_of(rows))
