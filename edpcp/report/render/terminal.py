"""Content as plain text."""

from __future__ import annotations

import shutil
import textwrap
from collections.abc import Sequence

from edpcp.report.render.parts import Content, Facts, TextTable
from edpcp.support.console import printable

_NARROWEST, _WIDEST = 60, 110  # columns, of wrapped text


def as_text(content: Content, *, wrap: bool = True) -> str:
    """Return the title, the notes on the reading, the answer, the tables and the facts."""
    cautions = labelled([("Note", each) for each in content.cautions], wrap=wrap)
    tables = [_titled(each, wrap) for each in (*content.decision, *content.tables) if not each.long and each.rows]
    answer, facts = _lines(" ".join(content.answer), wrap), labelled(content.facts, wrap=wrap)
    return "\n\n".join(filter(None, [content.title, cautions, answer, *tables, facts]))


def _titled(table: TextTable, wrap: bool) -> str:
    parts = [table.title, columns(table.header, table.rows, table.left), _lines(table.note, wrap)]
    return "\n".join(filter(None, parts))


def columns(header: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """Lay out cells in columns, the first `left` of them flush left. Nothing is cut."""
    from rich.cells import cell_len

    lines = [[printable(cell) for cell in line] for line in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]

    def padded(position: int, cell: str) -> str:
        fill = " " * (widths[position] - cell_len(cell))
        return cell + fill if position < left else fill + cell

    return "\n".join("  ".join(map(padded, range(len(line)), line)).rstrip() for line in lines)


def labelled(rows: Facts, *, wrap: bool = True) -> str:
    """Lay out (label, text) rows, with each text indented beyond the longest label."""
    indent = max((len(label) for label, _ in rows), default=0) + 2
    return "\n".join(label.ljust(indent) + _lines(text, wrap, indent) for label, text in rows)


def _lines(text: str, wrap: bool, indent: int = 0) -> str:
    lines = text.splitlines()
    if wrap:
        width = max(_NARROWEST, min(_WIDEST, shutil.get_terminal_size((_WIDEST, 0)).columns)) - indent
        wrapper = textwrap.TextWrapper(max(width, _NARROWEST // 2), break_long_words=False, break_on_hyphens=False)
        lines = [part for line in lines for part in wrapper.wrap(line)]
    return ("\n" + " " * indent).join(lines)
