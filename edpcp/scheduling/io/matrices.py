"""A sheet of times beside a sheet of machines, rewritten as a table with a row for each job and step.

Both sheets have a row for each job, which begins with its name, and a column for each step.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from edpcp.scheduling.io.cells import NO_VALUE, Cells
from edpcp.scheduling.io.columns.machine_columns import CANNOT, NUMBERED_MACHINE, holds_numbers
from edpcp.scheduling.io.columns.totals import is_total
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.header_units import basis_of, split_unit
from edpcp.scheduling.io.headers import JOB_FIELDS, Vocabulary, header_key
from edpcp.scheduling.io.stated import StatedTable
from edpcp.scheduling.shop.names import Names
from edpcp.support.console import quoted
from edpcp.support.doubt import Ambiguity, extended, refuse
from edpcp.support.errors import InputError
from edpcp.support.wording import some
from edpcp.tables import Row, Table, Workbook, text_of

NO_WORKBOOK = "--layout matrices needs a workbook, with a sheet of times and a sheet of machines"
_OF_A_JOB = {"release", "due", "weight", "priority", "quantity", "type", "status", "job_status", "after"}
_OFFER = {"--layout": "matrices"}
_USUAL = Vocabulary(JOB_FIELDS, {})
_NUMBER = re.compile(r"\d+")
_FRACTION = re.compile(r"\d*[.,:]\d*[1-9]\d*")
_A_PERIOD = re.compile(r"(?i)\w[ _]+(week|day|second)$")  # as in "This week", which states no unit
_TOP = 100  # rows among which the header is sought


class Matrices(NamedTuple):
    """The two sheets. `steps` pairs their columns, in the order of the steps, and `names` their columns of names."""

    times: Table
    machines: Table
    steps: list[tuple[int, int]]
    names: tuple[int, int]

    @property
    def sheets(self) -> tuple[str, str]:
        """The names of the sheet of times and of the sheet of machines."""
        return self.times.sheet or "", self.machines.sheet or ""

    @property
    def is_by_type(self) -> bool:
        """Whether a header says that the rows are types of job."""
        headers = (table.header[k] for table, k in zip((self.times, self.machines), self.names, strict=True))
        return "type" in _fields(headers, _USUAL)

    @property
    def is_likely(self) -> bool:
        """Whether the machines look like machines: names, or numbers that count up and vary less than the times."""
        times = _texts(self.times, (own for own, _ in self.steps))
        machines = _texts(self.machines, (its for _, its in self.steps))
        if not all(map(str.isdecimal, machines)):
            return not any(holds_numbers(self.machines, its) for _, its in self.steps)
        counts_up = max(map(float, machines), default=0) <= len(machines)
        return counts_up and len(machines) < len(times) and not _units(self.machines, self.names[1], ())


def pairs_in(book: Workbook, sheets: Iterable[str], reading: Reading) -> list[Matrices]:
    """Return each way to take two of a workbook's sheets for the times and the machines."""
    tables = [_matrix(book, name) for name in book.visible(sheets) if _widest(book, name) > 1]
    ignored = set(map(header_key, reading.options.ignored()))
    found = (_paired(times, machines, ignored) for times, machines in itertools.permutations(tables, 2))
    return [each for each in found if each is not None]


def matrices_notes(pairs: list[Matrices]) -> list[str]:
    """Return a note that offers the layout, if some pair of sheets is likely to have it."""
    return [
        f"In {each.times.source}, the sheet {each.times.sheet} looks like the time of each step, and "
        f"{each.machines.sheet} like its machine. --layout matrices reads them so."
        for each in pairs
        if each.is_likely
    ][:1]


def offering_matrices(error: InputError, pairs: list[Matrices], reading: Reading) -> InputError:
    """Return the refusal of a workbook that may hold matrices. If it likely does, other offers would misread it."""
    if reading.options.sheet is None and (notes := matrices_notes(pairs)):
        return Ambiguity(f"{notes[0]} If a sheet is a job table by itself, name it with --sheet.", _OFFER)
    return extended(error, "If one sheet has each step's time and another its machine, give --layout matrices.")


def find_matrices(book: Workbook | None, sheets: Iterable[str], times: str | None, reading: Reading) -> Matrices:
    """Return the two matrices among some sheets. Unless the sheet of `times` is named, a note says which is which."""
    if book is None:
        raise InputError(NO_WORKBOOK)
    named = times and book.sheet_named(times)
    pairs = [each for each in pairs_in(book, sheets, reading) if named in (None, each.times.sheet)]
    if not pairs:
        first = f"the sheet {named}" if named else "a sheet"
        raise InputError(
            f"--layout matrices needs {first} of {book.name} to hold times, and another to hold machines. Both need "
            "the same steps as their header row, such as Step 1 and Step 2, and the same names in their first column"
        )
    pairs = [each for each in pairs if each.is_likely] or pairs
    if len(rivals := dict.fromkeys(each.sheets[0] for each in pairs)) > 1:
        raise Ambiguity(
            f"{book.name}: each of the sheets {some(rivals)} could hold the times; "
            f"name that one, as in {quoted(f'{book.name}:{next(iter(rivals))}')}",
            *({book.name: f"{book.name}:{name}"} for name in rivals),
        )
    if len(pairs) > 1:
        others = some(each.sheets[1] for each in pairs)
        raise InputError(f"{book.name}: each of the sheets {others} could hold the machines; --ignore all but one")
    times, machines = pairs[0].sheets
    if not (named and pairs[0].is_likely):
        reading.notes.append(
            f"The sheet {times} was read as each step's time, and {machines} as its machine. "
            f"To say which sheet has the times, name it, as in {quoted(f'{book.name}:{times}')}."
        )
    return pairs[0]


def stated_matrices(book: Workbook | None, stated: StatedTable, reading: Reading) -> Matrices:
    """Return the matrices of a section in a shop file. What the section leaves out is found as without one."""
    if book is None or not (stated.sheet and stated.machine_sheet):
        return find_matrices(book, book.sheets if book else (), stated.sheet, reading)
    times, machines = (_matrix(book, book.sheet_named(name)) for name in (stated.sheet, stated.machine_sheet))
    steps = [(_place(times, own), _place(machines, its)) for own, its in stated.steps.items()]
    steps = steps or _common_steps(times, machines, set(map(header_key, stated.ignore)))
    if not steps or (names := _name_columns(times, machines, steps)) is None:
        raise InputError(f"{times.name} and the sheet {machines.sheet} need the same steps, and rows of the same names")
    return Matrices(times, machines, steps, names)


def sheet_of_jobs(book: Workbook, sheets: Iterable[str], matrices: Matrices, reading: Reading) -> str | None:
    """Return a further sheet that says more about the matrices' jobs, such as their due dates."""
    vocabulary = Vocabulary(JOB_FIELDS, reading.options.columns_among(JOB_FIELDS))
    names, found = _texts(matrices.times, matrices.names[:1]), []
    for sheet in book.visible(sheets):
        fields = _fields(map(text_of, book.header(sheet, vocabulary.score)), vocabulary)
        if sheet not in matrices.sheets and fields & _OF_A_JOB and "machine" not in fields:
            table = book.table(sheet, vocabulary.score)
            if any(names & _texts(table, [k]) for k in range(len(table.header))):
                found.append(sheet)
    if len(found) > 1:
        raise InputError(f"{book.name}: each of the sheets {some(found)} could list the jobs; --ignore all but one")
    return next(iter(found), None)


def as_table(matrices: Matrices, owner: str, reading: Reading) -> Table:
    """Return a row for each step, whose names are under the header `owner`. Further columns of the times come along."""
    times, machines, steps, names = matrices
    own_rows, its_rows = (_named_rows(table, k) for table, k in zip((times, machines), names, strict=True))
    own_cells = Cells(times, [own for own, _ in steps], *reading.conventions(times))
    its_cells = Cells(machines, (), None, None, own_cells.faults)
    further = [k for k in _other_columns(times, [own for own, _ in steps]) if k != names[0] and times.header[k]]
    known, rows = Names(list(its_rows)), []
    for name, row in own_rows.items():
        if (other := its_rows.pop(known.spelling(name), None)) is None:
            own_cells.fault(row, None, f"the sheet {machines.sheet} has no row for {name!r}")
            continue
        route = [(k, step) for k, step in enumerate(steps, 1) if _is_step(own_cells, row, its_cells, other, step)]
        if not route:
            own_cells.fault(row, None, f"{name!r} has no step")
        for number, (own, its) in route:
            cells = [name, str(number), its_cells.text(other, its), Cells.raw(row, own)]
            rows.append(Row(row.line, [*cells, *(Cells.raw(row, k) for k in further)]))
    for name, other in its_rows.items():
        its_cells.fault(other, None, f"the sheet {times.sheet} has no row for {name!r}")
    refuse(own_cells.faults)
    _enter(matrices, reading)
    header = [owner, "operation", "machine", _duration_header(matrices), *(times.header[k] for k in further)]
    return replace(times, header=header, rows=rows, notes=times.notes + machines.notes, indents={})


def _is_step(times: Cells, row: Row, machines: Cells, other: Row, step: tuple[int, int]) -> bool:
    """Say whether a job has a step, and report its faults here, where the step's own header is known."""
    own, its = step
    has_time = text_of(Cells.raw(row, own)).lower() not in CANNOT
    if Cells.blank(other, its):
        if has_time and not times.is_zero(Cells.raw(row, own)):
            machines.fault(other, its, f"it is blank, but the sheet {times.table.sheet} gives this step a time")
        return False
    if has_time:
        times.span(row, own, "hours", "hours")
    else:
        times.fault(row, own, f"it is blank, but the sheet {machines.table.sheet} gives this step a machine")
    return True


def _enter(matrices: Matrices, reading: Reading) -> None:
    """Record how the matrices were read, for the account and for a shop file."""
    times, machines, steps, names = matrices
    headers = {times.header[own]: machines.header[its] for own, its in steps}
    reading.matrices = StatedTable(path=times.source, sheet=times.sheet, machine_sheet=machines.sheet, steps=headers)
    reading.taken.append(
        f"The steps are {some(headers)}, in that order. The sheet {times.sheet} has their times, "
        f"and {machines.sheet} their machines."
    )
    known = set(map(header_key, (*times.header, *reading.options.ignored())))
    others = (machines.header[k] for k in _other_columns(machines, [its for _, its in steps]) if k != names[1])
    if unused := [repr(text) for text in others if text and header_key(text) not in known]:
        reading.notes.append(f"The sheet {times.sheet} has no times for {some(unused)} of {machines.name}.")


def _duration_header(matrices: Matrices) -> str:
    """Return a header that states what the sheet does: the times' unit, and whether they are for each piece."""
    times, steps = matrices.times, [own for own, _ in matrices.steps]
    units = _units(times, matrices.names[0], steps)
    if len(units) > 1:
        raise InputError(f"{times.name} states several units ({some(sorted(units))}); give all its times in one")
    bases = set(map(basis_of, _labels(times, matrices.names[0], steps)))
    return " ".join(["duration", *(f"({unit})" for unit in units), *(f"per {each}" for each in bases & {"piece"})])


def _labels(table: Table, corner: int, steps: Iterable[int]) -> list[str]:
    titles = [text for text in (table.sheet or "", table.title) if not _A_PERIOD.search(text)]
    return [*titles, *(table.header[k] for k in (corner, *steps))]


def _units(table: Table, corner: int, steps: Iterable[int]) -> set[str]:
    return {unit for text in _labels(table, corner, steps) if (unit := split_unit(text)[1])}


def _filled(cells: Sequence[Any]) -> int:
    return sum(cell != "" for cell in cells)


def _widest(book: Workbook, sheet: str) -> int:
    return max(map(_filled, book.sheets[sheet][:_TOP]), default=0)


def _matrix(book: Workbook, sheet: str) -> Table:
    """Return a sheet whose header is its first row that is too wide for a title."""
    widest = _widest(book, sheet)
    return book.table(sheet, lambda cells: _filled(cells) > max(1, widest / 2))


def _fields(headers: Iterable[str], vocabulary: Vocabulary) -> set[str]:
    return {found[0] for found in map(vocabulary.meaning, headers) if found}


def _texts(table: Table, columns: Iterable[int]) -> set[str]:
    return {text_of(Cells.raw(row, k)).casefold() for k in columns for row in table.rows} - set(NO_VALUE)


def _other_columns(table: Table, steps: Sequence[int]) -> list[int]:
    """Return the columns that are filled, and neither steps nor totals."""
    taken = set(steps)
    others = (k for k, text in enumerate(table.header) if k not in taken and not is_total(text))
    return [k for k in others if not all(Cells.blank(row, k) for row in table.rows)]


def _place(table: Table, header: str) -> int:
    keys = list(map(header_key, table.header))
    if header_key(header) not in keys:
        raise InputError(f"{table.name} has no column {header!r}. Its header reads: {some(filter(None, table.header))}")
    return keys.index(header_key(header))


def _named_rows(table: Table, column: int) -> dict[str, Row]:
    rows: dict[str, Row] = {}
    cells = Cells(table, (), None, None)
    for row in (each for each in table.rows if not is_total(Cells.raw(each, column))):
        if not (name := cells.text(row, column)):
            cells.fault(row, column, "it is blank")
        elif rows.setdefault(name, row) is not row:
            cells.fault(row, column, f"{name!r} is also in row {rows[name].line}")
    refuse(cells.faults)
    return rows


def _paired(times: Table, machines: Table, ignored: set[str]) -> Matrices | None:
    steps = _common_steps(times, machines, ignored)
    if not steps or (names := _name_columns(times, machines, steps)) is None:
        return None
    is_timed = all(holds_numbers(times, own) or not _texts(times, [own]) for own, _ in steps)
    has_fractions = any(map(_FRACTION.fullmatch, _texts(machines, (its for _, its in steps))))
    return Matrices(times, machines, steps, names) if is_timed and not has_fractions else None


def _common_steps(times: Table, machines: Table, ignored: set[str]) -> list[tuple[int, int]]:
    """Pair the columns that have one header, or else one number in their headers, as "Time 1" and "Machine 1" do."""
    own, its = (_step_headers(table, ignored) for table in (times, machines))
    if steps := _matched({k: header_key(split_unit(text)[0]) for k, text in own.items()}, its):
        return steps
    if any(map(NUMBERED_MACHINE.fullmatch, own.values())):  # Such times are by machine, and not by step.
        return []
    numbers = [{k: "".join(_NUMBER.findall(text)) for k, text in each.items()} for each in (own, its)]
    return _matched(*numbers)


def _matched(own: Mapping[int, str], its: Mapping[int, str]) -> list[tuple[int, int]]:
    places = {header_key(split_unit(text)[0]): k for k, text in its.items() if text}
    steps = [(k, places[key]) for k, key in own.items() if key in places]
    return steps if len({its for _, its in steps}) == len(steps) else []


def _step_headers(table: Table, ignored: set[str]) -> dict[int, str]:
    headers = {k: table.header[k] for k in _other_columns(table, ())[1:]}
    return {
        k: text
        for k, text in headers.items()
        if text and header_key(text) not in ignored and not _fields([text], _USUAL) & {"job", *_OF_A_JOB}
    }


def _name_columns(times: Table, machines: Table, steps: list[tuple[int, int]]) -> tuple[int, int] | None:
    """Return the first two columns that are no steps, and that have mostly the same names, each for one row."""
    own_steps, its_steps = zip(*steps, strict=True)
    own = {k: _texts(times, [k]) for k in _other_columns(times, own_steps)}
    its = {k: _texts(machines, [k]) for k in _other_columns(machines, its_steps)}
    fewest = min(len(times.rows), len(machines.rows))
    return next(((j, k) for j in own for k in its if 2 * len(own[j] & its[k]) >= max(1, fewest)), None)
