"""Content as plain text."""

from __future__ import annotations

import shutil
import textwrap
from collections.abc import Sequence

from edpcp.console import printable
from edpcp.report.parts import Content, Facts, Table

_NARROWEST, _WIDEST = 60, 110  # columns, of wrapped text


def as_text(content: Content) -> str:
    """Return the title, the notes on the reading, the answer, the tables and the facts."""
    cautions = [labelled([("Note", each) for each in content.cautions])] if content.cautions else []
    answer = [_wrapped(" ".join(content.answer))] if content.answer else []
    tables = [_titled(each) for each in content.tables if not each.long and each.rows]
    facts = [labelled(content.facts)] if content.facts else []
    return "\n\n".join([content.title, *cautions, *answer, *tables, *facts])


def _titled(table: Table) -> str:
    return "\n".join(filter(None, [table.title, columns(table.header, table.rows, table.left), _wrapped(table.note)]))


def columns(header: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """Lay out cells in columns, the first `left` of them flush left. Nothing is cut."""
    from rich.cells import cell_len

    lines = [[printable(cell) for cell in line] for line in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]

    def padded(position: int, cell: str) -> str:
        fill = " " * (widths[position] - cell_len(cell))
        return cell + fill if position < left else fill + cell

    return "\n".join("  ".join(map(padded, range(len(line)), line)).rstrip() for line in lines)


def labelled(rows: Facts) -> str:
    indent = max(len(label) for label, _ in rows) + 2
    return "\n".join(label.ljust(indent) + _wrapped(text, indent) for label, text in rows)


def _wrapped(text: str, indent: int = 0) -> str:
    width = max(_NARROWEST, min(_WIDEST, shutil.get_terminal_size((_WIDEST, 0)).columns))
    wrapper = textwrap.TextWrapper(max(width - indent, _NARROWEST // 2), break_long_words=False, break_on_hyphens=False)
    return ("\n" + " " * indent).join(part for line in text.splitlines() for part in wrapper.wrap(line))
