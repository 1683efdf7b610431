"""Printing what a command found, and writing its files."""

from __future__ import annotations

import json
import shutil
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from edpcp.cli import process
from edpcp.errors import InputError

if TYPE_CHECKING:
    from edpcp.report.parts import Content


def table(header: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """Lay out cells in columns, the first `left` of them flush left. Nothing is cut."""
    from rich.cells import cell_len

    lines = [[process.printable(cell) for cell in line] for line in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]

    def padded(position: int, cell: str) -> str:
        fill = " " * (widths[position] - cell_len(cell))
        return cell + fill if position < left else fill + cell

    return "\n".join("  ".join(map(padded, range(len(line)), line)).rstrip() for line in lines)


def labelled(rows: Sequence[tuple[str, str]]) -> str:
    indent, width = (
        max(len(label) for label, _ in rows) + 2,
        max(60, min(110, shutil.get_terminal_size((110, 0)).columns)),
    )
    wrapper = textwrap.TextWrapper(width - indent, break_long_words=False, break_on_hyphens=False)

    def wrapped(text: str) -> str:
        return ("\n" + " " * indent).join(part for line in text.splitlines() for part in wrapper.wrap(line))

    return "\n".join(label.ljust(indent) + wrapped(text) for label, text in rows)


def deliver(found: Any, outputs: dict[str, Any]) -> None:
    """Write the files, then print. A failure in either does not lose the other."""
    from edpcp.report.content import content_of
    from edpcp.report.reading_content import reading_facts

    faults = []
    for name in ("plan", "report"):
        try:
            if name in outputs:
                _write(name, found, outputs[name])
        except InputError as error:
            faults.append(str(error))
    if outputs.get("json"):
        process.say(json.dumps(found.to_dict(), allow_nan=False))
    else:
        content = content_of(found)
        parts = [table(each.header, each.rows, each.left) for each in content.tables if not each.long]
        read = [labelled(reading_facts(each)) for each in content.readings]
        process.say("\n\n".join([*_around(content, parts), *read]))
    if faults:
        raise InputError("\n".join(faults))
    if getattr(found, "interrupted", False) or getattr(found, "stopped_by", None) == "interrupt":
        raise SystemExit(process.INTERRUPTED)


def show_reading(reading: dict[str, Any]) -> None:
    from edpcp.report.reading_content import reading_content

    content = reading_content(reading)
    parts = [f"{each.title}\n{table(each.header, each.rows, each.left)}" for each in content.tables]
    process.say("\n\n".join(_around(content, parts)))


def _around(content: Content, tables: list[str]) -> list[str]:
    """Return the title and the notes on the reading, then the tables, and then the facts."""
    above, below = (
        [labelled(rows)] if rows else [] for rows in ([("Note", each) for each in content.cautions], content.facts)
    )
    return [content.title, *above, *tables, *below]


def _write(name: str, found: Any, path: str) -> None:
    if name == "plan":
        from edpcp.scheduling import write_plan

        write_plan(found, path)
    else:
        from edpcp.report import write_report

        write_report(found, path)


def taken(options: dict[str, Any]) -> dict[str, Any]:
    """Remove the flags that say where the result goes, and return them."""
    return {name: options.pop(name) for name in ("json", "plan", "report") if name in options}
