"""Reading a table from CSV, TSV, a workbook or a DataFrame."""

from __future__ import annotations

import contextlib
import csv
import io
import os
import re
import statistics
from collections.abc import Iterator
from typing import Any

from edpcp.support.errors import InputError
from edpcp.support.files import read_bytes
from edpcp.tables.encodings import decoded
from edpcp.tables.frames import frame_rows
from edpcp.tables.table import HEADER_WITHIN, Row, Score, Table, indents_of, under_header
from edpcp.tables.workbook import WORKBOOK_MARKS, read_workbook, workbook_of

MAX_ROWS = 1_000_000
_HEAD = 100_000  # characters on which each separator is tried


def read_table(
    source: Any,
    score: Score,
    *,
    encoding: str | None = None,
    separator: str | None = None,
    header_row: int | None = None,
) -> Table:
    """Read a path or a DataFrame. The sheet is detected, and so is whatever else is not given."""
    if hasattr(source, "itertuples"):
        return under_header("the DataFrame", frame_rows(source, score), score)
    if (book := read_workbook(source)) is not None:
        return book.table(book.best_sheet(score), score)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a table must be a path or a DataFrame, not {type(source).__name__}")
    name, data = os.fspath(source), read_bytes(source)
    if data.startswith(WORKBOOK_MARKS):
        book = workbook_of(name, data)  # It came through a pipe, which `read_workbook` leaves unread.
        return book.table(book.best_sheet(score), score)
    text, notes, encoding = decoded(name, data, encoding)
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{name} has more than the limit of {MAX_ROWS:,} rows; split it")
    declared = re.match(r'"?sep=(.)"?[\r\n]', text)
    separators = [declared[1]] if declared else [",", ";", "\t", "|", "  ", " "]
    separator = separator or _likeliest(name, text[:_HEAD], separators, score)
    table = under_header(name, list(_split(name, text, separator)), score, header_row)
    table.separator, table.encoding, table.notes = separator, encoding, notes + table.notes
    if not separator.startswith(" ") and "  " in text:
        table.indents = _indents(text, separator) | table.indents
    return table


def _indents(text: str, separator: str) -> dict[tuple[int, int], int]:
    """Return the indents of the cells, by parsing the text again. `_split` drops them, as a quote may follow one."""
    with contextlib.suppress(csv.Error):
        reader = csv.reader(io.StringIO(text), delimiter=separator)
        first_lines = iter(lambda: reader.line_num + 1, None)  # A cell may run over several lines.
        return indents_of(map(Row, first_lines, reader))
    return {}


def _likeliest(name: str, head: str, separators: list[str], score: Score) -> str:
    """Return the separator that gives the best header. If no header is known, it is the one that gives most cells."""
    fits = {each: _fit(name, head, each, score) for each in separators}
    if any(found for found, _ in fits.values()):
        return max(fits, key=fits.__getitem__)

    def usual_width(separator: str) -> float:
        return statistics.median([len(row.cells) for row in _split(name, head, separator, HEADER_WITHIN)] or [0])

    return max((each for each in separators if not each.startswith(" ")), key=usual_width, default=separators[0])


def _fit(name: str, head: str, separator: str, score: Score) -> tuple[int, int]:
    """Return the best score of a row, and then how early that row comes: decimal commas can split a later one as well.

    Spaces do not separate cells in a row that commas or semicolons separate.
    """
    rows = _split(name, head, separator, HEADER_WITHIN)
    if separator.startswith(" "):
        rows = (row for row in rows if not any(re.search(r"^[,;]|[,;](?! )", cell) for cell in row.cells))
    return max(((found, -line) for line, cells in rows if (found := score(cells))), default=(0, 0))


def _split(name: str, text: str, separator: str, most: int | None = None) -> Iterator[Row]:
    if separator == "  ":
        text, separator = re.sub(r"(?m)^ +", "", text).replace("  ", "\t"), "\t"
        text = re.sub(r"\t[\t ]*", "\t", text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if most is not None and line > most:
                return
            if most is None and any(cell.endswith("\n") and cell.count(separator) > 2 for cell in cells):
                raise InputError(f"{name}, row {line}: a quotation mark is opened and never closed")
            yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        if most is None:
            raise InputError(f"{name}, row {line}: {error}; is a quotation mark left open?") from None
