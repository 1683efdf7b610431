"""The columns that say what an operation holds beside its machine, and the demands in each row."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from edpcp.scheduling.io.cells import Cells
from edpcp.scheduling.io.columns.machine_columns import holds_numbers
from edpcp.scheduling.io.columns.machine_lists import MachineLists, is_exported
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.headers import EXPORTED_RANK, Vocabulary, is_empty
from edpcp.scheduling.shop.demands import CREW, DEMAND_FIELDS, counted_demand, needs_in
from edpcp.scheduling.shop.guesses import Guess
from edpcp.scheduling.shop.names import Names
from edpcp.scheduling.shop.records import Demand
from edpcp.support.console import quoted
from edpcp.support.errors import InputError
from edpcp.support.wording import some
from edpcp.tables import Row, Table, text_of

_YES_OR_NO = {"", "yes", "no", "y", "n", "true", "false", "x"}
_NOBODY, _UNDECIDED = {"no", "false", "0", "nobody"}, {"tbd", "tba", "tbc", "any", "anyone", "unassigned", "?"}


def without_demands(
    columns: Mapping[str, int], table: Table, vocabulary: Vocabulary, reading: Reading
) -> dict[str, int]:
    """Return the columns without those of demands that could as well hold a machine's durations."""
    doubtful = {name for name in DEMAND_FIELDS if name not in vocabulary.chosen and "machine" not in columns}
    doubtful -= {CREW} & set(map(str.casefold, reading.settings.counts))
    return {name: k for name, k in columns.items() if not (name in doubtful and holds_numbers(table, k))}


def demand_columns(
    found: Mapping[str, int], table: Table, vocabulary: Vocabulary, reading: Reading, *, has_machines: bool
) -> dict[str, int]:
    """Return those of the `found` columns that are to be read as demands. The others count as not used."""
    columns = {name: k for name, k in found.items() if name in DEMAND_FIELDS}
    if reading.planning.aborts:
        if filled := [repr(table.header[k]) for k in columns.values() if not is_empty(table.rows, k)]:
            reading.notes.append(f"The abort policy plans machines alone, so it leaves out {some(filled)}.")
        reading.has_left_out_demands |= bool(columns)
        return {}

    def is_read(name: str, column: int) -> bool:
        header, (_, rank) = table.header[column], vocabulary.meaning(table.header[column]) or ("", 0)
        if name in vocabulary.chosen or is_empty(table.rows, column):
            return True
        if {text_of(Cells.raw(row, column)).lower() for row in table.rows} <= _YES_OR_NO:
            return False
        if name == "crew" and has_machines and Names([*reading.settings.counts, *reading.counts]).find(CREW) is None:
            if holds_numbers(table, column):
                offer = f"If {header!r} is the number of people that a row needs, say how many there are"
                reading.notes.append(f"{offer}, as in --capacity {CREW}=4.")
            return False
        if name not in ("crew", "needs") and holds_numbers(table, column):
            reading.guess(
                Guess.NUMBERED_RESOURCES,
                f"Each number in {header!r} was read as the name of one person or tool. If it is a number of people, "
                f"give --column {quoted(f'crew={header}')} and --capacity {CREW}=N.",
            )
        return not (has_machines and rank >= EXPORTED_RANK)

    return {name: column for name, column in columns.items() if is_read(name, column)}


class DemandCells:
    """Reads the demands in the rows of one table."""

    def __init__(self, rows: Sequence[Row], columns: Mapping[str, int], cells: Cells, reading: Reading) -> None:
        self._columns, self._cells = {name: columns[name] for name in DEMAND_FIELDS if name in columns}, cells
        self._lists = {name: MachineLists(rows, k, cells, reading, name) for name, k in self._columns.items()}
        self._reading = reading
        self._listed = Names([*reading.counts, *reading.settings.counts])

    def of(self, row: Row) -> tuple[tuple[Demand, ...], Demand | None]:
        """Return what a row holds, and its setter."""
        found = []
        for field, column in self._columns.items():
            try:
                found += [] if Cells.blank(row, column) else list(self._in_cell(row, field, column))
            except InputError as error:
                self._cells.fault(row, column, str(error))
        setters = [each for each in found if each.field == "setter"]
        return tuple(each for each in found if each.field != "setter"), next(iter(setters), None)

    def _in_cell(self, row: Row, field: str, column: int) -> Iterator[Demand]:
        text = self._cells.text(row, column)
        header = self._cells.table.header[column]
        if text.lower() in _NOBODY | _UNDECIDED and self._listed.find(text) is None:
            if text.lower() in _UNDECIDED:
                advice = "To hold any one of several people, list them, or name a skill that they share."
                self._reading.guess(Guess.UNDECIDED, f"Rows with {text!r} under {header!r} hold nobody. {advice}")
        elif field == "needs":
            yield from needs_in(text, self._listed, has_counts=not is_exported(header))
        elif field == "crew" and (number := self._cells.parse(Cells.raw(row, column))) is not None:
            if number < 0:
                raise InputError("it is negative")
            yield from counted_demand((CREW,), number, field, text)
        else:
            names = self._lists[field].machines(row)
            together = self._lists[field].partners(names[0]) if len(names) == 1 else []
            if len(together) > 1 and field == "setter":
                raise InputError(f"edpcp plans one setter for a set-up, and {text!r} names several")
            yield from (
                (Demand((name,), 1, field) for name in together) if together else [Demand(tuple(names), 1, field)]
            )
