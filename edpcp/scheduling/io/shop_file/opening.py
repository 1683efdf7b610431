"""Opening the tables that a shop file names. The columns that it does not name are hidden from the readers."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.header_units import split_unit
from edpcp.scheduling.io.headers import header_key
from edpcp.scheduling.io.matrices import as_table, stated_matrices
from edpcp.scheduling.io.options import TableLayout
from edpcp.scheduling.io.shop_file.lookups import joined
from edpcp.scheduling.io.standard import standard_table
from edpcp.scheduling.io.standard_projects import project_tables
from edpcp.scheduling.io.stated import Key, ShopFile, StatedTable
from edpcp.support.errors import InputError, suggestion
from edpcp.support.files import is_unicode
from edpcp.support.wording import LONG_LIST, some
from edpcp.tables import Score, Table, Workbook, read_table, read_workbook, split_sheet, text_of

NO_HEADER = "(no header)"  # stands for the blank header of a column of names, which a shop file calls ""
# A table cannot do without these, so a column with such a field's very name is taken for it without being named.
_INDISPENSABLE = {"jobs": ("job", "machine", "duration"), "routes": ("type", "machine", "duration")}


class TableOpener:
    """Opens tables by their sections in a shop file, and enters those sections in `reading.stated`."""

    def __init__(self, shop_file: ShopFile, reading: Reading) -> None:
        self._file, self._reading, self._options = shop_file, reading, reading.options
        self._books: dict[str, Workbook | None] = {}
        self.looked_up: list[Table] = []  # the other tables of the look-ups
        timed = "routes" if "routes" in shop_file.tables or reading.options.routes is not None else "jobs"
        self._role_of_matrices = timed if reading.options.layout == TableLayout.MATRICES else None

    def book(self, path: Any) -> Workbook | None:
        """Return the workbook at a path, which is read only once; or None for any other source."""
        if not isinstance(path, str):
            return None
        if path not in self._books:
            self._books[path] = read_workbook(path)
        return self._books[path]

    def open(self, role: str, source: Any, usual_score: Score) -> Table:
        """Return a table with its look-ups. A `source` from an option replaces the path in the file."""
        key, stated = ("tables", role), self._with_options(role, source)
        table = self._read(key, stated, usual_score)
        if stated.columns is not None:
            stated, table = _with_unnamed_column(stated, table)
            self._check_present(key, table, stated.named_columns())
        looked_up, shown, lookups = dict[str, str](), list(stated.show), []
        for number, lookup in enumerate(stated.lookups):
            at = (*key, "lookups", number)
            other = self._read(at, lookup, usual_score)
            self.looked_up.append(other)
            self._check_present(at, table, {("key", own): own for own in lookup.key})
            self._check_present(
                at, other, lookup.named_columns() | {("key", own): its for own, its in lookup.key.items()}
            )
            self._check_present(at, other, {("show", k): each for k, each in enumerate(lookup.show)})
            table, headers, as_written = joined(table, other, lookup, self._reading)
            lookups.append(as_written)
            looked_up |= {name: headers[header] for name, header in (lookup.columns or {}).items()}
            shown += [headers[header] for header in lookup.show]
        self._check_present(key, table, {("show", k): each for k, each in enumerate(stated.show)})
        table.role = role
        if stated.columns is not None:
            stated = replace(stated, columns=_indispensable(role, stated, table) | dict(stated.columns))
        self._reading.stated[role], self._reading.looked_up[role] = replace(stated, lookups=lookups), looked_up
        self._reading.shown[role] = shown
        return self._without_unnamed(table, stated, looked_up.values())

    def _with_options(self, role: str, source: Any) -> StatedTable:
        stated, options = self._file.tables[role], self._options
        if source is not None:
            path, sheet = split_sheet(os.fspath(source)) if isinstance(source, str | os.PathLike) else (source, None)
            is_alike = (
                isinstance(path, str) and os.path.splitext(path)[1].lower() == os.path.splitext(stated.path)[1].lower()
            )
            if not is_alike:  # What the file says of separators and sheets was for another format.
                stated = replace(stated, sheet=None, separator=None, encoding=None, header_row=None)
            stated = replace(stated, path=path, sheet=sheet or stated.sheet)
        if role == "jobs" and options.sheet:
            stated = replace(stated, sheet=options.sheet)
        chosen = self._chosen(role) if role in ("jobs", "routes", "history") else options.own_columns(role)
        lookups = [_overruled(each, chosen) for each in stated.lookups]
        return replace(_overruled(stated, chosen), lookups=[each for each in lookups if each.columns or each.show])

    def _chosen(self, role: str) -> dict[str, str]:
        """Return the header that an option names for each of a table's fields."""
        shared = self._options.history_columns() if role == "history" else self._options.job_columns()
        return shared | self._options.own_columns(role)

    def _read(self, key: Key, stated: StatedTable, usual_score: Score) -> Table:
        wanted = {header_key(each) for each in (*stated.named_columns().values(), *stated.key.values()) if each}

        def score(cells: Sequence[Any]) -> int:
            return len(wanted & {header_key(text_of(cell)) for cell in cells}) if wanted else usual_score(cells)

        is_own = (
            stated.path == self._file.tables[str(key[1])].path or len(key) > 2
            if isinstance(stated.path, str)
            else False
        )
        if is_own and not os.path.exists(stated.path):
            raise self._file.error((*key, "path"), f"there is no file {stated.path}")
        if len(key) == 2 and (stated.machine_sheet or key[1] == self._role_of_matrices):
            matrices = stated_matrices(self.book(stated.path), stated, self._reading)
            by_type = key[1] == "routes" and ("job" not in stated.columns if stated.columns else matrices.is_by_type)
            return as_table(matrices, "type" if by_type else "job", self._reading)
        if (book := self.book(stated.path)) is not None:
            try:
                sheet = book.sheet_named(stated.sheet) if stated.sheet else book.best_sheet(score)
            except InputError as error:
                raise self._file.error((*key, "sheet"), str(error)) from None
            return book.table(sheet, score, stated.header_row)
        if (project := project_tables(stated.path)) and key[-1] in project:
            return project[str(key[-1])]
        if key == ("tables", "jobs") and (standard := standard_table(stated.path)):
            return standard
        # A file that has since been saved as Unicode must not be read in the older encoding.
        encoding = (
            self._options.encoding or (stated.encoding and not is_unicode(stated.path) and stated.encoding) or None
        )
        table = read_table(
            stated.path, score, encoding=encoding, separator=stated.separator, header_row=stated.header_row
        )
        if stated.separator and len(table.header) == 1 < len(wanted):
            cause = f"{table.name} has no {stated.separator!r} in its header row, which reads: {table.header[0]:.200}"
            raise self._file.error((*key, "separator"), cause)
        return table

    def _check_present(self, section: Key, table: Table, named: dict[Key, str]) -> None:
        """Refuse a table that lacks a column which the file names, unless an option names another or leaves it out."""
        present = {header_key(each) for each in (*table.header, *self._options.ignored())}
        replaced = self._chosen(str(section[1]))
        missing = [
            str(
                self._file.error(
                    (*section, *key), f"{table.name} has no column {header!r}.{suggestion(header, table.header)}"
                )
            )
            for key, header in named.items()
            if header_key(header) not in present and not (key[0] == "columns" and key[1] in replaced)
        ]
        if missing:
            raise InputError("\n".join([*missing, f"The header row reads: {some(table.header, LONG_LIST)}"]))

    def _without_unnamed(self, table: Table, stated: StatedTable, looked_up: Iterable[str]) -> Table:
        """Hide the columns that no reader is to see."""
        ignored = set(map(header_key, stated.ignore))
        by_options = set(map(header_key, (self._options.columns or {}).values()))
        if stated.columns is None:
            return table.without([k for k, text in enumerate(table.header) if header_key(text) in ignored - by_options])
        used = by_options | set(map(header_key, (*stated.named_columns().values(), *looked_up)))
        return table.without([k for k, text in enumerate(table.header) if text and header_key(text) not in used])


def _overruled(stated: StatedTable, chosen: Mapping[str, str]) -> StatedTable:
    """Return a section without the columns for which options name others, and without the units of those."""
    if stated.columns is None:
        return stated
    gone = {name for name, text in stated.columns.items() if header_key(chosen.get(name, text)) != header_key(text)}
    return replace(
        stated,
        columns={name: text for name, text in stated.columns.items() if name not in gone},
        units={name: unit for name, unit in stated.units.items() if name not in gone},
        ignore=[*stated.ignore, *(stated.columns[name] for name in gone)],
    )


def _with_unnamed_column(stated: StatedTable, table: Table) -> tuple[StatedTable, Table]:
    """Give a header to the column that the file calls "", which is the first one that has cells and no header."""
    columns = stated.columns or {}
    width = max((len(row.cells) for row in table.rows), default=0)
    header = table.header + [""] * (width - len(table.header))
    if "" not in columns.values() or "" not in header:
        return stated, table
    header[header.index("")] = NO_HEADER
    columns = {name: text or NO_HEADER for name, text in columns.items()}
    return replace(stated, columns=columns), replace(table, header=header)


def _indispensable(role: str, stated: StatedTable, table: Table) -> dict[str, str]:
    taken: Collection[str] = set(map(header_key, (*stated.named_columns().values(), *stated.ignore)))
    free = {header_key(split_unit(text)[0]): text for text in table.header if header_key(text) not in taken}
    wanted = (name for name in _INDISPENSABLE.get(role, ()) if name not in stated.looked_up())
    return {name: free[name] for name in wanted if name in free}
