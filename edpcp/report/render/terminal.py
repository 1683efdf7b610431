"""Content as plain text."""

from __future__ import annotations

import shutil
import textwrap
from collections.abc import Sequence

from edpcp.report.render.names import clipped
from edpcp.report.render.parts import Content, Facts, TextTable
from edpcp.support.console import printable
from edpcp.support.wording import some

_NARROWEST, _WIDEST = 60, 110  # columns, of wrapped text
_LONGEST_LABEL = 24  # letters
_GAP = "  "  # between columns


def as_text(content: Content, *, wrap: bool = True) -> str:
    """Return the title, the notes on the reading, the answer, the tables and the facts."""
    cautions = labelled([("Note", each) for each in content.cautions], wrap=wrap)
    tables = [_titled(each, wrap) for each in (*content.decision, *content.tables) if not each.long and each.rows]
    answer, facts = _lines(" ".join(content.answer), wrap), labelled(content.facts, wrap=wrap)
    return "\n\n".join(filter(None, [content.title, cautions, answer, *tables, facts]))


def _titled(table: TextTable, wrap: bool) -> str:
    lines = [
        [clipped(cell, _LONGEST_LABEL) if k in table.labels else cell for k, cell in enumerate(line)]
        for line in (table.header, *table.rows)
    ]
    crowded = _crowded_out(lines, table.labels, _screen_width() if wrap else _WIDEST)
    header, *rows = ([cell for k, cell in enumerate(line) if k not in crowded] for line in lines)
    lack = f"No room here for {some(lines[0][k] for k in crowded)}; see --plan or --report." if crowded else ""
    parts = [
        table.title,
        columns(header, rows, table.left - len(crowded)),
        _lines(table.note, wrap),
        _lines(lack, wrap),
    ]
    return "\n".join(filter(None, parts))


def _crowded_out(lines: Sequence[Sequence[str]], labels: range, room: int) -> list[int]:
    """Return the columns of labels that do not fit beside the other columns and the labels before them."""
    from rich.cells import cell_len

    widths = [max(cell_len(printable(cell)) for cell in column) + len(_GAP) for column in zip(*lines, strict=True)]
    room += len(_GAP) - sum(width for k, width in enumerate(widths) if k not in labels)
    crowded = []
    for column in labels:
        if widths[column] <= room:
            room -= widths[column]
        else:
            crowded.append(column)
    return crowded


def _screen_width() -> int:
    return shutil.get_terminal_size((_WIDEST, 0)).columns


def columns(header: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """Lay out cells in columns, the first `left` of them flush left. Nothing is cut."""
    from rich.cells import cell_len

    lines = [[printable(cell) for cell in line] for line in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]

    def padded(position: int, cell: str) -> str:
        fill = " " * (widths[position] - cell_len(cell))
        return cell + fill if position < left else fill + cell

    return "\n".join(_GAP.join(map(padded, range(len(line)), line)).rstrip() for line in lines)


def labelled(rows: Facts, *, wrap: bool = True) -> str:
    """Lay out (label, text) rows, with each text indented beyond the longest label."""
    indent = max((len(label) for label, _ in rows), default=0) + 2
    return "\n".join(label.ljust(indent) + _lines(text, wrap, indent) for label, text in rows)


def _lines(text: str, wrap: bool, indent: int = 0) -> str:
    lines = text.splitlines()
    if wrap:
        width = max(_NARROWEST, min(_WIDEST, _screen_width())) - indent
        wrapper = textwrap.TextWrapper(max(width, _NARROWEST // 2), break_long_words=False, break_on_hyphens=False)
        lines = [part for line in lines for part in wrapper.wrap(line)]
    return ("\n" + " " * indent).join(lines)
