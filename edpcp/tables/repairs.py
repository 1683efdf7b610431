"""Edits the XML of an XLSX or ODS file before Calamine, the workbook reader, loads it.

Calamine would get three things wrong. It reads an error as a blank, and a formula that was never calculated as a blank
or 0, so such cells are rewritten as text. It reads 30 hours in the format h:mm as a date in 1900, so long times are
rewritten too. And it allocates the whole rectangle up to the last cell, and ends the process if it cannot, so sheets
with a far-off cell are found and not loaded.
"""

from __future__ import annotations

import html
import io
import posixpath
import re
import zipfile
from collections import defaultdict
from dataclasses import dataclass, field
from xml.etree import ElementTree

from edpcp.tables.table import UNCALCULATED, reference

FREE_AREA = 2_000_000  # cells in the rectangle that a sheet may span, however few of them are filled
_SPARSEST = 10  # In a larger rectangle, one cell in so many must be filled.

# A cell that is not empty: its namespace prefix, its attributes and its content.
_CELL = re.compile(rb"<((?:\w+:)?)c\b([^<>]*)(?<!/)>([^<]*(?:<(?!/(?:\w+:)?c>)[^<]*)*+)</\1c>")
_CELL_ATTRIBUTES = re.compile(rb"<(?:\w+:)?c\s([^<>]*)(?<!/)>")
_PLACE = re.compile(rb"""\br=["']([A-Z]{1,3})(\d{1,9})["']""")
_KIND = re.compile(rb"""\st=["'](\w+)["']""")
_STYLE = re.compile(rb"""\ss=["'](\d+)["']""")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_VALUE = re.compile(rb"<(?:\w+:)?[vt](?:\s[^<>]*)?(?<!/)>([^<]*)")
_STRING = re.compile(rb"<(?:\w+:)?si\b[^<>]*?(?:/>|>(.*?)</(?:\w+:)?si>)", re.DOTALL)
_ROW = re.compile(rb"<(?:\w+:)?row\b[^<>]*>")
_HIDDEN = re.compile(rb"""\bhidden=["'](1|true)""")
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^<>]*|/)?>")
_ODS_ERROR = re.compile(rb'<table:table-cell\s[^<>]*calcext:value-type="error"[^<>]*>')

_TIME_FORMATS = {18, 19, 20, 21, 32, 33, 45, 47}  # the built-in formats that show a time of day and no date
# In a format's code: quoted text, a character that is escaped, padded or repeated, a colour or a locale, and AM/PM.
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]|AM/PM|A/P', re.IGNORECASE)
_GAP = r"[^a-z\d#?]*"  # anything but the letters of a date or the digits of a number
_TIME_CODE = re.compile(rf"{_GAP}hh?({_GAP}mm?({_GAP}ss?([.,]0+)?)?)?{_GAP}")
_LONGEST_TIME = 1000  # days; a larger number in such a format is a date, of which only the time is shown


@dataclass
class RepairedFile:
    """A workbook's bytes after the repairs, and what was found on the way.

    `far_cells` has each sheet that is too sparse to load, with its furthest cell. `hidden_rows` has each sheet's hidden
    row numbers. `shows_errors` is false for a format that cannot be repaired, in which errors read as blanks.
    """

    data: bytes
    far_cells: dict[str, str] = field(default_factory=dict)
    hidden_rows: dict[str, set[int]] = field(default_factory=dict)
    shows_errors: bool = True
    is_ods: bool = False  # The reader then loads all sheets, whichever is asked for.


class _Extent:
    """The rectangle from A1 that holds a sheet's filled cells."""

    def __init__(self) -> None:
        self.filled, self._lowest, self._rightmost = 0, (0, 0), (0, 0)

    def add(self, line: int, column: int, count: int = 1) -> None:
        """Count filled cells that reach to a place. Columns count from 1."""
        self.filled += count
        self._lowest, self._rightmost = max(self._lowest, (line, column)), max(self._rightmost, (column, line))

    def far_cell(self) -> str | None:
        (lines, lowest_column), (columns, rightmost_line) = self._lowest, self._rightmost
        if lines * columns <= max(FREE_AREA, _SPARSEST * self.filled):
            return None
        return reference(lines, lowest_column - 1) if lines > columns else reference(rightmost_line, columns - 1)


def repaired(data: bytes) -> RepairedFile:
    """Return the workbook with its repairs. A file that is neither XLSX nor ODS is returned unchanged."""
    if not data.startswith(b"PK"):
        return RepairedFile(data, shows_errors=False)
    archive = zipfile.ZipFile(io.BytesIO(data))
    file, names = RepairedFile(data), archive.namelist()
    if "xl/workbook.xml" in names:
        parts = _repair_xlsx(archive, file)
    elif "content.xml" in names:
        parts = _repair_ods(archive, file)
    else:
        return RepairedFile(data, shows_errors=False)
    if parts:
        output = io.BytesIO()
        with zipfile.ZipFile(output, "w") as copy:
            for name in dict.fromkeys(names):
                copy.writestr(name, parts[name] if name in parts else archive.read(name))
        file.data = output.getvalue()
    return file


def _repair_xlsx(archive: zipfile.ZipFile, file: RepairedFile) -> dict[str, bytes]:
    """Return the parts that had to be changed."""
    book, changed = ElementTree.fromstring(archive.read("xl/workbook.xml")), {}
    # A program that writes formulas and cannot calculate them asks for this, and stores 0 meanwhile.
    placeholders = any(each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr"))
    time_styles = _time_styles(archive)
    for sheet, part in _sheet_parts(archive, book).items():
        xml = original = archive.read(part)
        if time_styles:
            xml = _with_long_times_as_text(xml, time_styles)
        if _FORMULA.search(xml) or re.search(rb"""\st=["']e["']""", xml):
            xml = _CELL.sub(lambda cell: _with_fault_as_text(cell, placeholders=placeholders), xml)
        if _xlsx_extent(xml).far_cell():
            xml = _without_blanks(xml, _blank_strings(archive))
            if far := _xlsx_extent(xml).far_cell():
                file.far_cells[sheet] = far
        if _HIDDEN.search(xml):
            rows = (re.search(rb"""\br=["'](\d+)""", row) for row in _ROW.findall(xml) if _HIDDEN.search(row))
            file.hidden_rows[sheet] = {int(found[1]) for found in rows if found}
        if xml != original:
            changed[part] = xml
    return changed


def _sheet_parts(archive: zipfile.ZipFile, book: ElementTree.Element) -> dict[str, str]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {each.get("Id"): each.get("Target", "") for each in links}
    stored = {name.casefold(): name for name in archive.namelist()}
    parts = {}
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        target = targets.get(next((value for key, value in sheet.items() if key.endswith("}id")), None), "")
        for path in (posixpath.normpath(posixpath.join("/xl", target))[1:], target):
            if path.casefold() in stored:
                parts[sheet.get("name", "")] = stored[path.casefold()]
    return parts


def _with_fault_as_text(cell: re.Match[bytes], *, placeholders: bool) -> bytes:
    _, attributes, content = cell.groups()
    kind, value = _kind_and_value(attributes, content)
    unset = (not value and kind != b"str") or (placeholders and value == b"0" and kind == b"n")
    if kind != b"e" and not (unset and _FORMULA.search(content)):
        return cell[0]
    return _as_text(cell, value if kind == b"e" and value else UNCALCULATED.encode())


def _as_text(cell: re.Match[bytes], text: bytes) -> bytes:
    prefix, attributes, _ = cell.groups()
    return b'<%bc%b t="str"><%bv>%b</%bv></%bc>' % (prefix, _KIND.sub(b"", attributes), prefix, text, prefix, prefix)


def _time_styles(archive: zipfile.ZipFile) -> set[bytes]:
    """Return the numbers of the cell styles that show a time of day and no date."""
    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles, formats = ElementTree.fromstring(archive.read("xl/styles.xml")), set(map(str, _TIME_FORMATS))
    for each in styles.iterfind("{*}numFmts/{*}numFmt"):
        code = _LITERAL.sub("", each.get("formatCode", "")).lower()
        formats.discard(number := each.get("numFmtId", ""))
        if _TIME_CODE.fullmatch(code.partition(";")[0]):
            formats.add(number)
    return {b"%d" % k for k, each in enumerate(styles.iterfind("{*}cellXfs/{*}xf")) if each.get("numFmtId") in formats}


def _with_long_times_as_text(xml: bytes, time_styles: set[bytes]) -> bytes:
    """Write each time of 24 hours or more as text, such as 30:00:00."""

    def rewritten(cell: re.Match[bytes]) -> bytes:
        if not (style := _STYLE.search(cell[2])) or style[1] not in time_styles:
            return cell[0]
        kind, value = _kind_and_value(cell[2], cell[3])
        if kind != b"n" or not value or not 1 <= float(value) < _LONGEST_TIME:
            return cell[0]
        minutes, seconds = divmod(round(float(value) * 24 * 60 * 60), 60)
        return _as_text(cell, b"%d:%02d:%02d" % (*divmod(minutes, 60), seconds))

    return _CELL.sub(rewritten, xml)


def _kind_and_value(attributes: bytes, content: bytes) -> tuple[bytes, bytes]:
    kind = _KIND.search(attributes)
    return kind[1] if kind else b"n", b"".join(_VALUE.findall(content)).strip()


def _xlsx_extent(xml: bytes) -> _Extent:
    extent = _Extent()
    if places := _PLACE.findall(b" ".join(_CELL_ATTRIBUTES.findall(xml))):
        lowest = max(places, key=lambda place: int(place[1]))
        rightmost = max(places, key=lambda place: (len(place[0]), place[0]))
        extent.add(int(lowest[1]), _column(lowest[0]), len(places))
        extent.add(int(rightmost[1]), _column(rightmost[0]), 0)
    return extent


def _column(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters)))


def _blank_strings(archive: zipfile.ZipFile) -> set[bytes]:
    """Return the numbers of the shared strings that hold only spaces."""
    xml = b"".join(archive.read(name) for name in archive.namelist() if name.casefold() == "xl/sharedstrings.xml")
    texts = (b"".join(_VALUE.findall(each)).decode(errors="replace") for each in _STRING.findall(xml))
    return {b"%d" % number for number, text in enumerate(texts) if not text.strip()}


def _without_blanks(xml: bytes, blank_strings: set[bytes]) -> bytes:
    def kept(cell: re.Match[bytes]) -> bytes:
        kind, value = _kind_and_value(cell[2], cell[3])
        blank = not value or (kind == b"s" and value in blank_strings)
        return b"<%bc%b/>" % (cell[1], _KIND.sub(b"", cell[2])) if blank else cell[0]

    return _CELL.sub(kept, xml)


def _repair_ods(archive: zipfile.ZipFile, file: RepairedFile) -> dict[str, bytes]:
    xml = archive.read("content.xml")
    extents: dict[str, _Extent] = defaultdict(_Extent)
    sheet = ""
    line = column = rows = 0
    for kind, attributes in _ODS_TAG.findall(xml):
        repeated = re.search(rb'number-(?:rows|columns)-repeated="(\d{1,9})"', attributes)
        count = int(repeated[1]) if repeated else 1
        if kind == b"table":
            name = re.search(rb'table:name="([^"]*)"', attributes)
            sheet = html.unescape(name[1].decode()) if name else ""
            line = 0
        elif kind == b"table-row":
            line, column, rows = line + count, 0, count
            if re.search(rb'table:visibility="(collapse|filter)"', attributes) and count == 1:
                file.hidden_rows.setdefault(sheet, set()).add(line)
        else:
            column += count
            if b"office:value-type" in attributes:
                extents[sheet].add(line, column, min(rows * count, _SPARSEST))
    file.far_cells = {sheet: far for sheet, each in extents.items() if (far := each.far_cell())}
    file.is_ods = True
    # As a plain string with no stored value, a cell is read as the text that it shows.
    shown = _ODS_ERROR.sub(
        lambda cell: re.sub(rb' (office:string-value|calcext:value-type)="[^"]*"', b"", cell[0]), xml
    )
    return {"content.xml": shown} if shown != xml else {}
