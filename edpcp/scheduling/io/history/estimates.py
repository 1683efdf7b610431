"""The estimates that a log keeps beside its actual durations, and the ratio of each record to its estimate."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from statistics import median

from edpcp.scheduling.compiling.arrays import CompiledShop
from edpcp.scheduling.io.cells import Cells
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.header_units import basis_of, foreign_unit, other_time_unit, split_unit
from edpcp.scheduling.io.headers import words_of
from edpcp.scheduling.shop.guesses import Guess
from edpcp.support.console import quoted
from edpcp.support.wording import named
from edpcp.tables import Table

OTHER_UNIT = 10  # Times that differ by this factor are taken to be in different units.
_FAR_NEARER = 2  # An estimate is for the lot, as its record is, unless one for each piece is this much nearer.
_FAR_FOR_A_GUESS = 2  # Estimates that are off by this factor need a header that leaves no doubt.
_ESTIMATED = r"(estimated?|est)"
# Alone, most of these may name other figures, such as pieces.
_PLANNED = rf"({_ESTIMATED}|plan(ned)?|expected|standard|std|quoted|budget(ed)?|target|nominal)"
_TIME = r"((run|processing|process|machine) )?(duration|time|runtime|hours|hrs|minutes|mins?|days|seconds)"
_ESTIMATE = re.compile(rf"{_ESTIMATED}|{_PLANNED} {_TIME}|{_TIME} {_PLANNED}")


def estimate_column(table: Table, taken: Mapping[str, int], reading: Reading) -> int | None:
    """Return the first free column that names an estimate, or that is headed as the job table's durations are.

    The latter counts only beside a duration that is called actual. Otherwise it may be another measure of the record.
    """
    planned = set()
    if "duration" in taken and "actual" in _words(table.header[taken["duration"]]).split():
        columns = (column for each in reading.tables.values() for column in each["columns"])
        planned = {_words(column["name"]) for column in columns if column["meaning"] == "duration"}
    for column, header in enumerate(table.header):
        if column in taken.values() or foreign_unit(header) or other_time_unit(header):
            continue
        with_unit = f"{_words(header)} time" if split_unit(header)[1] else ""  # as in "Standard (h)"
        if _words(header) in planned or _ESTIMATE.fullmatch(_words(header)) or _ESTIMATE.fullmatch(with_unit):
            return column
    return None


def names_an_estimate(header: str) -> bool:
    """Say whether a header has a word such as "planned" or "standard"."""
    return bool(re.search(rf"\b{_PLANNED}\b", words_of(header)))


def _words(header: str) -> str:
    return words_of(split_unit(header)[0])


def ratios_to_estimates(
    log: Cells,
    columns: Mapping[str, int],
    records: Mapping[int, float],
    unit: str | None,
    shop: CompiledShop,
    reading: Reading,
) -> dict[int, float]:
    """Return actual over estimate by row; or nothing, with a note, if the two are plainly not of one kind.

    `records` are in the shop's unit, and for each piece if `columns` has a quantity. `unit` is the one in which the log
    states them. A row whose estimate is blank, 0 or unreadable has no ratio.
    """
    table, column, shop_unit = log.table, columns["estimate"], shop.arrays.clock.unit
    cells = log.lenient()
    header = table.header[column]
    own_unit, lengths = split_unit(header)[1] or unit, reading.work_lengths()
    ratios, pieces = {}, {}
    for row in table.rows:
        if row.line in records and (estimate := cells.span(row, column, own_unit, shop_unit, lengths)) > 0:
            ratios[row.line] = records[row.line] / estimate
            pieces[row.line] = cells.number(row, columns["quantity"]) if "quantity" in columns else 1.0
    if not ratios:
        return {}
    for_the_lot = {line: ratio * pieces[line] for line, ratio in ratios.items()}
    basis = basis_of(header) or ("piece" if _FAR_NEARER * _mismatch(ratios) < _mismatch(for_the_lot) else "lot")
    if for_the_lot != ratios and not basis_of(header):
        reading.guess(
            Guess.ESTIMATES,
            f"{header!r} of {table.name} was read as the estimate for each {basis}, which fits the records. "
            "To settle that, end its header in 'per piece' or 'per lot'.",
        )
    ratios = ratios if basis == "piece" else for_the_lot
    unknown_scale = (own_unit and not shop_unit) or (basis_of(header) == "piece" and shop.quantities is None)
    if unknown_scale or _mismatch(ratios) >= math.log(OTHER_UNIT):
        reading.notes.append(
            f"The estimates in {header!r} of {table.name} were not used, since they seem to be in another unit than "
            "the records. State the units in the headers, and whether a time is for each piece."
        )
        return {}
    if _mismatch(ratios) >= math.log(_FAR_FOR_A_GUESS) and not _is_sure(header, reading):
        reading.notes.append(
            f"{header!r} of {table.name} was not used, since it is far from the records. If it holds their estimates, "
            f"give --column {quoted(f'history.estimate={header}')}."
        )
        return {}
    if missing := sorted(records.keys() - ratios.keys()):
        rows = named("row", missing, 5)
        reading.notes.append(f"Records with no estimate in {table.name} give no ratio to one: {rows}.")
    return ratios


def _is_sure(header: str, reading: Reading) -> bool:
    """Say whether a header surely names estimated times. "Estimate" may be a price, and "target days" a lead time."""
    words = _words(header) + (" time" if split_unit(header)[1] else "")
    is_named = "estimate" in reading.options.history_columns() or "history" in reading.stated
    return is_named or all(re.search(rf"\b{each}\b", words) for each in (_ESTIMATED, _TIME))


def _mismatch(ratios: Mapping[int, float]) -> float:
    usual = median(ratios.values())
    return abs(math.log(usual)) if usual > 0 else math.inf
