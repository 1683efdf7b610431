"""Writing a table, so that text stays text in a spreadsheet."""

from __future__ import annotations

import csv
import io
import os
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from edpcp.support.errors import InputError
from edpcp.support.files import write_whole
from edpcp.support.text import guarded

_DATE_FORMAT = "yyyy-mm-dd hh:mm:ss"
_COLUMN_WIDTH = len(_DATE_FORMAT)
_MOST_ROWS = 2**20 - 1  # of a sheet, under its header
_DATED_PART = "docProps/core.xml"  # of a workbook; it says when that was written


def write_table(path: str | os.PathLike[str], header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """Write XLSX, TSV or CSV, by the file's ending. Text stays text when a spreadsheet opens it."""
    write_whole(path, _encoded(path, header, rows))


def holds_table(path: str | os.PathLike[str], header: Sequence[str], rows: Sequence[Sequence[Any]]) -> bool:
    """Say whether a file is just as `write_table` left it with this table, so that it holds nothing of the user's."""
    written = _encoded(path, header, rows)
    try:
        if not _is_workbook(path):
            return os.path.getsize(path) == len(written) and Path(path).read_bytes() == written
        return _parts(path) == _parts(io.BytesIO(written))
    except (OSError, zipfile.BadZipFile):
        return False


def _is_workbook(path: str | os.PathLike[str]) -> bool:
    return Path(path).suffix.lower() == ".xlsx"


def _parts(workbook: str | os.PathLike[str] | io.BytesIO) -> dict[str, tuple[int, int]]:
    with zipfile.ZipFile(workbook) as archive:
        return {
            part.filename: (part.file_size, part.CRC) for part in archive.infolist() if part.filename != _DATED_PART
        }


def _encoded(path: str | os.PathLike[str], header: Sequence[str], rows: Sequence[Sequence[Any]]) -> bytes:
    if _is_workbook(path):
        if len(rows) > _MOST_ROWS:
            raise InputError(f"cannot write {path}: a sheet holds {_MOST_ROWS:,} rows, not {len(rows):,}; use .csv")
        return _as_workbook(header, rows)
    text, separator = io.StringIO(), "\t" if Path(path).suffix.lower() == ".tsv" else ","
    safe_rows = ([guarded(cell) if isinstance(cell, str) else cell for cell in cells] for cells in [header, *rows])
    csv.writer(text, delimiter=separator, lineterminator="\n").writerows(safe_rows)
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def _as_workbook(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> bytes:
    import xlsxwriter

    output = io.BytesIO()
    as_text = dict.fromkeys(["strings_to_formulas", "strings_to_urls", "strings_to_numbers"], False)
    settings = {"in_memory": True, "default_date_format": _DATE_FORMAT, **as_text}
    with xlsxwriter.Workbook(output, settings) as book:
        page = book.add_worksheet()
        for line, cells in enumerate([header, *rows]):
            for column, cell in enumerate(cells):
                (page.write_string if isinstance(cell, str) else page.write)(line, column, cell)
        page.set_row(0, None, book.add_format({"bold": True}))
        page.freeze_panes(1, 0)
        page.set_column(0, len(header) - 1, _COLUMN_WIDTH)
    return output.getvalue()
