"""The machines in a row's cell: one, or a list of which any can do the work."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from edpcp.scheduling.io.cells import Cells
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.headers import key_of
from edpcp.scheduling.shop.guesses import Guess
from edpcp.tables import Row, text_of

_ALTERNATIVES = re.compile("eligible|capable|allowed|compatible|alternative")
_ALL_AT_ONCE = "resourcenames"  # In a project plan, the resources of a task work on it together.
_SHARE = re.compile(r"\s*\[([\d.,]+)%\]")
_SURE_LIST = re.compile(r"[;|]|^\[.*\]$| or ")
_SEPARATORS = (r"[;|]| or ", ",", "/")  # The first that a cell has is the one that it uses.


class MachineLists:
    """Splits the cells of the machine column into names.

    A semicolon or a bar always separates machines. A comma or a slash may be part of a name, so it separates them only
    if the header, or the rest of the column, shows that it does.
    """

    def __init__(self, rows: Sequence[Row], column: int | None, cells: Cells, reading: Reading) -> None:
        self._column, self._cells, self._reading = column, cells, reading
        self._header = "" if column is None else key_of(cells.table.header[column])
        self._spellings: dict[str, str] = {}
        texts = {text_of(Cells.raw(row, column)).casefold() for row in rows}
        self._mentions = Counter(part for text in texts for part in set(_parts(text)))
        self._known: dict[str, list[str]] = {}

    def machines(self, row: Row) -> list[str]:
        """Return at least one name, which is blank if the cell is. Each has the case in which it first stood."""
        text = "" if Cells.blank(row, self._column) else self._cells.text(row, self._column)
        if self._header == _ALL_AT_ONCE:
            return [self._spelt(self._sole_resource(row, text))]
        if text not in self._known:
            self._known[text] = [self._spelt(name) for name in self._listed(text)]
        return self._known[text]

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
        if not any(len(each) > 1 for each in self._known.values()):
            self._reading.guess(
                Guess.MACHINE_LISTS,
                f"A cell such as {text!r} was read as a list of machines, of which any one can do the work. "
                "If the work passes through them all, give each step a row, numbered in a column called operation.",
            )
        return parts

    def _sole_resource(self, row: Row, text: str) -> str:
        if any(share != "100" for share in _SHARE.findall(text)):
            self._cells.fault(
                row, self._column, f"edpcp cannot model a share of a resource, as in {text!r}; name it alone"
            )
        elif re.search("[,;]", text):
            self._cells.fault(
                row, self._column, f"edpcp cannot model work that needs {text!r} at once; keep the scarcest"
            )
        return _SHARE.sub("", text)


def _parts(text: str) -> list[str]:
    separator = next((each for each in _SEPARATORS if re.search(each, text)), ",")
    return [name for part in re.split(separator, text) if (name := part.strip(" []'\""))]
