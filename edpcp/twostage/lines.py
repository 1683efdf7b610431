"""The lines and sections that the three SMPS files have in common."""

from __future__ import annotations

import gzip
import io
import math
import re
import zlib
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from edpcp.support.errors import InputError
from edpcp.support.files import MAX_BYTES, marked_encoding, read_bytes

INFINITE = 1e20  # a bound from here on means none
_NEW_NAME_AT = {"ROWS": 1, "COLUMNS": 0, "RHS": 0, "RANGES": 0, "BOUNDS": 1}  # the field, in each section
_TITLES = ("NAME", "TIME", "STOCH")  # headings that have no data under them
_GZIP = b"\x1f\x8b"
_QUOTED = 30  # characters of a faulty field that an error shows
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?|inf|infinity)", re.ASCII | re.IGNORECASE)


class SmpsLine(NamedTuple):
    """One line of a file, split into `fields`. A heading has none.

    `position` is its line number, and `section` holds the words of the heading that it stands under, in capitals.
    """

    file: str
    position: int
    section: list[str]
    fields: list[str]

    def error(self, cause: str) -> InputError:
        """Return, without raising it, an error that names the file and the line."""
        return InputError(f"{self.file}, line {self.position}: {cause}")

    def expect(self, form: str, *counts: int) -> None:
        """Raise an error unless the line has one of these numbers of fields. `form` describes them to the user."""
        if len(self.fields) not in counts:
            raise self.error(f"expected {form}, but the line has {len(self.fields)} fields")

    def number(self, index: int, *, bound: bool = False) -> float:
        """Return a field as a number. Only a `bound` may reach 1e20, which then means infinity."""
        text = self.fields[index]
        if not _NUMBER.fullmatch(text):
            raise self.error(f"{text[:_QUOTED]!r} is not a number")
        value = float(text.lower().replace("d", "e"))
        if abs(value) >= INFINITE and not bound:
            raise self.error(f"{text[:_QUOTED]} is too large for a coefficient")
        return value if abs(value) < INFINITE else math.copysign(math.inf, value)

    def pairs(self, start: int, *, bound: bool = False) -> Iterator[tuple[str, float]]:
        """Yield the (name, number) pairs in the fields from `start` on."""
        for index in range(start, len(self.fields), 2):
            yield self.fields[index], self.number(index + 1, bound=bound)


def read_text(path: Path) -> str:
    """Return a file's text, unpacked if it is gzipped. Text that does not decode is read as Latin-1."""
    data = read_bytes(path)
    if data.startswith(_GZIP):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"cannot unpack {path}: {error}") from None
        if len(data) > MAX_BYTES:
            raise InputError(f"{path} unpacks to more than the limit of {MAX_BYTES // 10**6} MB")
    try:
        return data.decode(marked_encoding(data) or "utf-8")
    except UnicodeError:
        return data.decode("latin-1")


def _fields(text: str, section: list[str], names: set[str]) -> list[str]:
    """Split a line, without its comment. A word that begins with $ is a name only if the core declares it."""
    fields = text.split()
    declaring = _NEW_NAME_AT.get(section[0]) if section and not text.startswith("$") else None
    for place, word in enumerate(fields if "$" in text else ()):
        if word.startswith("$") and place == declaring and word.strip("$-=*"):
            names.add(word)
        elif word.startswith("$") and word not in names:
            return fields[:place]
    return fields


def _is_comment(text: str, fields: list[str], section: list[str], names: set[str]) -> bool:
    """A * begins a comment, unless the line is indented and is the data of a column with a name such as *Z."""
    if not fields[0].startswith("*"):
        return False
    if not text[0].isspace() or not fields[0].strip("*"):
        return True
    if section[:1] == ["COLUMNS"]:
        return not (len(fields) in (3, 5) and fields[1] in names and _NUMBER.fullmatch(fields[2]))
    return fields[0] not in names


def read_lines(path: Path, sections: Collection[str], refused: dict[str, str], names: set[str]) -> Iterator[SmpsLine]:
    """Yield a file's headings and data lines, up to ENDATA. `refused` names the features behind other headings.

    `names` holds the names that the core has declared, which tell data from comments that begin with $ or *.
    """
    text = read_text(path)
    section: list[str] = []
    position = 0
    for position, raw in enumerate(re.split(r"\r*\n|\r", text.rstrip("\x1a \t\r\n")), 1):
        fields = _fields(raw, section, names)
        if not fields or _is_comment(raw, fields, section, names):
            continue
        word, line = fields[0].upper(), SmpsLine(str(path), position, section, fields)
        if word == "ENDATA":
            return
        # Free-format files may start data in the first column, where a right-hand side is often named RHS.
        flush = not raw[0].isspace() and not (word in ("RHS", "RANGES", "BOUNDS") and len(fields) > 2)
        before_data = not section or (section[0] in _TITLES and fields[0] not in names)
        if word in refused and flush:
            raise line.error(f"{refused[word]} ({word}) are not supported")
        if (
            word in sections
            and (flush or before_data or (len(fields) == 1 and section[:1] != [word]))
            and not (word == "RHS" and len(fields) > 2)
        ):
            section = [each.upper() for each in fields]
            yield SmpsLine(str(path), position, section, [])
        elif not section or (flush and len(fields) == 1 and section[0] not in ("OBJSENSE", "OBJNAME")):
            shown = fields[0][:_QUOTED]
            raise line.error(f"{shown!r} is not a section of this file; expected one of {', '.join(sections)}")
        else:
            yield line
    raise InputError(f"{path}, line {position}: the file ends without ENDATA; it may be cut short")
