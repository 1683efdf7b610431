"""The three layouts of a job table, brought to one: an entry for each job, operation and machine."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from numbers import Integral
from typing import Any, NamedTuple

from edpcp.errors import InputError, some
from edpcp.scheduling.reading.cells import Cells
from edpcp.scheduling.reading.headers import LOOSE_NUMBERS, Vocabulary, key_of, split_unit
from edpcp.scheduling.reading.options import ShopOptions
from edpcp.tables import Row, Table, text_of

PAIR_FIELDS = ("duration", "cost", "sd", "cv", "low", "mode", "high", "cost_sd", "setup", "wait")
_TEXT_FIELDS = ("job", "machine", "type", "operation", "after", "status", "job_status", "priority", "quantity")
_NOT_MACHINES = re.compile(
    r"(?i)^(qty|quantity|priority|notes?|comments?|customer|description|costs?|status|set-?up|lead|total|)$|date$|^weight\b"
)
_CANNOT = {"", "-", "–", "—", "x", "n/a", "na"}
_NUMBERED = re.compile(r"(?i)(m|machine|line|station)[ _#-]*(\d+|\b\w)")
Columns = dict[str, int]


class Entry(NamedTuple):
    row: Row
    job: str
    operation: str
    machine: str
    columns: Columns


class Layout:
    """`machines` gives each machine's columns. It is empty where a column names each row's machine.

    `owner` is the column whose operations these are: "job", or "type" in a table of routes. Where such a table has
    them, the job table is `routed`, and needs no durations.
    """

    def __init__(
        self, table: Table, vocabulary: Vocabulary, options: ShopOptions, *, owner: str = "job", routed: bool = False
    ) -> None:
        self.table, self.columns, self.owner = table, vocabulary.columns(table.name, table.header), owner
        self.notes: list[str] = []
        self.machines: dict[str, Columns] = {}
        listed = options.machines if isinstance(options.machines, list | tuple) else ()
        self.columns = {name: k for name, k in self.columns.items() if table.header[k] not in listed}
        if "operation" in self.columns and owner in self.columns and "operation" not in vocabulary.chosen:
            self._prefer_numbers()
        self._routed, timed = routed, "duration" in self.columns or {"low", "high"} <= set(self.columns)
        self._wide = not timed
        if routed and timed:
            raise InputError(
                f"{table.name} has durations of its own, and so do the routes; leave out --routes, or --ignore them"
            )
        if routed:  # The routes have all the figures of an operation.
            self.columns = {name: k for name, k in self.columns.items() if name not in PAIR_FIELDS}
        else:
            self._find_machines(vocabulary, options.machines, timed=timed)
        self._check_complete(timed=timed)
        used = {k for each in (self.columns, *self.machines.values()) for k in each.values()}
        if ignored := [text for k, text in enumerate(table.header) if text and k not in used]:
            self.notes.append(f"These columns{' of the routes' * (owner == 'type')} were not used: {some(ignored)}.")

    def _prefer_numbers(self) -> None:
        """Take a column such as "step" in place of named operations, if each of its numbers stands for one of them."""

        def texts(column: int) -> list[str]:
            return [text_of(Cells.raw(row, column)) for row in self.table.rows]

        owners, names = texts(self.columns[self.owner]), texts(self.columns["operation"])
        for column, header in enumerate(self.table.header):
            if key_of(header) in LOOSE_NUMBERS and not all(map(str.isdecimal, filter(None, names))):
                numbers = texts(column)
                steps = set(zip(owners, numbers, strict=True))
                if all(map(str.isdecimal, numbers)) and len(steps) == len(
                    set(zip(owners, numbers, names, strict=True))
                ):
                    self.columns["operation"] = column
                    return

    def _find_machines(self, vocabulary: Vocabulary, given: Any, *, timed: bool) -> None:
        table, columns = self.table, self.columns
        listed: Any = [given] if isinstance(given, str) else given
        names = None if given is None or isinstance(given, Integral) else [str(each) for each in listed]
        if "machine" in columns and given is not None:
            raise InputError(
                f"{table.name} names its machines in the column {table.header[columns['machine']]!r}; "
                "leave out --machines"
            )
        if "machine" not in columns and timed and given is not None:
            self.machines = dict.fromkeys(names or [f"M{k + 1}" for k in range(given)], columns)
        elif "machine" not in columns and not timed and self.owner in columns:
            self.machines = self._machine_columns(vocabulary, names)
            if isinstance(given, Integral) and self.machines and given != len(self.machines):
                raise InputError(f"{table.name} has columns for {some(self.machines)}, which is not --machines {given}")

    def _check_complete(self, *, timed: bool) -> None:
        table, columns = self.table, self.columns
        missing = [name for name in [self.owner] + ["type"] * self._routed if name not in columns]
        missing += ["duration"] * (not (timed or self.machines or self._routed))
        faults = [
            f"{table.name}: there is no {name} column; add one, or name it with --column {name}=NAME"
            for name in missing
        ]
        if timed and "machine" not in columns and not self.machines:
            faults.append(
                f"{table.name}: there is no machine column; add one, or give --machines N for N identical machines"
            )
        if faults:
            raise InputError(
                "\n".join([*faults, f"The header row reads: {some((each[:30] for each in table.header), 15)}"])
            )

    def numeric_columns(self) -> set[int]:
        return {
            k
            for each in (self.columns, *self.machines.values())
            for name, k in each.items()
            if name not in _TEXT_FIELDS
        }

    def _machine_columns(self, vocabulary: Vocabulary, names: list[str] | None) -> dict[str, Columns]:
        table = self.table
        if repeated := [text for text, count in Counter(table.header).items() if text and count > 1]:
            raise InputError(f"{table.name}: the column {repeated[0]!r} appears twice; rename or remove one")
        found: dict[str, Columns] = {}  # by the machine's name without case or spaces
        shown: dict[str, str] = {}
        bare: list[str] = []
        for column, text in enumerate(table.header):
            if column in self.columns.values():
                continue
            listed, name = text in (names or ()), split_unit(text)[0] if split_unit(text)[1] else text
            field, name = ("", text) if listed else _field_and_machine(name, vocabulary) or ("", name)
            other = _NOT_MACHINES.search(name) and name not in (names or ())
            if other or not (field or listed or _NUMBERED.fullmatch(name) or self._holds_numbers(column)):
                continue
            bare += [name] * (not field)
            found.setdefault(key_of(name) or name, {}).setdefault(field or "duration", column)
            if field in ("", "duration", "low"):
                shown[key_of(name) or name] = name
        if names is None:
            self._check_clear(list(shown.values()), bare)
        keys = list(shown) if names is None else [key_of(name) or name for name in names]
        if unknown := [name for name, key in zip(names or (), keys, strict=False) if key not in shown]:
            raise InputError(f"{table.name} has no column of durations for the machine {unknown[0]!r}")
        if keys and (stray := [column for key in found.keys() - shown.keys() for column in found[key].values()]):
            raise InputError(
                f"{table.name}: the column {table.header[min(stray)]!r} is for no machine "
                f"of {some(shown.values())}; rename or remove it"
            )
        machines = {shown[key]: self.columns | found[key] for key in keys}
        if 0 < len(free := [name for name, each in machines.items() if "cost" not in each]) < len(machines):
            raise InputError(
                f"{table.name}: some machines have a cost column, but {free[0]!r} has none; add 'cost {free[0]}'"
            )
        return machines

    def _check_clear(self, candidates: list[str], bare: list[str]) -> None:
        likeliest = list(filter(_NUMBERED.fullmatch, candidates)) or bare
        if 0 < len(likeliest) < len(candidates):
            raise InputError(
                f"{self.table.name}: of the columns {some(candidates)}, it is not clear which are machines; "
                f"list them, as in --machines {','.join(likeliest)}"
            )
        if not all(map(_NUMBERED.fullmatch, bare)):
            self.notes.append(f"Read as machines: {some(bare)}. If one is not, list the others with --machines.")

    def _holds_numbers(self, column: int) -> bool:
        cells = [text for row in self.table.rows if (text := text_of(Cells.raw(row, column)).lower()) not in _CANNOT]
        return 2 * sum(
            bool(re.fullmatch(r"[+-]?[\d.,:]+(e[+-]?\d+)? ?([a-z]{0,7}|h ?\d\dm?)", text)) for text in cells
        ) >= max(1, len(cells))

    def entries(self, cells: Cells) -> Iterator[Entry]:
        """Yield an entry for each machine that a row names, or one with no machine if it names none."""
        columns, job, operation, spellings = self.columns, "", "", dict[str, str]()
        for row in self.table.rows:
            name, step, machine = (cells.text(row, columns.get(each)) for each in (self.owner, "operation", "machine"))
            machine, undated = (
                spellings.setdefault(machine.casefold(), machine),
                not cells.text(row, columns.get("due")),
            )
            total = name.lower().rstrip(":") in ("total", "totals", "sum")
            if total and not machine and (undated or row is self.table.rows[-1]):
                self.notes.append(f"Row {row.line} was skipped as a total.")
                continue
            # Merged cells leave a job's name and dates, or a step's name, on its first row alone.
            job = name or (job if undated and (machine or step) else "")
            operation = step or ("" if name else operation)
            if not cells.check_width(row, ", " + ";" * ("after" in columns)):
                continue
            if not job:
                cells.fault(row, columns[self.owner], "it is blank")
                continue
            able = {name: each for name, each in self.machines.items() if not (self._wide and _cannot(row, each))}
            yield from (Entry(row, job, operation, *each) for each in (able or {machine: columns}).items())


def _cannot(row: Row, columns: Columns) -> bool:
    cell: Any = Cells.raw(row, columns.get("duration", columns.get("low")))
    return isinstance(cell, str) and cell.lower() in _CANNOT


def _field_and_machine(header: str, vocabulary: Vocabulary) -> tuple[str, str] | None:
    """Read a header such as "cost M1", "M1 duration", "sd (Lathe)" or "Mill cost (EUR)"."""
    for text in (split_unit(header)[0], header):
        for gap in list(re.finditer(r"[\s_:(]+", text))[:6]:
            left, right = text[: gap.start()], text[gap.end() :].removesuffix(")")
            for label, machine in ((left, re.sub(r"^on ", "", right)), (right, left)):
                if machine and (found := vocabulary.meaning(label)) and found[0] in PAIR_FIELDS:
                    return found[0], machine
    return None
