"""Reading a table's cells from CSV, TSV, a workbook or a DataFrame, and writing one."""

from __future__ import annotations

import csv
import io
import os
import re
import unicodedata
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from edpcp.errors import InputError
from edpcp.files import marked_encoding, read_bytes, write_whole

MAX_ROWS = 1_000_000
MAX_UNPACKED = 400_000_000
_HEADER_WITHIN = 100
_WORKBOOK_MARKS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SHEET = re.compile(r"(?is)(.+\.(?:xls[xmb]?|ods)):(.+)")
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
Score = Callable[[Sequence[Any]], int]  # how many of a row's cells are headers that the reader knows


class Row(NamedTuple):
    line: int
    cells: list[Any]


@dataclass
class Table:
    """The rows under a header. A cell is text, a number, or a date, time or duration from a workbook."""

    name: str
    header: list[str]
    rows: list[Row]
    separator: str = ""
    notes: list[str] = field(default_factory=list)


def text_of(cell: Any) -> str:
    """Return a cell as a name. A workbook stores the job 7 as 7.0."""
    return f"{cell:.15g}" if isinstance(cell, float) else unicodedata.normalize("NFC", " ".join(str(cell).split()))


@dataclass
class Workbook:
    """The cells of each sheet, by its name."""

    name: str
    sheets: dict[str, list[list[Any]]]

    def sheet_named(self, name: str) -> str:
        return _sheet_named(self.name, list(self.sheets), name)

    def table(self, sheet: str, score: Score) -> Table:
        rows = [Row(line, list(cells)) for line, cells in enumerate(self.sheets.get(sheet, []), 1)]
        return _under_header(f"{self.name} (sheet {sheet})" if len(self.sheets) > 1 else self.name, rows, score)

    def header(self, sheet: str, score: Score) -> list[Any]:
        return max(self.sheets[sheet][:_HEADER_WITHIN], key=score, default=[])

    def best_sheet(self, score: Score, among: Iterable[str] | None = None) -> str:
        scores = {each: score(self.header(each, score)) for each in (self.sheets if among is None else among)}
        best = [each for each in scores if scores[each] == max(scores.values())]
        if len(best) != 1 and any(scores.values()):
            raise InputError(
                f"{self.name} has several sheets that could be the table ({', '.join(best)}); "
                f"choose one with --sheet, or write {self.name}:{best[0]}"
            )
        return best[0] if best else ""

    def best(self, score: Score) -> Table:
        return self.table(self.best_sheet(score), score)


def split_sheet(source: Any) -> tuple[Any, str | None]:
    """Return the file and the sheet of a source such as `book.xlsx:Routes`."""
    found = _SHEET.fullmatch(os.fspath(source)) if isinstance(source, str | os.PathLike) else None
    return (found[1], found[2]) if found and not os.path.exists(source) else (source, None)


def read_workbook(source: Any, sheet: str | None = None) -> Workbook | None:
    """Return all of a workbook, or the one sheet that is named; or None if the source is no workbook."""
    if not isinstance(source, str | os.PathLike):
        return None
    path, own_sheet = split_sheet(source)
    if os.path.exists(path) and not os.path.isfile(path):  # A pipe can be read only once.
        return None
    data = read_bytes(path)
    if not data.startswith(_WORKBOOK_MARKS):
        return None
    book = _workbook(os.fspath(path), data, own_sheet or sheet)
    return Workbook(os.fspath(source), book.sheets)


def read_table(source: Any, score: Score, *, sheet: str | None = None, encoding: str | None = None) -> Table:
    if hasattr(source, "itertuples"):
        frame = source.reset_index() if source.index.name else source
        cells = frame.astype(object).where(frame.notna(), "").itertuples(index=False)
        return _under_header(
            "the DataFrame",
            [Row(0, list(frame.columns)), *(Row(k, list(row)) for k, row in enumerate(cells, 1))],
            score,
        )
    if (book := read_workbook(source, sheet)) is not None:
        return book.best(score)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a table must be a path or a DataFrame, not {type(source).__name__}")
    name, data = os.fspath(source), read_bytes(source)
    if data.startswith(_WORKBOOK_MARKS):
        return _workbook(name, data, sheet).best(score)
    text, notes = _decoded(name, data, encoding)
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{name} has more than the limit of {MAX_ROWS:,} rows; split it")
    declared = re.match(r'"?sep=(.)"?[\r\n]', text)
    separators = [declared[1]] if declared else [",", ";", "\t", "|", "  ", " "]
    head = text[:100_000]
    separator = max(
        separators,
        key=lambda each: max((score(row.cells) for row in _split(name, head, each, _HEADER_WITHIN)), default=0),
    )
    table = _under_header(name, list(_split(name, text, separator)), score)
    table.separator, table.notes = separator, notes + table.notes
    return table


def _decoded(name: str, data: bytes, encoding: str | None) -> tuple[str, list[str]]:
    stated, notes = encoding or marked_encoding(data), []
    try:
        text = data.decode(stated or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try utf-8 or cp1252") from None
    except UnicodeError as error:
        if not stated and _mostly_utf8(data):
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"{name}, row {line}: a byte is not UTF-8, as the rest is; retype it, or set --encoding"
            ) from None
        if stated:
            raise InputError(f"{name} is not valid {stated} text; give its encoding with --encoding") from None
        guess = _guess_encoding(data)
        text = data.decode(guess, errors="replace")
        notes = [f"{name} is not UTF-8, and was read as {guess}. If names look wrong, set --encoding."]
    if "\0" in text:
        raise InputError(f"{name} is not a text table or a workbook; save it as CSV or XLSX")
    return re.sub(r"\r+\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a")), notes


def _mostly_utf8(data: bytes) -> bool:
    text = data[:200_000].decode(errors="replace")
    return len(text) - len(text.encode("ascii", "ignore")) > 4 * text.count("\ufffd") > 0


def _guess_encoding(data: bytes) -> str:
    # Lone accents among ASCII letters are nearly always Western, and too little for a detector to go on.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    from charset_normalizer import from_bytes

    usual = ["cp1251", "cp1250", "cp1252", "cp1253", "cp1254", "gb18030", "cp932", "cp949", "big5"]
    best = from_bytes(data[:200_000], cp_isolation=usual).best()
    return best.encoding if best else "cp1252"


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
            if most is None and any(
                cell.count("\n") and cell.count(separator) > 2 and cell.endswith("\n") for cell in cells
            ):
                raise InputError(f"{name}, row {line}: a quotation mark is opened and never closed")
            yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        if most is None:
            raise InputError(f"{name}, row {line}: {error}; is a quotation mark left open?") from None


def _sheet_named(book: str, sheets: list[str], wanted: str) -> str:
    for name in sheets:
        if name.casefold() == wanted.casefold():
            return name
    raise InputError(f"{book} has no sheet {wanted!r}; it has {', '.join(sheets)}")


def _workbook(name: str, data: bytes, sheet: str | None) -> Workbook:
    from python_calamine import CalamineWorkbook

    try:
        if (
            data.startswith(b"PK")
            and sum(each.file_size for each in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_UNPACKED
        ):
            raise InputError(
                f"{name} unpacks to more than the limit of {MAX_UNPACKED // 10**6} MB; save the sheet as CSV"
            )
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {
            each: book.get_sheet_by_name(each).to_python(skip_empty_area=False)
            for each in ([_sheet_named(name, book.sheet_names, sheet)] if sheet else book.sheet_names)
        }
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # The reader is in Rust, whose panics are not Exceptions.
        raise InputError(f"{name} cannot be read as a workbook ({error}); save it again as XLSX or CSV") from None
    return Workbook(name, sheets)


def _under_header(name: str, rows: list[Row], score: Score) -> Table:
    filled = []
    for line, cells in rows:
        cells = [cell.strip().strip("\u200b\ufeff") if isinstance(cell, str) else cell for cell in cells]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            filled.append(Row(line, cells))
    if not filled:
        raise InputError(f"{name} is empty")
    top = max(range(min(len(filled), _HEADER_WITHIN)), key=lambda k: score(filled[k].cells))
    header = filled[top].cells

    def is_data(cells: list[Any]) -> bool:
        remark = str(cells[0]).startswith("#") and (len(cells) == 1 or str(cells[0]).startswith("# "))
        return (
            cells != header
            and not remark
            and not all(isinstance(cell, str) and len(cell) > 2 and not cell.strip("-=:") for cell in cells)
        )

    return Table(name, [text_of(cell) for cell in header], [row for row in filled[top + 1 :] if is_data(row.cells)])


def write_table(path: str | os.PathLike[str], header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """Write XLSX, TSV or CSV, by the file's ending. Text stays text when a spreadsheet opens it."""
    suffix = Path(path).suffix.lower()
    if suffix == ".xlsx":
        import xlsxwriter

        output = io.BytesIO()
        as_text = dict.fromkeys(["strings_to_formulas", "strings_to_urls", "strings_to_numbers"], False)
        with xlsxwriter.Workbook(
            output, {"in_memory": True, "default_date_format": "yyyy-mm-dd hh:mm:ss", **as_text}
        ) as book:
            page = book.add_worksheet()
            for line, cells in enumerate([header, *rows]):
                for column, cell in enumerate(cells):
                    (page.write_string if isinstance(cell, str) else page.write)(line, column, cell)
            page.set_column(0, len(header) - 1, 19)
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
