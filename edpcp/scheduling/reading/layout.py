"""The three layouts of a job table, brought to one: an entry for each job and machine."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from numbers import Integral
from typing import Any, NamedTuple

from edpcp.errors import InputError, some
from edpcp.scheduling.reading.cells import Cells
from edpcp.scheduling.reading.headers import Vocabulary, key_of, split_unit
from edpcp.scheduling.reading.options import ShopOptions
from edpcp.tables import Row, Table, text_of

PAIR_FIELDS = ("duration", "cost", "sd", "cv", "low", "mode", "high", "cost_sd")
_NOT_MACHINES = re.compile(
    r"(?i)^(qty|quantity|priority|notes?|comments?|customer|description|status|set-?up|lead|total|)$|date$|^weight\b"
)
_CANNOT = {"", "-", "–", "—", "x", "n/a", "na"}
_NUMBERED = re.compile(r"(?i)(m|machine|line|station)[ _#-]*(\d+|\b\w)")
Columns = dict[str, int]


class Entry(NamedTuple):
    row: Row
    job: str
    machine: str
    columns: Columns


class Layout:
    """`machines` gives each machine's columns. It is empty where a column names each row's machine."""

    def __init__(self, table: Table, vocabulary: Vocabulary, options: ShopOptions) -> None:
        self.table, self.columns = table, vocabulary.columns(table.name, table.header)
        self.notes: list[str] = []
        self.machines: dict[str, Columns] = {}
        columns, given = self.columns, options.machines
        timed = "duration" in columns or {"low", "high"} <= set(columns)
        listed: Any = [given] if isinstance(given, str) else given
        names = None if given is None or isinstance(given, Integral) else [str(each) for each in listed]
        if "machine" in columns and given is not None:
            raise InputError(
                f"{table.name} names its machines in the column {table.header[columns['machine']]!r}; "
                "leave out --machines"
            )
        if "machine" not in columns and timed and given is not None:
            self.machines = dict.fromkeys(names or [f"M{k + 1}" for k in range(given)], columns)  # type: ignore[arg-type]
        elif "machine" not in columns and not timed and {"job", "due"} <= set(columns):
            self.machines = self._machine_columns(vocabulary, names)
            if isinstance(given, Integral) and self.machines and given != len(self.machines):
                raise InputError(f"{table.name} has columns for {some(self.machines)}, which is not --machines {given}")
        missing = [name for name in ("job", "due") if name not in columns] + ["duration"] * (
            not timed and not self.machines
        )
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
        self._wide = not timed
        used = {k for each in (columns, *self.machines.values()) for k in each.values()}
        if ignored := [text for k, text in enumerate(table.header) if text and k not in used]:
            self.notes.append(f"These columns were not used: {some(ignored)}.")

    def numeric_columns(self) -> set[int]:
        return {
            k
            for each in (self.columns, *self.machines.values())
            for name, k in each.items()
            if name not in ("job", "machine", "type")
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
        job, spellings = "", dict[str, str]()
        for row in self.table.rows:
            name, undated = (text_of(cells.raw(row, self.columns["job"])), cells.raw(row, self.columns["due"]) == "")
            machine = text_of(cells.raw(row, self.columns.get("machine")))
            machine = spellings.setdefault(machine.casefold(), machine)
            if (
                name.lower().rstrip(":") in ("total", "totals", "sum")
                and not machine
                and (undated or row is self.table.rows[-1])
            ):
                self.notes.append(f"Row {row.line} was skipped as a total.")
                continue
            # Merged cells leave a job's name and dates on its first row alone.
            job = name or (job if undated and machine else "")
            if not cells.check_width(row):
                continue
            if not job or not (machine or self.machines):
                cells.fault(row, self.columns["machine" if job else "job"], "it is blank")
                continue
            able = {
                name: columns for name, columns in self.machines.items() if not (self._wide and _cannot(row, columns))
            }
            if self.machines and not able:
                cells.fault(row, None, f"job {job!r} has no duration on any machine")
            yield from (Entry(row, job, *each) for each in (able if self.machines else {machine: self.columns}).items())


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
