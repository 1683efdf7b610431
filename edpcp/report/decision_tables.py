"""The arrays of a decision, and those of a given world, as tables with their labels.

A vector is a list. An array with more axes is a grid, whose columns are its last axis. A sparse array of any shape is a
list of the entries that are not zero.
"""

from __future__ import annotations

import datetime
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from edpcp.report.render.parts import TextTable
from edpcp.saa.view import ResultView
from edpcp.support.wording import counted

_SPARSE_SHARE = 0.25  # of an array's entries, at most, are not zero if it is sparse
_SPARSE_SIZE = 10  # entries, at least; a smaller array is always shown whole
_GRID_WIDTH = 90  # letters, which fit on a sheet of paper; a wider grid is split into blocks of columns
_MOST_COLUMNS = 500  # of a grid; an array with more is a list
_COLUMN_GAP = 2  # letters
_DIGITS = 8
_MOST_CELLS_IN_VIEW = 20_000
_ROWS_IN_A_PIECE = 5_000
# The limits of the terminal and the notebook:
_MOST_ARRAYS = 30
_MOST_BLOCKS = 2  # of one grid
_ROWS_IN_ALL = 120  # which the tables share, though each may have from `_FEWEST_ROWS` to `_MOST_ROWS`
_FEWEST_ROWS, _MOST_ROWS = 10, 40
_STORED_TIME = re.compile(r"(\d{4}-\d\d-\d\d)T(\d\d:\d\d:\d\d\S*)")


class _Array(NamedTuple):
    """A named array, with labels for each axis. An axis that was given none has its positions."""

    name: str
    values: np.ndarray
    axes: list[Sequence[Any]]


class Part(NamedTuple):
    """The decision, or what happens in the given world. `arrays` has the tables of each array, titled by its name.

    The single numbers come first, in one table with no title.
    """

    heading: str
    arrays: list[list[TextTable]]

    @property
    def tables(self) -> list[TextTable]:
        """The tables of all the arrays."""
        return [table for tables in self.arrays for table in tables]

    @property
    def is_very_large(self) -> bool:
        """Whether the tables have so many cells that a page would be slow to open with all of them in view."""
        return sum(len(table.header) * len(table.rows) for table in self.tables) > _MOST_CELLS_IN_VIEW

    def pieces(self) -> Iterator[TextTable]:
        """Yield the tables for a page, with very long ones in pieces that can be opened one at a time."""
        for table in self.tables:
            count = len(table.rows)
            for start in range(0, count, _ROWS_IN_A_PIECE):
                rows = table.rows[start : start + _ROWS_IN_A_PIECE]
                which = f" (rows {start + 1:,} to {start + len(rows):,} of {count:,})" if len(rows) < count else ""
                yield table._replace(title=table.title + which, rows=rows)

    def headed(self, table: TextTable) -> TextTable:
        """Return one of the tables with the heading in its title, so that it can stand alone."""
        return table._replace(title=f"{self.heading}: {table.title}" if table.title else self.heading)


def parts_of(view: ResultView) -> list[Part]:
    """Return every entry of the decision, and of the events and the second stage in a given world."""
    headings = {"decision": "The decision", "world": "In the given world"}
    return [Part(headings[part], _tables(arrays)) for part, arrays in _arrays(view).items() if arrays]


def whole_tables(view: ResultView) -> list[TextTable]:
    """Return all the tables, each with a title that says what it holds."""
    return [part.headed(table) for part in parts_of(view) for table in part.tables]


def short_tables(view: ResultView) -> tuple[list[TextTable], bool]:
    """Return as much of the tables as suits a terminal, and whether anything was left out."""
    shown, abridged = [], False
    for part in parts_of(view):
        kept = [part.headed(table) for tables in part.arrays[:_MOST_ARRAYS] for table in tables[:_MOST_BLOCKS]]
        most_rows = min(max(_ROWS_IN_ALL // len(kept), _FEWEST_ROWS), _MOST_ROWS)
        abridged |= len(kept) < len(part.tables) or any(len(table.rows) > most_rows for table in kept)
        shown += [_first_rows(table, most_rows) for table in kept]
        if left_out := part.arrays[_MOST_ARRAYS:]:
            shown[-1] = _noted(shown[-1], f"This leaves out {counted(len(left_out), 'more array')}.")
    return shown, abridged


def entry_rows(view: ResultView) -> tuple[list[str], list[list[Any]]]:
    """Return a header, and a row for every entry with all its digits, zeros included.

    Each axis, and each level of a MultiIndex, has a column. With a given world, the first column names the part.
    """
    parts = _arrays(view)
    entries = [
        ([part, array.name], list(itertools.chain.from_iterable(place)), value)
        for part, arrays in parts.items()
        for array in arrays
        for place, value in zip(_places(array), _listed(array.values), strict=True)
    ]
    depth = max((len(place) for _, place, _ in entries), default=0)
    header = ["part", "variable", *(f"index_{k + 1}" for k in range(depth)), "value"]
    rows = [[*names, *place, *[None] * (depth - len(place)), value] for names, place, value in entries]
    return (header, rows) if "world" in parts else (header[1:], [row[1:] for row in rows])


def label_text(label: Any) -> str:
    """Write a label. The levels of a MultiIndex are joined by commas."""
    return ", ".join(map(str, _levels(label)))


def number_text(value: Any) -> str:
    """Write an entry: a whole or a large number in full, and any other to eight significant digits."""
    if isinstance(value, int):
        return f"{value:,}"
    if not isinstance(value, float):  # A problem of the user's own may put anything in its decision.
        return str(value)
    return f"{value:,.0f}" if 10**_DIGITS <= abs(value) < 2**53 else f"{value + 0.0:,.{_DIGITS}g}"


def _arrays(view: ResultView) -> dict[str, list[_Array]]:
    """Return the arrays that have entries, under "decision" and, if one was given, "world"."""

    def labelled(name: str, values: np.ndarray) -> _Array:
        labels = view.labels.get(name) or [None] * values.ndim
        axes = [range(size) if axis is None else axis for axis, size in zip(labels, values.shape, strict=True)]
        return _Array(name, values, axes)

    parts = {"decision": view.result.decision}
    if world := view.world():
        parts["world"] = world[1]
    return {
        part: [labelled(name, np.asarray(values)) for name, values in by_name.items() if np.size(values)]
        for part, by_name in parts.items()
    }


def _levels(label: Any) -> list[int | float | str]:
    """Return the levels of a label as numbers or text. They are the same after JSON, which has no tuples or dates."""
    if isinstance(label, tuple | list):
        return [level for each in label for level in _levels(each)]
    if isinstance(label, int | float):
        return [label]
    text = label.isoformat() if isinstance(label, datetime.date) else str(label)
    if time := _STORED_TIME.fullmatch(text):
        return [f"{time[1]} {time[2]}".removesuffix(" 00:00:00")]
    return [text]


def _places(array: _Array) -> Iterator[tuple[list[Any], ...]]:
    """Yield the levels of each entry's labels, axis by axis."""
    return itertools.product(*(map(_levels, axis) for axis in array.axes))


def _listed(values: np.ndarray) -> list[Any]:
    """Return the entries in order as Python's own numbers, with 1 and 0 for true and false."""
    return (values.astype(int) if values.dtype == bool else values).ravel().tolist()


def _tables(arrays: list[_Array]) -> list[list[TextTable]]:
    tables = [_tables_of(array) for array in arrays if array.axes]
    if singles := [array for array in arrays if not array.axes]:
        values = [value for array in singles for value in _listed(array.values)]
        tables.insert(0, [_list_of("", ["Name"], [[array.name for array in singles]], values)])
    return tables


def _tables_of(array: _Array) -> list[TextTable]:
    axes, values = [list(map(label_text, axis)) for axis in array.axes], _listed(array.values)
    axis_names = {1: ["Entry"], 2: ["Row", "Column"]}.get(len(axes)) or [f"Axis {k}" for k in range(len(axes))]
    if len(axes) == 1 or len(axes[-1]) > _MOST_COLUMNS or _is_sparse(values):
        return [_list_of(array.name, axis_names, axes, values)]
    if isinstance(array.axes[-1], range):  # A bare position above a figure would read as another figure.
        axes[-1] = [f"Column {position}" for position in axes[-1]]
    return _grid_of(array.name, axis_names, axes, values)


def _is_sparse(values: list[Any]) -> bool:
    return len(values) >= _SPARSE_SIZE and len(values) - values.count(0) <= _SPARSE_SHARE * len(values)


def _list_of(title: str, axis_names: list[str], axes: list[list[str]], values: list[Any]) -> TextTable:
    """Return a row for each entry; of a sparse array, for each that is not zero."""
    sparse = _is_sparse(values)
    entries = zip(itertools.product(*axes), values, strict=True)
    rows = [[*place, number_text(value)] for place, value in entries if value != 0 or not sparse]
    if not rows:
        return TextTable(title, ["Entry", "Value"], [[f"all {len(values):,}", "0"]], 1)
    note = f"The other {len(values) - len(rows):,} of its {len(values):,} entries are 0." if sparse else ""
    return TextTable(title, [*axis_names, "Value"], rows, len(axes), note=note)


def _grid_of(title: str, axis_names: list[str], axes: list[list[str]], values: list[Any]) -> list[TextTable]:
    """Return a grid with a column for each label of the last axis, in blocks that each repeat the rows' labels."""
    *row_axes, columns = axes
    cells = np.array(list(map(number_text, values)), dtype=object).reshape(-1, len(columns))
    widths = [_width(label, column) for label, column in zip(columns, cells.T, strict=True)]
    blocks = list(_blocks(widths, _GRID_WIDTH - sum(map(_width, axis_names, row_axes))))
    tables = []
    for block in blocks:
        rows = [[*place, *row] for place, row in zip(itertools.product(*row_axes), cells[:, block], strict=True)]
        which = f" (columns {block.start + 1:,} to {block.stop:,} of {len(columns):,})" if len(blocks) > 1 else ""
        tables.append(TextTable(title + which, [*axis_names[:-1], *columns[block]], rows, len(row_axes)))
    return tables


def _width(header: str, cells: Iterable[str]) -> int:
    return max(len(header), *map(len, cells)) + _COLUMN_GAP


def _blocks(widths: list[int], room: int) -> Iterator[slice]:
    """Split columns into runs that fit the room. Long row labels can wrap, so they take half a sheet at most."""
    start, used = 0, 0
    for column, width in enumerate(widths):
        if used and used + width > max(room, _GRID_WIDTH // 2):
            yield slice(start, column)
            start, used = column, 0
        used += width
    yield slice(start, len(widths))


def _first_rows(table: TextTable, most: int) -> TextTable:
    if len(table.rows) <= most:
        return table
    return _noted(table._replace(rows=table.rows[:most]), f"Only {most} of the {len(table.rows):,} rows are shown.")


def _noted(table: TextTable, text: str) -> TextTable:
    return table._replace(note=f"{table.note} {text}".strip())
