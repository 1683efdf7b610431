"""The machines in a row's cell: one, or a list of which any can do the work. People and tools are written alike."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from edpcp.scheduling.io.cells import Cells
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.headers import key_of
from edpcp.scheduling.shop.guesses import Guess
from edpcp.scheduling.shop.names import Names
from edpcp.support.console import quoted
from edpcp.tables import Row, Table, text_of

_ALTERNATIVES = re.compile("eligible|capable|allowed|compatible|alternative")
_ALL_AT_ONCE = "resourcenames"  # In a project plan, the resources of a task work on it together.
_SHARE = re.compile(r"\s*\[([\d.,]+)%\]")
_PLUS = re.compile(r"(?<=[^\s+]) ?\+ ?(?=[^\s+])")
_SURE_LIST = re.compile(r"[;|]|^\[.*\]$| or ")
_SEPARATORS = (r"[;|]| or ", ",", "/")  # The first that a cell has is the one that it uses.


class MachineLists:
    """Splits the cells of the machine column into names.

    A semicolon or a bar always separates machines. A comma or a slash may be part of a name, so it separates them only
    if the header, or the rest of the column, shows that it does. `field` is what the column holds.
    """

    def __init__(
        self, rows: Sequence[Row], column: int | None, cells: Cells, reading: Reading, field: str = "machine"
    ) -> None:
        self._column, self._cells, self._reading, self._field = column, cells, reading, field
        self._header = "" if column is None else key_of(cells.table.header[column])
        self._spellings: dict[str, str] = {}
        self._has_noted_partners = False
        texts = {text_of(Cells.raw(row, column)).casefold() for row in rows}
        self._mentions = Counter(part for text in texts for part in set(_parts(text)))
        self._known: dict[str, list[str]] = {}
        self._partners = Counter(name for part in self._mentions for name in set(_PLUS.split(part)))
        self._listed_resources = Names([*reading.counts, *reading.settings.counts])

    def machines(self, row: Row) -> list[str]:
        """Return at least one name, which is blank if the cell is. Each has the case in which it first stood."""
        text = "" if Cells.blank(row, self._column) else self._cells.text(row, self._column)
        if self._header == _ALL_AT_ONCE:
            return [self._spelt(_SHARE.sub("", text))]
        if text not in self._known:
            self._known[text] = [self._spelt(name) for name in self._listed(text)]
        return self._known[text]

    def partners(self, name: str) -> list[str]:
        """Split a name such as "Saw + Ines", if one part stands alone elsewhere, has another partner or is listed."""
        parts, listed = _PLUS.split(name), self._listed_resources
        if len(parts) == 1 or listed.find(name) is not None or self._reading.planning.aborts:
            return [name]
        telling = parts if " + " in name else [each for each in parts[1:] if not each.isdecimal()]  # as in Line 1+2
        if not any(self._partners[each.casefold()] > 1 or listed.find(each) is not None for each in telling):
            return [name]
        if self._field == "machine" and not self._has_noted_partners:
            self._has_noted_partners = True
            self._reading.guess(
                Guess.PARTNERS,
                f"A cell such as {name!r} was read as a machine, and then the people or tools that its work holds. "
                f"If it is the name of one machine, say so with --capacity {quoted(f'{name}=1')}.",
            )
        return list(map(self._spelt, parts))

    def _spelt(self, name: str) -> str:
        return self._spellings.setdefault(name.casefold(), name)

    def _listed(self, text: str) -> list[str]:
        parts = _parts(text)
        if _ALTERNATIVES.search(self._header):
            return parts or [""]
        if len(parts) == 1 and (self._header.endswith("machines") or text.startswith("['")):
            return parts
        shared = all(self._mentions[part.casefold()] > 1 for part in parts)
        if len(parts) < 2 or not (_SURE_LIST.search(text) or shared or self._header.endswith("machines")):
            return [text]
        is_the_first = not any(len(each) > 1 for each in self._known.values())
        if is_the_first and self._field != "machine":
            advice = "If the work holds them all, list them in a column called needs."
            self._reading.guess(Guess.MACHINE_LISTS, f"A cell such as {text!r} was read as any one of those. {advice}")
        elif is_the_first:
            self._reading.guess(
                Guess.MACHINE_LISTS,
                f"A cell such as {text!r} was read as a list of machines, of which any one can do the work. "
                "If the work passes through them all, give each step a row, numbered in a column called operation.",
            )
        return parts


def is_exported(header: str) -> bool:
    """Say whether a header is the one under which project tools list a task's resources."""
    return key_of(header) == _ALL_AT_ONCE


def names_a_crew(table: Table, column: int) -> bool:
    """Say whether any cell of such a column has more than one whole resource, so that it cannot be a machine."""
    texts = {text_of(Cells.raw(row, column)) for row in table.rows}
    return any(re.search(r"[,;]|\[[\d$€£]", re.sub(r"\[100%\]", "", text)) for text in texts)


def _parts(text: str) -> list[str]:
    separator = next((each for each in _SEPARATORS if re.search(each, text)), ",")
    return [name for part in re.split(separator, text) if (name := part.strip(" []'\""))]
