"""Writing a table, so that text stays text in a spreadsheet."""

from __future__ import annotations

import csv
import io
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from edpcp.files import write_whole

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_DATE_FORMAT = "yyyy-mm-dd hh:mm:ss"
_COLUMN_WIDTH = len(_DATE_FORMAT)


def write_table(path: str | os.PathLike[str], header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """Write XLSX, TSV or CSV, by the file's ending. Text stays text when a spreadsheet opens it."""
    suffix = Path(path).suffix.lower()
    if suffix == ".xlsx":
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
        write_whole(path, output.getvalue())
        return
    text = io.StringIO()
    guarded = (
        [f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in cells] for cells in rows
    )
    csv.writer(text, delimiter="\t" if suffix == ".tsv" else ",", lineterminator="\n").writerows([header, *guarded])
    write_whole(path, text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig"))


def unguarded(text: str) -> str:
    """Undo the apostrophe that `write_table` puts before text that looks like a formula."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
