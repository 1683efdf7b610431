"""Loads the sheets of an XLSX, XLS or ODS workbook with Calamine, and chooses the one that holds a table."""

from __future__ import annotations

import io
import os
import re
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

from edpcp.support.doubt import Ambiguity
from edpcp.support.errors import InputError
from edpcp.support.files import read_bytes
from edpcp.support.wording import some
from edpcp.tables.repairs import FREE_AREA, RepairedFile, repaired
from edpcp.tables.table import HEADER_WITHIN, Row, Score, Table, under_header

MAX_UNPACKED = 400_000_000  # bytes
WORKBOOK_MARKS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # the first bytes of a zip archive (XLSX, ODS), and of XLS
_SHEET = re.compile(r"(?is)(.+\.(?:xls[xmb]?|ods)):(.+)")
_ODS_TIME = re.compile(r"PT(\d{1,6})H(\d\d?)M(\d\d?(?:\.\d+)?)S")


@dataclass
class Workbook:
    """The cells of each sheet, by its name. `hidden` has the sheets that a spreadsheet does not show."""

    name: str
    sheets: dict[str, list[list[Any]]]
    hidden: set[str]
    file: RepairedFile

    def sheet_named(self, name: str) -> str:
        """Return the sheet's name as the workbook spells it, ignoring case. Raise `InputError` if there is none."""
        return _sheet_named(self.name, list(self.sheets), name)

    def table(self, sheet: str, score: Score, header_row: int | None = None) -> Table:
        """Return a sheet as a table, with notes on hidden rows and on errors that its format may conceal."""
        _refuse_far_cells(self.name, self.file, [sheet])
        rows = [Row(line, list(cells)) for line, cells in enumerate(self.sheets.get(sheet, []), 1)]
        name = f"{self.name} (sheet {sheet})" if len(self.sheets) > 1 else self.name
        table = under_header(name, rows, score, header_row)
        table.sheet, table.notes = sheet, self._notes(sheet, table)
        return table

    def _notes(self, sheet: str, table: Table) -> list[str]:
        notes, unseen = [], self.file.hidden_rows.get(sheet, set())
        if hidden := [row.line for row in table.rows if row.line in unseen]:
            notes.append(f"{table.name} has rows that are hidden or filtered out, and they were read: {some(hidden)}.")
        width = len(table.header)
        if not self.file.shows_errors and any(len(cells) < width or "" in cells for _, cells in table.rows):
            notes.append(f"In the format of {table.source}, a cell with an error is read as blank. XLSX keeps errors.")
        return notes

    def header(self, sheet: str, score: Score) -> list[Any]:
        """Return the cells of the row near the top of a sheet that scores highest."""
        return max(self.sheets[sheet][:HEADER_WITHIN], key=score, default=[])

    def visible(self, names: Iterable[str]) -> list[str]:
        """Return those of the sheets that are shown, or all of them if none is."""
        names = list(names)
        return [name for name in names if name not in self.hidden] or names

    def check_loaded(self, names: Iterable[str]) -> None:
        """Raise `InputError` if one of these sheets is visible but was too sparse to load."""
        _refuse_far_cells(self.name, self.file, self.visible(names))

    def best_sheet(self, score: Score, among: Iterable[str] | None = None) -> str:
        """Return the sheet whose header scores highest, preferring visible ones. Raise `Ambiguity` on a tie."""
        names = list(self.sheets if among is None else among)
        self.check_loaded(names)
        scores = {each: score(self.header(each, score)) for each in names}
        fitting = self.visible(each for each in names if scores[each]) or names
        best = [each for each in fitting if scores[each] == max(map(scores.__getitem__, fitting))]
        if len(best) != 1 and any(scores.values()):
            raise Ambiguity(
                f"{self.name} has several sheets that could be the table ({', '.join(best)}); "
                f"choose one with --sheet, or write {self.name}:{best[0]}",
                *({self.name: f"{self.name}:{each}"} for each in best),
            )
        return best[0] if best else ""


def _refuse_far_cells(book: str, file: RepairedFile, sheets: Iterable[str]) -> None:
    for sheet in sheets:
        if sheet in file.far_cells:
            raise InputError(
                f"{book} (sheet {sheet}): the cell {file.far_cells[sheet]} lies far from all others, so the sheet "
                f"spans more than the limit of {FREE_AREA:,} mostly empty cells; delete that cell"
            )


def split_sheet(source: Any) -> tuple[Any, str | None]:
    """Return the file and the sheet of a source such as `book.xlsx:Routes`."""
    found = _SHEET.fullmatch(os.fspath(source)) if isinstance(source, str | os.PathLike) else None
    return (found[1], found[2]) if found and not os.path.exists(source) else (source, None)


def read_workbook(source: Any) -> Workbook | None:
    """Return all of a workbook, or the one sheet of `book.xlsx:Sheet`; or None if the source is no workbook."""
    if not isinstance(source, str | os.PathLike):
        return None
    path, sheet = split_sheet(source)
    if os.path.exists(path) and not os.path.isfile(path):  # A pipe can be read only once.
        return None
    data = read_bytes(path)
    if not data.startswith(WORKBOOK_MARKS):
        return None
    book = workbook_of(os.fspath(path), data, sheet)
    return replace(book, name=os.fspath(source))


def _sheet_named(book: str, sheets: list[str], wanted: str) -> str:
    for name in sheets:
        if name.casefold() == wanted.casefold():
            return name
    raise InputError(f"{book} has no sheet {wanted!r}; it has {', '.join(sheets)}")


def workbook_of(name: str, data: bytes, sheet: str | None = None) -> Workbook:
    """Load a workbook from its bytes: all its sheets, or only the one that is named. `name` is for messages."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    try:
        parts = zipfile.ZipFile(io.BytesIO(data)).infolist() if data.startswith(b"PK") else []
        if sum(each.file_size for each in parts) > MAX_UNPACKED:
            raise InputError(
                f"{name} unpacks to more than the limit of {MAX_UNPACKED // 10**6} MB; save the sheet as CSV"
            )
        file = repaired(data)
        _refuse_far_cells(name, file, file.far_cells if file.is_ods else ())
        book = CalamineWorkbook.from_filelike(io.BytesIO(file.data))
        sheets = {
            each: [] if each in file.far_cells else book.get_sheet_by_name(each).to_python(skip_empty_area=False)
            for each in ([_sheet_named(name, book.sheet_names, sheet)] if sheet else book.sheet_names)
        }
        hidden = {each.name for each in book.sheets_metadata if each.visible != SheetVisibleEnum.Visible}
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # The reader is in Rust, whose panics are not Exceptions.
        raise InputError(f"{name} cannot be read as a workbook ({error}); save it again as XLSX or CSV") from None
    if file.is_ods:
        sheets = {each: [list(map(_with_long_time, cells)) for cells in rows] for each, rows in sheets.items()}
    return Workbook(name, sheets, hidden, file)


def _with_long_time(cell: Any) -> Any:
    """From 24 hours up, the reader gives a time in an ODS file as it is stored: PT30H00M00S."""
    if isinstance(cell, str) and (found := _ODS_TIME.fullmatch(cell)):
        return timedelta(hours=int(found[1]), minutes=int(found[2]), seconds=float(found[3]))
    return cell
